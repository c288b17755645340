"""Native charts in an .xlsx file."""

from typing import Any

from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.tables import title
from reserving_udfs.reports.formats import cell_styles
from reserving_udfs.reports.sheets import Plot

COLOURS = ("#1F4E79", "#ED7D31", "#2E8B57", "#7F7F7F", "#8064A2", "#C00000", "#4BACC6", "#B8860B")
FAN_COLOURS = ("#1F4E79", "#2E75B6", "#9DC3E6")  # from the median outwards

_TYPES = {
    "column": {"type": "column"},
    "stacked": {"type": "column", "subtype": "stacked"},
    "line": {"type": "line"},
    "fan": {"type": "line"},
    "scatter": {"type": "scatter"},
    "curve": {"type": "scatter", "subtype": "straight"},
}


class ChartWriter:
    def __init__(self, book: Any):
        self._book = book

    def add(self, worksheet: Any, plot: Plot) -> None:
        spec, table = plot.chart, plot.block.table
        if len(table.columns[0].values) <= table.total:
            return
        chart = self._book.add_chart(_TYPES[spec.kind])
        source = worksheet.name
        names = list(dict.fromkeys((*spec.y, *spec.points, *spec.lines)))
        categories = _range(plot, source, spec.x)
        for k, name in enumerate(names):
            series = {"name": label_text(title(name)).lstrip("="), "categories": categories}
            chart.add_series(series | {"values": _range(plot, source, name)} | _look(plot, name, k))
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
        worksheet.insert_chart(plot.row, plot.column, chart, {"description": spec.title, "y_offset": 6})


def _range(plot: Plot, sheet: str, name: Label) -> list[Any]:
    block, column = plot.block, plot.block.column + _position(plot, name)
    return [sheet, block.row + 1, column, block.row + block.size[0] - 1 - block.table.total, column]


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
