"""Tables of what was fitted: parameters, their differences, the trends in each direction, and outliers."""

from functools import partial

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table, statistics_table, with_total
from reserving_udfs.models.trend.checks import box, fences
from reserving_udfs.models.trend.fitting import TrendFit
from reserving_udfs.models.trend.future import future_trend
from reserving_udfs.models.trend.layout import Blocks

TREND_OUTPUTS = {
    "parameters": "Each level and trend on the log scale, with its standard error and a test that it is zero.",
    "differences": "The change at each break in the levels and trends, with a test that it is zero.",
    "layout": "The layout in force, in the form of the layout range.",
    "trends": "The levels and the summed age and calendar trends, each from its first period, on one chart.",
    "levels": "Each origin's level, beside the mean of its data after the other two directions are taken out.",
    "age_trends": "The trend into each age and its running sum, beside the adjusted data; and sigma at each age.",
    "calendar_trends": "The trend into each calendar period, past and future, and its running sum, beside the "
    "adjusted data.",
    "covariance": "The covariance of the parameters.",
    "outliers": "The increments whose standardised residuals lie outside the box plot's fences.",
    "box_plot": "The hinges, median and fences of the standardised residuals, before any outlier is left out.",
}


def trend_tables(fit: TrendFit) -> Builders:
    builders = (_parameters, _differences, _layout, _trends, _levels, _ages, _calendar, _covariance, _outliers, _box)
    return {name: partial(build, fit) for name, build in zip(TREND_OUTPUTS, builders, strict=True)}


def _tested(fit: TrendFit, name: str, rows: Floats) -> list[Column]:
    from scipy.special import stdtr

    estimates, errors = fit.regression.estimates(rows)
    t = ratio(estimates, errors)
    figures = {name: estimates, "se": errors, "t_ratio": t, "p_value": 2 * stdtr(fit.regression.freedom, -np.abs(t))}
    return [Column(title, values, "factor") for title, values in figures.items()]


def _parameters(fit: TrendFit) -> Table:
    return Table([Column("parameter", fit.layout.names, "label"), *_tested(fit, "estimate", np.eye(fit.layout.count))])


def _differences(fit: TrendFit) -> Table:
    layout = fit.layout
    breaks = [(blocks.direction, *spans) for blocks in layout.all for spans in layout.breaks(blocks)]
    return Table(
        [
            Column("direction", [direction.name for direction, _, _ in breaks], "label"),
            Column("before", [direction.describe(span) for direction, span, _ in breaks], "label"),
            Column("after", [direction.describe(span) for direction, _, span in breaks], "label"),
            *_tested(fit, "difference", np.vstack([layout.changes(blocks) for blocks in layout.all])),
        ]
    )


def _layout(fit: TrendFit) -> Table:
    return fit.layout.table()


def _covariance(fit: TrendFit) -> Table:
    known = fit.regression.predicts(np.eye(fit.layout.count))
    covariance = np.where(known[:, None] & known, fit.regression.covariance, np.nan)
    return grid_table(fit.layout.names, fit.layout.names, covariance, "number", "parameter")


def _path(fit: TrendFit, blocks: Blocks) -> Floats:
    return fit.regression.estimates(fit.layout.widen(blocks, blocks.path(len(blocks.direction.labels))))[0]


def _slots(fit: TrendFit, blocks: Blocks) -> tuple[Floats, Floats]:
    """The parameter of each slot, and its error."""
    return fit.regression.estimates(fit.layout.widen(blocks, blocks.indicators))


def _adjusted(fit: TrendFit, blocks: Blocks) -> Floats:
    """The path plus the weighted mean residual at each label."""
    places, count = blocks.direction.places[np.nonzero(fit.used)], len(blocks.direction.labels)
    weights, residuals = fit.regression.weights[: len(places)], fit.regression.residuals[: len(places)]
    means = ratio(np.bincount(places, weights * residuals, count), np.bincount(places, weights, count))
    return _path(fit, blocks) + means


def _chart(title: str, x: str, x_title: str, *lines: str) -> list[Chart]:
    return [Chart("line", title, x, lines, x_title, "Log scale", points=("adjusted_data",))]


def _trends(fit: TrendFit) -> Table:
    paths = [_path(fit, blocks) for blocks in fit.layout.all]
    count, names = max(map(len, paths)), ("origin", "age", "calendar")
    columns = [
        Column(name, [*(path - path[0]), *[None] * (count - len(path))], "factor")
        for name, path in zip(names, paths, strict=True)
    ]
    chart = Chart("line", "Trends in the three directions", "period", names, "Period, oldest first", "Log scale")
    return Table([Column("period", range(1, count + 1), "count"), *columns], charts=[chart])


def _levels(fit: TrendFit) -> Table:
    blocks = fit.layout.origin
    levels, errors = _slots(fit, blocks)
    figures = {"level": levels, "se": errors, "adjusted_data": _adjusted(fit, blocks)}
    columns = [Column(name, values, "factor") for name, values in figures.items()]
    labels = Column("origin", blocks.direction.labels, "label")
    return Table([labels, *columns], charts=_chart("Levels", "origin", "Origin", "level"))


def _ages(fit: TrendFit) -> Table:
    blocks = fit.layout.age
    trends, errors = _slots(fit, blocks)
    figures = {
        "trend": [None, *trends],
        "se": [None, *errors],
        "fitted": _path(fit, blocks),
        "adjusted_data": _adjusted(fit, blocks),
        "sigma": np.sqrt(fit.regression.variance * fit.age_variances),
    }
    columns = [Column(name, values, "factor") for name, values in figures.items()]
    labels = Column("age", blocks.direction.labels, "label")
    return Table([labels, *columns], charts=_chart("Age trends", "age", "Age", "fitted"))


def _calendar(fit: TrendFit) -> Table:
    blocks, future = fit.layout.calendar, future_trend(fit)
    (trends, errors), path = _slots(fit, blocks), _path(fit, blocks)
    ahead = int(blocks.direction.places.max()) - blocks.direction.slots
    steps, blanks = future.steps(ahead), [None] * ahead
    figures = {
        "trend": [None, *trends, *steps],
        "se": [None, *errors, *[future.se] * ahead],
        "fitted": [*path, *blanks],
        "adjusted_data": [*_adjusted(fit, blocks), *blanks],
        "assumed": [*[None] * len(trends), path[-1], *(path[-1] + steps.cumsum())],
    }
    columns = [Column(name, values, "factor") for name, values in figures.items()]
    labels = [*blocks.direction.labels, *blocks.direction.ahead(ahead)]
    charts = _chart("Calendar trends", "calendar", "Calendar period", "fitted", "assumed")
    return Table([Column("calendar", labels, "label"), *columns], charts=charts)


def _outliers(fit: TrendFit) -> Table:
    first, triangle = fit.screened or fit, fit.study.logs.triangle
    rows, columns = np.nonzero(first.outliers)
    treatments = ["kept" if used else "left out" for used in fit.used[first.outliers]]
    return Table(
        [
            Column("origin", [*(triangle.origins[i] for i in rows), TOTAL], "label"),
            Column("age", [*(triangle.ages[j] for j in columns), None], "label"),
            Column("increment", with_total(triangle.incremental[first.outliers])),
            Column("residual", [*first.standardised[first.outliers], None], "factor"),
            Column("treatment", [*treatments, None], "text"),
        ],
        total=True,
    )


def _box(fit: TrendFit) -> Table:
    residuals = (fit.screened or fit).regression.standardised
    low, high = fences(residuals, fit.study.options["outlier_fence"])
    names = ("lower_fence", "lower_hinge", "median", "upper_hinge", "upper_fence")
    return statistics_table(dict(zip(names, (low, *box(residuals), high), strict=True)))
