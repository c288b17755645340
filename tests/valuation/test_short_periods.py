"""Checks on triangles whose periods are, or may be, shorter than a year. The amounts are made up."""

import numpy as np
from pytest import approx

from reserving_udfs.valuation.checks.timing import TIMED
from tests.valuation.drafts import Draft

TAIL = "Claims that still develop have a tail"
SETTLED = [400, 800, 950, 990, 1000, 1000]


def triangle(corner, pattern, origins):
    """Every origin develops by the pattern, and the periods are only numbered."""
    rows = [[i + 1, *(x if i + j < origins else None for j, x in enumerate(pattern))] for i in range(origins)]
    return [[corner, *range(1, len(pattern) + 1)], *rows]


def checks(cells, **keywords):
    return Draft.of(cells, range_model="mack", **keywords).checks


def test_a_monthly_triangle_that_has_settled_needs_no_tail():
    assert TAIL not in checks(triangle("Accident month", [40, *SETTLED, *[1000] * 6], 14))


def test_a_monthly_triangle_that_still_grows_is_judged_on_its_last_third():
    pattern = np.arange(1, 14) * 100.0
    _, finding = checks(triangle("Accident month", pattern.tolist(), 14))[TAIL]
    added = 14 * 1300 * (1300 / 800 - 1)  # from age 8 to 13, on every origin's ultimate
    assert "last 5 months" in finding
    assert float(finding.split("would add ")[1].split(". ")[0].replace(",", "")) == approx(added, abs=1)


def test_numbered_origins_are_questioned_only_if_there_is_a_discount_and_no_word_on_their_length():
    unnamed = triangle("Origin", SETTLED, 6)
    assert "if each origin is a year" in checks(unnamed, rate=0.05)[TIMED][1]
    assert TIMED not in checks(unnamed)
    assert TIMED not in checks(triangle("Accident year", SETTLED, 6), rate=0.05)
