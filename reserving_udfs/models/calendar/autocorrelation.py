"""The autocorrelation that estimation error alone gives a differenced series (Gluck and Venter 2009, section 7)."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio, square_root

FEWEST_POINTS = 5
_SIMULATIONS = 2000
_CLEARLY_NEGATIVE = -0.25  # a short series has a correlation a little below 0 even with independent errors


@dataclass(frozen=True)
class Autocorrelation:
    """The `observed` lag-1 correlation, and the mean and central 95% of that of errors about a constant."""

    observed: float = np.nan
    induced: float = np.nan
    low: float = np.nan
    high: float = np.nan

    def statistics(self) -> dict[str, float | str]:
        return {
            "autocorrelation": self.observed,
            "induced_autocorrelation": self.induced,
            "induced_low": self.low,
            "induced_high": self.high,
        }

    def notes(self, what: str) -> list[Note]:
        """A warning if the observed correlation is negative, and estimation error alone would explain it."""
        if not (self.induced < _CLEARLY_NEGATIVE and self.low <= self.observed <= min(self.high, 0)):
            return []
        return [
            Note(
                f"The lag-1 autocorrelation of {what}, {self.observed:.2f}, is what estimation error alone would "
                f"induce ({self.low:.2f} to {self.high:.2f}). It is no evidence of an autoregressive process."
            )
        ]


def lag_correlation(series: Floats) -> Floats:
    """Pearson's correlation of each series (the last axis) with itself one step later."""
    early, late = (part - part.mean(axis=-1, keepdims=True) for part in (series[..., :-1], series[..., 1:]))
    return ratio((early * late).sum(axis=-1), np.sqrt((early**2).sum(axis=-1) * (late**2).sum(axis=-1)))


def induced_correlations(covariance: Floats, count: int = _SIMULATIONS) -> Floats:
    """Lag-1 correlations of simulated normal errors. The seed is fixed, so the check never changes its mind."""
    return lag_correlation(np.random.default_rng(0).standard_normal((count, len(covariance))) @ square_root(covariance))


def check_autocorrelation(estimates: Floats, covariance: Floats) -> Autocorrelation:
    if len(estimates) < FEWEST_POINTS or not covariance.any():
        return Autocorrelation()
    induced = induced_correlations(covariance)
    return Autocorrelation(float(lag_correlation(estimates)), induced.mean(), *np.quantile(induced, [0.025, 0.975]))
