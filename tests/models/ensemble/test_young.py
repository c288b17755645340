"""What the chain ladder views of a very young origin lean on, by hand."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import fit
from reserving_udfs.core.options import Options
from reserving_udfs.models.ensemble.model import MODEL, read_views
from tests.support import by_origin, dated, notes

YEARS = [2021, 2022, 2023, 2024, 2025]
FIRST_SHARES = 0.05 * (1 + np.sqrt(0.08) * np.array([0, 1, -1, 0]))  # their root mean square miss is 20%
LEANS = "Origin 2025 has very young claims"


def earned_views(paid, **ranges):
    options = Options(MODEL.all_options, {"origin_basis": "earned"})
    return read_views(paid, options, dict.fromkeys(item.name for item in MODEL.ranges) | ranges)[0]


def book(newest, ultimates=(1000, 1000, 1000, 1000), first_shares=FIRST_SHARES, month=3):
    """All is paid by the second age. The first factor is 20, on all the origins and on the latest three."""
    values = np.outer([*ultimates, 0], np.ones(5))
    values[:, 0] = [*np.multiply(ultimates, first_shares), newest]
    return dated(np.where(np.add.outer(range(5), range(5)) < 5, values, np.nan), month, 12, YEARS)


def earned(cells, model="ensemble", **keywords):
    return fit(model, cells, origin_basis="earned", **keywords)


def views_of(result):
    """The newest origin's chain ladder reserves, with all the factors and with the recent ones, and its middle."""
    names = ("paid_chain_ladder", "paid_chain_ladder_recent", "middle")
    return [by_origin(result, name, "views")[-1] for name in names]


@pytest.mark.parametrize(("paid", "level"), [(70, 1100), (30, 900), (100, 1550), (0, 450)])
def test_without_exposure_it_leans_on_earlier_origins_by_no_more_than_noise_explains(paid, level):
    """The chain ladder's level is 20 x paid. It moves 3/4 of the way to 1,000, or of three misses of 200 if less.

    Of that level, 25% is earned and 5% has been paid.
    """
    result = earned(book(paid))
    assert views_of(result) == approx([4 * paid, 4 * paid, 0.2 * level])
    assert f"{LEANS}, so its chain ladder views lean on the origins one and two years earlier" in notes(result)


def test_the_earlier_origins_grow_as_usual():
    """They double each year. At 8,000 with no growth or 16,000 with it, the chain ladder stands."""
    for paid, is_leaning in ((390, True), (410, False), (790, False), (810, True)):
        cells = book(paid, (1000, 2000, 4000, 8000), (0.05, 0.07, 0.04, 0.05))
        assert (LEANS in notes(earned(cells))) == is_leaning


@pytest.mark.parametrize("ultimates", [(1000, 1000, 1000, 9000), (1000, 1000, 9000, 1000)])
def test_a_storm_in_an_earlier_year_is_not_carried_forward(ultimates):
    ladder, recent, middle = views_of(earned(book(60, ultimates, (0.04, 0.06, 0.05, 0.05))))
    assert middle == approx((ladder + recent) / 2)


def test_data_that_follow_their_pattern_keep_the_chain_ladder_whatever_their_volume():
    cells = book(10, first_shares=[0.05] * 4)
    assert by_origin(earned(cells)) == approx(by_origin(earned(cells, "chainladder")))
    assert LEANS not in notes(earned(cells))


@pytest.mark.parametrize("has_reported", [False, True])
def test_with_exposure_it_leans_halfway_on_cape_cod_in_march(has_reported):
    cells = book(70)
    result = earned(cells, exposure=[1500] * 5, **({"reported": cells} if has_reported else {}))
    ladder, cape_cod = (by_origin(result, name, "views")[-1] for name in ("paid_chain_ladder", "paid_cape_cod"))
    leaning = (ladder + cape_cod) / 2
    # With no case reserves, the two views of them are the lowest, and two chain ladders are dropped as the highest.
    expected = (2 * leaning + 4 * cape_cod) / 6 if has_reported else (leaning + cape_cod) / 2
    assert views_of(result)[-1] == approx(expected)
    assert f"{LEANS}, so its chain ladder views lean on Cape Cod" in notes(result)


@pytest.mark.parametrize(
    ("month", "keywords"),
    [(12, {}), (12, {"origin_basis": "earned", "policy_months": 12}), (3, {"origin_basis": "full"})],
)
def test_nothing_leans_at_a_year_end_or_when_the_whole_year_is_projected(month, keywords):
    ladder, recent, middle = views_of(fit("ensemble", book(70, month=month), **keywords))
    assert middle == approx((ladder + recent) / 2)
