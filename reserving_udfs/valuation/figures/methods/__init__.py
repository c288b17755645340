"""The methods of a valuation, one in each file, in the order of the columns of weights."""

from collections.abc import Callable

from reserving_udfs.valuation.figures.methods import (
    added,
    bornhuetter_ferguson,
    cape_cod,
    case_outstanding,
    chain_ladder,
    expected_loss,
    frequency_severity,
    second_opinion,
)
from reserving_udfs.valuation.figures.methods.method import Method

# These come before the models that a user adds by name. Their order is a promise to stored workbooks.
FIRST_METHODS = (
    *chain_ladder.METHODS,
    *bornhuetter_ferguson.METHODS,
    *cape_cod.METHODS,
    expected_loss.METHOD,
    case_outstanding.METHOD,
    frequency_severity.METHOD,
)
# A new method goes at the end of these.
LATER_METHODS = [
    second_opinion.METHOD,
]
# The methods that are on paid and on reported alike, by their names without the side.
ON_EACH_SIDE = (chain_ladder.NAME, bornhuetter_ferguson.NAME, cape_cod.NAME)


def methods_for(has: Callable[[str], bool], slots: int) -> list[Method]:
    """The methods of a segment with room for so many added models. `has` says whether it has an input."""
    methods = [*FIRST_METHODS, *map(added.in_slot, range(slots)), *LATER_METHODS]
    return [method for method in methods if all(map(has, method.needs))]
