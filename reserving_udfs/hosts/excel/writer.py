"""Adding sheets to a live workbook.

They are written to a file as values, with their formats and charts, and Excel copies them from it. Only the formulas
then cross one by one. That takes few calls, and no format or list passes through the user's language.
"""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from reserving_udfs.core.cells import DAYS_TO_1904
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.hosts.excel import xl
from reserving_udfs.hosts.excel.calculation import require_dynamic_arrays, writing
from reserving_udfs.hosts.excel.files import open_copy, scratch_folder
from reserving_udfs.reports.sheets import Block, Figure, Sheet, reference
from reserving_udfs.reports.xlsx import write_workbook

_CHART_DATA_GAP = 14  # columns between the tables and the charts' data, which the charts cover
_XL_VISIBLE = -1
_LONGEST_NAME = 31  # that Excel lets a sheet have
_LONGEST_STEM = 25  # of a name that is to end in a number, such as " (100)"


def sheet_namer(book: Any) -> Callable[[str], str]:
    """Turns each wanted name into one that Excel accepts, and that neither `book` nor an earlier call has taken."""
    names = book.api.sheets.name.get() if xl.IS_MAC else [sheet.Name for sheet in book.api.Sheets]  # chart sheets too
    taken = {name.casefold() for name in names}

    def rename(wanted: str) -> str:
        wanted = re.sub(r"[\[\]:*?/\\]", "", wanted)
        name, number = wanted[:_LONGEST_NAME], 1
        while name.casefold() in taken:
            number += 1
            name = f"{wanted[:_LONGEST_STEM]} ({number})"
        taken.add(name.casefold())
        return name

    return rename


def check_takes_sheets(book: Any) -> None:
    if xl.get(book, "ProtectStructure"):
        raise ReservingError("This workbook's structure is protected, so no sheet can be added. Unprotect it.")
    if xl.get(book, "Excel8CompatibilityMode"):
        raise ReservingError("This workbook is in the old .xls format. Save it as .xlsx and reopen it.")


def add_sheets(book: Any, sheets: Sequence[Sheet]) -> None:
    """Add the sheets and their defined names. If any fails, none is left. The names must not be in use."""
    check_takes_sheets(book)
    if any(sheet.figures or any(block.formula for block in sheet.blocks) for sheet in sheets):
        require_dynamic_arrays(book)
    sheets = [_with_gaps(sheet) for sheet in sheets]
    if xl.get(book, "Date1904"):
        sheets = [_for_1904(sheet) for sheet in sheets]
    added: list[Any] = []
    named: list[Any] = []
    with writing(book.app):
        try:
            for target in _copies(book, sheets):
                added.append(target)
            for name, address in (item for sheet in sheets for item in sheet.names.items()):
                named.append(book.api.Names.Add(name, f"={address}"))
            # Under manual calculation a formula is worked out as it is entered, so each follows those that it reads.
            for target, sheet in zip(added, sheets, strict=True):
                for block in (block for block in sheet.blocks if block.formula):
                    target.range(block.address()).clear_contents()
                    _enter(target, reference(block.row, block.column), block.formula)
            for target, sheet in zip(added, sheets, strict=True):
                for run in _runs(sheet.figures):
                    address = reference(run[0].row, run[0].column, len(run))
                    _enter(target, address, [[figure.formula] for figure in run])
        except BaseException:
            for defined in named:
                defined.Delete()
            for target in added:
                target.delete()
            raise
    for shown in (book, added[0]):
        shown.impl.activate()  # xlwings' own would visit every Excel, and fail if this one is not in front


def _enter(sheet: Any, address: str, formulas: Any) -> None:
    cells = sheet.range(address)
    cells.impl.formula2 = formulas  # `impl` passes over xlwings' converters, which cost forty calls a time
    if not xl.get(cells, "HasFormula"):
        raise ReservingError(f"Excel did not take the formula in {address} of '{sheet.name}', so no sheet was added.")


def _copies(book: Any, sheets: Sequence[Sheet]) -> Iterator[Any]:
    """Each sheet, as it arrives in `book` after the last visible one."""
    own = book.sheets
    last = next(sheet for sheet in reversed(list(own)) if sheet.visible in (True, _XL_VISIBLE))
    with scratch_folder() as folder:
        write_workbook(sheets, path := folder / f"{folder.name}.xlsx")
        source = open_copy(book.app, path)
        try:
            for sheet, written in zip(sheets, source.sheets, strict=True):
                with xl.refusing(f"Excel did not add the sheet '{sheet.name}'."):
                    written.impl.copy(before=None, after=last.impl)  # `Sheet.copy` lists every sheet, twice
                    last = own[own[sheet.name].name]  # on macOS, only asking for its name shows that it is there
                yield last
        finally:
            source.close()


def _runs(figures: Sequence[Figure]) -> Iterator[list[Figure]]:
    """The figures in unbroken runs down a column, each to be entered at once, in the order of their first figures."""
    order = {figure: k for k, figure in enumerate(figures)}
    placed = enumerate(sorted(figures, key=lambda figure: (figure.column, figure.row)))
    groups = groupby(placed, lambda item: (item[1].column, item[1].row - item[0]))
    yield from sorted(([figure for _, figure in run] for _, run in groups), key=lambda run: order[run[0]])


def _with_gaps(sheet: Sheet) -> Sheet:
    """A formula's empty cell is text, which Excel plots as zero. Such a chart reads a copy with #N/A in its place."""
    blocks, figures, plots = list(sheet.blocks), list(sheet.figures), []
    left = max((block.column + block.size[1] for block in blocks), default=0) + _CHART_DATA_GAP
    for plot in sheet.plots:
        block, spec = plot.block, plot.chart
        names = [column.name for column in block.table.columns]
        used = [names.index(name) for name in dict.fromkeys((spec.x, *spec.y, *spec.points, *spec.lines))]
        rows = block.table.rows()[: block.size[0] - 1 - block.table.total]
        if block.formula and any(row[j] is None for row in rows for j in used):
            columns = [replace(block.table.columns[j], values=[row[j] for row in rows]) for j in used]
            blocks.append(Block(0, left, Table(columns)))
            for k, j in enumerate(used, left):
                cells = (reference(block.row + 1 + i, block.column + j) for i in range(len(rows)))
                figures += [Figure(i, k, f'=IF({cell}="",NA(),{cell})') for i, cell in enumerate(cells, 1)]
            plot, left = replace(plot, block=blocks[-1]), left + len(used) + 1
        plots.append(plot)
    return replace(sheet, blocks=blocks, figures=figures, plots=plots)


def _for_1904(sheet: Sheet) -> Sheet:
    """Excel copies a date as its serial number, which is four years later in a workbook of the 1904 system."""

    def earlier(cell: Any) -> Any:
        return cell - dt.timedelta(DAYS_TO_1904) if isinstance(cell, dt.date) else cell

    def column_for_1904(column: Column) -> Column:
        shown = column.shown and list(map(earlier, column.shown))
        return replace(column, name=earlier(column.name), values=list(map(earlier, column.values)), shown=shown)

    blocks = [
        replace(block, table=replace(block.table, columns=list(map(column_for_1904, block.table.columns))))
        for block in sheet.blocks
    ]
    return replace(sheet, blocks=blocks, texts=[replace(text, value=earlier(text.value)) for text in sheet.texts])
