from types import SimpleNamespace

import pytest
from pytest import approx

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.excel import macros, writer
from reserving_udfs.excel.actions import ACTIONS
from reserving_udfs.samples import sample_cells
from tests.excel.engine import open_book


def book_for(action):
    function = FUNCTIONS.get(action.partition("_")[2], FUNCTIONS["mack"])
    return open_book(*(sample_cells(function.example[item.name]) for item in function.inputs if item.required))


@pytest.mark.parametrize("action", ACTIONS)
def test_a_button_adds_live_sheets_and_touches_nothing_else(action):
    book = book_for(action)
    before = dict(book.sheets[0].values)
    macros.run(action)
    assert (book.alerts, book.sheets[0].values, book.active) == ([], before, book.sheets[2])
    assert any(str(value).startswith("=RES_") and "'Data'!$B$3:" in value for value in book.sheets[2].values.values())
    assert (book.app.calculation, book.app.screen_updating) == ("automatic", True)


def test_on_a_mac_it_writes_values_and_charts(monkeypatch):
    book = open_book(sample_cells("raa"))
    monkeypatch.setattr(macros, "IS_MAC", True)
    monkeypatch.setattr(macros.xw, "books", SimpleNamespace(active=macros.xw.Book.caller()))
    macros.run("sheet_mack")
    written = book.sheets[2].values
    assert (written[16, 1], written[16, 5]) == ("'Total", approx(26_909.01, abs=0.005))
    assert not any(str(value).startswith("=") for value in written.values())
    assert len(book.sheets[2].drawn) == 4
    assert book.sheets[2].drawn[0].title == "Latest and reserve by origin"


def test_a_second_click_takes_a_new_name():
    book = book_for("sheet_mack")
    macros.run("sheet_mack")
    macros.run("sheet_mack")
    assert [sheet.name for sheet in book.sheets[2:]] == ["Mack", "Mack (2)"]


def test_an_error_cell_is_refused_in_a_message():
    cells = sample_cells("raa")
    cells[3][2] = -2146826281
    book = open_book(cells)
    macros.run("report")
    assert "1983, age 24" in book.alerts[0] and "#DIV/0!" in book.alerts[0]
    assert len(book.sheets) == 2


def test_a_failure_leaves_the_workbook_as_it_was(monkeypatch):
    book = book_for("report")
    monkeypatch.setattr(writer, "_plot", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        macros.run("report")
    assert (len(book.sheets), book.app.calculation, book.app.screen_updating) == (2, "automatic", True)
