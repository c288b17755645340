"""Turning all of a valuation's layers into the records that the next one carries."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.cells import label_text
from reserving_udfs.valuation.data.frame import ULTIMATE, Frame, overlap
from reserving_udfs.valuation.figures import overrides
from reserving_udfs.valuation.figures.projection import Projection
from reserving_udfs.valuation.inputs.values import BOOK, Inputs, differs
from reserving_udfs.valuation.records.cells import index_of, overlaid, value_at
from reserving_udfs.valuation.records.factors import TypedFactors, is_tail, span_of
from reserving_udfs.valuation.records.laying import Laid, LaidSegment
from reserving_udfs.valuation.records.record import Record, of_kind, of_segment, replacing
from reserving_udfs.valuation.records.spans import trimmed

# A new origin starts with the user's own choice of these for the newest old one. Each has the input for its reason.
_INHERITED = {"weights": "reason", "loss_ratio": "prior_reason", "quota_share": None}


def settled(laid: Laid) -> tuple[Record, ...]:
    """Every judgement that stands, each measured against its evidence."""
    valuation = laid.valuation
    today = replacing(of_segment(valuation.given, BOOK), of_segment(valuation.typed, BOOK))
    records = _merged(of_segment(valuation.carried, BOOK), today, laid.book.blank)
    for segment in laid.segments:
        records += settled_segment(segment, laid.settings)
    return tuple(record for record in records if record.declared.is_carried)


def settled_segment(segment: LaidSegment, settings: Inputs) -> list[Record]:
    projection = Projection(segment.now, settings)
    today = replacing([*_factors_on_new_evidence(segment, projection), *segment.given], segment.typed)
    today = tuple(measured(record, segment.blank, projection) for record in today if _has_cell(record, segment))
    return _merged(_cut_to_fit(segment, today), today, overlaid(segment.blank, segment.rules))


def _cut_to_fit(segment: LaidSegment, today: Sequence[Record]) -> list[Record]:
    """The carried records, with each typed factor in pieces where one of today's takes only some of its months."""
    records = segment.carried
    for measure in segment.now.measures:
        name = f"{measure}_factors"
        ages = {age for record in of_kind(today, name) for age in span_of(record)}
        factors = TypedFactors(segment.laid_carried.segment, measure, of_kind(records, name))
        records = [*(record for record in records if record.kind != name or is_tail(record)), *factors.cut_at(ages)]
    return records


def _has_cell(record: Record, segment: LaidSegment) -> bool:
    return index_of(segment.now, record.kind, record.place) is not None


def _merged(carried: Iterable[Record], today: Sequence[Record], defaults: Inputs) -> list[Record]:
    """Today's records take their places, or their months, from older ones. One that says nothing is then dropped."""
    records = list(carried)
    for record in today:
        records = [part for old in records for part in _left_of(old, _widened(record, defaults))]
    return records + [_widened(record, defaults) for record in today if says_something(record, defaults)]


def _left_of(old: Record, new: Record) -> list[Record]:
    if old.kind != new.kind or old.key_on("origin") != new.key_on("origin"):
        return [old]
    if "step" in old.declared.axes:
        return trimmed(old, span_of(new))
    return [] if old.place == new.place else [old]


def _widened(record: Record, inputs: Inputs) -> Record:
    """A choice for the first step holds for any earlier ages too."""
    if record.declared.part in ("use", "credibility") and span_of(record) == inputs.axes["step"].keys[0]:
        return replace(record, place=((0, span_of(record)[1]),))
    return record


def says_something(record: Record, defaults: Inputs) -> bool:
    """Whether it holds anything but what the cell would hold without it."""
    if (index := index_of(defaults, record.kind, record.place)) is None:
        return False
    if record.formula and record.declared.role != "data":
        return True
    if record.value is None and record.declared.role != "data":
        return False
    return not is_same_value(record.value, value_at(defaults, record.kind, index))


def is_same_value(first: Any, second: Any) -> bool:
    """In a row of weights, a blank is the same as a zero."""
    if isinstance(first, dict) and isinstance(second, dict) and "form" not in first:
        return not any(differs(first.get(key, 0.0), second.get(key, 0.0)) for key in first | second)
    if isinstance(first, float) and isinstance(second, float):
        return not differs(first, second)
    return bool(first == second)


def _factors_on_new_evidence(segment: LaidSegment, projection: Projection) -> Iterator[Record]:
    """Carried factors as their cells now show them, where today's other choices have changed the evidence under them.

    So the next roll starts from the factor that was booked.
    """
    now, start = segment.now, Projection(segment.laid_carried.segment, projection.settings)
    for measure in now.measures:
        name = f"{measure}_factors"
        if not (carried := of_kind(segment.carried, name)):
            continue
        is_changed = differs(*(own.patterns[measure].evidence.values for own in (start, projection)))
        retyped = [span_of(record) for record in of_kind([*segment.given, *segment.typed], name)]
        steps, tails = [own for own in carried if not is_tail(own)], list(filter(is_tail, carried))
        # A tail is recorded anew when one of today's factors takes some of its months.
        is_changed[-1] = any(overlap(span_of(tail), span) for tail in tails for span in retyped)
        for j in np.flatnonzero(is_changed).tolist():
            step = now.frame.spans[j]
            dates = [own.date for own in (tails if step[1] == ULTIMATE else steps) if overlap(step, span_of(own))]
            if dates:
                yield Record(now.name, name, (step,), value_at(now, name, (j,)), max(dates))


def measured(record: Record, source: Inputs, projection: Projection) -> Record:
    """The record with its basis. `source` has the data as they were read."""
    now, kind = projection.segment, record.declared
    index = index_of(now, record.kind, record.place)
    assert index is not None
    basis: Any = None
    if kind.role == "data":
        basis = value_at(source, record.kind, index)
    elif kind.part == "factors" and not is_tail(record):
        evidence = float(projection.patterns[kind.measure].evidence.values[index])
        basis = None if np.isnan(evidence) else evidence
    elif record.kind in ("tail_years", "large_tail", "final_case"):
        basis = int(now.frame.ages[-1])
    elif record.kind == "on_level":  # the time up to which it allows for changes of rates
        changes = projection.priors.rate_months.values if now.has("rate_changes") else ()
        basis = float(max([now.frame.end - 1, *changes]))
    elif record.kind in ("typed_ultimate", "large_ibnr", "expected"):
        basis = _basis_of_amount(record.kind, index, projection)
    elif record.kind == "quota_share":  # only a merger gives it one
        basis = record.basis
    return replace(record, basis=basis)


def _basis_of_amount(kind: str, index: Any, projection: Projection) -> dict[str, Any]:
    """What a typed amount needs in order to grow with its origin's earned share, and to follow exchange rates."""
    now = projection.segment
    mix = {currency: float(units[index]) for currency, units in overrides.currency_mix(now.data).items()}
    basis: dict[str, Any] = {"earned": float(projection.today.earned.values[index]), "mix": mix}
    if kind == "typed_ultimate":
        basis["growing"] = float(overrides.growing_shares(projection)[index])
    elif kind == "large_ibnr":
        basis["large"] = float(now[f"large_{now.sides[-1]}"][index])
        basis["whole"] = float(overrides.large_of_whole_periods(projection)[index])
    return basis


def inherited(records: Sequence[Record], old: Frame, new: Frame) -> Iterator[Record]:
    """What one segment's new origins start with, each with a reason that says so."""
    newest, label = int(old.starts[-1]), label_text(old.origins[-1])
    of_newest = {record.kind: record for record in records if record.place == (newest,)}
    taken = {record.key for record in records}
    for start in new.starts[new.starts >= old.end].tolist():
        for name, reason in _INHERITED.items():
            if name not in of_newest or (of_newest[name].segment, name, (start,)) in taken:
                continue
            record = replace(of_newest[name], place=(start,), formula="")
            if name == "loss_ratio" and record.basis is None:  # the origin whose level of rates and claims it has
                record = replace(record, basis=newest)
            yield record
            if reason in of_newest:
                why = of_newest[reason]
                if why.basis is None:  # or else it is inherited already, and names the origin that it was typed for
                    why = replace(why, value=f"As for {label}: {label_text(why.value)}", basis=newest)
                yield replace(why, place=(start,), formula="")
