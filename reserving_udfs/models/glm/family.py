"""The Tweedie family, with variance = scale x mean^power / weight (Taylor and McGuire 2016, 2.1.2), and its links."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.distributions import overdispersed

POWERS = {"odp": 1.0, "normal": 0.0, "tweedie": None, "gamma": 2.0, "inverse_gaussian": 3.0}


@dataclass(frozen=True)
class Family:
    power: float = 1.0
    link: str = "log"

    @property
    def needs_positive_means(self) -> bool:
        return self.power > 0 or self.link == "log"

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(predictor) if self.link == "log" else predictor

    def slope(self, means: Floats) -> Floats:
        """The derivative of the mean by the predictor."""
        return means if self.link == "log" else np.ones_like(means)

    def variance(self, means: Floats) -> Floats:
        return np.abs(means) ** self.power

    def score_weight(self, means: Floats) -> Floats | float:
        """slope / variance, which multiplies a residual in the score."""
        return means**self._exponent if self._exponent else 1.0

    def curvature(self, y: Floats, means: Floats) -> Floats | float:
        """Observed over expected information, kept above zero so that Newton's step always climbs."""
        return np.maximum(1 - self._exponent * (y / means - 1), 0.05) if self._exponent else 1.0

    @property
    def _exponent(self) -> float:
        return (self.link == "log") - self.power

    def kernel(self, y: Floats, means: Floats) -> Floats:
        """The quasi-likelihood of each observation, at unit scale and without the term in y alone."""
        p = self.power
        first = np.log(means) if p == 1 else means ** (1 - p) / (1 - p)
        return y * first - (np.log(means) if p == 2 else means ** (2 - p) / (2 - p))

    def deviances(self, y: Floats, means: Floats) -> Floats:
        """NaN for an observation that the distribution cannot give."""
        if self.power == 0:
            return (y - means) ** 2
        positive = np.where(y > 0, y, 1.0)
        best = np.where(y > 0, self.kernel(positive, positive), np.where((y == 0) & (self.power < 2), 0.0, np.nan))
        return np.maximum(2 * (best - self.kernel(y, means)), 0)

    def logliks(self, y: Floats, means: Floats, scales: Floats) -> Floats:
        """Log densities. The over-dispersed Poisson has none, and gives its kernel over the scale."""
        from scipy.special import gammaln, log_wright_bessel

        p = self.power
        if p == 1:
            return self.kernel(y, means) / scales
        spread = -self.deviances(y, means) / (2 * scales)
        if p == 2:
            return spread - (np.log(scales) + 1) / scales - gammaln(1 / scales) - np.log(y)
        amounts = np.where(y > 0, y, 1.0)
        saddlepoint = spread - np.log(2 * np.pi * scales * amounts**p) / 2  # exact for powers 0 and 3
        if p in (0, 3):
            return saddlepoint
        shape = (2 - p) / (p - 1)  # Dunn and Smyth's (2005) series is Wright's function
        argument = shape * np.log(amounts / ((p - 1) * scales)) - np.log((2 - p) * scales)
        series = log_wright_bessel(shape, 0, np.exp(np.minimum(argument, 700)))
        exact = series - np.log(amounts) + self.kernel(y, means) / scales
        return np.where(y > 0, np.where(np.isfinite(exact) & (argument < 700), exact, saddlepoint), spread)

    def draw(self, rng: np.random.Generator, means: Floats, scales: float | Floats, process: str = "gamma") -> Floats:
        """Observations with these means. A negative mean keeps its sign; `process` is for the ODP."""
        p, size = self.power, np.abs(means)
        if p == 0:
            return means + np.sqrt(scales) * (means != 0) * rng.standard_normal(means.shape)
        if p == 1:
            return overdispersed(rng, means, scales, process)
        unit = scales * size ** (p - 1)  # variance over mean
        live = unit > 1e-12 * size
        counts = np.where(live, size, 1.0) / np.where(live, unit, 1.0)
        if p == 3:
            relative = rng.wald(1.0, np.maximum(counts, 1e-12))
        elif p == 2:
            relative = rng.standard_gamma(counts) / counts
        else:  # a Poisson number of gamma amounts
            relative = rng.standard_gamma(rng.poisson(counts / (2 - p)) * (2 - p) / (p - 1)) * (p - 1) / counts
        return means * np.where(live, relative, 1.0)
