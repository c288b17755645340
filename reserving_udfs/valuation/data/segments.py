"""One segment's data, as they were read and before any judgement."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.cells import label_key
from reserving_udfs.reports.formulas.expressions import Values
from reserving_udfs.valuation.data.frame import Frame, positions_in

# The codes of the notes that a command also prints. A refresh replaces those of the roll and of the last refresh.
SHOWN, OF_THE_ROLL, OF_A_REFRESH = "shown", "of the roll", "of a refresh"
ASSUMED_LENGTH = "assumed length"  # of periods that are only numbered, which a check questions if there is a discount
PRINTED = (SHOWN, OF_THE_ROLL, OF_A_REFRESH, ASSUMED_LENGTH)


def shown(text: str) -> Note:
    return Note(text, code=SHOWN)


@dataclass(frozen=True, eq=False)
class Amounts:
    """Cumulative amounts by the start of each origin and by age in months, NaN where unknown."""

    starts: Ints
    ages: Ints
    values: Floats

    def at(self, starts: Ints, ages: Ints) -> Floats:
        rows, columns = positions_in(self.starts, starts), positions_in(self.ages, ages)
        return np.where((rows >= 0)[:, None] & (columns >= 0), self.values[np.ix_(rows, columns)], np.nan)

    def at_each(self, starts: Ints, ages: Ints) -> Floats:
        """One amount for each origin, at its own age."""
        return np.diagonal(self.at(starts, ages))

    def filled_from(self, other: "Amounts | None") -> "Amounts":
        """With the other's amounts at the ages that these do not have."""
        if other is None:
            return self
        ages = np.union1d(self.ages, other.ages)
        values = np.where(np.isin(ages, self.ages), self.at(self.starts, ages), other.at(self.starts, ages))
        return Amounts(self.starts, ages, values)


@dataclass(frozen=True, eq=False)
class SegmentData:
    """`amounts` are named as the inputs that show them, and `key` starts the segment's defined names.

    `finer` has triangles' amounts at ages that the triangles lack: from a listing, or from earlier valuations.
    `questions` are doubts about how the data were read. A segment that holds several currencies keeps the amounts of
    each in `parts`, and the rates that made its `amounts` in `converted_at`. `former_keys` are those that it had
    before it was renamed.

    After a roll, `prior_factors` has each pattern of the prior valuation at today's ages. From a listing,
    `earlier_claims` is as `monthly.earlier_accidents` gives it, and `at_prior_cap` is the segment as the prior
    valuation's cap would split it, if today's is another.
    """

    name: str
    frame: Frame
    amounts: Mapping[str, Values]
    key: str = ""
    currency: str = ""
    notes: tuple[Note, ...] = ()
    questions: tuple[str, ...] = ()
    finer: Mapping[str, Amounts] = field(default_factory=dict)
    parts: Mapping[str, Mapping[str, Values]] = field(default_factory=dict)
    converted_at: Mapping[str, float] = field(default_factory=dict)
    prior_factors: Mapping[str, Floats] = field(default_factory=dict)
    earlier_claims: Mapping[str, Floats] = field(default_factory=dict)
    former_keys: tuple[str, ...] = ()
    at_prior_cap: "SegmentData | None" = None

    def has(self, name: str) -> bool:
        return name in self.amounts

    @property
    def main(self) -> str:
        """The triangle that every other lines up with."""
        return "paid" if self.has("paid") else "reported"

    def known(self, name: str) -> Amounts:
        """A triangle's amounts at every age at which they are known."""
        return Amounts(self.frame.starts, self.frame.ages, self.amounts[name]).filled_from(self.finer.get(name))


def successor(old: SegmentData, segments: Sequence[SegmentData]) -> SegmentData | None:
    """The segment of a later workbook that this one was renamed to, or else the one that has its name."""
    renamed = [new for new in segments if old.key in new.former_keys]
    return next(iter(renamed or [new for new in segments if label_key(new.name) == label_key(old.name)]), None)
