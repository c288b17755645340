"""How exposure is earned. Policies are written evenly, and each is earned evenly over its term. Times are in months.

These are shared rules, as `core.arithmetic` describes.
"""

from reserving_udfs.core.arithmetic import ON_ARRAYS, Operand, Operations


def earned_by(months: Operand, term: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """The months' worth of exposure that has been earned after so many months of writing. A term of 0 has no lag."""
    written = using.larger(months, 0)
    return using.quotient(written**2 - using.larger(months - term, 0) ** 2, 2 * term, written)


def months_run(months: Operand, length: Operand, term: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """The months for which an origin period has earned, so long after its start."""
    return using.smaller(months, length + term)


def earned_share(run: Operand, length: Operand, term: Operand, using: Operations = ON_ARRAYS) -> Operand:
    """The share of an origin period that is earned once it has `run` for so many months."""
    squares = run**2 - using.larger(run - length, 0) ** 2 - using.larger(run - term, 0) ** 2
    return using.quotient(squares, 2 * length * term, run / length)
