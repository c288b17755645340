"""The dynamic trend model of Gluck and Venter (2009, sections 3 and 6):

E[increment] = exposure x exp(origin level + sum of age trends + sum of calendar trends);  Var = scale x mean / weight.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Option, Options, choice, integer, number, numbers, rate
from reserving_udfs.models.calendar.autocorrelation import check_autocorrelation
from reserving_udfs.models.calendar.gwa import CRITERIA, shown_variance, step_variances_option
from reserving_udfs.models.calendar.series import ORDERS, TrendSeries, period_notes
from reserving_udfs.models.dynamic import tables
from reserving_udfs.models.dynamic.breaks import break_tests
from reserving_udfs.models.dynamic.estimation import DynamicFit, fit_trends
from reserving_udfs.models.dynamic.projection import TrendProjection, adjust_end_points, series_of
from reserving_udfs.models.dynamic.structure import (
    DIRECTIONS,
    LEVEL_ORIGINS,
    SMOOTHEST,
    TrendStructure,
    build_structure,
)
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.far_fits import Cure, tried_cause
from reserving_udfs.models.fitting.merging import NEGATIVES
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE, INCREMENT_WEIGHTS
from reserving_udfs.triangles.triangle import Triangle

_CURES: tuple[Cure, ...] = (
    ("the stated future trend differs from the past", {"future_trend": None}),
    (
        "a moving calendar trend is carried forward",
        {"calendar": "filtered", "calendar_breaks": None, "calendar_smoothing": 0},
    ),
    ("the origins share their levels", {"origin": "free", "origin_breaks": None, "origin_smoothing": None}),
    ("the ages share their trends", {"age": "free", "age_breaks": None, "age_smoothing": None}),
)


def estimate(triangle: Triangle, options: Options, exposure: Floats | None, weights: Floats | None) -> Forecast:
    kind, end_points = _series_settings(options)
    structure = build_structure(triangle, options, exposure, weights)
    idle = []
    if all(d.form != "filtered" or d.smoothing is not None for d in structure.directions):
        idle = idle_notes(options, "criterion", when="without a filtered direction whose smoothing is left to it")
    if "free" not in (options["origin"], options["age"]):
        options.forbid("negatives", when="where neither the origins nor the ages are free")
    constraints, names = structure.identify([direction.tied for direction in structure.directions])
    try:
        smoothed, projection, calming = _bounded(structure, constraints, options, kind, end_points)
        raw, covariance = smoothed.raw(structure.calendar)
    except np.linalg.LinAlgError:
        raise ReservingError("The increments do not determine the trends. Use blocks, or another model.") from None
    fit = projection.fit
    variances, autocorrelation = projection.variances(), check_autocorrelation(raw, covariance)
    statistics = fit.statistics() | {"constraint": "; ".join(names) or "none"} | _filter_statistics(fit)
    if kind != "none":
        statistics |= {"series": kind, **projection.series.statistics(), "end_points": end_points}
    warning = autocorrelation.notes("the raw calendar trends") if kind != "none" else []
    forecast = Forecast(
        expected=projection.expected(),
        variances=variances,
        sample=projection.sampler(options["process"]),
        residuals=fit.residuals,
        statistics=statistics | autocorrelation.statistics(),
        tables={
            "trends": lambda: tables.trends(smoothed, raw, projection),
            "variance_split": lambda: tables.variance_split(on_basis(full).forecast.variances or {}),
            "parameters": lambda: tables.parameters(fit),
            "raw_covariance": lambda: tables.raw_covariance(fit, covariance),
            "breaks": lambda: break_tests(smoothed),
        },
        notes=[*structure.notes, *calming, *_notes(projection, kind, names, exposure), *warning, *idle],
        likelihood=fit.likelihood(),
        detail=projection,
    )
    full = Fit(MODEL.name, triangle, options, forecast, {"exposure": exposure, "weights": weights})
    return replace(forecast, cause=partial(tried_cause, full, estimate, _CURES))


def _bounded(
    structure: TrendStructure, constraints: Floats, options: Options, kind: str, end_points: int
) -> tuple[DynamicFit, TrendProjection, list[Note]]:
    """The fit before any end-point adjustment, and its projection.

    Where the criterion chooses a smoothing whose trend risk cannot be simulated, it is halved until the risk is modest.
    """
    origin, age, calendar = structure.directions

    def project(smoothing: float | None) -> tuple[DynamicFit, TrendProjection]:
        tried = replace(structure, directions=(origin, age, replace(calendar, smoothing=smoothing)))
        smoothed = fit_trends(tried, constraints, options["criterion"], options["scale"])
        fit = adjust_end_points(smoothed, kind, end_points) if end_points else smoothed
        return smoothed, TrendProjection(
            fit, TrendSeries() if kind == "none" else series_of(fit, kind), options["future_trend"]
        )

    smoothed, projection = project(calendar.smoothing)
    if not projection.risk.is_unbounded or calendar.form != "filtered" or calendar.smoothing is not None:
        return smoothed, projection, []
    chosen = used = smoothed.filters["calendar"].smoothing
    while projection.risk.is_wide:
        smoothed, projection = project(used := used / 2)
    text = f"The smoothing that {options['criterion']} chooses, {chosen:.2f}, gives trend risk too large to simulate"
    return smoothed, projection, [Note(f"{text}, so {used:.2g} is used. Set calendar_smoothing to choose another.")]


def _series_settings(options: Options) -> tuple[str, int]:
    """The kind of series, and the number of end points to adjust."""
    form = options["calendar"]
    kind = options["series"] or ("ar1" if form in ("filtered", "free") else "none")
    if form == "none" and kind != "none":
        raise ReservingError("calendar=none leaves no trend to fit a series to. Use RES_TRENDRISK to add trend risk.")
    adjustable = form == "filtered" and kind in ("ar1", "ar2")
    if options["end_points"] and not adjustable:
        raise ReservingError("end_points needs calendar=filtered and series=ar1 or ar2. Leave it out.")
    if options["end_points"] is not None:
        return kind, options["end_points"]
    return kind, 2 if adjustable and kind == "ar2" else 0


def _filter_statistics(fit: DynamicFit) -> dict[str, float | str]:
    statistics: dict[str, float | str] = {}
    for name, found in fit.filters.items():
        statistics[f"{name}_smoothing"] = found.smoothing
        statistics[f"{name}_variance"] = shown_variance(found.variance)
    return statistics


def _notes(projection: TrendProjection, kind: str, constraints: list[str], exposure: Floats | None) -> list[Note]:
    fit, texts = projection.fit, []
    if not fit.settled:
        texts.append("The filter did not settle on one smoothing, so the last one tried is used. Set it yourself.")
    if SMOOTHEST in constraints:
        texts.append(
            "The data cannot tell some calendar trends from other effects, as when ages are shorter than origins or a "
            "diagonal is missing. The smoothest of the calendar trends that fit equally well is used."
        )
    if kind == "none":
        texts.append("No series is fitted, so the error holds no trend risk.")
    elif not projection.series.sd:
        texts.append(
            "The calendar trend is fitted as constant, so the error holds no trend risk. The future may be less "
            "steady: set calendar_smoothing, or give a volatility to RES_TRENDRISK."
        )
    if projection.future_trend is not None and LEVEL_ORIGINS in constraints:
        growth = "in volume too, as no exposure is given" if exposure is None else "beyond that of exposure"
        texts.append(f"future_trend replaces a fitted trend that includes all steady growth between origins, {growth}.")
    if projection.future_trend is not None and fit.structure.calendar.form == "none":
        texts.append("future_trend is added to whatever past inflation the age trends already carry forward.")
    return [*map(Note, texts), *projection.risk.notes(), *period_notes(fit.structure.triangle)]


def _direction(name: str, forms: tuple[str, ...], what: str, at_break: str) -> tuple[Option, ...]:
    return (
        choice(name, forms, f"The {what}: each free, equal within blocks, or smoothed by the GWA filter."),
        numbers(f"{name}_breaks", None, f"With blocks, {at_break}, counted from 1. One block if left out.", low=1),
        number(
            f"{name}_smoothing",
            None,
            f"For filtered {what}: 0 makes them all equal and 1 leaves them free. Chosen by criterion if left out.",
            low=0,
            high=1,
        ),
    )


MODEL = Model(
    name="dynamic",
    title="Dynamic trend",
    help="The over-dispersed Poisson trend model of Gluck and Venter: a filtered calendar trend, forecast as a time "
    "series, with process, parameter and trend risk.",
    group="Regression",
    estimate=estimate,
    options=(
        *_direction("origin", ("free", "blocks", "filtered"), "origin levels", "the origins that start a new level"),
        *_direction("age", ("free", "blocks", "filtered"), "age trends", "the ages after which the trend changes"),
        *_direction(
            "calendar",
            ("filtered", "free", "blocks", "none"),
            "calendar trends",
            "the periods after which the trend changes",
        ),
        choice("criterion", CRITERIA, "The penalised likelihood that chooses a smoothing that is not given."),
        choice(
            "series",
            (*ORDERS, "none"),
            "The time series of the calendar trend; none carries the last trend on without trend risk. "
            "If left out, ar1 for a filtered or free trend and otherwise none.",
            default=None,
        ),
        integer(
            "end_points",
            None,
            "How many of the last smoothed trends are corrected for flattening. If left out, 2 for ar2, else 0.",
            high=2,
        ),
        rate(
            "future_trend",
            None,
            "Your own future calendar trend, on the log scale, in place of the series' forecast. A list gives one "
            "for each period, and its last carries on.",
            low=-1,
            many=True,
        ),
        number(
            "scale",
            None,
            "A scale to hold, as when comparing fits. Estimated if left out.",
            low=0,
            high=1e15,
            strict=True,
        ),
        choice("process", ("gamma", "odp"), "The distribution of process error."),
        NEGATIVES,
        *(step_variances_option(f"{name}_step_variances", f"filtered {name} parameters") for name in DIRECTIONS),
    ),
    ranges=(EXPOSURE, INCREMENT_WEIGHTS),
    outputs=tables.OUTPUTS,
    sheet=("trends", "variance_split", "fit"),
    example={"triangle": "simulated_trend", "exposure": "simulated_trend_exposure"},
)
