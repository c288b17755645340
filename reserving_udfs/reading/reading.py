"""The one reading of a file or a range of claims, which every command, button and function goes by."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.options import Options
from reserving_udfs.reading.account import Account, Line, Use, account_lines
from reserving_udfs.reading.blocks import Block
from reserving_udfs.reading.choosing import choose_table, with_other_sheets
from reserving_udfs.reading.clues import binding, clues_of, stated_measure
from reserving_udfs.reading.files import PARQUET, cells_of, first_cells
from reserving_udfs.reading.grid import Grid
from reserving_udfs.reading.headings import LOSSES, english, role, says
from reserving_udfs.reading.labels import gathered
from reserving_udfs.reading.layouts import GRID, LISTING, PAYMENTS, STACKED, layout_of
from reserving_udfs.reading.limits import check_size
from reserving_udfs.reading.long_axes import Axes, axis_columns
from reserving_udfs.reading.long_forms import has_keys, melted
from reserving_udfs.reading.remedies import with_all_choices
from reserving_udfs.reading.segment_doubts import ask_about_segments, without_later_cells
from reserving_udfs.reading.segments import LongTable, conditions_of, has_segments, split
from reserving_udfs.reading.sheets import FileSheet, as_sheet
from reserving_udfs.reading.tables import Found, titled, whole_block
from reserving_udfs.reading.wide import wide_grid
from reserving_udfs.reading.wide_edges import leading_count, origin_column

Kind = Literal["triangle", "segments", "listing"]


@dataclass(frozen=True)
class Reading:
    """Which table was read, in which layout, and what became of each row and column.

    `table` is the one that was found, with its labels gathered. Once `read` has been through it, a grid has its `grid`,
    and any other layout but a listing its `long` table. A listing keeps its own account, in `listings/`.
    """

    sheet: FileSheet
    found: Found
    table: Block
    places: Axes | None
    layout: str
    evidence: str
    account: Account
    grid: Grid | None = None
    long: LongTable | None = None

    @property
    def notes(self) -> list[Note]:
        return self.account.notes

    @property
    def is_dated_by_payment(self) -> bool:
        """Whether its rows are by payment period, with no heading to say that they are cumulative."""
        head = self.table.head
        is_cumulative = any(says(heading, "cumulative") for heading in head)
        return self.places is not None and role(head[self.places.age]) == "transaction" and not is_cumulative

    @property
    def grid_name(self) -> str:
        """The text that every origin of a grid has beside it, such as its line of business."""
        origin, names = origin_column(self.table), []
        rows = [row for row in self.table.body if role(row[origin]) != "total"]
        for j in range(leading_count(self.table)):
            texts = {row[j] for row in rows}
            if j != origin and len(texts) == 1 and role(self.table.head[j]) not in ("remark", "row"):
                names += [text.strip() for text in texts if isinstance(text, str)]
        return " ".join(names)

    def lines(self) -> dict[Use, Line]:
        """The cells of the sheet by their use."""
        readers = dict(self.sheet.others)
        name = self.found.table.sheet_name
        sheet = as_sheet(readers[name]()) if name in readers else self.sheet
        return account_lines(whole_block(sheet), self.found.table, self.found.others, self.account)


def survey(cells: Cells, settings: Mapping[str, Any], measure: str | None = None) -> Reading:
    """The reading as far as its table and layout."""
    sheet = as_sheet(cells)
    account = Account(list(sheet.notes))
    found = choose_table(sheet, settings, measure, account)
    table = gathered(found.table, account)
    places = axis_columns(table)
    return Reading(sheet, found, table, places, *layout_of(table, places), account)


def read(cells: Cells, settings: Mapping[str, Any], measure: str | None = None) -> Reading:
    """`settings` are the values of the reading options, and of any segment options. `measure` says which amounts to
    take if there are several, as the option `amount` does, and is otherwise idle."""
    reading = survey(cells, settings, measure)
    if reading.layout == LISTING or (reading.layout == PAYMENTS and not settings.get("kind")):
        raise ReservingError("This is a listing of claims or payments. Add it up first, with the function triangle.")
    if reading.layout != GRID or ((settings.get("keys") or settings.get("where")) and has_keys(reading.table)):
        return _as_long(reading, settings, measure)
    _check_grid_options(reading, settings, measure)
    try:
        return replace(reading, grid=wide_grid(reading.table, settings.get("orientation"), reading.account))
    except ReservingError as error:
        raise with_other_sheets(error, reading.table, reading.sheet) from None


def read_long_table(value: Any, options: Options) -> LongTable:
    """For a function that takes many triangles. Later rows are kept if it has a date, or no option future_cells."""
    cells = cells_of(value)
    keeps_all = "future_cells" not in options or options.get("date") is not None

    def attempt(trial: dict[str, Any]) -> LongTable:
        settings = {**options, **trial, **({"future_cells": "data"} if keeps_all else {})}
        reading = survey(cells, settings)
        if reading.layout == LISTING:
            raise ReservingError(
                "This is a listing. Make its table of segments with the function triangle, output long."
            )
        if not reading.table.headed or (reading.layout == GRID and not has_keys(reading.table)):
            raise ReservingError(
                "Give a table with a row for each cell. It needs just one column headed origin, one headed age or "
                "valuation, and amounts such as paid."
            )
        table = _as_long(reading, settings, None).long
        assert table is not None
        return replace(table, notes=tuple(note.text for note in reading.notes))

    return with_all_choices(attempt)


def kind_of(value: Any) -> Kind:
    """What a file or a range holds. Of a large file, only the first rows are read."""
    if isinstance(value, Path) and value.suffix.lower() in PARQUET:
        return "listing"
    cells = first_cells(value) if isinstance(value, Path) else cells_of(value)
    try:
        reading = survey(cells, {}, "paid")
        if reading.layout in (LISTING, PAYMENTS) or reading.is_dated_by_payment:
            return "listing"
        if reading.layout == GRID:
            return "triangle"
        return "segments" if has_segments(*_long_form(reading)) else "triangle"
    except ReservingError:
        return "triangle"  # whose reader says what is wrong


def _long_form(reading: Reading) -> tuple[Block, Axes]:
    if reading.layout in (STACKED, GRID):
        return melted(reading.table, reading.account)
    assert reading.places is not None
    return reading.table, reading.places


def _as_long(reading: Reading, settings: Mapping[str, Any], measure: str | None) -> Reading:
    if settings.get("orientation"):
        raise ReservingError("orientation has no effect on a table with a row for each cell. Leave it out.")
    block, places = _long_form(reading)
    if measure not in (None, "paid") and not _has_columns(block, settings.get("where")):
        settings = {**settings, "where": None}  # it was meant for the first triangle
    if reading.layout == STACKED and settings.get("amount") and _is_called(reading.table, settings["amount"]):
        settings = {**settings, "amount": None}  # it names the table, and not a column
    table = split(block, places, settings, measure, reading.account)
    if len(table.parts) == 1:
        check_size(*(len({row[j] for _, row in table.parts[0].rows}) for j in places))
    if settings.get("future_cells") != "data" and not settings.get("valuation"):
        table = without_later_cells(table, reading.account)
    if not settings.get("keys"):
        ask_about_segments(table, reading.account)
    return replace(reading, long=table)


def _has_columns(block: Block, where: str | None) -> bool:
    return conditions_of(where).keys() <= set(map(label_key, block.head))


def _check_grid_options(reading: Reading, settings: Mapping[str, Any], measure: str | None) -> None:
    wanted = settings.get("amount")
    if wanted and not _is_called(reading.table, wanted):
        raise ReservingError(f"No title or heading says {quoted(label_text(wanted))}. Leave the option amount out.")
    for name in ("where", "keys") if measure in (None, "paid") else ():
        if settings.get(name):
            raise ReservingError(f"Option '{name}' has no effect on one triangle with no key column. Leave it out.")


def _is_called(grid: Block, wanted: str) -> bool:
    """Whether the option amount fits a grid: its words say so, or the option says paid and they name no measure."""
    if titled([grid], wanted):
        return True
    stated = binding(stated_measure(clues_of(grid, grid.head[0])))
    has_measure_column = any(role(row[j]) in LOSSES for row in grid.body for j in range(leading_count(grid)))
    return english(wanted) == "paid" and stated is None and not has_measure_column
