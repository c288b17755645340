"""Stochastic loss reserving. Only the names exported here are public."""

from reserving_udfs.catalogue import fit, run
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.triangles.triangle import Triangle

__all__ = ["ReservingError", "Triangle", "fit", "run"]
