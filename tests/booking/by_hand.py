"""The sample book, and textbook calculations that share no code with the product."""

import numpy as np

from reserving_udfs.samples import sample_cells
from tests.support import sample

PAID, REPORTED = sample("taylor_mcguire"), sample("taylor_mcguire_reported")
PREMIUM = np.array([float(row[1]) for row in sample_cells("taylor_mcguire_premium")[1:]])
YEARS = list(range(1988, 1998))


def latest(values):
    return np.array([row[~np.isnan(row)][-1] for row in values])


def factors(values, without=()):
    found = []
    for j in range(values.shape[1] - 1):
        rows = [i for i in range(len(values)) if not np.isnan(values[i, j + 1]) and (i, j) not in without]
        found.append(values[rows, j + 1].sum() / values[rows, j].sum())
    return np.array(found)


def to_ultimate(values, tail=1.0, without=()):
    """For each origin, from its latest age."""
    steps = factors(values, without)
    return np.array([steps[(~np.isnan(row)).sum() - 1 :].prod() * tail for row in values])


def chain_ladder(values, tail=1.0, without=()):
    return latest(values) * to_ultimate(values, tail, without)


def bornhuetter_ferguson(values, prior, tail=1.0):
    return latest(values) + prior * (1 - 1 / to_ultimate(values, tail))


def payments(values, tail=1.0):
    """The chain ladder's payments, origins by steps ahead. The tail is one more step."""
    steps, paid = [*factors(values), tail], np.zeros(values.shape)
    for i, row in enumerate(values):
        amount = latest(values)[i]
        for ahead, factor in enumerate(steps[(~np.isnan(row)).sum() - 1 :]):
            paid[i, ahead], amount = amount * (factor - 1), amount * factor
    return paid


def a_year_earlier(values):
    n = len(values) - 1
    return np.where(np.add.outer(range(n), range(n)) < n, values[:n, :n], np.nan)


def grid(years=YEARS, **columns):
    """A blend's range, from a column of weights for each method."""
    body = np.column_stack([np.broadcast_to(column, len(years)) for column in columns.values()]).tolist()
    return [["origin", *columns], *([year, *row] for year, row in zip(years, body, strict=True))]


def summary(answer):
    return answer.table("summary").set_index("statistic")["value"]
