import gc
import os

from hypothesis import settings

# The workers already fill the cores, so a second thread of linear algebra would only spin. NumPy reads this on import.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# The tests build workbooks of a million objects each. At Python's usual pace, a fifth of their time goes on garbage.
gc.set_threshold(1_000_000, 3, 10)

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")

_SLOWEST = ("windows", "valuation", "hosts", "templates", "tests")  # the last is for the files in no other folder


def pytest_collection_modifyitems(items):
    """The slowest folders start first, so that no worker is left with a long file while the others stand idle."""

    def turn(item):
        folder = item.path.parent.name
        return _SLOWEST.index(folder) if folder in _SLOWEST else len(_SLOWEST)

    items.sort(key=turn)


def pytest_collection_finish():
    """The modules and the tests stay to the end, so no search for garbage need visit them."""
    gc.freeze()
