"""Cells as a user names them in an option: "2013 at 24, origin 2015, diagonal 1"."""

import numpy as np

from reserving_udfs.core.arrays import Mask
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.triangles.triangle import Triangle


def named_cells(triangle: Triangle, text: str | None, among: Mask, what: str) -> Mask:
    """Those of `among` that the text names. With one column fewer than the triangle, `among` holds link ratios,
    which are named by the age that they start from and lie on the diagonal where they end."""
    if not text:
        return np.zeros_like(among)
    width = among.shape[1]
    origins = np.array([label_key(origin) for origin in triangle.origins])[:, None]
    ages = np.array([label_key(age) for age in triangle.ages[:width]])
    calendar, found = triangle.calendar()[:, triangle.shape[1] - width :], np.zeros_like(among)
    for item in filter(str.strip, text.split(",")):
        word, _, rest = label_key(item).partition(" ")
        if word == "diagonal" and rest.isdecimal() and 0 < len(rest) < 5:
            newest_first = np.unique(calendar[among])[::-1]
            named = np.isin(calendar, newest_first[int(rest) - 1 : int(rest)] if int(rest) else [])
        elif word == "origin" and " at " not in rest:
            named = origins == rest
        else:
            origin, _, age = label_key(item).removeprefix("origin ").rpartition(" at ")
            named = (origins == origin) & (ages == age)
        if not (named & among).any():
            forms = "Write 'ORIGIN at AGE', 'origin ORIGIN' or 'diagonal 1'"
            raise ReservingError(f"The exclusion {quoted(item)} matches no {what}. {forms}.")
        found |= named & among
    return found
