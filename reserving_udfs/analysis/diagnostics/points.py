"""A fit's residuals as a list of points."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Label
from reserving_udfs.models.fit import Fit
from reserving_udfs.triangles.triangle import Triangle

DIRECTIONS = ("origin", "age", "calendar")


@dataclass(frozen=True, eq=False)
class Points:
    """`places` counts from 1 in each direction. `normal` is the deviance residual if every point has one, and else
    the standardised one. A point that the model fits exactly is not `free`, and says nothing about the fit."""

    triangle: Triangle
    cells: Mask
    places: dict[str, Ints]
    actual: Floats
    fitted: Floats
    standardised: Floats
    normal: Floats

    @property
    def free(self) -> Mask:
        return np.abs(self.standardised) > 1e-7

    def label(self, direction: str, place: int) -> Label:
        labels = {"origin": self.triangle.origins, "age": self.triangle.ages}
        return labels[direction][place - 1] if direction in labels else int(place)

    def grid(self, values: Floats) -> Floats:
        filled = np.full(self.cells.shape, np.nan)
        filled[self.cells] = values
        return filled


def points_of(fit: Fit) -> Points:
    assert fit.forecast.residuals is not None
    found = fit.forecast.residuals()
    cells = ~np.isnan(found.standardised)
    origins, ages = np.nonzero(cells)
    places = {"origin": origins + 1, "age": ages + 1, "calendar": fit.triangle.calendar()[cells]}
    has_deviance = found.deviance is not None and not np.isnan(found.deviance[cells]).any()
    normal = found.deviance if found.deviance is not None and has_deviance else found.standardised
    return Points(
        fit.triangle, cells, places, *(g[cells] for g in (found.actual, found.fitted, found.standardised, normal))
    )


def correlation(x: Floats, y: Floats) -> tuple[float, float]:
    """Pearson's correlation of the pairs that are known, and its one-sided p-value by Student's t."""
    from scipy.special import stdtr

    both = ~np.isnan(x + y)
    if both.sum() < 3 or not np.ptp(x[both]) or not np.ptp(y[both]):
        return np.nan, np.nan
    r, freedom = float(np.corrcoef(x[both], y[both])[0, 1]), both.sum() - 2
    return r, float(stdtr(freedom, -abs(r) * np.sqrt(freedom / max(1 - r**2, 1e-300))))
