"""The two bootstraps where some cells are thin."""

from collections import Counter

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import Triangle, fit
from reserving_udfs.models.glm.bootstrap import GAMMA_AMOUNTS, runaway_factors, runaway_limit
from reserving_udfs.models.sampling.delta import Delta
from tests.models.glm.books import KNOWN, paid_of, panel
from tests.support import notes, sample, statistic, total

BOOTSTRAPS = [("glm", "parametric"), ("glm", "semiparametric"), ("bootstrap", "parametric")]


def takes_gamma_amounts(result):
    return GAMMA_AMOUNTS in [note.code for note in result.notes]


def gamma_chain_ladders(triangle, scale, count):
    """A separate calculation: the plain chain ladder on gamma increments about its own fit, with process error."""
    rng, known, n = np.random.default_rng(3), triangle.known, len(triangle.latest)

    def factors_of(cumulative):
        pairs = known[:, 1:]
        return np.where(pairs, cumulative[..., 1:], 0).sum(-2) / np.where(pairs, cumulative[..., :-1], 0).sum(-2)

    growth = np.r_[1, factors_of(triangle.cumulative).cumprod()]
    means = np.diff(np.outer(triangle.latest / growth[::-1], growth), prepend=0)
    drawn = rng.gamma(means / scale, scale, (count, n, n)).cumsum(axis=2)
    to_ultimate = np.column_stack([np.ones(count), factors_of(drawn)[:, ::-1].cumprod(axis=1)])
    reserves = (drawn[:, range(n), range(n)[::-1]] * (to_ultimate - 1)).sum(axis=1)
    return rng.gamma(reserves / scale, scale)


@pytest.mark.parametrize(("model", "method"), BOOTSTRAPS)
def test_other_liability_42439_is_near_its_chain_ladder(model, method):
    paid = panel()["other_liability", 42439].paid
    result, delta = fit(model, paid, method=method, draws=4000), fit("glm", paid)
    assert takes_gamma_amounts(result)
    assert total(result) == approx(total(delta), rel=0.15)
    assert total(result, "se") == approx(total(delta, "se"), rel=0.35)
    assert "times the chain ladder" not in notes(result) and "drawn again" not in notes(result)


def test_gamma_amounts_give_the_distribution_of_chain_ladders_on_them():
    raa = sample("raa")
    result = fit("glm", raa, method="parametric", draws=20_000)
    expected = gamma_chain_ladders(raa, statistic(result, "scale"), 40_000)
    assert takes_gamma_amounts(result)
    assert total(result) == approx(expected.mean(), rel=0.01)
    table = result.table("quantiles")[:6]
    assert list(table["reserve"]) == approx(np.quantile(expected, table["percentile"]), rel=0.025)


@pytest.mark.parametrize("method", ["parametric", "semiparametric"])
@pytest.mark.parametrize("name", ["taylor_ashe", "taylor_mcguire"])
def test_a_sound_triangle_keeps_the_monographs_bootstraps(name, method):
    assert not takes_gamma_amounts(fit("glm", sample(name), method=method, draws=100))


@pytest.mark.parametrize(
    "options",
    [{"family": "tweedie", "power": 1.3}, {"response": "link_ratio"}, {"exposure": np.arange(1.0, 11)}],
    ids=["tweedie", "link ratios", "exposure"],
)
@pytest.mark.parametrize("method", ["parametric", "semiparametric"])
def test_other_families_and_responses_on_the_same_book(method, options):
    paid = panel()["other_liability", 42439].paid
    drawn = fit("glm", paid, method=method, draws=1000, **options)
    assert total(drawn) == approx(total(fit("glm", paid, **options)), rel=0.3)


@pytest.mark.parametrize("method", ["parametric", "semiparametric"])
def test_real_books_are_answered_and_a_far_one_names_a_remedy_that_works(method):
    books = [*list(panel().values())[::25], panel()["other_liability", 17043]]
    far = 0
    for book in books:
        drawn, delta = (fit("glm", book.paid, negatives="merge", method=way, draws=500) for way in (method, "delta"))
        if total(drawn) > 1.5 * total(delta):
            far += 1
            assert "Set method=delta" in notes(drawn)
            assert "chain ladder's reserve" not in notes(delta)
    assert far == 1


@pytest.mark.parametrize(("reserve", "limit"), [(20, 500), (100, 1000), (-100, 1000)])
def test_the_limit_is_ten_times_the_larger_of_the_reserve_and_its_error(reserve, limit):
    """Two origins of one cell each. The process error is 30 and the parameter error 40, so the error is 50."""
    means, process, loadings = np.full(2, reserve / 2), np.array([400.0, 500]), np.array([[10.0], [30]])
    assert runaway_limit(Delta(np.ones((2, 1), bool), means, process, {"parameter": loadings})) == approx(limit)


def test_only_a_refit_beyond_the_limit_is_scaled_down():
    tally = Counter()
    totals = np.array([-50.0, 0, 1000, 2000, 4000, 2e9])
    assert runaway_factors(totals, 2000, "", tally) * totals == approx([-50, 0, 1000, 2000, 2000, 2000])
    assert list(tally.values()) == [2]


@pytest.mark.parametrize(
    ("line", "company", "method"),
    [
        ("other_liability", 671, "semiparametric"),
        ("commercial_auto", 2208, "semiparametric"),
        ("other_liability", 1066, "parametric"),  # its chain ladder's reserve is negative
    ],
)
def test_a_searched_curve_on_a_thin_tail_does_not_run_away(line, company, method):
    paid = paid_of(line, company)
    drawn, delta = (fit("glm", paid, formula="search", method=way, draws=400) for way in (method, "delta"))
    assert abs(total(drawn) - total(delta)) < total(delta, "se")
    assert total(drawn, "se") < 3 * total(delta, "se")
    assert "ran away" in notes(drawn) and "method=delta" in notes(drawn)


@pytest.mark.parametrize("response", ["increment", "link_ratio"])
def test_no_refit_of_a_sound_triangle_is_scaled_down(response):
    drawn = fit("glm", sample("taylor_ashe"), response=response, method="semiparametric", draws=1000)
    assert "ran away" not in notes(drawn)


def both_bootstraps_per_claim(model, paid, formula):
    """Semiparametric, then parametric. The counts are made up: each origin has 64 claims."""
    reported = np.array([32.0, 48, 56, 60, 62, 63, 64, 64, 64, 64])
    closed = [reported[0] / 2]
    for count in reported[1:]:
        closed.append((closed[-1] + count) / 2)
    rows = {"counts": reported} if model == "ppci" else {"counts": reported, "closed": np.array(closed)}
    ranges = {name: Triangle.from_array(row * KNOWN, range(1988, 1998)) for name, row in rows.items()}
    return [
        fit(model, paid, formula=formula, method=way, draws=400, **ranges) for way in ("semiparametric", "parametric")
    ]


def test_an_error_per_claim_far_above_macks_is_put_down_to_the_refits_if_they_cause_it():
    paid = paid_of("commercial_auto", 16411)
    refitted, normal = both_bootstraps_per_claim("ppci", paid, "poly(origin, 2) + spline(age, 3)")
    assert "refits lift the bootstrap's error. Set method=parametric." in notes(refitted)
    assert total(normal, "se") < total(refitted, "se") / 1.5


@pytest.mark.parametrize("model", ["ppci", "ppcf", "ppac"])
def test_payments_per_claim_on_a_thin_tail_do_not_run_away_and_the_remedy_works(model):
    refitted, normal = both_bootstraps_per_claim(model, paid_of("other_liability", 671), "origin + age + log(age)")
    assert total(refitted) == total(normal)
    assert total(refitted, "se") < 3 * total(normal, "se")
    assert "ran away" in notes(refitted) and "Set method=parametric" in notes(refitted)
    assert "ran away" not in notes(normal)


@pytest.mark.parametrize("model", ["ppci", "ppcf", "ppac"])
def test_no_refit_of_sound_payments_per_claim_is_scaled_down(model):
    ranges = {name: sample(f"simulated_{name}") for name in (["counts"] if model == "ppci" else ["counts", "closed"])}
    assert "ran away" not in notes(fit(model, sample("simulated_paid"), method="semiparametric", draws=200, **ranges))
