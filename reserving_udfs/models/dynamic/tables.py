"""The trend model's own tables."""

from collections.abc import Mapping

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio, standard_errors
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table
from reserving_udfs.models.dynamic.estimation import DynamicFit
from reserving_udfs.models.dynamic.projection import TrendProjection

OUTPUTS = {
    "trends": "The calendar trend into each period: raw, smoothed, adjusted at the end, and forecast with a 90% range.",
    "variance_split": "The variance of the total reserve by source: process, parameter and trend.",
    "parameters": "Origin levels, age trends and calendar trends on the log scale, with their standard errors.",
    "raw_covariance": "The covariance of the raw calendar trends, as RES_GWA takes it.",
    "breaks": "The significance of each break in the blocks, and of each that could be added. A filtered calendar "
    "trend is tested as one block.",
}

_Z_95 = 1.6448536269514722  # the standard normal's 95th percentile


def trends(smoothed: DynamicFit, raw: Floats, projection: TrendProjection) -> Table:
    """`smoothed` is the fit before any end-point adjustment."""
    fit = projection.fit
    calendar, forecast, spread = fit.structure.calendar, projection.trends, _Z_95 * projection.trend_se
    adjusted, is_adjusted = fit.parameters[calendar.part], fit is not smoothed
    before, after = np.full(len(raw), np.nan), np.full(len(forecast), np.nan)
    values = {
        "raw": (raw, after),
        "smoothed": (smoothed.parameters[calendar.part], after),
        "adjusted": (adjusted, after),
        "forecast": (before, forecast),
        "p5": (before, forecast - spread),
        "p95": (before, forecast + spread),
        "se": (standard_errors(fit.covariance)[calendar.part], projection.trend_se),
    }
    periods = fit.structure.periods[0] + 1 + np.arange(len(raw) + len(forecast))
    columns = [Column(name, np.concatenate(parts), "percent") for name, parts in values.items()]
    lines: tuple[str, ...] = ("smoothed", "forecast", "p5", "p95")
    if is_adjusted:
        lines += ("adjusted",)
    title = "Raw, smoothed and forecast calendar trends"
    chart = Chart("line", title, "calendar", lines, "Calendar period", "Trend a period", points=("raw",))
    return Table([Column("calendar", periods, "count"), *columns], charts=[chart])


def variance_split(variances: Mapping[str, Floats]) -> Table:
    parts = np.maximum([variance[-1] for variance in variances.values()], 0)
    parts = np.append(parts, parts.sum())
    columns = [
        Column("source", [*variances, TOTAL], "label"),
        Column("se", np.sqrt(parts)),
        Column("share", ratio(parts, parts[-1]), "percent"),
    ]
    chart = Chart("column", "Variance of the total reserve", "source", ("share",), "Source", "Share of variance")
    return Table(columns, total=True, charts=[chart])


def parameters(fit: DynamicFit) -> Table:
    directions = fit.structure.directions
    kinds = {"origin": "origin level", "age": "age trend", "calendar": "calendar trend"}
    columns = [
        Column("parameter", [kinds[d.name] for d in directions for _ in d.labels], "label"),
        Column("at", [label for d in directions for label in d.labels], "label"),
        Column("estimate", fit.parameters, "factor"),
        Column("se", standard_errors(fit.covariance), "factor"),
    ]
    return Table(columns)


def raw_covariance(fit: DynamicFit, covariance: Floats) -> Table:
    periods = fit.structure.calendar.labels
    return grid_table(periods, periods, covariance, "number", "calendar")
