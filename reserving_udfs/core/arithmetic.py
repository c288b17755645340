"""How one rule serves both the worksheet functions and the valuation workbook.

A shared rule is a plain function. It uses Python's operators, and takes any other operation from its argument `using`.
With `ON_ARRAYS` it works on numbers and NumPy arrays. With `ON_FORMULAS`, from `reports.formulas.functions`, it works
on the workbook's expressions, and so also gives their formulas.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio

Operand = Any  # a number, an array or an expression


@dataclass(frozen=True)
class Operations:
    """`quotient` takes a top, a bottom, and the result where the bottom is zero. `weighted_sum` takes a row of weights
    for each result, and a column of values. `look_up` takes the values sought, a rising column of keys, and other
    columns: it gives each of those at the last key that is no greater.
    """

    larger: Callable[[Operand, Operand], Operand]
    smaller: Callable[[Operand, Operand], Operand]
    size: Callable[[Operand], Operand]
    log: Callable[[Operand], Operand]
    exp: Callable[[Operand], Operand]
    quotient: Callable[[Operand, Operand, Operand], Operand]
    weighted_sum: Callable[[Operand, Operand], Operand]
    look_up: Callable[[Operand, Operand, Sequence[Operand]], list[Operand]]


def _look_up(sought: Floats, keys: Floats, columns: Sequence[Floats]) -> list[Floats]:
    rows = np.maximum(np.searchsorted(keys, sought, side="right") - 1, 0)
    return [column[rows] for column in columns]


ON_ARRAYS = Operations(np.maximum, np.minimum, np.abs, np.log, np.exp, ratio, np.matmul, _look_up)
