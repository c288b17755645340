"""What many test files need: bundled samples, outside data that may be absent, and figures from tables."""

import os
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from reserving_udfs import Triangle
from reserving_udfs.core.cells import is_number
from reserving_udfs.models.registry import MODELS
from reserving_udfs.samples import sample_cells, sample_path

ROOT = Path(__file__).resolve().parents[1]
long_test = pytest.mark.skipif(not os.environ.get("LONG_TESTS"), reason="takes long; set LONG_TESTS=1")


def sample(name):
    return Triangle.read(sample_path(name))


def dated(values, first_age=12, step=12, origins=None):
    """Cumulative amounts as cells, with ages in months and origins from 2011."""
    origins = origins or range(2011, 2011 + len(values))
    rows = [
        [origin, *(None if np.isnan(x) else x for x in row)]
        for origin, row in zip(origins, values.tolist(), strict=True)
    ]
    return [["origin", *range(first_age, first_age + step * values.shape[1], step)], *rows]


def outside(relative):
    """A data file that may not be shipped with the project. The test is skipped where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not distributed with the project")
    return path


@cache
def schedule_p():
    """For each of Meyers and Shi's squares: whether it is in the panel, and its paid and reported triangles."""
    rows = pd.read_csv(outside("schedule_p/squares_1988_1997.csv.gz"))
    rows = rows.sort_values(["line", "company", "accident_year", "lag"])
    squares = (rows[name].to_numpy(float).reshape(-1, 10, 10) for name in ("paid", "reported", "panel"))
    known = np.where(np.add.outer(range(10), range(10)) > 9, np.nan, 1)
    return [(panel.all(), paid * known, reported * known) for paid, reported, panel in zip(*squares, strict=True)]


def keywords(model, values, exposure=None, reported=None):
    """Few draws, and the ranges that the model requires: stand-ins where the data have none."""
    rng, known = np.random.default_rng(1), np.where(np.isnan(values), np.nan, 1)
    counts = known * rng.poisson(400 * 0.6 ** np.arange(len(values)), values.shape).cumsum(axis=1)
    closed = np.round(counts * (1 - rng.uniform(0.45, 0.55, values.shape) ** np.arange(1, len(values) + 1)))
    reported = values * rng.uniform(1.1, 1.5, values.shape) if reported is None else reported
    triangles = {"reported": reported, "counts": counts, "closed": np.maximum.accumulate(closed, axis=1)}
    ranges = {"exposure": exposure} | {name: Triangle.from_array(cells) for name, cells in triangles.items()}
    required = {item.name: ranges[item.name] for item in MODELS[model].ranges if item.required}
    declared = {option.name for option in MODELS[model].all_options}
    return {name: count for name, count in (("draws", 200), ("samples", 160)) if name in declared} | required


def total(result, column="reserve", output="reserves"):
    return result.table(output)[column].iloc[-1]


def by_origin(result, column="reserve", output="reserves"):
    return result.table(output)[column].to_numpy()[:-1]


def statistic(result, name):
    return result.table("fit").set_index("statistic")["value"][name]


def notes(result):
    return " ".join(result.table("notes")["note"])


def example_arguments(function, output=None):
    """A function's declared example, as the arguments of its formula."""

    def cells(items):
        return [sample_cells(function.example[item.name]) if item.name in function.example else None for item in items]

    named = [item for item in function.ranges if item.by_name and item.name in function.example]
    pairs = [argument for item in named for argument in (item.name, *cells([item]))]
    return [*cells(function.data), output, function.example.get("options"), *cells(function.positional), *pairs]


def near(cells, **tolerance):
    """Cells to compare with others: numbers within a tolerance, and anything else exactly.

    A whole number is a number too, since a workbook gives back a float of exactly 0 or 1 as an int.
    """
    return [pytest.approx(cell, **tolerance) if is_number(cell) else cell for cell in cells]
