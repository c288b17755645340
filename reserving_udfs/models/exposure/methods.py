"""The exposure methods and their priors, where p is the share developed and E the exposure.

Expected loss, and Bornhuetter and Ferguson (1972): prior = loss_ratio x E.
Benktander (1976): the prior is replaced by latest + (1 - p) x prior, once for each iteration after the first.
Cape Cod: loss_ratio = sum(w x trended latest) / sum(w x p x E), with w = decay^(years apart) (Gluck 1997).
"""

from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Option, Options, integer, number, numbers
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, select_pattern
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS
from reserving_udfs.models.exposure.expected_loss import expected_loss
from reserving_udfs.models.exposure.prior import prior_forecast
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE
from reserving_udfs.triangles.triangle import Triangle

_STATED_PRIOR = (
    numbers("loss_ratio", (1.0,), "The prior loss ratio: one, or one for each origin, oldest first.", low=0, high=1e12),
    number("prior_cv", None, "The prior's coefficient of variation, shared by all origins.", low=0, high=10),
)


def _stated_priors(options: Options, exposure: Floats) -> tuple[Floats, list[Note]]:
    loss_ratios, notes = np.array(options["loss_ratio"]), []
    if len(loss_ratios) not in (1, len(exposure)):
        raise ReservingError(f"loss_ratio has {len(loss_ratios)} values. Give one, or {len(exposure)}.")
    if "loss_ratio" not in options.given:
        notes.append(Note("No loss_ratio was given: exposure is taken as the prior ultimate."))
    if options["prior_cv"] is None:
        notes.append(Note("The range takes the prior as certain. Set prior_cv to widen it.", scope="range"))
    return loss_ratios * exposure, notes


def _stated(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    priors, notes = _stated_priors(options, exposure)

    def prior(latest: Floats, developed: Floats, shock: Floats) -> Floats:
        ultimates = np.outer(priors, shock)
        for _ in range(options.get("iterations", 1) - 1):
            ultimates = latest + (1 - developed) * ultimates
        return ultimates

    pattern = select_pattern(triangle, options, **ranges)
    return prior_forecast(pattern, exposure, prior, options["prior_cv"] or 0.0, notes)


def _expected_loss(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    priors, notes = _stated_priors(options, exposure)
    pattern = select_pattern(triangle, options, **ranges)
    return expected_loss(pattern, exposure, priors, options["prior_cv"] or 0.0, notes)


def _cape_cod(triangle: Triangle, options: Options, exposure: Floats, **ranges: Any) -> Forecast:
    years = triangle.origin_starts * triangle.period_months / 12
    apart = years[:, None] - years
    weights = options["decay"] ** np.abs(apart)
    trended = weights * (1 + options["trend"]) ** apart

    def prior(latest: Floats, developed: Floats, shock: Floats) -> Floats:
        return exposure[:, None] * ratio(trended @ latest, weights @ (exposure[:, None] * developed), otherwise=0.0)

    return prior_forecast(select_pattern(triangle, options, **ranges), exposure, prior, 0.0, [])


def _declare(name: str, title: str, help: str, estimate: Any, *options: Option, example: str = "") -> Model:
    return Model(
        name=name,
        title=title,
        help=help,
        group="Exposure",
        estimate=estimate,
        options=(*options, *PATTERN_OPTIONS),
        ranges=(replace(EXPOSURE, required=True), *PATTERN_RANGES),
        outputs={"parameters": "Each origin's exposure, prior and share developed.", **PATTERN_OUTPUTS},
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
    number("trend", 0.0, "The yearly trend in the loss ratio.", low=-0.5, high=1),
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
