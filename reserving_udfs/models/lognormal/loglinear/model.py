"""The `loglinear` model (Verrall 1994, Statistical Methods for the Chain Ladder Technique).

ln(increment[i, j] / exposure[i]) = constant + a[i] + b[j] + e,  e ~ N(0, sigma2),  a[1] = b[1] = 0
"""

from typing import Any

import numpy as np

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice
from reserving_udfs.models.fitting.criteria import information_criteria
from reserving_udfs.models.fitting.far_fits import Cure
from reserving_udfs.models.fitting.parameters import PARAMETER_OUTPUTS, parameter_tables
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.lognormal.empty import predictable
from reserving_udfs.models.lognormal.interest import INTEREST_OPTIONS, INTEREST_OUTPUTS
from reserving_udfs.models.lognormal.loglinear import tables
from reserving_udfs.models.lognormal.loglinear.bias import BIAS_OUTPUTS, Bias
from reserving_udfs.models.lognormal.loglinear.estimators import ESTIMATORS, Unbiased, lognormal_cells, variance_in_use
from reserving_udfs.models.lognormal.loglinear.priors import PRIOR_OPTIONS, STEP_VARIANCES, VARIANCE_PRIORS
from reserving_udfs.models.lognormal.loglinear.regression import TwoWayFit, fit_regression
from reserving_udfs.models.lognormal.logs import LOG_OPTIONS, log_increments
from reserving_udfs.models.lognormal.reserves import (
    SHARED_OUTPUTS,
    UNBIASED,
    build_forecast,
    confidence_option,
    spread_notes,
)
from reserving_udfs.models.lognormal.stated import PRIOR_CORRELATIONS, PRIORS
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE
from reserving_udfs.triangles.triangle import Triangle

_CURES: tuple[Cure, ...] = (
    UNBIASED,
    ("the origins borrow their levels from each other", {"origin_model": "free", "origin_variance": None}),
    ("the late ages borrow from the others", {"age_model": "fixed", "age_variance": None}),
)


def estimate(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
    priors, steps = ranges["priors"] or {}, {name: ranges[f"{name}_step_variances"] for name in ("origin", "age")}
    has_priors = bool(priors) or options["origin_model"] != "free" or options["age_model"] != "fixed"
    estimator = _estimator(options, has_priors or options["sigma"] == "modal")
    logs = log_increments(triangle, options, ranges["exposure"])
    fit = fit_regression(logs, options, priors, ranges["prior_correlations"], steps)
    layout, sigma2 = fit.layout, variance_in_use(fit, estimator)
    future, notes = predictable(logs, layout.origins, layout.ages)
    cells, named = lognormal_cells(fit, logs, future, estimator), slice(len(layout.names))
    return build_forecast(
        MODEL,
        logs,
        options,
        ranges,
        future,
        Unbiased(fit, cells, np.nonzero(future)[0]) if estimator == "unbiased" else cells,
        tables={
            **parameter_tables(
                layout.names, fit.mean[named], sigma2 * fit.unscaled[named, named], None if has_priors else fit.freedom
            ),
            "factors": lambda: tables.factors(fit, logs, sigma2),
            "origin_effects": lambda: tables.origin_effects(fit, logs, sigma2),
            "age_effects": lambda: tables.age_effects(fit),
            **Bias(fit, logs, options, has_priors).tables,
        },
        notes=[*notes, *fit.notes, *spread_notes(cells.log_parameter_variances + sigma2)],
        cures=_CURES,
        residuals=lambda: tables.residuals(fit, logs, estimator),
        statistics={"estimator": estimator, "sigma2": sigma2, **fit.links, **_statistics(fit, has_priors)},
        detail=fit,
    )


def _estimator(options: Options, is_bayesian: bool) -> str:
    if is_bayesian and options["estimator"] not in (None, "bayes"):
        raise ReservingError(
            f"estimator={options['estimator']} is for plain least squares. With priors, pooling, a walk or "
            "sigma=modal, set estimator=bayes or leave it blank."
        )
    return options["estimator"] or ("bayes" if is_bayesian else "unbiased")


def _statistics(fit: TwoWayFit, has_priors: bool) -> dict[str, float]:
    count, rss = len(fit.data.targets), fit.data.misfit(fit.mean)
    parameters = float(np.vdot(fit.unscaled, fit.data.gram)) if has_priors else len(fit.mean)
    statistics = {"observations": count, "parameters": parameters, "rss": rss}
    if has_priors or rss < 1e-20:
        return statistics
    loglik = -count / 2 * (np.log(2 * np.pi * rss / count) + 1)
    return statistics | {"loglik": loglik, **information_criteria(loglik, parameters + 1, count)}


MODEL = Model(
    name="loglinear",
    title="Log-linear",
    help="Verrall's two-way model of log increments, with unbiased, maximum likelihood or Bayes reserves, stated "
    "priors, pooled origins and random walks.",
    group="Regression",
    estimate=estimate,
    options=(
        choice(
            "estimator",
            ESTIMATORS,
            "How logs are turned back into money. Blank is unbiased, or bayes with priors, pooling or a walk. "
            "doray corrects for the estimated variance but not for the estimated effects.",
            default=None,
        ),
        *PRIOR_OPTIONS,
        choice(
            "sigma",
            ("reml", "least_squares", "modal"),
            "The residual variance. reml: restricted maximum likelihood. least_squares: that of the fit without "
            "priors, as in Verrall's walks. modal: RSS / (n + 2), as in his pooling, and a blank variance likewise.",
        ),
        confidence_option(0.95),
        *LOG_OPTIONS,
        *VARIANCE_PRIORS,
        *INTEREST_OPTIONS,
    ),
    ranges=(EXPOSURE, PRIORS, PRIOR_CORRELATIONS, *STEP_VARIANCES),
    outputs={
        **PARAMETER_OUTPUTS,
        "factors": "The latest origin's development factors and the share paid at each age, with standard errors.",
        "origin_effects": "Each origin's level on the log scale, beside what its own increments say.",
        "age_effects": "The development pattern of each origin on the log scale.",
        **SHARED_OUTPUTS,
        **BIAS_OUTPUTS,
        **INTEREST_OUTPUTS,
    },
    sheet=("bounds", "parameters", "factors", "origin_effects", "fit"),
)
