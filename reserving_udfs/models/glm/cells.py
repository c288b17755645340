"""A regression on a triangle's increments: which cells count, their scales, and the means of future ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice, rate
from reserving_udfs.models.design.formula import Factor, Formula, parse_formula
from reserving_udfs.models.design.matrix import NO_FORECAST, build_design, cell_labels, cell_rows
from reserving_udfs.models.fitting.criteria import comparable_criteria
from reserving_udfs.models.fitting.merging import merge_levels
from reserving_udfs.models.forecast import Residuals
from reserving_udfs.models.glm.increments import EXCLUSION_OPTIONS, Increments
from reserving_udfs.models.glm.reference import criteria_against_reference
from reserving_udfs.models.glm.regression import Observations, Regression, fit_group_scales, likelihood_of
from reserving_udfs.models.glm.search import SEARCH, Step, asks_for_search, search_notes, search_steps
from reserving_udfs.models.glm.specification import fit_family
from reserving_udfs.triangles.triangle import Triangle

CONSTANT_TERM = "constant_term"  # the code of the note that says so

FUTURE_TREND = rate(
    "future_trend",
    None,
    "A yearly rate, such as 3%. Calendar effects stay at their latest level, and grow from there at this rate.",
    low=-0.9,
    high=10,
)
CELL_OPTIONS = (
    *EXCLUSION_OPTIONS,
    choice("scale_by", ("none", "age"), "Estimate one scale, or one for each age, pooling the thin ones."),
    FUTURE_TREND,
)


@dataclass(frozen=True, eq=False)
class CellFit:
    """Grids are origins by (ages + tail). Cells that are not `live` have a mean of 0: they lie in one of the
    `zero_levels`, or no exposure covers them. `scales` is by age, and `growth` is the stated future trend's multiplier
    for each cell. `steps` are those of the search that found the formula, if there was one.
    """

    increments: Increments
    formula: str
    steps: list[Step]
    regression: Regression
    used: Mask
    live: Mask
    zero_levels: int
    scales: Floats
    growth: Floats
    notes: list[Note]
    options: Options

    @property
    def triangle(self) -> Triangle:
        return self.increments.triangle

    @property
    def future(self) -> Mask:
        return self.triangle.future(self.increments.tail)

    def future_design(self) -> Floats:
        """A row for each future cell, zero where it is not live."""
        design = np.zeros((self.future.sum(), len(self.regression.coefficients)))
        rows = cell_rows(self.triangle, self.future & self.live, **self.increments.variables)
        design[self.live[self.future]] = self.regression.data.design.rows(rows)
        return design

    def rates(self, predictors: Floats) -> Floats:
        """Means for each unit of size, from predictors that are future cells by draws."""
        family = self.regression.family
        if predictors.max(initial=0) > family.largest:
            raise ReservingError("A forecast is too large or too uncertain.", code=NO_FORECAST)
        return (self.live * self.growth)[self.future][:, None] * family.mean(predictors)

    @property
    def future_scales(self) -> Floats:
        return self.scales[np.nonzero(self.future)[1]]

    def noise(self, rng: np.random.Generator, means: Floats, fitted: Floats | None = None, cells: Any = ...) -> Floats:
        """Process error on drawn `means` of future `cells`, by draws. `fitted` is as for `Family.draw`."""
        family, scales = self.regression.family, self.future_scales[cells, None]
        base, process = means if fitted is None else fitted[:, None], self.options.get("process", "gamma")
        if process != "resampled":
            return family.draw(rng, means, scales, process, base)
        variances = scales * family.variance(base) * (ratio(means, base, 0) if family.power else base != 0)
        return means + np.sqrt(np.abs(variances)) * rng.choice(self.regression.pool, means.shape)

    def grid(self, values: Floats) -> Floats:
        """A value for each observation, in the triangle's shape."""
        filled = np.full(self.used.shape, np.nan)
        filled[self.used] = values
        return filled[:, : self.triangle.shape[1]]

    def residuals(self) -> Residuals:
        fit = self.regression
        return Residuals(
            self.triangle.incremental, *map(self.grid, (fit.means, fit.pearson_residuals, fit.deviance_residuals))
        )

    def comparable_criteria(self) -> dict[str, float]:
        """Each level of zeros counts as a parameter, and its cells as observations, as under any other formula."""
        increments, regression, kept = self.increments, self.regression, self.increments.kept
        means, count = np.zeros(kept.shape), len(regression.coefficients) + self.zero_levels
        means[self.used] = regression.means
        if regression.family.is_quasi:
            return criteria_against_reference(increments, means, count, regression.known_scale)
        weights = increments.prior * ratio(regression.scale, self.scales, 1)
        y, count = increments.y[kept], count + regression.extra
        likelihood = likelihood_of(regression.family, y, means[kept], weights[kept], count, regression.scale)
        return comparable_criteria(likelihood, None)


def trend_growth(triangle: Triangle, yearly: float, tail: int = 0) -> Floats:
    """A yearly rate's multiplier for each cell, 1 up to the valuation date."""
    return (1 + yearly) ** (np.maximum(triangle.calendar(tail) - triangle.valuation, 0) * triangle.period_months / 12)


def fit_cells(increments: Increments, text: str, options: Options) -> CellFit:
    """Fit a formula as it was typed, or the one that a search finds."""
    triangle, notes = increments.triangle, list(increments.notes)
    steps = search_steps(increments, options) if asks_for_search(text) else []
    if steps:
        text = steps[-1].formula
        notes += search_notes(steps, increments, options)
    formula = parse_formula(text)
    if SEARCH in formula.names:
        raise ReservingError(
            "formula=search stands alone. To add a term, copy the formula that it finds, and edit that."
        )
    if options["future_trend"] is None and formula.has_levels_of("calendar"):
        raise ReservingError("C(calendar) says nothing of future periods. Set future_trend, even if to 0.")
    if options["future_trend"] and "calendar" not in formula.names:
        notes.append(Note("The formula has no calendar term, so future_trend adds to the trend within the data."))
    notes += _on_labels_as_positions(increments, formula)
    levels = _levels(increments, formula, options, notes)
    used, relative = increments.kept & levels.live, increments.relative_scales
    rows = cell_rows(triangle, used, **increments.variables)
    design = build_design(levels.formula, rows, levels.labels)
    regression, more = fit_family(
        Observations(design, increments.y[used], increments.size[used], increments.weights[used], rows.name), options
    )
    if options["scale_by"] == "age":
        regression, relative = fit_group_scales(regression, np.nonzero(used)[1], len(relative))
    return CellFit(
        increments=increments,
        formula=text,
        steps=steps,
        regression=regression,
        used=used,
        live=levels.live,
        zero_levels=levels.zero_count,
        scales=regression.scale * relative,
        growth=trend_growth(triangle, options["future_trend"] or 0, increments.tail),
        notes=notes + more,
        options=options,
    )


def _on_labels_as_positions(increments: Increments, formula: Formula) -> list[Note]:
    """A year, or an age in months, lies beyond every position. So a term that holds one is the same in all cells."""
    triangle = increments.triangle
    rows = cell_rows(triangle, np.ones_like(increments.kept), **increments.variables)
    constant = [
        column.text
        for term in formula.terms
        for factor in term
        for column in factor.columns
        if set(column.names) <= {"origin", "age", "calendar"} and len(np.unique(column(rows.variables))) == 1
    ]
    if not constant:
        return []
    text = (
        f"No cell differs from another in {some(dict.fromkeys(constant))}. A formula counts origins, ages and "
        f"diagonals from 1, and not by their labels: origin 1 is {label_text(triangle.origins[0])}."
    )
    return [Note(text, code=CONSTANT_TERM)]


def merges(formula: Formula, options: Options) -> bool:
    """Whether negatives=merge could join any levels."""
    return bool(formula.categories) and takes_negatives(options)


def takes_negatives(options: Options) -> bool:
    """Whether the family accepts negative amounts, though its means must be positive."""
    return options["family"] == "odp" or (options["family"], options["link"]) == ("normal", "log")


@dataclass(frozen=True, eq=False)
class _Levels:
    """A formula and its levels' labels after any merging. A level that has a parameter of its own and holds only zeros
    is fitted exactly, as zero: `zero_count` counts those, and `live` marks the cells outside them."""

    formula: Formula
    labels: dict[str, Sequence[Label]]
    live: Mask
    zero_count: int


def _levels(increments: Increments, formula: Formula, options: Options, notes: list[Note]) -> _Levels:
    triangle, used = increments.triangle, increments.kept
    amounts, zero_count = increments.prior * increments.y * used, 0
    live, labels, terms = increments.covered.copy(), cell_labels(triangle), list(formula.terms)
    if not takes_negatives(options) and options["family"] not in ("tweedie", "poisson"):
        return _Levels(formula, labels, live, zero_count)
    everywhere = cell_rows(triangle, np.ones_like(used), **increments.variables)
    for k in formula.categories:
        [expression] = terms[k][0].columns
        name = expression.text.lower()
        levels, codes = np.unique(expression(everywhere.variables), return_inverse=True)
        seen, filled, total = (np.bincount(codes, values.ravel()) for values in (used, amounts != 0, amounts))
        own = labels.get(name, ())
        names = [own[int(v) - 1] if 0 < v <= len(own) else v for v in levels.tolist()]
        if options["family"] == "odp" or (options["negatives"] == "merge" and takes_negatives(options)):
            merged = merge_levels(name, names, total.astype(float), filled > 0, options["negatives"])
            terms[k] = (Factor((expression.recoded(levels, levels[merged.leaders]),), is_category=True),)
            notes += merged.notes
            if own:
                renamed = dict(zip(levels.tolist(), merged.labels, strict=True))
                labels[name] = [renamed.get(place, label) for place, label in enumerate(own, 1)]
        if (empty := (seen > 0) & (filled == 0)).any():
            where = some(f"{expression.text} {label_text(names[v])}" for v in np.flatnonzero(empty))
            if not own and levels.tolist() == [0, 1] and not empty[0]:  # a condition, such as C(age>7)
                where = expression.text
            notes.append(Note(f"Every increment is zero, so none is forecast, for {where}."))
            live &= ~empty[codes].reshape(live.shape)
            zero_count += int(empty.sum())
    return _Levels(replace(formula, terms=tuple(terms)), labels, live, zero_count)
