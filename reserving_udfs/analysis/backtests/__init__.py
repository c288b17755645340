"""How well models forecast outcomes that are now known."""

from reserving_udfs.analysis.backtests import holdout, league
from reserving_udfs.core.function import Function

FUNCTIONS: tuple[Function, ...] = (holdout.FUNCTION, league.FUNCTION)
