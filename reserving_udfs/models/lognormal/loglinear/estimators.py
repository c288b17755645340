"""The ways to turn the fitted logs back into money (Verrall 1994, section 4).

With h a cell's leverage, s2 the residual variance and g Finney's function, a cell's mean is exp(x b) times

    unbiased: g((1 - h) s2 / 2)     ml: exp(s2 / 2), with s2 = RSS / n
    bayes: exp((1 + h) s2 / 2)      doray: g(s2 / 2)
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.forecast import Sampler
from reserving_udfs.models.lognormal.loglinear.regression import TwoWayFit
from reserving_udfs.models.lognormal.logs import LogIncrements
from reserving_udfs.models.lognormal.moments import LognormalCells, group_sums, pair_sums

ESTIMATORS = ("unbiased", "ml", "bayes", "doray")

_MOST_ARGUMENT = 25.0  # beyond this the series for g loses its digits to cancellation
_ROUNDING = 1e-12
_MOST_GAP = 0.05  # between an origin's error in the draws and its stated one


def finney(t: Floats, freedom: int) -> Floats:
    """g(t) = 0F1(; m / 2; m t / 2), for which E g(c s2) = exp(c sigma2).

    Summed here because SciPy's hyp0f1 overflows at negative t when m is in the hundreds.
    """
    largest = float(np.abs(t).max(initial=0))
    if largest > _MOST_ARGUMENT:
        raise _too_scattered("cannot be computed")
    coefficients = [1.0]
    while coefficients[-1] * largest ** (k := len(coefficients) - 1) > 1e-17:
        coefficients.append(coefficients[-1] * freedom / ((freedom + 2 * k) * (k + 1)))
    total = np.full(np.shape(t), coefficients.pop())
    for coefficient in reversed(coefficients):
        total *= t
        total += coefficient
    return total


def variance_in_use(fit: TwoWayFit, estimator: str) -> float:
    return fit.sigma2 * fit.freedom / len(fit.data.targets) if estimator == "ml" else fit.sigma2


def lognormal_cells(fit: TwoWayFit, logs: LogIncrements, cells: Mask, estimator: str) -> LognormalCells:
    """The joint lognormal of the Bayes prediction, scaled cell by cell to the estimator's means."""
    design, sigma2 = fit.layout.design(cells), variance_in_use(fit, estimator)
    offset = logs.offset[np.nonzero(cells)[0]]
    if estimator != "bayes":
        leverages = fit.leverages(design)
        if estimator == "ml":
            uplift = np.full(len(design), np.exp(sigma2 / 2))
        elif estimator == "unbiased":
            uplift = finney((1 - leverages) * sigma2 / 2, fit.freedom)
        else:
            uplift = finney(np.full(len(design), sigma2 / 2), fit.freedom)
        if (uplift <= 0).any():
            raise _too_scattered("of an increment is negative")
        offset = offset + np.log(uplift) - (1 + leverages) * sigma2 / 2
    return LognormalCells(design, fit.mean, sigma2 * fit.unscaled, sigma2, offset, logs.shift)


@dataclass(frozen=True, eq=False)
class Unbiased:
    """The unbiased means of `cells`, with the unbiased estimates of their variances: (4.22) and (4.31)."""

    fit: TwoWayFit
    cells: LognormalCells
    origins: Ints

    @property
    def means(self) -> Floats:
        return self.cells.means

    def variances(self, groups: Ints, count: int) -> dict[str, Floats]:
        means, medians, halves = self._unshifted, self._medians, self._halves
        loadings = self.cells.design @ self.cells.covariance

        def covariances(rows: slice, columns: slice) -> Floats:
            arguments = halves[rows, None] + halves[columns] - loadings[rows] @ self.cells.design[columns].T
            products = np.outer(medians[rows], medians[columns]) * finney(arguments, self.fit.freedom)
            return np.outer(means[rows], means[columns]) - products

        parts = {
            "process": group_sums(self._process, groups, count),
            "parameter": pair_sums(covariances, groups, count),
        }
        if (np.array(list(parts.values())) < -_ROUNDING * group_sums(means, groups, count) ** 2).any():
            raise _too_scattered("of a variance is negative")
        return parts

    def sampler(self) -> Sampler:
        return self.drawn().sampler()

    def drawn(self) -> LognormalCells:
        """The estimator has no distribution of its own: these are lognormal cells with its means and total variance.

        Where that leaves an origin's error over 5% out, its parameter error is cut back if too large, and its process
        variance makes up the rest.
        """
        from scipy.optimize import brentq

        count = int(self.origins.max(initial=0)) + 1
        process, parameter = self.variances(self.origins, count).values()
        wanted = process + parameter
        if parameter[-1] <= _ROUNDING * self._unshifted.sum() ** 2:
            return self._scaled(1.0)

        @cache
        def drawn(factor: float, cuts: tuple[float, ...] = (1.0,) * count) -> Floats:
            return self._scaled(factor, np.take(cuts, self.origins)).variances(self.origins, count)["parameter"]

        def solved(excess: Callable[[float], float]) -> float:
            high = 1.0
            while excess(high) < 0:
                high *= 2
            return float(brentq(excess, 0, high, xtol=1e-6)) if excess(0) < 0 else 0.0

        factor = solved(lambda factor: drawn(factor)[-1] / parameter[-1] - 1)
        if np.abs(np.sqrt(ratio(process + drawn(factor), wanted, 1)) - 1).max() <= _MOST_GAP:
            return self._scaled(factor)
        squares = group_sums(self._unshifted, self.origins, count) ** 2
        due, found = (np.log1p(ratio(variances.clip(0), squares, 0)) for variances in (parameter, drawn(factor)))
        cuts = tuple(np.sqrt(ratio(due, found, 1).clip(0, 1))[:-1])

        def left(factor: float) -> Floats:
            return np.maximum(wanted - drawn(factor, cuts), 0)[:-1]

        factor = solved(lambda factor: (drawn(factor, cuts)[-1] + left(factor).sum()) / wanted[-1] - 1)
        return self._scaled(factor, np.take(cuts, self.origins), ratio(left(factor), process[:-1], 1)[self.origins])

    def _scaled(self, factor: float, cuts: Floats | float = 1.0, sizes: Floats | float = 1.0) -> LognormalCells:
        """With `factor` times the parameters' covariance, and for each cell, `cuts` times its share in their error and
        `sizes` times its process variance."""
        cells, means = self.cells, self._unshifted
        design, parameter = (cells.design.T * cuts).T, factor * cuts**2 * cells.log_parameter_variances
        process = np.log1p(np.maximum(sizes * self._process, 0) / means**2 * np.exp(-parameter))
        offset = np.log(means) - design @ cells.mean - (parameter + process) / 2
        return replace(cells, design=design, covariance=factor * cells.covariance, process=process, offset=offset)

    @cached_property
    def _unshifted(self) -> Floats:
        return np.exp(self.cells.log_means + (self.cells.log_parameter_variances + self.fit.sigma2) / 2)

    @cached_property
    def _halves(self) -> Floats:
        """(1 - h) s2 / 2."""
        return (self.fit.sigma2 - self.cells.log_parameter_variances) / 2

    @cached_property
    def _medians(self) -> Floats:
        return self._unshifted / finney(self._halves, self.fit.freedom)

    @cached_property
    def _process(self) -> Floats:
        square, freedom = 4 * self._halves, self.fit.freedom
        return self._medians**2 * (finney(square, freedom) - finney(square - self.fit.sigma2, freedom))


def _too_scattered(what: str) -> ReservingError:
    return ReservingError(
        f"The log increments are so scattered that the unbiased estimate {what}. Set estimator=ml, or use a model "
        "that does not take logs."
    )
