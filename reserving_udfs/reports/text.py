"""A table as text: aligned for reading, or CSV at full precision."""

import csv
from typing import TextIO

from reserving_udfs.core.cells import Cell, label_text
from reserving_udfs.core.tables import Table, title
from reserving_udfs.reports.formats import cell_styles

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def aligned(table: Table) -> str:
    styles, rows = cell_styles(table), table.rows()
    lines = [[_printable(label_text(title(column.name))) for column in table.columns]]
    lines += [
        [_printable(style.text(cell)) for cell, style in zip(*pair, strict=True)]
        for pair in zip(rows, styles, strict=True)
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    pads = [str.ljust if column.format in ("label", "text") else str.rjust for column in table.columns]
    return "\n".join(
        "  ".join(pad(text, width) for text, width, pad in zip(line, widths, pads, strict=True)).rstrip()
        for line in lines
    )


def write_csv(table: Table, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_inert(column.name) for column in table.columns)
    writer.writerows([_inert(cell) for cell in row] for row in table.rows())


def _inert(cell: Cell) -> Cell:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which keeps it text."""
    if isinstance(cell, str):
        return "'" + cell if cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith(_FORMULA_STARTS) else cell
    return cell if isinstance(cell, float) else label_text(cell)


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
