"""The pack's first sheets: what is booked, and what moved and why."""

import numpy as np

from reserving_udfs.core.cells import label_text
from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.pages import Chart, Page, Series
from reserving_udfs.valuation.figures.movement import CLOSING, JUDGEMENT, OPENING, RE_ESTIMATION, Steps
from reserving_udfs.valuation.figures.walks import Walks
from reserving_udfs.valuation.outputs.pack.report import Report, list_table, listed, say, say_all
from reserving_udfs.valuation.sheets.layout import charts, gap, heading
from reserving_udfs.valuation.sheets.movement import PRIOR_YEARS_NOTE, actual_and_expected
from reserving_udfs.valuation.sheets.summary import (
    RETAINED,
    booked_chart,
    booked_columns,
    chart_rows,
    movement_chart,
    ultimate_columns,
)

CHART_ROWS = 13
# In place of the workbook's footnotes, where those speak to the actuary.
_NOTES = {
    RE_ESTIMATION: "Averages and fits taking in the new data, with the judgements as they were.",
    JUDGEMENT: "The actuary's changes of judgement.",
}
_ADDS = (
    "Diversification adds to the risk adjustment here. Percentiles do not add up, and where outcomes are skewed, the "
    "total's can lie above the sum of the segments'."
)


def booked_sheet(report: Report) -> None:
    book, totals = report.book, report.book.totals
    page = report.page("Booked", "Report on claims reserves" if totals.has_reserve else "Report on IBNR")
    heading(page, "What is booked")
    say_all(page, report.sentences.booked().values())
    if book.valuation.refused:
        say(page, f"Left out of every total: {', '.join(book.valuation.refused)}.", "text strong")
    booked = booked_columns(book)
    labels = report.by_segment(page, booked.blocks, "By segment", booked.remark, booked.totals).labels
    charts(page, booked_chart(book, labels), height=chart_rows(book))
    if commentary := report.own_words(book.scope, "commentary"):
        heading(page, "The actuary's commentary")
        say(page, commentary)
    _margins(report, page)
    ultimates = ultimate_columns(book)
    report.by_segment(page, ultimates.blocks, "Ultimate claims", totals=ultimates.totals)
    if totals.has_reserve:
        totals.adjustment.note = ""  # it points to the workbook's settings, which the basis states here
        is_added = totals.is_diversified and totals.adjustment.values[-1].round(book.decimals) > 0
        columns = [*totals.liability_parts.values(), totals.liability]
        report.by_segment(page, columns, "From the reserve to the liability", _ADDS if is_added else "")
    if totals.has_reserve and report.results.has_ceded:
        columns = [totals.ceded_reserve, totals.net_reserve, totals.ceded_value, totals.ceded_adjustment]
        report.by_segment(page, [*columns, totals.reinsurance], "Reinsurance", RETAINED)
    _currencies(report, page)


def _margins(report: Report, page: Page) -> None:
    amounts = report.book.totals.margin.values
    if not (held := np.flatnonzero(amounts)).size:
        return
    results = [report.results.segments[k] for k in held]
    reasons = [
        report.own_words(result.figures.projection, "margin_reason") or "No reason is given." for result in results
    ]
    names = listed("Segment", [result.name for result in results], "label")
    columns = [listed("Margin", amounts[held].tolist(), "amount"), listed("Reason", reasons)]
    list_table(page, "The management margin", names, columns, "It is no part of the best estimate.")


def _currencies(report: Report, page: Page) -> None:
    settings = report.results.settings
    if settings.has("exchange_rates"):
        names = listed("Currency", list(map(str, settings.axes["currency"].labels)), "label")
        rates = listed("Rate", settings["exchange_rates"].tolist(), "general")
        remark = "The amount of the reporting currency for one unit. All tables are in the reporting currency."
        list_table(page, "Exchange rates", names, [rates], remark)


def movement_sheet(report: Report, walks: Walks) -> None:
    book = report.book
    page = report.page("Movement", f"What has moved since {book.valuation.calendar.text(walks.prior.end)}")
    say_all(page, report.sentences.moved(walks).values())
    if book.totals.has_reserve:
        steps = _steps_with_figures(report, walks.reserve)
        report.by_segment(page, steps, "The best estimate, gross and undiscounted", PRIOR_YEARS_NOTE)
    charts(page, movement_chart(book, walks), height=CHART_ROWS)
    for title, step in walks.ultimate.items():
        step.note = _NOTES.get(title, step.note)
    remark = report.sentences.judgement_on_new_exposure(walks).item()
    report.by_segment(page, _steps_with_figures(report, walks.ultimate), "Analysis of change in the ultimate", remark)
    if any(step.values.any() for step in walks.margin.values()):
        report.by_segment(page, _steps_with_figures(report, walks.margin), "The management margin")
    _reasons(report, page)
    if book.totals.has_reserve:
        steps = _steps_with_figures(report, walks.liability)
        report.by_segment(page, steps, "Analysis of change in the liability")
    if columns := actual_and_expected(book):
        gap(page)
        top = page.row
        found = report.by_segment(page, columns, "Actual versus expected", "For the origins that were there.")
        actual, expected = found.columns[:2]
        series = [Series(expected.title, expected, "bars", 3), Series(actual.title, actual, "bars", 0)]
        is_long = book.has_many_segments
        chart = Chart("Actual versus expected", found.labels, series, is_sideways=is_long, is_clustered=True)
        charts(page, chart, height=chart_rows(book) if is_long else CHART_ROWS)
        page.keep_from(top)


def _steps_with_figures(report: Report, walk: Steps) -> list[Block]:
    return [
        block
        for step, block in walk.items()
        if step in (OPENING, CLOSING) or np.nan_to_num(block.values).round(report.book.decimals).any()
    ]


def _reasons(report: Report, page: Page) -> None:
    """Those that were typed for a segment's change to past ultimates, or for an origin's."""
    entries = []
    for result, rate in zip(report.results.segments, report.results.exchange_rates, strict=True):
        if result.movement is None:
            continue
        segment, changes = result.segment, result.movement.past.values * rate
        typed = [("All", changes.sum(), segment["total_movement_reason"].item())]
        typed += zip(segment.frame.origins, changes, segment["movement_reason"], strict=True)
        entries += [
            (result.name, label_text(origin), change, label_text(reason))
            for origin, change, reason in typed
            if label_text(reason).strip()
        ]
    if entries:
        names, origins, changes, reasons = zip(*entries, strict=True)
        columns = [listed("Origin", origins), listed("Change", changes, "amount"), listed("Reason", reasons)]
        list_table(page, "Why past ultimates changed", listed("Segment", names, "label"), columns)
