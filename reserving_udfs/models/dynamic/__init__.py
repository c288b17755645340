"""Stochastic trends: the filter and the trend model of Gluck and Venter."""

from reserving_udfs.models.model import Model

MODELS: tuple[Model, ...] = ()
