"""Gaussian kernel densities of a fit's draws and of its residuals (Taylor and McGuire 2016, 6.3.7)."""

import numpy as np

from reserving_udfs.analysis.diagnostics.points import points_of
from reserving_udfs.analysis.output import Output
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.tables import Chart, Column, Format, Table
from reserving_udfs.models.fit import Fit

POINTS = 81
_NORMAL_IQR = 1.349  # the interquartile range of the standard normal
_LINES = ("density", "if_normal")


def kernel_density(values: Floats, name: str, format: Format, title: str) -> Table:
    """Over the central 99.8% of the values and three bandwidths more, beside the normal with their mean and spread.

    The bandwidth is Silverman's: 0.9 min(sd, interquartile range / 1.349) / n^0.2.
    """
    from scipy.stats import gaussian_kde, norm

    if len(values) < 2 or np.ptp(values) <= 1e-9 * np.abs(values).max():  # one value has no density
        value = values[0] if len(values) else 0.0
        return Table([Column(name, [value], format), *(Column(line, [None], "number") for line in _LINES)])
    sd, (low, first, third, high) = values.std(ddof=1), np.quantile(values, [0.001, 0.25, 0.75, 0.999])
    spread = min(sd, (third - first) / _NORMAL_IQR if third - first > 1e-6 * sd else sd)
    width = 0.9 * spread / len(values) ** 0.2
    grid = np.linspace(low - 3 * width, high + 3 * width, POINTS)
    columns = [
        Column(name, grid, format),
        Column("density", gaussian_kde(values, width / sd)(grid), "number"),
        Column("if_normal", norm.pdf(grid, values.mean(), sd), "number"),
    ]
    return Table(columns, charts=[Chart("curve", title, name, _LINES, name.capitalize(), "Density")])


def of_draws(fit: Fit) -> Table:
    return kernel_density(fit.draws.total, "reserve", "amount", "Density of the total reserve")


def of_residuals(fit: Fit) -> Table:
    points = points_of(fit)
    return kernel_density(points.normal[points.free], "residual", "factor", "Density of the residuals")


OUTPUTS = (
    Output("density", "The kernel density of the total reserve's draws, beside the normal's.", of_draws, "sample"),
    Output("residual_density", "The kernel density of the residuals, beside the normal's.", of_residuals, "residuals"),
)
