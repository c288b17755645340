"""An amount that follows the claims, such as salvage, allocated expenses or ceded claims (Friedland 2010)."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.booking.ratios.booked import BOOKED_OPTIONS, booked_ranges, booked_ultimates
from reserving_udfs.core.answer import Answer, Builders, Note
from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options, choice, integer
from reserving_udfs.core.tables import Chart, Column, Table, grid_table, with_total
from reserving_udfs.models.chain_ladder.exclusions import keep_latest
from reserving_udfs.models.chain_ladder.pattern import step_names
from reserving_udfs.models.fit import IBNR_ONLY
from reserving_udfs.triangles.inputs import TRIANGLE, origin_input, triangle_input
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle

FAR_ABOVE_DATA = 10.0  # a typed ratio above 1, and this many times the data's, is refused as a percentage

RATIO_OPTIONS = (
    choice("develop", ("multiply", "add"), "Whether the ratio is developed by factors, or by adding its changes."),
    integer("ratio_latest", None, "Develop the ratio by only this many of the latest origins.", low=1, high=1000),
)
RATIOS = origin_input("ratios", "Typed ultimate ratios, by origin. A blank keeps the developed one.", blanks=True)
RATIO_OUTPUTS = {
    "ratios": "The triangle of ratios, with each origin's ultimate ratio.",
    "steps": "The factor or the change by which the ratio moves from each age to the next.",
}


def ratio_steps(ratios: Floats, weights: Floats, additive: bool) -> Floats:
    """How the ratios r = amount / claims move at each step. The weights are origins by steps, 0 where r is unknown.

    factor[j] = sum(w r[j+1]) / sum(w r[j]), or if additive, change[j] = sum(w (r[j+1] - r[j])) / sum(w).
    NaN where there is nothing to divide by.
    """
    earlier, later = ((weights * np.nan_to_num(part)).sum(axis=0) for part in (ratios[:, :-1], ratios[:, 1:]))
    return ratio(later - earlier, weights.sum(axis=0)) if additive else ratio(later, earlier)


def ultimate_ratios(latest: Floats, latest_index: Ints, steps: Floats, additive: bool) -> Floats:
    """Each origin's latest ratio times the factors, or plus the changes, still to come. The last step is the tail.

    The ultimate amount is this ratio x the ultimate claims.
    """
    if additive:
        return latest + steps[::-1].cumsum()[::-1][latest_index]
    return latest * steps[::-1].cumprod()[::-1][latest_index]


@dataclass(frozen=True, eq=False)
class Developed:
    """Each origin's ultimate ratio and amount, with the `RATIO_OUTPUTS`."""

    ratios: Floats
    ultimates: Floats
    tables: Builders
    notes: list[Note]


def develop(claims: Triangle, amounts: Floats, ultimates: Floats, options: Options, typed: Floats | None) -> Developed:
    """The cumulative `amounts` at ultimate, by the `RATIO_OPTIONS` and the range `RATIOS`."""
    rows, additive = np.arange(claims.shape[0]), options["develop"] == "add"
    ratios, so_far = ratio(amounts, claims.cumulative), amounts[rows, claims.latest_index]
    latest = ratios[rows, claims.latest_index]
    typed = np.full(len(rows), np.nan) if typed is None else typed
    _check_typed(claims, typed, float(ratio(np.abs(so_far).sum(), np.abs(claims.latest).sum(), 0.0)))
    is_open = np.isnan(typed) & (ultimates != 0)
    if (unknown := is_open & np.isnan(latest)).any():
        raise ReservingError(
            f"Origin {claims.name_origins(unknown)} has no claims yet, so no ratio. Type it in 'ratios'."
        )
    pairs = ~np.isnan(ratios[:, :-1] + ratios[:, 1:])
    used = keep_latest(1.0 * pairs, options["ratio_latest"])
    if (used == pairs).all():
        options.forbid("ratio_latest", when="where no age has more ratios than that")
    steps, notes = _steps(claims, ratios, used, additive, is_open & (additive | (latest != 0)))
    selected = np.where(np.isnan(typed), ultimate_ratios(latest, claims.latest_index, steps, additive), typed)
    notes += claims.note_on_origins(~np.isnan(typed), "has a typed ratio.")
    notes += claims.note_on_origins(
        is_open & (latest == 0) & (not additive) & claims.future().any(axis=1),
        "has a ratio of zero, which factors leave at zero. Set develop=add, or type its ratio in 'ratios'.",
    )
    notes += claims.note_on_origins(
        is_open & (selected * so_far.sum() < 0) & (latest * so_far.sum() >= 0), "develops to a ratio of the other sign."
    )
    step_columns = [
        Column("step", step_names(claims), "label"),
        Column("change" if additive else "factor", steps, "factor"),
    ]
    tables = {
        "ratios": lambda: grid_table(
            claims.origins, [*claims.ages, "ultimate"], np.column_stack([ratios, selected]), "factor"
        ),
        "steps": lambda: Table(step_columns),
    }
    return Developed(selected, np.where(np.isnan(selected), so_far, selected * ultimates), tables, notes)


def _steps(claims: Triangle, ratios: Floats, used: Floats, additive: bool, moving: Mask) -> tuple[Floats, list[Note]]:
    """How the ratio moves at each step. It stays level in the tail, and at any step for which there are no data.

    `moving` marks the origins whose ratios are to be developed. A rise from zero has no factor, and is refused.
    """
    steps, names = ratio_steps(ratios, used, additive), np.array(step_names(claims)[:-1])
    needed = np.isnan(steps) & (claims.future()[moving, 1:]).any(axis=0)
    if (from_zero := needed & (used * np.nan_to_num(ratios[:, 1:])).any(axis=0)).any():
        j = int(from_zero.argmax())
        raise ReservingError(
            f"The ratio rises from zero at {names[j]}, so there is no factor for origin "
            f"{claims.name_origins(moving & (claims.latest_index <= j))}. Set develop=add, or type it in 'ratios'."
        )
    notes = []
    if needed.any():
        notes.append(Note(f"The data do not show how the ratio moves at {some(names[needed])}. It is taken as level."))
    return np.nan_to_num(np.append(steps, np.nan), nan=0.0 if additive else 1.0), notes


def _check_typed(claims: Triangle, typed: Floats, usual: float) -> None:
    if (slipped := np.abs(typed) > max(FAR_ABOVE_DATA * usual, 1)).any():
        value = typed[slipped][0]
        raise ReservingError(
            f"In ratios: origin {claims.name_origins(slipped)} has {value:g}, where the data have {usual:.3g}. "
            f"If you mean {value:g}%, write {value / 100:g}."
        )


def compute(options: Options, triangle: Triangle, amounts: Triangle, ratios: Floats | None, **ranges: Any) -> Answer:
    ultimates, notes = booked_ultimates(options, triangle, ranges)
    found = develop(triangle, amounts.cumulative, ultimates, options, ratios)
    notes += [*(replace(note, text=f"Amounts: {note.text}") for note in amounts.notes), *found.notes]
    if amounts.is_reported and not triangle.is_reported:
        notes.append(IBNR_ONLY)
    if np.abs(amounts.latest).sum() >= np.abs(triangle.latest).sum():
        notes.append(Note("The amounts are no smaller than the claims. Check that each triangle is in its place."))
    claims, latest, ultimate = (np.array(with_total(part)) for part in (ultimates, amounts.latest, found.ultimates))
    columns = [
        Column("ultimate_claims", claims),
        Column("latest_ratio", ratio(latest, with_total(triangle.latest)), "percent"),
        Column("ultimate_ratio", [*found.ratios, float(ratio(ultimate[-1], claims[-1]))], "percent"),
        Column("latest", latest),
        Column("ultimate", ultimate),
        Column("reserve", ultimate - latest),
    ]
    chart = Chart("line", "Ratio to claims", "origin", ("latest_ratio", "ultimate_ratio"), "Origin", "Ratio")
    return Answer({"reserves": lambda: origin_table(triangle, columns, notes, chart), **found.tables}, notes)


FUNCTION = Function(
    name="ratio",
    title="Ratio to claims",
    help="Salvage, subrogation or allocated expenses: their ratio to claims, developed and applied to the ultimate.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=booked_ranges(
        triangle_input("amounts", "The triangle of the amount that follows the claims.", True, same_shape=True), RATIOS
    ),
    options=(*RATIO_OPTIONS, *BOOKED_OPTIONS),
    outputs={"reserves": "The ratio to date and at ultimate, and the amount that is still to come.", **RATIO_OUTPUTS},
    sheet=("reserves", "ratios", "steps"),
    example={"triangle": "property_paid", "amounts": "property_expenses"},
    passes_options=True,
)
