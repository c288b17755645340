"""A triangle at a coarser grain, at an earlier date, or in constant money; and its latest diagonal."""

from typing import Any

import numpy as np

from reserving_udfs.core.answer import Answer, Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cells, is_number, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.option_notes import doubt_notes
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import TOTAL, Column, Table, grid_table, with_total
from reserving_udfs.reading.dates import month_end
from reserving_udfs.reading.periods import periods as read_periods
from reserving_udfs.triangles.grains import Grain
from reserving_udfs.triangles.triangle import Triangle


def as_answer(triangle: Triangle, values: Floats, *notes: Note) -> Answer:
    table = grid_table(triangle.origins, triangle.ages, values)
    return Answer({"triangle": lambda: table}, [*triangle.notes, *notes])


def regrain(options: Options, triangle: Triangle) -> Answer:
    grain, first, unit = Grain.of(options), triangle.first_month, triangle.period_months
    old_starts, old_ages = first + unit * triangle.origin_starts, unit * triangle.age_ends
    length, valuation = triangle.origin_months, first + unit * triangle.valuation - 1
    if (grain.start(old_starts) != grain.start(old_starts + length - 1)).any():
        raise ReservingError(f"Origins of {length} months do not fit into these periods. Change grain or year_end.")
    if grain.age_months % np.gcd.reduce(np.diff(old_ages)):
        raise ReservingError("The ages cannot be made finer than they are. Choose a longer age_grain.")
    starts, ages = grain.frame(first, int(old_starts[-1]), valuation)
    rows = np.searchsorted(starts, old_starts, side="right") - 1
    wanted = (starts[rows] - old_starts)[:, None] + ages  # each old origin's age at each new age
    columns = np.minimum(np.searchsorted(old_ages, wanted), len(old_ages) - 1)
    amounts = np.where(old_ages[columns] == wanted, np.take_along_axis(triangle.cumulative, columns, axis=1), np.nan)
    values = np.zeros((len(starts), len(ages)))
    np.add.at(values, rows, np.where(wanted <= 0, 0, amounts))
    values[starts[:, None] + ages > valuation + 1] = np.nan
    kept, width = np.unique(rows), int(np.flatnonzero(~np.isnan(values).all(axis=0)).max(initial=0)) + 1
    origins, notes = [grain.label(start) for start in starts[kept]], list(triangle.notes)
    for label, count in zip(origins, np.bincount(rows)[kept], strict=True):
        if count * length < grain.origin_months:
            notes.append(Note(f"Origin {label} holds only {count * length} of its {grain.origin_months} months."))
    if (unknown := np.isnan(values) & (starts[:, None] + ages <= valuation + 1)).any():
        notes.append(Note(f"{unknown.sum()} past cells are blank, as part of each is unknown or beyond the last age."))
    table = grid_table(origins, ages[:width].tolist(), values[kept, :width])
    return Answer({"triangle": lambda: table}, notes)


def as_at(options: Options, triangle: Triangle) -> Answer:
    if options["date"] is None:
        diagonals = np.unique(triangle.calendar()[triangle.known])
        if options["diagonals"] >= len(diagonals):
            raise ReservingError(f"The triangle has only {len(diagonals)} diagonals. Take fewer off.")
        earlier = triangle.as_at(int(diagonals[-1 - options["diagonals"]]))
    elif "diagonals" in options.given:
        raise ReservingError("Give date or diagonals, not both.")
    else:
        earlier = triangle.at_date(options["date"])
    return as_answer(earlier, earlier.cumulative)


def diagonal(options: Options, triangle: Triangle) -> Answer:
    cells = np.arange(triangle.shape[0]), triangle.latest_index
    columns = [
        Column("origin", [*triangle.origins, TOTAL], "label"),
        Column("age", [*(triangle.ages[j] for j in triangle.latest_index), None], "label"),
        Column("latest", with_total(triangle.latest)),
        Column("increment", with_total(triangle.incremental[cells])),
    ]
    return Answer({"diagonal": lambda: Table(columns, total=True)}, triangle.notes)


def deflate(options: Options, triangle: Triangle, index: Cells | None) -> Answer:
    if (index is None) == (options["rate"] is None):
        raise ReservingError("Give either an index range, or a yearly rate in the options.")
    if (undated := triangle.known & np.isnan(triangle.incremental)).any():
        raise ReservingError(f"The amount at {triangle.name_cells(undated)} follows a blank, so it cannot be dated.")
    diagonals, where = np.unique(triangle.calendar()[triangle.known], return_inverse=True)
    if index is None:
        levels = (1 + options["rate"]) ** ((diagonals - diagonals[-1]) * triangle.period_months / 12)
    else:
        levels = _levels(index, triangle, diagonals)
    restated = np.full(triangle.shape, np.nan)
    restated[triangle.known] = triangle.incremental[triangle.known] * levels[-1] / levels[where]
    return as_answer(triangle, restated.cumsum(axis=1), *doubt_notes(options))


def _levels(index: Cells, triangle: Triangle, diagonals: Any) -> Floats:
    """The index at each diagonal: by its label's period if it has labels, and otherwise oldest first."""
    rows = index if len(index[0]) <= 2 else [list(row) for row in zip(*index, strict=True)]
    if isinstance(rows[0][-1], str):  # a heading
        rows = rows[1:]
    if rows and len(rows[0]) == 2:
        periods = read_periods([row[0] for row in rows])
        if periods is None or len(set(periods)) < len(periods):
            raise ReservingError("Label the index with years, quarters or dates, each once, or give it no labels.")
        by_end = {start + length: row for (start, length), row in zip(periods, rows, strict=True)}
        ends = (triangle.first_month + triangle.period_months * diagonals).tolist()
        if missing := [end for end in ends if end not in by_end]:
            raise ReservingError(f"The index has no period that ends on {month_end(missing[0] - 1)}. Add it.")
        rows = [by_end[end] for end in ends]
    elif len(rows) != len(diagonals) or len(rows[0]) != 1:
        raise ReservingError(f"Give the index for each of the {len(diagonals)} diagonals, oldest first, or label it.")
    for level in (row[-1] for row in rows):
        if not (is_number(level) and 1e-50 < level < 1e50):
            raise ReservingError(f"The index holds {quoted(label_text(level))}. Each level must be a number above 0.")
    return np.array([row[-1] for row in rows], dtype=float)
