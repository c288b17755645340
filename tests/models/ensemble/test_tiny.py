"""A tiny amount gets what a zero gets. The neighbouring book is the oracle."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import Triangle
from reserving_udfs.models.ensemble.model import MODEL
from reserving_udfs.models.ensemble.oddities import ODD_DATA
from tests.models.ensemble import test_no_cliffs as sample
from tests.models.ensemble.test_no_cliffs import PREMIUM

PAID, REPORTED = sample.PAID.cumulative, sample.REPORTED.cumulative
GIVEN = [(), ("exposure",), ("reported",), ("exposure", "reported")]


def fitted(paid=PAID, reported=REPORTED, exposure=PREMIUM, given=GIVEN[-1], **settings):
    data = {"exposure": exposure, "reported": Triangle.from_array(reported)}
    return MODEL.fit(Triangle.from_array(paid), settings, {name: data[name] for name in given})


def changed(values, place, amount):
    values = values.copy()
    values[place] = amount
    return values


def assert_near(fit, neighbour):
    assert fit.reserves == approx(neighbour.reserves, abs=0.02 * neighbour.se[-1])
    assert fit.se == approx(neighbour.se, abs=0.02 * neighbour.se[-1])


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("place", [(2, 0), (8, 0), (1, slice(0, 8))])
@pytest.mark.parametrize("amount", [-1, 0.01, 2])
def test_a_ratio_from_a_tiny_amount_is_as_one_from_zero(given, place, amount):
    assert_near(*(fitted(changed(PAID, place, x), changed(REPORTED, place, x), given=given) for x in (amount, 0)))


@pytest.mark.parametrize("settings", [{"average": "simple"}, {"average": "regression"}, {"exclude": "3 at 1"}])
def test_so_it_is_with_selections(settings):
    assert_near(*(fitted(changed(PAID, (2, 0), x), given=["exposure"], **settings) for x in (0.1, 0)))


def error_with_first_amount(amount):
    return fitted(changed(PAID, (2, 0), amount), given=()).se[-1]


def test_there_is_no_step_on_the_way_from_zero_to_a_fiftieth_of_the_usual_amount():
    errors = np.array([error_with_first_amount(x) for x in np.arange(0, 1001, 100)])
    assert np.abs(np.diff(errors)).max() < 0.1 * errors[0]


def test_beyond_that_a_hundredth_more_never_moves_the_error_by_a_tenth():
    errors = np.array([error_with_first_amount(x) for x in 1000 * 1.01 ** np.arange(180)])
    assert np.abs(np.diff(np.log(errors))).max() < 0.1


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize("row", [1, 4, 8])
def test_a_tiny_middle_origin_is_as_an_empty_one(given, row):
    sizes = (changed(np.ones(10), row, size) for size in (1e-5, 0))
    assert_near(*(fitted(PAID * s[:, None], REPORTED * s[:, None], PREMIUM * s, given) for s in sizes))


@pytest.mark.parametrize("row", [0, 5, 9])
def test_a_tiny_exposure_is_as_none(row):
    assert_near(*(fitted(exposure=changed(PREMIUM, row, x)) for x in (1, 0)))


@pytest.mark.parametrize(("share", "named"), [(0.001, [(9,)]), (0.2, []), (0, [])])
def test_an_exposure_that_is_far_too_small_for_its_claims_is_named(share, named):
    notes = fitted(exposure=changed(PREMIUM, 9, share * PREMIUM[9])).notes
    assert [note.origins for note in notes if note.code == ODD_DATA] == named


def test_tiny_case_reserves_are_as_none():
    assert_near(fitted(reported=PAID + 0.01), fitted(reported=PAID))


def with_older(values, count, amount=0.0):
    size = len(values) + count
    whole = np.where(np.add.outer(range(size), range(size)) < size, amount, np.nan)
    whole[count:, : len(values)] = values
    return whole


@pytest.mark.parametrize(("premium", "is_named"), [(0, True), (1, False)])
def test_an_empty_oldest_origin_is_named_if_the_book_had_not_begun(premium, is_named):
    late = fitted(with_older(PAID, 1), exposure=np.append(premium, PREMIUM), given=["exposure"])
    assert any("the book has not reached" in note.text for note in late.notes) == is_named


@pytest.mark.parametrize(("amount", "named"), [(4000, [(2,)]), (1, []), (0, [])])
def test_a_small_amount_is_named_where_it_widens_the_error(amount, named):
    notes = fitted(changed(PAID, (2, 0), amount), given=["exposure"]).notes
    assert [note.origins for note in notes if note.code == ODD_DATA] == named


def test_a_tiny_oldest_origin_does_not_set_the_share_paid():
    tiny, without = (
        fitted(with_older(PAID, 1, 1), with_older(REPORTED, 1, 20), given=["reported"]),
        fitted(given=["reported"]),
    )
    assert tiny.reserves.sum() == approx(without.reserves.sum(), abs=0.25 * without.se[-1])
