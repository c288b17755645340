"""The distribution of one amount, from draws or from two moments, and the risk measures taken from it."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.options import number
from reserving_udfs.models.sampling import distributions

CONFIDENCE = number("confidence", 0.75, "The confidence level of the risk measure.", low=0, high=1, strict=True)
MEASURES = ("var", "tvar")
FEWEST_TAIL_DRAWS = 20  # beyond a percentile, for it to be steady


@dataclass(frozen=True, eq=False)
class Sampled:
    draws: Floats

    @property
    def sd(self) -> float:
        return float(self.draws.std(ddof=1))

    def quantiles(self, levels: Floats) -> tuple[Floats, Floats]:
        return distributions.sample_quantiles(self.draws, levels)

    def probability(self, amount: float) -> float:
        return float((self.draws <= amount + 1e-12 * abs(amount)).mean())

    def sampling_errors(self, levels: Floats) -> Floats:
        """Each percentile's standard error: half the gap between those one binomial deviation to either side."""
        step = np.sqrt(levels * (1 - levels) / len(self.draws))
        low, high = np.quantile(self.draws, np.clip([levels - step, levels + step], 0, 1))
        return (high - low) / 2


@dataclass(frozen=True)
class TwoMoment:
    """One of the two-moment distributions; the normal if a positive one cannot have these moments."""

    asked: str
    mean: float
    sd: float

    @property
    def name(self) -> str:
        return distributions.usable(self.asked, self.mean, self.sd)

    def quantiles(self, levels: Floats) -> tuple[Floats, Floats]:
        return distributions.quantiles(self.name, self.mean, self.sd, levels)

    def probability(self, amount: float) -> float:
        from scipy.special import gammainc, ndtr

        if self.sd == 0:
            return float(amount >= self.mean)
        if self.name == "normal":
            return float(ndtr((amount - self.mean) / self.sd))
        if amount <= 0:
            return 0.0
        if self.name == "gamma":
            return float(gammainc((self.mean / self.sd) ** 2, amount * self.mean / self.sd**2))
        variance = np.log1p((self.sd / self.mean) ** 2)
        return float(ndtr((np.log(amount / self.mean) + variance / 2) / np.sqrt(variance)))

    def sampling_errors(self, levels: Floats) -> Floats:
        return np.zeros(len(levels))


Outcomes = Sampled | TwoMoment


def measured(outcomes: Outcomes, measure: str, level: float) -> float:
    """VaR, the percentile at the level, or TVaR, the mean beyond it."""
    return float(outcomes.quantiles(np.array([level]))[MEASURES.index(measure)][0])


def too_few_draws(outcomes: Outcomes, level: float) -> bool:
    return isinstance(outcomes, Sampled) and len(outcomes.draws) * min(level, 1 - level) < FEWEST_TAIL_DRAWS - 1e-6
