"""Reading a long table of many complete squares."""

import gzip
import tempfile
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some, unknown
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Options, choice, text
from reserving_udfs.triangles.files import MOST_BYTES
from reserving_udfs.triangles.inputs import cells_of
from reserving_udfs.triangles.reader import LARGEST_AMOUNT

# The headings that are recognised, as `label_key` spells them.
HEADINGS = {
    "origin": ("origin", "accident year", "origin year", "underwriting year"),
    "age": ("age", "lag", "development", "development lag", "development year"),
    "paid": ("paid",),
    "reported": ("reported",),
    "exposure": ("exposure", "premium"),
}

SQUARES_OPTIONS = (
    text("amount", "paid", "The heading of the amounts to forecast."),
    text("keys", None, "The headings that tell squares apart. Every heading that is not recognised, if left out."),
    text("segment", None, "The key by which scores are split. The first of several keys, if left out."),
    text("where", None, "Keeps only the rows that match, such as panel=1. Separate several conditions with commas."),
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


def _read(value: Any, options: Options, earlier: Mapping[str, Any]) -> list[Square]:
    cells = _unpacked(value) if isinstance(value, Path) and value.suffix.lower() == ".gz" else cells_of(value)
    top = next((k for k, row in enumerate(cells) if set(map(label_key, row)) & set(HEADINGS["age"])), None)
    if top is None:
        raise ReservingError("The squares need a row for each cell, under headings such as company, origin, age, paid.")
    headings = [label_key(cell) for cell in cells[top]]
    columns = _columns(headings, options["amount"])
    if options["keys"]:
        keys = [_find(headings, name) for name in options["keys"].split(",")]
    else:
        recognised = {name for names in HEADINGS.values() for name in names}
        keys = [j for j, name in enumerate(headings) if name and name not in recognised and j != columns["amount"]]
    segment = _find(headings, options["segment"]) if options["segment"] else keys[0] if len(keys) > 1 else None
    if segment is not None and segment not in keys:
        raise ReservingError(f"The segment, {quoted(options['segment'])}, must be one of the keys.")
    conditions = [_condition(headings, part) for part in options["where"].split(",")] if options["where"] else []
    grouped: dict[tuple[str, ...], list[tuple[int, list[Cell]]]] = defaultdict(list)
    for number, row in enumerate(cells[top + 1 :], top + 2):
        if row.count(None) < len(row) and all(label_key(row[j]) == wanted for j, wanted in conditions):
            grouped[tuple(label_text(row[j]).strip() for j in keys)].append((number, row))
    if not grouped:
        raise ReservingError("No row is left to test. Check the table, and the option 'where'.")
    shown = [k for k, j in enumerate(keys) if j not in dict(conditions)] or range(len(keys))
    squares = [
        _square(
            " ".join(key[k] for k in shown) or "the square",
            "All" if segment is None else key[keys.index(segment)] or "(blank)",
            _numbers(rows, columns, headings),
            options["kind"],
        )
        for key, rows in grouped.items()
    ]
    if all(square.fault for square in squares):
        named = some((headings[j] for j in keys), 6, ", ") or "none"
        raise ReservingError(f"No square can be tested. {squares[0].fault} Check the option 'keys' (now: {named}).")
    return squares


def _unpacked(path: Path) -> Cells:
    try:
        with gzip.open(path) as file:
            data = file.read(MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ReservingError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from None
    if len(data) > MOST_BYTES:
        raise ReservingError(f"{path} is over the limit of {MOST_BYTES // 10**6} MB once unpacked. Split it.")
    with tempfile.TemporaryDirectory() as folder:
        (plain := Path(folder) / path.stem).write_bytes(data)
        return cells_of(plain)


def _find(headings: Sequence[str], name: str) -> int:
    if label_key(name) not in headings:
        raise unknown("heading", name, filter(None, headings))
    if headings.count(label_key(name)) > 1:
        raise ReservingError(f"Two columns are headed {quoted(name)}. Keep one.")
    return headings.index(label_key(name))


def _columns(headings: Sequence[str], amount: str) -> dict[str, int]:
    columns = {"amount": _find(headings, amount)}
    for role in ("origin", "age", "reported", "exposure"):
        found = [j for j, name in enumerate(headings) if name in HEADINGS[role] and j != columns["amount"]]
        if len(found) > 1 or (not found and role in ("origin", "age")):
            raise ReservingError(f"The squares need just one column headed {' or '.join(HEADINGS[role])}.")
        if found:
            columns[role] = found[0]
    return columns


def _condition(headings: Sequence[str], part: str) -> tuple[int, str]:
    name, equals, wanted = part.partition("=")
    if not equals:
        raise ReservingError(f"Option 'where' holds {quoted(part)}, with no '='. Write it as panel=1.")
    return _find(headings, name), label_key(wanted)


def _numbers(
    rows: Sequence[tuple[int, list[Cell]]], columns: Mapping[str, int], headings: Sequence[str]
) -> dict[str, Floats]:
    for number, row in rows:
        for role, j in columns.items():
            cell = row[j]
            is_number = isinstance(cell, int | float) and not isinstance(cell, bool) and abs(cell) < LARGEST_AMOUNT
            if not is_number and (cell is not None or role in ("origin", "age")):
                raise ReservingError(f"Row {number} holds {quoted(label_text(cell))} for {headings[j]}, not a number.")
    return {role: np.array([row[j] for _, row in rows], dtype=float) for role, j in columns.items()}


def _square(name: str, segment: str, values: Mapping[str, Floats], kind: str) -> Square:
    (origins, i), (ages, j) = (np.unique(values[role], return_inverse=True) for role in ("origin", "age"))
    if len(origins) * len(ages) > 4 * len(i) + 100:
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
