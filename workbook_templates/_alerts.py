"""What a template says when something is wrong, in ordinary formulas on a hidden sheet and a banner on each other.

It tells of data beyond an input's room, of a table's refusal and the sheet to mend, and of the example's assumptions
left beside the user's data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from reserving_udfs.core.cells import Cell, Cells
from reserving_udfs.reports.layout import quoted_text
from reserving_udfs.reports.sheets import ERROR, Block, Figure, Sheet, Text, reference

CHECKS = "Checks"
BEYOND = reference(0, 1, sheet=CHECKS)  # blank while all the data fit

_FAR_ROWS, _FAR_COLUMNS = 5000, 500  # how far stray data are looked for, where no other block stops the search
_MOST_SPELT_OUT = 50  # numbers that a formula compares one by one. Of more, it compares the sum.
_ABOUT_OPTIONS = ("option", "exclusion", "formula")
_NO_MESSAGE = "A table cannot be calculated. For #NAME?, press Repair formulas. Otherwise look for an error value on "
_MOST_NESTED = 60


@dataclass(frozen=True, eq=False)
class Place:
    """A block, and where a user finds it."""

    sheet: Sheet
    heading: str
    block: Block

    @property
    def name(self) -> str:
        own = self.heading == self.sheet.name
        return f"the sheet {self.sheet.name}" if own else f"{self.heading} on the sheet {self.sheet.name}"

    @property
    def entries(self) -> tuple[int, int, int, int]:
        """The row, column, height and width of what the user types: of options, only their values."""
        block = self.block
        if block.room:
            return block.row, block.column, *block.room
        return block.row + 1, block.column + 1, block.size[0] - 1, 1

    @property
    def cells(self) -> Cells:
        table = self.block.table
        if not self.block.room:  # a block of options
            return [row[1:2] for row in table.body()]
        return table.cells() if self.block.titled else table.cells()[1:]

    def unchanged(self) -> str:
        """A formula's test that the cells are as they are now."""
        cells = self.cells
        area = reference(*self.entries[:2], len(cells), len(cells[0]), self.sheet.name)
        numbers = [cell for row in cells for cell in row if isinstance(cell, int | float)]
        if len(numbers) > _MOST_SPELT_OUT:
            return f"IFERROR(ABS(SUM({area})-{sum(numbers)!r})<0.001,FALSE)"
        constants = ";".join(",".join(map(_constant, row)) for row in cells)
        return f'IFERROR(SUMPRODUCT(--({area}&""<>{{{constants}}}&""))=0,FALSE)'


@dataclass(frozen=True)
class Call:
    """A live table, with its inputs by argument. The first is its data, and "options" its block of options."""

    table: Place
    inputs: Mapping[str, Place]


def checks(
    banners: Sequence[tuple[Sheet, int]], calls: Sequence[Call], examples: Sequence[tuple[Place, Place]]
) -> Sheet:
    """The hidden sheet. Each of `banners` gains its banner at that row. `examples` are assumptions with their data."""
    sheet = Sheet(CHECKS, [Text(0, 0, "Data beyond the room")], hidden=True)

    def add(name: str, formula: str) -> str:
        row = len(sheet.texts)
        sheet.texts.append(Text(row, 0, name))
        sheet.figures.append(Figure(row, 1, "=" + formula))
        return reference(row, 1, sheet=CHECKS)

    inputs = dict.fromkeys(place for call in calls for place in call.inputs.values() if place.block.room)
    beyond = [add(f"Room for {place.name}", _beyond(place)) for place in inputs]
    sheet.figures.append(Figure(0, 1, "=" + _first(beyond)))
    refusals = [add(f"Refusal of {call.table.name}", _refusal(call)) for call in calls]
    stale = [
        add(f"Example in {own.name}", f'IF(AND({own.unchanged()},NOT({data.unchanged()})),"; {own.name}","")')
        for own, data in examples
    ]
    for page, row in banners:
        # The tables on this sheet come first, and then those elsewhere that read an input on it.
        here = [k for k, call in enumerate(calls) if call.table.sheet is page]
        reading = [k for k, call in enumerate(calls) if any(place.sheet is page for place in call.inputs.values())]
        faults = here + [k for k in reading if k not in here]
        fault = add(f"Fault for {page.name}", _first([BEYOND, *(refusals[k] for k in faults)]))
        used = {place for k in faults for place in calls[k].inputs.values()} if faults else {own for own, _ in examples}
        left = "&".join(cell for cell, (own, _) in zip(stale, examples, strict=True) if own in used) or '""'
        reminder = f'IF({left}="","","Still the example\'s, though the data are not: "&MID({left},3,999)&".")'
        text = f'=IF({fault}="","","{ERROR}: "&{fault}&" ")&{add(f"Reminder for {page.name}", reminder)}'
        page.figures.append(Figure(row, 0, text, is_banner=True))
    return sheet


def _beyond(place: Place) -> str:
    """Whatever stands below or to the right of an input, up to the next block, is data that did not fit."""
    top, left, height, width = place.entries
    others = [block for block in place.sheet.blocks if block is not place.block]
    bottom = min((block.row - 1 for block in others if block.row >= top + height), default=_FAR_ROWS)
    beside = [block.column for block in others if block.column > left and block.row < bottom]
    right, name = min(beside, default=left + _FAR_COLUMNS), place.sheet.name
    below = reference(top + height, left, bottom - top - height, right - left, name)
    after = reference(top, left + width, height, right - left - width, name)
    room = reference(top, left, height, width).replace("$", "")
    message = f"There are data outside {room}, the shaded room for {place.name}. Clear them, or use fewer periods."
    return f'IF(COUNTA({below},{after})=0,"",{quoted_text(message)})'


def _refusal(call: Call) -> str:
    """A refusal spills an error with its message beside it. The message names any input but the first."""
    block, name = call.table.block, call.table.sheet.name
    corner, message = (reference(block.row, block.column + j, sheet=name) for j in (0, 1))
    (_, data), *others = call.inputs.items()
    suspects = [data, *(place for argument, place in others if argument == "options")]
    where = quoted_text(", then ".join(place.name for place in suspects))
    for argument, place in sorted(others, key=lambda item: item[0] != "options"):
        words = _ABOUT_OPTIONS if argument == "options" else (f"In {argument}:", f"the {argument}", f"'{argument}'")
        found = ",".join(f'ISNUMBER(SEARCH("{word}",{message}))' for word in words)
        where = f"IF(OR({found}),{quoted_text(place.name)},{where})"
    sheets = " or ".join(dict.fromkeys(place.sheet.name for place in call.inputs.values()))
    told = f'IF(IFERROR({message}&"","")="",{quoted_text(_NO_MESSAGE + sheets + ".")},{message}&" See "&{where}&".")'
    return f'IF(ISERROR({corner}),{told},"")'


def _first(cells: Sequence[str]) -> str:
    """The first that is not blank. A long list is halved, as Excel nests at most 64 functions."""
    if len(cells) > _MOST_NESTED:
        early, late = cells[: len(cells) // 2], cells[len(cells) // 2 :]
        return f'IF({"&".join(early)}<>"",{_first(early)},{_first(late)})'
    return cells[0] if len(cells) == 1 else f'IF({cells[0]}<>"",{cells[0]},{_first(cells[1:])})'


def _constant(cell: Cell) -> str:
    return repr(cell) if isinstance(cell, int | float) else quoted_text(str(cell or "")) or '""'
