"""What time alone changes in a valuation's assumptions: the earned shares, and the ages that a tail has to cover."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.booking.movement.assumptions import Dates
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.options import Options
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, WEIGHTS, Pattern, select_pattern
from reserving_udfs.models.earning.basis import BASIS_OPTIONS, EXPOSURE_BASIS, basis_shares, stated_shares
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.triangle import Triangle

_BASIS = (*BASIS_OPTIONS, EXPOSURE_BASIS)


@dataclass(frozen=True)
class Basis:
    """The basis options at one date, with the share of a whole period that an ultimate and an exposure stand for."""

    settings: dict[str, Any]
    ultimate: Floats
    exposure: Floats


def bases(model: Model, today: Mapping[str, Any], typed: Mapping[str, Any], dates: Dates) -> tuple[Basis, Basis]:
    """The basis then and now. Today's holds for the last valuation too, but for what was `typed` for that."""
    names = [option.name for option in _BASIS if option in model.all_options]
    now = {name: today.get(name) for name in names}
    then = dict(now)
    if now["earned_shares"] is not None:  # an origin had then the share that one of the same age has now
        earned = stated_shares(dates.now, Options(_BASIS, now))
        ages, shares = np.append(_elapsed(dates.now), 0)[::-1], np.append(earned, 0)[::-1]
        then["earned_shares"] = np.interp(_elapsed(dates.then), ages, shares).tolist()
    if typed.get("policy_months") or typed.get("earned_shares"):
        then |= {"policy_months": None, "earned_shares": None}
    then |= {name: typed[name] for name in names if typed.get(name) not in (None, "")}
    return _basis(dates.then, then), _basis(dates.now, now)


def rebased(ranges: Mapping[str, Any], source: Basis, target: Basis) -> dict[str, Any]:
    """The ranges with typed ultimates, and an exposure earned to date, moved to the other date's shares."""
    moved, n = dict(ranges), len(target.ultimate)
    if "exposure" in moved:
        moved["exposure"] = moved["exposure"] * target.exposure / np.resize(source.exposure, n)
    if grid := moved.get("blend"):
        moved["blend"] = replace(grid, typed=grid.typed * target.ultimate / np.resize(source.ultimate, n))
    return moved


def shortened_tails(
    model: Model, earlier: Fit, settings: Mapping[str, Any], ranges: Mapping[str, Any], now: Triangle
) -> tuple[dict[str, Any], dict[str, Any], list[Note]]:
    """The earlier fit's settings and ranges for today, with the ages gained since then taken out of each tail.

    A fitted tail runs for fewer periods. Any other keeps the factor to ultimate from the old last age.
    """
    gained, settings, ranges = now.shape[1] - earlier.triangle.shape[1], dict(settings), dict(ranges)
    notes: list[Note] = []
    old, today = earlier.options, Options(model.all_options, settings, keep_rest=True)
    if WEIGHTS not in model.ranges:
        if gained and old.get("tail_periods"):
            settings["tail_periods"] = max(old["tail_periods"] - gained, 0)
        return settings, ranges, notes
    sides = {"": (earlier.triangle, now), "reported_": (earlier.ranges.get("reported"), ranges.get("reported"))}
    for prefix, (before, after) in sides.items():
        if not gained or before is None or after is None or f"{prefix}tail" not in old:
            continue
        if old.get(f"{prefix}tail_curve") not in (None, "bondy") and old[f"{prefix}tail_periods"] > gained:
            settings[f"{prefix}tail_periods"] = old[f"{prefix}tail_periods"] - gained
            continue
        weights, selected = (earlier.ranges.get(prefix + name) for name in ("weights", "selected"))
        if (tail := _pattern(earlier.triangle, before, old, prefix, weights, selected).tail) == 1:
            continue
        typed = ranges.get(f"{prefix}selected", np.full(now.shape[1], np.nan)).copy()
        factors = _pattern(now, after, today, prefix, ranges.get(f"{prefix}weights"), typed).factors
        rest = tail / factors[-gained:].prod()
        typed[-1] = max(rest, 1.0) if tail > 1 else min(rest, 1.0)  # it never passes 1
        ranges[f"{prefix}selected"] = typed
        replaced = ["tail", "tail_curve", "tail_periods", "tail_from"]
        if typed[-1] == 1:  # a tail that is used up has no error
            replaced += ["tail_se", "tail_sigma"]
        for name in replaced:
            settings.pop(prefix + name, None)
        left = f"{typed[-1]:.6g} of the last valuation's {prefix.replace('_', ' ')}tail of {tail:.6g}"
        notes.append(Note(f"The new last age leaves {left}. Any other tail today is a change of selections."))
    return settings, ranges, notes


def _pattern(
    labels: Triangle, amounts: Triangle, options: Options, prefix: str, weights: Floats | None, selected: Floats | None
) -> Pattern:
    own = {option.name: options.get(prefix + option.name) for option in PATTERN_OPTIONS}
    return select_pattern(
        replace(labels, cumulative=amounts.cumulative), Options(PATTERN_OPTIONS, own), weights, selected
    )


def _elapsed(triangle: Triangle) -> Floats:
    return (triangle.valuation - triangle.origin_starts).astype(float)


def _basis(triangle: Triangle, settings: dict[str, Any]) -> Basis:
    options = Options(_BASIS, settings)
    is_to_date = options["exposure_basis"] == "earned"
    shares = stated_shares(triangle, options)
    exposure = shares if is_to_date else np.ones(len(shares))
    return Basis(settings, basis_shares(triangle, options), exposure)
