"""Development as a curve in time: the one rule for what lies between a pattern's ages, and for a part-earned origin.

A pattern gives the share of a whole origin period's ultimate that has developed at some ages. Accidents happen through
the period as it is earned, and each then waits for its delay. So with F the law of the delay,

    share developed at age a = the integral of F(a - t) over the exposure earned at each time t.

F is taken as the Weibull law that gives the pattern's first two shares. It serves only as a clock: the curve always
passes through the pattern's own shares, and is exact between them where the delays really are Weibull or exponential.
All times are in months from the start of the origin period.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.models.earning.shares import earned_share, months_run

_GRID_STEP = 0.018  # between the logarithms of the ages at which a clock is read, however far it is read
_NODES = 32  # of the Gauss-Legendre rule that integrates over the times of accidents
_SHAPES = 0.3, 5.0  # the Weibull shapes that are tried: outside them, two noisy shares have misled the fit
_SPENT = 1e-200  # with less than this share left to develop, an age is too far out for the clock
_COMPLETE = 1 - 1e-9  # a share from here on says nothing of the delay's law


@dataclass(frozen=True)
class Earning:
    """How an origin period is earned. An accident period has a `term` of 0, and is earned evenly over its `length`.

    An underwriting period's policies are written evenly over its length, and each is earned over its term.
    """

    length: int
    term: int = 0

    @property
    def end(self) -> int:
        return self.length + self.term

    def share(self, months: Floats) -> Floats:
        """The share that has been earned by each time."""
        return np.asarray(earned_share(months_run(months, self.length, self.term), self.length, self.term))

    def mean_ages(self, months: Ints) -> Floats:
        """At each time, the mean months since the accidents that have been earned by then."""
        shares = self.share(np.arange(months.max() + 1.0))
        return np.asarray((shares.cumsum() - shares / 2)[months] / shares[months])

    def speed(self, months: Floats) -> Floats:
        """The share that is earned in one month, at times before the end."""
        if not self.term:
            return np.full(np.shape(months), 1 / self.length)
        in_force = np.minimum(months, self.length) - np.maximum(months - self.term, 0)
        return np.asarray(in_force / (self.length * self.term))


@dataclass(frozen=True)
class Delay:
    """A Weibull law of the months from an accident to its development."""

    scale: float
    shape: float

    def undeveloped(self, earning: Earning, ages: Floats, until: float = np.inf) -> Floats:
        """The share of the ultimate that is still to come at each age, of the accidents that happen before `until`."""
        nodes, weights = _quadrature()
        last = np.array(min(until, earning.end))
        reached = np.minimum(ages, last)
        accidents = reached[:, None] * nodes
        waiting = np.exp(-(((ages[:, None] - accidents) / self.scale) ** self.shape))
        speeds = earning.speed(accidents)
        happened = earning.share(reached) / earning.share(last)
        return np.asarray(happened * ratio((speeds * waiting) @ weights, speeds @ weights, 1.0) + (1 - happened))


@dataclass(frozen=True, eq=False)
class DevelopmentCurve:
    """The `shares` of a whole origin's ultimate at rising `ages`. It is 0 at age 0, and level after the last age."""

    ages: Floats
    shares: Floats
    earning: Earning

    def at(self, months: Floats) -> Floats:
        """The share developed at any ages. Where the pattern has stopped rising towards 1, it is a straight line."""
        from scipy.interpolate import PchipInterpolator

        months = np.asarray(months, dtype=float)
        found = np.interp(months, np.append(0, self.ages), np.append(0, self.shares))
        count = self._rising
        is_curved = (months < self.ages[count - 1]) & ~np.isin(months, self.ages) if count else False
        if np.any(is_curved):
            clock = np.append(0, self._clock(self.ages[:count]))
            hazard = PchipInterpolator(clock, np.append(0, -np.log1p(-self.shares[:count])))
            found[is_curved] = -np.expm1(-hazard(self._clock(months[is_curved])))
        return found

    def of_earned_part(self, elapsed: float, months: Floats) -> Floats:
        """For the accidents of an origin's first `elapsed` months: the share of what they still have to develop then
        that has developed by each of these later ages.

        They are further along than the whole origin, so the pattern is read at the age at which the whole origin has
        as much left to come as they have.
        """
        ages = np.append(float(elapsed), months)
        left = self._delay.undeveloped(self.earning, ages, elapsed)
        reach = max(ages.max(), self.ages[-1]) + self.earning.end
        grid = np.append(0, np.exp(np.arange(np.log(0.01), np.log(reach) + _GRID_STEP, _GRID_STEP)))
        equivalent = np.interp(_hazard(left), self._clock(grid), grid)
        is_spent = left < _SPENT  # by then the earned part is simply older
        equivalent[is_spent] = ages[is_spent] + (self.earning.end - elapsed) / 2
        shares = self.at(np.maximum.accumulate(equivalent))
        return np.clip(ratio(shares[1:] - shares[0], self.shares[-1] - shares[0], 1.0), 0, 1)

    @cached_property
    def _rising(self) -> int:
        """How many of the first shares rise, and stay short of 1."""
        is_rising = (np.diff(self.shares, prepend=0) > 0) & (self.shares < _COMPLETE)
        is_rising &= np.diff(self._clock(self.ages), prepend=0) > 0
        return int(np.argmin(np.append(is_rising, False)))

    @cached_property
    def _delay(self) -> Delay:
        is_telling = (self.shares > 0) & (self.shares < _COMPLETE)
        ages, shares = self.ages[is_telling], self.shares[is_telling]
        # Early ages of a fine grain are noisy, so the second share is the first that is at least twice as old.
        second = np.flatnonzero((ages >= 2 * ages[:1].sum()) & (shares > shares[:1].sum()))[:1]
        chosen = [0, *second] if len(ages) else []
        return _fitted_delay(tuple(ages[chosen].tolist()), tuple(shares[chosen].tolist()), self.earning)

    def _clock(self, months: Floats) -> Floats:
        return _hazard(self._delay.undeveloped(self.earning, np.asarray(months, dtype=float)))


def _hazard(left: Floats) -> Floats:
    return -np.log(np.maximum(left, 1e-300))


@lru_cache(maxsize=1)
def _quadrature() -> tuple[Floats, Floats]:
    """Nodes and weights on the span from 0 to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2


@lru_cache(maxsize=256)
def _fitted_delay(ages: tuple[float, ...], shares: tuple[float, ...], earning: Earning) -> Delay:
    """The law that gives these two shares, or the exponential one that gives a single share."""
    from scipy.optimize import least_squares

    if not ages:
        return Delay(1.0, 1.0)  # all has developed by the first age

    def delay(logarithms: Floats) -> Delay:
        return Delay(float(np.exp(logarithms[0])), float(np.exp(logarithms[1])) if len(ages) > 1 else 1.0)

    def misses(logarithms: Floats) -> Floats:
        hazard = _hazard(delay(logarithms).undeveloped(earning, np.array(ages)))
        return np.asarray(np.log(np.maximum(hazard, 1e-300)) - np.log(-np.log1p(-np.array(shares))))

    low, high = np.log([0.01, _SHAPES[0]]), np.log([1e5, _SHAPES[1]])
    start = np.array([np.log(ages[-1]), 0.0])
    count = len(ages)
    return delay(least_squares(misses, start[:count], bounds=(low[:count], high[:count])).x)


def part_earned_shares(curve: DevelopmentCurve, elapsed: float, period: int, count: int) -> Floats:
    """How a part-earned origin's reserve falls over the next `count` periods of `period` months. They add up to 1."""
    paid = curve.of_earned_part(elapsed, elapsed + period * np.arange(1, count))
    return np.diff(np.maximum.accumulate(paid), prepend=0.0, append=1.0)


def rising_shares(shares: Floats) -> Floats:
    """A pattern that ends at 1, with its falls left out: the timing of payments, apart from any recoveries."""
    rises = np.maximum(np.diff(shares, prepend=0.0), 0).cumsum()
    return np.asarray(rises / rises[-1])
