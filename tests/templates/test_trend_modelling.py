"""The trend-modelling template, taken through its own steps in Calc."""

from reserving_udfs import fit
from reserving_udfs.samples import sample_cells
from tests.support import sample


def test_a_user_clears_the_example_pastes_a_triangle_and_takes_the_proposal(calc):
    calc.open("trend_modelling")
    calc.paste("Exposure", [[None]])
    calc.paste("Layout", [["Direction", "From", "To", "Parameter"]])
    calc.paste("Options", [["Option", "Value"], ["preset", None], ["exclude", None]])
    calc.paste("Triangle", sample_cells("taylor_ashe"))
    by_preset = calc.check()
    calc.paste("Layout", fit("trend", sample("taylor_ashe")).get("proposal").cells())
    assert calc.check() != by_preset
