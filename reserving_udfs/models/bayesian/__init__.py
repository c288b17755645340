"""Meyers' models, and the calibrated mixture."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
