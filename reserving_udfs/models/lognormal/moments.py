"""Means, variances and draws of future cells whose logs are jointly normal."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, square_root, standard_errors
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.forecast import Sampler

MOST_LOG_VARIANCE = 100.0  # beyond this a cell's mean is e^50 times its median, and its variance nears overflow
MOST_PAIRED_CELLS = 33_000  # the work grows with their square
_MOST_LOG_MOMENT = 300  # its square is still a float

_CHUNK_VALUES = 2**16


@dataclass(frozen=True, eq=False)
class LognormalCells:
    """Cell a is exp(offset_a + design_a . b + e_a) - shift, with b ~ N(mean, covariance) and e_a ~ N(0, process_a).

    `design` has a row for each cell, in the order of the Sampler. `process`, `offset` and `shift` are one number,
    or one for each cell. The covariance V may be singular. With m the mean before the shift,
    Cov(a, b) = m_a m_b (exp(design_a V design_b + [a = b] process_a) - 1).
    """

    design: Floats
    mean: Floats
    covariance: Floats
    process: Floats | float
    offset: Floats | float = 0.0
    shift: Floats | float = 0.0

    @cached_property
    def log_means(self) -> Floats:
        return self.design @ self.mean + self.offset

    @cached_property
    def log_parameter_variances(self) -> Floats:
        return np.einsum("ap,ap->a", self._loadings, self.design)

    @property
    def means(self) -> Floats:
        return self._unshifted - self.shift

    @property
    def cell_variances(self) -> Floats:
        """Each cell's process and parameter variance together."""
        return self._unshifted**2 * np.expm1(self.log_parameter_variances + self.process)

    def variances(self, groups: Ints, count: int) -> dict[str, Floats]:
        """The process and parameter variance of each group's sum, and then of the total.

        `groups` numbers each cell from 0 to `count` - 1: by origin for `Forecast.variances`, or by payment period.
        Parameter variance is that of the mean given the parameters; process variance is the rest.
        """
        means = self._unshifted
        process = means**2 * np.exp(self.log_parameter_variances) * np.expm1(self.process)

        def covariances(rows: slice, columns: slice) -> Floats:
            block = np.expm1(self._loadings[rows] @ self.design[columns].T)
            block *= means[rows, None]
            block *= means[columns]
            return block

        return {"process": group_sums(process, groups, count), "parameter": pair_sums(covariances, groups, count)}

    def sampler(self) -> Sampler:
        # Factoring the correlations keeps parameters of very different sizes accurate.
        sd = standard_errors(self.covariance)
        unit = np.where(sd > 0, sd, 1.0)
        loadings = square_root(self.covariance / np.outer(unit, unit)) @ (self.design * sd).T
        log_means, noise = self.log_means, np.sqrt(self.process)

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            logs = rng.standard_normal((size, len(log_means)))
            logs *= noise
            logs += rng.standard_normal((size, len(loadings))) @ loadings
            logs += log_means
            return np.exp(logs, out=logs) - self.shift

        return sample

    @cached_property
    def _loadings(self) -> Floats:
        return self.design @ self.covariance

    @cached_property
    def _unshifted(self) -> Floats:
        variances = self.log_parameter_variances + self.process
        require_bounded(self.log_means, variances)
        return np.exp(self.log_means + variances / 2)


def require_bounded(log_means: Floats, log_variances: Floats) -> None:
    """Refuse forecasts whose moments would overflow."""
    if not (np.all(log_variances < MOST_LOG_VARIANCE) and np.all(log_means + log_variances < _MOST_LOG_MOMENT)):
        raise ReservingError(
            "The forecast of the log increments is too large or too uncertain to turn back into money. "
            "Use fewer parameters, or a model that does not take logs."
        )


def group_sums(values: Floats, groups: Ints, count: int) -> Floats:
    """The sum of each group's values, and then of all."""
    return np.append(np.bincount(groups, values, count), values.sum())


def pair_sums(block: Callable[[slice, slice], Floats], groups: Ints, count: int) -> Floats:
    """The sum of a symmetric cells-by-cells matrix within each group, and then over all pairs.

    `block(rows, columns)` gives a new array of part of it. Only a strip above the diagonal is held at a time.
    """
    cells = len(groups)
    if cells > MOST_PAIRED_CELLS:
        raise ReservingError(
            f"{cells:,} future cells are too many: the limit is {MOST_PAIRED_CELLS:,}. Use longer periods."
        )
    within, total = np.zeros(cells), 0.0
    step = max(_CHUNK_VALUES // max(cells, 1), 32)
    for start in range(0, cells, step):
        rows, columns = slice(start, start + step), slice(start, cells)
        strip = block(rows, columns)
        strip[:, step:] *= 2  # these pairs stand for their mirror images too
        total += strip.sum()
        within[rows] = strip.sum(axis=1, where=groups[rows, None] == groups[columns])
    return np.append(np.bincount(groups, within, count), total)
