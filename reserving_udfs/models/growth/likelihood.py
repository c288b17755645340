"""Fitting a growth curve by over-dispersed Poisson likelihood: sum(w (c log(mean) - mean)).

An amount c has mean level x exposure x (G(end) - G(start)). Given the curve, each level has a closed form, so the
search is over log omega and log theta alone.
"""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.growth.curves import GrowthCurve

# The limits of the search.
OMEGAS = (0.02, 50.0)
THETAS = (1e-3, 1e3)  # as multiples of the last age


@dataclass(frozen=True, eq=False)
class IntervalAmounts:
    """Amounts that emerged from age `start` to `end`, in months. `level` numbers the level that each shares."""

    amount: Floats
    weight: Floats
    exposure: Floats
    level: Ints
    start: Floats
    end: Floats

    def by_level(self, values: Floats) -> Floats:
        return np.bincount(self.level, self.weight * values).astype(float)


@dataclass(frozen=True, eq=False)
class GrowthFit:
    """`covariance` is of the log levels, then log omega and log theta, from the observed information."""

    curve: GrowthCurve
    levels: Floats
    means: Floats
    scale: float
    degrees_of_freedom: int
    covariance: Floats


def fit_curve(name: str, length: int, seen: IntervalAmounts) -> GrowthFit:
    """The likeliest curve of this name, for origins of `length` months. Each level's amounts must add up to over 0."""
    from scipy.optimize import minimize

    totals = seen.by_level(seen.amount)
    freedom = len(seen.amount) - len(totals) - 2
    if freedom < 1 or len(np.unique(seen.end)) < 3:
        raise ReservingError(f"The {len(seen.amount)} amounts are too few for a curve, which needs three ages. Use bf.")
    bounds = np.log([OMEGAS, np.array(THETAS) * seen.end.max()])

    def objective(logs: Floats) -> tuple[float, Floats, Floats]:
        if ((bounds[:, 0] < logs) & (logs < bounds[:, 1])).all():
            with np.errstate(all="ignore"):
                value, gradient, hessian = _profile(GrowthCurve(name, logs, length), seen, totals)
            if np.isfinite([value, *gradient, *hessian.flat]).all():
                return value / totals.sum(), gradient / totals.sum(), hessian / totals.sum()
        return np.inf, np.zeros(2), np.eye(2)

    # Negative amounts can draw a search to an edge while a peak lies elsewhere, so there are three.
    for omega in (1, 2, 0.5):
        starts = np.log([(omega, share * seen.end.max()) for share in (0.05, 0.2, 0.6)])
        logs = minimize(
            lambda logs: objective(logs)[:2],
            min(starts, key=lambda logs: objective(logs)[0]),
            method="trust-exact",
            jac=True,
            hess=lambda logs: objective(logs)[2],
            options={"gtol": 1e-12, "maxiter": 40, "initial_trust_radius": 0.25, "max_trust_radius": 1},
        ).x
        value, gradient, hessian = objective(logs)
        is_peak = np.isfinite(value) and np.linalg.eigvalsh(hessian)[0] > 1e-9
        if is_peak and np.abs(step := np.linalg.solve(hessian, gradient)).max() < 1e-4:
            return _at_peak(GrowthCurve(name, logs - step, length), seen, totals, hessian * totals.sum(), freedom)
    raise ReservingError(
        f"No {name} curve fits best: the amounts fall, stop at once or do not level off. "
        "Try the other curve, exclude the ratios below 1, or use mack."
    )


def _at_peak(curve: GrowthCurve, seen: IntervalAmounts, totals: Floats, information: Floats, freedom: int) -> GrowthFit:
    shares = seen.exposure * curve.between(seen.start, seen.end)
    sums = seen.by_level(shares[0])
    levels = totals / sums
    means = levels[seen.level] * shares[0]
    scale = float(seen.weight @ ratio((seen.amount - means) ** 2, means, otherwise=0.0)) / freedom
    # A log level moves against the curve, and has a variance of its own besides.
    loadings = np.vstack([-np.column_stack([seen.by_level(row) / sums for row in shares[1:3]]), np.eye(2)])
    covariance = loadings @ np.linalg.inv(information) @ loadings.T + np.diag([*(1 / totals), 0, 0])
    return GrowthFit(curve, levels, means, scale, freedom, scale * covariance)


def _profile(curve: GrowthCurve, seen: IntervalAmounts, totals: Floats) -> tuple[float, Floats, Floats]:
    """Minus the log-likelihood at the best levels, but for a constant, with its gradient and Hessian."""
    shares = curve.between(seen.start, seen.end)
    sums = np.array([seen.by_level(row) for row in seen.exposure * shares])
    counted = seen.amount != 0
    terms = np.hstack([sums, shares[:, counted]])
    weights = np.append(totals, -(seen.weight * seen.amount)[counted])
    first, second = terms[1:3] / terms[0], terms[3:] / terms[0]
    hessian = (second @ weights).reshape(2, 2) - (first * weights) @ first.T
    return float(np.log(terms[0]) @ weights), first @ weights, hessian
