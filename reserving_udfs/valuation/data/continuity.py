"""Whether new data continue a segment, and what they keep of the old data."""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError, figure, quoted
from reserving_udfs.valuation.data.frame import taken
from reserving_udfs.valuation.data.segments import Amounts, SegmentData
from reserving_udfs.valuation.inputs.kinds import TRIANGLES

SLACK = 0.02  # by which an old amount may have moved, and still count as the same
MOST_RESCALING = 1.25  # a common factor beyond which history is not taken to be the same
OTHER_UNITS = 50  # a common factor that can only be a change of units
# Tables that do not follow the triangle, and stand until new ones are given.
_TABLES = {
    "rate_changes": ("rate_dates", "rate_changes"),
    "unallocated": ("unallocated_years", "unallocated", "unallocated_paid", "unallocated_incurred"),
}
_COMPARED = ("paid", "reported", "counts", "closed", "expenses", "salvage", "ceded")


def check_same_origins(old: SegmentData, new: SegmentData) -> None:
    name = quoted(new.name)
    if old.frame.length != new.frame.length:
        raise ReservingError(
            f"The origins of {name} were {old.frame.length} months long, and are now {new.frame.length}. "
            "Use the same grain as before."
        )
    if not np.isin(old.frame.starts, new.frame.starts).any():
        now, before = (
            f"{label_text(data.frame.origins[0])} to {label_text(data.frame.origins[-1])}" for data in (new, old)
        )
        raise ReservingError(f"The data seem to be of another book: {name} has the origins {now}, and had {before}.")


def all_claims(data: SegmentData, name: str) -> Amounts:
    """A triangle with its large claims added back."""
    amounts = data.amounts[name] + data.amounts.get(f"large_{name}_amounts", 0)
    return Amounts(data.frame.starts, data.frame.ages, amounts)


def check_same_history(old: SegmentData, new: SegmentData, policy_months: int, has_new_layer: bool = False) -> None:
    """Most old amounts must lie between the new ones at the ages to either side, but for a modest common factor.

    The ceded amounts of a listing that `has_new_layer` are meant to differ.
    """
    for name in _COMPARED:
        if old.has(name) and new.has(name) and not (has_new_layer and name == "ceded"):
            has_history = old.has(f"large_{name}_amounts") or not old.has("large_paid")
            before = all_claims(old, name).values
            known = new.known(name)  # a listing has the old ages themselves
            now = known.at(old.frame.starts, known.ages)
            if has_history and new.has(f"large_{name}_amounts"):
                now = now + new.known(f"large_{name}_amounts").at(old.frame.starts, known.ages)
            amounts = np.pad(now, ((0, 0), (1, 1)), constant_values=((0, 0), (0, np.nan)))
            ages = np.append(0, known.ages)
            earlier = amounts[:, np.searchsorted(ages, old.frame.ages, "right") - 1]
            later = amounts[:, np.searchsorted(ages, old.frame.ages)]
            _compare(old, name, before, np.minimum(earlier, later), np.maximum(earlier, later))
    if old.has("exposure") and new.has("exposure"):
        rows = new.frame.rows_of(old.frame.starts)
        is_whole = (rows >= 0) & (old.frame.elapsed >= old.frame.length + policy_months)
        now = new.amounts["exposure"][rows][:, None]
        _compare(old, "exposure", np.where(is_whole, old.amounts["exposure"], np.nan)[:, None], now, now)


def _compare(old: SegmentData, measure: str, before: Floats, low: Floats, high: Floats) -> None:
    compared = (np.nan_to_num(before) != 0) & ~np.isnan(low)
    if not compared.any():
        return

    def moved(scale: float) -> Mask:
        slack = SLACK * np.abs(before * scale)
        return compared & ((before * scale < low - slack) | (before * scale > high + slack))

    scale = float(np.median(((low + high) / 2)[compared] / before[compared]))
    is_same, is_rescaled = (moved(factor).sum() <= compared.sum() / 2 for factor in (1, scale))
    is_modest = 1 / MOST_RESCALING <= scale <= MOST_RESCALING
    if is_same or (is_modest and (is_rescaled or measure == "exposure")):
        return
    i, j = np.argwhere(moved(1))[0]
    name, place = quoted(old.name), f"origin {label_text(old.frame.origins[i])}"
    if measure != "exposure":
        place += f" at age {old.frame.ages[j]}"
    now = figure(low[i, j]) if low[i, j] == high[i, j] else f"between {figure(low[i, j])} and {figure(high[i, j])}"
    if not is_modest and (is_rescaled or not 1 / OTHER_UNITS < scale < OTHER_UNITS):
        cause = f"The data seem to be in other units: the {measure} of {name} is {scale:,.4g} times what it was"
    else:
        counts = f"{moved(1).sum()} of {compared.sum()}"
        cause = f"The data seem to be of another book: {counts} {measure} amounts of {name} have changed"
    raise ReservingError(
        f"{cause}; {place} was {before[i, j]:,.10g}, and is now {now}. If history really is restated so, set "
        "restated=yes."
    )


def with_kept_amounts(old: SegmentData, new: SegmentData, is_exposure_earned: bool) -> SegmentData:
    """The new data, with whatever the old had that still holds. Anything else that they lack is refused."""
    rows, is_same_date = old.frame.rows_of(new.frame.starts), old.frame.end == new.frame.end
    has_same_cells = is_same_date and np.array_equal(old.frame.ages, new.frame.ages) and (rows >= 0).all()
    kept = {}
    for name in (*TRIANGLES, "large_paid", "paid_to_date", "exposure"):
        if not old.has(name) or new.has(name) or (name == "paid_to_date" and new.has("paid")):
            continue
        if name == "exposure" and (rows >= 0).all() and (is_same_date or not is_exposure_earned):
            kept[name] = old.amounts[name][rows]
        elif has_same_cells and name != old.main and not name.startswith("large_"):
            kept |= {part: old.amounts[part][rows] for part in (name, f"{name}_paid") if old.has(part)}
        elif name == "exposure":
            raise ReservingError(
                f"{quoted(new.name)} had an exposure last time. Give today's, as the range 'exposure'."
            )
        else:
            what = "large claims" if name.startswith("large_") else f"'{name}'"
            raise ReservingError(f"{quoted(new.name)} had {what} last time. Give that again, or start a new valuation.")
    if is_same_date and old.has("earned") and not new.has("earned"):
        kept["earned"] = taken(old.amounts["earned"], rows, np.nan)
    for name, parts in _TABLES.items():
        if old.has(name) and not new.has(name):
            kept |= {part: old.amounts[part] for part in parts if old.has(part)}
    named = [name for name in kept if name in (*TRIANGLES, *_TABLES, "exposure", "paid_to_date")]
    notes = [Note(f"No new '{name}' was given, so the workbook's own stands.") for name in named]
    return replace(new, amounts={**new.amounts, **kept}, notes=(*new.notes, *notes))


def remembering(old: SegmentData, new: SegmentData) -> SegmentData:
    """The new data, with the old amounts at ages that they lack. An origin whose history has changed keeps none."""
    finer = dict(new.finer)
    for name in TRIANGLES:
        if name in finer or not (old.has(name) and new.has(name)):
            continue
        before, starts = old.known(name), new.frame.starts
        shared = before.at(starts, new.frame.ages)
        is_restated = (np.abs(shared - new.amounts[name]) > 1e-9 * np.abs(shared)).any(axis=1, keepdims=True)
        ages = np.setdiff1d(before.ages, new.frame.ages)
        if len(ages):
            finer[name] = Amounts(starts, ages, np.where(is_restated, np.nan, before.at(starts, ages)))
    return replace(new, finer=finer)
