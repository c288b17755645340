"""The algebra of the paid-incurred chain (Merz and Wüthrich 2010), on the scale of logs.

An origin's log link ratios are independent and normal, with a mean and a known variance for each step of paid and for
each step of reported. The two meet at the last age, so the paid steps to come, less the reported ones, add up to the
present gap, log(reported / paid). With flat priors on the means, all that is unknown is jointly normal.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask, ratio, square_root


@dataclass(frozen=True, eq=False)
class Chain:
    """`averages`, `variances` and `counts` describe the log link ratios seen, for each step of paid and then of
    reported. `ahead` is origins by steps of either one, and marks those to come. `gaps` has a value for each origin."""

    averages: Floats
    variances: Floats
    counts: Floats
    ahead: Mask
    gaps: Floats

    @cached_property
    def posterior(self) -> tuple[Floats, Floats]:
        """The mean and covariance of the steps' means: the averages, updated by each origin's gap.

        As an update, and not by adding precisions, it holds for a step whose variance is 0.
        """
        mean, covariance = self.averages, np.diag(self.variances / self.counts)
        for signs, gap, noise in zip(self._signs, self.gaps, self.gap_variances, strict=True):
            if noise > 0:
                shared = covariance @ signs
                gain = shared / (signs @ shared + noise)
                mean, covariance = mean + gain * (gap - signs @ mean), covariance - np.outer(gain, shared)
        return mean, covariance

    @cached_property
    def gap_variances(self) -> Floats:
        """The variance of each origin's gap, given the means."""
        return self._signs**2 @ self.variances

    @cached_property
    def credibilities(self) -> Floats:
        """Origins by steps: the share of a surprise in the gap that paid has taken up by the end of each step."""
        return ratio(self._paid_variances.cumsum(axis=1), self.gap_variances[:, None], 0)

    @cached_property
    def growth(self) -> Floats:
        """Origins by steps: the expected paid at the end of each step, over the paid to date."""
        mean, covariance = self.posterior
        growth: Floats = np.ones(self.ahead.shape)
        for j in range(self.ahead.shape[1]):
            loadings = self._loadings(j)
            variances = self._process_variances[:, j] + (loadings @ covariance * loadings).sum(axis=1)
            growth[:, j] = np.exp(loadings @ mean + self.credibilities[:, j] * self.gaps + variances / 2)
        return growth

    @cached_property
    def log_covariances(self) -> tuple[Floats, Floats]:
        """Of the origins' log ultimates: each one's process variance, and the matrix of parameter covariances."""
        loadings = self._loadings(self.ahead.shape[1] - 1)
        return self._process_variances[:, -1], loadings @ self.posterior[1] @ loadings.T

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Log link ratios of paid: draws by origins by steps, 0 for a step already taken.

        They are drawn freely, with the sum of the reported ones, and then each takes its share of the gap missed.
        """
        (n, steps), mean = self.ahead.shape, self.posterior[0]
        means = mean + rng.standard_normal((size, len(mean))) @ self._root
        noise = np.sqrt(self._paid_variances) * rng.standard_normal((size, n, steps))
        paid = self.ahead * means[:, None, :steps] + noise
        spread = np.sqrt(self.ahead @ self.variances[steps:])
        reported = means[:, steps:] @ self.ahead.T + spread * rng.standard_normal((size, n))
        missed = self.gaps - paid.sum(axis=2) + reported
        return paid + missed[:, :, None] * ratio(self._paid_variances, self.gap_variances[:, None], 0)

    @cached_property
    def _root(self) -> Floats:
        """A root of the posterior covariance, found from the correlations, as the steps' variances differ greatly."""
        sd = np.sqrt(self.variances / self.counts)
        return square_root(ratio(self.posterior[1], np.outer(sd, sd), 0)) * sd

    @cached_property
    def _signs(self) -> Floats:
        """Origins by means: how each enters the gap."""
        return np.hstack([1.0 * self.ahead, -1.0 * self.ahead])

    @cached_property
    def _paid_variances(self) -> Floats:
        return self.ahead * self.variances[: self.ahead.shape[1]]

    @cached_property
    def _process_variances(self) -> Floats:
        """Origins by steps: the variance of log paid at the end of each, given the means and the gap."""
        return self._paid_variances.cumsum(axis=1) * np.maximum(1 - self.credibilities, 0)

    def _loadings(self, step: int) -> Floats:
        """Origins by means: how each enters the log paid at the end of a step."""
        own = np.maximum(self._signs, 0)
        own[:, step + 1 :] = 0
        return own - self.credibilities[:, [step]] * self._signs
