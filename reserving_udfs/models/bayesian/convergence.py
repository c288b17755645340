"""Split R-hat and effective sample size, as in Gelman et al., Bayesian Data Analysis, 3rd edition, chapter 11."""

import numpy as np

from reserving_udfs.core.arrays import Floats


def convergence(states: Floats) -> tuple[Floats, Floats]:
    """R-hat and the effective sample size of each quantity, from an array of sweeps by chains by quantities."""
    length = len(states) // 2
    halves = np.concatenate([states[:length], states[-length:]], axis=1)
    means = halves.mean(axis=0)
    power = np.abs(np.fft.rfft(halves - means, 2 * length, axis=0)) ** 2
    covariances = np.fft.irfft(power.mean(axis=1), axis=0)[:length] / (length - 1)
    within = covariances[0]
    pooled = within * (length - 1) / length + means.var(axis=0, ddof=1)
    correlations = 1 - (within - covariances) / pooled
    pairs = correlations[: length - 1 : 2] + correlations[1::2]
    kept = np.minimum.accumulate(np.maximum(pairs, 0), axis=0)  # Geyer's initial monotone sequence
    return np.sqrt(pooled / within), length * halves.shape[1] / np.maximum(2 * kept.sum(axis=0) - 1, 1)
