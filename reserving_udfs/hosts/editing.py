"""Reading an open workbook, and changing its cells: all of them, checked by reading them back, or none."""

import datetime as dt
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from typing import Any

import numpy as np

from reserving_udfs.core.cells import Cell, CellError, is_number, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.hosts.host import Host
from reserving_udfs.valuation.snapshot import Area, BySheet, Edit, Place, Snapshot, cell_name

_SAME_NUMBER = {"rel_tol": 1e-14, "abs_tol": 1e-300}  # Excel promises 15 digits, and stores the tiniest numbers as 0


def live_snapshot(host: Host) -> Snapshot:
    """A sheet is read when it is first needed, so that Exclude ratio is quick in a large workbook."""
    sheets = host.sheet_names()
    names = {name: area for name, area in host.names().items() if area.sheet in sheets}
    formulas = BySheet(sheets, host.formulas)

    def values(sheet: str) -> dict[Place, Cell]:
        """A host cannot tell a formula's empty text from a blank, and a snapshot must."""
        empty_texts: dict[Place, Cell] = dict.fromkeys(formulas[sheet], "")
        return empty_texts | host.values(sheet)

    return Snapshot(names, BySheet(sheets, values), formulas)


def apply_edits(host: Host, snapshot: Snapshot, edits: Sequence[Edit]) -> None:
    """Make the edits, in their order, in the workbook that `snapshot` was taken of. If one fails, all are undone."""
    edits = [Edit(edit.area, [list(map(_constant, row)) for row in edit.cells], edit.name) for edit in edits]
    reversals = [_reversal(snapshot, edit.area) for edit in edits]
    _check_ahead(host, reversals)
    begun: list[Edit] = []
    with host.writing():
        try:
            for _, group in groupby(edits, lambda edit: edit.area.sheet):
                on_one_sheet = list(group)
                for edit in on_one_sheet:
                    begun.append(edit)
                    if edit.name:
                        _resize(host, edit.name, snapshot.names[edit.name], edit.area)
                    _write(host, edit)
                _read_back(host, on_one_sheet)
        except BaseException as error:  # Ctrl-C too
            old_names = {edit.name: snapshot.names[edit.name] for edit in begun if edit.name}
            if left := _undo(host, reversals[: len(begun)], old_names):
                raise ReservingError(
                    f"{error} Then {left} could not be put back. Do not rely on this workbook: go back to a saved copy."
                ) from error
            if isinstance(error, ReservingError):
                raise ReservingError(f"{error} Nothing was changed.") from error
            raise


@dataclass(frozen=True)
class _Difference:
    sheet: str
    place: Place
    wanted: Cell
    found: Cell

    @property
    def cell(self) -> str:
        return cell_name(self.sheet, self.place)

    @property
    def mending(self) -> Edit:
        return Edit(Area(self.sheet, *self.place), [[self.wanted]])


def _differences(host: Host, edits: Sequence[Edit]) -> list[_Difference]:
    """The cells that do not now hold what these edits would put there."""
    wanted: dict[tuple[str, Place], Cell] = {}
    for edit in edits:
        cells = [cell for row in edit.cells for cell in row]
        wanted |= {(edit.area.sheet, place): cell for place, cell in zip(edit.area.places, cells, strict=True)}
    values = cache(host.values)
    compared = (_Difference(sheet, place, cell, values(sheet).get(place)) for (sheet, place), cell in wanted.items())
    return [item for item in compared if not _is_same(item.wanted, _constant(item.found))]


def _is_same(first: Cell, second: Cell) -> bool:
    if is_number(first) and is_number(second):
        return math.isclose(first, second, **_SAME_NUMBER)
    if isinstance(first, str) and isinstance(second, str):
        return first.splitlines() == second.splitlines()  # each system has its own end of a line
    return first == second


def _reversal(snapshot: Snapshot, area: Area) -> Edit:
    """The edit that puts back what the area holds in the snapshot."""
    cells = [_constant(snapshot.sheets[area.sheet].get(place)) for place in area.places]
    return Edit(area, [cells[start : start + area.columns] for start in range(0, len(cells), area.columns)])


def _check_ahead(host: Host, reversals: Sequence[Edit]) -> None:
    """Refuse if a cell to be edited is locked, holds a formula, or has changed since the snapshot.

    Only constants can be put back after a failure, and on a Mac the user can type while Python works.
    """
    formulas = cache(host.formulas)
    for area in (reversal.area for reversal in reversals):
        host.check_writable(area)
        if taken := [place for place in area.places if place in formulas(area.sheet)]:
            raise ReservingError(f"Cell {cell_name(area.sheet, taken[0])} holds a formula of yours. Move or clear it.")
    if changed := _differences(host, reversals):
        raise ReservingError(f"Cell {changed[0].cell} was changed while the button worked. Press it again.")


def _resize(host: Host, name: str, old: Area, new: Area) -> None:
    if new.rows > old.rows:
        host.repeat_first_row(new, old.rows)  # for its formats
    host.point(name, new)


def _write(host: Host, edit: Edit) -> None:
    try:
        host.write(edit.area, edit.cells)
    except ReservingError as error:
        where = cell_name(edit.area.sheet, (edit.area.top, edit.area.left))
        raise ReservingError(f"The cells at {where} cannot be written. {error}") from error


def _read_back(host: Host, edits: Sequence[Edit]) -> None:
    """Check that the edits arrived. A cell that did not is written again by itself, and is refused if that fails too.

    Under a filter, Excel puts a block's rows in the wrong places, but writes a single cell correctly.
    """
    differences = _differences(host, edits)
    for difference in differences:
        _write(host, difference.mending)
    if differences and (remaining := _differences(host, edits)):
        found, wanted = (quoted(label_text(cell)) for cell in (remaining[0].found, remaining[0].wanted))
        raise ReservingError(
            f"Cell {remaining[0].cell} holds {found} and not {wanted}, which was written there. "
            "Unmerge it, if it is merged, and give it the format General."
        )


def _undo(host: Host, reversals: Sequence[Edit], names: Mapping[str, Area]) -> str | None:
    """Put back all that can be. Returns the first thing that cannot, in words, or None."""
    try:
        for reversal in reversals:
            with suppress(ReservingError):  # the host may refuse again
                _write(host, reversal)
        for difference in _differences(host, reversals):
            with suppress(ReservingError):
                _write(host, difference.mending)
        for name, area in names.items():
            host.point(name, area)
        remaining = _differences(host, reversals)
    except Exception:  # the host has stopped answering, or a name is stuck
        return "what had been written"
    return f"cell {remaining[0].cell}" if remaining else None


def _constant(cell: Any) -> Cell:
    """As it is written: a date as its serial number, an error as its text, and every number as a float."""
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, dt.date):
        from openpyxl.utils.datetime import to_excel

        return float(to_excel(cell))
    if isinstance(cell, CellError):
        return cell.text
    if is_number(cell):
        return None if math.isnan(cell) else float(cell)  # Excel for Mac ignores a large integer
    return None if cell == "" else cell
