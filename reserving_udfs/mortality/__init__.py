"""Models of deaths and exposures."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
