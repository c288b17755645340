"""The tables of a reserve's distribution: percentiles, a histogram and a fan."""

import numpy as np

from reserving_udfs.analysis.output import Output
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.sampling.distributions import FAN_LEVELS, percent_label

HISTOGRAM_BINS = 30


def quantiles(fit: Fit) -> Table:
    levels = np.array(fit.options["percentiles"])
    values, tvar = fit.quantiles(levels)
    return Table([Column("percentile", levels, "percent"), Column("reserve", values), Column("tvar", tvar)])


def origin_quantiles(fit: Fit) -> Table:
    levels = np.array(fit.options["percentiles"])
    origins = (*range(fit.triangle.shape[0]), None)
    values = np.array([fit.quantiles(levels, origin)[0] for origin in origins])
    columns = [Column(percent_label(level), values[:, k]) for k, level in enumerate(levels)]
    if fit.forecast.distribution is not None:
        columns.append(Column("distribution", [fit.law(origin) or "draws" for origin in origins], "text"))
    return Table([Column("origin", [*fit.triangle.origins, TOTAL], "label"), *columns], total=True)


def distribution(fit: Fit) -> Table:
    total = fit.draws.total
    low, high = np.quantile(total, [0.001, 0.999])
    # If every draw is the same, the bins span 1% to either side of it.
    margin = 0.0 if high - low > 1e-9 * abs(high) else max(abs(high), 1.0) / 100
    counts, edges = np.histogram(total, np.linspace(low - margin, high + margin, HISTOGRAM_BINS + 1))
    columns = [
        Column("reserve", (edges[:-1] + edges[1:]) / 2),
        Column("probability", counts / len(total), "percent"),
        Column("cumulative", np.searchsorted(np.sort(total), edges[1:], side="right") / len(total), "percent"),
    ]
    title = "Distribution of the total reserve"
    return Table(columns, charts=[Chart("column", title, "reserve", ("probability",), "Reserve", "Share of draws")])


def fan(fit: Fit) -> Table:
    """The total to date by calendar period, then percentiles of its path to ultimate."""
    triangle = fit.triangle
    latest, calendar = triangle.latest.sum(), triangle.calendar()
    known = ~np.isnan(triangle.incremental)
    past = np.bincount(calendar[known], triangle.incremental[known], triangle.valuation + 1)
    unplaced = triangle.known & ~known  # the history before such a cell cannot be dated
    first = int(calendar[unplaced].max(initial=calendar.min()))
    actual = (latest - (past.sum() - past.cumsum()))[first:]
    paths = latest + np.quantile(fit.draws.by_period.cumsum(axis=1), FAN_LEVELS, axis=0)
    before, after = [None] * (len(actual) - 1), [None] * paths.shape[1]
    names = tuple(map(percent_label, FAN_LEVELS))
    columns = [
        Column("period", range(1 - len(actual), len(after) + 1), "label"),
        Column("actual", [*actual, *after]),
        *(Column(name, [*before, latest, *path]) for name, path in zip(names, paths, strict=True)),
    ]
    axis = "Periods after the valuation date"
    chart = Chart("fan", "Development of all origins", "period", names, axis, "Cumulative amount", points=("actual",))
    return Table(columns, charts=[chart])


OUTPUTS = (
    Output("quantiles", "Percentiles of the total reserve, with the mean beyond each (TVaR).", quantiles, "sample"),
    Output("origin_quantiles", "Percentiles of each origin's reserve.", origin_quantiles, "sample"),
    Output("distribution", "A histogram of the central 99.8% of the total reserve's draws.", distribution, "sample"),
    Output("fan", "The total to date by calendar period, then percentiles of its future path.", fan, "sample"),
)
