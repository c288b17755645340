"""The head of each sheet: the company and the date, the state of the checks, the reserve, and whether to update."""

from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import Expr
from reserving_udfs.reports.formulas.functions import FIXED, IF
from reserving_udfs.reports.formulas.pages import Page
from reserving_udfs.valuation.sheets.book import Book

_SUBTITLE_ROW, _STATE_ROW = 1, 2
_CHECKS_PIXELS, _RESERVE_PIXELS, _STALE_PIXELS = 120, 160, 400


def put_head(book: Book, page: Page, subtitle: Block, checks: Block, stale: Expr) -> None:
    """The page's columns have their widths by now. `stale` names an input that has changed since Update."""
    home = book.homes[page]
    scope, left = book.scope_of(home.result), 1

    def put_state(name: str, formula: Expr, look: str, pixels: int) -> None:
        nonlocal left
        span, edge = 1, page.printed_columns or page.columns
        while page.pixels(range(left, left + span)) < pixels and left + span != edge:
            span += 1
        page.put(scope.figure(f"{home.name}.{name}", "", formula, f"text strong {look}"), _STATE_ROW, left, span=span)
        left += span

    page.put(scope.figure(f"{home.name}.subtitle", "", subtitle, "text remark"), _SUBTITLE_ROW, 0)
    page.text(_STATE_ROW, 0, "Summary", "text link")
    page.links[_STATE_ROW, 0] = "book_sheet_summary"
    page.links[_STATE_ROW, 1] = "book_sheet_checks"
    put_state("checks", checks, "passing", _CHECKS_PIXELS)
    if home.result is not None:
        reserve = home.result.figures.booked.reserve
        put_state("reserve", f"{reserve.title}: " & FIXED(reserve.total, book.decimals), "", _RESERVE_PIXELS)
    put_state("stale", IF(stale.eq(""), 0, "Press Update. Changed: " & stale), "current shrink", _STALE_PIXELS)
