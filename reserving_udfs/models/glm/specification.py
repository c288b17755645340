"""The options and tables that every use of a GLM shares."""

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, number
from reserving_udfs.models.glm.family import POWERS, Family
from reserving_udfs.models.glm.regression import (
    PROFILED_POWERS,
    Observations,
    Regression,
    fit_regression,
    profile_power,
)
from reserving_udfs.models.parameters import parameter_tables

SCALE = number(
    "scale", None, "The scale, if it is known. Otherwise Pearson's estimate.", low=0, high=1e100, strict=True
)
FAMILY_OPTIONS = (
    choice("family", POWERS, "The error distribution."),
    number("power", None, "The Tweedie variance power. Profiled if left out.", low=1, high=2, strict=True),
    choice("link", ("log", "identity"), "How the formula gives the mean."),
    SCALE,
)


def fit_family(data: Observations, options: Options) -> tuple[Regression, list[Note]]:
    if options["power"] and options["family"] != "tweedie":
        raise ReservingError("power is for family=tweedie. Set that, or leave it out.")
    power = options["power"] or POWERS[options["family"]]
    if power is not None:
        return fit_regression(data, Family(power, options["link"]), options["scale"]), data.design.notes
    if options["scale"]:
        raise ReservingError("A known scale needs a known power. Set power, or leave scale out.")
    regression = profile_power(data, options["link"])
    found = regression.family.power
    at_end = np.abs(found - np.array(PROFILED_POWERS)).min() < 0.005
    text = f"The power was profiled as {found}" + ", the end of its range: try odp or gamma" * bool(at_end)
    return regression, [*data.design.notes, Note(f"{text}. The errors take it as known.")]


def regression_tables(regression: Regression) -> Builders:
    freedom = None if regression.known_scale else len(regression.data.y) - len(regression.coefficients)
    return parameter_tables(regression.data.design.names, regression.coefficients, regression.covariance, freedom)
