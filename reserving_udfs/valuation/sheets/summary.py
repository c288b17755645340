"""The Summary: what is booked, by segment and in total, and how it moved."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from reserving_udfs.reports.formulas.blocks import Axis, Block, Cells
from reserving_udfs.reports.formulas.functions import BLANK, IF, N, blank_kept, is_blank, quotient
from reserving_udfs.reports.formulas.pages import Chart, Series
from reserving_udfs.valuation.figures.walks import Walks
from reserving_udfs.valuation.fits.ranges import LEVELS
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.layout import charts, heading, labels_of, paragraph, table
from reserving_udfs.valuation.sheets.movement import waterfall

SHOWN_LEVELS = (0.05, 0.95)
RETAINED = "A segment with no ceded data is taken as wholly retained."
_MARGIN = "It stands apart from the best estimate, and is not in the liability or its range."
_PAST = "On exposure that was earned before, and without segments and origins that came or went."
_REFRESH = (
    "Change: with the judgements as they stood then, and your formulas in inputs at their old values.   "
    "Since: what those formulas made of the new data, and any later judgement."
)
_MARGIN_REASON_COLUMNS = 8
_CHART_ROWS, _MOST_CHART_ROWS = 14, 45


@dataclass
class Columns:
    """The columns of a table by segment. `totals` has the last row's cell for each that is not a sum."""

    blocks: list[Block] = field(default_factory=list)
    totals: dict[Block, Block] = field(default_factory=dict)
    remark: str = ""

    def add(self, block: Block, total: Block) -> None:
        self.blocks.append(block)
        self.totals[block] = total


def total_label(book: Book) -> str:
    refused = len(book.valuation.refused)
    return f"Total, without {refused} left out" if refused else "Total"


def booked_columns(book: Book) -> Columns:
    """From what is paid to what is booked, and then what was booked at the prior valuation."""
    totals, scope, walks = book.totals, book.scope, book.walks
    parts = [totals.paid, totals.reported, totals.case, totals.ibnr, totals.reserve]
    columns = Columns([*(block for block in parts if block.pieces), totals.margin, totals.booked])
    columns.remark = "Amounts are gross and undiscounted."
    if walks is not None and totals.has_reserve:
        reserve, margin, count = walks.then("reserve"), walks.then("margin"), len(totals.axis)
        before = scope.block("booked_before", "Booked at the prior valuation", totals.axis)
        then = scope.block("booked_before.all", before.title, walks.axis)
        for k, name in enumerate(walks.names):  # a margin on IBNR alone was not booked beside reserves
            had_reserve = name in walks.prior.segments and "reserve" in walks.prior.segments[name].figures
            then[k, 0] = reserve[k, 0] + margin[k, 0] if had_reserve else 0
        columns.add(before.fill(then[:count, 0]), scope.figure("booked_before.in_all", "", then.total))
        if len(walks.names) > count:
            columns.remark += " The prior total includes segments that have gone: see Movement."
    if totals.has_reserve and totals.reported.pieces:
        columns.remark += " A segment with no paid amounts has no reserve, so its IBNR and margin are not in Booked."
    if totals.case.pieces and len(totals.case.pieces) < len(totals.reserve.pieces):
        columns.remark += " A segment with no reported amounts has no split into case reserves and IBNR."
    return columns


def ultimate_columns(book: Book) -> Columns:
    totals, scope, walks = book.totals, book.scope, book.walks
    columns = Columns([totals.ultimate])
    if walks is not None:
        change = scope.block("past_change.today", walks.past_change.title, totals.axis, note=_PAST)
        change.fill(walks.past_change[: len(totals.axis), 0])
        columns.add(change, scope.figure("past_change.in_all", "", walks.past_change.total))
    if totals.exposure.pieces:
        ratios = scope.block("loss_ratio", "Loss ratio", totals.axis, look="percent", note="Over the earned exposure.")
        columns.blocks.append(ratios.fill(quotient(totals.ultimate, N(totals.exposure))))
        if len(totals.exposure.pieces) == len(totals.axis):
            in_all = quotient(totals.ultimate.total, totals.exposure.total)
            columns.totals[ratios] = scope.figure("loss_ratio.in_all", "", in_all, "percent")
    return columns


def chart_rows(book: Book) -> int:
    """Enough for a chart that names each segment."""
    count = len(book.results.segments)
    return min(count + 7, _MOST_CHART_ROWS) if book.has_many_segments else _CHART_ROWS


def booked_chart(book: Book, labels: Cells) -> Chart:
    """By segment, or by origin where there is only one."""
    totals = book.totals
    best = totals.reserve if totals.has_reserve else totals.ibnr
    if len(book.results.segments) == 1:
        return _by_origin_chart(book, f"{best.title}, by origin")
    series = [Series(best.title, best, "bars"), Series(totals.margin.title, totals.margin, "bars", 1)]
    return Chart("What is booked", labels, series, is_sideways=book.has_many_segments)


def _by_origin_chart(book: Book, title: str) -> Chart:
    [result] = book.results.segments
    scope, reserve = result.figures.projection, result.figures.booked.reserve
    labels = scope.constants("charted_origins", "Origin", list(reserve.down.labels), "general")
    amounts = scope.column("charted_reserve", title, book.totals.converted(result, reserve))
    return Chart(title, labels, [Series(title, amounts, "bars")])


def movement_chart(book: Book, walks: Walks) -> Chart:
    if book.totals.has_reserve:
        return waterfall(walks, "reserve", walks.reserve, "How the best estimate moved")
    return waterfall(walks, "ultimate", walks.ultimate, "How the ultimate moved")


class SummarySheet:
    def __init__(self, book: Book):
        self._book, self._totals, self._scope, self._results = book, book.totals, book.scope, book.results
        title = "Summary of claims reserves" if book.totals.has_reserve else "Summary of IBNR"
        book.document.opens = self.page = book.page("Summary", title)
        self._booked()
        self._left_out()
        self._refresh()
        if self._totals.has_reserve:
            self._liability()
            if self._results.has_ceded:
                self._net()
        self._margins()
        self._names()

    def _table(self, blocks: list[Block], title: str, remark: str, totals: Mapping[Block, Block]) -> Block:
        """Returns the segments' names, each of which links to its ultimates."""
        found = table(self.page, blocks, title, remark, total_label(self._book), totals)
        for row, result in enumerate(self._results.segments, found.top):
            self.page.links[row, 0] = f"{result.segment.key}_sheet_ultimates"
        return found.labels

    def _booked(self) -> None:
        book, booked, ultimates = self._book, booked_columns(self._book), ultimate_columns(self._book)
        labels = self._table(booked.blocks + ultimates.blocks, "", booked.remark, booked.totals | ultimates.totals)
        drawn = [booked_chart(book, labels)]
        if book.walks is not None:
            drawn.append(movement_chart(book, book.walks))
        charts(self.page, *drawn, height=chart_rows(book))

    def _left_out(self) -> None:
        if refused := self._book.valuation.refused:
            heading(self.page, "Segments that are left out of every total")
            for name, reason in refused.items():
                paragraph(self.page, f"{name}: {reason}", "text")

    def _refresh(self) -> None:
        if not (refreshed := self._book.valuation.refreshed):
            return
        axis, (before, after) = Axis.of("Segment", refreshed), np.array(list(refreshed.values())).T
        columns = [
            self._scope.block(f"refresh.{title}", title, axis).holding(values)
            for title, values in (("Before", before), ("After", after), ("Change", after - before))
        ]
        totals = self._totals
        best = totals.reserve if totals.has_reserve else totals.ibnr
        since, now = (self._scope.block(f"refresh.{title}", title, axis) for title in ("Since", "Now"))
        rows = {
            result.name: k
            for k, result in enumerate(self._results.segments)
            if result.segment.has_reserve or not totals.has_reserve
        }
        for k, name in enumerate(refreshed):
            now[k, 0] = best[rows[name], 0] if name in rows else 0
        since.fill(now - columns[1])
        table(self.page, [*columns, since, now], "What the last refresh of the data did", _REFRESH)

    def _percentiles(self, name: str, of_total: Block, is_net: bool) -> dict[Block, Block]:
        """Columns by segment, each with the cell of the whole book."""
        found, axis = {}, self._totals.with_diversification
        for level in SHOWN_LEVELS:
            j = LEVELS.index(level) + 1
            note = "Of the undiscounted payments. Percentiles do not add up." if level == SHOWN_LEVELS[0] else ""
            column = self._scope.block(f"{name}.{level}", f"Percentile {100 * level:g}", axis, note=note)
            for k, result in enumerate(self._results.segments):
                if result.segment.has_reserve:
                    # A segment with nothing ceded has its gross range for its net one.
                    cell = (result.net_range if is_net and result.figures.net.has_ceded else result.range_table)[-1, j]
                    column[k, 0] = IF(is_blank(cell), BLANK, self._totals.converted(result, cell))
            found[column] = self._scope.figure(f"{name}.{level}.in_all", "", blank_kept(of_total[0, j]))
        return found

    def _liability(self) -> None:
        totals, percentiles = self._totals, self._percentiles("percentile", self._results.range, is_net=False)
        columns = [*totals.liability_parts.values(), totals.liability, *percentiles]
        self._table(columns, "Liability and range", "", percentiles)

    def _net(self) -> None:
        totals, percentiles = self._totals, self._percentiles("net_percentile", self._results.net_range, is_net=True)
        columns = [totals.ceded_ultimate, totals.ceded_reserve, totals.net_reserve, *percentiles]
        columns += [totals.ceded_value, totals.ceded_adjustment, totals.reinsurance]
        self._table(columns, "Reinsurance, and the net range", RETAINED, percentiles)

    def _margins(self) -> None:
        page, results = self.page, self._results.segments
        start = heading(page, "Management margin")
        head, top = page.take(), page.take(len(results))
        page.text(head, 0, "Segment", "text header")
        page.text(head, 1, "Margin", "right header")
        page.text(head, 2, "Reason", "text header indent", _MARGIN_REASON_COLUMNS)
        page.put(labels_of("book", "margins.labels", self._totals.axis, False, "label"), top, 0)
        for row, result in enumerate(results, top):
            scope = result.figures.projection
            page.put(scope.input("margin"), row, 1)
            page.put(scope.input("margin_reason"), row, 2, "wrap indent", _MARGIN_REASON_COLUMNS)
        paragraph(
            page, f"{_MARGIN} Each is in its segment's currency." if self._book.valuation.has_exchange else _MARGIN
        )
        page.keep_from(start)

    def _names(self) -> None:
        book, totals = self._book, self._totals
        book.name("total_ultimate", totals.ultimate.total)
        none = self._scope.figure("no_reserve", "Reserve: not known", BLANK)
        book.name("total_reserve", totals.reserve.total if totals.has_reserve else none)
        book.name("total_margin", totals.margin.total)
        book.name("total_booked", totals.booked.total)
        book.name("book_range", self._results.range)
        if totals.ibnr.pieces:
            book.name("total_ibnr", totals.ibnr.total)
        if totals.has_reserve:
            book.name("total_liability", totals.liability.total)
        if self._results.has_ceded:
            book.name("book_net_range", self._results.net_range)
        if book.walks is not None:
            book.name("opening_reserve", book.walks.then("reserve").total)
