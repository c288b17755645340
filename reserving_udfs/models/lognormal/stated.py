"""Normal priors that a user states for named parameters (Verrall 1994, 6.1; Zehnwirth 1994, 9.7)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.cells import label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, unknown
from reserving_udfs.core.function import Input
from reserving_udfs.reading.files import cells_of

Priors = Mapping[str, tuple[float, float]]  # a mean and a standard deviation, by the key of a parameter's name
Correlations = Mapping[frozenset[str], float]  # by the keys of two parameters


@dataclass(frozen=True, eq=False)
class Stated:
    """The joint prior of the parameters at `places`."""

    places: Ints
    means: Floats
    sds: Floats
    correlations: Floats

    def evidence(self, size: int) -> tuple[Floats, Floats]:
        """Rows over the first `size` parameters, and their targets, with independent errors of variance 1."""
        kept = self.places < size
        whitening = np.linalg.inv(np.linalg.cholesky(self.correlations[np.ix_(kept, kept)])) / self.sds[kept]
        return whitening @ np.eye(size)[self.places[kept]], whitening @ self.means[kept]


def stated(
    names: Sequence[str], priors: Priors | None, correlations: Correlations | None, hint: str = ""
) -> Stated | None:
    """The priors in the places of a model's `names`. `hint` follows the refusal of another name."""
    keys, given = [label_key(name) for name in names], list(priors or {})
    if unnamed := [key for key in given if key not in keys]:
        raise ReservingError(f"In priors: {unknown('parameter', unnamed[0], keys)}{hint}")
    if spare := set().union(*(correlations or {})) - set(given):
        raise ReservingError(f"In prior_correlations: {quoted(min(spare))} has no prior. Give it one, or leave it out.")
    if not priors:
        return None
    matrix = np.array([[(correlations or {}).get(frozenset((a, b)), 1.0 * (a == b)) for a in given] for b in given])
    if np.linalg.eigvalsh(matrix)[0] < 1e-8:
        raise ReservingError("In prior_correlations: no parameters can have these correlations. Make them smaller.")
    means, sds = np.array(list(priors.values())).T
    return Stated(np.array([keys.index(key) for key in given]), means, sds, matrix)


def _read_priors(value: Any, *_: Any) -> Priors:
    rows = [row for row in cells_of(value) if any(cell is not None for cell in row)]
    if rows and label_key(rows[0][0]) == "parameter":
        is_output = [label_key(cell) for cell in rows[0][1:3]] == ["estimate", "se"]
        rows = [row[:3] if is_output else row for row in rows[1:]]
    priors = {}
    for name, *numbers in rows:
        if len(numbers) != 2:
            raise ReservingError("give three columns: a parameter's name, its prior mean and its standard deviation.")
        mean, sd = numbers
        if mean is None and sd is None:
            continue
        if not (isinstance(mean, int | float) and isinstance(sd, int | float) and abs(mean) < 100 and 1e-4 <= sd < 1e9):
            needs = "a mean on the log scale and a standard deviation of at least 0.0001"
            raise ReservingError(f"{quoted(label_text(name))} needs {needs}.")
        if label_key(name) in priors:
            raise ReservingError(f"{quoted(label_text(name))} is given twice. Keep one.")
        priors[label_key(name)] = (float(mean), float(sd))
    return priors


def _read_correlations(value: Any, *_: Any) -> Correlations:
    heads, *rows = [row for row in cells_of(value) if any(cell is not None for cell in row)] or [[]]
    if not all(isinstance(name, str) for name in (*heads[1:], *(row[0] for row in rows))) or (heads and not rows):
        raise ReservingError("give a matrix with the parameters' names along its top and down its side.")
    found: dict[frozenset[str], float] = {}
    for name, *cells in rows:
        for head, cell in zip(heads[1:], cells, strict=True):
            pair, where = frozenset(map(label_key, (name, head))), f"{quoted(name)} and {quoted(head)}"
            if cell is None:
                continue
            if not isinstance(cell, int | float) or (abs(cell - 1) > 1e-6 if len(pair) == 1 else abs(cell) >= 1):
                needs = "be 1" if len(pair) == 1 else "lie between -1 and 1, such as 0.5"
                raise ReservingError(f"the correlation of {where} must {needs}, not {quoted(label_text(cell))}.")
            if abs(found.setdefault(pair, float(cell)) - cell) > 1e-6:
                raise ReservingError(f"{where} have two different correlations. Mend one, or leave it blank.")
    return found


PRIORS = Input(
    "priors",
    "Normal priors in three columns: a name from the parameters table, such as 'origin 2010', its mean and its "
    "standard deviation, on the log scale.",
    _read_priors,
)
PRIOR_CORRELATIONS = Input(
    "prior_correlations",
    "The correlations of the priors: a matrix with their names along the top and down the side. Blank is 0.",
    _read_correlations,
)
