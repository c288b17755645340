"""Names for array types, and arithmetic that several layers need."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def square_root(covariance: Floats) -> Floats:
    """The symmetric root, which a singular matrix has too, and which gives the same draws on every machine."""
    values, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def ratio(top: ArrayLike, bottom: ArrayLike, otherwise: float = np.nan) -> Floats:
    """top / bottom, with `otherwise` where the bottom is zero."""
    over, under = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    return np.divide(over, under, out=np.full(np.broadcast(over, under).shape, 1.0 * otherwise), where=under != 0)
