"""Why a regression on increments may stand far from the chain ladder, and the option that cures it."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from reserving_udfs.core.options import Options
from reserving_udfs.core.sharing import sharing
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.far_fits import Cure, tried_cause
from reserving_udfs.models.fitting.merging import MERGED
from reserving_udfs.models.forecast import Forecast, Gap, Residuals
from reserving_udfs.models.glm.increments import also_excluding
from reserving_udfs.triangles.triangle import Triangle

_LARGE_SHARE = 0.3  # of Pearson's chi-square, in one cell
_ONE_SCALE = "one scale serves every age, where Mack has one for each"

# Each option that parts a fit from the chain ladder: what it does, and the options that go back with it.
_DEPARTURES = {
    "method": ("a few large draws lift the bootstrap's figures",),
    "formula": ("the formula replaces a level for each origin and age", "tail_periods"),
    "preset": ("the separation method gives every origin one level",),
    **{f"{name}_factors": (f"the {name} factors are tied",) for name in ("origin", "age", "calendar")},
    "family": ("the family weighs the increments otherwise than the chain ladder", "power"),
    "link": ("the effects add, where the chain ladder's multiply",),
    "future_trend": ("future payments grow at the rate given",),
    "latest": ("only the latest diagonals are fitted",),
    "exclude": ("some increments are excluded",),
    "scale": ("the scale is given",),
    "scale_by": ("each age has its own scale",),
}


def explained(estimate: Callable[..., Forecast]) -> Callable[..., Forecast]:
    """The same estimate, with a cause that is found by undoing the user's options one at a time."""

    def with_cause(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
        attempt = _keeping_searches(estimate)
        forecast = attempt(triangle, options, **ranges)
        return replace(forecast, cause=lambda gap: _cause(Fit("", triangle, options, forecast, ranges), attempt, gap))

    return with_cause


def _keeping_searches(estimate: Callable[..., Forecast]) -> Callable[..., Forecast]:
    """The same estimate, which runs no search twice. Many cures change only options that a search does not read."""
    searches: dict[Hashable, Any] = {}

    def store(key: Hashable, search: Callable[[], Any]) -> Any:
        if key not in searches:
            searches[key] = search()
        return searches[key]

    def attempt(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
        with sharing(store):
            return estimate(triangle, options, **ranges)

    return attempt


def scale_cause(triangle: Triangle, residuals: Residuals) -> str:
    """For an error far above Mack's, where no option cures it."""
    if outlier := _outlier(triangle, residuals):
        return f"Here {outlier[0]}. Check that amount."
    return f"Here {_ONE_SCALE}. Compare it with mack."


def _cause(fit: Fit, estimate: Callable[..., Forecast], gap: Gap) -> str:
    options, otherwise = fit.options, ""
    cures: list[Cure] = [
        (_DEPARTURES[name][0], {key: options.declared[key].default for key in (name, *_DEPARTURES[name][1:])})
        for name in options.changed(*_DEPARTURES)
    ]
    if gap == "low":  # large draws cannot be the cause, though the method may have to go with the option that is
        cures = [("the reserve is a mean of draws" if "method" in change else cause, change) for cause, change in cures]
    if gap == "error":
        assert fit.forecast.residuals is not None
        residuals = fit.forecast.residuals()
        if "scale_by" in options:
            cures.append((_ONE_SCALE, {"scale_by": "age"}))
        if outlier := _outlier(fit.triangle, residuals):
            cures.append((outlier[0], also_excluding(fit.triangle, options, [outlier[1]])))
        otherwise = "" if options.get("scale_by") == "age" else scale_cause(fit.triangle, residuals)
    elif gap == "high" and any(note.code == MERGED for note in fit.forecast.notes):
        otherwise = "Here negatives=merge forecasts payments where the chain ladder has recoveries."
    return tried_cause(fit, estimate, cures, gap, otherwise)


def _outlier(triangle: Triangle, residuals: Residuals) -> tuple[str, tuple[int, int]] | None:
    """What to say of a cell that gives much of the scale, and its position."""
    squares = np.nan_to_num(residuals.standardised) ** 2
    if squares.max() <= _LARGE_SHARE * squares.sum():
        return None
    i, j = divmod(int(squares.argmax()), squares.shape[1])
    cause = f"{triangle.name_cell(i, j)} gives {squares.max() / squares.sum():.0%} of the scale"
    return cause, (i, j)
