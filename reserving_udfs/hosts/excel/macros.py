"""What the ribbon's buttons do. Most add new sheets for the triangle under the cursor, and write no other cell."""

import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.answer import Answer
from reserving_udfs.core.errors import ReservingError, some, unknown
from reserving_udfs.core.function import Function, Input
from reserving_udfs.core.options import read_settings
from reserving_udfs.core.progress import listening
from reserving_udfs.hosts import valuing, worksheet
from reserving_udfs.hosts.excel import files, workbooks, xl
from reserving_udfs.hosts.excel.actions import ACTIONS
from reserving_udfs.hosts.excel.asking import ask_range, ask_text, mention_filter, tell
from reserving_udfs.hosts.excel.calculation import calculate_if_manual, has_dynamic_arrays
from reserving_udfs.hosts.excel.selection import address_of, cells_of, selected_table
from reserving_udfs.hosts.excel.self_test import valuation_test_sheet
from reserving_udfs.hosts.excel.valuation import Excel
from reserving_udfs.hosts.excel.writer import add_sheets, check_takes_sheets, sheet_namer
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.reports.full import full_report
from reserving_udfs.reports.layout import charted_outputs, function_sheet
from reserving_udfs.reports.sheets import Names, Sheet
from reserving_udfs.reports.support import help_sheet, self_test_sheets
from reserving_udfs.reports.templates import template_paths
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.triangle import Triangle

_REPLACED = {"template_quarter_end": "template_valuation"}  # buttons of earlier add-ins


def run(name: str) -> None:
    name = name if name in ACTIONS else _REPLACED.get(name, name)
    book = None if xl.IS_MAC else xl.xw.Book.caller()  # a message on macOS needs no workbook
    try:
        if name not in ACTIONS:
            raise unknown("action", name, ACTIONS)
        with xl.refusing("The button did not finish."):
            if book is None:
                book = xl.xw.books.active
            with _progress(book.app):
                _do(book, name)
    except Exception as error:  # Excel would show a traceback, or on macOS nothing
        tell(book, worksheet.explain(error))


def _do(book: Any, action: str) -> None:
    kind, _, name = action.partition("_")
    if action in valuing.BUTTONS:
        valuing.press(action, Excel(book))
    elif action == "template_valuation":  # it has no RES_ formula
        files.new_workbook(book.app, "Valuation", partial(shutil.copyfile, template_paths()[name]))
    elif xl.IS_MAC and kind in ("template", "repair", "freeze"):
        raise ReservingError("Excel for Mac has no Python formulas, which this needs. They work in LibreOffice Calc.")
    elif kind == "template":
        workbooks.new_from_template(book, name)
    elif action == "repair":
        tell(book, f"{workbooks.repair(book)} formulas were entered again.")
    elif action == "freeze":
        workbooks.freeze(book)
    elif action == "self_test":
        check_takes_sheets(book)  # before the long work
        rename = sheet_namer(book)
        of_valuation = valuation_test_sheet(book, rename("Self-test valuation"))
        has_functions = not xl.IS_MAC and has_dynamic_arrays(book)
        add_sheets(book, [*self_test_sheets(rename), of_valuation] if has_functions else [of_valuation])
    elif action == "help":
        add_sheets(book, [help_sheet(sheet_namer(book))])
    else:
        add_sheets(book, _ask_and_fit(book, FUNCTIONS.get(name), kind))


def _ask_and_fit(book: Any, function: Function | None, kind: str) -> list[Sheet]:
    """A function's sheet, or else the full report. After a refusal, the user may give options and try again."""
    first, *further = function.inputs if function else (TRIANGLE,)
    calculate_if_manual(book.app)
    ranges = {first.name: selected_table(book)}
    mention_filter(book, ranges[first.name])
    ranges |= {item.name: _ask(book, item) for item in further if item.required}
    optional, typed = {item.name: item for item in further if not item.required}, ""
    if kind == "charts" or (kind == "options" and (optional or xl.IS_MAC)):
        typed = _ask_options(book, "", optional, typed)
    while True:
        try:
            parts = [part.strip() for part in typed.split(";")]
            ranges |= {name: _ask(book, optional[name]) for name in parts if name in optional and name not in ranges}
            settings = read_settings("; ".join(part for part in parts if part and part not in optional))
            return _sheets_for_ranges(book, function, ranges, settings, kind)
        except ReservingError as error:
            before, typed = typed, _ask_options(book, f"{error}\n", optional, typed)
            if typed in ("", before):
                raise


def _sheets_for_ranges(
    book: Any, function: Function | None, ranges: Mapping[str, Any], settings: Mapping[str, Any], kind: str
) -> list[Sheet]:
    """The function's sheet, or the full report, with formulas that read the ranges by name. On macOS, only values."""
    cells, names, links = {name: cells_of(given) for name, given in ranges.items()}, Names(), None
    if not xl.IS_MAC:
        names = Names({defined.Name: defined.RefersTo for defined in book.api.Names})
        links = {name: names.of(address_of(given), f"{name} {given.sheet.name}") for name, given in ranges.items()}
    if function:
        answer = worksheet.answer_ahead(function, cells, settings)
        outputs = charted_outputs(function, answer) if kind == "charts" else []
        name = sheet_namer(book)(function.title)
        sheets = [function_sheet(function, answer, name, links, kind != "sheet", names, outputs)]
    else:
        sheets = _report(book, cells, settings, links, f"Source: {address_of(ranges['triangle'])}")
    sheets[0].names = names.new
    return sheets


def _report(
    book: Any, cells: Mapping[str, Any], settings: Mapping[str, Any], links: Mapping[str, str] | None, source: str
) -> list[Sheet]:
    triangle = Triangle.from_cells(cells["triangle"], **{o.name: settings.get(o.name) for o in READING_OPTIONS})

    def call(model: Function, values: Mapping[str, Any], own: Mapping[str, Any]) -> Answer:
        is_selection = list(values) == ["triangle"] and values["triangle"] is triangle
        return worksheet.answer_ahead(model, cells, own) if is_selection else model.call(values, own)

    return full_report(triangle, source, settings, links, sheet_namer(book), call=call)


def _ask_options(book: Any, reason: str, optional: Mapping[str, Input], typed: str) -> str:
    ranges = f" To pick a range, add its name: {some(optional, 7)}." if optional else ""
    return ask_text(book, f"{reason}Options, as name=value; name=value.{ranges}", typed) or ""


def _ask(book: Any, item: Input) -> Any:
    picked = ask_range(book, f"Select '{item.name}'. {item.help}")
    if picked is None:
        raise ReservingError(f"No cells were selected for '{item.name}'.")
    if picked.sheet.book.name != book.name:
        raise ReservingError(f"Those cells are in another workbook. Select cells in {book.name}.")
    return picked


@contextmanager
def _progress(app: Any) -> Iterator[None]:
    try:
        with listening(lambda text: setattr(app, "status_bar", text or False)):
            yield
    finally:
        app.status_bar = False
