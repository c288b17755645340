import numpy as np
import pytest
from pytest import approx
from scipy.special import expit
from statsmodels.tsa.arima.model import ARIMA

from reserving_udfs import ReservingError
from reserving_udfs.models.calendar.indices import IndexHistory, arima, gwa, kalman, random_walk
from tests.mortality.population import AGES, YEARS, grid, population
from tests.mortality.support import DEATHS, EXPOSURES, mortality, parameter, series_statistics
from tests.support import notes

STEPS = np.arange(1, 11)


def series(values, labels=None):
    return IndexHistory("h", np.arange(len(values)) if labels is None else labels, values, len(STEPS))


def variances(projection):
    return (projection.root**2).sum(axis=1)


def walk(count, seed=0):
    return np.cumsum(np.random.default_rng(seed).normal(-1, 0.5, count))


def test_a_random_walk_has_the_textbook_mean_and_variance():
    values = walk(30)
    projection, changes = random_walk(series(values)), np.diff(values)
    assert projection.weights @ values == approx(values[-1] + STEPS * changes.mean())
    assert variances(projection) == approx(changes.var(ddof=1) * (STEPS + STEPS**2 / 29))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("order", [(1, 1, 0), (0, 1, 1), (2, 0, 0)])
def test_arima_agrees_with_statsmodels_across_a_missing_year(order):
    values = np.random.default_rng(1).normal(size=120) + order[1] * walk(120)
    known = np.delete(np.arange(120), 100)
    projection = arima(series(values[known], known), order)
    values[100] = np.nan
    peer = ARIMA(values, order=order, trend="t" if order[1] else "c").fit().get_forecast(10)
    assert projection.weights @ values[known] == approx(peer.predicted_mean, abs=2e-3)
    extra = variances(projection) / peer.var_pred_mean  # ours has the error of the drift too
    assert ((extra > 1) & (extra < 1.1)).all()


def test_the_kalman_filter_follows_appendix_1():
    values, people, r, q = walk(25), np.linspace(11e6, 20e6, 25), 15e6, 0.02
    x, p, expected = 5.0, 1e9, []
    for z, exposed in zip(np.diff(values), people[1:], strict=True):
        gain = (p + q) / (p + q + (r / exposed) ** 2)
        x, p = x + gain * (z - x), (1 - gain) * (p + q)
        expected.append(x)
    projection = kalman(series(values), people, r, q)
    assert projection.trend == approx(expected)
    assert projection.weights @ values == approx(values[-1] + STEPS * x)
    assert variances(projection) == approx(STEPS**2 * p + q * np.cumsum(STEPS**2) + STEPS * (r / 20e6) ** 2)


def test_the_filters_follow_a_change_of_trend_and_not_a_hard_winter():
    noise = np.random.default_rng(2).normal(0, 0.3, 60)
    bent, steady = np.cumsum(np.repeat([-0.5, -2.0], 30)) + noise, -np.arange(60.0) + 3 * noise
    errors = 1e-4 * np.eye(60)
    assert gwa(series(bent), errors).statistics["drift"] == approx(-2, abs=0.3)
    assert kalman(series(bent), np.ones(60)).statistics["drift"] == approx(-2, abs=0.3)
    assert gwa(series(bent), errors, smoothing=0).statistics["effective_parameters"] == approx(1)
    calm = gwa(series(steady), errors).statistics
    assert [calm["drift"], calm["level_sd"]] == approx([-1, 0.9], abs=0.15)


@pytest.mark.parametrize("forecast", ["random_walk", "arima", "kalman", "gwa"])
def test_the_draws_have_the_spread_of_the_index(forecast):
    answer = mortality(forecast=forecast, parameter_risk=False, horizon=10, closure="none", draws=2000)
    index = answer.table("period_effects").set_index("year").loc[2020:]
    a, b = parameter(answer, "a")[65], parameter(answer, "b")[65]
    implied = (np.log(answer.table("simulated_rates").iloc[:, 1:].to_numpy()) - a) / b
    assert implied.std(axis=0) == approx(index["index_se"], rel=0.05)
    assert (np.abs(implied.mean(axis=0) - index["index"]) < 0.08 * index["index_se"]).all()
    assert answer.table("trend")["forecast"].sum() == approx(index["index"][2029] - parameter(answer, "h")[2019])


def test_two_indexes_move_together_as_they_did():
    answer = mortality(model="cbd", parameter_risk=False, horizon=1, age=89, closure="none", draws=4000)
    changes = np.diff(parameter(answer, "h") + 14.5 * parameter(answer, "h2"))
    spread = np.log(answer.table("simulated_rates")[2020]).std()
    assert spread == approx(changes.std(ddof=1) * np.sqrt(1 + 1 / 29), rel=0.04)


def test_parameter_risk_matches_the_scatter_of_refits():
    logs, rng = population(size=3000)[2], np.random.default_rng(3)
    exposures = EXPOSURES / 20

    def refit(**options):
        return mortality(rng.poisson(exposures * np.exp(logs)), exposures, closure="none", segments_h=1990, **options)

    scatter = np.std([np.log(refit().table("rates")[2049][5]) for _ in range(50)], ddof=1)
    assert np.log(refit(draws=1000).table("simulated_rates")[2049]).std() == approx(scatter, rel=0.25)


def test_a_year_left_out_does_not_move_the_drift_and_is_noted():
    weights = np.ones(DEATHS.shape)
    weights[:, [20, 29]] = 0
    answer = mortality(np.where(weights, DEATHS, 3 * DEATHS), weights=grid(weights))
    h = parameter(answer, "h")
    assert series_statistics(answer)["drift"] == approx((h[2018] - h[1990]) / 28)
    assert answer.table("period_effects").set_index("year")["index"][2020] == approx(h[2018] + (h[2018] - h[1990]) / 14)
    assert "year 2010: its rates are interpolated" in notes(answer)


def test_a_trend_that_may_belong_to_the_cohorts_is_flagged():
    assert "barely tell" in notes(mortality(population(cohort=0.04)[0], model="renshaw_haberman_flat", starts=2))


@pytest.mark.parametrize(
    ("options", "payments"),
    [
        ({}, range(55)),
        ({"timing": "arrears"}, range(1, 56)),
        ({"term": 10}, range(10)),
        ({"pension_age": 70, "term": 3, "timing": "arrears"}, range(6, 9)),
        ({"closure": "none", "timing": "arrears"}, range(1, 26)),
    ],
)
def test_annuities_and_expectancies_agree_with_a_life_table(options, payments):
    answer = mortality(**{"closure": "constant", "interest": 0.03, "horizon": 60, "draws": 50, **options})
    rates = answer.table("rates").set_index("age")
    years = 25 if options.get("closure") else 55
    expectancies = answer.table("life_expectancy").set_index("age")
    for column, pace in (("period", 0), ("cohort", 1)):
        forces = np.array([rates.loc[min(65 + k, 89), 2020 + pace * k] for k in range(years)])
        alive = np.exp(-np.r_[0, forces.cumsum()])
        assert expectancies[column][65] == approx((-np.diff(alive) / forces).sum())
    assert answer.table("annuities").set_index("age")["central"][65] == approx(
        sum(alive[k] / 1.03**k for k in payments)
    )
    assert answer.table("expectancy_fan").set_index("year")["central"][2020] == approx(expectancies["period"][65])


def test_the_logistic_closure_continues_a_logistic_table():
    q = expit(-4.5 + 0.11 * (np.arange(60, 120) - 60))
    lives = np.full(DEATHS.shape, 1e6)
    answer = mortality(lives * q[:30, None], lives, model="cbd", family="binomial", exposure_type="initial", draws=10)
    assert answer.table("probabilities")[2030].to_numpy() == approx(q[:30])
    assert answer.table("annuities")["central"][0] == approx(1 + np.cumprod(1 - q)[:-1].sum())
    assert answer.table("fan")["actual"][0] == approx(q[5] / (1 - q[5] / 2))
    assert "extrapolated from age 89" in notes(answer)


def test_a_seed_fixes_the_draws_whatever_is_shown():
    first, longer, other = (
        mortality(draws=200, **options).table("annuities") for options in ({}, {"horizon": 80, "age": 70}, {"seed": 2})
    )
    assert first["p95"].to_numpy() == approx(longer["p95"].to_numpy(), rel=1e-9)
    assert not first.equals(other)
    assert [first["year"][0], first["note"][0]] == [2020, "See 1 note"]
    assert (np.diff(first.loc[:, "p0.5":"p99.5"], axis=1) > 0).all()
    assert first["age"].tolist() == AGES.tolist()
    assert mortality(draws=20).table("fan")["year"].tolist() == [*YEARS, *range(2020, 2050)]


def test_jumps_in_the_trend_add_a_compound_poisson_variance():
    options = {"draws": 4000, "horizon": 20, "closure": "none", "age": AGES[5]}
    plain, jumpy = mortality(**options), mortality(**options, jump_rate=0.1, jump_size="1%")
    added = np.log(jumpy.table("simulated_rates").iloc[:, -1] / plain.table("simulated_rates").iloc[:, -1])
    b, variance = parameter(plain, "b"), 0.1 * 0.01**2 * (np.arange(1, 21) ** 2).sum()
    assert (added == 0).mean() == approx(np.exp(-0.1 * 20), abs=0.02)
    assert added.var() == approx(variance * (b[AGES[5]] / b.abs().mean()) ** 2, rel=0.1)
    before, after = (answer.table("period_effects")["index_se"].iloc[-1] for answer in (plain, jumpy))
    assert after**2 - before**2 == approx(variance / b.abs().mean() ** 2)
    assert jumpy.get("rates").cells() == plain.get("rates").cells()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"jump_rate": 0.1}, "both"),
        ({"jump_rate": 0.1, "jump_size": 1}, "1%"),
        ({"interest": 1}, "1%"),
    ],
)
def test_half_a_setting_and_slips_are_refused(options, words):
    with pytest.raises(ReservingError, match=words):
        mortality(**options)
