"""Fitting the autoregression by least squares, and projecting it."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.lognormal.ar2d.grid import Lags, Rectangle, extended, lagged
from reserving_udfs.models.lognormal.ar2d.recursion import CellForecast, LogCellForecast, Recursion


@dataclass(frozen=True, eq=False)
class Autoregression:
    """`coefficients` are the lags' and then the constant. `fitted` and `leverages` are NaN outside `sample`.

    `margin` is the grid within its starting values.
    """

    grid: Rectangle
    lags: Lags
    margin: Floats
    coefficients: Floats
    covariance: Floats
    sigma2: float
    sample: Mask
    fitted: Floats
    leverages: Floats

    @property
    def names(self) -> list[str]:
        return [*(f"origin lag {up}" if up else f"age lag {back}" for up, back in self.lags), "constant"]

    @property
    def errors(self) -> Floats:
        return self.grid.values - self.fitted

    def project(self, shift: float, as_median: bool) -> CellForecast:
        grid = self.grid
        return self._project(grid.values, grid.future, self.margin, np.zeros(0), shift, as_median)

    def project_next_origin(self, shift: float, as_median: bool) -> CellForecast:
        """The future cells and then one more origin, whose first log is the last origin's plus the average change."""
        grid = self.grid
        changes = np.diff(np.where(grid.observed[:, 0], grid.values[:, 0], np.nan))
        changes = changes[~np.isnan(changes)]
        if len(changes) < 2:
            raise ReservingError("The next origin needs two changes between positive first increments to start from.")
        values = np.vstack([grid.values, grid.values[-1] + changes.mean()])
        margin = np.vstack([self.margin, self.margin[-1] + changes.mean()])
        future = np.vstack([grid.future, np.ones(values.shape[1], bool)])
        variance = changes.var(ddof=1) * (1 + 1 / len(changes))
        return self._project(values, future, margin, np.array([variance]), shift, as_median)

    def _project(
        self, values: Floats, future: Mask, margin: Floats, opening: Floats, shift: float, as_median: bool
    ) -> CellForecast:
        """`opening` has a variance for each future cell at the first age. Such a cell keeps its value."""
        opens = np.nonzero(future)[1] == 0 if len(opening) else np.zeros(future.sum(), bool)
        recursion = Recursion.over(future, self.lags, self.coefficients[:-1])
        recursion.parents[opens] = -1
        inputs = _design(np.where(future, 0.0, values), self.lags, margin)[future] @ self.coefficients
        centres = recursion.forward(np.where(opens, values[future], inputs)[:, None])[:, 0]
        completed, noise = values.copy(), np.full(len(centres), self.sigma2)
        completed[future], noise[opens] = centres, opening
        slopes = recursion.forward(_design(completed, self.lags, margin)[future] * ~opens[:, None])
        kind = LogCellForecast if self.grid.is_log else CellForecast
        return kind(recursion, centres, slopes, self.covariance, noise, shift, as_median)


def fit_autoregression(grid: Rectangle, lags: Lags, auxiliary: bool) -> Autoregression:
    """Regress the cells whose lags were all observed or, with `auxiliary`, the whole rectangle.

    Auxiliary cells carry no news, so the variance and the errors of the estimates come from observed cells alone.
    """
    margin = extended(grid.values, lags)
    units = np.append(np.full(len(lags), 1.0 if grid.is_log else np.abs(grid.values).max()), 1)
    design = _design(grid.values, lags, margin) / units
    sample = grid.observed & (auxiliary or lagged(grid.observed, lags, False).all(axis=-1))
    count, size = int(sample.sum()), len(lags) + 1
    if count <= size:
        raise ReservingError(
            f"Only {count} positive increments have all their lags, too few for {size} parameters. "
            "Use fewer lags, or auxiliary=yes."
        )
    rows = design[sample]
    if np.linalg.svd(rows[:, :-1] - rows[:, :-1].mean(axis=0), compute_uv=False)[-1] < 1e-5:
        raise ReservingError("The lagged increments move in step, so their effects cannot be told apart. Drop a lag.")
    regressed = sample | (grid.future & auxiliary)
    coefficients = np.linalg.lstsq(design[regressed], grid.values[regressed], rcond=None)[0]
    solver = np.linalg.pinv(rows)
    fitted, leverages = np.full((2, *sample.shape), np.nan)
    fitted[sample], leverages[sample] = rows @ coefficients, np.einsum("ap,pa->a", rows, solver)
    sigma2 = float(np.nansum((grid.values - fitted) ** 2) / (count - size))
    covariance = sigma2 * solver @ solver.T / np.outer(units, units)
    return Autoregression(grid, lags, margin, coefficients / units, covariance, sigma2, sample, fitted, leverages)


def _design(values: Floats, lags: Lags, margin: Floats) -> Floats:
    return np.dstack([lagged(values, lags, margin), np.ones(values.shape)])
