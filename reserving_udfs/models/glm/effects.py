"""A parameter for each origin, age and diagonal, with a formula's curve through them (Taylor and McGuire 2016, Figures
7-1 to 7-4). All are on the scale of the link."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.cells import Label
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.design.matrix import diagonals
from reserving_udfs.models.glm.cells import CellFit
from reserving_udfs.models.glm.reference import fit_reference

EFFECT_OUTPUTS = {
    "origin_effects": "The chain ladder's parameter for each origin, with two errors each way and the formula's curve.",
    "age_effects": "The same for each age, measured from the first. The curve runs on into any tail.",
    "calendar_effects": "Each diagonal's level with the other terms held, and the calendar terms, past and future.",
}
ERRORS_EACH_WAY = 2
_FORECAST_WEIGHT = 1e-6  # in the curves: enough to carry them where no cell was fitted, as into a tail


class Effects:
    """The estimates by origin and age are those of the cross-classified model on the same cells, whatever the formula.
    They are blank where it has none, as in a level of zeros."""

    def __init__(self, fit: CellFit):
        self._fit, self._regression = fit, fit.regression

    def by_origin(self) -> Table:
        estimates, errors = self._estimates[0]
        labels = self._fit.triangle.origins
        return self._table("origin", labels, np.arange(len(labels)) + 1, estimates, errors, self._curves[0])

    def by_age(self) -> Table:
        fit, (estimates, errors) = self._fit, self._estimates[1]
        labels = [*fit.triangle.ages, *(f"tail {k + 1}" for k in range(fit.increments.tail))]
        own = fit.increments.variables.get("age")  # a link ratio takes the age that it starts from
        positions = np.arange(len(labels)) + 1 if own is None else own[0].astype(int)
        return self._table("age", labels, positions, estimates, errors, self._curves[1])

    def by_calendar(self) -> Table:
        """A diagonal's estimate is the formula's, plus the one shift that best fits its cells."""
        fit, regression = self._fit, self._regression
        calendar = diagonals(fit.triangle, fit.increments.tail)
        is_own = np.array([names == {"calendar"} for names in regression.data.design.variables])
        path = self._predictors(regression.coefficients * is_own)
        places = np.unique(calendar[~np.isnan(path)])
        curve = np.array([np.nanmean(path[calendar == place]) for place in places])
        at = np.searchsorted(places, calendar[fit.used])
        misses = regression.data.y / regression.data.size - regression.rates
        scores = regression.rate_weights * misses * regression.family.score_weight(regression.rates)
        information = np.bincount(at, regression.working_weights, len(places)).astype(float)
        shifts = ratio(np.bincount(at, scores, len(places)), information)
        if regression.family.link == "log":  # that was actual over expected, less 1
            shifts = np.log1p(np.where(shifts > -1 + 1e-9, shifts, np.nan))
        errors = np.where(np.isnan(shifts), np.nan, np.sqrt(ratio(regression.scale, information)))
        return self._table("calendar", places.tolist(), places, curve + shifts, errors, curve)

    @cached_property
    def _estimates(self) -> list[tuple[Floats, Floats]]:
        """Estimates and errors: of each origin at the first age, and then of each age less the first."""
        n, m = self._fit.used.shape
        reference = fit_reference(self._fit.increments, self._regression.family)
        if reference is None or reference.regression.data.design.aliased:  # no cell links some origins to the rest
            return [(np.full(count, np.nan), np.full(count, np.nan)) for count in (n, m)]
        origins, ages = (np.flatnonzero(reference.used.any(axis=axis)) for axis in (1, 0))
        by_origin = reference.rows(origins, np.full(len(origins), ages[0]))
        by_age = reference.rows(np.full(len(ages), origins[0]), ages) - by_origin[0]
        found, regression = [], replace(reference.regression, known_scale=self._regression.known_scale)
        for count, places, rows in ((n, origins, by_origin), (m, ages, by_age)):
            estimates, errors = np.full((2, count), np.nan)
            estimates[places] = rows @ regression.coefficients
            errors[places] = np.sqrt(np.maximum((rows @ regression.covariance * rows).sum(axis=1), 0))
            found.append((estimates, errors))
        return found

    @cached_property
    def _curves(self) -> tuple[Floats, Floats]:
        """The fitted predictors, split by least squares into a part by origin and a part by age. Without interactions
        or calendar terms the split is exact. The constant between the parts centres the ages on their estimates."""
        predictors, fitted = self._predictors(self._regression.coefficients), self._regression.working_weights
        weights = np.where(np.isnan(predictors), 0, _FORECAST_WEIGHT * fitted.mean())
        weights[self._fit.used] = fitted
        by_origin, by_age = _split(np.nan_to_num(predictors), weights)
        gaps, sizes = self._estimates[1][0] - by_age, weights.sum(axis=0)
        is_known = ~np.isnan(gaps)
        shift = ratio(gaps[is_known] @ sizes[is_known], sizes[is_known].sum(), otherwise=-by_age[sizes > 0][0])
        return by_origin - shift, by_age + shift

    def _predictors(self, coefficients: Floats) -> Floats:
        """A grid for the cells fitted and those forecast, with any stated trend where it adds to the predictor."""
        fit, grid = self._fit, np.full(self._fit.used.shape, np.nan)
        grid[fit.future] = fit.future_design() @ coefficients
        grid[fit.used] = self._regression.data.design.matrix @ coefficients
        growth = np.log(fit.growth) if self._regression.family.link == "log" else 0.0
        return np.where(fit.live, grid + growth, np.nan)

    def _table(
        self, name: str, labels: Sequence[Label], positions: Ints, estimates: Floats, errors: Floats, curve: Floats
    ) -> Table:
        """`position` is the number that stands for the period in a formula."""
        is_log = self._regression.family.link == "log"
        figures = {
            "estimate": estimates,
            "se": errors,
            "low": estimates - ERRORS_EACH_WAY * errors,
            "high": estimates + ERRORS_EACH_WAY * errors,
            "fitted": curve,
        }
        columns = [  # rounded, or a chart would magnify the rounding in an exact fit
            Column(name, labels, "label"),
            Column("position", positions, "count"),
            *(Column(key, values.round(12) + 0.0, "factor" if is_log else "number") for key, values in figures.items()),
        ]
        chart = Chart(
            "fan",
            f"Parameters by {name}, with a band of 2 SE",
            "position",
            ("low", "fitted", "high"),
            f"{name.capitalize()}, as numbered in a formula",
            "Log effect" if is_log else "Effect",
            points=("estimate",),
        )
        return Table(columns, charts=[chart])


def _split(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """The weighted least-squares fit of a row effect plus a column effect. NaN for one that has no weight."""
    sizes = np.append(weights.sum(axis=1), weights.sum(axis=0))
    n, unit = len(weights), ratio(1, np.sqrt(sizes), 0)
    normal = np.diag(sizes)
    normal[:n, n:], normal[n:, :n] = weights, weights.T
    sums = np.append((weights * values).sum(axis=1), (weights * values).sum(axis=0))
    effects = unit * np.linalg.lstsq(normal * np.outer(unit, unit), sums * unit, rcond=1e-12)[0]
    effects[sizes == 0] = np.nan
    return effects[:n], effects[n:]
