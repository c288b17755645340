"""The grid of a blend: a column for each method, a row for each origin, and typed ultimates."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.reading.headings import role
from reserving_udfs.reading.ranges import names, number, origin_rows
from reserving_udfs.triangles.triangle import Triangle

TYPED = "ultimate"


@dataclass(frozen=True, eq=False)
class BlendGrid:
    """`shares` is origins by methods. A row adds up to 1, or to 0 where `typed` holds an ultimate and not NaN."""

    headings: tuple[str, ...]
    shares: Floats
    typed: Floats

    @property
    def is_typed(self) -> Mask:
        return ~np.isnan(self.typed)


def read_grid(cells: Cells, triangle: Triangle) -> BlendGrid:
    labelled = origin_rows(cells, triangle.origins, [])
    if labelled is None:
        raise ReservingError("give a row of method names, then a row for each origin that starts with its label.")
    headings, found, others = labelled
    kept = [j for j, heading in enumerate(headings) if role(heading) not in ("total", "remark")]
    headings = [headings[j] for j in kept]
    for position, heading in enumerate(headings, 2):
        if not isinstance(heading, str):
            raise ReservingError(f"column {position} is headed {quoted(label_text(heading))}. Name a method there.")
    keys = [label_key(heading) for heading in headings]
    for key in keys:
        if keys.count(key) > 1:
            raise ReservingError(f"two columns are headed {quoted(key)}. Keep one.")
    if missing := [origin for origin, rows in zip(triangle.origins, found, strict=True) if not rows]:
        raise ReservingError(f"there is no row labelled {names(missing)}. Give one for each origin.")
    count = sum(map(len, found)) + sum(role(label) != "total" for label in others)
    if count != len(found):
        raise ReservingError(f"there are {count} rows for {len(found)} origins. Give each once.")
    values = np.array(
        [
            [
                number(row[j], f"origin {label_text(origin)}, column {quoted(heading)}")
                for j, heading in zip(kept, headings, strict=True)
            ]
            for origin, [row] in zip(triangle.origins, found, strict=True)
        ]
    )
    methods = [j for j, key in enumerate(keys) if key != TYPED]
    typed = values[:, keys.index(TYPED)] if TYPED in keys else np.full(len(values), np.nan)
    return checked(
        BlendGrid(tuple(str(headings[j]) for j in methods), np.nan_to_num(values[:, methods]), typed), triangle
    )


def checked(grid: BlendGrid, triangle: Triangle) -> BlendGrid:
    """The grid with no weight left where an ultimate is typed. Weights are never rescaled to add up."""
    if (negative := grid.shares.min(axis=1, initial=0) < 0).any():
        raise ReservingError(f"Origin {triangle.name_origins(negative)} has a negative weight. Use 0 to 100%.")
    sums = grid.shares.sum(axis=1)
    if (wrong := (np.abs(sums - 1) > 1e-9) & ~grid.is_typed).any():
        raise ReservingError(
            f"The methods' weights must add up to 100%, and do not for origin {triangle.name_origins(wrong)}: "
            f"the first has {100 * sums[wrong][0]:.10g}%."
        )
    return BlendGrid(grid.headings, grid.shares * ~grid.is_typed[:, None], grid.typed)
