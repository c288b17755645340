"""Log-likelihoods as functions of each cell's predictor. A cell's weight multiplies its term."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class Poisson:
    """Mean = exposure x exp(predictor). It serves as a quasi-likelihood too, so a response may be negative."""

    actual: Floats
    exposure: Floats
    weights: Floats

    def mean(self, predictor: Floats) -> Floats:
        return self.exposure * np.exp(predictor)

    def variance(self, predictor: Floats) -> Floats:
        return self.mean(predictor)

    def kernel(self, predictor: Floats) -> Floats:
        """Each cell's log-likelihood less a constant, chosen to keep it small and so precise."""
        mean, y = self.mean(predictor), self.actual
        return y * np.log(mean / np.where(y == 0, 1, np.abs(y))) - (mean - y)

    def constant(self) -> Floats:
        from scipy.special import gammaln, xlogy

        return np.asarray(xlogy(self.actual, self.actual) - self.actual - gammaln(self.actual + 1))

    def slopes(self, predictor: Floats) -> tuple[Floats, Floats]:
        """Each cell's first derivative, and minus its second."""
        return self.actual - self.mean(predictor), self.variance(predictor)

    def deviances(self, predictor: Floats) -> Floats:
        return np.maximum(-2 * self.kernel(predictor), 0)

    def loglik(self, predictor: Floats) -> float:
        return float(self.weights @ (self.kernel(predictor) + self.constant()))


class AdditivePoisson(Poisson):
    """Mean = exposure x predictor, which must be positive."""

    def mean(self, predictor: Floats) -> Floats:
        return self.exposure * predictor

    def slopes(self, predictor: Floats) -> tuple[Floats, Floats]:
        return self.actual / predictor - self.exposure, self.actual / predictor**2


class Binomial(Poisson):
    """Each of `exposure` lives dies with the probability whose logit is the predictor."""

    def mean(self, predictor: Floats) -> Floats:
        return self.exposure * np.exp(-np.logaddexp(0, -predictor))

    def variance(self, predictor: Floats) -> Floats:
        return self.mean(predictor) * np.exp(-np.logaddexp(0, predictor))

    def kernel(self, predictor: Floats) -> Floats:
        return self.actual * predictor - self.exposure * np.logaddexp(0, predictor) - self._saturated

    def constant(self) -> Floats:
        """With the binomial coefficient of the rounded counts, as in the R package StMoMo."""
        from scipy.special import gammaln

        lives, deaths = np.round(self.exposure), np.round(self.actual)
        return np.asarray(self._saturated + gammaln(lives + 1) - gammaln(deaths + 1) - gammaln(lives - deaths + 1))

    @cached_property
    def _saturated(self) -> Floats:
        from scipy.special import xlogy

        share = self.actual / self.exposure
        return np.asarray(xlogy(self.actual, share) + xlogy(self.exposure - self.actual, 1 - share))


@dataclass(frozen=True, eq=False)
class NegativeBinomial(Poisson):
    """The Poisson's mean, with variance = dispersion x mean, for a dispersion above 1 (Venter 2008)."""

    dispersion: float

    def variance(self, predictor: Floats) -> Floats:
        return self.dispersion * self.mean(predictor)

    def kernel(self, predictor: Floats) -> Floats:
        from scipy.special import betaln

        size, y = self._size(predictor), self.actual
        ways = -betaln(size, y + 1) - np.log(size + y)
        return np.asarray(ways - size * np.log(self.dispersion) + y * np.log1p(-1 / self.dispersion))

    def constant(self) -> Floats:
        return np.zeros(len(self.actual))

    def slopes(self, predictor: Floats) -> tuple[Floats, Floats]:
        from scipy.special import digamma, polygamma

        size = self._size(predictor)
        score = size * (digamma(self.actual + size) - digamma(size) - np.log(self.dispersion))
        return score, size**2 * (polygamma(1, size) - polygamma(1, self.actual + size)) - score

    def deviances(self, predictor: Floats) -> Floats:
        """The Poisson's, scaled: this distribution is outside the exponential family and has none of its own."""
        return Poisson(self.actual, self.exposure, self.weights).deviances(predictor) / self.dispersion

    def _size(self, predictor: Floats) -> Floats:
        return self.mean(predictor) / (self.dispersion - 1)
