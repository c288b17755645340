"""Draws that follow a two-moment distribution in total and, as far as that allows, in each origin.

A sum of lognormals is not lognormal, so no fixed correlation gives both. Each origin gets values from its own
distribution, and they are rearranged among the draws until they add up to the total's (Puccetti and Rüschendorf 2012).
An origin's tail may be too long to fit inside the total's. Its shape then gives way, and its mean and error are kept.
Amounts move only between origins within a period, so the total's cash flows stay as they were drawn.
"""

from collections import Counter
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Sampler
from reserving_udfs.models.sampling.distributions import from_normal, usable

_FEWEST_DRAWS = 50  # in a block, for its moments to mean something
_MOST_ROUNDS, _TOLERANCE = 40, 0.01  # of correcting the moments, until each is within this share of a deviation
_MOST_CV = 3.0  # an origin whose reserve is less certain than this may be drawn below zero
_LOWEST_FLOOR = 50  # deviations below an origin's mean


def with_matched_draws(fit: Fit) -> Fit:
    """The fit with its draws rearranged to follow the distribution that it names, if it names one."""
    forecast = fit.forecast
    if forecast.sample is None or forecast.distribution is None:
        return fit
    if forecast.total_has_distribution and forecast.distribution == "normal":
        return fit
    return fit.with_forecast(sample=_MatchedDraws(fit, forecast.sample, forecast.distribution).sample)


class _MatchedDraws:
    """A sampler that rearranges what `draw` gives, to follow the `distribution` with the fit's reserves and errors."""

    def __init__(self, fit: Fit, draw: Sampler, distribution: str):
        self._fit, self._draw, self._distribution = fit, draw, distribution

    def sample(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        fit, distribution = self._fit, self._distribution
        cells, reserves, se = self._draw(rng, size, tally).T, fit.reserves, fit.se
        if size < _FEWEST_DRAWS or not se[:-1].any():
            return cells.T
        if not fit.forecast.total_has_distribution:
            ranks = np.argsort(np.argsort(cells.sum(axis=0)))
            _move(cells, _ordered(rng, size, distribution, reserves.sum(), se[-1])[ranks])
        varying, by_origin, transfers = self._plan
        before = by_origin @ cells
        values = np.array([_ordered(rng, size, distribution, reserves[i], se[i]) for i in varying])
        after = _with_moments(_arranged(before, values), before, fit.triangle.latest[varying])
        return (cells + transfers @ (after - before)).T

    @cached_property
    def _plan(self) -> tuple[Ints, Floats, Floats]:
        """The origins that vary, widest first; the matrix that adds up their cells; and their `_transfers`."""
        fit = self._fit
        se, origins = fit.se, np.nonzero(fit.future)[0]
        varying = np.argsort(-se[:-1], kind="stable")[: np.count_nonzero(se[:-1] > 1e-9 * se[-1])]
        sizes = np.abs(fit.expected)
        shares = ratio(sizes, sizes.sum(axis=1, keepdims=True), 0.0)[fit.future] + 1e-3 * (fit.periods == 1)
        by_origin = 1.0 * (origins == varying[:, None])
        by_period = 1.0 * (fit.periods == np.unique(fit.periods)[:, None])
        return varying, by_origin, _transfers(by_origin, by_period, shares * se[origins] ** 2)


def _move(cells: Floats, sums: Floats) -> None:
    """Give the cells of each draw a new sum. Each moves by its regression on the old one."""
    old = cells.sum(axis=0)
    slopes = (cells - cells.mean(axis=1, keepdims=True)) @ (old - old.mean())
    cells += np.outer(ratio(slopes, slopes.sum(), 1 / len(slopes)), sums - old)


def _transfers(by_origin: Floats, by_period: Floats, variances: Floats) -> Floats:
    """Cells by origins: how changes to the origins that add up to zero reach their cells, while each period keeps its
    total. They are the least such changes, measured against the cells' variances."""
    weighted = by_origin * (variances + 1e-9 * (by_origin @ variances) @ by_origin)
    shares = ratio(weighted, weighted.sum(axis=1, keepdims=True), 0.0).T
    free = by_period.T * weighted.sum(axis=0)[:, None]
    free -= shares @ (by_origin @ free)  # moves within an origin
    effect = by_period @ free
    unit = ratio(1.0, np.sqrt(by_period @ weighted.sum(axis=0)), 0.0)
    inverse = np.linalg.pinv(effect * np.outer(unit, unit), 1e-12, hermitian=True) * np.outer(unit, unit)
    return shares - free @ (inverse @ (by_period @ shares))


def _ordered(rng: np.random.Generator, size: int, distribution: str, mean: float, sd: float) -> Floats:
    """One value from each of `size` slices of equal probability, lowest first."""
    from scipy.special import ndtri

    levels = np.clip((np.arange(size) + rng.random(size)) / size, 1e-15, 1 - 1e-15)
    return from_normal(usable(distribution, mean, sd), mean, sd, ndtri(levels))


def _arranged(start: Floats, values: Floats) -> Floats:
    """Origins by draws. Each takes its values in the order of `start`, and then in that of what the total lacks."""
    arranged = np.empty_like(start)
    for row, first, ordered in zip(arranged, start, values, strict=True):
        row[np.argsort(first)] = ordered
    gap = start.sum(axis=0) - arranged.sum(axis=0)
    for row, ordered in zip(arranged, values, strict=True):
        wanted = row + gap
        row[np.argsort(wanted)] = ordered
        gap = wanted - row
    return arranged


def _with_moments(draws: Floats, like: Floats, latest: Floats) -> Floats:
    """The draws with the totals of `like`, and each origin's mean and deviation there, by correcting each in turn.

    An origin's excess over a floor is raised to a power. The floor is no reserve, or else no ultimate, if the
    deviation leaves room for that.
    """
    total, mean, sd = like.sum(axis=0), like.mean(axis=1, keepdims=True), like.std(axis=1, keepdims=True)
    floor = np.where(sd < _MOST_CV * mean, 0.0, -latest[:, None])
    lowest = mean - _LOWEST_FLOOR * sd
    floor = np.where(sd < _MOST_CV**2 * (mean - floor), np.maximum(floor, lowest), lowest)
    # In units of each origin's mean excess.
    unit = mean - floor
    excess, cv, total = (draws - floor) / unit, (sd / unit)[:, 0], total - floor.sum()
    most, pull, count = 3 * cv[:, None], cv * unit[:, 0], len(total)
    for done in range(_MOST_ROUNDS + 1):
        room = np.minimum(np.maximum(excess, 1e-9), most)
        room *= pull[:, None]
        room *= (total - unit[:, 0] @ excess) / (unit[:, 0] @ room)
        excess += room
        own_mean = excess.sum(axis=1) / count
        own_sd = np.sqrt(np.maximum(np.vecdot(excess, excess) / count - own_mean**2, 0))
        off = np.maximum(np.abs(own_mean - 1), np.abs(own_sd - cv)) > _TOLERANCE * cv
        off = (off | (excess.min(axis=1) < 0)).nonzero()[0]
        if done == _MOST_ROUNDS or not len(off):
            break
        power = np.sqrt(np.log1p(cv[off] ** 2) / np.log1p((own_sd / own_mean)[off] ** 2))
        raised = np.maximum(excess[off], 1e-9) ** power.clip(0.5, 2)[:, None]
        excess[off] = raised * (count / raised.sum(axis=1, keepdims=True))
    return floor + unit * excess
