"""Draws of a regression's coefficients, by the two bootstraps of Taylor and McGuire (2016, 5.3).

Both break down on a thin cell, whose mean is small beside its noise. A resampled residual takes its amount below 0,
where no refit exists. A normal coefficient for it is so uncertain that its exponential is huge. One cure serves both:
draw the amount from the gamma distribution with its fitted mean and variance, which stays above 0, and refit.

A refit can still run away, as when a curve through a few thin cells turns upwards. Its forecast is then scaled down
to a limit. It is not drawn again, so every percentile well below the limit stays the bootstrap's own.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError, figure, some
from reserving_udfs.models.glm.regression import Regression
from reserving_udfs.models.glm.solver import refit
from reserving_udfs.models.sampling.delta import Delta

GAMMA_AMOUNTS = "gamma_amounts"  # the code of the notes below
NO_REFITS = "no_refits"  # the code of the refusal

MOST_FAILED_SHARE = 0.4  # of refits; beyond this, those that succeed are no fair sample
MOST_INFLATION = 2.0  # of the forecasts' errors by normal coefficients, over those of the delta method
RUNAWAY_MULTIPLE = 10.0  # of the larger of the fitted reserve and its error; a sound book's refits never come near

_PILOT_DRAWS = 200  # that find the share of refits which fail
_MOST_ATTEMPTS = 40  # to draw again those that had no valid refit
_MOST_LOG_VARIANCE = 100  # so that its exponential does not overflow
_LEAST_SHARE = 1e-3  # of its mean that a gamma amount keeps, as the solver cannot reach a mean of almost nothing


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Without `refits`, the coefficients are normal. With it, they are fitted to pseudo-amounts: gamma ones where
    `from_gamma` marks an observation, and elsewhere resampled residuals."""

    fit: Regression
    refits: bool
    from_gamma: Mask
    notes: tuple[Note, ...] = ()

    def draw(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        """Coefficients by draws."""
        if not self.refits:
            return self.fit.normal_coefficients(rng, size)
        drawn, is_valid = self.refit(rng, size)
        wanted = np.flatnonzero(~is_valid)
        tally["had no valid refit and were drawn again, which biases the range"] += len(wanted)
        for _ in range(_MOST_ATTEMPTS):
            if not len(wanted):
                return drawn.T
            drawn[wanted], is_valid = self.refit(rng, len(wanted))
            wanted = wanted[~is_valid]
        raise ReservingError("Most simulated data sets cannot be refitted.", code=NO_REFITS)

    def refit(self, rng: np.random.Generator, size: int) -> tuple[Floats, Mask]:
        """The coefficients of `size` sets of pseudo-amounts, a row each, and which of them are valid."""
        fit, thin = self.fit, self.from_gamma
        spread = _spread(fit)
        responses = fit.rates + spread * fit.pool[rng.integers(len(fit.pool), size=(size, len(spread)))]
        if thin.any():
            floor = _LEAST_SHARE * fit.rates[thin]
            excess = fit.rates[thin] - floor
            unit = spread[thin] ** 2 / excess
            responses[:, thin] = floor + unit * rng.standard_gamma(excess / unit, (size, len(unit)))
        return refit(fit.data.design.matrix, responses, fit.rate_weights, fit.coefficients, fit.family)


def normal_bootstrap(fit: Regression) -> Bootstrap:
    """Section 5.3.2, with normal coefficients."""
    return Bootstrap(fit, False, np.zeros(len(fit.rates), dtype=bool))


def parametric_bootstrap(fit: Regression, design: Floats, means: Floats) -> Bootstrap:
    """Normal coefficients, unless they fail for the forecasts that have these rows of the `design` and `means`."""
    if fit.family.link != "log":
        return normal_bootstrap(fit)
    variances = np.minimum(np.square(design @ fit.root).sum(axis=1), _MOST_LOG_VARIANCE)  # of the forecasts' logs
    linear, lognormal = np.sqrt(variances), np.sqrt(np.exp(variances) * np.expm1(variances))
    if np.abs(means) @ lognormal <= MOST_INFLATION * np.abs(means) @ linear:
        return normal_bootstrap(fit)
    text = (
        "Some parameters are so uncertain that normal draws of them would give a few huge reserves. So each draw "
        "takes gamma amounts with the fitted means and variances, and fits them again."
    )
    return Bootstrap(fit, True, np.ones(len(fit.rates), dtype=bool), (Note(text, code=GAMMA_AMOUNTS),))


def semiparametric_bootstrap(fit: Regression) -> Bootstrap:
    """Section 5.3.1. A pilot with a seed of its own decides on gamma amounts, so `draws` and `seed` do not."""
    plain = replace(normal_bootstrap(fit), refits=True)
    is_thin = fit.rates + _spread(fit) * fit.pool.min() <= 0
    if not (fit.family.needs_positive_means and is_thin.any()):
        return plain
    _, is_valid = plain.refit(np.random.default_rng(0), _PILOT_DRAWS)
    if 1 - is_valid.mean() <= MOST_FAILED_SHARE:
        return plain
    thinnest = np.flatnonzero(is_thin)[np.argsort((fit.rates / _spread(fit))[is_thin], kind="stable")]
    text = (
        "Resampled residuals would often leave no fit, by taking small amounts below 0. So these are drawn as gamma "
        f"amounts with the same means and variances: {some(map(fit.data.name, thinnest.tolist()), 2)}."
    )
    return Bootstrap(fit, True, is_thin, (Note(text, code=GAMMA_AMOUNTS),))


def runaway_limit(delta: Delta) -> float:
    """The most that a refit may forecast, from the reserve and its error by the delta method."""
    variance = sum(part.sum() for part in delta.covariances.values())
    return RUNAWAY_MULTIPLE * float(max(abs(delta.means.sum()), np.sqrt(variance)))


def runaway_factors(totals: Floats, limit: float, remedy: str, tally: Counter[str]) -> Floats:
    """For each refit, the factor that brings its forecast in `totals` down to the limit, or 1 if it is within it.
    The `remedy` ends the note that counts them."""
    has_run_away = totals > limit
    text = (
        f"had a refit that ran away, and were scaled down to a forecast of {figure(limit)}. The draws' mean, the "
        f"error, the highest percentiles and any risk adjustment depend on that limit. {remedy}"
    )
    tally[text] += int(has_run_away.sum())
    return np.divide(limit, totals, out=np.ones(len(totals)), where=has_run_away)


def _spread(fit: Regression) -> Floats:
    """The standard deviation of each observation, for a unit of size."""
    return np.sqrt(fit.scale * fit.family.variance(fit.rates) / fit.rate_weights)
