"""The one function that xlwings calls for every wrapper. Values arrive raw, so that errors are not taken for blanks."""

import datetime as dt
from typing import Any

from reserving_udfs.core.cells import CellError, label_text
from reserving_udfs.hosts import worksheet
from reserving_udfs.hosts.excel.xl import xw

REFUSED = "#REFUSED: "  # addin/Bridge.bas turns this into an error value

_ERROR_BASE = -2146828288  # COM hands over an error value as this plus Excel's own number for it
_ERROR_NUMBERS = range(2000, 2100)
_ERRORS = {2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?", 2036: "#NUM!", 2042: "#N/A"}


def from_excel(value: Any) -> Any:
    """Excel's numbers are floats, so an integer in the range of its error codes is an error."""
    if isinstance(value, tuple | list):
        return [from_excel(item) for item in value]
    if type(value) is int and value - _ERROR_BASE in _ERROR_NUMBERS:
        return CellError(_ERRORS.get(value - _ERROR_BASE, "#ERROR!"))
    return value


def _as_rows(argument: Any) -> Any:
    """Excel hands over an array of one row, such as {1,2}, with one dimension."""
    return [argument] if isinstance(argument, list) and argument and not isinstance(argument[0], list) else argument


@xw.func
@xw.arg("items", "raw")
@xw.ret("raw")
def evaluate(*items: Any) -> list[list[Any]]:
    name, *arguments = from_excel(items)
    cells = worksheet.call(name, [_as_rows(argument) for argument in arguments])
    if cells[0][0] is worksheet.REFUSED:
        return [[f"{REFUSED}{cells[0][1]}"]]
    return [[label_text(cell) if isinstance(cell, dt.date | CellError) else cell for cell in row] for row in cells]
