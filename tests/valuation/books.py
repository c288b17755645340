"""Valuations of bundled and made-up data, and edits to a saved one without a spreadsheet."""

import re
from functools import lru_cache

import numpy as np
import openpyxl

from reserving_udfs import new_valuation, refresh_valuation, roll_valuation, update_valuation
from reserving_udfs.samples import sample_path
from reserving_udfs.valuation.snapshot import Area, open_snapshot
from reserving_udfs.valuation.store.stored import Stored

QUICK = {"draws": 1000}
XYZ = {"reported": sample_path("xyz_reported"), "exposure": sample_path("xyz_premium")}


def build(folder, data, name="book", **keywords):
    """The workbook's path, and Python's answer. Text is a bundled sample."""
    path = folder / f"{name}.xlsx"
    return path, new_valuation(sample_path(data) if isinstance(data, str) else data, path, **QUICK | keywords)


def figure(answer, column="reserve"):
    return answer.table("summary")[column].iloc[-1]


def findings(answer):
    return " ".join(answer.table("failures")["finding"])


def notes(answer):
    return " ".join(note.text for note in answer.notes)


def roll(path, data, name="next", **keywords):
    out = path.with_name(f"{name}.xlsx")
    return out, roll_valuation(path, data, out, **keywords)


def refresh(path, data=None, name="refreshed", **keywords):
    out = path.with_name(f"{name}.xlsx")
    return out, refresh_valuation(path, data, out, **keywords)


def update(path, *edits, name="updated"):
    """After the edits, which are as for `edited`."""
    out = path.with_name(f"{name}.xlsx")
    return out, update_valuation(edited(path, *edits, name=f"before_{name}") if edits else path, out)


def opened(path):
    return Stored.of(open_snapshot(path))


def inputs(path, segment=0):
    """What a segment's input cells hold."""
    return opened(path).laid.segments[segment].now


@lru_cache(maxsize=4)
def _read_once(path, content):
    return open_snapshot(path)


def _saved(path):
    """A file's cells, which are read again only if it has changed."""
    return _read_once(path, path.read_bytes())


def cached(path, name):
    """What a defined name's cells held when the file was saved."""
    snapshot = _saved(path)
    area = snapshot.names[name]
    values = [snapshot.sheets[area.sheet].get(place) for place in area.places]
    values = [None if value == "" else value for value in values]
    return np.array(values, dtype=object).reshape(area.rows, area.columns).squeeze()[()]


def sheet_rows(path, sheet):
    """A sheet's saved values, without its hidden cells."""
    snapshot = _saved(path)
    cells, names = snapshot.sheets[sheet], snapshot.names
    rulers = [
        area for name, area in names.items() if area.sheet == sheet and re.search("_sheet_.*_(rows|columns)$", name)
    ]
    width = min((area.left for area in rulers if area.columns == 1), default=max(column for _, column in cells) + 1)
    hidden = {area.top for area in rulers if area.rows == 1}
    rows = (row for row in range(max(row for row, _ in cells) + 1) if row not in hidden)
    return [[cells.get((row, column)) for column in range(width)] for row in rows]


def row_of(path, title, sheet="Movement", row="Total"):
    """A row of the table under a title, by the headings of its columns. Of two with one heading, the first counts."""
    rows = sheet_rows(path, sheet)
    top = next(k for k, line in enumerate(rows) if line[0] == title)
    top = next(k for k in range(top, len(rows)) if rows[k][1] is not None)
    found = next(line for line in rows[top + 1 :] if line[0] == row)
    return {name: value for name, value in zip(rows[top][:0:-1], found[:0:-1], strict=True) if name}


def walk(path, of, row="Total"):
    return row_of(path, f"Analysis of change in the {of}", row=row)


def states(path):
    """The state of each check that does not pass, by its title."""
    return {title: state for _, title, state, *_ in cached(path, "book_checks") if state != "Pass"}


def weights_on(path, method, origins=None, segment=0):
    """The edits that put all the weight on one method, with a reason."""
    own = inputs(path, segment)
    methods, rows = own.axes["method"].keys, origins or range(own.frame.shape[0])
    edits = [(f"{own.key}_weights", float(name == method), i, j) for i in rows for j, name in enumerate(methods)]
    return edits + [(f"{own.key}_reason", "Chosen", i) for i in rows]


def edited(path, *edits, name="edited"):
    """A copy with each (defined name, value, row, column) typed in. Its formulas have no saved values."""
    book = openpyxl.load_workbook(path)
    for defined, value, *place in edits:
        area, (i, j) = Area.parse(book.defined_names[defined].attr_text), (*place, 0, 0)[:2]
        book[area.sheet].cell(area.top + 1 + i % area.rows, area.left + 1 + j % area.columns).value = value
    book.save(copy := path.with_name(f"{name}.xlsx"))
    return copy


def cells(amounts, first=2011, ages=None):
    """A triangle of annual origins as rows of cells, NaN being blank."""
    ages = ages or [12 * (j + 1) for j in range(len(amounts[0]))]
    return [
        ["origin", *ages],
        *([first + i, *(None if x != x else float(x) for x in row)] for i, row in enumerate(amounts)),
    ]


def upper(square, diagonals):
    """The first diagonals of a square."""
    i, j = np.indices(np.shape(square))
    return np.where(i + j < diagonals, square, np.nan)[:diagonals, :diagonals]


def table(segments):
    """Triangles by name as one long table."""
    rows = [
        [name, row[0], age, amount]
        for name, grid in segments.items()
        for row in grid[1:]
        for age, amount in zip(grid[0][1:], row[1:], strict=True)
        if amount
    ]
    return [["segment", "origin", "age", "paid"], *rows]
