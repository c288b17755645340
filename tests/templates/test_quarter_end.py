"""The quarter-end template in a real LibreOffice."""

import numpy as np
from pytest import approx

from reserving_udfs import run
from tests.booking import by_hand
from tests.booking.by_hand import PAID, PREMIUM, REPORTED
from tests.support import total
from workbook_templates import template

UPSTREAM = {'"link_ratios"', '"reported_', '"actual_expected"'}  # what a paid exclusion must leave alone


def test_excluding_one_ratio_moves_every_figure_downstream_to_pythons_value(calc):
    book = template("quarter_end")
    formulas = [block.formula for sheet in book.sheets() for block in sheet.blocks if block.formula]
    calc.open("quarter_end")
    before = calc.check()
    ratios = book.inputs["Paid ratios"][1].table.cells()
    ratios[2][8] = 0  # origin 1989, from age 8
    calc.paste("Paid ratios", ratios)
    after = calc.check()
    for formula, old, new in zip(formulas, before, after, strict=True):
        assert (old == new) == any(output in formula for output in UPSTREAM), formula

    # The headline figures again, without the template's wiring.
    blend = book.inputs["Weights"][1].table.cells()
    paid, reported = (
        by_hand.to_ultimate(PAID.cumulative, 1.15, [(1, 7)]),
        by_hand.to_ultimate(REPORTED.cumulative, 1.02),
    )
    ultimates = [
        PAID.latest * paid,
        REPORTED.latest * reported,
        PAID.latest + 0.72 * PREMIUM * (1 - 1 / paid),
        REPORTED.latest + 0.72 * PREMIUM * (1 - 1 / reported),
    ]
    reserve = np.nansum(np.array([row[2:] for row in blend[1:]], dtype=float).T * ultimates) - PAID.latest.sum()
    data = {
        "reported": REPORTED,
        "exposure": PREMIUM,
        "blend": blend,
        "yield_curve": book.inputs["Yield curve"][1].table.cells(),
    }
    options = {"exclude": "1989 at 8", "tail": 1.15, "reported_tail": 1.02, "loss_ratio": 0.72, "tail_years": 10}
    risk = run("risk", PAID, model="blend", **data, **options)
    liability, movement = (dict(zip(table[0], table[11], strict=True)) for table in after[:2])
    assert liability["Undiscounted"] == approx(reserve)
    assert liability["Discounted"] == approx(total(risk, "discounted"))
    assert liability["Risk adjustment"] == approx(total(risk, "risk_adjustment"))
    assert movement["Closing"] == approx(reserve)
    assert movement["Opening"] == before[1][11][1]
