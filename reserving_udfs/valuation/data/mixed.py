"""A segment whose rows are in several currencies: its triangles in each, lined up."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.triangles.triangle import Triangle
from reserving_udfs.valuation.data.frame import Frame, positions_in, taken
from reserving_udfs.valuation.data.segments import Amounts

Triangles = dict[str, Triangle]


def on_one_frame(parts: Mapping[str, Triangles]) -> dict[str, Triangles]:
    """The triangles of each currency, all with the same origins and ages. One has zeros where it has no origin."""
    mains = {currency: next(iter(triangles.values())) for currency, triangles in parts.items()}
    frames = {currency: Frame.of(main) for currency, main in mains.items()}
    end, (first, *_) = max(frame.end for frame in frames.values()), parts
    for currency, frame in frames.items():
        if mains[currency].start is None or frame.length != frames[first].length:
            raise ReservingError(f"Its {currency} origins must be dated, and as long as those in its other currencies.")
        if frame.end != end:
            raise ReservingError(
                f"Its latest amounts in {currency} are {end - frame.end} months older than its others."
            )
        is_exposure_alike = (mains[currency].exposure is None) == (mains[first].exposure is None)
        if parts[currency].keys() != parts[first].keys() or not is_exposure_alike:
            raise ReservingError(
                f"It has other columns filled for {currency} than for {first}. Fill them, with zeros if need be."
            )
    labels = {
        start: label
        for frame in frames.values()
        for start, label in zip(frame.starts.tolist(), frame.origins, strict=True)
    }
    starts = np.array(sorted(labels))
    ages = np.unique(np.concatenate([frame.ages for frame in frames.values()]))
    latest = np.searchsorted(ages, end - starts, side="right") - 1
    common = Frame(tuple(labels[start] for start in starts.tolist()), starts, ages, frames[first].length, latest)
    return {
        currency: {name: _on_frame(triangle, frames[currency], common) for name, triangle in triangles.items()}
        for currency, triangles in parts.items()
    }


def _on_frame(triangle: Triangle, own: Frame, common: Frame) -> Triangle:
    rows = positions_in(own.starts, common.starts)
    amounts = Amounts(own.starts, own.ages, triangle.cumulative).at(common.starts, common.ages)
    amounts = np.where((rows < 0)[:, None] & common.past, 0.0, amounts)
    if np.isnan(common.diagonal(amounts)).any():
        raise ReservingError("Its currencies do not have the same ages. Give each of them every age.")
    exposure = None if triangle.exposure is None else taken(triangle.exposure, rows)
    return replace(common.triangle(amounts, is_dated=True), exposure=exposure)
