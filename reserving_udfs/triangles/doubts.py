"""The questions on whether the amounts that a valuation takes as paid or reported claims are those."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell
from reserving_udfs.core.errors import quoted
from reserving_udfs.reading.clues import BOTH, binding, stated_measure, unknown_clue
from reserving_udfs.reading.headings import english, role, says
from reserving_udfs.reading.layouts import GRID, STACKED
from reserving_udfs.reading.long import COUNT_SHARE
from reserving_udfs.reading.notes import MEASURE
from reserving_udfs.reading.reading import Reading
from reserving_udfs.reading.segments import LongTable
from reserving_udfs.triangles.claims import Claims
from reserving_udfs.triangles.measures import unused_headings
from reserving_udfs.triangles.segments import Segment
from reserving_udfs.triangles.triangle import Triangle


def measure_questions(segment: Segment, claims: Claims, settings: Mapping[str, Any]) -> list[Note]:
    """All the questions on one segment of the `claims`, which were read with these `settings`."""
    has_amount = bool(settings.get("amount")) and not claims.listed
    questions = _measure_doubts(segment, has_amount)
    if claims.reading and not has_amount:
        questions += _unknown_word_doubts(segment, claims.reading) + _qualifier_doubts(segment)
        questions += _unused_column_doubts(segment, unused_headings(segment))
    if claims.reading and claims.reading.long:
        questions += _reported_column_doubts(claims.reading.long)
    return questions


def valuation_questions(segment: Segment, claims: Claims, settings: Mapping[str, Any]) -> list[Note]:
    """The `measure_questions`, worded for one who is only looking at the data, and may not mean to value them."""
    questions = measure_questions(segment, claims, settings)
    return [replace(note, text=f"In a valuation: {note.text}") for note in questions]


def _measure_doubts(segment: Segment, has_amount: bool) -> list[Note]:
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


def _qualifier_doubts(segment: Segment) -> list[Note]:
    """A question if the words that say paid or reported also say something else, as Reported count and Projected paid
    do."""
    stated = stated_measure(segment.clues)
    if stated is None or binding(stated) not in ("paid", "reported"):
        return []
    if not (says(stated.clue.text, "unlike_claims") or says(stated.clue.text, "ibnr")):
        return []
    doubt = f"The amounts are valued as {stated.says} claims, but the {stated.clue} may name something else."
    return [Note(f"{doubt} If not, head them just {stated.says.capitalize()}.", code=MEASURE)]


def _unused_column_doubts(segment: Segment, unused: Sequence[str]) -> list[Note]:
    """Questions on the `unused` columns of a long table that may be the paid claims, or a part of them."""
    doubts = []
    for heading in unused:
        if heading in segment.triangles and role(heading) in ("paid", "amount"):
            why = _why_paid(heading, segment.triangles[heading], segment.triangles["paid"])
            if why:
                doubt = f"The column {quoted(heading)} is not used, but {why}. Set amount to the one to be valued."
                doubts.append(Note(doubt, code=MEASURE))
    return doubts


def _why_paid(heading: str, other: Triangle, paid: Triangle) -> str | None:
    if other.shape == paid.shape and np.allclose(other.cumulative, paid.cumulative, equal_nan=True):
        return None
    if other.shape == paid.shape and np.allclose(other.cumulative, paid.cumulative.cumsum(axis=1), equal_nan=True):
        return "it is the running total of the amounts that are, so those are increments"
    if abs(paid.latest.sum()) < COUNT_SHARE * abs(other.latest.sum()):
        return "it is so much larger than the amounts that are, that those may be counts"
    is_another_form = says(heading, "cumulative") or says(heading, "incremental")
    return "it holds payments too" if role(heading) == "paid" and not is_another_form else None


def _reported_column_doubts(table: LongTable) -> list[Note]:
    """Questions on whether a long table's reported amounts are its paid ones plus case reserves."""
    headings, paid = table.found.headings, table.found.headings[table.columns["amount"]]
    reported = headings[table.columns["reported"]] if "reported" in table.columns else paid
    if role(reported) != "reported":
        return []
    doubts = []
    ibnr = [heading for heading in headings if says(heading, "ibnr")]
    if ibnr and not {"reported", "case"} & set(english(reported).split()):
        doubts.append(
            f"The amounts under {quoted(reported)} are valued as reported claims, but may include {quoted(ibnr[0])}. "
            "If they do, take it off. Then head them Reported."
        )
    if {_basis(paid), _basis(reported)} == {"gross", "net"}:
        doubts.append(f"Of {quoted(paid)} and {quoted(reported)}, one is gross and one net. Give both on one basis.")
    return [Note(doubt, code=MEASURE) for doubt in doubts]


def _basis(heading: Cell) -> str | None:
    return next((word for word in english(heading).split() if word in ("gross", "net")), None)


def _unknown_word_doubts(segment: Segment, reading: Reading) -> list[Note]:
    """A question if the amounts have words over them, and nothing says that they are paid. No list of the words for
    other measures could be complete, so any word but a neutral one may be such a word."""
    clue = unknown_clue(segment.clues)
    if clue is None or stated_measure(segment.clues) is not None:
        return []
    name = "paid" if reading.layout in (GRID, STACKED) else segment.clues[0].text
    option = f", or set amount={name} if they are paid" if name else ""
    doubt = f"The {clue} does not say whether the amounts are paid or reported, and they are valued as paid claims."
    return [Note(f"{doubt} Head them Paid or Reported{option}.", code=MEASURE)]
