"""Time series that carry a period, cohort or calendar index forward.

Each method gives a forecast that is linear in the fitted index, and the covariance of the whole path, past and
future. The forecast's error follows from the two, and includes that of the drift. Years may be missing.
"""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.calendar.gwa import smooth

FEWEST_VALUES = 8  # for anything but a random walk


@dataclass(frozen=True, eq=False)
class IndexHistory:
    """An index's `values` in the years `labels`, to be carried `steps` years beyond the last."""

    name: str
    labels: Ints
    values: Floats
    steps: int

    @property
    def positions(self) -> Ints:
        return self.labels - self.labels[0]

    @property
    def span(self) -> int:
        """The number of years from the first value to the last forecast."""
        return int(self.positions[-1]) + 1 + self.steps

    @cached_property
    def differences(self) -> Floats:
        """The matrix that gives the yearly changes from the values."""
        return np.diff(np.eye(len(self.labels)), axis=0) / np.diff(self.labels)[:, None]

    @property
    def changes(self) -> Floats:
        return self.differences @ self.values

    @property
    def is_straight(self) -> bool:
        return bool(np.ptp(self.changes) <= 1e-9 * np.abs(self.values).max())

    def of_changes(self, path: Floats) -> Floats:
        """The covariance of the yearly changes, from that of the whole path."""
        return self.differences @ path[np.ix_(self.positions, self.positions)] @ self.differences.T


@dataclass(frozen=True, eq=False)
class IndexForecast:
    """The forecast is `weights` @ values, and its error is `root` @ independent normal shocks, year by year.

    `trend` is the method's view of each past yearly change.
    """

    weights: Floats
    root: Floats
    trend: Floats | None
    statistics: Mapping[str, float] = field(default_factory=dict)


def random_walk(series: IndexHistory) -> IndexForecast:
    """Change = drift + noise."""
    gaps = np.diff(series.labels)
    drift = gaps @ series.differences / gaps.sum()
    trend = np.full(len(gaps), drift @ series.values)
    variance = float(gaps @ (series.changes - trend) ** 2) / (len(gaps) - 1)
    weights, path = _from_last(series, drift), _summed(variance * np.eye(series.span))
    return IndexForecast(weights, _error_root(series, weights, path), trend, {"drift": trend[0], "sd": variance**0.5})


def noisy_walk(series: IndexHistory, covariance: Floats) -> IndexForecast:
    """A random walk with drift, seen through estimates with this error `covariance`."""
    unit = _summed(np.eye(series.span))
    estimation = series.differences @ covariance @ series.differences.T
    [variance] = _variances(series, [unit], [None], estimation)
    noise = estimation + variance * series.of_changes(unit)
    drift = smooth(series.changes, noise, variance=0).weights[-1] @ series.differences
    weights, trend = _from_last(series, drift), np.full(len(series.changes), drift @ series.values)
    root = _error_root(series, weights, variance * unit)
    return IndexForecast(weights, root, trend, {"drift": trend[0], "sd": variance**0.5})


def arima(series: IndexHistory, order: Sequence[int]) -> IndexForecast:
    """ARIMA(p, 1, q) with drift, or (p, 0, q) about a mean, by statsmodels' exact likelihood."""
    p, d, q = order
    if (p, d, q) == (0, 1, 0) or series.is_straight:
        return random_walk(series)
    _require_values(series, FEWEST_VALUES + max(p + q - 2, 0))
    ar, ma, variance = _arma_estimates(series, p, d, q)
    from scipy.linalg import toeplitz
    from statsmodels.tsa.arima_process import arma_acovf

    path = toeplitz(arma_acovf(np.r_[1, -ar], np.r_[1, ma], series.span, variance))
    path = _summed(path) if d else path
    known, regressors = series.positions, np.vander(np.arange(series.span), d + 1)
    future = slice(series.span - series.steps, None)
    solved = np.linalg.solve(path[np.ix_(known, known)], np.hstack([regressors[known], path[known, future]]))
    precise, direct = solved[:, : d + 1].T, solved[:, d + 1 :].T
    estimator = np.linalg.solve(precise @ regressors[known], precise)
    weights = direct + (regressors[future] - direct @ regressors[known]) @ estimator
    level = float(estimator[0] @ series.values)
    statistics = {"drift" if d else "mean": level, "sd": variance**0.5}
    statistics |= {f"{kind}{k}": value for kind, part in (("ar", ar), ("ma", ma)) for k, value in enumerate(part, 1)}
    trend = np.full(len(known) - 1, level) if d else None
    return IndexForecast(weights, _error_root(series, weights, path), trend, statistics)


def kalman(series: IndexHistory, population: Floats, r: float | None = None, q: float | None = None) -> IndexForecast:
    """Venter (2008, Appendix 1): the true change walks with variance q, and is seen with variance (r / population)^2.

    The filter starts from no knowledge. Where r or q is not given, it maximises the likelihood of the changes.
    """
    _require_values(series, FEWEST_VALUES)
    relative = np.interp(np.arange(series.span), series.positions, population) ** -2.0
    parts = [_summed(np.diag(relative)), _summed(_summed(np.eye(series.span)))]
    noise, walk = _variances(series, parts, [None if r is None else r**2, q])
    if not noise + walk:
        return random_walk(series)
    errors, gaps = noise * np.diag(series.of_changes(parts[0])), np.diff(series.labels)
    filtered, uncertainty, gain = series.differences.copy(), errors[0], 1.0
    for k in range(1, len(filtered)):
        uncertainty += walk * gaps[k]
        gain = uncertainty / (uncertainty + errors[k])
        filtered[k] = filtered[k - 1] + gain * (filtered[k] - filtered[k - 1])
        uncertainty *= 1 - gain
    weights, trend = _from_last(series, filtered[-1]), filtered @ series.values
    root = _error_root(series, weights, noise * parts[0] + walk * parts[1])
    return IndexForecast(weights, root, trend, {"drift": trend[-1], "r": noise**0.5, "q": walk, "last_gain": gain})


def gwa(series: IndexHistory, covariance: Floats, smoothing: float | None = None) -> IndexForecast:
    """Gluck and Venter (2009): the yearly changes are smoothed by the GWA filter, and the last is carried forward.

    The noise to be filtered is the `covariance` of the estimates, and shocks to one year's level (an epidemic) or
    to one year's change. Without those, a large population's every hard winter would pass for a change of trend.
    """
    _require_values(series, FEWEST_VALUES)
    if series.is_straight:
        return random_walk(series)
    passing = np.eye(series.span)
    parts = [passing, _summed(passing), _summed(_summed(passing))]
    estimation = series.differences @ covariance @ series.differences.T
    level, change, walk = _variances(series, parts, [None] * 3, estimation)
    shocks = level * parts[0] + change * parts[1]
    noise = estimation + series.of_changes(shocks)
    smoothed = smooth(series.changes, noise, variance=walk if smoothing is None else None, smoothing=smoothing)
    weights = _from_last(series, smoothed.weights[-1] @ series.differences)
    statistics = {
        "drift": smoothed.values[-1],
        "level_sd": level**0.5,
        "sd": change**0.5,
        "adaptive_variance": smoothed.variance,
        "smoothing": smoothed.smoothing,
        "effective_parameters": smoothed.effective_parameters,
    }
    root = _error_root(series, weights, shocks + smoothed.variance * parts[2])
    return IndexForecast(weights, root, smoothed.values, statistics)


def jump_levels(rng: np.random.Generator, rate: float, size: float, shape: tuple[int, int]) -> Floats:
    """What lasting jumps in the trend add to the level, years by draws (Gluck and Venter 2009, section 7).

    They come `rate` times a year on average, each normal with standard deviation `size`.
    """
    counts, amounts = rng.spawn(2)
    return (np.sqrt(counts.poisson(rate, shape)) * amounts.normal(0, size, shape)).cumsum(axis=0).cumsum(axis=0)


def _summed(covariance: Floats) -> Floats:
    """The covariance of a series' running totals."""
    return covariance.cumsum(axis=0).cumsum(axis=1)


def _from_last(series: IndexHistory, drift: Floats) -> Floats:
    weights = np.outer(np.arange(1, series.steps + 1), drift)
    weights[:, -1] += 1
    return weights


def _error_root(series: IndexHistory, weights: Floats, path: Floats) -> Floats:
    miss = np.eye(series.span)[series.span - series.steps :]
    miss[:, series.positions] = -weights
    covariance = miss @ path @ miss.T
    if not covariance.any():
        return covariance
    return np.linalg.cholesky(covariance + 1e-10 * np.diag(np.diag(covariance)))


def _require_values(series: IndexHistory, fewest: int) -> None:
    if len(series.values) < fewest:
        option = "cohort_arima=0,1,0" if series.name == "u" else "forecast=random_walk"
        raise ReservingError(f"This forecast needs {fewest} values of '{series.name}' or more. Set {option}.")


def _variances(
    series: IndexHistory, parts: Sequence[Floats], given: Sequence[float | None], known: Floats | None = None
) -> list[float]:
    """The multiples of the path covariances `parts` that best explain the changes, by restricted likelihood."""
    from scipy.optimize import minimize

    contrast = np.diff(np.eye(len(series.changes)), axis=0)
    seen = contrast @ series.changes
    free = [k for k, value in enumerate(given) if value is None]
    if not free or series.is_straight:
        return [value or 0.0 for value in given]
    shapes = np.array([contrast @ series.of_changes(part) @ contrast.T for part in parts])
    units = np.mean(seen**2) / np.einsum("kii->k", shapes) * len(seen)
    base = 0 if known is None else contrast @ known @ contrast.T

    def multiples(logs: Floats) -> Floats:
        values = np.array([value or 0.0 for value in given])
        values[free] = units[free] * np.exp(logs)
        return values

    def loss(logs: Floats) -> tuple[float, Floats]:
        values = multiples(logs)
        covariance = base + np.tensordot(values, shapes, 1)
        inverse = np.linalg.inv(covariance)
        pull = inverse @ seen
        slopes = values * np.tensordot(shapes, inverse - np.outer(pull, pull))
        return float(np.linalg.slogdet(covariance)[1] + seen @ pull), slopes[free]

    starts = [np.full(len(free), -1.0), *(5.0 * np.eye(len(free)) - 5)]
    fits = [minimize(loss, start, jac=True, bounds=[(-25, 5)] * len(free), tol=1e-12) for start in starts]
    logs = min(fits, key=lambda found: found.fun).x
    return list(multiples(np.where(logs < -18, -np.inf, logs)))


def _arma_estimates(series: IndexHistory, p: int, d: int, q: int) -> tuple[Floats, Floats, float]:
    from statsmodels.tsa.arima.model import ARIMA

    unit = series.changes.std()
    observed = np.full(series.span - series.steps, np.nan)
    observed[series.positions] = (series.values - series.values[0]) / unit
    model = ARIMA(observed, order=(p, d, q), trend="t" if d else "c")
    for method in ("lbfgs", "powell"):
        with warnings.catch_warnings(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")  # of starting values and of convergence, which is checked below
            try:
                found = model.fit(method_kwargs={"method": method, "maxiter": 200}, cov_type="none")
            except np.linalg.LinAlgError:
                continue
        ar, ma = -found.polynomial_ar[1:], found.polynomial_ma[1:]
        if found.mle_retvals["converged"] and np.abs(np.roots(np.r_[1, -ar])).max(initial=0) < 1 - 1e-6:
            return ar, ma, float(found.params[-1] * unit**2)
    option = "cohort_arima" if series.name == "u" else "arima"
    raise ReservingError(f"ARIMA({p},{d},{q}) finds no stable fit to '{series.name}'. Set {option} to a lower order.")
