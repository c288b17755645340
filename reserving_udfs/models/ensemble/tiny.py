"""Amounts that are tiny beside the rest of the book. Each fades to the treatment of a zero, as the cube of its size.

So 0 and 20 give nearly the same answer where others are 60,000, and an amount above the limits here counts in full.
Mack's variance divides by the amount, so the cube is the least power that lets his error rise no faster than it.
"""

import numpy as np

from reserving_udfs.core.arrays import Floats, filled, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.chain_ladder.exclusions import known_pairs
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.chain_ladder.sigma import complete_sigmas, estimate_sigmas
from reserving_udfs.triangles.triangle import Triangle

TINY = 0.02  # of what the rest of the origin suggests. No book of the panel has so small an amount.
SMALL = 0.1  # likewise. Real books have such amounts, so they fade only where they make Mack's error explode.
EXPLODES = 2.0, 4.0  # the multiples of Mack's faded error, over which his own gives way to it
NEGLIGIBLE = 0.002  # of the other origins' amounts, however the origin itself develops
TINY_EXPOSURE = 0.1  # of what the origin's claims suggest. A bad storm leaves an exposure above it.


def fade(amounts: Floats, limits: Floats) -> Floats:
    """0 for an amount of zero or less, rising to 1 at its limit."""
    return np.clip(ratio(amounts, limits, 1.0), 0, 1) ** 3 * (amounts > 0)


def origin_sizes(triangle: Triangle) -> Floats:
    return np.asarray(np.abs(filled(triangle.cumulative)).max(axis=1))


def presence(sizes: Floats) -> Floats:
    """How far each origin is part of the book: 1, unless its size is negligible beside the mean."""
    return fade(sizes, NEGLIGIBLE * sizes.mean())


def link_credits(triangle: Triangle, share: float = TINY) -> Floats:
    """How far each link ratio counts as one: 1, unless it starts from a tiny amount.

    The limit is that `share` of the mean amount at that age. It is lower for an origin that is itself small.
    """
    pairs = known_pairs(triangle)
    amounts, sizes = np.abs(filled(triangle.cumulative[:, :-1])) * pairs, origin_sizes(triangle)[:, None] * pairs
    mean_amounts, mean_sizes = (ratio(values.sum(axis=0), pairs.sum(axis=0), 0.0) for values in (amounts, sizes))
    return fade(amounts, mean_amounts * share * np.clip(ratio(sizes, mean_sizes, 1.0), NEGLIGIBLE / TINY, 1))


def exposure_credits(pattern: Pattern, exposure: Floats) -> Floats:
    """How far each origin's exposure is believed: 1, unless it is tiny beside what its claims to date suggest."""
    triangle, exposure = pattern.triangle, np.maximum(exposure, 0)
    loss_ratio = ratio(triangle.latest.sum(), exposure @ pattern.developed[triangle.latest_index], 0.0)
    return fade(exposure, TINY_EXPOSURE * np.maximum(ratio(triangle.latest, loss_ratio, 0.0), 0))


def faded_sigmas(pattern: Pattern) -> Floats | None:
    """Mack's estimates of sigma, with each ratio counted by its credit. His own divide by a tiny amount, and explode.

    As a step's ratios fall from two to one, its sigma moves to the one that his rule extrapolates. None if no ratio
    starts from a small amount.
    """
    errors = estimate_sigmas(pattern)[1]
    is_used = ~np.isnan(errors)
    credits = link_credits(pattern.triangle, SMALL) * is_used
    if pattern.power == 2 or (credits == is_used).all():  # a regression divides by no amount
        return None
    freedom = credits.sum(axis=0) - 1
    variances = (credits * filled(errors) ** 2).sum(axis=0) / np.maximum(freedom, 1)
    try:
        extrapolated = complete_sigmas(pattern, np.where(freedom >= 1, np.sqrt(variances), np.nan), "mack")[0]
    except ReservingError:
        return np.where(freedom > 0, np.sqrt(variances), np.nan)
    own = np.clip(freedom, 0, 1)
    return np.where(freedom > 0, np.sqrt(own * variances + (1 - own) * extrapolated**2), np.nan)


def unless_exploded(pattern: Pattern, own: Floats, faded: Floats) -> Floats:
    """Mack's own errors, by origin and in total, moved to the faded ones: wholly if a ratio starts from next to
    nothing, and otherwise as far as small amounts have inflated them."""
    is_used = ~np.isnan(estimate_sigmas(pattern)[1])
    least_credit = link_credits(pattern.triangle)[is_used].min(initial=1)
    weight = max(float(np.interp(ratio(own[-1], faded[-1], np.inf), EXPLODES, (0, 1))), 1 - least_credit)
    return np.asarray(own + weight * (faded - own))


def oldest_year(months: Floats, ultimates: Floats) -> Floats:
    """A weight of 1 on the oldest year of origins, by their ages. If that year is empty, it passes to the next."""
    is_year_older = months >= months[:, None] + 12
    return np.asarray(1 - (is_year_older * presence(np.abs(ultimates))).max(axis=1))
