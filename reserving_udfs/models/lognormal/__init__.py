"""Models of log increments."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
