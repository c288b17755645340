"""Drawing a page's chart with XlsxWriter."""

import math
from typing import Any

from reserving_udfs.reports.carrying.own_charts import OUR_CHART
from reserving_udfs.reports.formulas.blocks import Cells
from reserving_udfs.reports.formulas.looks import properties_of
from reserving_udfs.reports.formulas.pages import GROWING_LINE, Chart, Corners, Document, Page, Series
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
from reserving_udfs.reports.styles import COLOURS, GRIDLINES
from reserving_udfs.reports.text import xml_text

_MARKER_SIZE = 4
_CROSS_SIZE, _HALO_SIZE = 7, 11  # one is drawn over a point, and the other behind it
_POINTS_IN_PIXEL = 0.75
_INSET = 4  # pixels between a chart and the edges of its cells


def draw_chart(book: Any, sheet: Any, page: Page, spec: Chart, corners: Corners) -> None:
    document = page.document
    drawn = []
    for series in spec.series:
        cells = {"categories": spec.categories, "values": series.values}
        ranges = {part: _range(document, own) for part, own in cells.items()}
        saved = {f"{part}_data": _saved(own) for part, own in cells.items()}
        drawn.append({**_name(document, series), **ranges, **saved, **_series_look(series)})
    chart = NativeChart(_kind(spec), spec.title, drawn, *_axes(spec, document), _legend(spec))
    top, left, bottom, right = corners
    rows = [row for row in range(top, bottom + 1) if row not in page.folded_rows]
    # XlsxWriter anchors a chart to its cells as if no row had grown.
    points = sum(GROWING_LINE if row in page.growing_rows else page.heights.get(row, page.line) for row in rows)
    width, height = page.pixels(range(left, right + 1)), points / _POINTS_IN_PIXEL
    anchor = Anchor(top, left, (width - 2 * _INSET, height - 2 * _INSET), (_INSET, _INSET))
    insert_chart(book, sheet, chart, anchor, mark=OUR_CHART)


def _kind(spec: Chart) -> dict[str, str]:
    if not any(series.look == "bars" for series in spec.series):
        return {"type": "line"}
    kind = {"type": "bar" if spec.is_sideways else "column"}
    return kind if spec.is_clustered else kind | {"subtype": "stacked"}


def _range(document: Document, cells: Cells) -> list[Any]:
    return [document.page_of(cells).name, *document.corners(cells)]


def _saved(cells: Cells) -> list[Any]:
    """The copy of its figures that a chart keeps, for a program that does not calculate. None leaves a gap."""
    return [
        xml_text(cell) if isinstance(cell, str) else cell if math.isfinite(cell) else None
        for cell in cells.values.tolist()
    ]


def _name(document: Document, series: Series) -> dict[str, Any]:
    if isinstance(series.name, str):
        return {"name": plain_text(series.name)}
    return {"name": _range(document, series.name)[:3], "name_data": _saved(series.name)[:1]}


def _axes(spec: Chart, document: Document) -> tuple[dict[str, Any], dict[str, Any]]:
    """The one across, and the one up."""
    labels = {"name": spec.x_title, "text_axis": True, "major_gridlines": {"visible": False}}
    figures = {
        "num_format": properties_of(spec.y_format, document.decimals)["num_format"],
        "min": spec.y_range[0],
        "max": spec.y_range[1],
        "major_gridlines": GRIDLINES,
    }
    return (figures, labels | {"reverse": True}) if spec.is_sideways else (labels, figures)


def _legend(spec: Chart) -> dict[str, Any] | None:
    if len(spec.series) <= max(len(spec.unlisted), 1):
        return None
    return {"delete_series": list(spec.unlisted), "position": "right" if spec.has_legend_beside else "bottom"}


def _series_look(series: Series) -> dict[str, Any]:
    colour = series.colour if isinstance(series.colour, str) else COLOURS[series.colour % len(COLOURS)]
    if series.look == "hidden":
        return bars_look(colour) | {"fill": {"none": True}, "border": {"none": True}}
    if series.look == "bars":
        return bars_look(colour)
    if series.look == "points":
        return points_look(colour, _MARKER_SIZE)
    if series.look == "halos":
        return points_look(colour, _HALO_SIZE)
    if series.look == "crosses":
        marker = {"type": "x", "size": _CROSS_SIZE, "fill": {"none": True}, "border": {"color": colour}}
        return points_look(colour) | {"marker": marker}
    if series.look == "marked":
        return marked_line_look(colour, _MARKER_SIZE)
    return line_look(colour, 2.25 if series.look == "strong" else 1.0)
