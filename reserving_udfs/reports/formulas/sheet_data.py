"""A worksheet that is given its cells as XML, a block at a time.

XlsxWriter scans each formula for new functions, and keeps an object for each cell. On a large workbook that takes
longer than all else together. It still writes the rest of the file. This is the only module that uses its private
methods.
"""

import io
import math
from collections import defaultdict
from functools import lru_cache
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter.worksheet import Worksheet

from reserving_udfs.core.cells import column_letters
from reserving_udfs.reports.formulas.pages import GROWING_LINE, Page
from reserving_udfs.reports.text import xml_text

_LONGEST_TEXT = 32_767  # that Excel lets a cell hold


def style_number(style: Any) -> int:
    """The number by which a cell refers to one of the workbook's formats."""
    return int(style._get_xf_index())


class BlockSheet(Worksheet):
    """Put its cells, and then `finish` it."""

    def __init__(self) -> None:
        super().__init__()
        self._cells: dict[int, dict[int, str]] = defaultdict(dict)  # by row and then by column
        self._letters: list[str] = []
        self._xml = ""

    def put(
        self, rows: list[int], columns: list[int], styles: list[int], values: list[Any], formulas: list[str] | None
    ) -> None:
        """The lists have an item for each cell. Formulas are our own, with no equals sign."""
        if not rows:
            return
        self._letters += map(column_letters, range(len(self._letters), max(columns) + 1))
        if formulas is None:
            endings = list(map(self._constant, values))
        else:
            escaped = escape("\0".join(formulas)).split("\0")  # in one call, which is much quicker than one each
            endings = list(map(_formula, escaped, values))
        cells, letters = self._cells, self._letters
        for row, column, style, ending in zip(rows, columns, styles, endings, strict=True):
            cells[row][column] = f'<c r="{letters[column]}{row + 1}" s="{style}"{ending}'

    def merge_across(self, row: int, column: int, span: int, style: Any) -> None:
        """A cell takes in those to its right, which are blank and have its style."""
        self.merge_range(row, column, row, column + span - 1, "", style)
        others = list(range(column + 1, column + span))
        self.put([row] * len(others), others, [style_number(style)] * len(others), [None] * len(others), None)

    def put_users_formula(self, row: int, column: int, formula: str, style: Any, value: Any) -> None:
        """XlsxWriter spells this one, as it may have a function that needs a prefix or gives an array."""
        if isinstance(value, str):
            value = xml_text(value)
        self.write_formula(row, column, formula, style, value if value == value else "")
        self.fh = io.StringIO()
        self._write_cell(row, column, self.table[row][column])
        self._cells[row][column] = self.fh.getvalue()

    def finish(self, page: Page) -> None:
        """A row grows only if its height is not a custom one. Calc does not fit it to the text that it opens with."""
        hidden, parts = {*page.hidden_rows, *page.folded_rows}, []
        for row in sorted({*range(page.row), *self._cells, *hidden}):
            settings = ""
            if row in hidden or (row < page.row and row not in page.growing_rows):
                height = page.heights.get(row, page.line)
                self.set_row(row, height, None, {"hidden": row in hidden})  # XlsxWriter anchors charts by these
                settings = f' ht="{height:g}" customHeight="1"' + (' hidden="1"' if row in hidden else "")
            elif (height := page.heights.get(row, 0)) > GROWING_LINE:
                settings = f' ht="{height:g}"'
            cells = self._cells.get(row, {})
            parts += [f'<row r="{row + 1}"{settings}>', *map(cells.__getitem__, sorted(cells)), "</row>"]
        self._check_dimensions(0, 0)
        self._check_dimensions(max(self._cells, default=0), max(len(self._letters) - 1, 0))
        self._xml = "".join(parts)
        self._cells.clear()

    def _write_sheet_data(self) -> None:
        self.fh.write(f"<sheetData>{self._xml}</sheetData>")
        self._xml = ""

    def _constant(self, value: Any) -> str:
        """What follows a cell's address and style. Text is never taken for a formula or a link."""
        if isinstance(value, str):
            if not value:
                return "/>"
            return f' t="s"><v>{self.str_table._get_shared_string_index(xml_text(value)[:_LONGEST_TEXT])}</v></c>'
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}</v></c>'
        return "/>" if value is None or not math.isfinite(value) else f"><v>{value:.16G}</v></c>"


@lru_cache(maxsize=4096)
def _escaped_text(text: str) -> str:
    return escape(xml_text(text))


def _formula(formula: str, value: Any) -> str:
    """What follows a cell's address and style. NaN is empty text, and infinity is an error."""
    if isinstance(value, str):
        return f' t="str"><f>{formula}</f><v>{_escaped_text(value)}</v></c>'
    if math.isfinite(value):
        return f"><f>{formula}</f><v>{value}</v></c>"
    return f' t="e"><f>{formula}</f><v>#N/A</v></c>' if math.isinf(value) else f' t="str"><f>{formula}</f><v></v></c>'
