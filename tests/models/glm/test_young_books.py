"""Origins with no exposure and no claims, as before a book began or after it closed."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, Triangle, fit
from tests.models.glm.books import KNOWN
from tests.models.glm.test_families import TA
from tests.support import by_origin, notes, total

PREMIUM = np.linspace(10e6, 14e6, 10)


def without(origins):
    """Taylor and Ashe's triangle and a premium, with no business in these origins."""
    is_written = ~np.isin(np.arange(10), origins)
    return Triangle.from_array(TA.cumulative * is_written[:, None] * KNOWN), PREMIUM * is_written


@pytest.mark.parametrize("origins", [[0, 1, 2], [8, 9], [0, 4, 9]], ids=["young", "closed", "gaps"])
def test_the_additive_method_takes_its_ratios_from_the_origins_that_were_written(origins):
    paid, premium = without(origins)
    exposed = np.nansum(KNOWN * premium[:, None], axis=0)
    ratios = np.nansum(paid.incremental, axis=0) / np.where(exposed > 0, exposed, np.inf)
    result = fit("glm", paid, exposure=premium, formula="C(age)")
    assert by_origin(result) == approx((np.isnan(KNOWN) * np.outer(premium, ratios)).sum(axis=1))
    assert "no exposure and no claim" in notes(result)
    assert ("nothing is forecast beyond it" in notes(result)) == (0 in origins)


@pytest.mark.parametrize("options", [{}, {"formula": "search"}, {"family": "gamma"}, {"method": "semiparametric"}])
def test_a_young_book_is_valued_as_if_its_empty_origins_were_cut_off(options):
    paid, premium = without([0, 1, 2])
    whole = fit("glm", paid, exposure=premium, draws=100, **options)
    cut = fit("glm", paid.cumulative[3:, :7], exposure=premium[3:], draws=100, **options)
    assert (total(whole), total(whole, "se")) == approx((total(cut), total(cut, "se")))


def test_a_tail_carries_the_curve_through_the_ages_that_were_not_reached():
    paid, premium = without([0, 1, 2])
    whole = fit("glm", paid, exposure=premium, formula="age + log(age)", tail_periods=1)
    cut = fit("glm", paid.cumulative[3:, :7], exposure=premium[3:], formula="age + log(age)", tail_periods=4)
    assert total(whole) == approx(total(cut))


@pytest.mark.parametrize("first", [0, -5])
def test_claims_without_an_exposure_are_refused_with_a_remedy(first):
    with pytest.raises(ReservingError, match=r"origin \S+ must be above 0.*Leave out exposure"):
        fit("glm", TA, exposure=[first, *PREMIUM[1:]])
