"""Following a reference to one of our old sheets, cell by cell, into the new workbook."""

from dataclasses import dataclass, replace
from itertools import pairwise

from reserving_udfs.reports.carrying.references import Reference
from reserving_udfs.valuation.store.layout import GONE
from reserving_udfs.valuation.workings.meanings import Meanings, Pairing
from reserving_udfs.valuation.workings.placing import Placing

_LAST = 1_048_576  # no row or column lies beyond


@dataclass(frozen=True)
class Followed:
    """`leads` say where the old reference's rows, and its columns, now stand: both counted from its start, from 0."""

    reference: Reference
    leads: tuple[dict[int, int], dict[int, int]]
    has_grown: bool = False  # whether it covered all of a table's origins or ages, and now covers more


class _Lost(Exception):
    """Some of the cells have gone, or they no longer stand together."""


def follow(reference: Reference, meanings: Meanings, placing: Placing) -> Followed | None:
    """None if it cannot be followed, for it must never point at other cells."""
    try:
        return _Follower(reference, meanings, placing).followed()
    except _Lost:
        return None


class _Follower:
    def __init__(self, reference: Reference, meanings: Meanings, placing: Placing):
        self._reference, self._meanings, self._placing = reference, meanings, placing
        ends = (reference.top, reference.bottom), (reference.left, reference.right)
        self._is_endless = [first is None for first, _ in ends]
        self._spans = [range(first or 0, _LAST if last is None else last + 1) for first, last in ends]
        self._sheets: set[str] = set()
        self._leads: tuple[dict[int, int], dict[int, int]] = {}, {}
        self._covered: tuple[set[int], set[int]] = set(), set()  # the new rows and columns that it must take in

    def followed(self) -> Followed:
        sheet, (rows, columns) = self._reference.sheet, self._spans
        inside = [own for own in self._meanings.pairings(sheet) if all(self._inside(own, axis) for axis in (0, 1))]
        # A heading or a footnote that has changed does not spoil a range of figures.
        figures = [own for own in inside if own.old.name and own.old.role != "constant"]
        for pairing in figures or inside:
            self._add_block(pairing)
        for pairing in inside:
            if figures and pairing.old.name and pairing not in figures and pairing.new is not None:
                self._add_block(pairing)
        for (old_sheet, place), (new_sheet, target) in self._placing.cells.items():
            if old_sheet == sheet and place[0] in rows and place[1] in columns:
                self._add_cell(new_sheet, place, target)
        if not self._sheets:
            corner = rows[0], columns[0]
            if (found := self._placing.blank(sheet, corner)) is None:
                raise _Lost
            self._add_cell(found[0], corner, found[1])
        if len(self._sheets) > 1:
            raise _Lost
        (top, bottom), (left, right) = ends = [self._ends(axis) for axis in (0, 1)]
        leads = [
            {old - span[0]: new - (first or 0) for old, new in own.items()}
            for own, span, (first, _) in zip(self._leads, self._spans, ends, strict=True)
        ]
        moved = replace(self._reference, sheet=self._sheets.pop(), top=top, left=left, bottom=bottom, right=right)
        has_grown = any(
            first is not None and last is not None and last - first >= len(span)
            for (first, last), span in zip(ends, self._spans, strict=True)
        )
        return Followed(moved, (leads[0], leads[1]), has_grown)

    def _inside(self, pairing: Pairing, axis: int) -> list[int]:
        return [line for line in pairing.lines(axis)[0] if line != GONE and line in self._spans[axis]]

    def _add_block(self, pairing: Pairing) -> None:
        """A range over all of a table's origins, or all its ages, means all of them, whichever they now are."""
        if pairing.new is None:
            raise _Lost
        self._sheets.add(pairing.new.page.name)
        for axis in (0, 1):
            inside, (lines, leads) = self._inside(pairing, axis), pairing.lines(axis)
            if len(inside) == len(lines) > 1:
                self._covered[axis].update((pairing.new.corners[axis], pairing.new.corners[axis + 2]))
            elif not all(line in leads for line in inside):
                raise _Lost
            for line in filter(leads.__contains__, inside):
                self._lead(axis, line, leads[line])

    def _add_cell(self, sheet: str, old: tuple[int, int], new: tuple[int, int]) -> None:
        self._sheets.add(sheet)
        for axis in (0, 1):
            self._lead(axis, old[axis], new[axis])

    def _lead(self, axis: int, old: int, new: int) -> None:
        if self._leads[axis].setdefault(old, new) != new and not self._is_endless[axis]:
            raise _Lost
        self._covered[axis].add(new)

    def _ends(self, axis: int) -> tuple[int | None, int | None]:
        """The first and the last new row or column. Blank ones at the range's edges are kept."""
        if self._is_endless[axis]:
            return None, None
        span, leads = self._spans[axis], sorted(self._leads[axis].items())
        if any(earlier[1] >= later[1] for earlier, later in pairwise(leads)):
            raise _Lost
        ours = [
            line
            for own in self._meanings.pairings(self._reference.sheet)
            if self._inside(own, 1 - axis)
            for line in self._inside(own, axis)
            if own.old.name
        ]
        known = [*ours, *self._leads[axis]]
        before, after = min(known) - span[0], span[-1] - max(known)
        return max(min(self._covered[axis]) - before, 0), min(max(self._covered[axis]) + after, _LAST - 1)
