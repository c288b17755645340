"""What a user should know about a trend fit before booking it."""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import some
from reserving_udfs.models.trend.fitting import TrendFit
from reserving_udfs.models.trend.future import future_trend
from reserving_udfs.models.trend.regression import MOST_SPREAD

MOST_GROWTH = 2.0  # of a future period's payments over the largest past diagonal's, before there is a note
LEAST_WALK = 1e-4  # a variance of the levels below this, relative to a cell's, is nil


def fit_notes(fit: TrendFit) -> list[Note]:
    triangle, notes = fit.study.logs.triangle, []
    if fit.screened:
        notes += triangle.note_on(fit.screened.outliers & ~fit.used, "Outliers left out, which lowers the errors")
        notes += triangle.note_on(fit.screened.outliers & fit.used, "Outliers kept, since a parameter needs them")
    if fit.regression.is_exact:
        notes.append(Note("The layout fits every increment exactly, so the data give no measure of error."))
    if fit.walk_variance is not None and fit.walk_variance < LEAST_WALK and not fit.study.options["level_variance"]:
        notes.append(Note("The variance of the levels is estimated at nil, so the origins share one level."))
    if np.abs(np.log(fit.age_variances)).max() > np.log(MOST_SPREAD) - 1e-6:
        limit = (
            f"The variance by age stopped at its limit, {MOST_SPREAD:,.0f} times more or less than at the first age."
        )
        notes.append(Note(f"{limit} Use wider groups of ages."))
    return notes


def forecast_notes(fit: TrendFit, future: Mask, means: Floats) -> list[Note]:
    triangle, weights, notes = fit.study.logs.triangle, fit.study.weights, []
    m = triangle.shape[1]
    if fit.study.options["future_trend"] is not None and fit.study.directions.calendar_months != 12:
        notes.append(
            Note("future_trend is on the log scale, for each step between diagonals. It is not a yearly rate.")
        )
    if (weights[:, :m][fit.used] != 1).any() and (weights[future] == 1).any():
        notes.append(Note("Future increments with no weight given have weight 1, which sets their process variance."))
    if (unseen := future[:, :m].any(axis=0) & ~fit.used.any(axis=0)).any():
        ages = some((label_text(triangle.ages[j]) for j in np.flatnonzero(unseen)), 6, ", ")
        notes.append(Note(f"No increment was fitted at age {ages}: the forecasts there only extend the trends."))
    unseen = np.asarray(future.any(axis=1) & ~fit.used.any(axis=1))
    if unseen.any():
        text = f"No increment was fitted for origin {triangle.name_origins(unseen)}: its level comes from the others."
        notes.append(Note(text, tuple(np.flatnonzero(unseen).tolist())))
    if future[:, m:].any() and _tail_trend(fit) >= 0:
        notes.append(Note("The payments in the tail do not fall, so the reserve grows without limit with its length."))
    calendar, known = fit.study.directions.calendar.places, ~np.isnan(triangle.incremental)
    past = np.bincount(calendar[:, :m][known], np.abs(triangle.incremental[known])).max()
    if (ahead := np.bincount(calendar[future], means).max(initial=0)) > MOST_GROWTH * past > 0:
        growth = f"One future period's payments are {ahead / past:,.3g} times those of the largest past diagonal."
        notes.append(Note(f"{growth} Check the trends that are carried forward, and the latest origins' levels."))
    return notes


def _tail_trend(fit: TrendFit) -> float:
    """The change in the log of an origin's payments from one age of the tail to the next."""
    age, calendar = fit.layout.age, fit.study.directions.calendar.places
    last_step = np.diff(fit.layout.widen(age, age.path(age.direction.slots + 1))[-2:], axis=0)
    inflation = future_trend(fit).means[-1] * (calendar[-1, -1] - calendar[-1, -2])
    return float((last_step @ fit.regression.coefficients).sum() + inflation)
