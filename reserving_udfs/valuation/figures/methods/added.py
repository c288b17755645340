"""Any model of the catalogue as one more method: the user names it, and Update fits it."""

import numpy as np

from reserving_udfs.booking.blend.methods import read_method
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.reports.formulas.functions import BLANK, IF, is_blank
from reserving_udfs.valuation.figures.methods.method import Method
from reserving_udfs.valuation.figures.position import Position
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.fits.models import fit_model, notes_on


def slot_name(k: int) -> str:
    return f"Added {k + 1}"


def model_names(projection: Projection) -> list[str]:
    """What is typed in each slot, or ""."""
    return [label_text(cell).strip() for cell in projection.segment["added"]]


def fitted(projection: Projection) -> Block:
    """Each added model's ultimates, divided by the earned shares. One that is not named, or is refused, is blank."""

    def make() -> Block:
        saved = projection.saved_fit("fit_added")
        ultimates = _whole_ultimates(projection) if saved is None else saved
        title, slots = "The added methods, for whole periods", projection.segment.axes["slot"]
        return projection.block("fit_added", title, projection.frame.origin_axis, slots).holding(ultimates, "python")

    return projection.once("fit_added", make)


def _whole_ultimates(projection: Projection) -> Floats:
    names = model_names(projection)
    ultimates = np.full((projection.frame.shape[0], len(names)), np.nan)
    for k, name in enumerate(names):
        if name and projection.needs_fit(slot_name(k)):
            ultimates[:, k] = _ultimates(projection, name) / projection.today.earned.values
    return ultimates


def _ultimates(projection: Projection, name: str) -> Floats:
    try:
        fit, notes = fit_model(projection, read_method(name))
        projection.notes += [f"{name}: {text}" for text in notes_on(fit, notes)]
        return fit.ultimates
    except ReservingError as error:
        projection.refusals.append(f"{name} gives no figure: {error}")
        return np.full(projection.frame.shape[0], np.nan)


def in_slot(k: int) -> Method:
    def project(projection: Projection, at: Position) -> Expr:
        whole = fitted(projection)[:, k]
        return IF(is_blank(whole), BLANK, whole * at.earned)

    return Method(slot_name(k), (), project, "")
