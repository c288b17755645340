"""Origins and ages that have no log increment, and so no level of their own."""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.lognormal.logs import LogIncrements


def with_logs(logs: LogIncrements) -> tuple[Mask, Mask]:
    """The origins and the ages that have a log increment."""
    return np.asarray(logs.used.any(axis=1)), np.asarray(logs.used.any(axis=0))


def predictable(logs: LogIncrements, origins: Mask, ages: Mask) -> tuple[Mask, list[Note]]:
    """The future cells of the `origins` and `ages` that have a level, and a note that the others are taken as zero.

    Zero is a fair forecast only where increments were seen and none was positive. Where none was seen, refuse.
    """
    triangle = logs.triangle
    future, levelled = triangle.future(), origins[:, None] & ages
    seen_zero = (~origins & logs.excluded.any(axis=1))[:, None] | (~ages & logs.excluded.any(axis=0))
    if (unseen := future & ~levelled & ~seen_zero).any():
        raise ReservingError(
            f"There is no forecast for {triangle.name_cells(unseen)}, as no increment is known for its origin or its "
            "age. Fill the gap, or use chainladder."
        )
    text = "Forecast as zero with no error, as the origin or the age has no positive increment"
    return future & levelled, triangle.note_on(future & ~levelled, text)


def require_linked(gram: Floats) -> None:
    """Refuse a two-way design, given as X'X, that falls into separate parts."""
    if np.linalg.eigvalsh(gram)[0] < 1e-9:
        raise ReservingError(
            "The positive increments fall into groups that share no origin or age, so their levels cannot be "
            "compared. Set shift, or use a model that does not take logs."
        )
