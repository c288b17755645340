"""Rolling a valuation forward: what is carried, what is refused, and walks that close."""

import csv
import gzip

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, fit, roll_valuation, run, update_valuation
from tests.support import by_origin, long_test, outside, sample, total
from tests.valuation.books import (
    build,
    cached,
    cells,
    edited,
    figure,
    findings,
    inputs,
    notes,
    opened,
    roll,
    row_of,
    table,
    upper,
    walk,
)
from tests.valuation.drafts import Draft
from tests.valuation.simulation import listing_rows

ASHE = sample("taylor_ashe").cumulative
THEN, NOW = cells(upper(ASHE, 9)), cells(ASHE)
TIES = {"The analyses of change open and close", "Cash flows add up to the reserve", "No formula of ours is changed"}


def test_judgements_are_carried_with_their_reasons_and_dates(tmp_path):
    edits = [
        ("Claims_paid_used", 0, 2, 1),
        ("Claims_paid_exclusion_reason", "A large claim", 2),
        ("Claims_paid_use", "Latest 3", 0, 0),
        ("Claims_paid_typed", 1.15, 0, 3),
        ("Claims_paid_reason", "Market", 0, 3),
        ("Claims_added", "mack"),
        ("Claims_typed_ultimate", 5e6, 7),
        ("Claims_reason", "Claims department", 7),
        ("book_preparer_name", "Preparer A"),
    ]
    old = edited(build(tmp_path, THEN, rate=0.03)[0], *edits)
    before = old.read_bytes()
    new, answer = roll(old, NOW)
    assert old.read_bytes() == before
    selected = [None] * 10
    then, now = (ASHE[:count, 4].sum() / ASHE[:count, 3].sum() for count in (5, 6))
    assert 1.15 < then < now  # the evidence has moved away, and takes the typed factor with it
    selected[0], selected[3] = ASHE[6:9, 1].sum() / ASHE[6:9, 0].sum(), 1.15 * now / then
    ultimates = by_origin(fit("chainladder", NOW, exclude="2013 at 24", selected=[selected]), "ultimate").copy()
    ultimates[7] = 5e6
    assert figure(answer, "ultimate") == approx(ultimates.sum())
    assert "Review it" in findings(answer) and cached(new, "book_preparer_name") is None
    later = update_valuation(
        edited(new, ("Claims_paid_typed", 1.1, 0, 4), ("Claims_review", None, 7), name="reviewed"),
        out := tmp_path / "out.xlsx",
    )
    listed = {row[2]: (row[6], row[7]) for row in cached(out, "book_judgements")}
    assert listed == {
        "2013 at 24-36": ("31 December 2019", "A large claim"),
        "12-24": ("31 December 2019", None),
        "48-60": ("31 December 2019", "Market"),
        "60-72": ("31 December 2020", None),
        "2018": ("31 December 2019", "Claims department"),
        "1": ("31 December 2019", None),  # the added model
    }
    moved = figure(later, "ultimate") - ultimates.sum()
    steps = walk(out, "ultimate")
    assert steps["Judgement"] + steps["New exposure"] - ultimates[-1] == approx(moved) and "Review it" not in findings(
        later
    )
    assert cached(out, "opening_reserve") == approx(figure(update_valuation(old, tmp_path / "old.xlsx")))


def test_the_walks_of_a_chain_ladder_by_hand(tmp_path):
    new = roll(build(tmp_path, THEN, rate=0.03)[0], NOW, rate=0.05)[0]
    old, now = fit("chainladder", THEN), fit("chainladder", NOW)
    latest = np.array([ASHE[i, 9 - i] for i in range(10)])
    held = latest[:9] * np.append(old.table("factors")["to_ultimate"].to_numpy()[:9], 1)[9:0:-1]
    steps = walk(new, "ultimate")
    assert steps["Experience"] == approx(held.sum() - total(old, "ultimate"))
    assert steps["Re-estimation"] == approx(by_origin(now, "ultimate")[:9].sum() - held.sum())
    assert steps["New exposure"] == approx(by_origin(now, "ultimate")[9])
    flows, steps = by_origin(old, "payment", "cashflows"), walk(new, "liability")
    years = np.arange(len(flows)) + 0.5
    assert steps["Unwinding of discount"] == approx(flows[0] + flows[1:] @ 1.03 ** -years[:-1] - flows @ 1.03**-years)
    assert steps["Paid"] == approx(total(old, "latest") - total(now, "latest"))
    at = {rate: total(run("discount", NOW, rate=rate), "discounted") for rate in (0.03, 0.05)}
    assert steps["Change of rates"] == approx(at[0.05] - at[0.03])
    actual = row_of(new, "Actual versus expected", row="Claims")
    assert actual["Paid: expected"] == approx(flows[0]) and 0.005 < actual["Percentile of actual paid"] < 0.995


@pytest.mark.parametrize(("length", "step"), [(12, 12), (3, 3), (12, 3)])
def test_data_that_follow_the_forecast_move_only_payments_new_exposure_and_unwinding(tmp_path, length, step):
    ages, tail = np.arange(step, 5 * length + 1, step), 1.12
    shares = np.append(np.sqrt(ages / ages[-1]) * np.minimum(ages / length, 1) / tail, 1 / tail + (1 - 1 / tail) / 4)
    ages = np.append(ages, ages[-1] + step)

    def triangle(end):
        labels = [2020 + k if length == 12 else f"{2020 + k // 4}Q{k % 4 + 1}" for k in range(-(-end // length))]
        rows = [[label, *((1000 + 70 * i) * shares[ages + i * length <= end])] for i, label in enumerate(labels)]
        return [["origin", *ages[ages <= end].tolist()], *rows]

    old = build(
        tmp_path, triangle(5 * length), tail=tail, tail_years=4 * step / 12, yield_curve=[[1, 0.02], [3, 0.05]]
    )[0]
    new = roll(old, triangle(5 * length + step))[0]
    for title, moving in (
        ("ultimate", {"New exposure"}),
        ("liability", {"Claims incurred", "Paid", "Unwinding of discount", "Change in the risk adjustment"}),
    ):
        steps = walk(new, title)
        assert {name for name, value in steps.items() if abs(value) > 1e-8} == moving | {"Opening", "Closing"}
    assert cached(new, "Claims_paid_tail") == approx(1 / shares[-1])


def test_a_tail_that_the_new_age_does_not_use_up_is_kept(tmp_path):
    flat = ASHE.copy()
    flat[0, 9] = flat[0, 8]
    assert cached(roll(build(tmp_path, THEN, tail=1.05)[0], cells(flat))[0], "Claims_paid_tail") == 1.05


def test_restated_history_and_what_came_and_went_are_shown_apart(tmp_path):
    changed = ASHE.copy()
    changed[3, 5] += 100_000
    old = build(tmp_path, table({"A": THEN, "B": THEN, "C": THEN}))[0]
    new, answer = roll(old, table({"A": cells(changed), "C": cells(ASHE[1:, :9], 2012), "D": cells(3 * ASHE)}))
    was = by_origin(fit("chainladder", THEN), "ultimate")
    newest = by_origin(fit("chainladder", NOW), "ultimate")[-1]
    steps = {name: walk(new, "ultimate", row=name) for name in "ABCD"}
    assert steps["A"]["Restatement"] == approx(
        total(fit("chainladder", cells(upper(changed, 9))), "ultimate") - was.sum()
    )
    assert [steps[name]["Came or went"] for name in "ABCD"] == approx(
        [0, -was.sum(), -was[0], 3 * (53_038_945.61 - newest)]
    )
    assert steps["D"]["New exposure"] == approx(3 * newest)
    stayed = by_origin(fit("chainladder", cells(ASHE[1:, :9], 2012)), "ultimate")[:-1].sum() - was[1:].sum()
    assert [steps[name]["Change to past ultimates"] for name in "BCD"] == approx([0, stayed, 0], abs=1e-6)
    assert "origin 2014, age 72" in notes(answer) and "B is no longer in the data" in findings(answer)
    assert len(cached(new, "book_answers")) == 2
    assert cached(new, "book_history")[0, 8] == approx(2 * was[8])
    assert "The analysis of" not in findings(answer)


@pytest.mark.parametrize(
    ("data", "evidence"),
    [
        (THEN, "stand at 31 December 2019, which is not later"),
        (cells(upper(ASHE, 8)), "31 December 2018"),
        (cells(ASHE / 1000), "other units.*0.001 times.*was 357,848, and is now 357.848"),
        (cells(ASHE * 1000, ages=list(range(3, 120, 12))), "other units"),
        (cells(sample("raa").cumulative * 200), "another book"),
        (cells(ASHE, 2031), "another book.*2031 to 2040"),
    ],
)
def test_the_wrong_data_are_refused_with_the_evidence(tmp_path, data, evidence):
    with pytest.raises(ReservingError, match=evidence):
        roll(build(tmp_path, THEN)[0], data)
    assert not (tmp_path / "next.xlsx").exists()


def test_data_that_were_there_must_be_given_again(tmp_path):
    old = build(tmp_path, THEN, exposure=[1e7] * 9)[0]
    with pytest.raises(ReservingError, match="had an exposure last time"):
        roll(old, NOW)


def test_a_change_over_the_threshold_fails_until_it_has_a_reason(tmp_path):
    new, answer = roll(build(tmp_path, THEN, threshold_amount=1000)[0], NOW)
    assert "more than the threshold" in findings(answer)
    assert not findings(
        update_valuation(edited(new, ("Claims_total_movement_reason", "Explained")), tmp_path / "out.xlsx")
    )


@pytest.mark.parametrize("label", [lambda year: year - 2010, lambda year: f"{year - 1}/{year % 100}"])
def test_numbered_and_fiscal_origins_are_dated_by_the_option_and_roll_by_their_labels(tmp_path, label):
    then, now = ([grid[0], *([label(row[0]), *row[1:]] for row in grid[1:])] for grid in (THEN, NOW))
    new = roll(build(tmp_path, then, valuation="2019-06-30")[0], now)[0]
    assert opened(new).valuation.date_text == "30 June 2020"
    assert cached(new, "book_history")[0, 8] == approx(by_origin(fit("chainladder", THEN), "ultimate")[8])
    assert cached(new, "opening_reserve") == approx(total(fit("chainladder", THEN)))


def rolls_close(office, path, steps, judgements):
    """Makes the judgements in LibreOffice, then rolls, recalculating and saving there each time."""
    office.open(path)
    for edit in judgements:
        office.type(*edit)
    update_valuation(office.save(), path := path.with_name("judged.xlsx"))
    booked = []
    for k, (data, keywords) in enumerate(steps):
        opening = office.open(path)["total_reserve"]
        booked.append(office["total_ultimate"])
        path = path.with_name(f"roll{k}.xlsx")
        roll_valuation(office.save(), data, path, **keywords)
        assert office.open(path).differences(path) == []
        assert office["opening_reserve"] == approx(opening, rel=1e-12)
        assert not TIES & office.failures().keys() and office["out_of_date"] == 0
    assert office["book_earlier_ultimate"].tolist() == approx(booked)
    return path, booked


def test_a_real_company_from_1994_to_1997(office, tmp_path):
    lines = {"workers_compensation": "wkcomp", "commercial_auto": "comauto"}
    with gzip.open(outside("schedule_p/squares_1988_1997.csv.gz"), "rt") as file:
        rows = [row for row in csv.DictReader(file) if row["company"] == "388" and row["line"] in lines]

    def at(year):
        known = [row for row in rows if int(row["accident_year"]) + int(row["lag"]) <= year + 1]
        names = ("accident_year", "lag", "paid", "reported", "premium")
        return [["line", *names], *([lines[row["line"]], *(float(row[name]) for name in names)] for row in known)]

    judgements = [
        ("wkcomp_paid_used", 0, 1, 1),
        ("wkcomp_paid_use", "Fitted curve", 0, -1),
        ("comauto_reported_typed", 1.05, 0, 1),
        ("comauto_typed_ultimate", 230_000, 5),
        ("wkcomp_loss_ratio", 0.7, 6),
    ]
    steps = [(at(year), {"rate": (year - 1990) / 100}) for year in (1995, 1996, 1997)]
    path, booked = rolls_close(office, build(tmp_path, at(1994), rate=0.03)[0], steps, judgements)
    history = cached(path, "book_history")
    assert [sum(history[year - 1988 - c, c] for c in range(year - 1987)) for year in (1994, 1995, 1996)] == approx(
        booked
    )


@long_test
def test_a_listing_through_five_quarter_ends(office, tmp_path):
    rows, dates = listing_rows(), ["2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31", "2026-03-31"]
    first = build(
        tmp_path, rows, valuation="2024-12-31", only="Motor", cap=9000, cap_rate=0.04, rate=0.03, quota_share=0.3
    )[0]
    key = inputs(first).key
    judgements = [
        (f"{key}_{name}", *edit)
        for name, *edit in (
            ("paid_used", 0, 2, 1),
            ("reported_typed", 1.03, 0, 1),
            ("reported_tail", 1.01),
            ("large_ibnr", 4000, 5),
        )
    ]
    more = [["C9999", "Motor", rows[1][2].replace(2026, 1, 5), rows[1][2].replace(2026, 2, 1), 500.0, 900.0]]
    path = rolls_close(office, first, [(rows + more, {"valuation": date}) for date in dates], judgements)[0]
    segment = inputs(path)
    assert segment.frame.ages[:2].tolist() == [3, 15] and segment["paid_used"][2, 2] == 0
    assert np.flatnonzero(~np.isnan(segment["reported_factors"][:-1])).tolist() == [1, 2]  # 15-27 and 27-39
    assert walk(path, "ultimate")["Restatement"] == approx(0, abs=1e-6)


def test_what_is_given_at_a_roll_replaces_only_what_it_names(tmp_path):
    old = build(tmp_path, THEN, exposure=[1e7] * 9, quota_share=0.4, loss_ratio=0.5, tail=1.2)[0]
    old = edited(old, ("Claims_paid_reason", "A study", 0, -1), ("Claims_prior_reason", "The plan", 8))
    share = [["origin", "quota share"], [2020, 0.3]]
    new, answer = roll(old, NOW, exposure=[1e7] * 10, quota_share=share, loss_ratio=0.7, tail=1.3)
    segment = inputs(new)
    assert segment["quota_share"].tolist() == [0.4] * 9 + [0.3] and segment["loss_ratio"].tolist() == [0.5] * 9 + [0.7]
    assert (segment["paid_factors"][-1], segment["paid_reason"][-1]) == (1.3, "Given with the data")
    assert segment["prior_reason"][8] == "The plan" and "in place of what was there: quota share for 2020" in notes(
        answer
    )


def smooth(end):
    """Annual origins from 2020 that all follow one curve, and have stopped by five years, at a month from its start."""
    ages = np.arange((end - 1) % 12 + 1, end + 1, 12)
    shares = np.minimum(ages / 12, 1) * -np.expm1(-(np.minimum(ages, 60) - np.minimum(ages, 12) / 2) / 20)
    return cells(upper(np.tile(1000 * shares, (len(ages), 1)), len(ages)), 2020, ages.tolist())


def test_a_year_of_quarterly_rolls_brings_a_typed_factor_and_a_tail_back_unchanged(tmp_path):
    path = edited(build(tmp_path, smooth(60), tail=1.05, range_model="mack")[0], ("Claims_paid_typed", 3.0))
    for end in (63, 66, 69, 72):
        path = roll(path, smooth(end), f"at{end}")[0]
    assert inputs(path)["paid_factors"][[0, -1]] == approx([3.0, 1.05])


def test_a_benchmark_reaches_the_new_age(tmp_path):
    benchmark = [["age", "link ratio"], *([12 * j, 1 + 2 * 0.5**j] for j in range(1, 13))]
    old = edited(
        build(tmp_path, THEN, benchmark=benchmark)[0], *(("Claims_paid_use", "Benchmark", 0, j) for j in range(9))
    )
    to_ultimate = np.cumprod([row[1] for row in benchmark[:0:-1]])[::-1]
    assert figure(roll(old, NOW)[1], "ultimate") == approx(sum(ASHE[9 - j, j] * to_ultimate[j] for j in range(10)))


@pytest.mark.parametrize(
    ("data", "keywords", "finding"),
    [
        (NOW, {"exposure": [1e7] * 9 + [0]}, "is no exposure"),
        (cells(ASHE[:9]), {"exposure": [1e7] * 9}, "Is it in run-off?"),
        (cells(1.2 * ASHE), {"exposure": [1e7] * 10}, "more than the threshold"),
    ],
)
def test_a_likely_slip_in_the_new_data_fails_a_check(tmp_path, data, keywords, finding):
    old = build(tmp_path, THEN, exposure=[1e7] * 9, threshold_amount=5e6)[0]
    assert finding in findings(roll(old, data, **keywords)[1])


@pytest.mark.parametrize(("step", "is_replaced"), [(1, False), (-1, True)], ids=["a factor", "the tail"])
def test_a_tail_that_is_given_is_said_to_replace_only_a_tail(step, is_replaced):
    rolled = Draft.of(THEN).typed(("paid_factors", step, 1.5)).rolled(NOW, tail=1.3)
    assert ("in place of what was there" in notes(rolled.valuation)) == is_replaced
