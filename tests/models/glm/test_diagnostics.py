"""The simulated sets of Taylor and McGuire's Table 6-1, and Mack's tests as R's ChainLadder gives them."""

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, fit, run
from reserving_udfs.analysis.diagnostics.tables import deviance_residuals
from reserving_udfs.models.glm.model import MODEL
from tests.support import sample

K, J = np.indices((20, 20)) + 1
PATTERN = np.exp(-0.3 * (J - 1)) * J**1.5
SCALES = np.minimum(8, J + 1) ** 2


def simulated(number, seed, shock=1):
    pattern = np.where(K > 10, np.exp(-0.5 * (J - 1)) * J**2, PATTERN) if number == 3 else PATTERN
    scale = SCALES if number == 2 else 1
    amounts = scale * np.random.default_rng(seed).poisson(shock * np.exp(0.05 * K + 4) * pattern / scale)
    return np.where(K + J <= 21, amounts, np.nan)


def strong(increments, **options):
    table = fit("glm", increments, kind="incremental", **options).table("findings")
    return dict(table[table["evidence"] == "strong"][["check", "finding"]].to_numpy())


def share(check, number, **options):
    return np.mean([check in strong(simulated(number, seed), **options) for seed in range(20)])


def test_a_right_model_is_seldom_faulted():
    assert np.mean([bool(strong(simulated(1, seed))) for seed in range(40)]) <= 0.1


def test_set_1_shows_what_the_mean_and_development_models_leave_out():
    assert share("age", 1, formula="1") == 1
    assert share("origin_trend", 1, formula="C(age)") == 1


def test_set_2_shows_its_scales_until_they_are_given():
    assert share("age_spread", 2) >= 0.6
    assert share("age_spread", 2, scales=SCALES[0]) <= 0.1


def test_set_3_shows_its_interaction_until_it_is_fitted():
    assert share("interaction", 3) == 1
    assert share("interaction", 3, formula="C(origin) + C(age) + (origin>10):(age + log(age))") <= 0.1


def test_a_diagonal_out_of_line_is_named():
    found = strong(simulated(1, 1, shock=np.where(K + J - 1 == 15, 0.85, 1)))
    assert found["calendar"] == "Calendar period 15 is out of line: its amounts are low for the model."


def test_between_year_ends_a_diagonal_is_named_as_a_formula_counts_it():
    increments = simulated(1, 1, shock=np.where(K + J - 1 == 15, 0.85, 1))
    rows = [[2000 + k, *(None if np.isnan(cell) else cell for cell in row)] for k, row in enumerate(increments)]
    at_march = [["origin", *range(3, 240, 12)], *rows]
    assert strong(at_march)["calendar"].startswith("Calendar period 15 (numbered 57 in the residuals) is out of line")
    assert "calendar" not in strong(at_march, formula="C(origin) + C(age) + (calendar=15)")


def test_macks_tests_on_raa():
    table = (
        fit("mack", sample("raa"))
        .table("mack_tests")
        .set_index("test")[["statistic", "expected", "variance", "low", "high"]]
    )
    assert list(table.loc["calendar_year"]) == approx([14, 12.875, 3.978516, 8.965613, 16.784387], abs=1e-6)
    assert list(table.loc["factor_correlation"]) == approx([0.06955782, 0, 0.03571429, -0.1274666, 0.1274666], abs=1e-7)


def test_the_normal_plot_and_histogram_leave_out_cells_fitted_exactly():
    result = fit("glm", sample("taylor_ashe"))
    plot = result.table("normal_plot")
    assert len(plot) == result.table("residual_histogram")["cells"].sum() == 53
    assert (plot["normal_quantile"][26], plot["expected_probability"][26]) == approx((0, 0.5))


def test_a_model_without_residuals_is_refused():
    with pytest.raises(ReservingError, match="no residuals"):
        run("diagnostics", sample("raa"), model="expected_loss", exposure=[1e4] * 10, loss_ratio=1)


def test_the_charts_of_deviance_residuals_count_the_negative_amounts_that_they_lack():
    result = MODEL.fit(sample("raa"))  # one of its increments is negative
    assert all(chart.title.endswith("(negative amounts left out: 1)") for chart in deviance_residuals(result).charts)
