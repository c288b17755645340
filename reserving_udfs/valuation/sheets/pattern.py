"""A pattern's sheet: its link ratios with their exclusions beside them, the averages, and the selection."""

from dataclasses import replace

from reserving_udfs.reports.formulas.blocks import Axis, Block
from reserving_udfs.reports.formulas.functions import ABS, AND, IF, ISNUMBER, is_filled
from reserving_udfs.valuation.figures.pattern import Pattern
from reserving_udfs.valuation.inputs import kinds
from reserving_udfs.valuation.results import SegmentResult
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.layout import (
    charts,
    charts_beside,
    column,
    freeze_next_row,
    gap,
    labels_of,
    paragraph,
    reasons_if_unprinted,
    reasons_in_full,
    row_heads,
    rows,
    setting,
)
from reserving_udfs.valuation.sheets.pattern_charts import origins_against_curve, ratios_against_selection

SMALL = 20, 12  # the most origins and ages with which the exclusions and the charts fit beside the rest, on one page
RATIO_WIDTH, CLOSE_RATIO_WIDTH, FLAG_WIDTH = 7.3, 6.4, 2.3
SCREEN_ORIGINS = 14  # as many link ratios as fit on one screen above the selection
_KEY = (
    "A 0 beside the ratios excludes one, which is then struck through. A shaded ratio is over two standard deviations "
    "from the simple average. All years and the latest 5 and 3 are weighted by volume. Selected = the override, or "
    "else credibility x what is used + (1 - credibility) x the benchmark. Update fits the curve to the selected "
    "factors above 1, from an age in months if you type one."
)


class PatternSheet:
    def __init__(self, book: Book, result: SegmentResult, pattern: Pattern):
        self._book, self._result, self._pattern = book, result, pattern
        origins, ages = pattern.frame.shape
        ratio_width = RATIO_WIDTH if ages <= SMALL[1] else CLOSE_RATIO_WIDTH
        widths = [16, *[ratio_width] * ages, *[FLAG_WIDTH] * ages, RATIO_WIDTH]
        title = f"development of {kinds.MEASURES[pattern.measure]}"
        self._page = page = book.page(pattern.measure, title, result, widths)
        freeze_next_row(page)
        steps = row_heads(page, pattern.factors, "Link ratios, by age")
        origin_labels = self._ratios()
        gap(page)
        under_ratios = page.row
        self._selection()
        page.headed_rows = page.row
        page.keep_from(max(under_ratios - SCREEN_ORIGINS, 0))
        in_full = reasons_in_full(page, pattern.input("reason"), steps, "Reasons in full")
        page.heights[in_full[0]] = 2 * page.line + 1.5  # room for what is typed later, as a merged cell does not grow
        reasons_if_unprinted(page, pattern.input("exclusion_reason"), origin_labels, optional_from=ages + 1)
        setting(page, pattern.input("curve"), "Fitted curve", span=2)
        setting(page, pattern.input("curve_from"), "Fitted from age", span=2)
        paragraph(page, _KEY)
        self._charts(steps, under_ratios)
        if origins > SCREEN_ORIGINS:
            page.first_shown_row = page.frozen[0] + origins - SCREEN_ORIGINS

    def _charts(self, steps: Block, under_ratios: int) -> None:
        page, pattern = self._page, self._pattern
        origins, ages = pattern.frame.shape
        drawn = ratios_against_selection(pattern, steps[:, :-1]), origins_against_curve(pattern, self._result.figures)
        if origins <= SMALL[0] and ages <= SMALL[1]:
            charts_beside(page, under_ratios, ages + 1, *drawn, least_height=14 if origins <= SCREEN_ORIGINS else 12)
            return
        # These are wide and low, so a step is labelled by its first age alone, and the legends stand at the side.
        first = replace(drawn[0], categories=drawn[1].categories[:, :-1])
        charts(page, *(replace(chart, has_legend_beside=True) for chart in (first, drawn[1])))

    def _ratios(self) -> Block:
        """Returns the labels of the origins."""
        page, pattern, ages = self._page, self._pattern, self._pattern.frame.shape[1]
        ratios, used, reasons = pattern.ratios, pattern.input("used"), pattern.input("exclusion_reason")
        top, heads = page.row, Axis("", used.across.keys, pattern.frame.age_axis.labels)
        [labels] = rows(page, [ratios])
        page.put(labels_of(used.owner, f"{used.name}.heading", heads, True, "centre header shrink"), top - 1, ages + 1)
        page.put(used, top, ages + 1, "centre shrink")
        column(page, reasons, top, 2 * ages + 1, span=0)
        self._book.name_of_segment(self._result, f"{pattern.measure}_ratios", ratios)
        is_excluded = AND(used.eq(0), is_filled(used))
        mean, spread = pattern.averages[kinds.AVERAGES.index(kinds.SIMPLE), :-1], pattern.spread
        is_outlier = IF(AND(ISNUMBER(ratios), ISNUMBER(spread)), ABS(ratios - mean) > 2 * spread + 1e-9, 0)
        page.highlights += [
            (ratios, is_excluded, "struck"),
            (ratios, is_outlier, "outlier"),
            (used, is_excluded, "outlier"),
        ]
        return labels

    def _selection(self) -> None:
        book, page, pattern, result = self._book, self._page, self._pattern, self._result
        use, credibility, typed, reasons = map(pattern.input, ("use", "credibility", "factors", "reason"))
        use.title, credibility.title, typed.title = "Use", "Credibility of that", "Override"
        offered = [pattern.averages, pattern.fitted, pattern.benchmark]
        if pattern.prior_valuation is not None:
            offered.append(pattern.prior_valuation)
            book.name_of_segment(result, f"last_{pattern.measure}", pattern.prior_valuation)
        top = page.row
        rows(page, offered)
        choices = book.document.area(page, (top, 0, page.row - 1, len(use.across)))
        page.highlights.append((choices[:, 1:], choices[:, 0].eq(use), "chosen"))
        rows(page, [use, credibility, typed, reasons])
        page.document.places[reasons].look += " clipped"
        rows(page, [pattern.factors], "total")
        rows(page, [pattern.to_ultimate, pattern.developed, pattern.spread])
        book.name_of_segment(result, f"{pattern.measure}_typed", typed[:, :-1])
        book.name_of_segment(result, f"{pattern.measure}_tail", typed[:, -1])
        book.name_of_segment(result, f"fit_{pattern.measure}", pattern.fitted)
