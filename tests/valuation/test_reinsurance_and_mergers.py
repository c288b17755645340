"""What a roll or a refresh makes of reinsurance, of claims newly named as large, and of regrouped segments.

The books are those of `test_features_meeting`, in which a true figure is a sum over later rows.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from reserving_udfs import ReservingError
from reserving_udfs.samples import sample_cells
from reserving_udfs.valuation.checks.book import ties
from reserving_udfs.valuation.figures.totals import Totals
from reserving_udfs.valuation.fits.judgements import judgements_of
from reserving_udfs.valuation.model import PastSegment
from reserving_udfs.valuation.outputs.exports.by_origin import cash_flow_rows, origin_rows
from reserving_udfs.valuation.outputs.exports.solvency import form_rows
from reserving_udfs.valuation.records.record import Record
from reserving_udfs.valuation.store.schema import dump, load
from tests.valuation.drafts import Draft
from tests.valuation.test_features_meeting import (
    DATE,
    LARGE,
    RETENTION,
    SMALL,
    cash,
    listing,
    of_listing,
    steady,
    storm,
    to_come,
    totals,
    triangles,
)
from tests.valuation.test_judgements_on_new_data import BOTH, MACK, MERGED, MIXED, OTHER, by_segment, doubts

ONE = BOTH.assign(segment="S")
SHARES = by_segment("share", S=0.5, B=0.1)


def with_salvage(date):
    """Expenses are 10% of the claims, and salvage 30%."""
    return triangles(SMALL.assign(salvage=0.3 * SMALL.paid), date, ("paid", "expenses", "salvage"))


def test_a_quota_share_takes_its_part_of_allocated_expenses_and_salvage():
    now, held = DATE + 3, 0.5 * (1 + 0.1 - 0.3)
    later = Draft.of(with_salvage(DATE), quota_share=0.5, **MACK).rolled(with_salvage(now))
    steps = totals(later.walks.ceded_value)
    assert [steps[name] for name in ("Opening", "Claims incurred", "Paid", "Closing")] == approx(
        [held * amount for amount in (to_come(SMALL, DATE), 3000, -cash(SMALL, DATE, now), to_come(SMALL, now))]
    )
    assert steps["Changes to past years"] == approx(0, abs=1e-6)
    assert later.figures.net_value == approx(held * to_come(SMALL, now))
    assert later.figures.net.ceded.reserve.values.sum() == approx(0.5 * to_come(SMALL, now))


def test_the_exports_cede_expenses_and_salvage():
    results, unpaid = Draft.of(with_salvage(DATE), quota_share=0.5, **MACK).results, to_come(SMALL, DATE)
    form = {(cell["row"], cell["column"]): cell["value"] for cell in form_rows(results)}
    assert [form["R0460", "C0960"], form["R0660", "C1560"]] == approx([0.4 * unpaid] * 2)
    assert form["R0460", "C0760"] == approx(0.5 * 0.7 * cash(SMALL, DATE - 12, DATE))
    [origins], [flows] = origin_rows(results), cash_flow_rows(results)
    assert origins["ceded_expenses_less_salvage"].sum() == approx(-0.1 * unpaid)
    assert flows["ceded_expenses_less_salvage_amount"].sum() == approx(-0.1 * unpaid)
    assert Totals(results).ceded_value.total.item() == approx(0.4 * unpaid)


def ceded(amount, *dates):
    return 0.5 * amount(SMALL, *dates) + 0.1 * amount(OTHER, *dates)


def assert_ceded_truly(draft, then, now, tolerance=1e-6):
    steps = totals(draft.walks.ceded_reserve)
    true = [ceded(to_come, then), (now - then) * (500 + 60), 0, -ceded(cash, then, now), ceded(to_come, now)]
    names = ("Opening", "Current year", "Prior years", "Paid", "Closing")
    assert [steps[name] for name in names] == approx(true, abs=tolerance * true[0])
    assert draft.figures.net.ceded.paid.values.sum() == approx(ceded(cash, 0, now), abs=tolerance * true[0])


def test_recoveries_follow_the_parts_of_a_merger_with_different_quota_shares():
    first = Draft.of(triangles(BOTH, DATE), quota_share=SHARES, **MACK)
    merged = first.rolled(triangles(ONE, DATE + 12), segment_map=MERGED)
    assert_ceded_truly(Draft(load(dump(merged.valuation))), DATE, DATE + 12)
    late = first.rolled(triangles(BOTH, DATE + 12)).refreshed(triangles(ONE, DATE + 12), segment_map=MERGED)
    assert_ceded_truly(late, DATE, DATE + 12)
    # Between year ends, each part's payments are read from a smooth curve.
    half = first.refreshed(triangles(ONE, DATE), segment_map=MERGED).rolled(triangles(ONE, DATE + 6))
    assert_ceded_truly(half, DATE, DATE + 6, 0.02)
    assert_ceded_truly(half.rolled(triangles(ONE, DATE + 12)), DATE + 6, DATE + 12, 0.02)


def test_a_share_that_is_typed_over_a_merged_one_holds_for_all_of_its_origin():
    first = Draft.of(triangles(BOTH, DATE), quota_share=SHARES, **MACK)
    merged = first.rolled(triangles(ONE, DATE + 12), segment_map=MERGED).typed(("quota_share", slice(None), 0.2))
    assert totals(merged.walks.ceded_reserve)["Paid"] == approx(-0.2 * cash(BOTH, DATE, DATE + 12))
    assert merged.figures.net.ceded.ultimate.values == approx(0.2 * 12 * 1600)


def test_a_merger_at_a_refresh_leaves_carried_judgements_with_their_dates():
    ranges = {"exposure": by_segment("premium", S=20_000, B=8000), "loss_ratios": by_segment("ratio", S=0.7, B=0.9)}
    first = Draft.of(triangles(BOTH, DATE), **ranges, **MACK).valuation
    edits = [
        ("B", "typed_ultimate", (DATE - 24,), 8000.0),
        ("B", "margin", (), 50.0),
        ("B", "settled", (DATE - 36,), 1.0),
    ]
    first = Draft(replace(first, typed=tuple(Record(*edit, DATE) for edit in edits)))
    now = DATE + 12
    premium = [
        ["segment", "origin", "premium"],
        *([name, year, amount] for year in range(2021, 2026) for name, amount in (("S", 20_000), ("B", 8000))),
    ]
    rolled = first.rolled(triangles(BOTH, now), exposure=premium).valuation
    rolled = Draft(replace(rolled, typed=(Record("B", "loss_ratio", (DATE,), 1.25, now),)))
    merged = rolled.refreshed(triangles(ONE, now), exposure=[28_000] * 5, segment_map=MERGED)
    dates = {(found.what, found.where): found.date for found in judgements_of(merged.result)}
    assert dates == {
        ("A priori loss ratio", "2021 to 2024"): DATE,
        ("A priori loss ratio", "2025"): now,
        ("Override of the ultimate", "2022"): DATE,
        ("Override of the ultimate", "2023"): DATE,
        ("Management margin", ""): DATE,
    }
    assert merged.inputs["typed_ultimate"][2] == approx(12_000 + 8000)
    assert merged.inputs["loss_ratio"][-1] == approx((0.7 * 20_000 + 1.25 * 8000) / 28_000)
    assert merged.result.movement.of_ultimate["Judgement"].values[:-1] == approx(0, abs=1e-6)


def test_so_does_a_tail_whose_formula_the_roll_rewrote():
    slow = steady(600, 72, "Slow", segment="B")
    book, now = pd.concat([SMALL, slow]), DATE + 12
    rolled = Draft.of(triangles(book, DATE, ["paid"]), tail=1.3, **MACK).rolled(triangles(book, now, ["paid"]))
    own = rolled.laid.segment("S").now
    formula = Record("S", "paid_factors", own.frame.spans[-1:], own["paid_factors"][-1], DATE, formula="(1+0.3)/1")
    rolled = Draft(replace(rolled.valuation, typed=(formula,)))
    merged = rolled.refreshed(triangles(book.assign(segment="S"), now, ["paid"]), segment_map=MERGED)
    oldest = book[book.accident < DATE - 36]
    assert merged.factors()[-1] == approx(1.3 * cash(oldest, 0, DATE) / cash(oldest, 0, now))
    assert [found.date for found in judgements_of(merged.result)] == [DATE]


def booked_with(draft, in_all, **adjustments):
    """As if the prior valuation had shown these risk adjustments, which a draft does not simulate."""
    past = draft.valuation.past[-1]
    segments = {
        name: PastSegment(own.starts, own.columns, {**own.figures, "adjustment": adjustments[name]})
        for name, own in past.segments.items()
    }
    past = replace(past, figures={**past.figures, "adjustment": in_all}, segments=segments)
    return Draft(replace(draft.valuation, past=(past,)))


def test_diversification_has_its_part_of_the_exchange():
    book = pd.concat([SMALL, steady(500, segment="US", currency="USD")])
    first = Draft.of(triangles(book, DATE), currency="GBP", exchange_rates=[["USD", 0.5]], **MACK)
    later = booked_with(first.rolled(triangles(book, DATE + 12), exchange_rates=[["USD", 0.6]]), 150, S=100, US=200)
    assert later.walks.adjustment["Exchange"].values.sum() == approx(150 * (100 + 120) / (100 + 100) - 150)


def test_the_risk_adjustment_of_reinsurance_that_comes_is_no_change_to_the_past():
    book = BOTH.assign(paid=BOTH.paid * (1 + 0.3 * ((BOTH.accident // 12 * BOTH.month // 12) % 3)))
    shares = [*SHARES, ["S", 2025, 0.5], ["B", 2025, 0.1]]
    later = Draft.of(triangles(book, DATE), **MACK).rolled(triangles(book, DATE + 12), quota_share=shares)
    steps = totals(later.walks.ceded_adjustment)
    assert steps["Came or went"] > 0 and "Changes to past years" not in steps


@pytest.mark.parametrize(("months", "is_split"), [(3, False), (12, True)])
def test_regrouped_segments_of_several_currencies_keep_their_exchange_and_their_cash(months, is_split):
    apart, now = pd.concat([MIXED, MIXED.assign(segment="B", paid=MIXED.paid / 2)]), DATE + months
    before, after = (apart.assign(segment="S"), apart) if is_split else (apart, apart.assign(segment="S"))
    first = Draft.of(triangles(before, DATE, ["paid"]), currency="GBP", exchange_rates=[["USD", 0.8]], **MACK)
    pairs = [["S", "S"], ["S", "B"]] if is_split else MERGED
    steps = totals(
        first.rolled(triangles(after, now, ["paid"]), exchange_rates=[["USD", 1.0]], segment_map=pairs).walks.reserve
    )
    assert steps["Exchange"] == approx(0.2 * to_come(apart[apart.currency == "USD"], DATE))
    assert [steps["Paid"], steps["Prior years"]] == approx([-cash(apart, DATE, now), 0], abs=1e-6)


def test_an_exposure_with_a_row_for_each_currency_is_not_taken_once():
    rows = [[currency, year, 10_000] for currency in ("GBP", "USD") for year in range(2021, 2025)]
    options = {"currency": "GBP", "exchange_rates": [["USD", 0.8]], **MACK}
    with pytest.raises(ReservingError, match="In exposure: it has rows in several currencies"):
        Draft.of(triangles(MIXED, DATE), exposure=[["currency", "origin", "premium"], *rows], **options)
    with pytest.raises(ReservingError, match="In exposure: it has rows in several currencies"):
        Draft.of(triangles(MIXED, DATE), **options).refreshed(None, exposure=[["currency", "origin", "premium"], *rows])


def test_a_segment_that_comes_with_its_own_curve_brings_no_change_of_rates():
    book, curves = pd.concat([SMALL, steady(500, segment="US", currency="USD")]), [["currency", "term", "rate"]]
    curves += [["GBP", 1, 0.05], ["GBP", 5, 0.05]]
    first = Draft.of(triangles(SMALL, DATE), yield_curve=curves, **MACK)
    later = first.rolled(
        triangles(book, DATE + 12), exchange_rates=[["USD", 1]], yield_curve=[*curves, ["USD", 1, 0.05]]
    )
    steps = later.walks.present_value
    assert steps["Change of rates"].values == approx(0, abs=1e-6)
    assert steps["Claims incurred"].values[1] == approx(steps["Claims incurred"].values[0] / 2)


def test_merged_segments_with_no_payments_open_with_no_liability():
    first = Draft.of(triangles(BOTH, DATE, ["reported"]), **MACK)
    later = first.rolled(triangles(ONE, DATE + 12, ["reported"]), segment_map=MERGED, paid_to_date=[1000] * 5)
    [check] = ties(later.walks.totals, later.walks)
    assert not any(probe.fails.values.any() for probe in check.probes)


def test_a_typed_ratio_is_questioned_when_its_origin_earns_more_or_its_treaty_or_cap_changes():
    book = pd.concat([SMALL, LARGE])
    first = of_listing(book, DATE + 3, cap=4000, retention=RETENTION)
    newest, older = (first.typed(("ceded_ratio", origin, 0.5)) for origin in (-1, -2))
    assert "typed for 2025 now applies to the exposure earned since" in doubts(of_listing(book, DATE + 6, prior=newest))
    assert doubts(of_listing(book, DATE + 6, prior=older)) == ""
    late = listing(book, DATE + 3)
    assert "ceded claims of 2024 are restated" in doubts(older.refreshed(late, retention=4500, restated=True))
    assert "typed ratios of 2024" in doubts(older.refreshed(late, cap=3000))


def test_a_settled_origin_has_no_place_in_the_second_opinion():
    """Settling it takes its whole reserve away, which is no reason to find the other origins low."""
    draft = Draft.of(sample_cells("taylor_ashe"), **MACK)
    before, after = (own.result.places_in_second_opinion for own in (draft, draft.typed(("settled", -2, 1))))
    assert np.isnan(after[-3]) and after[-1] == approx(before[-1], abs=0.1)


@pytest.mark.parametrize(("first_named", "method"), [(None, "Paid chain ladder"), ("Large24252", "Reported BF")])
def test_claims_that_are_named_as_large_within_a_year_leave_its_new_exposure_true(first_named, method):
    book, now = pd.concat([SMALL, LARGE]), DATE + 6
    premium = {"exposure": [55_000] * 5}
    first = of_listing(book, DATE + 3, without=first_named, **premium).on(method)
    named = ",".join(LARGE.claim[LARGE.accident < now].unique())
    steps = of_listing(book, now, prior=first, without=named, **premium).steps("of_reserve")
    missed = to_come(book, DATE + 3) - first.reserve  # one claim alone gives no true load
    assert [steps["Current year"], steps["Prior years"]] == approx([3 * 1000 + 8000, missed], abs=1e-6)


@pytest.mark.parametrize("month", [1, 4])
def test_the_first_large_claim_is_of_the_quarter_of_its_accident(month):
    """It is first heard of in the second quarter."""
    late = storm(DATE + month, 30_000).assign(month=DATE + 4)
    later = of_listing(pd.concat([SMALL, late]), DATE + 6, prior=of_listing(SMALL, DATE + 3), without="Storm")
    steps, on_new = later.steps("of_reserve"), 30_000 if month > 3 else 0
    assert [steps["Current year"], steps["Prior years"]] == approx([3000 + on_new, 30_000 - on_new], abs=1e-6)


def test_a_merger_with_a_segment_that_has_just_come_is_questioned():
    first = Draft.of(triangles(SMALL, DATE), **MACK).rolled(triangles(BOTH, DATE + 3))
    assert "B came after the prior" in doubts(first.refreshed(triangles(ONE, DATE + 3), segment_map=MERGED))
    assert doubts(first.rolled(triangles(ONE, DATE + 6), segment_map=MERGED)) == ""


@pytest.mark.parametrize("rate", [0.8, 1.0])
def test_a_range_that_new_exchange_rates_leave_behind_is_questioned(rate):
    first = Draft.of(
        triangles(MIXED, DATE), currency="GBP", exchange_rates=[["USD", 0.8]], exposure=[25_000] * 4, **MACK
    )
    later = first.refreshed(None, exchange_rates=[["USD", rate]])
    assert ("came as ranges and are not: exposure" in doubts(later)) == (rate != 0.8)


def test_a_segment_that_a_refresh_brings_back_is_said_to_have_lost_its_judgements():
    later = Draft.of(triangles(BOTH, DATE), quota_share=0.3, **MACK).rolled(triangles(SMALL, DATE + 12))
    [query] = later.refreshed(triangles(BOTH, DATE + 12)).valuation.queries
    assert query.startswith("B was left out at the roll")


def test_a_first_quota_share_after_a_roll_is_said_to_be_for_the_new_origin_alone():
    later = Draft.of(triangles(SMALL, DATE), **MACK).rolled(triangles(SMALL, DATE + 12))
    notes = later.refreshed(None, quota_share=0.3).valuation.notes
    assert any("the quota share is for 2025 alone" in note.text for note in notes)
