"""How far outcomes fall from the centre. A squared error is a weighted sum of these, each squared:

    an origin and the total:  Mack's error; the standard deviation of the views; the ultimate x the share unseen
    the total alone:          its reserve
    an origin alone:          its reserve x the share paid; its ultimate; its part of Mack's total error

None of them counts columns, so they carry over to any size and grain. A total's error is never below that of its
origins taken as independent, which binds where one year has most of the reserve. So that it binds alike at any date
and grain, the same holds for the years that end at the valuation date. No correlation takes a total's error above the
sum of its origins', so those are raised together where they fall short of that floor.
"""

from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.models.earning.basis import EarnedPart
from reserving_udfs.models.ensemble.constants import Spread
from reserving_udfs.models.ensemble.outcomes import Outcomes
from reserving_udfs.models.ensemble.views import Views

MOST_CV = 3.0  # of an ultimate: beyond it, a mean rests on draws too rare to be seen


def error_sources(views: Views, members: Floats | None = None) -> tuple[Floats, Floats]:
    """Origins by their sources, and the total's sources. With `members`, groups of origins take the origins' place."""
    members = np.eye(len(views.middle)) if members is None else members
    ultimates = np.abs(views.paid.triangle.latest + views.middle) * views.is_open
    reserves, unseen, error = members @ np.abs(views.middle), members @ (views.unseen * ultimates), views.error
    ultimates = members @ ultimates
    by_origin = [
        np.sqrt(members @ error[:-1] ** 2),
        (views.grid @ members.T).std(axis=0),
        unseen,
        reserves * np.maximum(1 - ratio(reserves, ultimates, 1.0), 0),
        ultimates,
        error[-1] * np.sqrt(ratio(reserves, reserves.sum(), 0.0)),
    ]
    return np.transpose(by_origin), np.array([error[-1], views.grid.sum(axis=1).std(), unseen.sum(), reserves.sum()])


def _years(part: EarnedPart) -> Floats:
    """The share of each origin's months that falls in each year, counted back from the last month that is forecast."""
    triangle = part.triangle
    starts = 1.0 * triangle.origin_starts * triangle.period_months
    ends = starts + (triangle.origin_months if part.is_whole else np.minimum(part.elapsed, triangle.origin_months))
    year_ends = np.arange(ends.max(), starts[0], -12.0)[:, None]
    return np.maximum(np.minimum(ends, year_ends) - np.maximum(starts, year_ends - 12), 0) / (ends - starts)


def room_below(latest: Any, means: Floats, errors: Floats, recovery: float) -> tuple[Floats, Floats]:
    """How far each reserve can fall below its mean, and the error that this leaves it.

    It can be undone, and go on by one error and a share of the latest amount, but not past an ultimate of zero.
    """
    paid = np.maximum(latest, 0)
    room = np.clip(paid + means, 0, np.abs(means) + errors + recovery * paid)
    return room, np.minimum(errors, MOST_CV * room)


def outcomes_around(views: Views, spread: Spread, means: Floats, centre: Floats) -> Outcomes:
    """An error is measured from `means`, so their gap to the `centre` adds to it in squares."""
    (by_origin, in_total), gaps = error_sources(views), means - centre
    errors = np.linalg.norm(by_origin * spread.origin, axis=1)
    total = np.hypot(np.linalg.norm(in_total * spread.total), gaps.sum())
    years = _years(views.part)
    if (np.count_nonzero(years, axis=1) > 1).any():  # or else they are the origins, and `Outcomes` sees to it
        floor = np.linalg.norm(error_sources(views, years)[0] * spread.origin)
        total = max(total, floor)
        errors *= max(float(ratio(floor, errors.sum(), 1.0)), 1)
    room, errors = room_below(views.paid.triangle.latest, means, np.hypot(errors, gaps), spread.recovery)
    return Outcomes(means, errors, room, float(total), spread.doubt)
