"""Yield curves and further inflation, as formulas."""

from functools import cached_property

from reserving_udfs.booking.discounting.timing import force_after_last, force_between, force_of, growth_by
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import ALL, Expr
from reserving_udfs.reports.formulas.functions import (
    BLANK,
    COUNT,
    IF,
    ON_FORMULAS,
    blank_as_zero,
    is_blank,
)
from reserving_udfs.valuation.figures.scope import Scope, counted


class YieldCurve:
    """With no terms, the `flat` rate holds."""

    def __init__(self, scope: Scope, flat: Expr | float):
        self._scope, self._flat = scope, flat

    @property
    def is_given(self) -> Expr:
        return COUNT(self._scope.input("terms"), ALL) > 0

    @cached_property
    def _points(self) -> tuple[Block, Block, Block]:
        """From time 0: each term, the logarithm of what 1 grows to by then, and its slope after that."""
        scope = self._scope
        given, rates = scope.input("terms"), scope.input("rates")
        axis = counted("Point of the yield curve", len(given.down) + 1, first=0)
        terms = scope.block("curve_terms", "Term", axis, look="general")
        growth = scope.block("curve_growth", "Logarithm of what 1 grows to", axis, look="fine")
        slopes = scope.block("curve_slopes", "Slope after it", axis, look="fine")
        terms[0, 0], growth[0, 0] = 0, 0
        terms[1:, 0] = IF(is_blank(given), BLANK, 1 * given)
        growth[1:, 0] = IF(is_blank(given), BLANK, given * force_of(blank_as_zero(rates), ON_FORMULAS))

        def slope(points: slice, following: slice, if_last: Expr) -> Expr:
            onwards = force_between(terms[points, 0], growth[points, 0], terms[following, 0], growth[following, 0])
            return IF(is_blank(terms[following, 0]), if_last, onwards)

        def spot(points: slice) -> Expr:
            return IF(is_blank(terms[points, 0]), BLANK, force_after_last(terms[points, 0], growth[points, 0]))

        slopes[0, 0] = slope(slice(1), slice(1, 2), force_of(self._flat, ON_FORMULAS))
        slopes[1:-1, 0] = slope(slice(1, -1), slice(2, None), spot(slice(1, -1)))
        slopes[-1, 0] = spot(slice(-1, None))
        return terms, growth, slopes

    def growth(self, years: Expr) -> Expr:
        """The logarithm of what 1 grows to in so many years."""
        return growth_by(years, *self._points, ON_FORMULAS)


class Rates:
    """The whole book's further inflation and yield curve."""

    def __init__(self, scope: Scope):
        self.scope = scope
        self.inflation = blank_as_zero(scope.input("inflation"))
        self.curve = YieldCurve(scope, blank_as_zero(scope.input("rate")))
