"""A user's own work, made in LibreOffice, through Update, a refresh and a roll."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pytest import approx

from reserving_udfs import ReservingError, diff_valuations, merge_valuations, read_valuation
from reserving_udfs.core.cells import column_letters
from reserving_udfs.reports.carrying.graft import user_comments
from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.operations import refreshing
from reserving_udfs.valuation.records.laying import Laid
from reserving_udfs.valuation.records.settling import settled
from reserving_udfs.valuation.results import Results
from reserving_udfs.valuation.snapshot import open_snapshot
from tests import outside
from tests.valuation.books import (
    build,
    cached,
    edited,
    figure,
    findings,
    inputs,
    notes,
    opened,
    refresh,
    roll,
    row_of,
    update,
)
from tests.valuation.simulation import LINES, book_rows

TWO_LINES = {name: (*LINES[name][:4], ()) for name in ("Motor", "Property")}


def rows_at(year, month=12, first=2020):
    """One history, cut at a date. Between year ends it is another, with other ages."""
    rows = [
        row[:6]
        for row in book_rows(2026 if month == 12 else year, (2026 if month == 12 else year) - 2019, month, TWO_LINES)
    ]
    return [
        rows[0],
        *(row for row in rows[1:] if row[1] >= first and (month != 12 or row[1] + row[2] / 12 <= year + 1)),
    ]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    return build(tmp_path_factory.mktemp("workings"), rows_at(2024))[0]


@pytest.fixture
def book(office, built):
    return office.open(built)


def saved(office, folder):
    return Path(shutil.move(office.save(), folder / "saved.xlsx"))


def span(book, name, first=0, last=-1):
    return f"{book.address(name, first)}:{book.address(name, last).partition('!')[2]}"


def test_references_follow_their_meaning_through_two_rolls(book, tmp_path):
    sheet, top, reserve = book.cell("Motor_reserve")
    table = f"'{sheet}'!A{top + 1}:{book.address('Motor_reserve', -1).partition('!')[2]}"
    book.calc.do("define", "mine", "$" + book.address("Motor_ultimate", 2).replace("!", ".$").replace("8", "$8"))
    formulas = [
        f"={book.address('Motor_ultimate', 3)}",
        f"=SUM({span(book, 'Motor_reserve')})",
        f"=SUM({span(book, 'Motor_reserve', 1, 2)})",
        f"=VLOOKUP(2023,{table},{reserve + 1},0)",
        f"=INDEX({table},MATCH(2022,'{sheet}'!A{top + 1}:A{top + 5},0),{reserve + 1})",
        f"={book.address('Motor_paid', 1, 2)}+{book.address('Property_paid_tail')}",
        f"={book.address('total_reserve')}-total_reserve",
        "=mine",
    ]
    book.workings("My workings", formulas)
    path = saved(book, tmp_path)
    for year in (2025, 2026):
        path, answer = roll(path, rows_at(year), str(year))
        book.open(path)
        ultimates, reserves = book["Motor_ultimate"], book["Motor_reserve"]
        wanted = [
            ultimates[3],
            sum(reserves),
            sum(reserves[1:3]),
            reserves[3],
            reserves[2],
            book["Motor_paid"][1, 2],
            0,
            ultimates[2],
        ]
        assert book.column("My workings", 8) == approx(wanted)
        assert "#REF!" not in notes(answer) and "A2 on 'My workings'" in notes(answer)
        assert "No formula of ours is changed" not in book.failures()
        path = saved(book, tmp_path)
    assert outside.schema_faults(tmp_path / "2026.xlsx") == []


def test_a_reference_to_what_has_gone_is_an_error_and_is_listed(book, tmp_path):
    formulas = [
        f"={book.address(*cell)}" for cell in (("Motor_ultimate", 0), ("Motor_ultimate", 1), ("Property_reserve", 2))
    ]
    book.workings("Mine", [*formulas, "=SUM(Property_reserve)", f"=SUM({span(book, 'Motor_ultimate', 0, 1)})"])
    book.calc.do("comment", *book.cell("Motor_ultimate"), "About 2020")
    book.calc.do("paste", "Property ultimates", 6, 26, [["Ask claims"]])
    path, answer = roll(saved(book, tmp_path), [row for row in rows_at(2025, first=2021) if row[0] != "Property"])
    assert book.open(path).column("Mine", 5) == [None, approx(book["Motor_ultimate"][0]), None, None, None]
    assert all(f"A{row} on 'Mine' (" in notes(answer) for row in (1, 3, 4, 5)) and "A2 on 'Mine'" not in notes(answer)
    assert "A1 on 'Mine'" in " ".join(cached(path, "book_notes")[:, 1])
    assert list(user_comments(path.read_bytes()).values()) == ["About 2020"] and "'About 2020'" in notes(answer)
    assert "Ask claims" in open_snapshot(path).sheets["Cover"].values() and "that sheet has gone" in notes(answer)


def test_a_step_whose_ages_have_moved_is_not_taken_for_another(book, tmp_path):
    book.workings("Mine", [f"={book.address('Motor_paid_ratios', 1, 1)}", f"={book.address('Motor_paid_tail')}"])
    book.type("Motor_paid_tail", 1.05)
    book.enter(*book.cell("Motor_paid_typed", 0, 1), "=1.2+0.2")
    book.calc.do("comment", *book.cell("Motor_paid_ratios", 1, 1), "Odd")
    path, answer = roll(saved(book, tmp_path), rows_at(2025, 3), restated=True)
    assert book.open(path).column("Mine", 2) == [None, approx(book["Motor_paid_tail"])]
    assert "the formula =1.2+0.2" in notes(answer) and np.isfinite(inputs(path)["paid_factors"][1:3]).all()
    assert [place[0] for _, place in user_comments(path.read_bytes())] == [book.cell("Motor_paid_ratios", 1)[1]]


def test_an_input_that_rests_on_a_cell_that_has_gone_keeps_its_value(book, tmp_path):
    book.workings("Mine", [f"={book.address('Property_reported', 2, 2)}", "=A1+50", "=1.05"])
    book.calc.do("define", "mine", "$Mine.$A$2")
    book.enter(*book.cell("Motor_typed_ultimate", 2), f"={book.address('Motor_reported', 2, 2)}+150")
    book.enter(*book.cell("Property_typed_ultimate", 2), "=mine+100")
    book.enter(*book.cell("Property_margin"), "=Mine!A3*100")
    wanted = [book[f"{name}_reported"][2, 2] + 150 for name in TWO_LINES]
    path, answer = roll(saved(book, tmp_path), rows_at(2025, 3), restated=True)
    assert [book.open(path)[f"{name}_ultimate"][2] for name in TWO_LINES] == approx(wanted)
    assert book["total_reserve"] == approx(figure(answer)) and "the formula =mine+100" in notes(answer)
    assert [formula.kind for formula in opened(path).input_formulas] == ["margin"]


def test_formulas_and_comments_go_with_a_split_and_a_merger(book, tmp_path):
    book.workings("Mine", ["=0.7", f"={book.address('Motor_ultimate', 2)}"])
    book.enter(*book.cell("Motor_loss_ratio", 2), "=Mine!A1")
    book.enter(*book.cell("Property_loss_ratio", 2), "=Mine!A1+0.1")
    book.calc.do("comment", *book.cell("Motor_ultimate", 2), "About Motor")
    book.calc.do("comment", *book.cell("Property_ultimate", 3), "About Property")
    head, *rows = rows_at(2025)
    cars = [["Cars", *row[1:3], *(0.9 * np.array(row[3:]))] for row in rows if row[0] == "Motor"]
    homes = [row for row in rows if row[0] == "Property"]
    mixed = [["Mixed", *a[1:3], *(np.array(a[3:]) / 9 + b[3:])] for a, b in zip(cars, homes, strict=True)]
    pairs = [["Motor", "Cars"], ["Motor", "Mixed"], ["Property", "Mixed"]]
    path, answer = roll(saved(book, tmp_path), [head, *cars, *mixed], segment_map=pairs)
    assert [(own.segment, own.text) for own in opened(path).input_formulas] == [("Cars", "Mine!A1")]
    # The merger's loss ratio is an average of its parts', which neither formula gives.
    assert 0.7 < inputs(path, 1)["loss_ratio"][2] < 0.8 and "the formula =Mine!A1+0.1" in notes(answer)
    assert book.open(path).column("Mine", 2) == [0.7, None]  # Motor's ultimate is no more
    places = {text: (sheet, *place) for (sheet, place), text in user_comments(path.read_bytes()).items()}
    assert places == {"About Motor": book.cell("Cars_ultimate", 2), "About Property": book.cell("Mixed_ultimate", 3)}


def test_a_formula_in_an_input_stays_a_formula_and_asks_for_a_recalculation(book, tmp_path):
    book.enter(*book.cell("Motor_typed_ultimate", 2), f"={book.address('Motor_reported', 2, 2)}+150")
    book.enter(*book.cell("Property_typed_ultimate", 2), "=INDEX(Property_exposure,3)*0.55")
    book.enter(*book.cell("Motor_paid_tail"), "=1.1*1.2")
    before = book["total_reserve"]
    path, answer = update(saved(book, tmp_path))
    assert figure(answer) == approx(before) and "recalculate" not in notes(answer) + findings(answer).lower()
    late = [[*row[:4], row[4] + 1000 * (row[:3] == ["Motor", 2022, 36]), row[5]] for row in rows_at(2024)[1:]]
    path, answer = refresh(path, [rows_at(2024)[0], *late])
    assert "on 'Motor ultimates' may now give other values" in notes(answer) and "Recalculate" in findings(answer)
    assert "'Property ultimates'" not in notes(answer)
    book.open(path)
    assert book["Motor_ultimate"][2] == book["Motor_reported"][2, 2] + 150 == inputs(path)["typed_ultimate"][2] + 1000
    stale, (path, answer) = path, update(saved(book, tmp_path), name="again")
    assert figure(answer) == approx(book["total_reserve"]) and "Recalculate" not in findings(answer)
    shown = row_of(path, "What the last refresh of the data did", "Summary")
    assert [shown[name] for name in ("Before", "Since", "Now")] == approx([before, 1000, book["total_reserve"]])
    assert "formulas in inputs at their old values" in " ".join(cached(path, "book_notes")[:, 1])
    assert diff_valuations(stale, path).table()[["what", "effect"]].values.tolist() == [
        ["Override of the ultimate, moved by its formula", approx(1000)]
    ]
    said = notes(merge_valuations(path, stale, tmp_path / "merged.xlsx", "Property"))
    assert "the copy 'refreshed.xlsx'" in said and "choices of its own" not in said
    path = roll(path, rows_at(2025))[0]
    paid = book.open(path)["Motor_paid"]
    assert book["Motor_paid_tail"] == approx(1.32 * paid[0, 4] / paid[0, 5])
    assert open_snapshot(path).formulas["Motor paid"][book.cell("Motor_paid_tail")[1:]].startswith("=(1.1*1.2)/")


def test_cells_and_comments_stay_beside_their_rows(book, tmp_path):
    sheet, row, column = book.cell("Motor_paid_exclusion_reason", 3)
    book.calc.do("paste", sheet, row, column + 1, [["Seen", 7.0]])
    book.enter(sheet, row + 1, column + 2, f"={column_letters(column + 2)}{row + 1}*2")
    book.calc.do("comment", *book.cell("Motor_weights", 4, 1), "Why so much?")
    book.calc.do("insert", "Motor data", "Rows", book.cell("Motor_reported")[1] - 1)
    book.calc.do("paste", "Motor data", book.cell("Motor_reported")[1] - 2, 0, [["Agreed to the ledger"]])
    path = roll(saved(book, tmp_path), rows_at(2025))[0]
    sheet, row, column = book.open(path).cell("Motor_paid_exclusion_reason", 3)
    assert book.calc.do("read", sheet, row, column + 1, 2, 2) == [["Seen", 7], ["", 14]]
    sheet, row, column = book.cell("Motor_weights", 4, 1)
    assert user_comments(path.read_bytes()) == {(sheet, (row, column)): "Why so much?"}
    assert "Agreed to the ledger" in open_snapshot(path).sheets["Motor data"].values()
    assert not {"No formula of ours is changed", "Each input holds what it should"} & book.failures().keys()


def test_a_comment_on_a_judgement_stays_with_it_when_the_list_grows(built, tmp_path):
    path = update(Path(shutil.copy(built, tmp_path)), ("Property_paid_tail", 1.02))[0]
    area, workbook = open_snapshot(path).names["book_judgements"], openpyxl.load_workbook(path)
    workbook[area.sheet].cell(area.top + 1, 2).comment = openpyxl.comments.Comment("Agreed", "Reviewer")
    workbook.save(path)
    path = update(path, ("Motor_paid_tail", 1.03), name="longer")[0]
    assert list(cached(path, "book_judgements")[:, 0]) == ["Motor", "Property"]
    assert user_comments(path.read_bytes()) == {(area.sheet, (area.top + 1, 1)): "Agreed"}


def test_a_change_to_a_formula_of_ours_is_listed(book, tmp_path):
    book.type("Motor_reserve", 1234, 2)
    path, answer = update(saved(book, tmp_path))
    assert f"{book.address('Motor_reserve', 2).partition('!')[2]} on 'Motor ultimates', '1234'" in notes(answer)
    assert cached(path, "Motor_reserve")[2] != 1234


def test_a_workbook_of_format_1_keeps_its_workings_though_their_names_are_now_ours(office, tmp_path):
    office.open(Path(shutil.copy(Path(__file__).with_name("stored") / "format_1.xlsx", tmp_path)))
    office.workings("Review", [f"={office.address('Motor_ultimate', 7)}", "=total_reserve", "=5"])
    office.calc.do("define", "total_margin", "$Review.$A$3")
    office.enter(*office.cell("Motor_typed_ultimate", 8), "=Review!A1+total_margin")
    wanted = office.column("Review", 3)
    links = [f"=Summary!{cell}" for cell in ("B8", "D9", "E10", "C11", "H11", "I9", "D18", "G21", "F29", "G31")]
    links += [f"=Movement!{cell}" for cell in ("B13", "D13", "G14", "F23", "F35")]
    links += ['=VLOOKUP("Liability",Summary!A8:F11,6,0)']
    office.workings("Links", [*links, "=SUM(Summary!F8:G8)"])  # the Summary no longer shows the exposure
    linked = office.column("Links", len(links))
    path, answer = update(saved(office, tmp_path))
    *followed, lost = office.open(path).column("Links", len(links) + 1)
    assert all(linked) and followed == approx(linked, rel=0.01) and lost is None  # the migration corrects some a little
    assert office.column("Review (2)", 3) == approx(wanted)
    assert office["Motor_ultimate"][8] == approx(wanted[0] + 5) and office["total_margin_2"] == 5
    assert "'Review' is now called 'Review (2)'" in notes(answer) and "Not carried" not in notes(answer)


def test_a_tails_formula_keeps_its_date_though_a_roll_rewrites_it(book, built, tmp_path):
    book.enter(*book.cell("Motor_paid_tail"), "=1.02*1.05")
    rolled = opened(roll(saved(book, tmp_path), rows_at(2025))[0])
    [tail] = [record for record in settled(rolled.laid) if record.formula]
    assert tail.formula.startswith("(1.02*1.05)/") and tail.date == opened(built).valuation.end


def test_a_carried_formula_is_a_new_judgement_once_its_numbers_or_its_workings_change(book, tmp_path):
    book.workings("Claims", ["=A2+A3", "=120+30"])
    book.calc.do("paste", "Claims", 2, 0, [[50]])
    book.calc.do("define", "in_court", "$Claims.$A$1")
    for name, more in (("Motor", "in_court"), ("Property", "150")):
        book.enter(*book.cell(f"{name}_typed_ultimate", 2), f"=INDEX({name}_exposure,3)*0.7+{more}")
    book.open(roll(saved(book, tmp_path), rows_at(2025))[0])

    def judgement():
        return [
            own.movement.of_ultimate["Judgement"].values.sum() for own in Results(opened(book.save()).laid).segments
        ]

    book.calc.do("insert", "Claims", "Rows", 0)
    assert judgement() == approx([0, 0], abs=1e-6)
    book.calc.do("paste", "Claims", 3, 0, [[1050]])
    book.enter(*book.cell("Property_typed_ultimate", 2), "=INDEX(Property_exposure,3)*0.7+450")
    assert judgement() == approx([1000, 300])


def test_what_a_carried_formula_makes_of_new_data_stays_re_estimation_through_a_refresh(book, tmp_path):
    """The newest premium is 5% up on the prior valuation's, and the override of an old origin is tied to it."""
    book.enter(*book.cell("Motor_typed_ultimate", 2), "=0.7*MAX(Motor_exposure)")
    before = book["Motor_ultimate"][2]
    book.open(roll(saved(book, tmp_path), rows_at(2025))[0])
    stored = opened(book.save())
    for valuation in (stored.valuation, refreshing.refresh(stored, Request.of(rows_at(2025), {}))):
        steps = Results(Laid(valuation)).segments[0].movement.of_ultimate
        found = [steps[name].values[2] for name in ("Experience", "Re-estimation", "Judgement")]
        assert found == approx([0, 0.05 * before, 0], abs=1)  # premiums are rounded


def test_a_formula_with_no_saved_value_is_refused_by_its_cell(built):
    with pytest.raises(ReservingError, match=r"on 'Motor paid' \(typed factor\) holds a formula with no saved value"):
        read_valuation(edited(built, ("Motor_paid_tail", "=1.05"), name="unsaved"))


def test_a_reserve_that_is_zero_but_for_rounding_asks_for_no_recalculation(office, tmp_path):
    """Calc takes the difference of two nearly equal amounts as 0, where Python keeps the last bits."""
    paid = [["origin", 12, 24, 36], [2022, 5e7, 9e7, 123456789.01], [2023, 6e7, 1e8, None], [2024, 7e7, None, None]]
    book = office.open(build(tmp_path, paid, segment="S", exposure=[2e8] * 3, range_model="mack")[0])
    book.fill("S_weights", [[0.3, 0.6, 0.1]])
    book.enter(*book.cell("S_typed_ultimate", 1), "=150000000+INDEX(S_reserve,1)")
    path, answer = update(saved(book, tmp_path))
    assert book["S_reserve"][0] == 0 and 0 < abs(answer.table("origins")["reserve"].iloc[0]) < 1e-6
    assert not opened(path).awaits_recalculation
