"""Reading a long table of many complete squares."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, is_number, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Options, choice
from reserving_udfs.reading.amounts import LARGEST_AMOUNT
from reserving_udfs.reading.axes import age_numbers
from reserving_udfs.reading.options import AMOUNT, SEGMENT_OPTIONS
from reserving_udfs.reading.periods import periods, spans
from reserving_udfs.reading.reading import read_long_table

SQUARES_OPTIONS = (
    AMOUNT,
    *SEGMENT_OPTIONS,
    choice("kind", ("cumulative", "incremental"), "Whether the amounts are cumulative or incremental."),
)


@dataclass(frozen=True, eq=False)
class Square:
    """Cumulative amounts, origins by ages, NaN where the table has none. `fault` says why it cannot be tested."""

    name: str
    segment: str
    origins: tuple[Any, ...]
    amounts: Floats
    reported: Floats | None
    exposure: Floats | None
    fault: str | None
    notes: tuple[str, ...] = ()  # on the reading of the whole table


def _read(value: Any, options: Options, earlier: Mapping[str, Any]) -> list[Square]:
    table = read_long_table(value, options)
    squares = [
        _square(part.name, part.group, _numbers(part.rows, table.columns, table.headings), options["kind"])
        for part in table.parts
    ]
    if all(square.fault for square in squares):
        named = some(table.keys, 6, ", ") or "none"
        raise ReservingError(f"No square can be tested. {squares[0].fault} Check the option 'keys' (now: {named}).")
    return [replace(square, notes=table.notes) for square in squares]


def _numbers(
    rows: Sequence[tuple[int, list[Cell]]], columns: Mapping[str, int], headings: Sequence[str]
) -> dict[str, Floats]:
    """Each role's column as numbers.

    An origin that is a period becomes the year in which it starts, with a fraction if need be. An age that is a
    valuation date becomes the months since its origin began.
    """
    cells = {role: [row[j] for _, row in rows] for role, j in columns.items()}
    origins, ages = (list(dict.fromkeys(cells[role])) for role in ("origin", "age"))
    starts = {label: start for label, (start, _) in zip(origins, spans(origins) or (), strict=False)}
    if starts and (valuations := periods(ages)):
        ends = dict(zip(ages, map(sum, valuations), strict=True))
        cells["age"] = [ends[age] - starts[origin] for origin, age in zip(cells["origin"], cells["age"], strict=True)]
    elif None not in (stated := age_numbers(ages)):
        cells["age"] = [*map(dict(zip(ages, stated, strict=True)).get, cells["age"])]
    if starts:
        cells["origin"] = [starts[origin] / 12 for origin in cells["origin"]]
    for role, j in columns.items():
        for (number, _), cell in zip(rows, cells[role], strict=True):
            is_allowed_blank = cell is None and role not in ("origin", "age")
            if not (is_allowed_blank or (is_number(cell) and abs(cell) < LARGEST_AMOUNT)):
                raise ReservingError(f"Row {number} holds {quoted(label_text(cell))} for {headings[j]}, not a number.")
    return {role: np.array(column, dtype=float) for role, column in cells.items()}


def _square(name: str, segment: str, values: Mapping[str, Floats], kind: str) -> Square:
    (origins, i), (ages, j) = (np.unique(values[role], return_inverse=True) for role in ("origin", "age"))
    if len(origins) * len(ages) > 4 * len(i) + 100:  # far more cells than rows: the grid might not fit in memory
        return Square(name, segment, (), np.empty((0, 0)), None, None, "Most of its cells have no row.")
    counts = np.zeros((len(origins), len(ages)), dtype=int)
    np.add.at(counts, (i, j), 1)

    def grid(role: str) -> Floats:
        placed = np.full(counts.shape, np.nan)
        placed[i, j] = values.get(role, np.nan)
        return placed.cumsum(axis=1) if kind == "incremental" and role != "exposure" else placed

    amounts, reported, exposure = grid("amount"), grid("reported"), grid("exposure")
    fault = None
    for cells, what in (
        (counts > 1, "has more than one row"),
        (np.isnan(amounts), "has no amount"),
        (~np.isnan(exposure) & (exposure != exposure[:, :1]), "has another exposure than the origin's first age"),
    ):
        if cells.any() and fault is None:
            row, column = np.argwhere(cells)[0]
            fault = f"Origin {label_text(float(origins[row]))}, age {label_text(float(ages[column]))} {what}."
    if not 2 <= len(ages) <= len(origins):
        fault = fault or f"It has {len(origins)} origins and {len(ages)} ages; it needs two ages, and as many origins."
    elif any(np.ptp(steps) > 1e-6 * steps[0] for steps in (np.diff(origins), np.diff(ages))):
        fault = fault or "Its origins or its ages are not evenly spaced."
    labels = tuple(int(origin) if origin.is_integer() else origin for origin in origins.tolist())
    present = [None if np.isnan(part).all() else part for part in (reported, exposure[:, 0])]
    return Square(name, segment, labels, amounts, present[0], present[1], fault)


SQUARES = Input(
    "squares",
    "A table with a row for each cell of each square. Its headings are origin, age, paid, any of reported and "
    "premium, and keys such as line and company.",
    _read,
    required=True,
)
