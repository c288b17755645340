"""The two-way model's development pattern, origin levels and residuals."""

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.models.forecast import Residuals
from reserving_udfs.models.lognormal.loglinear.estimators import lognormal_cells
from reserving_udfs.models.lognormal.loglinear.regression import TwoWayFit
from reserving_udfs.models.lognormal.logs import LogIncrements


def factors(fit: TwoWayFit, logs: LogIncrements, sigma2: float) -> Table:
    """The latest origin's pattern, with errors by the delta method (Verrall 1994, section 5)."""
    triangle, layout = logs.triangle, fit.layout
    if (unseen := ~layout.ages & ~logs.excluded.any(axis=0)).any():
        raise ReservingError(f"No increment is known at age {label_text(triangle.ages[unseen.argmax()])}: no pattern.")
    origin = np.flatnonzero(layout.origins)[-1]
    row = np.zeros(triangle.shape, bool)
    row[origin] = True
    design = layout.design(row)
    shifted = np.exp(design @ fit.mean + sigma2 / 2 + logs.offset[origin]) * layout.ages
    paid, slopes = shifted - logs.shift * layout.ages, shifted[:, None] * design
    to_date, to_date_slopes = paid.cumsum(), slopes.cumsum(axis=0)

    def quotient(top: Floats, top_slopes: Floats, bottom: Floats, bottom_slopes: Floats) -> tuple[Floats, Floats]:
        value = ratio(top, bottom)
        gradient = ratio(top_slopes - value[:, None] * bottom_slopes, bottom[:, None])
        return value, np.sqrt(sigma2 * np.maximum(fit.leverages(gradient), 0))

    factor, factor_se = quotient(to_date[1:], to_date_slopes[1:], to_date[:-1], to_date_slopes[:-1])
    proportion, proportion_se = quotient(paid, slopes, to_date[-1:], to_date_slopes[-1:])
    columns = [
        Column("age", triangle.ages, "label"),
        Column("factor", [*factor, 1.0], "factor"),
        Column("factor_se", [*factor_se, None], "factor"),
        Column("proportion", proportion, "percent"),
        Column("proportion_se", proportion_se, "percent"),
    ]
    chart = Chart("column", "Share of the ultimate paid at each age", "age", ("proportion",), "Age", "Share")
    return Table(columns, charts=[chart])


def age_effects(fit: TwoWayFit) -> Table:
    """Each origin's log increments relative to the base age."""
    layout, triangle = fit.layout, fit.layout.triangle
    fitted = (layout.design(np.ones(triangle.shape, bool)) @ fit.mean).reshape(triangle.shape)
    effects = np.where(layout.origins[:, None] & layout.ages, fitted - fitted[:, [layout.base[1]]], np.nan)
    return grid_table(triangle.origins, triangle.ages, effects, "factor")


def origin_effects(fit: TwoWayFit, logs: LogIncrements, sigma2: float) -> Table:
    """The fitted levels beside what each origin's own cells say, given the fitted pattern."""
    layout = fit.layout
    rows, origins = layout.origin_rows(), np.nonzero(logs.used)[0]
    effects = np.where(layout.origins, rows @ fit.mean, np.nan)
    misfit = np.bincount(origins, fit.data.targets - fit.data.rows @ fit.mean, len(rows))
    columns = [
        Column("origin", layout.triangle.origins, "label"),
        Column("effect", effects, "factor"),
        Column("se", np.where(layout.origins, np.sqrt(sigma2 * fit.leverages(rows)), np.nan), "factor"),
        Column("own_data", effects + ratio(misfit, logs.used.sum(axis=1)), "factor"),
    ]
    chart = Chart("line", "Origin levels", "origin", ("effect",), "Origin", "Log level", points=("own_data",))
    return Table(columns, charts=[chart])


def residuals(fit: TwoWayFit, logs: LogIncrements, estimator: str) -> Residuals:
    fitted, standardised = np.full((2, *logs.triangle.shape), np.nan)
    fitted[logs.used] = lognormal_cells(fit, logs, logs.used, estimator).means
    spare = 1 - fit.leverages(fit.data.rows)
    sd = np.sqrt(np.where((spare > 1e-9) & (fit.sigma2 > 1e-20), fit.sigma2 * spare, np.nan))
    standardised[logs.used] = (fit.data.targets - fit.data.rows @ fit.mean) / sd
    return Residuals(logs.triangle.incremental, fitted, standardised, standardised)
