"""The second opinion: the ensemble's own estimate, with the actuary's exclusions and tails and no other judgement."""

from dataclasses import replace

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


def with_exposure(method: blend.Method, projection: Projection) -> blend.Method:
    """The ensemble takes the exposure even if some origins have none, as in a book that has stopped writing."""
    if method.model.name == "ensemble" and projection.segment.has("exposure"):
        exposure = projection.priors.exposure.values
        if (exposure >= 0).all() and exposure.any():
            return replace(method, data=(*method.data, "exposure"))
    return method


def second_opinion(projection: Projection) -> Fit | None:
    """None where the ensemble refuses the segment, or there is no need of it."""
    if NAME not in projection.fits:
        projection.fits[NAME] = None
        if projection.segment.has("paid") and projection.needs_fit(NAME):
            method = with_exposure(blend.read_method("ensemble"), projection)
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
