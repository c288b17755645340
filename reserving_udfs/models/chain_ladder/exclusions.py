"""Which link ratios count. In order: the weights grid, `exclude`, `latest`, then `drop_high` and `drop_low`."""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, integer, text
from reserving_udfs.triangles.naming import named_cells
from reserving_udfs.triangles.triangle import Triangle

EXCLUSION_OPTIONS = (
    text("exclude", None, "Link ratios to leave out, such as: 2013 at 24, origin 2015, diagonal 1 (the latest)."),
    integer("latest", None, "Use only this many of the latest ratios at each age.", low=1, high=1000),
    integer("drop_high", 0, "Drop this many of the highest ratios at each age.", high=1000),
    integer("drop_low", 0, "Drop this many of the lowest ratios at each age.", high=1000),
)


def link_ratios(triangle: Triangle) -> Floats:
    return ratio(triangle.cumulative[:, 1:], triangle.cumulative[:, :-1])


def known_pairs(triangle: Triangle) -> Mask:
    return triangle.known[:, :-1] & triangle.known[:, 1:]


def link_weights(triangle: Triangle, options: Options, weights: Floats | None) -> tuple[Floats, list[Note]]:
    """The weight of each link ratio, origins by steps: 0 where it is unknown or left out."""
    used, notes = keep_latest(stated_weights(triangle, options, weights), options["latest"]), []
    if options["drop_high"] or options["drop_low"]:
        ratios = np.where(used > 0, link_ratios(triangle), np.nan)
        dropped = extremes(ratios, options["drop_high"], options["drop_low"])
        used[dropped] = 0
        if spared := int((~dropped.any(axis=0)).sum()):
            notes.append(Note(f"No extreme ratio was dropped at {spared} of the ages, as none would be left."))
    return used, [*triangle.note_on(known_pairs(triangle) & (used == 0), "Link ratios excluded"), *notes]


def stated_weights(triangle: Triangle, options: Options, weights: Floats | None) -> Floats:
    """The weights after the grid and `exclude` alone."""
    pairs = known_pairs(triangle)
    used = pairs.astype(float)
    if weights is not None:
        _check_grid(triangle, weights)
        used *= np.nan_to_num(weights[:, :-1], nan=1.0)
    if options["exclude"]:
        used[named_cells(triangle, options["exclude"], pairs, "link ratio")] = 0
    return used


def keep_latest(used: Floats, count: int | None) -> Floats:
    """The weights, with 0 for all but the latest `count` in use at each age."""
    return np.where((used > 0)[::-1].cumsum(axis=0)[::-1] > count, 0.0, used) if count else used


def extremes(ratios: Floats, high: int, low: int) -> Mask:
    """The `high` highest and the `low` lowest ratios of each column, passing over NaN.

    Exactly so many are marked, even among ties. A column that would have no ratio left has none marked.
    """
    rank = np.argsort(np.argsort(ratios, axis=0, kind="stable"), axis=0)
    count = (~np.isnan(ratios)).sum(axis=0)
    return np.asarray(((rank < low) | (rank >= count - high)) & (rank < count) & (count > high + low))


def _check_grid(triangle: Triangle, weights: Floats) -> None:
    """Refuse a weight of 0 in a cell from which no link ratio starts, as it was probably meant for its neighbour.

    Such zeros are allowed where they only pad a full grid, or carry on a whole row or column of zeros.
    """
    pairs, zeros = np.pad(known_pairs(triangle), ((0, 0), (0, 1))), weights == 0
    if not np.isnan(weights[pairs]).any() and not np.nan_to_num(weights[~pairs]).any():
        return
    kept = pairs & ~zeros
    whole = [pairs.any(axis, keepdims=True) & ~kept.any(axis, keepdims=True) for axis in (0, 1)]
    stray = zeros & ~pairs & ~whole[0] & ~whole[1]
    if stray.any():
        raise ReservingError(
            f"The weight of 0 at {triangle.name_cells(stray)} matches no link ratio. "
            "Put it in the cell of the ratio's earlier age."
        )
