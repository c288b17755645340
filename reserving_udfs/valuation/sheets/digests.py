"""A digest: one number, by an ordinary formula, that moves with any change to a block's cells.

It is a sum with a different irrational weight for each cell, so it moves with any slip. It is no defence against
someone who sets out to match it.
"""

import string
from functools import cache

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.reports.formulas.blocks import ONE, Block, Cells
from reserving_udfs.reports.formulas.expressions import ALL, Expr, call, term, valued
from reserving_udfs.reports.formulas.functions import (
    SQRT,
    SUMPRODUCT,
    trimmed,
)
from reserving_udfs.reports.formulas.pages import Page
from reserving_udfs.reports.text import xml_text
from reserving_udfs.valuation.figures.scope import counted
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.guards import unvalued
from reserving_udfs.valuation.sheets.rulers import Rulers

_LETTERS = " " + string.ascii_lowercase + string.digits + "-+%()=/"  # any other counts as one more
# How many letters count: of a choice, of each text in a row or a column, and of a single text. Then only its length
# does.
_OF_CHOICE, _OF_SEVERAL, _OF_ONE = 24, 120, 1000
_GOLDEN = 0.6180339887  # added to a position, so that no two cells or letters have the same weight


class Digester:
    """Each cell counts with a weight that goes by where it was written, as its sheet's rulers say."""

    def __init__(self, book: Book, rulers: dict[Page, Rulers]):
        self._book, self._rulers = book, rulers
        scope = book.scope
        self._down = scope.block("letters_down", "Position in a text", counted("Letter", _OF_ONE), look="whole")
        self._down.holding(np.arange(1, _OF_ONE + 1))
        self._across = scope.block("letters_across", "Position in a text", ONE, counted("Letter", _OF_SEVERAL), "whole")
        self._across.holding(np.arange(1, _OF_SEVERAL + 1))

    def _weights(self, cells: Cells) -> tuple[Expr, Floats]:
        """The square of each cell's weight, as a formula and as values. An inserted row or column has none."""
        rows, columns = self._rulers[self._book.document.page_of(cells)].beside(self._book, cells)
        formula = unvalued(rows) * unvalued(columns) * (unvalued(columns) + _GOLDEN)
        return formula, rows.value * columns.value * (columns.value + _GOLDEN)

    def of_numbers(self, cells: Cells, values: Floats) -> Expr:
        return _weighted_sum(cells, values, *self._weights(cells))

    def size_of(self, cells: Cells, values: Floats) -> float:
        """What the digest of those numbers would be if none were negative."""
        return float(np.nansum(np.abs(values) * np.sqrt(self._weights(cells)[1])))

    def of_block(self, block: Block) -> Expr:
        """Numbers, what tells a blank from a zero or from text, and then the letters of any text."""
        weights, squares = self._weights(block)
        cells = np.where(True if block.allowed is None else block.allowed, block.value, np.nan)
        if block.name == "history":  # its cells are shared with formulas, which the rulers leave out
            rows, columns = self._rulers[self._book.document.page_of(block)].beside(self._book, block)
            top, _, _, right = self._book.document.corners(block)
            weights = weights * (unvalued(rows) + unvalued(columns) < top + right + 2)
        is_text = np.zeros(cells.shape, dtype=bool)
        if cells.dtype == object:
            is_text = np.array([[isinstance(cell, str) for cell in row] for row in cells.tolist()])
        numbers = np.where(is_text, np.nan, cells).astype(float)
        summed = _weighted_sum(block, numbers, weights, squares)
        if not block.look.startswith(("words", "general shrink")):
            filled = SUMPRODUCT(unvalued(block).ne("") * SQRT(weights), reach=ALL)
            return summed + _GOLDEN * valued(filled, float((np.isfinite(numbers) * np.sqrt(squares)).sum()))
        return summed + self._of_text(block, weights, squares, np.where(is_text, cells, ""))

    def _of_text(self, block: Block, weights: Expr, squares: Floats, texts: np.ndarray) -> Expr:
        """Spaces at the ends and the case of letters make no difference."""
        count = _OF_ONE if texts.size == 1 else _OF_SEVERAL
        if block.look.startswith("general"):
            count = _OF_CHOICE
        positions = unvalued(self._across[0, :count] if block.shape[0] > 1 else self._down[:count, 0])
        text, is_text = call("TRIM", [unvalued(block)], 1.0), call("ISTEXT", [unvalued(block)], 1.0)
        letter = call("LOWER", [call("MID", [text, positions, 1], 1.0)], 1.0)
        code = call("FIND", [call("LEFT", [letter & " ", 1], 1.0), term(_LETTERS) & letter], 1.0) - 1
        letters = SUMPRODUCT(is_text * code * SQRT(weights * (positions + _GOLDEN)), reach=ALL)
        lengths = SUMPRODUCT(is_text * call("LEN", [text], 1.0) * SQRT(weights), reach=ALL)
        value = sum(
            np.sqrt(square) * _text_digest(str(cell), count)
            for square, cell in zip(squares.flat, texts.flat, strict=True)
            if cell
        )
        return valued(letters + lengths, float(value))


def _weighted_sum(cells: Cells, values: Floats, weights: Expr, squares: Floats) -> Expr:
    """`weights` and `squares` are as `Digester._weights` gives them."""
    return valued(SUMPRODUCT(unvalued(cells), SQRT(weights), reach=ALL), float(np.nansum(values * np.sqrt(squares))))


@cache
def _text_digest(text: str, count: int) -> float:
    units = np.frombuffer(trimmed(xml_text(text)).encode("utf-16-le", "surrogatepass"), "<u2")  # as Excel counts
    letters = [chr(unit).lower() if unit < 128 else "?" for unit in units[:count].tolist()]
    codes = [(_LETTERS + letter).index(letter) for letter in letters]
    return float(codes @ np.sqrt(np.arange(1, len(codes) + 1) + _GOLDEN) + len(units))
