"""How the sheets look: on a screen, in their charts, and on paper."""

import re
import shutil
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
from pytest import approx

from reserving_udfs.reports.formulas.measuring import number_pixels, wrapped
from reserving_udfs.reports.formulas.pages import Chart, Document, Series
from reserving_udfs.reports.formulas.printing import paginate
from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.operations.building import build as first_valuation
from reserving_udfs.valuation.outputs.pack.report import listed
from reserving_udfs.valuation.sheets.layout import charts
from reserving_udfs.valuation.sheets.pattern_charts import ratios_against_selection
from reserving_udfs.valuation.snapshot import open_snapshot
from reserving_udfs.valuation.store.layout import _outline, describe
from tests.valuation.books import build, edited, opened, sheet_rows, update
from tests.valuation.drafts import Draft
from tests.valuation.simulation import LINES, book_rows, quarterly_rows
from tests.valuation.test_sizes import QUICK, assert_sound, laid_out

SCREEN_PIXELS, SCREEN_POINTS = 1300, 40 * 15  # a laptop's, with 40 rows of Excel's usual height
LONG = "The claims system was replaced in the spring, and payments were held up for five months. " * 3


def motor(scale=1.0):
    """A 10 x 10 of paid, reported and premium."""
    heads, *rows = (row[:6] for row in book_rows(lines={"Motor": LINES["Motor"]}))
    return [heads, *([*row[:3], *(scale * amount for amount in row[3:])] for row in rows)]


def first(data):
    return laid_out(first_valuation(Request.of(data, QUICK)))


@pytest.fixture(scope="module")
def workbook(example):
    return laid_out(opened(example).valuation)


def page_of(workbook, name):
    return next(page for page in workbook.document.pages if page.name == name)


def reach(workbook, name):
    """How far down and across its sheet a named range ends, in points and in pixels."""
    placed = workbook.document.places[workbook.document.names[name].block]
    page, (_, _, bottom, right) = placed.page, placed.extent
    rows = set(range(bottom + 1)) - {*page.hidden_rows, *page.folded_rows}
    return sum(page.heights.get(row, page.line) for row in rows), page.pixels(range(right + 1))


@pytest.mark.parametrize(
    "name", ["paid_typed", "paid_reason", "paid_used", "paid_exclusion_reason", "reason", "weights", "added", "review"]
)
def test_each_decision_is_on_the_first_screen(workbook, name):
    points, pixels = reach(workbook, f"Motor_{name}")
    assert points <= SCREEN_POINTS and pixels <= SCREEN_PIXELS


def test_a_large_triangle_keeps_its_headings_and_its_newest_origins_with_the_selection():
    workbook = first(quarterly_rows(1, 34))
    assert_sound(workbook)
    page, document = page_of(workbook, "Segment 1 paid"), workbook.document
    top, _, newest, _ = document.corners(document.names["Segment_1_paid_ratios"])
    override = document.corners(document.names["Segment_1_paid_typed"])[0]
    assert page.frozen == (top, 1) and page.first_shown_row < newest - 8 and override - page.first_shown_row < 33
    assert paginate(page).rows == [] and page.folded_rows == []  # the exclusions' reasons print under the selection


@pytest.mark.parametrize("on_past", [0, 500])
def test_the_causes_of_the_largest_move_add_up_and_leave_out_the_new_origin(on_past):
    rolled = Draft.of(motor(), valuation="2024-12-31", range_model="mack", inflation=0.02).rolled(motor())
    ultimates = rolled.figures.booked.selected.values + np.array([*[0] * 8, on_past, 7000])
    book = laid_out(rolled.typed(("typed_ultimate", slice(8, None), ultimates[8:])).valuation).book
    (sentence,) = (block.item() for block in book.document.places if block.name == "sentence.most")
    causes = [float(text.replace(",", "")) for text in re.findall(r"-?\d[\d,]*", sentence)]
    assert f"judgement {on_past}." in sentence
    assert sum(causes) == approx(book.walks.past_change.total.item(), abs=3)  # each is rounded


def test_no_amount_and_nothing_typed_moves_a_block(example, tmp_path):
    """Or else Update could not work in place."""
    small, large = first(motor(1e-4)).book, first(motor(1e7)).book
    assert small.decimals != large.decimals
    assert _outline(describe(small)) == _outline(describe(large))
    edits = [("Motor_paid", 0, i, j) for i in range(10) for j in range(min(10 - i, 2))]
    edits += [("Motor_paid_typed", 90_000), ("Motor_added", "clark", 0, 2), ("Property_typed_ultimate", 1e13)]
    edits += [(name, LONG) for name in ("Motor_reason", "Motor_paid_reason", "book_purpose", "Motor_margin_reason")]
    edits += [("book_scenario_tail", 0.5), ("Liability_exposure", 0, 3), ("Motor_paid_benchmark", 2)]
    stored = opened(edited(shutil.copy(example, tmp_path / "copy.xlsx"), *edits))
    changed = laid_out(stored.valuation)
    assert stored.layout.is_like(changed.book)
    assert_sound(changed)
    assert page_of(changed, "Motor ultimates").folded_columns == []


def test_reasons_can_be_read_in_full(example, workbook):
    """A row with no height of its own grows with what is typed in it."""
    book, names = openpyxl.load_workbook(example), open_snapshot(example).names
    for name in (
        "Motor_reason",
        "Motor_paid_exclusion_reason",
        "Motor_prior_reason",
        "book_purpose",
        "Motor_commentary",
    ):
        area = names[name]
        sheet, cell = book[area.sheet], book[area.sheet].cell(area.top + 1, area.left + 1)
        assert cell.alignment.wrap_text and cell.coordinate not in sheet.merged_cells, name
        assert sheet.row_dimensions[cell.row].height is None, name
        assert area.left <= paginate(page_of(workbook, area.sheet)).last_column
    assert ["Reasons in full", "24-36: Faster settlement   "] in [row[:2] for row in sheet_rows(example, "Motor paid")]


def test_a_row_is_written_tall_enough_for_the_words_that_it_holds_and_can_still_grow(tmp_path):
    """Calc fits no row on opening a file."""
    data = book_rows(count=4, lines={"Property": LINES["Property"]})
    path = update(build(tmp_path, data)[0], ("book_limits", LONG), ("Property_reason", LONG))[0]
    book, names = openpyxl.load_workbook(path), open_snapshot(path).names
    for name in ("book_limits", "Property_reason"):
        area = names[name]
        assert (book[area.sheet].row_dimensions[area.top + 1].height or 0) >= 24, name  # two lines
        with zipfile.ZipFile(path) as parts:
            xml = parts.read(f"xl/worksheets/sheet{book.sheetnames.index(area.sheet) + 1}.xml").decode()
        assert re.search(f'<row r="{area.top + 1}" ht="[\\d.]+">', xml), name


def test_an_added_model_has_a_short_heading_and_its_options_in_a_footnote(example, tmp_path):
    model = "mack (sigma=loglinear)"
    workbook = laid_out(opened(edited(shutil.copy(example, tmp_path / "copy.xlsx"), ("Motor_added", model))).valuation)
    blocks = {placed.block.name: placed.block for placed in page_of(workbook, "Motor ultimates").placed}
    assert blocks["methods.heading.added"].values[0] == "mack" and model in blocks["added.in_full"].item()


def test_link_ratios_are_charted_in_their_own_standard_deviations(workbook):
    chart = page_of(workbook, "Property paid").charts[0][0]
    paid = workbook.book.results.segments[2].segment["paid"]
    latest = next(series.values.values for series in chart.series if series.name == "Latest")
    for j in (1, 2, 5):
        earlier, later = paid[: 9 - j, j], paid[: 9 - j, j + 1]
        ratios = later / earlier
        assert latest[j] == approx((ratios[-1] - later.sum() / earlier.sum()) / ratios.std(ddof=1))


def test_excluded_ratios_are_crossed_out_and_those_beyond_the_edge_have_a_halo():
    """The newest first ratio is excluded, and the third step's selection is far below all of its ratios."""
    draft = Draft.of(motor(), range_model="mack").typed(("paid_used", (8, 0), 0), ("paid_factors", 2, 0.5))
    chart = ratios_against_selection(pattern := draft.figures.projection.patterns["paid"], pattern.factors)

    def drawn(name):
        values = np.array([series.values.values for series in chart.series if series.name == name])
        return [(j, values[k, j]) for k, j in np.argwhere(np.abs(values) <= chart.y_range[1])]

    assert drawn("Excluded") == drawn("Latest")[:1] and (2, 4) in drawn("Beyond 4")
    assert not {(1, 4), (1, -4), (2, -4)} & set(drawn("Beyond 4"))


@pytest.mark.parametrize(("heights", "start"), [([150, 175], 0), ([10, 175], None), ([-150, 175], None)])
def test_bars_of_a_like_height_stand_on_zero(heights, start):
    page, bars = Document("").add("Sheet", [10]), listed("", heights, "amount")
    charts(page, Chart("", bars, [Series("", bars, "bars")]))
    assert page.bands[0].charts[0].y_range == (start, None)


def test_each_origin_is_charted_against_the_selected_curve(workbook):
    chart = page_of(workbook, "Property paid").charts[1][0]
    figures = workbook.book.results.segments[2].figures
    paid, ultimate = figures.segment["paid"], figures.booked.ultimate.values[7]
    factors = [paid[: 9 - j, j + 1].sum() / paid[: 9 - j, j].sum() for j in range(9)]
    curve = [1 / np.prod(factors[j:]) for j in range(3)]
    line = next(series.values.values for series in chart.series if series.name == "2023")
    assert line[:3] == approx(paid[7, :3] / ultimate - curve) and np.isnan(line[3:]).all()


def test_the_loss_ratios_and_the_tornado_fill_their_charts(workbook):
    chart = page_of(workbook, "Motor ultimates").charts[0][0]
    assert 0.4 < chart.y_range[0] < min(series.values.values.min() for series in chart.series)
    up, down = (np.abs(series.values.values) for series in page_of(workbook, "Sensitivities").charts[0][0].series)
    sizes = np.maximum(up, down).tolist()
    assert len(sizes) == 6 and sizes == sorted(sizes, reverse=True) and sizes[-1] > 0


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_segment_with_paid_reported_and_premium_prints_one_page_for_each_sheet(scale):
    """A roll adds an eighth, for the movement."""
    pages = [page for page in first(motor(scale)).document.pages if page.name.startswith("Motor") and page.is_printed]
    assert [paginate(page).count for page in pages] == [1] * 7


def test_long_reasons_go_under_their_table_where_that_saves_a_page():
    rolled = Draft.of(motor(), valuation="2024-12-31", range_model="mack").rolled(motor())
    reasons = ("reason", "prior_reason", "paid_exclusion_reason")
    text = LONG[: 2 * len(LONG) // 3].strip()
    workbook = laid_out(rolled.typed(*((name, [2, 8], text) for name in reasons), ("paid_reason", 1, LONG)).valuation)
    pages = [page for page in workbook.document.pages if page.name.startswith("Motor") and page.is_printed]
    assert [paginate(page).count for page in pages] == [1] * 8
    for name in reasons:
        [placed] = (own for block, own in workbook.document.places.items() if block.name == f"{name}.in_full")
        assert placed.block.item().count(text) == 2
        is_in_its_row = all(placed.page.heights[placed.page.rows_of_reasons[i]] > 30 for i in (2, 8))
        assert is_in_its_row == (placed.top in placed.page.folded_rows)
    assert_sound(workbook)


def test_calc_prints_the_pages_that_the_cover_lists(example, workbook, office, tmp_path):
    if not shutil.which("pdftotext"):
        pytest.skip("Poppler is not installed")
    office.open(example).calc.do("export", (pdf := tmp_path / "book.pdf").as_uri())
    texts = subprocess.check_output(["pdftotext", "-layout", pdf, "-"], text=True).split("\f")[:-1]
    footers = [re.split(r"\s{2,}", text.strip().splitlines()[-1].strip()) for text in texts]
    sheets = [page.name for page in workbook.document.pages if page.is_printed for _ in range(paginate(page).count)]
    assert footers == [[name, f"Page {k}"] for k, name in enumerate(sheets, 1)]
    cover = {row[0]: [cell for cell in row[1:] if cell] for row in sheet_rows(example, "Cover")}
    assert cover["Property"] == [k for k, name in enumerate(sheets, 1) if name.startswith("Property")]
    assert not [text for text in texts if "###" in text or "last time" in text.lower()]
    assert_sound(workbook)


def test_a_check_prints_with_its_finding_and_under_its_headings(workbook):
    page = page_of(workbook, "Checks")
    pages, first_check = paginate(page), workbook.document.corners(workbook.checks.states)[0]
    assert pages.columns == [] and pages.repeated_rows == page.frozen[0] and first_check < pages.rows[0] - 10


def test_what_is_kept_together_moves_to_the_next_page_unless_it_fits_on_none():
    page = Document("").add("Sheet", [10])  # 51 rows fit on a page
    page.take(200)
    page.kept_together = [range(40, 60), range(70, 150), range(88, 95)]
    assert paginate(page).rows == [40, 88, 139, 190]


def test_text_is_measured_without_losing_any():
    assert " ".join(wrapped(LONG.strip(), 200)) == LONG.strip() and "".join(wrapped("x" * 99, 50)) == "x" * 99
    assert len(wrapped("自動車" * 10, 100)) > len(wrapped("car" * 10, 100))
    assert number_pixels(-1234567.8, "#,##0") == number_pixels(12_345.67, "#,##0.00") + 4
