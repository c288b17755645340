"""What a user has assumed in a formula: the numbers in it, and all that is typed in the cells of theirs that it reads.

While those stay the same, a formula's new value comes from the data. Once they change, it is a new judgement.
"""

import re
import zlib
from collections.abc import Iterator
from functools import cache

from reserving_udfs.reports.carrying.references import Name, Reference, split_formula
from reserving_udfs.reports.carrying.tokens import tokens
from reserving_udfs.valuation.snapshot import Place, Snapshot
from reserving_udfs.valuation.store.layout import Layout
from reserving_udfs.valuation.store.marks import constant_mark, formula_mark

_LOOKUP = re.compile(r"\b(VLOOKUP|HLOOKUP|INDEX)\(", re.IGNORECASE)
_TRUTH = re.compile(r"\b(TRUE|FALSE)\(\)")  # Calc saves these with brackets, and Excel without
_WHOLE_ARGUMENT = re.compile(r"(?<=,)\s*\d+\s*(?=[,)])")


class Assumptions:
    def __init__(self, snapshot: Snapshot, layout: Layout):
        self._snapshot, self._layout = snapshot, layout
        self._spellings = {sheet.casefold(): sheet for sheet in snapshot.sheets}
        self._users_places = cache(self._find_users_places)
        self._users_names = cache(self._find_users_names)

    def mark(self, formula: str, sheet: str) -> str:
        """It stays the same when cells move or sheets are renamed. It is empty if the formula's text is not known."""
        if not formula:
            return ""
        seen: set[tuple[str, Place]] = set()
        marks, waiting = set[str](), [(formula, sheet)]
        constants = []
        while waiting:
            text, home = waiting.pop()
            marks.add(" ".join([formula_mark(_TRUTH.sub("", text)), *_numbers_in(text)]))
            for own, place in set(self._users_cells_in(text, home)) - seen:
                seen.add((own, place))
                if (inner := self._snapshot.formulas[own].get(place)) is not None:
                    waiting.append((inner.removeprefix("="), own))
                elif place not in self._snapshot.array_formulas.get(own, ()):
                    constants.append(constant_mark(self._snapshot.sheets[own][place]))
        return f"{zlib.crc32(ascii((sorted(marks), sorted(constants))).encode()):x}"

    def _users_cells_in(self, formula: str, home: str) -> Iterator[tuple[str, Place]]:
        for part in split_formula(formula, home):
            reference = self._users_names().get(part.text.casefold()) if isinstance(part, Name) else part
            if isinstance(reference, Reference) and (sheet := self._spellings.get(reference.sheet.casefold())):
                rows, columns = reference.lines
                places = self._users_places(sheet)
                yield from ((sheet, place) for place in places if place[0] in rows and place[1] in columns)

    def _find_users_places(self, sheet: str) -> list[Place]:
        if sheet in self._layout.sheets:
            return self._layout.users_cells(sheet)[0]
        return list(self._snapshot.sheets[sheet].keys() | self._snapshot.formulas[sheet].keys())

    def _find_users_names(self) -> dict[str, Reference]:
        ours = set(self._layout.names)
        return {name.casefold(): area.reference for name, area in self._snapshot.names.items() if name not in ours}


def _numbers_in(formula: str) -> list[str]:
    """Without those by which a lookup may count, since a roll adjusts them."""
    if _LOOKUP.search(formula):
        formula = _WHOLE_ARGUMENT.sub("", formula)
    return [constant_mark(float(token.body)) for token in tokens(formula) if token.kind == "number"]
