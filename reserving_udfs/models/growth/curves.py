"""Growth curves: the share of an origin's ultimate that has emerged by an age (Clark 2003).

    loglogistic: G(x) = x^omega / (x^omega + theta^omega)        weibull: G(x) = 1 - exp(-(x / theta)^omega)

x is the months since the average date of loss. Until an origin period has ended, only the part that has passed counts
(Clark's appendix B).
"""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats

CURVES = ("loglogistic", "weibull")


def earned_and_age(months: Floats, length: int) -> tuple[Floats, Floats]:
    """So many months after an origin starts: the share of it that has passed, and the average age of its losses."""
    passed = np.minimum(months, length)
    return passed / length, months - passed / 2


@dataclass(frozen=True, eq=False)
class GrowthCurve:
    """`logs` holds log omega and log theta. `length` is the months in an origin period."""

    name: str
    logs: Floats
    length: int

    def outstanding(self, months: Floats) -> Floats:
        """The share yet to emerge, then its two first and four second derivatives in `logs`: 7 by ages.

        Ages may be 0 or infinite. Differences of this keep their digits far into the tail, where those of G do not.
        """
        earned, age = earned_and_age(months, self.length)
        omega = np.exp(self.logs[0])
        with np.errstate(divide="ignore"):
            z = np.clip(omega * (np.log(age) - self.logs[1]), -700, 700)
        power = np.exp(z)
        if self.name == "weibull":
            left = np.exp(-power)
            slope = power * left
            bend = slope * (1 - power)
        else:
            left = 1 / (1 + power)
            slope = left * power * left
            bend = slope * (2 * left - 1)
        cross = -omega * (bend * z + slope)
        derivatives = [slope * z, -omega * slope, (bend * z + slope) * z, cross, cross, omega**2 * bend]
        return np.vstack([1 - earned + earned * left, -earned * np.array(derivatives)])

    def between(self, start: Floats, end: Floats) -> Floats:
        """The share that emerges between two ages, with its derivatives as `outstanding` gives them."""
        return self.outstanding(start) - self.outstanding(end)
