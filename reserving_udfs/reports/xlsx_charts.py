"""Native charts in an .xlsx file."""

from typing import Any

from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.tables import TOTAL, title
from reserving_udfs.reports.formats import cell_styles
from reserving_udfs.reports.sheets import Plot, reference

COLOURS = ("#1F4E79", "#ED7D31", "#2E8B57", "#7F7F7F", "#8064A2", "#C00000", "#4BACC6", "#B8860B")
FAN_COLOURS = ("#1F4E79", "#2E75B6", "#9DC3E6")  # from the median outwards
CHART_DATA = "Chart data"

_TYPES = {
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "line": {"type": "line"},
    "fan": {"type": "line"},
    "scatter": {"type": "scatter"},
    "curve": {"type": "scatter", "subtype": "straight"},
}


class ChartWriter:
    """A block that may grow is charted through a hidden sheet, which blanks its total row and its empty room."""

    def __init__(self, book: Any):
        self._book = book
        self._data: Any = None
        self._data_columns = 0

    def add(self, worksheet: Any, plot: Plot) -> None:
        spec, table = plot.chart, plot.block.table
        if len(table.columns[0].values) <= table.total:
            return
        chart = self._book.add_chart(_TYPES[spec.kind])
        source = plot.source or worksheet.name
        names = list(dict.fromkeys((*spec.y, *spec.points, *spec.lines)))
        categories = self._range(plot, source, spec.x, is_category=spec.kind not in ("scatter", "curve"))
        for k, name in enumerate(names):
            series = {"name": label_text(title(name)).lstrip("="), "categories": categories}
            chart.add_series(series | {"values": self._range(plot, source, name)} | _look(plot, name, k))
        font, styles = {"size": 9, "bold": False}, cell_styles(table)[0]
        x_format, y_format = (styles[_position(plot, name)].excel for name in (spec.x, names[0]))
        axis = {"name_font": font, "num_font": font, "label_position": "low", "line": {"color": "#BFBFBF"}}
        grid = {"major_gridlines": {"visible": True, "line": {"color": "#E7E6E6"}}}
        chart.set_title({"name": spec.title, "name_font": {"size": 11}})
        chart.set_x_axis(axis | {"name": spec.x_title, "num_format": x_format.replace("0.0000", "0.0#")})
        chart.set_y_axis(axis | grid | {"name": spec.y_title, "num_format": y_format.replace("0.0000", "0.0#")})
        chart.set_legend({"position": "bottom", "font": font} if len(names) > 1 else {"none": True})
        chart.set_chartarea({"border": {"color": "#D9D9D9"}})
        chart.set_size({"width": plot.width, "height": plot.height})
        chart.show_hidden_data()
        worksheet.insert_chart(plot.row, plot.column, chart, {"description": spec.title, "y_offset": 6})

    def _range(self, plot: Plot, source: str, name: Label, is_category: bool = False) -> list[Any]:
        block, j = plot.block, _position(plot, name)
        count = block.size[0] - 1 - block.table.total
        if block.room is None:
            return [source, block.row + 1, block.column + j, block.row + count, block.column + j]
        if self._data is None:
            self._data = self._book.add_worksheet(CHART_DATA)
            self._data.hide()
        values, column, room = [row[j] for row in block.table.rows()[:count]], self._data_columns, block.extent[0] - 1
        self._data_columns += 1
        gap, gap_value = ('""', "") if is_category else ("NA()", "#N/A")
        for i in range(room):
            label, cell = (reference(block.row + 1 + i, block.column + k, sheet=source) for k in (0, j))
            value = values[i] if i < count and values[i] is not None else gap_value
            formula = f'=IF(OR({cell}="",{label}="{TOTAL}"),{gap},{cell})'
            self._data.write_formula(i, column, formula, None, value if isinstance(value, int | float) else str(value))
        return [CHART_DATA, 0, column, room - 1, column]


def _position(plot: Plot, name: Label) -> int:
    return [column.name for column in plot.block.table.columns].index(name)


def _look(plot: Plot, name: Label, k: int) -> dict[str, Any]:
    spec, colour = plot.chart, COLOURS[k % len(COLOURS)]
    if spec.kind in ("column", "stacked"):
        return {"fill": {"color": colour}, "gap": 40, "invert_if_negative": False}
    if spec.kind == "fan":
        colour = COLOURS[1] if name in spec.points else FAN_COLOURS[min(abs(k - len(spec.y) // 2), 2)]
    if name in spec.points or (spec.kind == "scatter" and name not in spec.lines):
        marker = {"type": "circle", "size": 5, "fill": {"color": colour}, "border": {"color": colour}}
        return {"marker": marker, "line": {"none": True, "color": colour}}
    return {"line": {"color": colour, "width": 1.75}, "marker": {"type": "none"}}
