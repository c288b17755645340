"""The sums of a simulation, and what a reader of the main table should know about them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import figure
from reserving_udfs.triangles.triangle import Triangle

# Beyond each of these, there is a note.
MOST_BIAS = 0.1  # of the mean from the point estimate, or from an origin's stated reserve
MOST_DRIFT = 0.05  # of the mean from a stated total
MOST_SEED_MOVE = 0.02  # of the mean, by two simulation errors
MOST_NEGATIVE = 0.01  # the share of draws with a negative total


@dataclass(frozen=True)
class Draws:
    """One simulation, summed both ways: draws by origins and draws by future periods. `mean` is by future cell."""

    by_origin: Floats
    by_period: Floats
    mean: Floats
    notes: tuple[Note, ...]

    @cached_property
    def total(self) -> Floats:
        return self.by_origin.sum(axis=1)

    @property
    def mean_error(self) -> float:
        """The simulation error of the total's mean."""
        return float(self.total.std(ddof=1) / np.sqrt(len(self.by_origin)))

    @property
    def negative_share(self) -> float:
        return float((self.total < 0).mean())

    def notes_on_mean(self, point: float | None, rounding: float) -> list[Note]:
        """Warnings for a reserve that is the mean of the draws. `point` is the estimate that they should surround."""
        mean, move, notes = self.mean.sum(), 2 * self.mean_error, []
        if point is not None and abs(mean - point) > MOST_BIAS * abs(point):
            means = f"The mean of the draws, {figure(mean)}, is far from the point estimate, {figure(point)}."
            notes.append(Note(f"{means} A few extreme draws may be driving the reserve and its error."))
        if move > MOST_SEED_MOVE * abs(mean) + rounding:
            text = f"The reserve is a mean of draws, and another seed could move it by {figure(move)}"
            notes.append(Note(f"{text}, which is over {MOST_SEED_MOVE:.0%} of it. Raise draws."))
        if mean > 0 and self.negative_share >= MOST_NEGATIVE:
            notes.append(Note(f"{self.negative_share:.1%} of the draws give a negative total.", scope="range"))
        return notes

    def notes_off_centre(self, triangle: Triangle, reserves: Floats, rounding: float) -> list[Note]:
        """A warning if the mean of the draws is far from the model's own `reserves`, beyond simulation error."""
        sums, stated = np.column_stack([self.by_origin, self.total]), np.append(reserves, reserves.sum())
        allowed = np.append(np.full(len(reserves), MOST_BIAS), MOST_DRIFT) * np.abs(stated)
        far = np.abs(sums.mean(axis=0) - stated) > allowed + 4 * sums.std(axis=0) / np.sqrt(len(sums)) + rounding
        if not far.any():
            return []
        where = "" if far[-1] else f" for origin {triangle.name_origins(far[:-1])}"
        text = f"The mean of the draws is far from the reserve{where}, so the percentiles are not centred on it. "
        text += f"In total it is {figure(self.total.mean())} against {figure(stated[-1])}."
        return [Note(text, tuple(np.flatnonzero(far[:-1]).tolist()), "range")]
