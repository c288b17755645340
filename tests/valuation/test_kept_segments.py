"""Update in place keeps the segments that have not changed, and writes what a full Update would."""

from dataclasses import replace

import pytest

from reserving_udfs.valuation.in_place import updating
from reserving_udfs.valuation.sheets import seals
from reserving_udfs.valuation.snapshot import Edit, open_snapshot
from reserving_udfs.valuation.store.stored import Stored
from tests.support import near

ALL = {"Motor", "Property", "Liability"}


@pytest.fixture(scope="module")
def saved(example):
    return open_snapshot(example)


def applied(snapshot, edits):
    """No formula is calculated, so the sheets' own stamps see nothing, and only the seals can."""
    sheets, names = {name: dict(cells) for name, cells in snapshot.sheets.items()}, dict(snapshot.names)
    for edit in edits:
        cells = sheets[edit.area.sheet]
        cells.update(zip(edit.area.places, (cell for row in edit.cells for cell in row), strict=True))
        for place in edit.area.places:
            if cells[place] is None:
                del cells[place]
        if edit.name:
            names[edit.name] = edit.area
    return replace(snapshot, sheets=sheets, names=names)


def typed(snapshot, name, value, i=0, j=0):
    area = snapshot.names[name]
    cell = replace(area, top=area.top + i % area.rows, left=area.left + j % area.columns, rows=1, columns=1)
    return applied(snapshot, [Edit(cell, [[value]])])


def kept_in(snapshot):
    stored = Stored.of(snapshot)
    located = [block for sheet in stored.layout.sheets for block in stored.layout.blocks_on(sheet)]
    return set(updating._unchanged_segments(stored, located))


def differences(first, second):
    return {
        (sheet, place): (cells.get(place), second.sheets[sheet].get(place))
        for sheet, cells in first.sheets.items()
        for place, _ in cells.items() ^ second.sheets[sheet].items()
    }


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        (("Motor_paid_factors", 1.5, 0, 1), ["Motor"]),
        (("Liability_typed_ultimate", 5e7, -1), ["Liability"]),  # the others' checks cease to be material
        (("book_check_reasons", "Seen", -2), []),
    ],
    ids=["a factor", "an override", "a reply"],
)
def test_it_writes_what_a_full_update_does(saved, monkeypatch, edit, changed):
    before, laid_out, make = typed(saved, *edit), [], updating.Workbook

    def recorded(results):
        workbook = make(results)
        laid_out.append([result.name for result in workbook.book.laid_out])
        return workbook

    monkeypatch.setattr(updating, "Workbook", recorded)
    after = applied(before, updating.update_edits(Stored.of(before)))
    assert laid_out == [changed] and kept_in(after) == ALL
    monkeypatch.setattr(updating, "_unchanged_segments", lambda *_: {})
    in_full = applied(before, updating.update_edits(Stored.of(before)))
    assert differences(before, in_full) and after.names == in_full.names
    for where, (found, wanted) in differences(after, in_full).items():
        assert [found] == near([wanted], rel=1e-12, abs=1e-9) or str(found).startswith("Seal "), where


@pytest.mark.parametrize(
    ("edit", "changed"),
    [
        (("Motor_paid_reason", "faster settlement", 0, 1), {"Motor"}),  # a digest does not tell the case of letters
        (("Property_range_table", 1.0), {"Property"}),
        (("Property_range_model", "mack"), {"Property"}),
        (("book_judgements", 0.0, 0, 4), {"Motor"}),
        (("book_notes", "Mine", -1, 1), {"Property"}),
        (("book_scenario_change_in_value", 1.0, 0, 0), {"Motor"}),
        (("book_seed", 2.0), ALL),
        (("book_preparer_name", "AB"), set()),
    ],
)
def test_a_seal_breaks_with_anything_that_its_segment_rests_on_or_shows(saved, edit, changed):
    assert kept_in(typed(saved, *edit)) == ALL - changed


def test_another_version_keeps_nothing_but_leaves_a_workbook_alone_if_it_agrees(saved, monkeypatch):
    monkeypatch.setattr(seals, "_program", lambda: b"another")
    assert kept_in(saved) == set() and updating.update_edits(Stored.of(saved)) == []


def test_seals_hold_through_calc_and_its_own_stamps_agree_with_the_update(office, example):
    office.open(example).type("Liability_paid_factors", 1.9, 0, 1)
    snapshot = open_snapshot(office.save())
    assert kept_in(snapshot) == ALL - {"Liability"} and office["out_of_date"] > 0
    office.apply(updating.update_edits(Stored.of(snapshot)))
    assert office["out_of_date"] == 0 and "No formula of ours is changed" not in office.failures()
