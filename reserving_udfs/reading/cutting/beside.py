"""Tables that lie side by side, with a blank column between them."""

import math
from dataclasses import dataclass
from itertools import groupby

from reserving_udfs.core.cells import Cell, Cells, is_number
from reserving_udfs.reading import axes
from reserving_udfs.reading.blocks import Block, amount_count, filled_count
from reserving_udfs.reading.counting import SAMPLE_ROWS, half_or_more
from reserving_udfs.reading.headings import role
from reserving_udfs.reading.number_text import is_missing

HEADING_DEPTH = 5  # rows in which shared headings are looked for; further down, a row of words is a table's own


@dataclass(frozen=True)
class Strip:
    """Neighbouring columns, from `start` up to `stop`, and the rows in which they hold anything."""

    start: int
    stop: int
    filled: set[int]

    @property
    def is_one_column(self) -> bool:
        return self.stop - self.start == 1

    def column(self, cells: Cells, j: int) -> list[Cell]:
        return [cells[i][j] for i in sorted(self.filled)[:SAMPLE_ROWS] if cells[i][j] is not None]


def side_by_side(block: Block) -> list[Block]:
    """A blank column is a spacer, unless what follows it has labels of its own or lies on other rows."""
    runs = [[j for j, _ in run] for _, run in groupby(enumerate(block.columns), lambda pair: pair[1] - pair[0])]
    if len(runs) < 2:
        return [block] if runs else []
    strips: list[Strip] = []
    for run in runs:
        start, stop = run[0], run[-1] + 1
        strip = Strip(start, stop, {i for i, row in enumerate(block.cells) if filled_count(row[start:stop])})
        if strips and _continues(block.cells, strips[-1], strip):
            left = strips.pop()
            strip = Strip(left.start, stop, left.filled | strip.filled)
        strips.append(strip)
    edges = [0, *(block.columns[strip.start] for strip in strips[1:])]
    return [
        block.with_columns(range(strip.start, strip.stop)).under_own_captions(edge, next_edge).compact()
        for strip, edge, next_edge in zip(strips, edges, [*edges[1:], math.inf], strict=True)
    ]


def _continues(cells: Cells, left: Strip, right: Strip) -> bool:
    """Whether the right strip is more of the left one's table."""
    shared = sorted(left.filled & right.filled)
    is_marginal_note = left.is_one_column and len(left.filled) * 2 < len(right.filled)
    if not shared or is_marginal_note:
        return False
    signs = (_are_two_triangles, _ages_start_again, _starts_higher, _headings_start_again)
    if any(are_apart(cells, left, right) for are_apart in signs):
        return False
    if any(_heads_both(cells, i, left, right) for i in shared[:HEADING_DEPTH]):
        return True
    side = right.column(cells, right.start)
    texts = [cell for cell in side if axes.is_words(cell) and not is_missing(cell)]
    figures = [cell for cell in side if not axes.is_words(cell) or is_missing(cell)]
    if left.is_one_column or (figures and right.is_one_column):
        return True
    if not figures:
        is_alongside = half_or_more(i in right.filled for i in left.filled)
        return is_alongside and (right.is_one_column or _holds_only_labels(cells, left))
    has_own_labels = any(role(text) in ("origin", "period") for text in texts) or axes.like_periods(figures)
    return not has_own_labels or _holds_only_labels(cells, left)


def _are_two_triangles(cells: Cells, left: Strip, right: Strip) -> bool:
    """Whether rows that have ended in the left strip start again in the right one, and get shorter in both."""
    counts = []
    for i in sorted(left.filled & right.filled)[:SAMPLE_ROWS]:
        if cells[i][left.stop - 1] is None and is_number(cells[i][right.start]):
            counts.append([amount_count(cells[i][strip.start : strip.stop]) for strip in (left, right)])
    return len(counts) > 1 and all(first > last for first, last in zip(counts[0], counts[-1], strict=True))


def _ages_start_again(cells: Cells, left: Strip, right: Strip) -> bool:
    """Whether one row has a run of ages in each strip, and the second run does not go on from the first."""
    for i in sorted(left.filled & right.filled)[:HEADING_DEPTH]:
        own, beside = (cells[i][strip.start + 1 : strip.stop] for strip in (left, right))
        if _is_run_of_ages(own) and _is_run_of_ages(beside):
            return beside[0] < own[-1]  # type: ignore[operator]
    return False


def _headings_start_again(cells: Cells, left: Strip, right: Strip) -> bool:
    """Whether one row of words heads the origins in each strip, and the ages too."""
    for i in sorted(left.filled & right.filled)[:HEADING_DEPTH]:
        both = [cells[i][strip.start : strip.stop] for strip in (left, right)]
        if all(all(map(axes.is_words, own)) and {"origin", "age"} <= set(map(role, own)) for own in both):
            return True
    return False


def _is_run_of_ages(cells: list[Cell]) -> bool:
    """Two numbers could as well be amounts."""
    return len(cells) > 2 and all(map(is_number, cells)) and axes.like_ages(cells) and not axes.like_periods(cells)


def _starts_higher(cells: Cells, left: Strip, right: Strip) -> bool:
    """Whether the right strip has headings of its own, and already holds data on the row of the left one's ages."""
    top = min(right.filled)
    if right.is_one_column or not all(map(axes.is_words, cells[top][right.start : right.stop])):
        return False
    for i in sorted(left.filled & right.filled)[:HEADING_DEPTH]:
        own, beside = cells[i][left.start + 1 : left.stop], cells[i][right.start : right.stop]
        if i > top and axes.states_ages(own):
            return any(map(is_number, beside)) and not axes.states_ages(beside)
    return False


def _heads_both(cells: Cells, i: int, left: Strip, right: Strip) -> bool:
    """Whether row i is one row of worded headings over both strips, which have the same rows below it."""
    headings = cells[i][left.start : right.stop]
    if not all(map(axes.is_words, headings)) or len(set(headings)) < len(headings):
        return False
    left_is_dated = any(role(cell) in ("origin", "period") for cell in cells[i][left.start : left.stop])
    if left_is_dated and role(cells[i][right.start]) == "period":
        return False
    unshared = [k for k in left.filled ^ right.filled if k > i]
    return right.is_one_column or all(filled_count(cells[k][left.start : right.stop]) <= 1 for k in unshared)


def _holds_only_labels(cells: Cells, strip: Strip) -> bool:
    """Whether columns hold texts or count the rows, so that they are no table by themselves."""
    for j in range(strip.start, strip.stop):
        numbers = [cell for cell in strip.column(cells, j) if is_number(cell)]
        if len(numbers) > 1 and not axes.is_counter(numbers):
            return False
    return True
