"""The distributions of the error e in ln(increment) = x b + e, each with one scale parameter."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats

LEAST_SHAPE = 0.001  # nearer zero, the log-gamma's formulas lose their digits

_UNDERFLOW = -300.0


class ErrorFamily(ABC):
    """`scale` may be an array that broadcasts against the other argument."""

    title: str
    scale_name = "sigma"

    @property
    def tail_limit(self) -> float:
        """E exp(k e) is finite while k x scale is below this."""
        return math.inf

    @abstractmethod
    def log_moment(self, order: int, scale: Floats) -> Floats:
        """ln E exp(order x e), for order 1 or 2."""

    @abstractmethod
    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats: ...

    @abstractmethod
    def cdf(self, errors: Floats, scale: float) -> Floats: ...

    @abstractmethod
    def quantile(self, levels: Floats, scale: float) -> Floats: ...


class Scaled(ErrorFamily):
    """e = sigma w, where w has a log-concave density f."""

    @abstractmethod
    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        """ln f(w) and its first two derivatives."""


class Normal(Scaled):
    title = "normal"

    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        return -(w**2 + math.log(2 * math.pi)) / 2, -w, -np.ones_like(w)

    def log_moment(self, order: int, scale: Floats) -> Floats:
        return (order * scale) ** 2 / 2

    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats:
        return scale * rng.standard_normal(shape)

    def cdf(self, errors: Floats, scale: float) -> Floats:
        from scipy.special import ndtr

        return ndtr(errors / scale)

    def quantile(self, levels: Floats, scale: float) -> Floats:
        from scipy.special import ndtri

        return scale * ndtri(levels)


class Logistic(Scaled):
    title = "logistic"

    @property
    def tail_limit(self) -> float:
        return 1.0

    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        value = w - 2 * np.logaddexp(0, w)
        return value, -np.tanh(w / 2), -2 * np.exp(value)

    def log_moment(self, order: int, scale: Floats) -> Floats:
        return -np.log(np.sinc(order * scale))

    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats:
        return scale * rng.logistic(size=shape)

    def cdf(self, errors: Floats, scale: float) -> Floats:
        return (1 + np.tanh(errors / scale / 2)) / 2

    def quantile(self, levels: Floats, scale: float) -> Floats:
        return scale * np.log(levels / (1 - levels))


@dataclass(frozen=True)
class LogGamma(Scaled):
    """w = ln(G / k) / q, where G is gamma with shape k = 1 / q^2. q = 1 is the extreme value distribution."""

    q: float
    title: str = "log-gamma"

    @property
    def k(self) -> float:
        return self.q**-2

    @property
    def tail_limit(self) -> float:
        return -1 / self.q if self.q < 0 else math.inf

    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        q, k = self.q, self.k
        growth = np.expm1(q * w)
        constant = math.log(abs(q)) + k * math.log(k) - math.lgamma(k) - k
        return constant + k * (q * w - growth), -growth / q, -np.exp(q * w)

    def log_moment(self, order: int, scale: Floats) -> Floats:
        return _gamma_log_moment(self.k, order * scale / self.q)

    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats:
        return scale * _gamma_logs(rng, self.k, shape) / self.q

    def cdf(self, errors: Floats, scale: float) -> Floats:
        from scipy.special import gammainc

        logs = self.q * errors / scale + math.log(self.k)
        near_zero = np.exp(self.k * np.minimum(logs, _UNDERFLOW) - math.lgamma(self.k + 1))
        below = np.where(logs < _UNDERFLOW, near_zero, gammainc(self.k, np.exp(logs)))
        return below if self.q > 0 else 1 - below

    def quantile(self, levels: Floats, scale: float) -> Floats:
        from scipy.special import gammaincinv

        below = levels if self.q > 0 else 1 - levels
        logs = (np.log(below) + math.lgamma(self.k + 1)) / self.k
        logs[logs >= _UNDERFLOW] = np.log(gammaincinv(self.k, below[logs >= _UNDERFLOW]))
        return scale * (logs - math.log(self.k)) / self.q


@dataclass(frozen=True)
class LogF(Scaled):
    """w = ln F, with 2 m1 and 2 m2 degrees of freedom (Prentice 1974). (1, 1) is the logistic, and an infinite m2 gives
    the log-gamma."""

    m1: float
    m2: float
    title: str = "log-F"

    @property
    def tail_limit(self) -> float:
        return self.m2

    def log_density(self, w: Floats) -> tuple[Floats, Floats, Floats]:
        m1, m2, odds = self.m1, self.m2, w + math.log(self.m1 / self.m2)
        below, above = -np.logaddexp(0, -odds), -np.logaddexp(0, odds)
        constant = math.lgamma(m1 + m2) - math.lgamma(m1) - math.lgamma(m2)
        slopes = m1 * np.exp(above) - m2 * np.exp(below)
        return constant + m1 * below + m2 * above, slopes, -(m1 + m2) * np.exp(below + above)

    def log_moment(self, order: int, scale: Floats) -> Floats:
        return _gamma_log_moment(self.m1, order * scale) + _gamma_log_moment(self.m2, -order * scale)

    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats:
        return scale * (_gamma_logs(rng, self.m1, shape) - _gamma_logs(rng, self.m2, shape))

    def cdf(self, errors: Floats, scale: float) -> Floats:
        from scipy.special import betainc, expit

        m1, m2, odds = self.m1, self.m2, errors / scale + math.log(self.m1 / self.m2)
        return np.where(odds < 0, betainc(m1, m2, expit(odds)), 1 - betainc(m2, m1, expit(-odds)))

    def quantile(self, levels: Floats, scale: float) -> Floats:
        from scipy.special import betaincinv

        m1, m2 = self.m1, self.m2
        return scale * np.log(m2 / m1 * betaincinv(m1, m2, levels) / betaincinv(m2, m1, 1 - levels))


def _gamma_log_moment(k: float, power: Floats) -> Floats:
    """ln E (G / k)^power, where G is gamma with shape k."""
    return np.vectorize(math.lgamma)(k + power) - math.lgamma(k) - power * math.log(k)


def _gamma_logs(rng: np.random.Generator, k: float, shape: tuple[int, int]) -> Floats:
    """Draws of ln(G / k). G(k) is G(k + 1) U^(1 / k), which in logs cannot underflow, however small k is."""
    return np.log(rng.standard_gamma(k + 1, shape) / k) - rng.standard_exponential(shape) / k


class LogInverseGaussian(ErrorFamily):
    """exp(e) is inverse Gaussian with mean 1 and variance lambda."""

    title = "log inverse Gaussian"
    scale_name = "lambda"

    def log_moment(self, order: int, scale: Floats) -> Floats:
        return np.log1p(scale * (order - 1))

    def draw(self, rng: np.random.Generator, scale: Floats, shape: tuple[int, int]) -> Floats:
        return np.log(rng.wald(1.0, 1 / scale, shape))

    def cdf(self, errors: Floats, scale: float) -> Floats:
        from scipy.stats import invgauss

        return invgauss.cdf(np.exp(errors), scale, scale=1 / scale)

    def quantile(self, levels: Floats, scale: float) -> Floats:
        from scipy.stats import invgauss

        return np.log(invgauss.ppf(levels, scale, scale=1 / scale))


def log_gamma(q: float) -> Scaled:
    return LogGamma(q) if q else Normal()


FAMILIES: dict[str, ErrorFamily] = {
    "normal": Normal(),
    "extreme_value": LogGamma(1.0, "extreme value"),
    "logistic": Logistic(),
    "log_inverse_gaussian": LogInverseGaussian(),
}
