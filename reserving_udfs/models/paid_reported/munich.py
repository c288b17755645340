"""The Munich chain ladder (Quarg and Mack 2004). For paid P, with reported I and their usual ratio q = I / P,

    P[j+1] = f[j] P[j] + lambda (sigma[j] / rho[j]) (I[j] - q[j] P[j])

and the same with the two exchanged. rho is the spread of the ratio, and lambda the slope of the link ratios' residuals
on the ratio's. An average with power a other than 1 multiplies the correction by P[j]^((1 - a) / 2).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice, number
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table, with_total
from reserving_udfs.models.chain_ladder.exclusions import keep_latest, known_pairs, stated_weights
from reserving_udfs.models.chain_ladder.mack import SIGMA_RULE
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, Pattern, select_pattern
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS, pattern_tables
from reserving_udfs.models.chain_ladder.sigma import complete_sigmas, estimate_sigmas, link_residuals
from reserving_udfs.models.chain_ladder.tails import TAIL_OPTIONS
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import REPORTED, link_input
from reserving_udfs.triangles.triangle import Triangle

FAR_OUT = 0.25  # of the larger separate ultimate


@dataclass(frozen=True, eq=False)
class Side:
    """One triangle's half of the model. The residuals are origins by steps, NaN unless both exist."""

    name: str
    pattern: Pattern
    sigmas: Floats
    usual: Floats
    rhos: Floats
    link_residuals: Floats
    ratio_residuals: Floats

    @cached_property
    def slope(self) -> float:
        return float(np.nansum(self.link_residuals * self.ratio_residuals) / np.nansum(self.ratio_residuals**2))

    def pull(self, j: int, own: Floats) -> Floats:
        """What step j adds for each unit by which the other amount is above the usual."""
        if not self.rhos[j] > 0:
            return np.zeros(len(own))
        size = ratio(np.sqrt(np.abs(own)), np.abs(own) ** (self.pattern.power / 2), float(self.pattern.power == 1))
        return self.slope * self.sigmas[j] / self.rhos[j] * size

    def step(self, j: int, own: Floats, other: Floats) -> Floats:
        return self.pattern.factors[j] * own + self.pull(j, own) * (other - np.nan_to_num(self.usual[j]) * own)


def estimate(
    triangle: Triangle,
    options: Options,
    reported: Triangle,
    weights: Floats | None,
    selected: Floats | None,
    reported_selected: Floats | None,
) -> Forecast:
    stated = keep_latest(stated_weights(triangle, options, weights), options["latest"])
    counted = np.where(known_pairs(triangle), stated, 1.0) * (triangle.known & reported.known)[:, :-1]
    notes = [Note(f"Reported: {note.text}", note.origins) for note in reported.notes]
    reported = replace(triangle, cumulative=reported.cumulative)  # exclusions name it by the paid triangle's labels
    paid = _fit_side("paid", select_pattern(triangle, options, weights, selected), reported, counted, options, notes)
    try:
        pattern = select_pattern(reported, _for_reported(options), weights, reported_selected)
        other = _fit_side("reported", pattern, triangle, counted, options, notes)
    except ReservingError as error:
        raise ReservingError(f"In reported: {error}".replace("'selected'", "'reported_selected'")) from None
    paid_square, reported_square = _project(paid, other, notes)
    ultimates = {"paid": paid_square[:, -1] * paid.pattern.tail, "reported": reported_square[:, -1] * pattern.tail}
    notes += _far_out(paid.pattern, pattern, ultimates)
    tail = int(options["basis"] == "reported" or paid.pattern.tail != 1)
    path = np.column_stack([paid_square, *[ultimates[options["basis"]]] * tail])
    return Forecast(
        expected=np.diff(path, axis=1, prepend=0.0),
        tail=tail,
        residuals=lambda: link_residuals(paid.pattern),
        statistics={
            "lambda_paid": paid.slope,
            "lambda_reported": other.slope,
            "tail": paid.pattern.tail,
            "reported_tail": pattern.tail,
        },
        tables=_tables(paid, other, ultimates, reported_square),
        notes=notes,
        detail=(paid, other),
    )


def _for_reported(options: Options) -> Options:
    """The same averages and exclusions, with its own tail."""
    shared = {option.name: options[option.name] for option in PATTERN_OPTIONS if option not in TAIL_OPTIONS}
    return Options(PATTERN_OPTIONS, {**shared, "tail": options["reported_tail"]})


def _fit_side(
    name: str, pattern: Pattern, other: Triangle, counted: Floats, options: Options, notes: list[Note]
) -> Side:
    estimated, errors = estimate_sigmas(pattern)
    given = estimated.copy()
    if options["last_sigma"] is not None:
        given[-1] = options["last_sigma"]
    sigmas, sigma_notes = complete_sigmas(pattern, given, options["sigma"])
    own, others = (np.nan_to_num(t.cumulative[:, :-1]) * (counted > 0) for t in (pattern.triangle, other))
    usual = ratio((counted * others).sum(axis=0), (counted * own).sum(axis=0))
    excess = others - usual * own
    excess[np.abs(excess) <= 1e-12 * np.abs(others)] = 0  # rounding, not spread
    gaps = ratio(excess * np.sqrt(counted), np.sqrt(np.abs(own)))
    rhos = np.sqrt(ratio(np.nansum(gaps**2, axis=0), np.maximum((~np.isnan(gaps)).sum(axis=0) - 1, 0)))
    links, ratios = ratio(errors, estimated), ratio(gaps, rhos)
    missing = np.isnan(links + ratios)
    links[missing] = ratios[missing] = np.nan
    if (~missing).sum() < 3 or not np.nansum(ratios**2):
        raise ReservingError(f"Too few {name} link ratios and paid-to-reported ratios vary to relate them. Use mack.")
    side = Side(name, pattern, sigmas, usual, rhos, links, ratios)
    found = [*pattern.notes, *sigma_notes]
    found += pattern.triangle.note_on(own < 0, "Variance is taken from the size of a negative cumulative")
    if flat := [pattern.name_step(j) for j in np.flatnonzero(~(rhos > 0) & (sigmas > 0)).tolist()]:
        found.append(Note(f"No correction is made for {some(flat)}, where the paid-to-reported ratio has no spread."))
    if side.slope < 0:
        found.append(Note(f"Lambda is {side.slope:.3g}. Below zero, it drives paid and reported apart."))
    notes += [Note(f"{name.capitalize()}: {note.text}", note.origins) for note in found]
    return side


def _project(paid: Side, reported: Side, notes: list[Note]) -> tuple[Floats, Floats]:
    triangle = paid.pattern.triangle
    future = triangle.future()
    p, r = triangle.cumulative.copy(), reported.pattern.triangle.cumulative.copy()
    overshoots: Mask = np.zeros(triangle.shape, dtype=bool)
    for j in range(triangle.shape[1] - 1):
        rows = future[:, j + 1]
        a, b = p[rows, j], r[rows, j]
        p[rows, j + 1], r[rows, j + 1] = paid.step(j, a, b), reported.step(j, b, a)
        # The share of an origin's gap from the usual ratio that the step closes. Beyond 2, the gap grows.
        closed = sum(
            ratio(side.pull(j, own) * side.usual[j], side.pattern.factors[j])
            for side, own in ((paid, a), (reported, b))
        )
        overshoots[rows, j + 1] = closed > 2
    notes += triangle.note_on(overshoots, "The correction overshoots and widens the gap, so the result is unstable")
    notes += triangle.note_on(future & ((p < 0) | (r < 0)), "A projected amount is negative")
    empty = (triangle.latest == 0) & (reported.pattern.triangle.latest == 0) & future.any(axis=1)
    notes += triangle.note_on_origins(empty, "stands at zero in both triangles, so it gets no reserve. Consider bf.")
    return p, r


def _far_out(paid: Pattern, reported: Pattern, ultimates: dict[str, Floats]) -> list[Note]:
    separate, munich = np.array([paid.square[:, -1], reported.square[:, -1]]), np.array(list(ultimates.values()))
    beyond = np.abs(munich - np.clip(munich, separate.min(axis=0), separate.max(axis=0))).max(axis=0)
    far = beyond > FAR_OUT * np.abs(separate).max(axis=0)
    text = f"ends over {FAR_OUT:.0%} outside both separate chain ladders. See the output 'ultimates'."
    return paid.triangle.note_on_origins(far, text)


def _tables(paid: Side, reported: Side, ultimates: dict[str, Floats], reported_square: Floats) -> Builders:
    triangle, sides = paid.pattern.triangle, (paid, reported)

    def comparison() -> Table:
        columns = [Column("origin", [*triangle.origins, TOTAL], "label")]
        for prefix, pair in (
            ("latest", [side.pattern.triangle.latest for side in sides]),
            ("munich", list(ultimates.values())),
            ("separate", [side.pattern.square[:, -1] for side in sides]),
        ):
            top, bottom = map(with_total, pair)
            columns += [Column(f"{prefix}_paid", top), Column(f"{prefix}_reported", bottom)]
            columns.append(Column(f"{prefix}_ratio", ratio(top, bottom), "percent"))
        ratios = ("munich_ratio", "separate_ratio")
        chart = Chart("line", "Paid over reported at ultimate", "origin", ratios, "Origin", "Ratio")
        return Table(columns, total=True, charts=[chart])

    def correlation() -> Table:
        cells = ~np.isnan(paid.link_residuals) | ~np.isnan(reported.link_residuals)
        rows, ages = np.nonzero(cells)
        columns = [
            Column("origin", [triangle.origins[i] for i in rows], "label"),
            Column("age", [triangle.ages[j] for j in ages], "label"),
        ]
        charts = []
        for side, against in zip(sides, ("reported over paid", "paid over reported"), strict=True):
            x, y, line = (f"{side.name}_{part}" for part in ("ratio", "link", "line"))
            values = side.ratio_residuals, side.link_residuals, side.slope * side.ratio_residuals
            columns += [Column(name, grid[cells], "factor") for name, grid in zip((x, y, line), values, strict=True)]
            title = f"{side.name.capitalize()} residuals"
            charts.append(Chart("scatter", title, x, (y,), f"Residual of {against}", "Link residual", lines=(line,)))
        return Table(columns, charts=charts)

    def shown(side: Side) -> Builders:
        values = {"sigma": side.sigmas, "usual_ratio": side.usual, "rho": side.rhos}
        return pattern_tables(side.pattern, *(Column(name, [*row, None], "number") for name, row in values.items()))

    return {
        "ultimates": comparison,
        "correlation": correlation,
        "reported_projection": lambda: grid_table(triangle.origins, triangle.ages, reported_square),
        **shown(paid),
        **{f"reported_{name}": build for name, build in shown(reported).items()},
    }


MODEL = Model(
    name="munich",
    title="Munich chain ladder",
    help="Paid and reported chain ladders, each corrected by their ratio so that the two ultimates draw together.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        choice("basis", ("paid", "reported"), "Whose ultimate is shown. The reserve is always ultimate less paid."),
        *PATTERN_OPTIONS,
        number(
            "reported_tail",
            1.0,
            "The reported tail. The other tail options are for paid.",
            low=0,
            high=1e6,
            strict=True,
        ),
        SIGMA_RULE,
        number("last_sigma", None, "The last sigma of both triangles, in place of the rule.", low=0, high=1e30),
    ),
    ranges=(
        replace(REPORTED, required=True),
        *PATTERN_RANGES,
        link_input("reported_selected", "Typed factors for the reported triangle, as 'selected' is for the paid."),
    ),
    outputs={
        "ultimates": "Paid and reported with their ratio: to date, by Munich, and by separate chain ladders.",
        "correlation": "The residuals of the link ratios and of the paid-to-reported ratios, with the fitted lines.",
        "reported_projection": "The completed square of reported amounts.",
        **PATTERN_OUTPUTS,
        **{
            f"reported_{name}": f"As '{name}', for the reported triangle." for name in PATTERN_OUTPUTS if name != "tail"
        },
    },
    sheet=("ultimates", "factors", "reported_factors", "correlation"),
    example={"triangle": "quarg_mack_paid", "reported": "quarg_mack_reported"},
    stochastic=False,
)
