"""Restating a triangle's history at today's practice (Berquist and Sherman 1977).

Today's practice at an age is that of the newest origin to have reached it. Each origin's latest amount is left alone,
so that a reserve from an adjusted triangle is still measured from the books.
"""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.triangles.triangle import Triangle

_EXPLODING = 1e6  # times the largest paid amount


def newest_origins(triangle: Triangle) -> Ints:
    """The row of the newest origin known at each age."""
    return triangle.shape[0] - 1 - np.argmax(triangle.known[::-1], axis=0)


def restated_cells(triangle: Triangle) -> Mask:
    """The cells to adjust: all that are known, but for each origin's latest and each age's newest."""
    rows, ages = np.indices(triangle.shape)
    return triangle.known & (rows < newest_origins(triangle)) & (ages < triangle.latest_index[:, None])


def at_todays_rates(closed: Triangle, ultimate_counts: Floats) -> Floats:
    """Closed counts, had each origin closed the same share of its claims by each age as the newest one did."""
    if (ultimate_counts <= 0).any():
        origins = closed.name_origins(ultimate_counts <= 0)
        raise ReservingError(f"The ultimate count of origin {origins} is not above zero. Give 'ultimate_counts'.")
    newest = newest_origins(closed)
    rates = closed.cumulative[newest, np.arange(len(newest))] / ultimate_counts[newest]
    return np.where(restated_cells(closed), np.outer(ultimate_counts, rates), closed.cumulative)


def paid_at(paid: Triangle, closed: Floats, targets: Floats, curve: str, points: str) -> tuple[Floats, list[Note]]:
    """Paid amounts at the `targets` of closed counts, on a curve through two of the origin's own points."""
    moving = restated_cells(paid) & ~np.isclose(targets, closed, rtol=1e-12, atol=0)
    adjusted, outside = paid.cumulative.copy(), np.zeros(paid.shape, dtype=bool)
    for i in np.flatnonzero(moving.any(axis=1)).tolist():
        ages, wanted = np.flatnonzero(paid.known[i]), np.flatnonzero(moving[i])
        counts, target = closed[i, ages], targets[i, wanted]
        if (falls := np.diff(counts) < 0).any():
            where = paid.name_cell(i, ages[1:][falls][0])
            raise ReservingError(
                f"The closed count falls at {where}. Give counts net of reopened claims, never falling."
            )
        rises = np.flatnonzero(np.diff(counts) > 0)  # the steps that can carry a curve
        if not len(rises):
            raise ReservingError(f"The closed count never moves after {paid.name_cell(i, ages[0])}, so gives no curve.")
        if points == "bracket":
            chosen = np.searchsorted(counts[rises + 1], target)
        else:
            chosen = np.where(target < counts[0], 0, np.searchsorted(ages[rises], wanted))
        step = rises[np.minimum(chosen, len(rises) - 1)]
        low, high = paid.cumulative[i, ages[step]], paid.cumulative[i, ages[step + 1]]
        along = (target - counts[step]) / (counts[step + 1] - counts[step])
        if curve == "linear":
            adjusted[i, wanted] = low + along * (high - low)
        elif (unusable := np.minimum(low, high) <= 0).any():
            where = paid.name_cell(i, wanted[unusable][0])
            raise ReservingError(f"An exponential curve for {where} needs paid amounts above zero. Set curve=linear.")
        else:
            with np.errstate(over="ignore"):
                adjusted[i, wanted] = low * (high / low) ** along
        outside[i, wanted] = (target < counts[0]) | (target > counts[-1])
    if (wild := np.abs(adjusted) > _EXPLODING * np.nanmax(np.abs(paid.cumulative))).any():
        raise ReservingError(f"The curve explodes at {paid.name_cells(wild)}. Set curve=linear.")
    return adjusted, [
        *paid.note_on(outside, "Paid is extrapolated beyond the origin's own closed counts"),
        *paid.note_on(moving & (adjusted < 0), "Adjusted paid is negative"),
    ]


def at_todays_adequacy(triangle: Triangle, case: Floats, open_counts: Floats, needed: Mask, trend: float) -> Floats:
    """The newest average case reserve at each age, taken back to each origin at the yearly `trend`."""
    newest, ages = newest_origins(triangle), np.arange(triangle.shape[1])
    averages = ratio(case, open_counts)[newest, ages]
    if (lacking := np.isnan(averages) & needed.any(axis=0)).any():
        j = int(lacking.argmax())
        raise ReservingError(
            f"No claim is open at {triangle.name_cell(newest[j], j)}, so there is no average case reserve for the "
            "older origins. Leave out that age and the later ones."
        )
    years = (triangle.origin_starts[newest] - triangle.origin_starts[:, None]) * triangle.period_months / 12
    return np.where(triangle.known, averages / (1 + trend) ** years, np.nan)
