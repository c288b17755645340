"""The design matrix of a formula: its columns are fixed on the observed rows, and can then be built for any others."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.models.design.expressions import Expression, is_text
from reserving_udfs.models.design.formula import Factor, Formula, term_key
from reserving_udfs.triangles.naming import diagonal_step
from reserving_udfs.triangles.triangle import Triangle

MOST_VALUES = 20_000_000
MOST_COLUMNS = 1000

# The codes of refusals: the observations are too few to fit, or the formula cannot be carried to other rows.
TOO_FEW, NO_FORECAST = "too_few_observations", "no_forecast"


@dataclass(frozen=True)
class Rows:
    """The variables of some observations, one value each, and the words that name an observation in a message."""

    variables: Mapping[str, Any]
    count: int
    name: Callable[[int], str]


def diagonals(triangle: Triangle, tail: int = 0) -> Ints:
    """Each cell's diagonal, from 1. Ages of 9, 21, 33 months number them as 12, 24, 36 do."""
    return -(-triangle.calendar(tail) // diagonal_step(triangle))


def held_diagonals(triangle: Triangle, tail: int = 0) -> Ints:
    """Each cell's diagonal, with every future cell held on the latest one."""
    return np.minimum(diagonals(triangle, tail), diagonals(triangle)[triangle.known].max())


def cell_rows(triangle: Triangle, cells: Mask, **more: Floats) -> Rows:
    """`origin`, `age` and `calendar`, from 1, for cells in row-major order. The mask may run on into a tail.

    `more` gives further variables, or others in their place, as grids of the mask's shape.
    """
    i, j = np.nonzero(cells)
    m = triangle.shape[1]
    calendar = diagonals(triangle, cells.shape[1] - m)[cells]
    variables = {"origin": i + 1.0, "age": j + 1.0, "calendar": 1.0 * calendar} | {k: v[cells] for k, v in more.items()}

    def name(k: int) -> str:
        return triangle.name_cell(i[k], j[k]) if j[k] < m else f"origin {label_text(triangle.origins[i[k]])}, tail"

    return Rows(variables, len(i), name)


def cell_labels(triangle: Triangle) -> dict[str, Sequence[Label]]:
    return {"origin": triangle.origins, "age": triangle.ages}


@dataclass(frozen=True, eq=False)
class _Coded:
    """A factor as it enters one term. A category has a column for each of its `levels` from `first` on."""

    factor: Factor
    names: list[str]
    levels: Any = None
    first: int = 0

    def columns(self, rows: Rows) -> Floats:
        if self.levels is None:
            return np.column_stack([_values(column, rows, numeric=True) for column in self.factor.columns])
        expression = self.factor.columns[0]
        values = _values(expression, rows)
        if (unseen := ~np.isin(values, self.levels)).any():
            raise ReservingError(
                f"C({expression.text}) has no fitted level for {rows.name(int(np.argmax(unseen)))}.",
                "Use a curve or a wider group in its place.",
                NO_FORECAST,
            )
        return 1.0 * (values[:, None] == self.levels[self.first :])


@dataclass(frozen=True, eq=False)
class Design:
    """`matrix` holds the observed rows, less aliased columns: those that are `_spans` times the columns kept."""

    names: list[str]
    matrix: Floats
    aliased: list[str]
    _terms: list[list[_Coded]]
    _kept: Ints
    _spans: Floats

    def rows(self, rows: Rows) -> Floats:
        """The same columns for other rows. Refused where a forecast would depend on which aliased term was dropped."""
        full = _full(self._terms, rows)
        kept, dropped = full[:, self._kept], np.delete(full, self._kept, axis=1)
        differs = np.abs(kept @ self._spans - dropped) > 1e-6 * (np.abs(kept) @ np.abs(self._spans) + 1e-3)
        if differs.any():
            raise ReservingError(
                f"The data cannot tell {some(np.array(self.aliased)[differs.any(axis=0)])} from the other terms, and "
                f"the forecast for {rows.name(int(np.argmax(differs.any(axis=1))))} depends on it.",
                "Take a term out.",
                NO_FORECAST,
            )
        return kept

    @property
    def variables(self) -> list[set[str]]:
        """The variables that each column reads."""
        found: list[set[str]] = []
        for term in self._terms:
            names = {name for part in term for column in part.factor.columns for name in column.names}
            found += [names] * prod(len(part.names) for part in term)
        return [found[k] for k in self._kept]

    @property
    def notes(self) -> list[Note]:
        text = f"Left out, as they repeat earlier terms and change no forecast (aliased): {some(self.aliased, 8)}."
        return [Note(text)] if self.aliased else []


def build_design(formula: Formula, rows: Rows, labels: Mapping[str, Sequence[Label]] | None = None) -> Design:
    """A category drops its first level where the term without it is in the model. `labels` name levels 1, 2, ..."""
    if not rows.count:
        raise ReservingError("There is nothing to fit: no observation is known and in use.", code=TOO_FEW)
    present = set(map(term_key, formula.terms))
    has_constant = formula.intercept
    terms: list[list[_Coded]] = [[]] if formula.intercept else []
    for term in formula.terms:
        coded = []
        for factor in term:
            has_margin = term_key(term) - {factor.key} in present if len(term) > 1 else has_constant
            coded.append(_code(factor, rows, has_margin, labels or {}))
        has_constant |= len(term) == 1 and coded[0].levels is not None
        terms.append(coded)
    width = sum(prod(len(part.names) for part in term) for term in terms)
    if width > MOST_COLUMNS or width * rows.count > MOST_VALUES:
        raise ReservingError(f"{width:,} parameters on {rows.count:,} observations are too many. Use a smaller model.")
    names = [":".join(parts) or "intercept" for term in terms for parts in product(*(part.names for part in term))]
    full = _full(terms, rows)
    kept = independent_columns(full)
    if not len(kept):
        raise ReservingError("Every term of the formula is zero on the data. Add an intercept or another term.")
    design = Design([names[k] for k in kept], full[:, kept], [], terms, kept, np.empty((len(kept), 0)))
    if len(kept) == width:
        return design
    spans = np.linalg.lstsq(design.matrix, np.delete(full, kept, axis=1))[0]
    return replace(design, aliased=np.delete(names, kept).tolist(), _spans=spans)


def independent_columns(matrix: Floats) -> Ints:
    """The columns that are not combinations of those before them, by Cholesky's method with skipping."""
    norms = np.linalg.norm(matrix, axis=0)
    scaled = matrix / np.where(norms > 0, norms, 1)
    gram = scaled.T @ scaled
    root, kept = np.zeros_like(gram), []
    for k in range(len(gram)):
        column = gram[k:, k] - root[k:, :k] @ root[k, :k]
        if column[0] > 1e-11:
            root[k:, k] = column / np.sqrt(column[0])
            kept.append(k)
    return np.array(kept, dtype=int)


def _code(factor: Factor, rows: Rows, has_margin: bool, labels: Mapping[str, Sequence[Label]]) -> _Coded:
    first = factor.columns[0]
    values = _values(first, rows)
    if not (factor.is_category or (len(factor.columns) == 1 and is_text(values))):
        return _Coded(factor, [column.text for column in factor.columns])
    levels, own = np.unique(values), labels.get(first.text.lower())
    names = [f"{first.text} {label_text(own[int(level) - 1] if own else level)}" for level in levels.tolist()]
    dropped = 1 if has_margin else 0  # the first level, which the term's margin already stands for
    return _Coded(factor, names[dropped:], levels, dropped)


def _values(expression: Expression, rows: Rows, numeric: bool = False) -> Any:
    values = np.broadcast_to(expression(rows.variables), (rows.count,))
    if is_text(values):
        if numeric:
            raise ReservingError(f"{quoted(expression.text)} is text, where a number is needed.")
    elif (bad := ~(np.abs(values) < 1e100)).any():
        raise ReservingError(f"{quoted(expression.text)} has no value at {rows.name(int(np.argmax(bad)))}.")
    return values


def _full(terms: list[list[_Coded]], rows: Rows) -> Floats:
    def cross(left: Floats, part: _Coded) -> Floats:
        right = part.columns(rows)
        return (left[:, :, None] * right[:, None, :]).reshape(rows.count, left.shape[1] * right.shape[1])

    ones: Floats = np.ones((rows.count, 1))
    return np.hstack([reduce(cross, term, ones) for term in terms])
