"""Writing sheets to a new .xlsx file, with no Excel present."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from reserving_udfs.core.cells import Cell
from reserving_udfs.core.files import new_file
from reserving_udfs.reports.formats import cell_styles, own_style
from reserving_udfs.reports.layout import column_widths
from reserving_udfs.reports.sheets import Block, Sheet
from reserving_udfs.reports.xlsx_charts import COLOURS, ChartWriter

_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": COLOURS[0]}
_TOTAL = {"bold": True, "top": 1}
_TEXT_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": COLOURS[0]},
    "heading": {"bold": True, "font_size": 12, "font_color": COLOURS[0]},
    "body": {},
    "remark": {"italic": True, "font_color": "#595959"},
}


def write_workbook(sheets: Sequence[Sheet], path: Path, overwrite: bool = False) -> None:
    """Values and native charts, so that the file opens anywhere: no formula is written."""
    import xlsxwriter

    with new_file(path, overwrite) as scratch:
        book = xlsxwriter.Workbook(scratch, {"in_memory": True, "remove_timezone": True})
        writer, charts = _Writer(book), ChartWriter(book)
        worksheets = [book.add_worksheet(sheet.name) for sheet in sheets]
        for sheet, worksheet in zip(sheets, worksheets, strict=True):
            writer.sheet(worksheet, sheet)
            for plot in sheet.plots:
                charts.add(worksheet, plot)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None


class _Writer:
    def __init__(self, book: Any):
        self._book = book
        self._formats: dict[tuple[Any, ...], Any] = {}

    def sheet(self, worksheet: Any, sheet: Sheet) -> None:
        for column, width in column_widths(sheet).items():
            worksheet.set_column(column, column, width)
        for block in sheet.blocks:
            self._block(worksheet, block)
        for text in sheet.texts:
            self._put(worksheet, text.row, text.column, text.value, _TEXT_STYLES[text.style])
        worksheet.hide_gridlines(2)
        worksheet.set_landscape()
        worksheet.set_paper(9)
        worksheet.fit_to_pages(1, 0)
        worksheet.set_margins(0.5, 0.5, 0.5, 0.7)
        worksheet.set_footer("&L&A&RPage &P of &N")
        worksheet.set_h_pagebreaks(sheet.page_breaks)

    def _block(self, worksheet: Any, block: Block) -> None:
        table, styles = block.table, cell_styles(block.table)
        for i, row in enumerate(table.cells()):
            for j, (value, column) in enumerate(zip(row, table.columns, strict=True)):
                look: dict[str, Any] = {
                    "num_format": (styles[i - 1][j] if i else own_style(value)).excel,
                    "align": "left" if column.format in ("label", "text") else "right",
                    "indent": int(column.format == "text" and j > 0),
                }
                look |= _HEADER if i == 0 else _TOTAL if table.total and i == len(styles) else {}
                self._put(worksheet, block.row + i, block.column + j, value, look)

    def _put(self, worksheet: Any, row: int, column: int, value: Cell, look: dict[str, Any]) -> None:
        """Each type has its own call, so that text is never taken for a formula or a link."""
        if value is None:
            worksheet.write_blank(row, column, None, self._format(look))
        elif isinstance(value, bool):
            worksheet.write_boolean(row, column, value, self._format(look))
        elif isinstance(value, int | float):
            worksheet.write_number(row, column, value, self._format(look))
        elif isinstance(value, dt.date):
            worksheet.write_datetime(row, column, value, self._format(look))
        else:
            text = str(value)
            if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would copy it in as raw XML
                text += " "
            worksheet.write_string(row, column, text, self._format(look))

    def _format(self, look: dict[str, Any]) -> Any:
        key = tuple(sorted(look.items()))
        if key not in self._formats:
            self._formats[key] = self._book.add_format(look)
        return self._formats[key]
