"""Venter (2008), Triangles in Life and Casualty; Villegas, Millossovich and Kaishev (2018), StMoMo, Table 2.

Figures that neither prints were computed separately from the same Human Mortality Database extracts.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import gammaln

from reserving_udfs.catalogue import run
from tests.mortality.support import parameter, series_statistics
from tests.support import notes, outside, statistic

FRANCE = "reference/data/france_total_mortality.csv"


@cache
def france(model, **options):
    return run("mortality", outside(FRANCE), model=model, **options)


def england(model, **options):
    path = outside("reference/data/england_wales_male_mortality.csv")
    return run("mortality", path, model=model, min_age=55, max_age=89, clip=3, starts=1, **options)


@pytest.mark.parametrize(
    ("model", "parameters", "aic", "bic", "printed_to", "loglik"),
    [
        ("lee_carter", 119, 29866, 30518, 0.51, -14814.1605),
        ("cairns_blake_dowd", 102, 34697.82, 35256.83, 0.01, -17246.9117),
        ("age_period_cohort", 162, 24469, 25357, 0.51, -12072.6181),
        ("renshaw_haberman_flat", 197, 21779, 22859, 0.51, -10692.4722),
        ("m7", 229, 21406, 22661, 0.51, -10474.0918),
        ("plat", 211, 21624, 22780, 0.51, -10600.9656),
    ],
)
def test_stmomo_table_2(model, parameters, aic, bic, printed_to, loglik):
    answer = england(model, family="binomial")
    assert [statistic(answer, name) for name in ("converged", "observations", "parameters")] == [
        "yes",
        1773,
        parameters,
    ]
    assert [statistic(answer, "aic"), statistic(answer, "bic")] == approx([aic, bic], abs=printed_to)
    assert statistic(answer, "loglik") == approx(loglik, abs=0.01)


@pytest.mark.parametrize(("model", "loglik"), [("lee_carter", -14937.7482), ("renshaw_haberman_flat", -10781.9277)])
def test_poisson_fits_to_england_and_wales(model, loglik):
    assert statistic(england(model), "loglik") == approx(loglik, abs=0.01)


def test_lee_carter_on_france():
    answer = france("lee_carter")
    assert statistic(answer, "parameters") == 156
    assert [statistic(answer, "loglik"), statistic(answer, "deviance")] == approx([-26436.3216, 21823.8621], abs=0.01)
    assert parameter(answer, "h")[[1947, 2004]].tolist() == approx([15.1242032, -24.115724], abs=1e-4)


@pytest.mark.parametrize(("model", "loglik"), [("apc", -34269.4837), ("renshaw_haberman_flat", -19109.1841)])
def test_simple_cohort_models_on_france(model, loglik):
    assert statistic(france(model, starts=1), "loglik") == approx(loglik, abs=0.01)


def test_renshaw_haberman_on_france_reaches_the_best_known_maximum():
    answer = france("renshaw_haberman")
    assert [statistic(answer, name) for name in ("converged", "observations", "parameters")] == ["yes", 2900, 311]
    assert len(parameter(answer, "u")) == 107
    loglik = statistic(answer, "loglik")
    assert loglik == approx(-18760.0158, abs=0.01)
    assert [(statistic(answer, name) / 2 + loglik) / 311 for name in ("hqic", "bic")] == approx([2.08, 3.99], abs=0.005)
    assert "several maxima" in notes(answer)


def test_the_trend_of_appendix_1():
    """The paper prints an autoregression of -0.613, Q near 0, and gains of about 3% at the end."""
    autoregression = france("rh", starts=1, forecast="arima")
    assert np.diff(parameter(autoregression, "h")).mean() == approx(-0.275492627, abs=1e-4)
    assert series_statistics(autoregression)["ar1"] == approx(-0.613, abs=0.03)
    assert "may be an artefact" in notes(autoregression)
    filtered = series_statistics(france("rh", starts=1, forecast="kalman"))
    assert [filtered["q"], filtered["last_gain"]] == approx([0, 0.03], abs=0.002)


def test_taylor_verbeek_on_france_lies_between_lee_carter_and_renshaw_haberman():
    """A separate calculation reached only -21,584.27 on this file, so the higher figure is checked from scratch."""
    answer, data = france("taylor_verbeek"), pd.read_csv(outside(FRANCE))
    a, b, h, u = (parameter(answer, name) for name in "abhu")
    logs = a[data.age].values + b[data.age].values * h[data.year].values * u[data.year - data.age].values
    means = data.exposure * np.exp(logs)
    loglik = (data.deaths * np.log(means) - means - gammaln(data.deaths + 1)).sum()
    assert statistic(answer, "loglik") == approx(loglik, abs=1e-4)
    assert -21584.272 < loglik < -18760.0158
    assert [h.mean(), u.mean()] == approx([1, 1])


def test_five_segments_for_b_and_two_for_c_save_91_parameters():
    answer = france("rh", starts=1, segments_b=(55, 65, 79, 90), segments_c=85)
    assert [statistic(answer, "converged"), statistic(answer, "parameters")] == ["yes", 311 - 91]
