"""Arithmetic over whole rows and columns that gives both NumPy values and spreadsheet formulas.

An expression has a two-dimensional `value`, which broadcasts as in NumPy, and is worked out at once. Its formulas are
spelt only when a workbook is written, so figures can be had without laying out a sheet.

NaN is a blank cell or a formula's empty text, and infinity is an error. Text is held in arrays of objects, with "" for
a blank. A spreadsheet takes a blank as zero where NumPy gives NaN, so an expression must say what it wants of one:
see `blank_as_zero` and `is_blank` in `functions`.
"""

import operator
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Values = NDArray[Any]
_LONGEST_TEXT = 255

# How tightly each kind of operator binds.
COMPARE, JOIN, ADD, MULTIPLY, POWER, ATOM = range(6)

# Whether a reference stands for its whole column, and whether for its whole row, in place of one cell.
Reach = tuple[bool, bool]
CELL, DOWN, ACROSS, ALL = (False, False), (True, False), (False, True), (True, True)


class Spelling(NamedTuple):
    """A whole formula, with %s in place of each of its references."""

    template: str
    references: list[tuple["Expr", Reach]]


class Expr:
    """Equality is `eq` and `ne`, and `&` joins text."""

    __array_ufunc__ = None  # so that NumPy's scalars leave arithmetic to us
    level = ATOM
    _spelt: Spelling | None = None

    @property
    def value(self) -> Values:
        raise NotImplementedError

    @property
    def shape(self) -> tuple[int, int]:
        rows, columns = self.value.shape
        return rows, columns

    @property
    def values(self) -> Values:
        """The values of a row or a column, in one dimension."""
        return self.value.ravel()

    def item(self) -> Any:
        """The value of a single cell."""
        return self.value.item()

    def spell(self, reach: Reach, texts: list[str], references: list[tuple["Expr", Reach]]) -> None:
        """Add the formula to `texts`, with %s in place of each reference, and those to `references`, in order."""
        raise NotImplementedError

    @property
    def plain_range(self) -> "Expr | None":
        """The reference that is all of the formula, if one is."""
        return None

    @property
    def spelt(self) -> Spelling:
        if self._spelt is None:  # cached_property takes a lock, which shows over so many formulas
            texts: list[str] = []
            references: list[tuple[Expr, Reach]] = []
            self.spell(CELL, texts, references)
            self._spelt = Spelling("".join(texts), references)
        return self._spelt

    def __add__(self, other: "Term") -> "Expr":
        return _operation(self, "+", other)

    def __radd__(self, other: "Term") -> "Expr":
        return _operation(other, "+", self)

    def __sub__(self, other: "Term") -> "Expr":
        return _operation(self, "-", other)

    def __rsub__(self, other: "Term") -> "Expr":
        return _operation(other, "-", self)

    def __mul__(self, other: "Term") -> "Expr":
        return _operation(self, "*", other)

    def __rmul__(self, other: "Term") -> "Expr":
        return _operation(other, "*", self)

    def __truediv__(self, other: "Term") -> "Expr":
        return _operation(self, "/", other)

    def __rtruediv__(self, other: "Term") -> "Expr":
        return _operation(other, "/", self)

    def __pow__(self, other: "Term") -> "Expr":
        return _operation(self, "^", other)

    def __and__(self, other: "Term") -> "Expr":
        return _operation(self, "&", other)

    def __rand__(self, other: "Term") -> "Expr":
        return _operation(other, "&", self)

    def __lt__(self, other: "Term") -> "Expr":
        return _operation(self, "<", other)

    def __le__(self, other: "Term") -> "Expr":
        return _operation(self, "<=", other)

    def __gt__(self, other: "Term") -> "Expr":
        return _operation(self, ">", other)

    def __ge__(self, other: "Term") -> "Expr":
        return _operation(self, ">=", other)

    def eq(self, other: "Term") -> "Expr":
        return _operation(self, "=", other)

    def ne(self, other: "Term") -> "Expr":
        return _operation(self, "<>", other)

    def __neg__(self) -> "Expr":
        return Formula(("-", "") if self.level == ATOM else ("-(", ")"), (self,), -numbers(self.value), MULTIPLY)

    def __bool__(self) -> bool:
        raise TypeError("A formula has no truth value in Python. Use IF.")


Term = Expr | float | str


class Formula(Expr):
    """`texts` stand before, between and after the `operands`. `reaches` has one for each operand that is a range."""

    def __init__(
        self,
        texts: Sequence[str],
        operands: Sequence[Expr],
        value: Any,
        level: int = ATOM,
        reaches: Sequence[Reach | None] = (),
    ):
        self._texts, self._operands, self._reaches, self.level = texts, operands, reaches, level
        self._value = value if getattr(value, "ndim", 0) == 2 else as_grid(value)

    @property
    def value(self) -> Values:
        return self._value

    @property
    def plain_range(self) -> Expr | None:
        return self._operands[0].plain_range if len(self._operands) == 1 and not any(self._texts) else None

    def spell(self, reach: Reach, texts: list[str], references: list[tuple[Expr, Reach]]) -> None:
        own_texts, reaches, k = self._texts, self._reaches, 0
        for operand in self._operands:
            texts.append(own_texts[k])
            operand.spell((reaches[k] or reach) if reaches else reach, texts, references)
            k += 1
        texts.append(own_texts[k])


def as_grid(value: Any) -> Values:
    """A single number or text as an array of one cell."""
    return np.array([[value]], dtype=object if isinstance(value, str) else float)


def term(item: Term) -> Expr:
    """A constant of ours as a formula. A user's text is referred to by its cell, and never passes through here."""
    return item if isinstance(item, Expr) else _constant(item if isinstance(item, str) else float(item))


@lru_cache(maxsize=4096)
def _constant(item: float | str) -> Expr:
    if isinstance(item, str):
        assert len(item) <= _LONGEST_TEXT, "Excel allows no longer text in a formula"
        return Formula(['"' + item.replace('"', '""').replace("%", "%%") + '"'], (), item)
    return Formula([repr(item).removesuffix(".0").upper()], (), item, ATOM if item >= 0 else MULTIPLY)


def known(values: Any) -> Expr:
    """A column of numbers to calculate with, in an expression that is never written to a sheet."""
    return Formula([""], (), np.asarray(values, dtype=float).reshape(-1, 1))


def call(name: str, arguments: Sequence[Term], value: Any, reaches: Sequence[Reach | None] = ()) -> Expr:
    """A function of the arguments, whose value the caller has worked out."""
    return Formula(_around_arguments(name, len(arguments)), tuple(map(term, arguments)), value, ATOM, reaches)


@cache
def _around_arguments(name: str, count: int) -> tuple[str, ...]:
    return (f"{name}(", *[","] * (count - 1), ")") if count else (f"{name}()",)


def valued(expression: Expr, value: Any) -> Expr:
    """The same formula, with another value: for what a spreadsheet works out otherwise than NumPy does."""
    return Formula(("", ""), (expression,), value, expression.level)


def numbers(values: Values) -> Values:
    """TRUE and FALSE as 1 and 0."""
    return values.astype(float) if values.dtype.kind == "b" else values


def text_of(cell: Any) -> str:
    """A cell as it reads when it is joined to text."""
    if isinstance(cell, str):
        return cell
    return "" if cell != cell else f"{cell:.15g}"


@np.errstate(all="ignore")
def each_cell(function: Callable[..., Any], *values: Values) -> Values:
    """A function of single cells that gives text, applied to arrays."""
    found: Values = np.frompyfunc(function, len(values), 1)(*values)
    return found


def _joined(left: Values, right: Values) -> Values:
    if left.size == right.size == 1:  # as most are
        return as_grid(text_of(left.item()) + text_of(right.item()))
    return each_cell(lambda first, second: text_of(first) + text_of(second), left, right)


_OPERATORS: dict[str, tuple[int, Callable[[Any, Any], Any]]] = {
    "+": (ADD, operator.add),
    "-": (ADD, operator.sub),
    "*": (MULTIPLY, operator.mul),
    "/": (MULTIPLY, operator.truediv),
    "^": (POWER, operator.pow),
    "&": (JOIN, _joined),
    "=": (COMPARE, operator.eq),
    "<>": (COMPARE, operator.ne),
    "<": (COMPARE, operator.lt),
    "<=": (COMPARE, operator.le),
    ">": (COMPARE, operator.gt),
    ">=": (COMPARE, operator.ge),
}


@np.errstate(all="ignore")
def _operation(first: Term, sign: str, second: Term) -> Expr:
    level, apply = _OPERATORS[sign]
    left, right = term(first), term(second)
    value = apply(numbers(left.value), numbers(right.value))
    return Formula(_with_brackets(sign, left.level < level, right.level <= level), (left, right), value, level)


@cache
def _with_brackets(sign: str, around_left: bool, around_right: bool) -> tuple[str, str, str]:
    """The texts before, between and after two operands."""
    opens_left, closes_left = ("(", ")") if around_left else ("", "")
    opens_right, closes_right = ("(", ")") if around_right else ("", "")
    return opens_left, closes_left + sign + opens_right, closes_right
