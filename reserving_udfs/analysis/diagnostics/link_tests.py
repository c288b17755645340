"""Mack's (1994, appendices G and H) tests of the link ratios: for calendar effects, and for correlation."""

from dataclasses import dataclass
from math import comb, nan, sqrt
from statistics import NormalDist

import numpy as np

from reserving_udfs.analysis.output import Output
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.chain_ladder.exclusions import link_ratios
from reserving_udfs.models.fit import Fit
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True)
class Test:
    """`level` is the probability of the range that Mack accepts."""

    statistic: float
    expected: float
    variance: float
    level: float

    @property
    def range(self) -> tuple[float, float]:
        half = NormalDist().inv_cdf((1 + self.level) / 2) * sqrt(self.variance)
        return self.expected - half, self.expected + half

    @property
    def p_value(self) -> float:
        return (
            2 * NormalDist().cdf(-abs(self.statistic - self.expected) / sqrt(self.variance))
            if self.variance > 0
            else nan
        )


def calendar_test(triangle: Triangle) -> Test:
    """On each diagonal, the fewer of the ratios above and below their column's median, added up."""
    ratios, calendar = link_ratios(triangle), triangle.calendar()[:, 1:]
    medians = [np.nanmedian(column) if not np.isnan(column).all() else nan for column in ratios.T]
    large, small = (
        np.bincount(calendar[side], minlength=calendar.max(initial=0) + 1)
        for side in (ratios > medians, ratios < medians)
    )
    expected = variance = 0.0
    for n in filter(None, (large + small).tolist()):
        middle = comb(n - 1, (n - 1) // 2) / 2**n
        mean = n / 2 - middle * n
        expected, variance = expected + mean, variance + n * (n - 1) * (1 / 4 - middle) + mean - mean**2
    return Test(float(np.minimum(large, small).sum()), expected, variance, 0.95)


def correlation_test(triangle: Triangle) -> Test:
    """Spearman's correlation of adjacent columns, weighted by the pairs less one."""
    ratios, total, weight = link_ratios(triangle), 0.0, 0
    for left, right in zip(ratios.T, ratios.T[1:], strict=False):
        both = ~np.isnan(left + right)
        if both.sum() > 1 and np.ptp(left[both]) and np.ptp(right[both]):
            total += (both.sum() - 1) * np.corrcoef(ranks(left[both]), ranks(right[both]))[0, 1]
            weight += int(both.sum()) - 1
    return Test(total / weight, 0.0, 1 / weight, 0.5) if weight else Test(nan, 0.0, nan, 0.5)


def ranks(values: Floats) -> Floats:
    """Ties share their mean rank."""
    ordered = np.sort(values)
    return (np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")) / 2


def mack_tests(fit: Fit) -> Table:
    tests = calendar_test(fit.triangle), correlation_test(fit.triangle)
    columns = [
        Column("test", ["calendar_year", "factor_correlation"], "text"),
        *(
            Column(name, [getattr(test, name) for test in tests], "factor")
            for name in ("statistic", "expected", "variance")
        ),
        Column("level", [test.level for test in tests], "percent"),
        *(Column(name, [test.range[k] for test in tests], "factor") for k, name in enumerate(("low", "high"))),
        Column("p_value", [test.p_value for test in tests], "factor"),
    ]
    return Table(columns)


OUTPUT = Output("mack_tests", "Mack's tests for calendar effects and correlated link ratios.", mack_tests, "residuals")
