"""From a fit to a booked figure."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
