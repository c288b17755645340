"""The plots by which Venter (Reducing the Variance of Reserve Estimates) judges a Poisson model of the increments."""

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.forecast import Residuals
from reserving_udfs.triangles.triangle import Triangle

PLOT_OUTPUTS = {
    "predictors": "The second age's increments against the first age's amounts, and against the fitted ultimates.",
    "poisson_plot": "The P-P plot of each increment, over the scale, as a Poisson count. For the Poisson families.",
}


def predictors(triangle: Triangle, residuals: Residuals, expected: Floats) -> Table:
    """Figures 1 and 2. Each line runs through the origin, with the slope that gives the increments' total."""
    if triangle.shape[1] < 2 or not (rows := ~np.isnan(residuals.fitted[:, 1])).any():
        raise ReservingError("No increment of the second age is fitted, so there is nothing to plot.")
    increments = triangle.incremental[rows, 1]
    columns = [
        Column("origin", [triangle.origins[i] for i in np.flatnonzero(rows)], "label"),
        Column("increment", increments),
    ]
    charts = []
    for name, axis, values in (
        ("previous", "Amount at the first age", triangle.cumulative[rows, 0]),
        ("ultimate", "Fitted ultimate", (triangle.latest + expected.sum(axis=1))[rows]),
    ):
        columns += [Column(name, values), Column(f"{name}_line", values * ratio(increments.sum(), values.sum()))]
        title = f"Second increment by {axis.lower()}"
        charts.append(Chart("scatter", title, name, ("increment",), axis, "Increment", lines=(f"{name}_line",)))
    return Table(columns, charts=charts)


def poisson_plot(triangle: Triangle, residuals: Residuals, scales: Floats) -> Table:
    """Figure 4. `scales` is a grid of each cell's variance over its mean."""
    from scipy.special import pdtr

    i, j = np.nonzero(~np.isnan(residuals.fitted))
    if not (scales[i, j] > 1e-12 * residuals.fitted[i, j]).all():
        raise ReservingError("The fit is exact, so there is no Poisson count to plot.")
    counts = np.floor(residuals.actual[i, j] / scales[i, j] + 1e-9)
    fitted = np.where(counts < 0, 0.0, pdtr(np.maximum(counts, 0), residuals.fitted[i, j] / scales[i, j]))
    order = np.argsort(fitted.round(9), kind="stable")
    columns = [
        Column("origin", [triangle.origins[k] for k in i[order]], "label"),
        Column("age", [triangle.ages[k] for k in j[order]], "label"),
        Column("poisson", fitted[order], "percent"),
        Column("empirical", np.arange(1, len(i) + 1) / (len(i) + 1), "percent"),
    ]
    titles = "Poisson probability", "Empirical probability"
    chart = Chart(
        "scatter", "Poisson P-P plot", "poisson", ("empirical",), *titles, lines=("poisson",), is_pp_plot=True
    )
    return Table(columns, charts=[chart])
