import numpy as np
import pytest
import statsmodels.api as sm
from pytest import approx
from scipy import stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from reserving_udfs import ReservingError
from reserving_udfs.catalogue import run
from reserving_udfs.mortality.presets import PRESETS
from reserving_udfs.samples import sample_cells
from tests.mortality.population import AGES, YEARS, grid, population, sample_grids
from tests.mortality.support import DEATHS, EXPOSURES, TRUE_LOGS, mortality, parameter
from tests.support import notes, statistic

WAVY = population(cohort=0.04)[0]


def test_the_bundled_samples_are_the_simulation():
    assert {name: sample_cells(name) for name in sample_grids()} == sample_grids()


def test_lee_carter_recovers_the_true_rates():
    answer = mortality()
    assert np.log(answer.table("rates").iloc[:, 1:31].to_numpy()) == approx(TRUE_LOGS, abs=0.05)
    assert statistic(answer, "pearson_dispersion") == approx(1, abs=0.15)
    assert answer.table("heat_map").iloc[:, 1:].to_numpy().ravel() == approx(answer.table("residuals")["standardised"])


@pytest.mark.parametrize("model", PRESETS)
def test_each_preset_converges_under_its_constraints_and_gives_every_table(model):
    answer = mortality(
        WAVY, model=model, draws=20, starts=2, cohort_arima="0,1,0" if "u" in PRESETS[model].sets else None
    )
    assert statistic(answer, "converged") == "yes"
    for name, power in PRESETS[model].centred:
        values = parameter(answer, name)
        assert values @ (values.index - np.mean(values.index)) ** power == approx(0, abs=1e-7)
    for name, _ in PRESETS[model].summing:
        assert parameter(answer, name).sum() == approx(1)
    assert all(answer.get(output).rows() for output in answer.outputs)
    fitted = answer.table("rates").iloc[:, 1:31].to_numpy() * EXPOSURES
    assert fitted.ravel() == approx(answer.table("residuals")["fitted"])


@pytest.mark.parametrize("family", ["poisson", "binomial"])
def test_a_weighted_linear_model_agrees_with_statsmodels(family):
    weights = np.random.default_rng(0).choice([0.5, 1, 2], DEATHS.shape)
    kind = "initial" if family == "binomial" else "central"
    answer = mortality(model="cbd", family=family, exposure_type=kind, weights=grid(weights))
    design = np.hstack([np.kron(shape[:, None], np.eye(30)) for shape in (np.ones(30), AGES - AGES.mean())])
    d, e, w = DEATHS.ravel(), EXPOSURES.ravel(), weights.ravel()
    if family == "poisson":
        peer = sm.GLM(d, design, sm.families.Poisson(), exposure=e, var_weights=w).fit(tol=1e-12)
    else:
        peer = sm.GLM(d / e, design, sm.families.Binomial(), var_weights=w * e).fit(tol=1e-12)
    table = answer.table("parameters")
    for column, expected in (("estimate", peer.params), ("se", peer.bse), ("t_statistic", peer.tvalues)):
        assert table[column].to_numpy() == approx(expected, rel=1e-5)
    assert statistic(answer, "deviance") == approx(peer.deviance)


def test_negative_binomial_errors_agree_with_a_numerical_hessian():
    """As in the paper, the last b and h are left out of the matrix, being fixed by the constraints."""
    ages, years = np.arange(60, 90, 1)[:5], YEARS[:8]
    deaths, exposures, _ = population(size=500_000, dispersion=6, ages=ages, years=years)
    answer = run("mortality", grid(deaths, ages, years), grid(exposures, ages, years), family="negative_binomial")
    a, b, h = (parameter(answer, name).to_numpy() for name in "abh")
    dispersion = statistic(answer, "dispersion")

    def loglik(free, dispersion=dispersion):
        b, h = np.append(free[5:9], 1 - free[5:9].sum()), np.append(free[9:], -free[9:].sum())
        means = exposures * np.exp(free[:5, None] + np.outer(b, h))
        return stats.nbinom.logpmf(deaths, means / (dispersion - 1), 1 / dispersion).sum()

    free = np.r_[a, b[:-1], h[:-1]]
    assert statistic(answer, "loglik") == approx(loglik(free))
    assert statistic(answer, "parameters") == len(free) + 1
    assert loglik(free) > max(loglik(free, dispersion * 1.01), loglik(free, dispersion / 1.01))
    assert approx_fprime(free, loglik, 1e-5, centered=True) == approx(0, abs=1e-2)
    errors = np.sqrt(np.diag(np.linalg.inv(-approx_hess(free, loglik, 1e-3))))
    assert np.delete(answer.table("parameters")["se"], [9, 17]) == approx(errors, rel=2e-3)


def test_overdispersion_is_flagged_and_then_estimated():
    deaths = population(dispersion=4)[0]
    assert "negative_binomial" in notes(mortality(deaths))
    assert statistic(mortality(deaths, family="negative_binomial"), "dispersion") == approx(4 * 812 / 900, rel=0.12)


def test_without_overdispersion_the_negative_binomial_is_the_poisson():
    deaths = np.round(EXPOSURES * np.exp(TRUE_LOGS))
    answer = mortality(deaths, family="negative_binomial")
    assert statistic(answer, "loglik") == statistic(mortality(deaths), "loglik")
    assert "dispersion is 1" in notes(answer)


def test_segments_are_straight_and_drop_a_constraint_that_would_cost_fit():
    answer = mortality(model="apc", segments_a=75, segments_h=1990, segments_u="1920, 1940")
    x, t = (v.ravel() for v in np.meshgrid(AGES, YEARS - 1990, indexing="ij"))
    hinges = [np.maximum(x - 75, 0), *(np.maximum(t + 1990 - x - knot, 0) for knot in (1920, 1940))]
    design = np.column_stack([np.ones(900), x, t, *hinges])
    peer = sm.GLM(DEATHS.ravel(), design, sm.families.Poisson(), exposure=EXPOSURES.ravel()).fit()
    assert [statistic(answer, "loglik"), statistic(answer, "parameters")] == approx([peer.llf, 6])
    assert np.flatnonzero(np.abs(np.diff(parameter(answer, "a"), 2)) > 1e-10).tolist() == [14]
    assert "too narrow" in notes(answer)
    # With a in one line and b free, centring h would restrict the model: only b's total is held.
    assert statistic(mortality(segments_a=60), "parameters") == 2 + 30 + 30 - 1


def test_a_fit_that_stops_early_says_so_and_gives_no_errors_or_forecast():
    answer = mortality(WAVY, model="rh", iterations=2)
    assert statistic(answer, "converged") == "no"
    assert "did not converge" in notes(answer)
    assert answer.table()["se"].isna().all()
    assert answer.table()["note"][0].startswith("See")
    with pytest.raises(ReservingError, match="did not converge"):
        answer.get("annuities")


def test_a_cohort_without_deaths_is_refused_until_it_is_clipped():
    deaths = DEATHS.copy()
    deaths[0, -1] = 0
    with pytest.raises(ReservingError, match=r"no deaths at all for cohort 1959.*clip"):
        mortality(deaths, model="apc")
    assert statistic(mortality(deaths, model="apc", clip=1), "observations") == 898


def test_an_age_with_one_cell_cannot_have_two_parameters():
    weights = np.ones(DEATHS.shape)
    weights[5, 1:] = 0
    with pytest.raises(ReservingError, match="do not determine a at age 65"):
        mortality(weights=grid(weights))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "lee-cater"}, "Did you mean 'lee_carter'"),
        ({"segments_u": 1930}, "no parameters 'u'"),
        ({"segments_b": 95}, "from 60 to 89"),
        ({"smoothing": 0.5}, "needs forecast=gwa"),
        ({"cohort_arima": "1,1,0"}, "no cohort effect"),
        ({"forecast": "arima", "arima": "1,2,0"}, "d 0 or 1"),
        ({"age": 50}, "from 60 to 89"),
        ({"max_age": 95}, "60 to 89"),
        ({"sex": "male"}, "not split by sex"),
        ({"clip": 40}, "left in use"),
    ],
)
def test_options_that_cannot_be_honoured_are_refused(options, words):
    with pytest.raises(ReservingError, match=words):
        mortality(**options)
