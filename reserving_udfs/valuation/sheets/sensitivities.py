"""The Sensitivities sheet, which Update writes, with the scenarios that the user types."""

from typing import Any

import numpy as np

from reserving_udfs.reports.formulas.blocks import ONE, Axis, Block, Look
from reserving_udfs.reports.formulas.pages import Chart, Page, Series
from reserving_udfs.valuation.figures.scope import Scope, counted
from reserving_udfs.valuation.fits.sensitivities import (
    SAVED,
    Sensitivities,
    counted_segments,
    sensitivities,
    standard_scenarios,
    typed_scenarios,
)
from reserving_udfs.valuation.inputs.kinds import SHIFTS
from reserving_udfs.valuation.results import Results, Saved
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.layout import charts_beside, table

MEANING = (
    "The tail factor and the a priori loss ratio move by that share of themselves, and the two rates by those points. "
    "All on paid, or on reported, moves each method's weight to that side. Overrides stand."
)
_TYPING = "Type a scenario and press Update. A blank segment is all; put commas between several."
_NAME_COLUMNS, _SEGMENT_COLUMNS = 3, 2
_LONGEST_BAR_LABEL = 26  # letters. A longer one takes its room from the bars, and the table has it in full.


def _python(scope: Scope, name: str, title: str, values: Any, down: Axis, across: Axis = ONE, look: Look = "") -> Block:
    """Their names start alike, which keeps them out of the code that is signed."""
    return scope.block(f"sensitivity.{name}", title, down, across, look or "amount").holding(values, "python")


def sensitivities_sheet(book: Book) -> None:
    page, scope = book.page("Sensitivities", "Sensitivities", widths=(27, 8)), book.scope
    found, word = sensitivities(book.results), "reserve" if book.totals.has_reserve else "IBNR"
    axis = Axis.of("Scenario", [scenario.key for scenario in found.scenarios])
    names = np.array([scenario.name if scenario.is_used else "" for scenario in found.scenarios], dtype=object)
    labels = _python(scope, "name", "Scenario", names, axis, look="text wrap")
    columns = [
        _python(scope, "reserve", "Undiscounted", found.total_on_reserve, axis),
        _python(scope, "discounted", "Inflated and discounted", found.total_on_discounted, axis),
    ]
    top = page.row
    first = table(page, columns, f"Change in the total {word}", total=None, labels=labels).top
    book.name("book_sensitivities", book.document.area(page, (first, 0, first + len(axis) - 1, len(columns))))
    charts_beside(page, top, len(columns) + 1, tornado(book, found))
    standard = sum(not scenario.number for scenario in found.scenarios)
    _by_segment(book, page, found, "segments", "By segment", axis[:standard])
    _typed_scenarios(scope, page)
    _by_segment(book, page, found, "typed", "Your scenarios, by segment", axis[standard:])
    # On the hidden workings, so that an export need not work them out again.
    for name, changes in zip(SAVED, found.changes, strict=True):
        block = _python(scope, name, f"Each scenario's {name.replace('_', ' ')}", changes, axis, book.totals.axis)
        book.name(f"book_scenario_{name}", block)


def saved_sensitivities(results: Results, saved: Saved) -> Sensitivities | None:
    """Those that the last Update wrote, if the workbook has them."""
    scenarios = [*standard_scenarios(), *typed_scenarios(results.settings)]
    shape, changes = (len(scenarios), len(results.segments)), []
    for name in SAVED:
        if (values := saved("book", f"sensitivity.{name}")) is None or values.size != shape[0] * shape[1]:
            return None
        changes.append(values.reshape(shape))
    return Sensitivities(scenarios, np.array(changes), counted_segments(results))


def _by_segment(book: Book, page: Page, found: Sensitivities, name: str, title: str, scenarios: Axis) -> None:
    """A typed scenario is headed by its number, as its name may change."""
    is_shown = [scenario.key in scenarios.keys for scenario in found.scenarios]
    remark = "Inflated and discounted." if book.totals.has_reserve else ""
    if not found.is_counted.all():
        remark += " A segment with no payments shows its IBNR, which the total leaves out."
    tables = [(name, title, remark, found.on_discounted)]
    if book.totals.has_reserve:
        tables.append((f"{name}.undiscounted", f"{title}, undiscounted", "", found.on_reserve))
    for own_name, own_title, own_remark, changes in tables:
        block = _python(book.scope, own_name, "", changes[is_shown].T, book.totals.axis, scenarios)
        table(page, [block], own_title, own_remark, total=None)


def tornado(book: Book, found: Sensitivities) -> Chart:
    """Each assumption's move up and down, and each other scenario, the largest first.

    It has as many bars as now show a change. An Update in place cannot lengthen it, and so keeps the largest.
    """
    bars: dict[str, list[float]] = {}
    names = {}
    for scenario, total in zip(found.scenarios, np.nan_to_num(found.total_on_discounted), strict=True):
        key = scenario.assumption or scenario.key
        bars.setdefault(key, []).append(total)
        names[key] = (scenario.assumption or scenario.name) if scenario.is_used else ""
    # They are ranked as they are shown, so that rounding cannot change the order of two that tie.
    order = sorted(bars, key=lambda key: (not names[key], -np.abs(bars[key]).max().round(book.decimals)))
    values = np.array([[*bars[key], 0.0][:2] for key in order])
    count = max(int(values.round(book.decimals).any(axis=1).sum()), 1)
    scope, axis = book.scope, counted("Bar of the tornado chart", len(order))
    labels = _python(scope, "bar", "Scenario", [_shortened(names[key]) for key in order], axis, look="text")
    up = _python(scope, "up", "Up, or as named", values[:, 0], axis)
    down = _python(scope, "down", "Down", values[:, 1], axis)
    series = [Series(up.title, up[:count, 0], "bars", 1), Series(down.title, down[:count, 0], "bars", 0)]
    title = f"The largest changes in the {'discounted reserve' if book.totals.has_reserve else 'IBNR'}"
    return Chart(title, labels[:count, 0], series, is_sideways=True)


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_BAR_LABEL else f"{name[: _LONGEST_BAR_LABEL - 1].rstrip()}…"


def _typed_scenarios(scope: Scope, page: Page) -> None:
    names, segments = scope.input("scenarios"), scope.input("scenario_segments")
    names.title, segments.title = "Name", "Segment"
    columns = [names, segments]
    for name, (what, _) in SHIFTS.items():
        columns.append(scope.input(f"scenario_{name}"))
        columns[-1].title = what.capitalize()
    spans = {names: _NAME_COLUMNS, segments: _SEGMENT_COLUMNS}
    table(page, columns, "Your own scenarios", f"{MEANING} {_TYPING}", None, spans=spans)
