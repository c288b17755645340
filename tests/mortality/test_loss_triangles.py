import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx

from reserving_udfs import ReservingError, Triangle, fit
from tests.mortality.support import parameter
from tests.support import by_origin, notes, sample, statistic, total

ORIGINS, AGES = np.indices((12, 12))
FUTURE = ORIGINS + AGES > 11
COUNTS = np.array([100, 130, 90, 160, 120, 180, 110, 170, 210, 150, 230, 190.0])
PATTERN = 1000 * 0.75 ** np.arange(12)


def triangle(square):
    return Triangle.from_array(np.where(FUTURE, np.nan, square.cumsum(axis=1)))


def test_taylor_verbeek_is_the_three_way_odp_model():
    paid = sample("taylor_ashe")
    i, j = np.nonzero(paid.known)
    design = np.hstack([np.eye(10)[j], np.eye(10)[i][:, 1:], np.eye(10)[i + j][:, 1:9]])
    peer = sm.GLM(paid.incremental[i, j], design, sm.families.Poisson()).fit(scale="X2")
    result = fit("taylor_verbeek", paid)
    assert [statistic(result, "scale"), statistic(result, "parameters")] == approx([peer.scale, 27])
    assert parameter(result, "b").to_numpy() == approx(np.exp(peer.params[:10]))
    assert parameter(result, "h", "se").to_numpy()[1:9] == approx((np.exp(peer.params) * peer.bse)[19:], rel=1e-5)


def test_with_exposure_it_is_taylors_separation_method():
    """Taylor's (1977) arithmetic: work back from the last diagonal and the last column."""
    square = np.random.default_rng(0).gamma(50, COUNTS[:, None] * PATTERN * 1.06 ** (ORIGINS + AGES) / 50)
    per_claim = np.where(FUTURE, 0, square / COUNTS[:, None])
    shares, index = np.zeros(12), np.zeros(23)
    for k in range(11, -1, -1):
        index[k] = per_claim[k == ORIGINS + AGES].sum() / (1 - shares.sum())
        shares[k] = per_claim[:, k].sum() / index[k:].sum()
    index[12:] = index[11] * 1.1 ** np.arange(1, 12)
    result = fit(
        "taylor_verbeek",
        triangle(square),
        exposure=COUNTS,
        future_trend="10%",
        weights=np.outer(1 / COUNTS, np.ones(12)),
    )
    assert by_origin(result) == approx((COUNTS[:, None] * shares * index[ORIGINS + AGES] * FUTURE).sum(axis=1))
    assert statistic(result, "calendar_trend") == approx(0.06, abs=0.02)


@pytest.mark.parametrize("exposure", [None, COUNTS])
def test_a_steady_inflation_is_carried_forward_exactly(exposure):
    square = COUNTS[:, None] * PATTERN * 1.07 ** (ORIGINS + AGES)
    assert by_origin(fit("taylor_verbeek", triangle(square), exposure=exposure)) == approx(
        (square * FUTURE).sum(axis=1)
    )


def test_renshaw_haberman_recovers_a_sum_of_two_products():
    share = np.linspace(0.1, 0.9, 12)
    square = PATTERN * (share * 150 * 1.08 ** (ORIGINS + AGES) + (1 - share) * COUNTS[:, None])
    result = fit("renshaw_haberman", triangle(square), prior=0.001)
    assert total(result) == approx(square[FUTURE].sum(), rel=0.02)
    b, c, h, u = (parameter(result, name).to_numpy() for name in "bchu")
    i, j = np.nonzero(~FUTURE)
    assert b[j] * h[i + j] + c[j] * u[i] == approx(square[i, j], rel=0.002)
    assert [h.mean(), u.mean()] == approx([1, 1])


@pytest.mark.parametrize("model", ["taylor_verbeek", "renshaw_haberman"])
def test_the_draws_have_the_analytic_error(model):
    result = fit(model, sample("taylor_mcguire"))
    draws = result.simulate(5000).sum(axis=1)
    assert draws.mean() == approx(total(result), rel=0.01)
    assert draws.std() == approx(total(result, "se"), rel=0.04)


def test_intervals_cover_a_wandering_calendar_index():
    rng, covered = np.random.default_rng(4), 0
    for _ in range(100):
        index = np.exp(np.cumsum(rng.normal(0.04, 0.05, 23)))
        square = 200 * rng.gamma(COUNTS[:, None] * PATTERN * index[ORIGINS + AGES] / 200)
        result = fit("taylor_verbeek", triangle(square))
        covered += abs(square[FUTURE].sum() - total(result)) < 1.645 * total(result, "se")
    assert 80 <= covered <= 97


@pytest.mark.parametrize("model", ["taylor_verbeek", "renshaw_haberman"])
def test_zeros_exclusions_and_refusals(model):
    square = np.random.default_rng(1).gamma(50, COUNTS[:, None] * PATTERN / 50)
    square[:, -1] = 0
    weights = np.ones((12, 12))
    weights[3, 2] = 0
    result = fit(model, triangle(square), weights=weights)
    assert by_origin(result)[1] == 0
    assert "none is forecast, for age 12" in notes(result)
    square[3, 2] *= 10
    assert total(fit(model, triangle(square), weights=weights)) == approx(total(result))
    square[0, -1] = -5
    with pytest.raises(ReservingError, match="0 or less for age 12"):
        fit(model, triangle(square))


def test_future_inflation_needs_exposure_to_mean_anything():
    with pytest.raises(ReservingError, match="Give the exposure"):
        fit("taylor_verbeek", sample("taylor_ashe"), future_trend=0.05)
