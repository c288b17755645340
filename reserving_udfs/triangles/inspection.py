"""How some claims were read, as tables: for `reserving inspect`, and for Check triangle."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.cells import Cell, column_letters, label_text
from reserving_udfs.core.tables import TOTAL, Column, Table, with_total
from reserving_udfs.reading.account import AMOUNTS, Line
from reserving_udfs.reading.blocks import Block
from reserving_udfs.reading.clues import binding, stated_kind, stated_measure
from reserving_udfs.reading.headings import role
from reserving_udfs.reading.layouts import holds_claims
from reserving_udfs.reading.notes import listed
from reserving_udfs.reading.reading import Reading
from reserving_udfs.triangles.claims import Claims
from reserving_udfs.triangles.listings.triangles import Listed
from reserving_udfs.triangles.segments import measure_places
from reserving_udfs.triangles.triangle import Triangle

OUTPUTS = {
    "reading": "The tables found, the layout, the kind of amounts and the dates, each with what would change it.",
    "columns": "What each column was read as.",
    "account": "Every filled cell by its use, or by why it was set aside, with the sums.",
    "totals": "The size, the date and the latest total of each triangle that was read.",
}


class Finding(NamedTuple):
    matter: str
    finding: str
    change: str | None = None


def inspection_tables(claims: Claims, settings: Mapping[str, Any]) -> Builders:
    return {
        "reading": lambda: findings_table(list(findings(claims, settings))),
        "columns": lambda: _columns(claims, settings),
        "account": lambda: claims.listed.reconciliation() if claims.listed else _account(claims),
        "totals": lambda: _totals(claims),
    }


def findings_table(found: list[Finding]) -> Table:
    names = ("matter", "finding", "to_change_it")
    return Table([Column(name, [row[k] for row in found], "text") for k, name in enumerate(names)])


def findings(claims: Claims, settings: Mapping[str, Any]) -> Iterator[Finding]:
    triangles = [next(iter(segment.triangles.values())) for segment in claims.segments if segment.triangles]
    if claims.listed:
        yield from _listing_findings(claims.listed)
    else:
        if claims.reading:
            yield from _reading_findings(claims.reading)
        if triangles:
            yield _kind_finding(claims, triangles, settings)
    if len(claims.segments) > 1:
        names = listed([segment.name for segment in claims.segments])
        yield Finding(
            "Segments", f"{len(claims.segments)}: {names}", "segment, only" if claims.listed else "keys, where"
        )
    if currencies := sorted({segment.currency for segment in claims.segments} - {""}):
        yield Finding("Currency", listed(currencies))
    if triangles:
        yield from _time_findings(max(triangles, key=lambda triangle: triangle.shape), claims.listed is not None)


def table_findings(tables: list[Block], matter: str) -> Iterator[Finding]:
    for table in tables:
        change = "Give its address to read it alone" if holds_claims(table) else None
        yield Finding(matter, table.name, change)


def _reading_findings(reading: Reading) -> Iterator[Finding]:
    yield Finding("Table", reading.found.table.name, "Select other cells, or give their address after #")
    yield from table_findings(reading.found.others, "Left out")
    seen = {table.sheet_name for table in reading.found.others}
    for name in reading.found.other_sheets:
        if name not in seen:
            yield Finding("Left out", f"The sheet '{name}'", f"Give {reading.table.file_name}#{name}")
    yield Finding(
        "Layout", f"{reading.layout.capitalize()}: {reading.evidence}", "orientation" if reading.grid else None
    )
    measure = stated_measure(_clues(reading))
    if measure:
        holds = "paid or reported" if measure.says == "both" else measure.says
        yield Finding("Amounts", f"{holds.capitalize()}, by the {measure.clue}", "amount")
    else:
        yield Finding("Amounts", "Nothing says whether they are paid or reported", "A title above them, or amount")


def _clues(reading: Reading) -> Any:
    if reading.long:
        return reading.long.found.clues_for(reading.long.columns["amount"])
    return reading.grid.clues if reading.grid else ()


def _kind_finding(claims: Claims, triangles: list[Triangle], settings: Mapping[str, Any]) -> Finding:
    kind = "incremental" if triangles[0].was_incremental else "cumulative"
    stated = stated_kind(_clues(claims.reading)) if claims.reading else None
    if settings.get("kind"):
        evidence = "the option kind"
    elif stated and binding(stated) == kind:
        evidence = f"the {stated.clue}"
    else:
        evidence = "the look of the amounts"
    return Finding("Kind", f"{kind.capitalize()}, by {evidence}", "kind")


def _listing_findings(found: Listed) -> Iterator[Finding]:
    reader = found.totals.reader
    yield Finding("Layout", f"Listing, of {reader.tally.rows.sum():,} rows")
    yield Finding("Kind", "Balances to date" if reader.balances.roles else "Movements, which are added up", "balances")
    if reader.date_order:
        first = "day" if reader.date_order == "dmy" else "month"
        yield Finding("Dates", f"The {first} comes first", "dates")


def _time_findings(triangle: Triangle, is_listing: bool) -> Iterator[Finding]:
    (n, m), months = triangle.shape, triangle.age_months
    first, last = label_text(triangle.origins[0]), label_text(triangle.origins[-1])
    length = "1 month" if triangle.origin_months == 1 else f"{triangle.origin_months} months"
    origins = f"{n}, from {first} to {last}, of {length} each"
    if triangle.has_assumed_length:
        yield Finding("Origins", f"{origins}, as nothing gives their length", "A heading such as Accident quarter")
    else:
        yield Finding("Origins", origins, "grain, year_end, start" if is_listing else None)
    yield Finding("Ages", f"{m}, from {months[0]} to {months[-1]} months", "age_grain" if is_listing else None)
    date = str(triangle.valuation_date or "The labels give none")
    yield Finding("Valuation date", date, "valuation" if is_listing else "valuation, future_cells")


def _columns(claims: Claims, settings: Mapping[str, Any]) -> Table:
    rows: list[tuple[str | None, Cell, str]] = [(None, None, "It was given as a Triangle.")]
    if claims.listed:
        rows = _listing_columns(claims.listed)
    elif claims.reading:
        rows = _table_columns(claims.reading, settings)
    names = ("column", "heading", "read_as")
    return Table([Column(name, [label_text(row[k]) or None for row in rows], "text") for k, name in enumerate(names)])


def _listing_columns(found: Listed) -> list[tuple[str | None, Cell, str]]:
    reader = found.totals.reader
    roles = {j: f"{name.capitalize()} (the option {name})" for name, j in reader.at.items()}
    if reader.currencies.column is not None:
        roles.setdefault(reader.currencies.column, "Currency")
    return [(str(j + 1), heading, roles.get(j, "Not used")) for j, heading in enumerate(reader.listing.headings)]


def _table_columns(reading: Reading, settings: Mapping[str, Any]) -> list[tuple[str | None, Cell, str]]:
    """Neighbouring columns of a grid's amounts share a row."""
    table, measures = reading.found.table, {}
    if reading.long:
        places = measure_places(reading.long, settings.get("kind"))
        measures = {reading.long.found.headings[j]: name for name, j in places.items()}
    runs: list[tuple[list[int], list[Cell], str]] = []
    for column, heading in zip(table.columns, table.head, strict=True):
        use = reading.account.columns.get(column, AMOUNTS).text
        if use == AMOUNTS.text and heading in measures:
            use = (
                "Amounts: the main triangle" if measures[heading] == "paid" else f"Amounts: {role(heading) or 'other'}"
            )
        if runs and use == AMOUNTS.text == runs[-1][2]:
            runs[-1] = [runs[-1][0][0], column], [runs[-1][1][0], heading], use
        else:
            runs.append(([column], [heading], use))
    return [
        (":".join(map(column_letters, columns)), " to ".join(filter(None, map(label_text, headings))), use)
        for columns, headings, use in runs
    ]


def _account(claims: Claims) -> Table:
    """What the triangles hold is worked out from them and not from the cells, so any difference shows."""
    used = sum(_given_total(triangle) for segment in claims.segments for triangle in segment.triangles.values())
    lines = claims.reading.lines() if claims.reading else {AMOUNTS: Line(0, used)}
    amounts = lines.pop(AMOUNTS, Line())
    rows: list[tuple[str, int | None, float]] = [("Amounts in the triangles", amounts.cells, used)]
    if not np.isclose(amounts.total, used):
        rows.append(("Amounts in no triangle: see the notes", None, amounts.total - used))
    rows += [
        (use.text, line.cells, line.total) for use, line in sorted(lines.items(), key=lambda item: item[0].is_aside)
    ]
    uses, counts, totals = zip(*rows, strict=True)
    cells = Column("cells", [*counts, sum(count or 0 for count in counts)], "count")
    return Table([Column("use", [*uses, TOTAL], "label"), cells, Column("sum", with_total(totals))], total=True)


def _given_total(triangle: Triangle) -> float:
    """The sum of its cells, in the form in which they were given."""
    return float(triangle.latest.sum() if triangle.was_incremental else np.nansum(triangle.cumulative))


def _totals(claims: Claims) -> Table:
    rows: list[list[Any]] = []
    for segment in claims.segments:
        for name, triangle in segment.triangles.items():
            shown = "main" if name == "paid" and not claims.listed else name
            rows.append([segment.name, shown, *triangle.shape, triangle.valuation_date, triangle.latest.sum(), None])
        rows += [[segment.name, name, None, None, None, None, str(error)] for name, error in segment.refusals.items()]
    segments, measures, origins, ages, dates, latest, refusals = zip(*rows, strict=True)
    columns = [
        Column("segment", segments, "label"),
        Column("triangle", measures, "label"),
        Column("origins", origins, "count"),
        Column("ages", ages, "count"),
        Column("valuation", dates, "label"),
        Column("latest", latest),
        Column("refusal", refusals, "text"),
    ]
    return Table(columns)
