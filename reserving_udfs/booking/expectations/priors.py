"""Each origin's expected loss ratio, from the ultimates of chosen base years (Friedland 2010, chapter 8).

Premium is brought to the latest rates, and claims to the newest origin's costs. The base years' loss ratio at that
level is then taken back to each origin's own.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.booking.ratios.booked import ULTIMATES, check_ultimates
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.function import Function
from reserving_udfs.core.option_notes import doubt_notes
from reserving_udfs.core.options import Options, choice, rate, text
from reserving_udfs.core.tables import Chart, Column, Table, with_total
from reserving_udfs.models.chain_ladder.pattern import (
    PATTERN_OPTIONS,
    PATTERN_RANGES,
    select_pattern,
    zero_latest_notes,
)
from reserving_udfs.models.earning.basis import BASIS_OPTIONS, EXPOSURE_BASIS, ORIGIN_BASIS, stated_shares
from reserving_udfs.models.exposure.levels import pooled_ratio
from reserving_udfs.models.exposure.restating import ADJUSTMENTS, EARNING_MONTHS, RATE_CHANGES, read_levels
from reserving_udfs.reading.periods import match_labels
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import EXPOSURE, TRIANGLE
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle


def base_origins(triangle: Triangle, listed: str) -> Mask:
    """The origins in a list such as "2001 to 2005, 2007". A hyphen does for "to"."""
    base = np.zeros(triangle.shape[0], dtype=bool)
    for item in filter(None, map(label_key, listed.split(","))):
        readings = [
            (item, item),
            *((item[: m.start()], item[m.end() :]) for m in re.finditer(" to | ?[-\u2013] ?", item)),
        ]
        places = ([match_labels([end], triangle.origins)[0] for end in reading] for reading in readings)
        ends = next((sorted((a, b)) for a, b in places if a is not None and b is not None), None)
        if ends is None:
            first, last = triangle.origins[0], triangle.origins[-1]
            raise ReservingError(f"In base_years, {quoted(item)} is not among the origins, {first} to {last}. Mend it.")
        base[ends[0] : ends[1] + 1] = True
    return base


def compute(options: Options, triangle: Triangle, exposure: Floats, **ranges: Any) -> Answer:
    ultimates, notes = _ultimates(options, triangle, ranges)
    levels = read_levels(triangle, options, options["trend"], ranges)
    notes = [*triangle.notes, *notes, *levels.notes, *doubt_notes(options)]
    if options["base_years"] is None:
        base = exposure > 0
        notes.append(Note("Every origin with exposure is a base year. Set base_years to leave out immature ones."))
    else:
        base = base_origins(triangle, options["base_years"])
    if (odd := (exposure < 0) | (base & (exposure == 0))).any() or not base.any():
        raise ReservingError(
            f"A base year needs exposure above zero. Mend origin {triangle.name_origins(odd | ~base.any())}."
        )
    premium, claims = exposure * levels.on_level, ultimates * levels.claims
    weights = 1.0 * base if options["base_average"] == "volume" else ratio(base, premium, otherwise=0.0)
    selected = float(pooled_ratio(claims, premium, weights))
    ratios, (on_level, *to_newest) = levels.own(selected), levels.columns()

    def table() -> Table:
        columns = [
            Column("exposure", with_total(exposure)),
            replace(on_level, values=[*on_level.values, None]),
            Column("ultimate", with_total(ultimates)),
            *(replace(column, values=[*column.values, None]) for column in to_newest),
            Column("at_latest_level", [*ratio(claims, premium), selected], "percent"),
            Column("base", [*np.where(base, "yes", "no"), None], "text"),
            Column("loss_ratio", [*ratios, ratios @ exposure / exposure.sum()], "percent"),
            Column("prior", with_total(ratios * exposure)),
        ]
        chart = Chart("line", "Loss ratios at the latest level", "origin", ("at_latest_level",), "Origin", "Loss ratio")
        return origin_table(triangle, columns, notes, chart)

    alone = [Column("origin", triangle.origins, "label"), Column("loss_ratio", ratios, "percent")]
    return Answer({"priors": table, "loss_ratios": lambda: Table(alone)}, notes)


def _ultimates(options: Options, triangle: Triangle, ranges: dict[str, Any]) -> tuple[Floats, list[Note]]:
    """The ultimates that go with the exposure: for whole periods, or for what is earned to date."""
    shares, is_earned = stated_shares(triangle, options), options["exposure_basis"] == "earned"
    basis = "as earned to date" if is_earned else "for the whole period. If not, set exposure_basis=earned"
    notes = triangle.note_on_origins(shares < 1, f"is partly earned. Its exposure and ultimate are taken {basis}.")
    if ranges["ultimates"] is not None:
        selections = [item.name for item in PATTERN_RANGES if ranges[item.name] is not None]
        if idle := selections + options.changed(*(option.name for option in PATTERN_OPTIONS)):
            raise ReservingError(f"'{idle[0]}' has no effect, as 'ultimates' stands in for the chain ladder. Keep one.")
        return ranges["ultimates"], notes + check_ultimates(triangle, ranges["ultimates"])
    pattern = select_pattern(triangle, options, ranges["weights"], ranges["selected"])
    return pattern.square[:, -1] * (shares if is_earned else 1), [*pattern.notes, *zero_latest_notes(pattern), *notes]


FUNCTION = Function(
    name="priors",
    title="Prior loss ratios",
    help="Each origin's expected loss ratio, from base years brought to one level of rates and costs.",
    group="Exposure",
    compute=compute,
    data=(TRIANGLE,),
    ranges=(
        replace(EXPOSURE, required=True),
        RATE_CHANGES,
        ADJUSTMENTS,
        replace(ULTIMATES, help="First estimates of the ultimate claims, in place of the chain ladder's."),
        *PATTERN_RANGES,
    ),
    options=(
        text("base_years", None, "The origins whose loss ratios are averaged, such as: 2001 to 2005, 2007."),
        choice("base_average", ("volume", "simple"), "Whether they are weighted by premium at the latest rates."),
        rate("trend", 0.0, "The yearly trend in claims for each unit of exposure."),
        EARNING_MONTHS,
        *PATTERN_OPTIONS,
        *READING_OPTIONS,
        *(option for option in BASIS_OPTIONS if option is not ORIGIN_BASIS),
        EXPOSURE_BASIS,
    ),
    outputs={
        "priors": "Premium and claims with their factors to the latest level, the loss ratios there, and each prior.",
        "loss_ratios": "Each origin's expected loss ratio alone, to be given to a model as its range 'loss_ratios'.",
    },
    sheet=("priors",),
    example={
        "triangle": "xyz_reported",
        "exposure": "xyz_premium",
        "rate_changes": "xyz_rate_changes",
        "adjustments": "xyz_tort_reform",
        "options": "base_years=2002 to 2006; trend=3.42%",
    },
)
