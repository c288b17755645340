"""Trends that move, and the risk that they will."""

from reserving_udfs.core.function import Function
from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
FUNCTIONS: tuple[Function, ...] = ()
