"""A fit's future cells as dated payments, inflated and discounted.

present value = payment x index(t) x v(t), where t is in years from the valuation date.

Prices run from the latest diagonal's payments, whose money `deflate` gives. With u the years since then,
index = the growth under `inflation` over u / (1 + past_inflation)^u.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.booking.discounting.curve import Curve, chosen_curve
from reserving_udfs.booking.discounting.timing import TIMINGS, force_of, growth_by, payment_date, years_of_inflation
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Options, choice, integer, rate
from reserving_udfs.models.earning.basis import earned_part
from reserving_udfs.models.earning.earned_timing import Payments, own_payments
from reserving_udfs.models.fit import Fit, Schedule
from reserving_udfs.reading.curves import read_curve
from reserving_udfs.triangles.inputs import aligned_input

VALUATION_OPTIONS = (
    rate("rate", None, "A flat yearly discount rate."),
    choice("timing", TIMINGS, "When a period's payments are made."),
    choice("curve_rates", ("spot", "forward"), "Whether the curve's rates run from now, or from the term before."),
    choice("compounding", ("annual", "continuous"), "How the rate or the curve is quoted."),
    rate("inflation", None, "Future inflation for each year; the last holds from then on.", many=True),
    rate(
        "past_inflation",
        None,
        "The yearly inflation that the model already projects. It is taken out, and inflation put in.",
    ),
    integer("tail_years", None, "Pay all that is beyond the last age evenly over this many years.", low=1, high=100),
    integer("period_months", None, "The months in one period, where the labels do not tell.", low=1, high=12),
)
CURVE = aligned_input(
    "yield_curve",
    "A yield curve: terms in years beside their rates, or rates alone for years 1, 2, 3...",
    lambda cells, _, notes: read_curve(cells, notes),
)


@dataclass(frozen=True, eq=False)
class ValuedPayments:
    """A payment is a `share` of future cell `cell`. It is made at `years`, in a period that closes at `end`."""

    fit: Fit
    curve: Curve
    cell: Ints
    share: Floats
    end: Floats
    years: Floats
    index: Floats
    notes: tuple[Note, ...]

    @cached_property
    def payments(self) -> Floats:
        return self.fit.expected[self.fit.future][self.cell] * self.share

    @cached_property
    def inflated(self) -> Floats:
        return self.payments * self.index

    @cached_property
    def present_values(self) -> Floats:
        return self.inflated * self.curve.factors(self.years)

    @cached_property
    def weights(self) -> Floats:
        """The present value of 1 in each future cell."""
        values = self.share * self.index * self.curve.factors(self.years)
        return np.bincount(self.cell, values, len(self.fit.periods)).astype(float)

    def by_origin(self, amounts: Floats) -> Floats:
        origins = np.nonzero(self.fit.future)[0][self.cell]
        return np.bincount(origins, amounts, self.fit.triangle.shape[0]).astype(float)

    def outstanding(self, year: int) -> float:
        """The value, at the end of a future year, of what is then still to be paid."""
        later = (self.years >= year) & (self.end > year)
        return float(self.present_values[later].sum() / self.curve.factors(np.array(float(year))))


def value(fit: Fit, options: Options, points: Floats | None) -> ValuedPayments:
    """A cell's payments fall between the date of the age before it and its own. What is overdue falls due now."""
    due, last_age = _in_short_periods(fit), fit.triangle.shape[1] - 1
    months, notes = _period_months(fit, options["period_months"])
    cell, share, start, end = due.cell, due.share, due.opens * months / 12, due.closes * months / 12
    if count := options["tail_years"]:
        if not fit.forecast.tail:
            raise ReservingError("tail_years needs a tail. Give the model one, or leave tail_years out.")
        origins, ages = np.nonzero(fit.future)
        within, tail = due.column <= last_age, np.flatnonzero(ages > last_age)
        opens = np.maximum(fit.triangle.calendar()[origins[tail], -1] - fit.triangle.valuation, 0) * months / 12
        starts = np.add.outer(opens, np.arange(count)).ravel()
        cell, share = np.append(cell[within], tail.repeat(count)), np.append(share[within], [1 / count] * len(starts))
        start, end = np.append(start[within], starts), np.append(end[within], starts + 1)
        if (own := _own_curves_with_tail(fit, count)) is not None:
            # Every cell of a part-earned origin, but a recovery, is paid along the whole of its curve.
            on_curve = np.flatnonzero(fit.expected[fit.future] * own.sum(axis=1)[origins] > 0)
            kept, shares = ~np.isin(cell, on_curve), own[origins[on_curve]]
            which, periods = np.nonzero(shares)
            cell = np.append(cell[kept], on_curve[which])
            share = np.append(share[kept], shares[which, periods] / shares.sum(axis=1)[which])
            start, end = (
                np.append(start[kept], periods * months / 12),
                np.append(end[kept], (periods + 1) * months / 12),
            )
    years = payment_date(start, end, options["timing"])
    curve, curve_notes = chosen_curve(options, points, years.max(initial=0))
    if not (curve.growth.any() or options["inflation"]):
        notes = []  # dates make no difference
    elif fit.expected[:, last_age + 1 :].any() and due.column.max() == last_age + 1 and not count:
        notes.append(Note("The tail is taken as paid in one period after the last age. Set tail_years to spread it."))
    step = np.diff(np.unique(fit.triangle.calendar()[fit.triangle.known]), prepend=0)[-1] * months / 12
    index, index_notes = _price_index(options, years_of_inflation(years, step, options["timing"]))
    if points is None and options["rate"] is None:
        notes += idle_notes(options, "compounding", when="without a rate or a yield curve")
    all_notes = (*notes, *curve_notes, *index_notes)
    return ValuedPayments(fit, curve, cell, share, end, years, index, all_notes)


def _in_short_periods(fit: Fit) -> Schedule:
    """The fit's schedule, with each payment of a part-earned origin split over its periods as its own curve runs."""
    due, timing = fit.schedule, fit.forecast.period_timing
    if timing is None:
        return due
    origins = np.nonzero(fit.future)[0][due.cell]
    so_far = np.pad(np.abs(timing), ((0, 0), (1, int(due.closes.max())))).cumsum(axis=1)
    within = so_far[origins, due.closes] - so_far[origins, due.opens]
    # A step of the pattern that is a recovery keeps its own date.
    is_split = (within > 0) & (fit.payments * timing.sum(axis=1)[origins] > 0)
    payment = np.repeat(np.arange(len(origins)), np.where(is_split, due.closes - due.opens, 1))
    opens = due.opens[payment] + np.arange(len(payment)) - np.searchsorted(payment, payment)
    closes = np.where(is_split[payment], opens + 1, due.closes[payment])
    own = so_far[origins[payment], closes] - so_far[origins[payment], opens]
    share = due.share[payment] * ratio(own, within[payment], 1.0)
    return Schedule(due.cell[payment], share, due.column[payment], opens, closes)


def _own_curves_with_tail(fit: Fit, years: int) -> Floats | None:
    """The `period_timing` of the part-earned origins, had the pattern's tail been even over so many years."""
    triangle, forecast, m = fit.triangle, fit.forecast, fit.triangle.shape[1]
    if forecast.period_timing is None or forecast.developed is None:
        return None
    step = np.diff(triangle.calendar(1)[0])[-1] * triangle.period_months
    timing = np.diff(np.minimum(np.arange(0, 12 * years + step, step) / (12 * years), 1))
    cells = np.column_stack([fit.expected[:, :m], fit.expected[:, m:].sum(axis=1)])
    return own_payments(earned_part(triangle, fit.options), Payments(cells, timing), forecast.developed).period_timing


def _period_months(fit: Fit, given: int | None) -> tuple[int, list[Note]]:
    triangle = fit.triangle
    if not (triangle.ages_in_months or triangle.start is not None):
        text = f"The labels do not date the periods, so each is taken as {triangle.period_months} months."
        return (given, []) if given else (triangle.period_months, [Note(f"{text} Set period_months to change that.")])
    if given not in (None, triangle.period_months):
        labels = f"origin {label_key(triangle.origins[0])} and age {label_key(triangle.ages[0])}"
        raise ReservingError(f"Labels such as {labels} make a period {triangle.period_months} months, not {given}.")
    return triangle.period_months, []


def _price_index(options: Options, years: Floats) -> tuple[Floats, list[Note]]:
    if options["inflation"] is None:
        if options["past_inflation"] is not None:
            raise ReservingError("past_inflation needs inflation, the future rate that replaces it. 0 is allowed.")
        return np.ones(len(years)), []
    forces = force_of(np.array(options["inflation"]))
    growth = growth_by(years, np.arange(len(forces)), forces.cumsum() - forces, forces)
    if options["past_inflation"] is not None:
        return np.exp(growth - force_of(options["past_inflation"]) * years), []
    doubled = Note("Inflation is added to any that the model projects from the past. Set past_inflation to replace it.")
    return np.exp(growth), [doubled]
