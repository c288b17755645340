"""Tables of the lognormal forecasts: by cell, by payment period, their covariances, and the fit to the past."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.cells import Label
from reserving_udfs.core.tables import TOTAL, Column, Table, grid_table, with_total
from reserving_udfs.models.earning.basis import earned_part
from reserving_udfs.models.earning.earned import error_multiples, on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Residuals
from reserving_udfs.models.lognormal.moments import LognormalCells
from reserving_udfs.models.trend.fitting import TrendFit
from reserving_udfs.models.trend.future import lognormal_cells, predictable, sum_covariance, sum_errors
from reserving_udfs.triangles.triangle import Triangle

FORECAST_OUTPUTS = {
    "cell_means": "The expected increment in every cell, past and future.",
    "cell_errors": "The prediction error of each future increment.",
    "payments": "Expected payments by future calendar period, with their prediction errors.",
    "reserve_covariance": "The covariance of the origins' reserves.",
    "payment_covariance": "The covariance of the payments in the future calendar periods.",
    "actual_expected": "Actual and expected sums of the fitted increments, by origin and by calendar period.",
}


@dataclass(frozen=True, eq=False)
class Forecasts:
    """`whole` is the distribution of the cells marked in `predicted`. The other future cells are zero."""

    fit: TrendFit
    triangle: Triangle
    predicted: Mask
    whole: LognormalCells

    @cached_property
    def cells(self) -> LognormalCells:
        """The `whole` cells on the basis in force: scaled to the earned parts' errors, and shifted to their means."""
        options, expected = self.fit.study.options, np.zeros(self.predicted.shape)
        expected[self.predicted] = self.whole.means
        part, origins = earned_part(self.triangle, options), np.nonzero(self.predicted)[0]
        if part.is_whole:
            return self.whole
        variances = self.whole.variances(origins, self.triangle.shape[0])
        whole = Fit("trend", self.triangle, options, Forecast(expected=expected, tail=self._tail, variances=variances))
        scaled = replace(
            self.whole, offset=self.whole.offset + np.log(error_multiples(whole, part)[origins]), shift=0.0
        )
        return replace(scaled, shift=scaled.means - on_basis(whole).expected[self.predicted])

    @property
    def tables(self) -> Builders:
        builders = (self._means, self._errors, self._payments, self._by_origin, self._by_period, self._actual_expected)
        return dict(zip(FORECAST_OUTPUTS, builders, strict=True))

    def residuals(self) -> Residuals:
        standardised = self.fit.standardised
        blank = np.where(np.isnan(standardised), np.nan, 0.0)
        return Residuals(self.triangle.incremental + blank, self.fit.grid(self._fitted) + blank, standardised)

    @cached_property
    def _fitted(self) -> Floats:
        return lognormal_cells(self.fit, self.fit.used).means

    @property
    def _tail(self) -> int:
        return self.predicted.shape[1] - self.triangle.shape[1]

    @property
    def _ages(self) -> list[Label]:
        return [*self.triangle.ages, *(f"Tail {k + 1}" for k in range(self._tail))]

    @property
    def _future(self) -> Mask:
        return self.triangle.future(self._tail)

    @cached_property
    def _period_grid(self) -> Ints:
        """From 0, as in the cash flows: what is already due falls in the first."""
        return np.maximum(self.triangle.calendar(self._tail) - self.triangle.valuation, 1) - 1

    @property
    def _periods(self) -> Ints:
        return self._period_grid[self.predicted]

    @property
    def _period_labels(self) -> range:
        return range(1, int(self._period_grid[self._future].max(initial=-1)) + 2)

    def _grid(self, cells: Mask, values: Floats) -> Table:
        grid = np.where(self._future, 0.0, np.nan)
        grid[cells] = values
        return grid_table(self.triangle.origins, self._ages, grid)

    def _means(self) -> Table:
        cells = predictable(self.fit, np.ones_like(self.predicted))
        means = lognormal_cells(self.fit, cells).means
        means[self.predicted[cells]] = self.cells.means
        return self._grid(cells, means)

    def _errors(self) -> Table:
        return self._grid(self.predicted, np.sqrt(self.cells.cell_variances))

    def _payments(self) -> Table:
        count = len(self._period_labels)
        means = with_total(np.bincount(self._periods, self.cells.means, count))
        errors = sum_errors(self.cells, self._periods, count)
        columns = [
            Column("period", [*self._period_labels, TOTAL], "label"),
            Column("payment", means),
            Column("se", errors),
            Column("cv", ratio(errors, np.abs(means)), "percent"),
        ]
        return Table(columns, total=True)

    def _by_origin(self) -> Table:
        origins = self.triangle.origins
        return grid_table(origins, origins, sum_covariance(self.cells, np.nonzero(self.predicted)[0], len(origins)))

    def _by_period(self) -> Table:
        labels = self._period_labels
        return grid_table(labels, labels, sum_covariance(self.cells, self._periods, len(labels)), corner="period")

    def _actual_expected(self) -> Table:
        used, directions = self.fit.used, self.fit.study.directions
        both = (directions.origin, directions.calendar)
        actual, expected = (
            np.concatenate([np.bincount(d.places[np.nonzero(used)], values, len(d.labels)) for d in both])
            for values in (self.triangle.incremental[used], self._fitted)
        )
        return Table(
            [
                Column("direction", [d.name for d in both for _ in d.labels], "label"),
                Column("period", [label for d in both for label in d.labels], "label"),
                Column("actual", actual),
                Column("expected", expected),
                Column("difference", actual - expected),
                Column("share_of_actual", ratio(actual - expected, actual), "percent"),
            ]
        )
