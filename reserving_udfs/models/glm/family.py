"""The Tweedie family, with variance = scale x mean^power / weight (Taylor and McGuire 2016, 2.1.2), and its links;
and the binomial."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.models.sampling.distributions import overdispersed

POWERS = {"odp": 1.0, "normal": 0.0, "tweedie": None, "gamma": 2.0, "inverse_gaussian": 3.0, "poisson": 1.0}


@dataclass(frozen=True)
class Family:
    """A family of counts has a scale of 1, and a true likelihood."""

    power: float = 1.0
    link: str = "log"
    is_count: bool = False

    @property
    def largest(self) -> float:
        """The greatest predictor whose mean can be worked with."""
        return 200.0 if self.link == "log" else np.inf

    @property
    def is_quasi(self) -> bool:
        """Whether it is the over-dispersed Poisson, which has no density."""
        return self.power == 1 and not self.is_count

    @property
    def needs_positive_means(self) -> bool:
        return self.power > 0 or self.link == "log"

    def mean(self, predictor: Floats) -> Floats:
        return np.exp(predictor) if self.link == "log" else predictor

    def guess(self, y: Floats) -> Floats:
        """Predictors to start a fit from."""
        level = np.abs(y).mean()
        return np.log(np.maximum(y, level / 20)) if self.link == "log" else np.full(len(y), level)

    def impossible(self, y: Floats) -> tuple[Mask, str]:
        """The observations that the distribution cannot give, and words for those that it can."""
        if self.power >= 2:
            return y <= 0, "above 0"
        forbids_negatives = self.power > 1 or self.is_count
        return (y < 0) & forbids_negatives, "0 or more"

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
        """The power of the mean in slope / variance."""
        return (1 if self.link == "log" else 0) - self.power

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
        if self.is_count:  # a weight is the number of counts that y averages
            return (self.kernel(y, means) - y * np.log(scales)) / scales - gammaln(1 + y / scales)
        if p == 1:
            return self.kernel(y, means) / scales
        spread = -self.deviances(y, means) / (2 * scales)
        if p == 2:
            return spread - (np.log(scales) + 1) / scales - gammaln(1 / scales) - np.log(y)
        amounts = np.where(y > 0, y, 1.0)
        saddlepoint = spread - np.log(2 * np.pi * scales * amounts**p) / 2  # exact for powers 0 and 3
        if p in (0, 3):
            return saddlepoint
        if p > 2:
            sharpness = y ** (2 - p) / (scales * (p - 1) * (p - 2))
            return np.where(
                sharpness < 1e6, spread + _stable_peak(p, np.minimum(sharpness, 1e6)) - np.log(y), saddlepoint
            )
        shape = (2 - p) / (p - 1)  # Dunn and Smyth's (2005) series is Wright's function
        argument = shape * np.log(amounts / ((p - 1) * scales)) - np.log((2 - p) * scales)
        series = log_wright_bessel(shape, 0, np.exp(np.minimum(argument, 700)))
        exact = series - np.log(amounts) + self.kernel(y, means) / scales
        return np.where(y > 0, np.where(np.isfinite(exact) & (argument < 700), exact, saddlepoint), spread)

    def draw(
        self, rng: np.random.Generator, means: Floats, scales: Any, process: str = "gamma", fitted: Floats | None = None
    ) -> Floats:
        """Observations with these means. A negative mean keeps its sign; `process` is for the ODP.

        For means that were drawn about `fitted` ones, the variance is linear in them, and so averages to the fitted.
        """
        p, size, base = self.power, np.abs(means), means if fitted is None else fitted
        if p == 0:
            return means + np.sqrt(scales) * (base != 0) * rng.standard_normal(means.shape)
        if p == 1:
            return overdispersed(rng, means, scales, "odp" if self.is_count else process)
        unit = scales * np.abs(base) ** (p - 1)  # variance over mean
        live = (unit > 1e-12 * size) & (size > 1e-200 * unit)
        counts = np.where(live, size, 1.0) / np.where(live, unit, 1.0)
        if p < 2:  # a Poisson number of gamma amounts
            relative = rng.standard_gamma(rng.poisson(counts / (2 - p)) * (2 - p) / (p - 1)) * (p - 1) / counts
        else:  # exact at powers 2 and 3; elsewhere shifted, to the Tweedie's first three moments
            share = (2 if p < 3 else 3) / p
            counts = counts * share**2
            relative = rng.standard_gamma(counts) / counts if p < 3 else rng.wald(1.0, np.maximum(counts, 1e-12))
            relative = 1 - share + share * relative
        return means * np.where(live, relative, 1.0)


@dataclass(frozen=True)
class Binomial(Family):
    """Outcomes of 0 or 1, with the logit link."""

    link: str = "logit"
    is_count: bool = True

    def mean(self, predictor: Floats) -> Floats:
        from scipy.special import expit

        return np.asarray(expit(predictor))

    def guess(self, y: Floats) -> Floats:
        return 2 * y - 1

    def impossible(self, y: Floats) -> tuple[Mask, str]:
        return (y != 0) & (y != 1), "of 0 or 1"

    def slope(self, means: Floats) -> Floats:
        return self.variance(means)

    def variance(self, means: Floats) -> Floats:
        return means * (1 - means)

    @property
    def _exponent(self) -> float:
        return 0.0

    def kernel(self, y: Floats, means: Floats) -> Floats:
        return np.log(np.where(y > 0, means, 1 - means))

    def deviances(self, y: Floats, means: Floats) -> Floats:
        return -2 * self.kernel(y, means)

    def logliks(self, y: Floats, means: Floats, scales: Floats) -> Floats:
        return self.kernel(y, means) / scales

    def draw(
        self, rng: np.random.Generator, means: Floats, scales: Any, process: str = "gamma", fitted: Floats | None = None
    ) -> Floats:
        return 1.0 * (rng.random(means.shape) < means)


def _stable_peak(power: float, sharpness: Floats) -> Floats:
    """log(y x density) at y = mean for a power above 2, from Zolotarev's integral for the positive stable law."""
    from scipy.special import expit, logsumexp

    index, step = (power - 2) / (power - 1), 0.05
    steps = np.arange(-20, 20, step)
    u = np.pi * expit(steps)
    parts = [share * np.log(np.sin(share * u) / (share * np.sin(u))) for share in (index, 1 - index)]
    logs = (parts[0] + parts[1]) / (1 - index)
    widths = np.log(step * expit(steps) * expit(-steps))
    integrals = [
        logsumexp(logs + widths - part[:, None] * np.expm1(logs), axis=1)
        for part in np.split(sharpness, range(2000, len(sharpness), 2000))
    ]
    return np.asarray(np.log((power - 2) * sharpness) + np.concatenate(integrals))
