"""Payments per claim incurred, finalised and active, with the compound bootstrap (Taylor and McGuire 2016, 7.8, 7.9).

Three models in a chain: claims reported (ODP, cross-classified); claims closed, as a share of those available to close
at each age (over-dispersed binomial); and payments, a GLM whose exposure is a count from the first two.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, text
from reserving_udfs.core.tables import TOTAL, Column, Table, with_total
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import Rows, cell_rows
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.far_fits import tried_cause
from reserving_udfs.models.fitting.merging import NEGATIVES
from reserving_udfs.models.fitting.remedies import with_remedies
from reserving_udfs.models.forecast import Forecast, Gap, Sampler
from reserving_udfs.models.glm import model as glm
from reserving_udfs.models.glm.bootstrap import (
    Bootstrap,
    normal_bootstrap,
    runaway_factors,
    runaway_limit,
    semiparametric_bootstrap,
)
from reserving_udfs.models.glm.cells import CELL_OPTIONS, CellFit, fit_cells, merges
from reserving_udfs.models.glm.description import DESCRIPTION_OUTPUTS, REPORT_OUTPUTS, described
from reserving_udfs.models.glm.folds import FOLDS
from reserving_udfs.models.glm.forecasts import GLM_OUTPUTS, cell_forecast, increment_delta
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
_NO_LIMIT = "Set method=parametric, which needs no limit"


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


class Exposed(NamedTuple):
    """For each draw of future reports: each cell's claims exposed, the formula's further variables by cell, and by
    origin the ultimate number of claims, beside the number left open if closures are known."""

    sizes: Floats
    variables: dict[str, Floats]
    final_counts: Floats


@dataclass(frozen=True, eq=False)
class ClaimNumbers:
    """The numbers of claims that the model `name` makes its payments on."""

    name: str
    counts: Triangle
    future: Mask
    closure: Closure | None

    def exposed(self, future_reports: Floats, rng: np.random.Generator | None = None) -> Exposed:
        """`future_reports` are draws by future cells. With an `rng`, closures are drawn too."""
        added = np.zeros((len(future_reports), *self.future.shape))
        added[:, self.future] = future_reports
        reported = np.where(self.future, self.counts.latest[:, None] + added.cumsum(axis=2), self.counts.cumulative)
        ultimate = reported[:, :, -1:]
        if self.closure is None:
            return Exposed(ultimate * np.ones(self.future.shape), {}, ultimate)
        closed = self.closure.project(reported, rng)
        closing = np.diff(closed, axis=2, prepend=0)
        time = np.nan_to_num(ratio(closed - closing / 2, ultimate, 0))
        final_counts = np.concatenate([ultimate, ultimate - closed[:, :, -1:]], axis=2)
        sizes = closing if self.name == "ppcf" else reported - closed + closing
        return Exposed(sizes, {"optime": time}, final_counts)


def estimate(
    name: str,
    triangle: Triangle,
    options: Options,
    counts: Triangle,
    weights: Floats | None,
    closed: Triangle | None = None,
) -> Forecast:
    reports, future = _fit_reported_counts(counts, options, "delta"), triangle.future()
    numbers = ClaimNumbers(name, counts, future, fit_closure(counts, closed) if closed else None)
    [size], variables, [final_counts] = numbers.exposed(reports.expected[future][None])
    if (
        not merges(parse_formula(options["formula"]), options)
        and not parse_formula(options["count_formula"]).categories
    ):
        options.forbid("negatives", when="without a term such as C(age) in an ODP model")
    grids = {variable: grid[0] for variable, grid in variables.items()}
    fit = fit_cells(read_increments(triangle, options, size, weights, None, 0, **grids), options["formula"], options)
    expected, regression = np.zeros(future.shape), fit.regression
    delta = increment_delta(fit, size[future])  # of the payments alone, on the expected numbers of claims
    expected[future] = delta.means
    keeps_means = _is_bias_large(_bias(fit, numbers, reports, size) * expected, expected)
    drawn_reports = reports if keeps_means else _fit_reported_counts(counts, options, "parametric")
    is_parametric = options["method"] == "parametric"
    bootstrap = normal_bootstrap(regression) if is_parametric else semiparametric_bootstrap(regression)
    matches_rates = keeps_means and is_parametric and regression.family.link == "log"
    uses_optime = "optime" in parse_formula(options["formula"]).names
    sample = _sampler(fit, numbers, drawn_reports, bootstrap, matches_rates, uses_optime, runaway_limit(delta))
    forecast = cell_forecast(fit, Forecast(expected=expected, sample=sample))
    notes = [
        *forecast.notes,
        *bootstrap.notes,
        *(Note(f"In counts: {note.text}", note.origins) for note in reports.notes if note.scope != "basis"),
    ]
    if keeps_means:
        text = "Normal parameters would lift the draws' mean, so they are drawn to keep each fitted mean and error."
        notes.append(Note(text, scope="range"))
    if numbers.closure and (left_open := final_counts[:, 1].sum()) >= 0.5:
        notes.append(Note(f"{left_open:,.0f} claims stay open at the last age. Their later payments are left out."))
    tables = {**forecast.tables, "counts": lambda: _counts_table(triangle, counts, final_counts)}
    ranges = {"counts": counts, "weights": weights, "closed": closed}
    cause = partial(_cause, Fit(name, triangle, options, forecast, ranges))
    return replace(forecast, notes=notes, tables=tables, cause=cause)


def _bias(fit: CellFit, numbers: ClaimNumbers, reports: Fit, size: Floats) -> Floats:
    """The share by which normal parameters, of the counts and of the rates, would lift each future cell's mean."""
    future, of_reports = numbers.future, reports.forecast.detail
    lifted_reports = reports.expected[future] * (1 + of_reports.regression.lognormal_bias(of_reports.future_design()))
    [lifted_size] = numbers.exposed(lifted_reports[None]).sizes
    bias = np.zeros(future.shape)
    bias[future] = ratio(lifted_size, size, 1)[future] * (1 + fit.regression.lognormal_bias(fit.future_design())) - 1
    return bias


def _sampler(
    fit: CellFit,
    numbers: ClaimNumbers,
    reports: Fit,
    bootstrap: Bootstrap,
    matches_rates: bool,
    uses_optime: bool,
    limit: float,
) -> Sampler:
    """It draws the numbers of claims, and then the rates. If it `matches_rates`, each keeps its fitted mean.
    No refit may forecast more than the `limit`."""
    design, draw_reports = fit.future_design(), reports.forecast.sample
    log_variances = np.square(design @ fit.regression.root).sum(axis=1)[:, None]
    assert draw_reports is not None

    def sample(rng: np.random.Generator, count: int, tally: Counter[str]) -> Floats:
        sizes, variables, _ = numbers.exposed(draw_reports(rng, count, tally), rng)
        coefficients = bootstrap.draw(rng, count, tally)
        factors: Floats = np.ones(1)
        if matches_rates:
            fitted = fit.regression.coefficients[:, None]
            factors = matched_factors(design @ (coefficients - fitted), log_variances)
            coefficients = np.tile(fitted, count)
        predictors = _predictors(fit, variables["optime"], coefficients) if uses_optime else design @ coefficients
        means = sizes[:, numbers.future].T * fit.rates(predictors) * factors
        amounts = fit.noise(rng, means)
        if bootstrap.refits:
            amounts = amounts * runaway_factors(means.sum(axis=0), limit, _NO_LIMIT, tally)
        return amounts.T

    return sample


def _counts_table(triangle: Triangle, counts: Triangle, final_counts: Floats) -> Table:
    columns = [
        Column("origin", [*triangle.origins, TOTAL], "label"),
        Column("reported", with_total(counts.latest), "count"),
    ]
    for title, values in zip(("ultimate", "left_open"), final_counts.T, strict=False):
        columns.append(Column(title, with_total(values), "count"))
    return Table(columns, total=True)


def _cause(fit: Fit, gap: Gap) -> str:
    if gap == "error":
        otherwise = "It includes the error in the numbers of claims, and in each rate. Use fewer terms in formula."
        if fit.options["method"] == "parametric":
            return otherwise
        cure = ("a few large refits lift the bootstrap's error", {"method": "parametric"})
        return tried_cause(fit, partial(estimate, fit.model), [cure], gap, otherwise)
    own = "" if fit.options.changed("formula") else " Add C(origin) to formula to follow their own payments."
    return f"Here payments follow the numbers of claims, not each origin's payments to date.{own}"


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
