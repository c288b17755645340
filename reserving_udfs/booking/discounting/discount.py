"""RES_DISCOUNT: any model's reserve with future inflation and discounting."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from reserving_udfs.analysis.chosen import fit_chosen, model_option, with_model_ranges
from reserving_udfs.analysis.yardstick import checked_notes
from reserving_udfs.booking.discounting.payments import VALUATION_OPTIONS, ValuedPayments, value
from reserving_udfs.booking.inputs import LIABILITY_BASIS, VALUATION_RANGES
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function
from reserving_udfs.core.option_notes import idle_note
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, statistics_table, with_total
from reserving_udfs.models.fit import Fit
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle

RATE_SHIFTS = (-0.02, -0.01, -0.005, 0.0, 0.005, 0.01, 0.02)

# Options of a model's errors, draws or further tables. A blend's range_model and adjust are not among them, since
# stored workbooks give one block of options to the blend and to its discounting.
_OF_RANGES = (
    "draws", "seed", "sigma", "cross_term", "distribution", "tail_se", "tail_sigma", "prior_cv", "process", "scale",
    "information", "folds", "confidence", "interest", "test_lags", "validate",
)  # fmt: skip


def compute(options: Options, triangle: Triangle, yield_curve: Floats | None, **ranges: Any) -> Answer:
    valued = value(fit_chosen(options, triangle, ranges), options, yield_curve)
    notes = (*checked_notes(valued.fit), *valued.notes, *_idle_notes(valued.fit, options, triangle, ranges))
    builders = {
        "reserves": lambda: _reserves(valued, notes),
        "cashflows": lambda: _cashflows(valued),
        "summary": lambda: _summary(valued),
        "sensitivity": lambda: _sensitivity(valued),
    }
    return Answer(builders, notes)


def _idle_notes(fit: Fit, options: Options, triangle: Triangle, ranges: Mapping[str, Any]) -> list[Note]:
    """No range is discounted, so an option of the range gets a note, unless it moves a payment."""
    idle = fit.options.changed("percentiles")
    if fit.forecast.expected is not None and (named := fit.options.changed(*_OF_RANGES)):
        with suppress(ReservingError):
            plain = fit_chosen(options, triangle, ranges, **dict.fromkeys(named))
            if np.array_equal(plain.payments, fit.payments):
                idle += named
    return [idle_note(name, "here, as it moves no reserve") for name in idle]


def _reserves(valued: ValuedPayments, notes: tuple[Note, ...]) -> Table:
    reserve, inflated, discounted = (
        np.array(with_total(valued.by_origin(amounts)))
        for amounts in (valued.payments, valued.inflated, valued.present_values)
    )
    columns = [
        Column("reserve", reserve),
        Column("inflation", inflated - reserve),
        Column("undiscounted", inflated),
        Column("discount", inflated - discounted),
        Column("discounted", discounted),
    ]
    chart = Chart("stacked", "Discounted reserve by origin", "origin", ("discounted", "discount"), "Origin", "Amount")
    return origin_table(valued.fit.triangle, columns, notes, chart)


def _cashflows(valued: ValuedPayments) -> Table:
    years, first, row = np.unique(valued.years, return_index=True, return_inverse=True)

    def summed(name: str, amounts: Floats) -> Column:
        return Column(name, with_total(np.bincount(row, amounts).astype(float)))

    columns = [
        Column("years", [*years.round(4), TOTAL], "label"),
        summed("payment", valued.payments),
        Column("price_index", [*valued.index[first], None], "factor"),
        summed("undiscounted", valued.inflated),
        Column("spot_rate", [*valued.curve.spot_rates(years), None], "factor"),
        Column("discount_factor", [*valued.curve.factors(years), None], "factor"),
        summed("discounted", valued.present_values),
    ]
    chart = Chart("column", "Expected payments", "years", ("undiscounted", "discounted"), "Years ahead", "Amount")
    return Table(columns, total=True, charts=[chart])


def _summary(valued: ValuedPayments) -> Table:
    undiscounted, discounted = valued.inflated.sum(), valued.present_values.sum()
    return statistics_table(
        {
            "undiscounted": undiscounted,
            "discounted": discounted,
            "mean_term": float(ratio(valued.inflated @ valued.years, undiscounted)),
            "duration": float(ratio(valued.present_values @ valued.years, discounted)),
            "equivalent_rate": _equivalent_rate(valued),
        }
    )


def _equivalent_rate(valued: ValuedPayments) -> float:
    """The flat rate with the same present value, if there is one among the curve's own spot rates."""
    from scipy.optimize import brentq

    def gap(rate: float) -> float:
        return float(valued.inflated @ (1 + rate) ** -valued.years - valued.present_values.sum())

    rates = valued.curve.spot_rates(np.append(valued.years, 0.0))
    low, high = rates.min(), rates.max()
    if high - low < 1e-12:
        return float(low)
    low, high = low - 1e-9, high + 1e-9
    return float(brentq(gap, low, high)) if np.sign(gap(low)) * np.sign(gap(high)) < 0 else np.nan


def _sensitivity(valued: ValuedPayments) -> Table:
    rates = valued.curve.spot_rates(valued.years)
    values = np.array([valued.inflated @ (1 + rates + shift) ** -valued.years for shift in RATE_SHIFTS])
    change = values - values[RATE_SHIFTS.index(0.0)]
    return Table([Column("rate_shift", RATE_SHIFTS, "percent"), Column("discounted", values), Column("change", change)])


FUNCTION = Function(
    name="discount",
    title="Discounting",
    help="Any model's reserve with future inflation, discounted at a rate or on a yield curve.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=with_model_ranges(*VALUATION_RANGES),
    options=(model_option("chainladder"), *VALUATION_OPTIONS, *READING_OPTIONS, LIABILITY_BASIS),
    outputs={
        "reserves": "The model's reserve, with inflation and then discounted, by origin and in total.",
        "cashflows": "Each payment date's amount, price index, discount factor and present value.",
        "summary": "The totals, the mean term and duration in years, and the flat rate that gives the same value.",
        "sensitivity": "The discounted reserve when every spot rate moves by the same amount.",
    },
    sheet=("reserves", "cashflows", "summary", "sensitivity"),
    example={"triangle": "taylor_ashe", "options": "rate=3%"},
    passes_options=True,
)
