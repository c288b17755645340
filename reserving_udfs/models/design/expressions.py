"""Arithmetic typed by a user. Python's parser reads it; only the syntax and functions listed here have a meaning."""

import ast
import operator
import re
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from reserving_udfs.core.errors import ReservingError, quoted, unknown

LONGEST_TEXT = 2000
_DEEPEST = 60

Variables = Mapping[str, Any]
Evaluate = Callable[[Variables], Any]

# Each with its number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    "log": (np.log, 1),
    "ln": (np.log, 1),
    "exp": (np.exp, 1),
    "sqrt": (np.sqrt, 1),
    "abs": (np.abs, 1),
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "hinge": (lambda x, knot: np.maximum(x - knot, 0), 2),
    "ramp": (lambda x, start, end: np.clip(x, start, end) - start, 3),
    "between": (lambda x, low, high: 1.0 * ((low <= x) & (x <= high)), 3),
    "i": (lambda x: x, 1),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda x: 1.0 * (x == 0),
    ast.And: lambda x, y: 1.0 * ((x != 0) & (y != 0)),
    ast.Or: lambda x, y: 1.0 * ((x != 0) | (y != 0)),
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
# Spreadsheet spellings, outside quotes.
_SPELLINGS = {"^": "**", "<>": "!=", "=": "==", "&": " and ", "|": " or ", "np.": ""}
_SPELLED = re.compile(r"""'[^']*'|"[^"]*"|[<>=!]=|<>|[\^=&|]|\bnp\.""")


@dataclass(frozen=True)
class Expression:
    """`names` are the variables that it reads, in order of appearance and in lower case."""

    text: str
    names: tuple[str, ...]
    _evaluate: Evaluate

    def __call__(self, variables: Variables) -> Any:
        """A value that does not exist, such as log(0), is infinite or NaN."""
        for name in self.names:
            if name not in variables:
                raise unknown("variable", name, variables)
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(variables)
        except TypeError:
            raise ReservingError(f"{quoted(self.text)} does arithmetic on text. Compare it with = instead.") from None

    def recoded(self, levels: Any, codes: Any) -> "Expression":
        """The same, but giving `codes` in place of `levels`, which are in order and hold every value it can take."""
        return replace(self, _evaluate=lambda variables: codes[np.searchsorted(levels, self._evaluate(variables))])


def parse_expression(text: str) -> Expression:
    names: dict[str, None] = {}

    def refuse(why: str) -> ReservingError:
        return ReservingError(f"Cannot read {quoted(text)}: {why}.")

    def applied(function: Callable[..., Any], nodes: list[ast.expr], depth: int) -> Evaluate:
        parts = [build(node, depth + 1) for node in nodes]
        return lambda variables: function(*(part(variables) for part in parts))

    def build(node: ast.expr, depth: int) -> Evaluate:
        match node:
            case _ if depth > _DEEPEST:
                raise refuse("it is nested too deeply")
            case ast.Constant(value=str() | int() | float() as value):
                constant = np.str_(value.casefold()) if isinstance(value, str) else np.float64(value)
                return lambda variables: constant
            case ast.Name(id=name):
                names[name.lower()] = None
                return operator.itemgetter(name.lower())
            case ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                return applied(_numeric(_OPERATORS[type(op)]), [left, right], depth)
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return applied(_numeric(_OPERATORS[type(op)]), [operand], depth)
            case ast.BoolOp(op, values):
                return applied(lambda *items: reduce(_numeric(_OPERATORS[type(op)]), items), values, depth)
            case ast.Compare(left, ops, others) if all(type(op) in _OPERATORS for op in ops):
                return applied(lambda *items: _compare(ops, items), [left, *others], depth)
            case ast.Call(ast.Name(id=name), arguments, []):
                if name.lower() not in FUNCTIONS:
                    raise unknown("function", name, FUNCTIONS)
                function, count = FUNCTIONS[name.lower()]
                if len(arguments) != count:
                    raise refuse(f"{name} takes {count} argument{'s' if count > 1 else ''}")
                return applied(_numeric(function), arguments, depth)
        raise refuse("only numbers, names, arithmetic, comparisons and the listed functions are allowed")

    if len(text) > LONGEST_TEXT:
        raise refuse(f"it is longer than {LONGEST_TEXT:,} characters")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(_SPELLED.sub(lambda found: _SPELLINGS.get(found[0], found[0]), text).strip(), mode="eval")
        evaluate = build(tree.body, 0)
    except ReservingError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError):
        raise refuse("check its brackets and signs") from None
    return Expression(text.strip(), tuple(names), evaluate)


def is_text(values: Any) -> bool:
    return np.asarray(values).dtype.kind == "U"


def _numeric(function: Callable[..., Any]) -> Callable[..., Any]:
    def checked(*items: Any) -> Any:
        if any(map(is_text, items)):
            raise TypeError
        return function(*items)

    return checked


def _compare(ops: list[ast.cmpop], items: tuple[Any, ...]) -> Any:
    """1 where every comparison of a chain such as 3 <= age <= 5 holds."""
    if len(set(map(is_text, items))) > 1:
        raise TypeError
    return reduce(operator.mul, (1.0 * _OPERATORS[type(op)](*items[k : k + 2]) for k, op in enumerate(ops)))
