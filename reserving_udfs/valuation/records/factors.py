"""What the typed factors of earlier valuations come to on today's data, whose ages may have moved.

A typed factor stands as it was typed, but is never further from today's evidence than it was from its own, and never on
the other side. So one that agreed with the data follows them, and one that foresaw a change is not added to that change
when it comes.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.valuation.data.evidence import shares_of
from reserving_udfs.valuation.data.frame import ULTIMATE, Span, overlap
from reserving_udfs.valuation.figures.pattern import Pattern, evidence_of
from reserving_udfs.valuation.figures.scope import Scope
from reserving_udfs.valuation.inputs.values import Segment
from reserving_udfs.valuation.records.record import Record

_LEAST_SHARE = 1e-12  # a curve may be at zero in an origin's first months


def span_of(record: Record) -> Span:
    span: Span = record.key_on("step")
    return span


def is_tail(record: Record) -> bool:
    return span_of(record)[1] == ULTIMATE


class TypedFactors:
    """One measure's carried factors, apart from its tail. Their spans do not overlap.

    `segment` has the carried exclusions and choices, and so gives today's evidence.
    """

    def __init__(self, segment: Segment, measure: str, records: Sequence[Record]):
        self._segment, self._measure, self._frame = segment, measure, segment.frame
        self._records = [record for record in records if not is_tail(record)]

    def covering(self, span: Span) -> list[Record]:
        return [record for record in self._records if overlap(span, span_of(record))]

    def factor(self, span: Span) -> float:
        """For a step that they cover, or for a part of one record's span."""
        covering = self.covering(span)
        first = covering[0]
        if span_of(first) != span:
            typed = self._read_over(self._typed_pattern, span)
        elif first.formula or first.date == self._frame.end:
            return float(first.value)
        else:
            typed = first.value
        evidence = self._evidence_over(span)
        if evidence is None or any(record.basis is None for record in covering):
            return float(min(typed, first.declared.high))
        departures = np.array([record.value / record.basis for record in covering])
        lowest, highest = np.minimum(departures, 1).prod(), np.maximum(departures, 1).prod()
        return float(min(np.clip(typed, evidence * lowest, evidence * highest), first.declared.high))

    def cut_at(self, ages: set[int]) -> Iterator[Record]:
        """The records, each in pieces wherever one of these ages falls inside its span."""
        for record in self._records:
            start, end = span_of(record)
            inside = sorted(age for age in ages if start < age < end)
            if not inside:
                yield record
                continue
            for piece in pairwise([start, *inside, end]):
                basis = None if record.basis is None else self._evidence_over(piece)
                yield replace(record, place=(piece,), value=self.factor(piece), basis=basis, formula="")

    @cached_property
    def _evidence(self) -> Floats:
        """For each of today's steps, NaN where there is none."""
        return Pattern(Scope(self._segment), self._segment, self._measure).evidence.values

    @cached_property
    def _evidence_pattern(self) -> tuple[Ints, Floats]:
        return self._frame.ages, shares_of(np.nan_to_num(self._evidence, nan=1.0))

    def _evidence_over(self, span: Span) -> float | None:
        steps = [j for j, step in enumerate(self._frame.spans) if overlap(step, span)]
        if np.isnan(self._evidence[steps]).any():
            return None
        if span in self._frame.spans:
            return float(self._evidence[steps[0]])
        return self._read_over(self._evidence_pattern, span)

    @cached_property
    def _typed_pattern(self) -> tuple[Ints, Floats]:
        """Ages and shares of ultimate: the typed factors over their own spans, and the evidence between them."""
        typed = {span_of(record): record.value for record in self._records}
        outside = [age for age in self._frame.ages.tolist() if not any(start < age < end for start, end in typed)]
        ages = np.unique([*outside, *(age for span in typed for age in span)])
        shares = self._read_at(self._evidence_pattern, ages)
        steps = zip(pairwise(ages.tolist()), shares[1:] / shares[:-1], strict=True)
        factors = [typed.get(span, evidence) for span, evidence in steps]
        return ages, shares_of(np.append(factors, 1 / shares[-1]))

    def _read_at(self, pattern: tuple[Ints, Floats], ages: Ints) -> Floats:
        return np.maximum(evidence_of(self._segment, self._measure).shares_at(*pattern, ages), _LEAST_SHARE)

    def _read_over(self, pattern: tuple[Ints, Floats], span: Span) -> float:
        earlier, later = self._read_at(pattern, np.array(span))
        return float(later / earlier)


def tail_left(tail: float, growth: float) -> float:
    """A tail, divided by what has developed since its age. It never passes 1, and never grows."""
    return float(np.clip(tail / growth, min(tail, 1), max(tail, 1)))


def carried_tail(segment: Segment, record: Record) -> float:
    """When the triangle gains an age, the tail gives up what the data show since its old last age, so that the ultimate
    does not change."""
    start, measure, last_age = span_of(record)[0], record.declared.measure, int(segment.frame.ages[-1])
    if last_age == start:
        return float(record.value)
    if last_age < start:
        return float(segment.data.prior_factors.get(measure, [record.value])[-1])
    return tail_left(record.value, evidence_of(segment, measure).growth(start, np.array([last_age]))[0])
