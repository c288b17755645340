"""Which future cells a fit can forecast, and the refusal of a layout that the data do not determine."""

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Mask
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.models.trend.fitting import TrendFit, least_squares
from reserving_udfs.models.trend.future import predictable
from reserving_udfs.models.trend.regression import WeightedRegression


def covered_cells(fit: TrendFit, future: Mask) -> tuple[Mask, list[Note]]:
    """The future cells that have a forecast. Others are zero if their origin or age has increments, none positive."""
    if not fit.regression.unknown.size:
        return future, []
    logs, ages = fit.study.logs, fit.study.directions.age
    aliased = _undetermined(fit, least_squares(fit.study, fit.layout, ~np.isnan(logs.triangle.incremental)))
    if len({name.split()[0] for name in aliased}) == 3:
        raise ReservingError(
            f"Levels, age trends and calendar trends cannot all be told apart here ({some(aliased, 3)}). "
            "Let some origins share a level, set varying_levels=yes, or fix a trend at zero."
        )
    empty_origins, empty_ages = (logs.excluded.any(axis=axis) & ~logs.used.any(axis=axis) for axis in (1, 0))
    empty = np.asarray(empty_origins)[:, None] | np.asarray(empty_ages)[np.minimum(ages.places, ages.slots)]
    predicted, names = predictable(fit, future), some(_undetermined(fit, fit.regression), 3)
    if (future & ~predicted & ~empty).any():
        raise ReservingError(
            f"There are too few usable positive increments to estimate {names}. "
            "Join each to a neighbouring block in the layout, or set preset=search."
        )
    zero = (future & ~predicted)[:, : ages.slots + 1]
    text = "Forecast as zero with no error, as the origin or the age has no positive increment"
    notes = [Note(f"The increments do not determine these parameters, which are left blank: {names}.")]
    if (future & ~predicted)[:, ages.slots + 1 :].any():
        notes.append(Note("The tail is zero for an origin that has no forecast at the last age."))
    return predicted, [*logs.triangle.note_on(zero, text), *notes]


def _undetermined(fit: TrendFit, regression: WeightedRegression) -> list[str]:
    known = regression.predicts(np.eye(fit.layout.count))
    return [name for name, is_known in zip(fit.layout.names, known, strict=True) if not is_known]
