"""Mack's draws against his tables, and what the main table says of a simulation."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from reserving_udfs import fit
from reserving_udfs.models.chain_ladder import mack
from reserving_udfs.models.forecast import SamplerWithSums
from reserving_udfs.models.registry import MODELS
from tests.support import by_origin, notes, sample, statistic, total

RAA = sample("raa")


def lognormal(mean, sd):
    return stats.lognorm(np.sqrt(np.log1p((sd / mean) ** 2)), scale=mean**2 / np.hypot(mean, sd))


def test_macks_draws_are_lognormal_by_origin_and_in_total():
    result = fit("mack", sample("taylor_ashe"))
    drawn, table = result.simulate(), result.table().iloc[1:]
    for values, mean, sd in zip([*drawn.T[1:], drawn.sum(axis=1)], table["reserve"], table["se"], strict=True):
        assert stats.kstest(values, lognormal(mean, sd).cdf).statistic < 0.02
    assert set(result.table("origin_quantiles")["distribution"][1:]) == {"lognormal"}


def test_an_origin_too_skewed_for_the_total_keeps_its_moments_and_shows_its_draws():
    result = fit("mack", RAA)
    drawn, newest = result.simulate()[:, -1], result.table("origin_quantiles").iloc[-2]
    assert lognormal(16_339, 24_566).ppf(0.999) > lognormal(52_135, 26_909).ppf(0.999)  # both cannot hold
    assert (newest["distribution"], newest["p5"]) == ("draws", approx(np.quantile(drawn, 0.05)))
    assert newest["p5"] > 0
    assert (drawn + RAA.latest[-1]).min() > 0
    assert (drawn.mean(), drawn.std()) == approx((16_339, 24_566), rel=0.05)
    assert result.table("quantiles")["reserve"][0] == approx(lognormal(total(result), total(result, "se")).ppf(0.05))


def test_the_bootstrap_shows_its_negative_draws_and_an_unsteady_mean():
    wild = fit("bootstrap", [[10, 30, 29, 31], [40, 41, 50], [2, 1], [5]])
    share = (wild.simulate().sum(axis=1) < 0).mean()
    assert statistic(wild, "negative_share") == share > 0.01
    assert f"{share:.1%} of the draws give a negative total" in notes(wild)
    assert "another seed" in notes(fit("bootstrap", RAA, draws=300))
    steady = fit("bootstrap", RAA)
    assert "another seed" not in notes(steady)
    assert statistic(steady, "simulation_se") == approx(total(steady, "se") / 100)


def test_a_stated_reserve_that_its_draws_miss_is_flagged():
    result = fit("capecod", RAA, exposure=[4e4] * 10, decay=0)
    assert result.simulate().mean(axis=0)[-1] > 1.04 * by_origin(result)[-1]
    thin = fit("capecod", [[10, 30, 29, 31], [40, 41, 50], [2, 1], [5]], exposure=[50] * 4, decay=0)
    assert abs(thin.simulate().sum(axis=1).mean() / total(thin) - 1) > 0.1
    assert "not centred on it" in notes(thin)


def test_rearranging_the_origins_leaves_each_periods_draws_alone():
    arranged = MODELS["mack"].fit(RAA, {"draws": 500, "tail": 1.05})
    drawn = replace(arranged, forecast=mack.estimate(RAA, arranged.options))
    assert arranged.draws.by_period == approx(drawn.draws.by_period, abs=1e-5)
    assert drawn.draws.by_origin[:, -1].min() < 0 < arranged.draws.by_origin[:, -1].min()


@pytest.mark.parametrize("options", [{}, {"tail": 1.05, "draws": 1251}, {"booked": np.arange(10) * 5000.0}])
def test_the_ensembles_draws_by_origin_are_the_sums_of_those_by_cell(options):
    found = fit("ensemble", RAA, **{"draws": 1500} | options)._fit
    assert isinstance(found.forecast.sample, SamplerWithSums)
    assert np.allclose(found.draw_origins(), found.draws.by_origin, rtol=1e-12, atol=1e-8)
    weights = np.random.default_rng(0).random(found.future.sum())
    assert np.allclose(found.draw_origins(weights), found.simulate(weights=weights).by_origin, rtol=1e-12, atol=1e-8)
