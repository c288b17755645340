"""The valuation's buttons, on the engine's Excel for Windows and for Mac, and in a real LibreOffice."""

import shutil
import zipfile
from itertools import count
from xml.etree import ElementTree

import pytest
from pytest import approx

from reserving_udfs.core.cells import label_text
from reserving_udfs.hosts import worksheet
from reserving_udfs.hosts.editing import apply_edits, live_snapshot
from reserving_udfs.hosts.excel import macros
from reserving_udfs.hosts.excel.actions import ACTIONS
from reserving_udfs.hosts.libreoffice.extension import build_extension
from reserving_udfs.hosts.valuing import BUTTONS
from reserving_udfs.samples import sample_cells, sample_path
from reserving_udfs.valuation.actions import new_valuation, read_valuation
from reserving_udfs.valuation.in_place.updating import update_edits
from reserving_udfs.valuation.snapshot import Area, Edit, open_snapshot
from reserving_udfs.valuation.store.stored import Stored
from tests.hosts.excel import engine
from tests.hosts.excel.desktop import contents, is_as_it_was, open_book, press_in
from tests.hosts.excel.test_cells import host
from tests.support import ROOT
from tests.templates.calc import running
from tests.valuation.books import edited
from tests.valuation.office import Office

PAID = sample_cells("taylor_ashe")
RESERVE = approx(18_680_856, abs=0.5)  # Mack (1993)
FORMAT_1 = ROOT / "tests/valuation/stored/format_1.xlsx"
LAST_YEAR = f"valuation={PAID[-2][0]:.0f}-12-31; draws=1000"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    new_valuation(PAID, path := tmp_path_factory.mktemp("valuing") / "Q4.xlsx", segment="Motor", draws=1000)
    return path


@pytest.fixture
def book(path):
    return press_in(engine.Application().load(path, path.name))


def named(book, name, i=0, j=0):
    area = Area.parse(book.file.defined_names[name].value)
    return engine.Range(book.sheet(area.sheet), *[area.top + i + 1, area.left + j + 1] * 2)


def reserve(book, tmp_path):
    book.SaveCopyAs(tmp_path / "saved.xlsx")
    return read_valuation(tmp_path / "saved.xlsx").table()["reserve"].iloc[-1]


def test_they_lead_the_ribbon():
    assert list(ACTIONS)[:4] == ["new_valuation", "update", "exclude_ratio", "roll_forward"]


def test_calcs_menu_has_every_button(tmp_path):
    with zipfile.ZipFile(build_extension(tmp_path)) as extension:
        values = [value.text for value in ElementTree.fromstring(extension.read("Addons.xcu")).iter("value")]
    commands = [url.partition("?")[2] for url in values[::3]]
    assert commands == [*BUTTONS, "bind"] and values[1::3][:-1] == [ACTIONS[name].label for name in BUTTONS]


def test_a_new_valuation_after_a_slip_with_a_picked_range_and_a_file(system, tmp_path):
    typed = "segment=Motor; draws=1000; Exposure; reported=file"
    book = open_book(PAID, sample_cells("taylor_ashe_premium"), typed=["exposure=C:/premium.csv", typed])
    book.app.files.append(sample_path("taylor_ashe"))
    book.app.new_files.append(tmp_path / "Q4.xlsx")
    macros.run("new_valuation")
    assert "cannot be set so" in book.app.prompts[1] and len(book.sheets) == 2
    assert {"Motor_exposure", "Motor_reported"} <= set(book.app.books[1].file.defined_names)
    assert named(book.app.books[1], "Motor_exposure").Value2 == sample_cells("taylor_ashe_premium")[1][1]


@pytest.mark.parametrize("action", list(BUTTONS))
def test_a_cancel_or_another_workbook_changes_nothing(action):
    book = open_book(PAID)
    before = contents(book)
    macros.run(action)
    assert (contents(book), book.app.books) == (before, [book])
    assert any("not a valuation workbook" in alert for alert in book.app.alerts) == (action != "new_valuation")


def test_roll_forward_opens_a_new_workbook_from_a_file(system, tmp_path):
    app = open_book(PAID, typed=[LAST_YEAR, ""]).app
    app.new_files += [tmp_path / "last.xlsx", tmp_path / "next.xlsx"]
    macros.run("new_valuation")
    before = contents(press_in(app.books[1]))
    app.files.append(sample_path("taylor_ashe"))
    macros.run("roll_forward")
    assert contents(app.books[1]) == before and reserve(app.books[2], tmp_path) == RESERVE


def test_refresh_merge_changes_pack_and_export_each_open_a_new_workbook(system, book, path, tmp_path):
    app, late = book.app, [[*row] for row in PAID]
    late[-1][1] += 1000
    app.new_files += [tmp_path / f"{k}.xlsx" for k in range(5)]
    colleague = edited(path, ("Motor_paid_tail", 1.05), name="colleague")
    (newer := tmp_path / "late.csv").write_text("\n".join(",".join(map(label_text, row)) for row in late))
    app.files += [newer, colleague, colleague]
    app.typed += ["", "motor"]
    book.save_as(tmp_path / "Mine.xlsx")
    for action in ("refresh_data", "merge_copy", "compare_workbooks", "write_pack", "export_tables"):
        press_in(book)
        macros.run(action)
    refreshed, merged, changes, pack, export = app.books[1:]
    assert (
        named(refreshed, "Motor_paid", 9).Value2 == late[-1][1] and "The refresh changes the reserve" in app.alerts[0]
    )
    assert named(merged, "Motor_paid_tail").Value2 == 1.05 and "1.0500" in changes.sheet("diff").values.values()
    assert RESERVE in [cell for sheet in pack.sheets for cell in sheet.values.values() if isinstance(cell, float)]
    assert "Motor" in export.sheet("origins").values.values()


def test_new_valuation_shows_the_reading_before_it_builds():
    book = open_book(PAID)
    macros.run("new_valuation")
    assert "Paid to date: 34,358,090" in " ".join([*book.app.alerts, *book.app.prompts]) and book.app.books == [book]


def test_update_on_an_untouched_workbook_makes_no_edit(book):
    assert update_edits(Stored.of(live_snapshot(host()))) == []


@pytest.mark.parametrize(("row", "edits"), [(0, []), (3, None)], ids=["above a table", "inside it"])
def test_only_a_copy_is_up_to_date_after_a_row_is_inserted_in_a_table(book, row, edits):
    """Its formulas then pair ranges of unlike lengths, which Calc cuts short and Excel pads with #N/A."""
    cell = named(book, "Motor_paid_used", row)
    book.insert_row(cell.sheet, cell.Row)
    assert update_edits(Stored.of(live_snapshot(host()))) == edits


def test_an_input_whose_formula_gives_empty_text_is_blank(system, book):
    cell = named(book, "Motor_typed_ultimate")
    cell.Formula = '=IF(1>2,1000,"")'
    cell.sheet.values[cell.Row, cell.Column] = ""
    stored = Stored.of(live_snapshot(host()))
    assert [formula.value for formula in stored.input_formulas] == [""]


def test_refresh_reads_the_file_beside_the_workbook_in_a_folder_that_was_copied(system, tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    (first / "paid.csv").write_text("origin,12,24\n2023,100,150\n2024,110,")
    new_valuation(first / "paid.csv", first / "Q4.xlsx", segment="Motor", draws=1000)
    shutil.copytree(first, second)
    (second / "paid.csv").write_text("origin,12,24\n2023,100,150\n2024,120,")
    app = press_in(engine.Application().Workbooks.Open(second / "Q4.xlsx")).app
    app.typed.append("")
    app.new_files.append(second / "Later.xlsx")
    macros.run("refresh_data")
    assert named(app.books[1], "Motor_paid", 1).Value2 == 120
    assert not any("looks for changes" in alert for alert in app.alerts)


def test_a_file_that_a_buttons_workbook_still_reads_from_the_old_folder_is_named(tmp_path):
    first, second = tmp_path / "first", tmp_path / "second"
    first.mkdir()
    (first / "paid.csv").write_text("origin,12,24\n2023,100,150\n2024,110,")
    (first / "premium.csv").write_text("origin,premium\n2023,200\n2024,220")
    app = open_book([["Mine"]], typed=["draws=1000; exposure=file"]).app
    app.Selection, app.files = app.books[0].sheets[0].cells("B3"), [first / "paid.csv", first / "premium.csv"]
    macros.run("new_valuation")
    app.books[1].save_as(first / "Q4.xlsx")
    shutil.copytree(first, second)

    def files_named(action, *picked):
        app = press_in(engine.Application().Workbooks.Open(second / "Q4.xlsx")).app
        app.files += picked
        macros.run(action)
        return [name for name in ("paid.csv", "premium.csv") if str(first / name) in "".join(app.alerts)]

    assert files_named("refresh_data") == ["paid.csv", "premium.csv"]
    assert files_named("roll_forward", second / "paid.csv") == ["premium.csv"]


def test_a_workbook_of_format_1_is_read_with_its_long_cells(system, tmp_path, monkeypatch):
    refusals, app = [], engine.Application()
    book = press_in(app.Workbooks.Open(FORMAT_1))
    live, saved = live_snapshot(host()), open_snapshot(FORMAT_1)
    sheet = saved.names["book_store"].sheet
    assert max(len(str(cell)) for cell in book.sheet(sheet).values.values()) > 30_000
    assert live.names == saved.names and live.formulas[sheet] == saved.formulas[sheet]
    assert saved.sheets[sheet].items() <= live.sheets[sheet].items()
    monkeypatch.setattr(worksheet, "explain", refusals.append)
    app.new_files.append(tmp_path / "copy.xlsx")
    macros.run("update")
    assert refusals == [] and named(app.books[1], "book_format").Value2 == 2


def test_exclude_ratio_and_update_write_in_place(system, book, tmp_path):
    app, before = book.app, contents(book)
    app.typed.append("=One claim")
    app.Selection = named(book, "Motor_paid_ratios", 1, 1)
    macros.run("exclude_ratio")
    assert (named(book, "Motor_paid_used", 1, 1).Value2, app.alerts) == (0, [])
    assert named(book, "Motor_paid_exclusion_reason", 1).Value2 == "=One claim" and reserve(book, tmp_path) != RESERVE
    for sheet in book.sheets:
        sheet.filtered_rows = set(range(2, 2000, 2))
    macros.run("update")
    macros.run("update")
    assert app.alerts == ["Updated.", "The workbook was up to date."] and is_as_it_was(app)
    assert [formulas for _, formulas in contents(book)[1]] == [formulas for _, formulas in before[1]]
    assert sum("=One claim" in sheet.values.values() for sheet in book.sheets) > 1  # where it was typed, and listed
    macros.run("exclude_ratio")
    assert reserve(book, tmp_path) == RESERVE


@pytest.mark.parametrize("action", ["template_valuation", "template_quarter_end"])
def test_the_template_opens_on_a_mac_and_from_an_earlier_addin(action, mac, tmp_path):
    app = open_book(PAID).app
    app.new_files.append(tmp_path / "Mine.xlsx")
    macros.run(action)
    assert app.alerts == [] and "total_reserve" in app.books[1].file.defined_names


def test_an_update_that_fails_changes_nothing(book):
    for i in range(3):
        named(book, "Motor_paid_used", i, 0).Value2 = 0.0
    before, last = contents(book), update_edits(Stored.of(live_snapshot(host())))[-1].area
    book.sheet(last.sheet).refusing = (last.top + 1, last.left + 1)
    macros.run("update")
    assert "othing was changed" in book.app.alerts[0] and contents(book) == before


def test_edits_that_are_interrupted_are_undone(book, monkeypatch):
    before, interrupted = contents(book), host()
    snapshot, write, calls = live_snapshot(interrupted), type(interrupted).write, count()

    def write_until_interrupted(self, area, cells):
        if next(calls) == 1:
            raise KeyboardInterrupt
        write(self, area, cells)

    monkeypatch.setattr(type(interrupted), "write", write_until_interrupted)
    with pytest.raises(KeyboardInterrupt):
        apply_edits(
            interrupted, snapshot, [Edit(snapshot.names[name], [[2.0]]) for name in ("book_seed", "book_draws")]
        )
    assert contents(book) == before


def test_a_formula_of_the_users_is_not_written_over(book):
    cell = book.app.Selection = named(book, "Motor_paid_used", 1, 1)
    cell.Formula, book.app.typed = "=1+0", ["Large"]
    before = contents(book)
    macros.run("exclude_ratio")
    assert "holds a formula" in book.app.alerts[0] and contents(book) == before


def test_the_menu_in_calc(tmp_path):
    with running(tmp_path) as calc:
        office = Office(calc)
        calc.do("new")
        calc.do("paste", "Sheet1", 2, 1, [["" if cell is None else cell for cell in row] for row in PAID])
        calc.do("select", "Sheet1", 3, 2, 1, 1)
        calc.do("paste", "Sheet1", 20, 1, sample_cells("taylor_ashe_premium")[:-1])
        typed = f"segment=Motor; {LAST_YEAR}; exposure"
        [told] = calc.do("menu", "new_valuation", [typed, "nowhere", typed + ";", "Sheet1.B22"])
        assert "Valuation date: 2009-12-31" in told
        assert office["Motor_exposure"][0] == sample_cells("taylor_ashe_premium")[1][1]
        opening, (sheet, top, left, *_) = office["total_reserve"], office.place("Motor_paid_ratios")
        calc.do("select", sheet, top, left, 3, 1)
        assert calc.do("menu", "exclude_ratio", []) == calc.do("menu", "roll_forward", []) == []
        calc.do("protect", sheet, True)
        [told] = calc.do("menu", "exclude_ratio", ["=Old system"])
        assert "Unprotect" in told and office["total_reserve"] == opening
        calc.do("protect", sheet, False)
        calc.do("calculate_automatically", False)
        assert calc.do("menu", "exclude_ratio", ["=Old system"]) == []
        assert office["total_reserve"] != opening and office["out_of_date"] > 0
        assert not calc.do("calculate_automatically", True)
        assert list(office["Motor_paid_exclusion_reason"][:4]) == ["=Old system"] * 3 + [""]
        calc.do("bind", "update")
        assert office["out_of_date"] == 0 and "=Old system" in office["book_judgements"]
        opening = office["total_reserve"]
        answers = [str(sample_path("taylor_ashe")), "exposure=file", str(sample_path("taylor_ashe_premium"))]
        [told] = calc.do("menu", "roll_forward", answers)
        assert "Not every check passes" in told and "more than the threshold" in told
        assert office["opening_reserve"] == approx(opening)
