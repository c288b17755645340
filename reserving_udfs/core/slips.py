"""Reading a typed number within its bounds, and saying what one outside them probably means."""

import math
from collections.abc import Callable
from typing import Any

FACTORS = (0.5, 20.0)  # a factor outside these is unusual, and is flagged
LARGEST_FACTOR = 1e6  # beyond any factor to ultimate, even from a first month
LARGEST_CHANGE = 0.2  # a "factor" below this is the change alone: 0.05 for 1.05
PERCENT_FACTORS = (80.0, 200.0)  # a "factor" within these is a percentage: 105 for 1.05


class Slip(ValueError):
    """A value that is refused, with a sentence on what it probably means."""


def factor_meant(value: float) -> str:
    """What a number that is too small or too large for a factor probably means."""
    if value < 1:  # 0.05
        meant = 1 + value
    elif value < PERCENT_FACTORS[0]:  # 25, for 25%
        meant = 1 + value / 100
    else:  # 105
        meant = value / 100
    return f"For a change of {100 * (meant - 1):+.4g}%, write {meant:.6g}."


def reads_as_percentage(value: float, usual: float = 1.0) -> bool:
    """Whether a number that stands for a factor near `usual` is a change such as 5%, or a level such as 105."""
    low, high = PERCENT_FACTORS
    return value < LARGEST_CHANGE * min(usual, 1) or low <= value <= high * max(usual, 1)


def is_percent(value: Any) -> bool:
    return isinstance(value, str) and value.strip().endswith("%")


def read_number(value: Any) -> float:
    parsed = float(value.strip()[:-1].strip() + "e-2") if is_percent(value) else float(value)
    if isinstance(value, bool) or not math.isfinite(parsed):
        raise ValueError
    return parsed


def percent_meant(value: float) -> str:
    return f"If you mean {value:g}%, write {value:g}% or {value / 100:g}."


def bounded(low: float, high: float, strict: bool) -> Callable[[Any], float]:
    """A reader of a number from `low` to `high`. It raises Slip for one that would fit if it were a percentage."""

    def allowed(size: float) -> bool:
        return low < size < high if strict else low <= size <= high

    def parse(value: Any) -> float:
        if allowed(size := read_number(value)):
            return size
        is_slip = high <= 1 <= abs(size) and allowed(size / 100) and not is_percent(value)
        raise Slip(percent_meant(size)) if is_slip else ValueError

    return parse


def bounds_text(low: float, high: float, strict: bool) -> str:
    """Words to follow "a number", such as " above 0 and below 1". Empty if there are no bounds."""
    ends = [
        f"{word} {bound:,.12g}"
        for word, bound in (("above" if strict else "at least", low), ("below" if strict else "at most", high))
        if math.isfinite(bound)
    ]
    return " " + " and ".join(ends) if ends else ""
