"""A development pattern: age-to-age factors and a tail.

    f[j] = sum(w C[j]^(a-1) C[j+1]) / sum(w C[j]^a)

with a = 1 for the volume-weighted average, 0 for the simple one and 2 for regression through the origin (Mack 1999).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, number
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.triangles.inputs import grid_input
from reserving_udfs.triangles.triangle import Triangle

POWERS = {"volume": 1, "simple": 0, "regression": 2}

PATTERN_OPTIONS = (
    choice("average", POWERS, "How link ratios are averaged."),
    number("tail", 1.0, "The factor from the last age to ultimate.", low=0, high=1e6, strict=True),
)
PATTERN_RANGES = (
    grid_input("weights", "A weight for each link ratio, in the cell of its earlier age. 0 excludes it; blank is 1."),
)
PATTERN_OUTPUTS = {
    "factors": "The factor from each age to the next and to ultimate, and the share developed.",
    "link_ratios": "Each origin's ratio from one age to the next.",
}


@dataclass(frozen=True, eq=False)
class Pattern:
    """`factors[j]` leads from age j to the next. `weights` is origins by factors: 0 where a pair was not used.

    `excluded` marks the known pairs that the user left out, and `assumed` the factors that the data could not give.
    """

    triangle: Triangle
    factors: Floats
    tail: float
    power: int
    weights: Floats
    excluded: Mask
    assumed: Mask
    notes: tuple[Note, ...]

    @property
    def tail_columns(self) -> int:
        return int(self.tail != 1)

    @cached_property
    def steps(self) -> Floats:
        """The factors, then the tail if there is one."""
        return np.append(self.factors, [self.tail] * self.tail_columns)

    @cached_property
    def to_ultimate(self) -> Floats:
        """The factor from each age to ultimate."""
        return np.append(self.factors, self.tail)[::-1].cumprod()[::-1]

    @cached_property
    def square(self) -> Floats:
        """Cumulative amounts from each origin's latest onwards, origins by (ages + tail); zero before the latest."""
        future = self.triangle.future(self.tail_columns)
        growth = np.where(future, np.append(1.0, self.steps), 1.0).cumprod(axis=1)
        onwards = np.arange(future.shape[1]) >= self.triangle.latest_index[:, None]
        return np.where(onwards, self.triangle.latest[:, None] * growth, 0.0)

    @property
    def increments(self) -> Floats:
        """The chain ladder's increments, valid in the future cells."""
        return np.diff(self.square, axis=1, prepend=0.0)

    @property
    def reserve(self) -> float:
        return float((self.square[:, -1] - self.triangle.latest).sum())

    def leverage(self, earlier: Floats) -> Floats:
        """The a[i, j] in f[j] = sum(a C[j+1]) / sum(a C[j]), given the amounts C[j]."""
        return _leverage(self.weights, earlier, self.power)

    def name_step(self, j: int) -> str:
        return step_names(self.triangle)[j]


def select_pattern(triangle: Triangle, options: Options, weights: Floats | None = None) -> Pattern:
    """The pattern that the `PATTERN_OPTIONS` and `PATTERN_RANGES` describe."""
    power, notes = POWERS[options["average"]], []
    pairs = triangle.known[:, :-1] & triangle.known[:, 1:]
    earlier, later = np.where(pairs, triangle.cumulative[:, :-1], 0), np.where(pairs, triangle.cumulative[:, 1:], 0)
    used = pairs.astype(float)
    if weights is not None:
        if (weights < 0).any():
            raise ReservingError(f"The weight at {triangle.name_cells(weights < 0)} is negative. Use 0 to exclude.")
        used *= np.nan_to_num(weights[:, :-1], nan=1.0)
    excluded = pairs & (used == 0)
    notes += triangle.note_on(excluded, "Link ratios excluded")
    if power == 0:
        notes += triangle.note_on((used > 0) & (earlier == 0), "Left out of the average, as a ratio from zero")
        used[earlier == 0] = 0
    leverage = _leverage(used, earlier, power)
    bottom = (leverage * earlier).sum(axis=0)
    assumed = np.abs(bottom) <= 1e-12 * np.abs(leverage * earlier).sum(axis=0)
    factors = ratio((leverage * later).sum(axis=0), np.where(assumed, 0, bottom), otherwise=1.0)
    if assumed.any():
        notes.append(_assume_no_development(triangle, assumed, pairs & ~excluded, excluded))
    return Pattern(triangle, factors, options["tail"], power, used, excluded, assumed, tuple(notes))


def zero_latest_notes(pattern: Pattern) -> list[Note]:
    """For a method that multiplies the latest amount by the pattern."""
    triangle = pattern.triangle
    empty = (triangle.latest == 0) & triangle.future(pattern.tail_columns).any(axis=1)
    if not empty.any():
        return []
    text = (
        f"Origin {triangle.name_origins(empty)} stands at zero, so the chain ladder gives it no reserve. Consider bf."
    )
    return [Note(text, tuple(np.flatnonzero(empty).tolist()))]


def step_names(triangle: Triangle) -> list[str]:
    """Each step as actuaries write it: 12-24, 24-36, ..., 120-Ult."""
    ages = [label_text(age) for age in triangle.ages]
    return [f"{age}-{following}" for age, following in zip(ages, [*ages[1:], "Ult"], strict=True)]


def factors_table(pattern: Pattern, *more: Column) -> Table:
    """One row for each age; the last holds the tail."""
    columns = [
        Column("age", pattern.triangle.ages, "label"),
        Column("factor", np.append(pattern.factors, pattern.tail), "factor"),
        Column("to_ultimate", pattern.to_ultimate, "factor"),
        Column("developed", ratio(1.0, pattern.to_ultimate), "percent"),
        *more,
    ]
    return Table(
        columns, charts=[Chart("line", "Development pattern", "age", ("developed",), "Age", "Share of ultimate")]
    )


def link_ratios_table(triangle: Triangle) -> Table:
    ratios = ratio(triangle.cumulative[:, 1:], triangle.cumulative[:, :-1])
    return grid_table(triangle.origins, step_names(triangle)[:-1], ratios, "factor")


def _leverage(weights: Floats, earlier: Floats, power: int) -> Floats:
    amounts = np.nan_to_num(earlier)
    return weights if power == 1 else weights * amounts if power == 2 else ratio(weights, amounts, otherwise=0.0)


def _assume_no_development(triangle: Triangle, assumed: Mask, kept: Mask, excluded: Mask) -> Note:
    """A factor of 1 stands in only where it multiplies nothing, or where nothing ever developed."""
    names = step_names(triangle)
    for j in np.flatnonzero(assumed):
        if excluded[:, j].any() and not kept[:, j].any():
            raise ReservingError(f"Every link ratio for {names[j]} is excluded. Keep at least one.")
        waiting = (triangle.latest_index <= j) & (triangle.latest != 0)
        if waiting.any() and (not kept[:, j].any() or triangle.incremental[kept[:, j], j + 1].any()):
            cause = "the earlier amounts add up to zero" if kept[:, j].any() else "no origin is known at both ages"
            raise ReservingError(
                f"There is no factor for {names[j]}, as {cause}, and origin {triangle.name_origins(waiting)} needs it."
            )
    steps = ", ".join(names[j] for j in np.flatnonzero(assumed))
    return Note(f"The data give no factor for {steps}, as there is nothing to divide by. It is taken as 1.")
