"""The valuation's self-test: it passes in a real spreadsheet, and reports one that calculates wrongly."""

from contextlib import contextmanager, nullcontext

from reserving_udfs.hosts.excel import macros, self_test
from reserving_udfs.hosts.self_test import STEPS, Outcome, valuation_self_test
from reserving_udfs.valuation.snapshot import open_snapshot
from tests.hosts.excel.desktop import open_book
from tests.support import long_test
from tests.templates.calc import running
from tests.valuation.office import Office


class InCalc:
    """As much of a host as the self-test needs."""

    def __init__(self, office, path):
        self.office, self.file = office.open(path), open_snapshot(path)

    def names(self):
        return self.file.names

    def sheet_names(self):
        return list(self.file.sheets)

    def formulas(self, sheet):
        return self.file.formulas[sheet]

    def values(self, sheet):
        rows, columns = (max(own) + 9 for own in zip(*self.file.sheets[sheet], strict=True))
        cells = self.office.calc.do("read", sheet, 0, 0, rows, columns)
        return {(i, j): cell for i, row in enumerate(cells) for j, cell in enumerate(row) if cell != ""}

    def write(self, area, cells):
        self.office.calc.do(
            "paste", area.sheet, area.top, area.left, [["" if c is None else c for c in row] for row in cells]
        )

    def point(self, name, area):
        self.file.names[name] = area

    def saved_copy(self):
        return nullcontext(self.office.save())

    @contextmanager
    def writing(self):
        self.office.calc.do("calculate_automatically", False)
        yield
        self.office.calc.do("calculate_automatically", True)

    def check_writable(self, area):
        assert area.sheet in self.file.sheets

    def repeat_first_row(self, area, start):
        assert start < area.rows


def test_every_step_passes_in_libreoffice(tmp_path):
    with running(tmp_path, extension=False) as calc:
        outcomes = valuation_self_test(lambda path: nullcontext(InCalc(Office(calc), path)), tmp_path)
    assert [(outcome.step, outcome.result) for outcome in outcomes] == [(step, "Pass") for step in STEPS], outcomes
    assert outcomes[-1].detail.startswith("0 of ")


@long_test
def test_an_excel_that_does_not_calculate_is_reported_and_no_scratch_workbook_is_left(system):
    """The stand-in keeps each formula's saved value."""
    book = open_book([["Mine"]])
    macros.run("self_test")
    assert book.app.alerts == [] and book.app.books == [book]
    cells = book.sheet("Self-test valuation").values
    results = {cells[row, 1]: cells[row, 2] for row, column in cells if column == 1 and (row, 2) in cells}
    assert [results[step] for step in STEPS[:3]] == ["Pass", "FAIL", "FAIL"] and results["Excel"]
    assert any("in place of" in str(cell) for cell in cells.values())


def test_an_excel_without_dynamic_arrays_gets_the_valuations_result(monkeypatch):
    monkeypatch.setattr(self_test, "valuation_self_test", lambda opened, folder: [Outcome("Build", "Pass")])
    book = open_book([["Mine"]])
    book.app.has_dynamic_arrays = False
    macros.run("self_test")
    assert book.app.alerts == [] and [sheet.name for sheet in book.sheets[2:]] == ["Self-test valuation"]


def test_a_protected_structure_is_refused_before_the_close(monkeypatch):
    closes = []
    monkeypatch.setattr(self_test, "valuation_self_test", lambda opened, folder: closes.append(folder) or [])
    book = open_book([["Mine"]])
    book.ProtectStructure = True
    macros.run("self_test")
    assert closes == [] and "structure is protected" in book.app.alerts[0]
