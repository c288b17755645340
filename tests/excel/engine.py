"""An in-memory engine under xlwings' real Book, Sheet, Range and Chart. It proves our use of the API, not Excel."""

import re
from types import SimpleNamespace
from unittest.mock import MagicMock

import xlwings as xw
from openpyxl.utils import range_boundaries

from reserving_udfs.reports.sheets import reference


class Range:
    max_cells_per_write = max_cells_per_read = None

    def __init__(self, sheet, top, left, bottom, right):
        self.sheet, self.row, self.column = sheet, top, left
        self.shape = (bottom - top + 1, right - left + 1)
        self.address = reference(top - 1, left - 1, *self.shape)
        self.font, self.left, self.top, self.width, self.height = SimpleNamespace(), left, top, 1, 1

    def __len__(self):
        return self.shape[0] * self.shape[1]

    def __call__(self, row, column):
        return self.sheet.range((self.row + row - 1, self.column + column - 1))

    @property
    def api(self):
        rows, columns = range(self.row, self.row + self.shape[0]), range(self.column, self.column + self.shape[1])
        values = tuple(tuple(self.sheet.values.get((i, j)) for j in columns) for i in rows)
        return SimpleNamespace(Value2=values, Validation=MagicMock())

    @property
    def current_region(self):
        return self.sheet.used_range

    def _write(self, values):
        for i, row in enumerate(values if isinstance(values, list) else [[values]]):
            for j, value in enumerate(row):
                self.sheet.values[self.row + i, self.column + j] = value

    raw_value = formula2 = property(lambda self: [list(row) for row in self.api.Value2], _write)


class Sheet:
    def __init__(self, book, name):
        self.book, self.name, self.values, self.drawn = book, name, {}, []
        self.charts = SimpleNamespace(add=self._chart)

    def range(self, first, last=None):
        if isinstance(first, str):
            left, top, right, bottom = range_boundaries(first)
            return Range(self, top, left, bottom, right)
        first, last = ((end.row, end.column) if isinstance(end, Range) else end for end in (first, last or first))
        return Range(self, *first, *last)

    @property
    def used_range(self):
        rows, columns = zip(*(self.values or [(1, 1)]), strict=True)
        return Range(self, min(rows), min(columns), max(rows), max(columns))

    def _chart(self, left, top, width, height, **options):
        chart = SimpleNamespace(category_axis=MagicMock(), value_axis=MagicMock())
        chart.set_source_data = lambda cells, plot_by: setattr(chart, "source", cells)
        self.drawn.append(chart)
        return chart

    def delete(self):
        self.book.sheets.remove(self)

    def activate(self):
        self.book.active = self


class Sheets(list):
    def __call__(self, key):
        return self[key - 1] if isinstance(key, int) else next(sheet for sheet in self if sheet.name == key)

    @property
    def active(self):
        return self[0]

    def add(self, before=None, after=None, name=None):
        assert len(name) <= 31 and not re.search(r"[\[\]:*?/\\]", name)
        self.append(Sheet(self[0].book, name))
        return self[-1]


ENGINE = SimpleNamespace(
    name="memory",
    type="desktop",
    apps=[],
    prepare_xl_data_element=lambda value, options: value,
    clean_value_data=lambda data, *rest: data,
)
xw.engines.add(xw.Engine(impl=ENGINE))


def open_book(cells, further=None):
    """The calling workbook, with the cursor in `cells`. Asked for a range, its user picks `further`."""
    book = SimpleNamespace(name="Book1", sheets=Sheets(), alerts=[], activate=lambda steal_focus=False: None)
    for name, rows in (("Data", cells), ("Further", further or [[None]])):
        book.sheets.append(Sheet(book, name))
        book.sheets[-1].range((3, 2)).raw_value = rows
    picked = SimpleNamespace(Worksheet=SimpleNamespace(Name="Further", Parent=SimpleNamespace(Name="Book1")))
    picked.Address = book.sheets[1].used_range.address
    book.app = SimpleNamespace(engine=ENGINE, screen_updating=True, calculation="automatic", status_bar=False)
    book.app.pid, book.app.activate = 1, book.activate
    book.app.selection, book.app.api = book.sheets[0].range((4, 3)), SimpleNamespace(InputBox=lambda **_: picked)
    book.app.alert = lambda prompt, *rest, **more: book.alerts.append(prompt)
    ENGINE.apps, xw.engines.active = [book.app], xw.Engine(impl=ENGINE)
    xw.Book(impl=book).set_mock_caller()
    return book
