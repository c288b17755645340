"""A yield curve, and its discount factor at any time."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.booking.discounting.timing import (
    force_after_last,
    force_between,
    force_of,
    growth_by,
    present_value,
)
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options

DOUBTFUL_RATE = 0.25


@dataclass(frozen=True, eq=False)
class Curve:
    """`growth` is the logarithm of what 1 grows to by each of the `terms`, in years."""

    terms: Floats
    growth: Floats

    def factors(self, years: Floats) -> Floats:
        """The present value of 1 at each time."""
        terms, growth = np.append(0.0, self.terms), np.append(0.0, self.growth)
        between = force_between(terms[:-1], growth[:-1], terms[1:], growth[1:])
        forces = np.append(between, force_after_last(terms[-1], growth[-1]))
        return np.asarray(present_value(1.0, growth_by(years, terms, growth, forces)))

    def spot_rates(self, years: Floats) -> Floats:
        """With annual compounding."""
        years = np.where(years > 0, years, self.terms[0])
        return self.factors(years) ** (-1 / years) - 1


def chosen_curve(options: Options, points: Floats | None, longest: float) -> tuple[Curve, list[Note]]:
    """The curve, or the flat rate, for payments up to `longest` years away."""
    notes = []
    if points is None:
        if options["curve_rates"] != "spot":
            raise ReservingError("curve_rates needs the range 'yield_curve'. Give it, or leave curve_rates out.")
        points = np.array([[1.0, options["rate"] or 0.0]])
        if options["rate"] is None:
            notes.append(Note("Nothing is discounted, as there is no rate and no curve."))
    elif options["rate"] is not None:
        raise ReservingError("Both a rate and a curve are given. Keep one.")
    elif longest > points[-1, 0]:
        notes.append(Note(f"The curve ends at {points[-1, 0]:g} years. Its last spot rate is used up to {longest:g}."))
    terms, rates = points.T
    if rates.max() > DOUBTFUL_RATE:
        notes.append(Note(f"A rate of {rates.max():.0%} a year is used. If you meant {rates.max():g}%, mend it."))
    forces = force_of(rates) if options["compounding"] == "annual" else rates
    growth = forces * terms if options["curve_rates"] == "spot" else np.cumsum(forces * np.diff(terms, prepend=0.0))
    return Curve(terms, growth), notes
