"""The extension in a real LibreOffice."""

import time

import psutil
from pytest import approx

from reserving_udfs.published import FIGURES
from reserving_udfs.reports.support import self_test_sheets
from reserving_udfs.reports.xlsx import write_workbook
from reserving_udfs.samples import sample_cells
from tests.templates.calc import running

TOTAL = '=org.reserving.Calc.RESVALUE(org.reserving.Calc.RESMACK($Data.A5:K15;A30);"Total";"se")'


def workers(calc):
    children = psutil.Process(calc.office.pid).children(recursive=True)
    return [child for child in children if child.status() != "zombie" and "libreoffice.worker" in child.cmdline()[-1]]


def test_the_review_follows_triangles_of_other_sizes(calc):
    rows = [
        [1980 + i, *((1000 + 9 * i) * (j + 1) ** 0.5 + (i * j) % 7 if i + j < 40 else None for j in range(40))]
        for i in range(40)
    ]
    calc.open("reserve_review")
    for cells in ([["Origin", *range(1, 41)], *rows], sample_cells("mortgage")):
        calc.paste("Triangle", cells)
        assert [row[0] for row in calc.check()[0]].index("Total") == len(cells)


def test_a_blank_argument_is_left_out_and_an_error_cell_is_no_blank(calc):
    calc.open("reserve_review")
    calc.do("enter", "How to use", 20, 0, TOTAL)
    assert calc.do("read", "How to use", 20, 0, 1, 1) == [[approx(2_447_095, abs=1)]]
    calc.do("enter", "Data", 7, 3, "=1/0")
    assert calc.do("read", "How to use", 20, 0, 1, 1) == [[None]]  # an error value


def test_after_the_menu_command_a_typed_formula_spills(calc):
    calc.do("new")
    calc.do("paste", "Sheet1", 0, 0, [[cell or "" for cell in row] for row in sample_cells("raa")])
    calc.do("bind")
    calc.do("enter", "Sheet1", 20, 0, "=org.reserving.Calc.RESMACK(A1:K11)")
    assert calc.do("read", "Sheet1", 31, 3, 1, 2) == [approx([52_135.23, 26_909.01], abs=0.005)]


def test_a_dead_worker_restarts_and_none_outlives_its_host(tmp_path):
    with running(tmp_path) as calc:
        calc.open("reserve_review")
        [first] = workers(calc)
        first.kill()
        calc.paste("Triangle", sample_cells("raa"))
        calc.check()
        [second] = workers(calc)
        second.parent().kill()
        deadline = time.monotonic() + 60
        while second.is_running() and second.status() != "zombie" and time.monotonic() < deadline:
            time.sleep(0.05)
        assert not second.is_running() or second.status() == "zombie"


def test_the_self_test_passes(calc, tmp_path):
    write_workbook(self_test_sheets(str), tmp_path / "self_test.xlsx", live=True)
    calc.do("open", (tmp_path / "self_test.xlsx").as_uri())
    assert calc.do("read", "Self-test", 2, 0, 1, 1) == [[f"{len(FIGURES)} of {len(FIGURES)} pass"]]
    calc.do("enter", "Self-test data", 6, 2, "1")
    assert calc.do("read", "Self-test", 6, 5, 1, 1) == [["FAIL"]]
