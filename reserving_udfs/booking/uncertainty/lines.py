"""Reading lines of business, as moments or as draws, and the matrix of their correlations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, Cells, is_number, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.core.options import Options
from reserving_udfs.reading.amounts import LARGEST_AMOUNT
from reserving_udfs.reading.files import cells_of
from reserving_udfs.reading.headings import role, words
from reserving_udfs.reading.notes import left_out
from reserving_udfs.reading.number_text import with_numbers
from reserving_udfs.reading.tables import Block, find_table

FEWEST_DRAWS = 100
MOST_LINES = 200
ROUNDING = 1e-9
TOTAL_ROUNDING = 1e-4  # as in a table that was typed from print

_MEANS = ("reserve", "discounted", "best estimate", "mean", "reserves")
_ERRORS = ("se", "standard error", "s e", "std error", "sd", "standard deviation", "cv")
_FORMS = f"give the columns line, reserve and se, or a column of at least {FEWEST_DRAWS} draws for each line."


@dataclass(frozen=True, eq=False)
class Lines:
    """`draws` is draws by lines, if the lines were given that way."""

    names: tuple[str, ...]
    means: Floats
    errors: Floats
    draws: Floats | None
    notes: tuple[Note, ...] = ()


def read_lines(value: Any, options: Options, earlier: Mapping[str, Any]) -> Lines:
    notes: list[str] = []
    cells = find_table(cells_of(value), _holds_lines, "table", notes).cells
    if len(cells) < 2:
        raise ReservingError(f"For the lines, {_FORMS}")
    headings = [words(cell) for cell in cells[0]]
    labelled = isinstance(cells[1][0], str) or len(cells) < FEWEST_DRAWS or {"se", "cv"} & set(headings)
    lines = _moments(cells, headings, notes) if labelled else _draws(cells)
    names = lines.names if options["names"] is None else tuple(name.strip() for name in options["names"].split(","))
    if len(names) != len(lines.names):
        raise ReservingError(f"There are {len(names)} names for {len(lines.names)} lines. Give one for each.")
    keys = [label_key(name) for name in names]
    for name, key in zip(names, keys, strict=True):
        if key in ("", "total") or keys.count(key) > 1:
            raise ReservingError(f"{quoted(name)} cannot name a line. Give each its own name, and leave out totals.")
    if not 2 <= len(names) <= MOST_LINES:
        raise ReservingError(f"Give from 2 to {MOST_LINES} lines, not {len(names)}.")
    return Lines(names, lines.means, lines.errors, lines.draws, tuple(map(Note, notes)))


def _holds_lines(block: Block) -> bool:
    return len(block.rows) >= FEWEST_DRAWS or not set(map(words, block.cells[0])).isdisjoint(_ERRORS)


def _moments(cells: Cells, headings: list[str], notes: list[str]) -> Lines:
    headed = all(isinstance(cell, str) for cell in cells[0][1:] if cell is not None)
    if not headed:
        if len(headings) != 3 or not isinstance(cells[0][0], str):
            raise ReservingError(f"For the lines, {_FORMS}")
        cells, headings = [[None] * 3, *cells], ["line", "reserve", "se"]
    texts = [j for j, cell in enumerate(cells[1]) if isinstance(cell, str) and headings[j] not in _MEANS + _ERRORS]
    label = next((j for j in texts if role(cells[0][j]) == "segment"), texts[0] if texts else 0)
    offered = {heading: j for j, heading in reversed(list(enumerate(headings))) if j != label}
    mean, spread = (next((name for name in known if name in offered), None) for known in (_MEANS, _ERRORS))
    if mean is None or spread is None:
        raise ReservingError(f"For the lines, {_FORMS}")
    if _ends_in_total(cells, label, offered[mean]):
        notes.append("The last row is the total of the lines, and is left out.")
        cells = cells[:-1]
    names = tuple(label_text(row[label]) for row in cells[1:])
    means, errors = (
        np.array(
            [_amount(row[offered[column]], f"The {column} of {quoted(label_text(row[label]))}") for row in cells[1:]]
        )
        for column in (mean, spread)
    )
    if (errors < 0).any():
        raise ReservingError(f"The {spread} of {quoted(names[np.argmax(errors < 0)])} is negative. Mend it.")
    if sum(name in offered for name in _MEANS) > 1:
        notes.append(f"The column '{mean}' is taken as each line's reserve.")
    notes += left_out("column", [cells[0][j] for name, j in offered.items() if name not in _MEANS + _ERRORS][::-1])
    return Lines(names, means, errors * np.abs(means) if spread == "cv" else errors, None)


def _ends_in_total(cells: Cells, label: int, mean: int) -> bool:
    """Whether the last row is named as a total and its reserve is the sum of the others, as in our own tables."""
    reserves = [float(cell) for row in cells[1:] if is_number(cell := row[mean])]
    if label_key(cells[-1][label]) != "total" or len(reserves) != len(cells) - 1:
        return False
    return math.isclose(reserves[-1], math.fsum(reserves[:-1]), rel_tol=TOTAL_ROUNDING)


def _draws(cells: Cells) -> Lines:
    headed = any(isinstance(cell, str) for cell in cells[0])
    names = tuple(map(label_text, cells[0]))
    if not headed or len(set(names)) == 1:
        names = tuple(f"Line {k}" for k in range(1, len(names) + 1))
    rows = cells[1:] if headed else cells
    for i, row in enumerate(rows, 1):
        for name, cell in zip(names, row, strict=True):
            if type(cell) is not float or not abs(cell) < LARGEST_AMOUNT:
                _amount(cell, f"Draw {i} of {quoted(name)}", " Every line needs the same number of draws.")
    draws = np.array(rows, dtype=float)
    for name, steps in zip(names, np.diff(draws, axis=0).T, strict=True):
        if (steps == 1).all():
            raise ReservingError(f"The column {quoted(name)} counts the draws, and is not a line. Leave it out.")
    return Lines(names, draws.mean(axis=0), draws.std(axis=0, ddof=1), draws)


def _amount(cell: Cell, what: str, advice: str = "") -> float:
    if not (is_number(cell) and abs(cell) < LARGEST_AMOUNT):
        raise ReservingError(f"{what} is {'blank' if cell is None else quoted(cell)}, not a number.{advice}")
    return float(cell)


def read_correlation(value: Any, options: Options, earlier: Mapping[str, Any]) -> Floats:
    """A matrix with or without the lines' names. Either half may be blank."""
    names, cells = earlier["lines"].names, with_numbers(cells_of(value))
    n = len(names)
    if any(isinstance(cell, str) for row in cells for cell in row):
        cells = find_table(cells, lambda block: len(block.columns) >= n and len(block.rows) >= n, "matrix").cells
    if cells and (any(isinstance(cell, str) for cell in cells[0]) or (cells[0][0] is None and len(cells) == n + 1)):
        rows = _positions([row[0] for row in cells[1:]], names, "row")
        columns = _positions(cells[0][1:], names, "column")
        cells = [[cells[i][j] for j in columns] for i in rows]
    if len(cells) != n or len(cells[0]) != n:
        raise ReservingError(f"it must have {n} rows and {n} columns, one for each line, with 1 on the diagonal.")
    matrix = np.eye(n)
    for i, j in zip(*np.triu_indices(n), strict=True):
        what = f"the correlation of {quoted(names[i])} with {quoted(names[j])}"
        filled = [cell for cell in (cells[i][j], cells[j][i]) if cell is not None]
        given = [_amount(cell, what) for cell in filled] if filled else [_amount(None, what)]  # a blank is refused
        if abs(given[0] - given[-1]) > ROUNDING:
            raise ReservingError(f"it is not symmetric: {what} is both {given[0]:.10g} and {given[-1]:.10g}.")
        if abs(given[0]) > 1 + ROUNDING or (i == j and abs(given[0] - 1) > ROUNDING):
            raise ReservingError(f"{what} is {given[0]:.10g}. It must be {'1' if i == j else 'from -1 to 1'}.")
        matrix[i, j] = matrix[j, i] = np.clip(given[0], -1, 1)
    return checked_matrix(matrix, names)


def checked_matrix(matrix: Floats, names: tuple[str, ...]) -> Floats:
    """Refuses a matrix that is not positive semi-definite, naming lines that cannot all be so related."""

    def least(kept: list[int]) -> float:
        return float(np.linalg.eigvalsh(matrix[np.ix_(kept, kept)])[0])

    kept = list(range(len(names)))
    if least(kept) >= -ROUNDING:
        return matrix
    for line in range(len(names)):
        if least(others := [k for k in kept if k != line]) < -ROUNDING:
            kept = others
    raise ReservingError(
        f"the matrix is not positive semi-definite (eigenvalue {least(kept):.3g}): the correlations among "
        f"{some((names[k] for k in kept), 5, ', ')} cannot all hold at once. Bring them closer to zero."
    )


def _positions(labels: list[Cell], names: tuple[str, ...], what: str) -> list[int]:
    keys = [label_key(label) for label in labels]
    for name in names:
        if keys.count(label_key(name)) != 1:
            raise ReservingError(f"it needs one {what} labelled {quoted(name)}, and has {keys.count(label_key(name))}.")
    if len(keys) != len(names):
        raise ReservingError(f"it has {len(keys)} labelled {what}s for {len(names)} lines.")
    return [keys.index(label_key(name)) + 1 for name in names]
