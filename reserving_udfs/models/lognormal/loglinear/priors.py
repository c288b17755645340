"""What is believed before the data: stated priors, pooled origins and random walks."""

from collections.abc import Mapping

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, number, numbers
from reserving_udfs.models.lognormal.loglinear.evidence import LEAST_VARIANCE, Evidence
from reserving_udfs.models.lognormal.loglinear.layout import TwoWayLayout
from reserving_udfs.models.lognormal.stated import Stated
from reserving_udfs.triangles.inputs import origin_input

PRIOR_OPTIONS = (
    choice(
        "origin_model",
        ("free", "pooled", "walk"),
        "free: each origin has its own level. pooled: levels scatter about a common mean (empirical Bayes). "
        "walk: each level is the last plus a random step.",
    ),
    number(
        "origin_variance",
        None,
        "The variance of the pooled levels, or of their steps, on the log scale. Blank estimates it.",
        low=LEAST_VARIANCE,
        high=1e6,
    ),
    choice(
        "first_origin",
        ("linked", "free"),
        "Whether the first origin is part of the pool or the walk. Verrall leaves it free.",
    ),
    choice(
        "age_model",
        ("fixed", "walk", "pooled"),
        "fixed: one development pattern. walk: each age's effect takes a random step from one origin to the next. "
        "pooled: the effects after the first age scatter about a common mean.",
    ),
    number(
        "age_variance",
        None,
        "The variance of the pooled age effects, or of their steps, on the log scale. Blank estimates it.",
        low=LEAST_VARIANCE,
        high=1e6,
    ),
)


VARIANCE_PRIORS = tuple(
    numbers(
        f"{name}_prior",
        None,
        f"With sigma=modal, two numbers: a prior guess of {what}, and its weight in degrees of freedom.",
        low=0,
        high=1e6,
    )
    for name, what in (
        ("sigma", "the residual variance"),
        ("origin_variance", "an origin_variance that is left blank"),
        ("age_variance", "an age_variance that is left blank"),
    )
)
STEP_VARIANCES = tuple(
    origin_input(
        f"{name}_step_variances",
        f"With {name}_model=walk: for each origin, the variance of the step into it as a multiple of {name}_variance. "
        "The first origin has no step.",
    )
    for name in ("origin", "age")
)
_STEP_MULTIPLES = (1e-4, 1e6)


def prior_blocks(
    layout: TwoWayLayout, options: Options, priors: Stated | None, steps: Mapping[str, Floats | None]
) -> tuple[dict[str, Evidence], dict[str, float]]:
    """The evidence beside the data, and those of its variances that are given. `steps` are the STEP_VARIANCES."""
    _check_used(options)
    blocks, given = {}, {}
    if priors:
        blocks["stated"], given["stated"] = Evidence(*priors.evidence(layout.size)), 1.0
    for name, links in (("origin", _origin_links), ("age", _age_links)):
        model = options[f"{name}_model"]
        sds = _step_sds(layout, name, steps[name], model)
        if model in ("pooled", "walk"):
            rows = links(layout, options, sds)
            if not len(rows):
                raise ReservingError(f"There are too few origins or ages for {name}_model={model}.")
            prior = variance_prior(options, f"{name}_variance")
            blocks[name] = Evidence(rows, np.zeros(len(rows)), len(rows) + (model == "pooled"), *prior)
        if options[f"{name}_variance"] is not None:
            given[name] = options[f"{name}_variance"]
    return blocks, given


def variance_prior(options: Options, name: str) -> tuple[float, float]:
    """The prior guess of a variance, and its weight in degrees of freedom: Verrall's lambda and nu."""
    prior = options[f"{name}_prior"] or (0.0, 0.0)
    if len(prior) != 2 or prior[0] > 10:
        raise ReservingError(f"{name}_prior is a variance on the log scale and then its weight, such as 0.05, 3.")
    return prior[0], prior[1]


def _check_used(options: Options) -> None:
    if options["origin_model"] == "free" and (options["origin_variance"] or options["first_origin"] == "free"):
        raise ReservingError("origin_variance and first_origin need origin_model=pooled or origin_model=walk.")
    if options["age_model"] == "fixed" and options["age_variance"]:
        raise ReservingError("age_variance needs age_model=walk or age_model=pooled.")
    if options["sigma"] != "modal":
        options.forbid(*(option.name for option in VARIANCE_PRIORS), when="without sigma=modal")
    for name in ("origin", "age"):
        if options[f"{name}_variance"] or not options.changed(f"{name}_model"):
            options.forbid(f"{name}_variance_prior", when=f"unless {name}_variance is estimated")


def _step_sds(layout: TwoWayLayout, name: str, multiples: Floats | None, model: str) -> Floats:
    """The relative standard deviation of the step into each origin after the first."""
    if multiples is None:
        return np.ones(len(layout.origins) - 1)
    if model != "walk":
        raise ReservingError(f"{name}_step_variances needs {name}_model=walk. Set that, or leave it out.")
    low, high = _STEP_MULTIPLES
    if (wrong := np.append(False, (multiples[1:] < low) | (multiples[1:] > high))).any():
        origins = layout.triangle.name_origins(wrong)
        raise ReservingError(
            f"In {name}_step_variances: origin {origins} needs a multiple from {low:g} to {high:,.0f}."
        )
    return np.sqrt(multiples[1:])


def _origin_links(layout: TwoWayLayout, options: Options, sds: Floats) -> Floats:
    linked = np.ones(len(layout.origins), bool)
    linked[layout.base[0]] = options["first_origin"] == "linked"
    levels = layout.origin_rows()[linked]
    if options["origin_model"] == "pooled":
        return _contrasts(levels)
    return np.diff(levels, axis=0) / sds[np.flatnonzero(linked)[1:] - 1, None]


def _age_links(layout: TwoWayLayout, options: Options, sds: Floats) -> Floats:
    """The pool leaves out the first age, whose effect is zero."""
    each, named, count = np.eye(layout.size), len(layout.names), layout.ages.sum() - 1
    return each[named:] / np.tile(sds, count)[:, None] if layout.walks else _contrasts(each[named - count : named])


def _contrasts(levels: Floats) -> Floats:
    """Helmert's orthonormal contrasts, which are free of the unknown common mean."""
    before = np.arange(1, len(levels))[:, None]
    return (levels.cumsum(axis=0)[:-1] - before * levels[1:]) / np.sqrt(before * (before + 1))
