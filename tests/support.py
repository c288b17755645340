"""What many test files need: bundled samples, outside data that may be absent, and figures from tables."""

from pathlib import Path

import pytest

from reserving_udfs import Triangle
from reserving_udfs.samples import sample_cells, sample_path

ROOT = Path(__file__).resolve().parents[1]


def sample(name):
    return Triangle.read(sample_path(name))


def outside(relative):
    """A data file that may not be shipped with the project. The test is skipped where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"{relative} is not distributed with the project")
    return path


def total(result, column="reserve", output="reserves"):
    return result.table(output)[column].iloc[-1]


def by_origin(result, column="reserve", output="reserves"):
    return result.table(output)[column].to_numpy()[:-1]


def statistic(result, name):
    return result.table("fit").set_index("statistic")["value"][name]


def notes(result):
    return " ".join(result.table("notes")["note"])


def example_arguments(function, output=None):
    """A function's declared example, in the order of its worksheet arguments."""

    def cells(items):
        return [sample_cells(function.example[item.name]) if item.name in function.example else None for item in items]

    return [*cells(function.data), output, function.example.get("options"), *cells(function.ranges)]


def near(cells, **tolerance):
    """Cells to compare with others: numbers within a tolerance, and anything else exactly."""
    return [pytest.approx(cell, **tolerance) if isinstance(cell, float) else cell for cell in cells]
