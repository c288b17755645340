"""Poisson models whose factors the user ties together."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
