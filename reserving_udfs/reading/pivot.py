"""One triangle's rows of a long table, as a grid."""

from collections import defaultdict
from itertools import pairwise

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell, Cells, is_number, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.reading import axes
from reserving_udfs.reading.clues import Clue, binding, stated_kind
from reserving_udfs.reading.counting import distinct, most
from reserving_udfs.reading.dates import YEARS
from reserving_udfs.reading.grid import Grid
from reserving_udfs.reading.headings import LOSSES, role
from reserving_udfs.reading.limits import check_size
from reserving_udfs.reading.long import Columns
from reserving_udfs.reading.notes import SEGMENTS
from reserving_udfs.reading.period_lengths import AxisHeadings
from reserving_udfs.reading.periods import periods
from reserving_udfs.reading.remedies import OpenChoice


def pivot(rows: Cells, columns: Columns, amount: int, kind: str | None) -> Grid:
    """One triangle's rows as a grid. If they are increments, an age that no row has gets its column too."""
    measure_keys = [Clue(str(rows[0][j]), "heading") for j in columns.keys if role(rows[0][j]) in LOSSES]
    clues = (*columns.clues_for(amount)[:1], *measure_keys, *columns.clues)
    kind = kind or binding(stated_kind(clues))
    by_cell: dict[tuple[Cell, Cell], list[Cell]] = defaultdict(list)
    for row in rows:
        by_cell[row[columns.origin], row[columns.age]].append(row[amount])
    origins, ages = distinct(origin for origin, _ in by_cell), distinct(age for _, age in by_cell)
    check_size(len(origins), len(ages))
    notes = _repeats_notes(by_cell, kind, columns) if len(by_cell) < len(rows) else ()
    ages = _without_gaps(ages_in_order(ages)) if kind == "incremental" else ages_in_order(ages)
    body = [[_sum(by_cell.get((origin, age), [])) for age in ages] for origin in origins]
    exposure = None if amount == columns.exposure else _exposures(rows, columns, origins)
    absent = [[cell is None for cell in row] for row in body]
    headings = AxisHeadings(columns.headings[columns.origin], columns.headings[columns.age])
    return Grid(body, origins, ages, exposure, clues, absent, notes=notes, headings=headings)


def _repeats_notes(
    by_cell: dict[tuple[Cell, Cell], list[Cell]], kind: str | None, columns: Columns
) -> tuple[Note, ...]:
    """Several rows for one cell are refused, unless they are increments and most cells have several, as payments do."""
    origin, age = next(cell for cell, amounts in by_cell.items() if len(amounts) > 1)
    fault = f"Origin {label_text(origin)}, age {label_text(age)} appears twice. Give one row for each cell"
    if role(columns.headings[columns.age]) is None:
        heading = columns.headings[columns.age]
        guess = "" if heading is None else f" They were taken to be under {quoted(label_text(heading))}."
        raise ReservingError(f"{fault}, and head the column of ages as such.{guess}")
    if kind == "cumulative" or not most(len(amounts) > 1 for amounts in by_cell.values()):
        raise ReservingError(f"{fault}.")
    if kind != "incremental":
        raise OpenChoice(
            f"{fault}, or set kind=incremental if each is a payment to be added up.", {"kind": "incremental"}
        )
    doubt = "Most cells have several rows, which were added up. Check that no amount is among them twice."
    return (Note(doubt, code=SEGMENTS),)


def _sum(cells: list[Cell]) -> Cell:
    """If any is text, that one, so that it is refused by name."""
    filled = [cell for cell in cells if cell is not None]
    if len(filled) < 2:
        return filled[0] if filled else None
    numbers = [cell for cell in filled if is_number(cell)]
    return next((cell for cell in filled if not is_number(cell)), sum(numbers))


def ages_in_order(ages: list[Cell]) -> list[Cell]:
    found = periods(ages)
    ranks = [named.start for named in found] if found else axes.age_numbers(ages)
    return [ages[j] for j in sorted(range(len(ages)), key=lambda j: ranks[j] or 0)]


def _without_gaps(ages: list[Cell]) -> list[Cell]:
    """Whole ages or years with any missing ones put in."""
    whole = [int(age) for age in ages if is_number(age) and age % 1 == 0 and abs(age) < YEARS.stop]
    if len(whole) < len(ages) or len(whole) < 3:
        return ages
    step = min(b - a for a, b in pairwise(whole))
    every = range(whole[0], whole[-1] + 1, step)
    return [*every] if all(age in every for age in whole) else ages


def _exposures(rows: Cells, columns: Columns, origins: list[Cell]) -> list[Cell] | None:
    if columns.exposure is None:
        return None
    exposures: dict[Cell, Cell] = {}
    for row in rows:
        origin, value = row[columns.origin], row[columns.exposure]
        if value is not None and exposures.setdefault(origin, value) != value:
            exposures[origin] = "more than one value"
    return [exposures.get(origin) for origin in origins] if exposures else None
