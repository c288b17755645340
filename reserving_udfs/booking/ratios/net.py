"""Gross, ceded and net. Ceded is a ratio to the gross ultimate: developed from a triangle, or a quota share."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.booking.ratios.booked import BOOKED_OPTIONS, booked_ranges, booked_ultimates
from reserving_udfs.booking.ratios.ratio import RATIO_OPTIONS, RATIO_OUTPUTS, RATIOS, Developed, develop
from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Chart, Column, Table, grid_table, with_total
from reserving_udfs.reading.files import cells_of
from reserving_udfs.reading.headings import words
from reserving_udfs.triangles.inputs import TRIANGLE, origin_input, triangle_input
from reserving_udfs.triangles.tables import origin_table
from reserving_udfs.triangles.triangle import Triangle

_MATERIAL_SHARE = 0.01  # of gross: ceded amounts that are negative by more than this have the wrong sign
_SHARES = origin_input("quota_share", "Or the share of each origin that is ceded.", headings=("ceded", "ceded share"))


def _read_shares(value: Any, options: Options, earlier: Mapping[str, Any]) -> Any:
    cells = cells_of(value)
    wording = " ".join(words(cell) for row in cells for cell in row)
    if (kept := re.search(r"\b(retained|retention|net)\b", wording)) and "ceded" not in wording:
        raise ReservingError(f"the heading says '{kept[1]}'. Give the share ceded, which is 1 less the share kept.")
    return _SHARES.read(cells, options, earlier)


SOURCES = (
    triangle_input("net", "The triangle net of reinsurance.", same_shape=True),
    triangle_input("ceded", "Or the triangle of amounts ceded.", same_shape=True),
    replace(_SHARES, read=_read_shares),
)


def compute(options: Options, triangle: Triangle, ratios: Floats | None, **ranges: Any) -> Answer:
    given = {item.name: value for item in SOURCES if (value := ranges.pop(item.name)) is not None}
    if len(given) != 1:
        raise ReservingError("Give one of the ranges 'net', 'ceded' and 'quota_share' beside the gross triangle.")
    [(name, source)] = given.items()
    gross, notes = booked_ultimates(options, triangle, ranges)
    if name == "quota_share":
        ceded, found = _quota_share(triangle, source, gross, options, ratios)
    else:
        ceded = source.cumulative if name == "ceded" else triangle.cumulative - source.cumulative
        is_negative = np.nanmax(ceded) <= 0 and np.nanmin(ceded) < 0
        if is_negative and np.nansum(ceded) < -_MATERIAL_SHARE * np.nansum(triangle.cumulative):
            remedy = "ceded as positive amounts" if name == "ceded" else "gross as the triangle, and net as 'net'"
            raise ReservingError(f"Net is above gross at {triangle.name_cells(ceded < 0)}. Give {remedy}.")
        found = develop(triangle, ceded, gross, options, ratios)
        notes += [replace(note, text=f"{name.title()}: {note.text}") for note in source.notes]
    latest = ceded[np.arange(len(gross)), triangle.latest_index]
    failed = _failures(triangle, ceded, gross - triangle.latest, found.ultimates - latest)
    notes += [*found.notes, *failed]
    failing = {origin for note in failed for origin in note.origins}

    def gross_ceded_net(figure: str, whole: Floats, part: Floats) -> list[Column]:
        sides = {"gross": whole, "ceded": part, "net": whole - part}
        return [Column(f"{side}_{figure}", with_total(values)) for side, values in sides.items()]

    def reserves() -> Table:
        checks = ["fail" if i in failing else "pass" for i in range(len(gross))]
        columns = [
            *gross_ceded_net("ultimate", gross, found.ultimates),
            *gross_ceded_net("reserve", gross - triangle.latest, found.ultimates - latest),
            Column("ceded_share", [*found.ratios, float(ratio(found.ultimates.sum(), gross.sum()))], "percent"),
            Column("check", [*checks, "fail" if failing else "pass"], "text"),
        ]
        chart = Chart(
            "stacked", "Net and ceded by origin", "origin", ("net_reserve", "ceded_reserve"), "Origin", "Amount"
        )
        return origin_table(triangle, columns, notes, chart)

    builders = {
        "reserves": reserves,
        "latest": lambda: origin_table(triangle, gross_ceded_net("latest", triangle.latest, latest), notes),
        "net_triangle": lambda: grid_table(triangle.origins, triangle.ages, triangle.cumulative - ceded),
    }
    return Answer({**builders, **found.tables}, notes)


def _quota_share(
    triangle: Triangle, shares: Floats, gross: Floats, options: Options, ratios: Floats | None
) -> tuple[Floats, Developed]:
    options.forbid(*(option.name for option in RATIO_OPTIONS), when="with a quota share")
    if ratios is not None:
        raise ReservingError("The ceded share is set twice. Keep the range 'quota_share' or 'ratios'.")
    if (odd := (shares < 0) | (shares > 1)).any():
        raise ReservingError(
            f"In quota_share: origin {triangle.name_origins(odd)} has {shares[odd][0]:g}. "
            "Give the share ceded, from 0 to 1: 30% is 0.3."
        )
    return shares[:, None] * triangle.cumulative, Developed(shares, shares * gross, {}, [])


def _failures(triangle: Triangle, ceded: Floats, gross_reserves: Floats, ceded_reserves: Floats) -> list[Note]:
    """A ceded amount must lie between zero and the gross one, to date and to come."""
    slack = 1e-9 * np.nanmax(np.abs(triangle.cumulative))
    gross = triangle.cumulative
    notes = triangle.note_on(ceded < np.minimum(gross, 0) - slack, "Check failed. Net is above gross")
    notes += triangle.note_on(ceded > np.maximum(gross, 0) + slack, "Check failed. Ceded is above gross")
    for odd, side in (
        (ceded_reserves < np.minimum(gross_reserves, 0) - slack, "net"),
        (ceded_reserves > np.maximum(gross_reserves, 0) + slack, "ceded"),
    ):
        notes += triangle.note_on_origins(odd, f"fails a check: its {side} reserve is above its gross reserve.")
    return notes


FUNCTION = Function(
    name="net",
    title="Gross, ceded and net",
    help="Gross ultimates and reserves split into ceded and net, from a net or ceded triangle, or a quota share.",
    group="Booking",
    compute=compute,
    data=(TRIANGLE,),
    ranges=booked_ranges(*SOURCES, RATIOS),
    options=(*RATIO_OPTIONS, *BOOKED_OPTIONS),
    outputs={
        "reserves": "Gross, ceded and net ultimates and reserves, with a check that neither part is above the gross.",
        "latest": "The gross, ceded and net amounts to date.",
        "net_triangle": "The net cumulative amounts.",
        **RATIO_OUTPUTS,
    },
    sheet=("reserves", "latest"),
    example={"triangle": "excess_gross", "net": "excess_net", "options": "develop=add"},
    passes_options=True,
)
