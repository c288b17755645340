"""A blend's own tables."""

from functools import partial

import numpy as np

from reserving_udfs.booking.blend.grid import BlendGrid
from reserving_udfs.booking.blend.methods import PREFIXES, MethodFitter
from reserving_udfs.booking.blend.spread import BorrowedRange
from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, with_total
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS
from reserving_udfs.triangles.triangle import Triangle

_SELECTION_TABLES = ("factors", "link_ratios", "averages", "used")

BLEND_OUTPUTS = {
    "methods": "Each method's ultimate beside the selected one, and its loss ratio if there is an exposure.",
    "shares": "The weight that each method was given for each origin.",
    "ibnr": "With reported: the reserve split into case reserves and IBNR.",
    "adjustment": "The range model's mean reserve, and the shift or factor that takes it to the booked one.",
    **{
        prefix + name: f"On {side}. {PATTERN_OUTPUTS[name]}"
        for side, prefix in PREFIXES.items()
        for name in _SELECTION_TABLES
    },
}


def selection_tables(fitter: MethodFitter, has_reported: bool) -> Builders:
    def table(side: str, name: str) -> Table:
        return fitter.chain_ladder(side).forecast.tables[name]()

    sides = ["paid", "reported"] if has_reported else ["paid"]
    return {PREFIXES[side] + name: partial(table, side, name) for side in sides for name in _SELECTION_TABLES}


def blend_tables(
    triangle: Triangle,
    grid: BlendGrid,
    by_method: Floats,
    ultimates: Floats,
    borrowed: BorrowedRange | None,
    exposure: Floats | None,
    reported: Triangle | None,
) -> Builders:
    origins, reserves = Column("origin", [*triangle.origins, TOTAL], "label"), ultimates - triangle.latest

    def totalled(**amounts: Floats) -> list[Column]:
        return [Column(name, with_total(values)) for name, values in amounts.items()]

    def methods() -> Table:
        columns = [origins, *totalled(**dict(zip(grid.headings, by_method.T, strict=True)), selected=ultimates)]
        if exposure is not None:
            columns.append(Column("loss_ratio", ratio(with_total(ultimates), with_total(exposure)), "percent"))
        chart = Chart("line", "Ultimates by method", "origin", ("selected",), "Origin", "Ultimate", grid.headings)
        return Table(columns, total=True, charts=[chart])

    def shares() -> Table:
        columns = [Column(name, grid.shares[:, k], "percent") for k, name in enumerate(grid.headings)]
        return Table([Column("origin", triangle.origins, "label"), *columns, Column("ultimate", grid.typed)])

    def ibnr() -> Table:
        assert reported is not None
        paid, known = triangle.latest, reported.latest
        columns = totalled(
            paid=paid, case=known - paid, reported=known, ibnr=ultimates - known, ultimate=ultimates, reserve=reserves
        )
        chart = Chart("stacked", "Paid, case reserves and IBNR", "origin", ("paid", "case", "ibnr"), "Origin", "Amount")
        return Table([origins, *columns], total=True, charts=[chart])

    def adjustment() -> Table:
        assert borrowed is not None
        shift = np.where(borrowed.stretch == 1, reserves - borrowed.means, 0.0)
        columns = totalled(model_mean=borrowed.means, reserve=reserves, shift=shift)
        columns.append(Column("factor", [*borrowed.stretch, None], "factor"))
        named = Column("range_model", [*[None] * len(reserves), borrowed.source.model], "text")
        return Table([origins, *columns, named], total=True)

    return {
        "methods": methods,
        "shares": shares,
        **({} if reported is None else {"ibnr": ibnr}),
        **({} if borrowed is None else {"adjustment": adjustment}),
    }
