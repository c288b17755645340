"""Two copies of one valuation: taking segments from a colleague's, and listing what changed."""

import csv
import io
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, diff_valuations, fit, merge_valuations
from reserving_udfs.cli import main
from reserving_udfs.reports.carrying.graft import user_comments
from reserving_udfs.valuation.checks.check import Check
from reserving_udfs.valuation.model import Reply
from reserving_udfs.valuation.operations.merging import merge
from reserving_udfs.valuation.outputs.differences import differences
from tests.support import sample, total
from tests.valuation.books import build, cached, cells, inputs, notes, opened, refresh, roll, table, update, upper
from tests.valuation.drafts import Draft
from tests.valuation.test_refresh import random_judgements
from tests.valuation.test_workings import rows_at

ASHE = sample("taylor_ashe").cumulative


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("copies"), rows_at(2024))[0]


def test_a_merge_takes_the_named_segments_with_their_workings_and_nothing_else(office, built, tmp_path, capsys):
    office.open(built).workings("Notes", ["=1.02"])
    office.workings("Shared", ["=total_reserve"])
    office.enter(*office.cell("Motor_paid_tail"), "=Notes!A1")
    office.type("Property_paid_tail", 1.2)
    office.calc.do("comment", *office.cell("Property_ultimate"), "Mine")
    mine, motor = shutil.move(office.save(), tmp_path / "mine.xlsx"), office["Motor_reserve"]
    office.open(built).workings("Notes", [f"={office.address('Property_reported', 2, 2)}+150"])
    office.workings("Shared", ["=total_reserve"])
    office.workings("About Motor", ["=SUM(Motor_reserve)"])
    office.enter(*office.cell("Property_typed_ultimate", 2), "=Notes!A1")
    for edit in (
        ("Property_reason", "A late claim", 2),
        ("Motor_paid_tail", 1.5),
        ("book_rate", 0.04),
        ("Property_margin", 90),
    ):
        office.type(*edit)
    office.calc.do("comment", *office.cell("Property_ultimate", 1), "Theirs")
    office.calc.do("comment", *office.cell("Property_margin"), "Agreed with the board")
    office.calc.do("paste", "Summary", 5, 20, [["Check this"]])
    theirs, wanted = office.save(), office["Property_reserve"]
    answer = merge_valuations(mine, theirs, path := tmp_path / "merged.xlsx", "property")
    assert office.open(path)["Motor_reserve"] == approx(motor) and office["Property_reserve"] == approx(wanted)
    assert (office["Property_reason"][2], office["total_margin"], office["book_rate"], office["out_of_date"]) == (
        "A late claim",
        90,
        "",
        0,
    )
    assert opened(path).snapshot.sheets.keys() - opened(built).snapshot.sheets.keys() == {
        "Shared",
        "Notes",
        "Notes (2)",
    }
    assert sorted(user_comments(path.read_bytes()).values()) == ["Mine", "Theirs"]
    for words in (
        "typed factor for Tail, 1.2000",
        "discount rate, blank here and 4.00% there",
        "choices of its own for Motor",
        "'About Motor'",
        "'Agreed with the board' at B",
        "'Check this' at U6 on 'Summary'",
    ):
        assert words in notes(answer)
    assert main(["update", str(path)]) == 0 and "other copy" not in capsys.readouterr().out


def test_a_copy_with_other_data_or_an_unknown_segment_is_refused(built, tmp_path):
    rows, out = rows_at(2024), tmp_path / "out.xlsx"
    rows[3][3] += 1
    cases = {
        (build(tmp_path, rows)[0], "Property"): "other data for 'Motor': paid claims of origin 2020 at age 36",
        (build(tmp_path, rows_at(2025), "later")[0], "Property"): "is at 31 December 2025",
        (built, "Motor,Fire"): "'Fire' is no segment",
    }
    for (other, segments), message in cases.items():
        with pytest.raises(ReservingError, match=message):
            merge_valuations(built, other, out, segments)
    assert not out.exists()


def test_each_effect_is_measured_from_the_choice_that_it_replaced(tmp_path, capsys):
    old = update(build(tmp_path, cells(ASHE))[0], ("Claims_paid_tail", 1.05))[0]
    new = update(
        old,
        ("Claims_paid_used", 0, 2, 0),
        ("Claims_paid_tail", 1.06),
        ("Claims_paid_reason", "+Longer", 0, -1),
        ("book_rate", 0.03),
        name="new",
    )[0]
    assert main(["diff", str(old), str(new)]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [[row[name] for name in ("segment", "what", "where", "old", "new", "reason")] for row in rows] == [
        ["All", "Discount rate", "", "None", "3.00%", ""],
        ["Claims", "Paid: link ratio excluded", "2013 at 12-24", "Used", "Excluded", ""],
        ["Claims", "Paid: typed factor", "Tail", "1.0500", "1.0600", "'+Longer"],
    ]
    steps = [
        total(fit("chainladder", cells(ASHE), **options))
        for options in (
            {"tail": 1.05},
            {"tail": 1.05, "exclude": "2013 at 12"},
            {"tail": 1.06, "exclude": "2013 at 12"},
        )
    ]
    assert [float(row["effect"]) for row in rows] == approx([0, *np.diff(steps)])
    assert diff_valuations(new, new).table().empty


def test_each_block_of_data_has_its_own_effect(tmp_path):
    late = ASHE.copy()
    late[9, 0] += 10_000
    old = build(tmp_path, table({"A": cells(ASHE), "B": cells(ASHE)}))[0]
    found = diff_valuations(
        old, refresh(old, table({"A": cells(late), "C": cells(ASHE)}), segment_map=[["B", "C"]])[0]
    ).table()
    assert found[["segment", "what", "where", "old", "new"]].values.tolist() == [
        ["A", "Data: paid claims", "2020 at 12", "344,014", "354,014"],
        ["C", "Name of the segment", "", "B", "C"],
    ]
    assert found["effect"][0] == approx(total(fit("chainladder", cells(late))) - total(fit("chainladder", cells(ASHE))))


@pytest.mark.parametrize("step", ["judged", "refreshed", "rolled", "by a quarter", "regrouped"])
def test_the_effects_add_up_to_the_change_in_the_total_reserve(built, tmp_path, step):
    rng, start = np.random.default_rng(len(step)), Path(shutil.copy(built, tmp_path))
    new = old = update(start, *random_judgements(inputs(start), rng), name="old")[0]
    if step == "refreshed":
        new = refresh(
            old,
            [
                [*row[:3], *(cell if isinstance(cell, str) else 1.01 * cell for cell in row[3:])]
                for row in rows_at(2024)
            ],
            quota_share=0.2,
        )[0]
    elif step == "regrouped":
        new = roll(old, [row for row in rows_at(2025) if row[0] != "Property"])[0]
    elif step != "judged":
        new = roll(old, rows_at(2025, 12 if step == "rolled" else 3), restated=True)[0]
    new = update(new, *random_judgements(inputs(new), rng), name="new")[0]
    for first, second in ((old, new), (new, old)):
        found = diff_valuations(first, second).table()
        assert found["effect"].sum() == approx(cached(second, "total_reserve") - cached(first, "total_reserve"))
        assert len(found) > 2


def test_a_quota_share_that_comes_or_goes_is_listed_and_one_that_a_new_origin_inherits_is_not():
    def listed(old, new):
        rows = differences(old, new).get().rows()
        return [tuple(row[1:5]) for row in rows if not row[1].startswith("Data")]

    gross = Draft.of(cells(upper(ASHE, 9)))
    ceded = gross.refreshed(cells(upper(ASHE, 9)), quota_share=0.25)
    assert listed(gross, ceded) == [("Quota share", "2011 to 2019", "None", "25.0%")]
    assert listed(ceded, gross) == [("Quota share", "2011 to 2019", "25.0%", "None")]
    assert listed(ceded, ceded.rolled(cells(ASHE))) == []


def test_a_merge_takes_the_reasons_for_checks_of_a_segment_with_a_bar_in_its_name():
    names = "Motor", "Motor|UK"
    valuation = Draft.of(table(dict.fromkeys(names, cells(ASHE)))).valuation
    keys = [Check(name, "No reserve is negative").key for name in names]
    mine, theirs = (Draft(replace(valuation, replies=dict.fromkeys(keys, Reply(who)))) for who in ("Mine", "Theirs"))
    for taken, reasons in (("Motor", ["Theirs", "Mine"]), ("Motor|UK", ["Mine", "Theirs"])):
        replies = merge(mine, theirs, [taken]).replies
        assert [replies[key].reason for key in keys] == reasons
