"""From fits to booked figures: blends, discounting, risk, aggregation and roll-forward."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
