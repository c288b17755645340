"""A tiny amount gets what a zero gets, and empty oldest origins change nothing. The neighbouring book is the oracle."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import Triangle
from reserving_udfs.models.ensemble.model import MODEL
from reserving_udfs.models.ensemble.notes import ODD_DATA
from tests.models.ensemble import test_no_cliffs as sample
from tests.models.ensemble.test_no_cliffs import PREMIUM
from tests.valuation.drafts import Draft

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


def test_there_is_no_step_on_the_way_from_zero_to_an_ordinary_amount():
    errors = np.array([fitted(changed(PAID, (2, 0), x), given=()).se[-1] for x in np.arange(0, 8000, 100)])
    assert np.abs(np.diff(errors)).max() < 0.1 * errors[0]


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


@pytest.mark.parametrize("given", GIVEN)
@pytest.mark.parametrize(("count", "premium"), [(1, 0), (3, 0), (1, 1)])
@pytest.mark.parametrize("settings", [{}, {"tail": 1.1, "latest": 5}, {"earned_shares": 0.9, "origin_basis": "earned"}])
def test_empty_oldest_origins_change_nothing(given, count, premium, settings):
    exposure = np.append([premium] * count, PREMIUM)
    late = fitted(with_older(PAID, count), with_older(REPORTED, count), exposure, given, **settings)
    plain = fitted(given=given, **settings)
    assert late.reserves == approx(np.pad(plain.reserves, (count, 0)), abs=1e-6)
    assert late.se == approx(np.pad(plain.se, (count, 0)))


def test_a_factor_typed_for_an_age_that_only_empty_origins_have_is_a_tail():
    late = fitted(with_older(PAID, 1), given=(), selected=[None] * 9 + [1.1])
    plain = fitted(given=(), tail=1.1)
    assert late.reserves[1:] == approx(plain.reserves) and late.se[1:] == approx(plain.se)


def test_a_tiny_oldest_origin_does_not_set_the_share_paid():
    tiny, empty = (fitted(with_older(PAID, 1, x), with_older(REPORTED, 1, 20 * x), given=["reported"]) for x in (1, 0))
    assert tiny.reserves.sum() == approx(empty.reserves.sum(), abs=0.25 * empty.se[-1])


@pytest.mark.parametrize("tail", [1, 1.02])
def test_a_segment_that_began_late_has_the_same_second_opinion_and_range(tail):
    def figures(count):
        paid, reported = (
            [["origin", *range(12, 12 * len(rows) + 1, 12)]]
            + [[2010 - count + i, *(None if np.isnan(x) else x for x in row)] for i, row in enumerate(rows.tolist())]
            for rows in (with_older(PAID, count), with_older(REPORTED, count))
        )
        exposure = [0] * count + PREMIUM.tolist()
        draft = Draft.of(paid, reported=reported, exposure=exposure, start="ensemble", tail=tail)
        return draft.reserve, draft.result.range.table[-1, 0]

    late, plain = figures(2), figures(0)
    assert late == approx(plain)
