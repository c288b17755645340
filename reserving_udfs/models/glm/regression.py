"""A generalised linear model of any observations, whether cells of a triangle or claims (Taylor and McGuire 2016, 2.2):

E[y] = size x h(design . coefficients);  Var[y] = scale x E[y]^power / weight.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio, square_root
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.design.matrix import TOO_FEW, Design
from reserving_udfs.models.fitting.criteria import Likelihood, information_criteria
from reserving_udfs.models.glm.family import Family
from reserving_udfs.models.glm.solver import information, solve

PROFILED_POWERS = (1.05, 1.95)
LEAST_FREEDOM = 3  # in each group that has a scale of its own
MOST_ROUNDS = 500

# The codes of refusals.
IMPOSSIBLE_AMOUNT, UNSETTLED, UNSETTLED_SCALES = "impossible_amount", "unsettled", "unsettled_scales"


@dataclass(frozen=True, eq=False)
class Observations:
    """`size` is the exposure that multiplies each mean. `name` gives the words for an observation in a message."""

    design: Design
    y: Floats
    size: Floats
    weights: Floats
    name: Callable[[int], str]


@dataclass(frozen=True, eq=False)
class Regression:
    """`extra` counts what was estimated besides the coefficients and one scale, such as a profiled power."""

    data: Observations
    family: Family
    coefficients: Floats
    known_scale: float | None = None
    extra: int = 0

    @cached_property
    def rates(self) -> Floats:
        """The fitted means for each unit of size."""
        return self.family.mean(self.data.design.matrix @ self.coefficients)

    @property
    def means(self) -> Floats:
        return self.data.size * self.rates

    @property
    def rate_weights(self) -> Floats:
        return _rate_weights(self.data, self.family)

    @property
    def working_weights(self) -> Floats:
        """The information on its own predictor that each observation has, at unit scale."""
        return self.rate_weights * self.family.slope(self.rates) * self.family.score_weight(self.rates)

    @cached_property
    def chi_squares(self) -> Floats:
        return self.data.weights * (self.data.y - self.means) ** 2 / self.family.variance(self.means)

    @cached_property
    def scale(self) -> float:
        """The `dispersion`, Pearson's chi-square over its degrees of freedom, unless the scale is known."""
        return self.known_scale or self.dispersion

    @property
    def dispersion(self) -> float:
        return float(self.chi_squares.sum() / (len(self.data.y) - len(self.coefficients)))

    @cached_property
    def covariance(self) -> Floats:
        return self.scale * self._inverse_information

    @cached_property
    def leverages(self) -> Floats:
        design = self.data.design.matrix
        return self.working_weights * (design @ self._inverse_information * design).sum(axis=1)

    @property
    def pearson_residuals(self) -> Floats:
        return np.sign(self.data.y - self.means) * np.sqrt(ratio(self.chi_squares, self.scale))

    @property
    def deviance_residuals(self) -> Floats:
        deviances = self.data.weights * self.family.deviances(self.data.y, self.means)
        return np.sign(self.data.y - self.means) * np.sqrt(ratio(deviances, self.scale))

    def likelihood(self) -> Likelihood:
        count = len(self.coefficients) + self.extra
        return likelihood_of(self.family, self.data.y, self.means, self.data.weights, count, self.scale)

    def statistics(self) -> dict[str, float | str]:
        likelihood, y = self.likelihood(), self.data.y
        loglik = likelihood.at(self.scale)
        return {
            "scale": self.scale,
            "loglik": loglik,
            "parameters": likelihood.parameters,
            "observations": len(y),
            "deviance": float(self.data.weights @ self.family.deviances(y, self.means)),
            **information_criteria(loglik, likelihood.parameters, len(y)),
            "gcv": likelihood.gcv,
            "power": self.family.power,
        }

    def normal_coefficients(self, rng: np.random.Generator, size: int) -> Floats:
        """Coefficients by draws, from their asymptotic distribution."""
        return self.coefficients[:, None] + self.root @ rng.standard_normal((len(self.root), size))

    def lognormal_bias(self, design: Floats) -> Floats:
        """The share by which normal coefficients raise the mean of each row of `design`."""
        spread = np.square(design @ self.root).sum(axis=1) * (self.family.link == "log")
        return np.expm1(np.minimum(spread / 2, 50))

    @cached_property
    def _inverse_information(self) -> Floats:
        return np.linalg.inv(information(self.data.design.matrix, self.rate_weights, self.rates, self.family))

    @cached_property
    def root(self) -> Floats:
        return square_root(self.covariance)

    @cached_property
    def pool(self) -> Floats:
        """Pearson residuals over sqrt(1 - leverage), with mean 0 and variance 1. An exact fit gives none."""
        free = self.leverages < 1 - 1e-8
        residuals = np.nan_to_num(self.pearson_residuals[free]) / np.sqrt(1 - self.leverages[free])
        return ratio(residuals - residuals.mean(), residuals.std(), 0)


def likelihood_of(
    family: Family, y: Floats, means: Floats, weights: Floats, parameters: float, scale: float
) -> Likelihood:
    """A mean may be 0 where y is, as in a level of zeros."""
    inside = np.where(means == 0, np.finfo(float).tiny, means) if family.power else means  # the formulas' limit there

    def loglik(at_scale: float) -> float:
        return float(family.logliks(y, inside, at_scale / weights).sum()) if at_scale > 0 else np.nan

    return Likelihood(y, means, weights, parameters, scale, family.is_quasi, loglik, family.is_count)


def fit_regression(data: Observations, family: Family, scale: float | None = None) -> Regression:
    design, y = data.design.matrix, data.y / data.size
    if len(y) <= design.shape[1]:
        cause = f"There are no degrees of freedom: the formula has as many parameters as observations, {len(y)}."
        raise ReservingError(cause, "Use fewer terms, or more data.", TOO_FEW)
    impossible, possible = family.impossible(y)
    if impossible.any():
        where = data.name(int(np.argmax(impossible)))
        cause = f"This family needs amounts {possible}, and {where} is not."
        raise ReservingError(cause, "Exclude it, or use odp.", IMPOSSIBLE_AMOUNT)
    if not y.any():
        raise ReservingError("Every amount in use is zero: there is nothing to fit.", code=TOO_FEW)
    weights = _rate_weights(data, family)
    start = np.linalg.solve(design.T @ design, design.T @ family.guess(y))
    [coefficients], [converged] = solve(design, y[None], weights, start, family)
    if not converged and family.link == "logit":
        surest = data.name(int(np.argmax(np.abs(design @ coefficients))))
        raise ReservingError(f"The terms predict outcomes such as {surest} with certainty. Use fewer, or wider groups.")
    if not converged:
        lowest = data.name(int(np.argmin(design @ coefficients)))
        raise ReservingError(f"The fit does not settle with a mean above 0 at {lowest}.", "Use fewer terms.", UNSETTLED)
    return Regression(data, family, coefficients, scale)


def profile_power(data: Observations, link: str) -> Regression:
    """The Tweedie power whose fit has the greatest likelihood, the scale being chosen likewise for each."""
    from scipy.optimize import minimize_scalar

    def loss(power: float) -> float:
        return -fit_regression(data, Family(power, link)).likelihood().best()

    power = minimize_scalar(loss, bounds=PROFILED_POWERS, method="bounded", options={"xatol": 1e-3}).x
    return replace(fit_regression(data, Family(round(float(power), 3), link)), extra=1)


def fit_group_scales(first: Regression, groups: Ints, count: int) -> tuple[Regression, Floats]:
    """Refit with a scale for each of `count` ordered groups; also gives each group's scale relative to the fit's.

    From the last group back, neighbours are pooled until they have LEAST_FREEDOM degrees of freedom between them.
    """
    freedom = np.bincount(groups, 1 - first.leverages, count)
    pools, pool, held = np.zeros(count, dtype=int), 0, 0.0
    for group in reversed(range(count)):
        if held >= LEAST_FREEDOM and freedom[: group + 1].sum() >= LEAST_FREEDOM:
            pool, held = pool + 1, 0.0
        pools[group], held = pool, held + freedom[group]
    fit, relative, member = first, np.ones(pool + 1), pools[groups]
    for _ in range(MOST_ROUNDS):
        change = ratio(np.bincount(member, fit.chi_squares), fit.scale * np.bincount(member, 1 - fit.leverages), 0)
        if np.abs(change - 1).max() < 1e-8:
            return replace(fit, extra=first.extra + pool), relative[pools]
        relative = relative * change
        is_drifting = relative.max() < 1e-100  # scales that swing to and fro all shrink, until the weights overflow
        if is_drifting or relative.min() <= 1e-9 * relative.max():
            break
        try:
            fit = fit_regression(replace(first.data, weights=first.data.weights / relative[member]), first.family)
        except ReservingError:  # the fit with one scale settled, so the scales are at fault
            break
    raise ReservingError("The scales by age do not settle: some ages are fitted almost exactly.", code=UNSETTLED_SCALES)


def _rate_weights(data: Observations, family: Family) -> Floats:
    """The weights that make a model of y / size the same as the model of y."""
    return data.weights * data.size ** (2 - family.power)
