"""The three directions of the trend model: their parameters, how each is reduced, and what identifies them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options
from reserving_udfs.models.calendar.gwa import split_steps
from reserving_udfs.models.design.matrix import diagonals
from reserving_udfs.models.design.trends import trend_path
from reserving_udfs.models.fitting.merging import merge_levels
from reserving_udfs.triangles.inputs import increment_weights, positive_exposure
from reserving_udfs.triangles.triangle import Triangle

DIRECTIONS = ("origin", "age", "calendar")
MOST_LEVELS = 600

# The constraints that may be needed to identify the model.
LEVEL_ORIGINS = "no overall origin trend"
SMOOTHEST = "smoothest calendar trend"


@dataclass(frozen=True, eq=False)
class DirectionTerms:
    """`part` is its place among all parameters: a level for each origin, or a trend into each later age or period.

    `levels` turns all parameters into the log level at each of its positions. `steps` gives the change from each of
    its parameters to the next, and `tied` the combinations of them that are held at zero. `moving` are the steps
    that a filter smooths, scaled to one variance.
    """

    name: str
    form: str
    labels: list[Label]
    part: slice
    levels: Floats
    steps: Floats
    tied: Floats
    smoothing: float | None
    moving: Floats
    step_variances: Sequence[float] | None
    starts: Ints  # where each parameter starts to apply, counted from 1


@dataclass(frozen=True, eq=False)
class TrendStructure:
    """`live` marks the cells whose mean is not simply zero, and `weights` is zero wherever a cell is not fitted.

    `diagonals` numbers each cell's diagonal from 1. `merged` holds the differences that negatives=merge sets to zero.
    """

    triangle: Triangle
    exposure: Floats
    weights: Floats
    live: Mask
    diagonals: Ints
    periods: Ints
    directions: tuple[DirectionTerms, ...]
    merged: Floats
    notes: list[Note]

    @property
    def calendar(self) -> DirectionTerms:
        return self.directions[2]

    @cached_property
    def levels(self) -> Floats:
        """Every origin's, age's and past calendar period's log level, in that order, by parameters."""
        return np.vstack([direction.levels for direction in self.directions])

    def places(self, cells: Mask) -> Ints:
        """The three rows of `levels` that add up to each cell. Future calendar periods follow on from the past."""
        (i, j), (n, m) = np.nonzero(cells), self.triangle.shape
        return np.array([i, n + j, n + m + np.maximum(self.diagonals[cells] - self.periods[0], 0)])

    def information(self, cell_weights: Floats) -> Floats:
        """X' diag(cell_weights) X for the fitted cells, without forming the design X."""
        places, size = self.places(self.weights > 0), len(self.levels)
        pairs = (places[:, None] * size + places).ravel()
        return self.levels.T @ np.bincount(pairs, np.tile(cell_weights, 9), size**2).reshape(size, size) @ self.levels

    def identify(self, tied: Sequence[Floats]) -> tuple[Floats, list[str]]:
        """The `tied` rows and the further constraints that the data then need, with the names of the latter.

        Merged levels are added last, so that they do not pass for evidence about a steady trend.
        """
        origin, _, calendar = self.directions
        rows, names = np.vstack(tied), []
        gram = self.information(np.ones(np.count_nonzero(self.weights)))
        values, vectors = np.linalg.eigh(gram + rows.T @ rows)
        aliased = vectors[:, values < 1e-12 * values[-1]]
        modelled = origin.levels.any(axis=1)
        starts = self.triangle.origin_starts
        slope = ((starts - starts[modelled].mean()) @ origin.levels)[None]
        if np.abs(slope @ aliased).max(initial=0) > 1e-6:
            rows, aliased = np.vstack([rows, slope]), aliased @ null_space(slope @ aliased)
            names.append(LEVEL_ORIGINS)
        if aliased.size:
            roughness = calendar.steps @ aliased
            if np.linalg.matrix_rank(roughness, tol=1e-6) < aliased.shape[1]:
                raise ReservingError("Too few increments are in use to tell the three directions apart. Use blocks.")
            rows = np.vstack([rows, roughness.T @ calendar.steps])
            names.append(SMOOTHEST)
        return np.vstack([rows, self.merged]), names


def null_space(rows: Floats) -> Floats:
    """An orthonormal basis, as columns, of what the rows leave free."""
    _, sizes, vectors = np.linalg.svd(rows)
    return vectors[np.count_nonzero(sizes > 1e-9) :].T


def build_structure(
    triangle: Triangle, options: Options, exposure: Floats | None, prior: Floats | None
) -> TrendStructure:
    weights, notes = increment_weights(triangle, prior)
    positive_exposure(triangle, exposure)
    if exposure is None and options["origin"] != "free":
        notes.append(Note("No exposure is given, so origins are pooled as if they were all of one size."))
    amounts, future = weights * np.nan_to_num(triangle.incremental), triangle.future()
    if amounts.sum() <= 0:
        raise ReservingError("The increments in use add up to 0 or less, so they have no trend on the log scale.")
    origins, first_origins = _live("origin", triangle.origins, options, weights, amounts, future, notes)
    ages, first_ages = _live("age", triangle.ages, options, weights.T, amounts.T, future.T, notes)
    live = np.outer(origins, ages)
    weights = weights * live
    calendar = diagonals(triangle)
    periods = np.arange(calendar[weights > 0].min(), calendar[triangle.known].max() + 1)
    if sum(triangle.shape) + len(periods) > MOST_LEVELS:
        raise ReservingError(f"dynamic takes {MOST_LEVELS} origins, ages and periods in all. Use a coarser grain.")
    directions = _directions(triangle, options, np.flatnonzero(origins), np.flatnonzero(ages), periods)
    sizes = np.ones(len(origins)) if exposure is None else exposure
    merged = np.vstack([d.levels - d.levels[k] for d, k in zip(directions, (first_origins, first_ages), strict=False)])
    return TrendStructure(
        triangle, sizes, weights, live, calendar, periods, directions, merged[merged.any(axis=1)], notes
    )


def _live(
    name: str,
    labels: Sequence[Label],
    options: Options,
    weights: Floats,
    amounts: Floats,
    future: Mask,
    notes: list[Note],
) -> tuple[Mask, Ints]:
    """The rows that need a parameter, and the first row that each is merged with. A free row of zeros is zero."""

    def named(which: Mask | np.bool_) -> str:
        return f"{name} " + some((label_text(labels[k]) for k in np.flatnonzero(which).tolist()), 6, ", ")

    seen, is_free = weights.any(axis=1), options[name] == "free"
    if (unseen := ~seen & future.any(axis=1)).any() and options[name] != "blocks":
        raise ReservingError(f"No increment is known and in use for {named(unseen)}. Set {name}=blocks, or use mack.")
    zero = seen & ~amounts.any(axis=1) & is_free
    otherwise = f"set {name}=filtered or {name}=blocks"
    merged = merge_levels(name, labels, amounts.sum(axis=1), seen & ~zero & is_free, options["negatives"], otherwise)
    notes += merged.notes
    if zero.any():
        flagged = tuple(np.flatnonzero(zero).tolist()) if name == "origin" else ()
        notes.append(Note(f"Every increment is zero, so none is forecast, for {named(zero)}.", flagged))
    return np.asarray((seen | unseen) & ~zero), merged.leaders


def _directions(
    triangle: Triangle, options: Options, origins: Ints, ages: Ints, periods: Ints
) -> tuple[DirectionTerms, ...]:
    ends = triangle.age_ends / min(np.diff(triangle.age_ends), default=1)
    by_direction = (
        np.eye(triangle.shape[0])[:, origins],
        np.clip(ends[:, None] - ends[ages[:-1]], 0, np.diff(ends[ages])),
        trend_path(np.eye(len(periods) - 1), len(periods)),
    )
    labels = ([triangle.origins[i] for i in origins], [triangle.ages[j] for j in ages[1:]], periods[1:].tolist())
    starts = (origins + 1, ages[:-1] + 1, periods[:-1])
    edges = np.cumsum([0, *map(len, labels)])
    directions = []
    for k, name in enumerate(DIRECTIONS):
        part, form = slice(edges[k], edges[k + 1]), options[name]
        own = np.eye(edges[-1])[part]
        steps = np.diff(own, axis=0)
        for setting, needed in (("breaks", "blocks"), ("smoothing", "filtered"), ("step_variances", "filtered")):
            if options[f"{name}_{setting}"] is not None and form != needed:
                raise ReservingError(f"{name}_{setting} needs {name}={needed}. Set that, or leave it out.")
        smoothing, multiples = options[f"{name}_smoothing"], options[f"{name}_step_variances"]
        moving, tied = split_steps(steps, multiples)
        if form in ("none", "blocks"):
            tied = own if form == "none" else steps[_within_blocks(name, options[f"{name}_breaks"], starts[k])]
        levels = by_direction[k] @ own
        directions.append(
            DirectionTerms(name, form, labels[k], part, levels, steps, tied, smoothing, moving, multiples, starts[k])
        )
    return tuple(directions)


def _within_blocks(name: str, breaks: Sequence[float] | None, starts: Ints) -> Mask:
    for position in breaks or ():
        if position not in starts[1:]:
            allowed = f"from {starts[1]} to {starts[-1]}" if len(starts) > 1 else "which this triangle lacks"
            raise ReservingError(
                f"{name}_breaks cannot hold {label_text(position)}. Give positions counted from 1, {allowed}, "
                "that have a non-zero increment."
            )
    return ~np.isin(starts[1:], breaks or ())
