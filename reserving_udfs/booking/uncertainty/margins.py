"""What is held above the best estimate, the present value of any model's expected payments.

risk adjustment = VaR or TVaR of the present value - best estimate
cost-of-capital margin = capital_cost x sum over years t = 0, 1... of capital(t) x v(t + 1)
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.booking.discounting.payments import ValuedPayments
from reserving_udfs.booking.uncertainty.measures import Outcomes, Sampled, TwoMoment, measured
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Table, with_total
from reserving_udfs.models.sampling.draws import Draws


@dataclass(frozen=True, eq=False)
class Risk:
    """Lists and arrays have a value for each origin and then the total. `one_year_loss` is at `capital_level`."""

    valued: ValuedPayments
    options: Options
    one_year_loss: float | None

    @cached_property
    def is_nominal(self) -> bool:
        """Whether the present values are the model's own amounts, so that its own errors and percentiles hold."""
        return bool(np.abs(self.valued.weights - 1).max(initial=0) < 1e-14)

    @property
    def range_model(self) -> str:
        return str(self.valued.fit.forecast.statistics.get("range_model", self.valued.fit.model))

    @cached_property
    def draws(self) -> Draws:
        return self.valued.fit.draws if self.is_nominal else self.valued.fit.simulate(weights=self.valued.weights)

    @cached_property
    def best(self) -> Floats:
        return np.array(with_total(self.valued.by_origin(self.valued.present_values)))

    @cached_property
    def outcomes(self) -> list[Outcomes]:
        fit, origins = self.valued.fit, (*range(self.valued.fit.triangle.shape[0]), None)
        laws = [fit.law(origin) if self.is_nominal else None for origin in origins]
        draws = [*self.draws.by_origin.T, self.draws.total]
        return [TwoMoment(law, self.best[k], fit.se[k]) if law else Sampled(draws[k]) for k, law in enumerate(laws)]

    @cached_property
    def se(self) -> Floats:
        return self.valued.fit.se if self.is_nominal else np.array([outcomes.sd for outcomes in self.outcomes])

    @cached_property
    def standalone(self) -> Floats:
        measure, level = self.options["measure"], self.options["confidence"]
        return np.array([measured(outcomes, measure, level) for outcomes in self.outcomes]) - self.best

    @cached_property
    def capital(self) -> tuple[Floats, Floats] | None:
        """The best estimate and the capital at the start of each future year; None if capital cannot run off."""
        years = max(math.ceil(self.valued.end.max(initial=0)), 1)
        typed = self.options["capital"]
        outstanding = np.array([self.valued.outstanding(year) for year in range(max(years, len(typed or ())))])
        if typed and len(typed) > 1:
            return outstanding, np.pad(typed, (0, len(outstanding) - len(typed)))
        if outstanding[0] <= 0:
            return None
        first, sizes = self._opening_capital(), self._run_off(outstanding)
        capital = max(typed[0] if typed else first, 0) * ratio(sizes, sizes[0], otherwise=0.0)
        return outstanding, np.pad(capital, (0, len(outstanding)))[: len(outstanding)]

    def _opening_capital(self) -> float:
        if self.one_year_loss is None:
            return measured(self.outcomes[-1], "var", self.options["capital_level"]) - self.best[-1]
        return self.one_year_loss * float(ratio(self.best[-1], self.valued.payments.sum(), otherwise=1.0))

    def _run_off(self, outstanding: Floats) -> Floats:
        """The amounts with which capital runs off: the errors of the yearly results, or else the best estimate."""
        tables = self.valued.fit.forecast.tables
        if self.one_year_loss is None or "runoff" not in tables:
            return np.maximum(outstanding, 0)
        return column_of(tables["runoff"](), "cdr_se")

    def capital_costs(self, capital: Floats) -> tuple[Floats, Floats]:
        """Each year's discount factor, from its end, and the present value of its cost of capital."""
        factors = self.valued.curve.factors(np.arange(1.0, len(capital) + 1))
        return factors, self.options["capital_cost"] * capital * factors


def column_of(table: Table, name: str) -> Floats:
    return next(np.asarray(column.values) for column in table.columns if column.name == name)
