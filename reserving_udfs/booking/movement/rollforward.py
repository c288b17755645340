"""RES_ROLLFORWARD: the change in ultimate since the last valuation, in steps that add up.

The model is fitted three times: then with the earlier assumptions, now with the earlier assumptions, and now.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.analysis.chosen import fit_chosen, model_option, with_model_ranges
from reserving_udfs.analysis.yardstick import checked_notes
from reserving_udfs.booking.inputs import BOOKING_RANGES, LIABILITY_BASIS, SELECTIONS
from reserving_udfs.booking.movement.assumptions import Dates, read_ranges, redated, restated
from reserving_udfs.booking.movement.carried import bases, rebased, shortened_tails
from reserving_udfs.booking.movement.experience import Emergence, emergence, experience
from reserving_udfs.booking.movement.steps import UltimateChange
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function, read_inputs
from reserving_udfs.core.options import Options, integer, read_settings
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, with_total
from reserving_udfs.models.earning.basis import basis_shares
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.registry import find_model
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE, cells_input, origin_input
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle


def compute(options: Options, triangle: Triangle, opening: Any, previous_options: Any, **ranges: Any) -> Answer:
    previous = {name: ranges.pop(f"previous_{name}") for name in SELECTIONS}
    closing, dates = fit_chosen(options, triangle, ranges), _dates(triangle, options["diagonals"])
    now = read_ranges(find_model(closing.model), triangle, ranges, options)
    try:
        earlier, whole, rolled, notes = _earlier_fits(options, dates, closing, now, previous_options, previous)
    except ReservingError as error:
        raise ReservingError(f"With the last valuation's assumptions: {error}") from None
    n, old = triangle.shape[0], dates.then.shape[0]

    def padded(values: Floats) -> Floats:
        return np.pad(values[:old], (0, n - old))

    # What has emerged since includes new accidents, so it is set against the forecast of whole periods.
    earned = basis_shares(triangle, closing.options)[:old]
    emerged, refitted, final = emergence(whole, triangle), padded(earlier.ultimates), closing.ultimates
    booked = refitted if opening is None else padded(_read_opening(opening, dates.then, options))
    held = padded(experience(whole, triangle, now.get("reported"), earned))
    newly_earned = padded(_newly_earned(earlier, whole, earned))
    is_kept = np.arange(n) < old
    change = UltimateChange(
        opening=booked,
        carried=np.where(is_kept, rolled.ultimates, final),
        is_kept=1.0 * is_kept,
        new_share=1.0 - is_kept,
        restated=refitted - booked,
        newly_earned=newly_earned,
        experience=held,
    )
    steps = {
        "opening": booked,
        "restatement": change.restatement,
        "new_origins": change.new_exposure,
        "actual_less_expected": padded(emerged.difference),
        "carried_forward": held - padded(emerged.difference),
        "re_estimation": change.re_estimation,
        "selections": final - change.carried,
        "closing": final,
    }
    moves = {name: steps[name] for name in ("restatement", "new_origins")}
    moves |= {"experience": held, "assumptions": steps["re_estimation"] + steps["selections"]}
    notes = [*checked_notes(closing), *notes]
    notes += triangle.note_on_origins(
        np.abs(newly_earned) > 1e-9 * np.abs(refitted),
        "has earned more of its period, which counts among the new origins.",
    )
    notes += triangle.note_on_origins(emerged.in_tail, "moved into the undated tail. What the tail covers is expected.")

    def table(amounts: Mapping[str, Floats], *charts: Chart) -> Table:
        return origin_table(triangle, [Column(k, with_total(v)) for k, v in amounts.items()], notes, *charts)

    def reserves() -> Table:
        before = padded(dates.then.latest)
        opened = {"opening": booked - before, "paid": before - triangle.latest}
        return table({**opened, **moves, "closing": closing.reserves})

    chart = Chart("column", "Change in ultimate", "origin", ("experience", "assumptions"), "Origin", "Amount")
    builders = {
        "ultimates": lambda: table({"opening": booked, **moves, "closing": final}, chart),
        "actual_expected": lambda: _actual_expected(dates.then, emerged),
        "steps": lambda: table(steps),
        "reserves": reserves,
    }
    return Answer(builders, notes)


def _newly_earned(earlier: Fit, whole: Fit, earned: Floats) -> Floats:
    """What the rise to these shares adds to each ultimate, at the level at which the earlier fit projected it."""
    before = basis_shares(earlier.triangle, earlier.options)
    levels = np.where(before < 1, ratio(whole.ultimates - earlier.ultimates, 1 - before), whole.ultimates)
    return (earned - before) * levels


def _dates(triangle: Triangle, diagonals: int) -> Dates:
    calendars = np.unique(triangle.calendar()[triangle.known])
    if diagonals > len(calendars) - 2:
        raise ReservingError(f"The triangle has {len(calendars)} diagonals: too few to go back {diagonals}.")
    then = triangle.as_at(int(calendars[-1 - diagonals]))
    if len(then.ages) < 2 or then.origins != triangle.origins[: len(then.origins)]:
        raise ReservingError("An old origin has no amount at the last valuation. Fill in that diagonal.")
    return Dates(then, triangle, diagonals)


def _earlier_fits(
    options: Options, dates: Dates, closing: Fit, now: dict[str, Any], typed_options: Any, previous: dict[str, Any]
) -> tuple[Fit, Fit, Fit, list[Note]]:
    """The last valuation's fit, the same for whole origin periods, and today's data under its assumptions."""
    model = find_model(closing.model)
    if typed_options is None:
        settings_now = options.rest
        settings_then, notes = restated(settings_now, dates, back=True)
    else:
        settings_then = {} if _is_none(typed_options) else read_settings(typed_options)
        model = find_model(settings_then.pop("model", None) or model.name)
        settings_now, notes = restated(settings_then, dates, back=False)
    given = {name: cells for name, cells in previous.items() if cells is not None}
    takes = {item.name for item in model.ranges}
    kept = {name: value for name, value in now.items() if name in takes and name not in given}
    read = read_ranges(
        model, dates.then, {name: cells for name, cells in given.items() if not _is_none(cells)}, options
    )
    unchanged = [name for name in kept if name in SELECTIONS]
    if typed_options is None:
        unchanged.insert(0, "options")
    if unchanged:
        names = ", ".join(f"previous_{name}" for name in unchanged)
        notes.append(Note(f"Not given, so taken to be the same as today's: {names}."))
    today = {**closing.options, "origin_basis": options["origin_basis"]}
    basis_then, basis_now = bases(model, today, settings_then if typed_options else {}, dates)
    ranges_then = rebased(redated(model, kept, dates.now, dates.then), basis_now, basis_then) | read
    ranges_now = kept | rebased(redated(model, read, dates.then, dates.now), basis_then, basis_now)
    then = replace(dates.then, reordered=False, notes=())
    earlier = model.fit(then, settings_then | basis_then.settings, read=ranges_then)
    whole, rolled = earlier, closing
    if (basis_then.ultimate < 1).any():
        in_full = rebased(ranges_then, basis_then, replace(basis_then, ultimate=np.ones(then.shape[0])))
        whole = model.fit(then, settings_then | basis_then.settings | {"origin_basis": "full"}, read=in_full)
    if given or typed_options is not None or (earlier.forecast.tail and dates.now.shape[1] > then.shape[1]):
        settings, ranges, tail_notes = shortened_tails(model, earlier, settings_now, ranges_now, dates.now)
        rolled = model.fit(replace(dates.now, reordered=False), settings | basis_now.settings, read=ranges)
        notes += tail_notes
    said = {note.text for note in closing.notes}
    notes += [
        replace(note, text=f"Last valuation: {note.text}")
        for note in earlier.notes
        if note.text not in said and note.scope != "basis"
    ]
    return earlier, whole, rolled, notes


def _is_none(cells: Any) -> bool:
    return isinstance(cells, list) and [[label_key(cell) for cell in row] for row in cells] == [["none"]]


def _read_opening(cells: Any, then: Triangle, options: Options) -> Floats:
    inputs = (TRIANGLE, origin_input("opening", ""))
    return np.asarray(read_inputs("rollforward", inputs, {"triangle": then, "opening": cells}, options)["opening"])


def _actual_expected(then: Triangle, emerged: Emergence) -> Table:
    expected, actual = with_total(emerged.expected), with_total(emerged.actual)
    columns = [
        Column("origin", [*then.origins, TOTAL], "label"),
        Column("expected", expected),
        Column("actual", actual),
        Column("difference", with_total(emerged.difference)),
        Column("ratio", ratio(actual, expected), "percent"),
    ]
    chart = Chart("column", "Actual against expected", "origin", ("expected", "actual"), "Origin", "Amount")
    return Table(columns, total=True, charts=[chart])


FUNCTION = Function(
    name="rollforward",
    title="Roll-forward",
    help="Actual against expected since the last valuation, and the change in ultimate by its causes.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=with_model_ranges(
        *BOOKING_RANGES,
        cells_input("opening", "The ultimates booked at the last valuation. Any gap to its refit is a restatement."),
        cells_input("previous_options", "The model's options at the last valuation, or none. Today's if left out."),
        *(
            cells_input(f"previous_{name}", f"'{name}' as it was at the last valuation, or none. Today's if left out.")
            for name in SELECTIONS
        ),
        without=("booked",),  # today's reserves are no assumption of the last valuation
    ),
    options=(
        model_option("chainladder"),
        integer("diagonals", 1, "How many diagonals ago the last valuation was.", low=1, high=1000),
        *READING_OPTIONS,
        LIABILITY_BASIS,
    ),
    outputs={
        "ultimates": "From the opening ultimate to the closing one: new origins, experience and assumptions.",
        "actual_expected": "What the last valuation expected since then, against what happened.",
        "steps": "The same change in finer steps, with experience and assumptions each split in two.",
        "reserves": "From the opening reserve to the closing one, after what was paid.",
    },
    sheet=("ultimates", "actual_expected", "steps", "reserves"),
    passes_options=True,
)
