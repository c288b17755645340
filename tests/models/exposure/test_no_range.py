"""The exposure methods keep their reserve where pseudo-triangles give no range."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import fit
from tests.models.glm.books import books_where
from tests.support import notes, total

PREMIUM = np.full(10, 1000.0)


def book(line, company):
    return books_where(f"line == '{line}' and company == {company}")[line, company]


@pytest.mark.parametrize("model", ["bf", "benktander", "capecod", "expected_loss"])
@pytest.mark.parametrize("draws", [10, 10_000])
def test_the_reserve_comes_without_a_range_whatever_the_draws(model, draws):
    prior = {} if model == "capecod" else {"loss_ratio": 0.7}
    result = fit(model, book("other_liability", 14427).paid, exposure=PREMIUM, draws=draws, **prior)
    assert np.isfinite(total(result)) and np.isnan(total(result, "se"))
    assert "There is no range. The residuals swamp" in notes(result)


def test_that_reserve_is_bornhuetter_fergusons():
    paid = book("other_liability", 14427).paid
    amounts = paid.cumulative
    factors = [amounts[: 9 - j, j + 1].sum() / amounts[: 9 - j, j].sum() for j in range(9)]
    expected = 700 * (1 - 1 / np.cumprod(factors[::-1])).sum()
    assert total(fit("bf", paid, exposure=PREMIUM, loss_ratio=0.7)) == approx(expected)


def test_a_book_with_a_sixth_of_sound_pseudo_triangles_keeps_its_range():
    result = fit("bf", book("other_liability", 36285).paid, exposure=PREMIUM, loss_ratio=0.7, draws=200)
    assert total(result, "se") > 0
