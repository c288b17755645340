"""Regression on log increments: Verrall, Doray and Kim."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
