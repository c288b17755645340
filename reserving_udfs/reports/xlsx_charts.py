"""Native charts in an .xlsx file."""

from dataclasses import replace
from typing import Any

from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.tables import TOTAL, title
from reserving_udfs.reports.formats import cell_styles
from reserving_udfs.reports.native_charts import (
    Anchor,
    NativeChart,
    bars_look,
    insert_chart,
    line_look,
    marked_line_look,
    plain_text,
    points_look,
)
from reserving_udfs.reports.sheets import Block, Plot, reference
from reserving_udfs.reports.styles import CHART_FONT, COLOURS, FAN_COLOURS

CHART_DATA = "Chart data"
SERIALS = (10_000, 109_999)  # origins that are dates
WIDE_AMOUNT = 1e7  # nine labels of eight digits do not fit side by side
_GAP_ABOVE = 6  # pixels

_TYPES = {
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "line": {"type": "line"},
    "fan": {"type": "line"},
    "scatter": {"type": "scatter"},
    "curve": {"type": "scatter", "subtype": "straight"},
}


class ChartWriter:
    """A block that may grow is charted through a hidden sheet, which blanks its total row and its empty room.

    Its chart has a numeric axis, which fits the rows in use; an axis of categories would keep a place for every row.
    Origins that are text or dates are numbered there.
    """

    def __init__(self, book: Any):
        self._book = book
        self._data: Any = None
        self._data_columns: dict[tuple[str, int, int], int] = {}  # by the sheet, row and column that they follow

    def add(self, worksheet: Any, plot: Plot) -> None:
        spec, table = plot.chart, plot.block.table
        if len(table.columns[0].values) <= table.total:
            return
        if _may_grow(plot) and spec.kind not in ("scatter", "curve"):
            spec = replace(spec, kind="curve")
        source = worksheet.name
        names = list(dict.fromkeys((*spec.y, *spec.points, *spec.lines)))
        categories = self._range(plot, source, spec.x)
        series = []
        for k, name in enumerate(names):
            cells = {"categories": categories, "values": self._range(plot, source, name)}
            series.append({"name": plain_text(label_text(title(name))), **cells, **_look(plot, name, k)})
        x_axis, y_axis = _axis(plot, spec.x, spec.x_title), _axis(plot, names[0], spec.y_title)
        if _has_wide_labels(plot):
            x_axis["num_font"] = CHART_FONT | {"rotation": -30}
        chart = NativeChart(_TYPES[spec.kind], spec.title, series, x_axis, y_axis, {} if len(names) > 1 else None)
        anchor = Anchor(plot.row, plot.column, (plot.width, plot.height), (plot.offset, _GAP_ABOVE))
        insert_chart(self._book, worksheet, chart, anchor)

    def _range(self, plot: Plot, source: str, name: Label) -> list[Any]:
        block, j = plot.block, _position(plot, name)
        count, room = block.size[0] - 1 - block.table.total, block.extent[0] - 1 - block.table.total
        if not _may_grow(plot):
            return [source, block.row + 1, block.column + j, block.row + count, block.column + j]
        if self._data is None:
            self._data = self._book.add_worksheet(CHART_DATA)
            self._data.hide()
        key = source, block.row, block.column + j
        if key not in self._data_columns:
            self._data_columns[key] = len(self._data_columns)
            self._follow(block, source, j, self._data_columns[key])
        return [CHART_DATA, 0, self._data_columns[key], room - 1, self._data_columns[key]]

    def _follow(self, block: Block, source: str, j: int, column: int) -> None:
        """Fill a column of the hidden sheet with formulas that follow column j of the block."""
        count, room = block.size[0] - 1 - block.table.total, block.extent[0] - 1 - block.table.total
        name, values = block.table.columns[j].name, [row[j] for row in block.table.body()[:count]]
        for i in range(room):
            label, cell = (reference(block.row + 1 + i, block.column + k, sheet=source) for k in (0, j))
            value = values[i] if i < count else None
            # Calc finds an add-in's text equal to no other until it is joined to something.
            plain = f"IF(ISNUMBER({cell}),{cell}<{SERIALS[0]})" if name == "origin" else f"ISNUMBER({cell})"
            formula = f'=IF(OR({cell}&""="",{label}&""="{TOTAL}"),NA(),IF({plain},{cell},{i + 1}))'
            cached = "#N/A" if value is None else value if isinstance(value, int | float) else i + 1
            self._data.write_formula(i, column, formula, None, cached)


def _axis(plot: Plot, name: Label, axis_title: str) -> dict[str, Any]:
    """One for a column of the table. Its factors show fewer digits than they do there."""
    number_format = cell_styles(plot.block.table)[0][_position(plot, name)].excel
    limits = {"min": 0, "max": 1} if plot.chart.is_pp_plot else {}
    return {"name": plain_text(axis_title), "num_format": number_format.replace("0.0000", "0.0#"), **limits}


def _may_grow(plot: Plot) -> bool:
    return plot.block.extent[0] > plot.block.size[0]


def _has_wide_labels(plot: Plot) -> bool:
    """Whether the amounts along a numeric x axis would run into each other. Categories make their own room."""
    values = plot.block.table.columns[_position(plot, plot.chart.x)].values
    is_numeric = plot.chart.kind in ("scatter", "curve")
    return is_numeric and any(isinstance(value, float) and abs(value) >= WIDE_AMOUNT for value in values)


def _position(plot: Plot, name: Label) -> int:
    return [column.name for column in plot.block.table.columns].index(name)


def _look(plot: Plot, name: Label, k: int) -> dict[str, Any]:
    spec, colour = plot.chart, COLOURS[k % len(COLOURS)]
    if spec.kind == "fan":
        colour = COLOURS[1] if name in spec.points else FAN_COLOURS[min(abs(k - len(spec.y) // 2), 2)]
    if spec.kind in ("column", "stacked"):
        return marked_line_look(colour) if _may_grow(plot) else bars_look(colour)
    if name in spec.points or (spec.kind == "scatter" and name not in spec.lines):
        return points_look(colour)
    if spec.kind == "fan" and len(spec.y) == 3 and name != spec.y[1]:  # a band around one line
        return line_look(colour, 0.75, is_dashed=True)
    return line_look(colour)
