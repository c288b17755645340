"""The kinds of argument that functions declare: triangles, and ranges that line up with one."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, Cells, as_cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Options
from reserving_udfs.triangles.files import read_cells
from reserving_udfs.triangles.reader import READING_OPTIONS
from reserving_udfs.triangles.triangle import Triangle


def cells_input(name: str, help: str, required: bool = False) -> Input:
    """Cells as they are, for a function that reads them itself."""
    return Input(name, help, lambda value, options, earlier: cells_of(value), required)


def triangle_input(name: str, help: str, required: bool = False, same_shape: bool = False) -> Input:
    """A Triangle, read with the call's reading options. With `same_shape`, it has the origins and ages of the first."""

    def read(value: Any, options: Options, earlier: Mapping[str, Any]) -> Triangle:
        if not isinstance(value, Triangle):
            reading = {option.name: options[option.name] for option in READING_OPTIONS if option.name in options.given}
            value = Triangle.from_cells(cells_of(value), **reading)
        if same_shape and value.shape != earlier["triangle"].shape:
            raise ReservingError(
                f"it has {value.shape} origins and ages; the triangle has {earlier['triangle'].shape}."
            )
        return value

    return Input(name, help, read, required)


def origin_input(name: str, help: str, required: bool = False) -> Input:
    """A finite number for each origin, from a row or column, with or without the origins' labels."""
    return _aligned(name, help, required, _by_origin)


def link_input(name: str, help: str, required: bool = False) -> Input:
    """A number for each age, standing for the step from it to the next; the last is the tail. NaN where blank."""
    return _aligned(name, help, required, _by_link)


def grid_input(name: str, help: str, required: bool = False) -> Input:
    """A number for each cell of the triangle, NaN where blank. It may stop short at the right and the bottom."""
    return _aligned(name, help, required, _by_cell)


def cells_of(value: Any) -> Cells:
    return read_cells(value) if isinstance(value, Path) else as_cells(value)


def _aligned(name: str, help: str, required: bool, align: Callable[[Cells, Triangle], Floats]) -> Input:
    return Input(name, help, lambda value, options, earlier: align(cells_of(value), earlier["triangle"]), required)


def _by_origin(cells: Cells, triangle: Triangle) -> Floats:
    n = triangle.shape[0]
    rows = cells if len(cells) >= n else [list(column) for column in zip(*cells, strict=True)]
    if rows and isinstance(rows[0][-1], str):
        rows = rows[1:]
    if len(rows) != n:
        raise ReservingError(f"there are {len(rows)} values for {n} origins. Give one for each origin.")
    if len(rows[0]) == 2 and {label_key(row[0]) for row in rows} == set(map(label_key, triangle.origins)):
        by_label = {label_key(row[0]): row for row in rows}
        rows = [by_label[label_key(origin)] for origin in triangle.origins]
    values = _numbers([[row[-1]] for row in rows])[:, 0]
    if np.isnan(values).any():
        raise ReservingError(f"origin {triangle.name_origins(np.isnan(values))} has no value.")
    return values


def _by_link(cells: Cells, triangle: Triangle) -> Floats:
    return _padded(_numbers(cells).reshape(1, -1), (1, triangle.shape[1]))[0]


def _by_cell(cells: Cells, triangle: Triangle) -> Floats:
    if isinstance(cells[0][0], str):
        cells = [row[1:] for row in cells[1:]]
    return _padded(_numbers(cells), triangle.shape)


def _numbers(cells: list[list[Cell]]) -> Floats:
    for i, row in enumerate(cells):
        for j, cell in enumerate(row):
            if cell is not None and not isinstance(cell, int | float):
                raise ReservingError(f"row {i + 1}, column {j + 1} holds {quoted(label_text(cell))}, not a number.")
    return np.array(cells, dtype=float)


def _padded(values: Floats, shape: tuple[int, int]) -> Floats:
    if values.shape[0] > shape[0] or values.shape[1] > shape[1]:
        raise ReservingError(f"the range is {values.shape}, larger than the triangle's {shape}.")
    padded = np.full(shape, np.nan)
    padded[: values.shape[0], : values.shape[1]] = values
    return padded


TRIANGLE = triangle_input("triangle", "The triangle, with its origin and age labels or as bare numbers.", required=True)
EXPOSURE = origin_input("exposure", "Premium or another measure of exposure for each origin.")
REPORTED = triangle_input("reported", "The reported (paid plus case reserves) triangle.", same_shape=True)
