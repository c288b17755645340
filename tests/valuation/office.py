"""A valuation workbook in plain LibreOffice, with no extension, used by its defined names."""

import re
import uuid
from contextlib import contextmanager

import numpy as np

from reserving_udfs.core.cells import column_letters
from reserving_udfs.valuation.snapshot import open_snapshot
from tests.valuation.books import opened

_UNDONE = {"paste", "enter", "place", "read", "recalculate", "save"}  # commands of which "undo" leaves no trace


class Office:
    def __init__(self, calc):
        self.calc, self._places, self._opened = calc, None, None

    def open(self, path):
        """No cached value survives. The file that is open already has its edits undone, if it can, which is quicker."""
        self.path, file = path, (path, path.read_bytes())
        if file == self._opened and set(self.calc.history) <= _UNDONE:
            self.calc.do("undo")
        else:
            self.calc.do("open", path.as_uri(), True)
        self._opened = file
        self.calc.history.clear()
        self.calc.do("recalculate")
        return self

    def __getitem__(self, name):
        """A cell's value, or a row's, a column's or a grid's. An error is None."""
        return np.array(self.calc.do("read", *self.place(name)), dtype=object).squeeze()[()]

    def place(self, name):
        if self._places is None:
            return self.calc.do("place", name)
        if name not in self._places:
            self._places[name] = self.calc.do("place", name)
        return self._places[name]

    def type(self, name, value, i=0, j=0):
        """Negative positions count from the end."""
        self.calc.do("paste", *self.cell(name, i, j), [[value]])

    def fill(self, name, rows):
        self.calc.do("paste", *self.place(name)[:3], rows)

    def enter(self, sheet, top, left, formula):
        """A formula as Excel spells it."""
        formula = re.sub(r"('[^']+'|\w+)!", r"$\1.", formula).replace(",", ";")
        self.calc.do("enter", sheet, top, left, formula)

    def cell(self, name, i=0, j=0):
        """The sheet, row and column of one of a name's cells. Negative positions count from the end."""
        sheet, top, left, rows, columns = self.place(name)
        return sheet, top + i + rows * (i < 0), left + j + columns * (j < 0)

    def address(self, name, i=0, j=0):
        sheet, row, column = self.cell(name, i, j)
        return f"'{sheet}'!{column_letters(column)}{row + 1}"

    def value(self, sheet, row, column):
        return self.calc.do("read", sheet, row, column, 1, 1)[0][0]

    def workings(self, sheet, formulas):
        """A sheet of the user's, with a formula in each row of its first column."""
        self.calc.do("add", sheet)
        for row, formula in enumerate(formulas):
            self.enter(sheet, row, 0, formula)

    def column(self, sheet, count):
        return [row[0] for row in self.calc.do("read", sheet, 0, 0, count, 1)]

    def apply(self, edits):
        """Those of an Update in place. A list that grows keeps its old name, which no formula uses."""
        with self.calculating_once():
            for edit in edits:
                rows = [["" if cell is None else cell for cell in row] for row in edit.cells]
                self.calc.do("paste", edit.area.sheet, edit.area.top, edit.area.left, rows)

    @contextmanager
    def calculating_once(self):
        """After many edits, and not after each. They move no name, so each is looked up once."""
        self.calc.do("calculate_automatically", False)
        self._places = {}
        try:
            yield
        finally:
            self._places = None
        self.calc.do("calculate_automatically", True)

    def save(self):
        """In a folder of its own, so that what is written beside it meets no other test's file."""
        (folder := self.calc.folder / uuid.uuid4().hex).mkdir()
        path = folder / "saved.xlsx"
        self.calc.do("save", path.as_uri())
        return path

    def failures(self):
        """What each check says that fails or awaits review, by its title."""
        found = {}
        for _, title, state, finding, _ in self["book_checks"]:
            if state in ("Fail", "Review"):
                found[title] = f"{found.get(title, '')} {finding}".strip()
        return found

    def check_row(self, title):
        """The position among the checks of the first with that title which does not pass."""
        return next(k for k, row in enumerate(self["book_checks"]) if row[1] == title and row[2] != "Pass")

    def sign(self, who, name=None):
        for part, typed in (("name", name or f"The {who}"), ("date", "2026-01-15"), ("code", self["book_code"])):
            self.type(f"book_{who}_{part}", typed)

    def add_to_formula(self, block, amount, owner="book"):
        """In the first cell of one of our blocks."""
        stored = opened(self.path)
        located = stored.layout.find(owner, block)
        formula = stored.snapshot.formulas[located.sheet][located.places[0]]
        self.enter(located.sheet, *located.places[0], f"{formula}+{amount}")

    def differences(self, path):
        """The cells whose value here is not the one that the file holds."""
        wrong = []
        for sheet, cells in open_snapshot(path).sheets.items():
            rows, columns = (max(own) + 9 for own in zip(*cells, strict=True))
            size = max((abs(cell) for cell in cells.values() if isinstance(cell, int | float)), default=0)
            for i, found in enumerate(self.calc.do("read", sheet, 0, 0, rows, columns)):
                for j, value in enumerate(found):
                    if (cached := cells.get((i, j), "")) == value:
                        continue
                    are_numbers = isinstance(cached, int | float) and isinstance(value, float)
                    if not (are_numbers and abs(cached - value) <= 1e-9 * abs(cached) + 1e-13 * size):
                        wrong.append((sheet, i + 1, j + 1, cached, value))
        return wrong
