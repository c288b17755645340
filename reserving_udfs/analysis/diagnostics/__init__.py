"""Checks of a model against its own data, for every model that has residuals."""

from reserving_udfs.analysis.diagnostics import findings, link_tests, tables

OUTPUTS = (findings.OUTPUT, *tables.OUTPUTS, link_tests.OUTPUT)
