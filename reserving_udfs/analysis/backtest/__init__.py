"""Forecasts scored against outcomes."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
