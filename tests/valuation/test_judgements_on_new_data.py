"""Judgements whose data change under them: at a refresh, in a merger, or in another currency.

The books are those of `test_features_meeting`, in which a true figure is a sum over later rows.
"""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

from reserving_udfs import ReservingError, read_valuation
from reserving_udfs.samples import sample_cells
from reserving_udfs.valuation.checks.book import queries
from reserving_udfs.valuation.inputs.kinds import SEGMENT_KINDS
from reserving_udfs.valuation.store.schema import dump, load
from tests.valuation.books import build, table
from tests.valuation.drafts import Draft
from tests.valuation.test_features_meeting import (
    DATE,
    LARGE,
    SMALL,
    listing,
    of_listing,
    steady,
    storm,
    to_come,
    triangles,
)

MACK = {"range_model": "mack"}
OTHER = steady(600, 36, "Other", segment="B")
BOTH, MERGED = pd.concat([SMALL, OTHER], ignore_index=True), [["B", "S"]]
DOLLARS = steady(500, 30, currency="USD")
MIXED = pd.concat([SMALL, DOLLARS], ignore_index=True)


def doubts(draft):
    return " ".join(draft.valuation.doubts)


def by_segment(heading, **values):
    rows = [[name, year, value] for name, value in values.items() for year in range(2021, 2025)]
    return [["segment", "origin", heading], *rows]


def test_a_claim_that_becomes_large_under_an_override_is_questioned_until_the_next_roll():
    book = pd.concat([SMALL, storm(DATE - 20, 9000)])
    first = of_listing(book, DATE)
    assert doubts(first.typed(("typed_ultimate", -1, 12_000)).refreshed(listing(book, DATE), without="Storm")) == ""
    moved = first.typed(("typed_ultimate", -2, 21_000)).refreshed(listing(book, DATE), without="Storm")
    assert "claims of 9,000 have moved" in doubts(moved) and "override of 2023" in doubts(moved)
    assert doubts(moved.refreshed(listing(book, DATE))) == doubts(moved)
    assert load(dump(moved.valuation)).doubts == moved.valuation.doubts
    assert doubts(of_listing(book, DATE + 3, prior=moved)) == ""


def test_a_new_cap_questions_a_typed_loss_ratio_and_a_true_one_passes():
    book, premium = pd.concat([SMALL, LARGE]), [55_000] * 4
    first = of_listing(book, DATE, exposure=premium, loss_ratio=44_000 / 55_000)
    assert "a priori figures" in doubts(first.refreshed(listing(book, DATE), cap=4000))
    capped = of_listing(book, DATE, exposure=premium, loss_ratio=28_000 / 55_000, cap=4000)
    assert capped.reserve == approx(to_come(book, DATE))
    assert "Typed a priori figures leave out large claims" not in capped.checks


@pytest.mark.parametrize(("prior_cap", "cap"), [(4000, 2000), (None, 3000)])
def test_a_new_cap_on_data_as_expected_moves_no_step(prior_cap, cap):
    book, now = pd.concat([SMALL, LARGE]), DATE + 6
    first = of_listing(book, DATE + 3, cap=prior_cap)
    rolled = of_listing(book, now, prior=first, cap=cap)
    late = of_listing(book, now, prior=first).refreshed(listing(book, now), cap=cap)
    for later in (rolled, Draft(load(dump(late.valuation))).refreshed(None, quota_share=0.1)):
        steps = later.steps("of_ultimate")
        assert later.reserve == approx(to_come(book, now))
        assert steps["New exposure"] == approx(3 * 1000 + 8000)
        assert [steps[name] for name in ("Restatement", "Experience", "Re-estimation")] == approx([0] * 3, abs=1e-6)
        assert any("The cap has changed" in note.text for note in later.inputs.data.notes)


@pytest.mark.parametrize("tail", [{"tail_years": 8}, {"tail_years": 2.5}, {}])
def test_unwinding_is_on_the_prior_cash_flows_however_fast_a_tail_comes(tail):
    """A year's interest on the value, less half a year's on the first year's payments."""
    book = steady(months=72)
    first = Draft.of(triangles(book, DATE, ["paid"]), tail=1.4, rate=0.05, **tail, **MACK)
    first_year = first.figures.timing.cash_flows.value[:, 0].sum()
    unwinding = first.rolled(triangles(book, DATE + 12, ["paid"])).steps("of_value")["Unwinding of discount"]
    assert unwinding == approx(0.05 * first.figures.discounted - (1.05**0.5 - 1) * first_year)


def test_notes_say_that_the_starting_weights_have_changed_and_that_the_rate_has_not():
    """2024 has a quarter paid, and then half. BF gives it 500 + 1,200 / 2, and the chain ladder 1,000."""

    def paid(year):
        cells = [[origin, 12 * k, 250 * k] for origin in range(2020, year + 1) for k in range(1, year - origin + 2)]
        return [["origin", "age", "paid"], *([origin, age, min(amount, 1000)] for origin, age, amount in cells)]

    first = Draft.of(paid(2024), exposure=[2000] * 5, loss_ratio=0.6, rate=0.04, **MACK)
    later = first.rolled(paid(2025), exposure=[2000] * 6)
    said = " ".join(note.text for note in (*later.valuation.notes, *later.inputs.data.notes))
    assert "weights have changed for origin 2024, which lowers the ultimate by 100" in said
    assert "The discount rate of 4.00% is carried" in said


def test_late_large_claims_question_what_was_typed_as_to_come():
    book = pd.concat([SMALL, storm(DATE - 5, 5000)])
    first = of_listing(book, DATE, without="Storm").typed(("large_ibnr", -1, 4000))
    late = first.refreshed(listing(pd.concat([book, storm(DATE - 5, 4000)]), DATE))
    assert "large claims of 2024 have risen by 4,000" in doubts(late)


@pytest.mark.parametrize("is_all_settled", [False, True])
def test_a_merged_origin_is_settled_only_if_all_its_parts_were(is_all_settled):
    first = Draft.of(triangles(BOTH, DATE), **MACK)
    lead = first.valuation.names.index("S")
    settled = [replace(first.typed(("settled", -2, 1)).valuation.typed[0], segment=name) for name in "SB"]
    first = Draft(replace(first.valuation, typed=tuple(settled if is_all_settled else settled[:1])))
    merged = first.refreshed(triangles(BOTH.assign(segment="S"), DATE), segment_map=MERGED)
    left = 0 if is_all_settled else to_come(OTHER[OTHER.accident // 12 == 2023], DATE)
    assert first.results.segments[lead].figures.booked.reserve.values[-2] == 0
    assert merged.figures.booked.reserve.values[-2] == approx(left, abs=1e-6)
    assert (merged.inputs["settled"][-2] == 1) == is_all_settled


def test_a_merger_keeps_the_a_priori_ultimates_and_the_ceded_reserve():
    ranges = {"exposure": by_segment("premium", S=20_000, B=8000), "loss_ratios": by_segment("ratio", S=0.6, B=0.9)}
    first = Draft.of(triangles(BOTH, DATE), quota_share=by_segment("share", S=0.5, B=0.1), **ranges, **MACK)
    merged = first.refreshed(triangles(BOTH.assign(segment="S"), DATE), segment_map=MERGED).on("Paid BF")
    assert merged.reserve == approx(to_come(BOTH, DATE))
    ceded = 0.5 * to_come(SMALL, DATE) + 0.1 * to_come(OTHER, DATE)
    assert merged.figures.net.ceded.reserve.values.sum() == approx(ceded)
    assert "different quota shares" in doubts(merged) and "Regrouping alone" not in doubts(merged)


@pytest.mark.parametrize("tail", [1.0, 1.1])
def test_a_merger_that_spreads_one_parts_tail_is_questioned(tail):
    first = Draft.of(triangles(BOTH, DATE, ["paid"]), **MACK)
    typed = replace(first.typed(("paid_factors", -1, tail)).valuation.typed[0], segment="S")
    first = Draft(replace(first.valuation, typed=(typed,)))
    merged = first.rolled(triangles(BOTH.assign(segment="S"), DATE + 12, ["paid"]), segment_map=MERGED)
    assert ("Regrouping alone takes the reserve" in doubts(merged)) == (tail > 1)


def test_two_currencies_that_come_as_expected_show_no_experience_between_year_ends():
    draft = Draft.of(triangles(MIXED, DATE), currency="GBP", exchange_rates=[["USD", 0.8]], **MACK)
    rolled = draft.rolled(triangles(MIXED, DATE + 3), exchange_rates=[["USD", 0.9]])
    for own, rate in ((rolled, 0.9), (rolled.refreshed(None, exchange_rates=[["USD", 0.7]]), 0.7)):
        steps = own.steps("of_ultimate")
        assert [steps["Experience"], steps["Re-estimation"]] == approx([0, 0], abs=1e-6)
        assert steps["New exposure"] == approx(3 * (1000 + rate * 500))


def test_curves_by_currency_are_refused_for_a_segment_that_holds_two():
    curves = [["currency", "term", "rate"], ["GBP", 1, 0.02], ["USD", 1, 0.08]]
    options = {"currency": "GBP", "exchange_rates": [["USD", 0.8]], **MACK}
    with pytest.raises(ReservingError, match="'S' holds several currencies"):
        Draft.of(triangles(MIXED, DATE), yield_curve=curves, **options)
    assert Draft.of(triangles(MIXED, DATE), yield_curve=[*curves, ["S", 1, 0.05]], **options).inputs["rates"][0] == 0.05


def test_a_currency_that_has_just_begun_is_named_with_a_remedy_that_works():
    first, now = Draft.of(triangles(SMALL, DATE), **MACK), DATE + 12
    begun = DOLLARS[DOLLARS.accident >= DATE]
    rows = triangles(pd.concat([SMALL, begun]), now)
    with pytest.raises(ReservingError, match=r"In USD: .* add an earlier origin with zeros"):
        first.rolled(rows, exchange_rates=[["USD", 0.8]])
    zeros = [["S", "USD", 2024, age, 0, 0] for age in (12, 24)]
    paid = first.rolled([*rows, *zeros], exchange_rates=[["USD", 0.8]]).figures.booked.paid.values.sum()
    assert paid == approx(SMALL.paid[SMALL.month < now].sum() + 0.8 * begun.paid[begun.month < now].sum())


def test_reported_amounts_that_are_all_zero_have_no_weight():
    draft = Draft.of(triangles(SMALL.assign(reported=0.0), DATE), exposure=[20_000] * 4, **MACK)
    assert draft.reserve == approx(to_come(SMALL, DATE))


def test_a_question_about_all_segments_is_asked_once():
    valuation = Draft.of(triangles(BOTH, DATE), **MACK).valuation
    first, second = valuation.segments
    segments = replace(first, questions=("Shared", "Own")), replace(second, questions=("Shared",))
    asked = queries(Draft(replace(valuation, segments=segments)).results)
    assert [(check.segment, check.subject) for check in asked] == [("", "Shared"), (first.name, "Own")]


def test_no_more_than_the_reserve_is_said_to_be_untimed():
    draft = Draft.of(triangles(SMALL, DATE), rate=0.04, **MACK).typed(("typed_ultimate", 0, 24_000))
    _, finding = draft.checks["The reserve has a pattern of payments"]
    assert f"About {to_come(SMALL, DATE) + 12_000:,.0f} of the reserve" in finding


@pytest.mark.parametrize("is_data", [False, True])
def test_a_later_releases_input_is_refused_and_not_lost(is_data):
    stored = dump(Draft.of(sample_cells("raa"), tail=1.05, range_model="mack").valuation)
    if is_data:
        stored["segments"][0]["amounts"]["of_a_later_release"] = [1.0]
    else:
        stored["records"]["given"][0]["kind"] = "of_a_later_release"
    with pytest.raises(ReservingError, match=r"'of_a_later_release', that this version would lose"):
        load(stored)


def test_so_is_one_that_is_only_typed(monkeypatch, tmp_path):
    path = build(tmp_path, triangles(SMALL, DATE, ["paid"]), **MACK)[0]
    monkeypatch.delitem(SEGMENT_KINDS, "margin")
    with pytest.raises(ReservingError, match=r"'margin', that this version would lose"):
        read_valuation(path)


@pytest.mark.parametrize("is_refreshed", [False, True])
def test_a_corrected_premium_of_a_part_earned_origin_is_new_exposure_for_what_is_earned_since(is_refreshed):
    """A quarter was earned before and half since, so 60% of 4,000 more premium is 600 on the past and 1,200 new."""
    first = of_listing(SMALL, DATE + 3, exposure=[20_000] * 5, loss_ratio=0.6).on("Expected loss")
    plain, premium = of_listing(SMALL, DATE + 9, prior=first), [20_000] * 4 + [24_000]
    if is_refreshed:
        changed = plain.refreshed(None, exposure=premium)
    else:
        changed = of_listing(SMALL, DATE + 9, prior=first, exposure=premium)
    for walk, past, new in (
        ("of_ultimate", "Restatement", "New exposure"),
        ("of_reserve", "Prior years", "Current year"),
        ("of_value", "Restatement", "Claims incurred"),
    ):
        moved = {step: amount - plain.steps(walk)[step] for step, amount in changed.steps(walk).items()}
        assert moved == approx(dict.fromkeys(moved, 0) | {past: 600, new: 1200, "Closing": 1800}, abs=1e-6)


PART_EARNED = [["origin", 12, 24], [2023, 100, 200], [2024, 100, None]]


def test_given_earned_shares_stand_when_a_refresh_brings_an_older_origin():
    first = Draft.of(PART_EARNED, earned=[[2023, 1], [2024, 0.8]], **MACK)
    longer = [["origin", 12, 24, 36], [2022, 100, 200, 200], [2023, 100, 200, None], [2024, 100, None, None]]
    assert first.refreshed(longer).reserve == approx(0.8 * 200 - 100)


def test_a_merger_says_that_given_earned_shares_are_left_behind():
    first = Draft.of(table({"S": PART_EARNED, "B": PART_EARNED}), earned=[[2023, 1], [2024, 0.8]], **MACK)
    summed = [["origin", 12, 24], [2023, 200, 400], [2024, 200, None]]
    merged = first.refreshed(table({"S": summed}), segment_map=MERGED)
    assert "Not carried from B into S: its given earned shares" in " ".join(n.text for n in merged.valuation.notes)
