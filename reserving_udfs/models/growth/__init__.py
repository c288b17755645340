"""Clark's growth curves."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
