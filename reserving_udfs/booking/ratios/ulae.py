"""Unallocated expenses, by paid-to-paid and by Kittel's refinement (Friedland 2010)."""

from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.booking.ratios.booked import BOOKED_OPTIONS, booked_ranges, booked_ultimates
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import Cell, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options, choice, number, rate
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, with_total
from reserving_udfs.models.registry import find_model
from reserving_udfs.reading.pairs import Pairs, read_pairs
from reserving_udfs.reading.periods import match_labels, period
from reserving_udfs.triangles.inputs import REPORTED, TRIANGLE, aligned_input
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle

USUAL_RATIOS = (0.002, 0.4)  # of expenses to claims. One outside these gets a note.
MOST_MISSING = 0.05  # of a period's payments
OLD_ORIGINS_MISSING = "old_origins_missing"  # the code of the note on a period that may lack more than that


def expense_ratio(expenses: Floats, paid: Floats, incurred: Floats | None = None) -> float:
    """Over calendar periods: sum(expenses) / sum(paid), or for Kittel, sum(expenses) / sum((paid + incurred) / 2).

    `incurred` is the period's payments plus its change in case reserves.
    """
    return float(ratio(expenses.sum(), (paid if incurred is None else (paid + incurred) / 2).sum()))


def unpaid_expenses(rate: float, case: Floats, ibnr: Floats, opening: float = 0.5) -> Floats:
    """rate x (IBNR + (1 - opening) x case), where `opening` is the share of a claim's expense spent on opening it."""
    return rate * (ibnr + (1 - opening) * case)


def compute(options: Options, triangle: Triangle, reported: Triangle, expenses: Pairs | None, **ranges: Any) -> Answer:
    if (expenses is None) == (options["expense_ratio"] is None):
        raise ReservingError("Give either the range 'expenses' or the option expense_ratio, and not both.")
    case = reported.latest - triangle.latest
    if case.sum() < 0:
        raise ReservingError("Reported is below paid. Give paid as the triangle, and paid plus case as 'reported'.")
    takes_reported = any(item.name == "reported" for item in find_model(options["model"]).ranges)
    ultimates, notes = booked_ultimates(options, triangle, ranges | ({"reported": reported} if takes_reported else {}))
    notes += [replace(note, text=f"Reported: {note.text}") for note in reported.notes]
    if expenses is None:
        options.forbid("expense_method", when="with a typed expense_ratio")
        selected, tables = options["expense_ratio"], {}
    else:
        selected, history, found = expense_history(triangle, reported, expenses, options["expense_method"] == "kittel")
        notes, tables = notes + found, {"history": lambda: history}
    if selected and not USUAL_RATIOS[0] <= selected <= USUAL_RATIOS[1]:
        notes.append(Note(f"Expenses are {selected:.2%} of claims, which is unusual. Check their units."))
    ibnr = ultimates - reported.latest
    notes += triangle.note_on_origins(ibnr < -1e-9 * np.abs(ultimates), "has negative IBNR, which lowers its expenses.")
    unpaid = unpaid_expenses(selected, case, ibnr, options["opening_share"])
    columns = [
        Column("case", with_total(case)),
        Column("ibnr", with_total(ibnr)),
        Column("expense_ratio", [selected] * (len(case) + 1), "percent"),
        Column("expenses", with_total(unpaid)),
        Column("liability", with_total(case + ibnr + unpaid)),
    ]
    chart = Chart("stacked", "Liability by origin", "origin", ("case", "ibnr", "expenses"), "Origin", "Amount")
    return Answer({"reserves": lambda: origin_table(triangle, columns, notes, chart), **tables}, notes)


def expense_history(
    paid: Triangle, reported: Triangle, expenses: Pairs, kittel: bool
) -> tuple[float, Table, list[Note]]:
    """The ratio over the periods of the expenses, whose claims are the triangles' diagonals."""
    if expenses.labels is None:
        raise ReservingError("In expenses: give each calendar period's label beside its amount.")
    spans = [_span(paid, label, expenses.name(k)) for k, label in enumerate(expenses.labels)]
    calendar = paid.calendar()
    cells = np.array([(calendar > a) & (calendar <= min(b, paid.valuation)) for a, b in spans])
    claims, incurred = (np.where(cells, t.incremental, 0).sum(axis=(1, 2)) for t in (paid, reported))
    for faulty, fault in (
        (expenses.values < 0, "is negative. Give the expenses paid as positive amounts"),
        (~cells.any(axis=(1, 2)), "has no diagonal in the triangle. Give calendar periods that the triangle covers"),
        ((cells & (cells.cumsum(axis=0) > 1)).any(axis=(1, 2)), "overlaps an earlier period. Give each once"),
        (np.isnan(claims + incurred if kittel else claims), "has claims that the triangles do not show. Leave it out"),
    ):
        if faulty.any():
            raise ReservingError(f"In expenses: {expenses.name(int(np.argmax(faulty)))} {fault}.")
    selected = expense_ratio(expenses.values, claims, incurred if kittel else None)
    if not selected >= 0:
        raise ReservingError("The claims of the periods in 'expenses' add up to zero or less.", "Set expense_ratio.")
    notes, labels = [], np.array([label_text(label) for label in expenses.labels])
    if (short := _lacks_old_origins(paid, np.array([a for a, _ in spans]))).any():
        notes.append(
            Note(
                f"The claims of {some(labels[short], 6, ', ')} lack payments on any origins before the triangle's "
                "first. If there were such origins, the ratio is too high: give later periods, or set expense_ratio.",
                code=OLD_ORIGINS_MISSING,
            )
        )
    opens = np.where(np.arange(paid.shape[1]) > 0, np.roll(calendar, 1, axis=1), paid.origin_starts[:, None])
    if any((inside & (opens < a)).any() for inside, (a, _) in zip(cells, spans, strict=True)):
        notes.append(Note("The diagonals end between period ends. Each period's expenses must be for the same dates."))
    spent, claims, incurred = (np.array(with_total(part)) for part in (expenses.values, claims, incurred))
    columns = [
        Column("period", [*labels, TOTAL], "label"),
        Column("expenses", spent),
        Column("paid", claims),
        Column("incurred", incurred),
        Column("paid_to_paid", ratio(spent, claims), "percent"),
        Column("kittel", ratio(spent, (claims + incurred) / 2), "percent"),
    ]
    return selected, Table(columns, total=True), notes


def _span(triangle: Triangle, label: Cell, name: str) -> tuple[float, float]:
    """When a calendar period opens and closes, in the triangle's periods. An origin's label means that origin's."""
    if (i := match_labels([label], triangle.origins)[0]) is not None:
        opens = float(triangle.origin_starts[i])
        return opens, opens + triangle.origin_months / triangle.period_months
    first, months = period(label) or (0, 0)
    if not months or triangle.start is None:
        raise ReservingError(f"In expenses: {name} names no calendar period. Label the periods as the origins are.")
    if months < np.diff(triangle.age_months).min(initial=12):
        raise ReservingError(f"In expenses: {name} is shorter than the triangle's steps of age. Add the periods up.")
    opens = (first - triangle.start) / triangle.period_months
    return opens, opens + months / triangle.period_months


def _lacks_old_origins(paid: Triangle, opens: Floats) -> Mask:
    """Whether ages that no origin had yet reached in a period hold a fair part of a usual origin's payments."""
    known = ~np.isnan(paid.incremental)
    usual = ratio(np.nansum(paid.incremental, axis=0), known.sum(axis=0), 0.0)
    unreached = paid.age_ends - paid.origin_months / paid.period_months > opens[:, None] - paid.origin_starts[0]
    return np.asarray(unreached @ usual > MOST_MISSING * usual.sum())


FUNCTION = Function(
    name="ulae",
    title="Unallocated expenses",
    help="Unpaid claims handling expenses, by paid-to-paid or Kittel's refinement, and the liability with them.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=booked_ranges(
        replace(REPORTED, required=True),
        aligned_input(
            "expenses",
            "Calendar periods beside the unallocated expenses paid in them.",
            lambda cells, _, notes: read_pairs(cells, "each calendar period beside the expenses paid in it", notes),
        ),
    ),
    options=(
        choice("expense_method", ("paid_to_paid", "kittel"), "kittel divides by the mean of paid and incurred claims."),
        rate("expense_ratio", None, "A typed ratio of expenses to claims, in place of the range 'expenses'.", low=0),
        number("opening_share", 0.5, "The share of a claim's expense that is spent on opening it.", low=0, high=1),
        *BOOKED_OPTIONS,
    ),
    outputs={
        "reserves": "Case reserves, IBNR, the unpaid expenses on them, and their sum.",
        "history": "With 'expenses': each period's expenses, claims paid and incurred, and both ratios.",
    },
    sheet=("reserves", "history"),
    example={"triangle": "xyz_paid", "reported": "xyz_reported", "expenses": "simulated_expenses"},
    passes_options=True,
)
