"""The `berquist_trend` model: Berquist and Sherman's Methods I to VI, as Kim (1994, III.3) gives them.

Each carries a figure down an age's column to the origins that have yet to reach it: the link ratio in I, II and V, and
the increment for each claim in III, IV and VI. Growth is exponential, and for a year between origins.
"""

from functools import partial

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice
from reserving_udfs.core.tables import Chart, Column, Table, grid_table
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE, increment_weights, positive_exposure, weights_input
from reserving_udfs.triangles.triangle import Triangle

PER_CLAIM = ("iii", "iv", "vi")
FEWEST_FOR_A_LINE = 3
_MOST_LOG_GROWTH = 25.0  # from the oldest origin to the newest


def estimate(triangle: Triangle, options: Options, exposure: Floats | None, weights: Floats | None) -> Forecast:
    method, future = options["method"], triangle.future()
    is_per_claim = method in PER_CLAIM
    if is_per_claim and exposure is None:
        raise ReservingError(f"method={method} needs each origin's ultimate claim count. Give it as the exposure.")
    if exposure is not None and not is_per_claim:
        raise ReservingError(f"method={method} uses no exposure. Leave it out, or set method to iii, iv or vi.")
    earlier = np.pad(triangle.cumulative[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)
    bases = positive_exposure(triangle, exposure)[:, None] if is_per_claim else earlier
    figures = ratio(triangle.incremental, bases)
    weights, notes = increment_weights(triangle, weights)
    notes += triangle.note_on((weights > 0) & (bases == 0), "No link ratio leads from 0 into")
    weights = weights * ~np.isnan(figures) * (np.nan_to_num(earlier) if method == "ii" else 1)
    if (empty := future.any(axis=0) & (weights.sum(axis=0) == 0)).any():
        raise ReservingError(f"No origin shows the development into age {_ages(triangle, empty)}. Use chainladder.")
    years = (triangle.origin_starts * triangle.period_months / 12)[:, None]
    if method in ("i", "ii"):
        own = _slopes(years, figures, weights)
        used = np.where(((weights != 0).sum(axis=0) >= FEWEST_FOR_A_LINE) & (method == "i"), own, 0.0)
        carried = _average(figures - used * years, weights) + used * years
    else:
        trended = triangle.cumulative / bases if method in ("iii", "iv") else figures
        own, used, growth_notes = _growth(triangle, years, trended, weights, is_blended=method != "iii")
        index = np.exp(used * (years - years.mean()))
        carried, notes = _average(figures / index, weights) * index, notes + growth_notes
    notes += triangle.note_on(future & (carried < 0), "The projection falls at")
    if is_per_claim:
        expected = carried * bases
    else:
        square = triangle.latest[:, None] * np.cumprod(1 + np.where(future, carried, 0), axis=1)
        expected = np.diff(square, axis=1, prepend=0.0)
        notes += triangle.note_on_origins((triangle.latest == 0) & future[:, -1], "stands at 0, so has no reserve.")
    shown = np.where(future, carried, figures) + (0 if is_per_claim else 1)  # a link ratio is held less 1
    tables = {
        "growth": partial(_growth_table, triangle, weights, own, used),
        "projected": partial(
            grid_table, triangle.origins, triangle.ages, shown, "number" if is_per_claim else "factor"
        ),
    }
    return Forecast(expected=np.where(future, expected, 0.0), statistics={"method": method}, tables=tables, notes=notes)


def _average(values: Floats, weights: Floats) -> Floats:
    return ratio(np.where(weights != 0, weights * values, 0).sum(axis=0), weights.sum(axis=0))


def _slopes(years: Floats, values: Floats, weights: Floats) -> Floats:
    """Each column's least squares slope; NaN with under two points."""
    centred = years - _average(years, weights)
    slopes = ratio(_average(centred * values, weights), _average(centred**2, weights))
    return np.where((weights != 0).sum(axis=0) > 1, slopes, np.nan)


def _growth(
    triangle: Triangle, years: Floats, values: Floats, weights: Floats, is_blended: bool
) -> tuple[Floats, Floats, list[Note]]:
    """Each age's own yearly growth, and the growth to use for it.

    The overall growth is the ages' average, weighted by the square of each one's number of origins. With `is_blended`,
    an age is drawn towards that as its origins get fewer. Otherwise it takes it only if it has no growth of its own.
    """
    usable = (weights > 0) & (values > 0)
    notes = triangle.note_on((weights > 0) & ~usable, "Left out of the growth, which needs a figure above 0")
    own = _slopes(years, np.log(np.where(usable, values, 1)), weights * usable)
    sizes = np.where(np.isnan(own), 0, usable.sum(axis=0) ** 2)
    if not sizes.any():
        raise ReservingError("No age has two positive figures to measure growth from. Set method=ii.")
    overall = np.nansum(sizes * own) / sizes.sum()
    share = sizes / sizes.max() if is_blended else np.sign(sizes)
    used = share * np.nan_to_num(own) + (1 - share) * overall
    if (wild := np.abs(used) * np.ptp(years) > _MOST_LOG_GROWTH).any():
        raise ReservingError(f"The growth at age {_ages(triangle, wild)} explodes. Set method=ii, or weights of 0.")
    if not is_blended and (lacking := (sizes == 0) & triangle.future().any(axis=0)).any():
        notes.append(Note(f"Age {_ages(triangle, lacking)} has no growth of its own, so takes that of all the ages."))
    return own, used, notes


def _ages(triangle: Triangle, which: Mask) -> str:
    return some((label_text(triangle.ages[j]) for j in np.flatnonzero(which)), 6, ", ")


def _growth_table(triangle: Triangle, weights: Floats, own: Floats, used: Floats) -> Table:
    points = (weights != 0).sum(axis=0)
    columns = [
        Column("age", triangle.ages, "label"),
        Column("origins", points, "count"),
        Column("own_growth", own, "factor"),
        Column("growth", np.where(points, used, np.nan), "factor"),
    ]
    chart = Chart("line", "Growth between origins", "age", ("growth",), "Age", "Growth a year", ("own_growth",))
    return Table(columns, charts=[chart])


MODEL = Model(
    name="berquist_trend",
    title="Berquist-Sherman trends",
    help="Berquist and Sherman's six projections, which trend each age's link ratios, or its payments for each claim, "
    "from one origin to the next.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        choice(
            "method",
            ("i", "ii", "iii", "iv", "v", "vi"),
            "Link ratios: i on a line, ii averaged, v growing. Payments for each claim, growing as: iii the age's "
            "cumulatives, iv those blended with all ages, vi its increments blended.",
        ),
    ),
    ranges=(EXPOSURE, weights_input("A weight for each increment, or the link ratio that ends in it. Blank is 1.")),
    outputs={
        "growth": "Each age's yearly growth between origins, on the log scale; for method i, the link ratio's slope.",
        "projected": "The link ratio into each cell, or its increment for each claim: actual, then projected.",
    },
    sheet=("growth", "projected"),
    stochastic=False,
)
