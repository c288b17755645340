"""The cells of a file, with where they came from; and the addresses that pick some of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell, Cells, FileCells, is_number, trimmed
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.reading.counting import most

CAPTION_ROWS = 4  # above an address, in which its title is looked for: a title, a subtitle, units and a blank row
CAPTION_COLUMNS = 4  # to its left: a title often starts in column A, and its table a few columns in


@dataclass(frozen=True)
class Area:
    """Rows and columns from 0, up to but without `bottom` and `right`. None is as far as the sheet goes."""

    top: int = 0
    left: int = 0
    bottom: int | None = None
    right: int | None = None

    @classmethod
    def of(cls, address: str) -> "Area":
        if not address:
            return cls()
        from openpyxl.utils import range_boundaries

        try:
            left, top, right, bottom = range_boundaries(address.replace("$", ""))
        except ValueError:
            raise ReservingError(f"{address} is not one block of cells. Write it as B3:L13.") from None
        return cls((top or 1) - 1, (left or 1) - 1, bottom, right)

    def with_captions(self) -> "Area":
        """With the rows above it and the columns to its left, so that a table picked by its address keeps its title."""
        return replace(self, top=max(self.top - CAPTION_ROWS, 0), left=max(self.left - CAPTION_COLUMNS, 0))

    def cut(self, cells: Cells) -> Cells:
        return cells if self == Area() else [row[self.left : self.right] for row in cells[self.top : self.bottom]]


class FileSheet(FileCells):
    """`captions` are the lines of text just above the cells, from the top. `notes` are on how the file was read."""

    file_name = ""
    sheet_name = ""
    captions: Sequence[str] = ()
    notes: Sequence[Note] = ()

    @classmethod
    def of(cls, cells: Cells, area: Area, file_name: str, sheet_name: str = "") -> "FileSheet":
        """`cells` are those of the area with its captions."""
        wider = area.with_captions()
        above, before = area.top - wider.top, area.left - wider.left
        own = [row[before:] for row in cells[above:]] if before else cells[above:]
        sheet = cls(trimmed(own))
        sheet.file_name, sheet.sheet_name, sheet.corner = file_name, sheet_name, (area.top, area.left)
        sheet.source = f"{file_name}#{sheet_name}!" if sheet_name else f"{file_name}#"
        sheet.captions = _captions(cells[:above], before, before)
        if not sheet.captions:
            sheet.captions = _captions(cells[:above], _margin_start(cells[above:], before), before)
        return sheet


def as_sheet(cells: Cells) -> FileSheet:
    """Cells from a range have no file, no name and no neighbours."""
    return cells if isinstance(cells, FileSheet) else FileSheet(cells)


def _margin_start(rows: Cells, left: int) -> int:
    """The first of the columns just before column `left` that are blank in all these rows."""
    start = left
    while start > 0 and all(row[start - 1] is None for row in rows):
        start -= 1
    return start


def _captions(rows: Cells, start: int, left: int) -> list[str]:
    """The lines of text, from column `start` on, that lie below any other table. `left` is the table's own column."""
    lines: list[str] = []
    for row in rows:
        if not any(map(is_number, row[start:])):
            lines.append(" ".join(cell for cell in row[start:] if isinstance(cell, str)))
        elif not is_scratch(row[left:]):
            lines = []
    return [line for line in lines if line]


def is_scratch(row: Sequence[Cell]) -> bool:
    """Whether a row of numbers is only a jotting, which does not part a table from its title: it has no label, and
    is mostly blank."""
    return bool(row) and row[0] is None and most(cell is None for cell in row)
