"""Columns of 0 and 1, which answer a question such as "Paid?" and hold no amounts."""

from collections.abc import Iterable

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell
from reserving_udfs.core.errors import quoted
from reserving_udfs.reading.notes import MEASURE


def are_flags(cells: Iterable[Cell]) -> bool:
    """Whether both 0 and 1 are there, and nothing else but blanks."""
    return set(cells) - {None} == {0, 1}


def flag_notes(heading: Cell, cells: Iterable[Cell]) -> list[Note]:
    """A question if the column that was taken for the amounts, by its heading, holds flags."""
    if not are_flags(cells):
        return []
    doubt = f"The amounts were taken from {quoted(heading)}, which holds only 0 and 1, as a flag does."
    return [Note(f"{doubt} Set amount to that heading if it is right, or else to another.", code=MEASURE)]
