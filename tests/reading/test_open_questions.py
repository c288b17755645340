"""Data with a part missing, remedies that must not mislead, and the places in which a question must be seen. The
amounts are made up."""

import datetime as dt

import pytest

from reserving_udfs import ReservingError, Triangle, run
from reserving_udfs.cli import main
from reserving_udfs.reading.notes import BLANKS, KIND, MEASURE
from tests.reading.tables import AGES, LATEST, PAID, YEARS, grid, increments, long, questions, text_file, workbook
from tests.reading.test_periods_and_rows import asked, counted_grid, counted_long

QUARTERS = ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]
FADING = [[100, 50, 20, 5], [110, 60, 25], [120, 55], [130]]


def labelled(origins=YEARS, ages=AGES, amounts=PAID, corner="Paid"):
    rows = ([origin, *row, *[None] * (4 - len(row))] for origin, row in zip(origins, amounts, strict=True))
    return [[corner, *ages], *rows]


def refusal(function, data, **options):
    with pytest.raises(ReservingError) as caught:
        run(function, data, **options)
    return str(caught.value)


# A part is missing


@pytest.mark.parametrize(
    ("origins", "ages", "expected"),
    [
        (YEARS, [24, 36, 48, 60], [BLANKS]),
        (YEARS, [2, 3, 4, 5], [BLANKS]),
        (QUARTERS, [6, 9, 12, 15], [BLANKS]),
        (YEARS, [0, 1, 2, 3], []),
        (YEARS, [1, 2, 3, 4], []),
        (YEARS, [23, 35, 47, 59], []),
    ],
)
def test_increments_that_start_a_step_late_are_questioned(origins, ages, expected):
    assert questions(labelled(origins, ages, FADING), kind="incremental") == expected
    assert questions(labelled(origins, ages)) == []


def test_increments_by_calendar_year_that_skip_each_first_year_are_refused():
    rows = [[YEARS[i], YEARS[i] + j + 1, amount] for i, row in enumerate(FADING) for j, amount in enumerate(row)]
    assert questions([["Origin", "Calendar year", "Incremental paid"], *rows]) == "refused"


def test_quarterly_increments_may_start_at_the_end_of_the_origins_year():
    cells = [["Year", 12, 15, 18, 21, 24], [2022, 100, 30, 20, 10, 5], [2023, 110, None, None, None, None]]
    assert questions(cells, kind="incremental") == []


@pytest.mark.parametrize("origins", [YEARS, QUARTERS, [1, 2, 3, 4]])
def test_an_origin_that_is_missing_from_the_middle_is_questioned_until_it_has_zeros(origins):
    cells = labelled(origins, [1, 2, 3, 4])
    assert f"no origin between {origins[0]} and {origins[2]}" in asked([*cells[:2], *cells[3:]])
    assert questions([*cells[:2], [origins[1], 0, 0, 0, None], *cells[3:]]) == []


def test_a_long_table_with_an_origin_missing_is_questioned():
    assert questions([["Origin", "Age", "Paid"], *(row for row in long() if row[0] != 2022)]) == [BLANKS]


# The year to date


@pytest.mark.parametrize("heading", ["Paid YTD", "paid_ytd", "Paid year to date", "Year-to-date payments"])
def test_amounts_for_the_year_to_date_are_questioned_until_the_kind_is_set(heading):
    cells = [["Origin", "Age", heading], *long()]
    assert questions(cells) == [KIND] and "set kind=incremental" in asked(cells)
    assert questions(cells, kind="cumulative") == []
    assert questions([cells[0], *long(amounts=FADING)], kind="incremental") == []


def test_at_quarterly_ages_the_year_to_date_is_no_increment():
    assert questions(labelled(QUARTERS, [3, 6, 9, 12], FADING, "Paid YTD"), kind="incremental") == [KIND]


def test_a_title_that_only_dates_the_data_or_is_outranked_raises_no_question():
    assert questions([["Paid claims, 2023 YTD"], *grid()]) == []
    assert questions([["YTD report"], ["Origin", "Age", "Cumulative paid"], *long()]) == []


# Listings


def listing(*headings, delay=1):
    """Two payments for each year's one claim, the second `delay` years after the first."""
    rows = [[dt.date(year, 1, 5), dt.date(year + k * delay, 6 + k, 1), 100 - k] for year in YEARS for k in (0, 1)]
    return [list(headings), *(row for row in rows if row[1].year <= YEARS[-1])]


def test_a_listing_for_the_year_to_date_is_questioned():
    cells = listing("Accident date", "Payment date", "Paid YTD")
    assert "year to date" in asked(cells) and asked(cells, balances="no") == ""


def test_a_listing_in_which_nothing_develops_is_questioned():
    headings = "Accident date", "Payment date", "Paid"
    assert "nothing develops" in asked(listing(*headings, delay=0))
    assert asked(listing(*headings)) == asked(listing(*headings, delay=0), grain="month") == ""
    assert asked(listing(*headings, delay=0)[:5]) == ""  # two origins


@pytest.mark.parametrize("code", ["zip_code", "PolicyID", "Cheque number", "Postcode"])
def test_a_code_is_not_offered_as_the_amounts(code):
    assert code not in refusal("triangle", listing("Accident date", "Payment date", code))
    assert "one of: Cost" in refusal("triangle", listing("Accident date", "Payment date", "Cost"))


def test_the_accidents_own_year_is_not_offered_as_the_transactions_date():
    rows = [[day, day.year, amount] for day, _, amount in listing()[1:]]
    assert "one that you add" in refusal("triangle", [["Accident date", "Accident year", "Paid"], *rows])


def test_a_column_that_is_headed_as_dates_is_offered_first():
    rows = [[day, day.replace(day=9), paid, amount] for day, paid, amount in listing()[1:]]
    assert "one of: Posted date, Tag" in refusal("triangle", [["Accident date", "Tag", "Posted date", "Paid"], *rows])


def test_a_listing_on_another_sheet_is_offered_and_can_be_read(tmp_path):
    first, second = listing("Accident date", "Seen", "Paid"), listing("Accident date", "Payment date", "Paid")
    path = workbook(tmp_path / "book.xlsx", Open=first, Payments=second)
    assert "another sheet: book.xlsx#Payments" in refusal("triangle", path)
    assert run("triangle", f"{path}#Payments").get(None).rows()[0][1:3] == [100, 199]


# Columns of a table


def test_a_column_that_never_changes_with_age_is_the_last_to_be_offered():
    rows = [[year, age, 1.5 + i, amount] for year, age, amount, i in long(lambda i, j, x: i)]
    assert "one of: Cost, Level" in refusal("chainladder", [["Origin", "Age", "Level", "Cost"], *rows])


def test_reserves_that_start_with_zero_are_set_aside_beside_a_full_square():
    square = [[*row, *[row[-1] + 7 * k for k in range(1, 5 - len(row))]] for row in PAID]
    rows = [[YEARS[i], *row, row[-1] - LATEST[i]] for i, row in enumerate(square)]
    assert Triangle.from_cells([["Year", *AGES, "Reserve"], *rows], valuation="2023-12-31").latest.tolist() == LATEST


@pytest.mark.parametrize(
    ("cells", "is_assumed"),
    [
        (counted_grid("Origin"), True),
        (counted_long("Origin", "Lag"), True),
        (counted_grid("Accident year"), False),
        (counted_long("Origin", "Development quarter"), False),
        (counted_grid("Origin", YEARS), False),
        (labelled([1, 2, 3, 4]), False),
    ],
)
def test_the_length_of_a_period_is_assumed_only_if_nothing_gives_it(cells, is_assumed):
    assert Triangle.from_cells(cells).has_assumed_length == is_assumed and questions(cells) == []


# Where questions are seen


@pytest.mark.parametrize(
    "cells",
    [
        [["Motor"], *grid()],
        [["Projected paid"], *grid()],
        [["Origin", "Age", "Paid", "Paid medical"], *long(lambda i, j, x: x / 2)],
        [["Origin", "Age", "Gross paid", "Net incurred"], *long(lambda i, j, x: 2 * x)],
    ],
)
def test_inspect_and_check_ask_what_a_valuation_would(cells, tmp_path, capsys):
    question = asked(cells)
    assert question
    assert [note.text for note in run("check", cells).notes if note.code == MEASURE] == [f"In a valuation: {question}"]
    main(["inspect", str(text_file(tmp_path / "data.csv", cells))])
    assert f"Question: In a valuation: {question}" in capsys.readouterr().out


def test_inspect_asks_once_for_all_segments_and_check_asks_nothing_of_plain_data(tmp_path, capsys):
    rows = [[*row, line] for line in ("Motor", "Home") for row in long()]
    main(["inspect", str(text_file(tmp_path / "data.csv", [["Origin", "Age", "Projected paid", "Line"], *rows]))])
    assert capsys.readouterr().out.count("Question") == 1
    assert run("check", grid()).notes == ()


def test_a_models_refusal_repeats_the_readers_open_question():
    cells = grid(amounts=[[100, 90, 0, 80], *increments()[1:]])
    (question,) = [note.text for note in Triangle.from_cells(cells).notes if note.code == KIND]
    assert refusal("chainladder", cells).endswith(f"The cause may be how the data were read. {question}")
    assert "how the data were read" not in refusal("chainladder", cells, kind="cumulative")
