"""RES_RISK: any model's risk adjustment and cost-of-capital margin."""

import math
from typing import Any

import numpy as np

from reserving_udfs.analysis.chosen import fit_chosen, model_option, with_model_ranges
from reserving_udfs.analysis.yardstick import checked_notes
from reserving_udfs.booking.discounting.payments import VALUATION_OPTIONS, value
from reserving_udfs.booking.inputs import LIABILITY_BASIS, VALUATION_RANGES
from reserving_udfs.booking.uncertainty.margins import Risk, column_of
from reserving_udfs.booking.uncertainty.measures import CONFIDENCE, MEASURES, Sampled, measured, too_few_draws
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError, figure
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options, choice, number, numbers, rate
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, statistics_table, with_total
from reserving_udfs.models.fit import Fit
from reserving_udfs.reading.triangle import LARGEST_AMOUNT, READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle

FAR_BOOKED = 5  # standard errors from the best estimate, beyond which a booked reserve may be in other units
FAR_MEAN = 4  # simulation errors, beyond which the mean of the draws differs from the best estimate


def compute(options: Options, triangle: Triangle, yield_curve: Floats | None, **ranges: Any) -> Answer:
    if options["capital"] and options.changed("capital_level"):
        raise ReservingError("Both capital and capital_level are given. Keep one.")
    fit = fit_chosen(options, triangle, ranges)
    for note in fit.forecast.notes:
        if note.scope == "no_range":
            raise ReservingError(f"Risk needs draws of {fit.model}. {note.text}")
    loss = _one_year_loss(fit, options, ranges) if options["horizon"] == "one_year" else None
    risk = Risk(value(fit, options, yield_curve), options, loss)
    notes = tuple(dict.fromkeys([*checked_notes(fit), *risk.draws.notes, *risk.valued.notes, *_notes(risk)]))
    builders = {
        "reserves": lambda: _reserves(risk, notes),
        "summary": lambda: _summary(risk),
        "quantiles": lambda: _quantiles(risk),
        **({} if risk.capital is None else {"capital": lambda: _capital(risk)}),
        "draws": lambda: Table([Column("discounted", risk.draws.total)]),
        "fit": lambda: _basis(risk),
    }
    return Answer(builders, notes)


def _one_year_loss(fit: Fit, options: Options, ranges: dict[str, Any]) -> float:
    """The next year's undiscounted loss at `capital_level`, from a model that states its errors."""
    if "one_year" not in fit.forecast.tables or fit.is_simulated or len(options["capital"] or ()) > 1:
        raise ReservingError("horizon=one_year needs model=mack or ensemble, and no more than one amount of capital.")
    if options["tail_years"] or options["period_months"]:
        raise ReservingError("horizon=one_year follows the model's own years. Leave out tail_years and period_months.")
    at_level = fit_chosen(options, fit.triangle, ranges, percentiles=options["capital_level"])
    return float(column_of(at_level.forecast.tables["one_year_quantiles"](), "loss")[0])


def _notes(risk: Risk) -> list[Note]:
    total, options, fit, texts = risk.outcomes[-1], risk.options, risk.valued.fit, []
    chooser, given = ("range_model", fit.options.given) if fit.model == "blend" else ("model", options.given)
    if chooser not in given:
        texts.append(f"The range is that of {risk.range_model}, the default. {chooser}=ensemble holds more often.")
    if risk.standalone[-1] < -1e-9 * abs(risk.best[-1]):
        texts.append("The risk adjustment is negative, as that percentile lies below the mean. Raise confidence.")
    booked, best = options["booked"], risk.best[-1]
    if booked is not None and abs(booked - best) > max(FAR_BOOKED * risk.se[-1], abs(best) / 2):
        texts.append(
            f"booked is {figure(booked)}, against {figure(best)}. Check that it is a reserve, in the same units."
        )
    if isinstance(total, Sampled):
        gap = total.draws.mean() - risk.best[-1]
        if abs(gap) > FAR_MEAN * total.sd / math.sqrt(len(total.draws)) + 1e-9 * abs(risk.best[-1]):
            texts.append(
                f"The mean of the draws less the best estimate is {figure(gap)}. The margins include that gap."
            )
    levels_in_use = ["confidence"] if options["capital"] else ["confidence", "capital_level"]
    for name in levels_in_use:
        if too_few_draws(total, options[name]):
            texts.append(f"Few draws lie beyond {name}, {100 * options[name]:g}%, so it is unsteady. Raise draws.")
    if risk.capital is None:
        texts.append(
            "There is no cost-of-capital margin, as the best estimate is not above zero. Type capital by year."
        )
    elif 1 < len(options["capital"] or ()) < len(np.trim_zeros(risk.capital[0], "b")):
        texts.append(f"Capital is given for {len(options['capital'])} years, and is taken as zero after them.")
    return [Note(text) for text in texts]


def _reserves(risk: Risk, notes: tuple[Note, ...]) -> Table:
    """The total's adjustment goes to the origins in proportion to their covariance with the total."""
    centred = risk.draws.by_origin - risk.draws.by_origin.mean(axis=0)
    covariances = centred.sum(axis=1) @ centred
    adjustment = risk.standalone[-1] * np.append(ratio(covariances, covariances.sum(), 1 / len(covariances)), 1.0)
    columns = [
        Column("undiscounted", with_total(risk.valued.by_origin(risk.valued.inflated))),
        Column("discounted", risk.best),
        Column("se", risk.se),
        Column("risk_adjustment", adjustment),
        Column("liability", risk.best + adjustment),
        Column("standalone_adjustment", with_total(risk.standalone[:-1])),
    ]
    title = f"Liability by origin, with the range of {risk.range_model}"
    chart = Chart("stacked", title, "origin", ("discounted", "risk_adjustment"), "Origin", "Amount")
    return origin_table(risk.valued.fit.triangle, columns, notes, chart)


def _summary(risk: Risk) -> Table:
    total, best, options = risk.outcomes[-1], risk.best[-1], risk.options
    margin = None if risk.capital is None else risk.capital_costs(risk.capital[1])[1].sum()
    return statistics_table(
        {
            "undiscounted": risk.valued.inflated.sum(),
            "discounted": best,
            "se": risk.se[-1],
            "confidence": options["confidence"],
            **{measure: measured(total, measure, options["confidence"]) for measure in MEASURES},
            "risk_adjustment": risk.standalone[-1],
            "liability": best + risk.standalone[-1],
            "liability_adequacy": total.probability(best + risk.standalone[-1]),
            "booked": best if options["booked"] is None else options["booked"],
            "booked_adequacy": total.probability(best if options["booked"] is None else options["booked"]),
            "capital": None if risk.capital is None else risk.capital[1][0],
            "capital_margin": margin,
            "capital_margin_adequacy": None if margin is None else total.probability(best + margin),
        }
    )


def _basis(risk: Risk) -> Table:
    fit = risk.valued.fit
    settings = {"origin_basis": risk.options["origin_basis"]} | {name: fit.options[name] for name in ("draws", "seed")}
    return statistics_table({"model": fit.model, "range_model": risk.range_model, **settings})


def _quantiles(risk: Risk) -> Table:
    total, levels = risk.outcomes[-1], np.array(risk.valued.fit.options["percentiles"])
    var, tvar = total.quantiles(levels)
    columns = [
        Column("percentile", levels, "percent"),
        Column("var", var),
        Column("tvar", tvar),
        Column("risk_adjustment", (var if risk.options["measure"] == "var" else tvar) - risk.best[-1]),
        Column("sampling_se", total.sampling_errors(levels)),
    ]
    return Table(columns)


def _capital(risk: Risk) -> Table:
    assert risk.capital is not None
    outstanding, capital = risk.capital
    factors, costs = risk.capital_costs(capital)
    columns = [
        Column("year", [*range(1, len(capital) + 1), TOTAL], "label"),
        Column("best_estimate", [*outstanding, None]),
        Column("capital", [*capital, None]),
        Column("cost", with_total(risk.options["capital_cost"] * capital)),
        Column("discount_factor", [*factors, None], "factor"),
        Column("margin", with_total(costs)),
    ]
    chart = Chart("column", "Run-off of capital", "year", ("capital",), "Future year", "Capital at its start")
    return Table(columns, total=True, charts=[chart])


FUNCTION = Function(
    name="risk",
    title="Risk adjustment",
    help="VaR, TVaR, probability of adequacy, IFRS 17 risk adjustment and cost-of-capital margin, from any model.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=with_model_ranges(*VALUATION_RANGES, without=("booked",)),  # which is an option here
    options=(
        model_option("mack"),
        CONFIDENCE,
        choice("measure", MEASURES, "The risk adjustment reaches the percentile (var), or the mean beyond it (tvar)."),
        number("booked", None, "The reserve to test for adequacy. The best estimate if left out."),
        rate("capital_cost", 0.06, "The yearly cost of holding capital.", low=0),
        number(
            "capital_level", 0.995, "Capital is VaR at this level less the best estimate.", low=0.5, high=1, strict=True
        ),
        numbers("capital", None, "Typed capital: now, or for each future year.", low=0, high=LARGEST_AMOUNT),
        *VALUATION_OPTIONS,
        *READING_OPTIONS,
        choice(
            "horizon",
            ("ultimate", "one_year"),
            "Capital covers the whole run-off or, with mack or ensemble, a year at a time.",
        ),
        LIABILITY_BASIS,
    ),
    outputs={
        "reserves": "The discounted reserve, its error and its risk adjustment, by origin and in total.",
        "summary": "VaR, TVaR, both margins, and the probability that each, and the booked reserve, is enough.",
        "quantiles": "VaR, TVaR and the risk adjustment at each percentile, with the simulation error of VaR.",
        "capital": "The run-off of capital by year, and its discounted cost.",
        "draws": "Every draw of the total present value, for RES_AGGREGATE.",
        "fit": "The model of the reserve, the model of its range, and the basis.",
    },
    sheet=("reserves", "summary", "quantiles", "capital", "fit"),
    example={"triangle": "taylor_ashe", "options": "rate=3%; booked=19000000"},
    passes_options=True,
)
