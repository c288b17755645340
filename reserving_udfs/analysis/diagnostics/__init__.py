"""Checks of a fit, and comparison of several."""

from reserving_udfs.analysis.output import Output
from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
OUTPUTS: tuple[Output, ...] = ()
