"""Generalised linear models of a triangle."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
