"""Lines that lack a separator, tables with no ages, and columns that only look like amounts or dates."""

import datetime as dt
import re

import pytest

from reserving_udfs import Triangle, run
from reserving_udfs.reading.files import read_cells
from reserving_udfs.reading.listings.dates import is_date
from reserving_udfs.reading.notes import LATER_CELLS, MEASURE, ROWS, TIMING
from tests.reading.tables import AGES, LATEST, PAID, YEARS, grid, latest, long, questions, text_file
from tests.reading.test_open_questions import labelled, refusal

LINES = ["Line,Origin,Age,Paid", *(f"Motor,{year},{age},{amount}" for year, age, amount in long())]


def with_line(tmp_path, line, lines=LINES):
    """The cells of a file whose fourth line is replaced."""
    path = tmp_path / "claims.csv"
    path.write_text("\n".join([*lines[:3], line, *lines[4:]]))
    return read_cells(path)


def listing(**more):
    """Six payments, of which each origin has 30, with further columns that take turns among their values."""
    rows = [["Claim", "Accident date", "Payment date", *more]]
    for k in range(6):
        dates = dt.date(2020 + k // 2, 1, 5 + k), dt.date(2022 if k % 2 else 2020 + k // 2, 12, 10 + k)
        rows.append([f"C{k}", *dates, *(values[k % len(values)] for values in more.values())])
    return rows


def renamed(rows, old, new):
    return [[new if heading == old else heading for heading in rows[0]], *rows[1:]]


def doubts(rows, **options):
    return [note.text for note in run("triangle", rows, **options).notes if note.code == MEASURE]


# A missing separator


@pytest.mark.parametrize("line", ["Motor 2020,36,220", "Motor2020,36,220", "Motor,2020 36,220", "Motor,2020,36 220"])
def test_a_line_that_lacks_a_comma_is_parted_with_a_question(tmp_path, line):
    triangle = Triangle.from_cells(with_line(tmp_path, line))
    assert triangle.cumulative[0].tolist() == PAID[0]
    assert ["in row 4" in note.text for note in triangle.notes if note.code == ROWS] == [True]


@pytest.mark.parametrize("line", ["Motor,2020,36", "Motor 2,Total,36", "Source: books,,", "Home 2020,36,220"])
def test_other_short_lines_are_left_as_they_are(tmp_path, line):
    cells = with_line(tmp_path, line)
    assert not cells.notes and cells[3][3] is None


def test_a_short_line_of_a_grid_keeps_its_spaced_thousands(tmp_path):
    cells = with_line(tmp_path, "2022;1 200;2", ["Year;12;24;36", "2020;900;950;990", "2021;800;850;890", ""])
    assert not cells.notes and cells[3][3] is None


def test_a_listing_is_parted_too(tmp_path):
    lines = [",".join(map(str, row)) for row in listing(Paid=[10, 20])]
    cells = with_line(tmp_path, lines[3].replace(",2021-12", " 2021-12"), lines)
    assert cells[3][3] == 10
    assert ROWS in [note.code for note in run("triangle", tmp_path / "claims.csv").notes]


# No ages


@pytest.mark.parametrize(
    "cells",
    [
        [["Policy", "Channel", "Sex", "Cost"], *([f"P{k}", "Web", "FM"[k % 2], 90 * k] for k in range(1, 6))],
        [[None, "Burning cost", "Frequency", "IBNR"], *([year, year - 900, 0.04, 5 * year] for year in YEARS)],
        [["Year", "Ultimate loss", "Latest reported"], *([year, 3 * year, 2 * year] for year in YEARS)],
    ],
)
def test_a_table_with_no_ages_is_refused_for_that(cells):
    assert "not a series of ages" in refusal("chainladder", cells)


def test_words_may_still_head_ages_of_which_one_has_only_dashes():
    cells = labelled(ages=["First", "Second", "Third", "Fourth"], amounts=[["-", *row[1:]] for row in PAID])
    assert latest(cells) == [*LATEST[:3], 0]


def test_two_claimants_ages_are_no_development():
    cells = [["Age", "Loss date", "Paid"], [40, dt.date(2021, 1, 1), 500], [41, dt.date(2022, 1, 1), 700]]
    assert "This is a listing" in refusal("chainladder", cells)


@pytest.mark.parametrize(
    ("labels", "expected"),
    [(["R11", "R12", "R21", "R31"], [TIMING]), (["R1", "R2", "R3", "R4"], []), (YEARS, []), ([97, 98, 99, 100], [])],
)
def test_rows_named_by_ids_are_questioned_unless_they_count_periods(labels, expected):
    assert [code for code in questions(labelled(labels, corner="id")) if code == TIMING] == expected


def test_reserves_beside_a_square_are_set_aside_though_most_origins_have_not_begun():
    square = [[year, 100, 180, 220, 235, 7 * k] for k, year in enumerate(YEARS)]
    cells = [["Year", *AGES, "Reserve"], *square, *([year, 0, 0, 0, 0, 0] for year in range(2024, 2029))]
    assert latest(cells, future_cells="data")[:4] == [235] * 4


# Remedies that must work


def test_no_address_is_offered_that_holds_two_grids(tmp_path):
    first, second = grid(), grid(scale=2)
    path = text_file(tmp_path / "two.csv", [a + b[1:] for a, b in zip(first, second, strict=True)])
    message = refusal("chainladder", path)
    assert re.search(r"Give two.csv#A1:E5, .* Another in two.csv#A1:I5 shares its origins", message)
    assert Triangle.read(tmp_path / "two.csv#A1:E5").latest.tolist() == LATEST
    text_file(path, [a + b for a, b in zip(first, second, strict=True)])
    assert "two.csv#F1:J5" in refusal("chainladder", path)
    assert Triangle.read(tmp_path / "two.csv#F1:J5").latest.tolist() == [2 * amount for amount in LATEST]


def test_no_valuation_is_offered_whose_diagonal_is_blank():
    cells = [["Year", 12, 24, 36], [2020, 100, None, 220], [2021, None, 200, 250]]
    (note,) = [note for note in Triangle.from_cells(cells).notes if note.code == LATER_CELLS]
    assert "valuation=" not in note.text


@pytest.mark.parametrize(
    ("heading", "is_offered"),
    [("created_at", False), ("Last updated", False), ("DOB", False), ("Due date", False), ("Happened on", True)],
)
def test_the_date_of_a_record_is_not_offered_as_the_accidents(heading, is_offered):
    message = refusal("triangle", renamed(listing(Paid=[10, 20]), "Accident date", heading))
    assert (f"Set accident to one of: {heading}" in message) == is_offered


@pytest.mark.parametrize("key", ["2020B1Motor", "CLM-2018-001", "2021-3-Fire", "2020B1"])
def test_a_key_is_no_date(key):
    assert not is_date(key)


@pytest.mark.parametrize(
    "text", ["2020-01", "2020M01", "Jan 2020", "enero de 2020", "Month 3 2020", "2020-01-05T10:00:00Z", "2020年1月"]
)
def test_a_month_or_a_day_is_a_date(text):
    assert is_date(text)


def test_a_key_is_not_offered_as_a_date():
    rows = renamed(listing(Paid=[10, 20], Tag=["2020B1Motor", "2021AHome"]), "Payment date", "When")
    assert "Set transaction to one of: When." in refusal("triangle", rows)


# Flags


@pytest.mark.parametrize("heading", ["Not in paid file", "is_paid", "Paid flag", "Paid Y/N"])
def test_a_column_that_is_headed_as_a_flag_is_not_taken_for_the_payments(heading):
    assert "Set amount to one of: Cost." in refusal("triangle", listing(**{"Cost": [10, 20], heading: [0, 1]}))
    assert latest([["Origin", "Age", "Amount", heading], *long(lambda i, j, x: j % 2)]) == LATEST


def test_payments_that_are_only_0_and_1_are_questioned_until_they_are_named():
    rows = listing(Cost=[10, 20], Paid=[0, 1])
    assert ["only 0 and 1" in text for text in doubts(rows)] == [True]
    assert doubts(rows, amount="Paid") == doubts(listing(Paid=[1])) == doubts(listing(Paid=[0, 1, 2])) == []
    cells = [["Origin", "Age", "Amount", "Paid"], *long(lambda i, j, x: min(j, 1))]
    assert questions(cells) == [MEASURE]
    assert questions(cells, amount="Paid") == []


@pytest.mark.parametrize("heading", ["Net OS", "Outstanding after reinsurance", "Premium"])
def test_reserves_and_premiums_are_not_offered_as_payments(heading):
    assert "Set amount to one of: Cost." in refusal("triangle", listing(**{"Cost": [10, 20], heading: [70, 80]}))
