"""The options and tables that every use of a GLM shares."""

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, number
from reserving_udfs.models.fitting.parameters import PARAMETER_OUTPUTS, parameter_tables
from reserving_udfs.models.glm.family import POWERS, Binomial, Family
from reserving_udfs.models.glm.folds import FOLD_OUTPUTS, cross_validation
from reserving_udfs.models.glm.regression import (
    PROFILED_POWERS,
    Observations,
    Regression,
    fit_regression,
    profile_power,
)

MOST_DISPERSION = 2.0  # counts with more than this multiple of the Poisson's variance get a note

REGRESSION_OUTPUTS = PARAMETER_OUTPUTS | FOLD_OUTPUTS

SCALE = number(
    "scale", None, "The scale, if it is known. Otherwise Pearson's estimate.", low=0, high=1e100, strict=True
)
FAMILY_OPTIONS = (
    choice("family", POWERS, "The error distribution."),
    number("power", None, "The Tweedie variance power. Profiled below 2 if left out.", low=1, high=10, strict=True),
    choice("link", ("log", "identity"), "How the formula gives the mean."),
    SCALE,
)


def fit_family(data: Observations, options: Options) -> tuple[Regression, list[Note]]:
    if options["power"] and options["family"] != "tweedie":
        raise ReservingError("power is for family=tweedie. Set that, or leave it out.")
    if options["family"] in ("poisson", "binomial"):
        return _fit_counts(data, options)
    power = options["power"] or POWERS[options["family"]]
    if power is not None:
        return fit_regression(data, Family(power, options["link"]), options["scale"]), data.design.notes
    if options["scale"]:
        raise ReservingError("A known scale needs a known power. Set power, or leave scale out.")
    regression = profile_power(data, options["link"])
    found = regression.family.power
    text = f"The power was profiled as {found}"
    if np.abs(found - np.array(PROFILED_POWERS)).min() < 0.005:
        text += f", the end of its range, and next to the {'gamma' if found > 1.5 else 'ODP'}"
    return regression, [*data.design.notes, Note(f"{text}. The errors take it as known.")]


def _fit_counts(data: Observations, options: Options) -> tuple[Regression, list[Note]]:
    name, notes = options["family"], data.design.notes
    options.forbid("scale", "scale_by", when=f"with family={name}, whose scale is 1")
    if name == "binomial":
        options.forbid("link", when="with family=binomial, whose link is the logit")
        return fit_regression(data, Binomial(), 1.0), notes
    regression = fit_regression(data, Family(1.0, options["link"], is_count=True), 1.0)
    if regression.dispersion > MOST_DISPERSION:
        spread = f"The data have {regression.dispersion:,.3g} times the Poisson's variance"
        notes.append(Note(f"{spread}, so the errors are too small. Set family=odp.", scope="range"))
    return regression, notes


def regression_tables(regression: Regression, options: Options) -> Builders:
    freedom = None if regression.known_scale else len(regression.data.y) - len(regression.coefficients)
    tables = parameter_tables(regression.data.design.names, regression.coefficients, regression.covariance, freedom)
    return {**tables, "cross_validation": lambda: cross_validation(regression, options["folds"])}
