"""From a regression on increments to a Forecast: by the delta method (Taylor and McGuire 2016, 5.2) or a bootstrap."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.design.matrix import NO_FORECAST
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.glm.bootstrap import (
    parametric_bootstrap,
    runaway_factors,
    runaway_limit,
    semiparametric_bootstrap,
)
from reserving_udfs.models.glm.cells import CellFit
from reserving_udfs.models.glm.plots import PLOT_OUTPUTS, poisson_plot, predictors
from reserving_udfs.models.glm.soundness import undetermined_notes
from reserving_udfs.models.glm.specification import REGRESSION_OUTPUTS, regression_tables
from reserving_udfs.models.sampling.delta import Delta

NEGATIVE_FORECAST = "negative_forecast"  # the code of the note that says so
_MOST_LOG_GROWTH = 100  # of an origin, by all its link ratios together
_NO_LIMIT = "In glm, method=delta needs no limit"  # the model `bootstrap` has these draws too, but not that method

GLM_OUTPUTS = REGRESSION_OUTPUTS | {"scales": "The scale at each age."} | PLOT_OUTPUTS


def increment_delta(fit: CellFit, size: Floats) -> Delta:
    """Each future increment is its `size` times its rate."""
    design, family = fit.future_design(), fit.regression.family
    rates, gradients = _rates(fit, design)
    means, loadings = size * rates, size[:, None] * gradients @ fit.regression.root
    process = fit.future_scales * family.variance(means) * (means != 0)
    return Delta(fit.future, means, process, {"parameter": loadings}, family.needs_positive_means)


def increment_forecast(fit: CellFit, exposure: Floats) -> Forecast:
    size = exposure[np.nonzero(fit.future)[0]]
    delta = increment_delta(fit, size)

    def process(rng: np.random.Generator, factors: Floats) -> Floats:
        return fit.noise(rng, delta.means[:, None] * factors[delta.origins], delta.means)

    def increments(rng: np.random.Generator | None, rates: Floats) -> Floats:
        means = size[:, None] * rates
        return fit.noise(rng, means) if rng else means

    return _by_method(fit, delta.forecast(process), increments, runaway_limit(delta))


def link_ratio_forecast(fit: CellFit) -> Forecast:
    """The ODP Mack model (3.3.1): each future increment is its rate times the cumulative amount before it."""
    design, (origins, ages), latest = fit.future_design(), np.nonzero(fit.future), fit.triangle.latest[:, None]
    family, steps = fit.regression.family, [np.flatnonzero(ages == age) for age in np.unique(ages)]

    def develop(
        start: Floats, rates: Floats, rng: np.random.Generator | None = None, fitted: Floats | None = None
    ) -> Floats:
        amounts = start * np.ones(rates.shape[1])
        increments = np.empty((len(rates), amounts.shape[1]))
        for cells in steps:
            means, base = amounts[origins[cells]] * rates[cells], None if fitted is None else fitted[cells]
            increments[cells] = fit.noise(rng, means, base, cells) if rng else means
            amounts[origins[cells]] += increments[cells]
        return increments

    rates, gradients = _rates(fit, design)
    if np.bincount(origins, np.log1p(np.abs(rates))).max(initial=0) > _MOST_LOG_GROWTH:
        raise ReservingError("The link ratios compound without bound.", code=NO_FORECAST)
    means, factors = develop(latest, rates[:, None])[:, 0], np.ones(fit.future.shape)
    factors[fit.future] += rates
    onward = factors[:, ::-1].cumprod(axis=1)[:, ::-1]
    later = np.column_stack([onward[:, 1:], np.ones(len(factors))])[fit.future]  # what carries a cell to ultimate
    before = (latest * ratio(factors.cumprod(axis=1), factors, 0))[fit.future]
    loadings, carried = before[:, None] * gradients @ fit.regression.root, np.zeros((len(latest), design.shape[1]))
    for cells in steps:
        loadings[cells] += rates[cells, None] * carried[origins[cells]]
        carried[origins[cells]] += loadings[cells]
    process = fit.future_scales * family.variance(means) * (means != 0) * later**2
    delta = Delta(fit.future, means, process, {"parameter": loadings}, family.needs_positive_means)
    forecast = delta.forecast(lambda rng, moved: develop(latest * moved, rates[:, None], rng, means))
    return _by_method(fit, forecast, lambda rng, drawn: develop(latest, drawn, rng), runaway_limit(delta))


def cell_forecast(fit: CellFit, forecast: Forecast) -> Forecast:
    """The forecast with the regression's statistics, tables and notes."""
    triangle, regression, expected = fit.triangle, fit.regression, forecast.expected
    assert expected is not None
    m, notes = triangle.shape[1], list(fit.notes)
    if regression.family.needs_positive_means and (triangle.latest >= 0).all() and (expected < 0).any():
        notes.append(Note(f"{(expected < 0).sum()} forecast increments are negative.", code=NEGATIVE_FORECAST))
    if expected.shape[1] > m and expected[-1, -1] >= expected[-1, -2] > 0:
        notes.append(Note("The age curve does not fall in the tail, so the tail depends on where it is cut off."))
    tables = {
        **regression_tables(regression, fit.options),
        "scales": lambda: Table([Column("age", triangle.ages, "label"), Column("scale", fit.scales[:m], "number")]),
        "predictors": lambda: predictors(triangle, fit.residuals(), expected),
    }
    if regression.family.power == 1:
        scales = fit.grid(regression.scale / regression.data.weights)
        tables["poisson_plot"] = lambda: poisson_plot(triangle, fit.residuals(), scales)
    return replace(
        forecast,
        tail=expected.shape[1] - m,
        residuals=fit.residuals,
        statistics=regression.statistics(),
        tables=tables,
        notes=notes,
        likelihood=replace(regression.likelihood(), comparable=fit.comparable_criteria),
        detail=fit,
    )


def _rates(fit: CellFit, design: Floats) -> tuple[Floats, Floats]:
    """Each future cell's rate, and its derivatives by the coefficients."""
    rates = fit.rates(design @ fit.regression.coefficients[:, None])[:, 0]
    slopes = rates if fit.regression.family.link == "log" else (fit.live * fit.growth)[fit.future]
    return rates, slopes[:, None] * design


def _by_method(
    fit: CellFit, delta: Forecast, increments: Callable[[np.random.Generator | None, Floats], Floats], limit: float
) -> Forecast:
    """A bootstrap takes the reserves and their errors from its draws. `increments(rng, rates)` turns drawn rates into
    drawn increments, both future cells by draws. Without `rng` it gives their means. No refit may forecast more than
    the `limit`."""
    assert delta.expected is not None and delta.variances is not None
    forecast = cell_forecast(fit, delta)
    if fit.options["formula"]:
        doubts = undetermined_notes(float(delta.expected[fit.future].sum()), float(delta.variances["parameter"][-1]))
        forecast = replace(forecast, notes=[*forecast.notes, *doubts])
    if fit.options["method"] == "delta":
        return forecast
    design, means = fit.future_design(), np.asarray(delta.expected)[fit.future]
    if fit.options["method"] == "parametric":
        bootstrap = parametric_bootstrap(fit.regression, design, means)
    else:
        bootstrap = semiparametric_bootstrap(fit.regression)

    def sample(rng: np.random.Generator, count: int, tally: Counter[str]) -> Floats:
        rates = fit.rates(design @ bootstrap.draw(rng, count, tally))
        amounts = increments(rng, rates)
        if bootstrap.refits:
            amounts = amounts * runaway_factors(increments(None, rates).sum(axis=0), limit, _NO_LIMIT, tally)
        return amounts.T

    point = float(means.sum())
    statistics = {**forecast.statistics, "point_estimate": point}
    drawn = replace(forecast, expected=None, variances=None, covariances=None, sample=sample)
    return replace(drawn, point_estimate=point, statistics=statistics, notes=[*forecast.notes, *bootstrap.notes])
