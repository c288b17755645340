"""Periods of a chosen length, and their labels. A month is a count from January of year 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Ints
from reserving_udfs.core.cells import Label
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, integer
from reserving_udfs.reading.limits import check_size

MONTHS = {"year": 12, "half": 6, "quarter": 3, "month": 1}
GRAIN_OPTIONS = (
    choice("grain", MONTHS, "The length of an origin period."),
    choice("age_grain", MONTHS, "The step from one age to the next. As grain if left out.", default=None),
    integer("year_end", 12, "The month in which the year ends.", low=1, high=12),
)


@dataclass(frozen=True)
class Grain:
    origin_months: int
    age_months: int
    year_end: int

    @classmethod
    def of(cls, options: Options) -> "Grain":
        grain = cls(MONTHS[options["grain"]], MONTHS[options["age_grain"] or options["grain"]], options["year_end"])
        if grain.age_months > grain.origin_months:
            raise ReservingError("age_grain cannot be longer than grain. Shorten it.")
        return grain

    def start(self, months: Any) -> Any:
        """The first month of the origin period that holds each month."""
        return months - (months - self.year_end) % self.origin_months

    def frame(self, first: int, last: int, valuation: int) -> tuple[Ints, Ints]:
        """The starts of the origins that hold months `first` to `last`, and the ages in months.

        `valuation` is the last month known. Every diagonal lies whole steps before it, so that a part-period is at
        its true age: a year's triangle at 30 September has the ages 9, 21, 33.
        """
        starts = np.arange(self.start(first), last + 1, self.origin_months)
        ages = np.arange(valuation + 1 - starts[0], 0, -self.age_months)[::-1]
        check_size(len(starts), len(ages))
        return starts, ages

    def label(self, start: int) -> Label:
        year, month = divmod(int(start), 12)
        if self.origin_months == 12:
            return f"{year}/{(year + 1) % 100:02}" if month else year
        if self.origin_months == 1 or month % self.origin_months:
            return f"{year}-{month + 1:02}"
        return f"{year}{'Q' if self.origin_months == 3 else 'H'}{month // self.origin_months + 1}"
