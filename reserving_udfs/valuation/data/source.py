"""One segment of a valuation's main data as it was read: its triangles, with the notes and questions on them."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import quoted, some
from reserving_udfs.core.tables import Table
from reserving_udfs.reading.notes import DECISIONS, GUESS, LEFT_OUT, QUESTIONS
from reserving_udfs.triangles.claims import Claims
from reserving_udfs.triangles.doubts import measure_questions
from reserving_udfs.triangles.listings.triangles import Listed
from reserving_udfs.triangles.measures import measure_headings, unused_headings
from reserving_udfs.triangles.segments import Segment
from reserving_udfs.triangles.triangle import Triangle
from reserving_udfs.valuation.data.mixed import Triangles

MOST_LARGE_CLAIMS = 25


@dataclass
class Source:
    """One segment as it was read. From a listing, its triangles may include large_paid, ceded_reported and the like.

    `questions` are the doubts about the reading, each of which should be a check. `reading_notes` are those of the
    `notes` that say what was pooled, set aside or guessed. Both also hold what is said of all segments together.
    `currency` is empty unless a column of the data names it. A listing of movements also gives `by_month`, which is
    `Listed.by_month` for this segment. One of several currencies has each one's triangles in `parts`, and its own
    `triangles` are then only those of the first.
    """

    name: str
    triangles: dict[str, Triangle] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    refusal: str | None = None
    questions: list[str] = field(default_factory=list)
    reading_notes: list[str] = field(default_factory=list)
    currency: str = ""
    by_month: Callable[[str], tuple[Ints, Ints, Floats]] | None = None
    parts: dict[str, Triangles] = field(default_factory=dict)

    @property
    def main(self) -> str:
        """The name of the triangle that every other lines up with."""
        return "paid" if "paid" in self.triangles else "reported"


def as_valued(triangle: Triangle, date: dt.date | None) -> Triangle:
    """A triangle whose labels give no dates is taken to stand at this one. 2021/22 does not say when a year starts."""
    if date is None and triangle.has_fiscal_years:
        return replace(triangle, start=None)
    return triangle.valued_at(date)


def source_of(segment: Segment, claims: Claims, shared: list[Note], settings: Mapping[str, Any]) -> Source:
    """`shared` are the notes on all segments, and `settings` the options that read the data."""
    source = Source(segment.name, currency=segment.currency)
    own = measure_questions(segment, claims, settings)
    if claims.listed:
        source.triangles = dict(segment.triangles)
        if "paid" not in source.triangles:
            text = "The listing has reported amounts, and no heading names paid ones. Set amount if it has those too."
            own.append(Note(text, code=GUESS))
    else:
        _take_triangles(segment, source)
        own = _unused_notes(unused_headings(segment)) + own
        if not settings.get("valuation"):
            source.triangles = {name: as_valued(triangle, None) for name, triangle in source.triangles.items()}
    own += _triangle_notes(source.triangles)
    if "reported" not in source.triangles and "paid" in source.triangles and source.triangles["paid"].is_reported:
        source.triangles = {"reported" if name == "paid" else name: own for name, own in source.triangles.items()}
        own.append(Note("The amounts are headed as reported, and there is no paid triangle.", code=GUESS))
    elif "paid" in source.triangles and source.triangles["paid"].is_reported:
        source.refusal = "Two of its columns are headed as reported. Name the paid one with the option 'amount'."
    source.reading_notes = [note.text for note in (*shared, *own) if note.code in DECISIONS]
    source.notes = [note.text for note in shared if note.code in DECISIONS] + [note.text for note in own]
    source.questions = [note.text for note in (*shared, *own) if note.code in QUESTIONS]
    return source


def _take_triangles(segment: Segment, source: Source) -> None:
    """A segment with any measure that cannot be read is refused whole: its other figures would mislead."""
    for name, heading in measure_headings(segment).items():
        if heading in segment.refusals:
            where = "" if heading == "paid" else f"In {heading}: "
            source.refusal = source.refusal or f"{where}{segment.refusals[heading]}"
        else:
            source.triangles[name] = segment.triangles[heading]


def _unused_notes(headings: list[str]) -> list[Note]:
    names = some(map(quoted, headings), 8, ", ")
    text = f"The column {names} is not used." if len(headings) == 1 else f"The columns {names} are not used."
    return [Note(text, code=LEFT_OUT)] if headings else []


def _triangle_notes(triangles: Mapping[str, Triangle]) -> list[Note]:
    """Each once, under the first triangle that has it."""
    notes: dict[str, Note] = {}
    for name, triangle in triangles.items():
        for note in triangle.notes:
            notes.setdefault(note.text, note if name == "paid" else replace(note, text=f"In {name}: {note.text}"))
    return list(notes.values())


def add_listing(listed: Listed, sources: list[Source], settings: dict[str, Any]) -> list[str]:
    """Gives each source its movements by month, and returns the notes that tie the triangles to the listing."""
    if listed.options["cap_rate"]:  # so that the next roll leaves each year's cap as it is
        settings["cap_year"] = listed.totals.layers.base_year
    if not listed.totals.reader.balances.evaluations:  # balances are known at their own dates alone
        for source, k in zip(sources, listed.names, strict=True):
            source.by_month = partial(listed.by_month, k)
    amounts = "Payments" if "paid" in listed.measures else "Reported amounts"
    notes = [f"{amounts} in the listing: " + _in_words(listed.reconciliation(), ("amount",))]
    if len((large := listed.large_claims()).columns) > 1:
        shown = [str(column.name) for column in large.columns if column.format == "amount"]
        notes.append("Large claims: " + _in_words(large, shown))
    return notes


def _in_words(table: Table, shown: Sequence[str]) -> str:
    """The rows that have an amount in the `shown` columns, as one sentence that ends with the total."""
    places = {str(column.name): j for j, column in enumerate(table.columns)}
    rows = [row for row in table.rows() if any(row[places[name]] for name in shown)]
    items = []
    for row in [*rows[:-1][:MOST_LARGE_CLAIMS], *rows[-1:]]:
        amounts = [f"{row[places[name]] or 0:,.2f}" for name in shown]
        if len(shown) > 1:
            amounts = [f"{name.replace('_', ' ')} {amount}" for name, amount in zip(shown, amounts, strict=True)]
        items.append(f"{label_text(row[0])}: {', '.join(amounts)}")
    return "; ".join(items) + "."
