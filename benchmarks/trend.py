"""Trend models, with their forecasts and errors, beside chainladder-python's BarnettZehnwirth."""

from functools import partial
from typing import Any

from benchmarks._timing import Case, formula, peer_triangle
from reserving_udfs.samples import sample_cells

BLOCKS = "preset=cape_cod; age_trends=12 to 24, 24 to 48, 48 to last; calendar_trends=first to 2006, 2006 to last"

# Our options, and the peer's nearest model. It has no varying levels or variance by age.
MODELS = {
    "chain ladder layout": ("", {"formula": "C(origin) + C(development)"}),
    "blocks in three directions": (BLOCKS, {"alpha": [0], "gamma": [0, 1, 3, 9], "iota": [0, 5, 9]}),
    "varying levels, variance by age": (
        "varying_levels=yes; variance_by_age=smooth",
        {"formula": "C(origin) + C(development)"},
    ),
}


def peer_trend(triangle: Any, settings: Any) -> object:
    """Only the fit: the peer gives no prediction errors."""
    import chainladder as cl

    return cl.BarnettZehnwirth(**settings).fit(triangle).coef_


def cases() -> list[Case]:
    cells = sample_cells("taylor_ashe")
    triangle = peer_triangle(cells)
    return [
        Case(
            f"Trend, 10x10, {name}",
            partial(formula, "RES_TREND", cells, None, options),
            50,
            partial(peer_trend, triangle, settings),
            7,
        )
        for name, (options, settings) in MODELS.items()
    ]
