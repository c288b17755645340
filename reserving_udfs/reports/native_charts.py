"""Drawing a native chart with XlsxWriter, in our style. Both writers of workbooks draw theirs through this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from reserving_udfs.reports.formats import chart_text
from reserving_udfs.reports.styles import AXIS_LINE, CHART_FONT, GRIDLINES
from reserving_udfs.reports.text import xml_text

Settings = dict[str, Any]  # as XlsxWriter takes them


@dataclass(frozen=True)
class NativeChart:
    """The axes and the legend have what they need beyond our style. A `legend` of None leaves it out."""

    kind: Settings
    title: str
    series: Sequence[Settings]
    x_axis: Settings
    y_axis: Settings
    legend: Settings | None


@dataclass(frozen=True)
class Anchor:
    """The cell of a chart's top left corner. Its size, and its offset from that cell's corner, are in pixels."""

    row: int
    column: int
    size: tuple[float, float]
    offset: tuple[float, float]


def insert_chart(book: Any, sheet: Any, spec: NativeChart, anchor: Anchor, mark: str = "") -> None:
    """Its description, which a screen reader says, is the `mark` and then the title."""
    chart = book.add_chart(spec.kind)
    for series in spec.series:
        chart.add_series(series)
    axis = {"name_font": CHART_FONT, "num_font": CHART_FONT, "label_position": "low", "line": AXIS_LINE}
    legend = {"none": True} if spec.legend is None else {"position": "bottom", "font": CHART_FONT, **spec.legend}
    chart.set_title({"name": plain_text(spec.title), "name_font": {"size": 11}})
    chart.set_x_axis(axis | spec.x_axis)
    chart.set_y_axis(axis | {"major_gridlines": GRIDLINES} | spec.y_axis)
    chart.set_legend(legend)
    chart.set_chartarea({"border": {"color": "#D9D9D9"}})
    (width, height), (across, down) = anchor.size, anchor.offset
    chart.set_size({"width": width, "height": height})
    place = {"description": mark + xml_text(spec.title), "x_offset": across, "y_offset": down}
    sheet.insert_chart(anchor.row, anchor.column, chart, place)


def plain_text(text: str) -> str:
    """A title or a name that a chart takes as text, and never as a reference."""
    return chart_text(xml_text(text))


def points_look(colour: str, size: int = 5) -> Settings:
    """The settings of a series that is drawn as markers with no line."""
    marker = {"type": "circle", "size": size, "fill": {"color": colour}, "border": {"color": colour}}
    return {"marker": marker, "line": {"none": True, "color": colour}}


def line_look(colour: str, width: float = 1.75, is_dashed: bool = False) -> Settings:
    dashes = {"dash_type": "dash"} if is_dashed else {}
    return {"line": {"color": colour, "width": width, **dashes}, "marker": {"type": "none"}}


def marked_line_look(colour: str, size: int = 5) -> Settings:
    return line_look(colour, 1.25) | {"marker": points_look(colour, size)["marker"]}


def bars_look(colour: str) -> Settings:
    return {"fill": {"color": colour}, "gap": 40, "invert_if_negative": False}
