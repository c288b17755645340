"""The `locscale` model (Doray 1994, IBNR Reserve Under a Loglinear Location-Scale Regression Model).

ln(increment / exposure) = x b + e,  with x from a formula and e from one of six families
"""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, flag, number, numbers, text
from reserving_udfs.models.fitting.criteria import information_criteria
from reserving_udfs.models.fitting.far_fits import Cure
from reserving_udfs.models.fitting.parameters import PARAMETER_OUTPUTS, parameter_tables
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.lognormal.interest import INTEREST_OPTIONS, INTEREST_OUTPUTS
from reserving_udfs.models.lognormal.locscale import tables
from reserving_udfs.models.lognormal.locscale.families import FAMILIES
from reserving_udfs.models.lognormal.locscale.likelihood import LOG_F_LIMITS
from reserving_udfs.models.lognormal.locscale.prediction import Mixture
from reserving_udfs.models.lognormal.locscale.regression import build_regression, chosen_fit
from reserving_udfs.models.lognormal.logs import LOG_OPTIONS, log_increments
from reserving_udfs.models.lognormal.reserves import (
    ESTIMATOR,
    SHARED_OUTPUTS,
    UNBIASED,
    build_forecast,
    confidence_option,
    spread_notes,
)
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE
from reserving_udfs.triangles.triangle import Triangle

_CURES: tuple[Cure, ...] = (
    UNBIASED,
    ("the formula misses the origins' sizes", {"formula": "C(origin) + log(age) + age"}),
    ("the formula misses the development pattern", {"formula": "C(origin) + C(age)"}),
    ("a few small increments inflate the variance", {"family": "extreme_value", "shape": None, "log_f_shapes": None}),
)


def estimate(triangle: Triangle, options: Options, exposure: Floats | None) -> Forecast:
    logs = log_increments(triangle, options, exposure)
    regression = build_regression(logs, options)
    fit, shapes, notes = chosen_fit(regression.sample, options)
    prediction, names = regression.predict(fit), [*regression.design.names, fit.family.scale_name]
    estimated_shapes = 0 if options.changed("shape", "log_f_shapes") else len(shapes)
    count, size = len(regression.sample.logs), len(names) + estimated_shapes
    notes += _tail_notes(prediction) + spread_notes(prediction.log_parameter_variances + regression.errors(fit).var())
    return build_forecast(
        MODEL,
        logs,
        options,
        {"exposure": exposure},
        regression.future,
        prediction,
        tables={
            **parameter_tables(names, np.append(fit.coefficients, fit.scale), fit.covariance),
            "tests": lambda: tables.tests(regression, fit),
            "families": lambda: tables.families(regression, options["family"] == "log_f"),
            "profile": lambda: tables.profile(regression.sample),
            "qq": lambda: tables.qq(regression, fit),
            "log_f_tests": lambda: tables.log_f_tests(regression.sample),
        },
        notes=regression.notes + notes,
        cures=_CURES,
        residuals=lambda: tables.residuals(regression, fit),
        statistics={
            fit.family.scale_name: fit.scale,
            **shapes,
            "observations": count,
            "parameters": size,
            "loglik": fit.loglik,
            **information_criteria(fit.loglik, size, count),
        },
        detail=fit,
    )


def _tail_notes(prediction: Mixture) -> list[Note]:
    if prediction.has_moment(2):
        return []
    fit = prediction.estimate
    order = 2 if prediction.has_moment(1) else 1  # of the first moment that does not exist
    limit = fit.family.tail_limit / order
    near = "" if fit.scale >= limit else f", and {prediction.scales[-1]:.3g} within its error"
    cause = f"with {fit.family.title} errors it needs sigma below {limit:.3g}, and sigma is {fit.scale:.3g}{near}"
    if order == 1:
        raise ReservingError(f"The reserve's mean does not exist: {cause}. Choose another family or shape.")
    advice = "The error shown is that of the draws, and does not settle: use the percentiles."
    return [Note(f"The reserve's variance does not exist: {cause}. {advice}")]


MODEL = Model(
    name="locscale",
    title="Location-scale regression",
    help="Doray's regression of log increments on any formula, with normal, extreme value, log-gamma, logistic, "
    "log inverse Gaussian or log-F errors.",
    group="Regression",
    estimate=estimate,
    options=(
        text(
            "formula",
            "log(age) + age + I(calendar - 1)",
            "The terms, in origin, age and calendar, each counted from 1. The default is the Hoerl curve with a "
            "calendar trend, which runs on into the future.",
        ),
        choice("family", (*FAMILIES, "log_gamma", "log_f"), "The distribution of the errors in the logs."),
        number(
            "shape",
            None,
            "With log_gamma: 0 is the normal and 1 the extreme value; below 0 the right tail is heavy. Blank takes "
            "the likeliest from -3 to 3.",
            low=-30,
            high=30,
        ),
        flag(
            "parameter_error", True, "Whether the reserve and its distribution allow for the errors of the estimates."
        ),
        confidence_option(0.8),
        *LOG_OPTIONS,
        ESTIMATOR,
        numbers(
            "log_f_shapes",
            None,
            "With log_f: m1 and m2, whose smaller values make the left and the right tail heavier. 1, 1 is the "
            "logistic. Blank takes the likeliest.",
            low=LOG_F_LIMITS[0],
            high=LOG_F_LIMITS[1],
        ),
        *INTEREST_OPTIONS,
    ),
    ranges=(EXPOSURE,),
    outputs={
        **PARAMETER_OUTPUTS,
        "tests": "Likelihood-ratio tests of each term, and of the normal and extreme value against the log-gamma.",
        "families": "The log-likelihood, AIC and reserve under each family of errors.",
        "profile": "The log-gamma's log-likelihood by shape, with the limit of a 95% interval.",
        "qq": "The sorted residuals of the logs against the quantiles of the fitted family.",
        **SHARED_OUTPUTS,
        "log_f_tests": "Likelihood-ratio tests of the normal, extreme value, logistic and log-gamma against the log-F.",
        **INTEREST_OUTPUTS,
    },
    sheet=("bounds", "parameters", "tests", "families", "qq", "fit"),
)
