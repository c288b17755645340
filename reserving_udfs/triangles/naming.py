"""Cells as a user names them in an option: "2013 at 24, origin 2015 to 2017, age 12, calendar 2020, diagonal 1"."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Ints, Mask
from reserving_udfs.core.cells import Label, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.reading.dates import YEARS
from reserving_udfs.reading.periods import match_labels
from reserving_udfs.triangles.triangle import Triangle

_BETWEEN = re.compile(r" to |\.\.|[-:\u2013]")
_MOST_SPLITS = 20  # ways to cut a text in two that are tried
_MOST_DIGITS = 4  # of a diagonal's number
_FORMS = "Write 'ORIGIN at AGE', 'origin ORIGIN', 'age AGE', 'calendar PERIOD' or 'diagonal 1'."


@dataclass(frozen=True, eq=False)
class Axis:
    """`places` gives each cell's position among the labels. Future periods and a tail lie beyond the last."""

    name: str
    labels: tuple[Label, ...]
    places: Ints

    def find(self, label: object) -> int:
        if (found := self._position(label_key(label))) is None:
            known = f"{label_text(self.labels[0])} to {label_text(self.labels[-1])}"
            raise ReservingError(f"There is no {self.name} {quoted(label_text(label))}. They run from {known}.")
        return found

    def find_ends(self, text: str) -> tuple[int, int]:
        """The positions named by "A to B", "A-B" or "A". A label may itself hold a hyphen."""
        key = label_key(text)
        pairs = [(key, key), *((key[: m.start()].strip(), key[m.end() :].strip()) for m in _BETWEEN.finditer(key))]

        def known(pair: tuple[str, str]) -> int:
            """Each end scores 2 if it is a label as typed, and 1 if it is another spelling of one."""
            return sum((end in self._positions) + (self._position(end) is not None) for end in pair)

        return self.ordered(*max(pairs[:_MOST_SPLITS], key=known))

    def ordered(self, first: object, last: object) -> tuple[int, int]:
        start, end = self.find(first), self.find(last)
        if start > end:
            raise ReservingError(f"{self.name.title()} {label_text(first)} is after {label_text(last)}. Swap them.")
        return start, end

    def _position(self, key: str) -> int | None:
        """A period may be spelled in any way that the reader knows."""
        if key in self._positions or self.name == "age":
            return self._positions.get(key)
        return match_labels([key], self.labels)[0]

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {"first": 0, "last": len(self.labels) - 1} | {label_key(x): k for k, x in enumerate(self.labels)}


def diagonal_step(triangle: Triangle) -> int:
    """The triangle's periods from one diagonal to the next: the unit of a calendar trend, whenever the ages fall."""
    return int(np.gcd.reduce(triangle.calendar() - triangle.valuation, axis=None)) or 1


def axes_of(triangle: Triangle, tail: int = 0) -> tuple[Axis, Axis, Axis]:
    """Origins, ages, and calendar periods from the first diagonal that has an increment to the valuation."""
    calendar, step = triangle.calendar(tail), diagonal_step(triangle)
    first = int(triangle.calendar()[~np.isnan(triangle.incremental)].min(initial=triangle.valuation))
    rows, columns = np.meshgrid(*map(np.arange, calendar.shape), indexing="ij")
    periods = _calendar_labels(triangle, range(first, triangle.valuation + 1, step))
    return (
        Axis("origin", triangle.origins, rows),
        Axis("age", triangle.ages, columns),
        Axis("calendar", periods, np.maximum(calendar - first, 0) // step),
    )


def _calendar_labels(triangle: Triangle, periods: range) -> tuple[Label, ...]:
    """Years or the origins' own labels where each diagonal is an origin period; otherwise the periods' numbers."""
    oldest, origin_step = triangle.origins[0], int(np.gcd.reduce(triangle.origin_starts))
    if periods.step == origin_step:
        is_annual = periods.step * triangle.period_months == 12
        if is_annual and isinstance(oldest, int | float) and YEARS.start <= oldest < YEARS.stop:
            return tuple(int(oldest) + (period - 1) // origin_step for period in periods)
        by_start = dict(zip(triangle.origin_starts.tolist(), triangle.origins, strict=True))
        starts = [(period - 1) // origin_step * origin_step for period in periods]
        if all(start in by_start for start in starts):
            return tuple(by_start[start] for start in starts)
    return tuple(-(-period // periods.step) for period in periods)


def named_cells(triangle: Triangle, text: str | None, among: Mask, what: str, counted: Mask | None = None) -> Mask:
    """Those of `among` that the text names. With one column fewer than the triangle, `among` holds link ratios,
    which are named by the age that they start from, or by a span of ages, and lie on the diagonal where they end.

    Diagonals are counted back over those that have a cell of `counted`, by default `among`.
    """
    found = np.zeros_like(among)
    for item in filter(str.strip, (text or "").split(",")):
        try:
            named = _named(triangle, label_key(item), among if counted is None else counted) & among
            if not named.any():
                raise ReservingError(_FORMS)
        except ReservingError as error:
            raise ReservingError(f"The exclusion {quoted(item)} matches no {what}. {error}") from None
        found |= named
    return found


def _named(triangle: Triangle, item: str, counted: Mask) -> Mask:
    origin, age, calendar = axes_of(triangle)
    lead = triangle.shape[1] - counted.shape[1]  # 1 for link ratios

    def within(axis: Axis, text: str) -> Mask:
        (start, end), places = axis.find_ends(text), axis.places[:, lead:]
        if axis is age:
            start, end = start + lead, max(end, start + lead)
        return (start <= places) & (places <= end)

    word, _, rest = item.partition(" ")
    if " at " in item:
        rows, _, columns = item.removeprefix("origin ").rpartition(" at ")
        return within(origin, rows) & within(age, columns)
    if word == "diagonal" and rest.isdecimal() and len(rest) <= _MOST_DIGITS and int(rest):
        periods = triangle.calendar()[:, lead:]
        return np.isin(periods, np.unique(periods[counted])[::-1][int(rest) - 1 : int(rest)])
    for axis in (origin, age, calendar):
        if word == axis.name:
            return within(axis, rest)
    raise ReservingError(_FORMS)
