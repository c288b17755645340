"""Clark's (2003) growth curves: an increment has mean ultimate x (G(end) - G(start)), and variance scale x mean.

The LDF method fits an ultimate for each origin; Cape Cod fits one loss ratio to all their exposures. Parameter error
is by the delta method.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, number
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.models.chain_ladder.exclusions import EXCLUSION_OPTIONS, known_pairs, link_weights
from reserving_udfs.models.chain_ladder.pattern import WEIGHTS, step_names
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS
from reserving_udfs.models.forecast import Forecast, Gap, Residuals, variances_of
from reserving_udfs.models.growth.curves import CURVES
from reserving_udfs.models.growth.likelihood import GrowthFit, IntervalAmounts, fit_curve
from reserving_udfs.models.growth.projection import GrowthProjection
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE
from reserving_udfs.triangles.triangle import Triangle

MOST_TAIL_COLUMNS = 240
LARGE_TAIL = 0.05  # of the reserve
_MOST_SCALE = 100  # times the sum of the amounts' sizes


def estimate(triangle: Triangle, options: Options, exposure: Floats | None, weights: Floats | None) -> Forecast:
    ends, m = _ages(triangle, options["truncate"]), triangle.shape[1]
    method, notes = _method(options, exposure)
    used, left_out = link_weights(triangle, options, weights)
    # Each known cell closes an interval that opens at the known cell before it, so that a hole loses nothing.
    before = np.maximum.accumulate(np.where(triangle.known, np.arange(1, m + 1), 0), axis=1)
    before = np.pad(before[:, :-1], ((0, 0), (1, 0)))
    amounts = triangle.cumulative - np.take_along_axis(np.pad(triangle.cumulative, ((0, 0), (1, 0))), before, axis=1)
    weight = np.pad(np.where(known_pairs(triangle), used, 1.0), ((0, 0), (1, 0)), constant_values=1.0) * triangle.known
    totals = np.nansum(weight * amounts, axis=1)
    if method == "capecod":
        assert exposure is not None
        _check_exposure(triangle, exposure, totals)
        level = np.zeros(len(exposure), dtype=int)
    else:
        notes += _check_totals(triangle, totals)
        exposure, level = (totals > 0).astype(float), np.maximum((totals > 0).cumsum() - 1, 0)
    cells = (weight > 0) & (exposure > 0)[:, None]
    rows, columns = np.nonzero(cells)
    starts = np.append(0.0, ends)[before[cells]]
    seen = IntervalAmounts(amounts[cells], weight[cells], exposure[rows], level[rows], starts, ends[columns])
    fit = fit_curve(options["curve"], triangle.origin_months, seen)
    notes += _check_fit(triangle, cells, seen, fit)
    projection = GrowthProjection(triangle, fit, exposure, level, ends)
    expected, variances = np.outer(projection.ultimates, projection.shares[0]), variances_of(projection.covariances())
    tail, reserve = expected[:, m:].sum(), expected[projection.future].sum()
    if options["truncate"] is None and tail > LARGE_TAIL * reserve:
        notes.append(Note(f"{tail / reserve:.0%} of the reserve lies beyond the last age. Set truncate to limit it."))

    def residuals() -> Residuals:
        fitted = expected[:, :m]
        spread = np.sqrt(ratio(fit.scale * fitted, weight * cells))
        return Residuals(triangle.incremental, fitted, ratio(triangle.incremental - fitted, spread))

    omega, theta = np.exp(fit.curve.logs)
    return Forecast(
        expected=expected,
        tail=len(ends) - m,
        tail_timing=projection.tail_timing(float(np.diff(triangle.age_months)[-1])),
        variances=variances,
        covariances=projection.covariances,
        sample=projection.sample,
        residuals=residuals,
        statistics={
            **{f"{source}_se": np.sqrt(variance[-1]) for source, variance in variances.items()},
            "omega": omega,
            "theta": theta,
            **({"loss_ratio": fit.levels[0]} if method == "capecod" else {}),
            "scale": fit.scale,
            "degrees_of_freedom": fit.degrees_of_freedom,
        },
        tables=_tables(projection, method, np.where(known_pairs(triangle), used, np.nan)),
        notes=[*left_out, *notes],
        detail=projection,
        developed=projection.shares[0].cumsum() / projection.shares[0].sum(),
        cause=partial(_cause, projection, options, method, float(ratio(tail, reserve, 0.0))),
    )


def _ages(triangle: Triangle, truncate: float | None) -> Floats:
    """The triangle's ages in months, then the tail's. The last takes in all that is left."""
    ages = triangle.age_ends * float(triangle.period_months)
    step = np.diff(ages, prepend=0.0)[-1]
    if truncate is not None and truncate < ages[-1]:
        years = f" For {truncate:g} years, write {12 * truncate:g}." if 12 * truncate >= ages[-1] else ""
        raise ReservingError(f"truncate is in months, and must be at least the last age, {ages[-1]:g}.{years}")
    count = len(ages) if truncate is None else min(int(np.ceil((truncate - ages[-1]) / step)), MOST_TAIL_COLUMNS)
    ends = np.append(ages, ages[-1] + step * np.arange(1, count + 1))
    ends[-1] = np.inf if truncate is None else truncate
    return ends


def _method(options: Options, exposure: Floats | None) -> tuple[str, list[Note]]:
    if exposure is None:
        if options["method"] == "capecod":
            raise ReservingError("method=capecod needs the range 'exposure'. Give it, or use method=ldf.")
        return "ldf", []
    if options["method"] is None:
        return "capecod", [Note("Exposure was given, so the method is capecod. Set method to choose.")]
    if options["method"] == "capecod":
        return "capecod", []
    options.forbid("exposure_basis", when="with method=ldf")
    return "ldf", [Note("method=ldf makes no use of the exposure.")]


def _check_exposure(triangle: Triangle, exposure: Floats, totals: Floats) -> None:
    wrong = (exposure < 0) | ((exposure == 0) & np.nan_to_num(triangle.cumulative).any(axis=1))
    if wrong.any():
        raise ReservingError(f"Exposure is not above zero for origin {triangle.name_origins(wrong)}. Mend it.")
    if totals.sum() <= 0:
        raise ReservingError("The amounts add up to zero or less, so they give no loss ratio. Use bf.")


def _check_totals(triangle: Triangle, totals: Floats) -> list[Note]:
    wrong = (totals < 0) | ((totals == 0) & (triangle.latest != 0)) | (not totals.any())
    if wrong.any():
        raise ReservingError(
            f"The amounts used for origin {triangle.name_origins(wrong)} add up to zero or less, "
            "so a growth curve gives no ultimate. Use method=capecod, or bf."
        )
    return triangle.note_on_origins(totals == 0, "stands at zero, so it gets no reserve. Consider method=capecod.")


def _check_fit(triangle: Triangle, cells: Mask, seen: IntervalAmounts, fit: GrowthFit) -> list[Note]:
    """Refuse a fit whose scale is beyond use, and note one that rests on one cell or barely determines the curve.

    One late amount, where the curve has all but stopped, can swell the scale and so every error.
    """
    chi_squares = np.zeros(triangle.shape)
    chi_squares[cells] = seen.weight * ratio((seen.amount - fit.means) ** 2, fit.means, otherwise=0.0)
    size, notes = np.abs(seen.amount).sum(), []
    if fit.scale > _MOST_SCALE * size:
        where = triangle.name_cells(chi_squares == chi_squares.max())
        raise ReservingError(
            f"The curve expects next to nothing at {where}, so the error has no useful bound. "
            "Exclude the link ratio into that cell, or try the other curve."
        )
    if fit.scale > 1e-12 * size:
        notes += triangle.note_on(chi_squares > chi_squares.sum() / 2, "One cell makes over half of the scale")
    if np.diag(fit.covariance)[-2:].max() > 1:
        notes.append(Note("The data barely determine the curve: the error of omega or theta exceeds its estimate."))
    return notes


def _cause(projection: GrowthProjection, options: Options, method: str, beyond: float, gap: Gap) -> str:
    """`beyond` is the share of the reserve after the last age."""
    found = []
    if gap != "low" and options["curve"] == "loglogistic":
        found.append(("the loglogistic curve levels off slowly", "curve=weibull"))
    if gap != "low" and beyond > LARGE_TAIL:
        tail = "an untruncated tail" if options["truncate"] is None else "the tail"
        found.append((f"{tail} holds {beyond:.0%} of the reserve", f"truncate={projection.triangle.age_months[-1]}"))
    if not found and method == "capecod":
        found.append(("one loss ratio stands for all the origins", "method=ldf"))
    if not found:
        return "One smooth curve misses this triangle's factors: see the output 'factors'. Use mack."
    causes, cures = zip(*found, strict=True)
    return f"Here {', and '.join(causes)}. Set {'; '.join(cures)}."


def _tables(projection: GrowthProjection, method: str, used: Floats) -> Builders:
    triangle, fit = projection.triangle, projection.fit

    def parameters() -> Table:
        fitted = [origin for origin, size in zip(triangle.origins, projection.exposure, strict=True) if size]
        names = ["loss_ratio"] if method == "capecod" else [f"ultimate {label_text(origin)}" for origin in fitted]
        values = np.append(fit.levels, np.exp(fit.curve.logs))
        errors = values * np.sqrt(np.diag(fit.covariance))
        columns = Column("estimate", values, "number"), Column("se", errors, "number")
        return Table([Column("parameter", [*names, "omega", "theta"], "text"), *columns])

    def factors() -> Table:
        growth = projection.shares[0].cumsum()
        developed = growth[: triangle.shape[1]] / growth[-1]
        known = triangle.known & (projection.ultimates > 0)[:, None]
        actual = ratio(np.where(known, triangle.cumulative, 0).sum(axis=0), growth[-1] * projection.ultimates @ known)
        columns = [
            Column("age", triangle.ages, "label"),
            Column("factor", ratio(np.append(developed[1:], 1.0), developed), "factor"),
            Column("to_ultimate", ratio(1.0, developed), "factor"),
            Column("developed", developed, "percent"),
            Column("actual", actual, "percent"),
        ]
        chart = Chart("line", "Growth curve", "age", ("developed",), "Age", "Share of ultimate", points=("actual",))
        return Table(columns, charts=[chart])

    return {
        "parameters": parameters,
        "factors": factors,
        "used": lambda: grid_table(triangle.origins, step_names(triangle)[:-1], used, "factor"),
    }


MODEL = Model(
    name="clark",
    title="Clark growth curve",
    help="Reserves and their error from a two-parameter growth curve, by Clark's LDF or Cape Cod method.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        choice("method", ("ldf", "capecod"), "If left out: capecod where exposure is given, else ldf.", default=None),
        choice("curve", CURVES, "The growth curve. The loglogistic has the heavier tail."),
        number("truncate", None, "The age in months at which development stops.", low=0, high=1e6, strict=True),
        *EXCLUSION_OPTIONS,
    ),
    ranges=(replace(EXPOSURE, help="Premium or another measure of exposure for each origin, for Cape Cod."), WEIGHTS),
    outputs={
        "parameters": "The untruncated ultimates or loss ratio, omega, and theta in months, with standard errors.",
        "factors": "The curve's factors and share developed, beside the actual amounts as a share of their ultimates.",
        "used": PATTERN_OUTPUTS["used"],
    },
    sheet=("errors", "parameters", "factors"),
    example={"triangle": "taylor_ashe", "options": "truncate=240"},
)
