"""Names for array types, and arithmetic that several layers need."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def square_root(covariance: Floats) -> Floats:
    """The symmetric square root. Unlike a Cholesky factor, it exists for a singular matrix.

    It is also unique, so a seed gives the same draws on every machine.
    """
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, with `otherwise` where the bottom is zero."""
    over, under = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    if np.count_nonzero(under) == under.size:
        return np.asarray(over / under)
    return np.divide(over, under, out=np.full(np.broadcast(over, under).shape, 1.0 * otherwise), where=under != 0)


def standard_errors(covariance: Floats) -> Floats:
    """The roots of the diagonal, where rounding may have left a variance just below zero."""
    return np.sqrt(np.maximum(np.diag(covariance), 0))


def filled(values: Floats, blank: float = 0.0) -> Floats:
    """The values with `blank` in place of NaN."""
    return np.where(np.isnan(values), blank, values)


def increments_of(cumulative: Floats) -> Floats:
    """Each row's first value, and then its steps."""
    increments = cumulative.copy()
    increments[:, 1:] -= cumulative[:, :-1]
    return increments
