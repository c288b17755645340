"""Pairs of a name and a range."""

import re

import pytest
from pytest import approx

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.hosts.excel import build
from reserving_udfs.hosts.worksheet import WORKSHEET_FUNCTIONS, call
from reserving_udfs.models.registry import MODELS
from reserving_udfs.samples import sample_cells
from tests.hosts.test_worksheet import refusal
from tests.support import example_arguments

PAID, PREMIUM, REPORTED = (sample_cells(f"taylor_mcguire{part}") for part in ("", "_premium", "_reported"))
WITH_RANGES = [function for function in FUNCTIONS.values() if any(r.name in function.example for r in function.ranges)]


def pairs(declared):
    given = [item.name for item in reversed(declared.ranges) if item.name in declared.example]
    return [item for name in given for item in (name.replace("_", " ").title(), sample_cells(declared.example[name]))]


def figure(table, row, column):
    [[found]] = call("RES_VALUE", [table, row, column])
    return found


@pytest.mark.parametrize("function", WITH_RANGES, ids=lambda function: function.name)
def test_pairs_in_any_order_give_what_positions_give(function):
    placed = example_arguments(function)
    table = call(function.worksheet_name, [*placed[: len(function.data) + 2], *pairs(function)])
    assert len(table) > 1 and table == call(function.worksheet_name, placed)


@pytest.mark.parametrize("model", [model for model in MODELS.values() if pairs(model)], ids=lambda model: model.name)
def test_a_models_ranges_reach_the_functions_that_take_a_model(model):
    triangle, own = sample_cells(model.example["triangle"]), model.example.get("options", "")
    reserve = approx(
        figure(call(f"RES_{model.name.upper()}", [triangle, None, own, *pairs(model)]), "Total", "reserve")
    )
    chosen = [triangle, None, f"model={model.name}; {own}", *pairs(model)]
    assert figure(call("RES_DISCOUNT", [*chosen, "yield curve", [[1, 0.03]]]), "Total", "reserve") == reserve
    assert figure(call("RES_ROLLFORWARD", [triangle, "reserves", *chosen[2:]]), "Total", "closing") == reserve
    compared = call("RES_COMPARE", [triangle, None, None, *pairs(model), "candidates", [[model.name, own]]])
    assert figure(compared, model.name, "reserve") == reserve
    if model.stochastic:
        risk = call("RES_RISK", [triangle, "summary", f"{chosen[2]}; rate=0", *pairs(model)])
        assert figure(risk, "undiscounted", None) == reserve


@pytest.mark.parametrize("name", ["discount", "compare", "diagnostics", "trendrisk", "ratio", "net", "ulae"])
def test_every_range_of_every_model_is_on_offer(name):
    assert {item.name for model in MODELS.values() for item in model.ranges} <= {r.name for r in FUNCTIONS[name].ranges}


def test_pairs_may_follow_positions_and_a_blank_range_is_left_out():
    options, blank = "model=blend; methods=reported capecod; rate=0", [[None], [""]]
    placed = call("RES_DISCOUNT", [PAID, None, options, None, PREMIUM, REPORTED])
    assert len(placed) == 12
    for further in (
        [None, PREMIUM, "reported", REPORTED],
        ["blend", blank, "reported", REPORTED, None, None, "exposure", PREMIUM],
        [None, PREMIUM, REPORTED, "blend", blank],
    ):
        assert call("RES_DISCOUNT", [PAID, None, options, *further]) == placed
    assert call("RES_CAPECOD", [PAID, None, "exposure", PREMIUM]) == call("RES_CAPECOD", [PAID, None, None, PREMIUM])


def test_a_range_that_is_one_word_keeps_its_position():
    rolled = call("RES_ROLLFORWARD", [PAID, None, "tail=1.1", *[None] * 8, "none", "none"])
    assert rolled == call("RES_ROLLFORWARD", [PAID, None, "tail=1.1", "previous_options", "none"]) and len(rolled) == 12
    assert call("RES_COMPARE", [PAID, None, None, "blend", None, REPORTED])[1][0] == "blend"
    grid = [["Origin", "chainladder"], *([row[0], 1.0] for row in PAID[1:])]
    assert len(call("RES_COMPARE", [PAID, None, "models=blend, mack", "blend", grid])) == 3


@pytest.mark.parametrize(
    ("further", "words"),
    [
        (["exposures", PREMIUM], "Did you mean 'exposure'"),
        (["counts", PAID], "Unknown capecod range 'counts'"),
        (["exposure", PREMIUM, "qqq", PAID], "Unknown capecod range 'qqq'"),
        ([PREMIUM, "exposure", PREMIUM], "'exposure' is given twice"),
        (["exposure", PREMIUM, PAID], "Argument 6 of RES_CAPECOD must be the name"),
        (["exposure", PREMIUM, "weights", "selected"], "followed by another name"),
        (["exposure", PREMIUM, "tail", 1.05], "'tail' is an option"),
        (["decay", 0.5, "exposure", PREMIUM], "'decay' is an option"),
        (["exposure", [["a"], ["b"]]], "In exposure"),
        (["exposure"], "needs 'exposure'"),
    ],
)
def test_a_slip_in_the_pairs_is_refused(further, words):
    assert words in refusal("RES_CAPECOD", PAID, None, None, *further)


def test_compare_says_where_weights_mean_different_things():
    weights = [[1.0, 0.0]]
    notes = str(call("RES_COMPARE", [PAID, "notes", "models=mack, glm, locscale", "weights", weights]))
    assert "does not reach locscale" in notes and "other amounts in glm" in notes


@pytest.mark.parametrize("function", WORKSHEET_FUNCTIONS.values(), ids=WORKSHEET_FUNCTIONS)
def test_a_wrapper_is_within_the_limits_of_vba_and_the_wizard(function):
    source = build._wrapper(function)
    names = re.findall(r"Optional (\w+) As", source)
    assert len(set(names)) == len(function.arguments) <= 60 and len(",".join(names)) <= 253
    assert source.count(" _\n") <= 24 and all(len(argument.help) <= 255 for argument in build._vba_arguments(function))


def test_a_back_test_cuts_the_counts_as_it_cuts_the_amounts():
    model = MODELS["ppci"]
    paid, counts = (sample_cells(model.example[name]) for name in ("triangle", "counts"))
    tested = call("RES_BACKTEST", [paid, None, "models=ppci; diagonals=1; draws=200", "counts", counts])
    paid, counts = (
        [cells[0][:-1], *([*row[: 8 - i], *[None] * i] for i, row in enumerate(cells[1:-1]))]
        for cells in (paid, counts)
    )
    next_year = call("RES_PPCI", [paid, "cashflows: payment", None, counts])[0][0]
    assert figure(tested, "ppci", "expected") == approx(next_year)


def test_a_roll_forward_cuts_the_ties_to_the_earlier_triangle():
    ties = [["a"]] * 5 + [["b"]] * 5
    rolled = call("RES_ROLLFORWARD", [PAID, None, "model=tied", "origin_ties", ties])
    earlier = [PAID[0][:-1], *([*row[: 10 - i], *[None] * i] for i, row in enumerate(PAID[1:-1]))]
    then = call("RES_TIED", [earlier, None, None, ties[:-1]])
    assert figure(rolled, "Total", "opening") == approx(figure(then, "Total", "ultimate"))
