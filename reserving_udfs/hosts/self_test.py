"""A small close in a scratch workbook, which compares every cell that the spreadsheet calculates with Python's.

It uses only bundled data, so its result holds nothing of the user's.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path

from reserving_udfs.core.cells import Cell, Cells, is_number, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.hosts.editing import apply_edits, live_snapshot
from reserving_udfs.hosts.host import Host
from reserving_udfs.hosts.worksheet import explain
from reserving_udfs.samples import sample_cells
from reserving_udfs.valuation import actions
from reserving_udfs.valuation.in_place.excluding import Exclusion
from reserving_udfs.valuation.in_place.updating import update_edits
from reserving_udfs.valuation.snapshot import Area, Edit, cell_name, open_snapshot
from reserving_udfs.valuation.store.stored import Stored

# Opens a file of ours, calculates it afresh, and closes it at the end of the block.
Opener = Callable[[Path], AbstractContextManager[Host]]
STEPS = ("Build", "Edit", "Update", "Refresh", "Roll")
PASSED, FAILED, NOT_RUN = "Pass", "FAIL", "Not run"
_TYPED: dict[str, Cell] = {
    "Motor_paid_tail": 1.05,
    "Motor_paid_reason": "=Text, with Ünïcode",
    "Liability_margin": 250.0,
    "book_rate": 0.03,
}
_RELATIVE_TOLERANCE = 1e-9
_SHEET_TOLERANCE = 1e-13  # of the largest figure on the sheet


@dataclass(frozen=True)
class Outcome:
    step: str
    result: str
    detail: str = ""


def valuation_self_test(opened: Opener, folder: Path) -> list[Outcome]:
    """An outcome for each of the STEPS. After one that cannot finish, the rest are not run."""
    outcomes: list[Outcome] = []
    try:
        for step, (faults, detail) in zip(STEPS, _run_close(opened, folder), strict=True):
            outcomes.append(
                Outcome(step, FAILED, f"{detail} {some(faults, 5)}") if faults else Outcome(step, PASSED, detail)
            )
    except Exception as error:  # whatever it is, it is what the test is to report
        outcomes.append(
            Outcome(STEPS[min(len(outcomes), len(STEPS) - 1)], FAILED, explain(error).replace(str(folder), ""))
        )
    return outcomes + [Outcome(step, NOT_RUN) for step in STEPS[len(outcomes) :]]


def _run_close(opened: Opener, folder: Path) -> Iterator[tuple[list[str], str]]:
    """For each step, what was wrong, and a sentence on what was compared."""
    built, updated, refreshed, rolled = (folder / f"Reserving self-test {k}.xlsx" for k in range(1, 5))
    actions.new_valuation(_data(), built, valuation="2024-12-31", draws=1000)
    with opened(built) as host:
        yield _compared(host, built)
        _edit(host)
        yield (
            [] if _number(host, "out_of_date") > 0 else ["The workbook does not say that it is out of date."],
            "A ratio was excluded, and inputs were typed.",
        )
        snapshot = live_snapshot(host)
        if (edits := update_edits(Stored.of(snapshot))) is None:
            raise ReservingError("Update does not know the layout of the workbook.")
        apply_edits(host, snapshot, edits)
        stored = _saved(host)
        actions.update_valuation(stored, updated)
        yield _compared(host, updated)
    actions.refresh_valuation(stored, _data(late=100), refreshed)
    with opened(refreshed) as host:
        yield _compared(host, refreshed)
        stored = _saved(host)
    actions.roll_valuation(stored, _data(late=100), rolled)
    with opened(rolled) as host:
        yield _compared(host, rolled)


def _data(late: float = 0) -> Cells:
    """Two segments of the bundled book, with a late payment on one origin."""
    headings, *rows = sample_cells("simulated_book")
    paid = headings.index("paid")
    for row in rows:
        if row[:3] == ["Motor", 2024, 12] and is_number(amount := row[paid]):
            rows[rows.index(row)] = [*row[:paid], amount + late, *row[paid + 1 :]]
    return [headings, *(row for row in rows if row[0] in ("Motor", "Liability"))]


def _edit(host: Host) -> None:
    snapshot = live_snapshot(host)
    first_cells = {name: replace(snapshot.names[name], rows=1, columns=1) for name in (*_TYPED, "Motor_paid_ratios")}
    edits = Exclusion(snapshot, [first_cells["Motor_paid_ratios"]]).edits("A test")
    apply_edits(host, snapshot, [*edits, *(Edit(first_cells[name], [[value]]) for name, value in _TYPED.items())])


def _saved(host: Host) -> Stored:
    with host.saved_copy() as path:
        return Stored.of(open_snapshot(path))


def _number(host: Host, name: str) -> float:
    area: Area = host.names()[name]
    cell = host.values(area.sheet).get((area.top, area.left))
    return float(cell) if is_number(cell) else math.nan


def _compared(host: Host, written: Path) -> tuple[list[str], str]:
    """Each formula's value in the open workbook, against the value that Python wrote for it in a file."""
    snapshot, faults, count = open_snapshot(written), [], 0
    for sheet, formulas in snapshot.formulas.items():
        wanted, found = snapshot.sheets[sheet], host.values(sheet)
        size = max((abs(cell) for place in formulas if is_number(cell := wanted.get(place))), default=0)
        count += len(formulas)
        for place in formulas:
            if not _agrees(wanted.get(place), found.get(place), size):
                texts = (label_text(cells.get(place)) or "blank" for cells in (found, wanted))
                faults.append(f"{cell_name(sheet, place)} is " + " in place of ".join(texts))
    return faults, f"{len(faults):,} of {count:,} formulas differ from Python."


def _agrees(wanted: Cell, found: Cell, size: float) -> bool:
    """Whether two cells are the same, but for rounding and the separators in a number within text.

    `size` is the largest figure on the sheet: a difference of large amounts is only as exact as they are.
    """
    if is_number(wanted) and is_number(found):
        return math.isclose(wanted, found, rel_tol=_RELATIVE_TOLERANCE, abs_tol=_SHEET_TOLERANCE * size)
    first, second = (re.sub(r"(?<=\d)[^\w](?=\d)|-(?=0)", "", label_text(cell)) for cell in (wanted, found))
    return first == second
