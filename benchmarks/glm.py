"""The semi-parametric bootstrap of Taylor and McGuire's ten-parameter model, beside a loop over statsmodels."""

from functools import partial

import numpy as np
import statsmodels.api as sm

from benchmarks._timing import Case, formula
from reserving_udfs import Triangle
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import build_design, cell_rows
from reserving_udfs.samples import sample_cells
from workbook_templates.glm_workbench import STEPS


def peer_refits(triangle: Triangle, terms: str) -> None:
    """The refits alone, each started from the first fit, with no forecast."""
    design, rng = (
        build_design(parse_formula(terms), cell_rows(triangle, triangle.known)).matrix,
        np.random.default_rng(1),
    )
    first = sm.GLM(triangle.incremental[triangle.known], design, sm.families.Poisson()).fit()
    for _ in range(10_000):
        y = first.mu + np.sqrt(first.mu) * rng.choice(first.resid_pearson, len(design))
        sm.GLM(y, design, sm.families.Poisson()).fit(start_params=first.params)


def cases() -> list[Case]:
    cells, terms = sample_cells("taylor_mcguire"), STEPS[-1][1]
    ours = partial(formula, "RES_GLM", cells, "", f"formula={terms}; method=semiparametric")
    peer = partial(peer_refits, Triangle.from_cells(cells), terms)
    return [Case("GLM, ten parameters, 10,000 refits", ours, 9, peer, 1, "statsmodels")]
