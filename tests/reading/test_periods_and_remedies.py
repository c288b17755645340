"""Periods that are not what they seem, and remedies that must lead somewhere. The amounts are made up."""

import datetime as dt

import pytest

from reserving_udfs import ReservingError, Triangle, run
from reserving_udfs.cli import main
from reserving_udfs.reading.notes import TIMING
from tests.reading.tables import LATEST, PAID, YEARS, grid, increments, latest, long, questions, text_file, workbook
from tests.reading.test_sources import sources

CELLS = [(i, j, amount) for i, row in enumerate(PAID) for j, amount in enumerate(row)]


def rows_of(triangle):
    return [[amount for amount in row if amount == amount] for row in triangle.cumulative.tolist()]


def refusal(data, **settings):
    with pytest.raises(ReservingError) as caught:
        sources(data, **settings)
    return str(caught.value)


# Calendar periods that are numbered


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Calendar", lambda i, j: (i + 1, i + j + 1)),
        ("Payment year", lambda i, j: (i, i + j)),
        ("Development year", lambda i, j: (i + 15, i + j + 15)),
        ("indice_calendario", lambda i, j: (i + 1, i + j + 8)),
        ("Valuation", lambda i, j: (2020 + i, 12 * (i + j + 1))),
        ("Calendar", lambda i, j: (f"2020Q{i + 1}", i + j + 1)),
    ],
)
def test_numbered_calendar_periods_are_not_ages(heading, labels):
    cells = [["Origin", heading, "Cumulative paid"], *([*labels(i, j), amount] for i, j, amount in CELLS)]
    assert rows_of(Triangle.from_cells(cells)) == PAID and questions(cells) == []
    assert rows_of(sources(cells)[0].triangles["paid"]) == PAID


def test_they_are_seen_though_an_origin_has_no_row_for_its_first():
    rows = [[i + 1, i + j + 1, x] for i, row in enumerate(increments()) for j, x in enumerate(row) if (i, j) != (1, 0)]
    assert latest([["Origin", "Calendar", "Incremental"], *rows]) == [235, 140, 210, 130]


@pytest.mark.parametrize(("count", "is_calendar"), [(2, False), (3, True)])
def test_it_takes_three_origins_to_show_them(count, is_calendar):
    cells = [["Origin", "Time", "Paid"], *([i + 1, i + j + 1, amount] for i, j, amount in CELLS if i < count)]
    assert (rows_of(Triangle.from_cells(cells)) == PAID[:count] and not questions(cells)) == is_calendar


def test_a_young_segment_takes_its_calendar_from_the_whole_table():
    rows = [[i + 1, i + j + 1, x, line] for line in "AB" for i, j, x in CELLS if line == "A" or i > 1]
    young = sources([["Origin", "Calendar", "Cumulative paid", "Line"], *rows])[1]
    assert rows_of(young.triangles["paid"]) == PAID[2:]


@pytest.mark.parametrize("origin", [lambda i: i + 1, lambda i: 4 - i])
def test_numbered_valuations_that_start_together_are_still_ages(origin):
    cells = [["Origin", "Valuation", "Paid"], *([origin(i), j + 1, amount] for i, j, amount in CELLS)]
    assert sorted(rows_of(Triangle.from_cells(cells))) == sorted(PAID)


def test_a_grid_under_numbered_calendar_periods_is_read_by_age():
    cells = [["Origin", 1, 2, 3, 4], *([i + 1, *[None] * i, *row] for i, row in enumerate(PAID))]
    assert rows_of(Triangle.from_cells(cells)) == PAID


# Ages and valuations out of step


@pytest.mark.parametrize(
    ("ages", "asked"), [([15, 27, 39, 53], [TIMING]), ([15, 27, 39, 51], []), ([12, 24, 36, 60], [])]
)
def test_an_age_that_breaks_the_step_is_questioned(ages, asked):
    cells = [["Year", *ages], *grid()[1:]]
    assert latest(cells) == LATEST and questions(cells) == asked


@pytest.mark.parametrize(("last", "named"), [((2024, 2, 29), "2024-02-29"), ((2023, 6, 30), "2023-06-30")])
def test_the_valuation_out_of_step_is_named(last, named):
    dates = [*(dt.date(year, 12, 31) for year in YEARS[:3]), dt.date(*last)]
    cells = [["Origin", "Valuation", "Paid"], *([YEARS[i], dates[i + j], amount] for i, j, amount in CELLS)]
    assert f"{named} follows 2022-12-31" in refusal(cells)


# Listings


def by_year(heading="payment_year"):
    rows = [(i, j, x) for i, row in enumerate(increments()) for j, x in enumerate(row)]
    halves = [[f"C{i}{k}", YEARS[i], YEARS[i] + j, x / 2] for k in "ab" for i, j, x in rows]
    return [["claim_id", "accident_year", heading, "paid"], *halves]


@pytest.mark.parametrize("heading", ["payment_year", "Zahlungsjahr", "Année de règlement", "Calendar year"])
def test_a_listing_may_be_dated_by_year(heading):
    paid = sources(by_year(heading))[0].triangles["paid"]
    assert rows_of(paid) == PAID and paid.valuation_date == dt.date(2023, 12, 31)


@pytest.mark.parametrize("settings", [{"age_grain": "quarter"}, {"valuation": "2023-06-30"}])
def test_years_cannot_date_a_part_of_one(settings):
    assert "'payment_year' gives only years" in refusal(by_year(), **settings)


def test_an_earlier_year_end_cuts_a_listing_by_year():
    assert sources(by_year(), valuation="2022-12-31")[0].triangles["paid"].latest.tolist() == [220, 200, 120]


def test_a_blank_column_of_dates_is_named_with_those_that_could_serve():
    rows = [(i, j, x) for i, row in enumerate(increments()) for j, x in enumerate(row)]
    cells = [["Accident date", "Payment date", "Close date", "Paid"]]
    cells += [[dt.date(YEARS[i], 1, 1 + j), None, dt.date(YEARS[i] + j, 12, 5), x] for i, j, x in rows]
    text = refusal(cells)
    assert "'Payment date' is blank in every row" in text and text.endswith("set transaction to one of: Close date.")
    assert rows_of(sources(cells, transaction="Close date")[0].triangles["paid"]) == PAID


def monthly(months):
    """An accident in each of some months, counted from January 2021, which is paid for at once."""
    days = [dt.date(2021 + month // 12, month % 12 + 1, day) for month in months for day in (3, 9)]
    return [["Accident date", "Payment date", "Paid"], *([day, paid, 10] for day in days for paid in (day, days[-1]))]


@pytest.mark.parametrize(
    ("months", "settings", "is_asked"),
    [
        (range(3, 36), {}, True),
        (range(2, 36), {}, False),
        (range(9, 36, 2), {}, False),  # in so thin a book, a late first accident shows nothing
        (range(9, 36), {"grain": "month"}, False),
        (range(9, 36), {"start": 2022}, False),
    ],
)
def test_a_listing_that_starts_within_its_first_origin_is_questioned(months, settings, is_asked):
    [source] = sources(monthly(months), **settings)
    assert ["start=2022" in question for question in source.questions] == [True] * is_asked
    flagged = run("triangle", monthly(months), **settings).table("notes")
    assert ("has no accident in its first" in flagged.to_string()) == is_asked


@pytest.mark.parametrize(("heading", "asked"), [("ClaimNo", [TIMING]), ("Claim", [])])
def test_a_grid_of_single_claims_is_questioned(heading, asked):
    assert questions([[heading, *grid()[0][1:]], *([k + 1, *row[1:]] for k, row in enumerate(grid()[1:]))]) == asked


def test_too_many_claims_are_refused_as_claims():
    assert "single claims" in refusal([["Claim id", 12, 24, 36], *([k, 5, 6, 7] for k in range(1, 700))])


# What the amounts are


def measures(*names):
    return [["AY", "Age", "Amount", "Metric"], *(row for name in names for row in long(lambda *_, name=name: name))]


def test_run_together_names_of_measures_are_no_segments():
    [source] = sources(measures("ind_itdpaid", "ind_itdrptd"))
    assert list(source.triangles) == ["paid", "reported"]


def test_measures_are_seen_beside_unheaded_row_names():
    head, *rows = measures("Paid", "Incurred")
    [source] = sources([[None, *head], *([f"r{k}", *row] for k, row in enumerate(rows))])
    assert rows_of(source.triangles["paid"]) == rows_of(source.triangles["reported"]) == PAID


def test_classes_that_are_each_called_paid_are_segments():
    found = sources(measures("Motor paid", "Home paid"))
    assert [(source.name, source.questions) for source in found] == [("Motor paid", []), ("Home paid", [])]
    assert [source.name for source in sources(measures("Gross paid", "Net paid"))] == ["Claims"]


def test_segments_of_which_only_some_are_paid_are_questioned():
    assert "where=Metric=Paid" in sources(measures("Booked", "Paid"))[0].questions[0]
    assert sources(measures("Motor", "Home"))[0].questions == []


@pytest.mark.parametrize("title", ["Frecuencia", "Intensidad", "Claim frequency", "Coût moyen", "Differences"])
def test_ratios_and_workings_are_not_valued_unasked(title):
    assert title in sources([[title], *grid()])[0].questions[0]


def test_a_frequency_of_reporting_is_no_measure():
    assert sources([["Paid claims, frequency: yearly"], *grid()])[0].questions == []


# Remedies


def test_a_square_is_parted_from_the_triangle_beside_it(tmp_path):
    square = [[None, 12, 24, 36, 48], *([year, 100, 150, 170, 180] for year in YEARS)]
    numbered = [[None, 1, 2, 3, 4], *([k + 1, *row[1:]] for k, row in enumerate(grid()[1:]))]
    path = text_file(tmp_path / "t.csv", [[*a, None, *b] for a, b in zip(square, numbered, strict=True)])
    assert "t.csv#A1:E5" in refusal(path) and "t.csv#G1:K5" in refusal(path)


def test_claims_are_offered_before_counts(tmp_path):
    path = workbook(tmp_path / "b.xlsx", Data=[["Claim counts"], *grid(), [], ["Incurred"], *grid(scale=9)])
    assert refusal(path).index("Incurred") < refusal(path).index("Claim counts")


@pytest.mark.parametrize("name", ["Home", "Smith, Jones and Co"])
def test_the_segment_that_is_offered_has_amounts(name):
    cells = [["AY", "Age", "Paid", "Line"], *([*row[:2], 0, "Idle"] for row in long()), *long(lambda *_: name)]
    with pytest.raises(ReservingError, match=f"as with where=Line={name}, or"):
        latest(cells)
    assert latest(cells, where=f"Line={name}") == LATEST


def test_a_total_over_subtotals_is_the_segment_to_keep():
    scales = {"Theft": 1, "Fire": 2, "Own damage": 3, "Total": 3}
    rows = [[year, age, scale * x, name] for name, scale in scales.items() for year, age, x in long()]
    assert "where=Line=Total" in sources([["AY", "Age", "Paid", "Line"], *rows])[0].questions[0]


def test_inspect_shows_the_reading_that_the_missing_option_gives(tmp_path, capsys):
    fading = grid(amounts=[[900, 500, 200, 50], [950, 520, 210], [990, 540], [1000]])
    assert main(["inspect", str(text_file(tmp_path / "t.csv", fading))]) != 0
    shown = capsys.readouterr()
    assert "With kind=incremental, it would be read" in shown.out and "5,860" in shown.out
    assert "Set kind=incremental" in shown.err
