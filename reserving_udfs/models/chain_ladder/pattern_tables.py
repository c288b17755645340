"""The tables that show a pattern and how it was selected."""

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import ratio
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.models.chain_ladder.exclusions import known_pairs, link_ratios, link_weights
from reserving_udfs.models.chain_ladder.pattern import AVERAGES, PATTERN_OPTIONS, Pattern, average_factors, step_names

PATTERN_OUTPUTS = {
    "factors": "The factor from each age to the next and to ultimate, and the share developed.",
    "link_ratios": "Each origin's ratio from one age to the next.",
    "averages": "Several averages of all the link ratios, beside the selected factors.",
    "used": "The weight that each link ratio was given: 0 where it was left out.",
    "tail": "With tail_curve: the factors, which of them the curve was fitted to, and its first steps beyond them.",
}

TAIL_STEPS_SHOWN = 10

_COMPARED = {
    **{name: {"average": name} for name in AVERAGES},
    "latest_3": {"latest": "3"},
    "latest_5": {"latest": "5"},
    "without_high_low": {"drop_high": "1", "drop_low": "1"},
}


def pattern_tables(pattern: Pattern, *more: Column) -> Builders:
    """The `PATTERN_OUTPUTS`. `more` are further columns for `factors`, whose last row holds the tail."""
    triangle = pattern.triangle

    def steps() -> list[str]:
        return step_names(triangle)[:-1]

    def factors() -> Table:
        columns = [
            Column("age", triangle.ages, "label"),
            Column("factor", np.append(pattern.factors, pattern.tail), "factor"),
            Column("to_ultimate", pattern.to_ultimate, "factor"),
            Column("developed", ratio(1.0, pattern.to_ultimate), "percent"),
        ]
        chart = Chart("line", "Development pattern", "age", ("developed",), "Age", "Share of ultimate")
        return Table([*columns, *more], charts=[chart])

    def averages() -> Table:
        rows = []
        for settings in _COMPARED.values():
            options = Options(PATTERN_OPTIONS, settings)
            rows.append(average_factors(triangle, link_weights(triangle, options, None)[0], options["average"]))
        return grid_table([*_COMPARED, "selected"], steps(), np.array([*rows, pattern.factors]), "factor", "average")

    def tail() -> Table:
        assert pattern.curve is not None
        beyond = pattern.curve.beyond[:TAIL_STEPS_SHOWN]
        blank = [None] * len(beyond)
        columns = [
            Column("step", [*steps(), *(f"Tail {k + 1}" for k in range(len(beyond)))], "label"),
            Column("factor", [*pattern.factors, *blank], "factor"),
            Column("fitted", [*pattern.curve.fitted, *beyond], "factor"),
            Column("used", [*np.where(pattern.curve.used, "yes", "no"), *blank], "text"),
        ]
        return Table(columns, charts=[Chart("line", "Tail curve", "step", ("fitted",), "Step", "Factor", ("factor",))])

    return {
        "factors": factors,
        "link_ratios": lambda: grid_table(triangle.origins, steps(), link_ratios(triangle), "factor"),
        "averages": averages,
        "used": lambda: grid_table(
            triangle.origins, steps(), np.where(known_pairs(triangle), pattern.weights, np.nan), "factor"
        ),
        **({} if pattern.curve is None else {"tail": tail}),
    }
