"""What each origin is expected to cost before its own claims are seen (Friedland 2010, chapters 8 and 9)."""

import datetime as dt
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from reserving_udfs.models.exposure.levels import (
    at_own_level,
    earned_share_at_new_rate,
    on_level_factor,
    pooled_ratio,
    share_at_new_rate,
)
from reserving_udfs.reading.dates import EXCEL_ZERO, month_end, month_of
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import ACROSS, ALL, Expr, call, valued
from reserving_udfs.reports.formulas.functions import (
    AND,
    IF,
    MIN,
    ON_FORMULAS,
    OR,
    SUM,
    added,
    blank_as_zero,
    is_blank,
    is_filled,
    otherwise,
    quotient,
)
from reserving_udfs.valuation.figures.position import Today
from reserving_udfs.valuation.figures.scope import Scope
from reserving_udfs.valuation.inputs.kinds import EARNED
from reserving_udfs.valuation.inputs.values import Segment


class Priors:
    """All is for whole origin periods. `ladders` are the chain ladder's ultimates on each side."""

    def __init__(self, scope: Scope, segment: Segment, today: Today, ladders: Mapping[str, Block]):
        self._scope, self._segment, self._today, self._ladders = scope, segment, today, ladders
        self.is_earned = scope.input("exposure_basis").eq(EARNED)

    @cached_property
    def exposure(self) -> Block:
        formula = self._scope.input("exposure") / IF(self.is_earned, self._today.earned, 1)
        note = "The exposure, divided by the earned share if it was given as earned to date."
        return self._scope.column("whole_exposure", "Exposure, whole period", formula, note=note)

    @cached_property
    def earned_exposure(self) -> Block:
        return self._scope.column("earned_exposure", "Earned exposure", self.exposure * self._today.earned)

    @cached_property
    def on_level(self) -> Block:
        has_changes = self._segment.has("rate_changes")
        note = f"As typed, or else {'from the rate changes' if has_changes else '1'}."
        formula = otherwise(self._scope.input("on_level"), self._from_rate_changes() if has_changes else 1)
        return self._scope.column("on_level_factor", "On-level factor", formula, "factor", note)

    @cached_property
    def claims_level(self) -> Block:
        trend = self._today.trend(blank_as_zero(self._scope.input("trend")))
        formula = trend * otherwise(self._scope.input("adjustments"), 1)
        note = "The trend to the newest origin x any other adjustment."
        return self._scope.column("claims_level", "Claims level", formula, "factor", note)

    @cached_property
    def premium(self) -> Block:
        return self._scope.column("level_exposure", "On-level exposure", self.exposure * self.on_level)

    @cached_property
    def claims(self) -> Block:
        ladders = list(self._ladders.values())
        ladder = added(ladders) / len(ladders) if len(ladders) > 1 else ladders[0]
        sides = "paid and reported, averaged," if len(ladders) > 1 else self._segment.sides[0]
        note = f"The chain ladder on {sides} x the claims level."
        return self._scope.column("level_claims", "Claims at that level", ladder * self.claims_level, note=note)

    @cached_property
    def from_base(self) -> Block:
        pooled = pooled_ratio(self.claims, self.premium, self._scope.input("base"), ON_FORMULAS)
        note = "Claims over on-level exposure in the base periods, taken back to the origin's own level."
        formula = at_own_level(pooled, self.on_level, self.claims_level)
        return self._scope.column("base_loss_ratio", "Loss ratio from the base", formula, "percent", note)

    @cached_property
    def loss_ratios(self) -> Expr:
        return otherwise(self._scope.input("loss_ratio"), self.from_base)

    @cached_property
    def ultimates(self) -> Block:
        note = "As typed, or else the exposure x the typed loss ratio, or else x the loss ratio from the base."
        formula = otherwise(self._scope.input("expected"), self.exposure * self.loss_ratios)
        return self._scope.column("prior", "A priori ultimate, whole period", formula, note=note)

    @cached_property
    def rate_levels(self) -> Block:
        """The level of rates after each change, from 1 before the first."""
        changes = self._scope.input("rate_changes")
        steps = self._scope.block("rate_steps", "Step in the level", changes.down, look="factor")
        steps.fill(IF(self._is_incomplete, 1, 1 + changes))
        levels = self._scope.block("rate_levels", "Rate level", changes.down, look="factor")
        for k in range(len(changes.down)):
            levels[k, 0] = levels[k - 1, 0] * steps[k, 0] if k else steps[k, 0]
        return levels

    @property
    def _is_incomplete(self) -> Expr:
        return OR(is_blank(self._scope.input("rate_dates")), is_blank(self._scope.input("rate_changes")))

    @cached_property
    def rate_months(self) -> Block:
        dates = self._scope.input("rate_dates")
        months = self._scope.block("rate_months", "Month of the change, from year 0", dates.down, look="general")
        return months.fill(IF(self._is_incomplete, 0, _month_number(dates)))

    def _from_rate_changes(self) -> Block:
        scope, levels = self._scope, self.rate_levels
        rises = scope.block("rate_rises", "Rise in the level", levels.down, look="fine")
        rises[0, 0] = levels[0, 0] - 1
        rises[1:, 0] = levels[1:, 0] - levels[:-1, 0]
        title = "What each rate change adds to each origin's level"
        parts = scope.block("rate_parts", title, self._today.starts.down, levels.down, "fine")
        parts.fill(rises.turned * self._share_at_new_rate())
        formula = on_level_factor(levels[-1, 0], SUM(parts, ACROSS))
        return scope.column("rate_factor", "On-level factor from the rate changes", formula, "factor")

    def _share_at_new_rate(self) -> Expr:
        """Of each origin's exposure as it is given, the share that was written after each change: the parallelogram.

        An underwriting period holds what was written in it. Where it is given as earned, early policies count for more.
        """
        scope, today, length = self._scope, self._today, self._segment.frame.length
        policy = scope.input("policy_months")
        lag = IF(is_blank(policy), scope.input("rate_term"), 0)
        term = scope.figure("rate_lag", "Months over which a rate change is earned", lag, "whole")
        months = IF(self.is_earned, MIN(length, today.elapsed), length)
        covered = scope.column("covered", "Months covered", months, "whole")
        since = today.starts - self.rate_months.turned
        of_period = share_at_new_rate(since, covered, term, ON_FORMULAS)
        of_policies = earned_share_at_new_rate(since, covered, today.elapsed, policy, ON_FORMULAS)
        return IF(AND(self.is_earned, is_filled(policy)), of_policies, of_period)

    @property
    def experience(self) -> Expr:
        """The loss ratio of all the data, at one level."""
        return quotient(SUM(self.claims, ALL), SUM(self.premium, ALL), 0)


def _month_number(dates: Block) -> Expr:
    """Dates as months from January of year 0, with the part of the month that has gone."""
    year, month, day = (call(name, [dates], 1.0) for name in ("YEAR", "MONTH", "DAY"))
    days = call("DAY", [call("EOMONTH", [dates, 0], 1.0)], 1.0)
    months = [np.nan if np.isnan(serial) else _months_of_serial(serial) for serial in dates.values]
    return valued(12 * year + month - 1 + (day - 1) / days, np.array(months)[:, None])


def _months_of_serial(serial: float) -> float:
    date = EXCEL_ZERO + dt.timedelta(int(serial))
    return month_of(date) + (date.day - 1) / month_end(month_of(date)).day
