"""Generalised linear models of a triangle, and of claims."""

from reserving_udfs.models.glm import model, per_claim

MODELS = (model.MODEL, *per_claim.MODELS)
