"""Meyers' models, and the calibrated mixture."""

from reserving_udfs.models.bayesian import calibrated, meyers
from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = (meyers.CSR, meyers.CAY, calibrated.MODEL)
