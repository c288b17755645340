"""Recent answers by their inputs, within a budget of bytes, so that many formulas share one reading and one fit."""

import gc
import sys
from collections import OrderedDict
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cache, partial
from types import CellType, FunctionType, MethodType
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from reserving_udfs.core.answer import Answer
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.core.sharing import fingerprint, sharing
from reserving_udfs.core.tables import Table

MOST_ANSWERS = 500
_OVERHEAD = 16384  # what `weigh` does not see of an entry, such as its options
_SCALARS, _SCALAR_BYTES = {float, int, bool, type(None), type}, 24  # an object also refers to its type


@dataclass(eq=False)
class _Part:
    """A range as read, or a fit. Other answers can find it for as long as one that used it is kept."""

    value: Any


@dataclass
class _Entry:
    """An answer, or else the message that refused it."""

    answer: Answer | str = ""
    parts: set[_Part] = field(default_factory=set)
    served: set[str] = field(default_factory=set)
    size: int = 0


class AnswerCache:
    """The least recently used answers go first. An answer larger than the budget is not kept."""

    def __init__(self, budget: int):
        self.budget = budget
        self.size = 0
        self._entries: OrderedDict[bytes, _Entry] = OrderedDict()
        self._parts: WeakValueDictionary[Hashable, _Part] = WeakValueDictionary()

    def serve(self, inputs: Callable[[], Any], compute: Callable[[], Answer], output: str) -> tuple[Answer, Table]:
        """The answer to these inputs, and one of its tables."""
        if not self.budget:
            return (answer := compute()), answer.get(output)
        key = fingerprint(inputs())
        entry = self._entries.get(key) or _Entry()
        with sharing(partial(self._part, entry)):
            if key not in self._entries:
                try:
                    entry.answer = compute()
                except ReservingError as error:
                    entry.answer = str(error)
            try:
                if isinstance(entry.answer, str):
                    raise ReservingError(entry.answer)
                return entry.answer, entry.answer.get(output)
            finally:
                self._keep(key, entry, output)

    def clear(self) -> None:
        self._entries.clear()
        self._parts.clear()
        self.size = 0

    def _part(self, entry: _Entry, key: Hashable, work: Callable[[], Any]) -> Any:
        if (part := self._parts.get(key)) is None:
            part = self._parts[key] = _Part(work())
        entry.parts.add(part)
        return part.value

    def _keep(self, key: bytes, entry: _Entry, output: str) -> None:
        """Store the entry as the most recent. It is weighed again after each new output, as it may have grown."""
        if self._entries.pop(key, None):
            self.size -= entry.size
        if output not in entry.served:
            entry.served.add(output)
            entry.size = _OVERHEAD + weigh(entry)
        if entry.size <= self.budget:
            self._entries[key] = entry
            self.size += entry.size
        while self.size > self.budget or len(self._entries) > MOST_ANSWERS:
            self.size -= self._entries.popitem(last=False)[1].size


def weigh(root: Any) -> int:
    """The bytes that an object keeps alive, followed through containers, attributes and closures.

    It goes down one level at a time, so that the garbage collector can list a whole level's contents in one call.
    """
    seen: set[int] = set()
    level, total = [root], 0
    while level:
        containers, below = [], []
        for item in level:
            kind: type = type(item)
            if kind in _SCALARS:
                total += _SCALAR_BYTES
            elif id(item) not in seen:
                seen.add(id(item))
                total += sys.getsizeof(item)
                if kind is np.ndarray:
                    below.append(item.base)
                elif kind is FunctionType:  # but not its globals, which are alive anyway
                    below += [item.__closure__, item.__defaults__]
                elif _holds_own_data(kind):
                    containers.append(item)
        level = below + gc.get_referents(*containers)
    return total


@cache
def _holds_own_data(kind: type) -> bool:
    """Whether what an object of this type refers to belongs to it. Options refer to declarations, which all share."""
    if issubclass(kind, list | tuple | set | dict | partial | MethodType | CellType):
        return True
    return kind is not Options and kind.__module__.startswith(("reserving_udfs", "scipy", "statsmodels"))
