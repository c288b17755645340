"""What the ribbon's buttons do: add new sheets for the triangle under the cursor. No existing cell is written."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import xlwings as xw

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import Cells, as_cells
from reserving_udfs.core.errors import ReservingError, unknown
from reserving_udfs.core.function import Input
from reserving_udfs.core.progress import listening
from reserving_udfs.excel import writer
from reserving_udfs.excel.actions import ACTIONS
from reserving_udfs.excel.udfs import from_excel
from reserving_udfs.reports.full import full_report
from reserving_udfs.reports.layout import function_sheet
from reserving_udfs.reports.sheets import Sheet, reference
from reserving_udfs.triangles.triangle import Triangle

IS_MAC = sys.platform == "darwin"

_XL_RANGE_INPUT = 8


def run(name: str) -> None:
    book = xw.books.active if IS_MAC else xw.Book.caller()
    try:
        if name not in ACTIONS:
            raise unknown("action", name, ACTIONS)
        with _progress(book.app):
            _add(book, _sheets(book, name))
    except ReservingError as error:
        book.app.alert(str(error), "Reserving")


def _sheets(book: Any, action: str) -> list[Sheet]:
    selection = book.selection
    if selection is None:
        raise ReservingError("Put the cursor in the triangle, then press the button again.")
    source, rename = selection.current_region if selection.size == 1 else selection, _namer(book)
    if action == "report":
        links = None if IS_MAC else {"triangle": _address(source)}
        return full_report(Triangle.from_cells(_cells(source)), f"Source: {_address(source)}", None, links, rename)
    kind, _, name = action.partition("_")
    function = FUNCTIONS[name]
    ranges = {function.data[0].name: source} | {i.name: _ask(book, i) for i in function.inputs[1:] if i.required}
    answer = function.call({key: _cells(cells) for key, cells in ranges.items()}, {})
    links = None if IS_MAC else {key: _address(cells) for key, cells in ranges.items()}
    return [function_sheet(function, answer, rename(function.title), links, editable=kind == "options")]


def _ask(book: Any, item: Input) -> Any:
    if IS_MAC:
        raise ReservingError(f"Excel for Mac cannot ask for '{item.name}'. Use 'reserving report --model --with'.")
    picked = book.app.api.InputBox(Prompt=f"Select '{item.name}'. {item.help}"[:255], Type=_XL_RANGE_INPUT)
    if picked is False or picked.Worksheet.Parent.Name != book.name:
        raise ReservingError(f"Select a range in this workbook for '{item.name}'.")
    return book.sheets[picked.Worksheet.Name].range(picked.Address)


def _cells(cells: Any) -> Cells:
    if "," in cells.address:
        raise ReservingError("Select one rectangle of cells.")
    rows = min(cells.shape[0], max(cells.sheet.used_range.last_cell.row - cells.row + 1, 1))
    used = cells.resize(rows)
    return as_cells(used.options(ndim=2, err_to_str=True).value if IS_MAC else from_excel(used.api.Value2))


def _address(cells: Any) -> str:
    return reference(cells.row - 1, cells.column - 1, cells.shape[0], cells.shape[1], cells.sheet.name)


def _namer(book: Any) -> Callable[[str], str]:
    taken = {sheet.name.casefold() for sheet in book.sheets}

    def rename(wanted: str) -> str:
        name, number = wanted[:31], 1
        while name.casefold() in taken:
            number += 1
            name = f"{wanted[:25]} ({number})"
        taken.add(name.casefold())
        return name

    return rename


def _add(book: Any, sheets: list[Sheet]) -> None:
    """All the sheets or none. They are all added first, since their formulas refer to one another."""
    added: list[Any] = []
    with book.app.properties(screen_updating=False, calculation="manual"):
        try:
            for sheet in sheets:
                added.append(book.sheets.add(sheet.name, after=book.sheets[len(book.sheets) - 1]))
            for target, sheet in zip(added, sheets, strict=True):
                writer.write_sheet(target, sheet)
        except BaseException:
            for target in added:
                target.delete()
            raise
    added[0].activate()


@contextmanager
def _progress(app: Any) -> Iterator[None]:
    try:
        with listening(lambda text: setattr(app, "status_bar", text or False)):
            yield
    finally:
        app.status_bar = False
