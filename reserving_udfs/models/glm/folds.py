"""K-fold cross-validation of a regression (Taylor and McGuire 2016, 4.4)."""

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import integer
from reserving_udfs.core.progress import track
from reserving_udfs.core.tables import TOTAL, Column, Table
from reserving_udfs.models.design.matrix import independent_columns
from reserving_udfs.models.glm.regression import Regression
from reserving_udfs.models.glm.solver import solve

FOLDS = integer(
    "folds",
    10,
    "The parts in cross-validation. As many as the observations leaves one out at a time.",
    low=2,
    high=1000,
)
FOLD_OUTPUTS = {"cross_validation": "How well each part of the data is predicted from the other parts."}


def assign_folds(count: int, folds: int) -> Ints:
    """At random but always alike, so that two models of the same observations are tried on the same parts."""
    return np.random.default_rng(0).permutation(count) % folds


def held_out_means(fit: Regression, folds: int) -> Floats:
    """Each observation's mean when its fold is left out. NaN where the others do not determine it, as for a cell
    with a parameter to itself, or where they have no fit. A profiled power and relative scales are held."""
    data, family = fit.data, fit.family
    design, parts = data.design.matrix, assign_folds(len(data.y), folds)
    means, count = np.full(len(parts), np.nan), min(folds, len(parts))
    for part in track(range(count), count, "Cross-validating"):
        rest, out = parts != part, np.flatnonzero(parts == part)
        if not len(kept := independent_columns(design[rest])):
            continue
        known, wanted = design[rest][:, kept], design[out][:, kept]
        spans = np.linalg.lstsq(known, design[rest])[0]
        is_determined = (np.abs(wanted @ spans - design[out]) <= 1e-6 * np.abs(design).max(axis=0)).all(axis=1)
        responses, weights = (data.y / data.size)[None, rest], fit.rate_weights[rest]
        [found], [converged] = solve(known, responses, weights, spans @ fit.coefficients, family)
        if converged:
            means[out[is_determined]] = family.mean(np.minimum(wanted[is_determined] @ found, family.largest))
    return data.size * means


def cross_validation(fit: Regression, folds: int) -> Table:
    y, means = fit.data.y, held_out_means(fit, folds)
    if not (scored := ~np.isnan(means)).any():
        raise ReservingError(
            "No observation can be predicted from the other folds: the data are too few for these terms."
        )
    parts = assign_folds(len(y), folds)

    def summed(values: Floats) -> Floats:
        return np.append(np.bincount(parts, values), values.sum())

    with np.errstate(all="ignore"):  # a held-out mean need not be valid
        deviances = np.where(scored, fit.data.weights * fit.family.deviances(y, means), 0)
    counts = summed(1.0 * scored)
    columns = [
        Column("fold", [*range(1, parts.max() + 2), TOTAL], "label"),
        Column("observations", summed(np.ones(len(y))), "count"),
        Column("predicted", counts, "count"),
        Column("rmse", np.sqrt(ratio(summed(np.where(scored, y - means, 0) ** 2), counts)), "number"),
        Column("mean_deviance", ratio(summed(np.where(np.isinf(deviances), np.nan, deviances)), counts), "number"),
    ]
    return Table(columns, total=True)
