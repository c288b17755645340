"""The arguments after a formula's output: the options, ranges by position, then pairs of a name and a range."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import Cells, word_key
from reserving_udfs.core.errors import ReservingError, quoted, unknown
from reserving_udfs.core.function import MOST_PAIRS, Function
from reserving_udfs.core.options import read_settings

_NAME_LIKENESS = 0.7  # by difflib's ratio: a word that is this like a range's name is a misspelling of it
_LONGEST_TIE = 3  # letters: a word this short, such as Ua, is likelier a tie's name than a misspelling
_PAIRS_HELP = 'Further ranges, as pairs of a name and its cells: "{}", then the range.'


@dataclass(frozen=True)
class Argument:
    name: str
    help: str
    required: bool = False


def declared_arguments(function: Function) -> tuple[Argument, ...]:
    """The formula's arguments: the named ones, then enough spare ones for every range to be given as a pair."""
    spare = range(1, 2 * min(len(function.ranges), MOST_PAIRS) - len(function.positional) + 1)
    return (
        *(Argument(item.name, item.help, item.required) for item in function.data),
        Argument(
            "output",
            f'The table to show: "{next(iter(function.outputs))}" by default. "outputs" lists them. '
            'For bare figures, add a colon and the columns: "table: column, column".',
        ),
        Argument("options", 'Text such as "name=value; name=value", or two columns. The output "options" lists them.'),
        *(Argument(item.name, item.help) for item in function.positional),
        *(Argument(f"more{k}", _PAIRS_HELP.format(function.ranges[-1].name)) for k in spare),
    )


def options_and_ranges(function: Function, arguments: Sequence[Cells]) -> tuple[Cells, dict[str, Cells]]:
    """The cells of the options, and each range's cells by its name.

    Arguments go by position until one is the name of a range, and in pairs from there. A blank one is an empty list.
    """
    places = ["options", *(item.name for item in function.positional)]
    count = max((k + 1 for k, cells in enumerate(arguments) if cells), default=0)
    known = [item.name for item in function.ranges]
    first = next(
        (k for k, place in enumerate(places[:count]) if _starts_pairs(place, arguments, k, known)), len(places)
    )
    given = {name: cells for name, cells in zip(places, arguments[:first], strict=False) if cells}
    for k in range(first, count, 2):
        name, cells = _text(arguments[k]), arguments[k + 1] if k + 1 < len(arguments) else []
        if not (arguments[k] or cells):
            continue
        if name is None:
            place = f"Argument {len(function.data) + 2 + k} of {function.worksheet_name}"
            raise ReservingError(f"{place} must be the name of a range, in quotes, with that range after it.")
        if (key := word_key(name)) not in known:
            if "=" in name or key in _all_options() - _all_ranges():
                raise ReservingError(f"{quoted(name)} is an option, not a range. Put it in the options, as name=value.")
            raise unknown(f"{function.name} range", name, known)
        if key in given:
            raise ReservingError(f"The range '{key}' is given twice. Keep one.")
        if word_key(_text(cells)) in known and key != "candidates":
            raise ReservingError(f"The name '{key}' is followed by another name. Put its range between them.")
        if cells:
            given[key] = cells
    return given.pop("options", []), given


def _starts_pairs(place: str, arguments: Sequence[Cells], k: int, own_ranges: Sequence[str]) -> bool:
    """Whether argument k, which by position would be `place`, is the name that starts the first pair.

    A few ranges may hold a single word, such as none or a tie. So a word counts as a name only if it is, or is nearly,
    the name of some function's range or option.
    """
    if (text := _text(arguments[k])) is None or "=" in text:
        return False
    key, later = word_key(text), arguments[k + 1 :]
    if place == "candidates" and key in FUNCTIONS:  # a lone model, unless the models are named elsewhere
        return "models" in read_settings(arguments[0]) or place in (word_key(_text(cells)) for cells in later)
    is_range = key in own_ranges or key in _all_ranges()
    if place == "options":
        return is_range and any(later)
    if is_range:
        return True
    is_near = key in _all_options() or bool(get_close_matches(key[:80], _all_ranges(), 1, _NAME_LIKENESS))
    return len(key) > _LONGEST_TIE and is_near and any(later)


@cache
def _all_ranges() -> set[str]:
    return {item.name for function in FUNCTIONS.values() for item in function.ranges}


@cache
def _all_options() -> set[str]:
    return {option.name for function in FUNCTIONS.values() for option in function.options}


def _text(cells: Cells) -> str | None:
    return cells[0][0] if len(cells) == 1 and len(cells[0]) == 1 and isinstance(cells[0][0], str) else None
