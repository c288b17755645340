"""The ensemble's centre: its views, tails, selections and learned correction."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import trim_mean

from reserving_udfs import ReservingError, Triangle, fit
from reserving_udfs.models.ensemble.constants import Forest
from reserving_udfs.samples import sample_cells
from tests.support import by_origin, notes, sample, total

PAID, REPORTED = sample("taylor_mcguire"), sample("taylor_mcguire_reported")
PREMIUM = np.array([row[1] for row in sample_cells("taylor_mcguire_premium")[1:]], dtype=float)
ALL = {"exposure": PREMIUM, "reported": REPORTED}
N = np.nan


def view(result, name):
    return by_origin(result, name, "views")


@pytest.mark.parametrize(("suffix", "latest"), [("", None), ("_recent", 3)])
@pytest.mark.parametrize("side", ["paid", "reported"])
def test_the_views_are_the_classical_models_with_their_own_selections(side, suffix, latest):
    chosen = {
        "paid": {"tail": 1.15, "exclude": "1995 at 2", "selected": [None, 1.3]},
        "reported": {"tail": 1.02, "average": "simple", "exclude": "origin 1994"},
    }
    result = fit(
        "ensemble", PAID, **ALL, **chosen["paid"], **{f"reported_{k}": v for k, v in chosen["reported"].items()}
    )
    triangle = PAID if side == "paid" else REPORTED
    ladder = fit("chainladder", triangle, latest=latest, **chosen[side])
    cape_cod = fit("capecod", triangle, exposure=PREMIUM, decay=0.75, latest=latest, **chosen[side])
    assert view(result, f"{side}_chain_ladder{suffix}") == approx(by_origin(ladder, "ultimate") - PAID.latest)
    assert view(result, f"{side}_cape_cod{suffix}") == approx(by_origin(cape_cod, "ultimate") - PAID.latest)


def test_the_case_views_by_hand():
    paid = Triangle.from_array([[10, 30, 40], [20, 40, N], [15, N, N]])
    reported = Triangle.from_array([[40, 50, 50], [40, 50, N], [40, N, N]])
    result = fit("ensemble", paid, reported=reported)
    assert view(result, "case_reserves") == approx([0, 10, 25])
    # Of 50 in case reserves, the second age paid 40 and kept 30. Of 20, the third paid 10.
    assert view(result, "projected_case") == approx([0, 10 * 0.5, 25 * (0.8 + 0.6 * 0.5)])


@pytest.mark.parametrize("model", ["ensemble", "case_outstanding"])
def test_a_case_reserve_that_is_only_rounding_is_none(model):
    paid = Triangle.from_array([[10, 30, 40], [20, 40, N], [15, N, N]])
    exact, rounded = (
        fit(model, paid, reported=Triangle.from_array([[40, closed, 40], [40, 50, N], [40, N, N]]))
        for closed in (30, 30 + 1e-14)
    )
    assert by_origin(rounded) == approx(by_origin(exact))


@pytest.mark.parametrize(("given", "count"), [((), 2), (("exposure",), 4), (("reported",), 6), (tuple(ALL), 10)])
def test_the_centre_is_the_trimmed_mean_and_the_correction(given, count):
    result = fit("ensemble", PAID, **{name: ALL[name] for name in given})
    table = result.table("views").iloc[:-1]
    assert list(table.columns[1 + count :]) == ["middle", "correction", "centre"]
    assert view(result, "middle") == approx(trim_mean(table.iloc[:, 1 : 1 + count], 0.2, axis=1))
    assert by_origin(result) == approx(view(result, "middle") + view(result, "correction"))
    assert view(result, "correction").any() == ("exposure" in given) == ("correction=none" in notes(result))


def test_without_a_tail_the_reserve_stops_at_paid_at_the_last_age():
    result, share = fit("ensemble", PAID, reported=REPORTED), 144_781 / 163_753
    ultimates = by_origin(fit("chainladder", REPORTED), "ultimate")
    assert view(result, "reported_chain_ladder") == approx(share * ultimates - PAID.latest, abs=1e-6)
    assert "11.6% of the reported amount is still unpaid" in notes(result)


def test_a_tail_on_either_triangle_gives_the_other():
    stated = fit("ensemble", PAID, **ALL, reported_tail=1)
    assert by_origin(stated)[0] == approx(163_753 - 144_781)
    assert by_origin(stated) == approx(by_origin(fit("ensemble", PAID, **ALL, tail=163_753 / 144_781)))
    assert "unpaid" not in notes(stated)
    assert "7.2% of the reported amount at the last age unpaid" in notes(fit("ensemble", PAID, **ALL, tail=1.05))


def test_a_small_tail_makes_a_small_change():
    plain, tailed = fit("ensemble", PAID, **ALL), fit("ensemble", PAID, **ALL, tail=1.0001)
    assert total(tailed, "ultimate") == approx(1.0001 * total(plain, "ultimate"), rel=5e-5)
    assert by_origin(tailed, "se")[1:] == approx(by_origin(plain, "se")[1:], rel=0.002)


@pytest.mark.parametrize("option", ["tail_curve", "reported_tail_curve"])
def test_a_fitted_tail_is_paid_over_its_own_years(option):
    result = fit("ensemble", PAID, reported=REPORTED, **{option: "exponential"})
    assert len(result.table("cashflows")) > 15


def test_the_correction_can_be_switched_off_and_ignores_selections_that_select_nothing():
    plain, off = fit("ensemble", PAID, **ALL), fit("ensemble", PAID, **ALL, correction="none")
    assert by_origin(off) == approx(view(plain, "middle"))
    assert total(fit("ensemble", PAID, **ALL, weights=np.ones((10, 10)), latest=20)) == total(plain) != total(off)


@pytest.mark.parametrize("unit", [1e-3, 7.3, 1e6])
def test_the_correction_follows_the_currency(unit):
    paid, reported = (replace(each, cumulative=each.cumulative * unit) for each in (PAID, REPORTED))
    scaled, plain = fit("ensemble", paid, reported=reported, exposure=PREMIUM * unit), fit("ensemble", PAID, **ALL)
    for column in ("reserve", "se"):
        assert by_origin(scaled, column) == approx(unit * by_origin(plain, column))


def test_a_forest_by_hand():
    forest = Forest(
        np.array([[0, 1, 1], [1, 0, 0]]), np.array([[0.0, 1, 2], [5, 9, 9]]), np.array([[1, 2, 3, 4], [10, 20, 30, 40]])
    )
    assert list(forest.predict(np.array([[0, 1], [0, 1.5], [1, 1.5], [10, 6]]))) == [11, 12, 13, 44]


def test_a_young_book_is_answered_with_a_wide_range_and_a_warning():
    amounts = PAID.cumulative * (np.arange(10) >= 6)[:, None]
    young, known = fit("ensemble", Triangle.from_array(amounts)), fit("ensemble", PAID)
    assert "no factor above zero" in notes(young)
    assert "Each of origins 7, 8, 9, 10 develops by factors for which older origins had nothing paid" in notes(young)
    assert "Typed" not in notes(young)
    assert total(young, "cv") > 1.5 * total(known, "cv")


def test_an_origin_with_nothing_paid_needs_more_than_the_paid_triangle():
    paid = replace(PAID, cumulative=PAID.cumulative * (np.arange(10) < 9)[:, None])
    assert "Origin 1997 has no ultimate above zero" in notes(fit("ensemble", paid))
    assert by_origin(fit("ensemble", paid, **ALL))[-1] > 50_000


@pytest.mark.parametrize(
    ("triangle", "settings", "message"),
    [
        (PAID, {"reported_tail": 1.02}, "reported_tail needs the range 'reported'"),
        (PAID, {"reported_selected": [1.2]}, "reported_selected needs the range 'reported'"),
        (PAID, {"reported": REPORTED, "reported_exclude": "origin 1988"}, "In reported: Every link ratio"),
        (PAID, {"reported": replace(PAID, cumulative=REPORTED.cumulative - PAID.cumulative)}, "paid plus case"),
        (PAID, {"exposure": [0] * 10}, "No origin has an exposure"),
        (replace(PAID, cumulative=-PAID.cumulative), {}, "less than zero"),
        (Triangle.from_array([[1], [2]]), {}, "two ages"),
    ],
)
def test_slips_are_refused(triangle, settings, message):
    with pytest.raises(ReservingError, match=message):
        fit("ensemble", triangle, **settings)
