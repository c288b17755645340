"""Venter's Poisson constant-severity model (Reducing the Variance of Reserve Estimates):

E[increment] = exposure x U[origin] x g[age] x h[calendar];  Var = scale x mean / weight.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice, text
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.design.matrix import cell_labels, diagonals, held_diagonals
from reserving_udfs.models.fitting.criteria import Likelihood, information_criteria
from reserving_udfs.models.fitting.merging import NEGATIVES, merge_levels
from reserving_udfs.models.fitting.parameters import PARAMETER_OUTPUTS, parameter_tables
from reserving_udfs.models.forecast import Forecast, Residuals
from reserving_udfs.models.glm.causes import explained
from reserving_udfs.models.glm.cells import FUTURE_TREND, trend_growth
from reserving_udfs.models.glm.family import Family
from reserving_udfs.models.glm.increments import EXCLUSION_OPTIONS, prior_weights, read_increments
from reserving_udfs.models.glm.plots import PLOT_OUTPUTS, poisson_plot, predictors
from reserving_udfs.models.glm.reference import criteria_against_reference
from reserving_udfs.models.glm.specification import SCALE
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.delta import Delta
from reserving_udfs.models.tied.likelihood import PlacedCells, Product, maximise
from reserving_udfs.models.tied.ties import FREE, REST, direction, typed_ties
from reserving_udfs.triangles.inputs import EXPOSURE, INCREMENT_WEIGHTS, cells_input, positive_exposure
from reserving_udfs.triangles.triangle import Triangle

DIRECTIONS = ("origin", "age", "calendar")


def estimate(
    triangle: Triangle, options: Options, weights: Floats | None, exposure: Floats | None, **ties: Any
) -> Forecast:
    prior, notes = prior_weights(triangle, options, weights)
    amounts, future, trend = np.nan_to_num(triangle.incremental), triangle.future(), options["future_trend"]
    holds_level = trend is not None or options["preset"] == "separation"
    calendar = held_diagonals(triangle) if holds_level else diagonals(triangle)
    places = np.broadcast_arrays(*np.indices(triangle.shape), calendar - 1)
    product, live = _product(triangle, options, ties, places, prior, notes)
    size = positive_exposure(triangle, exposure)[:, None] * trend_growth(triangle, trend or 0) * live
    used = (prior > 0) & live

    def cells(which: Mask) -> PlacedCells:
        return PlacedCells([place[which] for place in places], size[which])

    past, ahead, y, w = cells(used), cells(future), amounts[used], prior[used]
    found = maximise(product, past, y, w)
    at, count = found.parameters, len(product.names)
    fitted, means = product.means(at, past), product.means(at, ahead)
    pearson = (y - fitted) * np.sqrt(w / fitted)
    scale = options["scale"] or float(pearson @ pearson / (len(y) - count))
    information = found.information(past, y, w, options["information"] == "observed")
    norms = np.sqrt(np.abs(np.diag(information)))
    values, vectors = np.linalg.eigh(information / np.outer(norms, norms))
    if values.min() <= 0:
        raise ReservingError("The likelihood has no clear peak. Tie more factors, or set information=expected.")
    root = np.sqrt(scale) * (vectors / np.sqrt(values) @ vectors.T) / norms[:, None]
    delta = Delta(future, means, scale * np.abs(means), {"parameter": product.jacobian(at, found.sizes, ahead) @ root})
    forecast = delta.overdispersed(scale)
    expected = np.asarray(forecast.expected)
    notes += triangle.note_on(expected < 0, "These forecasts are negative")

    def residuals() -> Residuals:
        deviance = np.sign(y - fitted) * np.sqrt(w * Family().deviances(y, fitted))
        grids = np.full((3, *triangle.shape), np.nan)
        grids[:, used] = fitted, ratio(pearson, np.sqrt(scale)), ratio(deviance, np.sqrt(scale))
        return Residuals(triangle.incremental, *grids)

    def factors() -> Table:
        tied = [(way.name, k, tie) for way in product.directions for k, tie in enumerate(way.factors, 1)]
        columns = [
            Column("direction", [name for name, _, _ in tied], "text"),
            Column("position", [k for _, k, _ in tied], "count"),
            Column("tie", [tie.text if tie else REST for _, _, tie in tied], "text"),
            Column("factor", np.concatenate(product.factors(at)), "number"),
            Column("se", np.linalg.norm(np.vstack(product.slopes(at, found.sizes)) @ root, axis=1), "number"),
        ]
        return Table(columns)

    def kernel(b: float) -> float:
        return float(ratio(w @ Family().kernel(y, fitted), b))

    def comparable() -> dict[str, float]:
        increments = read_increments(triangle, options, np.ones(triangle.shape), weights)
        zero_levels = sum(int((~live).all(axis=axis).sum()) for axis in (0, 1))
        past_means = np.nan_to_num(residuals().fitted)
        return criteria_against_reference(increments, past_means, count + zero_levels, options["scale"])

    likelihood = Likelihood(y, fitted, w, count, scale, True, kernel, comparable=comparable)
    loglik = kernel(scale) + likelihood.poisson_constant(scale)
    statistics = {"scale": scale, "loglik": loglik, "parameters": count, "observations": len(y)}
    tables = {
        **parameter_tables(product.names, at, root @ root.T, len(y) - count),
        "factors": factors,
        "predictors": lambda: predictors(triangle, residuals(), expected),
        "poisson_plot": lambda: poisson_plot(triangle, residuals(), ratio(scale, prior)),
    }
    return replace(
        forecast,
        residuals=residuals,
        statistics={**statistics, **information_criteria(loglik, count, len(y)), "gcv": likelihood.gcv},
        tables=tables,
        notes=notes,
        likelihood=likelihood,
    )


def _product(
    triangle: Triangle, options: Options, ties: dict[str, Any], places: Any, prior: Floats, notes: list[Note]
) -> tuple[Product, Mask]:
    """The user's ties with the preset's in the gaps, and the cells outside any free factor that holds only zeros."""
    is_separation, amounts = options["preset"] == "separation", prior * np.nan_to_num(triangle.incremental)
    directions, live = [], np.ones(triangle.shape, dtype=bool)
    if is_separation and options["future_trend"] is None:
        notes.append(Note("Future calendar factors stay at the latest one. Set future_trend to allow for inflation."))
    for name, place, default in zip(
        DIRECTIONS, places, ("1", FREE, FREE) if is_separation else (FREE, FREE, "1"), strict=True
    ):
        count = int(place.max()) + 1
        given = typed_ties(name, options[f"{name}_factors"], ties[f"{name}_ties"], count)
        seen, filled, total = (np.bincount(place.ravel(), v.ravel(), count) for v in (prior, amounts != 0, amounts))
        typed = [entry or (default if seen[k] or name != "calendar" else "1") for k, entry in enumerate(given)]
        own = np.array([entry.lower() == FREE for entry in typed])
        labels = cell_labels(triangle).get(name, range(1, count + 1))
        merged = merge_levels(
            name, labels, total.astype(float), own & (filled > 0), options["negatives"], "tie it to a neighbour"
        )
        notes += merged.notes
        if (empty := own & (seen > 0) & (filled == 0)).any():
            where = f"{name} {some(np.flatnonzero(empty) + 1, 6, ', ')}"
            notes.append(Note(f"Every increment is zero, so the factor is 0, at {where}, counted from 1."))
            typed, live = np.where(empty, "0", typed).tolist(), live & ~empty[place]
        last = count - 1 - int(np.argmin(empty[::-1]))
        if name == "age" and given[last] is None and REST not in map(str.lower, typed):
            typed[merged.leaders[last]] = REST
        directions.append(direction(name, typed, merged.leaders))
    return Product(directions), live


def _ties_help(name: str, blank: str) -> str:
    return f"Each {name} factor, as in a, (a+b)/2, 1+c, free or rest. A blank is {blank}."


_BLANKS = dict(zip(DIRECTIONS, ("free", "free, or for the last the rest", "1"), strict=True))

MODEL = Model(
    name="tied",
    title="Tied factors",
    help="Venter's Poisson model with origin, age and calendar factors that you tie together to save parameters.",
    group="Regression",
    estimate=explained(estimate),
    options=(
        choice("preset", ("chain_ladder", "separation"), "The factors that you leave blank: as in which method."),
        *(
            text(f"{name}_factors", None, f"The {name}_ties as text: a list, or by position as in 2-4: a, 7: 1+c.")
            for name in DIRECTIONS
        ),
        FUTURE_TREND,
        SCALE,
        choice("information", ("observed", "expected"), "The information matrix behind the errors."),
        *EXCLUSION_OPTIONS,
        NEGATIVES,
    ),
    ranges=(
        *(cells_input(f"{name}_ties", _ties_help(name, blank)) for name, blank in _BLANKS.items()),
        EXPOSURE,
        INCREMENT_WEIGHTS,
    ),
    outputs=PARAMETER_OUTPUTS
    | {"factors": "Every origin, age and calendar factor, with its tie and its error."}
    | PLOT_OUTPUTS,
    sheet=("errors", "parameters", "factors", "fit"),
)
