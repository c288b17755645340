"""Verrall's, Doray's and Kim's models, with their reserves and errors, beside chainladder-python's BarnettZehnwirth."""

from functools import partial
from typing import Any

from benchmarks._timing import Case, formula, peer_triangle
from reserving_udfs.samples import sample_cells

FITS = (
    ("loglinear", "unbiased", ""),
    ("loglinear", "pooled, variances estimated", "origin_model=pooled"),
    ("loglinear", "both walks, variances estimated", "origin_model=walk; age_model=walk"),
    ("locscale", "normal", ""),
    ("locscale", "log-gamma of fixed shape", "family=log_gamma; shape=2"),
    ("locscale", "logistic", "family=logistic"),
    ("locscale", "log inverse Gaussian", "family=log_inverse_gaussian"),
    ("ar2d", "AR(1, 1)", ""),
    ("ar2d", "AR(3, 1) with auxiliary observations", "auxiliary=yes; origin_lags=3"),
)


def peer_two_way(triangle: Any) -> object:
    """Only the fit: the peer gives no prediction errors."""
    import chainladder as cl

    return cl.BarnettZehnwirth(formula="C(origin) + C(development)").fit(triangle).coef_


def cases() -> list[Case]:
    cells = sample_cells("taylor_ashe")
    peer = partial(peer_two_way, peer_triangle(cells))
    return [
        Case(
            f"{model}, {title}, 10x10",
            partial(formula, f"RES_{model.upper()}", cells, None, options),
            50,
            peer,
            5,
        )
        for model, title, options in FITS
    ]
