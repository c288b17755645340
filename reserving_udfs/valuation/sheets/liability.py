"""A segment's range sheet: what is booked, what it is worth, when it is paid, and the range around it."""

from reserving_udfs.core.cells import label_text
from reserving_udfs.reports.formulas.blocks import ONE, Axis, Block
from reserving_udfs.reports.formulas.functions import quotient
from reserving_udfs.reports.formulas.pages import Chart, Series
from reserving_udfs.reports.styles import FAN_COLOURS
from reserving_udfs.valuation.figures.scope import counted
from reserving_udfs.valuation.fits.ranges import HIDDEN, LEVELS
from reserving_udfs.valuation.results import RANGE_MEASURES, SegmentResult
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.layout import charts_beside, column, gap, rows, setting, table

_FAN = (*reversed(FAN_COLOURS), *FAN_COLOURS[1:])  # for the first five of the LEVELS
_TAIL = "Evenly. Blank follows a benchmark's tail, or else is one period. A fitted tail follows its curve."
_SUFFICIENCY = "By the model's own estimate of the mean."
_RANGE = "The percentiles have further inflation and large claims."
_ADJUSTMENT = "A percentile of the present value, less its mean."
_BACKTEST = f"The model is fitted without the latest {HIDDEN} diagonals and without your selections."


class LiabilitySheet:
    def __init__(self, book: Book, result: SegmentResult):
        self._book, self._result, self._segment, self._figures = book, result, result.segment, result.figures
        self._scope, self._booked = result.figures.projection, result.figures.booked
        self._is_timed = self._segment.has_reserve and result.figures.timing.is_known
        self._page = page = book.page("range", "cash flows, discount and range" if self._is_timed else "range", result)
        top = self._what_is_booked()
        drawn = [self._cash_flows(top)] if self._is_timed else []
        gap(page)
        beside = page.row
        drawn.insert(0, self._range())
        self._single_figures()
        self._backtest()
        charts_beside(page, beside, len(RANGE_MEASURES) + 1, *drawn)
        page.printed_rows = page.row
        if self._segment.has("terms"):
            self._own_yield_curve()

    def _what_is_booked(self) -> int:
        """Returns the first row under its headings."""
        book, booked, scope, timing = self._book, self._booked, self._scope, self._figures.timing
        columns, totals = [booked.paid], {}
        if self._segment.has("reported") and self._segment.has_reserve:
            columns += [booked.case, booked.ibnr]
            book.name_of_segment(self._result, "ibnr", booked.ibnr)
        columns += [booked.reserve, booked.ultimate]
        if self._segment.has("exposure"):
            exposure = scope.priors.earned_exposure
            ratios = scope.column("booked_loss_ratio", "Loss ratio", quotient(booked.ultimate, exposure), "percent")
            in_all = quotient(booked.ultimate.total, exposure.total)
            totals[ratios] = scope.figure("booked_loss_ratio.in_all", "", in_all, "percent")
            columns.append(ratios)
        if self._is_timed:
            discount = scope.column("discount", "Discount", timing.discounted - timing.inflated)
            columns += [timing.inflated, discount, timing.discounted]
            book.name_of_segment(self._result, "discounted", timing.discounted)
        top = table(self._page, columns, "What is booked", totals=totals).top
        setting(self._page, scope.input("tail_years"), "Tail paid over, in years", _TAIL)
        return top

    def _cash_flows(self, top: int) -> Chart:
        """A table beside that of what is booked."""
        page, scope, total = self._page, self._scope, self._figures.timing.cash_flows.total
        years, left = total.across, page.columns + 1
        labels = scope.block("payments.labels", years.title, years, look="general").holding(list(years.labels))
        payments = scope.block("payments", "Payments", years).fill(total.turned)
        page.set_width(left - 1, 2)
        page.text(top - 2, left, "Cash flows", "heading")
        column(page, labels, top, left)
        column(page, payments, top, left + 1)
        page.row = max(page.row, top + len(years))
        page.keep_from(top - 2)
        title = "Expected payments by future year, before further inflation"
        return Chart(title, labels, [Series(payments.title, payments, "bars")])

    def _python(
        self, name: str, title: str, values: object, look: str = "amount", down: Axis = ONE, across: Axis = ONE
    ) -> Block:
        block = self._scope.block(f"range_{name}", title, down, across, look).holding(values, "python")
        self._book.name_of_segment(self._result, block.name, block)
        return block

    def _range(self) -> Chart:
        page, result, block = self._page, self._result, self._result.range_table
        self._book.name_of_segment(result, block.name, block)
        labels = table(page, [block], f"Range of the {self._word}, undiscounted", total=None).labels
        if self._figures.net.has_ceded:
            self._book.name_of_segment(result, result.net_range.name, result.net_range)
            rows(page, [result.net_range])
        series = [Series(f"{LEVELS[k]:.0%}", block[:-1, k + 1], "line", colour) for k, colour in enumerate(_FAN)]
        series.append(Series("Booked", self._figures.timing.inflated, "points", 1))
        return Chart(f"Range of the {self._word} by origin", labels[:-1, 0], series)

    @property
    def _word(self) -> str:
        return "reserve" if self._segment.has_reserve else "IBNR"

    def _single_figures(self) -> None:
        book, page, result = self._book, self._page, self._result
        model = label_text(book.results.settings["range_model"].item())
        setting(page, self._python("model", "Model", [model], "general shrink"))
        setting(page, self._python("reserve", "Around a figure of", [self._booked.reserve.values.sum()]), remark=_RANGE)
        setting(page, result.adjustment, remark=_ADJUSTMENT)
        book.name_of_segment(result, "range_adjustment", result.adjustment)
        if self._figures.net.has_ceded:
            setting(page, result.ceded_adjustment)
            book.name_of_segment(result, "range_ceded_adjustment", result.ceded_adjustment)
        enough = self._python("enough", "Probability of sufficiency", [result.range.enough], "percent")
        setting(page, enough, remark=_SUFFICIENCY)

    def _backtest(self) -> None:
        titles = Axis.of("", ["Actual", "Expected", "Percentile 5", "Percentile 95", "Percentile of the actual"])
        down = counted("Hidden diagonal", HIDDEN)
        block = self._python("backtest", "", self._result.range.backtest, down=down, across=titles)
        block.column_looks = {len(titles) - 1: "percent"}
        table(self._page, [block], "Back-test", _BACKTEST, total=None)

    def _own_yield_curve(self) -> None:
        """It is printed only if there is one."""
        page, terms, rates = self._page, self._scope.input("terms"), self._scope.input("rates")
        terms.title = "Term in years"
        table(page, [terms, rates], "The segment's own yield curve", "Blank takes the rates on Settings.", None)
        if self._segment.number("terms").any():
            page.printed_rows = page.row
