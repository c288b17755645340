"""How well models forecast outcomes that are now known."""

from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = ()
