"""Segments that are renamed, merged or split, at a roll or a refresh."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError
from reserving_udfs.valuation.fits.sensitivities import typed_scenarios
from reserving_udfs.valuation.model import Reply
from reserving_udfs.valuation.outputs.differences import differences
from reserving_udfs.valuation.records.record import Record
from reserving_udfs.valuation.records.settling import settled
from tests.valuation.books import build, cached, figure, findings, inputs, notes, refresh, roll, row_of, update, walk
from tests.valuation.drafts import Draft
from tests.valuation.simulation import LINES, book_rows

ROWS = [row[:6] for row in book_rows(count=6, lines={name: (*line[:4], ()) for name, line in LINES.items()})]
JUDGEMENTS = [
    ("Motor_paid_tail", 1.05),
    ("Motor_paid_reason", "Long", 0, -1),
    ("Property_typed_ultimate", 19_000, 3),
    ("Liability_typed_ultimate", 14_000, 3),
    ("Property_margin", 300),
]


def rows_at(year, **shares):
    """Each keyword is an old segment, with the share of it that each new one has."""
    sums = {}
    for name, origin, age, *amounts in (row for row in ROWS[1:] if row[1] + row[2] / 12 <= year + 1):
        for new, share in shares.get(name, {name: 1}).items():
            sums[new, origin, age] = sums.get((new, origin, age), 0) + share * np.array(amounts)
    return [ROWS[0], *([*key, *amounts.tolist()] for key, amounts in sums.items())]


def paid_in(year):
    return sum(
        row[3] * sign
        for row in ROWS[1:]
        for sign, end in ((1, year), (-1, year - 1))
        if row[1] + row[2] / 12 == end + 1
    )


@pytest.fixture(scope="module")
def judged(tmp_path_factory):
    return update(build(tmp_path_factory.mktemp("regrouping"), rows_at(2024), rate=0.03)[0], *JUDGEMENTS)[0]


@pytest.fixture(scope="module")
def plain(judged):
    return roll(judged, rows_at(2025), "plain")[0]


def as_numbers(path, name):
    return np.array(cached(path, name), dtype=float)


def test_a_renamed_segment_rolls_as_if_it_had_kept_its_name(judged, plain):
    path = roll(judged, rows_at(2025, Motor={"Cars": 1}), "renamed", segment_map=[["old", "new"], ["Motor", "Cars"]])[0]
    assert as_numbers(path, "Cars_reserve") == approx(as_numbers(plain, "Motor_reserve"))
    assert as_numbers(path, "Motor_reserve") == approx(as_numbers(plain, "Motor_reserve"))  # its old names stand too
    assert as_numbers(path, "book_history") == approx(as_numbers(plain, "book_history"), nan_ok=True)
    assert all(walk(path, of, "Cars") == approx(walk(plain, of, "Motor")) for of in ("ultimate", "liability"))
    assert inputs(path)["paid_reason"][-1] == "Long"


def test_a_rename_at_a_refresh_keeps_the_movement(plain):
    path = refresh(plain, rows_at(2025, Motor={"Cars": 1}), segment_map=[["old", "new"], ["Motor", "Cars"]])[0]
    assert all(walk(path, of, "Cars") == approx(walk(plain, of, "Motor")) for of in ("ultimate", "liability"))


@pytest.mark.parametrize(
    ("shares", "proposal"),
    [
        ({"Motor": {"Cars": 1}}, "Motor, Cars"),
        ({"Property": {"Liability": 1}}, "Liability, Liability; Property, Liability"),
        ({"Motor": {"Cars": 0.7, "Vans": 0.3}}, "Motor, Cars; Motor, Vans"),
    ],
    ids=["renamed", "merged", "split"],
)
@pytest.mark.parametrize("has_map", [False, True])
def test_the_totals_are_true_with_a_map_or_without(judged, plain, shares, proposal, has_map, tmp_path):
    pairs = [pair.split(", ") for pair in proposal.split("; ")]
    path, answer = roll(
        judged, rows_at(2025, **shares), tmp_path.name, segment_map=[["old", "new"], *pairs] if has_map else None
    )
    assert (f"these rows: {proposal}." in findings(answer)) != has_map
    steps, reserves = walk(path, "ultimate"), row_of(path, "The reserve, undiscounted and gross")
    assert (steps["Opening"], steps["Closing"]) == approx(
        (cached(judged, "total_ultimate"), figure(answer, "ultimate"))
    )
    newest = answer.table("origins").query("origin == 2025")["ultimate"].sum()
    assert steps["Change to past ultimates"] == approx(steps["Closing"] - newest - steps["Opening"])
    assert reserves["Paid"] == approx(-paid_in(2025)) == walk(path, "liability")["Paid"]
    assert as_numbers(path, "book_history")[0, -2] == approx(as_numbers(plain, "book_history")[0, -2])
    assert "The analysis of" not in findings(answer)
    assert reserves["Prior years"] == approx(steps["Closing"] - newest - steps["Opening"])
    assert (steps["Came or went"], walk(path, "liability")["Came or went"]) == approx((0, 0), abs=1e-6)


def test_all_segments_merged_into_one_open_as_booked_and_unwind_at_the_rate(tmp_path):
    """A year's interest on the restated value, less half a year's on the payments that were expected."""
    first = build(tmp_path, rows_at(2024), rate=0.03)[0]
    pairs = [["old", "new"], *([name, "All lines"] for name in LINES)]
    path, answer = roll(first, rows_at(2025, **{name: {"All lines": 1} for name in LINES}), segment_map=pairs)
    steps = walk(path, "liability")
    assert steps["Opening"] == approx(cached(first, "total_liability"))
    assert "The analysis of" not in findings(answer)
    value = sum(as_numbers(first, f"{name}_discounted").sum() for name in LINES) + steps["Restatement"]
    expected = row_of(path, "Actual versus expected")["Paid: expected"]
    assert steps["Unwinding of discount"] == approx(0.03 * value - (1.03**0.5 - 1) * expected)


def test_overrides_and_margins_are_added_up_in_a_merger_and_shared_in_a_split(judged):
    pairs = [["old", "new"], ["Property", "Liability"], ["Liability", "Liability"]]
    path, answer = roll(judged, rows_at(2025, Property={"Liability": 1}), "merged", segment_map=pairs)
    assert (cached(path, "Liability_typed_ultimate")[3], cached(path, "total_margin")) == (33_000, 300)
    pairs = [["old", "new"], ["Property", "Home"], ["Property", "Shops"]]
    path, answer = roll(judged, rows_at(2025, Property={"Home": 0.75, "Shops": 0.25}), "split", segment_map=pairs)
    assert [cached(path, f"{name}_typed_ultimate")[3] for name in ("Home", "Shops")] == approx([14_250, 4_750])
    assert "Home is made of 75% of Property" in notes(answer)


def test_a_map_that_names_no_such_segment_is_refused_by_its_row(judged):
    with pytest.raises(ReservingError, match="'Motr' in row 2 is no segment of the workbook"):
        roll(judged, rows_at(2025, Motor={"Cars": 1}), "refused", segment_map=[["old", "new"], ["Motr", "Cars"]])


def draft_with(*records, **changes):
    """Each record is a segment, a kind, a place and a value."""
    valuation = Draft.of(rows_at(2024)).valuation
    return Draft(replace(valuation, typed=tuple(Record(*record, valuation.end) for record in records), **changes))


def said(draft):
    return " ".join(note.text for note in draft.valuation.notes)


@pytest.mark.parametrize(
    ("named", "shares", "wanted"),
    [
        ("motor", {"Cars, new": 1}, ("Cars, new",)),
        ("Motor", {"Liability": 1}, ("Liability",)),
        ("Property, Motor", {"Cars": 0.7, "Vans, old": 0.3}, ("Property", "Cars", "Vans, old")),
        ("Motor,Property", {}, ("Property",)),
        ("Motor", {}, None),
    ],
    ids=["renamed", "merged", "split", "one gone", "all gone"],
)
def test_a_scenario_follows_its_segments(named, shares, wanted):
    cells = {"scenarios": "Whiplash", "scenario_segments": named, "scenario_tail": 0.1}
    old = draft_with(*(("", kind, (1,), value) for kind, value in cells.items()))
    pairs = [["old", "new"], *(["Motor", new] for new in shares)] if shares else None
    for new in (
        old.rolled(rows_at(2025, Motor=shares), segment_map=pairs),
        old.refreshed(rows_at(2024, Motor=shares), segment_map=pairs),
    ):
        used = [scenario.segments for scenario in typed_scenarios(new.laid.settings) if scenario.is_used]
        assert used == ([wanted] if wanted else [])
        assert ("Scenario 1 is now for all of Liability, and so" in said(new)) == ("Liability" in shares)
        assert ("for Motor, having no place in the new data: the scenario 'Whiplash'" in said(new)) == (not shares)


def test_a_merger_keeps_or_quotes_every_word():
    starts = Draft.of(rows_at(2024)).inputs.frame.starts.tolist()
    old = draft_with(
        ("Liability", "commentary", (), "Volatile."),
        ("Property", "commentary", (), "In run-off."),
        ("Liability", "reason", (starts[3],), "On BF"),
        ("Property", "typed_ultimate", (starts[3],), 19_000.0),
        ("Property", "reason", (starts[3],), "A fire"),
        ("Property", "reason", (starts[2],), "Thin data"),
        ("Property", "loss_ratio", (starts[4],), 0.7),
        ("Property", "prior_reason", (starts[4],), "From the plan"),
    )
    new = old.rolled(rows_at(2025, Property={"Liability": 1}), segment_map=[["Property", "Liability"]])
    merged = new.laid.segment("Liability").now
    assert merged["commentary"] == "Liability: Volatile. Property: In run-off."
    assert merged["reason"][3] == "Liability: On BF; Property: A fire"
    assert merged["prior_reason"][4] == "From the plan"
    assert "from Property into Liability: its reason 'Thin data'" in said(new)


def test_a_summed_override_keeps_its_date_and_says_whose_reason_it_has():
    start = Draft.of(rows_at(2024)).inputs.frame.starts.tolist()[3]
    first = draft_with(("Property", "typed_ultimate", (start,), 19_000.0), ("Property", "reason", (start,), "A fire"))
    merged = first.rolled(rows_at(2025)).refreshed(
        rows_at(2025, Property={"Liability": 1}), segment_map=[["Property", "Liability"]]
    )
    [override] = [own for own in settled(merged.laid) if own.kind == "typed_ultimate"]
    assert override.date == first.valuation.end
    assert merged.laid.segment("Liability").now["reason"][3] == "Property: A fire"


@pytest.mark.parametrize(
    ("shares", "first_rows"),
    [
        ({"Motor": 1}, [("Motor", "Segments merged, with the judgements carried", "Motor and Property")]),
        (
            {"Home": 0.75, "Shops": 0.25},
            [(name, "Segment split, with the judgements carried", "Property") for name in ("Home", "Shops")],
        ),
    ],
    ids=["merged", "split"],
)
@pytest.mark.parametrize("year", [2024, 2025])
def test_a_diff_follows_a_merger_or_a_split_to_the_judgements_made_since(shares, first_rows, year):
    old = draft_with().typed(("paid_factors", -1, 1.05))
    step = old.refreshed if year == 2024 else old.rolled
    regrouped = step(rows_at(year, Property=shares), segment_map=[["Property", name] for name in shares])
    new = regrouped.typed(("paid_factors", -1, 1.1))
    rows = differences(old, new).get().rows()
    assert [(row[0], row[1], row[3]) for row in rows[: len(first_rows)]] == first_rows
    [tail] = [row for row in rows if row[1] == "Paid: typed factor"]
    assert tail[-1] == approx(new.number("total_reserve") - regrouped.number("total_reserve"))
    assert not {"Gone", "New"} & {row[4] for row in rows}
    assert sum(row[-1] for row in rows) == approx(new.number("total_reserve") - old.number("total_reserve"))


def test_a_rename_at_a_refresh_keeps_accepted_checks_and_changes_no_reserve():
    old = draft_with(replies={"Motor|No IBNR is negative": Reply("Prudent", 5.0)})
    new = old.refreshed(rows_at(2024, Motor={"Cars": 1}), segment_map=[["Motor", "Cars"]]).valuation
    assert list(new.replies) == ["Cars|No IBNR is negative"]
    assert "Motor" not in new.refreshed and new.refreshed["Cars"] == approx((old.reserve, old.reserve))


@pytest.mark.parametrize("shares", [{"Cars": 1}, {"Liability": 1}, {"Cars": 0.7, "Vans": 0.3}])
def test_with_no_map_a_refresh_leaves_nothing_as_come_or_gone(shares):
    old = draft_with()
    new = old.rolled(rows_at(2025)).refreshed(rows_at(2025, Motor=shares))
    steps = {title: block.values.sum() for title, block in new.walks.reserve.items()}
    assert (steps["Opening"], steps["Paid"]) == approx((old.number("total_reserve"), -paid_in(2025)))
    assert steps["Came or went"] == approx(0, abs=1e-6)


def test_a_split_says_that_it_leaves_a_correction_behind_and_not_the_claims():
    old = Draft.of(rows_at(2024))
    old = old.typed(("paid", (1, 1), old.inputs["paid"][1, 1] + 5))
    shares = {"Cars": 0.6, "Vans": 0.4}
    new = old.refreshed(rows_at(2024, Motor=shares), segment_map=[["Motor", name] for name in shares])
    assert "into Cars: its paid claims typed over the source." in " ".join(note.text for note in new.valuation.notes)
