"""The `taylor_verbeek` and `renshaw_haberman` reserving models: a fit of `losses`, with log h as a random walk."""

from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, number, rate
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.bilinear.losses import AXES, LossFit, cells_in_use, fit_renshaw_haberman, fit_taylor_verbeek
from reserving_udfs.models.bilinear.structure import evaluate
from reserving_udfs.models.calendar.indices import IndexHistory, noisy_walk
from reserving_udfs.models.forecast import Forecast, Gap, Residuals
from reserving_udfs.models.glm.causes import scale_cause
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.delta import Delta
from reserving_udfs.triangles.inputs import EXPOSURE, INCREMENT_WEIGHTS
from reserving_udfs.triangles.naming import diagonal_step
from reserving_udfs.triangles.triangle import Triangle

_MOST_LOG_INDEX = 50


@dataclass(frozen=True, eq=False)
class CalendarPath:
    """The log of the calendar index h on each diagonal, past and future.

    `estimation` and `trend` are diagonals by independent shocks: the error from the fit, and from the future walk.
    """

    periods: range
    logs: Floats
    estimation: Floats
    trend: Floats
    statistics: dict[str, float]


def taylor_verbeek(triangle: Triangle, options: Options, exposure: Floats | None, weights: Floats | None) -> Forecast:
    if options["future_trend"] is not None and exposure is None:
        raise ReservingError(
            "Without exposure, past inflation cannot be told from growth by origin, so a future rate has no meaning. "
            "Give the exposure, such as claim counts, or leave out future_trend."
        )
    fit = fit_taylor_verbeek(cells_in_use(triangle, exposure, weights), has_origins=exposure is None)
    notes = [] if exposure is None else [Note("The exposure takes the place of the origin parameters.")]
    return _forecast(fit, options, notes)


def renshaw_haberman(triangle: Triangle, options: Options, exposure: Floats | None, weights: Floats | None) -> Forecast:
    cells = cells_in_use(triangle, exposure, weights)
    if names := triangle.name_origins(np.asarray(cells.live.any(axis=1) & ~cells.used.any(axis=1))):
        raise ReservingError(f"No increment is known and in use for origin {names}. Use mack or bootstrap.")
    return _forecast(fit_renshaw_haberman(cells, options["prior"]), options, [])


def _calendar_path(fit: LossFit, inflation: float | None) -> CalendarPath:
    triangle, known = fit.cells.triangle, fit.cells.levels["calendar"]
    values, root = fit.structure.split(fit.parameters)["h"], fit.root[fit.structure.slices["h"]]
    if not fit.logs:
        values, root = np.log(values), root / values[:, None]
    steps = max(int(fit.cells.positions["calendar"].max() - known[-1]), 1)
    periods = range(1, known[-1] + steps + 1)
    walk = noisy_walk(IndexHistory("h", known, values, steps), root @ root.T)
    weights = np.column_stack([np.interp(periods, known, unit) for unit in np.eye(len(known))])
    trend, given = np.zeros((len(periods), steps)), np.zeros(len(periods))
    per_year = 12 / (diagonal_step(triangle) * triangle.period_months)
    if inflation is None:
        weights[-steps:], trend[-steps:] = walk.weights, walk.root
    else:
        given[-steps:] = np.arange(1, steps + 1) * np.log1p(inflation) / per_year
        trend[-steps:] = walk.statistics["sd"] * np.tri(steps)
    statistics = {"calendar_sd": walk.statistics["sd"]}
    if not (fit.logs and "u" in fit.structure.factors):  # there the trend belongs to the origins as much as to h
        statistics["calendar_trend"] = np.expm1(per_year * walk.statistics["drift"])
    return CalendarPath(periods, weights @ values + given, weights @ root, trend, statistics)


def _forecast(fit: LossFit, options: Options, notes: list[Note]) -> Forecast:
    """Errors are by the delta method."""
    cells, structure, triangle = fit.cells, fit.structure, fit.cells.triangle
    path, future = _calendar_path(fit, options["future_trend"]), triangle.future()
    if np.abs(path.logs).max() > _MOST_LOG_INDEX:
        raise ReservingError(
            "The calendar index grows without limit. Use a model with no calendar effect, such as glm."
        )
    ahead = future & cells.live
    values, roots = structure.split(fit.parameters), {name: fit.root[part] for name, part in structure.slices.items()}
    index: dict[str, Ints] = {
        name: np.searchsorted(cells.levels[AXES[name]], cells.positions[AXES[name]][ahead]) for name in values
    }
    index["h"], roots["h"] = cells.positions["calendar"][ahead] - 1, path.estimation
    values["h"] = path.logs if fit.logs else np.exp(path.logs)
    at = {name: known[:1] for name, known in structure.known.items()}  # as in any of the triangle's own cells
    at |= {name: values[name][index[name]] for name in values}
    predictor = evaluate(structure.terms, at)
    means = cells.offset[ahead] * (np.exp(predictor) if fit.logs else predictor)
    slopes = {
        name: evaluate(structure.terms, at, name) * (means if fit.logs else cells.offset[ahead]) for name in values
    }
    if not fit.logs:
        slopes["h"] *= at["h"]

    def by_future_cell(rows: Floats) -> Floats:
        filled = np.zeros((future.sum(), *rows.shape[1:]))
        filled[ahead[future]] = rows
        return filled

    loadings = {
        "parameter": by_future_cell(
            np.sum([slopes[name][:, None] * roots[name][index[name]] for name in values], axis=0)
        ),
        "trend": by_future_cell(slopes["h"][:, None] * path.trend[index["h"]]),
    }
    delta = Delta(future, by_future_cell(means), by_future_cell(fit.scale * means), loadings)
    notes = [*fit.notes, *notes]
    if not path.trend.any():
        notes.append(Note("The calendar index moves no more than its estimation error, so no trend risk is included."))
    return replace(
        delta.overdispersed(fit.scale),
        residuals=lambda: _residuals(fit),
        statistics={**_statistics(fit), **path.statistics},
        tables={"parameters": lambda: _parameters(fit), "calendar": lambda: _calendar(fit, path)},
        notes=notes,
        cause=lambda gap: _cause(fit, path, delta, options, gap),
    )


def _cause(fit: LossFit, path: CalendarPath, delta: Delta, options: Options, gap: Gap) -> str:
    if gap == "error":
        shares = {source: matrix.sum() for source, matrix in delta.covariances.items()}
        if shares["trend"] < sum(shares.values()) / 3:
            return scale_cause(fit.cells.triangle, _residuals(fit))
        return "Much of it is the risk that the calendar trend changes, which Mack leaves out. Use glm to leave it out."
    latest = fit.cells.levels["calendar"][-1] - 1
    past, step = np.diff(path.logs[latest - 1 : latest + 2])
    moves = f"Here the calendar index moved {np.expm1(past):+.0%} on the latest diagonal, and goes on from there"
    if "calendar_trend" not in path.statistics:
        return f"{moves}. Give that diagonal a weight of 0 if it is unusual, or use glm, which has no calendar effect."
    cure = "Change future_trend" if options["future_trend"] is not None else "Set future_trend=0, or another rate"
    return f"{moves} at {np.expm1(step):+.1%} a period. {cure}, or use glm, which has no calendar effect."


def _residuals(fit: LossFit) -> Residuals:
    actual = fit.cells.triangle.incremental
    return Residuals(
        actual, fit.means, ratio(actual - fit.means, np.sqrt(ratio(fit.scale * fit.means, fit.cells.weights)))
    )


def _statistics(fit: LossFit) -> dict[str, float]:
    """`loglik` is the quasi-likelihood sum(y log mean - mean) / scale, as in `glm`."""
    used = fit.cells.used
    y, means = fit.cells.triangle.incremental[used], fit.means[used]
    loglik = float(ratio(fit.cells.weights[used] @ (y * np.log(means) - means), fit.scale))
    return {"scale": fit.scale, "loglik": loglik, "parameters": fit.parameter_count, "observations": len(y)}


def _parameters(fit: LossFit) -> Table:
    """b, c, h and u as they multiply in the model's equation, with b and c in money at the mean exposure."""
    unit, values = fit.cells.unit, fit.structure.split(fit.parameters)
    roots = fit.structure.split(fit.root.T)
    if fit.logs:
        values = {name: np.exp(logs) for name, logs in values.items()}
        roots = {name: root * values[name] for name, root in roots.items()}
    level, share = unit * values["level"], values.get("share", np.ones(1))
    of_level, of_share = unit * roots["level"], level * roots.get("share", np.zeros(1))
    sets: dict[str, tuple[str, Floats, Floats]] = {"b": ("age", level * share, of_level * share + of_share)}
    if not fit.logs:
        sets["c"] = ("age", level * (1 - share), of_level * (1 - share) - of_share)
    sets |= {name: (AXES[name], values[name], roots[name]) for name in ("h", "u") if name in values}
    return Table(
        [
            Column("parameter", [name for name, (_, estimates, _) in sets.items() for _ in estimates], "text"),
            Column("level", [label for axis, _, _ in sets.values() for label in fit.cells.labels(axis)], "label"),
            Column("estimate", np.concatenate([estimates for _, estimates, _ in sets.values()]), "number"),
            Column(
                "se",
                np.concatenate([_standard_errors(root, estimates) for _, estimates, root in sets.values()]),
                "number",
            ),
        ]
    )


def _standard_errors(root: Floats, estimates: Floats) -> Floats:
    lengths = np.linalg.norm(root, axis=0)
    return np.where(lengths > 1e-10 * np.abs(estimates), lengths, 0)  # a constraint may fix a value outright


def _calendar(fit: LossFit, path: CalendarPath) -> Table:
    periods, known = np.array(path.periods), fit.cells.levels["calendar"]
    columns = [
        Column("calendar", periods, "label"),
        Column("fitted", np.where(np.isin(periods, known), np.exp(path.logs), np.nan), "factor"),
        Column("forecast", np.where(periods >= known[-1], np.exp(path.logs), np.nan), "factor"),
    ]
    chart = Chart("line", "Calendar index", "calendar", ("fitted", "forecast"), "Calendar period", "Index h")
    return Table(columns, charts=[chart])


_INFLATION = rate("future_trend", None, "The future yearly growth of the calendar index. Default: its past trend.")
_RANGES = (EXPOSURE, INCREMENT_WEIGHTS)
_OUTPUTS = {
    "parameters": "The age, calendar and origin parameters, with their standard errors.",
    "calendar": "The calendar index h, fitted and forecast.",
}
_SHEET = ("errors", "calendar", "parameters", "fit")

TAYLOR_VERBEEK = Model(
    name="taylor_verbeek",
    title="Taylor-Verbeek",
    help="Increments as age x calendar x origin effects. With exposure in place of the origin effects, it is Taylor's "
    "separation model.",
    group="Regression",
    estimate=taylor_verbeek,
    options=(_INFLATION,),
    ranges=_RANGES,
    outputs=_OUTPUTS,
    sheet=_SHEET,
)

RENSHAW_HABERMAN = Model(
    name="renshaw_haberman",
    title="Renshaw-Haberman",
    help="Increments as a calendar effect plus an origin effect, each with its own pattern by age.",
    group="Regression",
    estimate=renshaw_haberman,
    options=(
        number(
            "prior",
            1.0,
            "How firmly the two effects are drawn towards equal shares and level paths.",
            low=0.001,
            high=1000,
        ),
        _INFLATION,
    ),
    ranges=_RANGES,
    outputs=_OUTPUTS,
    sheet=_SHEET,
)
