"""How Python is set while it works on a valuation."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

from reserving_udfs.core.threads import one_thread

# A workbook is a million small objects that nearly all stay in use. Looking among them for garbage as often as Python
# does by default takes a fifth of the time.
_NEW_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_COLLECTIONS_BEFORE_A_SECOND_LOOK = 1_000  # what has outlived one collection is nearly always part of the workbook


@contextmanager
def long_work() -> Iterator[None]:
    usual = gc.get_threshold()
    gc.set_threshold(max(_NEW_OBJECTS_BETWEEN_COLLECTIONS, usual[0]), _COLLECTIONS_BEFORE_A_SECOND_LOOK, usual[2])
    try:
        with one_thread():
            yield
    finally:
        gc.set_threshold(*usual)
