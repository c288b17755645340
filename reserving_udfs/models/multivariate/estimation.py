"""The multivariate chain ladder (Pröhl and Schmidt 2005; Merz and Wüthrich 2008). For segments s and t of one origin,

    E[C_s[j+1]] = f_s[j] C_s[j],    Cov(C_s[j+1], C_t[j+1]) = S[j][s, t] sqrt(C_s[j] C_t[j]),

and origins are independent. Joint factors are one round of seemingly unrelated regression (Zhang 2010). Separate ones
are each segment's own, as in Braun (2004). The error is Mack's, with matrices for his variances.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.models.chain_ladder.mack_errors import Mack

FEWEST_RATIOS = 4  # for a correlation; two always give 1 or -1, and three little better
SPARE_RATIOS = 2  # beyond the number of segments, for joint factors, which invert the covariance
_LEAST_EIGENVALUE = 1e-6  # of a correlation matrix that is to be inverted


@dataclass(frozen=True, eq=False)
class SegmentsStep:
    """One step of age, for every segment. `process` is S, and `parameter` the covariance of the factors. `ratios`
    counts the origins that have a link ratio in all the segments that vary there."""

    factors: Floats
    process: Floats
    parameter: Floats
    ratios: int
    is_joint: bool = False


@dataclass(frozen=True, eq=False)
class Multivariate:
    """`latest` and `latest_index` are segments by origins. An origin that a segment lacks stands at 0."""

    latest: Floats
    latest_index: Ints
    steps: Sequence[SegmentsStep]

    @cached_property
    def amounts(self) -> Floats:
        """Segments by origins by ages: cumulative amounts from the latest onwards, and 0 before it."""
        factors = np.column_stack([np.ones(len(self.latest)), *(step.factors for step in self.steps)])
        ahead = np.arange(factors.shape[1]) - self.latest_index[:, :, None]
        growth = np.where(ahead > 0, factors[:, None, :], 1.0).cumprod(axis=2)
        return np.where(ahead >= 0, self.latest[:, :, None] * growth, 0.0)

    @property
    def reserves(self) -> Floats:
        return self.amounts[:, :, -1] - self.latest

    @cached_property
    def covariances(self) -> dict[str, Floats]:
        """By source, the matrix between the segments' reserves: one for each origin, and then one for their totals."""
        count, origins = self.latest.shape
        process, parameter = np.zeros((2, origins + 1, count, count))
        for j, step in enumerate(self.steps):
            amounts, growth = self.amounts[:, :, j].T, np.outer(step.factors, step.factors)
            noise = _outer_rows(np.sqrt(np.abs(amounts))) * step.process
            process = growth * process + np.concatenate([noise, noise.sum(axis=0, keepdims=True)])
            parameter = growth * parameter + _outer_rows(np.vstack([amounts, amounts.sum(axis=0)])) * step.parameter
        return {"process": process, "parameter": parameter}


def fit_multivariate(macks: Sequence[Mack], rows: Sequence[Ints], origins: int, is_joint: bool) -> Multivariate:
    """The joint model, from each segment's own Mack fit. `rows` gives the places of each one's origins among all.

    After a segment's last age, its factors are 1 and have no error.
    """
    count, ages = len(macks), max(mack.pattern.triangle.shape[1] for mack in macks)
    cumulative = np.full((count, origins, ages), np.nan)
    latest, latest_index = np.zeros((count, origins)), np.zeros((count, origins), dtype=int)
    factors, (sigmas, errors) = np.ones((count, ages - 1)), np.zeros((2, count, ages - 1))
    for s, (mack, own) in enumerate(zip(macks, rows, strict=True)):
        triangle = mack.pattern.triangle
        m = triangle.shape[1]
        cumulative[s, own, :m] = triangle.cumulative
        latest[s, own], latest_index[s, own] = triangle.latest, triangle.latest_index
        factors[s, : m - 1], sigmas[s, : m - 1], errors[s, : m - 1] = mack.pattern.factors, mack.sigmas, mack.errors
    steps = [
        _fit_step(cumulative[:, :, j], cumulative[:, :, j + 1], factors[:, j], sigmas[:, j], errors[:, j], is_joint)
        for j in range(ages - 1)
    ]
    return Multivariate(latest, latest_index, steps)


def correlations_of(covariance: Floats) -> Floats:
    """The correlation matrix. A segment that does not vary is taken as uncorrelated with the others."""
    sd = np.sqrt(np.diag(covariance))
    matrix = np.clip(ratio(covariance, np.outer(sd, sd), 0), -1, 1)
    return np.where(np.eye(len(sd), dtype=bool), 1.0, (matrix + matrix.T) / 2)


def _fit_step(
    earlier: Floats, later: Floats, factors: Floats, sigmas: Floats, errors: Floats, is_joint: bool
) -> SegmentsStep:
    """`earlier` and `later` are segments by origins. The other arguments are the segments' own, by Mack."""
    is_known = ~np.isnan(earlier + later)
    has_ratio = is_known & (earlier > 0)
    varies = (sigmas > 0) & (has_ratio.sum(axis=1) >= FEWEST_RATIOS)
    if varies.sum() < 2:
        return SegmentsStep(factors, np.diag(sigmas**2), np.diag(errors**2), 0)
    common: Mask = has_ratio[varies].all(axis=0)
    process, parameter, ratios = np.diag(sigmas**2), np.diag(errors**2), int(common.sum())
    if ratios < FEWEST_RATIOS:
        return SegmentsStep(factors, process, parameter, ratios)
    x = np.sqrt(earlier[np.ix_(varies, common)])
    y, block = later[np.ix_(varies, common)] / x, np.ix_(varies, varies)
    correlations = correlations_of(_residual_covariance(x, y, factors[varies]))
    process[block] = correlations * np.outer(sigmas[varies], sigmas[varies])
    can_be_joint = (
        ratios >= varies.sum() + SPARE_RATIOS
        and (is_known[varies] == common).all()  # or a segment's factor would lose some of its own ratios
        and np.linalg.eigvalsh(correlations)[0] > _LEAST_EIGENVALUE
    )
    if not (is_joint and can_be_joint):
        weights = x / np.where(is_known, np.abs(earlier), 0).sum(axis=1)[varies, None]
        parameter[block] = process[block] * (weights @ weights.T)
        np.fill_diagonal(parameter, errors**2)
        return SegmentsStep(factors, process, parameter, ratios)
    x, y = x / sigmas[varies, None], y / sigmas[varies, None]  # so that segments of any sizes are alike
    precision, factors = np.linalg.inv(correlations), factors.copy()
    parameter[block] = np.linalg.inv(precision * (x @ x.T))
    factors[varies] = parameter[block] @ (precision * (x @ y.T)).sum(axis=1)
    process[block] = _residual_covariance(x, y, factors[varies]) * np.outer(sigmas[varies], sigmas[varies])
    return SegmentsStep(factors, process, parameter, ratios, is_joint=True)


def _residual_covariance(x: Floats, y: Floats, factors: Floats) -> Floats:
    residuals = y - factors[:, None] * x
    return residuals @ residuals.T / (x.shape[1] - 1)


def _outer_rows(rows: Floats) -> Floats:
    return rows[:, :, None] * rows[:, None, :]
