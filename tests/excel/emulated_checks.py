"""Run by test_addin.py in a process of its own."""

import sys

import pytest
from pytest import approx

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import column_letters
from reserving_udfs.excel.actions import ACTIONS
from reserving_udfs.excel.build import build_addin
from reserving_udfs.excel.worksheet import call
from reserving_udfs.samples import sample_cells
from tests.excel.emulator import VBAErrorValue, load
from tests.support import example_arguments


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    return build_addin(tmp_path_factory.mktemp("addin"))


@pytest.fixture
def app(addin):
    app = load(addin)
    app.add_module("Sub Enter(address, value)\nRange(address).Value = value\nEnd Sub", name="Typist")
    return app


def enter(app, value, top=1):
    """The VBA for an argument, after typing it into the sheet if it is a range."""
    if not isinstance(value, list):
        return f'"{value or ""}"'
    for i, row in enumerate(value):
        for j, cell in enumerate(row):
            if cell is not None:
                app.run("Enter", f"{column_letters(j)}{top + i}", cell)
    return f'Range("A{top}:{column_letters(len(value[0]) - 1)}{top + len(value) - 1}")'


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_a_wrapper_spills_what_python_gives(app, function):
    arguments = example_arguments(function)
    vba = ", ".join(enter(app, value, 1 + 2000 * k) for k, value in enumerate(arguments))
    assert app.evaluate(f"{function.worksheet_name}({vba})") == call(function.worksheet_name, arguments)


def test_a_published_figure_through_res_value(app):
    cells = enter(app, sample_cells("raa"))
    assert app.evaluate(f'RES_VALUE(RES_MACK({cells}), "Total", "se")') == approx(26_909.01, abs=0.005)


def test_an_error_cell_gives_an_error_value_and_a_message(app):
    cells = enter(app, sample_cells("raa"))
    app.run("Enter", "C4", VBAErrorValue(2007))
    [[error, message]] = app.evaluate(f"RES_MACK({cells})")
    assert error == VBAErrorValue(2015)
    assert "1983, age 24" in message and "#DIV/0!" in message


@pytest.mark.parametrize("action", ACTIONS)
def test_a_callback_runs_its_macro(app, action):
    from tests.excel.test_macros import book_for

    book = book_for(action)
    app.run(f"on_{action}", app.application)
    assert (book.alerts, app.interpreter.dialogs) == ([], [])
    assert len(book.sheets) > 2


def test_no_sheet_changes_what_is_launched(app):
    app.add_module(
        'Sub Dress()\nActiveSheet.Name = "reserving.conf"\nRange("A1").Value = "INTERPRETER_WIN"\n'
        'Range("B1").Value = "other.exe"\nWorksheets.Add.Name = "code.py"\nEnd Sub',
        name="Dresser",
    )
    app.run("Dress")
    launch = f'"{sys.executable}" -I -c "import xlwings; xlwings.serve(\'$(CLSID)\')"'
    assert app.evaluate("XLPyCommand()") == f'cmd.exe  /K "{launch}"'
