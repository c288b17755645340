"""The trend-risk template with a user's own triangle, and no exposure."""

from reserving_udfs.samples import sample_cells


def test_calc_takes_a_smaller_triangle_with_no_exposure(calc):
    calc.open("trend_risk")
    before = calc.check()
    calc.paste("Exposure", [[None]])
    calc.paste("Triangle", sample_cells("taylor_mcguire"))
    assert calc.check() != before
