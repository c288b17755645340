"""The ultimate claims on which recoveries and expenses are worked out: the user's own, or any model's."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reserving_udfs.analysis.chosen import fit_chosen, model_option, with_model_ranges
from reserving_udfs.analysis.yardstick import checked_notes
from reserving_udfs.booking.inputs import LIABILITY_BASIS
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Option, Options
from reserving_udfs.models.fit import IBNR_ONLY
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import origin_input
from reserving_udfs.triangles.triangle import Triangle

# Multiples of the latest amount. Ultimates beyond them for all the oldest third of origins are refused.
FAR_BELOW_LATEST = 0.5
FAR_ABOVE_LATEST = 100.0

ULTIMATES = origin_input(
    "ultimates", "The booked ultimate claims of each origin, in place of a model's.", headings=("ultimate",)
)
BOOKED_OPTIONS: tuple[Option, ...] = (model_option("chainladder"), LIABILITY_BASIS, *READING_OPTIONS)


def booked_ranges(*own: Input) -> tuple[Input, ...]:
    """A function's own ranges, then `ULTIMATES`, then the others that a model may take."""
    return with_model_ranges(*own, ULTIMATES)


def booked_ultimates(options: Options, triangle: Triangle, ranges: Mapping[str, Any]) -> tuple[Floats, list[Note]]:
    """Each origin's ultimate, from `BOOKED_OPTIONS` and the ranges that `booked_ranges` adds."""
    passed = {name: value for name, value in ranges.items() if name != ULTIMATES.name and value is not None}
    if ranges[ULTIMATES.name] is None:
        fit = fit_chosen(options, triangle, passed)
        notes = [note for note in checked_notes(fit) if note.scope not in ("range", "no_range")]
        if "model" not in options.given:
            notes.append(
                Note("The ultimate claims are the chain ladder's. Name another model, or give the range 'ultimates'.")
            )
        return fit.ultimates, notes
    if idle := [*options.changed("model", "origin_basis"), *options.rest, *passed]:
        raise ReservingError(f"'{idle[0]}' has no effect, as the range 'ultimates' stands in for a model. Keep one.")
    ultimates = ranges[ULTIMATES.name]
    notes = [*triangle.notes, *check_ultimates(triangle, ultimates)]
    if triangle.is_reported:
        notes.append(IBNR_ONLY)
    return ultimates, notes


def check_ultimates(triangle: Triangle, ultimates: Floats) -> list[Note]:
    """Refuse ultimates that look like reserves, or like other units. Note any that is below its latest amount."""
    latest, positive = triangle.latest, triangle.latest > 0
    for odd, what, remedy in (
        (ultimates < FAR_BELOW_LATEST * latest, "under half", "ultimates, not reserves,"),
        (ultimates > FAR_ABOVE_LATEST * latest, f"over {FAR_ABOVE_LATEST:g} times", "them"),
    ):
        oldest = np.flatnonzero(positive)[: max(positive.sum() // 3, 1)]
        if len(oldest) and odd[oldest].all():
            raise ReservingError(
                f"In ultimates: origin {triangle.name_origins(odd & positive)} is {what} its latest amount. "
                f"Give {remedy} in the triangle's units."
            )
    return triangle.note_on_origins(ultimates < latest, "has an ultimate below its latest amount.")
