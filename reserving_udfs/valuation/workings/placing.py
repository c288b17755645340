"""Where the cells that a user typed beside our tables go, so that each stays with its row and covers nothing."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import count, product

from reserving_udfs.core.progress import track
from reserving_udfs.reports.formulas.pages import Page
from reserving_udfs.valuation.sheets.book import HEAD_ROWS, Book
from reserving_udfs.valuation.snapshot import Place, cell_name
from reserving_udfs.valuation.store.layout import GONE
from reserving_udfs.valuation.workings.meanings import Location, Meanings, Pairing

_ROWS = 1_048_576


class Room:
    """Which cells of the new workbook are free. All the old workbooks of a merge share one."""

    def __init__(self, book: Book):
        self._book = book
        self._taken: dict[Location, object] = {}

    def is_ours(self, page: Page, place: Place) -> bool:
        """A list may grow down to the foot of its sheet."""
        row, column = place
        if row in page.hidden_rows or column in page.hidden_columns:
            return True
        for placed in page.placed:
            top, left, bottom, right = placed.corners
            last_row = _ROWS if placed.block in self._book.lists else bottom
            if top <= row <= last_row and left <= column < right + placed.span:
                return True
        return any(top <= row <= bottom and left <= column <= right for _, (top, left, bottom, right) in page.charts)

    def takes(self, page: Page, place: Place, content: object) -> bool:
        """Whether it is free, or has the same from another copy of the workbook."""
        return self._taken.get((page.name, place), content) == content and not self.is_ours(page, place)

    def take(self, page: Page, place: Place, content: object) -> None:
        self._taken[page.name, place] = content


class Placing:
    """`cells` has where each of the user's cells on our sheets goes. `sentences` tell of any that had to move."""

    def __init__(self, meanings: Meanings, room: Room, sheets: Sequence[str]):
        self._meanings, self._room, self._snapshot = meanings, room, meanings.stored.snapshot
        self._matched_rows: dict[str, dict[int, int]] = {}
        self.cells: dict[Location, Location] = {}
        self.changed: list[Location] = []  # cells of ours that the user has changed
        self.sentences: list[str] = []
        for sheet in track(sheets, len(sheets), "Looking for your work"):
            added, changed = meanings.stored.layout.users_cells(sheet)
            self.changed += [(sheet, place) for place in changed]
            for group in _groups(added):
                self._place(sheet, group)

    def near(self, sheet: str, place: Place) -> Location | None:
        """The place for a comment or a picture: its own cell, or else one close to where that was."""
        if (sheet, place) in self.cells:
            return self.cells[sheet, place]
        if not self._meanings.is_ours(sheet):
            return None
        if (pairing := self._meanings.pairing_at(sheet, place)) is not None:
            if pairing.new is None or (place[0] not in pairing.rows and len(pairing.old.rows) > 1):
                return None  # its origin or its segment has gone, and it is not about another
            return pairing.new.page.name, (pairing.nearest(0, place[0]), pairing.nearest(1, place[1]))
        if (page := self._meanings.page_for(sheet)) is None:
            return None
        return page.name, (self._row(sheet, place[0]), self._column(sheet, place))

    def blank(self, sheet: str, place: Place) -> Location | None:
        """For a cell that held nothing: its place now, if that is still free."""
        page, found = self._meanings.page_for(sheet), self.near(sheet, place)
        return found if page and found and self._room.takes(page, found[1], None) else None

    def _on_own_page(self, sheet: str) -> list[Pairing]:
        page = self._meanings.page_for(sheet)
        return [own for own in self._meanings.pairings(sheet) if own.new is not None and own.new.page is page]

    def _row(self, sheet: str, row: int) -> int:
        """One with none of our cells keeps its distance from the next that has some, or else from the last."""
        if sheet not in self._matched_rows:
            matched = {k: k for k in range(HEAD_ROWS - 1)}
            for pairing in reversed(self._on_own_page(sheet)):
                matched |= pairing.rows
            self._matched_rows[sheet] = dict(sorted(matched.items()))
        matched = self._matched_rows[sheet]
        rows = list(matched)
        anchor = rows[min(bisect_left(rows, row), len(rows) - 1)]
        return max(matched[anchor] + row - anchor, 0)

    def _column(self, sheet: str, place: Place) -> int:
        """Beside a table it keeps its distance from the table's edge, and under a column it stays under that."""
        row, column = place
        pairings = self._on_own_page(sheet)
        to_the_left = [own for own in pairings if row in own.old.rows and GONE < max(own.old.columns) < column]
        tables = [own for own in pairings if own.old.name and own.old.rows[0] >= HEAD_ROWS]
        above = [own for own in tables if column in own.old.columns and own.old.rows[0] <= row]
        if above and not to_the_left:
            return max(above, key=lambda own: own.old.rows[0]).nearest(1, column)
        edges = [(max(own.old.columns), own.new.corners[3]) for own in tables if own.new]
        old_edge, new_edge = max((edge for edge in edges if edge[0] < column), default=(0, 0))
        return column + new_edge - old_edge

    def _place(self, sheet: str, group: list[Place]) -> None:
        """Cells that touch stay together, and move to the right as far as they must."""
        page = self._meanings.page_for(sheet)
        if is_homeless := page is None:
            page = self._meanings.book.document.pages[0]
        assert page is not None
        rows = _rising({row: row if is_homeless else self._row(sheet, row) for row, _ in group})
        columns = _rising(
            {place[1]: place[1] if is_homeless else self._column(sheet, place) for place in reversed(group)}
        )
        if is_homeless:
            rows = {row: page.row + 1 + row - group[0][0] for row in rows}
        elif hidden := set(rows.values()) & set(page.hidden_rows):
            rows = {old: new + (new >= min(hidden)) for old, new in rows.items()}
        values, formulas = self._snapshot.sheets[sheet], self._snapshot.formulas[sheet]
        contents = {place: formulas.get(place, values.get(place)) for place in group}
        for shift in count():
            targets = {(row, column): (rows[row], columns[column] + shift) for row, column in group}
            if all(self._room.takes(page, target, contents[place]) for place, target in targets.items()):
                break
        for place, target in targets.items():
            self._room.take(page, target, contents[place])
            self.cells[sheet, place] = page.name, target
        if shift or is_homeless:
            why = "that sheet has gone" if is_homeless else "our cells now stand there"
            now = cell_name(page.name, targets[group[0]])
            self.sentences.append(f"What you typed from {cell_name(sheet, group[0])} on now starts at {now}, as {why}.")


def _rising(lines: dict[int, int]) -> dict[int, int]:
    """A map from old rows or columns to new ones, changed so that no two share a line and none is out of order."""
    found: dict[int, int] = {}
    last = -1
    for old in sorted(lines):
        last = found[old] = max(lines[old], last + 1)
    return found


def _groups(places: Sequence[Place]) -> Iterator[list[Place]]:
    """Those that touch, at a side or a corner, each from its top left."""
    left = set(places)
    for first in places:
        if first not in left:
            continue
        left.remove(first)
        group = [first]
        for row, column in group:
            touching = left.intersection(product(range(row - 1, row + 2), range(column - 1, column + 2)))
            left -= touching
            group += touching
        yield sorted(group)
