"""Laying the judgements of earlier valuations on today's data.

Most go to the cell that has their place. Those in `_MOVES` were measured against something that changes with time, and
take the value that now means the same.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.errors import figure
from reserving_udfs.valuation.figures import large
from reserving_udfs.valuation.figures.overrides import exchange_factor
from reserving_udfs.valuation.figures.pattern import known_amounts
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.figures.quota_shares import UNPAID, share_at
from reserving_udfs.valuation.inputs.kinds import SIDES
from reserving_udfs.valuation.inputs.values import Inputs, Segment, differs
from reserving_udfs.valuation.records.cells import index_of, overlaid, value_at
from reserving_udfs.valuation.records.factors import tail_left
from reserving_udfs.valuation.records.record import Record, of_kind
from reserving_udfs.valuation.records.spans import PatternLayer, with_benchmark

REVIEW = "Review"
_OVERRIDES = ("typed_ultimate", "large_ibnr")


@dataclass(frozen=True)
class Carried:
    """`doubts` has, for each measure, the exclusions that need a second look."""

    segment: Segment
    notes: list[str]
    doubts: dict[str, list[str]]


def lay_carried(blank: Segment, records: Sequence[Record], settings: Inputs) -> Carried:
    segment = overlaid(blank, [record for record in records if _goes_to_its_cell(record, blank)])
    notes, doubts = [], {}
    for measure in segment.measures:
        layer = PatternLayer(segment, measure, records)
        segment, doubts[measure] = layer.segment, layer.doubts
        notes += layer.notes
    if segment.has("payment_pattern"):
        for record in of_kind(records, "payment_pattern"):
            segment = with_benchmark(segment, record)[0]
    for kind, move in _MOVES.items():
        projection, moved = Projection(segment, settings), []
        for record in of_kind(records, kind):
            if record.formula or index_of(segment, kind, record.place) is None:
                continue
            moved.append(replace(record, value=move(projection, record)))
            if differs(moved[-1].value, record.value):
                notes.append(_note_on_move(segment, record, moved[-1].value))
        segment = overlaid(segment, moved)
    overrides = [record for record in records if record.kind in _OVERRIDES and record.date < segment.frame.end]
    flags = [replace(record, kind="review", value=REVIEW) for record in overrides]
    return Carried(overlaid(segment, flags), notes, doubts)


def _goes_to_its_cell(record: Record, blank: Segment) -> bool:
    if record.declared.role == "data":
        return still_applies(record, blank)
    return not {"step", "benchmark"} & set(record.declared.axes)


def still_applies(correction: Record, source: Segment) -> bool:
    """An amount that was typed over the source's stands for as long as the source says the same."""
    if (index := index_of(source, correction.kind, correction.place)) is None:
        return False
    now = value_at(source, correction.kind, index)
    if now is None or correction.basis is None:
        return now is correction.basis
    return not differs(now, correction.basis)


def _note_on_move(segment: Segment, record: Record, value: float) -> str:
    frame, what = segment.frame, record.declared.what
    if record.place:
        what += f" of {frame.name_origins(frame.starts == record.place[0])}"
    before, now = (
        figure(number) if record.declared.look == "amount" else f"{number:.4g}" for number in (record.value, value)
    )
    return f"The roll carries the {what} from {before} to {now}."


def _row(projection: Projection, start: int) -> int:
    return int(projection.frame.rows_of(np.array([start]))[0])


def _tail_years(projection: Projection, record: Record) -> float:
    """The tail still ends at the same age, but is never shorter than one period."""
    frame = projection.frame
    years = record.value - (frame.ages[-1] - record.basis) / 12
    return float(np.clip(years, min(frame.step / 12, record.value), record.declared.high))


def _large_tail(projection: Projection, record: Record) -> float:
    """As any other tail, it gives up what has developed since its age."""
    if not large.is_developed(projection):
        return float(record.value)
    growth = large.growth(projection, projection.segment.sides[-1], record.basis, int(projection.frame.ages[-1]))
    return tail_left(record.value, growth)


def _final_case(projection: Projection, record: Record) -> float:
    """What it added to the case reserves at its age is a tail, and gives up what has been reported since."""
    segment, ages = projection.segment, np.array([record.basis, projection.frame.ages[-1]])
    amounts = np.stack([known_amounts(segment, side).at(segment.frame.starts, ages) for side in SIDES])
    paid, reported = amounts[:, ~np.isnan(amounts).any(axis=(0, 2))].sum(axis=1)
    case_then, case_now = reported - paid
    if ages[1] <= ages[0] or min(case_then, case_now) <= 0:
        return float(record.value)
    added = (record.value - 1) * case_then
    left = np.clip(added - (reported[1] - reported[0]), min(added, 0), max(added, 0))
    return float(np.clip(1 + left / case_now, record.declared.low, record.declared.high))


def _on_level(projection: Projection, record: Record) -> float:
    """It led to the rates of its time, and now leads on through the later changes."""
    if not projection.segment.has("rate_changes"):
        return float(record.value)
    is_later = projection.priors.rate_months.values > record.basis
    factor = record.value * (1 + projection.segment["rate_changes"][is_later]).prod()
    return float(np.clip(factor, record.declared.low, record.declared.high))


def _loss_ratio(projection: Projection, record: Record) -> float:
    """One that was inherited from an older origin is brought to its own level of rates and claims."""
    if record.basis is None or (source := _row(projection, record.basis)) < 0:
        return float(record.value)
    levels = projection.priors.on_level.values / projection.priors.claims_level.values
    return float(record.value * levels[_row(projection, record.key_on("origin"))] / levels[source])


def _quota_share(projection: Projection, record: Record) -> float:
    """One that was merged from different shares follows what its parts have left to pay."""
    if record.basis is None:
        return float(record.value)
    age = projection.frame.latest_ages[_row(projection, record.key_on("origin"))]
    return float(share_at(record.basis, UNPAID, age))


def _earned_since(projection: Projection, record: Record) -> float:
    return float(projection.today.earned.values[_row(projection, record.key_on("origin"))] - record.basis["earned"])


def _converted(projection: Projection, record: Record) -> float:
    """In a segment of several currencies, an amount is converted at today's rates, as its origin's claims are."""
    return float(record.value * exchange_factor(record.basis["mix"], projection.segment.data.converted_at))


def _typed_ultimate(projection: Projection, record: Record) -> float:
    """It grows with its origin's earned share, by the share by which the weighted methods would have."""
    growth = record.basis["growing"] * _earned_since(projection, record) / record.basis["earned"]
    return float(_converted(projection, record) * (1 + growth))


def _large_ibnr(projection: Projection, record: Record) -> float:
    """It gains what was expected of the exposure that is earned since, and gives up what large claims have added."""
    segment = projection.segment
    latest = segment[f"large_{segment.sides[-1]}"][_row(projection, record.key_on("origin"))]
    ibnr = record.value + record.basis["whole"] * _earned_since(projection, record) - (latest - record.basis["large"])
    return float(max(ibnr, 0) if record.value >= 0 else min(ibnr, 0))


# Each may rest on those before it. `settling.measured` gives them their bases.
_MOVES: dict[str, Callable[[Projection, Record], float]] = {
    "tail_years": _tail_years,
    "final_case": _final_case,
    "on_level": _on_level,
    "loss_ratio": _loss_ratio,
    "quota_share": _quota_share,
    "expected": _converted,
    "large_tail": _large_tail,
    "typed_ultimate": _typed_ultimate,
    "large_ibnr": _large_ibnr,
}
