"""A selected pattern at any age.

The share developed is e x G(x): e is the part of the origin period that has passed, and x the average age of its
losses (Clark 2003, appendix B). G is known at the pattern's own ages, is 0 at 0, and is interpolated between them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Answer, Note, notes_flag
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import some
from reserving_udfs.core.function import Function
from reserving_udfs.core.option_notes import doubt_notes
from reserving_udfs.core.options import Options, choice, numbers
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, Pattern, select_pattern
from reserving_udfs.models.growth.curves import earned_and_age
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.triangle import Triangle

Transform = Callable[[Floats], Floats]

# For each curve: the scales of x and of G on which it is a straight line, and the way back to G.
_LINES: dict[str, tuple[Transform, Transform, Transform]] = {
    "exponential": (lambda x: x, lambda g: np.log1p(-g), lambda y: -np.expm1(y)),
    "inverse_power": (np.log, lambda g: np.log(1 / g - 1), lambda y: 1 / (1 + np.exp(y))),
    "weibull": (np.log, lambda g: np.log(-np.log1p(-g)), lambda y: -np.expm1(-np.exp(y))),
}


def compute(options: Options, triangle: Triangle, **ranges: Any) -> Answer:
    pattern = select_pattern(triangle, options, **ranges)
    pattern.require_positive_factors()
    known, shares = _knots(pattern)
    last, length = known[triangle.shape[1] - 1], triangle.origin_months
    step = 3 if triangle.period_months > 3 else 1
    months = np.array(options["ages"] or np.arange(step, last + 1, step), dtype=float)
    earned = earned_and_age(np.minimum(months, known[-1]), length)[0]
    developed, straight = shares_between(known, shares, months, length, options["method"])

    notes = [*triangle.notes, *pattern.notes, *doubt_notes(options)]
    if straight.any():
        ages = some((f"{month:g}" for month in months[straight]), 6, ", ")
        notes.append(
            Note(f"A straight line is used at {ages} months: the curve needs shares below 100% on both sides.")
        )
    if (months < known[0]).any():
        notes.append(Note(f"The data say nothing of ages under {known[0]:g} months: they depend on the method alone."))
    if (months > last).any() and pattern.tail_columns and pattern.curve is None:
        notes.append(Note(f"The tail is taken to emerge by {known[-1]:g} months. Set tail_curve to spread it."))
    own = np.isin(months, known[: triangle.shape[1]])
    columns = [
        Column("age", months, "label"),
        Column("to_ultimate", ratio(1.0, developed), "factor"),
        Column("developed", developed, "percent"),
        Column("factor", ratio(np.append(developed[1:], 1.0), developed), "factor"),
        Column("earned", earned, "percent"),
        Column("selected", np.where(own, developed, np.nan), "percent"),
        Column("note", [notes_flag(notes), *[None] * (len(months) - 1)], "text"),
    ]
    chart = Chart("curve", "Interpolated pattern", "age", ("developed",), "Months", "Share of ultimate", ("selected",))
    return Answer({"pattern": lambda: Table(columns, charts=[chart])}, notes)


def _knots(pattern: Pattern) -> tuple[Floats, Floats]:
    """The ages in months at which the share developed is known, through the tail to 100%, and those shares."""
    beyond = pattern.curve.beyond if pattern.curve else pattern.steps[len(pattern.factors) :]
    months = pattern.triangle.calendar(len(beyond))[0] - pattern.triangle.origin_starts[0]
    to_ultimate = np.concatenate([pattern.factors, beyond, [1.0]])[::-1].cumprod()[::-1]
    return months * float(pattern.triangle.period_months), 1 / to_ultimate


def shares_between(
    known: Floats, shares: Floats, months: Floats, length: int, method: str = "cubic"
) -> tuple[Floats, Mask]:
    """The share developed at `months`, from those at the `known` ages, and where a straight line had to serve."""
    earned, age = earned_and_age(np.minimum(months, known[-1]), length)
    known_earned, known_age = earned_and_age(known, length)
    growth, straight = _between(known_age, shares / known_earned, age, method)
    return earned * growth, straight


def _between(known: Floats, growth: Floats, ages: Floats, method: str) -> tuple[Floats, Mask]:
    """G at `ages`, and which of them fell back on a straight line."""
    from scipy.interpolate import PchipInterpolator

    x, y = np.append(0.0, known), np.append(0.0, growth)
    linear = np.interp(ages, x, y)
    if method not in _LINES:
        return PchipInterpolator(x, y)(ages) if method == "cubic" else linear, np.zeros(len(ages), dtype=bool)
    across, up, back = _LINES[method]
    if method != "exponential":  # 0 has no logarithm, so the first two ages' curve is run backwards
        x, y = known, growth
    k = np.clip(np.searchsorted(x, ages), 1, len(x) - 1)
    usable = (y[k - 1] < 1) & (y[k] < 1) & ((ages >= x[0]) | (y[0] < y[1]))
    with np.errstate(all="ignore"):
        share = (across(ages) - across(x[k - 1])) / (across(x[k]) - across(x[k - 1]))
        curved = back(up(y[k - 1]) + share * (up(y[k]) - up(y[k - 1])))
    return np.where(usable, curved, linear), ~usable & ~np.isin(ages, x) & (y[k - 1] != y[k])


FUNCTION = Function(
    name="interpolate",
    title="Interpolated pattern",
    help="The selected chain ladder pattern at any ages, such as 15, 27 and 39 months for a quarter-end.",
    group="Chain ladder",
    compute=compute,
    data=(TRIANGLE,),
    ranges=PATTERN_RANGES,
    options=(
        numbers(
            "ages", None, "Months since the origin began. If left out: each quarter, or each month.", low=0.01, high=1e6
        ),
        choice("method", ("cubic", "linear", *_LINES), "The curve between two ages."),
        *PATTERN_OPTIONS,
        *READING_OPTIONS,
    ),
    outputs={"pattern": "At each age: the factor to ultimate, the share developed, and the factor to the next row."},
    sheet=("pattern",),
)
