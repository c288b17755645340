"""Reading a series of estimates, and their covariance, from cells."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, Cells, Spelt, is_number, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Options
from reserving_udfs.reading.amounts import LARGEST_AMOUNT
from reserving_udfs.reading.files import cells_of
from reserving_udfs.reading.headings import role, says
from reserving_udfs.reading.number_text import is_missing
from reserving_udfs.reading.periods import match_labels
from reserving_udfs.reading.tables import Block, find_table, single_line, transposed

FEWEST, MOST = 3, 1000  # with two, a labelled column could not be told from a matrix


@dataclass(frozen=True)
class Estimates:
    values: Floats
    labels: list[Cell] | None
    heading: str


def _read_estimates(value: Any, options: Options, earlier: Mapping[str, Any]) -> Estimates:
    found = _series(cells_of(value), "Give the estimates as one row or column of numbers, with or without labels.")
    if not FEWEST <= len(found.values) <= MOST:
        raise ReservingError(f"The filter takes from {FEWEST} to {MOST:,} estimates, not {len(found.values):,}.")
    return found


def _read_covariance(value: Any, options: Options, earlier: Mapping[str, Any]) -> Floats:
    cells, estimates = cells_of(value) or [[None]], earlier["estimates"]
    if single_line(cells) is None and any(isinstance(cell, str) for row in cells for cell in row):
        cells = find_table(cells, _is_long_enough, "table").cells
    count, shape = len(estimates.values), (len(cells), len(cells[0]))
    if shape == (count, count):
        return _numbers(cells)
    if shape == (count + 1, count + 1) and (cells[0][0] is None or isinstance(cells[0][0], str)):
        _check_labels(cells[0][1:], estimates.labels or [row[0] for row in cells[1:]])
        _check_labels([row[0] for row in cells[1:]], cells[0][1:])
        return _numbers([row[1:] for row in cells[1:]])
    remedy = f"give a {count} by {count} matrix with no blanks, or {count} variances in a row or column."
    variances = _series(cells, remedy)
    if len(variances.values) != count:
        raise ReservingError(remedy)
    if says(variances.heading, "deviation"):
        raise ReservingError(f"the heading is {quoted(variances.heading)}, but variances are needed. Give the squares.")
    if variances.labels and estimates.labels:
        _check_labels(variances.labels, estimates.labels)
    return np.diag(variances.values)


def _series(cells: Cells, remedy: str) -> Estimates:
    if (line := single_line(cells)) is not None:
        heading, values, labels = line[0], line[1], None
    else:
        rows = find_table(cells, _is_long_enough, "table").cells
        rows = transposed(rows) if len(rows[0]) > max(len(rows) - 1, 2) else rows
        columns = [column for column in transposed(rows) if role(column[0]) != "remark"]
        if len(columns) > 2:
            raise ReservingError(remedy)
        if role(columns[-1][0]) in ("period", "origin", "valuation") and not role(columns[0][0]):
            columns.reverse()
        headed = isinstance(columns[-1][0], str) and not is_missing(columns[-1][0])
        first = 1 if headed else 0
        heading, values, labels = columns[-1][0] if headed else "", columns[-1][first:], None
        if len(columns) > 1:
            labels = [cell.text if isinstance(cell, Spelt) else cell for cell in columns[0][first:]]
    for label in labels or ():
        if role(label) == "total":
            raise ReservingError(f"The row {quoted(label)} is not an estimate. Leave it out.")
    return Estimates(
        np.array([_number(cell, f"Value {k}") for k, cell in enumerate(values, 1)]), labels, label_text(heading)
    )


def _is_long_enough(block: Block) -> bool:
    return sum(is_number(cell) for row in block.cells for cell in row) >= FEWEST


def _numbers(cells: Cells) -> Floats:
    return np.array([[_number(c, f"row {i}, column {j}") for j, c in enumerate(r, 1)] for i, r in enumerate(cells, 1)])


def _number(cell: Cell, where: str) -> float:
    if not is_number(cell) or not abs(cell) < LARGEST_AMOUNT:
        raise ReservingError(f"{where} is {'blank' if cell is None else quoted(label_text(cell))}. Enter a number.")
    return float(cell)


def _check_labels(labels: Sequence[Cell], expected: Sequence[Cell]) -> None:
    for k, (label, wanted, place) in enumerate(zip(labels, expected, match_labels(labels, expected), strict=True)):
        if place != k and label != wanted:
            raise ReservingError(
                f"the label {quoted(label_text(label))} stands where {quoted(label_text(wanted))} should be."
            )


ESTIMATES = Input(
    "estimates",
    "Evenly spaced estimates in time order: a row or column, with or without labels.",
    _read_estimates,
    required=True,
)
COVARIANCE = Input(
    "covariance",
    "The covariance matrix of their errors or, if those are independent, a row or column of variances.",
    _read_covariance,
    required=True,
)
