import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, run
from reserving_udfs.samples import sample_cells, sample_path
from tests.support import near, notes, total

SMALL = [["year", 12, 24, 36], [2021, 100, 210, 331], [2022, 110, 231], [2023, 121]]  # 100 a cell, inflating at 10%


def listed(**options):
    return run("triangle", sample_path("simulated_listing"), **options).get().cells()


def same(cells, expected):
    assert cells == [near(row) for row in expected]


@pytest.mark.parametrize("valuation", ["2025-12-31", "2025-09-30"])
@pytest.mark.parametrize("options", [{}, {"age_grain": "quarter"}, {"grain": "half"}, {"year_end": 6}])
def test_a_coarser_grain_is_the_listing_at_that_grain(options, valuation):
    quarterly = listed(grain="quarter", valuation=valuation)
    same(run("regrain", quarterly, **options).get().cells(), listed(valuation=valuation, **options))


def test_an_earlier_date_is_the_listing_at_that_date():
    for options in ({"date": "2023-12-31"}, {"diagonals": 2}):
        same(run("as_at", listed(), **options).get().cells(), listed(valuation="2023-12-31"))


def test_the_latest_diagonal():
    answer = run("diagonal", sample_cells("taylor_ashe"))
    assert total(answer, "latest", "diagonal") == 34_358_090
    assert list(answer.table().iloc[8]) == [2009, 24, 1_363_294, 986_608]


@pytest.mark.parametrize(
    "given",
    [
        {"rate": 0.1},
        {"index": [1, 1.1, 1.21]},
        {"index": [["year", "cpi"], [2023, 121], [2022, 110], [2021, 100], [2020, 90]]},
    ],
)
def test_deflation(given):
    assert run("deflate", SMALL, **given).get().rows() == [
        near([2021, 121.0, 242.0, 363.0]),
        near([2022, 121.0, 242.0, None]),
        near([2023, 121.0, None, None]),
    ]


@pytest.mark.parametrize(
    ("function", "options", "words"),
    [
        ("regrain", {"grain": "quarter"}, "do not fit"),
        ("regrain", {"age_grain": "quarter"}, "finer"),
        ("as_at", {"date": "2022-06-30"}, "nearest ends on 2021-12-31"),
        ("as_at", {"diagonals": 3}, "only 3"),
        ("deflate", {"index": [1, 2]}, "each of the 3"),
        ("deflate", {"index": [[2021, 1], [2023, 2]]}, "2022-12-31"),
        ("deflate", {"index": [1, 0, 2]}, "above 0"),
    ],
)
def test_refusals(function, options, words):
    with pytest.raises(ReservingError, match=words):
        run(function, SMALL, **options)


def test_the_check_lists_what_was_planted():
    assert run("check", SMALL).get().rows() == [[None, None, None, "No cell stands out."]]
    cells = sample_cells("taylor_mcguire")
    before = run("check", cells).get().rows()
    cells[1][6], cells[2][9], cells[3][8], cells[10][1] = None, cells[2][8] - 5, cells[3][7], 0
    cells[9][2] *= 3
    found = {
        remark: (origin, age)
        for origin, age, _, remark in run("check", cells).get().rows()
        if [origin, age] not in [row[:2] for row in before]
    }
    assert found == {
        "Blank before the latest diagonal": (1988, 6),
        "Negative increment": (1989, 9),
        "Zero increment": (1990, 8),
        "Zero cumulative amount": (1997, 1),
        "Outlying link ratio into this cell": (1996, 2),
    }


def test_the_check_notices_a_diagonal_of_half_a_period():
    increments = np.where(np.add.outer(range(6), range(6)) == 5, 50.0, 100.0)
    increments[np.add.outer(range(6), range(6)) > 5] = np.nan
    answer = run("check", increments.cumsum(axis=1))
    assert answer.table("summary")["value"][5] == approx(0.5)
    assert "50% of the usual" in notes(answer)
