"""What any formula is fitted to: a triangle's increments, with their sizes, weights and variables."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, integer, text
from reserving_udfs.models.design.matrix import held_diagonals
from reserving_udfs.triangles.inputs import increment_weights
from reserving_udfs.triangles.naming import named_cells
from reserving_udfs.triangles.triangle import Triangle

NO_EXPOSURE = "no_exposure"  # the code of the refusal of an origin that needs one

EXCLUSION_OPTIONS = (
    text("exclude", None, "Increments to leave out, such as: 2013 at 24, origin 2015, diagonal 2 (1 is the latest)."),
    integer("latest", None, "Use only this many of the latest diagonals.", low=1, high=1000),
)


@dataclass(frozen=True, eq=False)
class Increments:
    """Grids are origins by (ages + tail), with 0 where nothing is known. `size` multiplies a cell's mean.

    `relative_scales` has the scale that the user stated for each age, or 1. `variables` are the grids that a formula
    can read besides origin, age and calendar, or in their place. Nothing is forecast outside the `covered` cells.
    """

    triangle: Triangle
    y: Floats
    size: Floats
    prior: Floats
    relative_scales: Floats
    variables: dict[str, Floats]
    notes: list[Note]
    covered: Mask

    @property
    def kept(self) -> Mask:
        """The cells that are known, and not left out."""
        return (self.prior > 0) & (self.size > 0)

    @property
    def weights(self) -> Floats:
        return self.prior / self.relative_scales

    @property
    def tail(self) -> int:
        return self.y.shape[1] - self.triangle.shape[1]


def read_increments(
    triangle: Triangle,
    options: Options,
    size: Floats,
    weights: Floats | None = None,
    scales: Floats | None = None,
    tail: int = 0,
    **variables: Floats,
) -> Increments:
    """Where `size` is NaN, the cell has no place in the model."""
    prior, notes = prior_weights(triangle, options, weights)
    notes += triangle.note_on(
        (prior > 0) & (size <= 0) & (triangle.incremental != 0), "Left out, as nothing above 0 is exposed there"
    )
    if options["future_trend"] is not None:
        variables["calendar"] = 1.0 * held_diagonals(triangle, tail)
    y, size, prior = (np.pad(np.nan_to_num(grid), ((0, 0), (0, tail))) for grid in (triangle.incremental, size, prior))
    relative_scales = _relative_scales(triangle, scales, options, tail)
    return Increments(triangle, y, size, prior, relative_scales, variables, notes, np.ones(y.shape, dtype=bool))


def read_exposed_increments(
    triangle: Triangle, options: Options, exposure: Floats, weights: Floats | None, scales: Floats | None, tail: int
) -> Increments:
    """An origin with no exposure and no claims had no business, and is neither fitted nor forecast. Nor are the ages
    that only such origins have reached, unless a tail asks for the curve to be extended."""
    is_known = ~np.isnan(triangle.cumulative)
    has_claims = np.nan_to_num(triangle.cumulative).any(axis=1) | np.nan_to_num(triangle.incremental).any(axis=1)
    is_unwritten = (exposure == 0) & ~has_claims
    is_wrong = (exposure <= 0) & ~is_unwritten
    if is_wrong.any():
        raise ReservingError(
            f"The exposure of origin {triangle.name_origins(is_wrong)} must be above 0, or 0 with no claims.",
            code=NO_EXPOSURE,
        )
    increments = read_increments(
        triangle, options, np.tile(exposure[:, None], triangle.shape[1]), weights, scales, tail
    )
    if not is_unwritten.any():
        return increments
    covered = increments.covered & ~is_unwritten[:, None]
    message = (
        f"There is no exposure and no claim for origin {triangle.name_origins(is_unwritten)}, so none is forecast."
    )
    notes = [Note(message)]
    last_age = int(np.nonzero(is_known[~is_unwritten])[1].max(initial=0))
    if last_age < triangle.shape[1] - 1 and not tail:
        covered[:, last_age + 1 :] = False
        message = (
            f"No origin with an exposure has passed age {label_text(triangle.ages[last_age])}, so nothing is forecast "
            "beyond it. The reserve is too low if claims develop further."
        )
        notes.append(Note(message))
    return replace(increments, covered=covered, notes=[*increments.notes, *notes])


def prior_weights(triangle: Triangle, options: Options, given: Floats | None) -> tuple[Floats, list[Note]]:
    """The weight of each increment: 0 where it is unknown or left out."""
    known, calendar = ~np.isnan(triangle.incremental), triangle.calendar()
    kept = ~named_cells(triangle, options["exclude"], known, "increment")
    if options["latest"]:
        kept &= np.isin(calendar, np.unique(calendar[known])[-options["latest"] :])
    return increment_weights(triangle, given, kept)


def also_excluding(triangle: Triangle, options: Options, cells: Iterable[Iterable[int]]) -> dict[str, str]:
    """The setting that leaves out these cells, each an origin and an age by position, besides the user's own."""
    names = [f"{label_text(triangle.origins[i])} at {label_text(triangle.ages[j])}" for i, j in cells]
    return {"exclude": ", ".join(filter(None, [options["exclude"], *names]))}


def _relative_scales(triangle: Triangle, scales: Floats | None, options: Options, tail: int) -> Floats:
    if options.get("scale_by") == "age" and (scales is not None or options["scale"]):
        raise ReservingError("scale_by=age estimates the scales. Leave out scale and scales, or leave it out.")
    if scales is not None and options["family"] == "poisson":
        raise ReservingError("family=poisson has a scale of 1 at every age. Leave out scales, or set family=odp.")
    if scales is not None and not (scales > 0).all():
        age = triangle.ages[int(np.argmin(scales > 0))]
        raise ReservingError(f"In scales: age {label_text(age)} needs a value above 0.")
    return np.pad(np.ones(triangle.shape[1]) if scales is None else scales, (0, tail), mode="edge")
