"""The factors of one direction of a triangle, each an expression in named parameters."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.cells import Cell, Cells, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.models.design.expressions import Expression, is_text, parse_expression

FREE, REST = "free", "rest"


@dataclass(frozen=True)
class TiedFactors:
    """The factor at each position of one direction.

    Those that are None share the remainder: 1 less the sum of the others. In an expression, the direction's `name`
    stands for the position, counted from 1.
    """

    name: str
    factors: Sequence[Expression | None]

    @property
    def parameters(self) -> list[str]:
        names = (name for factor in self.factors if factor for name in factor.names)
        return [name for name in dict.fromkeys(names) if name != self.name]

    def values(self, parameters: Mapping[str, Any], shape: tuple[int, ...] = ()) -> Floats:
        """Positions by `shape`, the shape of each parameter's value."""
        values = np.zeros((len(self.factors), *shape))
        for k, factor in enumerate(self.factors):
            if factor:
                value = factor({name: parameters.get(name, k + 1.0) for name in factor.names})
                if is_text(value):
                    raise ReservingError(f"The {self.name} factor {quoted(factor.text)} is text. Drop its quotes.")
                values[k] = value
        if rest := [k for k, factor in enumerate(self.factors) if factor is None]:
            values[rest] = (1 - values.sum(axis=0)) / len(rest)
        return values


def typed_ties(name: str, text: str | None, cells: Cells | None, count: int) -> list[str | None]:
    """What the user typed for each position, None where nothing. One entry alone, as an option, stands for them all."""
    if text and cells:
        raise ReservingError(f"The {name} factors are given both as an option and as a range. Keep one.")
    entries: list[Cell] = list(re.split(r",(?![^()]*\))", text)) if text else _entries(name, cells or [])
    if len(entries) == 1 and ":" not in label_text(entries[0]):
        return [label_text(entries[0]).strip()] * count
    typed: dict[int, str] = {}
    position = 0
    for entry in map(label_text, entries):
        place = re.fullmatch(r"\s*(\d{1,4})(?:\s*-\s*(\d{1,4}))?\s*:(.*)", entry, re.S)
        first, position = (int(place[1]), int(place[2] or place[1])) if place else (position + 1, position + 1)
        for k in range(first - 1, position):
            if k in typed or not 0 <= k < count:
                raise ReservingError(f"{quoted(entry)} is for {name} {k + 1}; give each of 1 to {count} at most once.")
            typed[k] = (place[3] if place else entry).strip()
    return [typed.get(k) or None for k in range(count)]


def direction(name: str, typed: Sequence[str], leaders: Ints) -> TiedFactors:
    """`free` is a parameter of that position alone, and `rest` the remainder. A position takes its leader's factor."""
    if [text.lower() for text in typed].count(REST) > 1:
        raise ReservingError(f"Only one {name} factor can be the rest.")
    texts = [f"{name}_{k + 1}" if typed[k].lower() == FREE else typed[k] for k in leaders]
    factors = [None if text.lower() == REST else parse_expression(text) for text in texts]
    found = TiedFactors(name, factors)
    if reserved := {"origin", "age", "calendar", FREE, REST} & set(found.parameters):
        word = min(reserved)
        raise ReservingError(f"'{word}' cannot be part of an expression for the {name} factors. Name a parameter.")
    return found


def _entries(name: str, cells: Cells) -> list[Cell]:
    if len(cells) > 1 and len(cells[0]) > 1:
        raise ReservingError(f"Give the {name} factors in one row or one column, without labels.")
    entries = [cell for row in cells for cell in row]
    return [*entries, None] if len(entries) == 1 else entries  # the blanks after it may have been dropped
