"""What each word of a look stands for, as XlsxWriter's format properties. A later word overrides an earlier one."""

from functools import cache
from typing import Any

from reserving_udfs.reports.formulas.blocks import Look
from reserving_udfs.reports.styles import LOOKS, NAVY

FONT_SIZE = 10
UNFILLED = "unfilled"  # the look of what Python writes without its green, such as a list
ALL_LOOKS: dict[str, dict[str, Any]] = {
    **LOOKS,
    "header": {**LOOKS["header"], "valign": "bottom", "left": 1, "left_color": "#FFFFFF"},
    "text": {"align": "left"},
    "label": {"align": "left", "shrink": True},  # its column is widened for it, up to a limit
    "general": {"align": "right"},
    "words": {"num_format": "@", "align": "left"},  # what is typed here stays text, even after an equals sign
    "factor": {"num_format": "0.000", "align": "right"},
    "fine": {"num_format": "0.0000", "align": "right"},
    "percent": {"num_format": "0.0%", "align": "right"},
    "rate": {"num_format": "0.00%", "align": "right"},
    "weight": {"num_format": "0%", "align": "right"},
    "dashes": {"num_format": '0%;-0%;"-"'},  # for weights, most of which are zero
    "count": {"num_format": "#,##0", "align": "right"},
    "whole": {"num_format": "0", "align": "right"},
    "tenths": {"num_format": "0.0", "align": "right"},
    "decimal": {"num_format": "#,##0.00", "align": "right"},
    "date": {"num_format": "yyyy-mm-dd"},
    # A number shows the words, and any text is coloured. A conditional format would have Calc repaint at every edit.
    "passing": {"num_format": '"To review: "0;;"No check is open";[Red]@'},
    "current": {"num_format": ';;"Up to date";[Red]@'},
    UNFILLED: {},
    "right": {"align": "right"},
    "centre": {"align": "center"},
    "indent": {"align": "left", "indent": 1},
    "wrap": {"text_wrap": True},
    "clipped": {"text_wrap": True},  # in a row of fixed height, so that its text stays out of the next cell
    "shrink": {"shrink": True},
    "cover": {"bold": True, "font_size": 26, "font_color": NAVY},
    "large": {"font_size": 13},
    "strong": {"bold": True},
    "python": {"font_color": "#1E6B45", "bg_color": "#EEF6F0"},
    "review": {"font_color": "#7F6000", "bg_color": "#FFEB9C"},
    "struck": {"font_strikeout": True, "font_color": "#8C8C8C"},
    "outlier": {"bg_color": "#FCE4D6"},
    "chosen": {"bold": True, "bg_color": "#DDE5EE"},
}


@cache
def properties_of(look: Look, decimals: int = 0) -> dict[str, Any]:
    """An amount shows so many `decimals`."""
    digits = "#,##0." + "0" * decimals if decimals else "#,##0"
    looks = ALL_LOOKS | {"amount": {"num_format": digits, "align": "right"}}
    return {key: value for word in look.split() for key, value in looks[word].items()}
