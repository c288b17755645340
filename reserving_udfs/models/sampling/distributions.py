"""Distributions set by a mean and a standard deviation, and over-dispersed process error."""

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio

FAN_LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
TWO_MOMENT = ("lognormal", "normal", "gamma")


def usable(distribution: str, mean: float, sd: float) -> str:
    """The distribution asked for, or the normal where a positive one cannot have these moments."""
    return distribution if mean > 0 and sd > 1e-9 * mean else "normal"


def from_normal(distribution: str, mean: float, sd: float, z: Floats) -> Floats:
    """The values that have the same probabilities as the standard normal values `z`."""
    if distribution == "normal":
        return mean + sd * z
    if distribution == "lognormal":
        variance = np.log1p((sd / mean) ** 2)
        return mean * np.exp(np.sqrt(variance) * z - variance / 2)
    from scipy.special import gammainccinv, ndtr

    return gammainccinv((mean / sd) ** 2, ndtr(-np.maximum(z, -8))) * sd**2 / mean


def quantiles(distribution: str, mean: float, sd: float, levels: Floats) -> tuple[Floats, Floats]:
    """The value at each level, and the mean beyond it (TVaR)."""
    from scipy.special import gammaincc, ndtr, ndtri

    z = ndtri(levels)
    values = from_normal(distribution, mean, sd, z)
    if distribution == "normal":
        return values, mean + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / (1 - levels)
    if distribution == "lognormal":
        share = ndtr(np.sqrt(np.log1p((sd / mean) ** 2)) - z)
    else:
        share = gammaincc((mean / sd) ** 2 + 1, values * mean / sd**2)
    return values, mean * share / (1 - levels)


def sample_quantiles(draws: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The draws' value at each level, and their TVaR: that value + the mean excess over it / (1 - level)."""
    values = np.quantile(draws, levels)
    return values, values + np.array([np.maximum(draws - value, 0).mean() for value in values]) / (1 - levels)


def matched_factors(shifts: Floats, variance: Floats) -> Floats:
    """Lognormal factors with mean 1 and the given variance, from normal shifts that have mean 0 and that variance."""
    matched = np.log1p(variance)
    return np.exp(shifts * np.sqrt(ratio(matched, variance, 0)) - matched / 2)


def overdispersed(rng: np.random.Generator, means: Floats, scale: float | Floats, process: str = "gamma") -> Floats:
    """Draws with the given means and variance scale x |mean|, by "gamma" or "odp". A negative mean keeps its sign."""
    if not np.all(scale):
        return np.where(scale == 0, means, overdispersed(rng, means, np.where(scale == 0, 1.0, scale), process))
    shape = np.abs(means)
    shape /= scale
    # Beyond 1e15 NumPy's Poisson sampler fails, and the two distributions cannot be told apart.
    is_poisson = process == "odp" and shape.max(initial=0) < 1e15
    draws = rng.poisson(shape).astype(float) if is_poisson else rng.standard_gamma(shape)
    draws *= scale
    return np.negative(draws, out=draws, where=means < 0)


def percent_label(level: float) -> str:
    """A probability as a column's name: 0.995 is p99.5."""
    return f"p{100 * level:.10g}"
