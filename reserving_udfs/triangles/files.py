"""Cells from a CSV or .xlsx file."""

import csv
from pathlib import Path

from reserving_udfs.core.cells import Cell, Cells, as_cells
from reserving_udfs.core.errors import ReservingError


def read_cells(path: Path) -> Cells:
    try:
        if path.suffix.lower() in (".xlsx", ".xlsm"):
            import openpyxl

            return as_cells(list(openpyxl.load_workbook(path, data_only=True).worksheets[0].values))
        with path.open(encoding="utf-8-sig", newline="") as file:
            return as_cells([[_typed(text) for text in row] for row in csv.reader(file)])
    except (OSError, UnicodeError) as error:
        raise ReservingError(f"Cannot read {path}: {error}.") from None


def _typed(text: str) -> Cell:
    try:
        return float(text)
    except ValueError:
        return text
