"""The user's own choices, each with its reason, its date, and its effect against the choice that it replaced."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from reserving_udfs.core.cells import label_text
from reserving_udfs.valuation.data.frame import overlap
from reserving_udfs.valuation.figures.methods.added import slot_name
from reserving_udfs.valuation.figures.scope import sentence_case
from reserving_udfs.valuation.figures.segment import Figures
from reserving_udfs.valuation.inputs.kinds import Kind
from reserving_udfs.valuation.inputs.values import Inputs, Segment
from reserving_udfs.valuation.records.cells import (
    Index,
    changed_indexes,
    is_held_together,
    overlaid,
    place_of,
    value_at,
)
from reserving_udfs.valuation.records.record import of_kind
from reserving_udfs.valuation.records.rules import RULED
from reserving_udfs.valuation.records.settling import is_same_value
from reserving_udfs.valuation.results import SegmentResult

MOST_SINGLE_CELLS = 30  # of one triangle; beyond that, an origin's are listed together


@dataclass(frozen=True)
class Judgement:
    """The effects are in the segment's own currency. `on_value` is discounted, with expenses, and net of reinsurance.

    `on_ceded` is on the ceded reserve. `date` is the month after the valuation at which it was made.
    """

    segment: str
    what: str
    where: str
    value: str
    on_reserve: float
    on_ceded: float
    on_value: float
    date: int
    reason: str
    replaced: str


def real_changes(before: Inputs, after: Inputs, name: str) -> list[Index]:
    return [
        index
        for index in changed_indexes(before, after, name)
        if not is_same_value(value_at(before, name, index), value_at(after, name, index))
    ]


def is_listed(name: str, segment: Segment) -> bool:
    """Judgements, and data that are typed over. Ledger totals are no change to the data."""
    kind = segment.kind(name)
    return kind.role == "judgement" or (kind.role == "data" and kind.moves_figures)


def judgements_of(result: SegmentResult) -> Iterator[Judgement]:
    """An earlier judgement is measured from no judgement, and today's from what stood in its cell before."""
    laid, now = result.laid, result.segment
    if not (laid.carried or laid.given or laid.typed):
        return
    unjudged = overlaid(laid.blank, laid.rules)
    over_rules = [record for record in laid.carried if record.kind in RULED]
    carried = overlaid(laid.laid_carried.segment, [*laid.rules, *over_rules])
    for name in now.values:
        if not is_listed(name, now):
            continue
        today = real_changes(carried, now, name)
        earlier = [index for index in real_changes(unjudged, carried, name) if index not in today]
        given_then_typed = set(real_changes(carried, laid.start, name)) & set(real_changes(laid.start, now, name))
        yield from _lines(result, name, unjudged, {index: _date(result, name, index) for index in earlier})
        over_carried = [index for index in today if index not in given_then_typed]
        yield from _lines(result, name, carried, dict.fromkeys(over_carried, now.frame.end))
        over_given = [index for index in today if index in given_then_typed]
        yield from _lines(result, name, laid.start, dict.fromkeys(over_given, now.frame.end))


def _lines(result: SegmentResult, name: str, replaced: Segment, dates: dict[Index, int]) -> Iterator[Judgement]:
    """For the cells of one input that have these dates."""
    for run in runs(result.segment, name, list(dates), dates):
        yield _judgement(result, replaced, name, run, dates[run[0]])


def _date(result: SegmentResult, name: str, index: Index) -> int:
    """That of the newest carried record that reaches the cell."""
    place: Any
    place, axes = place_of(result.segment, name, index), result.segment.kind(name).axes

    def reaches(other: tuple[Any, ...]) -> bool:
        return all(overlap(a, b) if axis == "step" else a == b for a, b, axis in zip(place, other, axes, strict=False))

    dates = [record.date for record in of_kind(result.laid.carried, name) if reaches(record.place)]
    return max(dates, default=result.segment.frame.end)


def runs(now: Inputs, name: str, indexes: Sequence[Index], dates: dict[Index, int]) -> list[list[Index]]:
    """Neighbouring cells that say the same, for the same reason and since the same date, make one line."""
    if not indexes or len(indexes[0]) != 1:
        is_few = len(indexes) <= MOST_SINGLE_CELLS
        return [list(run) for _, run in groupby(indexes, lambda index: index if is_few else index[:1])]

    def key(numbered: tuple[int, Index]) -> tuple[object, ...]:
        position, index = numbered
        value = value_at(now, name, index)
        return index[0] - position, str(value), reason_for(now, name, index), dates.get(index)

    return [[index for _, index in run] for _, run in groupby(enumerate(indexes), key)]


def with_cells_of(inputs: Inputs, other: Inputs, name: str, indexes: Sequence[Index]) -> dict[str, np.ndarray]:
    """An input's cells, with those at the indexes taken from the other inputs."""
    cells = np.array(inputs[name])
    for index in indexes:
        cells[index] = other[name][index]
    return {name: cells}


def _judgement(result: SegmentResult, replaced: Segment, name: str, run: list[Index], date: int) -> Judgement:
    figures, now, kind = result.figures, result.segment, result.segment.kind(name)
    effects = 0.0, 0.0, 0.0
    if kind.moves_figures:
        effects = _effects(figures, figures.on(now.changed(**with_cells_of(now, replaced, name, run))))
    return Judgement(
        result.name,
        described(kind),
        where_text(now, name, run),
        value_text(now, name, run[0]),
        *effects,
        date,
        reason_for(now, name, run[0]),
        value_text(replaced, name, run[0]),
    )


def _effects(figures: Figures, without: Figures) -> tuple[float, float, float]:
    """On the reserve, the ceded reserve and the net value. NaN if, without it, a weighted method has no figure."""
    if not np.isfinite(without.booked.reserve.values).all():
        return np.nan, np.nan, np.nan
    on_reserve = float(figures.booked.reserve.values.sum() - without.booked.reserve.values.sum())
    on_ceded = 0.0
    if figures.net.has_ceded:
        on_ceded = float(figures.net.ceded.reserve.values.sum() - without.net.ceded.reserve.values.sum())
    return on_reserve, on_ceded, figures.net_value - without.net_value


def described(kind: Kind) -> str:
    if kind.role == "data":
        return sentence_case(f"{kind.what}, typed over the source")
    return sentence_case(f"{kind.measure}: {kind.what}" if kind.measure else kind.what)


def where_text(inputs: Inputs, name: str, run: Sequence[Index]) -> str:
    axes = inputs.axes_of(name)

    def labels(index: Index) -> list[str]:
        return [label_text(axis.labels[k]) for axis, k in zip(axes, index, strict=False)]

    first, last = labels(run[0]), labels(run[-1])
    if len(first) == 2:
        return f"{first[0]} at {first[1] if len(run) == 1 else f'{len(run)} ages'}"
    return " to ".join(dict.fromkeys(first + last))


def value_text(inputs: Inputs, name: str, index: Index) -> str:
    kind, value = inputs.kind(name), value_at(inputs, name, index)
    if kind.part == "used":
        return "Used" if value else "Excluded"
    if value is None:
        return "None"
    if name == "weights":
        added = {slot_name(k): label_text(model) for k, model in enumerate(inputs["added"]) if model != ""}
        parts = [f"{weight:.0%} {added.get(method, method)}" for method, weight in value.items() if weight]
        return ", ".join(parts) or "None"
    if is_held_together(kind):
        numbers = value["values"] if isinstance(value, dict) else value
        return ", ".join("blank" if number is None else _number_text(kind, number) for number in numbers)
    if not kind.is_number:
        return label_text(value)
    if kind.is_flag:
        return "Yes" if value else "No"
    return _number_text(kind, value)


def _number_text(kind: Kind, value: float) -> str:
    formats = {"factor": ".4f", "percent": ".1%", "weight": ".0%", "rate": ".2%"}
    formats["amount"] = ",.0f" if abs(value) >= 1000 else ",.2f"
    return format(value, formats.get(kind.look, "g"))


def reason_for(inputs: Inputs, name: str, index: Index) -> str:
    kind = inputs.kind(name)
    for reason in filter(inputs.has, kind.reasons):
        own = tuple(index[kind.axes.index(axis)] for axis in inputs.kind(reason).axes)
        if text := label_text(value_at(inputs, reason, own)).strip():
            return text
    return ""
