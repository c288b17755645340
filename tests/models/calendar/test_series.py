"""The time series, its risk, and induced autocorrelation (Gluck and Venter 2009, section 7)."""

import numpy as np
import pytest
from pytest import approx
from scipy.signal import lfilter
from scipy.stats import skew

from reserving_udfs.models.calendar.autocorrelation import check_autocorrelation, induced_correlations
from reserving_udfs.models.calendar.series import TrendRisk, TrendSeries, fit_series

DIFFERENCES = 0.0008 * np.eye(20) - 0.0004 * (np.eye(20, k=1) + np.eye(20, k=-1))


def autoregression(coefficients, shape):
    shocks = np.random.default_rng(1).normal(0, 0.02, (shape[0], 50 + shape[1]))
    return 0.03 + lfilter([1], [1, *(-c for c in coefficients)], shocks)[:, 50:]


@pytest.mark.parametrize(("kind", "coefficients"), [("ar1", (0.6,)), ("ar2", (1.3, -0.6)), ("random_walk", (1,))])
def test_a_long_series_gives_conditional_least_squares(kind, coefficients):
    from statsmodels.tsa.ar_model import AutoReg

    [trends] = autoregression(coefficients, (1, 400))
    found, peer = fit_series(kind, trends, np.zeros((400, 400))), AutoReg(trends, len(coefficients)).fit()
    assert found.coefficients == approx(peer.params[1:], abs=0.02)
    assert found.sd == approx(peer.sigma2**0.5, rel=0.03)
    if kind != "random_walk":
        assert np.linalg.norm(found.coefficient_errors, axis=0) == approx(peer.bse[1:], rel=0.05)


def test_a_coefficients_error_moves_the_forecast_by_its_derivative():
    error, recent = np.array([1e-6, -3e-6]), np.array([0.02, 0.05])
    series = TrendSeries((1.3, -0.6), coefficient_errors=(error,), departures=tuple(recent))
    moved = TrendSeries(tuple(series.coefficients + error)).project(recent, 0.0, 7) - series.project(recent, 0.0, 7)
    assert series.shocks(7)[:, -1] == approx(moved, rel=1e-3)


def test_a_short_series_is_less_biased_than_yule_walker():
    from statsmodels.regression.linear_model import yule_walker

    histories = autoregression((0.6,), (150, 12))
    ours = np.mean([fit_series("ar1", trends, np.zeros((12, 12))).coefficients for trends in histories])
    plain = np.mean([yule_walker(trends, method="mle", result_object=False)[0] for trends in histories])
    assert abs(ours - 0.6) < abs(plain - 0.6) / 2


def test_hidden_movement_counts_as_volatility():
    """Squared steps of 1, hidden variance 2 x 1.5 in each, and Student's variance with 4 degrees of freedom."""
    assert fit_series("random_walk", np.arange(5.0), 1.5 * np.eye(5)).sd ** 2 == approx((1 + 3) * 2)


def test_shocks_are_statsmodels_impulse_responses():
    from statsmodels.tsa.arima_process import arma2ma

    shocks = TrendSeries((1.3, -0.6), 0.02).shocks(8)
    assert shocks[2:, 2] == approx(0.02 * arma2ma([1, -1.3, 0.6], [1], 6))
    assert not shocks[:2, 2].any()


@pytest.mark.parametrize("jumps", [(0, 0), (0.2, 0.04)])
def test_factors_have_mean_one_and_the_stated_covariance(jumps):
    risk = TrendRisk(TrendSeries((0.6,), 0.02, 0.01), 6, *jumps)
    factors = risk.factors(np.random.default_rng(1), 300_000)
    assert factors.mean(axis=0) == approx(1, abs=0.002)
    assert np.cov(factors.T) == approx(risk.covariance, rel=0.03)


def test_the_papers_induced_autocorrelation():
    found = induced_correlations(DIFFERENCES, 100_000)
    assert found.mean() == approx(-0.49, abs=0.025)
    assert found.std() == approx(0.16, abs=0.02)
    assert skew(found) == approx(0.44, abs=0.35)
    assert (found.mean(), found.std()) == approx((-0.477, 0.161), abs=0.002)  # a separate run of a million


def test_the_warning_comes_for_noise_and_not_for_a_moving_trend():
    def warns(trends, covariance=DIFFERENCES):
        return bool(check_autocorrelation(trends, covariance).notes("it"))

    noise = np.diff(np.random.default_rng(2).normal(0, 0.02, (60, 21)))
    assert np.mean([warns(0.1 + errors) for errors in noise]) > 0.85
    assert not any(warns(0.1 * np.sin(np.arange(20) / 3) + errors) for errors in noise[:20])
    assert not warns(noise[0], 0.0008 * np.eye(20))
