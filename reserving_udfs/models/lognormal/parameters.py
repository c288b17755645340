"""The tables of a regression's estimates."""

from collections.abc import Sequence

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.tables import Column, Table, grid_table

PARAMETER_OUTPUTS = {
    "parameters": "Each parameter on the log scale, with its standard error.",
    "correlations": "The correlation of the parameters.",
}


def parameter_tables(names: Sequence[str], estimates: Floats, covariance: Floats) -> Builders:
    errors = np.sqrt(np.diag(covariance))
    columns = [
        Column("parameter", names, "label"),
        Column("estimate", estimates, "factor"),
        Column("se", errors, "factor"),
    ]
    return {
        "parameters": lambda: Table(columns),
        "correlations": lambda: grid_table(
            names, names, ratio(covariance, np.outer(errors, errors)), "factor", "parameter"
        ),
    }
