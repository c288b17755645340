"""Progress of long work, told to whoever is listening: a terminal or Excel's status bar."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
Listener = Callable[[str | None], None]

QUIET_SECONDS = 0.5

_listener: ContextVar[Listener | None] = ContextVar("progress", default=None)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this block `listener` gets a line of text now and then, and None when it should be cleared."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def track(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items, reporting progress once the work proves slow."""
    listener = _listener.get()
    if listener is None:
        yield from items
        return
    last, shown = time.monotonic(), False
    try:
        for done, item in enumerate(items, 1):
            yield item
            if time.monotonic() - last >= QUIET_SECONDS:
                listener(f"{label}: {done / total:.0%}")
                last, shown = time.monotonic(), True
    finally:
        if shown:
            listener(None)
