"""The tables of the claims development result (CDR): today's ultimate less the one estimated a year from now."""

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, with_total
from reserving_udfs.models.chain_ladder.pattern import Pattern

ONE_YEAR_OUTPUTS = {
    "one_year": "The error of the claims development result (CDR) over the next year, beside the error to ultimate.",
    "one_year_quantiles": "Percentiles of the next year's rise in the total ultimate, with the mean beyond each.",
}


def future_years(pattern: Pattern) -> Ints:
    """The year, from 1, in which each cell becomes known, origins by (ages + tail); 0 for the past."""
    triangle, tail = pattern.triangle, pattern.tail_columns
    months = (triangle.calendar(tail) - triangle.valuation) * triangle.period_months
    return np.where(triangle.future(tail), np.maximum(-(-months // 12), 1), 0)


def one_year_table(pattern: Pattern, cdr_se: Floats, se: Floats, *more: Column) -> Table:
    """Both errors have a value for each origin and then the total."""
    columns = [
        Column("origin", [*pattern.triangle.origins, TOTAL], "label"),
        Column("reserve", with_total(pattern.square[:, -1] - pattern.triangle.latest)),
        Column("cdr_se", cdr_se),
        Column("se", se),
        Column("share", ratio(cdr_se, se), "percent"),
    ]
    chart = Chart("column", "Error over one year and to ultimate", "origin", ("cdr_se", "se"), "Origin", "Amount")
    return Table([*columns, *more], total=True, charts=[chart])


def loss_table(levels: Floats, losses: Floats, tvar: Floats) -> Table:
    return Table([Column("percentile", levels, "percent"), Column("loss", losses), Column("tvar", tvar)])
