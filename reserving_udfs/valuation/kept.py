"""What Update keeps of a segment that has not changed, in place of working it out again."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cells, is_number


@dataclass(frozen=True, eq=False)
class Kept:
    """All that Python wrote for one segment, by the name of each block.

    `own` are the segment's blocks. `parts` are of the book's: its rows of each list, and its column of the
    sensitivities.
    """

    own: Mapping[str, Cells]
    parts: Mapping[str, Cells]

    def numbers(self, name: str) -> Floats | None:
        """Row by row, with NaN for a blank. None if there is no such block."""
        rows = self.own.get(name, self.parts.get(name))
        if rows is None:
            return None
        return np.array([cell if is_number(cell) else np.nan for row in rows for cell in row], dtype=float)
