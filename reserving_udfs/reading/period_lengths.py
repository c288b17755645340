"""How long the words say that an origin or an age is, where their labels only count periods."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from reserving_udfs.core.cells import Cell
from reserving_udfs.reading import axes
from reserving_udfs.reading.dates import named_month, simplified
from reserving_udfs.reading.headings import english, role, whole_words
from reserving_udfs.reading.periods import PERIOD_LENGTHS

_UNITS = {"months?|dm": 1, "quarters?|[ad]q": 3, "half|semesters?|semestres?": 6, "(?<!half )years?|[ad]y": 12}
_CORNER_BREAK = re.compile(r"[/\\|\n]")


class AxisHeadings(NamedTuple):
    """The headings of the origins and of the ages."""

    origin: Cell = None
    age: Cell = None

    @classmethod
    def of_grid(cls, corner: Cell, titles: Sequence[str] = ()) -> "AxisHeadings":
        """A corner may head both, as Accident year / Development quarter does. The nearest title may head the ages."""
        parts = _CORNER_BREAK.split(corner) if isinstance(corner, str) else []
        origin = next((part for part in parts if role(part) in ("origin", "period")), None)
        ages = [text for text in (*parts, *titles[-1:]) if role(text) == "age" and not axes.has_figure(text)]
        return cls(origin, ages[0] if ages else None)


def named_length(heading: Cell) -> int | None:
    """The months in the unit that a heading names, if it names just one."""
    text = english(heading)
    lengths = [months for pattern, months in _UNITS.items() if text and whole_words(pattern).search(text)]
    return lengths[0] if len(lengths) == 1 else None


def origin_length(labels: Sequence[Cell], heading: Cell) -> int | None:
    """The months in an undated origin, by labels such as Q1 or Jan, or else by their heading."""
    if all(map(axes.is_words, labels)):
        return _months_apart(labels) or named_length(heading)
    return axes.age_unit(labels[0]) or named_length(heading)


def _months_apart(labels: Sequence[Cell]) -> int | None:
    """The step between the first two labels, if all are names of months."""
    months = [month for label in labels if (month := named_month(simplified(str(label))))]
    if len(months) < len(labels):
        return None
    step = (months[1] - months[0]) % 12
    return step if step in PERIOD_LENGTHS else None
