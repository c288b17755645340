"""A tail from a curve through the factors f[k], k = 1, 2, ..., fitted by least squares to those above 1.

exponential: log(f - 1) is linear in k. inverse_power: log(f - 1) is linear in log k (Sherman 1984).
weibull: log(log(f / (f - 1))) is linear in log k. bondy: the last factor is repeated once.
"""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, integer

TAIL_OPTIONS = (
    choice(
        "tail_curve", ("exponential", "inverse_power", "weibull", "bondy"), "Fit the tail to the factors.", default=None
    ),
    integer("tail_periods", 100, "How many periods a fitted tail runs for.", low=1, high=10_000),
)


def fitted_tail(factors: Floats, options: Options) -> tuple[float, Floats | None, list[Note]]:
    """The tail, and the curve at each factor's age."""
    curve = options["tail_curve"]
    if curve == "bondy":
        return float(factors[-1]), None, []
    above = factors > 1 + 1e-9
    if above.sum() < 2:
        raise ReservingError(f"tail_curve={curve} needs two factors above 1. Set tail instead.")
    ages = np.arange(1.0, len(factors) + options["tail_periods"] + 1)
    x, f = ages if curve == "exponential" else np.log(ages), factors[above]
    y = -np.log(np.log(f / (f - 1))) if curve == "weibull" else np.log(f - 1)
    slope, intercept = np.polyfit(x[: len(factors)][above], y, 1)
    if slope >= (-1 if curve == "inverse_power" else -1e-9):
        raise ReservingError(
            f"The {curve} curve does not decay to a finite tail (slope {slope:.3g}). Set tail instead."
        )
    with np.errstate(over="ignore", divide="ignore"):
        line = intercept + slope * x
        fitted = -1 / np.expm1(-np.exp(-line)) if curve == "weibull" else 1 + np.exp(line)
        tail = float(fitted[len(factors) :].prod())
    if not tail < 1e6:
        raise ReservingError(f"The {curve} curve decays too slowly to give a tail. Set tail instead.")
    notes = [] if above.all() else [Note(f"{(~above).sum()} factors of 1 or less were left out of the tail curve.")]
    return tail, fitted[: len(factors)], notes
