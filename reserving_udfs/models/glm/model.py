"""The `glm` model, and its parametric bootstrap."""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Column, Table, grid_table
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.glm.odp import fit_odp
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import grid_input
from reserving_udfs.triangles.triangle import Triangle

GLM_OUTPUTS = {
    "parameters": "Each parameter on the log scale, with its standard error.",
    "covariance": "The covariance of the parameters.",
    "correlations": "The correlation of the parameters.",
}


def estimate(triangle: Triangle, options: Options, weights: Floats | None) -> Forecast:
    return _forecast(triangle, "gamma", weights)


def parametric_bootstrap(triangle: Triangle, process: str, weights: Floats | None) -> Forecast:
    """The same fit, with the reserves and their errors taken from the draws."""
    forecast = _forecast(triangle, process, weights)
    reserve = float(forecast.detail.means[triangle.future()].sum())
    return replace(forecast, expected=None, variances=None, point_estimate=reserve)


def _forecast(triangle: Triangle, process: str, weights: Floats | None) -> Forecast:
    odp = fit_odp(triangle, weights)
    names, errors = odp.names, np.sqrt(np.diag(odp.covariance))
    columns = [
        Column("parameter", names, "label"),
        Column("estimate", odp.coefficients, "factor"),
        Column("se", errors, "factor"),
    ]
    return Forecast(
        expected=odp.means,
        variances=odp.variances(),
        sample=odp.sampler(process),
        residuals=odp.residuals,
        statistics=odp.statistics(),
        tables={
            "parameters": lambda: Table(columns),
            "covariance": lambda: grid_table(names, names, odp.covariance, "number", "parameter"),
            "correlations": lambda: grid_table(
                names, names, ratio(odp.covariance, np.outer(errors, errors)), "factor", "parameter"
            ),
        },
        notes=[*odp.notes, *odp.bias_notes()],
        detail=odp,
    )


MODEL = Model(
    name="glm",
    title="GLM",
    help="The cross-classified over-dispersed Poisson model, with its error by the delta method.",
    group="Regression",
    estimate=estimate,
    ranges=(grid_input("weights", "A prior weight for each increment. 0 excludes it; blank is 1."),),
    outputs=GLM_OUTPUTS,
    sheet=("errors", "parameters", "fit"),
)
