"""Weighted least squares with smoothed parameters, and variances estimated by restricted maximum likelihood.

A random walk enters as extra observations, each saying that one change is zero with the walk's variance. The walk's
variance and the variance by age are then both terms in the log variance of a row, and are estimated together.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask

MOST_WALK = 1e6  # the walk's variance over a cell's; its inverse is the least
MOST_SPREAD = 1e4  # the same for the variance of one age over another's

_SINGULAR = 1e-11
_EXACT = 1e-9  # residuals this small on the log scale are rounding


@dataclass(frozen=True, eq=False)
class WeightedRegression:
    """The first `cells` rows are data and the rest are the walk's. A row's variance is `variance` / its weight.

    The columns of `unknown` span what the rows cannot determine. Only what `predicts` accepts has any meaning.
    Priors are further rows, whose weights suit the `held_variance` of the fit without them.
    """

    design: Floats
    values: Floats
    weights: Floats
    cells: int
    unknown: Floats
    held_variance: float | None = None

    @cached_property
    def information(self) -> Floats:
        gram = self.design.T @ (self.design * self.weights[:, None])
        return gram + self.unknown @ self.unknown.T * self.weights[: self.cells].mean()

    @cached_property
    def inverse(self) -> Floats:
        return np.linalg.inv(self.information)

    @cached_property
    def coefficients(self) -> Floats:
        first = self.inverse @ (self.design.T @ (self.weights * self.values))
        # A second pass wins back the digits that the normal equations lose.
        return first + self.inverse @ (self.design.T @ (self.weights * (self.values - self.design @ first)))

    @cached_property
    def residuals(self) -> Floats:
        return self.values - self.design @ self.coefficients

    @cached_property
    def leverages(self) -> Floats:
        return self.weights * np.einsum("ap,ap->a", self.design @ self.inverse, self.design)

    @property
    def parameters(self) -> float:
        """The effective number: a smoothed level counts for less than one."""
        rank = self.design.shape[1] - self.unknown.shape[1]
        return rank if self.cells == len(self.values) else float(self.leverages[: self.cells].sum())

    @property
    def freedom(self) -> float:
        return self.cells - self.parameters

    @cached_property
    def is_exact(self) -> bool:
        return bool(np.abs(self.residuals[: self.cells]).max() < _EXACT)

    @cached_property
    def rss(self) -> float:
        return 0.0 if self.is_exact else float((self.weights * self.residuals**2)[: self.cells].sum())

    @property
    def variance(self) -> float:
        return self.held_variance or self.rss / self.freedom

    @cached_property
    def covariance(self) -> Floats:
        return self.variance * (self.inverse + self.inverse.T) / 2

    @cached_property
    def standardised(self) -> Floats:
        """NaN for a cell that has a parameter to itself, and throughout an exact fit."""
        spare = 1 - self.leverages[: self.cells]
        variances = np.where((spare > 1e-8) & (not self.is_exact), self.variance * spare, np.nan)
        return self.residuals[: self.cells] * np.sqrt(self.weights[: self.cells] / variances)

    def predicts(self, rows: Floats) -> Mask:
        return np.abs(rows @ self.unknown).max(axis=1, initial=0) < 1e-6

    def estimates(self, rows: Floats) -> tuple[Floats, Floats]:
        """Each row's combination of the parameters and its standard error; NaN where the data do not determine it."""
        blank = np.where(self.predicts(rows), 0.0, np.nan)
        variances = np.einsum("ap,ap->a", rows @ self.covariance, rows)
        return rows @ self.coefficients + blank, np.sqrt(np.maximum(variances, 0)) + blank

    def reweighted(self, weights: Floats) -> "WeightedRegression":
        return replace(self, weights=weights)

    def with_evidence(self, rows: Floats, targets: Floats) -> "WeightedRegression":
        """Each row's combination of the parameters is also seen as its target, with an error of variance 1."""
        design, weights = np.vstack([self.design, rows]), np.append(self.weights, [self.variance] * len(rows))
        unknown = (
            _null_space(np.vstack([self.design, np.diag(rows.any(axis=0))])) if self.unknown.size else self.unknown
        )
        return WeightedRegression(design, np.append(self.values, targets), weights, self.cells, unknown, self.variance)


def regress(design: Floats, values: Floats, weights: Floats, walk: Floats, walk_variance: float) -> WeightedRegression:
    """Each row of `walk` is a change in the parameters, with `walk_variance` times the variance of a cell."""
    rows = np.vstack([design, walk])
    all_weights = np.append(weights, np.full(len(walk), 1 / walk_variance))
    return WeightedRegression(rows, np.append(values, np.zeros(len(walk))), all_weights, len(values), _null_space(rows))


def estimate_variances(
    start: WeightedRegression, age_terms: Floats, with_walk: bool
) -> tuple[WeightedRegression, Floats]:
    """The regression at the likeliest variances, and the logs that give those: a multiplier for each of the
    `age_terms`, and then the walk's log variance if it is estimated."""
    from scipy.optimize import minimize

    rows, count = len(start.values), age_terms.shape[1]
    terms = np.zeros((rows, count + with_walk))
    terms[: start.cells, :count] = age_terms
    terms[start.cells :, count:] = 1
    freedom = rows - start.design.shape[1] + start.unknown.shape[1]

    def deviance(multipliers: Floats) -> tuple[float, Floats]:
        fit = start.reweighted(start.weights * np.exp(-terms @ multipliers))
        squares = fit.weights * fit.residuals**2
        value = freedom * np.log(squares.sum()) + np.linalg.slogdet(fit.information)[1] - np.log(fit.weights).sum()
        return float(value), terms.T @ (1 - fit.leverages - freedom * squares / squares.sum())

    # The likelihood is flat at both extremes of the walk's variance, so the climb starts from the best of a grid.
    guesses, limits = [np.zeros(count)], np.log([MOST_SPREAD] * count)
    if with_walk:
        guesses = [np.append(np.zeros(count), log) for log in (-6, -3, 0, 3)]
        limits = np.append(limits, np.log(MOST_WALK))
    best = minimize(
        deviance,
        min(guesses, key=lambda guess: deviance(guess)[0]),
        jac=True,
        method="L-BFGS-B",
        bounds=list(zip(-limits, limits, strict=True)),
        options={"ftol": 1e-13, "gtol": 1e-7, "maxfun": 150},
    ).x
    return start.reweighted(start.weights * np.exp(-terms @ best)), best


def _null_space(rows: Floats) -> Floats:
    gram = rows.T @ rows
    sizes = np.sqrt(np.diag(gram))
    sizes[sizes == 0] = 1
    values, vectors = np.linalg.eigh(gram / np.outer(sizes, sizes))
    null = vectors[:, values < _SINGULAR * max(values.max(), 1)] / sizes[:, None]
    return np.linalg.qr(null)[0] if null.size else null
