"""The ranges and options that bring origins to one level of rates and costs, and the table that shows it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, integer
from reserving_udfs.core.tables import Column
from reserving_udfs.models.exposure.levels import (
    at_own_level,
    earned_share_at_new_rate,
    on_level_factor,
    share_at_new_rate,
    trend_factor,
)
from reserving_udfs.reading.pairs import read_changes
from reserving_udfs.triangles.inputs import aligned_input, origin_input
from reserving_udfs.triangles.triangle import Triangle

# A larger change of rates, or yearly trend, gets a note: it may be a percentage that was typed as a whole number.
DOUBTFUL_CHANGE = 0.5
DOUBTFUL_TREND = 0.25
ADJUSTMENT_LIMITS = (0.2, 10.0)  # a factor outside these is refused

EARNING_MONTHS = integer(
    "earning_months",
    12,
    "The months that a rate change takes to be earned: the policies' term. 0 applies it in full from its date.",
    high=600,
)
RATE_CHANGES = aligned_input(
    "rate_changes",
    "Dates beside the changes in premium rates, such as 2021-07-01 and 5%.",
    lambda cells, _, notes: read_changes(cells, notes),
)
ADJUSTMENTS = origin_input(
    "adjustments",
    "For each origin, a factor that brings its claims to today's terms, as after a change in the law.",
    headings=("adjustment",),
)


@dataclass(frozen=True, eq=False)
class Levels:
    """Each origin's factors to the common level: the latest rates, and the newest origin's costs."""

    on_level: Floats
    trend: Floats
    adjustments: Floats
    notes: tuple[Note, ...]

    @property
    def claims(self) -> Floats:
        return self.trend * self.adjustments

    def own(self, loss_ratio: Floats | float) -> Floats:
        return np.asarray(at_own_level(loss_ratio, self.on_level, self.claims))

    def columns(self) -> list[Column]:
        factors = {"on_level": self.on_level, "trend": self.trend, "adjustment": self.adjustments}
        return [Column(name, values, "factor") for name, values in factors.items()]


def read_levels(triangle: Triangle, options: Options, trend: float, ranges: Mapping[str, Any]) -> Levels:
    """The levels that a yearly trend and the ranges `RATE_CHANGES` and `ADJUSTMENTS` describe."""
    low, high = ADJUSTMENT_LIMITS
    adjustments = np.ones(triangle.shape[0]) if ranges["adjustments"] is None else ranges["adjustments"]
    if (odd := (adjustments < low) | (adjustments > high)).any():
        raise ReservingError(
            f"In adjustments: origin {triangle.name_origins(odd)} has {adjustments[odd][0]:g}. "
            "Give factors: 1 for no change, 0.75 for claims that would now be 25% lower."
        )
    on_level, notes = _on_level(triangle, options, ranges["rate_changes"])
    factors, trend_notes = yearly_trend(triangle, trend)
    return Levels(on_level, factors, adjustments, (*notes, *trend_notes))


def yearly_trend(triangle: Triangle, trend: float) -> tuple[Floats, list[Note]]:
    """The factor from each origin's costs to the newest one's."""
    doubt = Note(f"A trend of {trend:.0%} a year is used. If you meant {trend:g}%, mend it.")
    starts = 1.0 * triangle.origin_starts * triangle.period_months
    factors = trend_factor(trend, starts, starts[-1])
    return factors, [doubt] if abs(trend) > DOUBTFUL_TREND else []


def _on_level(triangle: Triangle, options: Options, given: tuple[Floats, Floats] | None) -> tuple[Floats, list[Note]]:
    if given is None:
        options.forbid("earning_months", when="without the range 'rate_changes'")
        return np.ones(triangle.shape[0]), []
    dates, changes = given
    if triangle.start is None:
        raise ReservingError("rate_changes needs dated origins. Label them with years, such as 2021, or with dates.")
    starts = 1.0 * triangle.start + triangle.origin_starts * triangle.period_months
    ends = starts + triangle.origin_months
    today, is_to_date = (
        triangle.start + triangle.valuation * triangle.period_months,
        options["exposure_basis"] == "earned",
    )
    if is_to_date:
        ends = np.minimum(ends, today)
    term, notes = options["earning_months"], []
    if options["policy_months"] is not None:
        options.forbid(
            "earning_months", when="on underwriting periods, whose premium has the rates at which it is written"
        )
        term = 0
    elif "earning_months" not in options.given:
        notes.append(
            Note("Rate changes are earned as by annual policies written evenly. earning_months sets the term.")
        )
    if not ((dates + term > starts[0]) & (dates < ends[-1])).any():
        notes.append(Note("No rate change falls within the origins, so all have one rate level. Check the dates."))
    elif dates[-1] >= ends[-1]:
        notes.append(Note("The latest rate level includes a change dated after the newest origin's premium."))
    if abs(largest := changes[np.argmax(np.abs(changes))]) >= DOUBTFUL_CHANGE:
        notes.append(
            Note(f"A rate change of {largest:+.0%} is used. If {largest:g} is a factor or a percentage, mend it.")
        )
    since, covered = starts[:, None] - dates, (ends - starts)[:, None]  # origins by changes
    if is_to_date and options["policy_months"] is not None:
        shares = earned_share_at_new_rate(since, covered, (today - starts)[:, None], options["policy_months"])
    else:
        shares = share_at_new_rate(since, covered, term)
    levels = np.append(1.0, 1 + changes).cumprod()
    return on_level_factor(levels[-1], shares @ np.diff(levels)), notes
