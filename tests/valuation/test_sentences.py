"""What the Commentary and the pack say, against arithmetic on books whose factors are 2, 1.5 and then 1."""

import re

import numpy as np
import pytest
from pytest import approx

from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.sentences import Sentences
from reserving_udfs.valuation.sheets.summary import booked_columns, movement_chart
from tests.valuation.drafts import Draft

SHARES = (1000, 2000, 3000, 3000, 3000, 3000)


def rows(name, years, side="paid", size=1.0, first=0, more=()):
    """Each origin's ultimate is 3,000 x `size`. `more` is added to an origin from an age on."""
    found = []
    for i in range(first, years):
        for j in range(years - i):
            amount = size * SHARES[j] + sum(extra for origin, age, extra in more if origin == i and j >= age)
            found.append(
                [name, 2011 + i, 12 * (j + 1), *(amount if own == side else None for own in ("paid", "reported"))]
            )
    return found


def data(*segments):
    lines = [["segment", "origin", "age", "paid", "reported"], *(row for own in segments for row in own)]
    columns = [column for column in zip(*lines, strict=True) if any(cell is not None for cell in column[1:])]
    return [list(row) for row in zip(*columns, strict=True)]


def first(*segments):
    return Draft.of(data(*segments), range_model="mack")


def booked(draft):
    return {name: text.item() for name, text in Sentences(Book(draft.results)).booked().items()}


def moved(draft):
    book = Book(draft.results)
    return " ".join(text.item() for text in Sentences(book).moved(book.walks).values())


def bars(draft):
    book = Book(draft.results)
    return movement_chart(book, book.walks).categories.values.tolist()


@pytest.fixture(scope="module")
def two():
    return first(rows("A", 4), rows("B", 4, size=2))


def test_a_roll_with_no_surprise_names_no_segment_and_draws_no_empty_bar(two):
    rolled = two.rolled(data(rows("A", 5), rows("B", 5, size=2)))
    assert moved(rolled) == (
        "The best estimate shows no change, from 9,000. Newly earned exposure added 9,000, and 9,000 was paid. "
        "Ultimates for exposure that was earned before show no change. No segment's past ultimates moved in total."
    )
    assert bars(rolled) == ["Opening", "Current year", "Prior years", "Paid", "Closing"]


@pytest.mark.parametrize(
    ("later", "change"),
    [
        ([rows("A", 5)], "a fall of 6,000"),
        ([rows("A", 5), rows("B", 5, size=2), rows("C", 5, size=5)], "a rise of 15,000"),
        ([rows("A", 5), rows("B", 5, size=2, first=3)], "a fall of 2,000"),
    ],
    ids=["a segment goes", "a segment comes", "origins go"],
)
def test_what_came_or_went_has_its_sentence_and_its_bar(two, later, change):
    rolled = two.rolled(data(*later))
    assert f"Segments and origins that came or went gave {change}." in moved(rolled)
    assert "Came or went" in bars(rolled)


def test_restated_payments_are_named_so_that_the_movement_adds_up():
    """The oldest origin had paid 300 more at its last two ages. So the factor from 24 to 36 months becomes 1.55."""
    rolled = first(rows("A", 4)).rolled(data(rows("A", 5, more=[(0, 2, 300)])))
    text = moved(rolled)
    assert "The best estimate shows a rise of 200, from 3,000. Newly earned exposure added 3,100, and 3,000 was" in text
    assert "earned before show a rise of 400. Earlier payments were restated, which gave a fall of 300 in" in text
    assert "moved most" not in text


def test_reported_claims_alone_move_in_their_ultimate():
    rolled = first(rows("A", 4, "reported")).rolled(data(rows("A", 5, "reported", first=1)))
    assert moved(rolled).startswith(
        "The ultimate shows no change, from 12,000. Newly earned exposure added 3,000. Segments and origins that came "
        "or went gave a fall of 3,000. Ultimates for exposure that was earned before show no change."
    )


def test_a_segment_with_no_payments_is_left_out_of_each_figure_beside_the_reserve():
    def given(years):
        return data(rows("A", years, "reported", size=2), rows("B", years, "reported"))

    draft = Draft.of(given(4), paid_to_date={"B": [3000, 3000, 2000, 500]}, range_model="mack")
    draft = draft.typed(("margin", (), 700))
    assert booked(draft)["booked"] == (
        "The best estimate reserve at 31 December 2014 is 3,500, gross and undiscounted, on ultimate claims of 12,000. "
        "Case reserves are 500 of it, and IBNR 3,000. "
        "It leaves out segments with no paid amounts, whose ultimate claims are 24,000."
    )
    rolled = draft.rolled(given(5), paid_to_date={"B": [3000, 3000, 3000, 2000, 500]})
    rolled = rolled.typed(("typed_ultimate", 0, 6500))
    assert "show a rise of 500. That includes a rise of 500 in segments with no paid amounts" in moved(rolled)
    assert "restated" not in moved(rolled)
    [before] = booked_columns(Book(rolled.results)).totals.values()
    assert before.item() == approx(3500)


def test_the_margin_is_booked_and_is_not_in_the_liability(two):
    said = booked(two.typed(("margin", (), 700)))
    assert said["booked"].endswith("With a management margin of 700, 9,700 is booked.")
    assert said["liability"].endswith("the liability is 9,000. The margin is no part of it.")


def test_a_missing_range_is_said_and_is_no_risk_adjustment_of_zero():
    said = booked(first(rows("A", 2)))
    assert said["range"] == "There is no range." and "and no risk adjustment" in said["liability"]
    some = booked(first(rows("A", 4, more=[(1, 1, 200)]), rows("B", 4, first=2)))["range"]
    assert some.endswith("add no spread, and no risk adjustment.")


def test_judgement_is_shared_between_new_exposure_and_the_past(two):
    rolled = two.rolled(data(rows("A", 5), rows("B", 5, size=2))).typed(("typed_ultimate", slice(3, 5), [3100, 3400]))
    book = Book(rolled.results)
    note = Sentences(book).judgement_on_new_exposure(book.walks).item()
    assert re.findall(r"\d[\d,]*\d", note) == ["400", "9,400", "100"]
    assert "Those of A moved most, with a rise of 100" in moved(rolled)


def test_a_reason_that_is_inherited_twice_names_its_first_origin_once():
    def given(years):
        return {"data": data(rows("A", years)), "exposure": [4000] * years}

    draft = Draft.of(**given(4)).typed(("loss_ratio", 3, 0.7), ("prior_reason", 3, "As for the market"))
    draft = draft.rolled(**given(5)).rolled(**given(6))
    assert draft.inputs["prior_reason"][-2:].tolist() == ["As for 2014: As for the market"] * 2


def test_settled_origins_are_not_called_overrides(two):
    draft = two.typed(("settled", 0, 1), ("typed_ultimate", slice(0, 2), [1, 6000]))
    text = Sentences(Book(draft.results)).methods(draft.result).item()
    assert text == "Paid chain ladder 40%. Overrides 40%. Settled origins 20%. "


def test_the_standard_error_of_the_total_follows_the_correlation():
    draft = first(rows("A", 4, more=[(1, 1, 200)]), rows("B", 4, size=2, more=[(0, 2, 500)]))
    results = draft.typed(("book_correlations", (1, 0), 0.5)).results
    a, b = (result.range.table[-1, 0] for result in results.segments)
    assert results.standard_error == approx(np.sqrt(a**2 + b**2 + a * b), rel=0.01)
