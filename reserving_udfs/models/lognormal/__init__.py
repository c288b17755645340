"""Regression on log increments: Verrall, Doray and Kim."""

from reserving_udfs.models.lognormal.ar2d import model as _ar2d
from reserving_udfs.models.lognormal.locscale import model as _locscale
from reserving_udfs.models.lognormal.loglinear import model as _loglinear
from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = (_loglinear.MODEL, _locscale.MODEL, _ar2d.MODEL)
