"""The exposure methods and their priors, where p is the share developed and E the exposure.

Expected loss, and Bornhuetter and Ferguson (1972): prior = loss_ratio x E.
Benktander (1976): the prior is replaced by latest + (1 - p) x prior, once for each iteration after the first.
For a part-earned origin, the exposure and p are those of the part that is earned.
Cape Cod: loss_ratio = sum(w x trended latest) / sum(w x p x E), with w = decay^(years apart) (Gluck 1997).
A loss ratio is stated or pooled at the latest level of rates and costs, and then taken back to each origin's own.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Option, Options, integer, number, rate
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS
from reserving_udfs.models.earning.basis import earned_part
from reserving_udfs.models.exposure.expected_loss import expected_loss
from reserving_udfs.models.exposure.levels import decay_weight, pooled_ratio, with_prior
from reserving_udfs.models.exposure.prior import exposure_pattern, prior_forecast
from reserving_udfs.models.exposure.restating import ADJUSTMENTS, EARNING_MONTHS, RATE_CHANGES, Levels, read_levels
from reserving_udfs.models.exposure.stated import LOSS_RATIO, LOSS_RATIOS, PRIOR_CV, PRIOR_TREND, stated_ratios
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE
from reserving_udfs.triangles.triangle import Triangle

_STATED_PRIOR = (LOSS_RATIO, PRIOR_CV)


def _stated(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    pattern = exposure_pattern(triangle, options, exposure, ranges)
    ratios, levels, notes = stated_ratios(pattern, options, exposure, ranges)

    part = earned_part(triangle, options)

    def prior(latest: Floats, developed: Floats, shock: Floats) -> Floats:
        ultimates, earned = np.outer(ratios * exposure, shock), part.shares[:, None]
        for _ in range(options.get("iterations", 1) - 1):
            ultimates = with_prior(latest, ultimates, earned, developed) / earned
        return ultimates

    forecast = prior_forecast(pattern, part, exposure, prior, options["prior_cv"] or 0.0, notes)
    return _with_levels(forecast, triangle, levels, ratios)


def _expected_loss(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    pattern = exposure_pattern(triangle, options, exposure, ranges)
    ratios, levels, notes = stated_ratios(pattern, options, exposure, ranges)
    part = earned_part(triangle, options)
    forecast = expected_loss(pattern, part, exposure, ratios * exposure, options["prior_cv"] or 0.0, notes)
    return _with_levels(forecast, triangle, levels, ratios)


def _cape_cod(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    idle = []
    if options["decay"] == 0:
        when = "with decay=0, which pools no origins"
        if restating := [name for name in ("rate_changes", "adjustments") if ranges[name] is not None]:
            raise ReservingError(f"{restating[0]} has no effect {when}. Leave one out.")
        idle = idle_notes(options, "trend", when=when)
    pattern = exposure_pattern(triangle, options, exposure, ranges)
    levels = read_levels(triangle, options, options["trend"], ranges)
    starts = triangle.origin_starts * triangle.period_months
    weights = decay_weight(options["decay"], starts[:, None], starts)

    def ratios(latest: Floats, developed: Floats) -> Floats:
        used = (exposure * levels.on_level)[:, None] * developed
        return levels.own(pooled_ratio(levels.claims[:, None] * latest, used, weights).T).T

    def prior(latest: Floats, developed: Floats, shock: Floats) -> Floats:
        return exposure[:, None] * ratios(latest, developed)

    found = ratios(triangle.latest[:, None], 1 / pattern.to_ultimate[triangle.latest_index, None])[:, 0]
    forecast = prior_forecast(pattern, earned_part(triangle, options), exposure, prior, 0.0, [*levels.notes, *idle])
    return _with_levels(forecast, triangle, levels, found)


def _with_levels(forecast: Forecast, triangle: Triangle, levels: Levels, ratios: Floats) -> Forecast:
    columns = [
        Column("origin", triangle.origins, "label"),
        *levels.columns(),
        Column("at_latest_level", ratios / levels.own(1.0), "percent"),
        Column("loss_ratio", ratios, "percent"),
    ]
    return replace(forecast, tables={**forecast.tables, "levels": lambda: Table(columns)})


def _declare(name: str, title: str, help: str, estimate: Any, *options: Option, example: str = "") -> Model:
    takes_loss_ratio = LOSS_RATIO in options
    prior_options, prior_ranges = ([PRIOR_TREND], [LOSS_RATIOS]) if takes_loss_ratio else ([], [])
    return Model(
        name=name,
        title=title,
        help=help,
        group="Exposure",
        estimate=estimate,
        options=(*options, *PATTERN_OPTIONS, EARNING_MONTHS, *prior_options),
        ranges=(replace(EXPOSURE, required=True), *PATTERN_RANGES, RATE_CHANGES, *prior_ranges, ADJUSTMENTS),
        outputs={
            "parameters": "Each origin's exposure, prior and share developed.",
            **PATTERN_OUTPUTS,
            "levels": "Each origin's factors to the latest rates and costs, and its loss ratio there and at its own.",
        },
        sheet=("parameters", "factors"),
        example={"triangle": "taylor_ashe", "exposure": "taylor_ashe_premium", "options": example},
    )


BORNHUETTER_FERGUSON = _declare(
    "bf",
    "Bornhuetter-Ferguson",
    "Reserves from a prior loss ratio and the share still to develop.",
    _stated,
    *_STATED_PRIOR,
    example="loss_ratio=0.45",
)
BENKTANDER = _declare(
    "benktander",
    "Benktander",
    "Bornhuetter-Ferguson iterated towards the chain ladder.",
    _stated,
    *_STATED_PRIOR,
    integer("iterations", 2, "1 is Bornhuetter-Ferguson; more tend to the chain ladder.", low=1, high=100),
    example="loss_ratio=0.45",
)
CAPE_COD = _declare(
    "capecod",
    "Cape Cod",
    "Bornhuetter-Ferguson with the loss ratio estimated from the triangle.",
    _cape_cod,
    rate("trend", 0.0, "The yearly trend in the loss ratio."),
    number(
        "decay", 1.0, "The weight of an origin one year away: 1 pools them all, 0 is the chain ladder.", low=0, high=1
    ),
)
EXPECTED_LOSS = _declare(
    "expected_loss",
    "Expected loss",
    "Reserves from a prior loss ratio alone: the ultimate ignores what has emerged.",
    _expected_loss,
    *_STATED_PRIOR,
    example="loss_ratio=0.5",
)
