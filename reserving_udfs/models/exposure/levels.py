"""Premium and claims of different origins brought to one level, and the priors that follow (Friedland 2010, 8 to 10).

Times are in months. An origin's claims are multiplied by its claims level (trend x other adjustments), and its premium
by its on-level factor. These are shared rules, as `core.arithmetic` describes.
"""

from reserving_udfs.core.arithmetic import ON_ARRAYS, Operand, Operations
from reserving_udfs.models.earning.shares import earned_by


def share_at_new_rate(since: Operand, covered: Operand, term: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """The parallelogram: the share of a period's premium that was written on or after a change of rates.

    The period starts `since` months after the change, and is `covered` months long. Policies last for the `term`.
    """
    return (earned_by(since + covered, term, using) - earned_by(since, term, using)) / covered


def earned_share_at_new_rate(
    since: Operand, covered: Operand, elapsed: Operand, term: Operand, using: Operations = ON_ARRAYS
) -> Operand:
    """`share_at_new_rate` for an underwriting period, of what it has earned in its `elapsed` months.

    Its early policies have earned the most, so they count the most.
    """

    def earned_from(month: Operand) -> Operand:
        """On the policies that were written from that month of the period on."""
        return earned_by(elapsed - month, term, using) - earned_by(elapsed - covered, term, using)

    return earned_from(using.smaller(using.larger(-since, 0), covered)) / earned_from(0)


def on_level_factor(latest_level: Operand, added_by_changes: Operand) -> Operand:
    """The rate level after the last change, over an origin's average level.

    Levels start from 1. Each change adds to the average its rise in the level, times the share at the new rate.
    """
    return latest_level / (1 + added_by_changes)


def trend_factor(trend: Operand, start: Operand, newest_start: Operand) -> Operand:
    """From an origin's costs to the newest one's, at a yearly trend."""
    return (1 + trend) ** ((newest_start - start) / 12)


def decay_weight(decay: Operand, start: Operand, other_start: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """One origin's weight in another's Cape Cod ratio: the decay to the power of the years between (Gluck 1997)."""
    return decay ** (using.size(other_start - start) / 12)


def pooled_ratio(claims: Operand, premium: Operand, weights: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """sum(w x claims) / sum(w x premium), both already at one level; 0 where there is no premium.

    The weights pick base years: 1 or 0 for a weighted average, or that over the premium for a simple one. For Cape Cod,
    the claims are those to date, the premium is cut to the share developed, and each origin has a row of weights.
    """
    return using.quotient(using.weighted_sum(weights, claims), using.weighted_sum(weights, premium), 0)


def at_own_level(loss_ratio: Operand, on_level: Operand, claims_level: Operand) -> Operand:
    """A loss ratio at the common level, as each origin would show it."""
    return loss_ratio * on_level / claims_level


def with_prior(latest: Operand, prior: Operand, earned: Operand, developed: Operand) -> Operand:
    """The ultimate by Bornhuetter and Ferguson (1972), of the part of an origin that is earned.

    The prior and both shares are of the whole period, so nothing that has already happened is scaled down.
    """
    return latest + prior * (earned - developed)
