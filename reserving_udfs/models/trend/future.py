"""From a fit to the lognormal distribution of any cells, under the assumption about the future calendar trend."""

import math
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.models.lognormal.moments import LognormalCells
from reserving_udfs.models.trend.fitting import TrendFit
from reserving_udfs.models.trend.layout import ZERO

_STRIP_VALUES = 2**20


@dataclass(frozen=True)
class FutureTrend:
    """The mean trend into each future period, the last carrying on, and one error that they all share.

    Unless it `is_stated`, it is the latest fitted trend, and keeps its correlation with the other parameters.
    """

    means: tuple[float, ...]
    se: float
    is_stated: bool

    def steps(self, count: int) -> Floats:
        return np.array(self.means)[np.minimum(np.arange(count), len(self.means) - 1)]


def future_trend(fit: TrendFit) -> FutureTrend:
    layout, options = fit.layout, fit.study.options
    latest = layout.widen(layout.calendar, layout.calendar.indicators[-1:])
    mean, se = (float(figure.sum()) for figure in fit.regression.estimates(latest))
    if options["future_trend"] is None and options["future_trend_se"] is None:
        return FutureTrend((mean,), se, False)
    return FutureTrend(options["future_trend"] or (mean,), options["future_trend_se"] or 0.0, True)


def predictable(fit: TrendFit, cells: Mask) -> Mask:
    """The cells whose means the fit determines."""
    known = np.zeros_like(cells)
    known[cells] = fit.regression.predicts(_design(fit, cells, fit.study.options["future_trend"] is not None))
    return known


def _design(fit: TrendFit, cells: Mask, stops: bool) -> Floats:
    """The cells' rows over the fitted parameters. With `stops`, the calendar trends end at the valuation."""
    rows, columns = np.nonzero(cells)
    places = [direction.places[rows, columns] for direction in fit.study.directions.all]
    if stops:
        places[2] = np.minimum(places[2], fit.study.directions.calendar.slots)
    return fit.layout.design_at(places)


def lognormal_cells(fit: TrendFit, cells: Mask) -> LognormalCells:
    """The marked cells, past or future, in row-major order."""
    rows, columns = np.nonzero(cells)
    trend, calendar = future_trend(fit), fit.study.directions.calendar
    design, mean, covariance = (
        _design(fit, cells, trend.is_stated),
        fit.regression.coefficients,
        fit.regression.covariance,
    )
    offset = fit.study.logs.offset[rows]
    if trend.is_stated:
        ahead = np.maximum(calendar.places[rows, columns] - calendar.slots, 0)
        offset = offset + np.append(0.0, trend.steps(int(ahead.max(initial=0))).cumsum())[ahead]
        design, mean, covariance = np.column_stack([design, ahead]), np.append(mean, 0.0), np.pad(covariance, (0, 1))
        covariance[-1, -1] = trend.se**2
    found = LognormalCells(design, mean, covariance, fit.process_variances[rows, columns], offset, fit.study.logs.shift)
    if fit.study.options["estimator"] == "mean":
        return found
    fitted = design[:, : fit.layout.count]  # the error of a stated trend is no bias
    return replace(found, offset=offset - np.einsum("ap,ap->a", fitted @ fit.regression.covariance, fitted))


def sum_errors(cells: LognormalCells, groups: Ints, count: int) -> Floats:
    """The prediction error of each group's sum, and then of the total."""
    return np.sqrt(np.maximum(np.sum(list(cells.variances(groups, count).values()), axis=0), 0))


def sum_covariance(cells: LognormalCells, groups: Ints, count: int) -> Floats:
    """The covariance of the groups' sums, a strip of cells at a time."""
    means = cells.means + cells.shift
    adder = (groups[:, None] == np.arange(count)) * means[:, None]
    process = means**2 * np.exp(cells.log_parameter_variances) * np.expm1(cells.process)
    covariance = np.diag(np.bincount(groups, process, count)).astype(float)
    step = max(_STRIP_VALUES // max(len(groups), 1), 1)
    for start in range(0, len(groups), step):
        strip = slice(start, start + step)
        covariance += adder[strip].T @ (np.expm1(cells.design[strip] @ cells.covariance @ cells.design.T) @ adder)
    return covariance


def future_notes(fit: TrendFit) -> list[Note]:
    trend, blocks, months = future_trend(fit), fit.layout.calendar, fit.study.directions.calendar_months
    step = {12: "year", 6: "half-year", 3: "quarter", 1: "month"}.get(months, f"step of {months} months")
    if math.isnan(trend.means[-1]):  # no forecast can have needed it
        return []
    yearly = math.expm1(min(trend.means[-1] * 12 / months, 50))
    size = f"{trend.means[-1]:.4f} a {step} on the log scale ({yearly:.1%} a year)"
    if trend.is_stated:
        verb = "ends at" if len(trend.means) > 1 else "is"
        notes = [f"The future calendar trend {verb} {size}, with error {trend.se:.4g}."]
        if fit.study.options["future_trend_se"] is None:
            notes.append("It is taken as certain: set future_trend_se to allow for its error.")
        if not blocks.count:
            notes.append("No past calendar trend is fitted, so it comes on top of the inflation in the other trends.")
        return [Note(" ".join(notes))]
    if not blocks.count:
        return []
    span, parameter = blocks.runs[-1]
    latest = f"The calendar trend of {blocks.direction.describe(span)}"
    if parameter == ZERO:
        return [Note(f"{latest}, zero, is carried into the future with no error. Set future_trend_se to give it one.")]
    thin = " It rests on one step." if blocks.parameters.count(parameter) == 1 else ""
    carried = f"{latest}, {size} with error {trend.se:.4f}, is carried into the future."
    return [Note(f"{carried}{thin} Set future_trend to assume another.")]
