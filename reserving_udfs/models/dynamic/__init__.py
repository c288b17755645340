"""Stochastic trends: the filter and the trend model of Gluck and Venter."""

from reserving_udfs.models.dynamic.model import MODEL

MODELS = (MODEL,)
