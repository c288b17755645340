"""Workbooks that release 55737e0 wrote, from made-up data. Never rebuild them.

Both were first valued at December 2020, with salvage, a quota share of 50% and further inflation. The weights of 2017
were set to those of the newest origin, 2016 was taken out of the base, and 2015 had an override, each with a reason.
At December 2021, 2018 went on to Paid BF and out of the base, with no reason. They were then rolled into 2022.
"""

from pathlib import Path

import pytest

from reserving_udfs.valuation.operations.updating import update
from tests.valuation.books import opened

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("month", ["june", "december"])
def test_the_users_weights_and_base_periods_are_carried_with_their_dates_and_ours_are_not(month):
    valuation = opened(STORED / f"format_1_{month}.xlsx").valuation
    found = {
        (record.kind, record.key_on("origin") // 12): valuation.calendar.text(record.date)
        for record in (*valuation.carried, *valuation.typed)
        if record.kind in ("weights", "base")
    }
    assert found == {
        ("weights", 2017): "31 December 2020",
        ("base", 2016): "31 December 2020",
        ("weights", 2018): "31 December 2021",
        ("base", 2018): "31 December 2021",
    }


def test_update_names_the_reinsurance_and_the_range_that_move_and_only_causes_that_apply():
    notes = update(opened(STORED / "format_1_december.xlsx")).notes
    [text] = [note.text for note in notes if "this version corrects" in note.text]
    for words in ("the discounted ceded reserve from", "the 5th percentile from", "the 95th percentile from"):
        assert words in text
    assert "A quota share takes its part" in text
    assert "the reserve from" not in text and "ensemble" not in text
