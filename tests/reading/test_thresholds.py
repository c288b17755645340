"""Each of the reader's thresholds, from both sides: what is so for one value, and no longer so for the next."""

import datetime as dt
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from reserving_udfs import ReservingError, Triangle, run
from reserving_udfs.core.cells import as_cells
from reserving_udfs.core.options import Options
from reserving_udfs.reading import axes, diagonals, kinds, mortality, outline
from reserving_udfs.reading.benchmark import read_benchmark
from reserving_udfs.reading.curves import read_curve
from reserving_udfs.reading.cutting.stacked import is_heading
from reserving_udfs.reading.dates import full_year, plain_date
from reserving_udfs.reading.encodings import encoding_of
from reserving_udfs.reading.headings import role
from reserving_udfs.reading.layouts import PAYMENTS, holds_claims
from reserving_udfs.reading.limits import check_size
from reserving_udfs.reading.link_ranges import Ages, by_link
from reserving_udfs.reading.listings.batches import padded
from reserving_udfs.reading.listings.streams import csv_listing
from reserving_udfs.reading.long_axes import axis_columns
from reserving_udfs.reading.notes import KIND, LATER_CELLS, ROWS, SEGMENTS, SHORT_DIAGONAL, TOTAL_DIFFERS, listed
from reserving_udfs.reading.number_text import spelt_number
from reserving_udfs.reading.periods import is_within_month, period, spans
from reserving_udfs.reading.ranges import by_origin
from reserving_udfs.reading.reading import read, survey
from reserving_udfs.reading.segment_doubts import total_part
from reserving_udfs.reading.sheets import Area, FileSheet
from reserving_udfs.reading.tables import find_tables
from reserving_udfs.reading.timing import place_origins
from reserving_udfs.reading.wide_edges import runs_across
from tests.reading.tables import AGES, LATEST, PAID, YEARS, grid, latest, long, questions

CASES = {}


def threshold(name, holds_at, fails_at):
    """The decorated function is true at the first value, and false at the second."""

    def register(probe):
        CASES[name] = probe, holds_at, fails_at
        return probe

    return register


def refuses(work, *given, **options):
    try:
        work(*given, **options)
    except ReservingError:
        return True
    return False


def like(*patterns):
    """A triangle whose origins follow the patterns, and the last of them from then on."""
    size = len(patterns[0])
    rows = ([2000 + i, *patterns[min(i, len(patterns) - 1)][: size - i]] for i in range(size))
    return [["Year", *range(12, 12 * size + 1, 12)], *rows]


def decaying(rate, size):
    return [1000 * (1 - rate) ** j for j in range(size)]


def is_refused(cells):
    return questions(cells) == "refused"


def codes(answer):
    return [note.code for note in answer.notes]


# Cumulative or incremental


@threshold("DOWNWARD_SHARE", 120, 100)
def a_fall_is_much_of_the_movement(fall):
    return questions([["Year", 12, 24, 36], [2021, 10, 510, 510 - fall], [2022, 10, 510], [2023, 10]]) == [KIND]


@threshold("FALL_SIZE", 230, 190)
def a_fall_is_large_beside_the_amounts(fall):
    return questions([["Year", 12, 24, 36], [2021, 1000, 1001, 1001 - fall], [2022, 1000, 1001], [2023, 9]]) == [KIND]


@threshold("SURE_RISES", 6, 5)
def rising_amounts_outweigh_a_title(size):
    return not Triangle.from_cells([["Increments"], *like(range(10, 10 + size))]).was_incremental


@threshold("FEWEST_STEPS", 3, 2)
def small_falls_are_questioned(size):
    return questions(like(decaying(0.01, size))) == [KIND]


@threshold("FADED", 35, 45)
def amounts_have_faded(last):
    return is_refused(like([100, 90, last], [100, last]))


@threshold("FADED_ORIGINS", 3, 2)
def enough_origins_have_faded(count):
    return is_refused(like(*[[100, 90, 80, 70, 30, 20, 10, 5]] * count, [100, 150, 140, 190, 185, 184, 183]))


@threshold("FLAT_SHARE", 6, 5)
def a_level_step_is_outweighed(size):
    pattern = decaying(0.5, size)
    return is_refused(like([1000, 1000, *pattern[2:]], pattern))


@threshold("STEADY_FALL", 0.04, 0.03)
def a_slow_fall_is_steady(rate):
    return is_refused(like(decaying(rate, 14)))


@threshold("DEEP_FALL from the first age", 0.08, 0.06)
def a_fall_is_deep(rate):
    return is_refused(like(decaying(rate, 5)))


@threshold("DEEP_FALL from a later peak", 0.1, 0.09)
def a_fall_from_a_peak_is_deep(rate):
    return is_refused(like([700, *decaying(rate, 7)]))


@threshold("EARLY_PEAK", 3, 4)
def a_peak_is_early(peak):
    return is_refused(like([*range(900, 900 + peak), *decaying(0.085, 12 - peak)]))


@threshold("LEVEL_END", 0.85, 0.75)
def increments_end_level(last):
    return questions(like([10, 20, 40, 60, 80, 90, 100, 100 * last]), kind="incremental") == [KIND]


# The diagonals


def last_diagonal(share, noise=0.0, size=6):
    """The notes on a triangle whose latest increments are a share of the usual."""
    i, j = np.indices((size, size))
    steps = 100 * (1 + noise * (-1) ** (i + j)) * np.where(i + j == size - 1, share, 1)
    steps[:, 0] = 1000
    return codes(Triangle.from_cells(np.where(i + j < size, steps.cumsum(axis=1), np.nan)))


threshold("SHORT_SHARE", 0.83, 0.87)(lambda share: SHORT_DIAGONAL in last_diagonal(share))
threshold("SHORT_ERRORS", 0.1, 0.3)(lambda noise: SHORT_DIAGONAL in last_diagonal(0.7, noise))
threshold("FEWEST_FREEDOM", 5, 4)(lambda size: SHORT_DIAGONAL in last_diagonal(0.5, size=size))


@threshold("SAME_RATIO", 0.0005, 0.002)
def later_ratios_are_projected(gap):
    values = np.array([[1, 2, 3, 4], [1, 2, 3, np.nan], [1, 2, 3 + 2 * gap, np.nan]])
    calendar = np.add.outer(range(3), range(1, 5))
    return [note.code for note in diagonals.later_cells_notes(values, calendar, None, 12, 1)] == [LATER_CELLS]


def is_filled(origins, incremental):
    """In a book in run-off, so many origins move on one diagonal and never after."""
    calendar = np.add.outer(range(9), range(origins + 2))
    steps = np.where(calendar <= 9, 5.0, 0.0)
    diagonals.clear_filled_future(steps if incremental else steps.cumsum(axis=1), calendar, incremental, notes := [])
    return bool(notes)


threshold("evidence for REPEATS", 4, 3)(lambda origins: is_filled(origins, incremental=False))
threshold("evidence for ZEROS", 2, 1)(lambda origins: is_filled(origins, incremental=True))


# Which way round

threshold("SMALLEST_OUTLINE", 3, 2)(lambda size: outline.lies_by_calendar(np.triu(np.ones((size, size)))))


def seems_across(column, rows=(1, 1, 1, 1), incremental=False):
    return refuses(outline.check_direction, np.outer(column, rows).astype(float), incremental)


threshold("FIRST_GROWTH", 1.12, 1.09)(lambda step: seems_across([1, step, step * 1.01, step * 1.02]))
threshold("SLOWING", 1.1, 1.2)(lambda last: seems_across([1, 1.5, 1.8, 1.8 * last]))
threshold("FADING", 3, 2.5)(lambda first: seems_across([first, 2, 1.5, 1], incremental=True))
threshold("FALLS_TO_A_RISE", 4, 6)(lambda rises: seems_across([1, 1.5, 1.6, 1.61], [*2.0 ** np.arange(rises + 1), 1]))


@threshold("CLEAR_LEAD", 1, 2)
def strays_leave_the_origins_across(strays):
    rows = [
        [year, *(1 if j <= i or (i == 0 and j <= strays) else None for j in range(4))] for i, year in enumerate(YEARS)
    ]
    return runs_across([[None, *YEARS], *rows])


# Labels

threshold("LATEST_FIRST_AGE", 24, 36)(lambda first: axes.like_axis([first, first + 12, first + 24]))
threshold("EVEN_SHARE", [1, 2, 3, 4, 9], [1, 2, 3, 7, 9])(axes.like_axis)
threshold("LABEL_DIGITS", 999_999_999, 10**9)(lambda number: axes.label_number(number) is not None)
threshold("LONGEST_LABEL", 55, 57)(lambda length: period("2021" + "x" * length) is not None)
threshold("LONGEST_HEADING", 190, 200)(lambda length: role("x" * length + " paid") == "paid")
threshold("LONGEST_NUMBER", 60, 61)(lambda length: spelt_number("1" * length, ".") is not None)
threshold("FIRST_SHORT_YEAR", "59", "60")(lambda digits: full_year(digits) > 2000)
threshold("SERIALS from", 10_000, 9999)(lambda number: plain_date(number) is not None)
threshold("SERIALS to", 109_999, 110_000)(lambda number: plain_date(number) is not None)
threshold("YEARS from", 1900, 1899)(lambda year: period(year) is not None)
threshold("YEARS to", 2199, 2200)(lambda year: period(year) is not None)
threshold("LABEL_YEARS from", 24_838, 24_837)(lambda serial: period(serial) is not None)  # 1 January 1968
threshold("LABEL_YEARS to", 75_241, 75_242)(lambda serial: period(serial) is not None)  # 31 December 2105
threshold("MID_MONTH", 15, 16)(lambda day: spans([dt.date(year, 1, day) for year in YEARS])[0].start == 2020 * 12)
threshold("SHORTEST_MONTH", 27, 28)(lambda day: is_within_month(dt.date(2021, 3, day)))


@threshold("ODD_SHARE", 2, 3)
def words_among_years_are_strays(count):
    return refuses(place_origins, [*"abc"[:count], *range(2000, 2006 - count)], np.ones((6, 2)), [1, 2])


@threshold("NUMBER_SPREAD", 6, 7)
def numbered_origins_keep_their_gaps(last):
    return place_origins([1, 2, 3, last], np.ones((4, 2)), [1, 2]).steps[-1] == last - 1


# Finding tables


def tables(rows):
    return find_tables(as_cells(rows))


threshold("MOST_TABLES", 201, 200)(lambda count: refuses(tables, [["a", "b"], [1, 2], [3, 4], [], ["T"]] * count))
threshold("TITLE_ROWS", 4, 5)(lambda lines: "Top" in tables([["Top"], *[["x"]] * lines, *grid()])[0].title)
threshold("LABEL_WORDS", "Accident year 2021", "Paid to end 2021")(lambda corner: not is_heading([corner, 1, 2, 3]))
threshold("CLEAR_RUN", [1, 2, 3, 4, 50, 7, 90], [1, 2, 3, 50, 7, 90])(lambda cells: is_heading(["Year", *cells]))


@threshold("SHORT_HEADING", 29, 30)
def text_above_a_blank_heading_heads_it(length):
    rows = [[*row, 900 if k else None] for k, row in enumerate(grid())]
    return tables([[*[None] * 5, "Premium ".ljust(length, "x")], *rows])[0].head[-1] is not None


@threshold("LONG_TABLE", 19, 20)
def wider_headings_start_a_table(length):
    return len(tables([["a", "b"], *[[5, 7]] * (length - 1), ["c", "d", "e"], [5, 7, 9]])) == 2


@threshold("FEWEST_ORIGINS", 3, 2)
def workings_are_cut_from_a_triangle(size):
    return len(tables([*like([5, 7, 8][:size]), [], [None, 100, 9], [None, 137, 10]])) == 2


@threshold("HEADING_DEPTH", 4, 5)
def headings_join_two_strips(depth):
    rows = [["a", "b", None, "Year", "d"], *([5, 7, None, year, 9] for year in YEARS)]
    return len(tables([["x", 1, None, "y", 2]] * depth + rows)[-1].columns) == 4


@threshold("CAPTION_ROWS", 4, 5)
def a_title_reaches_an_address(above):
    area = Area(top=above)
    return bool(FileSheet.of(area.with_captions().cut([["Paid"], *[[None]] * (above - 1), [1]]), area, "t").captions)


@threshold("MOST_LEADING", 7, 8)
def origins_are_found_after_other_columns(count):
    rows = [[*([f"H{'x' * k}" if i == 0 else "v" for k in range(count)]), *row] for i, row in enumerate(grid())]
    return not refuses(latest, rows)


def is_claims(first, last, corner="Year"):
    rows = [[first, first, first, last], [first] * 3, [first] * 2, [first]]
    return holds_claims(tables(grid(corner, amounts=rows))[0])


threshold("USUAL_RATIO", 3.1, 2.9)(lambda median: is_claims(median, 1))
threshold("SETTLED from", 0.85, 0.95)(lambda last: is_claims(2, last))
threshold("SETTLED to", 1.3, 1.2)(lambda last: is_claims(2, last))
threshold("LARGEST_PERCENTAGE", 101, 100)(lambda median: is_claims(median, 5, "Ratios"))


# Long tables


@threshold("FILLED_SHARE", 2, 3)
def a_column_with_blanks_holds_ages(blanks):
    rows = [[year, None if k >= 10 - blanks else age, x] for k, (year, age, x) in enumerate(long())]
    return axis_columns(tables([["Year", "k", "v"], *rows])[0]) is not None


@threshold("FALLING_SHARE", 3, 2)
def rows_by_payment_are_payments(falls):
    amounts = [[100, 90, 80, 70 if falls == 3 else 85], *PAID[1:]]
    rows = [[year, year + age // 12 - 1, x] for year, age, x in long(amounts=amounts)]
    return survey([["Accident year", "Payment date", "Paid"], *rows], {}).layout == PAYMENTS


@threshold("KEY_SPREAD", 2, 1)
def a_column_tells_triangles_apart(size):
    rows = [[*row, name] for name in "AB" for row in long(amounts=[[5, 7], [6]][-size:])]
    return read([["Origin", "Age", "Paid", "Book"], *rows], {}).long.keys == ["book"]


@threshold("COUNT_SHARE", 0.19, 0.21)
def reported_is_a_count(share):
    rows = long(lambda i, j, x: 2 * x, lambda i, j, x: 2 * x * share)
    return read([["Year", "Age", "Paid", "Incurred", "Reported"], *rows], {}).long.found.counts is not None


@threshold("ROUNDING", 1.004, 1.006)
def a_segment_is_the_total(scale):
    rows = [[y, a, x * size, name] for name, size in (("A", 1), ("B", 1), ("Total", 2 * scale)) for y, a, x in long()]
    return total_part(read([["Year", "Age", "Paid", "Line"], *rows], {}).long) is not None


@threshold("SAMPLE_ROWS", 2999, 3000)
def a_late_row_is_judged(place):
    rows = [[2020, 12, 5]] * place + [[2021, 12, 5]]
    return axis_columns(tables([["k", "Age", "v"], *rows])[0]) is not None


@threshold("COMMON_SHARE", 1, 3)
def text_with_rare_characters_is_chinese(rare):
    return encoding_of(("险" * (20 - rare)).encode("gbk") + b"\xe0\xe0" * rare, Path("t")) == "gbk"


# Ranges beside a triangle

threshold("SAME_TOTAL", 825.05, 825.5)(lambda last: not refuses(by_origin, [[x] for x in (*LATEST, last)], YEARS, []))
threshold("LOWEST_RATE", -0.49, -0.5)(lambda rate: not refuses(read_curve, [[1, rate]]))
threshold("HIGHEST_RATE", 0.99, 1)(lambda rate: not refuses(read_curve, [[1, rate]]))
threshold("LONGEST_TERM", 200, 201)(lambda term: not refuses(read_curve, [[term, 0.03]]))
threshold("SHORTEST_TERM", 0.25, 0.24)(lambda first: len(read_curve([[first, 0.03]])) == 1)
threshold("LEAST_PERCENTAGE", 0.25, 0.24)(lambda rate: read_curve([["Rate %"], [rate], [0.1]])[0, 1] < 0.01)
threshold("NEAR_ONE", 0.72, 0.68)(lambda first: refuses(read_curve, [[5, first], [10, 0.5], [20, 0.3]]))
threshold("IMPLIED_RATES to", 0.6, 0.58)(lambda second: refuses(read_curve, [[1, 0.9], [2, second]]))
threshold("IMPLIED_RATES from", 1.015, 1.025)(lambda first: "discount" in refusal(read_curve, [[1, first], [2, 0.99]]))
threshold("MOST_DEVELOPED", 2, 2.1)(lambda share: not refuses(read_benchmark, [[1.5], [share]], "developed"))
threshold("LARGEST_FACTOR", 1e6, 1.1e6)(lambda first: not refuses(read_benchmark, [[first], [1.1]], "to_ultimate"))
threshold("LAST_PERCENTAGE", 51, 50)(lambda last: not refuses(read_benchmark, [[20], [last]], "developed"))
threshold("FIRST_SHARE", 0.94, 0.96)(lambda first: not refuses(read_benchmark, [[first], [1.0]], None))


def refusal(work, *given):
    with pytest.raises(ReservingError) as caught:
        work(*given)
    return str(caught.value)


@threshold("LABEL_LINES", 2, 3)
def ages_are_found_after_other_columns(count):
    rows = [[*"xyz"[:count], age, 1.5] for age in AGES]
    return not refuses(by_link, rows, Ages(AGES, AGES), [])


# Listings

HEAD = ["Claim", "Accident date", "Payment date", "Paid"]


def one_claim(amounts, heading="Paid", day=15):
    rows = (["A", "2001-01-01", dt.date(2001 + k // 12, k % 12 + 1, day), x] for k, x in enumerate(amounts))
    return [[*HEAD[:3], heading], *rows]


def seems_balances(amounts, heading="Paid", measure="paid"):
    listing = one_claim(amounts, heading)
    if heading == "Case":
        listing = [[*row, "Paid" if k == 0 else 1] for k, row in enumerate(listing)]
    return refuses(run, "triangle", listing, measure=measure)


threshold("FEWEST_STEPS of a claim", 13, 12)(lambda rows: seems_balances(range(1, rows + 1)))
threshold("RARE", 2, 3)(lambda falls: seems_balances([*range(10, 36), *range(9, 9 - falls, -1)]))
threshold("RARELY_NEGATIVE", 1, 3)(lambda count: seems_balances([5] * 150 + [-5] * count, "Case", "reported"))
threshold("MUCH_ALIKE", 3, 5)(
    lambda drops: seems_balances([8, 1] * drops + [1] * (21 - 2 * drops), "Incurred", "reported")
)


@threshold("HEADING_ROWS", 99, 100)
def lines_above_a_listing_are_its_title(lines):
    return not refuses(run, "triangle", [["Run", 1]] * lines + one_claim([5, 3]))


@threshold("ROUNDED_TOTAL", 8.4, 8.6)
def a_total_agrees(stated):
    return TOTAL_DIFFERS not in codes(run("triangle", [*one_claim([5, 3]), ["Total", None, None, stated]]))


def with_rows(*more):
    """The codes of the notes on 99 payments of 1, each on a claim of its own, and some more rows."""
    return codes(run("triangle", [HEAD, *([f"C{k}", "2020-01-05", "2021-02-05", 1] for k in range(99)), *more]))


threshold("REPEATED_SHARE", 1, 2)(lambda count: ROWS not in with_rows(*[["C0", "2020-01-05", "2021-02-05", 1]] * count))
threshold("MISDATED_SHARE", 0.9, 1.1)(lambda amount: ROWS not in with_rows(["X", "2020-01-05", None, amount]))
threshold("LONG_GAP", 3, 2)(lambda month: LATER_CELLS not in with_rows(["X", f"2020-0{month}-05", "2021-02-05", 1]))


def is_pooled(classes, rows_each):
    rows = [[*one_claim([5])[1], f"class {chr(0x4E00 + k)}"] for k in range(classes)] * rows_each
    return SEGMENTS in codes(run("triangle", [[*HEAD, "Peril"], *rows]))


threshold("MOST_CLASSES", 60, 61)(lambda classes: is_pooled(classes, 5))
threshold("ROWS_TO_A_CLASS", 5, 4)(lambda rows: is_pooled(3, rows))


@threshold("MOST_SHORT_LINES", 21, 22)
def short_lines_are_footnotes(count):
    lines = [",".join(map(str, row)) for row in one_claim([5, 3])] + [f"Footnote {k}" for k in range(count)]
    with TemporaryDirectory() as folder:
        (path := Path(folder, "t.csv")).write_text("\n".join(lines))
        return not refuses(list, csv_listing(path, lambda row: True).batches())


@threshold("LONGEST_ID", 255, 256)
def ids_that_differ_late_are_two(shared):
    return len(set(padded(["x" * shared + "a", "x" * shared + "b"]))) == 2


# Limits


def is_life_table(age=65, year=2000, deaths=5):
    rows = [["Age", "Year", "Deaths"], [64, 2000, 5], [age, year, deaths]]
    return not refuses(mortality.read_figures, rows, "deaths", Options(mortality.READING_OPTIONS))


threshold("OLDEST_AGE", 130, 131)(lambda age: is_life_table(age=age))
threshold("a life table's YEARS from", 1000, 999)(lambda year: is_life_table(year=year))
threshold("a life table's YEARS to", 2999, 3000)(lambda year: is_life_table(year=year))
threshold("LARGEST_FIGURE", 9e14, 1e15)(lambda deaths: is_life_table(deaths=deaths))
threshold("MOST_PERIODS", 600, 601)(lambda origins: not refuses(check_size, origins, 2))
threshold("LARGEST_AMOUNT", 1e100, 2e100)(lambda amount: not refuses(latest, [[1, amount], [1]]))
threshold("MOST_NAMED", 8, 9)(lambda count: "more" not in listed(range(count)))
threshold("STEP_LIMITS from", 0.01, 0.009)(lambda step: kinds._pattern(np.array([[1, step]]))[1] == step)
threshold("STEP_LIMITS to", 2, 2.1)(lambda step: kinds._pattern(np.array([[1, step]]))[1] == step)


@pytest.mark.parametrize("name", CASES)
def test_a_threshold_from_both_sides(name):
    probe, holds_at, fails_at = CASES[name]
    assert probe(holds_at)
    assert not probe(fails_at)
