"""What is tried when the data defeat a GLM of a triangle."""

from collections.abc import Mapping, Sequence

import numpy as np

from reserving_udfs.core.options import Options
from reserving_udfs.models.design.matrix import NO_FORECAST, TOO_FEW
from reserving_udfs.models.fitting.merging import NOT_POSITIVE
from reserving_udfs.models.fitting.remedies import Change, Remedies
from reserving_udfs.models.glm.bootstrap import NO_REFITS
from reserving_udfs.models.glm.forecasts import NEGATIVE_FORECAST
from reserving_udfs.models.glm.increments import NO_EXPOSURE, also_excluding
from reserving_udfs.models.glm.regression import IMPOSSIBLE_AMOUNT, UNSETTLED, UNSETTLED_SCALES
from reserving_udfs.models.glm.search import SEARCH
from reserving_udfs.triangles.triangle import Triangle

COUNTS_REFUSED = "counts_refused"  # the code of a refusal by the model of the numbers of claims
MOST_EXCLUDED = 3  # cells that a remedy may list

MERGE: Change = {"negatives": "merge"}
_SEARCH: Change = {"formula": SEARCH}
_ODP: Change = {"family": None, "power": None}
_INCREMENTS: Change = {"response": None}
_EVERY_CELL: Change = {"latest": None, "exclude": None, "weights": None}

_CHANGES: dict[str, Sequence[Change]] = {
    NOT_POSITIVE: (MERGE, _SEARCH, _EVERY_CELL, _INCREMENTS),
    TOO_FEW: (_SEARCH, _EVERY_CELL, _INCREMENTS),
    IMPOSSIBLE_AMOUNT: (_ODP,),
    UNSETTLED: ({"link": None}, _SEARCH, _ODP, _EVERY_CELL, _INCREMENTS),
    UNSETTLED_SCALES: ({"scale_by": None},),
    NO_FORECAST: ({"method": None}, _SEARCH, {"tail_periods": None}, _EVERY_CELL, _INCREMENTS),
    NO_REFITS: ({"method": None},),
    NEGATIVE_FORECAST: ({"link": None},),
    NO_EXPOSURE: ({"exposure": None},),
    COUNTS_REFUSED: (MERGE, {"count_formula": SEARCH}),
}


def _changes(triangle: Triangle, options: Options) -> Mapping[str, Sequence[Change]]:
    """A few amounts that the family cannot give are excluded before the family is given up."""
    faults = (np.argwhere(cells) for cells in (triangle.incremental < 0, triangle.incremental <= 0))
    exclusions = [also_excluding(triangle, options, cells) for cells in faults if 0 < len(cells) <= MOST_EXCLUDED]
    return _CHANGES | {IMPOSSIBLE_AMOUNT: (*exclusions, *_CHANGES[IMPOSSIBLE_AMOUNT])}


REMEDIES = Remedies(tuple(_CHANGES), _changes)
# For the bootstrap, whose users can set none of the other options.
BOOTSTRAP_REMEDIES = Remedies(REMEDIES.codes, lambda triangle, options: {NOT_POSITIVE: (MERGE,)})
