"""The cross-classified over-dispersed Poisson model (Taylor and McGuire 2016, 3.3.2):

E[increment] = exp(a[origin] + b[age]), with b = 0 at the first age;  Var = scale x mean / weight.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.models.distributions import overdispersed
from reserving_udfs.models.forecast import Residuals, Sampler
from reserving_udfs.models.glm.solver import solve
from reserving_udfs.triangles.triangle import Triangle

MOST_DESIGN_VALUES = 20_000_000


@dataclass(frozen=True, eq=False)
class CrossClassified:
    """`rows` and `columns` map coefficients to each origin's and age's effect. `means` covers the whole square."""

    triangle: Triangle
    names: list[str]
    rows: Floats
    columns: Floats
    coefficients: Floats
    covariance: Floats
    means: Floats
    weights: Floats
    scale: float
    notes: list[Note]

    def variances(self) -> dict[str, Floats]:
        """Process variance, and parameter variance by the delta method."""
        future = self.means * self.triangle.future()
        gradient = future.sum(axis=1)[:, None] * self.rows + future @ self.columns
        gradient = np.vstack([gradient, gradient.sum(axis=0)])
        process = self.scale * np.append(future.sum(axis=1), future.sum())
        return {"process": process, "parameter": (gradient @ self.covariance * gradient).sum(axis=1)}

    def sampler(self, process: str) -> Sampler:
        """The parametric bootstrap (5.3.2): normal coefficients, then process error."""
        i, j = np.nonzero(self.triangle.future())
        values, vectors = np.linalg.eigh(self.covariance)
        root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            shifts = root @ rng.standard_normal((len(root), size))
            logs = (self.rows @ shifts)[i] + (self.columns @ shifts)[j]
            if logs.max(initial=0) > 100:
                raise ReservingError("A parameter is too uncertain to simulate on the log scale. Use bootstrap.")
            return overdispersed(rng, self.means[i, j, None] * np.exp(logs), self.scale, process).T

        return sample

    def bias_notes(self) -> list[Note]:
        """Normal draws of an uncertain parameter inflate the mean on the scale of money."""
        of_rows, of_columns = self.rows @ self.covariance, self.columns @ self.covariance
        variance = (of_rows * self.rows).sum(axis=1)[:, None] + (of_columns * self.columns).sum(axis=1)
        future = self.means * self.triangle.future()
        if (future * np.exp(np.minimum(variance / 2 + of_rows @ self.columns.T, 50))).sum() <= 1.1 * future.sum():
            return []
        return [Note("Some parameters are so uncertain that the draws, and so the percentiles, run over 10% high.")]

    def residuals(self) -> Residuals:
        actual = self.triangle.incremental
        spread = np.sqrt(ratio(self.scale * self.means, self.weights))
        return Residuals(actual, self.means, ratio(actual - self.means, spread))

    def statistics(self) -> dict[str, float | str]:
        """`loglik` is the quasi-likelihood sum(y log mean - mean) / scale, without the term in y alone."""
        used = self.weights > 0
        y, means = self.triangle.incremental[used], self.means[used]
        loglik = float(ratio(self.weights[used] @ (y * np.log(means) - means), self.scale))
        return {"scale": self.scale, "loglik": loglik, "parameters": len(self.names), "observations": len(y)}


def fit_odp(triangle: Triangle, prior_weights: Floats | None) -> CrossClassified:
    weights = np.ones(triangle.shape) if prior_weights is None else np.nan_to_num(prior_weights, nan=1.0)
    if (weights < 0).any():
        raise ReservingError(f"The weight at {triangle.name_cells(weights < 0)} is negative. Use 0 to exclude.")
    known, y = ~np.isnan(triangle.incremental), np.nan_to_num(triangle.incremental)
    notes = triangle.note_on(known & (weights == 0), "Increments excluded")
    weights = weights * known
    origins = _live(weights, y, [f"origin {label_text(o)}" for o in triangle.origins], notes)
    ages = _live(weights.T, y.T, [f"age {label_text(age)}" for age in triangle.ages], notes)
    live = np.outer(origins, ages)
    weights = weights * live
    i, j = np.nonzero(weights)
    names = [f"origin {label_text(triangle.origins[k])}" for k in np.flatnonzero(origins)]
    names += [f"age {label_text(triangle.ages[k])}" for k in np.flatnonzero(ages)[1:]]
    if len(i) <= len(names):
        raise ReservingError(f"{len(i)} increments leave no degrees of freedom for {len(names)} parameters.")
    if len(i) * len(names) > MOST_DESIGN_VALUES:
        raise ReservingError("The triangle is too large for glm. Use a coarser grain, or mack or bootstrap.")
    rows, columns = np.zeros((len(origins), len(names))), np.zeros((len(ages), len(names)))
    rows[np.flatnonzero(origins), np.arange(origins.sum())] = 1
    columns[np.flatnonzero(ages)[1:], np.arange(origins.sum(), len(names))] = 1
    design, w = rows[i] + columns[j], weights[i, j]
    if np.linalg.matrix_rank(design.T @ design, hermitian=True) < len(names):
        raise ReservingError("The cells in use do not link every origin and age. Exclude fewer.")
    by_age = ratio((weights * y).sum(axis=0), weights.sum(axis=0))
    start = np.linalg.solve(design.T @ design, design.T @ np.log(by_age[j]))
    [coefficients], [converged] = solve(design, y[None, i, j], w, start)
    means = np.exp((rows @ coefficients)[:, None] + columns @ coefficients) * live
    if not converged or means[i, j].min() < 1e-12 * means[i, j].max():
        lowest = np.argmin(means[i, j])
        raise ReservingError(f"The fitted mean at {triangle.name_cell(i[lowest], j[lowest])} is not above 0. Use mack.")
    scale = float(w @ ((y - means)[i, j] ** 2 / means[i, j]) / (len(i) - len(names)))
    covariance = scale * np.linalg.inv(design.T * (w * means[i, j]) @ design)
    return CrossClassified(triangle, names, rows, columns, coefficients, covariance, means, weights, scale, notes)


def _live(weights: Floats, y: Floats, names: list[str], notes: list[Note]) -> Mask:
    """The rows that need a parameter. One that holds only zeros is fitted exactly, as zero."""
    live = (weights * y != 0).sum(axis=1) > 0
    for fault, words in (
        (weights.sum(axis=1) == 0, "No increment is known and in use for"),
        (
            live & ((weights * y).sum(axis=1) <= 0),
            "Fitted means must be positive, but increments add up to 0 or less for",
        ),
    ):
        if fault.any():
            raise ReservingError(f"{words} {some(np.array(names)[fault])}. Use mack or bootstrap.")
    if not live.all():
        notes.append(Note(f"Every increment is zero, so none is forecast, for {some(np.array(names)[~live])}."))
    return np.asarray(live)
