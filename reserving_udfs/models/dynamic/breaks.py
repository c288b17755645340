"""The significance of a break in a level or a trend (Gluck and Venter 2009, section 3).

A break in the model has Wald's test. One that could be added has the score test: the change that one Newton step would
give it, over that change's standard error.
"""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.dynamic.estimation import DynamicFit, Filter, converge
from reserving_udfs.models.dynamic.structure import DirectionTerms


def break_tests(fit: DynamicFit) -> Table:
    from scipy.special import stdtr

    origin, age, calendar = fit.structure.directions
    tested = [d for d in (origin, age) if d.form == "blocks" and d.steps.size]
    if calendar.form != "none" and calendar.steps.size:
        tested.append(calendar)
    if not tested:
        raise ReservingError("There is no break to test. Set calendar=blocks, or blocks in another direction.")
    if "calendar" in fit.filters:
        fit = converge(replace(fit, filters={**fit.filters, "calendar": Filter(calendar.moving)}))
    is_in, change, se = (np.concatenate(parts) for parts in zip(*(_changes(fit, d) for d in tested), strict=True))
    t = ratio(change, se)
    return Table(
        [
            Column("direction", [d.name for d in tested for _ in d.steps], "label"),
            Column("break", np.concatenate([d.starts[1:] for d in tested]), "count"),
            Column("in_model", np.where(is_in, "yes", "no"), "text"),
            Column("change", change, "factor"),
            Column("se", se, "factor"),
            Column("t_value", t, "factor"),
            Column("p_value", 2 * stdtr(len(fit.actual) - fit.leverage.sum(), -np.abs(t)), "factor"),
        ]
    )


def _changes(fit: DynamicFit, direction: DirectionTerms) -> tuple[Mask, Floats, Floats]:
    """Whether each break is in the model, its size and its error. NaN where the data could not measure it."""
    steps, inverse = direction.steps, fit.newton[1]
    is_tied = (steps @ direction.tied.T).max(axis=1, initial=0) == 2  # a step times itself
    is_in = ~is_tied & (direction.form != "filtered")
    shifts = np.zeros(steps.T.shape)  # each break moves all the direction's later parameters
    shifts[direction.part] = np.tri(len(steps) + 1, len(steps), -1)
    pulls = fit.information @ shifts
    alone = (shifts * pulls).sum(axis=0)
    information = alone - (pulls * (inverse @ pulls)).sum(axis=0)
    variance = ratio(1, np.where(information > 1e-10 * alone, information, 0))
    change = np.where(is_in, steps @ fit.parameters, fit.score @ shifts * variance)
    variance = np.where(is_in, np.maximum((steps @ inverse * steps).sum(axis=1), 0), variance)
    return is_in, change, np.sqrt(fit.scale * variance)
