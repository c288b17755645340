"""A refusal that an option would lift, and the search for all such options at once."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.reading.options import given_settings

T = TypeVar("T")


class OpenChoice(ReservingError):
    """`trial` holds settings that would settle it, so that the reader can try them and see what it would ask next."""

    def __init__(self, message: str, trial: Mapping[str, Any] | None = None):
        super().__init__(message)
        self.trial = dict(trial or {})


class OpenChoices(ReservingError):
    """The refusal that names all the choices. With the settings in `answer`, if there are any, the data can be read."""

    def __init__(self, message: str, answer: Mapping[str, Any] | None = None):
        super().__init__(message)
        self.answer = dict(answer or {})


def with_all_choices(attempt: Callable[[dict[str, Any]], T]) -> T:
    """What `attempt` gives with no further settings. If that leaves a choice open, the refusal also says what would
    be asked after it."""
    try:
        return attempt({})
    except OpenChoice as choice:
        refusals, answer = _next_refusals(attempt, choice.trial)
        raise OpenChoices(" ".join([str(choice), *refusals]), answer) from None


def with_settings(options: Options, settings: Mapping[str, Any]) -> Options:
    """The options, with further settings."""
    if not settings:
        return options
    return Options(options.declared.values(), given_settings(options) | dict(settings))


def _next_refusals(
    attempt: Callable[[dict[str, Any]], object], trial: dict[str, Any]
) -> tuple[list[str], dict[str, Any]]:
    """What is asked after the `trial` settings, and the settings that gave an answer in the end, if any did."""
    try:
        attempt(trial)
    except OpenChoice as choice:
        if choice.trial.items() <= trial.items():
            return [], {}
        refusals, answer = _next_refusals(attempt, trial | choice.trial)
        lead = f"Also, with amount={trial['amount']}" if "amount" in trial else "Also"  # another column may differ
        return [f"{lead}: {choice}", *refusals], answer
    except ReservingError as error:
        tried = "; ".join(value if name == "address" else f"{name}={value}" for name, value in trial.items())
        return [f"With {tried}: {error}"], {}
    return [], trial
