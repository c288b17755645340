"""Zehnwirth's trend models."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
