"""RES_TRENDRISK: mean-zero trend risk laid over any model's draws (Gluck and Venter 2009, sections 3 and 7)."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.analysis.chosen import MODEL_RANGES, fit_chosen, model_option
from reserving_udfs.analysis.result import STANDARD_OUTPUTS, Result
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function
from reserving_udfs.core.option_notes import idle_note, idle_notes
from reserving_udfs.core.options import Options, choice, number, numbers, rate
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models import dynamic
from reserving_udfs.models.calendar.series import ORDERS, TrendRisk, TrendSeries, material, period_notes
from reserving_udfs.models.dynamic.tables import variance_split
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Gap
from reserving_udfs.models.sampling.distributions import FAN_LEVELS, percent_label
from reserving_udfs.models.sampling.simulation import simulate_blocks
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.naming import diagonal_step
from reserving_udfs.triangles.triangle import Triangle

_PATHS = 10_000  # of the cost level, behind its fan
_PRODUCT_DRAWS = 2500  # see `_products`
_MOSTLY_TREND = 1.5  # an error that trend risk raises by more than this factor is put down to it


def compute(options: Options, triangle: Triangle, **ranges: Any) -> Result:
    if (options["jump_rate"] is None) != (options["jump_size"] is None):
        raise ReservingError("Jumps need both jump_rate and jump_size. Give both, or neither.")
    series, notes = _estimated(options, triangle) if options["volatility"] is None else _given(options)
    if bool(options["jump_rate"]) != bool(options["jump_size"]):
        idle = "jump_rate" if options["jump_rate"] else "jump_size"
        notes.append(idle_note(idle, "unless jump_rate and jump_size are both above 0"))
    base = fit_chosen(options, triangle, ranges)
    static = base.forecast.sample
    if static is None:
        raise ReservingError(f"{base.model} gives no draws. Use a stochastic model, such as mack or bootstrap.")
    risk, periods, horizon_notes = _dated(base, series, options)
    due, notes = base.schedule, notes + horizon_notes
    variances = dict(base.forecast.variances or {"model": base.se**2})
    if np.any(variances.get("trend", 0)):
        notes.append(Note(f"{base.model} has trend risk of its own, and this is added to it."))
    added = risk.variances(np.nonzero(base.future)[0][due.cell], periods, base.payments, triangle.shape[0])
    timing = np.zeros((risk.periods, len(base.periods)))
    np.add.at(timing, (periods - 1, due.cell), due.share)
    products = material(_products(base, risk, timing), base.se**2 + added)
    variances["trend"] = variances.get("trend", 0) + added + products

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        draws = static(rng, size, tally)  # drawn first, so that they are the model's own draws for this seed
        return draws * (risk.factors(rng, size) @ timing)

    inherited = [note for note in base.notes if note not in triangle.notes]
    forecast = Forecast(
        expected=base.expected,
        tail=base.forecast.tail,
        tail_timing=base.forecast.tail_timing,
        cause=lambda gap: _cause(base, overlaid, gap),
        variances=variances,
        sample=sample,
        statistics={
            "model": base.model,
            "se_without_trend_risk": base.se[-1],
            **series.statistics(),
            **{name: base.options[name] for name in ("draws", "seed")},
        },
        tables={
            "comparison": lambda: _comparison(base, overlaid),
            "variance_split": lambda: variance_split(variances),
            "cost_levels": lambda: _cost_levels(risk, base.options["seed"]),
        },
        notes=list(dict.fromkeys([*inherited, *notes, *risk.notes(), *period_notes(triangle)])),
    )
    overlaid = replace(base, forecast=forecast)
    return Result(overlaid)


def _dated(base: Fit, series: TrendSeries, options: Options) -> tuple[TrendRisk, Ints, list[Note]]:
    """The trend risk, and for each payment the future diagonal whose factor it takes.

    Over a long tail the risk would grow without bound, so payments beyond a horizon all take the horizon's factor.
    """
    step = diagonal_step(base.triangle)
    periods, least = -(-base.schedule.closes // step), -(-int(base.periods.max(initial=0)) // step)
    risk = TrendRisk(series, int(periods.max(initial=0)), options["jump_rate"] or 0.0, options["jump_size"] or 0.0)
    horizon = max(least, risk.modest_periods)
    text = f"Trend risk would grow without bound over the tail, so stops growing after {horizon} periods."
    notes = [Note(text, scope="range")] if horizon < risk.periods else []
    return replace(risk, periods=horizon), np.minimum(periods, horizon), notes


def _products(base: Fit, risk: TrendRisk, timing: Floats) -> Floats:
    """The variance from trend risk on the model's own errors, by origin and in total, from a fixed set of its draws."""
    ends, means = base.future.sum(axis=1).cumsum()[:-1], base.expected[base.future]
    if not risk.covariance.any():
        return np.zeros(len(ends) + 2)

    def reduce(draws: Floats) -> Floats:
        parts = zip(np.split(draws - means, ends, axis=1), np.split(timing, ends, axis=1), strict=True)
        flows = [errors @ due.T for errors, due in parts]
        return np.array([np.vdot(flow, flow @ risk.covariance) for flow in (*flows, sum(flows))])

    assert base.forecast.sample is not None
    blocks = simulate_blocks(base.forecast.sample, len(means), _PRODUCT_DRAWS, 0, reduce, Counter())
    return np.sum(list(blocks), axis=0) / _PRODUCT_DRAWS


def _cause(base: Fit, overlaid: Fit, gap: Gap) -> str:
    if gap == "error" and overlaid.se[-1] > _MOSTLY_TREND * base.se[-1]:
        return f"Without trend risk it is {base.se[-1]:,.0f}. Check volatility, or set a lower trend_smoothing."
    return base.forecast.cause(gap) if base.forecast.cause else ""


def _estimated(options: Options, triangle: Triangle) -> tuple[TrendSeries, list[Note]]:
    if options["persistence"] is not None:
        raise ReservingError("persistence needs a volatility. Give both, or neither to estimate them.")
    settings = {"series": options["trend_series"], "calendar_smoothing": options["trend_smoothing"]}
    try:
        series = dynamic.MODEL.fit(triangle, settings | {"negatives": "merge"}).forecast.detail.series
    except ReservingError as error:
        raise ReservingError(f"Give volatility and persistence, since dynamic cannot estimate them: {error}") from None
    if series.sd:
        return series, []
    steady = "The triangle's calendar trend is fitted as constant, so the series adds no risk."
    return series, [Note(f"{steady} The future may be less steady: give volatility and persistence.")]


def _given(options: Options) -> tuple[TrendSeries, list[Note]]:
    when = "where the volatility is given, and so not estimated"
    notes = idle_notes(options, "trend_series", "trend_smoothing", when=when)
    if not options["volatility"] and any(options["persistence"] or ()):
        notes += idle_notes(options, "persistence", when="with a volatility of 0")
    if options["persistence"] is None and options["volatility"]:
        raise ReservingError("volatility needs a persistence: 0 if shocks to the trend pass, up to 1 if they stay.")
    coefficients = options["persistence"] or (0.0,)
    if len(coefficients) > 2 or np.abs(np.roots([1, *(-c for c in coefficients)])).max() > 1 + 1e-6:
        raise ReservingError(
            "persistence must be one or two coefficients of a series that does not explode, such as 0.6 or 60%."
        )
    return TrendSeries(coefficients, options["volatility"]), notes


def _comparison(base: Fit, overlaid: Fit) -> Table:
    levels = np.array(base.options["percentiles"])
    before, after = (np.quantile(fit.draws.total, levels) for fit in (base, overlaid))
    columns = [
        Column("percentile", levels, "percent"),
        Column("without_trend_risk", before),
        Column("with_trend_risk", after),
        Column("change", ratio(after - before, np.abs(before)), "percent"),
    ]
    names = ("without_trend_risk", "with_trend_risk")
    chart = Chart("column", "Percentiles of the total reserve", "percentile", names, "Percentile", "Reserve")
    return Table(columns, charts=[chart])


def _cost_levels(risk: TrendRisk, seed: int) -> Table:
    bands = np.quantile(risk.factors(np.random.default_rng(seed), _PATHS), FAN_LEVELS, axis=0)
    names = tuple(map(percent_label, FAN_LEVELS))
    columns = [
        Column("period", range(risk.periods + 1), "label"),
        *(Column(name, [0.0, *(band - 1)], "percent") for name, band in zip(names, bands, strict=True)),
    ]
    chart = Chart("fan", "Cost level against the model's", "period", names, "Future calendar period", "Difference")
    return Table(columns, charts=[chart])


FUNCTION = Function(
    name="trendrisk",
    title="Trend risk",
    help="Any model's reserves and ranges with the risk that the calendar trend changes, estimated from the triangle "
    "or given. The best estimate does not move.",
    group="Ranges",
    compute=compute,
    data=(TRIANGLE,),
    ranges=MODEL_RANGES,
    options=(
        model_option("bootstrap"),
        rate(
            "volatility",
            None,
            "The standard deviation of each period's shock to the trend. Estimated from the triangle if left out.",
            low=0,
            high=1,
        ),
        numbers(
            "persistence",
            None,
            "With a volatility, the share of a shock that is left a period later: 1 is a random walk. "
            "Two numbers are AR(2) coefficients.",
        ),
        choice("trend_series", ORDERS, "The time series to estimate, if no volatility is given."),
        number(
            "trend_smoothing",
            None,
            "The smoothing of the trend that it is estimated from, 0 to 1. Chosen by AIC if left out.",
            low=0,
            high=1,
        ),
        number("jump_rate", None, "The mean number of lasting jumps in the trend each period.", low=0, high=10),
        rate("jump_size", None, "The standard deviation of a jump in the trend.", low=0, high=1),
        *READING_OPTIONS,
    ),
    outputs={
        **{output.name: output.help for output in STANDARD_OUTPUTS if output.needs != "residuals"},
        "comparison": "Percentiles of the total reserve from the same draws, without and with trend risk.",
        "variance_split": "The variance of the total reserve by source: the model's own, and trend risk.",
        "cost_levels": "Percentiles of the change that trend risk makes to each future period's payments.",
    },
    sheet=("reserves", "comparison", "variance_split", "cost_levels", "fit"),
    example={"triangle": "simulated_trend"},
    passes_options=True,
)
