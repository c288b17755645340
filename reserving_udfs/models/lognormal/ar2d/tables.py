"""The autoregression's tests of its residuals, and its forecast intervals."""

from collections.abc import Iterator

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.cells import Label
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import TOTAL, Chart, Column, Format, Table, with_total
from reserving_udfs.models.forecast import Residuals
from reserving_udfs.models.lognormal.ar2d.autoregression import Autoregression
from reserving_udfs.models.lognormal.ar2d.recursion import CellForecast
from reserving_udfs.models.lognormal.logs import LogIncrements
from reserving_udfs.triangles.triangle import Triangle

_CORRELATION_COLUMNS: dict[str, Format] = {
    "along": "text",
    "series": "label",
    "lag": "count",
    "cells": "count",
    "autocorrelation": "factor",
    "partial": "factor",
    "limit": "factor",
    "q": "number",
    "p_value": "factor",
    "centred": "factor",
}


def age_labels(triangle: Triangle, count: int) -> list[Label]:
    """The ages, followed by tail periods up to `count` columns."""
    return [*triangle.ages, *(f"tail {k + 1}" for k in range(count - triangle.shape[1]))]


def residuals(fit: Autoregression, logs: LogIncrements) -> Residuals:
    spare = 1 - fit.leverages
    standardised = fit.errors / np.sqrt(np.where((spare > 1e-9) & (fit.sigma2 > 1e-20), fit.sigma2 * spare, np.nan))
    fitted, standardised = (
        fit.grid.spread(values, np.nan)[:, : logs.triangle.shape[1]] for values in (fit.fitted, standardised)
    )
    means = logs.amounts(fitted + fit.sigma2 / 2 if fit.grid.is_log else fitted)
    return Residuals(logs.triangle.incremental, means, standardised, standardised)


def autocorrelations(fit: Autoregression, triangle: Triangle, most_lags: int, pooled: bool) -> Table:
    """The residuals' autocorrelations along each origin's ages and along each age's origins.

    With `pooled`, all the origins are taken together, and so are all the ages.
    """
    grid = fit.grid
    origins = [triangle.origins[i] for i in np.flatnonzero(grid.origins)]
    ages = [age for age, kept in zip(age_labels(triangle, len(grid.ages)), grid.ages, strict=True) if kept]
    rows = []
    for along, labels, errors in (("ages", origins, fit.errors), ("origins", ages, fit.errors.T)):
        series = [("All", errors)] if pooled else zip(labels, errors[:, None], strict=True)
        rows += [(along, label, *row) for label, values in series for row in _correlations(values, most_lags)]
    if not rows:
        raise ReservingError("No run of residuals is long enough for an autocorrelation.")
    columns = zip(_CORRELATION_COLUMNS.items(), zip(*rows, strict=True), strict=True)
    return Table([Column(name, values, format) for (name, format), values in columns])


def _correlations(errors: Floats, most_lags: int) -> Iterator[tuple[float, ...]]:
    """Kim's (5-6) to (5-12), summed over the rows of `errors`. A pair with a gap counts for nothing.

    Last comes the autocorrelation about each row's own mean, which is what his Table 3 holds at lag 1.
    """
    from scipy.special import chdtrc

    known, values = ~np.isnan(errors), np.nan_to_num(errors)
    count, energy = int(known.sum()), np.sum(values**2)
    centred = known * (values - ratio(values.sum(axis=1), known.sum(axis=1), 0)[:, None])
    found, weights, q = np.zeros(0), np.zeros(0), 0.0
    for lag in range(1, most_lags + 1):
        pairs = np.sum(known[:, lag:] & known[:, :-lag])
        if pairs < 2 or energy < 1e-20:
            return
        correlation = np.sum(values[:, lag:] * values[:, :-lag]) / energy
        partial = float((correlation - weights @ found[::-1]) / (1 - weights @ found))
        found, weights = np.append(found, correlation), np.append(weights - partial * weights[::-1], partial)
        q += count * (count + 2) * correlation**2 / pairs
        about_mean = float(ratio(np.sum(centred[:, lag:] * centred[:, :-lag]), np.sum(centred**2)))
        yield lag, count, correlation, partial, 1.96 / np.sqrt(count), q, chdtrc(lag, q), about_mean


def intervals(fit: Autoregression, triangle: Triangle, projection: CellForecast, confidence: float) -> Table:
    rows, columns = np.nonzero(fit.grid.spread(fit.grid.future, False))
    ages = age_labels(triangle, len(fit.grid.ages))
    lower, median, upper = _limits(projection, confidence)
    return Table(
        [
            Column("origin", [triangle.origins[i] for i in rows], "label"),
            Column("age", [ages[j] for j in columns], "label"),
            Column("forecast", projection.means),
            Column("median", median),
            Column("lower", lower),
            Column("upper", upper),
            Column("log_se", np.sqrt(projection.spreads) * (1 if fit.grid.is_log else np.nan), "factor"),
        ]
    )


def next_origin(fit: Autoregression, triangle: Triangle, projection: CellForecast, confidence: float) -> Table:
    """The forecast of the origin after the last, whose cells come last in `projection`."""
    ages = age_labels(triangle, len(fit.grid.ages))
    ages = [ages[j] for j in np.flatnonzero(fit.grid.ages)]
    is_next = np.arange(len(projection.centres)) >= len(projection.centres) - len(ages)
    limits = projection.total_at(is_next, np.array([1 - confidence, confidence]))
    lower, _, upper = _limits(projection, confidence)[:, is_next]
    columns = [
        Column("age", [*ages, TOTAL], "label"),
        Column("forecast", with_total(projection.means[is_next])),
        Column("se", projection.errors(is_next)),
        Column("lower", [*lower, limits[0]]),
        Column("upper", [*upper, limits[1]]),
    ]
    chart = Chart("line", "The next origin's increments", "age", ("lower", "forecast", "upper"), "Age", "Amount")
    return Table(columns, total=True, charts=[chart])


def _limits(projection: CellForecast, confidence: float) -> Floats:
    """Each cell's lower limit, median and upper limit."""
    from scipy.special import ndtri

    return projection.at(ndtri([1 - confidence, 0.5, confidence]))
