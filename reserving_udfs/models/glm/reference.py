"""The model that every formula is measured against: a free level for each origin and each age, as in the chain ladder.

It depends on the data alone, so criteria at its scale can be compared between formulas.
"""

from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import Rows, build_design, cell_rows
from reserving_udfs.models.fitting.criteria import comparable_criteria
from reserving_udfs.models.fitting.merging import merge_levels
from reserving_udfs.models.glm.family import Family
from reserving_udfs.models.glm.increments import Increments
from reserving_udfs.models.glm.regression import Observations, Regression, fit_regression, likelihood_of

CROSS_CLASSIFIED = "0 + C(origin) + C(age)"
_EXACT = 1e-20  # a scale this small beside the amounts is rounding


@dataclass(frozen=True, eq=False)
class Reference:
    """`used` marks the cells that were fitted. `levels` has, for origins and then for ages, the level that each takes:
    its own, or that of the neighbours which it joined because its increments add up to 0 or less."""

    regression: Regression
    used: Mask
    levels: tuple[Ints, Ints]

    def rows(self, origins: Ints, ages: Ints) -> Floats:
        """The design's rows for cells, whose origins and ages must each have a cell in use."""
        variables = {"origin": self.levels[0][origins], "age": self.levels[1][ages]}
        return self.regression.data.design.rows(Rows(variables, len(origins), str))


def fit_reference(increments: Increments, family: Family) -> Reference | None:
    """None where the data cannot support it. An origin or an age of zeros is left out."""
    amounts = increments.y * increments.weights * increments.kept
    has_amounts = [(amounts != 0).any(axis=axis) for axis in (1, 0)]
    used = increments.kept & np.outer(*has_amounts)
    try:
        origin_levels, age_levels = (
            _levels(amounts.sum(axis=axis), own, family) for axis, own in zip((1, 0), has_amounts, strict=True)
        )
        i, j = np.indices(used.shape)
        rows = cell_rows(increments.triangle, used, origin=origin_levels[i], age=age_levels[j])
        design = build_design(parse_formula(CROSS_CLASSIFIED), rows)
        data = Observations(design, increments.y[used], increments.size[used], increments.weights[used], rows.name)
        return Reference(fit_regression(data, family), used, (origin_levels, age_levels))
    except ReservingError:
        return None


def reference_scale(increments: Increments, family: Family) -> float | None:
    """The reference's scale, whatever the exposure and the link. None if there is no reference, or it fits exactly."""
    reference = fit_reference(replace(increments, size=1.0 * increments.kept), replace(family, link="log"))
    if reference is None:
        return None
    fit = reference.regression
    size = float(fit.data.weights @ (fit.means**2 / family.variance(fit.means)))
    return fit.scale if fit.scale > _EXACT * size else None


def criteria_against_reference(
    increments: Increments, means: Floats, parameters: float, known_scale: float | None
) -> dict[str, float]:
    """The comparable criteria of an over-dispersed Poisson model with this grid of `means`, 0 in a level of zeros."""
    kept, scale = increments.kept, known_scale or reference_scale(increments, Family())
    likelihood = likelihood_of(Family(), increments.y[kept], means[kept], increments.weights[kept], parameters, 1.0)
    return comparable_criteria(likelihood, scale)


def _levels(totals: Floats, has_amounts: Mask, family: Family) -> Ints:
    if not family.needs_positive_means:
        return np.arange(len(totals))
    return merge_levels("level", range(len(totals)), totals, has_amounts, "merge").leaders
