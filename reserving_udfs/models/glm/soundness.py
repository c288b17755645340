"""Whether the data determine a forecast. A term that rests on a few small or negative amounts can fit them well, and
still multiply the forecast by thousands. The sign of this is an estimation error larger than the forecast itself."""

from typing import Literal

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.design.matrix import Rows, cell_rows
from reserving_udfs.models.glm.candidates import term_columns
from reserving_udfs.models.glm.increments import Increments
from reserving_udfs.models.glm.regression import Regression
from reserving_udfs.models.glm.solver import information
from reserving_udfs.models.glm.stepwise import Choice

UNDETERMINED = "undetermined_forecast"  # the code of the note that says so
LARGEST_FORECAST_CV = 1.0  # with more estimation error than this multiple of itself, a forecast is undetermined
# An undetermined forecast is wild beyond this multiple of the amounts to date. A smaller one is often undetermined only
# because little is left to pay, and a simpler curve then does worse on real outcomes.
WILD_MULTIPLE = 10.0

# A wild forecast is both undetermined and huge, or has a negative mean where the family forbids one.
Verdict = Literal["sound", "undetermined", "wild"]


class ForecastCheck:
    """Judges a step of the search by its forecast of the future cells before any tail.

    `past` has the cells that are fitted, and `ends` the conditions that mark cells forecast as zero. Where the forecast
    `compounds`, the rates are link ratios less 1.
    """

    def __init__(self, increments: Increments, past: Rows, ends: list[str], compounds: bool):
        triangle = increments.triangle
        cells = np.pad(triangle.future(), ((0, 0), (0, increments.tail))) & increments.covered
        cells[cells] = ~term_columns(ends, cell_rows(triangle, cells, **increments.variables)).any(axis=1)
        self._past, self._future = past, cell_rows(triangle, cells, **increments.variables)
        self._origins, self._latest, self._compounds = np.nonzero(cells)[0], triangle.latest, compounds

    def judge(self, base: Regression, choice: Choice, terms: list[str]) -> Verdict:
        """The total is set beside its estimation error, by the delta method."""
        chosen, family = [terms[k] for k in choice.columns], base.family
        design = np.hstack([base.data.design.matrix, term_columns(chosen, self._past)])
        future_design = np.hstack([base.data.design.rows(self._future), term_columns(chosen, self._future)])
        with np.errstate(all="ignore"):  # a figure that overflows is wild
            rates, future_rates = (family.mean(rows @ choice.coefficients) for rows in (design, future_design))
            if family.needs_positive_means and (future_rates < 0).any():
                return "wild"
            total, by_rate = self._total(future_rates)
            gradient = (by_rate * family.slope(future_rates)) @ future_design
            precision = information(design, base.rate_weights, rates, family) / choice.scale
            error = np.sqrt(abs(gradient @ np.linalg.solve(precision, gradient)))
        if np.isfinite(error) and error <= LARGEST_FORECAST_CV * abs(total):
            return "sound"
        to_date = self._latest.sum() if self._compounds else rates.sum()
        return "undetermined" if abs(total) <= WILD_MULTIPLE * abs(to_date) else "wild"

    def _total(self, rates: Floats) -> tuple[float, Floats]:
        """The forecast that these rates give, and its derivative by each of them."""
        if not self._compounds:
            return float(rates.sum()), np.ones(len(rates))
        ultimates = self._latest.astype(float)
        np.multiply.at(ultimates, self._origins, 1 + rates)
        return float((ultimates - self._latest).sum()), ultimates[self._origins] / (1 + rates)


def undetermined_notes(reserve: float, parameter_variance: float) -> list[Note]:
    """A warning that needs no chain ladder to compare with, as the thinnest books have none."""
    if parameter_variance <= (LARGEST_FORECAST_CV * reserve) ** 2:
        return []
    text = (
        "The data do not determine this formula's forecast: its parameter error is larger than the reserve. "
        "Check it against a prior loss ratio."
    )
    return [Note(text, code=UNDETERMINED)]
