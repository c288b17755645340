"""A refusal names only the remedies that answer the book at hand."""

import numpy as np
import pytest

from reserving_udfs import ReservingError, Triangle, fit, run
from reserving_udfs.models.glm import search
from tests.models.glm.books import paid_of
from tests.models.multivariate.test_multivariate import AUTO, GENERAL, long_table
from tests.support import sample, total


def test_a_fit_that_does_not_settle_names_the_search():
    paid = paid_of("workers_compensation", 10874)
    with pytest.raises(ReservingError, match=r"does not settle.*formula=search"):
        fit("glm", paid)
    assert 0 < total(fit("glm", paid, formula="search")) < 10 * paid.latest.sum()


def test_a_book_of_recoveries_alone_names_the_chain_ladder():
    paid = paid_of("products_liability", 2348)
    with pytest.raises(ReservingError, match="Use chainladder"):
        fit("glm", paid)
    assert total(fit("chainladder", paid)) == 0


def test_scales_by_age_that_do_not_settle_name_one_scale():
    paid = paid_of("private_passenger_auto", 38997)
    with pytest.raises(ReservingError, match="Leave out scale_by"):
        fit("glm", paid, formula="search", scale_by="age")
    assert abs(total(fit("glm", paid, formula="search"))) < 10 * paid.latest.sum()


def remedy(*arguments, **options):
    with pytest.raises(ReservingError) as refusal:
        fit(*arguments, **options).get()
    return refusal.value.remedy


def test_a_change_that_meets_another_refusal_is_named_with_the_one_that_lifts_it():
    amounts = sample("taylor_ashe").cumulative.copy()
    amounts[0, -1] = amounts[0, -2] - 5
    amounts[:, :5] *= np.arange(5) > 3  # too many zeros to exclude
    paid = Triangle.from_array(amounts)
    assert remedy("glm", paid, family="gamma").startswith("Leave out family. Set negatives=merge.")


def test_a_few_impossible_amounts_are_listed_after_the_users_own_exclusions():
    found = remedy("glm", sample("raa"), family="gamma", exclude="1981 at 24")
    assert found == "Set exclude=1981 at 24, 1982 at 84. Or use mack."


def test_weights_that_leave_nothing_to_fit_are_named():
    paid = sample("taylor_ashe")
    assert remedy("glm", paid, weights=paid.cumulative * 0) == "Leave out weights. Or use mack."


def test_a_slip_in_a_formula_gets_no_other_model():
    with pytest.raises(ReservingError, match=r"^Write 'spline\(age,\)' as .* comma\.$"):
        fit("glm", sample("raa"), formula="spline(age,)")


def test_the_bootstrap_and_the_counts_name_their_own_options():
    counts = sample("simulated_counts").cumulative.copy()
    counts[0, -1] = counts[0, -2] - 1
    paid, counts = Triangle.from_array(sample("simulated_paid").cumulative), Triangle.from_array(counts)
    assert remedy("ppci", paid, counts=counts, draws=100) == "Set negatives=merge. Or use mack."
    assert remedy("bootstrap", counts, method="parametric", draws=100) == "Set negatives=merge. Or use mack."
    assert "formula" not in remedy("bootstrap", paid_of("workers_compensation", 10874), method="parametric")


def test_segments_are_to_be_left_out_only_if_enough_remain():
    empty = [[0] * len(row) for row in AUTO]
    with pytest.raises(ReservingError, match=r"Leave out 'B', 'D'\.$"):
        run("multivariate", long_table({"A": GENERAL, "B": empty, "C": AUTO, "D": empty}))
    with pytest.raises(ReservingError, match=r"For that segment alone, use chainladder\.$"):
        run("multivariate", long_table({"A": GENERAL, "B": empty}))


def test_a_low_total_is_not_blamed_on_large_draws():
    result = fit("glm", paid_of("medical_malpractice", 32301), formula="search", method="semiparametric", draws=200)
    [note] = [note.text for note in result.notes if "times the chain ladder's reserve" in note.text]
    assert "the reserve is a mean of draws" in note
    assert "lift" not in note


def test_a_change_that_raises_a_large_error_is_not_named_as_its_cure():
    """The change below brings the reserve nearer to the chain ladder's, which does not make it a cure."""
    paid = paid_of("other_liability", 17485)
    drawn = fit("glm", paid, formula="search", method="parametric", draws=500)
    changed = fit("glm", paid, formula="search", method="delta", exclude="1989 at 9")
    assert total(changed, "se") > total(drawn, "se")
    assert drawn.table("notes")["note"].iloc[-1].endswith("age 9 gives 100% of the scale. Check that amount.")


def test_trying_cures_searches_once_for_each_set_of_cells(monkeypatch):
    searched, find_breaks = [], search._find_breaks

    def counted(increments, *arguments):
        searched.append(int(increments.kept.sum()))
        return find_breaks(increments, *arguments)

    monkeypatch.setattr(search, "_find_breaks", counted)
    notes = fit("glm", paid_of("other_liability", 15210), formula="search").table("notes")["note"]
    assert notes.iloc[-1].endswith("Set exclude=1988 at 9; scale_by=age.")
    assert searched == [55, 54]
