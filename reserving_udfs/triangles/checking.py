"""What was read from a range, and the cells that deserve a second look."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Answer, Builders, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Column, Table, grid_table, statistics_table
from reserving_udfs.reading.diagonals import latest_share, short_diagonal_note
from reserving_udfs.reading.files import cells_of
from reserving_udfs.reading.options import given_settings
from reserving_udfs.reading.triangle import read_one
from reserving_udfs.triangles.claims import Claims
from reserving_udfs.triangles.doubts import valuation_questions
from reserving_udfs.triangles.inspection import inspection_tables
from reserving_udfs.triangles.segments import segments_of
from reserving_udfs.triangles.triangle import Triangle

OUTLYING = 3.5  # Iglewicz and Hoaglin's (1993) limit for a z-score from the median absolute deviation
FEWEST_RATIOS = 5  # at one age, for any of them to be called outlying
SHORT_SHARE = 0.7  # a latest diagonal with less than this share of what is expected gets a note
# A normal's standard deviation, over its median and over its mean absolute deviation.
_SD_PER_MEDIAN_DEVIATION, _SD_PER_MEAN_DEVIATION = 1.4826, 1.2533


def read_checked(value: Any, options: Options, earlier: Mapping[str, Any]) -> Claims:
    """The one triangle that every other function would read, with its reading."""
    if isinstance(value, Triangle):
        return Claims.of_triangle(value.valued_at(options["valuation"]))
    reading, fields = read_one(cells_of(value), options)
    return Claims.of_triangle(Triangle(**fields).valued_at(options["valuation"]), reading)


def check(options: Options, triangle: Claims) -> Answer:
    questions = _measure_questions(triangle, given_settings(options))
    return _check(triangle.segments[0].triangles["paid"], inspection_tables(triangle, options), questions)


def _measure_questions(claims: Claims, settings: Mapping[str, Any]) -> list[Note]:
    """Those that a valuation would ask. They need a long table's other columns too, so it is read again in full."""
    if claims.reading is None:
        return []
    return valuation_questions(segments_of(claims.reading, settings)[0], claims, settings)


def _check(triangle: Triangle, further: Builders, questions: list[Note]) -> Answer:
    amounts, increments, known = triangle.cumulative, triangle.incremental, triangle.known
    ratios = np.column_stack([np.full(len(amounts), np.nan), ratio(amounts[:, 1:], amounts[:, :-1])])
    missing = ~known & (triangle.calendar() <= triangle.valuation)
    remarks = {
        "Blank before the latest diagonal": (missing, amounts),
        "Negative cumulative amount": (amounts < 0, amounts),
        "Negative increment": (increments < 0, increments),
        "Outlying link ratio into this cell": (_outlying(ratios), ratios),
        "Zero cumulative amount": (amounts == 0, amounts),
        "Zero increment": ((increments == 0) & (amounts != 0), increments),
    }
    rows = [
        (triangle.origins[i], triangle.ages[j], values[i, j], remark)
        for remark, (cells, values) in remarks.items()
        for i, j in np.argwhere(cells)
    ]
    origins, ages, values, texts = zip(*(rows or [(None, None, None, "No cell stands out.")]), strict=True)
    listed = [Column("origin", origins, "label"), Column("age", ages, "label"), Column("value", values, "number")]
    share, _ = latest_share(amounts, triangle.calendar(), triangle.valuation)
    summary = {
        "origins": triangle.shape[0],
        "ages": triangle.shape[1],
        "months_in_a_period": triangle.period_months,
        "known_cells": int(known.sum()),
        "latest_total": triangle.latest.sum(),
        "latest_diagonal_over_expected": share,
        "cells_listed": len(rows),
    }
    notes = [*triangle.notes, *questions]
    if share < SHORT_SHARE and short_diagonal_note(share) not in notes:
        notes.append(short_diagonal_note(share))
    tables = {
        "cells": lambda: Table([*listed, Column("remark", texts, "text")]),
        "summary": lambda: statistics_table(summary),
        "triangle": lambda: grid_table(triangle.origins, triangle.ages, amounts),
    }
    return Answer({**tables, **further}, notes)


def _outlying(ratios: Floats) -> Mask:
    found = np.zeros(ratios.shape, dtype=bool)
    for j, column in enumerate(ratios.T):
        if (usable := column > 0).sum() >= FEWEST_RATIOS:
            distances = np.abs(np.log(column[usable]) - np.median(np.log(column[usable])))
            spread = _SD_PER_MEDIAN_DEVIATION * np.median(distances) or _SD_PER_MEAN_DEVIATION * distances.mean()
            found[usable, j] = distances > OUTLYING * spread + 1e-12
    return found
