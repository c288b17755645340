"""Validation and stability: the same layout fitted without the latest diagonals (Zehnwirth 1994, 9.6)."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import CELL_TEXT_LIMIT, Builders
from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import TOTAL, Chart, Column, Format, Table, statistics_table, with_total
from reserving_udfs.models.trend.checks import normality
from reserving_udfs.models.trend.credibility import with_priors
from reserving_udfs.models.trend.fitting import TrendFit, fit_layout
from reserving_udfs.models.trend.future import future_trend, lognormal_cells, predictable, sum_errors
from reserving_udfs.models.trend.layout import ZERO, Blocks

USUAL_DIAGONALS = 3

VALIDATION_OUTPUTS = {
    "validation": "Each increment of the latest diagonals beside its prediction from a fit without them.",
    "validation_totals": "The same by calendar period, with the prediction error of each total.",
    "validation_tests": "The mean, spread and normality of the prediction errors.",
    "stability": "The reserve on the full basis, and the future trend, as the latest diagonals are left out in turn.",
    "parameter_stability": "Each parameter and its standard error as the latest diagonals are left out one by one.",
}

_STABILITY: dict[str, Format] = {
    "reserve": "amount",
    "se": "amount",
    "movement": "amount",
    "movement_in_se": "factor",
    "share_compared": "percent",
    "future_trend": "factor",
}


@dataclass(frozen=True, eq=False)
class Validation:
    """`cells` are those offered to `fit`, outliers among them, and `future` are those of the reserve."""

    fit: TrendFit
    cells: Mask
    future: Mask
    _refits: dict[int, TrendFit] = field(default_factory=dict)

    @property
    def tables(self) -> Builders:
        builders = (
            self._cells_table,
            self._totals_table,
            self._tests_table,
            self._stability_table,
            self._parameters_table,
        )
        return dict(zip(VALIDATION_OUTPUTS, builders, strict=True))

    @cached_property
    def _diagonals(self) -> int:
        asked = self.fit.study.options["validate"]
        return int(asked or min(USUAL_DIAGONALS, max(self.fit.study.directions.calendar.slots // 3, 1)))

    @cached_property
    def _back(self) -> Ints:
        """How many diagonals lie after each cell."""
        calendar = self.fit.study.directions.calendar
        return calendar.slots - calendar.places[:, : self.cells.shape[1]]

    def _refit(self, left_out: int) -> TrendFit:
        if not left_out:
            return self.fit
        if left_out not in self._refits:
            layout = self.fit.layout
            layout = replace(layout, calendar=_as_known(layout.calendar, left_out))
            try:
                refit = fit_layout(self.fit.study, layout, self.cells & (self._back >= left_out))
                self._refits[left_out] = with_priors(refit, self.fit.priors)
            except ReservingError as error:
                raise ReservingError(f"Without the last {left_out} diagonals: {error}") from None
        return self._refits[left_out]

    @cached_property
    def held_out(self) -> tuple[TrendFit, Mask]:
        """The fit without the latest diagonals, and the cells on them that it can predict."""
        refit = self._refit(self._diagonals)
        return refit, predictable(refit, self.cells & (self._back < self._diagonals))

    def _cells_table(self) -> Table:
        refit, predicted = self.held_out
        triangle, calendar = refit.study.logs.triangle, refit.study.directions.calendar
        held, cells = self.cells & (self._back < self._diagonals), lognormal_cells(refit, predicted)
        rows, columns = np.nonzero(held)
        figures = np.full((4, len(rows)), np.nan)
        figures[:, predicted[held]] = cells.means, np.sqrt(cells.cell_variances), *prediction_errors(refit, predicted)
        remarks = [None if known else "The earlier diagonals cannot predict it" for known in predicted[held]]
        chart = Chart("scatter", "Prediction errors", "diagonal", ("residual",), "Diagonals ahead", "Standardised")
        return Table(
            [
                Column("origin", [triangle.origins[i] for i in rows], "label"),
                Column("age", [triangle.ages[j] for j in columns], "label"),
                Column("calendar", [calendar.labels[t] for t in calendar.places[rows, columns]], "label"),
                Column("actual", triangle.incremental[held]),
                Column("predicted", figures[0]),
                Column("se", figures[1]),
                Column("log_error", figures[2], "factor"),
                Column("residual", figures[3], "factor"),
                Column("diagonal", self._diagonals - self._back[held], "count"),
                Column("note", remarks, "text"),
            ],
            charts=[chart],
        )

    def _totals_table(self) -> Table:
        count = self._diagonals
        refit, predicted = self.held_out
        cells, groups = lognormal_cells(refit, predicted), count - 1 - self._back[predicted]
        increments = refit.study.logs.triangle.incremental[predicted]
        actual, expected = (np.array(with_total(np.bincount(groups, x, count))) for x in (increments, cells.means))
        se = sum_errors(cells, groups, count)
        chart = Chart("column", "Validation", "calendar", ("actual", "predicted"), "Calendar period", "Amount")
        return Table(
            [
                Column("calendar", [*refit.study.directions.calendar.labels[-count:], TOTAL], "label"),
                Column("actual", actual),
                Column("predicted", expected),
                Column("se", se),
                Column("difference", actual - expected),
                Column("difference_in_se", ratio(actual - expected, se), "factor"),
                Column("cells", with_total(np.bincount(groups, minlength=count)), "count"),
            ],
            total=True,
            charts=[chart],
        )

    def _tests_table(self) -> Table:
        errors, residuals = prediction_errors(*self.held_out)
        (r_squared, p_value), plain = normality(residuals), normality(errors)
        return statistics_table(
            {
                "cells": len(residuals),
                "mean_residual": float(ratio(residuals.sum(), len(residuals))),
                "root_mean_square": float(np.sqrt(ratio(residuals @ residuals, len(residuals)))),
                "normality_r_squared": r_squared,
                "normality_p_value": p_value,
                "log_error_r_squared": plain[0],
                "log_error_p_value": plain[1],
            }
        )

    def _stability_table(self) -> Table:
        rows: list[dict[str, float]] = []
        remarks: list[str | None] = []
        for left_out in range(self._diagonals + 1):
            try:
                rows.append(self._stability(left_out))
                partial = rows[-1]["share_compared"] < 1 - 1e-12
                remarks.append("Only the future cells that this fit can predict are compared" if partial else None)
            except ReservingError as error:
                rows.append({})
                remarks.append(str(error)[:CELL_TEXT_LIMIT])
        figures = [Column(name, [row.get(name) for row in rows], kind) for name, kind in _STABILITY.items()]
        chart = Chart("column", "Movement of the reserve", "fitted_to", ("movement",), "Last period fitted", "Amount")
        left = Column("left_out", range(len(rows)), "count")
        columns = [left, Column("fitted_to", self._last_labels, "label"), *figures, Column("note", remarks, "text")]
        return Table(columns, charts=[chart])

    def _stability(self, left_out: int) -> dict[str, float]:
        refit = self._refit(left_out)
        compared = predictable(refit, self.future)
        cells, trend = lognormal_cells(refit, compared), future_trend(refit)
        reserve, se = cells.means.sum(), sum_errors(cells, np.zeros(compared.sum(), dtype=int), 1)[-1]
        full = self._means[compared[self.future]].sum()
        share = ratio(full, self._means.sum(), 1.0)
        figures = (reserve, se, reserve - full, ratio(reserve - full, se), share, trend.means[-1])
        return dict(zip(_STABILITY, map(float, figures), strict=True))

    def _parameters_table(self) -> Table:
        layout = self.fit.layout
        columns = [Column("parameter", layout.names, "label")]
        for left_out, label in enumerate(self._last_labels):
            refit = self._refit(left_out)
            # Calendar parameters are numbered in order of time, so those that the refit lacks are the last ones.
            count, figures = refit.layout.count, np.full((2, layout.count), np.nan)
            figures[:, :count] = refit.regression.estimates(np.eye(count))
            names = (f"{word} to {label_text(label)}" for word in ("Estimate", "SE"))
            columns += [Column(name, values, "factor") for name, values in zip(names, figures, strict=True)]
        return Table(columns)

    @cached_property
    def _means(self) -> Floats:
        return lognormal_cells(self.fit, self.future).means

    @property
    def _last_labels(self) -> tuple[Label, ...]:
        return self.fit.study.directions.calendar.labels[::-1][: self._diagonals + 1]


def _as_known(blocks: Blocks, left_out: int) -> Blocks:
    """The calendar blocks without the last diagonals. A trend that starts in those gives way to the one before."""
    seen = blocks.parameters[:-left_out] or (ZERO,)
    return Blocks.from_keys(blocks.direction, [k if k in seen or k == ZERO else seen[-1] for k in blocks.parameters])


def prediction_errors(fit: TrendFit, cells: Mask) -> tuple[Floats, Floats]:
    """The prediction errors of known cells on the log scale, plain and over their standard deviations."""
    predicted = lognormal_cells(fit, cells)
    errors = fit.study.logs.values[cells] + predicted.offset - predicted.log_means
    return errors, ratio(errors, np.sqrt(predicted.log_parameter_variances + predicted.process))
