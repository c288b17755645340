"""A prior that the user states: one loss ratio at the common level, or one for each origin as it stands."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, numbers, rate, relative_error
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.exposure.restating import Levels, read_levels
from reserving_udfs.triangles.inputs import origin_input

FAR_FROM_EXPERIENCE = 10.0  # halfway, on a log scale, to a percentage typed as a whole number
LEAST_PERCENTAGE, MOST_PERCENTAGE = 5.0, 1000.0  # a loss ratio between these may be such a percentage

LOSS_RATIO = numbers(
    "loss_ratio", (1.0,), "The prior loss ratio: one, or one for each origin, oldest first.", low=0, high=1e12
)
PRIOR_CV = relative_error("prior_cv", "The prior's coefficient of variation, shared by all origins.")
PRIOR_TREND = rate("prior_trend", 0.0, "The yearly trend in claims. loss_ratio is then at the newest origin's costs.")
LOSS_RATIOS = origin_input(
    "loss_ratios", "Each origin's own prior loss ratio, in place of the option loss_ratio.", headings=("loss ratio",)
)


def stated_ratios(
    pattern: Pattern, options: Options, exposure: Floats, ranges: Mapping[str, Any]
) -> tuple[Floats, Levels, list[Note]]:
    """Each origin's prior loss ratio."""
    triangle, n = pattern.triangle, len(exposure)
    typed, source, notes = np.array(options["loss_ratio"]), "loss_ratio", []
    if ranges["loss_ratios"] is not None:
        if "loss_ratio" in options.given:
            raise ReservingError("The prior is set twice. Keep the option loss_ratio, or the range 'loss_ratios'.")
        typed, source = ranges["loss_ratios"], "loss_ratios"
        if (typed < 0).any():
            raise ReservingError(f"In loss_ratios: origin {triangle.name_origins(typed < 0)} is negative. Mend it.")
    elif len(typed) not in (1, n):
        raise ReservingError(f"loss_ratio has {len(typed)} values. Give one, or {n}.")
    elif triangle.reordered and len(set(typed)) > 1:
        raise ReservingError(
            "The triangle is not typed oldest first, so the order of the loss_ratio list is in doubt. "
            "Give the range 'loss_ratios', with the origins' labels."
        )
    is_stated = source == "loss_ratios" or "loss_ratio" in options.given
    restating = [name for name in ("rate_changes", "adjustments") if ranges[name] is not None]
    for name in restating + options.changed("prior_trend"):
        if not is_stated:
            raise ReservingError(f"{name} needs a loss_ratio to restate, at the latest level of rates and costs.")
        if source == "loss_ratios" or len(typed) > 1:
            raise ReservingError(
                f"{name} restates one loss_ratio for every origin, but {source} already gives each its own. Keep one."
            )
    levels = read_levels(triangle, options, options["prior_trend"], ranges)
    ratios = levels.own(typed)
    if is_stated:
        notes += _against_experience(pattern, exposure, ratios, typed * np.ones(n), source)
    else:
        notes.append(Note("No loss_ratio was given: exposure is taken as the prior ultimate."))
    if options["prior_cv"] is None:
        notes.append(Note("The range takes the prior as certain. Set prior_cv to widen it.", scope="range"))
    return ratios, levels, [*levels.notes, *notes]


def _against_experience(pattern: Pattern, exposure: Floats, ratios: Floats, typed: Floats, source: str) -> list[Note]:
    """A percentage typed as a whole number is refused. A rate per unit of exposure is in line with the claims."""
    triangle = pattern.triangle
    used = exposure / pattern.to_ultimate[triangle.latest_index]
    experience = float(ratio(triangle.latest.sum(), used.sum()))
    # An origin's own claims can vouch for a rate that the others' do not, as after years of inflation.
    vouched = np.fmax(experience, ratio(triangle.latest, used) if len(set(typed)) > 1 else np.nan)
    high = ratios > FAR_FROM_EXPERIENCE * vouched
    if (slipped := high & (typed >= LEAST_PERCENTAGE) & (typed <= MOST_PERCENTAGE)).any() and experience > 0:
        value, where = typed[slipped][0], "" if slipped.all() else f" for origin {triangle.name_origins(slipped)}"
        raise ReservingError(
            f"{source} is {value:g}{where}, but the claims so far point to {experience:.3g} for each unit of exposure. "
            f"If you mean {value:g}%, write {value:g}% or {value / 100:g}. Otherwise check the exposure's units."
        )
    far = high | ((ratios * FAR_FROM_EXPERIENCE < experience) & (ratios > 0))
    return triangle.note_on_origins(
        far & (exposure > 0),
        f"has a prior far from the {experience:.3g} for each unit of exposure that the claims so far point to. "
        f"Check {source}, and that the exposure is in the triangle's units.",
    )
