"""Life expectancies and annuity values from central death rates, with a constant force within each year of age."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.options import Options, choice, integer, rate

LIMIT_AGE = 120  # nobody lives to this birthday
CLOSING_AGES = 10

LIFE_OPTIONS = (
    choice(
        "closure",
        ("logistic", "constant", "none"),
        f"Rates from the oldest fitted age to {LIMIT_AGE}: logit q goes on at the slope of the last {CLOSING_AGES} "
        "ages, the rate stays level, or no time and no payment beyond that age counts.",
    ),
    rate("interest", 0.0, "The yearly rate at which annuities are discounted.", low=-0.2),
    choice("timing", ("advance", "arrears"), "Whether an annuity pays at the start or the end of each year."),
    integer("term", None, "The most payments that an annuity makes. Default: for life.", low=1, high=LIMIT_AGE),
    integer("pension_age", None, "The age to which a younger life's annuity is deferred.", high=LIMIT_AGE),
)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """Its methods take rates whose last two axes are ages by years."""

    ages: Ints
    options: Options

    @property
    def length(self) -> int:
        """The number of ages once the table is closed."""
        if self.options["closure"] == "none":
            return len(self.ages)
        return len(self.ages) + max(LIMIT_AGE - 1 - int(self.ages[-1]), 0)

    def closed(self, rates: Floats) -> Floats:
        """The rates with further rows for the ages beyond the oldest fitted one."""
        beyond = np.arange(1.0, self.length - len(self.ages) + 1)[:, None]
        if self.options["closure"] != "logistic":
            return np.concatenate([rates, rates[..., -1:, :].repeat(len(beyond), axis=-2)], axis=-2)
        last = rates[..., -CLOSING_AGES:, :]
        logits = last + np.log(-np.expm1(-last))
        centred = np.arange(last.shape[-2]) - (last.shape[-2] - 1) / 2
        slope = np.maximum(centred @ logits / (centred @ centred), 0)
        odds = np.exp(np.minimum(logits[..., -1:, :] + slope[..., None, :] * beyond, 50))
        return np.concatenate([rates, np.log1p(odds)], axis=-2)

    def period_expectancy(self, closed: Floats) -> Floats:
        """The life expectancy at each fitted age in each year, if that year's rates were to last."""
        dying = -np.expm1(-closed)
        expectancy = dying / closed
        for i in range(self.length - 2, -1, -1):
            expectancy[..., i, :] += (1 - dying[..., i, :]) * expectancy[..., i + 1, :]
        return expectancy[..., : len(self.ages), :]

    def cohort_values(self, closed: Floats) -> tuple[Floats, Floats]:
        """The life expectancy and the value of 1 a year, for each fitted age at the start of the first year."""
        count = len(self.ages)
        alive = np.ones((*closed.shape[:-2], count))
        expectancy, annuity = np.zeros(alive.shape), np.zeros(alive.shape)
        first = np.maximum((self.options["pension_age"] or 0) - self.ages, 0) + (self.options["timing"] == "arrears")
        end = first + (self.options["term"] or self.length + 1)
        for k in range(self.length):
            living = slice(min(count, self.length - k))
            rates = closed[..., k : k + count, k]
            dying = -np.expm1(-rates)
            due = ((first <= k) & (k < end))[living]
            annuity[..., living] += alive[..., living] * due / (1 + self.options["interest"]) ** k
            expectancy[..., living] += alive[..., living] * dying / rates
            alive[..., living] *= 1 - dying
        if self.options["timing"] == "arrears":  # the table's last year is paid for at its end
            years = self.length - np.arange(count)
            annuity += alive * ((first <= years) & (years < end)) / (1 + self.options["interest"]) ** years
        return expectancy, annuity
