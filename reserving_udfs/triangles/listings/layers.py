"""The layers of a claim's running total: the large part above a cap, and the part ceded under an excess of loss."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Option, Options, integer, number, split_list
from reserving_udfs.reading.dates import YEARS

LAYER_OPTIONS = (
    number("cap", None, "The threshold at which each claim's running total is capped.", low=0, strict=True),
    number("cap_rate", None, "The yearly rate at which the cap is indexed, by accident year.", low=-0.5, high=0.5),
    integer(
        "cap_year",
        None,
        "The accident year whose cap is as typed. The latest if left out.",
        low=YEARS[0],
        high=YEARS[-1],
    ),
    Option(
        "without",
        None,
        "Claims or events that are large as a whole, and so taken out.",
        "ids or events, separated by commas",
        lambda value: tuple(label_text(item).strip() for item in split_list(value)),
    ),
    number("retention", None, "Where an excess-of-loss layer on each claim starts.", low=0),
    number("limit", None, "The most that the layer pays on a claim. Unlimited if left out.", low=0, strict=True),
)


def parts_of(options: Options) -> tuple[str, ...]:
    """Those of "large" and "ceded" that the options ask for."""
    for name, needs in (("cap_rate", "cap"), ("cap_year", "cap_rate"), ("limit", "retention")):
        if options[name] is not None and options[needs] is None:
            raise ReservingError(f"Option '{name}' has no effect without '{needs}'. Set both, or neither.")
    parts = []
    if options["cap"] or options["without"]:
        parts.append("large")
    if options["retention"] is not None:
        parts.append("ceded")
    return tuple(parts)


@dataclass(frozen=True)
class Layers:
    options: Options
    valuation: int

    @property
    def base_year(self) -> int:
        return int(self.options["cap_year"] or self._year(self.valuation))

    def caps(self, accidents: Ints) -> Floats:
        """The indexed cap for each accident month. It is infinite if there is none."""
        growth = (1.0 + (self.options["cap_rate"] or 0.0)) ** (self._year(accidents) - self.base_year)
        return np.asarray((self.options["cap"] or np.inf) * growth)

    def floors(self, accidents: Ints) -> Floats:
        """What a claim must pass to reach any layer."""
        return np.fmin(self.caps(accidents), np.float64(self.options["retention"]))

    def part(self, name: str, totals: Floats, accidents: Ints, named: Mask) -> Floats:
        if name == "ceded":
            return np.clip(totals - self.options["retention"], 0.0, self.options["limit"])
        return np.where(named, totals, np.maximum(totals - self.caps(accidents), 0.0))

    def notes(self) -> list[Note]:
        options, texts = self.options, []
        if options["cap"]:
            rate = options["cap_rate"]
            indexed = f" for accidents of {self.base_year}, indexed by {100 * rate:g}% a year" if rate else ""
            texts.append(f"The large part of a claim is its running total above {options['cap']:,.12g}{indexed}.")
        if options["without"]:
            texts.append(f"Large as a whole: {some(options['without'], 8, ', ')}.")
        if options["retention"] is not None:
            limit = f"{options['limit']:,.12g}" if options["limit"] else "unlimited"
            texts.append(
                f"The ceded layer is {limit} in excess of {options['retention']:,.12g} on each claim, "
                "with no indexing, aggregate limit or reinstatement premium."
            )
        return [Note(text) for text in texts]

    def _year(self, months: Any) -> Any:
        """The calendar year in which an accident year starts."""
        return (months - self.options["year_end"] % 12) // 12
