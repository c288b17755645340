"""The colours, fonts and cell looks that every workbook we write shares."""

from typing import Any

COLOURS = ("#1F4E79", "#ED7D31", "#2E8B57", "#7F7F7F", "#8064A2", "#C00000", "#4BACC6", "#B8860B")
FAN_COLOURS = ("#1F4E79", "#2E75B6", "#9DC3E6")  # from the median outwards
HEAT_COLOURS = ("#6FA8DC", "#FFFFFF", "#F08080")  # lowest, neutral, highest
NAVY = COLOURS[0]
A4_PAPER = 9  # Excel's number for it

CHART_FONT = {"size": 9, "bold": False}
# `carrying.own_charts` knows the charts of stored workbooks by these two colours.
AXIS_LINE = {"color": "#BFBFBF"}
GRIDLINES = {"visible": True, "line": {"color": "#E7E6E6"}}

# Each look is a set of XlsxWriter's format properties.
LOOKS: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 16, "font_color": NAVY},
    "heading": {"bold": True, "font_size": 12, "font_color": NAVY},
    "header": {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY},
    "total": {"bold": True, "top": 1},
    "remark": {"italic": True, "font_color": "#595959"},
    "link": {"font_color": "#0563C1", "underline": 1},
    "input": {"font_color": "#0000FF", "bg_color": "#FFF9E5", "border": 1, "border_color": "#E7E6E6"},
    "failed": {"font_color": "#9C0006", "bg_color": "#FFC7CE"},
}
HEAT_SCALE = {"type": "3_color_scale", **dict(zip(("min_color", "mid_color", "max_color"), HEAT_COLOURS, strict=True))}
