"""Notes on data that look harmless, and barely move a chain ladder, but move the ensemble's estimate or error far."""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Mask, ratio
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.ensemble.tiny import SMALL
from reserving_udfs.models.ensemble.views import Views

ODD_DATA = "odd_data"  # the code of the notes on amounts that may be wrong
MOST_WIDENING = 2.0  # of Mack's total error, by the link ratios from small amounts


def oddity_notes(views: Views) -> list[Note]:
    doubts = [*_small_amounts(views), *_tiny_exposures(views)]
    return [*(replace(note, code=ODD_DATA) for note in doubts), *_empty_origins(views)]


def _small_amounts(views: Views) -> list[Note]:
    """The correction is scaled by the error of the plain data, so an exclusion is no remedy where there is one."""
    sides = [pattern for pattern in (views.paid, views.reported) if pattern]
    if not any(_is_small(pattern).any() for pattern in sides):
        return []
    if views.exposure is not None and views.has_selections:
        views = views.plain
    without = replace(
        views, paid=_without_small(views.paid), reported=views.reported and _without_small(views.reported)
    )
    widening = float(ratio(views.error[-1], without.error[-1], 1.0))
    if not without.errors or widening <= MOST_WIDENING:
        return []
    is_small = np.any([_is_small(pattern) for pattern in (views.paid, views.reported) if pattern], axis=0)
    text = (
        f"Link ratios from small amounts make Mack's error {widening:,.1f} times as large, and the ensemble's error "
        "and any learned correction grow with it. A ratio from 0 has no such effect, so enter 0 for any that is trivial"
    )
    return views.paid.triangle.note_on(is_small, text)


def _is_small(pattern: Pattern) -> Mask:
    """For each link ratio, whether it starts from a small amount that is not zero."""
    amounts = pattern.triangle.cumulative
    has_ratio = ~np.isnan(amounts[:, :-1] + amounts[:, 1:])
    sizes = np.where(has_ratio, np.abs(amounts[:, :-1]), 0.0)
    return (sizes > 0) & (sizes < SMALL * ratio(sizes.sum(axis=0), has_ratio.sum(axis=0), 0.0))


def _without_small(pattern: Pattern) -> Pattern:
    return replace(pattern, weights=pattern.weights * ~_is_small(pattern))


def _empty_origins(views: Views) -> list[Note]:
    """The ages that only empty origins have reached are unknown, and real books go on developing there."""
    triangle = views.paid.triangle
    amounts = [pattern.triangle.cumulative for pattern in (views.paid, views.reported) if pattern]
    has_business = np.nan_to_num(amounts).any(axis=(0, 2))
    if views.exposure is not None:
        has_business |= views.exposure > 0
    text = (
        "is empty, so the estimate and its range allow for development at ages that the book has not reached. Leave "
        "it out if there will be none."
    )
    return triangle.note_on_origins((has_business.cumsum() == 0) & views.unseen.any(), text)


def _tiny_exposures(views: Views) -> list[Note]:
    if views.exposure is None:
        return []
    is_tiny = (views.exposure > 0) & (views.exposure_credits < 1) & views.is_open
    text = "has far more claims than its exposure suggests, so Cape Cod leans on the chain ladder. Check the exposure."
    return views.paid.triangle.note_on_origins(is_tiny, text)
