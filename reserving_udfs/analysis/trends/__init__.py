"""Filtering estimates, and trend risk laid over any model."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
