"""From a regression on increments to a Forecast: by the delta method (Taylor and McGuire 2016, 5.2) or a bootstrap."""

from collections import Counter
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.distributions import matched_factors
from reserving_udfs.models.forecast import Forecast, Sampler
from reserving_udfs.models.glm.cells import CellFit
from reserving_udfs.models.glm.specification import regression_tables
from reserving_udfs.models.parameters import PARAMETER_OUTPUTS

MOST_INFLATION = 2.0  # of the mean, by lognormal bias

GLM_OUTPUTS = PARAMETER_OUTPUTS | {"scales": "The scale at each age."}


def increment_forecast(fit: CellFit, exposure: Floats, method: str, process: str) -> Forecast:
    """Each future increment is its origin's exposure times its rate."""
    regression, design, origins = fit.regression, fit.future_design(), np.nonzero(fit.future)[0]
    family, size, scales = regression.family, exposure[origins], fit.future_scales
    means = size * fit.rates(design @ regression.coefficients[:, None])[:, 0]
    slopes = means if family.link == "log" else size * (fit.live * fit.growth)[fit.future]

    spread = (design @ regression.covariance * design).sum(axis=1)[:, None]
    is_lognormal = family.link == "log" and method != "semiparametric"
    inflation = ratio(means @ np.exp(np.minimum(spread[:, 0] / 2, 50)), means.sum(), 1) if is_lognormal else 1
    is_matched = method == "delta" and inflation > MOST_INFLATION

    def sample(rng: np.random.Generator, count: int, tally: Counter[str]) -> Floats:
        if is_matched:
            shifts = design @ (
                regression.draw_coefficients(rng, count, tally, method) - regression.coefficients[:, None]
            )
            drawn = means[:, None] * matched_factors(shifts, spread)
        else:
            drawn = size[:, None] * fit.draw_rates(design, rng, count, tally, method)
        return family.draw(rng, drawn, scales[:, None], process).T

    variances = delta_variances(
        fit.future, slopes[:, None] * design, regression.covariance, scales * family.variance(means) * (means != 0)
    )
    forecast = cell_forecast(fit, means, sample, variances)
    if inflation > 1.1:
        matched = "normal draws of them would explode. Each cell is drawn with its fitted mean and delta-method error."
        text = matched if is_matched else "the draws, and so the percentiles, run over 10% high."
        note = Note(f"Some parameters are so uncertain that {text}", scope="range" if method == "delta" else "all")
        forecast = replace(forecast, notes=[*forecast.notes, note])
    return _by_method(forecast, method, means)


def link_ratio_forecast(fit: CellFit, method: str, process: str) -> Forecast:
    """The ODP Mack model (3.3.1): each future increment is its rate times the cumulative amount before it."""
    regression, design, (origins, ages) = fit.regression, fit.future_design(), np.nonzero(fit.future)
    family, scales = regression.family, fit.future_scales
    steps = [np.flatnonzero(ages == age) for age in np.unique(ages)]

    def develop(rates: Floats, rng: np.random.Generator | None = None) -> Floats:
        amounts, increments = np.tile(fit.triangle.latest[:, None], rates.shape[1]), np.empty_like(rates)
        for cells in steps:
            means = amounts[origins[cells]] * rates[cells]
            increments[cells] = family.draw(rng, means, scales[cells, None], process) if rng else means
            amounts[origins[cells]] += increments[cells]
        return increments

    def sample(rng: np.random.Generator, count: int, tally: Counter[str]) -> Floats:
        return develop(fit.draw_rates(design, rng, count, tally, method), rng).T

    rates = fit.rates(design @ regression.coefficients[:, None])[:, 0]
    if np.bincount(origins, np.log1p(np.abs(rates))).max(initial=0) > 100:
        raise ReservingError("The link ratios compound without bound. Use fewer terms.")
    means, factors = develop(rates[:, None])[:, 0], np.ones(fit.future.shape)
    factors[fit.future] += rates
    onward = factors[:, ::-1].cumprod(axis=1)[:, ::-1]
    later = np.column_stack([onward[:, 1:], np.ones(len(factors))])[fit.future]  # what carries a cell to ultimate
    before = (fit.triangle.latest[:, None] * ratio(factors.cumprod(axis=1), factors, 0))[fit.future]
    slopes = before * later * (rates if family.link == "log" else (fit.live * fit.growth)[fit.future])
    variances = delta_variances(
        fit.future,
        slopes[:, None] * design,
        regression.covariance,
        scales * family.variance(means) * (means != 0) * later**2,
    )
    return _by_method(cell_forecast(fit, means, sample, variances), method, means)


def cell_forecast(fit: CellFit, means: Floats, sample: Sampler, variances: dict[str, Floats] | None) -> Forecast:
    triangle = fit.triangle
    expected: Floats = np.zeros(fit.future.shape)
    expected[fit.future] = means
    m, notes = triangle.shape[1], list(fit.notes)
    if fit.regression.family.needs_positive_means and (triangle.latest >= 0).all() and (means < 0).any():
        notes.append(Note(f"{(means < 0).sum()} forecast increments are negative. Consider link=log."))
    if expected.shape[1] > m and expected[-1, -1] >= expected[-1, -2] > 0:
        notes.append(Note("The age curve does not fall in the tail, so the tail depends on where it is cut off."))
    scales = Table([Column("age", triangle.ages, "label"), Column("scale", fit.scales[:m], "number")])
    return Forecast(
        expected=expected,
        tail=expected.shape[1] - m,
        variances=variances,
        sample=sample,
        residuals=fit.residuals,
        statistics=fit.regression.statistics(),
        tables={**regression_tables(fit.regression), "scales": lambda: scales},
        notes=notes,
        likelihood=fit.regression.likelihood(),
        detail=fit,
    )


def delta_variances(future: Mask, gradients: Floats, covariance: Floats, process: Floats) -> dict[str, Floats]:
    """From each future cell's share of its origin's gradient and process variance."""
    origins, n = np.nonzero(future)[0], len(future)
    gradient = np.zeros((n + 1, gradients.shape[1]))
    np.add.at(gradient, origins, gradients)
    gradient[n] = gradient.sum(axis=0)
    return {
        "process": np.append(np.bincount(origins, process, n), process.sum()),
        "parameter": (gradient @ covariance * gradient).sum(axis=1),
    }


def _by_method(forecast: Forecast, method: str, means: Floats) -> Forecast:
    """A bootstrap takes the reserves and their errors from its draws."""
    if method == "delta":
        return forecast
    statistics = {**forecast.statistics, "point_estimate": float(means.sum())}
    return replace(forecast, expected=None, variances=None, point_estimate=float(means.sum()), statistics=statistics)
