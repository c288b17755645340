"""From a prediction of the future cells to a Forecast, with its table of upper bounds."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, Protocol

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Option, Options, choice, number
from reserving_udfs.core.tables import TOTAL, Column, Table, with_total
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.fitting.far_fits import Cure, tried_cause
from reserving_udfs.models.forecast import Forecast, Gap, Sampler
from reserving_udfs.models.lognormal.interest import interest_tables
from reserving_udfs.models.lognormal.logs import LOG_OUTPUTS, LogIncrements
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.rearranging import with_matched_draws

SHARED_OUTPUTS = {
    "bounds": "Upper bounds on the reserve, by the normal approximation and from the draws, and the provision for "
    "adverse deviation: the simulated bound less the reserve.",
    **LOG_OUTPUTS,
}

ESTIMATOR = choice(
    "estimator",
    ("mean", "unbiased"),
    "mean: each cell's predictive mean, which rises with the error of the parameters. unbiased: that error is taken "
    "out of the mean again, and the draws are scaled to it.",
)
UNBIASED: Cure = ("the error of the parameters lifts the means of the increments", {"estimator": "unbiased"})

_WIDE_LOG_SD = 1.5  # a lognormal's mean is then three times its median
_WIDEST_LOG_SD = 4.0  # and here 3,000 times


class Prediction(Protocol):
    """Future cells in money, as `LognormalCells` describes them. `variances` is None where they are infinite."""

    @property
    def means(self) -> Floats: ...

    def variances(self, groups: Ints, count: int) -> dict[str, Floats] | None: ...

    def sampler(self) -> Sampler: ...


def confidence_option(default: float) -> Option:
    return number("confidence", default, "The probability of each one-sided bound.", low=0.5, high=1, strict=True)


def build_forecast(
    model: Model,
    logs: LogIncrements,
    options: Options,
    ranges: dict[str, Any],
    cells: Mask,
    prediction: Prediction,
    tables: Builders,
    notes: list[Note],
    cures: Sequence[Cure],
    **fields: Any,
) -> Forecast:
    """`prediction` is of `cells`, a grid with any tail columns. The other future cells are zero."""
    triangle = logs.triangle
    tail = cells.shape[1] - triangle.shape[1]
    expected = np.zeros(cells.shape)
    expected[cells] = prediction.means
    predicted, sampler = cells[triangle.future(tail)], cache(prediction.sampler)

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        draws = np.zeros((size, len(predicted)))
        draws[:, predicted] = sampler()(rng, size, tally)
        return draws

    forecast = Forecast(
        expected=expected,
        tail=tail,
        variances=prediction.variances(np.nonzero(cells)[0], triangle.shape[0]),
        sample=sample,
        notes=[*logs.notes, *notes],
        **fields,
    )
    full = Fit(model.name, triangle, options, forecast, ranges)
    tables = {
        **tables,
        "bounds": lambda: _bounds(with_matched_draws(on_basis(full))),
        **logs.tables,
        **interest_tables(full),
    }
    return replace(forecast, tables=tables, cause=partial(_cause, full, model, logs, cures))


def _cause(full: Fit, model: Model, logs: LogIncrements, cures: Sequence[Cure], gap: Gap) -> str:
    """Dropped increments may be cured by a round shift that keeps them all well clear of zero."""
    if not (count := logs.excluded.sum()):
        return tried_cause(full, model.estimate, cures, gap)
    increments = logs.triangle.incremental
    shift = float(f"{max(-2 * np.nanmin(increments), np.quantile(np.abs(increments[logs.used]), 0.25)):.1g}")
    dropped = f"{count} zero or negative increment{'s are' if count > 1 else ' is'} dropped"
    otherwise = f"Here {dropped}. Use glm, with negatives=merge." if gap == "high" else ""
    return tried_cause(full, model.estimate, [*cures, (dropped, {"shift": shift})], gap, otherwise)


def spread_notes(log_variances: Floats) -> list[Note]:
    """A warning where the forecasts of the logs are so wide that a mean says little; beyond that, a refusal."""
    widest = np.sqrt(log_variances.max(initial=0))
    text = f"The forecast of a log increment has a standard deviation of {widest:.3g}"
    if widest > _WIDEST_LOG_SD:
        raise ReservingError(f"{text}, too wide to give a reserve. Use fewer parameters, or a model without logs.")
    advice = "so the reserve and its error rest on the far tail. Compare a model that does not take logs."
    return [Note(f"{text}, {advice}")] if widest > _WIDE_LOG_SD else []


def _bounds(fit: Fit) -> Table:
    from scipy.special import ndtri

    level, reserve = fit.options["confidence"], np.array(with_total(fit.reserves))
    simulated = np.append(np.quantile(fit.draws.by_origin, level, axis=0), np.quantile(fit.draws.total, level))
    columns = [
        Column("origin", [*fit.triangle.origins, TOTAL], "label"),
        Column("reserve", reserve),
        Column("se", fit.se),
        Column("confidence", [level] * len(reserve), "percent"),
        Column("normal_bound", reserve + ndtri(level) * fit.se),
        Column("simulated_bound", simulated),
        Column("provision", simulated - reserve),
    ]
    return Table(columns, total=True)
