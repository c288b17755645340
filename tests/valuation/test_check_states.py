"""The four states of a check, and the reasons that accept a review, in LibreOffice and through each command."""

import numpy as np
import pytest

from tests.valuation.books import build, cached, cells, opened, refresh, roll, states, update, upper
from tests.valuation.drafts import Draft
from tests.valuation.test_each_check import PAID, REPORTED, changed, given

IBNR, RESERVE, LEDGER = "No IBNR is negative", "No reserve is negative", "Data agree with the ledger"


def overriding(ultimate):
    """The edits for 2015, which has paid about 480 and has about 900 reported."""
    return ("Claims_typed_ultimate", ultimate, 4), ("Claims_reason", "A study", 4)


def row_of(path, title):
    return cached(path, "book_checks")[:, 1].tolist().index(title)


def replying(path, title, reason="Case reserves are strong"):
    return "book_check_reasons", reason, row_of(path, title)


def state(office, title):
    return next(row[2] for row in office["book_checks"] if row[1] == title)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    data, keywords = given(5)
    return build(tmp_path_factory.mktemp("states"), data, **keywords)[0]


@pytest.fixture(scope="module")
def accepted(plain):
    return update(plain, *overriding(800), replying(plain, IBNR), name="accepted")[0]


def test_a_review_is_for_what_is_material(office, plain):
    office.open(plain)
    for edit in overriding(REPORTED[4, 0] - 3):  # of a reserve of about 1,000
        office.type(*edit)
    assert state(office, IBNR) == "Pass"
    office.type("book_materiality", 0.001)
    assert state(office, IBNR) == "Review"


def test_a_reason_accepts_a_review_until_its_figure_moves(office, accepted):
    assert (state(office.open(accepted), IBNR), office["checks_failed"]) == ("Accepted", 0)
    office.type("Claims_typed_ultimate", 800.5, 4)
    assert state(office, IBNR) == "Accepted"
    office.type("Claims_typed_ultimate", 700, 4)
    assert state(office, IBNR) == "Review"
    office.type("book_check_reasons", "", office.check_row(IBNR))
    first_list = office.calc.do("read", "Checks", 5, 1, 4, 4)
    assert [row[3] for row in first_list if row[0] == IBNR] == ["None yet. Click Open to give one."]
    office.open(accepted).type("Claims_typed_ultimate", 700, 4)
    moved = update(office.save())[0]
    assert states(moved)[IBNR] == "Review" and cached(moved, "checks_failed") == 1
    assert states(update(moved, replying(moved, IBNR, "Stronger still"), name="again")[0])[IBNR] == "Accepted"


def test_a_refresh_keeps_a_reason_only_for_the_same_figure(accepted):
    for place, expected in (((0, 1), "Accepted"), ((4, 0), "Review")):
        data, keywords = given(5, reported=changed(REPORTED, place, REPORTED[place] + 20))
        assert states(refresh(accepted, data, f"refreshed{place[0]}", **keywords)[0])[IBNR] == expected


def test_a_reason_for_a_number_beside_a_triangle_outlasts_update(office, plain):
    title = "No data lie beside a triangle"
    office.open(plain).type("Claims_paid", 5, 5, 0)
    office.type(*replying(plain, title, "My own total"))
    assert state(office.open(update(office.save())[0]), title) == "Accepted"
    office.type("Claims_paid", 5, 0, 5)
    assert state(office, title) == "Review"


def test_a_roll_keeps_no_reason(accepted):
    data, keywords = given()
    assert states(roll(accepted, data, **keywords)[0])[IBNR] == "Review"


def test_a_reason_that_was_typed_while_a_check_passed_accepts_nothing_later(office, plain):
    office.open(update(plain, replying(plain, IBNR, "Just in case"), name="early")[0])
    office.type("Claims_typed_ultimate", 800, 4)
    assert state(office, IBNR) == "Review"


def test_a_reason_silences_neither_a_failure_nor_another_check(office, plain):
    office.open(plain)
    for edit in (*overriding(300), ("Claims_ledger_paid", 1), replying(plain, IBNR), replying(plain, LEDGER)):
        office.type(*edit)
    assert [state(office, title) for title in (IBNR, RESERVE, LEDGER)] == ["Accepted", "Review", "Fail"]
    office.type(*replying(plain, RESERVE, "  "))
    assert state(office, RESERVE) == "Review"


def test_a_reason_for_one_correction_does_not_accept_another(plain):
    title = "The data are those of the source"
    path = update(plain, ("Claims_paid", 500, 4, 0), replying(plain, title, "A late cheque"), name="corrected")[0]
    assert states(path)[title] == "Accepted"
    assert states(update(path, ("Claims_paid", 600, 4, 0), name="recorrected")[0])[title] == "Review"


def test_a_blank_ledger_is_not_done(office, plain):
    assert (state(office.open(plain), LEDGER), office["checks_failed"]) == ("Not done", 0)
    office.type("Claims_ledger_paid", sum(PAID[i, 4 - i] for i in range(5)))
    assert state(office, LEDGER) == "Pass"
    office.type("Claims_ledger_reported", 0)
    assert state(office, LEDGER) == "Fail"


def test_one_name_cannot_be_both_preparer_and_reviewer(office, plain):
    office.open(plain).sign("preparer", "The actuary")
    office.sign("reviewer", " the  ACTUARY")
    assert office["book_reviewer_state"] != "Signed"
    assert "One name cannot be both" in office.failures()["No sign-off has lapsed"]
    office.sign("reviewer", "Another actuary")
    assert (office["book_reviewer_state"], office["checks_failed"]) == ("Signed", 0)


def test_a_finding_says_when_its_amount_is_of_several_origins():
    paid = upper(np.tile([100.0, 200, 300, 400], (4, 1)), 4)
    book = Draft.of(cells(paid), reported=cells(paid), range_model="mack")
    one = book.typed(("typed_ultimate", 2, 150))
    two = book.typed(("typed_ultimate", 2, 150), ("typed_ultimate", 1, 280))
    assert one.checks[IBNR][1].startswith("Claims, 2013: IBNR is negative, by 50")
    assert two.checks[IBNR][1].startswith("Claims, 2013 and others: IBNR is negative, by 70")


def test_rounding_in_the_sensitivities_is_no_change_but_an_edit_to_them_is(office, plain):
    """Up and down nearly cancel in their digest, so a spreadsheet's sum can differ from Python's in the 11th digit."""
    stored = opened(plain)
    stamps = stored.layout.find("book", "digests_then")
    k = stamps.down.index("sensitivity.change_in_reserve")
    place, stamp = stamps.places[k], float(stored.saved("book", "digests_then")[k])
    office.open(plain)
    for share, expected in ((1e-11, 0), (1e-6, 1)):
        office.calc.do("paste", stamps.sheet, *place, [[stamp + share * (1 + abs(stamp))]])
        assert office["out_of_date"] == expected
