"""Reading new data for a stored valuation, and lining their segments up with its own. A roll and a refresh share it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.cells import label_key, label_text
from reserving_udfs.core.errors import ReservingError, figure, quoted, some
from reserving_udfs.core.options import flag
from reserving_udfs.valuation.data.continuity import check_same_history, check_same_origins, with_kept_amounts
from reserving_udfs.valuation.data.currencies import converted
from reserving_udfs.valuation.data.matching import likely_pairs
from reserving_udfs.valuation.data.reading import Reading, shifted
from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.data.segment_map import Pairs, completed, read_segment_map
from reserving_udfs.valuation.data.segments import SegmentData
from reserving_udfs.valuation.data.sources import LONE_NAME
from reserving_udfs.valuation.figures.segment import Figures
from reserving_udfs.valuation.inputs.kinds import EARNED
from reserving_udfs.valuation.model import PastSegment, Valuation
from reserving_udfs.valuation.operations.assembling import short_segments
from reserving_udfs.valuation.operations.positions import moved_position_queries
from reserving_udfs.valuation.records.doubts import doubts_on_amounts, doubts_on_regrouping
from reserving_udfs.valuation.records.laying import Laid
from reserving_udfs.valuation.records.regrouping import Regrouping

RESTATED = flag("restated", False, "Take data whose history is far from the workbook's.")
NEW_LAYER = (
    "The retention or the limit has changed. It applies to every origin, so what is ceded on past claims has changed "
    "too. Is that meant?"
)


def is_restated(request: Request) -> bool:
    return bool(RESTATED.read(request.settings.get("restated", False)))


@dataclass(frozen=True, eq=False)
class LinedUp:
    """`old` is the stored valuation in today's segments, with any that have gone. `segments` are today's data.

    `matched` is `old` regrouped once more, where no map says so but the histories agree. The movement starts from that,
    so that its totals are true. Judgements are carried only from `old`. `pairs` and `likely` made the two in turn.
    """

    old: Valuation
    segments: list[SegmentData]
    reading: Reading
    regrouping: Regrouping
    pairs: list[tuple[str, str]]
    matched: Valuation
    likely: list[tuple[str, str]]
    queries: list[str]
    doubts: list[str]


def in_time(old: Valuation, reading: Reading, request: Request) -> Reading:
    """With a lone segment under the workbook's name, and undated origins placed by a label that the workbook has."""
    segments = reading.segments
    is_lone = len(segments) == 1 == len(old.segments) and LONE_NAME in (segments[0].name, old.names[0])
    if is_lone and "segment" not in request.settings and "segment_map" not in request.ranges:
        reading = replace(reading, judged={old.names[0]: reading.judged[segments[0].name]})
        segments = [replace(segments[0], name=old.names[0])]
    if reading.is_dated and not old.calendar.is_dated:
        raise ReservingError("The data are dated, and the workbook is not. Label the origins as they were.")
    if not reading.is_dated:
        starts = {
            label_key(origin): start
            for data in old.segments
            for origin, start in zip(data.frame.origins, data.frame.starts, strict=True)
        }
        shifts = [
            starts[label_key(origin)] - start
            for data in segments
            for origin, start in zip(data.frame.origins, data.frame.starts, strict=True)
            if label_key(origin) in starts
        ]
        if not shifts:
            raise ReservingError("The data seem to be of another book: no origin has a label that the workbook has.")
        segments = [shifted(data, int(shifts[0])) for data in segments]
    return replace(reading, segments=segments)


def lined_up(laid: Laid, reading: Reading, request: Request) -> LinedUp:
    old, rates = laid.valuation, _exchange_rates(laid)
    segments = [converted(data, {name: rates.get(name, 1.0) for name in data.parts}) for data in reading.segments]
    names = [data.name for data in segments]
    given = read_segment_map(request.ranges["segment_map"], old.names, names) if "segment_map" in request.ranges else []
    pairs = completed(given, old.names, names)
    for name, reason in reading.refused.items():
        if label_key(name) in map(label_key, old.names):
            raise ReservingError(f"{quoted(name)} cannot be read, and its judgements would be lost. {reason}")
    regrouping = Regrouping(old.segments, pairs, segments)
    regrouped = regrouping.valuation(laid)
    likely = likely_pairs(regrouped.segments, segments)
    if not pairs and not likely:
        listed, had = (some(map(quoted, group), 4, ", ") for group in (names, old.names))
        raise ReservingError(
            f"The data seem to be of another book: they have the segments {listed}, and the workbook has {had}."
        )
    before_laid, lined, has_new_layer = Laid(regrouped), [], _has_new_layer(old, reading)
    for data in segments:
        if data.name in regrouping.parts:
            before = before_laid.segment(data.name)
            check_same_origins(before.blank.data, data)
            _check_same_currency(before.blank.data, data, rates)
            if not is_restated(request) and all(data.name != new for _, new in likely):
                check_same_history(before.blank.data, data, int(before.now.number("policy_months")), has_new_layer)
            is_earned = before.now.has("exposure") and before.now["exposure_basis"] == EARNED
            data = with_kept_amounts(before.blank.data, data, bool(is_earned))
            data = replace(data, key=before.blank.data.key, former_keys=before.blank.data.former_keys)
        lined.append(data)
    past = [
        replace(entry, segments={name: _marked(name, own, regrouping, likely) for name, own in entry.segments.items()})
        for entry in regrouped.past
    ]
    queries = [*_queries(before_laid, lined, likely), *moved_position_queries(before_laid, lined)]
    if has_new_layer and old.past:
        queries.append(NEW_LAYER)
    doubts = list(doubts_on_regrouping(laid, before_laid, regrouping.made_of))
    regrouped = replace(regrouped, past=tuple(past))
    try:
        matched = _matched(regrouped, likely, lined, rates)
    except ReservingError:  # what was booked cannot be added up, so those segments come and go
        matched, likely = regrouped, []
    return LinedUp(regrouped, lined, reading, regrouping, pairs, matched, likely, queries, doubts)


def _has_new_layer(old: Valuation, reading: Reading) -> bool:
    """Whether a listing had a ceded layer, and is now read with another."""
    before, now = (
        [label_text(options.get(name, "")) for name in ("retention", "limit")]
        for options in (old.sources.options, reading.options)
    )
    return reading.kind == "listing" and any(before) and before != now


def _matched(old: Valuation, likely: Pairs, segments: Sequence[SegmentData], rates: Mapping[str, float]) -> Valuation:
    matched, today = regrouped_by(old, likely, segments), {data.name: data for data in segments}
    for before in matched.segments:
        if before.name in today and likely:
            check_same_origins(before, today[before.name])
            _check_same_currency(before, today[before.name], rates)
    return matched


def regrouped_by(old: Valuation, pairs: Pairs, today: Sequence[SegmentData]) -> Valuation:
    """By those of the pairs that it has a segment for. Other segments keep their names."""
    own = [pair for pair in pairs if pair[0] in old.names]
    if not own:
        return old
    return Regrouping(old.segments, completed(own, old.names, [data.name for data in today]), today).valuation(
        Laid(old)
    )


def _exchange_rates(laid: Laid) -> dict[str, float]:
    """The workbook's own, at which new data are compared with its history."""
    settings = laid.settings
    if not settings.has("exchange_rates"):
        return dict.fromkeys(laid.valuation.currencies, 1.0)
    return dict(zip(map(str, settings.axes["currency"].keys), settings["exchange_rates"].tolist(), strict=True))


def _check_same_currency(old: SegmentData, new: SegmentData, rates: Mapping[str, float]) -> None:
    """Its overrides and what was booked are amounts. A segment of several currencies is in the reporting one."""
    old_rate, new_rate = (rates.get(data.currency) if data.currency else 1.0 for data in (old, new))
    if (old.currency or old.parts) and old.currency != new.currency and old_rate != new_rate:
        before, now = (data.currency or "the reporting currency" for data in (old, new))
        raise ReservingError(
            f"{quoted(new.name)} was in {before}, and is now in {now}. Give its data as before, or give it a new name, "
            "so that it starts afresh."
        )


def _marked(name: str, booked: PastSegment, regrouping: Regrouping, likely: Sequence[tuple[str, str]]) -> PastSegment:
    """A segment has left the book if it goes to no new one, and its history is not found in one either."""
    has_left = name in regrouping.unmapped and all(name != old for old, _ in likely)
    return replace(booked, has_left=True) if has_left else booked


def _queries(before: Laid, segments: Sequence[SegmentData], likely: Sequence[tuple[str, str]]) -> Iterator[str]:
    """What came or went is more often a slip in an extract than a change in the book."""
    today, explained = {data.name: data for data in segments}, {name for pair in likely for name in pair}
    if likely:
        rows = "; ".join(f"{old}, {new}" for old, new in likely)
        yield (
            "Segments seem to be renamed or regrouped, as their histories agree, so judgements have been left behind. "
            f"To carry them, do this again with a segment_map that has the columns old and new, and these rows: {rows}."
        )
    for own in before.segments:
        frame, data = own.now.frame, today.get(own.name)
        is_gone = np.ones(frame.shape[0], dtype=bool) if data is None else ~np.isin(frame.starts, data.frame.starts)
        if not is_gone.any() or own.name in explained:
            continue
        reserve = Figures.of(own.now, before.settings).booked.reserve
        amount = f"{'reserve' if own.now.has_reserve else 'IBNR'} was {figure(reserve.values[is_gone].sum())}"
        if before.valuation.has_exchange and own.now.data.currency:
            amount += f" {own.now.data.currency}"
        if data is None:
            yield f"{own.name} is no longer in the data. Its {amount}. Why has it gone?"
        elif reserve.values[is_gone].any():
            yield f"{own.name} has lost origin {frame.name_origins(is_gone)}, whose {amount}. Why?"
    prior = before.valuation.prior
    for name, data in today.items():
        if name in before.valuation.names or name in explained:
            continue
        if prior is not None and name in prior.names and data.frame.end == before.valuation.end:
            yield (
                f"{name} was left out at the roll, so its judgements and any quota share are gone. To carry them, roll "
                "the prior workbook again with these data."
            )
        else:
            yield f"{name} is new, so the earlier estimates on Claims development leave it out. Why has it come?"
    writing = [data.name for data in before.valuation.segments if not data.frame.is_closed]
    yield from short_segments(segments, writing)


def with_doubts(valuation: Valuation, lined: LinedUp) -> Valuation:
    """With those that the new data raise. Its segments must be at today's exchange rates."""
    doubts = [*valuation.doubts, *lined.doubts, *doubts_on_amounts(Laid(lined.old), valuation.segments)]
    return replace(valuation, doubts=tuple(dict.fromkeys(doubts)))
