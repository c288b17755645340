"""The inputs that some data call for, with no judgement in them."""

from collections.abc import Sequence

import numpy as np

from reserving_udfs.models.ensemble.lines import BETWEEN_LINES
from reserving_udfs.reports.formulas.blocks import Axis
from reserving_udfs.valuation.data.segments import SegmentData
from reserving_udfs.valuation.figures.methods import methods_for
from reserving_udfs.valuation.figures.scope import counted
from reserving_udfs.valuation.inputs.kinds import ACCOUNTS, BOOK_KINDS, RATIOS, SEGMENT_KINDS
from reserving_udfs.valuation.inputs.values import Inputs, Segment
from reserving_udfs.valuation.model import Valuation
from reserving_udfs.valuation.records.cells import default_cells
from reserving_udfs.valuation.records.record import Record, of_kind

# How much room a sheet leaves for what may be typed.
SLOTS, BENCHMARK_ROOM, SPARE_CHANGES, FEWEST_TERMS, SCENARIOS = 3, 24, 2, 15, 5


def blank_segment(data: SegmentData, records: Sequence[Record], valuation: Valuation) -> Segment:
    """The `records` say only which inputs there must be and how much room they need, and hold any merged shares."""
    features = _features(data, records, valuation)
    names = [name for name, kind in SEGMENT_KINDS.items() if features.issuperset(kind.needs)]
    merged = {record.key_on("origin"): record.basis for record in of_kind(records, "quota_share") if record.basis}
    segment = Segment(_segment_axes(data, records, names), {}, data, merged_shares=merged)
    values = {name: default_cells(segment, name) for name in names}
    for name in filter(data.has, names):
        given = data.amounts[name]
        values[name][tuple(map(slice, given.shape))] = given  # the input may have spare rows
    return segment.changed(**values)


def _features(data: SegmentData, records: Sequence[Record], valuation: Valuation) -> set[str]:
    """All that a kind of input may need: the names of the segment's data, and some further words."""
    features = set(data.amounts)
    if of_kind(records, "quota_share"):
        features.add("quota_share")
    if features & set(RATIOS):
        features.add("ratios")
    if data.has(f"large_{data.main}"):
        features.add("large")
    if data.has(f"large_{data.main}_amounts"):
        features.add("large_history")
    if valuation.past or data.prior_factors:
        features.add("prior")
    if of_kind(records, "terms") or len(valuation.currencies) > 1:
        features.add("own_curve")
    return features


def _segment_axes(data: SegmentData, records: Sequence[Record], inputs: Sequence[str]) -> dict[str, Axis]:
    frame = data.frame
    slots = max([SLOTS, *(record.key_on("slot") for record in of_kind(records, "added"))])
    methods = [method.name for method in methods_for(inputs.__contains__, slots)]
    benchmarks = [record.value for record in records if record.declared.axes == ("benchmark",) and record.value]
    beyond = max([BENCHMARK_ROOM, *((value["ages"][-1] - frame.ages[-1]) // frame.step for value in benchmarks)])
    later_ages = frame.ages[-1] + frame.step * np.arange(1, beyond + 1)
    changes = [len(data.amounts.get("rate_changes", ())), *(record.key_on("change") or 0 for record in records)]
    return {
        "origin": frame.origin_axis,
        "age": frame.age_axis,
        "step": frame.step_axis,
        "slot": counted("Added method", slots),
        "method": Axis.of("Method", methods),
        "benchmark": Axis.of("Age in months", [*frame.ages.tolist(), *later_ages.tolist()]),
        "change": counted("Change", max(changes) + SPARE_CHANGES),
        "year": counted("Row", len(data.amounts.get("unallocated", ()))),
        "term": _term_axis(records),
    }


def _term_axis(records: Sequence[Record]) -> Axis:
    return counted("Point", max([FEWEST_TERMS, *(len(record.value or ()) for record in of_kind(records, "terms"))]))


def blank_book(valuation: Valuation, records: Sequence[Record]) -> Inputs:
    names, years = [data.name for data in valuation.segments], valuation.cohorts.tolist()
    later = ["At the end of the year", "1 year later", *(f"{k} years later" for k in range(2, len(years)))]
    axes = {
        "term": _term_axis(records),
        "segment": Axis.of("Segment", names),
        "currency": Axis.of("Currency", valuation.currencies),
        "later": Axis("Estimate", tuple(range(len(years))), tuple(later[: len(years)])),
        "cohort": Axis.of("Year", years),
        "account": Axis("Posting", tuple(ACCOUNTS), tuple(ACCOUNTS.values())),
        "scenario": counted("Scenario", SCENARIOS),
    }
    features = {"segments"} if len(names) > 1 else set()
    if valuation.has_exchange:
        features.add("currencies")
    book = Inputs(axes, {})
    values = {name: default_cells(book, name) for name, kind in BOOK_KINDS.items() if features.issuperset(kind.needs)}
    if "correlations" in values:
        values["correlations"][np.tri(len(names), k=-1, dtype=bool)] = round(BETWEEN_LINES, 2)
    values["history"] = valuation.booked_estimates()
    return book.changed(**values)
