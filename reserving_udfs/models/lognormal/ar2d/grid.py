"""The rectangle of logs that the autoregression runs on, with starting values above it and to its left."""

from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, select_pattern
from reserving_udfs.models.lognormal.empty import predictable, require_linked, with_logs
from reserving_udfs.models.lognormal.loglinear.layout import TwoWayLayout
from reserving_udfs.models.lognormal.logs import LogIncrements, PlainIncrements
from reserving_udfs.triangles.triangle import Triangle

Lags = tuple[tuple[int, int], ...]  # how many origins up and how many ages back


@dataclass(frozen=True, eq=False)
class Rectangle:
    """The `origins` and `ages` (tail included) that have a positive increment, closed up into a full rectangle.

    `values` holds the logs where `observed`, and stand-ins elsewhere. Unless `is_log`, it holds the increments.
    """

    values: Floats
    observed: Mask
    future: Mask
    origins: Mask
    ages: Mask
    is_log: bool

    def spread(self, values: Floats | Mask, elsewhere: float | bool) -> np.ndarray:
        """A rectangle like `values`, back in the triangle's rows and columns."""
        whole = np.full((len(self.origins), len(self.ages)), elsewhere)
        whole[np.ix_(self.origins, self.ages)] = values
        return whole


def with_replacements(triangle: Triangle, replacements: Floats | None) -> tuple[Triangle, list[Note]]:
    """The triangle with the user's increments in place of its own."""
    if replacements is None:
        return triangle, []
    typed = ~np.isnan(replacements)
    if (unknown := typed & np.isnan(triangle.incremental)).any():
        raise ReservingError(f"There is no increment to replace at {triangle.name_cells(unknown)}. Leave it blank.")
    change = np.where(typed, replacements - triangle.incremental, 0).cumsum(axis=1)
    notes = triangle.note_on(typed, "Increments replaced before taking logs (the latest amounts are unchanged)")
    return replace(triangle, cumulative=triangle.cumulative + change), notes


def developed(triangle: Triangle, options: Options) -> tuple[Floats, list[Note]]:
    """Kim's auxiliary observations: the cumulative rectangle by simple-average factors and a decaying tail."""
    settings = Options(PATTERN_OPTIONS, {"average": "simple", "latest": options["latest"]})
    try:
        pattern = select_pattern(triangle, settings)
    except ReservingError as error:
        cause = f"The auxiliary observations need every factor. {error.cause}"
        raise ReservingError(cause, "Set auxiliary=no.") from None
    square = np.where(triangle.future(), pattern.square, triangle.cumulative)
    excess = pattern.factors[-1] - 1 if len(pattern.factors) else 0.0
    tail = 1 + excess * options["tail_decay"] ** np.arange(1, options["tail_periods"] + 1)
    return np.hstack([square, square[:, -1:] * tail.cumprod()]), list(pattern.notes)


def build_grid(logs: LogIncrements, auxiliary: Floats | None) -> tuple[Rectangle, list[Note]]:
    """Stand-ins come from the two-way least squares fit, or in the future from the `auxiliary` rectangle."""
    triangle, (origins, ages) = logs.triangle, with_logs(logs)
    _, notes = predictable(logs, origins, ages)
    tail = 0 if auxiliary is None else auxiliary.shape[1] - triangle.shape[1]
    values = np.pad(np.where(logs.used, logs.values, _two_way(logs, origins, ages)), ((0, 0), (0, tail)))
    future, ages = triangle.future(tail), np.append(ages, np.ones(tail, bool))
    if auxiliary is not None:
        projected = future & origins[:, None] & ages
        increments = logs.transformed(np.diff(auxiliary, axis=1, prepend=0.0))
        if (falling := projected & np.isnan(increments)).any():
            where = triangle.name_cells(falling[:, : triangle.shape[1]]) or "the tail"
            raise ReservingError(f"The auxiliary increment is not positive at {where}. Set auxiliary=no, or a shift.")
        values[projected] = increments[projected]
    kept = np.ix_(origins, ages)
    observed, is_log = np.pad(logs.used, ((0, 0), (0, tail))), not isinstance(logs, PlainIncrements)
    return Rectangle(values[kept], observed[kept], future[kept], origins, ages, is_log), notes


def lagged(values: np.ndarray, lags: Lags, margin: Floats | float | bool) -> np.ndarray:
    """Origins by ages by lags: each cell's lagged values.

    Beyond the edge they are `margin`: one value, or the rectangle within its starting values as `extended` gives it.
    """
    (n, m), (up, back) = values.shape, np.max(lags, axis=0)
    padded = np.array(np.broadcast_to(margin, (n + up, m + back)))
    padded[up:, back:] = values
    return np.stack([padded[up - i : up - i + n, back - j : back - j + m] for i, j in lags], axis=-1)


def extended(values: Floats, lags: Lags) -> Floats:
    """The rectangle with each column's and each row's least squares line run backwards, for starting values."""
    up, back = np.max(lags, axis=0)
    return _run_back(_run_back(values, up).T, back).T


def _run_back(values: Floats, count: int) -> Floats:
    centred = np.arange(-count, len(values)) - (len(values) - 1) / 2
    slopes = centred[count:] @ values / (centred[count:] @ centred[count:] or 1.0)  # a lone row has no slope
    return np.vstack([values.mean(axis=0) + np.outer(centred[:count], slopes), values])


def _two_way(logs: LogIncrements, origins: Mask, ages: Mask) -> Floats:
    layout = TwoWayLayout(logs.triangle, origins, ages, (int(origins.argmax()), int(ages.argmax())))
    design = layout.design(logs.used)
    gram = design.T @ design
    require_linked(gram)
    effects = np.linalg.solve(gram, logs.values[logs.used] @ design)
    return (layout.design(np.ones_like(logs.used)) @ effects).reshape(logs.used.shape)
