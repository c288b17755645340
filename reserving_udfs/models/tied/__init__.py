"""Venter's models with tied row, column and diagonal factors."""

from reserving_udfs.models.tied.model import MODEL

MODELS = (MODEL,)
