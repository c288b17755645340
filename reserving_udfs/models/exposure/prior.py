"""A forecast that spreads a prior ultimate over the pattern: future increment = prior x the share due at that age.

With earned share e and developed share p, the reserve is prior x (e - p).

Its range is the chain ladder's residual bootstrap with the method applied to each pseudo-triangle, a lognormal shock
to the prior that all origins share, and gamma process error.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.chain_ladder.pattern import Pattern, select_pattern
from reserving_udfs.models.chain_ladder.pattern_tables import pattern_tables
from reserving_udfs.models.chain_ladder.resampling import Resampler, prepare
from reserving_udfs.models.earning.basis import EarnedPart
from reserving_udfs.models.earning.earned_timing import on_own_curves
from reserving_udfs.models.forecast import Forecast, Sampler
from reserving_udfs.models.sampling.distributions import from_normal, overdispersed
from reserving_udfs.triangles.triangle import Triangle

# prior(latest, developed, shock) gives whole periods' priors. The first two are origins by draws; shock is by draw.
Prior = Callable[[Floats, Floats, Floats], Floats]


def prior_forecast(
    pattern: Pattern, part: EarnedPart, exposure: Floats, prior: Prior, prior_cv: float, notes: list[Note]
) -> Forecast:
    triangle = pattern.triangle
    shares = shares_developed(pattern.steps[:, None])
    ultimates = prior(triangle.latest[:, None], shares[triangle.latest_index], np.ones(1))
    expected = part.cut(ultimates * np.diff(shares[:, 0], prepend=0.0), ultimates[:, 0])
    sampler = partial(_sampler, part=part, prior=prior, prior_cv=prior_cv)
    return exposure_forecast(pattern, part, exposure, ultimates[:, 0], expected, sampler, notes)


def exposure_pattern(triangle: Triangle, options: Options, exposure: Floats, ranges: Mapping[str, Any]) -> Pattern:
    """The selected pattern, once it and the exposure are known to give shares of a prior."""
    pattern = select_pattern(triangle, options, ranges["weights"], ranges["selected"])
    if (exposure < 0).any() or not exposure.any():
        raise ReservingError(f"Exposure is not above zero for origin {triangle.name_origins(exposure <= 0)}. Mend it.")
    pattern.require_positive_factors()
    for j in np.flatnonzero(pattern.assumed & ~pattern.typed).tolist():
        if np.nan_to_num(triangle.incremental[:, j + 1]).any():
            raise ReservingError(f"The data give no factor for {pattern.name_step(j)}. Select one.")
    return pattern


def exposure_forecast(
    pattern: Pattern,
    part: EarnedPart,
    exposure: Floats,
    priors: Floats,
    expected: Floats,
    sampler: Callable[[Resampler], Sampler],
    notes: list[Note],
) -> Forecast:
    """The `expected` increments of the `part`, the tables that the exposure methods share, and any range."""
    triangle = pattern.triangle
    try:
        resampler = _reliable_resampler(pattern)
    except ReservingError as error:
        resampler, notes = None, [*notes, Note(f"There is no range. {error}", scope="no_range")]
    if resampler and pattern.tail_columns:
        notes = [*notes, Note("The tail has process error but no parameter error.", scope="range")]
    columns = [
        Column("origin", triangle.origins, "label"),
        Column("exposure", exposure),
        Column("loss_ratio", ratio(priors, exposure), "percent"),
        Column("prior", priors),
        Column("developed", 1 / pattern.to_ultimate[triangle.latest_index], "percent"),
    ]
    forecast = Forecast(
        expected=expected,
        tail=expected.shape[1] - triangle.shape[1],
        tail_timing=pattern.tail_timing,
        sample=sampler(resampler) if resampler else None,
        statistics={"loss_ratio": priors.sum() / exposure.sum(), "tail": pattern.tail},
        tables={"parameters": lambda: Table(columns), **pattern_tables(pattern)},
        notes=[*pattern.notes, *notes],
        developed=pattern.developed,
    )
    return on_own_curves(part, forecast)


def shares_developed(steps: Floats) -> Floats:
    """The share of ultimate at each age, by draws."""
    return 1 / np.vstack([steps, np.ones(steps.shape[1])])[::-1].cumprod(axis=0)[::-1]


def _reliable_resampler(pattern: Pattern) -> Resampler:
    """Any refusal comes here, and not later from the draws, where it would take the reserve with it."""
    resampler = prepare(pattern, "dof", 0.0)
    if not resampler.can_refit():
        raise ReservingError("The residuals swamp the amounts, so few pseudo-triangles have factors.")
    return resampler


def _sampler(resampler: Resampler, part: EarnedPart, prior: Prior, prior_cv: float) -> Sampler:
    triangle = resampler.pattern.triangle
    future = triangle.future(resampler.pattern.tail_columns)
    origins, ages = np.nonzero(future)

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        latest, steps = resampler.refits(rng, size, tally)
        tally["had a factor below zero, so their pattern means little"] += int((steps < 0).any(axis=0).sum())
        shares = shares_developed(steps)
        shock = from_normal("lognormal", 1.0, prior_cv, rng.standard_normal(size))
        ultimates = prior(latest, shares[triangle.latest_index], shock)
        means = part.cut_draws(ultimates[origins] * (shares[ages] - shares[ages - 1]), ultimates, future)
        return overdispersed(rng, means, resampler.scale).T

    return sample
