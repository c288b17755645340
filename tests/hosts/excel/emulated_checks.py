"""The add-in's VBA on xlwings' real server, with no COM. test_addin.py runs it apart, as it changes xlwings."""

import datetime as dt
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import xlwings as xw
from pytest import approx

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import column_letters
from reserving_udfs.hosts.excel.actions import ACTIONS
from reserving_udfs.hosts.excel.build import build_addin
from reserving_udfs.hosts.worksheet import call
from reserving_udfs.samples import sample_cells
from tests.hosts.excel.desktop import STUBS, open_book
from tests.hosts.excel.vba import VBAErrorValue, VBARuntimeError, load
from tests.support import example_arguments


@pytest.fixture(scope="module")
def addin(tmp_path_factory):
    return build_addin(tmp_path_factory.mktemp("addin"))


@pytest.fixture(scope="module")
def server():
    sys.modules.update(STUBS)
    from xlwings import com_server, udfs

    STUBS["win32com"].server.util.unwrap.side_effect = ValueError
    xw.func, xw.arg, xw.ret = udfs.xlfunc, udfs.xlarg, udfs.xlret
    return com_server.XLPython()


def loaded(addin, server):
    app = load(addin, lambda command: server, lambda command: None)
    app.add_module("Sub Enter(address, value)\nRange(address).Value = value\nEnd Sub", name="Typist")
    return app


@pytest.fixture
def app(addin, server):
    return loaded(addin, server)


@pytest.fixture(scope="module")
def shared_app(addin, server):
    """For the many tests that need only a new workbook, as parsing the VBA takes longer than they do."""
    return loaded(addin, server)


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
def test_a_wrapper_spills_what_python_gives(shared_app, function):
    app, arguments = shared_app, example_arguments(function)
    app.add_workbook()
    vba = ", ".join(enter(app, value, 1 + 2000 * k) for k, value in enumerate(arguments))
    assert app.evaluate(f"{function.worksheet_name}({vba})") == call(function.worksheet_name, arguments)


def test_pairs_reach_python_from_the_last_arguments(app):
    paid, counts = sample_cells("simulated_paid"), sample_cells("simulated_counts")
    arguments = [paid, ": reserve", "model=ppci; rate=3%", *[""] * 30, "counts", counts]
    arguments[3:33:2] = ["weights"] * 15  # each with a blank range
    vba = ", ".join(enter(app, value, 1 + 20 * k) for k, value in enumerate(arguments))
    wanted = call("RES_PPCI", [paid, ": reserve", None, counts])
    assert [row[0] for row in app.evaluate(f"RES_DISCOUNT({vba})")] == approx([row[0] for row in wanted])


def test_a_published_figure_through_res_value(app):
    cells = enter(app, sample_cells("raa"))
    assert app.evaluate(f'RES_VALUE(RES_MACK({cells}), "Total", "se")') == approx(26_909.01, abs=0.005)


def test_an_error_cell_gives_an_error_value_and_a_message(app):
    cells = enter(app, sample_cells("raa"))
    app.run("Enter", "C4", VBAErrorValue(2007))
    [[error, message]] = app.evaluate(f"RES_MACK({cells})")
    assert error == VBAErrorValue(2015)
    assert "1983, age 24" in message and "#DIV/0!" in message


def test_each_callback_names_its_own_action(app, monkeypatch):
    from reserving_udfs.excel import macros

    asked, names = [], [name for name, action in ACTIONS.items() if not action.vba]
    monkeypatch.setattr(macros, "run", asked.append)
    for name in names:
        app.run(f"on_{name}", app.application)
    assert (asked, app.interpreter.dialogs) == (names, [])


@pytest.mark.parametrize("action", ["report", "options_bf", "self_test"])
def test_a_callback_runs_its_macro(app, action, monkeypatch):
    from reserving_udfs.hosts.excel import self_test
    from tests.hosts.excel.test_macros import book_for

    monkeypatch.setattr(self_test, "valuation_self_test", lambda *_: [])  # it has a test of its own
    book = book_for(action if action != "self_test" else "report")
    app.run(f"on_{action}", app.application)
    assert (book.app.alerts, app.interpreter.dialogs) == ([], [])
    assert len(book.sheets) > 2


def test_the_callback_of_new_valuation_opens_a_workbook(app):
    book = open_book(sample_cells("taylor_ashe"), typed=["draws=1000"])
    app.run("on_new_valuation", app.application)
    assert (book.app.books[1].name, app.interpreter.dialogs) == ("Valuation1", [])


def test_a_failure_to_start_is_remembered_until_a_button_is_pressed(app):
    def start(command):
        raise OSError("It exited.")

    app.dll.start = start
    first, second = (app.evaluate("RES_MACK(1)") for _ in range(2))
    assert (first, len(app.dll.commands)) == (second, 1) and "reserving doctor" in first[0][1]
    app.run("on_help", app.application)
    assert len(app.dll.commands) == 2 and "It exited." in str(app.interpreter.dialogs)


@pytest.mark.parametrize("views", [0, 1])
def test_a_blank_workbook_is_added_only_outside_protected_view(app, views, monkeypatch):
    from reserving_udfs.excel import macros

    monkeypatch.setattr(macros, "run", (asked := []).append)
    app.add_module("Sub CloseIt()\nActiveWorkbook.Close False\nEnd Sub", name="Closer")
    app.run("CloseIt")
    app.run("Arrange", views, False)
    app.run("on_update", app.application)
    assert (app.evaluate("Workbooks.Count"), asked) == ((0, []) if views else (1, ["update"]))
    assert ("Enable Editing" in str(app.interpreter.dialogs)) == bool(views)


@pytest.mark.parametrize("fails", [False, True])
def test_excel_does_not_interrupt_a_long_button(app, fails):
    def execute(code):
        alerts.append(app.evaluate("Application.DisplayAlerts"))
        if fails:
            raise VBARuntimeError(440, "It ended.")

    alerts, app.dll.start = [], lambda command: SimpleNamespace(Exec=execute)
    app.run("on_update", app.application)
    assert (alerts, app.evaluate("Application.DisplayAlerts")) == ([False], True)


def test_dates_of_the_1904_system_reach_python_as_the_same_dates(app):
    app.run("Arrange", 0, True)
    app.add_module('Sub Dated()\nRange("A1").Value = DateSerial(2020, 12, 30)\nEnd Sub', name="Dater")
    app.run("Dated")  # the serial number that 31 December 2024 has in that system
    app.run("Enter", "B1", 44195.0)
    serial = (dt.date(2024, 12, 31) - dt.date(1899, 12, 30)).days
    assert app.evaluate('CellsOf(Range("A1:B1"))') == [[serial, 44195]]
    assert [app.evaluate(f'CellsOf(Range("{cell}"))') for cell in ("A1", "B1")] == [serial, 44195]


def test_on_a_mac_a_button_gives_xlwings_script_what_it_splits(addin):
    app = load(addin, None, None, on_a_mac=True)
    app.run("on_update", app.application)
    script, handler, paths, python, code, book, excel, log = app.evaluate("launched").split("|")
    assert f"on {handler}(" in (Path(xw.__file__).parent / script).read_text("utf-8", "replace")
    assert (shlex.split(python), book, excel, log) == ([sys.executable, "-I"], "", "", "/home/reserving.log")
    assert code.endswith("macros.run('update')") and not set(code) & set('"$`\\')  # it goes in double quotes
    before = list(sys.path)
    xw.utils.prepare_sys_path(paths)
    assert sys.path == before
    assert "no Python functions" in app.evaluate("RES_MACK(1)")[0][1]


def test_insert_function_never_replaces_a_cell(app):
    app.run("Enter", "A1", "mine")
    app.run("on_insert_mack", app.application)
    assert app.evaluate('Range("A1").Value') == "mine"
    assert "empty cell" in str(app.interpreter.dialogs)


def test_no_workbook_changes_what_is_launched_or_imported(app, tmp_path):
    for name in ("xlwings.py", "reserving_udfs.py", "book.py"):
        (tmp_path / name).write_text("raise SystemExit('a file beside the workbook was imported')")
    for name in ("xlwings.conf", "reserving.conf"):
        (tmp_path / name).write_text('"INTERPRETER_WIN","other.exe"')
    openpyxl.Workbook().save(path := tmp_path / "it's; & (odd) %PATH%.xlsx")
    app.open_workbook(path)
    assert app.evaluate("ActiveWorkbook.Name") == path.name
    app.add_module(
        'Sub Dress()\nActiveSheet.Name = "reserving.conf"\nRange("A1").Value = "INTERPRETER_WIN"\n'
        'Range("B1").Value = "other.exe"\nWorksheets.Add.Name = "code.py"\nEnd Sub',
        name="Dresser",
    )
    app.run("Dress")
    launch = f'"{sys.executable}" -I -m reserving_udfs.excel.server $(CLSID)'
    assert app.evaluate("XLPyCommand()") == f'cmd.exe /D /C "{launch}"'
    subprocess.run([sys.executable, "-I", "-c", "import xlwings, reserving_udfs"], cwd=tmp_path, check=True)
