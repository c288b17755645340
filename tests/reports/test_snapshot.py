import datetime as dt
import zipfile

import openpyxl
import pytest

from reserving_udfs.core.cells import CellError
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.reports.carrying import saved_cells
from reserving_udfs.reports.carrying.package import Package
from reserving_udfs.reports.carrying.plain_sheets import plain_cells
from reserving_udfs.reports.carrying.workbook import SavedWorkbook
from reserving_udfs.valuation.snapshot import Area, open_snapshot
from tests.reports.files import rewrite, writing
from tests.support import ROOT

SHEET = "xl/worksheets/sheet1.xml"
TEXTS = [" ", "  two\nlines\r", "_x000D_", "=1+1", "#N/A", "007"]
OLE = bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504)


@pytest.fixture
def path(tmp_path):
    with writing(tmp_path / "book.xlsx") as book:
        sheet = book.add_worksheet("My data")
        for column, text in enumerate(TEXTS):
            sheet.write_string(0, column, text)
        sheet.write_row(1, 0, [0, 0.1 + 0.7, False])
        sheet.write_rich_string(1, 3, "Half ", book.add_format({"bold": True}), "bold")
        for column, (formula, result) in enumerate([("1+1", 2), ('""', ""), ("1/0", "#DIV/0!"), ('"a"', "a")]):
            sheet.write_formula(2, column, formula, None, result)
        sheet.write_array_formula("A5:B5", "{=A2:B2*2}", None, 0)
        book.add_worksheet("Other").write(0, 0, 1)
        book.define_name("block", "='My data'!$B$2:$C$4")
        book.define_name("rate", "=0.05")
        book.define_name("'My data'!block", "=Other!$A$1")
    return tmp_path / "book.xlsx"


def with_rows(path, rows):
    main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
    return rewrite(path, {SHEET: f'<worksheet xmlns="{main}"><sheetData>{rows}</sheetData></worksheet>'})


def test_values_are_as_they_were_typed_and_saved(path):
    snapshot = open_snapshot(path)
    content = path.read_bytes()
    path.unlink()
    cells = snapshot.sheets["My data"]
    assert [cells[0, j] for j in range(6)] == TEXTS
    assert [cells[1, j] for j in range(4)] == [0, 0.1 + 0.7, False, "Half bold"]
    assert cells[1, 2] is False
    assert [cells[2, j] for j in range(4)] == [2, "", CellError("#DIV/0!"), "a"]
    assert list(snapshot.formulas["My data"].values()) == ["=1+1", '=""', "=1/0", '="a"', "=A2:B2*2"]
    assert dict(snapshot.array_formulas) == {"My data": {(4, 0), (4, 1)}, "Other": set()}
    assert (snapshot.path, snapshot.content) == (path, content)


def test_names(path):
    snapshot = open_snapshot(path)
    assert snapshot.names == {"block": Area("My data", 1, 1, 3, 2)}
    assert snapshot.defined == {"block": "'My data'!$B$2:$C$4", "rate": "0.05", "My data!block": "Other!$A$1"}


def test_a_formula_saved_by_openpyxl_has_no_value(path):
    openpyxl.load_workbook(path).save(path)
    snapshot = open_snapshot(path)
    assert snapshot.formulas["My data"][2, 1] == '=""'
    assert not snapshot.sheets["My data"].keys() & snapshot.formulas["My data"].keys()


def test_shared_formulas_and_cells_without_addresses(path):
    rows = (
        '<row r="2"><c r="B2"><f t="shared" ref="B2:C3" si="0">A1+$A1+Other!A$1</f><v>1</v></c>'
        '<c t="str"><f t="shared" si="0"/><v></v></c></row>'
        '<row><c/><c><f t="shared" si="0"/></c><c t="inlineStr"><is><t>東</t><rPh><t>ひがし</t></rPh></is></c></row>'
    )
    snapshot = open_snapshot(with_rows(path, rows))
    assert snapshot.sheets["My data"] == {(1, 1): 1, (1, 2): "", (2, 2): "東"}
    assert snapshot.formulas["My data"] == {
        (1, 1): "=A1+$A1+Other!A$1",
        (1, 2): "=B1+$A1+Other!B$1",
        (2, 1): "=A2+$A2+Other!A$1",
    }


@pytest.mark.parametrize(
    ("cell", "value", "formula", "is_plain"),
    [
        ('<c r="A1" s="2"><v>-1.5E-3</v></c>', -0.0015, None, True),
        ('<c r="A1" s="2"/>', None, None, True),
        ('<c r="A1" s="0" t="n"><f aca="false">B1&lt;&gt;2</f><v>1</v></c>', 1, "=B1<>2", True),
        ('<c r="A1" t="str"><f>&quot;&amp;lt;&quot;</f><v>&amp;lt;&#10;é</v></c>', "&lt;\né", '="&lt;"', True),
        ('<c r="A1" t="str"><f ca="1">B1</f><v xml:space="preserve"> _x000D_</v></c>', " \r", "=B1", True),
        ('<c r="A1" t="str"><f>B1</f><v/></c>', "", "=B1", True),
        ('<c r="A1" t="e"><f>1/0</f><v>#DIV/0!</v></c>', CellError("#DIV/0!"), "=1/0", True),
        ('<c r="A1" t="b"><v>0</v></c>', False, None, True),
        ('<c t="n" r="A1"><v>3</v></c>', 3, None, False),
        ('<c r="A1"><f>B1</f></c>', None, "=B1", False),
        ('<c r="A1" t="str"><f>B1</f><v>&#233;</v></c>', "é", "=B1", False),
        ('<c r="A1" t="str"><f>B1</f><v>a\r\nb</v></c>', "a\nb", "=B1", False),
        ('<!-- <c r="A1"><v>3</v></c> -->', None, None, False),
    ],
)
def test_a_sheet_reads_alike_whether_it_is_scanned_or_parsed(path, cell, value, formula, is_plain):
    for other, is_scanned in (("", is_plain), ('<c r="B1" t="inlineStr"><is><t>x</t></is></c>', False)):
        snapshot = open_snapshot(with_rows(path, f'<row r="1">{cell}{other}</row>'))
        assert (snapshot.sheets["My data"].get((0, 0)), snapshot.formulas["My data"].get((0, 0))) == (value, formula)
        assert (plain_cells(SavedWorkbook(Package(snapshot.content, "")), "My data") is not None) == is_scanned


@pytest.mark.parametrize(("year", "iso"), [(1900, False), (1904, False), (1900, True)])
def test_dates_are_serial_numbers_from_1900(tmp_path, year, iso):
    book = openpyxl.Workbook(iso_dates=iso)
    if year == 1904:
        book.epoch = dt.datetime(1904, 1, 1)
    book.active.append([dt.date(2025, 12, 31), dt.datetime(2025, 12, 31, 18), dt.time(6), dt.timedelta(2), 12])
    book.active["E1"].number_format = '0 "days"'
    book.save(tmp_path / "dates.xlsx")
    assert list(open_snapshot(tmp_path / "dates.xlsx").sheets["Sheet"].values()) == [46022, 46022.75, 0.25, 2, 12]


def test_a_released_workbook_reads_as_it_does_in_openpyxl():
    path = ROOT / "tests/valuation/stored/format_1.xlsx"
    snapshot, count = open_snapshot(path), 0
    for sheet in openpyxl.load_workbook(path, data_only=True, read_only=True):
        cells = {(c.row - 1, c.column - 1): c for row in sheet.iter_rows() for c in row if c.value is not None}
        found = {place: value for place, value in snapshot.sheets[sheet.title].items() if value != ""}
        assert found.keys() == cells.keys()
        for place, cell in cells.items():
            assert cell.is_date or found[place] == (CellError(cell.value) if cell.data_type == "e" else cell.value)
        count += len(cells)
    assert count > 5000


def test_a_sheet_is_read_only_when_it_is_asked_for(path):
    snapshot = open_snapshot(rewrite(path, {SHEET: "<worksheet"}))
    assert "My data" in snapshot.sheets
    assert snapshot.sheets["Other"] == {(0, 0): 1}
    with pytest.raises(ReservingError, match=r"book\.xlsx is damaged: its part .*sheet1\.xml is not well-formed"):
        snapshot.sheets["My data"]


def test_a_workbook_with_macros_opens(path):
    kind = "vnd.openxmlformats-officedocument.spreadsheetml.sheet.main", "vnd.ms-excel.sheet.macroEnabled.main"
    rewrite(path, {"[Content_Types].xml": kind})
    assert open_snapshot(path.rename(path.with_suffix(".xlsm"))).sheets["Other"] == {(0, 0): 1}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (OLE + "EncryptedPackage".encode("utf-16-le"), "encrypted with a password. Save a copy without"),
        (OLE + "EncryptedPackage DRMEncryptedTransform".encode("utf-16-le"), "sensitivity label"),
        (OLE + "Workbook".encode("utf-16-le"), r"97-2003 workbook \(.xls\). Open it, and save"),
        (["xl/workbook.bin"], r"binary workbook \(.xlsb\)"),
        (["mimetype", "META-INF/manifest.xml"], r"OpenDocument file \(.ods\)"),
        (["claims.csv"], "not an .xlsx workbook"),
        (b"origin,12,24", "not an .xlsx workbook"),
        (b"", "is empty"),
    ],
)
def test_another_kind_of_file_is_named_and_not_called_damaged(path, content, words):
    if isinstance(content, bytes):
        path.write_bytes(content)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            for name in content:
                archive.writestr(name, "")
    with pytest.raises(ReservingError, match=words) as refusal:
        open_snapshot(path)
    assert "damaged" not in str(refusal.value)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "cut short"),
        (lambda path: rewrite(path, {SHEET: None}), "sheet1.xml is missing"),
        (lambda path: rewrite(path, {SHEET: '<!DOCTYPE w [<!ENTITY e "1">]><w>&e;</w>'}), "document type"),
        (lambda path: with_rows(path, '<row r="1"><c r="B1" t="s"><v>99</v></c></row>'), "cell B1 on 'My data'"),
    ],
)
def test_damage_is_refused(path, spoil, words):
    spoil(path)
    with pytest.raises(ReservingError, match=f"is damaged: .*{words}"):
        open_snapshot(path).sheets["My data"]


def test_a_fault_of_ours_is_not_blamed_on_the_file(path, monkeypatch):
    monkeypatch.setattr(saved_cells, "unescaped", None)
    with pytest.raises(TypeError):
        open_snapshot(path).sheets["My data"]
