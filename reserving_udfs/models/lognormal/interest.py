"""The reserve's present value under stochastic interest (Doray 1994, section 9).

The force of interest is constant within each future year, and independent of the claims. It is ln(1 + interest) plus a
departure that follows an AR(1) from zero. A payment falls in the middle of its step of age, as in `discount`.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import number, rate
from reserving_udfs.core.tables import TOTAL, Column, Table, with_total
from reserving_udfs.models.calendar.series import TrendSeries
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit

INTEREST_OPTIONS = (
    rate("interest", None, "The yearly rate of interest for the output present_value.", low=-0.2),
    rate("interest_volatility", 0.0, "The standard deviation of each year's shock to it.", low=0, high=0.2),
    number("interest_persistence", 1.0, "The share of a shock left a year later: 1 is a random walk.", low=0, high=1),
)
INTEREST_OUTPUTS = {
    "present_value": "With interest: the reserve discounted at that rate, and its mean, error and upper bound when "
    "the rate is random."
}


def interest_tables(full: Fit) -> Builders:
    """Empty for a model without the `INTEREST_OPTIONS`, or where no interest is given."""
    options = full.options
    if not options.get("interest_volatility"):
        options.forbid("interest_persistence", when="without interest_volatility")
    if options.get("interest") is None:
        options.forbid("interest_volatility", when="without interest")
        return {}
    return {"present_value": lambda: _present_value(on_basis(full))}


def _present_value(fit: Fit) -> Table:
    options, claims, due = fit.options, fit.forecast.sample, fit.schedule
    years = (due.opens + due.closes) * fit.triangle.period_months / 24
    count = int(np.ceil(years.max(initial=1)))
    series = TrendSeries((options["interest_persistence"],), options["interest_volatility"])
    loadings = np.clip(years[:, None] - np.arange(count), 0, 1) @ series.shocks(count)
    steady, variances = (1 + options["interest"]) ** -years, (loadings**2).sum(axis=1)
    if variances.max(initial=0) > 1:
        raise ReservingError(f"Over {count} years the discount is too uncertain. Set a lower interest_volatility.")

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        assert claims is not None
        return claims(rng, size, tally) * steady * np.exp(-rng.standard_normal((size, loadings.shape[1])) @ loadings.T)

    def by_origin(factors: Floats) -> list[float]:
        return with_total(np.bincount(np.nonzero(fit.future)[0], fit.payments * factors, len(fit.future)))

    draws = replace(fit, forecast=replace(fit.forecast, sample=sample)).draws
    values = np.column_stack([draws.by_origin, draws.total])
    columns = [
        Column("origin", [*fit.triangle.origins, TOTAL], "label"),
        Column("reserve", with_total(fit.reserves)),
        Column("discounted", by_origin(steady)),
        Column("mean", by_origin(steady * np.exp(variances / 2))),
        Column("se", values.std(axis=0, ddof=1)),
        Column("confidence", [options["confidence"]] * values.shape[1], "percent"),
        Column("bound", np.quantile(values, options["confidence"], axis=0)),
    ]
    return Table(columns, total=True)
