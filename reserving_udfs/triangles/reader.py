"""From a rectangle of cells to the fields of a Triangle."""

from typing import Any

import numpy as np

from reserving_udfs.core.cells import Cell, Cells, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.options import Options, choice

READING_OPTIONS = (
    choice("kind", ("cumulative", "incremental"), "Whether the amounts are cumulative or incremental.", default=None),
)


def read_triangle(cells: Cells, options: Options) -> dict[str, Any]:
    if len(cells) < 2 or len(cells[0]) < 2:
        raise ReservingError("A triangle needs at least two origins and two ages. Select the whole range.")
    origins: list[Any] = list(range(1, len(cells) + 1))
    ages: list[Any] = list(range(1, len(cells[0]) + 1))
    if not isinstance(cells[0][0], int | float):
        origins, ages = [_label(row[0]) for row in cells[1:]], [_label(cell) for cell in cells[0][1:]]
        cells = [row[1:] for row in cells[1:]]
    for origin, row in zip(origins, cells, strict=True):
        for age, cell in zip(ages, row, strict=True):
            if cell is not None and not isinstance(cell, int | float):
                where = f"Origin {label_text(origin)}, age {label_text(age)}"
                raise ReservingError(f"{where} holds {quoted(cell)}. Enter a number, or leave it blank.")
    values = np.array(cells, dtype=float)
    return {
        "cumulative": values.cumsum(axis=1) if options["kind"] == "incremental" else values,
        "origins": tuple(origins),
        "ages": tuple(ages),
        "origin_starts": np.arange(len(origins)),
        "age_ends": np.arange(1, len(ages) + 1),
    }


def _label(cell: Cell) -> Cell:
    return int(cell) if isinstance(cell, float) and cell.is_integer() else cell
