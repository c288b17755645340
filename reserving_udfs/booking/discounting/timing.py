"""When a period's payments are made, and what prices and interest have done by then. Times are in years.

These are shared rules, as `core.arithmetic` describes. A growth is the logarithm of what 1 grows to, and a force is its
rise in a year.
"""

from reserving_udfs.core.arithmetic import ON_ARRAYS, Operand, Operations

# How far through its period a payment is made.
TIMINGS = {"middle": 0.5, "start": 0.0, "end": 1.0}


def payment_date(opens: Operand, closes: Operand, timing: str = "middle") -> Operand:
    return opens + TIMINGS[timing] * (closes - opens)


def years_of_inflation(date: Operand, latest_period: float, timing: str = "middle") -> Operand:
    """Prices run from the payments of the latest period, which has that length and ends on the valuation date."""
    return date + (1 - TIMINGS[timing]) * latest_period


def force_of(rate: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """Of a rate that is compounded once a year."""
    return using.log(1 + rate)


def force_between(term: Operand, growth: Operand, next_term: Operand, next_growth: Operand) -> Operand:
    """On a yield curve, the forward rate is constant between two terms."""
    return (next_growth - growth) / (next_term - term)


def force_after_last(term: Operand, growth: Operand) -> Operand:
    """Beyond a yield curve's last term, its spot rate holds."""
    return growth / term


def growth_by(
    date: Operand, terms: Operand, growth: Operand, forces: Operand, using: Operations = ON_ARRAYS
) -> Operand:
    """Along a curve that has its `growth` at each of the `terms`, from 0, and its `forces` from each to the next."""
    term, so_far, force = using.look_up(date, terms, (terms, growth, forces))
    return so_far + force * (date - term)


def present_value(amount: Operand, growth: Operand, using: Operations = ON_ARRAYS) -> Operand:
    return amount * using.exp(-growth)
