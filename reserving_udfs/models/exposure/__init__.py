"""Methods that lean on exposure or a second triangle."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
