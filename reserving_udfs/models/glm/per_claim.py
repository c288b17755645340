"""Payments per claim incurred, finalised and active, with the compound bootstrap (Taylor and McGuire 2016, 7.8, 7.9).

Three models in a chain: claims reported (ODP, cross-classified); claims closed, as a share of those available to close
at each age (over-dispersed binomial); and payments, a GLM whose exposure is a count from the first two.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, text
from reserving_udfs.core.tables import TOTAL, Column, Table, with_total
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import Rows, cell_rows
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.merging import NEGATIVES
from reserving_udfs.models.fitting.remedies import with_remedies
from reserving_udfs.models.forecast import Forecast, Gap
from reserving_udfs.models.glm import model as glm
from reserving_udfs.models.glm.bootstrap import normal_bootstrap, semiparametric_bootstrap
from reserving_udfs.models.glm.cells import CELL_OPTIONS, CellFit, fit_cells, merges
from reserving_udfs.models.glm.description import DESCRIPTION_OUTPUTS, REPORT_OUTPUTS, described
from reserving_udfs.models.glm.folds import FOLDS
from reserving_udfs.models.glm.forecasts import GLM_OUTPUTS, cell_forecast
from reserving_udfs.models.glm.increments import read_increments
from reserving_udfs.models.glm.reference import CROSS_CLASSIFIED
from reserving_udfs.models.glm.remedies import COUNTS_REFUSED, REMEDIES
from reserving_udfs.models.glm.specification import FAMILY_OPTIONS
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.distributions import matched_factors
from reserving_udfs.triangles.inputs import INCREMENT_WEIGHTS, triangle_input
from reserving_udfs.triangles.triangle import Triangle

# If normal parameters would lift the total reserve, or one origin's, by more than these shares, the draws are made to
# keep each fitted mean instead.
MOST_TOTAL_BIAS, MOST_ORIGIN_BIAS = 0.02, 0.08


@dataclass(frozen=True, eq=False)
class Closure:
    """The share of the available claims that closes at each age, the claims behind it, and the binomial's scale."""

    triangle: Triangle
    shares: Floats
    available: Floats
    scale: float

    def project(self, reported: Floats, rng: np.random.Generator | None = None) -> Floats:
        """Cumulative closed counts for cumulative `reported` counts, both draws by origins by ages."""
        closed, future = np.tile(self.triangle.cumulative, (len(reported), 1, 1)), self.triangle.future()
        for j in np.flatnonzero(future.any(axis=0)):
            rows = future[:, j]
            left = np.maximum(reported[:, rows, j] - closed[:, rows, j - 1], 0)
            share = np.full((len(reported), 1), self.shares[j])
            if rng:
                share = self._draw(rng, self._draw(rng, share, self.available[j]) * np.ones_like(left), left)
            closed[:, rows, j] = closed[:, rows, j - 1] + share * left
        return closed

    def _draw(self, rng: np.random.Generator, share: Floats, count: Floats | float) -> Floats:
        """A beta with this mean, and the variance of a share of `count` claims as far as a beta can have it."""
        weight, is_open = np.maximum(count / max(self.scale, 1e-9) - 1, 0.01), (share > 1e-9) & (share < 1 - 1e-9)
        inside = np.where(is_open, share, 0.5)
        return np.where(is_open, rng.beta(inside * weight, (1 - inside) * weight), share)


def fit_closure(counts: Triangle, closed: Triangle) -> Closure:
    available = counts.cumulative - (closed.cumulative - closed.incremental)
    if (fault := closed.cumulative > counts.cumulative).any():
        raise ReservingError(f"More claims are closed than reported at {closed.name_cells(fault)}.")
    used = available > 0
    totals = np.where(used, available, 0).sum(axis=0)
    shares = np.clip(ratio(np.where(used, closed.incremental, 0).sum(axis=0), totals, 1.0), 0, 1)
    variances = np.where(used, available * shares * (1 - shares), 0)
    freedom = (variances > 0).sum() - variances.any(axis=0).sum()
    chi_square = ratio(np.nan_to_num(closed.incremental - available * shares) ** 2, variances, 0).sum()
    return Closure(closed, shares, totals, float(chi_square / freedom) if freedom else 1.0)


def estimate(
    name: str,
    triangle: Triangle,
    options: Options,
    counts: Triangle,
    weights: Floats | None,
    closed: Triangle | None = None,
) -> Forecast:
    reports = _fit_reported_counts(counts, options, "delta")
    future, closure = triangle.future(), fit_closure(counts, closed) if closed else None

    def exposed(increments: Floats, rng: np.random.Generator | None = None) -> tuple[Floats, dict[str, Floats], Floats]:
        """For draws of future reports: each cell's claims exposed, its further variables, and the counts at the end."""
        added = np.zeros((len(increments), *future.shape))
        added[:, future] = increments
        reported = np.where(future, counts.latest[:, None] + added.cumsum(axis=2), counts.cumulative)
        ultimate = reported[:, :, -1:]
        if closure is None:
            return ultimate * np.ones(future.shape), {}, ultimate
        done = closure.project(reported, rng)
        closing = np.diff(done, axis=2, prepend=0)
        time = np.nan_to_num(ratio(done - closing / 2, ultimate, 0))
        ends = np.concatenate([ultimate, ultimate - done[:, :, -1:]], axis=2)
        return closing if name == "ppcf" else reported - done + closing, {"optime": time}, ends

    [size], variables, [ends] = exposed(reports.expected[future][None])
    formula = parse_formula(options["formula"])
    if not merges(formula, options) and not parse_formula(options["count_formula"]).categories:
        options.forbid("negatives", when="without a term such as C(age) in an ODP model")
    grids = {name: grid[0] for name, grid in variables.items()}
    fit = fit_cells(read_increments(triangle, options, size, weights, None, 0, **grids), options["formula"], options)
    design, regression = fit.future_design(), fit.regression
    expected, method = np.zeros(future.shape), options["method"]
    expected[future] = size[future] * fit.rates(design @ regression.coefficients[:, None])[:, 0]
    reported = reports.forecast.detail
    [lifted], *_ = exposed(
        (reports.expected[future] * (1 + reported.regression.lognormal_bias(reported.future_design())))[None]
    )
    bias = np.zeros(future.shape)
    bias[future] = ratio(lifted, size, 1)[future] * (1 + regression.lognormal_bias(design)) - 1
    keeps_means = _is_bias_large(bias * expected, expected)
    draw_reports = (reports if keeps_means else _fit_reported_counts(counts, options, "parametric")).forecast.sample
    log_variances = np.square(design @ regression.root).sum(axis=1)[:, None]
    bootstrap = normal_bootstrap(regression) if method == "parametric" else semiparametric_bootstrap(regression)

    def sample(rng: np.random.Generator, count: int, tally: Counter[str]) -> Floats:
        assert draw_reports is not None
        sizes, drawn, _ = exposed(draw_reports(rng, count, tally), rng)
        coefficients = bootstrap.draw(rng, count, tally)
        factors: Floats = np.ones(1)
        if keeps_means and method == "parametric" and regression.family.link == "log":
            fitted = regression.coefficients[:, None]
            factors = matched_factors(design @ (coefficients - fitted), log_variances)
            coefficients = np.tile(fitted, count)
        uses_optime = "optime" in formula.names
        predictors = _predictors(fit, drawn["optime"], coefficients) if uses_optime else design @ coefficients
        return fit.noise(rng, sizes[:, future].T * fit.rates(predictors) * factors).T

    columns = [
        Column("origin", [*triangle.origins, TOTAL], "label"),
        Column("reported", with_total(counts.latest), "count"),
        *(
            Column(title, with_total(end), "count")
            for title, end in zip(("ultimate", "left_open"), ends.T, strict=False)
        ),
    ]
    forecast = cell_forecast(fit, Forecast(expected=expected, sample=sample))
    notes = [
        *forecast.notes,
        *bootstrap.notes,
        *(Note(f"In counts: {note.text}", note.origins) for note in reports.notes if note.scope != "basis"),
    ]
    if keeps_means:
        text = "Normal parameters would lift the draws' mean, so they are drawn to keep each fitted mean and error."
        notes.append(Note(text, scope="range"))
    if closure and ends[:, 1].sum() >= 0.5:
        notes.append(
            Note(f"{ends[:, 1].sum():,.0f} claims stay open at the last age. Their later payments are left out.")
        )

    def cause(gap: Gap) -> str:
        if gap == "error":
            return "It includes the error in the numbers of claims, and in each rate. Use fewer terms in formula."
        own = "" if options.changed("formula") else " Add C(origin) to formula to follow their own payments."
        return f"Here payments follow the numbers of claims, not each origin's payments to date.{own}"

    tables = {**forecast.tables, "counts": lambda: Table(columns, total=True)}
    return replace(forecast, notes=notes, tables=tables, cause=cause)


def _fit_reported_counts(counts: Triangle, options: Options, method: str) -> Fit:
    """The GLM of the numbers of claims reported."""
    settings = {"formula": options["count_formula"], "method": method}
    try:
        if parse_formula(options["count_formula"]).categories:
            settings["negatives"] = options["negatives"]
        return glm.MODEL.fit(counts, settings)
    except ReservingError as error:
        if error.code in REMEDIES.codes:  # its remedies are options of glm
            raise ReservingError(f"In counts: {error.cause}", code=COUNTS_REFUSED) from None
        raise ReservingError(f"In counts: {error}") from None


def _is_bias_large(bias: Floats, expected: Floats) -> bool:
    by_origin, reserves = bias.sum(axis=1), np.abs(expected.sum(axis=1))
    return bool(by_origin.sum() > MOST_TOTAL_BIAS * reserves.sum() or (by_origin > MOST_ORIGIN_BIAS * reserves).any())


def _predictors(fit: CellFit, times: Floats, coefficients: Floats) -> Floats:
    """Future cells by draws, where each draw has its own operational times."""
    cells, live = fit.future & fit.live, fit.live[fit.future]
    base, count = cell_rows(fit.triangle, cells, **fit.increments.variables), len(times)
    variables = {key: np.tile(values, count) for key, values in base.variables.items()}
    rows = Rows(
        variables | {"optime": times[:, cells].ravel()}, base.count * count, lambda k: base.name(k % base.count)
    )
    design = fit.regression.data.design.rows(rows).reshape(count, base.count, len(coefficients))
    predictors = np.zeros((len(live), count))
    predictors[live] = np.einsum("dcp,pd->cd", design, coefficients)
    return predictors


def _model(name: str, per: str, formula: str) -> Model:
    counts = triangle_input("counts", "The triangle of numbers of claims reported.", True, same_shape=True)
    closed = triangle_input("closed", "The triangle of numbers of claims closed.", True, same_shape=True)
    ranges = (counts,) if name == "ppci" else (counts, closed)
    variables = "origin, age and calendar" if name == "ppci" else "origin, age, calendar and optime (operational time)"
    return Model(
        name=name,
        title=f"Payments per {per}",
        help=f"A GLM of payments per {per}. Its range includes the error in the numbers of claims.",
        group="Regression",
        estimate=with_remedies(described(partial(estimate, name)), REMEDIES),
        options=(
            text("formula", formula, f"The payments model: terms in {variables}. Or search."),
            *FAMILY_OPTIONS,
            text("count_formula", CROSS_CLASSIFIED, "The ODP model of the numbers reported."),
            choice("method", ("parametric", "semiparametric"), "How the payments model is bootstrapped."),
            *CELL_OPTIONS,
            NEGATIVES,
            FOLDS,
        ),
        ranges=(*ranges, INCREMENT_WEIGHTS),
        outputs=GLM_OUTPUTS
        | {"counts": "The numbers of claims reported, and expected in the end."}
        | DESCRIPTION_OUTPUTS,
        sheet=("counts", *(name for name in REPORT_OUTPUTS if name != "errors")),
        example={"triangle": "simulated_paid"} | {item.name: f"simulated_{item.name}" for item in ranges},
    )


MODELS = (
    _model("ppci", "claim incurred", glm.BY_AGE),
    _model("ppcf", "claim finalised", "poly(optime, 2)"),
    _model("ppac", "active claim", glm.BY_AGE),
)
