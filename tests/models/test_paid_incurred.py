"""The paid-incurred chain, against a separate derivation's figures and against one large normal vector."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, Triangle, fit
from tests.models.glm.books import panel
from tests.support import by_origin, notes, sample, total

PAID, REPORTED = sample("quarg_mack_paid").cumulative, sample("quarg_mack_reported").cumulative


def chain(paid=PAID, reported=REPORTED, **options):
    return fit("paid_incurred", Triangle.from_array(paid), reported=Triangle.from_array(reported), **options)


def test_quarg_and_macks_data():
    """R's ChainLadder 0.2.21 gives 6,494.60, and these figures once its precision matrix is filled in."""
    result = chain()
    assert by_origin(result) == approx(
        [0, 45.14588486, 138.81295937, 319.61542151, 362.25128734, 663.22252074, 5411.43131043]
    )
    assert by_origin(result, "se") == approx(
        [0, 3.5993388, 50.30472458, 69.89746517, 66.7767925, 181.59718422, 932.1790548]
    )
    assert (total(result), total(result, "se")) == approx((6940.47938426, 978.22360173))
    factors = result.table("factors")
    assert (factors["paid_sigma"].iloc[-1], factors["reported_sigma"].iloc[-1]) == approx(
        np.sqrt([1.4128464298e-6, 5.6704246861e-6])
    )
    assert "Origin 1 has case reserves at the last age, 43 in all" in notes(result)


def conditioned(paid, reported, variances):
    """The mean of each cumulative paid amount and the total's error, from the model's assumptions alone.

    Every origin's log link ratios form one normal vector, with a wide prior on the steps' means. It is conditioned on
    the ratios seen, and on each open origin's paid steps to come less its reported ones.
    """
    n, steps = len(paid), paid.shape[1] - 1
    prior = np.kron(np.ones((n, n)), 1e3 * np.eye(2 * steps)) + np.diag(np.tile(variances, n))
    logs = np.hstack([np.diff(np.log(paid)), np.diff(np.log(reported))]).ravel()
    ahead, latest = np.isnan(paid[:, 1:]), (~np.isnan(paid)).sum(axis=1) - 1
    rows, seen = list(np.eye(len(logs))[~np.isnan(logs)]), list(logs[~np.isnan(logs)])
    for i in np.flatnonzero(ahead.any(axis=1)):
        rows.append(np.kron(np.eye(n)[i], np.r_[1.0 * ahead[i], -1.0 * ahead[i]]))
        seen.append(np.log(reported[i, latest[i]] / paid[i, latest[i]]))
    gain = np.linalg.solve(np.array(rows) @ prior @ np.array(rows).T, np.array(rows) @ prior).T
    mean, covariance = gain @ seen, prior - gain @ np.array(rows) @ prior
    square = []
    for j in range(steps):
        sums = np.array(
            [np.kron(np.eye(n)[i], np.r_[ahead[i] * (np.arange(steps) <= j), np.zeros(steps)]) for i in range(n)]
        )
        between = sums @ covariance @ sums.T
        square.append(paid[range(n), latest] * np.exp(sums @ mean + np.diag(between) / 2))
    return np.array(square).T, np.sqrt(square[-1] @ np.expm1(between) @ square[-1])


@pytest.mark.parametrize("ages", [7, 4], ids=["triangle", "trapezoid"])
def test_every_future_cell_is_the_conditional_mean(ages):
    paid, reported = PAID[:, :ages], REPORTED[:, :ages]
    result = chain(paid, reported)
    sigmas = result.table("factors")[["paid_sigma", "reported_sigma"]].to_numpy().T.ravel()
    square, se = conditioned(paid, reported, sigmas**2)
    future = np.isnan(paid[:, 1:])
    assert result.table("projection").to_numpy()[:, 2:][future] == approx(square[future], rel=1e-5)
    assert total(result, "se") == approx(se, rel=1e-4)


def test_its_draws_have_its_errors_and_cash_flows():
    result = chain(draws=100_000)
    draws = result._fit.draws
    assert draws.by_origin.std(axis=0) == approx(by_origin(result, "se"), rel=0.01)
    assert draws.total.std() == approx(total(result, "se"), rel=0.01)
    assert draws.by_period.mean(axis=0) == approx(by_origin(result, "payment", "cashflows"), rel=0.01)


def test_where_reported_never_moves_it_is_the_ultimate():
    reported = np.where(np.isnan(PAID), np.nan, np.array([[2131], [2400], [4700], [6200], [5000], [4900], [7000]]))
    result = chain(reported=reported)
    assert by_origin(result, "ultimate") == approx(reported[:, 0])
    assert total(result, "se") == approx(0, abs=1e-3)


def test_an_early_zero_is_left_out_and_an_empty_origin_gets_no_reserve():
    paid, reported = PAID.copy(), REPORTED.copy()
    paid[1, 0], paid[6, 0], reported[6, 0] = 0, 0, 0
    result = chain(paid, reported)
    assert result.table("factors")["paid_average"][0] == approx(
        np.exp(np.log(PAID[:, 1] / PAID[:, 0])[[0, 2, 3, 4, 5]].mean())
    )
    assert by_origin(result)[-1] == 0 and "stands at zero" in notes(result) and "origin 2, age 1" in notes(result)


def test_nothing_paid_on_an_open_origin_is_refused_with_a_remedy_that_works():
    paid = PAID.copy()
    paid[6, 0] = 0
    with pytest.raises(ReservingError, match=r"paid to date is 0 or less for origin 7. Use ensemble"):
        chain(paid)
    assert by_origin(fit("ensemble", Triangle.from_array(paid), reported=Triangle.from_array(REPORTED)))[-1] > 0


@pytest.mark.parametrize(("part", "words"), [(np.s_[5:, :2], "no variance"), (np.s_[:, :1], "two ages")])
def test_too_little_data_are_refused(part, words):
    with pytest.raises(ReservingError, match=words):
        chain(PAID[part], REPORTED[part])


def test_real_books_with_steps_that_never_vary_are_answered():
    books = [book for book in panel().values() if not book.paid.incremental[:2, 8].any() and book.paid.latest.all()]
    assert len(books) > 20
    for book in books[::4]:
        assert np.isfinite(total(fit("paid_incurred", book.paid, reported=book.reported), "se"))
