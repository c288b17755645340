"""What every template must do. A new one is covered without new code here."""

import openpyxl
import pytest
from openpyxl.utils import rows_from_range

from reserving_udfs.reports.templates import template_paths
from reserving_udfs.valuation.sheets.seals import SEAL_TITLE
from tests.support import near
from workbook_templates import FILES, NAMES, template, write


def cells_of(sheet):
    """To go through the rows of a sheet that is not read-only would make each of its empty cells."""
    return (cell for row in sheet for cell in row) if sheet.parent.read_only else list(sheet._cells.values())


def contents(path, cached, is_valuation):
    """Without a valuation's packed store, seals and code, which move with the last digit of a figure."""
    book = openpyxl.load_workbook(path, data_only=cached, read_only=not is_valuation)
    store = book.defined_names["book_store"].destinations if "book_store" in book.defined_names else ()
    skipped = {(name, at) for name, area in store for row in rows_from_range(area.replace("$", "")) for at in row}
    cells = [(sheet.title, cell) for sheet in book for cell in cells_of(sheet) if cell.value is not None]
    for name, cell in cells if cached else ():
        if cell.value == "Code of the inputs":
            skipped.add((name, cell.offset(0, 1).coordinate))
        elif cell.value == "Part of the code":
            skipped |= {(name, below.coordinate) for below in book[name][cell.column_letter][cell.row :]}
    skipped |= {(name, cell.offset(0, 1).coordinate) for name, cell in cells if cell.value == SEAL_TITLE}
    found = {(name, cell.coordinate): getattr(cell.value, "text", cell.value) for name, cell in cells}
    return {place: value for place, value in found.items() if place not in skipped}


def test_each_file_has_its_source():
    assert sorted(template_paths()) == sorted(FILES)


@pytest.mark.parametrize("name", FILES)
def test_the_file_is_fresh(name, tmp_path):
    write(name, tmp_path / "new.xlsx")
    for cached in (True, False):
        new = contents(tmp_path / "new.xlsx", cached, name == "valuation")
        kept = contents(template_paths()[name], cached, name == "valuation")
        places = [place for place in kept | new if kept.get(place) != new.get(place)]
        fresh = dict(zip(places, near(map(new.get, places), rel=1e-6, abs=1e-6), strict=True))
        assert {place: kept.get(place) for place in places} == fresh, "Run: python -m workbook_templates"


@pytest.mark.parametrize("name", NAMES)
def test_calc_recalculates_it_and_follows_a_changed_input(name, calc):
    calc.open(name)
    before = calc.check()
    assert not any(calc.banner(sheet.name) for sheet in template(name).sheets()[:3])
    heading, (_, block) = next(item for item in template(name).inputs.items() if item[1][1].room)
    cells = block.table.cells()
    cells[2][2] = round(cells[2][2] * 1.03)
    calc.paste(heading, cells)
    assert calc.check() != before
