"""The grammar of a model formula, after Wilkinson and Rogers (1973): + adds terms, : multiplies, a*b is a + b + a:b."""

import re
from dataclasses import dataclass
from functools import lru_cache, reduce

from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.models.design.expressions import LONGEST_TEXT, Expression, parse_expression

MOST_TERMS = 200
HIGHEST_DEGREE = 10


@dataclass(frozen=True)
class Factor:
    """One part of a term: a category, or one or more numeric columns."""

    columns: tuple[Expression, ...]
    is_category: bool = False

    @property
    def key(self) -> tuple[object, ...]:
        return self.is_category, *("".join(column.text.lower().split()) for column in self.columns)


Term = tuple[Factor, ...]


@dataclass(frozen=True)
class Formula:
    terms: tuple[Term, ...]
    intercept: bool

    @property
    def names(self) -> set[str]:
        """The variables that it reads."""
        return {name for term in self.terms for factor in term for column in factor.columns for name in column.names}

    @property
    def categories(self) -> list[int]:
        """The places of the terms that are one category and nothing else."""
        return [k for k, term in enumerate(self.terms) if len(term) == 1 and term[0].is_category]

    def has_levels_of(self, variable: str) -> bool:
        """Whether C(variable) is a term by itself."""
        return any([factor.key for factor in term] == [(True, variable)] for term in self.terms)


def term_key(term: Term) -> frozenset[tuple[object, ...]]:
    return frozenset(factor.key for factor in term)


@lru_cache(maxsize=64)
def parse_formula(text: str) -> Formula:
    """There is an intercept unless the formula holds + 0 or - 1."""
    if len(text) > LONGEST_TEXT or text.count("(") > MOST_TERMS:
        raise ReservingError("The formula is too long. Use fewer terms.")
    text = text.strip().removeprefix("~")
    if "~" in _top_level(text):
        raise ReservingError("A formula has no response. Leave out the ~, and what stands before it.")
    if re.match(r"(formula\s*)?=", text, re.I):
        raise ReservingError("The formula starts after its = sign. Leave out the =, and what stands before it.")
    intercept = True
    terms: dict[object, Term] = {}
    for sign, part in _split(text, "+-"):
        if part in ("0", "1"):
            intercept = (part == "1") == (sign != "-")
        elif sign == "-":
            removed = set(map(term_key, _terms(part)))
            if not removed <= terms.keys():
                raise ReservingError(f"The formula takes away {quoted(part)}, which it lacks. Put arithmetic in I().")
            terms = {key: term for key, term in terms.items() if key not in removed}
        else:
            terms |= {term_key(term): term for term in _terms(part)}
    if not terms and not intercept:
        raise ReservingError("The formula has no terms. Try: C(origin) + C(age).")
    return Formula(_few(list(terms.values())), intercept)


def _terms(text: str) -> tuple[Term, ...]:
    if not text:
        raise ReservingError("A term is missing from the formula. Each +, -, * and : needs one on both sides.")
    for operator, combine in (("+", lambda a, b: a + b), ("*", lambda a, b: a + b + _crossed(a, b)), (":", _crossed)):
        parts = _split(text, operator)
        if len(parts) > 1:
            return reduce(lambda a, b: _few(combine(a, b)), (_terms(part) for _, part in parts))
    name, arguments = _call(text)
    if name == "" and len(arguments) == 1 and len(_split(arguments[0], "<>=")) == 1:
        return _terms(arguments[0])
    if len(_split(text, "-")) > 1:
        raise ReservingError(f"Put {quoted(text)} inside I(), if it is arithmetic.")
    return ((_factor(text, name, arguments),),)


def _factor(text: str, name: str | None, arguments: list[str]) -> Factor:
    if name == "c" and len(arguments) == 1:
        return Factor((parse_expression(arguments[0]),), is_category=True)
    if name == "poly":
        if len(arguments) != 2 or arguments[1] not in map(str, range(1, HIGHEST_DEGREE + 1)):
            raise ReservingError(f"Write {quoted(text)} as poly(origin, 2), with a degree up to {HIGHEST_DEGREE}.")
        base = arguments[0] if arguments[0].isidentifier() else f"({arguments[0]})"
        texts = [arguments[0], *(f"{base}^{power}" for power in range(2, int(arguments[1]) + 1))]
    elif name == "spline":
        if not all(arguments):
            raise ReservingError(f"Write {quoted(text)} as spline(age, 3, 6), with a knot after each comma.")
        texts = [arguments[0], *(f"hinge({arguments[0]}, {knot})" for knot in arguments[1:])]
    else:
        texts = [text]
    columns = tuple(map(parse_expression, texts))
    if not columns[0].names:
        raise ReservingError(f"The term {quoted(text)} has no variable. Put arithmetic inside I().")
    return Factor(columns)


def _crossed(left: tuple[Term, ...], right: tuple[Term, ...]) -> tuple[Term, ...]:
    return tuple(tuple({factor.key: factor for factor in a + b}.values()) for a in left for b in right)


def _few(terms: list[Term] | tuple[Term, ...]) -> tuple[Term, ...]:
    if len(terms) > MOST_TERMS:
        raise ReservingError(f"The formula has more than {MOST_TERMS} terms. Use fewer.")
    return tuple(terms)


def _call(text: str) -> tuple[str | None, list[str]]:
    """The name and arguments, if the whole text is one call. Plain brackets have an empty name."""
    found = re.fullmatch(r"(\w*)\s*\((.*)\)", text, re.S)
    if found is None or _top_level(text).count("(") != 1:
        return None, []
    return found[1].lower(), [part for _, part in _split(found[2], ",")]


def _split(text: str, separators: str) -> list[tuple[str, str]]:
    """The parts between separators outside brackets and quotes, each with the separator before it."""
    outside = _top_level(text).replace("**", "  ")
    cuts = [k for k, character in enumerate(outside) if character in separators]
    parts = [(text[a : a + 1], text[a + 1 : b].strip()) for a, b in zip([-1, *cuts], [*cuts, len(text)], strict=True)]
    return parts[1:] if len(parts) > 1 and not parts[0][1] and parts[1][0] == "-" else parts


def _top_level(text: str) -> str:
    """The text with whatever is inside brackets or quotes blanked."""
    depth, kept = 0, []
    for character in re.sub(r"""'[^']*'|"[^"]*\"""", lambda found: " " * len(found[0]), text):
        depth -= character == ")"
        kept.append(character if depth == 0 else " ")
        depth += character == "("
    return "".join(kept)
