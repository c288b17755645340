"""The place of a segment's cells in time. A month is counted from January of year 0."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import some
from reserving_udfs.reading.dates import month_end
from reserving_udfs.reports.formulas.blocks import Axis
from reserving_udfs.triangles.triangle import Triangle

ULTIMATE = 99_999  # the age in months at which a tail ends
ORIGIN = "Origin"  # the title of an axis of origins, by which checks know to name one
Span = tuple[int, int]  # from one age to a later one, in months
MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)


def overlap(first: Span, second: Span) -> int:
    """The months that two spans share."""
    return max(min(first[1], second[1]) - max(first[0], second[0]), 0)


def span_text(span: Span) -> str:
    return "Tail" if span[1] == ULTIMATE else f"{span[0]}-{span[1]}"


@dataclass(frozen=True)
class Stretch:
    """The `months` from the age at position `start` to the last."""

    start: int
    months: int

    @property
    def name(self) -> str:
        """As in "the last year", or "the last 5 months"."""
        return {1: "month", 12: "year"}.get(self.months, f"{self.months} months")

    @property
    def unit(self) -> str:
        """As in "one more such year"."""
        return {1: "month", 12: "year"}.get(self.months, "period")


@dataclass(frozen=True, eq=False)
class Frame:
    """Each origin has a label, the month in which it starts, and the position of its latest age among the `ages`.

    An origin is `length` months long. Where the labels give no dates, months count from the first valuation's first
    origin.
    """

    origins: tuple[Any, ...]
    starts: Ints
    ages: Ints
    length: int
    latest: Ints

    @classmethod
    def of(cls, triangle: Triangle) -> "Frame":
        labels = tuple(label if isinstance(label, int) else label_text(label) for label in triangle.origins)
        starts = (triangle.start or 0) + triangle.origin_starts * triangle.period_months
        return cls(labels, starts, triangle.age_months, triangle.origin_months, triangle.latest_index)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.starts), len(self.ages)

    @cached_property
    def end(self) -> int:
        """The month after the valuation date."""
        return int((self.starts + self.latest_ages).max())

    @property
    def latest_ages(self) -> Ints:
        return self.ages[self.latest]

    @property
    def elapsed(self) -> Ints:
        """The months from each origin's start to the valuation date."""
        return self.end - self.starts

    @cached_property
    def step(self) -> int:
        """The months in one period of payments."""
        return int(np.gcd.reduce(np.diff(self.ages)))

    @cached_property
    def period(self) -> int:
        """The longest period in which every origin and age is a whole number."""
        return int(np.gcd.reduce([self.length, *self.ages, *np.diff(self.starts)]))

    @cached_property
    def past(self) -> Mask:
        """The cells up to each origin's latest."""
        return np.arange(len(self.ages)) <= self.latest[:, None]

    @cached_property
    def links(self) -> Mask:
        """The cells in which a link ratio can start."""
        return np.arange(len(self.ages)) < self.latest[:, None]

    @cached_property
    def spans(self) -> tuple[Span, ...]:
        """The step from each age to the next. The last is the tail."""
        ages = self.ages.tolist()
        return tuple(zip(ages, [*ages[1:], ULTIMATE], strict=True))

    @property
    def is_closed(self) -> bool:
        """Whether its newest origin ended before the valuation date."""
        return bool(self.starts[-1] + self.length < self.end)

    @property
    def last_stretch(self) -> Stretch:
        """The ages whose growth shows whether claims still develop: the last year of them, or the last third if that
        is shorter, since the first months of any origin grow many times over. It has at least one step."""
        wanted = min(12, self.ages[-1] / 3)
        start = max(int(np.searchsorted(self.ages, self.ages[-1] - wanted, side="right")) - 1, 0)
        return Stretch(start, int(self.ages[-1] - self.ages[start]))

    @cached_property
    def origin_axis(self) -> Axis:
        return Axis(ORIGIN, tuple(self.starts.tolist()), self.origins)

    @cached_property
    def age_axis(self) -> Axis:
        return Axis.of("Age in months", self.ages.tolist())

    @cached_property
    def step_axis(self) -> Axis:
        return Axis("Ages in months", self.spans, tuple(map(span_text, self.spans)))

    def diagonal(self, amounts: Floats) -> Floats:
        return amounts[np.arange(len(amounts)), self.latest]

    def rows_of(self, starts: Ints) -> Ints:
        """The position here of the origin that has each start, or -1."""
        return positions_in(self.starts, starts)

    def name_origins(self, which: Mask) -> str:
        return some((label_text(self.origins[i]) for i in np.flatnonzero(which)), 6, ", ")

    def triangle(self, amounts: Floats, is_dated: bool = False) -> Triangle:
        return Triangle(
            amounts.copy(),
            self.origins,
            tuple(self.ages.tolist()),
            (self.starts - self.starts[0]) // self.period,
            self.ages // self.period,
            self.period,
            origin_periods=self.length // self.period,
            start=int(self.starts[0]) if is_dated else None,
        )


def positions_in(known: Ints, wanted: Ints) -> Ints:
    """Where each wanted number stands among the known ones, or -1."""
    places = {number: k for k, number in enumerate(known.tolist())}
    return np.array([places.get(number, -1) for number in np.asarray(wanted).tolist()], dtype=int)


def taken(values: Floats, rows: Ints, otherwise: float = 0.0) -> Floats:
    """The values at those positions, with `otherwise` for -1."""
    return np.where(rows >= 0, values[rows], otherwise)


@dataclass(frozen=True)
class Calendar:
    """How a book's months are named. Its financial year ends with the month `year_end`, from 1 to 12."""

    is_dated: bool = True
    year_end: int = 12

    def date(self, end: int) -> dt.date | None:
        """The last day before the month `end`."""
        return month_end(end - 1) if self.is_dated else None

    def text(self, end: int) -> str:
        if (date := self.date(end)) is None:
            return f"month {end}"
        return f"{date.day} {MONTH_NAMES[date.month - 1]} {date.year}"

    def year(self, months: Any) -> Any:
        """The financial year in which each month falls, named for the calendar year in which it ends."""
        if not self.is_dated:
            return months // 12 + 1
        return (months + 12 - self.year_end) // 12

    def is_year_end(self, end: int) -> bool:
        return bool(self.year(end) > self.year(end - 1))
