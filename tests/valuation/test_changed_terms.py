"""A roll or a refresh with another reporting currency, only some of the exchange rates, or another ceded layer."""

import pytest
from pytest import approx

from reserving_udfs import ReservingError
from reserving_udfs.valuation.outputs.exports.solvency import form_notes, form_rows
from tests.valuation.drafts import Draft

PAID = (500, 800, 1000, 1000, 1000)  # of each origin's 1,000, so a segment's reserve is always 500 + 200
RESERVE = 700
TWO, THREE = {"Home": "USD", "Motor": "EUR"}, {"Home": "USD", "Motor": "EUR", "Boat": "GBP"}
OLD_RATES, OTHER_BASE = "The exchange rates are today's", "The rates are in the reporting currency"


def table(years, currencies, ages=5):
    rows = [
        [name, currency, 2020 + i, 12 * (j + 1), PAID[j]]
        for name, currency in currencies.items()
        for i in range(years)
        for j in range(min(years - i, ages))
    ]
    return [["segment", "currency", "origin", "age", "paid"], *rows]


def rates(**by_currency):
    return [["currency", "rate"], *map(list, by_currency.items())]


def in_euros(currencies=TWO, **others):
    return Draft.of(table(4, currencies), currency="EUR", exchange_rates=rates(USD=0.8, **others), range_model="mack")


def steps(draft):
    walk = draft.walks.reserve
    return [walk[step].values.sum() for step in ("Opening", "Exchange", "Prior years", "Closing")]


def notes(draft):
    return " ".join(note.text for note in draft.valuation.notes)


def test_each_exchange_rate_that_is_left_over_is_questioned():
    first = in_euros(THREE, GBP=1.2)
    partly = first.rolled(table(5, THREE), exchange_rates=rates(USD=0.9))
    assert "GBP" in partly.checks[OLD_RATES][1]
    assert OLD_RATES not in partly.typed(("book_exchange_rates", 1, 1.1)).checks
    assert "USD" in first.rolled(table(5, THREE)).typed(("book_exchange_rates", 1, 1.1)).checks[OLD_RATES][1]


def test_a_roll_into_a_segments_currency_opens_at_the_prior_rate():
    later = in_euros().rolled(table(5, TWO), currency="USD", exchange_rates=rates(EUR=1.1))
    assert steps(later) == approx([RESERVE * 2.25, RESERVE * (1.1 - 1.25), 0, RESERVE * 2.1], abs=1e-6)
    assert later.valuation.booked_estimates()[0, 3] == approx(1000 * 2.25)
    assert not later.checks


def test_a_roll_into_a_third_currency_opens_in_it_and_says_at_which_rate():
    later = in_euros().rolled(table(5, TWO), currency="GBP", exchange_rates=rates(EUR=0.5, USD=0.45))
    assert steps(later) == approx([RESERVE * 0.9, RESERVE * 0.05, 0, RESERVE * 0.95], abs=1e-6)
    assert "restated at 0.5 for one EUR. That is today's rate" in notes(later)


def test_a_book_of_one_currency_opens_in_the_one_that_it_is_first_converted_to():
    dollars = {"Home": "USD"}
    first = Draft.of(table(4, dollars), range_model="mack")
    later = first.rolled(table(5, dollars), currency="EUR", exchange_rates=rates(USD=0.8))
    assert steps(later) == approx([560, 0, 0, 560], abs=1e-6)


def test_a_refresh_restates_the_rates_the_opening_and_the_settings():
    rolled = in_euros().rolled(table(5, TWO), exchange_rates=rates(USD=0.9)).typed(("book_threshold_amount", (), 100))
    pounds = rolled.refreshed(None, currency="GBP", exchange_rates=rates(EUR=0.5))
    assert steps(pounds) == approx([RESERVE * 0.9, RESERVE * 0.05, 0, RESERVE * 0.95], abs=1e-6)
    assert pounds.laid.settings.number("threshold_amount") == 50
    assert pounds.valuation.refreshed["Home"] == approx((315, 315))
    assert not pounds.checks


@pytest.mark.parametrize("keywords", [{}, {"exchange_rates": rates(USD=0.4)}])
def test_euros_are_never_added_as_pounds(keywords):
    with pytest.raises(ReservingError, match="with a row for EUR"):
        in_euros().refreshed(None, currency="GBP", **keywords)


def test_a_segment_of_several_currencies_keeps_its_reporting_currency():
    rows = table(4, TWO)
    mixed = [rows[0], *(["All", *row[1:]] for row in rows[1:])]
    first = Draft.of(mixed, currency="EUR", exchange_rates=rates(USD=0.8), range_model="mack")
    with pytest.raises(ReservingError, match="no one currency of its own"):
        first.refreshed(mixed, currency="USD")


def test_a_currency_that_is_only_typed_is_questioned():
    first = in_euros()
    assert "other than 1" in first.typed(("book_currency", (), "usd")).checks[OTHER_BASE][1]
    assert "has a rate of 1" in first.typed(("book_currency", (), "GBP")).checks[OTHER_BASE][1]
    later = first.rolled(table(5, TWO))
    retyped = later.typed(("book_currency", (), "USD"), ("book_exchange_rates", slice(None), [1.1, 1]))
    assert "prior figures" in retyped.checks[OTHER_BASE][1]


def test_a_new_retention_is_taken_and_questioned():
    """Each year's one claim pays 600 in its first year, and 400 in its second."""
    rows = [
        [f"{year}-01-10", f"{year + lag}-06-15", amount, f"C{year}"]
        for year in range(2020, 2025)
        for lag, amount in enumerate((600, 400))
    ]
    listing = [["accident_date", "transaction_date", "paid", "claim"], *rows]
    first = Draft.of(listing, valuation="2023-12-31", retention=200, range_model="mack")
    later = first.rolled(listing, valuation="2024-12-31", retention=500)
    assert later.figures.net.ceded.ultimate.values == approx([500] * 5)
    assert "applies to every origin" in later.checks["A query on the data"][1]
    assert not first.refreshed(listing, retention=500).valuation.queries
    assert not first.rolled(listing, valuation="2024-12-31", retention="200").valuation.queries


@pytest.mark.parametrize("tail", [1, 1.25])
def test_the_solvency_form_has_no_payments_past_the_last_age_unless_there_is_no_tail(tail):
    results = Draft.of(table(4, {"Motor": "EUR"}, ages=2), tail=tail, range_model="mack").results
    form = {(row["row"], row["column"]): row["value"] for row in form_rows(results)}
    assert form["R0220", "C0020"] == 300
    assert [form.get(("R0220", "C0030")), form.get(("R0260", "C0170"))] == ([0, 800] if tail == 1 else [None, None])
    assert len(list(form_notes(results))) == (1 if tail == 1 else 2)
