"""A forecast that spreads a prior ultimate over the pattern: future increment = prior x the share due at that age.

Its range is the chain ladder's residual bootstrap with the method applied to each pseudo-triangle, a lognormal shock
to the prior that all origins share, and gamma process error.
"""

from collections import Counter
from collections.abc import Callable

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.chain_ladder.pattern_tables import pattern_tables
from reserving_udfs.models.chain_ladder.resampling import prepare
from reserving_udfs.models.distributions import from_normal, overdispersed
from reserving_udfs.models.forecast import Forecast, Sampler

# prior(latest, developed, shock) gives the prior ultimates. The first two are origins by draws; shock is by draw.
Prior = Callable[[Floats, Floats, Floats], Floats]


def prior_forecast(pattern: Pattern, exposure: Floats, prior: Prior, prior_cv: float, notes: list[Note]) -> Forecast:
    triangle = pattern.triangle
    if (exposure < 0).any() or not exposure.any():
        raise ReservingError(f"Exposure is not above zero for origin {triangle.name_origins(exposure <= 0)}. Mend it.")
    for j in np.flatnonzero(pattern.factors <= 0).tolist():
        raise ReservingError(f"The factor for {pattern.name_step(j)} is not above zero. Select one.")
    for j in np.flatnonzero(pattern.assumed & (pattern.factors == 1)).tolist():
        if np.nan_to_num(triangle.incremental[:, j + 1]).any():
            raise ReservingError(f"The data give no factor for {pattern.name_step(j)}. Select one.")
    shares = _shares(pattern.steps[:, None])
    developed = shares[triangle.latest_index]
    ultimates = prior(triangle.latest[:, None], developed, np.ones(1))
    try:
        sample = _sampler(pattern, prior, prior_cv)
    except ReservingError as error:
        sample, notes = None, [Note(f"There is no range. {error}")]
    if sample and pattern.tail_columns:
        notes = [*notes, Note("The tail has process error but no parameter error.")]
    columns = [
        Column("origin", triangle.origins, "label"),
        Column("exposure", exposure),
        Column("loss_ratio", ratio(ultimates[:, 0], exposure), "percent"),
        Column("prior", ultimates[:, 0]),
        Column("developed", developed[:, 0], "percent"),
    ]
    return Forecast(
        expected=ultimates * np.diff(shares[:, 0], prepend=0.0),
        tail=pattern.tail_columns,
        sample=sample,
        statistics={"loss_ratio": ultimates.sum() / exposure.sum(), "tail": pattern.tail},
        tables={"parameters": lambda: Table(columns), **pattern_tables(pattern)},
        notes=[*pattern.notes, *notes],
    )


def _shares(steps: Floats) -> Floats:
    """The share of ultimate at each age, by draws."""
    return 1 / np.vstack([steps, np.ones(steps.shape[1])])[::-1].cumprod(axis=0)[::-1]


def _sampler(pattern: Pattern, prior: Prior, prior_cv: float) -> Sampler:
    resampler, triangle = prepare(pattern, "dof", 0.0), pattern.triangle
    origins, ages = np.nonzero(triangle.future(pattern.tail_columns))

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        latest, steps = resampler.refits(rng, size, tally)
        tally["had a factor below zero, so their pattern means little"] += int((steps < 0).any(axis=0).sum())
        shares = _shares(steps)
        shock = from_normal("lognormal", 1.0, prior_cv, rng.standard_normal(size))
        means = prior(latest, shares[triangle.latest_index], shock)[origins] * (shares[ages] - shares[ages - 1])
        return overdispersed(rng, means, resampler.scale).T

    return sample
