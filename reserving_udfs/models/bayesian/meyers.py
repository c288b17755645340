"""The changing settlement rate (CSR) and correlated accident year (CAY) models of Meyers (2019), Stochastic Loss
Reserving Using Bayesian MCMC Models, 2nd edition:

    log C[w, d] ~ normal(mu[w, d], sigma[d])
    CSR: mu[w, d] = log exposure[w] + logelr + alpha[w] + beta[d] (1 - gamma)^(w - 1)
    CAY: mu[w, d] = log exposure[w] + logelr + alpha[w] + beta[d] + rho (log C[w-1, d] - mu[w-1, d])
"""

from dataclasses import replace
from functools import partial

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.bayesian.fitted import (
    PARAMETERS_HELP,
    SAMPLES,
    BayesianFit,
    extreme_draw_notes,
    log_structure,
    scale_of,
)
from reserving_udfs.models.bayesian.mcmc import Prior, sample_posterior
from reserving_udfs.models.bayesian.structures import Correlated, LogStructure, Settlement
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE, positive_exposure
from reserving_udfs.triangles.triangle import Triangle


def estimate(
    kind: type[LogStructure], name: str, triangle: Triangle, options: Options, exposure: Floats | None
) -> Forecast:
    positive_exposure(triangle, exposure)
    future = triangle.future()
    if (empty := future[:, -1] & ((triangle.cumulative > 0).sum(axis=1) == 0)).any():
        raise ReservingError(
            f"Origin {triangle.name_origins(empty)} has no amount above zero, so nothing sets its level. "
            "Leave it out, or use calibrated or bf."
        )
    scale = scale_of(triangle, exposure)
    structure = log_structure(kind, triangle, scale)
    posterior = sample_posterior(structure, Prior(), options["samples"], options["seed"])
    fitted = BayesianFit(triangle, scale, posterior, name)
    notes = fitted.notes
    if structure.degrees_of_freedom <= 2 * (triangle.shape[1] + 1):
        notes.append(Note("With so few amounts the prior, not the data, sets the variances. The range is too wide."))
    statistics = {} if exposure is None else {"logelr_mean": posterior.coefficients[:, 0].mean()}
    forecast = Forecast(
        expected=None,
        sample=lambda rng, size, tally: fitted.draw(rng, size)[:, future],
        residuals=fitted.residuals,
        statistics=statistics | fitted.statistics,
        tables={"parameters": fitted.parameters},
    )
    return replace(forecast, notes=[*notes, *extreme_draw_notes(triangle, options, forecast)])


def _model(name: str, title: str, help: str, kind: type[LogStructure], parameter: str) -> Model:
    return Model(
        name=name,
        title=title,
        help=help,
        group="Ranges",
        estimate=partial(estimate, kind, parameter),
        options=(SAMPLES,),
        ranges=(EXPOSURE,),
        outputs={"parameters": PARAMETERS_HELP},
        sheet=("fit", "parameters"),
    )


CSR = _model(
    "csr",
    "Changing settlement rate",
    "Meyers' Bayesian model of paid amounts, in which claims settle faster or slower from one origin to the next.",
    Settlement,
    "gamma",
)
CAY = _model(
    "cay",
    "Correlated accident years",
    "Meyers' Bayesian model of reported amounts, in which each origin's error carries into the next.",
    Correlated,
    "rho",
)
