"""Fitting a layout to log increments: weights, variance by age, varying levels and outliers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.lognormal.logs import LogIncrements
from reserving_udfs.models.lognormal.stated import Stated
from reserving_udfs.models.trend.checks import fences
from reserving_udfs.models.trend.directions import Directions
from reserving_udfs.models.trend.layout import Layout
from reserving_udfs.models.trend.regression import WeightedRegression, estimate_variances, regress

LEAST_GROUP_FREEDOM = 2


@dataclass(frozen=True, eq=False)
class Study:
    """All that a fit needs but its layout and cells.

    `weights` is the user's, origins by (ages + tail), with 1 in place of 0. `variance_terms` is ages by terms.
    """

    logs: LogIncrements
    directions: Directions
    weights: Floats
    variance_terms: Floats
    options: Options


@dataclass(frozen=True, eq=False)
class TrendFit:
    """`age_variances` is relative to the first age. `screened` is the fit before any outlier was left out."""

    study: Study
    layout: Layout
    used: Mask
    regression: WeightedRegression
    age_variances: Floats
    walk_variance: float | None
    screened: "TrendFit | None" = None
    priors: Stated | None = None

    def grid(self, values: Floats) -> Floats:
        """A value for each cell used, in the triangle's shape."""
        grid = np.full(self.used.shape, np.nan)
        grid[self.used] = values[: self.regression.cells]
        return grid

    @cached_property
    def standardised(self) -> Floats:
        return self.grid(self.regression.standardised)

    @cached_property
    def outliers(self) -> Mask:
        low, high = fences(self.regression.standardised, self.study.options["outlier_fence"])
        return (self.standardised < low) | (self.standardised > high)

    @cached_property
    def process_variances(self) -> Floats:
        """On the log scale, origins by (ages + tail)."""
        regression, ages = self.regression, self.study.directions.age.places
        is_ml = self.study.options["process_variance"] == "ml"
        variance = regression.rss / regression.cells if is_ml else regression.variance
        return variance * self.age_variances[np.minimum(ages, len(self.age_variances) - 1)] / self.study.weights


def fit_layout(study: Study, layout: Layout, cells: Mask) -> TrendFit:
    """The cells need not determine every parameter: see `Regression.predicts`."""
    if not layout.count:
        raise ReservingError("The layout fixes everything at zero. Give it a level.")
    first = _fit_once(study, layout, cells)
    if study.options["outliers"] == "keep" or not first.outliers.any():
        return first
    # An outlier stays in if some parameter could not be estimated without it.
    rest = least_squares(study, layout, cells & ~first.outliers)
    dropped = np.zeros_like(cells)
    dropped[first.outliers] = rest.predicts(layout.design(first.outliers))
    return _fit_once(study, layout, cells & ~dropped, first)


def least_squares(study: Study, layout: Layout, cells: Mask) -> WeightedRegression:
    varying = study.options["varying_levels"]
    walk = layout.changes(layout.origin) if varying else np.zeros((0, layout.count))
    weights = study.weights[np.nonzero(cells)]
    walk_variance = study.options["level_variance"] or 1.0
    return regress(layout.design(cells), study.logs.values[cells], weights, walk, walk_variance)


def _fit_once(study: Study, layout: Layout, cells: Mask, screened: TrendFit | None = None) -> TrendFit:
    if not cells.any():
        raise ReservingError("No positive increment is left to fit. Exclude fewer cells.")
    regression, options = least_squares(study, layout, cells), study.options
    if regression.freedom < 1 - 1e-9:
        counts = f"Too few increments are usable ({regression.cells}) to estimate the parameters and a variance."
        raise ReservingError(f"{counts} Use fewer blocks, such as preset=single_factor.")
    terms = study.variance_terms[np.nonzero(cells)[1]]
    count, walks = terms.shape[1], len(regression.values) > regression.cells
    estimates_walk = walks and options["level_variance"] is None
    multipliers = np.zeros(count + estimates_walk)
    if len(multipliers) and not regression.is_exact:
        _require_spare_cells(regression, terms)
        regression, multipliers = estimate_variances(regression, terms, estimates_walk)
    walk_variance = float(1 / regression.weights[-1]) if walks else None
    age_variances = np.exp(study.variance_terms @ multipliers[:count])
    return TrendFit(study, layout, cells, regression, age_variances, walk_variance, screened)


def _require_spare_cells(regression: WeightedRegression, terms: Floats) -> None:
    """Each group of ages needs residuals of its own; a smooth variance needs them at both ends."""
    shares = np.column_stack([1 - terms.sum(axis=1), terms])
    spare = (1 - regression.leverages[: regression.cells]) @ shares
    if terms.size and spare.min() < LEAST_GROUP_FREEDOM - 1e-9:
        raise ReservingError(
            f"variance_by_age leaves some ages {max(spare.min(), 0):.1f} degrees of freedom for their variance, and "
            f"{LEAST_GROUP_FREEDOM} are needed. Use wider groups of ages, fewer parameters or a constant variance."
        )
