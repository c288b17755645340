"""Bornhuetter-Ferguson: ultimate = the amount to date + the a priori ultimate x (earned share - share developed)."""

from reserving_udfs.models.exposure.levels import with_prior
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.valuation.figures.methods.method import Method, method_name
from reserving_udfs.valuation.figures.position import Position
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.inputs.kinds import SIDES

NAME = "BF"


def from_prior(prior: Expr, side: str, at: Position) -> Expr:
    return with_prior(at.latest(side), prior, at.earned, 1 / at.to_ultimate(side))


def _on(side: str) -> Method:
    def project(projection: Projection, at: Position) -> Expr:
        return from_prior(projection.a_priori(projection.priors.ultimates), side, at)

    note = "BF: the amount to date + the a priori ultimate x (the earned share - the share developed)."
    return Method(method_name(side, NAME), (side, "exposure"), project, note)


METHODS = tuple(map(_on, SIDES))
