"""Reading the values and the formulas of an xlwings range.

Some cells make Excel fail when they are asked for together with others: very long texts, and errors on a Mac. Each of
those is read by itself.
"""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal

from reserving_udfs.core.cells import DAYS_TO_1904, Cell, CellError, Cells
from reserving_udfs.hosts.excel import xl
from reserving_udfs.hosts.excel.udfs import from_excel
from reserving_udfs.reports.sheets import reference
from reserving_udfs.valuation.snapshot import Area, Place

_LONG_TEXT = 8000  # Range.Formula fails on text of over 8,221 characters
_SHOWN_ERROR = re.compile(r"#[¡¿]?[^\W\d]+([/.]\w+)*[!?]?")  # in any language: #N/A, #DIV/0!, #NV, #¡VALOR!
_REPLY_TOO_LARGE = -1741  # for one Apple event


def area_of(cells: Any) -> Area:
    return Area(cells.sheet.name, cells.row - 1, cells.column - 1, *cells.shape)


def range_at(sheet: Any, area: Area) -> Any:
    return sheet.range(reference(area.top, area.left, area.rows, area.columns))


def read_table(cells: Any) -> Cells:
    """The rows of a user's data, with errors as errors, and dates as serial numbers of the usual 1900 system."""
    rows = _rows(cells, "Value2")
    if xl.get(cells.sheet.book, "Date1904"):
        for row, with_dates in zip(rows, _rows(cells, "Value"), strict=True):
            for j, cell in enumerate(with_dates):
                if isinstance(cell, dt.date):
                    row[j] += DAYS_TO_1904
    return rows


def read_values(cells: Any) -> dict[Place, Cell]:
    """The cells that are not empty."""
    rows, top, left = _rows(cells, "Value2"), cells.row - 1, cells.column - 1
    return {(i, j): c for i, row in enumerate(rows, top) for j, c in enumerate(row, left) if c not in (None, "")}


def read_formulas(cells: Any, kind: Literal["Formula", "Formula2"] = "Formula") -> dict[Place, str]:
    """Excel gives a constant as its own formula, so text that starts with an equals sign is told by its value."""
    sheet, values = cells.sheet, read_values(cells)
    long = [place for place, value in values.items() if isinstance(value, str) and len(value) > _LONG_TEXT]

    def read(part: Area) -> list[Any]:
        if (part.top, part.left) in long and not xl.get(range_at(sheet, part), "HasFormula"):
            return [None]
        return _flat(sheet, part, kind)

    failure = f"The formulas of '{sheet.name}' cannot be read."
    if xl.get(sheet, "ProtectContents"):
        failure = f"Sheet '{sheet.name}' hides its formulas. Unprotect it, and press the button again."
    with xl.refusing(failure):
        texts = _in_parts(area_of(cells), read, long)
    return {place: text for place, text in texts.items() if str(text).startswith("=") and values.get(place) != text}


def _rows(cells: Any, kind: Literal["Value", "Value2"]) -> list[list[Any]]:
    if not xl.IS_MAC:
        rows = from_excel(xl.get(cells, kind))
        return rows if isinstance(rows, list) else [[rows]]
    area = area_of(cells)
    values = _values_on_a_mac(cells.sheet, area, kind)
    flat = [values[place] for place in area.places]
    return [flat[start : start + area.columns] for start in range(0, len(flat), area.columns)]


def _values_on_a_mac(sheet: Any, area: Area, kind: str) -> dict[Place, Any]:
    """Asked for a range with an error in it, Excel for Mac leaves that cell out, or crashes.

    So each cell that looks like an error is read by itself, and is one if it has no value.
    """
    shown = _in_parts(area, lambda part: _flat(sheet, part, "Text"), [])
    errors = {place: text for place, text in shown.items() if _SHOWN_ERROR.fullmatch(str(text))}
    values = _in_parts(area, lambda part: _flat(sheet, part, kind), list(errors))
    return {
        place: CellError(errors.get(place, "#ERROR!")) if value is None else value for place, value in values.items()
    }


def _in_parts(area: Area, read: Callable[[Area], list[Any]], alone: Sequence[Place]) -> dict[Place, Any]:
    """Read the area, in halves if it holds a cell that must be read `alone`, or if some of its cells do not come."""
    size = area.rows * area.columns
    alone = [place for place in alone if area.holds(area.sheet, place)]
    if size == 1 or not alone:
        cells = read(area)
        if len(cells) == size:
            return dict(zip(area.places, cells, strict=True))
    if size == 1:
        return {(area.top, area.left): None}
    first, second = _halves(area)
    return _in_parts(first, read, alone) | _in_parts(second, read, alone)


def _halves(area: Area) -> tuple[Area, Area]:
    """Columns are parted first, since errors and long texts tend to stand in a few of them."""
    if area.columns > 1:
        half = area.columns // 2
        return replace(area, columns=half), replace(area, left=area.left + half, columns=area.columns - half)
    half = area.rows // 2
    return replace(area, rows=half), replace(area, top=area.top + half, rows=area.rows - half)


def _flat(sheet: Any, area: Area, kind: str) -> list[Any]:
    """What Excel gives for the cells, row after row. Nothing, if that is too much for one reply."""
    try:
        given = xl.get(range_at(sheet, area), kind)
    except Exception as error:
        if getattr(error, "errornumber", None) == _REPLY_TOO_LARGE:
            return []
        raise
    rows = given if isinstance(given, list | tuple) else [given]
    return [cell for row in rows for cell in (row if isinstance(row, list | tuple) else [row])]
