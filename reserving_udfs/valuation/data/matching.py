"""Finding which old segments a new one is made of, by their histories, where no map says."""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.cells import label_key
from reserving_udfs.valuation.data.continuity import all_claims
from reserving_udfs.valuation.data.frame import Frame
from reserving_udfs.valuation.data.segments import SegmentData

# How far two histories may be apart, as a share of their amounts: where they have the same ages, and where one must be
# read between its ages.
_SAME, _SAME_IF_READ_BETWEEN = 0.02, 0.1
# A segment that keeps its name has taken in or given up others only if that leaves no more than this share of its gap.
_MUCH_CLOSER = 0.25
_MOST_TOGETHER, _MOST_TRIED = 3, 12  # segments in one merger or split, and among which they are sought


def likely_pairs(old: Sequence[SegmentData], new: Sequence[SegmentData]) -> list[tuple[str, str]]:
    """The rows of a segment map that would explain the segments that have gone or come."""
    old_keys, new_keys = ({label_key(data.name): data for data in group} for group in (old, new))
    gone = [data for key, data in old_keys.items() if key not in new_keys]
    came = [data for key, data in new_keys.items() if key not in old_keys]
    kept = [(data, new_keys[key]) for key, data in old_keys.items() if key in new_keys]
    pairs: list[tuple[str, str]] = []
    while True:
        matches = [
            (gap, olds, news)
            for olds, news, alone in _candidates(gone, came, kept)
            if (gap := _gap(olds, news)) < min(1, alone)
        ]
        if not matches:
            return pairs
        _, olds, news = min(matches, key=lambda match: (len(match[1]) + len(match[2]), match[0]))
        pairs += [(before.name, now.name) for before in olds for now in news]
        gone, came = [data for data in gone if data not in olds], [data for data in came if data not in news]
        kept = [(before, now) for before, now in kept if before not in olds]


def _groups(segments: Sequence[SegmentData]) -> Iterator[list[SegmentData]]:
    most = _MOST_TOGETHER if len(segments) <= _MOST_TRIED else 1
    for count in range(1, most + 1):
        yield from map(list, combinations(segments, count))


def _candidates(
    gone: list[SegmentData], came: list[SegmentData], kept: list[tuple[SegmentData, SegmentData]]
) -> Iterator[tuple[list[SegmentData], list[SegmentData], float]]:
    """Old segments, the new ones that they may have become, and the gap that the match must beat."""
    for olds in _groups(gone):
        yield from ((olds, [now], 1.0) for now in came)
    for news in _groups(came):
        yield from (([before], news, 1.0) for before in gone if len(news) > 1)
    if not (gone or came):
        return
    for before, now in kept:
        alone = _MUCH_CLOSER * _gap([before], [now])
        yield from (([before, *olds], [now], alone) for olds in _groups(gone) if alone)
        yield from (([before], [now, *news], alone) for news in _groups(came) if alone)


def _gap(olds: list[SegmentData], news: list[SegmentData]) -> float:
    """How far the two sums are apart, in units of what may pass for the same history."""
    frame = max((data.frame for data in olds), key=lambda own: own.shape)
    if len({(data.main, data.frame.length) for data in (*olds, *news)}) > 1:
        return np.inf
    is_exact = all(np.isin(frame.ages, data.frame.ages).all() for data in news)
    before, now = (sum(_history(data, frame) for data in group) for group in (olds, news))
    compared = frame.past & ~np.isnan(before + now)
    gap = ratio(np.abs(np.subtract(now, before))[compared].sum(), np.abs(before)[compared].sum(), np.inf)
    return float(gap / (_SAME if is_exact else _SAME_IF_READ_BETWEEN))


def _history(data: SegmentData, frame: Frame) -> Floats:
    """The main triangle in the cells of a frame, read in a straight line between its ages. Zero before it began."""
    own, ages = all_claims(data, data.main).at(frame.starts, data.frame.ages), np.append(0, data.frame.ages)
    found = np.zeros(frame.shape)
    for i in np.flatnonzero(np.isin(frame.starts, data.frame.starts)):
        is_known = np.append(True, ~np.isnan(own[i]))
        found[i] = np.interp(frame.ages, ages[is_known], np.append(0, own[i])[is_known])
    return found
