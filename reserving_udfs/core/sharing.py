"""Work that the formulas of a workbook have in common, such as reading a range or fitting a model, is done once.

Results are kept only within `sharing`, as by a host. Outside it, `shared` just does the work.
"""

import hashlib
import io
import pickle
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")
Store = Callable[[Hashable, Callable[[], Any]], Any]  # what is kept under a key, or else what the work gives

_STORE: ContextVar[Store | None] = ContextVar("store", default=None)


@contextmanager
def sharing(store: Store | None) -> Iterator[None]:
    token = _STORE.set(store)
    try:
        yield
    finally:
        _STORE.reset(token)


def shared(work: Callable[[], T], kind: Hashable, inputs: Callable[[], Any]) -> T:
    """What `work` gives, which must depend only on its `kind` and the values of its `inputs`, and never be changed."""
    if (store := _STORE.get()) is None:
        return work()
    result: T = store((kind, fingerprint(inputs())), work)
    return result


def fingerprint(inputs: Any) -> bytes:
    """A key for cells, arrays and dataclasses by their values. It tells 1 from 1.0, TRUE and "1"."""
    written = io.BytesIO()
    pickler = _ByValue(written)
    pickler.fast = True  # or else the bytes would depend on which equal items are one object
    pickler.dump(inputs)
    return hashlib.blake2b(written.getbuffer(), digest_size=20).digest()


class _ByValue(pickle.Pickler):
    """Its bytes are only hashed. It leaves out what an object has worked out from its fields."""

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return tuple, (item.dtype.str, item.shape, item.tolist() if item.dtype == object else item.tobytes())
        if is_dataclass(item) and not isinstance(item, type):
            return type(item), tuple(getattr(item, field.name) for field in fields(item))
        return NotImplemented
