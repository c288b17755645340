"""Where each origin stands: all that a method may know of the origin's own claims."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from reserving_udfs.models.earning.shares import earned_share, months_run
from reserving_udfs.models.exposure.levels import trend_factor
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.reports.formulas.functions import ON_FORMULAS, blank_as_zero, otherwise
from reserving_udfs.valuation.figures.pattern import Pattern
from reserving_udfs.valuation.figures.scope import Scope
from reserving_udfs.valuation.inputs.kinds import MEASURES
from reserving_udfs.valuation.inputs.values import Segment

# What a row by age would be if the patterns alone held, from the paid and reported shares developed.
Guide = Callable[[Expr, Expr], Expr]


class Position(Protocol):
    """Each figure is a column by origin. A method that reads claims only through a position can also be asked what it
    would have said of later data, which is how the movement tells experience from re-estimation."""

    @property
    def earned(self) -> Expr:
        """The share of the origin's whole period that is earned."""

    def latest(self, measure: str) -> Expr:
        """The amount to date."""

    def to_ultimate(self, measure: str) -> Expr:
        """The selected factor from the amount to date to the whole period's ultimate."""

    def at_age(self, row: Block, guide: Guide | str) -> Expr:
        """A row by age, read at each origin's age. Between its ages it moves as the guide, or that triangle, does."""

    def input(self, name: str) -> Expr:
        """An input that holds an amount for each origin."""


class Today:
    """The position at the valuation date."""

    def __init__(self, scope: Scope, segment: Segment, patterns: Mapping[str, Pattern]):
        self._scope, self._segment, self._patterns = scope, segment, patterns
        self._any_pattern = patterns[segment.sides[0]]

    @cached_property
    def ages(self) -> Block:
        return self._scope.constants("age", "Age in months", self._segment.frame.latest_ages)

    @cached_property
    def starts(self) -> Block:
        return self._scope.constants("start", "Start, in months from year 0", self._segment.frame.starts)

    @cached_property
    def elapsed(self) -> Block:
        return self._scope.constants("elapsed", "Months since its start", self._segment.frame.elapsed)

    @cached_property
    def earned(self) -> Block:
        length, term = self._segment.frame.length, blank_as_zero(self._scope.input("policy_months"))
        months = months_run(self.elapsed, length, term, ON_FORMULAS)
        run = self._scope.column("run", "Months for which it has earned", months, "whole")
        by_calendar = earned_share(run, length, term, ON_FORMULAS)
        note = "As typed, or else the share of the period, or of its policies, that has run."
        formula = otherwise(self._scope.input("earned"), by_calendar)
        return self._scope.column("earned_share", "Earned share", formula, "percent", note)

    def latest(self, measure: str) -> Block:
        def make() -> Block:
            pattern = self._patterns[measure]
            is_claims = measure in self._segment.sides
            title = measure.capitalize() if is_claims else f"{MEASURES[measure].capitalize()} to date"
            if is_claims and self._segment.has_large:
                title += " without large claims"
            # Multiplying turns text there into an error, which no sum passes over.
            formula = 1 * pattern.at_latest(pattern.amounts)
            return self._scope.column(f"{measure}_latest", title, formula, pattern.amounts.look)

        return self._scope.once(f"{measure}_latest", make)

    def to_ultimate(self, measure: str) -> Block:
        def make() -> Block:
            title = f"{measure.capitalize()} factor to ultimate"
            formula = self.at_age(self._patterns[measure].to_ultimate)
            return self._scope.column(f"{measure}_factor", title, formula, "factor")

        return self._scope.once(f"{measure}_factor", make)

    def at_age(self, row: Block, guide: Guide | str = "") -> Expr:
        return self._any_pattern.at_latest(row)

    def input(self, name: str) -> Block:
        return self._scope.input(name)

    def trend(self, rate: Expr) -> Expr:
        """The factor from each origin to the newest, at a yearly rate."""
        newest = self.starts.at(np.argmax(self.starts.values), 0)
        return trend_factor(rate, self.starts, newest)
