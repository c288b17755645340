"""A valuation's assumptions, restated for the same triangle at another date."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.booking.blend.grid import BlendGrid
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.function import read_inputs
from reserving_udfs.core.options import Options, split_list
from reserving_udfs.models.chain_ladder.exclusions import EXCLUSION_OPTIONS, known_pairs, link_weights
from reserving_udfs.models.chain_ladder.pattern import WEIGHTS
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True)
class Dates:
    """The triangle at the last valuation and now, `diagonals` later."""

    then: Triangle
    now: Triangle
    diagonals: int


def read_ranges(model: Model, triangle: Triangle, ranges: Mapping[str, Any], reading: Options) -> dict[str, Any]:
    """The given ranges as the model reads them against a triangle."""
    inputs = [item for item in model.ranges if ranges.get(item.name) is not None]
    for name, value in ranges.items():
        if value is not None and name not in {item.name for item in inputs}:
            raise ReservingError(f"{model.name} takes no '{name}' range. Leave it out, or choose another model.")
    read = read_inputs(model.name, (TRIANGLE, *inputs), {"triangle": triangle, **ranges}, reading)
    return {item.name: read[item.name] for item in inputs}


def redated(model: Model, ranges: Mapping[str, Any], source: Triangle, target: Triangle) -> dict[str, Any]:
    """Ranges that were read against the triangle at one date, for the triangle at another."""
    if source is target:
        return dict(ranges)
    weighed = np.pad(known_pairs(target), ((0, 0), (0, 1))) if WEIGHTS in model.ranges else target.known
    return {name: _resized(name, value, target, weighed) for name, value in ranges.items()}


def restated(settings: Mapping[str, Any], dates: Dates, back: bool) -> tuple[dict[str, Any], list[Note]]:
    """Options written at one date, for use at the other: back from now to then, or on from then to now."""
    source, target = (dates.now, dates.then) if back else (dates.then, dates.now)
    moved, notes = dict(settings), []
    ratios = _items(settings.get("loss_ratio"))
    if len(ratios) == source.shape[0]:
        moved["loss_ratio"] = (ratios + ratios[-1:] * target.shape[0])[: target.shape[0]]
    for name in ("exclude", "reported_exclude"):
        if written := _items(settings.get(name)):
            step = -dates.diagonals if back else dates.diagonals
            items = {item: _redated(str(item), step) for item in written}
            later = [item for item, redated in items.items() if back and not _matches(redated, target)]
            moved[name] = ", ".join(redated for item, redated in items.items() if item not in later)
            if later:
                notes.append(
                    Note(f"The last valuation had no such ratio, so it is fitted without {name}={some(later)}.")
                )
    return moved, notes


def _items(value: Any) -> list[Any]:
    try:
        return split_list(value)
    except ValueError:
        return []


def _redated(exclusion: str, step: int) -> str:
    """Diagonals count back from the latest, so the same one has another number at another date."""
    word, _, count = label_key(exclusion).partition(" ")
    return f"diagonal {int(count) + step}" if word == "diagonal" and count.isdecimal() else exclusion


def _matches(exclusion: str, triangle: Triangle) -> bool:
    try:
        link_weights(triangle, Options(EXCLUSION_OPTIONS, {"exclude": exclusion}), None)
    except ReservingError:
        return False
    return True


def _resized(name: str, value: Any, triangle: Triangle, weighed: Mask) -> Any:
    """`weighed` marks the cells that a grid of weights can speak of."""
    n, m = triangle.shape
    if isinstance(value, BlendGrid):
        rows = np.minimum(np.arange(n), len(value.typed) - 1)  # any further origin repeats the last row
        return replace(value, shares=value.shares[rows], typed=value.typed[rows])
    if isinstance(value, Triangle):
        return replace(triangle, cumulative=np.where(triangle.future(), np.nan, value.cumulative[:n, :m]), notes=())
    if name in ("origin_ties", "age_ties"):  # one row or one column of cells
        count = n if name == "origin_ties" else m
        return [row[:count] for row in value[:count]]
    if not isinstance(value, np.ndarray) or name == "rate_changes":
        return value
    if name.endswith("selected"):
        return _resized_factors(value, m)
    if value.ndim == 1:
        return value[: m if name == "scales" else n]
    return np.where(weighed, np.pad(value, ((0, n), (0, m)), constant_values=np.nan)[:n, :m], np.nan)


def _resized_factors(typed: Floats, ages: int) -> Floats:
    """The last is the tail. It takes in the typed factors that are cut off, and stays last when ages are added."""
    beyond = typed[min(ages, len(typed)) - 1 :]
    resized = np.full(ages, np.nan)
    resized[: len(typed) - len(beyond)] = typed[: len(typed) - len(beyond)]
    resized[-1] = np.nan if np.isnan(beyond).all() else np.nanprod(beyond)
    return resized
