"""Maximum likelihood for a regression with any of the error families, and the log-gamma's profile over its shape."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.lognormal.locscale.families import ErrorFamily, LogF, LogGamma, Scaled, log_gamma

Objective = Callable[[Floats], tuple[float, Floats, Floats]]  # the log-likelihood, its gradient, and the information

PROFILE_SHAPES = np.linspace(-3, 3, 13)

LOG_F_LIMITS = (0.1, 1000.0)

_LOG_F_DIVISIONS = 64  # of the limits' span, on the log scale
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class Estimate:
    """`covariance` is the inverse observed information of the coefficients and then the scale."""

    family: ErrorFamily
    coefficients: Floats
    scale: float
    covariance: Floats
    loglik: float


@dataclass(frozen=True, eq=False)
class Sample:
    """Logs with a design of full rank.

    The search is over the least squares residuals and an orthonormal basis, so it is the same in any currency.
    """

    design: Floats
    logs: Floats

    def fit(self, family: ErrorFamily) -> Estimate:
        basis, residuals = self._factors[0], self._residuals
        count, size = basis.shape
        spread = float(np.sqrt(residuals @ residuals / count))
        if spread < 1e-7:
            raise ReservingError("The formula fits the logs exactly, so there is no error to model. Use loglinear.")
        if isinstance(family, Scaled):
            reach = abs(family.q) * np.abs(residuals).max() / 2 if isinstance(family, LogGamma) else 0.0
            start = np.append(np.zeros(size), spread / max(spread, reach))
            if isinstance(family, LogF):
                start[-1] = np.sqrt(1 / family.m1 + 1 / family.m2)  # about the spread of w
            found, loglik, information = _maximise(_scaled(family, basis, residuals / spread), start, family)
            scale = spread / found[-1]
            moves, loglik = found[:-1] * scale, loglik - count * np.log(spread)
            slopes = np.column_stack([scale * np.eye(size + 1, size), -np.append(moves, scale) / found[-1]])
        else:
            start = np.append(np.zeros(size), np.log(np.mean(4 * np.sinh(residuals / 2) ** 2)))
            found, loglik, information = _maximise(_inverse_gaussian(spread * basis, residuals), start, family)
            moves, scale = spread * found[:-1], np.exp(found[-1])
            slopes = np.diag(np.append(np.full(size, spread), scale))
        to_coefficients = np.linalg.inv(self._factors[1])
        slopes[:-1] = to_coefficients @ slopes[:-1]
        covariance = slopes @ np.linalg.solve(information, slopes.T)
        return Estimate(family, to_coefficients @ (self.logs @ basis + moves), float(scale), covariance, float(loglik))

    def loglik_at_unit_scale(self, family: Scaled) -> float:
        basis, objective = self._factors[0], _scaled(family, self._factors[0], self._residuals)

        def restricted(moves: Floats) -> tuple[float, Floats, Floats]:
            loglik, gradient, information = objective(np.append(moves, 1.0))
            return loglik, gradient[:-1], information[:-1, :-1]

        return _maximise(restricted, np.zeros(basis.shape[1]), family)[1]

    @cached_property
    def profile(self) -> Floats:
        """The log-gamma's log-likelihood at each of `PROFILE_SHAPES`."""
        return np.array([self.fit(log_gamma(float(shape))).loglik for shape in PROFILE_SHAPES])

    @cached_property
    def best_shape(self) -> float:
        """To two decimals, within the range of `PROFILE_SHAPES`."""
        best = round(100 * PROFILE_SHAPES[self.profile.argmax()])
        low, high = max(best - 50, round(100 * PROFILE_SHAPES[0])), min(best + 50, round(100 * PROFILE_SHAPES[-1]))
        while low < high:
            middle = (low + high) // 2
            here, beyond = (self.fit(log_gamma(shape / 100)).loglik for shape in (middle, middle + 1))
            low, high = (middle + 1, high) if beyond > here else (low, middle)
        return low / 100

    @cached_property
    def best_log_f(self) -> LogF:
        """The best of a coarse grid within `LOG_F_LIMITS`, and then of ever nearer neighbours."""
        shapes = [float(f"{shape:.3g}") for shape in np.geomspace(*LOG_F_LIMITS, _LOG_F_DIVISIONS + 1)]

        @cache
        def loglik(at: tuple[int, ...]) -> float:
            is_inside = min(at) >= 0 and max(at) < len(shapes)
            return round(self.fit(LogF(shapes[at[0]], shapes[at[1]])).loglik, 8) if is_inside else -np.inf

        best, step = max(product(range(0, len(shapes), 16), repeat=2), key=loglik), 8
        while step:
            nearby = max(product(*((k, k - step, k + step) for k in best)), key=loglik)
            best, step = nearby, step // 2 if nearby == best else step
        return LogF(shapes[best[0]], shapes[best[1]])

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        basis, triangular = np.linalg.qr(self.design)
        return basis, triangular

    @cached_property
    def _residuals(self) -> Floats:
        return self.logs - self._factors[0] @ (self.logs @ self._factors[0])


def _scaled(family: Scaled, basis: Floats, logs: Floats) -> Objective:
    """In b / sigma and 1 / sigma, in which it is concave (Doray 1994, section 7)."""
    rows, count = np.column_stack([-basis, logs]), len(logs)

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        values, slopes, curvatures = family.log_density(rows @ point)
        gradient, information = slopes @ rows, -(rows.T * curvatures) @ rows
        gradient[-1] += count / point[-1]
        information[-1, -1] += count / point[-1] ** 2
        return values.sum() + count * np.log(point[-1]), gradient, information

    return objective


def _inverse_gaussian(basis: Floats, logs: Floats) -> Objective:
    """In b and ln lambda: ln f(e) = -(ln(2 pi lambda) + e) / 2 - (cosh e - 1) / lambda."""

    def objective(point: Floats) -> tuple[float, Floats, Floats]:
        errors, precision = logs - basis @ point[:-1], np.exp(-point[-1])
        misfit, pull = 2 * precision * np.sum(np.sinh(errors / 2) ** 2), precision * np.sinh(errors) @ basis
        loglik = -(len(logs) * (np.log(2 * np.pi) + point[-1]) + errors.sum()) / 2 - misfit
        gradient = np.append(basis.sum(axis=0) / 2 + pull, misfit - len(logs) / 2)
        curvature = precision * (basis.T * np.cosh(errors)) @ basis
        return loglik, gradient, np.block([[curvature, pull[:, None]], [pull, misfit]])

    return objective


def _maximise(objective: Objective, point: Floats, family: ErrorFamily) -> tuple[Floats, float, Floats]:
    """Newton's method with step halving. Gives the point, its log-likelihood and its information."""
    with np.errstate(all="ignore"):  # a step too far overflows, and is halved
        loglik, gradient, information = objective(point)
        for _ in range(_MOST_STEPS):
            values, vectors = np.linalg.eigh(information)
            step = vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-13 * values[-1]))
            if (gain := gradient @ step) < 1e-16 and values[0] > 0:
                return point, loglik, information
            for length in 0.5 ** np.arange(60):
                trial = objective(point + length * step)
                # Near the top the gain is lost in the rounding of the log-likelihood.
                if trial[0] > loglik + 0.1 * length * gain or (gain < 1e-6 and trial[0] > loglik - 1e-5):
                    break
            else:
                break
            point, (loglik, gradient, information) = point + length * step, trial
    raise ReservingError(f"The fit with {family.title} errors does not converge. Use another family or shape.")
