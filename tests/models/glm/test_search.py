"""`formula=search`, on worlds whose truth is known and on real books. WHOLE_PANEL=1 scores all 200 of those."""

import os
import re

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, Triangle, fit
from tests.models.glm.books import paid_of, panel
from tests.models.glm.test_families import TA
from tests.support import ROOT, by_origin, notes, sample, statistic, total

K, J = np.indices((40, 40)) + 1
DIAGONAL = np.minimum(K + J - 1, 40)  # the true calendar effects stay level in the future
IS_PAST = K + J <= 41
SMOOTH = 9 + 0.02 * K + 1.2 * np.log(J) - 0.25 * J


def formula_of(result):
    return result.table("specification")["description"][0]


def searched(effect, seed=0, formula="search", **options):
    """The search on 40 x 40 over-dispersed Poisson increments, and their true reserve."""
    means = np.exp(SMOOTH + effect)
    increments = np.where(IS_PAST, 50 * np.random.default_rng(seed).poisson(means / 50), np.nan)
    return fit("glm", increments, kind="incremental", formula=formula, **options), means[~IS_PAST].sum()


@pytest.mark.parametrize("seed", [2, 3])
@pytest.mark.parametrize(
    ("effect", "term"),
    [
        (0.2 * (K >= 25), r"\(origin>=25\)"),
        (-0.04 * np.maximum(K - 22, 0), r"hinge\(origin, 2[1-3]\)"),
        (0.1 * np.maximum(J - 18, 0), r"hinge\(age, 1[7-9]\)"),
        (0.3 * (J >= 12), r"\(age>=12\)"),
        (0.15 * (DIAGONAL >= 28), r"\(calendar>=28\)"),
        (0.03 * np.maximum(DIAGONAL - 25, 0), r"ramp\(calendar, 2[4-6], 40\)"),
        (0.03 * np.minimum(DIAGONAL, 25), r"ramp\(calendar, 1, 2[4-6]\)"),
        (0.4 * (K >= 17) * (J >= 15), r"\(origin>=17\):\(age>=15\)"),
    ],
    ids=["origin step", "origin ramp", "age ramp", "age step", "calendar step", "starts", "stops", "interaction"],
)
def test_it_finds_a_planted_break_and_the_true_reserve(effect, term, seed):
    result, truth = searched(effect, seed)
    assert re.search(term, formula_of(result)), formula_of(result)
    assert total(result) == approx(truth, rel=0.04)
    assert statistic(result, "parameters") <= 12


@pytest.mark.parametrize("effect", [np.maximum(DIAGONAL - 25, 0), np.minimum(DIAGONAL, 25)], ids=["starts", "stops"])
def test_a_calendar_ramp_comes_with_the_term_that_fits_as_well_and_its_reserve(effect):
    found = searched(0.03 * effect)[0]
    [note] = [note.text for note in found.notes if note.code == "twin_ramp"]
    ramp, twin = re.findall(r"ramp\(.*?\)", note)
    other = searched(0.03 * effect, formula=formula_of(found).replace(ramp, twin))[0]
    assert statistic(other, "comparable_aic") == approx(statistic(found, "comparable_aic"))
    assert f"{total(other):,.0f}" in note and total(other) != approx(total(found), rel=0.1)
    assert "twin_ramp" not in codes(other)


def test_an_origin_that_is_forecast_from_the_others_alone_is_named():
    for exclude in ("origin 2010", "diagonal 1"):
        found = fit("glm", TA, formula="search", exclude=exclude)
        assert [note.origins for note in found.notes if note.code == "unseen_origins"] == [(9,)]
    for options in ({}, {"exclude": "origin 2001"}, {"response": "link_ratio"}):
        assert "unseen_origins" not in codes(fit("glm", TA, formula="search", **options))


@pytest.mark.parametrize("term", ["(origin>=2005)", "spline(age, 36)", "origin:(age=24)", "(calendar=2008)"])
def test_a_label_in_place_of_a_position_is_explained(term):
    assert "origin 1 is 2001" in notes(fit("glm", TA, formula=f"origin + log(age) + {term}"))
    assert "constant_term" not in codes(fit("glm", TA, formula="origin + log(age) + " + re.sub(r"\d+", "5", term)))


def test_it_finds_no_break_in_smooth_data():
    assert [text for seed in range(4) if re.search("calendar|:", text := formula_of(searched(0, seed)[0]))] == []


def test_no_calendar_trend_is_carried_forward_unless_it_is_asked_for():
    effect = 0.03 * np.maximum(DIAGONAL - 25, 0)
    level, grown = searched(effect)[0], searched(effect, future_trend="3%")[0]
    assert np.ptp(level.table("calendar_effects")["fitted"][39:]) == 0 and "Set future_trend" in notes(level)
    flows = [by_origin(result, "payment", "cashflows") for result in (level, grown)]
    assert flows[1] == approx(flows[0] * 1.03 ** np.arange(1, 40))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"exposure": np.linspace(1, 2, 10), "exclude": "2004 at 48", "tail_periods": 3},
        {"family": "gamma", "method": "semiparametric", "draws": 200},
        {"family": "tweedie"},
        {"family": "normal", "link": "identity"},
        {"response": "link_ratio"},
        {"scale": 1e4, "latest": 6},
    ],
    ids=str,
)
def test_its_formula_typed_in_gives_the_same_fit(options):
    found = fit("glm", TA, formula=" Search", **options)
    typed = fit("glm", TA, formula=formula_of(found), **options)
    assert found.table()[["reserve", "se"]].to_numpy() == approx(typed.table()[["reserve", "se"]].to_numpy())
    assert "leaves out the choice of that formula" in notes(found) and "choice" not in notes(typed)


def test_its_steps_lead_to_its_formula():
    result = fit("glm", sample("taylor_mcguire"), formula="search")
    steps, terms = result.table("search"), set()
    for step in steps.itertuples():
        terms = (terms | set(step.added.split(" + "))) - {step.dropped, ""}
        assert step.reserve == approx(total(fit("glm", sample("taylor_mcguire"), formula=" + ".join(terms))))
    assert terms == set(formula_of(result).split(" + ")) and len(steps) > 3
    assert (steps["gain"][1:] > 0).all()
    assert steps["comparable_aic"].iloc[-1] == approx(statistic(result, "comparable_aic"))
    assert total(result) == approx(373_346, rel=0.02) and statistic(result, "parameters") <= 9


def test_the_currency_unit_does_not_change_the_formula():
    formulas = {formula_of(fit("glm", TA.cumulative * unit, formula="search")) for unit in (1e-6, 1, 1e6)}
    assert len(formulas) == 1


def test_exact_data_get_no_term_for_rounding():
    exact = np.where(IS_PAST, np.exp(SMOOTH), np.nan)
    assert formula_of(fit("glm", exact, kind="incremental", formula="search")) == "origin + age + log(age)"


def test_runs_of_zeros_are_forecast_as_zero_but_not_an_origin_with_exposure():
    increments = TA.incremental.copy()
    increments[:, 5:] *= 0
    increments[7:] *= 0
    closed = fit("glm", increments, kind="incremental", formula="search")
    assert formula_of(closed).endswith("C(origin>7) + C(age>5)") and "for age>5." in notes(closed)
    assert np.flatnonzero(by_origin(closed)).tolist() == [6]
    assert by_origin(fit("glm", increments, kind="incremental", formula="search", exposure=K[:10, 0] + 9))[-1] > 0


def young_book():
    """Three years of a new line, whose payments are still rising with age, below seven empty origins."""
    increments = TA.incremental * 0
    increments[7, :3], increments[8, :2], increments[9, :1] = [10, 30, 120], [12, 33], [11]
    return increments


def test_a_young_book_is_projected_no_further_than_its_oldest_age():
    result = fit("glm", young_book(), kind="incremental", formula="search")
    chain_ladder = 45 * (160 / 40 - 1) + 11 * (85 / 22 * 160 / 40 - 1)
    assert total(result) == approx(chain_ladder, rel=0.05) and "for age>3." in notes(result)


def test_a_tail_extends_the_curve_of_a_young_book():
    result = fit("glm", young_book(), kind="incremental", formula="search", tail_periods=1)
    assert "age>" not in formula_of(result) and "does not fall in the tail" in notes(result)


def test_it_takes_no_term_that_leaves_the_forecast_undetermined():
    """Other liability 36013 of Schedule P (Meyers and Shi), on which 20 more was paid. A hinge through its last three
    origins fits them well, and forecasts 400 million."""
    rows = [
        [0, 10, 18, -2, 8, 0, 1, 0, 0, 0],
        [0, 5, 2, 13, 260, -42, -1, 0, 0],
        [0, 0, 1, 0, 0, 0, 0, 0],
        [0, 4, -4, 0, 0, 0, 0],
        [0, 0, 0, 3, 94, 0],
        [0, 0, 0, -4, 0],
        [1, 0, 1, 1],
        [0, 0, 0],
        [3, 16],
        [37],
    ]
    increments = np.array([row + [np.nan] * (10 - len(row)) for row in rows])
    assert 0 < total(fit("glm", increments, kind="incremental", formula="search")) < np.nansum(increments)


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize(
    ("line", "company", "options"),
    [
        ("commercial_auto", 42846, {}),
        ("other_liability", 10022, {"response": "link_ratio"}),
        ("private_passenger_auto", 14550, {"response": "link_ratio"}),
    ],
)
def test_a_wild_starting_curve_gives_way_to_a_simpler_one(line, company, options):
    """The usual start forecasts from 120 to 50 billion times the amount paid, which is more than was to come."""
    paid = paid_of(line, company)
    result = fit("glm", paid, formula="search", **options)
    assert 0 < total(result) < 10 * paid.latest.sum() and "simpler_start" in codes(result)


def test_the_identity_link_forecasts_no_negative_mean():
    """The increments lie on a plane that goes below 0 in the far corner of the future."""
    falling = np.where(K + J <= 11, 1000.0 - 60 * K - 60 * J, np.nan)[:10, :10]
    result = fit("glm", falling, kind="incremental", formula="search", link="identity")
    assert by_origin(result, "payment", "cashflows").min() > 0 and "negative" not in notes(result)


def test_an_undetermined_forecast_is_flagged_where_no_chain_ladder_can_be_fitted():
    paid = paid_of("commercial_auto", 42846)
    typed = fit("glm", paid, formula="origin + age + log(age) + C(origin<5) + C(age>6)")
    assert "undetermined_forecast" in codes(typed)
    assert not codes(fit("glm", TA, formula="search")) & {"undetermined_forecast", "simpler_start"}


def test_payments_per_claim_can_be_searched():
    result = fit("ppci", sample("simulated_paid"), counts=sample("simulated_counts"), formula="search", draws=100)
    assert result.table("search")["reserve"].iloc[-1] == approx(total(result))


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (TA.cumulative, {"formula": "search + (age=2)"}, "stands alone"),
        (TA.cumulative, {"formula": "formula=search"}, "starts after its = sign"),
        (TA.cumulative, {"formula": "=origin + age"}, "starts after its = sign"),
        (TA.cumulative, {"formula": "y ~ origin + age"}, "Leave out the ~"),
        (TA.cumulative, {"formula": "origin + age +"}, "A term is missing"),
        (TA.cumulative, {"formula": "origin + age:"}, "A term is missing"),
        (TA.cumulative * 0, {}, "nothing to fit"),
        (sample("raa").cumulative, {"family": "gamma"}, "origin 2, age 7"),
        (TA.cumulative * (K[:10, :10] == 10), {}, "fewer than two increments"),
        (TA.cumulative * 0, {"response": "link_ratio"}, "no link ratio in use starts above 0"),
        (TA.cumulative * (J[:10, :10] == 1) * (K[:10, :10] == 3), {}, "add up to 0 or less"),
    ],
)
def test_refusals(values, options, words):
    with pytest.raises(ReservingError, match=words):
        fit("glm", Triangle.from_array(values), **{"formula": "search", **options})


def scores(books, with_premium):
    """The mean absolute error as a percentage of premium, the same for the chain ladder, and the parameters."""
    rows = []
    for book in books:
        result = fit("glm", book.paid, formula="search", exposure=book.premium if with_premium else None)
        errors = [abs(total(found) - book.outcome) for found in (result, fit("chainladder", book.paid))]
        rows.append([*(100 * error / book.premium.sum() for error in errors), statistic(result, "parameters")])
    return np.array(rows).T


def test_real_books_get_at_most_half_the_parameters():
    assert scores(list(panel().values())[::20], True)[2].max() <= 9


@pytest.mark.skipif(not os.environ.get("WHOLE_PANEL"), reason="set WHOLE_PANEL=1")
@pytest.mark.parametrize("with_premium", [True, False])
def test_on_the_panel_it_is_within_5_percent_of_the_chain_ladder(with_premium):
    ours, ladder, parameters = scores(panel().values(), with_premium)
    assert ours.mean() <= 1.05 * ladder.mean() and parameters.max() <= 9
    page = (ROOT / "docs/methods/glm.md").read_text("utf-8")
    assert f"| {ours.mean():.2f} | {parameters.mean():.1f} |" in page and f"| {ladder.mean():.2f} | 19 |" in page


def test_two_calendar_ramps_are_taken_together_in_the_version_with_least_growth_by_origin():
    """Inflation ran from diagonal 14 to 25. Choosing each ramp's version by itself gave 78% of the true reserve."""
    means = np.exp(9 + 0.015 * K + 1.1 * np.log(J) - 0.2 * J + 0.04 * np.clip(DIAGONAL - 14, 0, 11))
    increments = np.where(IS_PAST, 150 * np.random.default_rng(81).poisson(means / 150), np.nan)
    result = fit("glm", increments, kind="incremental", formula="search")
    assert total(result) == approx(means[~IS_PAST].sum(), rel=0.05)
