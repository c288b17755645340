"""Why a fit is far from the chain ladder, found by trying the options that might cure it."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, show
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, select_pattern
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Gap

MOST_CELLS_TO_REFIT = 1000  # in a larger triangle, no cure is tried
_NEAR = math.log(1.25)  # no further cure is sought this near to the chain ladder
_LEAST_GAIN = math.log(1.1)  # how much nearer a cure must bring the fit

# A cause, and the settings that remove it. None leaves an option out.
Cure = tuple[str, Mapping[str, Any]]


def tried_cause(
    fit: Fit, estimate: Callable[..., Forecast], cures: Sequence[Cure], gap: Gap, otherwise: str = ""
) -> str:
    """The cure that helps most, then any that helps on top of it. A large triangle gets the first one, untried."""
    options = fit.options
    left = [cure for cure in cures if any(options[name] != value for name, value in cure[1].items())]
    if fit.expected[:, fit.triangle.shape[1] :].sum() > abs(fit.reserves.sum()) / 3:
        return ""  # the tail is the cause, as the check itself says
    if fit.expected.size > MOST_CELLS_TO_REFIT:
        return _sentences(options, left[:1], "It may be that")
    ladder_reserve = select_pattern(fit.triangle, Options(PATTERN_OPTIONS)).reserve

    def distance(taken: list[Cure]) -> float:
        settings = {name: options[name] for name in options.given} | _settings(taken)
        try:
            tried = Options(options.declared.values(), settings)
            refit = Fit(fit.model, fit.triangle, tried, estimate(fit.triangle, tried, **fit.ranges)) if taken else fit
            total, error = refit.reserves.sum(), refit.se[-1]
        except ReservingError:
            return math.inf
        if gap == "error" and error > fit.se[-1]:  # a nearer reserve does not make up for a larger error
            return math.inf
        apart = abs(math.log(total / ladder_reserve)) if total * ladder_reserve > 0 else math.inf
        return math.log(error or 1) + max(apart - _NEAR, 0) if gap == "error" else max(apart, _NEAR)

    taken: list[Cure] = []
    now = distance(taken)
    while left and now != _NEAR:
        nearest, k = min((distance([*taken, cure]), k) for k, cure in enumerate(left))
        if not (nearest < now - _LEAST_GAIN or nearest == _NEAR):
            break
        now = nearest
        taken.append(left[k])
        left = [cure for cure in left if not cure[1].keys() & taken[-1][1].keys()]
    return _sentences(options, taken, "Here") or otherwise


def _settings(cures: Sequence[Cure]) -> dict[str, Any]:
    return {name: value for _, settings in cures for name, value in settings.items()}


def _sentences(options: Options, cures: Sequence[Cure], opening: str) -> str:
    if not cures:
        return ""
    settings = {name: value for name, value in _settings(cures).items() if options[name] != value}
    return f"{opening} {', and '.join(cause for cause, _ in cures)}. {instructions(settings)}"


def instructions(settings: Mapping[str, Any]) -> str:
    """What to leave out, and what to type."""
    typed = "; ".join(f"{name}={show(value)}" for name, value in settings.items() if value is not None)
    dropped = ", ".join(name for name, value in settings.items() if value is None)
    return " ".join(f"{verb} {what}." for verb, what in (("Leave out", dropped), ("Set", typed)) if what)
