"""The calendar trend as a time series, and the risk in its future path (Gluck and Venter 2009, sections 6 and 7).

trend[t] - mean = sum(coefficients[k] x (trend[t - 1 - k] - mean)) + sd x standard normal.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, square_root
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.calendar.gwa import differenced
from reserving_udfs.triangles.naming import diagonal_step
from reserving_udfs.triangles.triangle import Triangle

ORDERS = {"ar1": 1, "ar2": 2, "random_walk": 1}

_FLAT = 1e-9  # trends that differ by less are one trend
_CORRECTIONS = 10  # rounds of the correction for a short series
_MATERIAL_RISE = 1.02  # of an error: about the noise of a simulation
_MODEST_LOG_MOMENT = np.log(5)  # a factor's standard deviation is then twice its mean
_MOST_CORRELATION = 0.95  # keeps the series stationary
_MOST_LOG_MOMENT = 9.0  # a factor's standard deviation is then 90 times its mean


@dataclass(frozen=True)
class TrendSeries:
    """A random walk has the one coefficient 1.

    A series fitted to a short history has errors of its own: `mean_se` in its mean, and one independent error in its
    coefficients for each row of `coefficient_errors`. Those matter in proportion to `departures`, the latest trends
    less the mean.
    """

    coefficients: tuple[float, ...] = (1.0,)
    sd: float = 0.0
    mean_se: float = 0.0
    coefficient_errors: tuple[Floats, ...] = ()
    departures: tuple[float, ...] = ()

    def statistics(self) -> dict[str, float | str]:
        lags = {f"persistence_{k}": value for k, value in enumerate(self.coefficients, 1)}
        return {**lags, "volatility": self.sd, "mean_trend_se": self.mean_se}

    def predict(self, history: Floats, mean: Floats | float) -> Floats:
        """The expected next trend after `history`, which runs down its first axis."""
        return np.asarray(mean + sum(c * (history[-1 - k] - mean) for k, c in enumerate(self.coefficients)))

    def project(self, history: Floats, mean: Floats | float, periods: int) -> Floats:
        path = np.concatenate([history, np.zeros((periods, *history.shape[1:]))])
        for t in range(len(history), len(path)):
            path[t] = self.predict(path[:t], mean)
        return path[len(history) :]

    def shocks(self, periods: int) -> Floats:
        """Future trends by independent standard normals: one for each period, then those of the series' own errors."""
        calm = np.zeros(len(self.coefficients))
        response = np.append(1, self.project(np.append(calm, 1), 0.0, periods))
        responses = np.tril(response[_lags(periods)])
        columns = [self.sd * responses, self.project(calm, self.mean_se, periods)]
        for error in self.coefficient_errors:  # to first order, a shock of error x the departures before each period
            path = np.append(self.departures, self.project(np.array(self.departures), 0.0, periods))
            columns.append(responses @ np.convolve(path, error, "valid")[:periods])
        return np.column_stack(columns)


def fit_series(kind: str, trends: Floats, hidden: Floats) -> TrendSeries:
    """`hidden` is the covariance of the true trends about smoothed ones: the movement that smoothing took out.

    The standard deviations are those for prediction, widened because they are themselves estimated.
    """
    count, order = len(trends), ORDERS[kind]
    if count < order + 2:
        raise ReservingError(
            f"The series {kind} needs {order + 2} calendar trends besides any end points, and there are {count}. "
            "Choose a simpler series, or a longer history."
        )
    if np.ptp(trends) < _FLAT:
        return TrendSeries((1.0,) if kind == "random_walk" else (0.0,) * order)
    centring = np.eye(count) - 1 / count
    moments = centring @ (np.outer(trends, trends) + hidden) @ centring
    if kind == "random_walk":
        series, spare = TrendSeries(sd=np.sqrt(np.diag(differenced(moments)).mean())), count - 1
    else:
        series, spare = _autoregression(moments, order, centring), count - 1 - order
    widening = (max(spare, 3) / (max(spare, 3) - 2)) ** 0.5  # the standard deviation of Student's t
    departures = tuple(trends[-order:] - trends.mean())
    return replace(series, sd=widening * series.sd, mean_se=widening * series.mean_se, departures=departures)


def _autoregression(moments: Floats, order: int, centring: Floats) -> TrendSeries:
    """Yule-Walker, corrected for a short series, whose autocovariances about its own mean are too small.

    Each round adds the shortfall that the last round's model would give to those observed, and solves again.
    """
    from statsmodels.tsa.arima_process import arma_acovf
    from statsmodels.tsa.stattools import levinson_durbin, levinson_durbin_pacf

    count = len(moments)
    lags = _lags(count)

    def autocovariances(products: Floats) -> Floats:
        return np.array([np.trace(products, k) for k in range(order + 1)]) / count

    observed, shortfall = autocovariances(moments), np.zeros(order + 1)
    for _ in range(_CORRECTIONS):
        correlations = np.clip(observed / observed[0] + shortfall, -_MOST_CORRELATION, _MOST_CORRELATION)
        partial = levinson_durbin(np.append(1, correlations[1:]), order, isacov=True)[2]
        coefficients = levinson_durbin_pacf(np.append(1, partial[1:].clip(-_MOST_CORRELATION, _MOST_CORRELATION)))[0]
        unit = arma_acovf(np.append(1, -coefficients), np.ones(1), count)
        expected = autocovariances(centring @ unit[lags] @ centring)
        shortfall = unit[: order + 1] / unit[0] - expected / expected[0]
    sd = np.sqrt(observed[0] / expected[0])
    errors = square_root(np.linalg.inv(unit[lags[:order, :order]]) / (count - order))
    return TrendSeries(tuple(coefficients.tolist()), sd, sd * np.sqrt(unit[lags].mean()), tuple(errors))


def _lags(count: int) -> Ints:
    return np.abs(np.subtract.outer(np.arange(count), np.arange(count)))


def material(further: Floats, variances: Floats) -> Floats:
    """The `further` variances, or zeros if adding them to `variances` would raise no error materially."""
    return further * (further > (_MATERIAL_RISE**2 - 1) * variances).any()


def period_notes(triangle: Triangle) -> list[Note]:
    months = diagonal_step(triangle) * triangle.period_months
    if months == 12:
        return []
    return [Note(f"Trends, their volatility and persistence are for each {months}-month period, not for a year.")]


@dataclass(frozen=True, eq=False)
class TrendRisk:
    """Factors with mean 1 on the payments of each future period, from unforeseen changes in the trend.

    Beside the series, the trend jumps `jump_rate` times a period on average, by a normal amount with standard
    deviation `jump_size`, and a jump stays.
    """

    series: TrendSeries
    periods: int
    jump_rate: float = 0.0
    jump_size: float = 0.0

    @cached_property
    def loadings(self) -> Floats:
        """Log levels by standard normals."""
        return self.series.shocks(self.periods).cumsum(axis=0)

    @cached_property
    def log_means(self) -> Floats:
        return (self.loadings**2).sum(axis=1) / 2 + self._jump_cumulant(np.arange(1, self.periods + 1)).cumsum()

    @cached_property
    def log_moments(self) -> Floats:
        """The log of the mean product of each pair of factors."""
        logs = self.loadings @ self.loadings.T
        for t in range(self.periods if self.jump_rate else 0):
            spans = np.arange(1, self.periods - t + 1)
            alone = self._jump_cumulant(spans)
            logs[t:, t:] += self._jump_cumulant(spans[:, None] + spans) - alone[:, None] - alone
        return logs

    @property
    def modest_periods(self) -> int:
        """How many periods pass before a factor's standard deviation is twice its mean."""
        return int(np.cumprod(np.diag(self.log_moments) < _MODEST_LOG_MOMENT).sum())

    @property
    def is_wide(self) -> bool:
        return self.modest_periods < self.periods

    @property
    def is_unbounded(self) -> bool:
        return bool(self.log_moments.max(initial=0) > _MOST_LOG_MOMENT)

    @cached_property
    def covariance(self) -> Floats:
        """The covariance of the factors."""
        if self.is_unbounded:
            raise ReservingError(
                f"Over {self.periods} future periods the trend risk is too large to simulate. "
                "Set a lower smoothing or volatility, or a series that returns to its mean."
            )
        return np.expm1(self.log_moments)

    def factors(self, rng: np.random.Generator, size: int) -> Floats:
        """Draws by future periods."""
        logs = rng.standard_normal((size, self.loadings.shape[1])) @ self.loadings.T
        if self.jump_rate:
            jumps = np.sqrt(rng.poisson(self.jump_rate, logs.shape)) * rng.normal(0, self.jump_size, logs.shape)
            logs += jumps.cumsum(axis=1).cumsum(axis=1)
        return np.exp(logs - self.log_means)

    def variances(self, origins: Ints, periods: Ints, payments: Floats, count: int) -> Floats:
        """The variance given to `count` origins and their total by the expected `payments` of periods from 1."""
        flows = np.zeros((count + 1, self.periods))
        np.add.at(flows, (origins, periods - 1), payments)
        flows[-1] = flows.sum(axis=0)
        return (flows @ self.covariance * flows).sum(axis=1)

    def notes(self) -> list[Note]:
        if not self.is_wide:
            return []
        return [
            Note(
                "Trend risk gives the furthest payments a standard deviation of over twice their mean. Rare paths "
                "may drive the error, which the draws then understate: rely on the percentiles."
            )
        ]

    def _jump_cumulant(self, spans: Ints) -> Floats:
        """ln E exp(span x one period's jumps)."""
        return self.jump_rate * np.expm1(np.minimum((self.jump_size * spans) ** 2 / 2, 100))
