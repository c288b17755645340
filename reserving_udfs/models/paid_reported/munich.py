"""The Munich chain ladder (Quarg and Mack 2004). For paid P, with reported I and their usual ratio q = I / P,

    P[j+1] = f[j] P[j] + lambda (sigma[j] / rho[j]) (I[j] - q[j] P[j])

and the same with the two exchanged. rho is the spread of the ratio, and lambda the slope of the link ratios' residuals
on the ratio's. An average with power a other than 1 multiplies the correction by P[j]^((1 - a) / 2).
"""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError, figure, some
from reserving_udfs.core.options import Options, choice, factor, number
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table, with_total
from reserving_udfs.models.chain_ladder.exclusions import keep_latest, known_pairs, stated_weights
from reserving_udfs.models.chain_ladder.mack import MACK_OPTIONS, SIGMA_RULE, TAIL_ERROR_ASSUMED, fit_mack
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, Pattern, select_pattern
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS, pattern_tables
from reserving_udfs.models.chain_ladder.sigma import link_residuals
from reserving_udfs.models.chain_ladder.tails import TAIL_OPTIONS
from reserving_udfs.models.earning.basis import basis_shares
from reserving_udfs.models.forecast import Forecast, Gap, variances_of
from reserving_udfs.models.model import Model
from reserving_udfs.models.paid_reported.munich_errors import MunichErrors
from reserving_udfs.models.paid_reported.munich_sides import Side, fit_side
from reserving_udfs.triangles.inputs import REPORTED, link_input
from reserving_udfs.triangles.triangle import Triangle

FAR_OUT = 0.25  # of the larger separate ultimate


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
    notes = [Note(f"Reported: {note.text}", note.origins, code=note.code) for note in reported.notes]
    reported = replace(triangle, cumulative=reported.cumulative)  # exclusions name it by the paid triangle's labels
    paid = fit_side("paid", select_pattern(triangle, options, weights, selected), reported, counted, options, notes)
    try:
        pattern = select_pattern(reported, _for_reported(options), weights, reported_selected, "reported_selected")
        other = fit_side("reported", pattern, triangle, counted, options, notes)
    except ReservingError as error:
        raise ReservingError(f"In reported: {error}") from None
    paid_square, reported_square, overshoots = _project(paid, other, notes)
    ultimates = {"paid": paid_square[:, -1] * paid.pattern.tail, "reported": reported_square[:, -1] * pattern.tail}
    notes += _far_out(paid.pattern, pattern, ultimates)
    tail = int(options["basis"] == "reported" or paid.pattern.tail != 1)
    path = np.column_stack([paid_square, ultimates[options["basis"]]]) if tail else paid_square
    sides, basis = (paid, other), list(ultimates).index(options["basis"])
    expected, tail_errors = np.diff(path, axis=1, prepend=0.0), _tail_errors(sides[basis], options, notes)
    errors = MunichErrors(sides, (paid_square, reported_square), basis, tail_errors, expected)
    return Forecast(
        expected=expected,
        tail=tail,
        tail_timing=paid.pattern.tail_timing,
        variances=variances_of(errors.covariances),
        covariances=lambda: errors.covariances,
        sample=errors.sample,
        cause=lambda gap: _cause(sides, overshoots, options, gap),
        residuals=lambda: link_residuals(paid.pattern),
        statistics={
            "lambda_paid": paid.slope,
            "lambda_reported": other.slope,
            "tail": paid.pattern.tail,
            "reported_tail": pattern.tail,
            "correlation": errors.correlation,
            "se": np.nan,  # its place: rows keep their order from release to release
        },
        tables=_tables(paid, other, ultimates, reported_square, basis_shares(triangle, options)),
        notes=notes,
        detail=sides,
        levels=ultimates[options["basis"]],
    )


def _tail_errors(side: Side, options: Options, notes: list[Note]) -> tuple[float, float]:
    """Sigma and the factor's error for the tail of the ultimate that is shown, as Mack's model has them."""
    if not side.pattern.tail_columns:
        options.forbid("tail_sigma", "tail_se", when=f"without a {side.name} tail")
        return 0.0, 0.0
    mack, mack_notes = fit_mack(side.pattern, options)
    notes += [replace(note, scope="range") for note in mack_notes if note.code == TAIL_ERROR_ASSUMED]
    return mack.sigmas[-1], mack.errors[-1]


def _cause(sides: tuple[Side, Side], overshoots: Mask, options: Options, gap: Gap) -> str:
    paid, reported = (side.pattern for side in sides)
    if steps := np.flatnonzero(overshoots[:, 1:].any(axis=0)).tolist():
        cure = "Set last_sigma=0" if steps[0] == len(paid.factors) - 1 else "Exclude the odd ratios there, or use mack"
        return f"Here the correction overshoots at {some(map(paid.name_step, steps))}, where rho is small. {cure}."
    if gap == "error" or paid.tail != 1:
        return ""
    alone = figure((reported.square[:, -1] - paid.triangle.latest).sum())
    cure = "Set basis=paid" if options["basis"] == "reported" else "Check the case reserves, or use mack on paid"
    return f"Here it draws on the reported triangle, whose own chain ladder leaves {alone} unpaid. {cure}."


def _for_reported(options: Options) -> Options:
    """The reported triangle takes the paid one's averages and exclusions, and has its own tail."""
    shared = {option.name: options[option.name] for option in PATTERN_OPTIONS if option not in TAIL_OPTIONS}
    return Options(PATTERN_OPTIONS, {**shared, "tail": options["reported_tail"]})


def _project(paid: Side, reported: Side, notes: list[Note]) -> tuple[Floats, Floats, Mask]:
    """The completed squares of paid and of reported, and the cells at which the correction overshoots."""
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
    return p, r, overshoots


def _far_out(paid: Pattern, reported: Pattern, ultimates: dict[str, Floats]) -> list[Note]:
    separate, munich = np.array([paid.square[:, -1], reported.square[:, -1]]), np.array(list(ultimates.values()))
    beyond = np.abs(munich - np.clip(munich, separate.min(axis=0), separate.max(axis=0))).max(axis=0)
    far = beyond > FAR_OUT * np.abs(separate).max(axis=0)
    text = f"ends over {FAR_OUT:.0%} outside both separate chain ladders. See the output 'ultimates'."
    return paid.triangle.note_on_origins(far, text)


def _tables(
    paid: Side, reported: Side, ultimates: dict[str, Floats], reported_square: Floats, shares: Floats
) -> Builders:
    triangle, sides = paid.pattern.triangle, (paid, reported)

    def comparison() -> Table:
        columns = [Column("origin", [*triangle.origins, TOTAL], "label")]
        for prefix, pair in (
            ("latest", [side.pattern.triangle.latest for side in sides]),
            ("munich", [shares * values for values in ultimates.values()]),
            ("separate", [shares * side.pattern.square[:, -1] for side in sides]),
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
        factor("reported_tail", 1.0, "The reported tail. The other tail options are for paid."),
        SIGMA_RULE,
        number("last_sigma", None, "The last sigma of both triangles, in place of the rule.", low=0, high=1e30),
        *(option for option in MACK_OPTIONS if option.name.startswith("tail_")),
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
    sheet=("ultimates", "factors", "reported_factors", "correlation", "errors"),
    example={"triangle": "quarg_mack_paid", "reported": "quarg_mack_reported"},
)
