"""The bootstrap of the chain ladder: refitted means, then process error with variance scale x |mean|."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, relative_error
from reserving_udfs.models.chain_ladder.one_year import ONE_YEAR_OUTPUTS
from reserving_udfs.models.chain_ladder.pattern import (
    PATTERN_OPTIONS,
    PATTERN_RANGES,
    Pattern,
    select_pattern,
    zero_latest_notes,
)
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS, pattern_tables
from reserving_udfs.models.chain_ladder.rereserving import Rereserving
from reserving_udfs.models.chain_ladder.resampling import prepare
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.merging import NEGATIVES
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.glm.model import GLM_OUTPUTS, parametric_bootstrap
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.distributions import overdispersed
from reserving_udfs.triangles.triangle import Triangle


def estimate(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
    if options["method"] == "parametric":
        forecast = _parametric(triangle, options, ranges)
    else:
        options.forbid("negatives", when="with method=residual")
        forecast = _residual(select_pattern(triangle, options, **ranges), options)
    year = Rereserving(Fit(MODEL.name, triangle, options, forecast), ranges)
    tables = {"one_year": year.one_year, "one_year_quantiles": year.quantiles}
    return replace(forecast, tables={**forecast.tables, **tables})


def _residual(pattern: Pattern, options: Options) -> Forecast:
    resampler = prepare(pattern, options["scaling"], options["tail_se"] or 0.0)
    notes = [*pattern.notes, *zero_latest_notes(pattern), *resampler.notes]
    if pattern.tail_columns and options["tail_se"] is None:
        notes.append(
            Note("The tail has process error but no parameter error. Set tail_se to give it one.", scope="range")
        )
    elif options["tail_se"] and not pattern.tail_columns:
        raise ReservingError("tail_se needs a tail. Set tail, or leave it out.")

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        means = resampler.future_means(rng, size, tally)
        return overdispersed(rng, means, resampler.scale, options["process"]).T

    return Forecast(
        expected=None,
        point_estimate=pattern.reserve,
        tail=pattern.tail_columns,
        tail_timing=pattern.tail_timing,
        sample=sample,
        residuals=lambda: resampler.residuals,
        statistics={
            "chain_ladder_reserve": pattern.reserve,
            "scale": resampler.scale,
            "degrees_of_freedom": resampler.degrees_of_freedom,
        },
        tables=pattern_tables(pattern),
        notes=notes,
        detail=resampler,
        developed=pattern.developed,
    )


def _parametric(triangle: Triangle, options: Options, ranges: dict[str, Any]) -> Forecast:
    residual_only = [*(option.name for option in PATTERN_OPTIONS), "scaling", "tail_se"]
    given_ranges = [name for name, value in ranges.items() if value is not None]
    if idle := options.changed(*residual_only) + given_ranges:
        raise ReservingError(f"method=parametric takes no '{idle[0]}'. Leave it out, or use method=residual.")
    return parametric_bootstrap(triangle, options["process"], None, options["negatives"])


MODEL = Model(
    name="bootstrap",
    title="ODP bootstrap",
    help="The distribution of the reserve, by bootstrapping the over-dispersed Poisson chain ladder.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        choice("method", ("residual", "parametric"), "Resample residuals, or draw the parameters from a normal."),
        *PATTERN_OPTIONS,
        choice("scaling", ("dof", "hat"), "Scale residuals by degrees of freedom, or by the hat matrix."),
        choice("process", ("gamma", "odp"), "The distribution of process error."),
        relative_error("tail_se", "Standard error of the tail factor. None if left out."),
        NEGATIVES,
    ),
    ranges=PATTERN_RANGES,
    outputs=PATTERN_OUTPUTS | GLM_OUTPUTS | ONE_YEAR_OUTPUTS,
    sheet=("origin_quantiles", "fan"),
)
