"""Review: its signs against separate arithmetic, its ranking and verdicts, and its links."""

import numpy as np
from pytest import approx

from benchmarks._review import top_share
from reserving_udfs.valuation.fits.review import FIRST, NEXT, SIGNS, STANDS, findings
from reserving_udfs.valuation.snapshot import open_snapshot
from tests.valuation.books import build, cached, cells, opened, roll, table, update, upper
from tests.valuation.drafts import Draft

COLUMNS = ("segment", "label", "stake", *SIGNS, "link", "why")
FACTORS = np.array([2, 1.5, 1.2, 1.1, 1.05])
TO_ULTIMATE = np.append(FACTORS[::-1].cumprod()[::-1], 1)


def regular(size=1000.0):
    """Six origins by six ages that all develop alike, with nothing to review."""
    return size * np.outer(np.ones(6), TO_ULTIMATE[0] / TO_ULTIMATE)


def shocked(size, shock):
    """The last origin but one has a latest amount that is larger by that share."""
    amounts = upper(regular(size), 6)
    amounts[4, 1] *= 1 + shock
    return amounts


def listed(path, what):
    return [dict(zip(COLUMNS, row, strict=True)) for row in np.atleast_2d(cached(path, f"book_review_{what}"))]


def targets(path, what):
    stored = opened(path)
    block = stored.layout.find("book", f"review_{what}.target")
    return [stored.snapshot.sheets[block.sheet][place].removeprefix("#") for place in block.places]


def test_an_unusual_ratio_is_worth_what_it_adds_to_the_ultimate_and_links_to_its_pattern(tmp_path):
    path = build(tmp_path, cells(shocked(1000, 0.3)))[0]
    first = listed(path, "origins")[0]
    selected = (4 * 2000 + 2600) / 5000
    worth = (2600 - 1000 * selected) * TO_ULTIMATE[1]
    assert (first["label"], first["Unusual ratio"]) == ("2015", approx(worth))
    assert first["stake"] == approx(np.hypot(worth, first["Against second opinion"]))
    assert first["why"] == f"The latest paid link ratio is unusually high, worth {worth:,.0f} at ultimate."
    assert listed(path, "segments")[0]["why"].startswith("Most in 2015: the latest paid link ratio")
    assert open_snapshot(path).names[targets(path, "origins")[0]].sheet == "Claims paid"
    settled = update(path, ("Claims_settled", 1, 4), ("Claims_reason", "Commuted", 4))[0]
    assert [row["stake"] for row in listed(settled, "origins") if row["label"] == "2015"] == [0]


def test_a_high_ratio_is_not_called_low_when_the_selection_is_higher_still():
    results = Draft.of(cells(shocked(1000, 0.3))).typed(("paid_factors", 0, 9)).results
    [found] = (own for own in findings(results.segments, results.exchange_rates)[1] if own.origin == "2015")
    worth = (9000 - 2600) * TO_ULTIMATE[1]
    assert found.sentence(0).endswith(f"unusually high but below the selection, worth {worth:,.0f} at ultimate.")


def test_a_ratio_that_is_excluded_does_not_hide_a_later_unusual_one(tmp_path):
    amounts = shocked(1000, 0.3)
    amounts[0, 1:] *= 3
    path = build(tmp_path, cells(amounts))[0]
    before, after = (
        next(row["Unusual ratio"] for row in listed(book, "origins") if row["label"] == "2015")
        for book in (path, update(path, ("Claims_paid_used", 0, 0, 0))[0])
    )
    assert (before, after) == (0, approx((2600 - 1000 * (3 * 2000 + 2600) / 4000) * TO_ULTIMATE[1]))


def test_actual_versus_expected_and_the_change_since_the_prior_valuation(tmp_path):
    """The 500 more is developed by the prior factors. It then also raises the average for the younger origins."""
    paid = regular()
    paid[:, -1] = paid[:, -2]  # so that the age which the roll adds changes nothing
    later = upper(paid, 6)
    later[2, 3] += 500
    path = roll(build(tmp_path, cells(upper(paid, 5)))[0], cells(later))[0]
    rows = {row["label"]: row for row in listed(path, "origins")}
    signs = {origin: [rows[origin][sign] for sign in SIGNS[:2]] for origin in ("2013", "2014")}
    assert signs == {"2013": approx([550, 550]), "2014": approx([0, 3000 * 500 / 9000 * 1.1], abs=1e-6)}
    assert open_snapshot(path).names[targets(path, "origins")[0]].sheet == "Claims movement"


def test_the_spread_is_half_the_distance_between_the_methods(tmp_path):
    path = build(tmp_path, cells(upper(regular(), 6)), reported=cells(upper(1.2 * regular(), 6)))[0]
    assert [row["Spread of methods"] for row in listed(path, "origins")] == approx([100 * TO_ULTIMATE[0]] * 6)
    why = "Reported chain ladder is 832 above paid chain ladder, or 416 to either side."
    assert why in [row["why"] for row in listed(path, "origins")]


def test_segments_are_ranked_by_the_money_at_stake_and_not_by_size(tmp_path):
    segments = {"Large and calm": upper(regular(5000), 6), "Shaken": shocked(2000, 0.6), "Worst": shocked(2000, 0.9)}
    segments |= {"Tiny and shaken": shocked(1, 0.9), "Stirred": shocked(2000, 0.3)}
    path = build(tmp_path, table({name: cells(own) for name, own in segments.items()}), range_model="mack")[0]
    rows = listed(path, "segments")
    assert [(row["segment"], row["label"]) for row in rows[:3]] == [
        ("Worst", FIRST),
        ("Shaken", NEXT),
        ("Stirred", NEXT),
    ]
    assert {row["segment"]: row["label"] for row in rows[3:]} == {"Large and calm": STANDS, "Tiny and shaken": STANDS}
    assert set(targets(path, "segments") + targets(path, "origins")) <= open_snapshot(path).names.keys()


def test_the_benchmarks_score_is_the_share_of_the_error_in_the_top_fifth():
    errors = np.array([[1, -2, 3, -4, 5], [6, 7, 8, 9, -55]])
    assert top_share(np.array([[9, 0, 0, 0, 0], [0, 0, 0, 0, 8]]), errors) == approx(0.56)
