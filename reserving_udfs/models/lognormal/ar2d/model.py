"""The `ar2d` model (Kim 1994, A Generalized Framework for the Stochastic Loss Reserving).

y[i, j] = sum(p[l] y[i - l, j]) + sum(q[k] y[i, j - k]) + constant + e,  e ~ N(0, sigma2)

y is the log of the increment or, with transform=identity, the increment itself.
"""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError, figure
from reserving_udfs.core.options import Options, choice, flag, integer, number
from reserving_udfs.core.tables import grid_table
from reserving_udfs.models.fitting.far_fits import Cure
from reserving_udfs.models.fitting.parameters import PARAMETER_OUTPUTS, parameter_tables
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.lognormal.ar2d import tables
from reserving_udfs.models.lognormal.ar2d.autoregression import Autoregression, fit_autoregression
from reserving_udfs.models.lognormal.ar2d.grid import Lags, Rectangle, build_grid, developed, lagged, with_replacements
from reserving_udfs.models.lognormal.ar2d.recursion import CellForecast
from reserving_udfs.models.lognormal.logs import LOG_OPTIONS, PlainIncrements, log_increments
from reserving_udfs.models.lognormal.moments import require_bounded
from reserving_udfs.models.lognormal.reserves import SHARED_OUTPUTS, build_forecast, confidence_option, spread_notes
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import grid_input
from reserving_udfs.triangles.triangle import Triangle

MOST_FUTURE_CELLS = 10_000  # about 140 x 140: the work grows with their square
MOST_DRIFT = 0.25  # of the reserve from that of a model with a level for each age, before there is a note

_CURES: tuple[Cure, ...] = (
    ("errors pile up along the lags and lift the means above the medians", {"estimator": "median"}),
    ("the lags do not hold the development pattern", {"auxiliary": True}),
    ("logs make too much of the smallest increments", {"transform": "identity"}),
)

AUXILIARY_OPTIONS = (
    integer("latest", 5, "With auxiliary: how many of the latest link ratios are averaged.", low=1, high=1000),
    integer("tail_periods", 0, "With auxiliary: how many periods payments run for after the last age.", high=100),
    number(
        "tail_decay",
        0.5,
        "With tail_periods: each tail factor's excess over 1, as a share of the one before.",
        low=0,
        high=1,
        strict=True,
    ),
)


def estimate(triangle: Triangle, options: Options, replacements: Floats | None) -> Forecast:
    _check(triangle, options)
    amended, notes = with_replacements(triangle, replacements)
    logs = log_increments(amended, options) if options["transform"] == "log" else PlainIncrements.of(amended, options)
    auxiliary, pattern_notes = developed(triangle, options) if options["auxiliary"] else (None, [])
    grid, grid_notes = build_grid(logs, auxiliary)
    fit = fit_autoregression(grid, _lags(grid, options), options["auxiliary"])
    as_median, confidence = options["estimator"] == "median", options["confidence"]
    projection = fit.project(logs.shift, as_median)
    own = {
        **parameter_tables(fit.names, fit.coefficients, fit.covariance),
        "autocorrelations": lambda: tables.autocorrelations(fit, triangle, options["test_lags"], pooled=True),
        "series_autocorrelations": lambda: tables.autocorrelations(fit, triangle, options["test_lags"], pooled=False),
        "intervals": lambda: tables.intervals(fit, triangle, projection, confidence),
        "next_origin": lambda: tables.next_origin(
            fit, triangle, fit.project_next_origin(logs.shift, as_median), confidence
        ),
    }
    if auxiliary is not None:
        own["auxiliary"] = lambda: grid_table(triangle.origins, tables.age_labels(triangle, len(grid.ages)), auxiliary)
    notes += [*pattern_notes, *grid_notes, *_notes(fit, triangle, options)]
    if grid.is_log:
        require_bounded(projection.centres, projection.spreads)
        notes += spread_notes(projection.spreads) + _drift_notes(grid, projection, options["auxiliary"])
    return build_forecast(
        MODEL,
        logs,
        options,
        {"replacements": replacements},
        grid.spread(grid.future, False),
        projection,
        tables=own,
        notes=notes,
        cures=_CURES,
        residuals=lambda: replace(tables.residuals(fit, logs), actual=triangle.incremental),
        statistics={"sigma2": fit.sigma2, "observations": int(fit.sample.sum()), "parameters": len(fit.coefficients)},
        detail=fit,
    )


def _check(triangle: Triangle, options: Options) -> None:
    if options["transform"] == "identity":
        options.forbid("estimator", when="with transform=identity, whose median is its mean")
    for option in AUXILIARY_OPTIONS:
        if options[option.name] != option.default and not options["auxiliary"]:
            raise ReservingError(f"Option '{option.name}' needs auxiliary=yes.")
    if options["tail_decay"] != AUXILIARY_OPTIONS[-1].default and not options["tail_periods"]:
        raise ReservingError("Option 'tail_decay' needs tail_periods.")
    if (count := triangle.future(options["tail_periods"]).sum()) > MOST_FUTURE_CELLS:
        raise ReservingError(f"{count:,} future cells are too many for ar2d. Use longer periods.")


def _lags(grid: Rectangle, options: Options) -> Lags:
    found = []
    for name, kept in (("origin", grid.origins), ("age", grid.ages)):
        count, season = options[f"{name}_lags"], options[f"{name}_season"]
        if season and season <= count:
            raise ReservingError(f"{name}_season={season} is already among the {count} {name} lags. Leave it blank.")
        if season and np.diff(np.flatnonzero(kept)).max(initial=1) > 1:
            raise ReservingError(f"An {name} with no positive increment breaks the seasons. Set shift, or no season.")
        if (season or count) >= kept.sum():
            raise ReservingError(f"A lag of {season or count} needs more than {kept.sum()} {name}s with payments.")
        found.append([*range(1, count + 1), *([season] if season else [])])
    if not any(found):
        raise ReservingError("There is no lag. Set origin_lags or age_lags to at least 1.")
    return (*((lag, 0) for lag in found[0]), *((0, lag) for lag in found[1]))


def _notes(fit: Autoregression, triangle: Triangle, options: Options) -> list[Note]:
    grid, notes = fit.grid, []
    if options["auxiliary"]:
        notes.append(Note("The coefficients are fitted partly to chain ladder projections, and so lean towards them."))
    guessed = grid.future & ~lagged(grid.observed | grid.future, fit.lags, False).all(axis=-1)
    text = "A lag is missing or lies outside the triangle, and a fitted value is taken as known in its place, for"
    notes += triangle.note_on(grid.spread(guessed, False)[:, : triangle.shape[1]], text)
    if any(np.diff(np.flatnonzero(kept)).max(initial=1) > 1 for kept in (grid.origins, grid.ages)):
        notes.append(Note("Lags skip the origins and ages that have no positive increment."))
    for name, steps in zip(("origin", "age"), np.transpose(fit.lags), strict=True):
        polynomial = -np.bincount(steps, fit.coefficients[:-1])
        if np.abs(np.roots([1, *polynomial[1:]])).max(initial=0) > 1:
            notes.append(Note(f"The {name} lags are not stable: an error grows from one {name} to the next."))
    if options["estimator"] == "median":
        notes.append(Note("Each forecast is a median, so the reserve is below the mean. The draws are scaled to it."))
    return notes


def _drift_notes(grid: Rectangle, projection: CellForecast, auxiliary: bool) -> list[Note]:
    """A note if the forecasts have drifted from the development pattern, as they can with no level for each age."""
    reserve, yardstick = projection.means.sum(), np.sum(np.exp(grid.values[grid.future]) - projection.shift)
    if abs(reserve - yardstick) <= MOST_DRIFT * abs(yardstick):
        return []
    source = "the auxiliary chain ladder" if auxiliary else "the medians of a fit with a level for each origin and age"
    text = f"The reserve, {figure(reserve)}, is far from the {figure(yardstick)} of {source}."
    return [Note(f"{text} The lags may not hold the development pattern: compare loglinear.")]


MODEL = Model(
    name="ar2d",
    title="Two-way autoregression",
    help="Kim's time series model: each log increment depends on those of earlier origins at the same age and of "
    "earlier ages in the same origin.",
    group="Regression",
    estimate=estimate,
    options=(
        integer("origin_lags", 1, "How many earlier origins a cell depends on.", high=12),
        integer("age_lags", 1, "How many earlier ages a cell depends on.", high=12),
        integer("origin_season", None, "One more origin lag, such as 4 for quarters.", low=2, high=24),
        integer("age_season", None, "One more age lag, such as 4 for quarters.", low=2, high=24),
        choice(
            "estimator",
            ("mean", "median"),
            "mean: each cell's lognormal mean. median: the exponential of its forecast log, as Kim has it.",
        ),
        flag("auxiliary", False, "Fit to the rectangle completed by the chain ladder, as Kim does."),
        *AUXILIARY_OPTIONS,
        integer("test_lags", 4, "How many autocorrelations of the residuals are tested.", low=1, high=24),
        confidence_option(0.95),
        *LOG_OPTIONS,
        choice(
            "transform", ("log", "identity"), "identity fits the increments themselves, zero and negative ones too."
        ),
    ),
    ranges=(grid_input("replacements", "Increments to take logs of in place of the triangle's. Blank keeps one."),),
    outputs={
        **PARAMETER_OUTPUTS,
        "autocorrelations": "The residuals' autocorrelations, partial autocorrelations and Q statistics, along the "
        "ages and along the origins.",
        "series_autocorrelations": "The same for each origin and each age alone.",
        "intervals": "Each future increment of the whole origin period, with its lower and upper limits.",
        "next_origin": "The increments and ultimate of the origin after the last, with errors and limits.",
        "auxiliary": "With auxiliary=yes, the cumulative rectangle that the chain ladder completed.",
        **SHARED_OUTPUTS,
    },
    sheet=("bounds", "parameters", "autocorrelations", "next_origin", "fit"),
    example={"triangle": "taylor_mcguire", "options": "auxiliary=yes"},
)
