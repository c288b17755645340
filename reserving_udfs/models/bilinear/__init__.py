"""Models with products of age, period and cohort parameters."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
