"""The diagnostic tables and charts of Taylor and McGuire (2016, 6.3), and Venter's by diagonal and adjacent column."""

from functools import partial

import numpy as np

from reserving_udfs.analysis.diagnostics.points import DIRECTIONS, correlation, points_of
from reserving_udfs.analysis.output import Output
from reserving_udfs.analysis.standard import residual_table
from reserving_udfs.core.arrays import ratio
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.models.fit import Fit


def deviance_residuals(fit: Fit) -> Table:
    assert fit.forecast.residuals is not None
    found = fit.forecast.residuals()
    if found.deviance is None:
        return residual_table(fit, found, found.standardised, "Standardised")
    return residual_table(fit, found, found.deviance, "Deviance")


def by_direction(direction: str, fit: Fit) -> Table:
    points = points_of(fit)
    places = np.unique(points.places[direction])
    members = [points.places[direction] == place for place in places]
    actual, expected = (np.array([values[m].sum() for m in members]) for values in (points.actual, points.fitted))
    counts, spreads = np.array([m.sum() for m in members]), [points.normal[m & points.free] for m in members]
    quartiles = np.array([np.quantile(r, [0.25, 0.75]) if len(r) > 1 else [np.nan] * 2 for r in spreads]).reshape(-1, 2)
    columns = [
        Column(direction, [points.label(direction, place) for place in places], "label"),
        Column("cells", counts, "count"),
        Column("actual", actual),
        Column("expected", expected),
        Column("ratio", ratio(actual, expected).round(8), "percent"),  # or a chart would magnify rounding
        Column("mean_difference", (actual - expected) / counts),
        Column("positive", [(m & points.free & (points.actual > points.fitted)).sum() for m in members], "count"),
        Column("lower_quartile", quartiles[:, 0], "factor"),
        Column("upper_quartile", quartiles[:, 1], "factor"),
        Column("sd", [r.std(ddof=1) if len(r) > 1 else None for r in spreads], "factor"),
    ]
    axis = "Calendar period" if direction == "calendar" else direction.capitalize()
    charts = [
        Chart("line", f"{title} by {axis.lower()}", direction, series, axis, y_title)
        for title, series, y_title in (
            ("Actual over expected", ("ratio",), "Ratio"),
            ("Spread of residuals", ("lower_quartile", "upper_quartile", "sd"), "Residual"),
            ("Actual and expected", ("actual", "expected"), "Amount"),
        )
    ]
    return Table(columns, charts=charts)


def heat_map(fit: Fit) -> Table:
    points = points_of(fit)
    ratios = points.grid(ratio(points.actual, points.fitted))
    return grid_table(fit.triangle.origins, fit.triangle.ages, ratios, "percent", heat=1.0)


def normal_plot(fit: Fit) -> Table:
    from scipy.special import ndtr, ndtri

    points = points_of(fit)
    residuals = np.sort(points.normal[points.free])
    levels = (np.arange(len(residuals)) + 0.5) / max(len(residuals), 1)
    columns = [
        Column("normal_quantile", ndtri(levels), "factor"),
        Column("residual", residuals, "factor"),
        Column("expected_probability", levels, "percent"),
        Column("probability", ndtr(residuals), "percent"),
    ]
    charts = [
        Chart("scatter", title, x, (y,), x_title, y_title, lines=(x,), is_pp_plot=is_pp_plot)
        for title, x, y, x_title, y_title, is_pp_plot in (
            ("Q-Q plot", "normal_quantile", "residual", "Normal quantile", "Residual", False),
            ("P-P plot", "expected_probability", "probability", "Share of residuals", "Normal probability", True),
        )
    ]
    return Table(columns, charts=charts)


def histogram(fit: Fit) -> Table:
    """The end bins hold everything beyond them."""
    from scipy.special import ndtr

    points, middles = points_of(fit), np.arange(-6, 7) / 2
    edges, residuals = np.r_[-np.inf, middles[:-1] + 0.25, np.inf], points.normal[points.free]
    columns = [
        Column("residual", middles, "label"),
        Column("cells", np.histogram(residuals, edges)[0], "count"),
        Column("if_normal", len(residuals) * np.diff(ndtr(edges)), "number"),
    ]
    chart = Chart("column", "Histogram of residuals", "residual", ("cells", "if_normal"), "Residual", "Cells")
    return Table(columns, charts=[chart])


def column_correlations(fit: Fit) -> Table:
    points, ages = points_of(fit), fit.triangle.ages
    raw = points.grid(points.actual - points.fitted)
    found = np.array([correlation(raw[:, j], raw[:, j + 1]) for j in range(len(ages) - 1)]).reshape(-1, 2)
    columns = [
        Column("age", ages[:-1], "label"),
        Column("next_age", ages[1:], "label"),
        Column("pairs", (~np.isnan(raw[:, 1:] + raw[:, :-1])).sum(axis=0), "count"),
        Column("correlation", found[:, 0], "factor"),
        Column("p_value", found[:, 1], "factor"),
    ]
    return Table(columns)


_output = partial(Output, needs="residuals")

OUTPUTS = (
    _output("deviance_residuals", "As residuals, but deviance residuals where the model has them.", deviance_residuals),
    *(
        _output(f"{way}_diagnostics", f"Actual, expected and residual spread, by {way}.", partial(by_direction, way))
        for way in DIRECTIONS
    ),
    _output("heat_map", "Actual over expected in each cell.", heat_map),
    _output("normal_plot", "The Q-Q and P-P plots of the residuals against the normal.", normal_plot),
    _output("residual_histogram", "The residuals counted in bins, beside the normal's counts.", histogram),
    _output("column_correlations", "How actual less expected correlates between adjacent ages.", column_correlations),
)
