"""What prepares a reserving method's inputs: adjusted triangles, and a pattern at other ages."""

from reserving_udfs.analysis.methods import berquist_sherman, interpolation

FUNCTIONS = (berquist_sherman.FUNCTION, interpolation.FUNCTION)
