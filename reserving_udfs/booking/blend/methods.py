"""The methods of a blend: how one is named, and which of the blend's options and ranges reach it.

A name reads `[paid|reported] MODEL [with RANGE and RANGE] [(option=value, option=value)]`.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from reserving_udfs.booking.movement.assumptions import read_ranges, redated
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError, quoted, unknown
from reserving_udfs.core.function import Input
from reserving_udfs.core.option_notes import idle_note
from reserving_udfs.core.options import Options, read_settings
from reserving_udfs.models import exposure
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, REPORTED_PREFIX, WEIGHTS
from reserving_udfs.models.earning.basis import BASIS_OPTIONS, EXPOSURE_BASIS, stated_shares
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.model import Model
from reserving_udfs.models.registry import find_model
from reserving_udfs.triangles.triangle import Triangle

PREFIXES = {"paid": "", "reported": REPORTED_PREFIX}
DATA = ("exposure", "reported")
FURTHER_RANGES: tuple[str, ...] = ("counts", "closed", "rate_changes", "loss_ratios", "adjustments", "count_selected")
FURTHER_RANGES += ("severity_selected", "layout", "priors", "replacements")
SELECTIONS = tuple(item.name for item in (*PATTERN_OPTIONS, *PATTERN_RANGES))

_EXPOSURE_OPTIONS = {option.name: option for model in reversed(exposure.MODELS) for option in model.options}
PRIOR_OPTIONS = tuple(option for name, option in _EXPOSURE_OPTIONS.items() if name not in SELECTIONS)
RANGE_OPTIONS = ("prior_cv",)  # those that move a range and no reserve
RESTATING = ("rate_changes", "adjustments", "prior_trend", "earning_months")

# In paid_incurred, "paid" is part of the model's name.
_NAME = re.compile(r"(?:(paid|reported)[ _](?!incurred))?([\w -]+?)(?: with ([\w ]+?))? ?(?:\((.*)\))?", re.IGNORECASE)
_LONGEST_NAME = 1000


@dataclass(frozen=True)
class Method:
    """`data` names the ranges that the model is to have, and `settings` the options in its brackets."""

    name: str
    side: str
    model: Model
    data: tuple[str, ...]
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Unread:
    """A range that each method reads for itself, and the triangle that it lines up with."""

    cells: Any
    triangle: Triangle


def left_unread(name: str) -> Input:
    help = f"The range '{name}', for each method that takes it."
    return Input(name, help, lambda value, _, earlier: Unread(value, earlier["triangle"]), by_name=True)


def takes_booked(model: Model) -> bool:
    return any(item.name == "booked" for item in model.ranges)


def split_names(text: str) -> tuple[str, ...]:
    """The names in a list, split at the commas outside brackets."""
    names, depth = [""], 0
    for letter in text:
        depth += (letter == "(") - (letter == ")")
        if letter == "," and not depth:
            names.append("")
        else:
            names[-1] += letter
    return tuple(name.strip() for name in names if name.strip())


def read_method(text: str) -> Method:
    name = " ".join(text.split())
    if len(name) > _LONGEST_NAME or not (match := _NAME.fullmatch(name)):
        raise ReservingError(f"{quoted(name)} is not a method. Write one as: reported bf (loss_ratio=0.7).")
    side, model = (match[1] or "paid").lower(), find_model(match[2].lower().replace("chain ladder", "chainladder"))
    if model.name == "blend":
        raise ReservingError("A blend cannot be one of its own methods. Name each of them.")
    takes = {item.name: item.required for item in model.ranges if item.name in DATA}
    asked = match[3].lower().split(" and ") if match[3] else []
    for item in asked:
        if item not in takes:
            raise unknown(f"{model.name} range", item, takes)
    data = tuple(item for item, required in takes.items() if required or item in asked)
    if side == "reported" and "reported" in data:
        raise ReservingError(f"{model.name} uses both triangles. Name it without 'reported'.")
    settings = read_settings(re.sub(r",\s*(?=\w+\s*=)", ";", match[4] or ""))
    if shared := [option.name for option in (*BASIS_OPTIONS, EXPOSURE_BASIS) if option.name in settings]:
        raise ReservingError(f"All the methods share one {shared[0]}. Set it on the blend, not in {quoted(name)}.")
    return Method(name, side, model, data, settings)


class MethodFitter:
    """Fits each method with those of the blend's options and ranges that it takes, and records which were taken."""

    def __init__(self, triangle: Triangle, options: Options, ranges: Mapping[str, Any]):
        paid = replace(triangle, notes=())  # the reported triangle takes its labels, as it may have come without any
        reported = ranges["reported"] and replace(paid, cumulative=ranges["reported"].cumulative)
        self._triangles, self._source = {"paid": paid, "reported": reported}, triangle
        self._options, self._ranges = options, dict(ranges)
        if options["exposure_basis"] == "earned":  # each method grosses it up for itself
            self._ranges["exposure"] = ranges["exposure"] * stated_shares(triangle, options)
        self._given = {name: options[name] for name in options if name in options.given}
        self._given |= {name: value for name, value in ranges.items() if value is not None}
        self._taken: set[str] = set()
        self.notes: list[Note] = []

    def fit(self, method: Method, for_range: bool = False, booked: Floats | None = None) -> Fit:
        model, triangle = method.model, self._triangles[method.side]
        if triangle is None:
            raise ReservingError(f"{quoted(method.name)} needs the range 'reported'.")
        if not for_range:
            when = f"in {quoted(method.name)}, as it widens only the range_model"
            self.notes += [idle_note(name, when) for name in RANGE_OPTIONS if name in method.settings]
        sources = self._sources(method, for_range)
        self._taken.update(sources.values())
        given, range_names = (
            {name: self._given[source] for name, source in sources.items()},
            {r.name for r in model.ranges},
        )
        shared = ["draws", "seed"] if model.stochastic else []
        shared += [option.name for option in BASIS_OPTIONS]
        if "exposure" in method.data:
            shared.append("exposure_basis")
        settings = {name: self._options[name] for name in shared if name in self._options.given}
        settings |= {name: value for name, value in given.items() if name not in range_names}
        read = {name: value for name, value in given.items() if name in range_names}
        read |= {name: self._ranges[name] for name in method.data} | {"booked": booked}
        try:
            for name, item in read.items():
                if isinstance(item, Unread):
                    own = read_ranges(model, item.triangle, {name: item.cells}, self._options)
                    read[name] = redated(model, own, item.triangle, self._source)[name]
            return model.fit(triangle, settings | dict(method.settings), read=read)
        except ReservingError as error:
            raise ReservingError(f"In {quoted(method.name)}: {error}") from None

    def _sources(self, method: Method, for_range: bool) -> dict[str, str]:
        """For each of the model's options and ranges that the blend was given, the blend's name for it."""
        model = method.model
        declared = {item.name for item in model.ranges} | {option.name for option in model.options}
        offered = {name: PREFIXES[method.side] + name for name in SELECTIONS}
        if "reported" in method.data:
            offered |= {f"reported_{name}": f"reported_{name}" for name in SELECTIONS}
        # In a model that has no link ratios, `weights` or `tail` mean something else.
        sources = {name: source for name, source in offered.items() if name in declared and WEIGHTS in model.ranges}
        passed_over = [source for name, source in offered.items() if name not in sources and source in self._given]
        if passed_over:
            self.notes.append(Note(f"{method.name} is fitted without {', '.join(passed_over)}, which it cannot take."))
        names = [item.name for item in model.ranges if isinstance(self._ranges.get(item.name), Unread)]
        if model in exposure.MODELS:
            names += [option.name for option in PRIOR_OPTIONS if for_range or option.name not in RANGE_OPTIONS]
        if "loss_ratio" in declared:
            stated = Options(model.options, method.settings, keep_rest=True)
            if "loss_ratio" in stated.given:
                names = [name for name in names if name != "loss_ratios"]
            ratios = stated["loss_ratio"] if "loss_ratio" in stated.given else self._given.get("loss_ratio", ())
            if len(ratios) != 1:  # only a single prior is restated; the other methods may still take these
                names = [name for name in names if name not in RESTATING]
        sources |= {name: name for name in names if name in declared}
        return {
            name: source for name, source in sources.items() if source in self._given and name not in method.settings
        }

    def chain_ladder(self, side: str) -> Fit:
        """The fit whose pattern is the blend's selection on one triangle."""
        return self.fit(read_method(f"{side} chainladder"))

    def refuse_unused(self) -> None:
        """Refuse a selection, a prior's option or a further range that was given, and that no method took.

        An option of a prior's range moves no reserve, and only gets a note.
        """
        names = [prefix + name for prefix in PREFIXES.values() for name in SELECTIONS]
        names += [option.name for option in PRIOR_OPTIONS]
        names += [name for name, value in self._ranges.items() if isinstance(value, Unread)]
        for name in (name for name in names if name in self._given and name not in self._taken):
            if name in RANGE_OPTIONS:
                self.notes.append(idle_note(name, "unless the range_model has a prior, as bf does"))
            else:
                raise ReservingError(f"No method of the blend takes '{name}'. Leave it out, or add a method that does.")
