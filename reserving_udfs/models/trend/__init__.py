"""Zehnwirth's trend models."""

from reserving_udfs.models.model import Model
from reserving_udfs.models.trend import model

MODELS: tuple[Model, ...] = (model.MODEL,)
