"""Filtering estimates, and trend risk laid over any model."""

from reserving_udfs.analysis.trends import gwa, trend_risk

FUNCTIONS = (gwa.FUNCTION, trend_risk.FUNCTION)
