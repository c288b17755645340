"""The questions on whether the amounts that a valuation takes as paid or reported claims are those."""

from reserving_udfs.core.answer import Note
from reserving_udfs.reading.clues import BOTH, stated_measure, unknown_clue
from reserving_udfs.reading.layouts import GRID, STACKED
from reserving_udfs.reading.notes import MEASURE
from reserving_udfs.reading.reading import Reading
from reserving_udfs.triangles.segments import Segment


def measure_doubts(segment: Segment, has_amount: bool) -> list[Note]:
    """A question if words suggest that the main triangle is not paid claims, without settling it as reported.
    `has_amount` says whether the option amount was given, which outranks a file's name."""
    stated = stated_measure(segment.clues)
    is_taken_as_reported = "paid" in segment.triangles and segment.triangles["paid"].is_reported
    if stated is None or stated.says == "paid" or is_taken_as_reported:
        return []
    if not stated.clue.is_binding:
        names_what_is_beside = stated.says == "premiums" or (stated.says == BOTH and "reported" in segment.triangles)
        if has_amount or names_what_is_beside:
            return []
    holds = "both paid and reported" if stated.says == BOTH else stated.says
    return [Note(f"The {stated.clue} speaks of {holds}, and the amounts are valued as paid claims.", code=MEASURE)]


def unknown_word_doubts(segment: Segment, reading: Reading) -> list[Note]:
    """A question if the amounts have words over them, and nothing says that they are paid. No list of the words for
    other measures could be complete, so any word but a neutral one may be such a word."""
    clue = unknown_clue(segment.clues)
    if clue is None or stated_measure(segment.clues) is not None:
        return []
    name = "paid" if reading.layout in (GRID, STACKED) else segment.clues[0].text
    option = f", or set amount={name} if they are paid" if name else ""
    doubt = f"The {clue} does not say whether the amounts are paid or reported, and they are valued as paid claims."
    return [Note(f"{doubt} Head them Paid or Reported{option}.", code=MEASURE)]
