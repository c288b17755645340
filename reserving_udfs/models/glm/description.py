"""The tables that say what a GLM of a triangle is: its formula and method, its effects, and the steps that found it."""

import textwrap
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import CELL_TEXT_LIMIT, Note
from reserving_udfs.core.errors import ReservingError, figure
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Chart, Column, Table, title
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.glm.bootstrap import GAMMA_AMOUNTS
from reserving_udfs.models.glm.cells import CellFit
from reserving_udfs.models.glm.effects import EFFECT_OUTPUTS, Effects
from reserving_udfs.models.glm.search import twin_ramps
from reserving_udfs.triangles.triangle import Triangle

TWIN_RAMP = "twin_ramp"  # the code of the note that names one

DESCRIPTION_OUTPUTS = {
    "specification": "The formula, the family and the method, and what the reserve and its error are.",
    **EFFECT_OUTPUTS,
    "search": "The steps of formula=search, with the comparable AIC and the fitted reserve after each.",
}

# What a sheet needs besides the reserves and their distribution, to be read by itself.
REPORT_OUTPUTS = (
    "specification",
    "errors",
    "parameters",
    "fit",
    "search",
    *EFFECT_OUTPUTS,
    "findings",
    "heat_map",
    "deviance_residuals",
)

_FAMILIES = {"odp": "Over-dispersed Poisson", "inverse_gaussian": "Inverse Gaussian"}
_METHODS = {"delta": "Delta method", "parametric": "Parametric bootstrap", "semiparametric": "Semiparametric bootstrap"}


def described(estimate: Callable[..., Forecast]) -> Callable[..., Forecast]:
    """The same estimate, whose `detail` is a CellFit, with the `DESCRIPTION_OUTPUTS` after its own tables."""

    def with_tables(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
        def refit(formula: str) -> Forecast:
            settings = {name: options[name] for name in options.given} | {"formula": formula, "method": None}
            return estimate(triangle, Options(options.declared.values(), settings), **ranges)

        forecast = estimate(triangle, options, **ranges)
        effects = Effects(forecast.detail)
        tables = {
            "specification": lambda: _specification(forecast, ranges),
            "origin_effects": effects.by_origin,
            "age_effects": effects.by_age,
            "calendar_effects": effects.by_calendar,
            "search": lambda: _steps(forecast.detail, refit),
        }
        notes = [*forecast.notes, *_on_twin_ramps(forecast.detail, refit)]
        return replace(forecast, tables={**forecast.tables, **tables}, notes=notes)

    return with_tables


def _specification(forecast: Forecast, ranges: Mapping[str, Any]) -> Table:
    """A formula that is too long for a cell runs on in the rows `formula_2`, `formula_3` and so on."""
    fit: CellFit = forecast.detail
    options, family = fit.options, fit.regression.family
    first, *rest = textwrap.wrap(fit.formula, CELL_TEXT_LIMIT, break_on_hyphens=False)
    name = _FAMILIES.get(options["family"], options["family"].capitalize())
    if options["family"] == "tweedie":
        name += f" of power {family.power:g}"
    method = _METHODS[options["method"]]
    if any(note.code == GAMMA_AMOUNTS for note in forecast.notes):
        method += ", with gamma amounts: see the notes"
    draws, error = f"{options['draws']:,} draws", "Process and parameter error"
    if forecast.variances is None:
        error += f", from {draws}"
    aic = fit.comparable_criteria()["comparable_aic"]
    rows = {
        "formula": first,
        **{f"formula_{k}": line for k, line in enumerate(rest, 2)},
        "response": _response(options, ranges),
        "family": f"{name}, with the {family.link} link",
        "method": method,
        "reserve": f"The mean of {draws}, not the fitted value" if forecast.expected is None else "The fitted value",
        "error": f"{error}. It leaves out the choice of formula{', which a search made' if fit.steps else ''}.",
        "criteria": _on_criteria(aic, family.is_quasi),
    }
    items = Column("item", list(rows), "text", [title(item) for item in rows])
    return Table([items, Column("description", list(rows.values()), "text")])


def _response(options: Options, ranges: Mapping[str, Any]) -> str:
    if options.get("response") == "link_ratio":
        return "Link ratios, less 1"
    if "counts" in ranges:
        return "Increments for each claim"
    return "Increments" if ranges["exposure"] is None else "Increments for each unit of exposure"


def _on_criteria(aic: float, is_quasi: bool) -> str:
    figure = "There is no comparable AIC." if np.isnan(aic) else f"The comparable AIC is {aic:,.1f}; lower is better."
    if is_quasi:
        return f"{figure} The plain AIC is at this fit's own scale, so it cannot be compared."
    return f"{figure} It cannot be compared with an over-dispersed Poisson's."


def _fitted_reserve(fit: CellFit, forecast: Forecast) -> float:
    """The total of another formula's forecast, on the basis of this fit."""
    means = Forecast(expected=forecast.expected, tail=forecast.tail)
    return float(on_basis(Fit("glm", fit.triangle, fit.options, means)).reserves.sum())


def _on_twin_ramps(fit: CellFit, refit: Callable[[str], Forecast]) -> list[Note]:
    """For each calendar ramp that a search chose, the term to type in its place, and the reserve that this gives."""
    if not fit.steps:
        return []
    notes = []
    for ramp, twin in twin_ramps(fit.formula, fit.increments).items():
        try:
            outcome = f"a reserve of {figure(_fitted_reserve(fit, refit(fit.formula.replace(ramp, twin))))}"
        except ReservingError:
            outcome = "no usable forecast"
        text = (
            f"The data show a change in the calendar trend, but not the trend itself. In place of {ramp}, {twin} "
            f"fits as well, and gives {outcome}. The error leaves out that choice."
        )
        notes.append(Note(text, code=TWIN_RAMP))
    return notes


def _step_figures(fit: CellFit, refit: Callable[[str], Forecast], formula: str) -> tuple[Any, Any, Any]:
    """The parameters, the comparable AIC and the reserve. The search ran with one scale and a fixed power, so an
    earlier step may have no fit under the user's options. Its figures are then blank."""
    try:
        forecast = refit(formula)
    except ReservingError:
        return None, None, None
    aic = forecast.detail.comparable_criteria()["comparable_aic"]
    return forecast.statistics["parameters"], aic, _fitted_reserve(fit, forecast)


def _steps(fit: CellFit, refit: Callable[[str], Forecast]) -> Table:
    """The first row adds the formula that the search starts from."""
    steps = fit.steps
    if not steps:
        return Table([Column("step", ["There was no search. Set formula=search for one."], "text")])
    parameters, criteria, reserves = zip(*(_step_figures(fit, refit, step.formula) for step in steps), strict=True)
    columns = [
        Column("step", range(len(steps)), "label"),
        Column("parameters", parameters, "count"),
        Column("gain", [step.gain for step in steps], "number"),
        Column("comparable_aic", criteria, "number"),
        Column("reserve", reserves),
        Column("dropped", [step.dropped for step in steps], "text"),
        Column("added", [steps[0].formula, *(step.added for step in steps[1:])], "text"),
    ]
    return Table(columns, charts=[Chart("line", "Reserve after each step", "step", ("reserve",), "Step", "Reserve")])
