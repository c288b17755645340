"""Scoring draws against outcomes."""

from collections.abc import Mapping

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.options import number
from reserving_udfs.core.tables import Chart, Column

LEVEL = number(
    "level", 0.9, "The probability of the central range whose coverage is counted.", low=0, high=1, strict=True
)

PP_LEVELS = np.arange(21) / 20
_ROUNDING = 1e-9


def percentile(draws: Floats, outcome: float, size: float) -> float:
    """The share of draws below the outcome, and half of those equal to it, to within the rounding of `size`."""
    margin = _ROUNDING * size
    return (np.count_nonzero(draws < outcome - margin) + np.count_nonzero(draws <= outcome + margin)) / 2 / len(draws)


def crps(draws: Floats, outcome: float) -> float:
    """The continuous ranked probability score, E|X - outcome| - E|X - X'| / 2."""
    gaps, n = np.sort(draws) - outcome, len(draws)
    return float(np.abs(gaps).mean() - gaps @ (2 * np.arange(n) + 1 - n) / n**2)


def ks_distance(percentiles: Floats) -> float:
    """The Kolmogorov-Smirnov distance from the uniform distribution."""
    n = len(percentiles)
    gaps = np.sort(percentiles) - np.arange(n) / n
    return float(max(gaps.max(), 1 / n - gaps.min())) if n else np.nan


def mean(values: np.typing.NDArray[np.generic]) -> float:
    """NaN for no values."""
    return float(values.astype(float).mean()) if len(values) else np.nan


def coverage(percentiles: Floats, level: float) -> tuple[float, float, float]:
    """The shares inside the central range, below it and above it."""
    off_centre, half = percentiles - 0.5, level / 2 + _ROUNDING
    return mean(np.abs(off_centre) <= half), mean(off_centre < -half), mean(off_centre > half)


def pp_plot(percentiles: Mapping[str, Floats], title: str) -> tuple[list[Column], Chart]:
    """For each name, the share of outcomes at or below each of the `PP_LEVELS`, and the chart of them."""
    columns = [
        Column(name, [mean(values <= level) for level in PP_LEVELS], "percent") for name, values in percentiles.items()
    ]
    axes = "Predicted percentile", "Share of outcomes at or below it"
    return columns, Chart("curve", title, "percentile", (*percentiles, "ideal"), *axes, is_pp_plot=True)


PP_AXES = (Column("percentile", PP_LEVELS, "percent"), Column("ideal", PP_LEVELS, "percent"))
