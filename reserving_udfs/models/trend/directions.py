"""The three directions of a triangle, the labels along each, and where each cell lies on them."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.reading.dates import YEARS
from reserving_udfs.triangles.naming import Axis, axes_of, diagonal_step
from reserving_udfs.triangles.triangle import Triangle

Span = tuple[int, int]  # the first slot, and the one after the last


@dataclass(frozen=True, eq=False)
class Direction(Axis):
    """A parameter goes in each slot: an origin for levels, the step from one label to the next for trends.

    `lengths` measures each step in the shortest one, and is None for levels.
    """

    option: str
    lengths: Floats | None = None

    @property
    def is_trend(self) -> bool:
        return self.lengths is not None

    @property
    def slots(self) -> int:
        return len(self.labels) - 1 if self.is_trend else len(self.labels)

    def span(self, start: int, end: int) -> Span:
        if self.is_trend and start == end and self.slots:
            example = self.describe((max(start - 1, 0), max(start, 1)))
            raise ReservingError(f"A trend runs from one {self.name} label to a later one, such as {example}.")
        return start, end if self.is_trend else end + 1

    def ends(self, span: Span) -> tuple[Label, Label]:
        start, end = span
        return self.labels[start], self.labels[end if self.is_trend else end - 1]

    def ahead(self, count: int) -> list[Label]:
        """Labels for the periods after the last."""
        before, last = self.labels[-2:] if len(self.labels) > 1 else (None, self.labels[-1])
        if isinstance(before, int) and isinstance(last, int) and last < YEARS.stop:
            return [last + (last - before) * k for k in range(1, count + 1)]
        return [f"{label_text(last)} + {k}" for k in range(1, count + 1)]

    def describe(self, span: Span) -> str:
        return " to ".join(dict.fromkeys(map(label_text, self.ends(span))))


@dataclass(frozen=True, eq=False)
class Directions:
    """`calendar_months` is the length of one calendar step."""

    origin: Direction
    age: Direction
    calendar: Direction
    calendar_months: int

    @property
    def all(self) -> tuple[Direction, Direction, Direction]:
        return self.origin, self.age, self.calendar


def directions_of(triangle: Triangle, tail: int) -> Directions:
    origin, age, calendar = ((axis.name, axis.labels, axis.places) for axis in axes_of(triangle, tail))
    steps = np.diff(triangle.age_ends)
    return Directions(
        Direction(*origin, "levels"),
        Direction(*age, "age_trends", steps / min(steps, default=1)),
        Direction(*calendar, "calendar_trends", np.ones(len(calendar[1]) - 1)),
        diagonal_step(triangle) * triangle.period_months,
    )
