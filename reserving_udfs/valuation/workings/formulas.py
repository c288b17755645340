"""A user's formula, rewritten for the new workbook. It is text here, and is never evaluated."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from reserving_udfs.core.cells import Cell, is_number
from reserving_udfs.reports.carrying.references import Name, Reference, sheet_prefix, split_formula
from reserving_udfs.valuation.workings.lookups import BROKEN, Lookups
from reserving_udfs.valuation.workings.meanings import Meanings
from reserving_udfs.valuation.workings.placing import Placing
from reserving_udfs.valuation.workings.ranges import Followed, follow

_ROUNDING = 1e-12
_UNSEEN = re.compile(r"INDIRECT\(|OFFSET\(|\[", re.IGNORECASE)  # these read cells that a formula does not name


@dataclass
class Rewritten:
    """`lost` are the references that now give an error, and `grown` those that take in new origins or ages.

    It `reads_changes` if a cell of ours that it reads has another value, and `reads_own` if it reads the user's own.
    """

    text: str = ""
    lost: list[str] = field(default_factory=list)
    grown: list[str] = field(default_factory=list)
    reads_changes: bool = False
    reads_own: bool = False


class Rewriter:
    """`sheets` and `names` give the new names of the user's own. Those in `left_behind` are not carried."""

    def __init__(
        self,
        meanings: Meanings,
        placing: Placing,
        sheets: Mapping[str, str],
        names: Mapping[str, str],
        left_behind: Collection[str] = (),
    ):
        self._meanings, self._placing, self._snapshot = meanings, placing, meanings.stored.snapshot
        self._sheets = {old.casefold(): new for old, new in sheets.items()}
        self._names = {old.casefold(): new for old, new in names.items()}
        self._left_behind = {name.casefold() for name in left_behind}
        self._spellings = {name.casefold(): name for name in self._snapshot.sheets}
        self._our_names = {name.casefold(): name for name in meanings.stored.layout.names}
        self._users_formulas_in = cache(lambda part: list(self._find_users_formulas(part)))
        self._follow = cache(lambda reference: follow(reference, meanings, placing))
        self._has_changed = cache(self._differs)

    def rewrite(self, formula: str, old_sheet: str, new_sheet: str) -> Rewritten:
        found, lookups = Rewritten(), Lookups()
        found.reads_changes = bool(_UNSEEN.search(formula))
        for part in split_formula(formula, old_sheet):
            if isinstance(part, Name):
                found.text += self._name(part, new_sheet, found)
            elif isinstance(part, str):
                found.text += lookups.renumbered(part)
            elif (followed := self._reference(part, found)) is None:
                found.text += BROKEN
            else:
                lookups.see(part, followed)
                found.text += followed.reference.text(new_sheet)
        found.lost += lookups.lost
        return found

    def leads_to_lost(self, formula: str, sheet: str) -> bool:
        """Whether it refers to a cell that has gone, by itself or through the user's other formulas and names."""
        seen = {(formula, sheet)}
        waiting = [(formula, sheet)]
        while waiting:
            text, home = waiting.pop()
            if self.rewrite(text, home, home).lost:
                return True
            read = {found for part in split_formula(text, home) for found in self._users_formulas_in(part)}
            waiting += read - seen
            seen |= read
        return False

    def _find_users_formulas(self, part: Reference | Name | str) -> Iterator[tuple[str, str]]:
        """Each with its old sheet."""
        if isinstance(part, Name):
            wanted = part.bare.casefold()
            if wanted in self._our_names:
                return
            for name, text in self._snapshot.defined.items():
                if name.rpartition("!")[2].casefold() == wanted:
                    yield text, ""
        elif isinstance(part, Reference) and (sheet := self._spellings.get(part.sheet.casefold())):
            formulas, (rows, columns) = self._snapshot.formulas[sheet], part.lines
            is_ours = self._meanings.is_ours(sheet)
            for place in [place for own, place in self._placing.cells if own == sheet] if is_ours else formulas:
                if place in formulas and place[0] in rows and place[1] in columns:
                    yield formulas[place].removeprefix("="), sheet

    def _reference(self, reference: Reference, found: Rewritten) -> Followed | None:
        reference = replace(reference, sheet=self._spellings.get(reference.sheet.casefold(), reference.sheet))
        if reference.last_sheet is not None or not self._meanings.is_ours(reference.sheet):
            followed = self._on_users_sheets(reference)
            found.reads_own = True
        else:
            followed = self._follow(reference)
            found.reads_own |= any(sheet == reference.sheet for sheet, _ in self._placing.cells)
            found.reads_changes |= followed is None or followed.has_grown or self._has_changed(reference)
        if followed is None:
            found.lost.append(reference.text(None))
        elif followed.has_grown:
            found.grown.append(reference.text(None))
        return followed

    def _on_users_sheets(self, reference: Reference) -> Followed | None:
        """A reference through a run of sheets cannot pass through ours, whose order and layout have changed."""
        order, last = list(self._spellings), (reference.last_sheet or reference.sheet).casefold()
        ends = sorted(order.index(sheet) for sheet in (reference.sheet.casefold(), last) if sheet in order)
        run = order[ends[0] : ends[-1] + 1] if ends else []
        if not all(sheet in self._sheets for sheet in run):
            return None
        sheet = self._sheets.get(reference.sheet.casefold(), reference.sheet)
        return Followed(
            replace(reference, sheet=sheet, last_sheet=reference.last_sheet and self._sheets.get(last)), ({}, {})
        )

    def _name(self, name: Name, home: str, found: Rewritten) -> str:
        """One of our names that has gone is followed as the range that it stood for."""
        key = name.bare.casefold()
        if name.sheet is not None:
            found.reads_own = True
            page = self._meanings.page_for(name.sheet) if self._meanings.is_ours(name.sheet) else None
            return sheet_prefix(page.name if page else self._sheets.get(name.sheet.casefold(), name.sheet)) + name.bare
        if key in self._left_behind:
            found.lost.append(name.text)
            return BROKEN
        if key not in self._our_names:
            found.reads_own = True
            return self._names.get(key, name.text)
        ours = self._our_names[key]
        area, stands = self._snapshot.names.get(ours), ours in self._meanings.book.document.names
        if stands:
            found.reads_changes |= area is None or self._has_changed(area.reference)
            return name.text
        followed = self._follow(area.reference) if area else None
        found.reads_changes = True
        if followed is None:
            found.lost.append(name.text)
        return followed.reference.text(home) if followed else BROKEN

    def _differs(self, reference: Reference) -> bool:
        """Whether any of our cells in it has another value in the new workbook, or it has more cells."""
        followed = self._follow(reference)
        if followed is None or followed.has_grown:
            return True
        old_cells = self._snapshot.sheets[reference.sheet]
        rows, columns = reference.lines
        size = self._meanings.stored.number("total_ultimate")
        for pairing in self._meanings.pairings(reference.sheet):
            for row in filter(rows.__contains__, pairing.old.rows):
                for column in filter(columns.__contains__, pairing.old.columns):
                    if pairing.new is None or (new := pairing.exactly((row, column))) is None:
                        return True
                    value = pairing.new.block.value[new[1][0] - pairing.new.top, new[1][1] - pairing.new.left]
                    scale = size if "amount" in pairing.new.block.look else 1
                    if not is_same_cell(old_cells.get((row, column)), value, scale):
                        return True
        return False


def is_same_cell(saved: Cell, value: Cell, scale: float = 0) -> bool:
    """Whether a cell as it was saved holds a block's value, in which NaN is a blank.

    A difference, such as a reserve of nearly 0, has the rounding of the figures that it came from, of size `scale`.
    """
    if saved in (None, ""):
        return value == "" or value != value
    if is_number(saved) and is_number(value):
        return abs(saved - value) <= _ROUNDING * max(abs(saved), abs(value), abs(scale))
    return saved == value
