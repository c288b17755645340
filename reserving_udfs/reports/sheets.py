"""A worksheet as plain data, for a writer to put in a file or a live workbook. Rows and columns count from 0."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import count
from typing import Literal

from reserving_udfs.core.cells import Cell, column_letters
from reserving_udfs.core.tables import Chart, Table

ERROR = "Error"  # how a banner starts, if it is more than a reminder


@dataclass(frozen=True)
class Text:
    """One cell that is never a formula. A click on it selects `link`, a reference within the workbook."""

    row: int
    column: int
    value: Cell
    style: Literal["title", "heading", "body", "remark"] = "body"
    link: str | None = None


@dataclass(frozen=True)
class Figure:
    """One cell with a formula that we wrote. In a live sheet it is written over any block there.

    A banner has room for a few lines of text, and is coloured while it has any.
    """

    row: int
    column: int
    formula: str
    is_banner: bool = False


@dataclass(frozen=True)
class Block:
    """A table with its titles at `row`. With a `formula`, it is that formula's spill and the table is its value now.

    `room` is the rows and columns, titles included, that it may grow to: they are formatted ahead, and its charts
    follow it. `is_input` marks all its room as the user's to change or, if it has none, its second column. `choices`
    gives drop-downs for that column, by the text in the first. Without `titled`, its titles are not written. With
    `is_example`, each of its inputs is marked for as long as it keeps its value. The rows in `wrapped`, counted
    from its top, have room for several lines in their second column.
    """

    row: int
    column: int
    table: Table
    formula: str | None = None
    is_input: bool = False
    choices: dict[str, tuple[str, ...]] = field(default_factory=dict)
    room: tuple[int, int] | None = None
    titled: bool = True
    is_example: bool = False
    wrapped: tuple[int, ...] = ()

    @property
    def size(self) -> tuple[int, int]:
        return len(self.table.columns[0].values) + self.titled, len(self.table.columns)

    @property
    def extent(self) -> tuple[int, int]:
        return self.room or self.size

    def address(self, columns: int | None = None, sheet: str | None = None) -> str:
        """The absolute reference to all its room, or to the first columns of it."""
        return reference(self.row, self.column, self.extent[0], columns or self.extent[1], sheet)


@dataclass(frozen=True)
class Plot:
    """A native chart of a block on the same sheet. Its size, and its `offset` from the cell, are in pixels."""

    row: int
    column: int
    block: Block
    chart: Chart
    width: int = 560
    height: int = 300
    offset: int = 0


@dataclass
class Sheet:
    """Column widths follow the contents, but are at least the `least_widths`. A printed page starts at each of
    `page_breaks`. `printed` is the rows and columns to print, from the top left, if that is not the whole sheet.

    `names` are the defined names, with their references, that the workbook gains for the sake of its formulas.
    """

    name: str
    texts: list[Text] = field(default_factory=list)
    figures: list[Figure] = field(default_factory=list)
    blocks: list[Block] = field(default_factory=list)
    plots: list[Plot] = field(default_factory=list)
    page_breaks: list[int] = field(default_factory=list)
    hidden: bool = False
    names: dict[str, str] = field(default_factory=dict)
    least_widths: dict[int, float] = field(default_factory=dict)
    printed: tuple[int, int] | None = None


class Names:
    """Defined names for the ranges that formulas read. `new` holds those that the workbook does not have yet."""

    def __init__(self, defined: Mapping[str, str] | None = None):
        self._defined = dict(defined or {})
        self.new: dict[str, str] = {}

    def of(self, address: str, wanted: str) -> str:
        """The name that the range has in the whole workbook, or else a free one made from the `wanted` words."""
        for name, refers_to in self._defined.items():
            if refers_to.lstrip("=").replace("'", "") == address.replace("'", "") and re.fullmatch(r"[^\W_]\w*", name):
                return name
        taken = {name.rpartition("!")[2].casefold() for name in self._defined}
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", wanted))
        names = (stem[0].upper() + stem[1:] + (f"_{k}" if k > 1 else "") for k in count(1))
        name = next(name for name in names if name.casefold() not in taken)
        self._defined[name] = self.new[name] = address
        return name


def reference(row: int, column: int, rows: int = 1, columns: int = 1, sheet: str | None = None) -> str:
    """An absolute A1 reference, with the sheet's name quoted."""
    cells = f"${column_letters(column)}${row + 1}"
    if (rows, columns) != (1, 1):
        cells += f":${column_letters(column + columns - 1)}${row + rows}"
    return cells if sheet is None else "'" + sheet.replace("'", "''") + "'!" + cells
