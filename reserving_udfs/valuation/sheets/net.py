"""A segment's net sheet: expenses, salvage and ceded claims, from gross to net."""

from reserving_udfs.reports.formulas.pages import Page
from reserving_udfs.valuation.inputs.kinds import MEASURES
from reserving_udfs.valuation.results import SegmentResult
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.layout import setting, table

_UNALLOCATED = ("unallocated_years", "unallocated", "unallocated_paid", "unallocated_incurred")


def net_sheet(book: Book, result: SegmentResult) -> None:
    segment, net, scope = result.segment, result.figures.net, result.figures.projection
    page = book.page("net", "expenses, recoveries and net claims", result)
    for measure, own in net.following.items():
        typed = scope.input(f"{measure}_ratio")
        typed.title = "Typed ultimate ratio"
        columns = [*own.evidence, typed, own.ratio, own.ultimate, own.paid, own.unpaid]
        if not book.is_placed(reasons := scope.input("net_reason")):
            reasons.title = "Reason for any typed ratio"
            columns.append(reasons)
        table(page, columns, MEASURES[measure].capitalize())
    if segment.has("unallocated"):
        columns = [scope.input(name) for name in _UNALLOCATED if segment.has(name)]
        table(page, columns, "Unallocated expenses paid")
        if segment.has("unallocated_method"):
            remark = "Kittel divides by the average of the claims paid and incurred."
            setting(page, scope.input("unallocated_method"), "Method", remark)
        setting(page, scope.input("unallocated_opening"), "Spent on opening a claim")
        setting(page, net.expense_ratio)
    if net.has_extras:
        columns = [net.unallocated] if segment.has("unallocated") else []
        table(page, [*columns, net.extras, net.extras_value], "Expenses less salvage, in the liability")
    if net.has_ceded:
        _gross_to_net(page, result)


def _gross_to_net(page: Page, result: SegmentResult) -> None:
    segment, net, booked = result.segment, result.figures.net, result.figures.booked
    columns = [result.figures.projection.input("quota_share")] if segment.has("quota_share") else []
    if segment.merged_shares:
        columns.append(net.merged_paid_share)
    columns += [booked.ultimate, net.ceded.ultimate, net.net_ultimate, booked.reserve]
    if not segment.has_reserve:
        net.ceded.reserve.title, net.net_reserve.title = "Ceded IBNR", "Net IBNR"
    elif net.ceded.case is not None:
        columns.append(net.ceded.case)
    columns += [net.ceded.reserve, net.net_reserve]
    if segment.has_reserve:
        columns.append(net.ceded_value)
        if net.has_ceded_extras:
            columns += [net.ceded_extras, net.held_value]
    has_ratio = booked.has_large and segment.has("ceded")
    remark = "None of an override or a typed tail of large claims is ceded, but by a quota share." if has_ratio else ""
    table(page, columns, "Gross, ceded and net claims", remark)
