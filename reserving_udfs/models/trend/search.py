"""A stepwise search for the breaks in levels and trends, by an information criterion.

Each step makes the best single change to one direction. A break counts as a parameter, since its place is estimated
too. Candidates are scored from running sums of the cross-products of the fullest design, never from the cells again.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from reserving_udfs.core.answer import CELL_TEXT_LIMIT
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import some
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.trend.directions import Direction
from reserving_udfs.models.trend.fitting import Study
from reserving_udfs.models.trend.layout import ZERO, Blocks, Layout
from reserving_udfs.models.trend.reading import whole

CRITERIA = ("bic", "aic", "aicc")
MOST_STEPS = 60
MOST_AGES_TO_MERGE = 30  # with more, a descent from a trend for every age takes too long

_AGE, _CALENDAR = 1, 2
_TIE = 1e-6  # layouts that fit alike are chosen by their order, not by rounding

_Block = tuple[int, int, bool]  # its first slot, the one after its last, and whether it has a parameter
_Row = tuple[_Block, ...]
_State = tuple[_Row, ...]  # a row for each direction


@dataclass(frozen=True)
class Search:
    """`steps` has the change made, the count of parameters and the criterion."""

    layout: Layout
    criterion: str
    steps: list[tuple[str, int, float]]

    def table(self) -> Table:
        changes, parameters, values = zip(*self.steps, strict=True)
        return Table(
            [
                Column("step", range(len(values)), "count"),
                Column(self.criterion, [value if math.isfinite(value) else None for value in values], "number"),
                Column("parameters", parameters, "count"),
                Column("new_blocks", changes, "text"),
            ]
        )


def search_layout(study: Study, given: Mapping[str, Blocks], cells: Mask, weights: Floats) -> Search:
    """The directions in `given` stay as they are. `weights` has one for each marked cell."""
    directions = study.directions.all
    fullest = Layout(*(given.get(d.name) or whole(d, "each") for d in directions))
    searched = [k for k, d in enumerate(directions) if d.name not in given and d.slots]
    scorer = _Scorer(fullest, searched, study.logs.values[cells], cells, weights, study.options["criterion"])

    def start(*words: str) -> _State:
        return tuple(_row(word if k in searched else "each", fullest.all[k].count) for k, word in enumerate(words))

    starts = [start("one", "none", "none"), start("one", "one", "one")]
    if directions[_AGE].slots <= MOST_AGES_TO_MERGE:
        starts += [start("one", "each", "one"), start("each", "each", "none")]
    paths = [_descend(state, scorer) for state in dict.fromkeys(starts)]
    path = paths[_first_best([path[-1][1] for path in paths])]
    befores = [((), (), ()), *(state for state, _ in path)]
    steps = [
        (_change(directions, searched, before, state), _count(state), value)
        for before, (state, value) in zip(befores, path, strict=False)
    ]
    found = [
        Blocks.from_keys(d, [low if free else ZERO for low, high, free in row for _ in range(low, high)])
        if k in searched
        else fullest.all[k]
        for k, (d, row) in enumerate(zip(directions, path[-1][0], strict=True))
    ]
    return Search(Layout(*found), study.options["criterion"], steps)


class _Scorer:
    """The criterion of any layout within the `fullest`, remembered once it is worked out.

    In a state, a direction that is not searched has a block for each of its parameters.
    """

    def __init__(self, fullest: Layout, searched: list[int], values: Floats, cells: Mask, weights: Floats, name: str):
        self.searched, self._name, self._cells = searched, name, len(values)
        if ZERO not in fullest.origin.parameters:
            values = values - values.mean()  # the levels absorb it, and the sums of squares keep their digits
        design = fullest.design(cells)
        self._offsets = np.cumsum([0, fullest.origin.count, fullest.age.count]).tolist()
        self._gram = np.pad((design.T @ (design * weights[:, None])).cumsum(axis=0).cumsum(axis=1), (1, 0))
        self._moments = np.pad((design.T @ (weights * values)).cumsum(), (1, 0))
        self._squares = float(weights @ values**2)
        self._least = 1e-10 * max(self._squares, 1e-10 * weights.sum())
        self._constant = len(values) * (1 + math.log(2 * math.pi / len(values))) - float(np.log(weights).sum())
        self._known: dict[_State, float] = {}

    def scores(self, states: list[_State]) -> list[float]:
        """Infinite for a layout that cannot be estimated, or has more than a parameter for every two cells."""
        by_count = defaultdict(list)
        for state in states:
            if state not in self._known:
                self._known[state] = math.inf
                by_count[_count(state)].append(state)
        for count, alike in by_count.items():
            if 0 < count <= self._cells / 2:
                values = self._cells * np.log(self._rss(alike)) + self._constant
                self._known.update(
                    {s: v + self._penalty(s, count) for s, v in zip(alike, values.tolist(), strict=True)}
                )
        return [self._known[state] for state in states]

    def _rss(self, states: list[_State]) -> Floats:
        spans = [
            [(at + low, at + high) for at, row in zip(self._offsets, state, strict=True) for low, high, f in row if f]
            for state in states
        ]
        low, high = np.moveaxis(np.array(spans), 2, 0)
        gram = self._gram[high[:, :, None], high[:, None]] - self._gram[low[:, :, None], high[:, None]]
        gram -= self._gram[high[:, :, None], low[:, None]] - self._gram[low[:, :, None], low[:, None]]
        diagonal = np.einsum("spp->sp", gram)
        empty = diagonal <= 1e-14 * self._gram[-1, -1]
        sizes = np.sqrt(np.where(empty, 1, diagonal))
        gram /= sizes[:, :, None] * sizes[:, None]
        singular = empty.any(axis=1) | (np.linalg.eigvalsh(gram)[:, 0] < 1e-7)
        gram[singular] = np.eye(gram.shape[1])
        moments = (self._moments[high] - self._moments[low]) / sizes
        explained = (moments * np.linalg.solve(gram, moments[:, :, None])[:, :, 0]).sum(axis=1)
        return np.where(singular, np.inf, np.maximum(self._squares - explained, self._least))

    def _penalty(self, state: _State, count: int) -> float:
        size = count + sum(len(state[k]) - 1 for k in self.searched)
        if self._name == "aicc":
            return 2 * size * self._cells / (self._cells - size - 1) if size + 1 < self._cells else math.inf
        return size * (2 if self._name == "aic" else math.log(self._cells))


def _descend(state: _State, scorer: _Scorer) -> list[tuple[_State, float]]:
    path = [(state, scorer.scores([state])[0])]
    for _ in range(MOST_STEPS):
        state, value = path[-1]
        moves = [(*state[:k], _tidy(row), *state[k + 1 :]) for k in scorer.searched for row in _moves(state[k], k)]
        values = scorer.scores(moves)
        if not min(values, default=math.inf) < value - _TIE:
            break
        best = _first_best(values)
        path.append((moves[best], values[best]))
    return path


def _moves(row: _Row, direction: int) -> Iterator[_Row]:
    """Merge two blocks or move the break between them; zero or free a block; split it; give one slot a parameter.

    Age trends are zero throughout or nowhere: a flat stretch of a run-off would be a chance fit with no error.
    """
    flags = (False, True) if direction == _CALENDAR else (True,)
    for k, (low, high, free) in enumerate(row):
        before, after = row[:k], row[k + 1 :]
        if after:
            _, end, next_free = after[0]
            yield from ((*before, (low, end, flag), *after[1:]) for flag in flags)
            yield from ((*before, (low, cut, free), (cut, end, next_free), *after[1:]) for cut in range(low + 1, end))
        if direction == _CALENDAR or (direction == _AGE and len(row) == 1):
            yield (*before, (low, high, not free), *after)
        free = free or direction != _CALENDAR
        for cut in range(low + 1, high):
            for left, right in product(flags, flags):
                if free in (left, right):
                    yield (*before, (low, cut, left), (cut, high, right), *after)
            if cut + 1 < high:
                yield (*before, (low, cut, free), (cut, cut + 1, True), (cut + 1, high, free), *after)


def _tidy(row: _Row) -> _Row:
    """Neighbours that are both zero are one block."""
    blocks = [row[0]]
    for block in row[1:]:
        if block[2] or blocks[-1][2]:
            blocks.append(block)
        else:
            blocks[-1] = (blocks[-1][0], block[1], False)
    return tuple(blocks)


def _row(word: str, slots: int) -> _Row:
    return tuple((k, k + 1, True) for k in range(slots)) if word == "each" else ((0, slots, word == "one"),)


def _count(state: _State) -> int:
    return sum(free for row in state for _, _, free in row)


def _first_best(values: list[float]) -> int:
    least = min(values)
    return next(k for k, value in enumerate(values) if value <= least + _TIE)


def _change(directions: tuple[Direction, ...], searched: list[int], before: _State, after: _State) -> str:
    parts = []
    for k in searched:
        new = [
            directions[k].describe((low, high)) + ("" if is_free else " zero")
            for low, high, is_free in after[k]
            if (low, high, is_free) not in before[k]
        ]
        if new:
            parts.append(f"{directions[k].name} {some(new, 3, ', ')}")
    return "; ".join(parts)[:CELL_TEXT_LIMIT]
