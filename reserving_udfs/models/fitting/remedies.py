"""A remedy that we name must work. So where the data decide that, it is tried before it is named.

Two kinds are sought: the fewest changes to the user's options that give an answer, and another model that does.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.chain_ladder import chainladder, mack
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, select_pattern
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.far_fits import instructions
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.triangle import Triangle

MOST_TRIES = 8  # of changed options, for one refusal
# A reserve beyond this multiple of both the amounts to date and the chain ladder's reserve is no remedy.
ABSURD_MULTIPLE = 10.0
LAST_RESORT = "chainladder, with factors of your own"  # which then estimates nothing, and so needs no trial

# New values of options. None leaves out an option or a range.
Change = Mapping[str, Any]
Estimate = Callable[..., Forecast]


@dataclass(frozen=True)
class Remedies:
    """What to try, by the code of a refusal or a note. Any other is left as it is.

    `changes(triangle, options)` gives those to try for each code, the mildest first. `models()` gives the models to
    try for a refusal, before Mack and the chain ladder.
    """

    codes: Sequence[str]
    changes: Callable[[Triangle, Options], Mapping[str, Sequence[Change]]] = lambda triangle, options: {}
    models: Callable[[], Sequence[Model]] = tuple


def with_remedies(estimate: Estimate, remedies: Remedies) -> Estimate:
    """The same estimate, whose refusals and notes name the remedies that work. Its draws' refusals do too."""

    def remedied(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
        call = _Call(estimate, remedies, triangle, options, ranges)
        with call.naming_remedies():
            forecast = estimate(triangle, options, **ranges)

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            assert forecast.sample is not None
            with call.naming_remedies():
                return forecast.sample(rng, size, tally)

        notes = [call.with_remedy(note) for note in forecast.notes]
        return replace(forecast, notes=notes, sample=sample if forecast.sample else None)

    return remedied


def other_model(triangle: Triangle, models: Iterable[Model] = (), reported: Triangle | None = None) -> str:
    """The first that answers, of these models and then Mack and the chain ladder."""
    for model in (*models, mack.MODEL, chainladder.MODEL):
        taken = {item.name: reported for item in model.ranges if item.name == "reported"}
        with suppress(ReservingError):
            if _is_usable(model.fit(triangle, read=taken)):
                return model.name
    return LAST_RESORT


def _is_usable(fit: Fit) -> bool:
    """It asks for the errors too, so any refusal of the draws is raised here."""
    size = np.abs(fit.triangle.latest).sum()
    with suppress(ReservingError):
        size = max(size, abs(select_pattern(fit.triangle, Options(PATTERN_OPTIONS)).reserve))
    return bool(abs(fit.reserves.sum()) <= ABSURD_MULTIPLE * size and not np.isinf(fit.se[-1]))


@dataclass(frozen=True, eq=False)
class _Call:
    estimate: Estimate
    remedies: Remedies
    triangle: Triangle
    options: Options
    ranges: Mapping[str, Any]

    @contextmanager
    def naming_remedies(self) -> Iterator[None]:
        try:
            yield
        except ReservingError as error:
            if error.code not in self.remedies.codes:
                raise
            change = self._working_change(error.code)
            model = other_model(self.triangle, self.remedies.models(), self.ranges.get("reported"))
            remedy = f"{instructions(change)} Or use {model}." if change else f"Use {model}."
            raise ReservingError(error.cause, remedy, error.code) from None

    def with_remedy(self, note: Note) -> Note:
        if note.code in self.remedies.codes and (change := self._working_change(note.code)):
            return replace(note, text=f"{note.text} {instructions(change)}")
        return note

    def _working_change(self, code: str) -> Change:
        """Where a change meets another refusal, that one's changes are tried on top of it. Empty if none works."""
        changes = self.remedies.changes(self.triangle, self.options)
        waiting = deque(self._differences(change) for change in changes.get(code, ()))
        tried: list[Change] = []
        while waiting and len(tried) < MOST_TRIES:
            change = waiting.popleft()
            if not change or change in tried:
                continue
            tried.append(change)
            try:
                fit = self._fit(change)
                if _is_usable(fit) and all(note.code != code for note in fit.forecast.notes):
                    return change
            except ReservingError as error:
                waiting += [self._differences({**change, **more}) for more in changes.get(error.code, ())]
        return {}

    def _differences(self, change: Change) -> Change:
        """The part of a change that this model has, and that is not in force already."""
        in_force = {name: self.options[name] for name in self.options.changed(*self.options)}
        in_force |= {name: "given" for name, value in self.ranges.items() if value is not None}
        known = {*self.options, *self.ranges}
        return {name: value for name, value in change.items() if name in known and in_force.get(name) != value}

    def _fit(self, change: Change) -> Fit:
        settings = {name: self.options[name] for name in self.options.given}
        settings |= {name: value for name, value in change.items() if name in self.options}
        options = Options(self.options.declared.values(), settings)
        ranges = {name: change.get(name, value) for name, value in self.ranges.items()}
        return Fit("", self.triangle, options, self.estimate(self.triangle, options, **ranges))
