"""The case outstanding method (Friedland 2010): each case reserve runs off into payments and a smaller reserve."""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, number
from reserving_udfs.core.tables import Column, Table, grid_table
from reserving_udfs.models.chain_ladder.exclusions import EXCLUSION_OPTIONS, keep_latest, known_pairs, stated_weights
from reserving_udfs.models.chain_ladder.pattern import WEIGHTS, step_names
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import REPORTED
from reserving_udfs.triangles.triangle import Triangle


def case_reserves(paid: Floats, reported: Floats) -> Floats:
    """Reported less paid. Two sums of the same closed claims can differ by rounding, and nothing may divide by that."""
    case = reported - paid
    return np.where(np.abs(case) <= 1e-12 * np.abs(paid), 0.0, case)


def run_off_ratios(paid: Floats, case: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """For each step, the payments and the case reserves that remain, for each unit of the case reserves K before it.

    paying[j] = sum(w (paid[j+1] - paid[j])) / sum(w K[j]), and remaining[j] = sum(w K[j+1]) / sum(w K[j]).
    The weights are origins by steps, 0 where a cell is unknown. Where sum(w K[j]) is 0, the ratios are 1 and 0.
    """
    before, payments, after = (
        (weights * np.nan_to_num(amounts)).sum(axis=0) for amounts in (case[:, :-1], np.diff(paid), case[:, 1:])
    )
    return ratio(payments, before, otherwise=1.0), ratio(after, before, otherwise=0.0)


def cost_of_case(paying: Floats, remaining: Floats, final: float) -> Floats:
    """What one unit of case reserve at each age comes to: cost[j] = paying[j] + remaining[j] x cost[j+1], and `final`
    at the last age. So ultimate = paid + case x cost at the origin's age."""
    cost = np.full(len(paying) + 1, final)
    for j in reversed(range(len(paying))):
        cost[j] = paying[j] + remaining[j] * cost[j + 1]
    return cost


def open_cases(case: Floats, latest_index: Ints, remaining: Floats) -> Floats:
    """Each origin's latest `case` reserve carried on by K[j+1] = remaining[j] x K[j]; zero before its latest age."""
    ahead = np.arange(len(remaining) + 1) - latest_index[:, None]
    return case[:, None] * np.where(ahead > 0, np.append(1.0, remaining), 1.0).cumprod(axis=1) * (ahead >= 0)


def estimate(triangle: Triangle, options: Options, reported: Triangle, weights: Floats | None) -> Forecast:
    case = case_reserves(triangle.cumulative, reported.cumulative)
    latest = case_reserves(triangle.latest, reported.latest)
    if not np.nansum(case) > 0:
        raise ReservingError(
            "Reported is not above paid, so there are no case reserves to run off. "
            "Give paid as the triangle, and paid plus case reserves as 'reported'."
        )
    pairs, names = known_pairs(triangle) & known_pairs(reported), np.array(step_names(triangle))
    used = keep_latest(stated_weights(triangle, options, weights) * pairs, options["latest"])
    if (emptied := pairs.any(axis=0) & ~used.any(axis=0)).any():
        raise ReservingError(f"Every ratio for {names[emptied.argmax()]} is excluded. Keep at least one.")
    paying, remaining = run_off_ratios(triangle.cumulative, case, used)
    paying, cost = np.append(paying, options["final_ratio"]), cost_of_case(paying, remaining, options["final_ratio"])
    cases = open_cases(latest, triangle.latest_index, remaining)
    expected = np.pad(cases * paying, ((0, 0), (1, 0)))
    if not cases[:, -1].any():
        options.forbid("final_ratio", when="where no case reserve remains at the last age")

    notes = [replace(note, text=f"Reported: {note.text}") for note in reported.notes]
    notes += triangle.note_on(pairs & (used == 0), "Ratios excluded")
    before = (used * np.nan_to_num(case[:, :-1])).sum(axis=0)
    for which, text in (
        (before == 0, "so what is then open is taken as paid in full"),
        (before < 0, "as they add up to less than zero, so the ratios mean little"),
    ):
        if (needed := which & cases[:, :-1].any(axis=0)).any():
            notes.append(Note(f"The data have no case reserves to measure {some(names[:-1][needed])} by, {text}."))
    notes += triangle.note_on_origins(latest < 0, "has less reported than paid, so its case reserve is negative.")
    notes += triangle.note_on_origins(
        (latest == 0) & (triangle.future() & (np.nansum(triangle.incremental, axis=0) > 0)).any(axis=1),
        "has no case reserve, so this method gives it no reserve.",
    )
    columns = [
        Column("age", triangle.ages, "label"),
        Column("paying", paying, "factor"),
        Column("remaining", [*remaining, 0.0], "factor"),
        Column("cost_of_case", cost, "factor"),
    ]
    tail = int(expected[:, -1].any())
    return Forecast(
        expected=expected[:, : triangle.shape[1] + tail],
        tail=tail,
        statistics={"case": latest.sum()},
        tables={
            "ratios": lambda: Table(columns),
            "case": lambda: grid_table(triangle.origins, triangle.ages, np.where(triangle.future(), cases, case)),
        },
        notes=notes,
    )


MODEL = Model(
    name="case_outstanding",
    title="Case outstanding",
    help="Case reserves run off by the past ratios of payments, and of remaining case reserves, to the one before.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        number("final_ratio", 1.0, "What is paid for each unit of case reserve left at the last age.", low=0, high=10),
        *(option for option in EXCLUSION_OPTIONS if option.name in ("exclude", "latest")),
    ),
    ranges=(replace(REPORTED, required=True), WEIGHTS),
    outputs={
        "ratios": "For a unit of case reserve at each age: what the next step pays and leaves, and its whole cost.",
        "case": "The completed square of case reserves.",
    },
    sheet=("ratios", "case"),
    example={"triangle": "xyz_paid", "reported": "xyz_reported"},
    stochastic=False,
)
