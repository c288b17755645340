"""How long periods are, which way time runs, and rows or headings that are not what they seem. The amounts are made
up."""

import datetime as dt

import pytest

from reserving_udfs import ReservingError, Triangle, run
from reserving_udfs.reading.notes import BLANKS, LATER_CELLS, TIMING
from tests.reading.tables import LATEST, PAID, YEARS, grid, increments, latest, long, questions, workbook
from tests.reading.test_periods_and_remedies import refusal, rows_of
from tests.reading.test_sources import sources

COUNTED = [1, 2, 3, 4]


def counted_grid(corner, origins=COUNTED):
    return [[corner, *COUNTED], *([origin, *row[1:]] for origin, row in zip(origins, grid()[1:], strict=True))]


def counted_long(origin, age, origins=COUNTED):
    cells = [[origins[i], j + 1, amount] for i, row in enumerate(PAID) for j, amount in enumerate(row)]
    return [[origin, age, "Paid"], *cells]


def asked(data, **settings):
    return " ".join(sources(data, **settings)[0].questions)


# The length of periods that are only counted


@pytest.mark.parametrize(
    ("cells", "months"),
    [
        (counted_long("Month", "Delay"), 1),
        (counted_long("AQ", "Lag"), 3),
        (counted_long("Accident half year", "Lag"), 6),
        (counted_long("Origin", "Trimestre de développement"), 3),
        (counted_long("Origin", "Development"), 12),
        (counted_grid("Accident quarter"), 3),
        (counted_grid("Origin / Development month"), 1),
        ([[None, "Development quarter"], *counted_grid("Origin")], 3),
        (counted_grid("Paid", ["Q1", "Q2", "Q3", "Q4"]), 3),
        (counted_grid("Paid", ["Nov", "Dec", "Jan", "Feb"]), 1),
        (counted_grid("Paid, quarter's report"), 12),
    ],
)
def test_words_give_the_length_of_counted_periods(cells, months):
    triangle = Triangle.from_cells(cells, kind="cumulative")
    assert (triangle.period_months, triangle.origin_months) == (months, months)
    assert rows_of(triangle) == PAID and questions(cells, kind="cumulative") == []


def test_a_corner_of_months_over_shorter_ages_leaves_the_origins_as_years():
    cells = [["Month", *range(1, 37)], *([i + 1, *range(100, 136 - 12 * i), *[None] * 12 * i] for i in range(3))]
    triangle = Triangle.from_cells(cells)
    assert (triangle.period_months, triangle.origin_months) == (1, 12)


@pytest.mark.parametrize(
    "cells",
    [
        counted_long("Origin", "Development year", ["2020Q1", "2020Q2", "2020Q3", "2020Q4"]),
        counted_long("Accident year", "Development month"),
        counted_grid("AY / DQ", YEARS),
    ],
)
def test_an_ages_heading_that_the_shape_belies_is_questioned(cells):
    assert questions(cells) == [TIMING]


def test_weeks_and_days_are_questioned():
    assert questions(counted_grid("Paid", [f"Week {k}" for k in COUNTED])) == [TIMING]
    assert questions(counted_long("Origin", "Delay in days")) == [TIMING]


def test_zeros_at_age_nought_may_be_the_start_of_each_origin():
    cells = [[row[0], 0, *row[1:]] for row in grid()]
    assert questions(cells) == [TIMING]
    slow = [["Year", 0, 1, 2], [2021, 0, 5, 9], [2022, 0, 6, None], [2023, 0, None, None]]
    assert questions(slow) == []


# Calendar periods


@pytest.mark.parametrize("before", [0, None])
@pytest.mark.parametrize("steps", [[[9, 5, 0, 0], [8, 4, 0], [7, 6], [9]], [[0, 5, 3, 1], [0, 4, 2], [7, 6], [0]]])
def test_a_grid_by_numbered_calendar_periods_is_read_so(steps, before):
    cells = [["Incremental paid", *COUNTED], *([i + 1, *[before] * i, *row] for i, row in enumerate(steps))]
    assert rows_of(Triangle.from_cells(cells)) == [[sum(row[: j + 1]) for j in range(len(row))] for row in steps]


def test_any_other_grid_whose_origins_start_ever_later_is_refused():
    rows = ([i + 1, *[0] * 2 * i, 9, 5, *[0] * (6 - 2 * i)] for i in range(4))
    assert "look like valuations" in refusal([["Incremental paid", *range(1, 9)], *rows])


def test_rows_of_calendar_periods_are_refused():
    cells = [[year + age // 12 - 1, age, amount] for year, age, amount in long()]
    assert "look like calendar periods" in refusal([["Year", "Lag", "Paid"], *cells])
    rows = ([year, *row[1:]] for year, row in zip(YEARS, reversed(grid()[1:]), strict=True))
    assert "look like calendar periods" in refusal([grid()[0], *rows])


@pytest.mark.parametrize("by_calendar", [True, False])
def test_increments_that_run_on_to_each_origins_end_are_questioned(by_calendar):
    cells = [(i, j) for i in range(4) for j in range(4) if by_calendar or (i, j) != (3, 3)]
    rows = [[2020 + i, 2020 + i + j if by_calendar else j + 1, 40 - 10 * j + i] for i, j in cells]
    rows = [["Origin", "Development", "Incremental paid"], *(row for row in rows if row != [2022, 4, 12])]
    assert questions(rows) == [LATER_CELLS]
    (source,) = sources(rows, valuation="2023-12-31")
    assert source.questions == [] and source.triangles["paid"].latest.tolist() == [100, 93, 74, 43]


def test_a_book_in_run_off_with_a_whole_last_diagonal_is_not_questioned():
    rows = [row for row in long(amounts=increments()) if row[0] < 2023]
    assert questions([["Origin", "Age", "Incremental paid"], *rows]) == []


def test_a_missing_last_cell_is_questioned_where_it_may_mean_no_movement():
    steps, amounts = grid("Incremental", amounts=increments()), grid()
    steps[2][3] = amounts[2][3] = None
    assert questions(steps) == [BLANKS] and questions(amounts) == []
    assert questions([["Origin", "Age", "Paid"], *(row for row in long() if row[:2] != [2021, 36])]) == [BLANKS]


def test_origins_that_are_periods_and_names_together_are_questioned():
    assert TIMING in questions(counted_grid("Paid", [2020, "Motor", "Home", "Marine"]))


# What the amounts are


@pytest.mark.parametrize(
    "words",
    ["Incurred including IBNR", "Reported count", "Ultimate incurred", "Projected paid", "Premium paid", "Paid PMPM"],
)
def test_a_further_word_beside_paid_or_reported_is_questioned(words):
    assert "may name something else" in asked(grid(words))


@pytest.mark.parametrize("words", ["Incurred excluding IBNR", "Paid net of recoveries", "Motor paid", "Paid losses"])
def test_plain_claims_are_not_questioned(words):
    assert asked(grid(words)) == ""


@pytest.mark.parametrize(
    ("headings", "doubt"),
    [
        (["Paid", "CumulativeIncurred", "IBNR"], "may include 'IBNR'"),
        (["CumPaidLoss", "IncurLoss", "BulkLoss"], "may include 'BulkLoss'"),
        (["Net paid", "Gross incurred", "Ultimate"], "one is gross and one net"),
        (["Paid", "Reported", "IBNR"], None),
        (["Paid", "Case incurred", "IBNR"], None),
        (["Net paid", "Net incurred", "Ultimate"], None),
    ],
)
def test_incurred_amounts_that_may_not_be_paid_plus_case_are_questioned(headings, doubt):
    found = asked([["Origin", "Age", *headings], *long(lambda i, j, x: x + 90, lambda i, j, x: 50 - j)])
    assert doubt in found if doubt else found == ""


@pytest.mark.parametrize(
    ("heading", "make", "doubt"),
    [
        ("Cumulative", lambda i, j, x: sum(PAID[i][: j + 1]), "running total"),
        ("Amount", lambda i, j, x: 5.1 * x, "may be counts"),
        ("Amount", lambda i, j, x: 4.9 * x, None),
        ("Large paid", lambda i, j, x: x + 7, "holds payments too"),
        ("Incremental paid", lambda i, j, x: increments()[i][j], None),
    ],
)
def test_an_unused_column_that_may_be_the_paid_one_is_questioned(heading, make, doubt):
    cells = [["Origin", "Age", "Paid", heading], *long(make)]
    assert doubt in asked(cells) if doubt else asked(cells) == ""
    assert asked(cells, amount="Paid") == ""


def segments(heading, scales):
    rows = ([name, year, age, scale * amount] for name, scale in scales.items() for year, age, amount in long())
    return [[heading, "Origin", "Age", "Paid"], *rows]


@pytest.mark.parametrize(
    ("heading", "names"),
    [("Sim", [1, 2]), ("Method", ["CL", "BF"]), ("Form", ["Cumulative", "Incremental"]), ("Type", ["Loss", "Premium"])],
)
def test_segments_that_are_views_of_the_same_claims_are_questioned(heading, names):
    assert "more than once" in asked(segments(heading, dict(zip(names, (1, 2), strict=True))))


def test_a_total_is_known_by_its_cells_whatever_its_name():
    cells = segments("Line", {"Motor": 1, "Home": 2, "Combined": 3})
    assert "'Combined' is the sum of the others" in asked(cells)
    cells[-1][3], cells[-2][3] = cells[-1][3] + 30, cells[-2][3] - 30  # the same in all, and not cell by cell
    assert asked(cells) == ""


# A listing's rows

HEAD = ["Claim", "Accident date", "Payment date", "Amount"]


def claims(count=24, delay=0):
    """One payment on each claim, `delay` months after the month of its accident. There is one accident a month."""
    days = [dt.date(2020 + k // 12, k % 12 + 1, 10) for k in range(24 + delay)]
    return [[f"C{k}", days[k % 24], days[k % 24 + delay] + dt.timedelta(5), 100 + k] for k in range(count)]


def test_a_plain_listing_is_not_questioned():
    assert asked([HEAD, *claims()]) == ""


@pytest.mark.parametrize("date", ["Last Trans Date", "Closed date"])
def test_totals_at_a_claims_last_date_are_questioned(date):
    cells = [["Accident date", date, "Paid"], *(row[1:] for row in claims())]
    assert "totals to date" in asked(cells, transaction=date)
    assert asked(cells, transaction=date, balances="no") == ""


def test_one_row_for_each_claim_with_its_reserve_is_questioned():
    head, rows = [*HEAD, "Outstanding"], [[*row, 50] for row in claims()]
    assert "totals to date" in asked([head, *rows]) and "totals to date" in asked([head, *rows], balances="yes")
    released = [[*row[:2], row[2] + dt.timedelta(1), 0, -50] for row in rows]
    assert asked([head, *rows, *released]) == ""


@pytest.mark.parametrize(("heading", "mark"), [("Type", "Recovery"), ("Payment status", "Void"), ("Status", "Denied")])
def test_rows_that_are_no_payments_are_questioned_if_they_add_to_them(heading, mark):
    def listing(amount):
        return [[*HEAD, heading], *([*row, "Paid"] for row in claims()), ["C99", *claims()[0][1:3], amount, mark]]

    assert f"marked {mark} under '{heading}' add 70.00" in asked(listing(70))
    assert asked(listing(-70)) == asked(listing(0)) == ""


def test_a_status_of_paid_is_not_taken_for_closures():
    cells = [[*HEAD, "Status"], *([*row, ("Paid", "Pending", "Pending")[k % 3]] for k, row in enumerate(claims()))]
    assert sources(cells)[0].triangles["paid"].latest.sum() == sum(range(100, 124))


def test_repeated_rows_are_questioned_unless_a_column_tells_them_apart():
    rows = claims() + claims(3)
    assert "added too: 3, from row 26" in asked([HEAD, *rows])
    assert asked([[*HEAD, "Payment no"], *([*row, k] for k, row in enumerate(rows))]) == ""


def test_undated_rows_are_questioned_for_what_they_hold_in_any_column():
    rows = [[*row, 10] for row in claims()] + [["C99", dt.date(2021, 5, 1), None, 0, 60]]
    assert "hold 20% of 'Outstanding'" in asked([[*HEAD, "Outstanding"], *rows], balances="no")


def test_transactions_long_after_the_last_accident_are_questioned():
    cells = [HEAD, *claims(delay=12)]
    assert "The last accident is in 2021-12" in asked(cells)
    assert "last accident" not in asked(cells, valuation="2022-12-31")


def test_an_extract_of_recent_transactions_is_questioned():
    old = ["C99", dt.date(2019, 1, 10), dt.date(2020, 6, 1), 40]
    assert "transactions only in 2020-01" in asked([HEAD, *claims(), old])
    assert asked([HEAD, *claims(), old], start=2020) == ""
    assert "transactions only" not in asked([HEAD, *claims(), [old[0], dt.date(2019, 2, 10), *old[2:]]])


def test_an_amount_beside_a_paid_one_is_questioned():
    cells = [[*HEAD, "Plan paid"], *([*row, row[3] - 20] for row in claims())]
    assert "not from 'Plan paid'" in asked(cells)
    assert asked(cells, amount="Amount") == asked(cells, amount="Plan paid") == ""


def test_rows_typed_as_incurred_among_the_payments_are_questioned():
    cells = [[*HEAD, "Type"], *([*row, ("Paid", "Incurred")[k % 2]] for k, row in enumerate(claims()))]
    assert "only=Paid" in asked(cells)


# Refusals and remedies


@pytest.mark.parametrize("heading", ["Incurral Year", "Exposure year"])
def test_a_period_is_known_by_its_last_word(heading):
    assert latest([[heading, "Development Year", "Claim"], *long()]) == LATEST


def test_a_long_table_with_no_headings_is_asked_for_them():
    assert "add a row of headings" in refusal([["Motor", *row] for row in long()])


def test_claimants_ages_that_rise_with_the_dates_are_no_diagonal():
    rows = [[dt.date(2020 + k, 1, 1), age, 300] for k, age in enumerate([21, 43, 50])]
    with pytest.raises(ReservingError, match="listing"):
        run("chainladder", [["Loss date", "Age", "Paid"], *rows])


def test_long_tables_side_by_side_are_two():
    head = ["Row", "Origin", "Age", "Value"]
    cells = [[*head, None, *head], *([1, *row, None, 1, *row[:2], 2 * row[2]] for row in long())]
    assert "There are 2 triangles: A1:D11; F1:I11" in refusal(cells)


def test_amounts_that_are_headed_as_claims_are_offered_first():
    rows = [[year, age, 900 - age**2 / 3 + year % 7, amount, 2 * amount] for year, age, amount in long()]
    message = refusal([["Origin", "Age", "Cohorts", "Own loss", "Other loss"], *rows])
    assert message.endswith("Set amount to one of: Own loss, Other loss, Cohorts.")


def test_a_sheet_that_cannot_be_read_names_one_that_can(tmp_path):
    unread = [["Year", 12, 24, 36, "Later"], *grid()[1:]]
    path = workbook(tmp_path / "a.xlsx", Raw=unread, Tidy=grid())
    assert refusal(path).endswith("a table on another sheet: a.xlsx#Tidy!A1:E5.")
    assert Triangle.read(f"{path}#Tidy!A1:E5").latest.tolist() == LATEST
