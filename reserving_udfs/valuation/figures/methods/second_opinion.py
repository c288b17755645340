"""The second opinion: the ensemble's own estimate, with the actuary's exclusions and tails and no other judgement."""

import numpy as np

from reserving_udfs.booking.blend import methods as blend
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.fit import Fit
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.reports.formulas.functions import BLANK, IF, is_blank
from reserving_udfs.valuation.figures.methods.method import Method
from reserving_udfs.valuation.figures.position import Position
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.fits.models import fit_model

NAME = "Second opinion"


def second_opinion(projection: Projection) -> Fit | None:
    """None where the ensemble refuses the segment, or there is no need of it."""
    if NAME not in projection.fits:
        projection.fits[NAME] = None
        if projection.segment.has("paid") and projection.needs_fit(NAME):
            method = blend.read_method("ensemble")
            try:
                projection.fits[NAME] = fit_model(projection, method, is_independent=True)[0]
            except ReservingError as error:
                projection.refusals.append(f"There is no second opinion. {error}")
    return projection.fits[NAME]


def whole_ultimates(projection: Projection) -> Block:
    def make() -> Block:
        if (ultimates := projection.saved_fit("fit_second_opinion")) is None:
            fit = second_opinion(projection)
            ultimates = (np.nan if fit is None else fit.ultimates) / projection.today.earned.values
        return projection.python("fit_second_opinion", "The second opinion, for whole periods", ultimates)

    return projection.once("fit_second_opinion", make)


def _project(projection: Projection, at: Position) -> Expr:
    whole = whole_ultimates(projection)
    return IF(is_blank(whole), BLANK, whole * at.earned)


METHOD = Method(
    NAME,
    ("paid",),
    _project,
    "Second opinion: the ensemble model, with your exclusions and tails but no other judgement.",
)
