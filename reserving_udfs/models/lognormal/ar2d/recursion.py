"""Forecasts of an autoregression in two directions, with their exact covariance and draws.

The future logs are linear in the future errors, and are linearised in the parameters, so they are jointly normal.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio, square_root
from reserving_udfs.models.forecast import Sampler
from reserving_udfs.models.lognormal.ar2d.grid import Lags, lagged
from reserving_udfs.models.lognormal.moments import LognormalCells, pair_sums, require_bounded
from reserving_udfs.models.sampling.distributions import quantiles, usable

_STRIP = 128  # cells whose responses are held in memory at once


@dataclass(frozen=True, eq=False)
class Recursion:
    """x[a] = inputs[a] + sum(weights x[parents[a]]) over the future cells, whose parent is -1 where it is known.

    No cell of a wave, one of the rectangle's diagonals, depends on another, so a wave is worked at once.
    """

    parents: Ints
    weights: Floats
    waves: Sequence[Ints]

    @classmethod
    def over(cls, future: Mask, lags: Lags, weights: Floats) -> "Recursion":
        numbers = np.where(future, future.cumsum().reshape(future.shape) - 1, -1)
        diagonals = np.add(*np.nonzero(future))
        waves = [np.flatnonzero(diagonals == diagonal) for diagonal in np.unique(diagonals)]
        return cls(lagged(numbers, lags, -1)[future], weights, waves)

    def forward(self, inputs: Floats) -> Floats:
        """The solution x for each column of `inputs`, which has a row for each future cell."""
        x = np.vstack([inputs, np.zeros(inputs.shape[1])])
        for wave in self.waves:
            x[wave] += np.einsum("l,alk->ak", self.weights, x[self.parents[wave]])
        return x[:-1]

    def responses(self, cells: slice) -> Floats:
        """All cells by these `cells`: how much an input in the first moves the second."""
        chosen = np.arange(len(self.parents))[cells]
        x = np.zeros((len(self.parents) + 1, len(chosen)))
        x[chosen, np.arange(len(chosen))] = 1
        for wave in reversed(self.waves):
            passed = x[wave]
            for weight, parents in zip(self.weights, self.parents[wave].T, strict=True):
                x[parents] += weight * passed
        return x[:-1]

    def strips(self) -> Iterator[slice]:
        return (slice(start, start + _STRIP) for start in range(0, len(self.parents), _STRIP))


@dataclass(frozen=True, eq=False)
class CellForecast:
    """The future increments are `centres` + `slopes` (b - its estimate) + the recursion of errors with variances
    `noise`. `shift` and `as_median` are for logs."""

    recursion: Recursion
    centres: Floats
    slopes: Floats
    covariance: Floats
    noise: Floats
    shift: float
    as_median: bool

    @cached_property
    def spreads(self) -> Floats:
        """Each cell's variance about its centre."""
        process = [self.noise @ self.recursion.responses(strip) ** 2 for strip in self.recursion.strips()]
        return np.concatenate([[], *process]) + np.einsum("ap,pq,aq->a", self.slopes, self.covariance, self.slopes)

    @property
    def means(self) -> Floats:
        return self.centres

    def variances(self, groups: Ints, count: int) -> dict[str, Floats]:
        loadings = self.slopes @ self.covariance
        parameter = pair_sums(lambda rows, columns: loadings[rows] @ self.slopes[columns].T, groups, count)
        return {"process": pair_sums(self._shared, groups, count), "parameter": parameter}

    def sampler(self) -> Sampler:
        sds = np.sqrt(np.diag(self.covariance))
        loadings = square_root(ratio(self.covariance, np.outer(sds, sds), 0)) @ (self.slopes * sds).T

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            return self.centres + self._errors(rng, size) + rng.standard_normal((size, len(sds))) @ loadings

        return sample

    def at(self, scores: Floats) -> Floats:
        """Normal scores by cells: the increments that lie at them."""
        return self.centres + np.outer(scores, np.sqrt(self.spreads))

    def errors(self, cells: Mask) -> Floats:
        """The prediction error of each of the cells, and then of their total."""
        parts = self.variances(np.where(cells, cells.cumsum(), 0), cells.sum() + 1), self.variances(1 * cells, 2)
        each, together = (np.sum(list(part.values()), axis=0)[1:-1] for part in parts)
        return np.sqrt(np.append(each, together))

    def total_at(self, cells: Mask, levels: Floats) -> Floats:
        """Percentiles of the cells' total."""
        return quantiles("normal", self.means[cells].sum(), self.errors(cells)[-1], levels)[0]

    def _shared(self, rows: slice, columns: slice) -> Floats:
        """The covariance that the future errors give."""
        return self.recursion.forward(self.noise[:, None] * self.recursion.responses(rows))[columns].T

    def _errors(self, rng: np.random.Generator, size: int) -> Floats:
        return self.recursion.forward(np.sqrt(self.noise)[:, None] * rng.standard_normal((len(self.noise), size))).T


class LogCellForecast(CellForecast):
    """The forecast where the recursion is on the logs of the increments.

    With `as_median`, each cell is scaled to a mean of exp(centre), which is Kim's forecast.
    """

    @property
    def means(self) -> Floats:
        return self._unshifted - self.shift

    def variances(self, groups: Ints, count: int) -> dict[str, Floats]:
        means, loadings = self._unshifted, self.slopes @ self.covariance

        def process(rows: slice, columns: slice) -> Floats:
            inflation = np.exp(loadings[rows] @ self.slopes[columns].T)
            return np.outer(means[rows], means[columns]) * inflation * np.expm1(self._shared(rows, columns))

        parameter = self._given_parameters.variances(groups, count)["parameter"]
        return {"process": pair_sums(process, groups, count), "parameter": parameter}

    def sampler(self) -> Sampler:
        sample_means = self._given_parameters.sampler()
        half_process = (self.spreads - self._given_parameters.log_parameter_variances) / 2

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            errors = self._errors(rng, size)
            return sample_means(rng, size, tally) * np.exp(errors - half_process) - self.shift

        return sample

    def at(self, scores: Floats) -> Floats:
        return np.exp(super().at(scores)) - self.shift

    def total_at(self, cells: Mask, levels: Floats) -> Floats:
        """Percentiles of the cells' total, from a lognormal with its mean and variance."""
        mean = np.exp(self.centres + self.spreads / 2)[cells].sum()
        sd = self.errors(cells)[-1] * mean / self._unshifted[cells].sum()
        return quantiles(usable("lognormal", mean, sd), mean, sd, levels)[0] - self.shift * cells.sum()

    @cached_property
    def _unshifted(self) -> Floats:
        require_bounded(self.centres, self.spreads)
        return np.exp(self.centres if self.as_median else self.centres + self.spreads / 2)

    @cached_property
    def _given_parameters(self) -> LognormalCells:
        """Each cell's mean before the shift, as it varies with the parameters."""
        offset = np.log(self._unshifted) - np.einsum("ap,pq,aq->a", self.slopes, self.covariance, self.slopes) / 2
        return LognormalCells(self.slopes, np.zeros(len(self.covariance)), self.covariance, 0.0, offset)
