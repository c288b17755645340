"""Options: how one is declared, and how a user's text, range or keywords become checked values."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from reserving_udfs.core.cells import CellError, as_cells, label_key, label_text, word_key
from reserving_udfs.core.errors import ReservingError, quoted, unknown
from reserving_udfs.core.slips import (
    FACTORS,
    LARGEST_FACTOR,
    Slip,
    bounded,
    bounds_text,
    factor_meant,
    is_percent,
    percent_meant,
    read_number,
    reads_as_percentage,
)


@dataclass(frozen=True)
class Option:
    """One named setting. `parse` takes text, a cell or a Python value; it raises ValueError to refuse.

    `doubt` gets a value that `parse` took, as it was typed. If it may be a slip, it ends the sentence "Option 'x' ...".
    """

    name: str
    default: Any
    help: str
    expects: str
    parse: Callable[[Any], Any]
    choices: Collection[str] = ()
    doubt: Callable[[Any], str | None] | None = None

    def read(self, value: Any) -> Any:
        try:
            if isinstance(value, CellError):
                raise ValueError
            return self.parse(value)
        except ReservingError:
            raise
        except (ValueError, TypeError, OverflowError) as error:
            meaning = f" {error}" if isinstance(error, Slip) else ""
            refusal = f"Option '{self.name}' must be {self.expects}, not {quoted(value)}.{meaning}"
            raise ReservingError(refusal) from None


def choice(name: str, choices: Iterable[str], help: str, *, default: str | None = "") -> Option:
    """One of a few words. The first is the default, unless another (or None) is named."""
    words = tuple(choices)
    by_key = {word_key(word): word for word in words}

    def parse(value: Any) -> str:
        if word_key(value) not in by_key:
            raise unknown(name, label_text(value), words)
        return by_key[word_key(value)]

    return Option(name, words[0] if default == "" else default, help, "one of " + ", ".join(words), parse, words)


def number(
    name: str, default: float | None, help: str, *, low: float = -math.inf, high: float = math.inf, strict: bool = False
) -> Option:
    """A finite number from `low` to `high`, the ends left out if `strict`. "5%" is 0.05.

    With a `high` of 1 or less, as for a probability, 95 is refused as a slip for 95%.
    """
    return Option(name, default, help, "a number" + bounds_text(low, high, strict), bounded(low, high, strict))


def rate(
    name: str,
    default: Any,
    help: str,
    *,
    low: float = -0.5,
    high: float = 1.0,
    many: bool = False,
    percent_from: float = 2.0,
) -> Option:
    """A rate, trend or volatility; with `many`, a list of them.

    A bare 5 is more likely meant as 5% than as 500%. So a number of 1 or more without a % sign is refused if it reaches
    `percent_from` or `high`, and is otherwise taken with a note. Text such as "150%" is taken as it stands.
    """
    within = bounded(low, high, False)

    def parse(value: Any) -> float:
        size = read_number(value)
        is_allowed = low <= size < high
        if abs(size) >= 1 and not is_percent(value) and (abs(size) >= percent_from or not is_allowed):
            escape = f" For {size:.0%}, write it as text with its % sign." if is_allowed else ""
            raise Slip(percent_meant(size) + escape)
        return within(value)

    def doubt(value: Any) -> str | None:
        for item in split_list(value) if many else [value]:
            if abs(size := read_number(item)) >= 1 and not is_percent(item):
                return f"is taken as {size:.0%}. {percent_meant(size)}"
        return None

    expects = f"{'rates' if many else 'a rate'} from {low:.0%} to {high:.0%}"
    return Option(name, default, help, expects, _each(parse) if many else parse, doubt=doubt)


def relative_error(name: str, help: str) -> Option:
    """A coefficient of variation, or the standard error of a factor. These pass 100% more often than a rate does."""
    return rate(name, None, help, low=0, high=10, percent_from=5)


def factor(name: str, default: float | None, help: str) -> Option:
    """A factor such as a tail. 5% and 105 are refused as slips for 1.05. Any other outside `FACTORS` is doubted."""
    low, high = FACTORS

    def parse(value: Any) -> float:
        size = read_number(value)
        if not 0 < size < LARGEST_FACTOR:
            raise ValueError
        if reads_as_percentage(size) or (is_percent(value) and size < low):
            raise Slip(factor_meant(size))
        return size

    def doubt(value: Any) -> str | None:
        size = read_number(value)
        return None if low <= size <= high else f"is taken as a factor of {size:g}. {factor_meant(size)}"

    return Option(name, default, help, "a factor, such as 1.05", parse, doubt=doubt)


def integer(name: str, default: int | None, help: str, *, low: int = 0, high: float = math.inf) -> Option:
    within = bounded(low, high, False)

    def parse(value: Any) -> int:
        if not within(value).is_integer():
            raise ValueError
        return int(within(value))

    return Option(name, default, help, "a whole number" + bounds_text(low, high, False), parse)


def numbers(
    name: str,
    default: tuple[float, ...] | None,
    help: str,
    *,
    low: float = -math.inf,
    high: float = math.inf,
    strict: bool = False,
) -> Option:
    """One or more numbers, separated by commas in text."""
    expects = f"numbers{bounds_text(low, high, strict)}, separated by commas"
    return Option(name, default, help, expects, _each(bounded(low, high, strict)))


def flag(name: str, default: bool, help: str) -> Option:
    def parse(value: Any) -> bool:
        word = label_key(value)
        if word not in ("yes", "true", "1", "on", "no", "false", "0", "off"):
            raise ValueError
        return word in ("yes", "true", "1", "on")

    return Option(name, default, help, "yes or no", parse, ("yes", "no"))


def text(name: str, default: str | None, help: str) -> Option:
    """Free text, which whoever declares it must check. A list is joined with commas."""
    return Option(name, default, help, "text", lambda value: str(show(value)).strip())


def split_list(value: Any) -> list[Any]:
    """The items of comma-separated text, of a sequence, or of a single value."""
    if isinstance(value, str):
        items: list[Any] = [item.strip() for item in value.split(",") if item.strip()]
    else:
        items = [cell for row in as_cells(value) for cell in row if cell is not None]
    if not items:
        raise ValueError
    return items


def show(value: Any) -> Any:
    """A value as a cell shows it, in a form that reads back as the same value."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, tuple | list):
        return ", ".join(label_text(item) for item in value)
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return int(value)
    return value if value is None or isinstance(value, int | float) else label_text(value)


class Options(Mapping[str, Any]):
    """The value in force for every declared option.

    `given` names those that the user set. With `keep_rest`, undeclared names are kept unread in `rest`, for a
    function that hands them on to a model. `doubts` has what is to be said of each value that may be a slip.
    """

    def __init__(self, declared: Iterable[Option], values: Mapping[str, Any] | None = None, keep_rest: bool = False):
        self.declared = {option.name: option for option in declared}
        self._values = {name: option.default for name, option in self.declared.items()}
        self.given: set[str] = set()
        self.rest: dict[str, Any] = {}
        self.doubts: dict[str, str] = {}
        for name, value in (values or {}).items():
            if name not in self.declared and not keep_rest:
                raise unknown("option", name, self.declared)
            if value is None or (isinstance(value, str) and not value.strip()):
                continue
            if name in self.declared:
                option = self.declared[name]
                self._values[name] = option.read(value)
                self.given.add(name)
                if option.doubt and (doubt := option.doubt(value)):
                    self.doubts[name] = doubt
            else:
                self.rest[name] = value

    def changed(self, *names: str) -> list[str]:
        """Those of the named options that are declared, and set to something other than their default."""
        return [name for name in names if name in self.given and self[name] != self.declared[name].default]

    def forbid(self, *names: str, when: str) -> None:
        """Refuse options that cannot take effect. `when` ends the sentence "'tail_se' has no effect ...".

        A call that a release has answered must go on answering: use `option_notes.idle_notes` for that.
        """
        if changed := self.changed(*names):
            raise ReservingError(no_effect(changed[0], when))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def get(self, name: str, default: Any = None) -> Any:
        return self._values.get(name, default)

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)


def no_effect(name: str, when: str) -> str:
    """The wording of both the refusal and the note of an option that cannot take effect."""
    return f"Option '{name}' has no effect {when}. Leave it out, or change that."


def read_settings(source: Any) -> dict[str, Any]:
    """Names and unread values, from text such as "sigma=mack; tail=1.05" or a range of names and values."""
    rows = [row for row in as_cells(source) if any(cell is not None for cell in row)]
    while rows and all(row[0] is None for row in rows):
        rows = [row[1:] for row in rows]
    if rows and [label_key(cell) for cell in rows[0][:2]] in (["option", "value"], ["name", "value"]):
        rows = [row[:2] for row in rows[1:]]  # a headed block may have help text to its right
    pairs: list[tuple[str, Any]] = []
    for name, *rest in rows:
        values = [cell for cell in rest if cell is not None]
        if not isinstance(name, str):
            raise ReservingError(f"The options hold {quoted(label_text(name))} where an option's name should be.")
        if "=" in name or not rest:
            pairs += [_pair(part) for cell in (name, *values) for part in str(cell).split(";") if part.strip()]
        elif errors := [cell for cell in values if isinstance(cell, CellError)]:
            raise ReservingError(f"The value of option {quoted(name)} is {errors[0]}. Mend that cell.")
        else:
            pairs.append((name, values if len(values) > 1 else next(iter(values), None)))
    return collect_settings(pairs)


def collect_settings(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """Values by option name, whatever its case and spacing. A name given twice is refused."""
    settings: dict[str, Any] = {}
    for name, value in pairs:
        key = word_key(name)
        if key in settings:
            raise ReservingError(f"Option {quoted(key)} is given twice. Keep one.")
        settings[key] = value
    return settings


def _pair(part: str) -> tuple[str, str]:
    name, equals, value = part.partition("=")
    if not equals:
        raise ReservingError(f"Option {quoted(part)} has no value. Write options as name=value; name=value.")
    return name, value.strip()


def _each(parse: Callable[[Any], float]) -> Callable[[Any], tuple[float, ...]]:
    return lambda value: tuple(map(parse, split_list(value)))
