"""Books of single claims, whose unpaid amounts are known at any date. Nothing here uses the product's arithmetic."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs import Triangle


@dataclass(frozen=True)
class Claims:
    """Times are in months. A claim is reported with a case estimate, and later paid in one amount."""

    occurred: np.ndarray
    reported: np.ndarray
    paid: np.ndarray
    estimate: np.ndarray
    amount: np.ndarray

    def unpaid(self, date, first):
        """Of the accidents from month `first` to the date."""
        return self.amount[(self.occurred >= first) & (self.occurred < date) & (self.paid >= date)].sum()

    def triangles(self, date, origin_months, step, count):
        """Paid and reported for the latest `count` origins, at ages a `step` apart that end on the date."""
        first = ((date - 1) // origin_months + 1 - count) * origin_months
        starts = first + origin_months * np.arange(count)
        ages = np.arange((date - first - 1) % step + 1, date - first + 1, step)
        own = (self.occurred >= first) & (self.occurred < date)
        rows = ((self.occurred[own] - first) // origin_months).astype(int)
        period = np.gcd.reduce([origin_months, *ages])

        def triangle(*events):
            grid = np.zeros((count, len(ages) + 1))
            for times, amounts in events:
                columns = np.ceil((times[own] - starts[rows] - ages[0]) / step).clip(0, len(ages)).astype(int)
                grid += np.bincount(rows * grid.shape[1] + columns, amounts[own], grid.size).reshape(grid.shape)
            values = np.where(starts[:, None] + ages <= date, grid.cumsum(axis=1)[:, :-1], np.nan)
            labels = tuple(range(count)), tuple(ages.tolist())
            return Triangle(values, *labels, (starts - first) // period, ages // period, int(period))

        paid = triangle((self.paid, self.amount))
        return paid, triangle((self.reported, self.estimate), (self.paid, self.amount - self.estimate)), first


def draw_claims(rng, months, yearly, delay, level_sd=0.0, growth=0.0, cost_sd=0.0):
    """Claims of mean 1 in a Poisson stream, with a mean `delay` to payment, a third of it before the report.

    Each year's frequency departs by `level_sd`. With `growth`, claims that take longer are larger. Costs take a random
    walk by the month of payment, with a yearly deviation of `cost_sd`.
    """
    counts = rng.poisson(yearly / 12 * np.repeat(rng.lognormal(0, level_sd, months // 12), 12))
    occurred = np.repeat(np.arange(months), counts) + rng.random(counts.sum())
    reported = occurred + rng.exponential(delay / 3, len(occurred))
    paid = reported + rng.exponential(2 * delay / 3, len(occurred))
    estimate = rng.gamma(2, 0.5, len(occurred)) * (1 - growth + growth * (paid - occurred) / delay)
    costs = np.exp(rng.normal(0, cost_sd / 12**0.5, int(paid.max()) + 1).cumsum())
    amount = estimate * rng.gamma(4, 0.25, len(occurred)) * costs[paid.astype(int)]
    return Claims(occurred, reported, paid, estimate * costs[reported.astype(int)], amount)
