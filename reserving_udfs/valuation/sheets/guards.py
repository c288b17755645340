"""Guards on the cells themselves: validations, and probes for a wrong input or a formula that is typed over.

None of these can fail in a workbook as Python writes it, so their values are known without being worked out.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.reports.formulas.blocks import Block, Cells
from reserving_udfs.reports.formulas.expressions import ALL, Expr, call, term, valued
from reserving_udfs.reports.formulas.functions import SUMPRODUCT, added
from reserving_udfs.reports.formulas.pages import Corners, Page, Placed
from reserving_udfs.valuation.checks.check import Probe
from reserving_udfs.valuation.inputs.kinds import LARGEST, Kind
from reserving_udfs.valuation.inputs.values import Inputs, Segment
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.rulers import Rulers

_LONGEST_MESSAGE = 255  # that Excel lets a validation have


def unvalued(cells: Expr) -> Expr:
    """A range whose values do not matter, so that no time goes on them."""
    return valued(cells, 1.0)


def _test(name: str, cells: Expr) -> Expr:
    return call(name, [unvalued(cells)], 1.0)


def _passing(cells: Cells, fails: Expr, problem: str) -> Probe:
    return Probe(cells, valued(fails, 0.0), problem)


def validation(kind: Kind) -> dict[str, Any]:
    message = {"error_message": f"Enter {kind.expects}."[:_LONGEST_MESSAGE]}
    if kind.choices:
        return {"validate": "list", "source": list(kind.choices), **message}
    rule = "integer" if kind.whole else "decimal"
    return {"validate": rule, "criteria": "between", "minimum": kind.low, "maximum": kind.high, **message}


class InputGuards:
    """One input's tests: `wrong` finds what it may not hold, and `outside` what stands where there are no data."""

    def __init__(self, book: Book, inputs: Inputs, block: Block, rulers: Rulers):
        self._book, self._inputs, self._block, self._rulers = book, inputs, block, rulers
        self._page = book.document.page_of(block)
        self.wrong: list[Probe] = []
        self.outside: list[Probe] = []
        self.beside: list[Probe] = []
        for columns, kind in inputs.parts(block.name):
            if not kind.is_text:
                cells = block if columns == slice(None) else block[:, columns]
                self._page.validations.append((cells, validation(kind)))
                self._guard(cells, kind)

    def _shape(self, cells: Cells) -> tuple[Expr | None, Expr | None]:
        """Formulas for which cells may be filled and which must be, where that is not all or none."""
        inputs, name, kind = self._inputs, self._block.name, self._inputs.kind(self._block.name)
        rows, columns = map(unvalued, self._rulers.beside(self._book, cells))
        top, left, _, _ = self._book.document.corners(cells)
        i, j = rows - (top + 1), columns - (left + 1)
        if inputs.allowed(name) is None:
            return None, term(1) if kind.required else None
        if name == "correlations":
            return j < i, j < i
        if not isinstance(inputs, Segment):
            return None, None  # the earlier estimates share their cells with formulas
        latest = Block("", "", "", self._block.down, look="whole").holding(inputs.frame.latest)
        reached = unvalued(self._page.put(latest, top, self._page.hidden_columns[-1]))
        if kind.part == "used":
            return j < reached, j < reached
        has_gaps = np.isnan(inputs[name][inputs.frame.past]).any()
        return j <= reached, j.eq(reached) if has_gaps else j <= reached

    def _guard(self, cells: Cells, kind: Kind) -> None:
        area, (allowed, required) = unvalued(cells), self._shape(cells)
        rows, columns = map(unvalued, self._rulers.beside(self._book, cells))
        is_ours, is_filled = (rows > 0) * (columns > 0), area.ne("")
        if kind.choices:
            fails = 1 - added([area.eq(choice) for choice in kind.choices])
        else:
            is_right = _test("ISNUMBER", cells)
            if kind.is_flag:
                is_right = is_right * (area.eq(0) + area.eq(1))
            elif kind.low > -LARGEST or kind.high < LARGEST:
                is_right = is_right * (area >= kind.low) * (area <= kind.high)
            fails = (is_filled if required is None else is_filled + required > 0) * (1 - is_right)
        problem = f"The {kind.what} must be {kind.expects}."
        self.wrong.append(replace(_passing(cells, is_ours * fails, problem), is_of_errors=True))
        if allowed is None:
            return
        is_data = kind.role == "data"
        problem = "An amount lies after the valuation date, and is not used. Use Roll forward for new data."
        stray = is_ours * (1 - _test("ISBLANK", cells)) * (1 - allowed)
        (self.outside if is_data else self.wrong).append(
            _passing(cells, stray, problem if is_data else "A cell is filled where it has no use. Clear it.")
        )
        if is_data:
            top, left, bottom, right = self._book.document.corners(cells)
            problem = "A number stands just beyond a triangle, and is not used. Use Roll forward for new data."
            for corners in ((top, right + 1, bottom, right + 1), (bottom + 1, left, bottom + 1, right)):
                edge = self._book.document.area(self._page, corners)
                self.beside.append(
                    _passing(edge, _test("ISNUMBER", edge) * (1 - _test("_xlfn.ISFORMULA", edge)), problem)
                )


Box = tuple[Corners, list[Placed]]


def rectangles_of(blocks: list[Placed]) -> list[Box]:
    """Blocks that stand side by side, or one on another, as one rectangle each."""
    side_by_side = _joined_across([(placed.corners, [placed]) for placed in blocks])
    return _turned(_joined_across(_turned(side_by_side)))


def _joined_across(boxes: list[Box]) -> list[Box]:
    """Each joins the one that ends just to its left, if they have the same rows."""

    def by_rows(box: Box) -> tuple[int, int, int]:
        top, left, bottom, _ = box[0]
        return top, bottom, left

    merged: list[Box] = []
    for (top, left, bottom, right), blocks in sorted(boxes, key=by_rows):
        if merged:
            (last_top, last_left, last_bottom, last_right), last_blocks = merged[-1]
            if (last_top, last_bottom) == (top, bottom) and last_right + 1 == left:
                merged[-1] = (top, last_left, bottom, right), last_blocks + blocks
                continue
        merged.append(((top, left, bottom, right), blocks))
    return merged


def _turned(boxes: list[Box]) -> list[Box]:
    """With rows for columns."""
    return [((left, top, right, bottom), blocks) for (top, left, bottom, right), blocks in boxes]


def has_own_formulas(block: Block) -> bool:
    """Whether it is a block of formulas that shares its rectangle with no input."""
    return bool(block.pieces) and block.name != "history_today"


def typed_over(book: Book, page: Page) -> Iterator[Probe]:
    """A constant, or a gap, among a page's formulas."""
    formulas = [placed for placed in page.placed if has_own_formulas(placed.block)]
    for corners, own in rectangles_of(formulas):
        cells = book.document.area(page, corners)
        is_formula = _test("_xlfn.ISFORMULA", cells)
        is_short = SUMPRODUCT(1 * is_formula, reach=ALL) < sum(int(placed.block.has_formula.sum()) for placed in own)
        # A constant outranks a blank, which may be one of the cells that never had a formula.
        has_constant = SUMPRODUCT((1 - is_formula) * (1 - _test("ISBLANK", cells)), reach=ALL) > 0
        fails = is_short * (1 - is_formula) * (1 - has_constant * _test("ISBLANK", cells))
        yield _passing(cells, fails, "A formula of ours is typed over or cleared.")
