"""`python -m benchmarks._trend_coverage [TRIANGLES]`: how often 90% intervals hold the outcome of simulated books.

Each book has ten ages, and a calendar trend that follows a known autoregression about 3% a year.
"""

import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs import Triangle, run
from reserving_udfs.core.arrays import Floats

AGES = 10
MEAN_TREND = 0.03
DRAWS = 1000
_BURN_IN = 100


@dataclass(frozen=True)
class World:
    """The first origin has a mean of about 10,000, and each cell a variance of `scale` x its mean."""

    name: str
    origins: int
    persistence: tuple[float, ...]
    volatility: float
    scale: float


@dataclass(frozen=True)
class SimulatedBook:
    triangle: Triangle
    exposure: Floats
    trends: Floats
    outcome: float


WORLDS = (
    World("AR(1), 20 origins", 20, (0.6,), 0.03, 2),
    World("AR(1), 20 origins, noisy cells", 20, (0.6,), 0.03, 20),
    World("AR(2), 20 origins", 20, (1.3, -0.6), 0.015, 2),
    World("AR(1), 10 origins", 10, (0.6,), 0.03, 2),
    World("Constant trend, 20 origins", 20, (0.0,), 0.0, 5),
)
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    "bootstrap": ("bootstrap", {}),
    "dynamic": ("dynamic", {}),
    "dynamic, series=ar2": ("dynamic", {"series": "ar2"}),
    "trendrisk over bootstrap": ("trendrisk", {}),
}


def simulate(world: World, rng: np.random.Generator) -> SimulatedBook:
    from scipy.signal import lfilter

    shocks = rng.normal(0, world.volatility, _BURN_IN + world.origins + AGES - 2)
    trends = MEAN_TREND + lfilter([1], [1, *(-c for c in world.persistence)], shocks)[_BURN_IN:]
    exposure = 15_000 * np.exp(rng.normal(0, 0.1, world.origins))
    pattern = np.arange(1, AGES + 1) * 0.6 ** np.arange(AGES)
    calendar = np.add.outer(np.arange(world.origins), np.arange(AGES))
    ultimates = exposure * rng.normal(2 / 3, 0.03, world.origins)
    means = np.outer(ultimates, pattern / pattern.sum()) * np.exp(np.append(0, trends.cumsum()))[calendar]
    increments, is_past = rng.gamma(means / world.scale, world.scale), calendar < world.origins
    triangle = Triangle.from_array(np.where(is_past, increments.cumsum(axis=1), np.nan))
    return SimulatedBook(triangle, exposure, trends, float(increments[~is_past].sum()))


def coverage(world: World, function: str, settings: Mapping[str, Any], books: int, seed: int = 2009) -> float:
    """The share of outcomes between the 5th and 95th percentiles. A seed gives every method the same books."""
    rng, covered = np.random.default_rng(seed), 0
    for number in range(books):
        book = simulate(world, rng)
        answer = run(function, book.triangle, **settings, draws=DRAWS, seed=number, percentiles=(0.05, 0.95))
        low, high = answer.get("quantiles").columns[1].values
        covered += low <= book.outcome <= high
    return covered / books


def main(books: int) -> None:
    print(f"| {books:,} books each | {' | '.join(METHODS)} |\n|---|{'---|' * len(METHODS)}")
    for world in WORLDS:
        shares = (f"{coverage(world, *method, books):.1%}" for method in METHODS.values())
        print(f"| {world.name} | {' | '.join(shares)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
