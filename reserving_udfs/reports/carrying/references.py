"""The references and the defined names in a formula. A formula is text here, and is never evaluated."""

import re
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache

from reserving_udfs.core.cells import column_letters
from reserving_udfs.reports.carrying.tokens import COLUMNS, ROWS, Token, tokens

THIS_WORKBOOK = "[0]!"  # what stands before a workbook's own name in a chart
_CORNER = re.compile(r"(?:(\$?)([A-Z]+))?(?:(\$?)(\d+))?")
_SHEETS = re.compile(r"'((?:[^']|'')*)'|([^':!]+)")
_PLAIN_SHEET = re.compile(r"(?![A-Z]{1,3}\d+$|(R|C|RC)(\d|$)|(TRUE|FALSE)$)[A-Z_]\w*", re.IGNORECASE | re.ASCII)


@dataclass(frozen=True)
class Reference:
    """A rectangle, counted from 0. Whole columns have no top and bottom, and whole rows no left and right.

    `anchors` are the $ of the top, left, bottom and right. A 3-D reference, such as Jan:Dec!A1, runs from `sheet` to
    `last_sheet`.
    """

    sheet: str
    top: int | None
    left: int | None
    bottom: int | None
    right: int | None
    anchors: tuple[bool, bool, bool, bool]
    last_sheet: str | None = None

    @property
    def lines(self) -> list[range]:
        """Its rows, and its columns."""
        ends = (self.top, self.bottom, ROWS), (self.left, self.right, COLUMNS)
        return [range(first or 0, count if last is None else last + 1) for first, last, count in ends]

    def text(self, home: str | None) -> str:
        """As it is written in a formula on the sheet `home`."""
        first = _corner_text(self.top, self.left, *self.anchors[:2])
        last = _corner_text(self.bottom, self.right, *self.anchors[2:])
        is_cell = first == last and self.top is not None and self.left is not None
        area = first if is_cell else f"{first}:{last}"
        if self.last_sheet is not None:
            return sheet_prefix(self.sheet, self.last_sheet) + area
        return area if self.sheet in (home, "") else sheet_prefix(self.sheet) + area


@dataclass(frozen=True)
class Name:
    """A defined name as it is written: `rate`, or with a sheet, `'My sheet'!rate`.

    A call of a function that Excel does not have gives one too, since it may be a named LAMBDA.
    """

    text: str

    @property
    def sheet(self) -> str | None:
        prefix = self.text.rpartition("!")[0]
        return _sheet_names(prefix)[0] if prefix else None

    @property
    def bare(self) -> str:
        return self.text.rpartition("!")[2]


def split_formula(formula: str, home: str) -> list[str | Reference | Name]:
    """The parts of a formula on the sheet `home`, which has no leading "=".

    All but references and defined names is kept exactly, as plain text: so are references to tables and to other
    workbooks, and the variables of LET and LAMBDA.
    """
    parts: list[str | Reference | Name] = []
    found = list(tokens(formula))
    variables = _variables(found)
    for position, token in enumerate(found):
        for part in [token.text] if position in variables else _parts(token, home):
            if isinstance(part, str) and parts and isinstance(parts[-1], str):
                parts[-1] += part
            else:
                parts.append(part)
    return parts


def sheet_prefix(*sheets: str) -> str:
    """What stands before a reference to one sheet, or to a run of sheets from a first to a last."""
    text = ":".join(sheets)
    if all(_PLAIN_SHEET.fullmatch(sheet) for sheet in sheets):
        return text + "!"
    return "'" + text.replace("'", "''") + "'!"


def parse_area(area: str, sheet: str = "") -> Reference:
    """From B2, $B$2:C9, B:C or 2:9."""
    corners = [_CORNER.fullmatch(corner) for corner in area.upper().split(":")]
    rows, columns = [], []
    for corner in corners:
        if corner is None or not corner[0]:
            raise ValueError(f"{area} is not a range of cells")
        rows.append((int(corner[4]) - 1 if corner[4] else None, bool(corner[3])))
        columns.append((column_number(corner[2]) if corner[2] else None, bool(corner[1])))
    for ends in rows, columns:
        ends.sort(key=lambda end: end[0] or 0)
    anchors = rows[0][1], columns[0][1], rows[-1][1], columns[-1][1]
    return Reference(sheet, rows[0][0], columns[0][0], rows[-1][0], columns[-1][0], anchors)


@cache
def column_number(letters: str) -> int:
    """0 for A, 26 for AA."""
    return sum((ord(letter) - 64) * 26**k for k, letter in enumerate(reversed(letters.upper()))) - 1


def filled(formula: str, down: int, across: int) -> str:
    """The formula as it reads when it is copied so many rows down and columns across."""

    def moved(index: int | None, is_anchored: bool, step: int, count: int) -> int | None:
        return index if index is None or is_anchored else (index + step) % count

    texts = []
    for text, area in _areas(formula):
        texts.append(text)
        if area:
            top, left, bottom, right = area.anchors
            copy = replace(
                area,
                top=moved(area.top, top, down, ROWS),
                left=moved(area.left, left, across, COLUMNS),
                bottom=moved(area.bottom, bottom, down, ROWS),
                right=moved(area.right, right, across, COLUMNS),
            )
            texts.append(copy.text(None))
    return "".join(texts)


@lru_cache(maxsize=1024)
def _areas(formula: str) -> list[tuple[str, Reference | None]]:
    """Each area without its sheet, in other workbooks too, and the text that stands before it."""
    found: list[tuple[str, Reference | None]] = []
    text = ""
    for token in tokens(formula):
        if token.kind == "area":
            found.append((text + token.prefix, parse_area(token.body)))
            text = ""
        else:
            text += token.text
    return [*found, (text, None)]


def _corner_text(row: int | None, column: int | None, row_anchor: bool, column_anchor: bool) -> str:
    letters = "" if column is None else ("$" if column_anchor else "") + column_letters(column)
    digits = "" if row is None else ("$" if row_anchor else "") + str(row + 1)
    return letters + digits


def _sheet_names(prefix: str) -> list[str]:
    names = (plain or in_quotes.replace("''", "'") for in_quotes, plain in _SHEETS.findall(prefix))
    return [sheet for name in names for sheet in name.split(":")]


def _parts(token: Token, home: str) -> list[str | Reference | Name]:
    if token.prefix == THIS_WORKBOOK and token.kind == "word":
        return [THIS_WORKBOOK, Name(token.body)]
    is_elsewhere = "[" in token.prefix or token.prefix.upper() in ("!", "#REF!")
    if is_elsewhere:
        return [token.text]
    if token.kind == "area":
        sheets = _sheet_names(token.prefix) or [home]
        reference = parse_area(token.body, sheets[0])
        return [replace(reference, last_sheet=sheets[-1]) if len(sheets) > 1 else reference]
    if token.kind in ("word", "function") and not _is_excels(token):
        return [Name(token.text)]
    return [token.text]


def _is_excels(token: Token) -> bool:
    """Whether it is a word of Excel's own. A file marks newer functions and variables as _xlfn.IFS or _xlpm.x."""
    from openpyxl.utils import FORMULAE

    word = token.body.upper()
    if word.startswith("_XL") and not word.startswith("_XLNM."):
        return True
    return word in ("TRUE", "FALSE") or (token.kind == "function" and (word in FORMULAE or word in ("LET", "LAMBDA")))


@dataclass
class _Call:
    """An open bracket."""

    function: str
    argument: int = 0
    variables: dict[str, int] = field(default_factory=dict)  # each with the first argument in which it is known

    def knows(self, word: str) -> bool:
        return word in self.variables and self.variables[word] <= self.argument


def _variables(found: list[Token]) -> set[int]:
    """The positions of the variables of LET and LAMBDA, where they are declared and where they are used."""
    shown = [(position, token) for position, token in enumerate(found) if not token.body.isspace()]
    bodies = ["", *(token.body.upper() for _, token in shown), ""]
    positions, calls = set(), [_Call("")]
    for (position, token), before, body, after in zip(shown, bodies, bodies[1:], bodies[2:], strict=False):
        call = calls[-1]
        if body in ("(", "{"):
            calls.append(_Call(before.removeprefix("_XLFN.") if body == "(" else ""))
        elif body in (")", "}") and len(calls) > 1:
            calls.pop()
        elif body == ",":
            call.argument += 1
        elif token.kind in ("word", "function", "table") and not token.prefix:
            word = body.strip("[]")  # an optional parameter stands in brackets
            is_whole_argument = before in ("(", ",") and after == ","
            if is_whole_argument and call.function == "LAMBDA":
                call.variables[word] = call.argument + 1
            elif is_whole_argument and call.function == "LET" and call.argument % 2 == 0:
                call.variables[word] = call.argument + 2
            elif not any(outer.knows(word) for outer in calls):
                continue
            positions.add(position)
    return positions
