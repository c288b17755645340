"""The named mortality models, as one specification: the log or logit of the rate is a sum of products.

The notation is Venter's (2008): a, b and c go by age, h by year of death, and u by year of birth. The models and
their constraints are those of Venter, and of Villegas, Millossovich and Kaishev (2018).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.options import Option, choice
from reserving_udfs.models.bilinear.structure import Terms

AXES = {"a": "age", "b": "age", "c": "age", "h": "year", "h2": "year", "h3": "year", "u": "cohort"}


@dataclass(frozen=True)
class Preset:
    """`centred` lists (set, p): the sum of the set times its centred label to the power p is 0.

    `summing` lists (set, partner): the set sums to 1, and the partner takes up the scale. `averaging` is the same
    with an average of 1. `cohort_order` is the ARIMA that projects u.
    """

    predictor: str
    centred: tuple[tuple[str, int], ...] = ()
    summing: tuple[tuple[str, str], ...] = ()
    averaging: tuple[tuple[str, str], ...] = ()
    cohort_order: tuple[int, int, int] = (1, 1, 0)

    @property
    def terms(self) -> Terms:
        return [tuple(term.split()) for term in self.predictor.split(" + ")]

    @property
    def sets(self) -> list[str]:
        return [name for name in AXES if name in self.predictor.split()]


def age_shapes(ages: Ints) -> dict[str, Floats]:
    """The fixed functions of age that a predictor may name."""
    above = ages - ages.mean()
    return {"above": above, "below": -above, "young": np.maximum(-above, 0), "bend": above**2 - np.mean(above**2)}


_NO_QUADRATIC = (("u", 0), ("u", 1), ("u", 2))
_STATIONARY = (2, 0, 0)

PRESETS = {
    "lee_carter": Preset("a + b h", (("h", 0),), (("b", "h"),)),
    "renshaw_haberman": Preset("a + b h + c u", (("h", 0), ("u", 0)), (("b", "h"), ("c", "u"))),
    "renshaw_haberman_flat": Preset("a + b h + u", (("h", 0), ("u", 0)), (("b", "h"),)),
    # b / r^age, h r^year and u / r^cohort give the same product for any r, so u is held to have no trend.
    "taylor_verbeek": Preset("a + b h u", (("u", 1),), averaging=(("h", "b"), ("u", "b"))),
    "age_period_cohort": Preset("a + h + u", (("h", 0), ("u", 0), ("u", 1))),
    "cairns_blake_dowd": Preset("h + above h2"),
    "m7": Preset("h + above h2 + bend h3 + u", _NO_QUADRATIC, cohort_order=_STATIONARY),
    "plat": Preset("a + h + below h2 + u", (("h", 0), ("h2", 0), *_NO_QUADRATIC), cohort_order=_STATIONARY),
    "plat_full": Preset(
        "a + h + below h2 + young h3 + u", (("h", 0), ("h2", 0), ("h3", 0), *_NO_QUADRATIC), cohort_order=_STATIONARY
    ),
}

_INITIALS = {
    "lc": "lee_carter",
    "rh": "renshaw_haberman",
    "tv": "taylor_verbeek",
    "apc": "age_period_cohort",
    "cbd": "cairns_blake_dowd",
}


def _model_option() -> Option:
    named = choice("model", PRESETS, "The mortality model. The initials lc, rh, tv, apc and cbd also serve.")

    def parse(value: Any) -> Any:
        return named.parse(_INITIALS.get(label_key(value), value))

    return replace(named, parse=parse)


MODEL = _model_option()
