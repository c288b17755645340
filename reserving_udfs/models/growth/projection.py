"""A fitted growth curve carried forward: its means, their covariances by the delta method, and draws."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio, square_root
from reserving_udfs.models.chain_ladder.tails import timing_of
from reserving_udfs.models.growth.likelihood import GrowthFit
from reserving_udfs.models.sampling.distributions import overdispersed
from reserving_udfs.triangles.triangle import Triangle

LONGEST_TAIL = 1200  # months


@dataclass(frozen=True, eq=False)
class GrowthProjection:
    """An origin's ultimate is its `exposure` times its `level` of the fit. `ends` holds the ages, the tail's too."""

    triangle: Triangle
    fit: GrowthFit
    exposure: Floats
    level: Ints
    ends: Floats

    @cached_property
    def future(self) -> Mask:
        return self.triangle.future(len(self.ends) - self.triangle.shape[1])

    @cached_property
    def ultimates(self) -> Floats:
        return self.exposure * self.fit.levels[self.level]

    @cached_property
    def shares(self) -> Floats:
        """The share that emerges at each age, and its two derivatives."""
        return self.fit.curve.between(np.append(0.0, self.ends[:-1]), self.ends)[:3]

    def covariances(self) -> dict[str, Floats]:
        reserves, *slopes = self.ultimates * (self.shares @ self.future.T)
        gradient = np.column_stack([np.eye(len(self.fit.levels))[self.level] * reserves[:, None], *slopes])
        return {"process": np.diag(self.fit.scale * reserves), "parameter": gradient @ self.fit.covariance @ gradient.T}

    def tail_timing(self, step: float) -> Floats | None:
        """The last column step by step. What is left after `LONGEST_TAIL` falls then."""
        start, end = self.ends[-2:]
        if len(self.ends) == self.triangle.shape[1] or end <= start + step or not self.shares[0, -1] > 0:
            return None
        ages = np.append(np.arange(start, min(end, start + LONGEST_TAIL), step), end)
        return timing_of(self.fit.curve.between(ages[:-1], ages[1:])[0])

    @cached_property
    def _lognormals(self) -> tuple[Floats, Floats, Floats]:
        """A root of the covariance; and for each future cell, its log mean's loadings and standard deviation."""
        origins, ages = np.nonzero(self.future)
        root = square_root(self.fit.covariance)
        slopes = ratio(self.shares[1:], self.shares[0], otherwise=0.0)[:, ages]
        variance = ((root[self.level[origins]] + slopes.T @ root[-2:]) ** 2).sum(axis=1)
        shrink = np.sqrt(ratio(np.log1p(variance), variance, otherwise=0.0))
        return root, np.vstack([shrink, shrink * slopes]).T, np.sqrt(np.log1p(variance))

    def sample(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        """Each cell's mean is lognormal, with the delta method's mean and variance. Process error is gamma."""
        (origins, ages), (root, loadings, sd) = np.nonzero(self.future), self._lognormals
        shifts = root @ rng.standard_normal((len(root), size))
        logs = loadings[:, :1] * shifts[self.level[origins]] + loadings[:, 1:] @ shifts[-2:] - sd[:, None] ** 2 / 2
        means = (self.ultimates[origins] * self.shares[0, ages])[:, None] * np.exp(logs)
        return overdispersed(rng, means, self.fit.scale).T
