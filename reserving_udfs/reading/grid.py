"""One triangle's labels and amounts, once they have been found in any layout."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell, Cells
from reserving_udfs.reading.clues import Clue
from reserving_udfs.reading.headings import says
from reserving_udfs.reading.period_lengths import AxisHeadings


@dataclass(frozen=True)
class Grid:
    """`ages` may be valuations. `clues` are the words that may say what the amounts are, nearest first."""

    body: Cells
    origins: list[Cell] | None
    ages: list[Cell] | None
    exposure: list[Cell] | None = None
    clues: tuple[Clue, ...] = ()
    absent: Sequence[Sequence[bool]] | None = None  # the cells for which a long table has no amount
    rearranged: bool = False  # whether a grid without labels, typed beside it, would no longer line up
    notes: tuple[Note, ...] = ()  # on how its cells were made from a table's rows
    headings: AxisHeadings = field(default_factory=AxisHeadings)


def chosen_exposure(headings: Sequence[Cell], among: Sequence[int]) -> int | None:
    """The only column of exposures, or the only earned one."""
    found = among if len(among) == 1 else [j for j in among if says(headings[j], "earned")]
    return found[0] if len(found) == 1 else None
