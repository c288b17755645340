"""A simulated population with known parameters. `python -m tests.mortality.population` rewrites the bundled samples."""

import numpy as np

from reserving_udfs.samples import sample_path

AGES, YEARS = np.arange(60, 90), np.arange(1990, 2020)


def population(seed=1, size=60_000, cohort=0.0, dispersion=1.0, ages=AGES, years=YEARS):
    """Deaths, exposures and true log rates, ages by years: Lee-Carter with a random walk, and a wave of cohorts."""
    rng = np.random.default_rng(seed)
    x, born = ages[:, None] - ages[0], years - ages[:, None]
    index = np.cumsum(rng.normal(-0.018, 0.015, len(years)))
    logs = -4.5 + 0.098 * x + (1.4 - 0.9 * (x / 29) ** 2) * index + cohort * np.sin((born - 1900) / 4)
    exposures = np.round(size * np.exp(-0.0022 * x**2) * 1.008 ** (years - years[0]))
    means = exposures * np.exp(logs)
    if dispersion > 1:
        means = rng.gamma(means / (dispersion - 1), dispersion - 1)
    return rng.poisson(means).astype(float), exposures, logs


def grid(values, ages=AGES, years=YEARS):
    return [["age", *years.tolist()], *([age, *row] for age, row in zip(ages.tolist(), values.tolist(), strict=True))]


def long_table(deaths, exposures, ages=AGES, years=YEARS):
    cells = [[int(years[j]), int(ages[i]), deaths[i, j], exposures[i, j]] for i, j in np.ndindex(deaths.shape)]
    return [["year", "age", "deaths", "exposure"], *cells]


def sample_grids():
    deaths, exposures, _ = population(cohort=0.04)
    return {"simulated_deaths": grid(deaths.astype(int)), "simulated_exposures": grid(exposures.astype(int))}


if __name__ == "__main__":
    for name, rows in sample_grids().items():
        sample_path(name).write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
