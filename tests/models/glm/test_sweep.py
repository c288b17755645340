"""Sparse, thin, tiny and odd Schedule P books under random options. Every table and chart is built, and every remedy
is followed as a user would read it. Set SWEEP_CASES=1000 for a longer run."""

import os
import re
from functools import cache

import numpy as np
import pytest

from reserving_udfs import ReservingError, Triangle, fit, run
from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.options import read_settings
from reserving_udfs.reports.layout import function_sheet
from tests.models.multivariate.test_multivariate import long_table
from tests.support import schedule_p, total

CASES = int(os.environ.get("SWEEP_CASES", "30"))

pytestmark = pytest.mark.filterwarnings("error")

HOERL = "origin + age + log(age)"
FORMULAS = [None, None, "search", "search", "search", HOERL, "C(origin) + log(age)", "C(age) + calendar", "1"]
FAMILIES = [{"family": name} for name in ("normal", "gamma", "tweedie", "poisson", "inverse_gaussian")]
OPTIONS = [
    *FAMILIES,
    {"family": "tweedie", "power": 1.5},
    {"family": "normal", "link": "identity"},
    {"link": "identity"},
    *[{"response": "link_ratio"}, {"negatives": "merge"}, {"scale_by": "age"}] * 2,
    *[{"method": "parametric"}, {"method": "semiparametric"}] * 2,
    {"process": "resampled"},
    {"process": "odp"},
    {"tail_periods": 3},
    {"latest": 3},
    {"exclude": "diagonal 1"},
    {"future_trend": 0.05},
    {"scale": 10},
    {"exposure": np.linspace(100, 200, 10)},
]
CLASH = re.compile(r"has no effect|is for family|take no exposure|estimates the scales|needs a known power")


@cache
def odd_books():
    return [(paid, reported) for in_panel, paid, reported in schedule_p() if not in_panel and np.nansum(np.abs(paid))]


def draw_book(rng):
    """A paid and a reported triangle. Half are cut down, to the newest origins or to a corner of the oldest."""
    size, origins, ages = rng.integers(2, 7), *rng.integers(1, 11, 2)
    part = (np.s_[:], np.s_[:], np.s_[-size:, :size], np.s_[:origins, :ages])[rng.integers(4)]
    return [Triangle.from_array(values[part]) for values in odd_books()[rng.integers(len(odd_books()))]]


def changed(settings, message):
    """The settings after doing what a message says to leave out and to set. None if it says neither."""
    dropped, typed = re.search(r"Leave out ([\w, ]+)\.", message), re.search(r"Set (\w+=.+?)\.(?: |$)", message)
    if not dropped and not typed:
        return None
    kept = {name: value for name, value in settings.items() if not dropped or name not in dropped[1].split(", ")}
    return kept | (read_settings(typed[1]) if typed else {})


def follow(message, model, paid, settings):
    """Take each remedy in a message, and count them."""
    answers = []
    if (other := changed(settings, message)) is not None:
        answers.append(fit(model, paid, **other))
    for name in re.findall(r"(?:[Uu]se|Consider|it with) (\w+)[.,]", message):
        given = {"reported": settings["reported"]} if name in ("ensemble", "munich") else {}
        if "factors of your own" in message:
            given["selected"] = [1.2] * (paid.shape[1] - 1)
        answers.append(fit(name, paid, **given))
    assert all(np.isfinite(total(answer)) for answer in answers)
    return len(answers)


def check_tables(answer):
    function_sheet(FUNCTIONS[answer.function], answer, "Sheet")
    for output in answer.outputs:
        try:
            table = answer.get(output)
        except ReservingError:
            assert output in ("predictors", "poisson_plot", "cross_validation", "density", "residual_density")
            continue
        assert not any(isinstance(cell, float) and not np.isfinite(cell) for row in table.cells() for cell in row)
        names = {column.name for column in table.columns}
        assert all({chart.x, *chart.y, *chart.points, *chart.lines} <= names for chart in table.charts)


def check(model, paid, settings):
    try:
        answer = fit(model, paid, **settings)
        reserve, error = total(answer), total(answer, "se")
    except ReservingError as refusal:
        assert CLASH.search(str(refusal)) or follow(str(refusal), model, paid, settings), refusal
        return
    assert np.isfinite([reserve, error]).all()
    check_tables(answer)
    for note in answer.notes:
        follow(note.text, model, paid, settings)
    if max(abs(reserve), error) > 20 * np.nanmax(np.abs(paid.cumulative), axis=1).sum():
        assert is_flagged(answer) or abs(reserve) <= 1.5 * abs(total(fit("chainladder", paid)))


def is_flagged(answer):
    return any(re.search("chain ladder's|do not determine", note.text) for note in answer.notes)


@pytest.mark.parametrize("seed", range(CASES))
def test_the_glm(seed):
    rng = np.random.default_rng(seed)
    paid, reported = draw_book(rng)
    settings = {"draws": 100, "formula": FORMULAS[rng.integers(len(FORMULAS))]}
    for k in rng.integers(len(OPTIONS), size=rng.integers(4)):
        settings |= OPTIONS[k]
    if "exposure" in settings:
        settings["exposure"] = settings["exposure"][: paid.shape[0]]
    check("glm", paid if rng.random() < 0.85 else reported, settings)


def book_of(rows):
    """A 10 x 10 triangle of zeros, but for these rows, by position."""
    values = np.where(np.add.outer(range(10), range(10)) > 9, np.nan, 0)
    for i, row in rows.items():
        values[i, : len(row)] = row
    return Triangle.from_array(values)


@pytest.mark.parametrize(
    ("paid", "settings"),
    [
        (book_of({0: [1, 37, 31, 32, 33, 32, 32, 32, 32, 32], 1: [-10], 7: [0, 10, 27]}), {}),
        (book_of({7: [1, 8, 2], 8: [44, 51], 9: [15]}), {"latest": 1}),
        (Triangle.from_array([[amount] for amount in (5, 9, 4, 12, 7, 15, 6, 11, 8, 10)]), {}),
    ],
    ids=["scales that swing", "origins that share no age", "one age"],
)
def test_books_that_few_sweeps_meet(paid, settings):
    answer = fit("glm", paid, formula="search", draws=100, **settings)
    check_tables(answer)


@pytest.mark.parametrize("seed", range(CASES // 5))
def test_the_paid_incurred_chain(seed):
    paid, reported = draw_book(np.random.default_rng(seed))
    check("paid_incurred", paid, {"reported": reported, "draws": 100})


@pytest.mark.parametrize("seed", range(CASES // 5))
def test_the_multivariate_chain_ladder(seed):
    rng = np.random.default_rng(seed)
    books = {f"S{k}": odd_books()[k][0] for k in rng.choice(len(odd_books()), rng.integers(2, 5), replace=False)}
    try:
        answer = run("multivariate", long_table(books), method=("joint", "separate")[seed % 2])
    except ReservingError as refusal:
        named = re.findall(r"'(S\d+)'", str(refusal))
        if "Leave out" in refusal.remedy:
            answer = run("multivariate", long_table({name: books[name] for name in books.keys() - named}))
        elif named:
            assert follow(refusal.remedy, None, Triangle.from_array(books[named[0]]), {})
            return
        else:
            assert "Use portfolio" in refusal.remedy
            assert run("portfolio", long_table(books)).get().cells()
            return
    assert np.isfinite([total(answer), total(answer, "se")]).all()
    check_tables(answer)
