"""The declaration from which a worksheet function, its wrappers, help, button and command all come."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from reserving_udfs.core.answer import Answer
from reserving_udfs.core.errors import ReservingError, unknown
from reserving_udfs.core.options import Option, Options
from reserving_udfs.core.threads import one_thread

# The ribbon's menus and the reference's chapters, in order.
Group = Literal["Data", "Chain ladder", "Exposure", "Regression", "Ranges", "Checks", "Booking", "Mortality"]

MOST_PAIRS = 16  # in one formula: the Function Wizard has room for the names of no more arguments


@dataclass(frozen=True)
class Input:
    """An argument that holds data.

    `read(value, options, earlier)` gets cells, a Python value or a `Path`, and the inputs read before it, by name.
    Only a `Path` means a file: text from a cell never does. `fallback(earlier)` may stand in for a required one.
    In a formula, a range `by_name` has no position of its own, and is given only in a pair. `questions(read)` are
    those that the reader left open on what `read` gave.
    """

    name: str
    help: str
    read: Callable[[Any, Options, Mapping[str, Any]], Any]
    required: bool = False
    fallback: Callable[[dict[str, Any]], Any] | None = None
    by_name: bool = False
    questions: Callable[[Any], Sequence[str]] | None = None


@dataclass(frozen=True, kw_only=True)
class Function:
    """`=RES_<NAME>(data..., [output], [options], [name, range]...)`. Ranges may also go by position, before the pairs.

    `compute(options=..., **inputs)` gets every input by name, None where it was left out. `outputs` gives the help
    of every table that it can return, the default first; `sheet` names those that its ribbon button writes.
    `example` is a call that works: a bundled sample's name for each input, and text under "options". With
    `passes_options`, options that it does not declare reach `compute` in `options.rest`.
    """

    name: str
    title: str
    help: str
    group: Group
    compute: Callable[..., Answer]
    data: tuple[Input, ...]
    ranges: tuple[Input, ...] = ()
    options: tuple[Option, ...] = ()
    outputs: Mapping[str, str]
    sheet: tuple[str, ...]
    example: Mapping[str, str] = field(default_factory=lambda: {"triangle": "taylor_ashe"})
    passes_options: bool = False

    @property
    def worksheet_name(self) -> str:
        return f"RES_{self.name.upper()}"

    @property
    def signature(self) -> str:
        names = [*(item.name for item in self.data), "[output]", "[options]"]
        names += [f'"{item.name}", {item.name}' for item in self.ranges if item.required]
        if any(not item.required for item in self.ranges):
            names.append("[name, range]...")
        return f"{self.worksheet_name}({', '.join(names)})"

    @property
    def inputs(self) -> tuple[Input, ...]:
        return self.data + self.ranges

    @property
    def positional(self) -> tuple[Input, ...]:
        return tuple(item for item in self.ranges if not item.by_name)

    def call(self, values: Mapping[str, Any], settings: Mapping[str, Any]) -> Answer:
        """Check the settings, read the inputs, and compute."""
        options = Options(self.options, settings, self.passes_options)
        with one_thread():
            inputs = read_inputs(self.name, self.inputs, values, options)
            try:
                answer = self.compute(options=options, **inputs)
            except ReservingError as error:
                if questions := self._open_questions(inputs):
                    remedy = " ".join([error.remedy, "The cause may be how the data were read.", *questions])
                    raise ReservingError(error.cause, remedy.lstrip(), error.code) from None
                raise
        answer.function, answer.options, answer.help = self.name, options, self.outputs
        return answer

    def _open_questions(self, inputs: Mapping[str, Any]) -> list[str]:
        return [text for item in self.data if item.questions for text in item.questions(inputs[item.name])]


def read_inputs(owner: str, inputs: Iterable[Input], values: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """Each declared input, read from `values` in order; None for an optional one that is absent or blank."""
    declared = {item.name: item for item in inputs}
    for name, value in values.items():
        if name not in declared and value is not None:
            raise unknown(f"{owner} range", name, declared)
    read: dict[str, Any] = {}
    for name, item in declared.items():
        value = values.get(name)
        if value is None or (isinstance(value, list) and not value):
            read[name] = item.fallback(read) if item.required and item.fallback else None
            if item.required and read[name] is None:
                raise ReservingError(f"{owner} needs '{name}', which is missing or empty. {item.help}")
            continue
        try:
            read[name] = item.read(value, options, read)
        except ReservingError as error:
            if not read:
                raise
            where = f"{name} ({value.name})" if isinstance(value, Path) else name
            raise ReservingError(f"In {where}: {error}") from None
    return read
