"""Generalised linear models of a triangle."""

from reserving_udfs.models.glm.model import MODEL

MODELS = (MODEL,)
