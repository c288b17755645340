"""Meyers' models of log cumulative amounts. Given the variances and one more parameter, each is linear and Gaussian.

The coefficients are a level for each origin (logelr + alpha), then a beta for each age but the last. Every array
has the chains, or the draws, along its first axis.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask, ratio

SPEED_UP_SD = 0.05  # of Meyers' prior on gamma, the yearly rise in the speed of settlement


@dataclass(frozen=True, eq=False)
class LogStructure(ABC):
    """`logs` is log(amount / exposure) where `used`, and zero elsewhere. `years` is each origin's start."""

    logs: Floats
    used: Mask
    years: Floats

    most_periods: ClassVar[int] = 240  # origins plus ages; the work grows as their cube

    @property
    def size(self) -> int:
        return sum(self.logs.shape) - 1

    @property
    def degrees_of_freedom(self) -> int:
        return int(self.used.sum() - self.used.any(axis=0).sum() - self.used.any(axis=1).sum() + 1)

    @property
    def measured(self) -> Mask:
        """The cells that have an error."""
        return self.used

    @property
    def adder(self) -> Floats:
        """What adds the prior's a's (down) up into the variances (across): sigma[d]^2 = a[d] + ... + a[last]."""
        return np.tri(self.logs.shape[1])

    @property
    def counts(self) -> Floats:
        """The number of errors that have each variance."""
        return self.measured.sum(axis=0)

    def squares(self, parameter: Floats, coefficients: Floats) -> Floats:
        """The sum of the squared errors that have each variance."""
        return (self.errors(parameter, coefficients) ** 2).sum(axis=1)

    def split(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """Levels, and betas with the last age's zero."""
        n = len(self.logs)
        return coefficients[:, :n], np.concatenate([coefficients[:, n:], np.zeros((len(coefficients), 1))], axis=1)

    @abstractmethod
    def parameter(self, free: Floats) -> Floats:
        """The model's own parameter, from the unbounded value that the sampler moves."""

    @abstractmethod
    def log_prior(self, free: Floats) -> Floats: ...

    @abstractmethod
    def gram(self, parameter: Floats, precisions: Floats) -> Floats:
        """[X y]' W [X y], for the design X and a precision for each age."""

    @abstractmethod
    def errors(self, parameter: Floats, coefficients: Floats) -> Floats:
        """Logs less their means, origins by ages; zero in a cell that is not `measured`."""

    @abstractmethod
    def predict(self, parameter: Floats, coefficients: Floats, sigmas: Floats, normals: Floats) -> Floats:
        """Logs for every cell, valid in the future, given a standard normal value for each."""


class Settlement(LogStructure):
    """mean[w, d] = level[w] + beta[d] (1 - gamma)^years[w], with gamma ~ normal(0, 0.05)."""

    def parameter(self, free: Floats) -> Floats:
        return np.minimum(SPEED_UP_SD * free, 0.99)

    def log_prior(self, free: Floats) -> Floats:
        return -(free**2) / 2

    def gram(self, parameter: Floats, precisions: Floats) -> Floats:
        n, p = len(self.logs), self.size
        speeds, origins, ages = self._speeds(parameter), np.arange(n), np.arange(n, p)
        gram = np.zeros((len(parameter), p + 1, p + 1))
        gram[:, origins, origins] = precisions @ self._ones.T
        gram[:, ages, ages] = (speeds**2 @ self._ones * precisions)[:, :-1]
        gram[:, :n, n:p] = speeds[:, :, None] * precisions[:, None, :-1] * self._ones[:, :-1]
        gram[:, n:p, :n] = gram[:, :n, n:p].transpose(0, 2, 1)
        gram[:, p, :n] = gram[:, :n, p] = precisions @ self.logs.T
        gram[:, p, n:p] = gram[:, n:p, p] = (speeds @ self.logs * precisions)[:, :-1]
        gram[:, p, p] = precisions @ (self.logs**2).sum(axis=0)
        return gram

    def errors(self, parameter: Floats, coefficients: Floats) -> Floats:
        return (self.logs - self._means(parameter, coefficients)) * self._ones

    def predict(self, parameter: Floats, coefficients: Floats, sigmas: Floats, normals: Floats) -> Floats:
        return self._means(parameter, coefficients) + sigmas[:, None, :] * normals

    @cached_property
    def _ones(self) -> Floats:
        return self.used.astype(float)

    def _speeds(self, parameter: Floats) -> Floats:
        return (1 - parameter[:, None]) ** self.years

    def _means(self, parameter: Floats, coefficients: Floats) -> Floats:
        levels, betas = self.split(coefficients)
        return levels[:, :, None] + self._speeds(parameter)[:, :, None] * betas[:, None, :]


class Anchored(Settlement):
    """`Settlement`'s means, with errors that shrink step by step to 0 at the last age, so paths start at the latest.

        logs[w, d] - logs[w, d-1] ~ normal((beta[d] - beta[d-1]) (1 - gamma)^years[w], sigma[d])
        logs[w, latest] ~ normal(mean[w, latest], sqrt(sigma[latest+1]^2 + ... + sigma[last]^2))

    `errors` are those of the steps. The variances are the steps', then those of a latest amount at each age.
    """

    @cached_property
    def measured(self) -> Mask:
        return np.pad(self._pairs, ((0, 0), (1, 0)))

    @property
    def adder(self) -> Floats:
        m = self.logs.shape[1]
        return np.tri(m - 1) @ np.hstack([np.eye(m - 1), np.tri(m - 1, m)])

    @property
    def counts(self) -> Floats:
        return np.append(self._pairs.sum(axis=0), self._latest.counts)

    @property
    def degrees_of_freedom(self) -> int:
        return int(self._pairs.sum() - self._pairs.any(axis=0).sum())

    def squares(self, parameter: Floats, coefficients: Floats) -> Floats:
        steps = self.errors(parameter, coefficients)[:, :, 1:]
        return np.hstack([(steps**2).sum(axis=1), self._latest.squares(parameter, coefficients)])

    def errors(self, parameter: Floats, coefficients: Floats) -> Floats:
        gaps = self.logs - self._means(parameter, coefficients)
        return (gaps - np.roll(gaps, 1, axis=2)) * self.measured

    def gram(self, parameter: Floats, precisions: Floats) -> Floats:
        n, m = self.logs.shape
        gram = self._latest.gram(parameter, precisions[:, m - 1 :])
        speeds, weights, ages = self._speeds(parameter), precisions[:, : m - 1], np.arange(n, self.size)
        squares, products = speeds**2 @ self._pairs * weights, speeds @ self._steps * weights
        gram[:, ages, ages] += squares
        gram[:, ages[1:], ages[1:]] += squares[:, :-1]
        gram[:, ages[1:], ages[:-1]] -= squares[:, :-1]
        gram[:, ages[:-1], ages[1:]] -= squares[:, :-1]
        gram[:, -1, n:-1] -= products
        gram[:, -1, n + 1 : -1] += products[:, :-1]
        gram[:, -1, -1] += weights @ (self._steps**2).sum(axis=0)
        gram[:, n:-1, -1] = gram[:, -1, n:-1]
        return gram

    def predict(self, parameter: Floats, coefficients: Floats, sigmas: Floats, normals: Floats) -> Floats:
        """Future errors are a Brownian bridge from the latest one to zero."""
        means, latest = self._means(parameter, coefficients), self._latest.used
        ahead = latest[:, ::-1].cumsum(axis=1)[:, ::-1] == 0
        spread = np.hstack([np.zeros((len(sigmas), 1)), sigmas])[:, None, :] * ahead
        walk, clock = (spread * normals).cumsum(axis=2), (spread**2).cumsum(axis=2)
        start = ((self.logs - means) * latest).sum(axis=2, keepdims=True)
        start -= walk[:, :, -1:] * ~latest.any(axis=1, keepdims=True)  # with no latest, only the end is tied
        done = ratio(clock, clock[:, :, -1:], otherwise=0.0)
        return means + start + walk - done * (start + walk[:, :, -1:])

    @cached_property
    def _pairs(self) -> Mask:
        return self.used[:, 1:] & self.used[:, :-1]

    @cached_property
    def _steps(self) -> Floats:
        return np.diff(self.logs) * self._pairs

    @cached_property
    def _latest(self) -> Settlement:
        latest = self.used & (self.used[:, ::-1].cumsum(axis=1)[:, ::-1] == 1)
        return Settlement(self.logs * latest, latest, self.years)


class Correlated(LogStructure):
    """mean[w, d] = level[w] + beta[d] + rho error[w-1, d], with (rho + 1) / 2 ~ beta(2, 2).

    A cell that is not used passes no error on to the next origin.
    """

    most_periods = 80  # its design is dense, so the work grows as their fourth power

    def parameter(self, free: Floats) -> Floats:
        return np.tanh(free / 2)

    def log_prior(self, free: Floats) -> Floats:
        return 2 * free - 4 * np.logaddexp(0, free)

    def gram(self, parameter: Floats, precisions: Floats) -> Floats:
        rows = self._design * np.sqrt(precisions)[:, None, :, None]
        for w in range(1, len(self.logs)):
            rows[:, w] -= (parameter[:, None] * self.used[w])[:, :, None] * rows[:, w - 1]
        rows = rows[:, self.used]
        return rows.transpose(0, 2, 1) @ rows

    def errors(self, parameter: Floats, coefficients: Floats) -> Floats:
        levels, betas = self.split(coefficients)
        errors = (self.logs - levels[:, :, None] - betas[:, None, :]) * self.used
        for w in range(1, len(self.logs)):
            errors[:, w] -= parameter[:, None] * self.used[w] * errors[:, w - 1]
        return errors

    def predict(self, parameter: Floats, coefficients: Floats, sigmas: Floats, normals: Floats) -> Floats:
        levels, betas = self.split(coefficients)
        errors = np.where(self.used, self.errors(parameter, coefficients), sigmas[:, None, :] * normals)
        logs = levels[:, :, None] + betas[:, None, :] + errors
        logs[:, 1:] += parameter[:, None, None] * errors[:, :-1]
        return logs

    @cached_property
    def _design(self) -> Floats:
        """[X y] for rho = 0, origins by ages by columns."""
        n, m = self.logs.shape
        origins = np.broadcast_to(np.eye(n)[:, None], (n, m, n))
        ages = np.broadcast_to(np.eye(m, m - 1), (n, m, m - 1))
        return np.concatenate([origins, ages, self.logs[:, :, None]], axis=2) * self.used[:, :, None]
