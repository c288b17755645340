"""Keeping the linear algebra libraries to one thread.

On matrices as small as ours their threads gain little, stall badly on a busy machine, and compete with a simulation's.
"""

import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any


def one_thread() -> AbstractContextManager[Any]:
    limit: AbstractContextManager[Any] = _libraries("scipy.linalg" in sys.modules).limit(limits=1, user_api="blas")
    return limit


@cache
def _libraries(has_scipy: bool) -> Any:
    """SciPy brings a library of its own, so the search is made again once it is loaded."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
