"""A worksheet as plain data, for a writer to put in a file or a live workbook. Rows and columns count from 0."""

from dataclasses import dataclass, field
from typing import Literal

from reserving_udfs.core.cells import Cell, column_letters
from reserving_udfs.core.tables import Chart, Format, Table


@dataclass(frozen=True)
class Text:
    """One cell that is never a formula. An "input" is marked as the user's to change, with `choices` to pick from."""

    row: int
    column: int
    value: Cell
    style: Literal["title", "heading", "body", "remark", "input"] = "body"
    format: Format = "label"
    choices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Figure:
    """One cell with a formula that we wrote, and the value that it has now. It is written over any block there."""

    row: int
    column: int
    formula: str
    value: Cell
    format: Format = "amount"


@dataclass(frozen=True)
class Block:
    """A table with its titles at `row`. With a `formula`, it is that formula's spill and the table is its value now.

    `room` is the rows and columns, titles included, that it may grow to: they are formatted ahead, and its charts
    follow it. `is_input` marks all the room as the user's to change. `choices` gives drop-downs for the second
    column, by the text in the first.
    """

    row: int
    column: int
    table: Table
    formula: str | None = None
    room: tuple[int, int] | None = None
    is_input: bool = False
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def size(self) -> tuple[int, int]:
        return len(self.table.columns[0].values) + 1, len(self.table.columns)

    @property
    def extent(self) -> tuple[int, int]:
        rows, columns = self.room or self.size
        return max(rows, self.size[0]), max(columns, self.size[1])

    def address(self, sheet: str | None = None, columns: int | None = None) -> str:
        """The absolute reference to all its room, or to the first `columns` of it."""
        return reference(self.row, self.column, self.extent[0], columns or self.extent[1], sheet)


@dataclass(frozen=True)
class Plot:
    """A native chart of a block, which is on this sheet unless `source` names another. Sizes are in pixels."""

    row: int
    column: int
    block: Block
    chart: Chart
    source: str | None = None
    width: int = 560
    height: int = 300


@dataclass
class Sheet:
    """Column widths follow the contents, except those in `widths`. A printed page starts at each of `page_breaks`."""

    name: str
    texts: list[Text] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    widths: dict[int, float] = field(default_factory=dict)
    page_breaks: list[int] = field(default_factory=list)


def reference(row: int, column: int, rows: int = 1, columns: int = 1, sheet: str | None = None) -> str:
    """An absolute A1 reference, with the sheet's name quoted."""
    cells = f"${column_letters(column)}${row + 1}"
    if (rows, columns) != (1, 1):
        cells += f":${column_letters(column + columns - 1)}${row + rows}"
    return cells if sheet is None else "'" + sheet.replace("'", "''") + "'!" + cells
