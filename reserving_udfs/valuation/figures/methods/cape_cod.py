"""Cape Cod: Bornhuetter-Ferguson with a loss ratio from all origins' claims to date (Friedland 2010, chapter 10).

loss ratio = sum(w x claims to date) / sum(w x exposure x share developed), with both at one level. An origin's weight
w in another's ratio is the decay to the power of the years between them (Gluck 1997).
"""

from reserving_udfs.models.exposure.levels import at_own_level, decay_weight, pooled_ratio
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.reports.formulas.functions import ON_FORMULAS
from reserving_udfs.valuation.figures.methods.bornhuetter_ferguson import from_prior
from reserving_udfs.valuation.figures.methods.method import Method, method_name
from reserving_udfs.valuation.figures.position import Position
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.inputs.kinds import SIDES

NAME = "Cape Cod"


def _prior(projection: Projection, side: str) -> Block:
    def make() -> Block:
        today, priors = projection.today, projection.priors
        weights = decay_weight(projection.input("decay"), today.starts, today.starts.turned, ON_FORMULAS)
        claims = today.latest(side).turned * priors.claims_level.turned
        used_up = priors.premium.turned / today.to_ultimate(side).turned
        loss_ratio = pooled_ratio(claims, used_up, weights, ON_FORMULAS)
        formula = priors.exposure * at_own_level(loss_ratio, priors.on_level, priors.claims_level)
        note = f"From all {side} claims to date over the exposure that has developed, at one level and with decay."
        return projection.column(f"{side}_cape_cod", f"Cape Cod a priori on {side}", formula, note=note)

    return projection.once(f"{side}_cape_cod", make)


def _on(side: str) -> Method:
    def project(projection: Projection, at: Position) -> Expr:
        return from_prior(projection.a_priori(_prior(projection, side)), side, at)

    note = "Cape Cod: as BF, with an a priori ultimate from all origins' claims to date."
    return Method(
        method_name(side, NAME), (side, "exposure"), project, note, lambda projection: [_prior(projection, side)]
    )


METHODS = tuple(map(_on, SIDES))
