"""What a valuation is told of its data."""

from pathlib import Path

import pytest

from reserving_udfs.samples import sample_path
from reserving_udfs.valuation.data.description import describe_reading
from reserving_udfs.valuation.data.sources import kind_of_data, read_sources
from tests.reading.tables import LATEST, grid, increments, long, text_file, workbook

FILES = Path(__file__).with_name("files")
HEAD = ["Year", "Age", "Paid", "Line", "Currency"]


def sources(data, has_pattern=False, **settings):
    return read_sources(data, kind_of_data(data), settings, (), has_pattern)[0]


def segment(name, currency="EUR", scale=1):
    return [[year, age, scale * amount, name, currency] for year, age, amount in long()]


def test_the_description_gives_the_size_the_total_and_any_question():
    text = describe_reading(sample_path("taylor_ashe"), {"rate": "3%"})
    assert "Origins: 10" in text and "34,358,090" in text
    assert "Question: The amounts may be increments" in describe_reading(FILES / "lumpy_increments.csv", {})
    assert len(describe_reading(sample_path("simulated_listing"), {})) <= 900


def test_questions_stand_apart_from_the_notes_to_repeat():
    [source] = sources([grid()[0], ["Prior", 9, 9, 9, 9], *grid()[:0:-1]])
    assert source.reading_notes == ["The row 'Prior' was left out."] and source.questions == []
    [source] = sources(FILES / "completed_square.csv")
    assert len(source.questions) == 1 and source.questions[0] in source.notes and source.reading_notes == []
    assert sources(FILES / "completed_square.csv", valuation="2024-12-31")[0].questions == []


@pytest.mark.parametrize("title", ["Claim counts", "Case reserves", "Paid loss ratios", "Paid and reported"])
def test_amounts_that_may_not_be_paid_claims_are_questioned(title):
    assert title in sources([[title], *grid()])[0].questions[0]


def test_reported_amounts_are_not_booked_as_paid(tmp_path):
    assert list(sources(FILES / "titled_reported.xlsx")[0].triangles) == ["reported"]
    assert list(sources(workbook(tmp_path / "b.xlsx", Incurred=grid()))[0].triangles) == ["reported"]
    assert "file's name" in sources(text_file(tmp_path / "incurred.csv", grid()))[0].questions[0]


@pytest.mark.parametrize(
    ("first", "second", "scale", "is_asked"),
    [
        ("Aufwand", "Zahlungen", 1, False),
        ("IL", "Paid", 1, False),
        ("Motor", "Fire paid", 2, True),
        ("I", "P", 2, True),
        ("Sheet1", "Sheet2", 2, False),
    ],
)
def test_the_paid_sheet_is_valued(first, second, scale, is_asked, tmp_path):
    [source] = sources(workbook(tmp_path / "b.xlsx", **{first: grid(scale=2), second: grid()}))
    assert source.triangles["paid"].latest[0] == scale * LATEST[0] and bool(source.questions) == is_asked


def test_each_segment_has_its_currency_or_a_part_for_each():
    assert [source.currency for source in sources([HEAD, *segment("Fire"), *segment("Hull")])] == ["EUR", "EUR"]
    fire, hull = sources([HEAD, *segment("Fire"), *segment("Hull"), *segment("Hull", "USD")])
    assert (fire.currency, fire.parts, hull.currency, list(hull.parts)) == ("EUR", {}, "", ["EUR", "USD"])
    listing = [["Loss date", "Paid date", "Paid", "Devise"], *[["2021-03-04", "2022-05-06", 5, "CHF"]] * 2]
    assert sources(listing)[0].currency == "CHF"


def test_the_same_claims_are_not_valued_twice_unasked():
    *_, total = sources([HEAD, *segment("Fire"), *segment("Hull"), *segment("Total", scale=2)])
    assert total.refusal == "It is the total of the other segments."
    assert "where=Line=Gross" in sources([HEAD, *segment("Gross"), *segment("Net")])[0].questions[0]


def test_one_diagonal_needs_a_pattern():
    assert "benchmark" in sources(FILES / "results_table.csv")[0].refusal
    assert sources(FILES / "results_table.csv", has_pattern=True)[0].refusal is None


def test_rows_by_payment_period_are_read_as_their_heading_or_option_says():
    def table(heading, rows):
        return [
            ["Accident month", "Payment month", heading],
            *([f"2023-0{y - 2019}", f"2023-0{y - 2020 + a // 12}", x] for y, a, x in rows),
        ]

    for data, options in (
        (table("Cumulative paid", long()), {}),
        (table("Paid", long()), {"kind": "cumulative"}),
        (table("Paid", long(amounts=increments())), {"grain": "month"}),
    ):
        assert sources(data, **options)[0].triangles["paid"].latest.tolist() == LATEST
