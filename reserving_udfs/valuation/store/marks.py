"""Short marks of what we wrote in a cell, by which a user's change to it is known later."""

import re
import zlib
from collections.abc import Hashable
from functools import lru_cache

from reserving_udfs.reports.text import xml_text


def formula_mark(formula: str) -> str:
    """Of its functions and operators in order, which stay as they are through other programs, insertions and
    renamings."""
    if "E-" in formula or "E+" in formula:
        formula = re.sub(r"(?<=\d)E[-+]", "", formula)
    return _cached_mark(formula.encode(errors="replace").translate(None, b"0123456789"))  # far quicker on bytes


@lru_cache(maxsize=50_000)
def _cached_mark(formula: bytes) -> str:
    bare = re.sub(r""""[^"]*"|'[^']*'|_xlfn\.""", "", formula.decode())
    return _short("=" + "".join(re.findall(r"[A-Z]+(?=\()|[-+*/^&<>]", bare)))


@lru_cache(maxsize=50_000, typed=True)
def constant_mark(cell: Hashable) -> str:
    return _short(f"{cell:.12g}" if isinstance(cell, int | float) else " ".join(xml_text(str(cell)).split()))


def _short(text: str) -> str:
    return f"{zlib.crc32(text.encode()):x}"
