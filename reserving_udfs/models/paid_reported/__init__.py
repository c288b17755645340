"""Methods that use paid and reported amounts together."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
