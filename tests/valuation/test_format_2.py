"""A workbook of format 2, from made-up data. Never rebuild it: it stands for those that users keep.

It was judged at December 2024, given a sheet of workings, and rolled to December 2025. It then got an override by
formula, a comment, a margin, and a reason that accepts a check.
"""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from pytest import approx

from tests.valuation.books import cached, notes, opened, roll, states, update
from tests.valuation.simulation import LINES, book_rows

STORED = Path(__file__).with_name("stored") / "format_2.xlsx"
WHAT_WAS_JUDGED = [0, 1, 2, 3, 6, 7]  # a judgement's segment, input, place, value, date and reason


@pytest.fixture
def kept(tmp_path):
    return Path(shutil.copy(STORED, tmp_path))


def assert_has_the_users_work(path):
    book = openpyxl.load_workbook(path)
    assert book["Workings of mine"]["A2"].value == "=150"
    comments = [cell.comment.text for row in book["Motor ultimates"].iter_rows() for cell in row if cell.comment]
    assert comments == ["Seen by the reviewer"]
    [override] = [formula for formula in opened(path).input_formulas if formula.kind == "typed_ultimate"]
    assert override.keys == (12 * 2024,) and "'Workings of mine'!A2*10" in override.text


def test_it_opens_whole(kept):
    out, answer = update(kept)
    assert "Not carried" not in notes(answer)
    for name in ("total_reserve", "total_ultimate", "opening_reserve", "Motor_reserve", "Motor_margin", "book_history"):
        now, then = (np.array(cached(path, name), dtype=float) for path in (out, kept))
        assert now == approx(then, nan_ok=True)
    now, then = (cached(path, "book_judgements")[:, WHAT_WAS_JUDGED].tolist() for path in (out, kept))
    assert now == then and len(then) == 4
    assert states(out)["No IBNR is negative"] == "Accepted"
    assert_has_the_users_work(out)


def test_it_rolls(kept):
    lines = {name: LINES[name] for name in ("Motor", "Liability")}
    out, _ = roll(kept, [row[:6] for row in book_rows(2026, 7, lines=lines)], restated=True)
    assert cached(out, "opening_reserve") == approx(cached(kept, "total_reserve"))
    assert set(cached(out, "book_judgements")[:, 7]) >= set(cached(kept, "book_judgements")[:, 7])
    assert_has_the_users_work(out)
