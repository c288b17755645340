"""Fitting the trend model: Newton steps on the Poisson quasi-likelihood, each passed through the GWA filter.

Filtering a direction's estimates, and moving the other parameters with them, is the same as adding
scale / s x (sum of its squared steps) to the deviance. That form is used here, as it stays accurate where a raw
estimate is hardly determined.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio, square_root
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.calendar.gwa import smooth
from reserving_udfs.models.dynamic.structure import DirectionTerms, TrendStructure, null_space
from reserving_udfs.models.fitting.criteria import Likelihood, information_criteria
from reserving_udfs.models.forecast import Residuals

MOST_STEPS = 100
MOST_TUNING_STEPS = 50
_LONGEST_STEP = 2.0  # in the log of any fitted value
_LEAST_SMOOTHING = 1e-7  # below it the penalty swamps the data in rounding, and the fit is that at 0
_EXACT = 1e-8  # a leverage this near to 1, or a relative residual this near to 0


@dataclass(frozen=True)
class Filter:
    """The `steps` of one direction, as rows over all parameters, and their adaptive variance."""

    steps: Floats
    variance: float = 0.0
    smoothing: float = 0.0


@dataclass(frozen=True, eq=False)
class DynamicFit:
    """The model at some parameters. Vectors run over the fitted cells.

    `tuning_scale` is the scale against which the filters' variances are weighed; at convergence it is `scale`.
    """

    structure: TrendStructure
    constraints: Floats
    filters: Mapping[str, Filter]
    parameters: Floats
    tuning_scale: float = 0.0
    held_scale: float | None = None
    settled: bool = True
    bases: dict[bytes, Floats] = field(default_factory=dict)

    @cached_property
    def actual(self) -> Floats:
        return self.structure.triangle.incremental[self.structure.weights > 0]

    @cached_property
    def weights(self) -> Floats:
        return self.structure.weights[self.structure.weights > 0]

    @cached_property
    def places(self) -> Ints:
        return self.structure.places(self.structure.weights > 0)

    @cached_property
    def means(self) -> Floats:
        return self.structure.exposure[self.places[0]] * np.exp(self.logs(self.parameters))

    @cached_property
    def information(self) -> Floats:
        return self.structure.information(self.weights * self.means)

    @cached_property
    def newton(self) -> tuple[Floats, Floats]:
        return self._solve(self.constraints, self.filters)

    @cached_property
    def leverage(self) -> Floats:
        """The derivative of each fitted value by its own observation (Ye 1998), with the filters' variances held."""
        of_levels = self.structure.levels @ self.newton[1] @ self.structure.levels.T
        return self.weights * self.means * of_levels[self.places[:, None], self.places].sum(axis=(0, 1))

    @cached_property
    def scale(self) -> float:
        """The mean of squared Pearson residual / (1 - leverage), over the cells that are not bound to fit exactly."""
        if self.held_scale is not None:
            return self.held_scale
        spare = self.leverage < 1 - _EXACT
        if not spare.any():
            raise ReservingError(f"{len(spare)} increments leave no degrees of freedom. Use fewer parameters.")
        squares = self.weights * (self.actual - self.means) ** 2 / self.means
        scale = float(np.mean(squares[spare] / (1 - self.leverage[spare])))
        return scale if scale > _EXACT**2 * np.mean(self.weights * self.means) else 0.0

    @property
    def covariance(self) -> Floats:
        return self.scale * self.newton[1]

    @property
    def root(self) -> Floats:
        """The covariance's symmetric root, free of rounding in the directions that are constrained."""
        basis = self._basis(self.constraints, self.filters)
        return basis @ square_root(basis.T @ self.covariance @ basis) @ basis.T

    @property
    def score(self) -> Floats:
        """The slope of the quasi-likelihood, without any penalty, per unit of scale."""
        gaps, levels = np.tile(self.weights * (self.actual - self.means), 3), self.structure.levels
        return np.bincount(self.places.ravel(), gaps, len(levels)) @ levels

    def likelihood(self) -> Likelihood:
        kernel = float(self.weights @ (self.actual * np.log(self.means) - self.means))
        count = float(self.leverage.sum())
        return Likelihood(self.actual, self.means, self.weights, count, self.scale, True, lambda scale: kernel / scale)

    def logs(self, parameters: Floats) -> Floats:
        return (self.structure.levels @ parameters)[self.places].sum(axis=0)

    def raw(self, direction: DirectionTerms) -> tuple[Floats, Floats]:
        """The direction's estimates and covariance with its filter or blocks lifted, one Newton step from this fit."""
        constraints = self.constraints
        if direction.tied.size:
            others = [other.tied for other in self.structure.directions if other is not direction]
            constraints = self.structure.identify(others)[0]
        filters = {name: item for name, item in self.filters.items() if name != direction.name}
        estimates, inverse = self._solve(constraints, filters)
        return estimates[direction.part], self.scale * inverse[direction.part, direction.part]

    def residuals(self) -> Residuals:
        from scipy.special import xlogy

        def grid(values: Floats) -> Floats:
            cells = np.full(self.structure.triangle.shape, np.nan)
            cells[self.structure.weights > 0] = values
            return cells

        y, means = self.actual, self.means
        spread = np.sqrt(self.scale * np.where(self.leverage < 1 - _EXACT, 1 - self.leverage, 0) / self.weights)
        deviance = 2 * np.maximum(xlogy(y, np.where(y < 0, np.nan, y) / means) - y + means, 0)
        return Residuals(
            self.structure.triangle.incremental,
            grid(means),
            grid(ratio(y - means, spread * np.sqrt(means))),
            grid(ratio(np.sign(y - means) * np.sqrt(deviance), spread)),
        )

    def statistics(self) -> dict[str, float | str]:
        """`loglik` treats increment x weight / scale as Poisson, as a density in money so that scales may differ."""
        from scipy.special import gammaln

        count, parameters, loglik = len(self.actual), float(self.leverage.sum()), math.nan
        if self.scale:
            claim = self.scale / self.weights
            y, means = self.actual / claim, self.means / claim
            loglik = float(np.sum(y * np.log(means) - means - gammaln(1 + np.maximum(y, 0)) - (y > 0) * np.log(claim)))
        return {
            "scale": self.scale,
            "loglik": loglik,
            "parameters": parameters,
            "observations": count,
            **information_criteria(loglik, parameters, count),
        }

    def _basis(self, constraints: Floats, filters: Mapping[str, Filter]) -> Floats:
        rows = np.vstack([constraints, *(item.steps for item in filters.values() if not item.variance)])
        if (key := rows.tobytes()) not in self.bases:
            self.bases[key] = null_space(rows)
        return self.bases[key]

    def _solve(self, constraints: Floats, filters: Mapping[str, Filter]) -> tuple[Floats, Floats]:
        """The parameters after a full Newton step, and their covariance per unit of scale."""
        basis = self._basis(constraints, filters)
        penalty = sum(self.tuning_scale / f.variance * f.steps.T @ f.steps for f in filters.values() if f.variance)
        score = self.score - np.dot(penalty, self.parameters)
        curvature = self.information + penalty
        inverse = basis @ np.linalg.inv(basis.T @ curvature @ basis) @ basis.T
        outside = self.parameters - basis @ (basis.T @ self.parameters)
        return self.parameters - outside + inverse @ (score + curvature @ outside), (inverse + inverse.T) / 2


def fit_trends(structure: TrendStructure, constraints: Floats, criterion: str, scale: float | None) -> DynamicFit:
    """Start from the smoothest fit, then retune each filter in turn at every Newton step until none moves."""
    filtered = [d for d in structure.directions if d.form == "filtered" and d.steps.size]
    start = np.zeros(structure.levels.shape[1])
    amounts = structure.weights * np.nan_to_num(structure.triangle.incremental)
    start[structure.directions[0].part] = np.log(amounts.sum() / (structure.exposure @ structure.weights).sum())
    fit = converge(DynamicFit(structure, constraints, {d.name: Filter(d.moving) for d in filtered}, start, 0.0, scale))
    for _ in range(MOST_TUNING_STEPS):
        if not filtered or not fit.scale:
            return fit
        before, weighed = fit.parameters, fit.scale
        for direction in filtered:
            found = smooth(
                *fit.raw(direction),
                smoothing=direction.smoothing,
                criterion=criterion,
                observations=len(fit.actual),
                step_variances=direction.step_variances,
            )
            variance = found.variance if found.smoothing > _LEAST_SMOOTHING else 0.0
            filters = {**fit.filters, direction.name: Filter(direction.moving, variance, found.smoothing)}
            fit = replace(fit, filters=filters, tuning_scale=weighed)
        fit = _step(fit)
        if np.abs(fit.logs(fit.parameters - before)).max() < 1e-6 and math.isclose(fit.scale, weighed, rel_tol=1e-6):
            return converge(fit)
    return converge(replace(fit, settled=False))


def converge(fit: DynamicFit) -> DynamicFit:
    """Newton's method with the filters as they are."""
    for _ in range(MOST_STEPS):
        before, fit = fit.parameters, _step(fit)
        if np.abs(fit.logs(fit.parameters - before)).max() < 1e-8:
            return fit
    raise _vanishing(fit)


def _step(fit: DynamicFit) -> DynamicFit:
    step = fit.newton[0] - fit.parameters
    fit = replace(fit, parameters=fit.parameters + step / max(np.abs(fit.logs(step)).max() / _LONGEST_STEP, 1))
    if not fit.means.min() > 1e-11 * fit.means.max():
        raise _vanishing(fit)
    return fit


def _vanishing(fit: DynamicFit) -> ReservingError:
    cell = np.argwhere(fit.structure.weights > 0)[np.argmin(fit.means)]
    return ReservingError(
        f"The fitted mean at {fit.structure.triangle.name_cell(*cell)} falls to 0, among zero or negative increments. "
        "Set a lower smoothing or wider blocks, or use mack."
    )
