"""Fitting the two-way model, by least squares or with priors."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Options
from reserving_udfs.models.lognormal.empty import require_linked, with_logs
from reserving_udfs.models.lognormal.loglinear.evidence import (
    LEAST_VARIANCE,
    Evidence,
    modal_variances,
    posterior,
    restricted_variances,
)
from reserving_udfs.models.lognormal.loglinear.layout import TwoWayLayout, effect_name
from reserving_udfs.models.lognormal.loglinear.priors import prior_blocks, variance_prior
from reserving_udfs.models.lognormal.logs import LogIncrements
from reserving_udfs.models.lognormal.stated import Correlations, Priors, stated

MOST_PARAMETERS = 1_000  # a walking pattern on about 30 x 30
MOST_DESIGN_VALUES = 20_000_000

_NEGLIGIBLE = 1e-3  # of the data's variance


@dataclass(frozen=True, eq=False)
class TwoWayFit:
    """The parameters' covariance is `sigma2` x `unscaled`. `links` holds the variances of the pool and the walks."""

    layout: TwoWayLayout
    data: Evidence
    mean: Floats
    unscaled: Floats
    sigma2: float
    links: dict[str, float]
    notes: list[Note]

    def leverages(self, design: Floats) -> Floats:
        return np.einsum("ap,ap->a", design @ self.unscaled, design)

    @property
    def freedom(self) -> int:
        """The residual degrees of freedom of least squares."""
        return len(self.data.targets) - len(self.mean)


def fit_regression(
    logs: LogIncrements,
    options: Options,
    priors: Priors,
    correlations: Correlations | None,
    steps: Mapping[str, Floats | None],
) -> TwoWayFit:
    layout = _layout(logs, options, priors)
    data = Evidence(
        layout.design(logs.used), logs.values[logs.used], int(logs.used.sum()), *variance_prior(options, "sigma")
    )
    relative = f" Effects are relative to {logs.triangle.name_cell(*layout.base)}."
    beliefs, given = prior_blocks(layout, options, stated(layout.names, priors, correlations, relative), steps)
    blocks = {"data": data, **beliefs}
    require_linked(np.sum([block.gram for block in blocks.values()], axis=0))
    if not beliefs and options["sigma"] != "modal":
        notes = idle_notes(options, "sigma", when="without priors, pooling or a walk")
        _require_freedom(len(data.targets), layout.size)
        mean, unscaled = posterior(blocks, {"data": 1.0})
        return TwoWayFit(layout, data, mean, unscaled, data.misfit(mean) / (len(data.targets) - len(mean)), {}, notes)
    sigma2 = _least_squares_variance(data, len(layout.names))
    estimated = [name for name in beliefs if name not in given]
    if options["sigma"] == "modal":
        given = modal_variances(blocks, given, sigma2)
    elif options["sigma"] == "least_squares":
        given["data"] = max(sigma2, LEAST_VARIANCE)
    variances = restricted_variances(blocks, given, sigma2)
    mean, covariance = posterior(blocks, variances)
    links = {f"{name}_variance": variances[name] for name in ("origin", "age") if name in blocks}
    notes = [_estimate_note(name, options[f"{name}_model"], variances[name], variances["data"]) for name in estimated]
    borrowed = logs.triangle.future() & (layout.origins & ~logs.used.any(axis=1))[:, None] & layout.ages
    text = "The origin has no positive increment, so its level comes wholly from the prior or the other origins"
    notes += logs.triangle.note_on(borrowed, text)
    return TwoWayFit(layout, data, mean, covariance / variances["data"], variances["data"], links, notes)


def _layout(logs: LogIncrements, options: Options, priors: Priors) -> TwoWayLayout:
    """An origin or an age has an effect if the data, a link or a stated prior says anything about it."""
    triangle, (origins, ages) = logs.triangle, with_logs(logs)
    base = int(origins.argmax()), int(ages.argmax())
    origins |= [label_key(effect_name("origin", origin)) in priors for origin in triangle.origins]
    ages |= [label_key(effect_name("age", age)) in priors for age in triangle.ages]
    origins |= options["origin_model"] != "free"
    layout = TwoWayLayout(triangle, origins, ages, base, walks=options["age_model"] == "walk")
    if layout.size > MOST_PARAMETERS or layout.size * logs.used.sum() > MOST_DESIGN_VALUES:
        remedy = "Set age_model=fixed, or use" if layout.walks else "Use"
        raise ReservingError(f"{layout.size:,} parameters are too many. {remedy} longer periods.")
    return layout


def _least_squares_variance(data: Evidence, effects: int) -> float:
    """The residual variance of the plain two-way model, without any prior or walk."""
    design = data.rows[:, :effects]
    solution, _, rank, _ = np.linalg.lstsq(design, data.targets, rcond=1e-9)
    _require_freedom(len(design), int(rank))
    return float(np.sum((data.targets - design @ solution) ** 2) / (len(design) - rank))


def _require_freedom(cells: int, parameters: int) -> None:
    if cells <= parameters:
        raise ReservingError(
            f"{cells} positive increments leave nothing to estimate the variance from, after {parameters} parameters. "
            "Use a larger triangle, or locscale."
        )


def _estimate_note(name: str, model: str, variance: float, sigma2: float) -> Note:
    if variance > _NEGLIGIBLE * sigma2:
        return Note(f"{name}_variance is estimated as {variance:.4g}. The errors treat it as known.")
    if name == "origin":
        shared = "origins share one level"
    else:
        shared = "ages share one effect" if model == "pooled" else "origins share one pattern"
    return Note(f"{name}_variance is estimated as almost zero, so the {shared}. Set it to differ.")
