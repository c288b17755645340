"""Zehnwirth's checks of a fit: the box plot, the normal probability plot and one-step-ahead prediction errors."""

import math

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.models.trend.regression import WeightedRegression


def box(values: Floats) -> tuple[float, float, float]:
    """Tukey's lower hinge, the median and the upper hinge, passing over NaN."""
    ordered = np.sort(values[~np.isnan(values)])
    if not len(ordered):
        return math.nan, math.nan, math.nan
    half = (len(ordered) + 1) // 2
    return float(np.median(ordered[:half])), float(np.median(ordered)), float(np.median(ordered[-half:]))


def fences(values: Floats, spreads: float) -> tuple[float, float]:
    """The limits beyond which a value is an outlier: so many times the gap between the hinges, outside each."""
    lower, _, upper = box(values)
    reach = spreads * (upper - lower) + 1e-9  # so that rounding cannot put tied values outside
    return lower - reach, upper + reach


def normal_scores(count: int) -> Floats:
    """Blom's approximation to the expected values of a sorted normal sample."""
    from scipy.special import ndtri

    return ndtri((np.arange(1, count + 1) - 0.375) / (count + 0.25))


def normality(values: Floats) -> tuple[float, float]:
    """The squared correlation with normal scores (Shapiro and Francia), and its p-value by Royston's (1993)
    approximation, which holds for 5 to 5,000 values."""
    from scipy.special import ndtr

    ordered = np.sort(values[~np.isnan(values)])
    n = len(ordered)
    if n < 5 or ordered[-1] - ordered[0] < 1e-9:
        return math.nan, math.nan
    squared = float(np.corrcoef(ordered, normal_scores(n))[0, 1] ** 2)
    u, v = math.log(n), math.log(math.log(n))
    z = (math.log(max(1 - squared, 1e-300)) + 1.2725 - 1.0521 * (v - u)) / (1.0308 - 0.26758 * (v + 2 / u))
    return squared, float(ndtr(-z)) if n <= 5000 else math.nan


def one_step_errors(regression: WeightedRegression, order: Ints) -> Floats:
    """Each cell less its prediction from those before it in `order`; NaN where they cannot predict it.

    This is the Kalman filter with an exactly diffuse start. `unseen` projects on what no row has yet informed.
    """
    count = regression.design.shape[1]
    state, spread, unseen = np.zeros(count), np.zeros((count, count)), np.eye(count)
    errors = np.full(len(regression.values), np.nan)
    for k in (*range(regression.cells, len(errors)), *order):
        row = regression.design[k]
        error, new, known = regression.values[k] - row @ state, unseen @ row, spread @ row
        variance = row @ known + 1 / regression.weights[k]
        if new @ new > 1e-9:
            gain = new / (new @ new)
            spread += np.outer(gain, gain * variance - known) - np.outer(known, gain)
            unseen -= np.outer(gain, new)
        else:
            gain, errors[k] = known / variance, error
            spread -= np.outer(gain, known)
        state += gain * error
    return errors[: regression.cells]
