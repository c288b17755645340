"""Carrying a fitted trend model forward: the series, the end-point adjustment, the means, their errors and draws."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.calendar.series import TrendRisk, TrendSeries, fit_series, material
from reserving_udfs.models.dynamic.estimation import DynamicFit, converge
from reserving_udfs.models.forecast import Sampler
from reserving_udfs.models.lognormal.moments import pair_sums
from reserving_udfs.models.sampling.delta import Delta
from reserving_udfs.models.sampling.distributions import matched_factors, overdispersed

_MOST_LOG_RISE = 25  # of a future mean over the largest fitted one


def series_of(fit: DynamicFit, kind: str, left_out: int = 0) -> TrendSeries:
    """The series fitted to the calendar trends, but for the last `left_out`."""
    calendar = fit.structure.calendar
    part = slice(calendar.part.start, max(calendar.part.stop - left_out, calendar.part.start))
    return fit_series(kind, fit.parameters[part], fit.covariance[part, part] * (calendar.form == "filtered"))


def adjust_end_points(fit: DynamicFit, kind: str, count: int) -> DynamicFit:
    """Refit with the last `count` trends drawn towards what the series expects, and not towards the trend before."""
    series, smoothing = series_of(fit, kind, count), fit.filters["calendar"]
    if not smoothing.variance:
        return fit
    calendar = fit.structure.calendar
    trends, multiples = np.eye(len(fit.parameters))[calendar.part], np.array(calendar.step_variances or [1] * count)
    if not multiples[-count:].all():
        raise ReservingError("A trend with a step variance of 0 cannot be adjusted at the end. Set end_points=0.")
    surprises = [trends[-k] - series.predict(trends[:-k], trends.mean(axis=0)) for k in range(count, 0, -1)]
    steps = np.vstack([smoothing.steps[:-count], surprises / np.sqrt(multiples[-count:, None])])
    return converge(replace(fit, filters={**fit.filters, "calendar": replace(smoothing, steps=steps)}))


@dataclass(frozen=True, eq=False)
class TrendProjection:
    """Vectors run over the future cells. `future_trend`, if any, takes the place of the series' forecast."""

    fit: DynamicFit
    series: TrendSeries
    future_trend: tuple[float, ...] | None

    @cached_property
    def future(self) -> Mask:
        return self.fit.structure.triangle.future()

    @cached_property
    def ahead(self) -> Ints:
        """Calendar periods after the valuation; 0 for a cell that is already due."""
        return np.maximum(self.fit.structure.diagonals[self.future] - self.fit.structure.periods[-1], 0)

    @cached_property
    def risk(self) -> TrendRisk:
        return TrendRisk(self.series, int(self.ahead.max(initial=0)))

    @cached_property
    def trend_rows(self) -> Floats:
        """The forecast trends by parameters: a series' forecast is linear in its history."""
        history = np.eye(len(self.fit.parameters))[self.fit.structure.calendar.part]
        if self.future_trend is not None or not len(history):
            return np.zeros((self.risk.periods, len(self.fit.parameters)))
        return self.series.project(history, history.mean(axis=0), self.risk.periods)

    @cached_property
    def given_trends(self) -> Floats:
        return np.take(self.future_trend or (0.0,), np.arange(self.risk.periods), mode="clip")

    @property
    def trends(self) -> Floats:
        return self.trend_rows @ self.fit.parameters + self.given_trends

    @property
    def trend_se(self) -> Floats:
        estimated = (self.trend_rows @ self.fit.covariance * self.trend_rows).sum(axis=1)
        return np.sqrt(np.maximum(estimated, 0) + (self.series.shocks(self.risk.periods) ** 2).sum(axis=1))

    @cached_property
    def levels(self) -> Floats:
        past = self.fit.structure.levels
        return np.vstack([past, past[-1] + self.trend_rows.cumsum(axis=0)])

    @cached_property
    def places(self) -> Ints:
        return self.fit.structure.places(self.future)

    @cached_property
    def means(self) -> Floats:
        structure = self.fit.structure
        logs = (self.levels @ self.fit.parameters)[self.places].sum(axis=0)
        logs += np.append(0, self.given_trends.cumsum())[self.ahead]
        if logs.max(initial=-np.inf) > self.fit.logs(self.fit.parameters).max() + _MOST_LOG_RISE:
            raise ReservingError("The forecast trend makes future payments explode. Set a lower future_trend.")
        return structure.exposure[self.places[0]] * np.exp(logs) * structure.live[self.future]

    def expected(self) -> Floats:
        grid = np.zeros(self.future.shape)
        grid[self.future] = self.means
        return grid

    def variances(self) -> dict[str, Floats]:
        """Process variance, parameter variance by the delta method, and the variance from the future trend."""
        origins, count, later = self.places[0], len(self.future), self.ahead > 0
        by_level = np.zeros((count + 1, len(self.levels)))
        np.add.at(by_level, (origins, self.places), self.means)
        by_level[-1] = by_level.sum(axis=0)
        gradient = by_level @ self.levels
        parts = {
            "process": self.fit.scale * by_level[:, :count].sum(axis=1),
            "parameter": (gradient @ self.fit.covariance * gradient).sum(axis=1),
            "trend": self.risk.variances(origins[later], self.ahead[later], self.means[later], count),
        }
        products = self._products() if self.series.sd else np.zeros(count + 1)
        return parts | {"trend": parts["trend"] + material(products, np.sum(list(parts.values()), axis=0))}

    def _products(self) -> Floats:
        """The variance from trend risk on the parameters' errors, for each origin and then the total."""
        loadings, risk = self.levels @ self.fit.root, np.pad(self.risk.covariance, (1, 0))
        total, found = np.zeros((len(risk), loadings.shape[1])), []
        for origin in range(len(self.future)):
            own = self.places[0] == origin
            flows = np.zeros_like(total)
            np.add.at(flows, self.ahead[own], self.means[own, None] * loadings[self.places[:, own]].sum(axis=0))
            found.append(np.vdot(flows, risk @ flows))
            total += flows
        return np.append(found, np.vdot(total, risk @ total))

    def sampler(self, process: str) -> Sampler:
        """The parametric bootstrap: normal parameters, a path of the trend, then process error.

        Each cell's parameter error is made a lognormal factor with mean 1 and the delta method's variance, so that a
        poorly known parameter neither inflates the mean of the draws nor swamps their spread. Where those factors
        would leave an error 2% short, the origins are matched to the delta method as in `glm`.
        """
        means, places, scale, risk, ahead = self.means, self.places, self.fit.scale, self.risk, self.ahead
        root = self.levels @ self.fit.root
        variance = np.maximum((root @ root.T)[places[:, None], places].sum(axis=(0, 1)), 0)[:, None]

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            if self._delta:
                trend = np.vstack([np.ones(size), risk.factors(rng, size).T])[ahead]

                def noisy(rng: np.random.Generator, factors: Floats) -> Floats:
                    return overdispersed(rng, means[:, None] * factors[places[0]], scale / trend, process)

                return (self._delta.draw(rng, size, noisy) * trend).T
            shifts = root @ rng.standard_normal((root.shape[1], size))
            cells = matched_factors(shifts[places[0]] + shifts[places[1]] + shifts[places[2]], variance)
            cells *= np.vstack([np.ones(size), risk.factors(rng, size).T])[ahead]
            return overdispersed(rng, means[:, None] * cells, scale, process).T

        return sample

    @cached_property
    def _delta(self) -> Delta | None:
        """None where lognormal factors give each origin and the total their error closely enough."""
        rows, means = (self.levels @ self.fit.root)[self.places].sum(axis=0), self.means
        own = (rows**2).sum(axis=1)
        matched, wanted = rows * np.sqrt(ratio(np.log1p(own), own, 0))[:, None], self.variances()
        drawn = pair_sums(
            lambda a, b: np.expm1(matched[a] @ matched[b].T) * np.outer(means[a], means[b]),
            self.places[0],
            len(self.future),
        )
        if not material(wanted["parameter"] - drawn, np.sum(list(wanted.values()), axis=0)).any():
            return None
        return Delta(self.future, means, self.fit.scale * means, {"parameter": means[:, None] * rows})
