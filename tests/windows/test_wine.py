"""The Windows path under Wine: all but Excel itself. It is one file, so that one worker sets the machine up once."""

import csv
import re
import zipfile

import openpyxl
from pytest import approx

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.hosts.excel.udfs import evaluate
from reserving_udfs.reports.sheets import reference
from reserving_udfs.samples import sample_cells, sample_path
from reserving_udfs.valuation.snapshot import Area
from tests.hosts.excel import engine
from tests.hosts.excel.vba import ERROR_BASE
from tests.support import example_arguments, long_test, near
from tests.windows.machine import LARGE, USER, unpack_release

RAA = sample_cells("raa")
MACK_ERROR = approx(26_909.01, abs=0.005)  # Mack (1994)
VALUE_ERROR = ERROR_BASE + 2015


def reserving(machine, *arguments, status=0):
    return machine.run(machine.python, "-m", "reserving_udfs", *arguments, status=status)


def rows(answer):
    """xlwings returns one cell bare, and one row with one dimension."""
    return [[answer]] if not isinstance(answer, list) else answer if isinstance(answer[0], list) else [answer]


def numbers(cells):
    return [cell for row in cells for cell in row if type(cell) in (int, float)]


def test_every_example_gives_through_com_what_it_gives_here(machine):
    functions = sorted(FUNCTIONS.values(), key=lambda function: function.name != "mack")
    calls = [[function.worksheet_name, *example_arguments(function)] for function in functions]
    done = machine.excel(machine.python, "formulas", machine.addin, calls)
    for call, answer in zip(calls, done["answers"], strict=True):
        expected = evaluate(*call)
        assert len(expected) > 1, expected
        assert rows(answer) == [near(row, rel=1e-6, abs=1e-6) for row in expected], call[0]
    assert len(set(done["commands"])) == 1 and USER in done["commands"][0]
    assert "numpy" in done["loaded"] and not {"pandas", "scipy"} & set(done["loaded"])


def test_what_excel_passes_that_python_would_not(machine):
    spoilt = [list(row) for row in RAA]
    spoilt[3][2] = ERROR_BASE + 2007
    calls = [
        ["RES_MACK", RAA, None, ["sigma", "loglinear"]],
        ["RES_MACK", spoilt],
        ["RES_VALUE", [VALUE_ERROR, "Mend C4."], "Total", "se"],
        ["RES_VALUE", [["Année", "Σ"], ["準備金", 2.5]], "準備金", "Σ"],
    ]
    one_row, refused, nested, value = machine.excel(machine.python, "formulas", machine.addin, calls)["answers"]
    assert one_row[-1][4] == approx(26_880.74, abs=0.005)  # R's ChainLadder
    assert refused[0][0] == VALUE_ERROR and "1983, age 24" in refused[0][1] and "#DIV/0!" in refused[0][1]
    assert (nested, value) == ([[VALUE_ERROR, "Mend C4."]], 2.5)


def test_buttons_drive_a_late_bound_workbook(machine):
    paid, premium = sample_cells("taylor_ashe"), [[1e7]] * 10
    presses = [["report", [RAA], []], ["options_bf", [paid, premium], ["loss_ratio=0.5"]], ["report", [], []]]
    report, asked, on_a_chart = machine.excel(machine.python, "buttons", machine.addin, presses)
    assert report["alerts"] == asked["alerts"] == []
    assert 100 < report["calls"] < 1000 and MACK_ERROR in report["cells"]
    assert approx(0.5e7 * (1 - 1 / 14.4466), rel=1e-5) in asked["cells"]  # the last origin's reserve
    assert on_a_chart["alerts"] == ["No cell is selected. Put the cursor in the data, then press the button again."]


def test_a_broken_python_is_tried_once_until_restart_python(machine):
    server = machine.home / "reserving/reserving_udfs/excel/server.py"
    server.rename(aside := server.with_name("aside"))
    try:
        assert "No module named 'reserving_udfs.excel.server'" in reserving(machine, "doctor", status=1)
        done = machine.excel(machine.python, "mended", machine.addin, aside, server)
    finally:
        if aside.exists():
            aside.rename(server)
    [[error, message]] = done["answers"][0]
    assert (error, done["answers"][1], done["tries"]) == (VALUE_ERROR, done["answers"][0], 1)
    assert "reserving doctor" in message and "process exited" in message  # and not that the wait ran out
    assert done["answers"][2][-1][4] == MACK_ERROR


def test_doctor_passes_and_then_names_each_policy(machine):
    printed = reserving(machine, "doctor")
    assert "ok     the server starts as the add-in starts it" in printed and "No Excel was found" in printed
    rule, security = "D4F940AB-401B-4EFC-AADC-AD5F3C50688A", r"Software\Policies\Microsoft\Office\16.0\excel\security"
    settings = {
        r"HKLM\Software\Policies\Microsoft\Windows Defender\Windows Defender Exploit Guard\ASR\Rules": (
            rule,
            "SZ",
            "1",
        ),
        rf"HKCU\{security}": ("disablealladdins", "DWORD", "1"),
        r"HKLM\Software\Microsoft\Office\ClickToRun\Configuration": ("ProductReleaseIds", "SZ", "ProPlus2019Volume"),
    }
    for key, (name, kind, value) in settings.items():
        machine.run("reg", "add", key, "/v", name, "/t", f"REG_{kind}", "/d", value, "/f")
    printed = reserving(machine, "doctor", status=1)
    assert printed.count("FAULT") == 3 and rule.lower() in printed and "ProPlus2019Volume" in printed
    for key, (name, _, value) in settings.items():
        assert value in machine.run("reg", "query", key, "/v", name).split()[-1]
        machine.run("reg", "delete", key, "/f")


def test_the_commands_in_a_home_with_accents(machine):
    (data := machine.home / "données.csv").write_bytes(sample_path("raa").read_bytes())
    table = list(csv.DictReader(reserving(machine, "table", "mack", data).split()))
    assert float(table[-1]["se"]) == MACK_ERROR
    reserving(machine, "report", data, "-o", report := machine.home / "résumé.xlsx")
    assert MACK_ERROR in [cell for row in openpyxl.load_workbook(report)["Summary"].values for cell in row]
    assert "already exists" in reserving(machine, "demo", "-o", report, status=2)


def test_a_valuation_is_made_updated_and_rolled_by_commands_and_edited_by_buttons(machine):
    (data := machine.home / "réglé.csv").write_bytes(sample_path("raa").read_bytes())
    first, second, third = (machine.home / f"clôture {k}.xlsx" for k in range(3))
    settings = ["--set", "valuation=1989-12-31", "--set", "draws=1000", "--set", "segment=Motor"]
    reserving(machine, "valuation", data, *settings, "-o", first)
    reserving(machine, "update", first, "-o", second)
    assert "52,135" in reserving(machine, "roll", second, data, "-o", third)
    ratios = Area.parse(openpyxl.load_workbook(first, read_only=True).defined_names["Motor_paid_ratios"].value)
    done = machine.excel(
        machine.python, "valuation_buttons", machine.addin, first, [ratios.sheet, reference(ratios.top, ratios.left)]
    )
    assert "Unprotect" in done["alerts"][0] and done["alerts"][1:] == ["Updated."]
    assert done["sheets with the reason"] > 1


def test_portfolio_with_accents_in_the_temporary_folder(machine):
    assert USER in machine.run(machine.python, "-c", "import tempfile; print(tempfile.gettempdir())")
    cells = [(row[0], age, amount) for row in RAA[1:] for age, amount in zip(RAA[0][1:], row[1:], strict=True)]
    lines = [f"L{k},{origin:.0f},{age:.0f},{amount}" for k in range(20) for origin, age, amount in cells if amount]
    (data := machine.home / "lines.csv").write_text("\n".join(["line,origin,age,paid", *lines]))
    reserving(machine, "portfolio", data, "--jobs", "2", "-o", out := machine.home / "lines.xlsx")
    assert numbers(row for sheet in openpyxl.load_workbook(out) for row in sheet.values).count(MACK_ERROR) >= 20


def test_the_released_addin_recalculates_the_released_workbooks(machine):
    unpack_release(release := machine.home / "release")
    script = "import sys; sys.path.insert(0, 'release'); from reserving_udfs.cli import main; sys.exit(main())"
    machine.run(machine.python, "-c", script, "build-addin", "-o", "release")
    calls, stored = [], []
    for name in ("reserve_review", "quarter_end"):
        path = release / f"workbook_templates/{name}.xlsx"
        excel = engine.Application()
        book = engine.Book(excel, name, openpyxl.load_workbook(path, data_only=True))
        for sheet, cell in ((s, c) for s in openpyxl.load_workbook(path) for row in s for c in row):
            if call := book.sheet(sheet.title).call(getattr(cell.value, "text", "")):
                calls.append(call)
                stored.append(book.sheet(sheet.title).cells(cell.value.ref).Value2)
    done = machine.excel(machine.python, "formulas", release / "reserving.xlam", calls)
    assert len(calls) > 25 and "xlwings.serve" in done["commands"][0]
    for call, then, now in zip(calls, stored, map(rows, done["answers"]), strict=True):
        assert now[0][0] == then[0][0], now[0]
        if call[0] != "RES_RISK":  # which rests on Mack's draws, since corrected by origin
            kept = [row[: len(then[0])] for row in now[: len(then)]]
            assert numbers(kept) == approx(numbers(then), rel=1e-6, abs=1e-6), (call[0], call[2])
    [pressed] = machine.excel(machine.python, "buttons", release / "reserving.xlam", [["sheet_mack", [RAA], []]])
    assert pressed["alerts"] == [] and MACK_ERROR in pressed["cells"]


@long_test
def test_a_bundle_installs_upgrades_and_uninstalls_with_no_other_python(machine, bare_machine):
    reserving(machine, "bundle", "-o", packed := machine.home / "bundle.zip")
    colleague, unzipped = bare_machine, bare_machine.home / "Desktop" / "Reserving (2) & more"
    with zipfile.ZipFile(packed) as bundle:
        bundle.extractall(unzipped)
        names, licences = bundle.namelist(), bundle.read("Licences.txt").decode()
    assert packed.stat().st_size < 150e6 and not [name for name in names if "xlwings/pro/" in name]
    assert {"Python", "numpy", "pywin32", "scipy", "xlwings"} <= set(re.findall(r"(?m)^\w+", licences))
    assert set(re.findall(r"(?m)^  (.*?)\r", licences)) <= set(names)

    def files():
        """Without the cache that pywin32 keeps in Temp for every program."""
        return {path for path in colleague.home.rglob("*") if path.is_file() and "gen_py" not in path.parts}

    before, installed = files(), colleague.home / "AppData/Local/Programs/Reserving"
    install, python = unzipped / "Install.cmd", installed / "python/python.exe"
    site = unzipped / "python/Lib/site-packages"
    for name in LARGE:  # the version to be upgraded lacks them
        (site / name).rename(unzipped / name)
    assert "ok     the server starts" in colleague.run(install)
    for name in LARGE:
        (unzipped / name).rename(site / name)

    (stale := installed / "python/Lib/site-packages/of_the_last_version.py").touch()
    addin = colleague.addin.read_bytes()
    printed = colleague.excel(python, "while_running", colleague.addin, install)
    assert "Close Excel" in printed and stale.exists()
    colleague.addin.write_text("of the last version")
    colleague.run(install)
    assert not stale.exists() and colleague.addin.read_bytes() == addin

    unzipped.rename(moved := unzipped.with_name("moved"))
    light = [
        ["RES_MACK", RAA],
        *([f.worksheet_name, *example_arguments(f)] for f in map(FUNCTIONS.get, ("glm", "clark"))),
    ]
    answers = colleague.excel(python, "formulas", colleague.addin, light)["answers"]
    assert [answer[-1] for answer in answers] == [near(evaluate(*call)[-1], rel=1e-6) for call in light]
    assert "bundle" in colleague.run(installed / "reserving.cmd", "--help")
    moved.rename(unzipped)

    assert "is uninstalled" in colleague.run(installed / "Uninstall.cmd")
    assert files() == before and not any(installed.glob("*"))  # Wine holds the script open, so its folder stays
    colleague.run("reg", "query", r"HKCU\Software\Microsoft\Windows\CurrentVersion\Uninstall\ReservingUdfs", status=1)


def test_uninstall_and_that_nothing_so_far_has_looked_for_an_excel_to_end(machine):
    reserving(machine, "uninstall")
    try:
        assert not machine.addin.exists() and not (machine.home / ".reserving").exists()
    finally:
        reserving(machine, "install")
    machine.excel(machine.python, "formulas", machine.addin, [["RES_MACK", RAA]])
    started = machine.drive / "started.txt"
    assert "tasklist" not in started.read_text("utf-8")
    machine.run(machine.python, "-c", "import xlwings")  # which does look
    assert "tasklist" in started.read_text("utf-8")
    started.unlink()
