"""Zehnwirth's development factor family (1994, CAS Forum, equation 5.10).

    ln(increment / exposure) = level[origin] + sum of age trends to its age + sum of calendar trends to its period + e

The errors e are independent and normal. A layout says which levels and trends share a parameter and which are zero.
"""

from functools import cache

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import Cells
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Options
from reserving_udfs.models.fitting.far_fits import Cure
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.lognormal.logs import log_increments
from reserving_udfs.models.lognormal.reserves import (
    SHARED_OUTPUTS,
    UNBIASED,
    build_forecast,
    spread_notes,
)
from reserving_udfs.models.lognormal.stated import PRIOR_CORRELATIONS, PRIORS, Correlations, Priors, stated
from reserving_udfs.models.model import Model
from reserving_udfs.models.trend import reading
from reserving_udfs.models.trend.coverage import covered_cells
from reserving_udfs.models.trend.credibility import credibility_table, with_priors
from reserving_udfs.models.trend.directions import directions_of
from reserving_udfs.models.trend.fitting import Study, TrendFit, fit_layout
from reserving_udfs.models.trend.forecast_tables import FORECAST_OUTPUTS, Forecasts
from reserving_udfs.models.trend.future import future_notes, lognormal_cells
from reserving_udfs.models.trend.layout import Blocks, Layout
from reserving_udfs.models.trend.notes import fit_notes, forecast_notes
from reserving_udfs.models.trend.options import OPTIONS
from reserving_udfs.models.trend.plots import PLOT_OUTPUTS, plot_tables
from reserving_udfs.models.trend.search import Search, search_layout
from reserving_udfs.models.trend.statistics import Statistics
from reserving_udfs.models.trend.trend_tables import TREND_OUTPUTS, trend_tables
from reserving_udfs.models.trend.validation import VALIDATION_OUTPUTS, Validation
from reserving_udfs.triangles.inputs import EXPOSURE, cells_input, weights_input
from reserving_udfs.triangles.naming import named_cells
from reserving_udfs.triangles.triangle import Triangle

MOST_CELLS = 33_000  # about 180 x 180, the tail included
MOST_WEIGHT_RATIO = 1e6

_CURES: tuple[Cure, ...] = (
    UNBIASED,
    ("the scatter of the small, late increments is applied to the large ones", {"variance_by_age": "smooth"}),
    ("a few outlying logs inflate the variance", {"outliers": "exclude"}),
    ("the preset's levels and trends miss the data", {"preset": "chain_ladder"}),
    ("the stated future trend differs from the past", {"future_trend": None, "future_trend_se": None}),
)


def estimate(
    triangle: Triangle,
    options: Options,
    exposure: Floats | None,
    weights: Floats | None,
    layout: Cells | None,
    priors: Priors | None,
    prior_correlations: Correlations | None,
) -> Forecast:
    _check_options(triangle, options)
    tail = options["tail_periods"]
    logs, directions = log_increments(triangle, options, exposure), directions_of(triangle, tail)
    if (options["validate"] or 0) > directions.calendar.slots:
        raise ReservingError(f"There are only {len(directions.calendar.labels)} diagonals. Make validate smaller.")
    known = ~np.isnan(triangle.incremental)
    excluded = named_cells(
        triangle, options["exclude"], known, "known increment", triangle.calendar() <= triangle.valuation
    )
    if weights is not None:
        excluded |= (weights == 0) & logs.used
    terms = reading.variance_terms(directions.age, options["variance_by_age"])
    study = Study(logs, directions, _weights(triangle, weights, tail), terms, options)
    if isinstance(layout, Triangle):
        raise ReservingError("The layout is a triangle. Give rows of direction, from, to and parameter.")
    given, layout_notes = reading.given_blocks(directions, options, layout)
    offered = logs.used & ~excluded
    if not offered.any():
        raise ReservingError("No positive increment is left to fit. Exclude fewer cells.")
    own, search = _fit(study, given, offered)
    fit = with_priors(own, stated(own.layout.names, priors, prior_correlations))
    predicted, coverage_notes = covered_cells(fit, triangle.future(tail))
    cells = lognormal_cells(fit, predicted)
    forecasts = Forecasts(fit, triangle, predicted, cells)
    notes = [*triangle.note_on(excluded, "Increments excluded"), *layout_notes, *coverage_notes]
    if search:
        found = f"The search proposes: {fit.layout.text()}."
        notes.append(Note(f"{found} The errors and tests take this layout as given, so they are too small."))
    elif len(given) == 3:
        notes += idle_notes(options, "preset", when="where all three directions are laid out")
    notes += [*fit_notes(fit), *future_notes(fit), *forecast_notes(fit, predicted, cells.means)]
    notes += spread_notes(cells.log_parameter_variances + cells.process)
    validation = Validation(fit, offered, predicted)
    proposal = cache(lambda: search or _search(study, {}, offered))
    tables = {
        **trend_tables(fit),
        **forecasts.tables,
        **validation.tables,
        "proposal": lambda: proposal().layout.table(),
        "search": lambda: proposal().table(),
        **plot_tables(fit, validation),
    }
    if priors:
        tables["credibility"] = lambda: credibility_table(own, fit)
    return build_forecast(
        MODEL,
        logs,
        options,
        {
            "exposure": exposure,
            "weights": weights,
            "layout": layout,
            "priors": priors,
            "prior_correlations": prior_correlations,
        },
        predicted,
        cells,
        tables,
        notes,
        _CURES,
        distribution=None if options["distribution"] == "draws" else options["distribution"],
        residuals=forecasts.residuals,
        statistics=Statistics(fit),
        detail=fit,
    )


def _fit(study: Study, given: dict[str, Blocks], cells: Mask) -> tuple[TrendFit, Search | None]:
    preset = study.options["preset"]
    if preset == "search":
        search = _search(study, given, cells)
        return fit_layout(study, search.layout, cells), search
    given, words = _with_levels(study, given), zip(study.directions.all, reading.PRESETS[preset], strict=True)
    layout = Layout(*(given.get(direction.name) or reading.whole(direction, word) for direction, word in words))
    return fit_layout(study, layout, cells), None


def _search(study: Study, given: dict[str, Blocks], cells: Mask) -> Search:
    given = _with_levels(study, given)
    if len(given) == 3:
        raise ReservingError("All three directions are laid out, so there is nothing to search. Leave one out.")
    search = search_layout(study, given, cells, study.weights[np.nonzero(cells)])
    if study.options["outliers"] == "keep" and not study.variance_terms.size:
        return search
    fit = fit_layout(study, search.layout, cells)  # then once more, without its outliers and with its variances
    return search_layout(study, given, fit.used, fit.regression.weights[: fit.regression.cells])


def _with_levels(study: Study, given: dict[str, Blocks]) -> dict[str, Blocks]:
    """Varying levels are one for each origin, unless the user laid them out."""
    if not study.options["varying_levels"]:
        return given
    levels = given.get("origin") or reading.whole(study.directions.origin, "each")
    if levels.count < 2:
        raise ReservingError("varying_levels needs two or more levels to smooth. Lay out more, or set it to no.")
    return given | {"origin": levels}


def _check_options(triangle: Triangle, options: Options) -> None:
    n, m = triangle.shape
    if n * (m + options["tail_periods"]) > MOST_CELLS:
        raise ReservingError(f"trend takes up to {MOST_CELLS:,} cells, the tail included. Use longer periods.")
    if options["level_variance"] is not None and not options["varying_levels"]:
        raise ReservingError("level_variance applies only to varying levels. Set varying_levels=yes, or leave it out.")


def _weights(triangle: Triangle, weights: Floats | None, tail: int) -> Floats:
    grid = np.ones((triangle.shape[0], triangle.shape[1] + tail))
    if weights is not None:
        extreme = (weights > MOST_WEIGHT_RATIO) | ((weights > 0) & (weights < 1 / MOST_WEIGHT_RATIO))
        if extreme.any():
            raise ReservingError(f"The weight at {triangle.name_cells(extreme)} is extreme. Make a usual weight 1.")
        grid[:, : triangle.shape[1]] = np.where(weights > 0, weights, 1.0)
    return grid


MODEL = Model(
    name="trend",
    title="Trend model",
    help="Zehnwirth's regression of log increments on origin levels, age trends and calendar trends, in blocks that "
    "you lay out or a search proposes, with a future trend, lognormal forecasts and validation.",
    group="Regression",
    estimate=estimate,
    options=OPTIONS,
    ranges=(
        EXPOSURE,
        weights_input("A weight for each increment, past or future. 0 excludes it from the fit; blank is 1."),
        cells_input(
            "layout",
            "Rows of direction (origin, age or calendar), from, to and parameter. Rows with one name share a "
            "parameter; blank gives a row its own, each gives one for each period, and zero fixes it at zero.",
        ),
        PRIORS,
        PRIOR_CORRELATIONS,
    ),
    outputs={
        **TREND_OUTPUTS,
        **FORECAST_OUTPUTS,
        **VALIDATION_OUTPUTS,
        "proposal": "The layout that the search proposes, afresh unless preset=search. Copy it, edit it and pass it "
        "as the layout.",
        "search": "The steps that led to the proposal, and the criterion after each.",
        **SHARED_OUTPUTS,
        **PLOT_OUTPUTS,
        "credibility": "With priors: each one beside the triangle's own estimate, and the two combined.",
    },
    sheet=("parameters", "differences", "levels", "age_trends", "calendar_trends", "stability", "fit"),
    example={
        "triangle": "zehnwirth",
        "exposure": "zehnwirth_exposure",
        "options": "preset=cape_cod; age_trends=0 to 1, 1 to 2 zero, 2 to 4, 4 to 8; "
        "calendar_trends=first to 1973 zero, 1973 to 1975 each, 1975 to last zero; exclude=1972 at 7",
    },
)
