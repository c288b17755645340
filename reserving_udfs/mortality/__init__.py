"""Models of deaths and exposures."""

from reserving_udfs.core.function import Function
from reserving_udfs.mortality.function import MORTALITY

FUNCTIONS: tuple[Function, ...] = (MORTALITY,)
