"""Which link ratios count. In order: the weights grid, `exclude`, `latest`, then `drop_high` and `drop_low`."""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.options import Options, integer, text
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
    pairs, notes = known_pairs(triangle), []
    used = pairs.astype(float)
    if weights is not None:
        if (weights < 0).any():
            raise ReservingError(f"The weight at {triangle.name_cells(weights < 0)} is negative. Use 0 to exclude.")
        used *= np.nan_to_num(weights[:, :-1], nan=1.0)
    for item in filter(str.strip, (options["exclude"] or "").split(",")):
        named = _named(triangle, label_key(item)) & pairs
        if not named.any():
            forms = "Write 'ORIGIN at AGE', 'origin ORIGIN' or 'diagonal 1'"
            raise ReservingError(f"The exclusion {quoted(item)} matches no link ratio. {forms}.")
        used[named] = 0
    if options["latest"]:
        used[(used > 0)[::-1].cumsum(axis=0)[::-1] > options["latest"]] = 0
    if options["drop_high"] or options["drop_low"]:
        notes += _drop_extremes(link_ratios(triangle), used, options["drop_high"], options["drop_low"])
    return used, [*triangle.note_on(pairs & (used == 0), "Link ratios excluded"), *notes]


def _named(triangle: Triangle, item: str) -> Mask:
    origins = np.array([label_key(origin) for origin in triangle.origins])[:, None]
    word, _, rest = item.partition(" ")
    if word == "diagonal" and rest.isdecimal() and 0 < len(rest) < 5:
        calendar = triangle.calendar()[:, 1:]
        newest_first = np.unique(calendar[known_pairs(triangle)])[::-1]
        return np.isin(calendar, newest_first[int(rest) - 1 : int(rest)] if int(rest) else [])
    if word == "origin" and " at " not in rest:
        return np.asarray(origins == rest)
    origin, _, age = item.removeprefix("origin ").rpartition(" at ")
    return np.asarray((origins == origin) & (np.array([label_key(a) for a in triangle.ages[:-1]]) == age))


def _drop_extremes(ratios: Floats, used: Floats, high: int, low: int) -> list[Note]:
    """Exactly that many go, even among ties. An age with too few ratios keeps them all."""
    spared = 0
    for j in range(used.shape[1]):
        rows = np.flatnonzero((used[:, j] > 0) & ~np.isnan(ratios[:, j]))
        rows = rows[np.argsort(ratios[rows, j], kind="stable")]
        if len(rows) > high + low:
            used[[*rows[:low], *rows[len(rows) - high :]], j] = 0
        else:
            spared += 1
    return [Note(f"No extreme ratio was dropped at {spared} of the ages, as none would be left.")] if spared else []
