"""What every reserving model gives: expected future increments, their prediction error, and draws of them."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.fitting.criteria import Likelihood

# sample(rng, size, tally) gives `size` draws by future cells, in the row-major order of `Triangle.future(tail)`.
# It is called on blocks of draws from several threads, so it changes nothing but `tally`, where it counts irregular
# draws under the words that finish the sentence "12 of 10,000 draws ...".
Sampler = Callable[[np.random.Generator, int, Counter[str]], Floats]

# How a fit stands against the chain ladder: its reserve far above or below, or its error far above Mack's.
Gap = Literal["high", "low", "error"]


@dataclass(frozen=True)
class SamplerWithSums:
    """A sampler that has a quicker way to each origin's sum of its `cells`. `by_origin` takes a weight for each cell,
    or None, and gives a sampler of those sums, as draws by origins, from the same stream."""

    cells: Sampler
    by_origin: Callable[[Floats | None], Sampler]

    def __call__(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        return self.cells(rng, size, tally)


@dataclass(frozen=True)
class Residuals:
    """Grids in the triangle's shape, NaN where a cell has no residual.

    `actual` and `fitted` are increments in money. `standardised` is on the model's own scale, with unit variance if
    the model holds. `deviance` is the standardised deviance residual, where the model has a likelihood.
    """

    actual: Floats
    fitted: Floats
    standardised: Floats
    deviance: Floats | None = None


@dataclass(frozen=True, kw_only=True)
class Forecast:
    """A model's whole answer.

    `expected` is origins by (ages + `tail`); only its future cells are read. None means the mean of the draws,
    which is flagged if it strays from `point_estimate`, the total reserve of the fit that the draws surround.
    `variances` splits the mean square error of prediction by source ("process", "parameter", ...); each has a value
    for every origin and then the total. None means the variance of the draws, or no error if there is no sampler.
    `distribution` names a two-moment distribution ("normal", "lognormal", "gamma") to take percentiles from, in place
    of the draws. `statistics` go in the `fit` table, and `likelihood` lets the fit be compared with others. `detail` is
    the family's own fitted object, for work that needs more than the forecast.

    `tail_timing` splits the last column over its own step of age and those after it, in shares that add up to 1: one
    row, or a row for each origin. `covariances` gives the `variances` as matrices between origins; without it, the
    draws stand in where they are needed. `cause(gap)` is asked only of a fit that is far from the chain ladder, for a
    sentence or two on why, and on the option that cures it; it gives "" if it cannot tell.

    The draws are rearranged to follow a `distribution`; their totals are kept if `total_has_distribution` already.

    A forecast is for whole origin periods, and `earned` puts it on the earned basis, unless it `is_earned` already. For
    that, a model may state the share of a whole period that is `developed` at each age and tail column, and the
    `levels` of ultimate at which it projects the origins, if those multiply the latest amounts. `period_timing` has a
    part-earned origin's payments, before recoveries, in each future period. It dates them within their cells, and is
    zero for any other origin.
    """

    expected: Floats | None
    point_estimate: float | None = None
    tail: int = 0
    variances: Mapping[str, Floats] | None = None
    sample: Sampler | None = None
    distribution: str | None = None
    residuals: Callable[[], Residuals] | None = None
    statistics: Mapping[str, float | str] = field(default_factory=dict)
    tables: Builders = field(default_factory=dict)
    notes: Sequence[Note] = ()
    likelihood: Likelihood | None = None
    detail: Any = None
    tail_timing: Floats | None = None
    covariances: Callable[[], Mapping[str, Floats]] | None = None
    total_has_distribution: bool = False
    cause: Callable[[Gap], str] | None = None
    developed: Floats | None = None
    levels: Floats | None = None
    is_earned: bool = False
    period_timing: Floats | None = None


def variances_of(covariances: Mapping[str, Floats]) -> dict[str, Floats]:
    """For each source, the variance of every origin and then of the total."""
    return {source: np.concatenate((matrix.diagonal(), [matrix.sum()])) for source, matrix in covariances.items()}
