"""A development pattern from outside: link ratios, factors to ultimate or shares developed, with or without ages."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import Cell, Cells, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.options import choice
from reserving_udfs.core.slips import FACTORS, LARGEST_FACTOR, factor_meant
from reserving_udfs.reading import axes
from reserving_udfs.reading.pairs import Pairs, read_pairs

MOST_DEVELOPED = 2.0  # reported claims can pass their ultimate, but not by as much again
LAST_PERCENTAGE = 50  # shares that end above this are percentages, as no factor does
FIRST_SHARE = 0.95  # rising numbers that start below this are shares; reported factors may start just below 1

# In the order in which a heading is tried: "LDF to ultimate" is no link ratio. "LDF" alone can be either.
_HEADINGS = {
    "developed": r"developed|emerged|percent|share|%",
    "to_ultimate": r"\bult|\bcdfs?\b|\batu\b|cumulative",
    "link_ratios": r"link|age.to.age|\bata\b",
}
BENCHMARK_KIND = choice(
    "benchmark_kind",
    ("link_ratios", "to_ultimate", "developed"),
    "What the benchmark holds, where neither its heading nor its numbers tell.",
    default=None,
)


@dataclass(frozen=True)
class Benchmark:
    """`ages` are as typed, in the `unit` of months that their labels name, if any; None for bare numbers."""

    kind: str
    values: Floats
    ages: Floats | None
    unit: int | None
    notes: tuple[str, ...]

    def months(self, own_months: Floats, own_labels: Sequence[Cell]) -> Floats:
        """Its ages in months, beside a triangle's. Bare numbers, and ages 1, 2, 3..., go by the triangle's steps."""
        step = own_months[-1] - own_months[-2]
        onwards = np.append(own_months, own_months[-1] + step * np.arange(1, len(self.values) + 1))
        if self.ages is None:
            return onwards[: len(self.values)]
        gap = np.diff(self.ages).min(initial=np.inf)
        if self.unit:
            return self.ages * self.unit
        if gap != 1:
            return self.ages * 12 if gap < 1 else self.ages
        if step != 12 and [axes.label_number(label) for label in own_labels[:2]] not in ([1, 2], [0, 1]):
            raise ReservingError("In benchmark: ages 1, 2, 3 may be years or shorter steps. Give them in months.")
        return self.ages * step


def read_benchmark(cells: Cells, kind: str | None) -> Benchmark:
    notes: list[str] = []
    pairs = read_pairs(cells, "ages beside link ratios, factors to ultimate or shares developed", notes)
    values, labels = pairs.values, [label_text(label) for label in pairs.labels or ()]
    kind = kind or _kind(pairs, labels)
    if kind == "developed" and values[-1] > LAST_PERCENTAGE:
        values = values / 100
        notes.append("The benchmark's shares are taken as percentages.")
    _check_values(values, kind, pairs)
    if not labels:
        notes.append("The benchmark has no ages, so it is given the triangle's.")
        return Benchmark(kind, values, None, None, tuple(notes))
    unit = axes.age_unit(labels[0]) or axes.age_unit(pairs.label_heading)
    return Benchmark(kind, values, _ages(labels, pairs.places), unit, tuple(notes))


def _check_values(values: Floats, kind: str, pairs: Pairs) -> None:
    low, high = (0, MOST_DEVELOPED) if kind == "developed" else (FACTORS[0], LARGEST_FACTOR)
    for k, value in enumerate(values):
        if not low < value <= high:
            meant = factor_meant(value) if 0 < value <= low else "Leave it out, or mend it."
            raise ReservingError(f"{pairs.name(k)} holds {value:g}, out of range for benchmark_kind={kind}. {meant}")
    if kind == "developed" and values[-1] < values.max() / 2:
        raise ReservingError(f"the shares fall to {values[-1]:g} in {pairs.name(-1)}. Give cumulative shares.")


def _ages(labels: list[str], places: list[str]) -> Floats:
    """The age from which each label steps. A last one such as Tail is one more step on."""
    ages: list[float] = []
    for label, place in zip(labels, places, strict=True):
        step = axes.age_step(label)
        age = step.start if step else axes.label_number(label)
        is_last = len(ages) == len(labels) - 1
        if age is None and is_last and len(ages) > 1 and re.match("tail|ult", label.lower()):
            age = 2 * ages[-1] - ages[-2]
        if age is None or age < 0 or (ages and age <= ages[-1]):
            raise ReservingError(f"{quoted(label)} in {place} is not the next age. Give rising ages.")
        ages.append(age)
    if ages[0] == 0:  # the first period, counted from 0
        return np.array(ages, dtype=float) + (ages[1] if len(ages) > 1 else 12)
    return np.array(ages, dtype=float)


def _kind(pairs: Pairs, labels: list[str]) -> str:
    """By the heading, else by the labels, else by the numbers."""
    for kind, words in _HEADINGS.items():
        if re.search(words, pairs.heading):
            return kind
    steps = [step for step in map(axes.age_step, labels) if step]
    if len(steps) > 1:
        return "to_ultimate" if all(step.end is None for step in steps) else "link_ratios"
    first, last = pairs.values[0], pairs.values[-1]
    if first < last and (first < FIRST_SHARE or last > LAST_PERCENTAGE):
        return "developed"
    raise ReservingError(
        "the numbers may be link ratios or factors to ultimate. Set benchmark_kind=link_ratios or to_ultimate."
    )
