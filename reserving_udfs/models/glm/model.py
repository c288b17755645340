"""The `glm` model (Taylor and McGuire 2016):  E[increment] = exposure x h(formula);  Var = scale x mean^power / weight.

With no options it is the cross-classified over-dispersed Poisson model of their 3.3.2.
"""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Options, choice, integer, text
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import TOO_FEW
from reserving_udfs.models.fitting.merging import NEGATIVES
from reserving_udfs.models.fitting.remedies import with_remedies
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.glm.causes import explained
from reserving_udfs.models.glm.cells import CELL_OPTIONS, CellFit, fit_cells, takes_negatives
from reserving_udfs.models.glm.description import DESCRIPTION_OUTPUTS, REPORT_OUTPUTS, described
from reserving_udfs.models.glm.folds import FOLDS
from reserving_udfs.models.glm.forecasts import GLM_OUTPUTS, increment_forecast, link_ratio_forecast
from reserving_udfs.models.glm.increments import Increments, read_exposed_increments, read_increments
from reserving_udfs.models.glm.reference import CROSS_CLASSIFIED
from reserving_udfs.models.glm.remedies import BOOTSTRAP_REMEDIES, REMEDIES
from reserving_udfs.models.glm.specification import FAMILY_OPTIONS
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE, INCREMENT_WEIGHTS, link_input
from reserving_udfs.triangles.triangle import Triangle

BY_AGE = "0 + C(age)"


def estimate(
    triangle: Triangle, options: Options, weights: Floats | None, exposure: Floats | None, scales: Floats | None
) -> Forecast:
    (n, m), tail = triangle.shape, options["tail_periods"]
    if options["process"] == "odp" and options["family"] != "odp":
        raise ReservingError("process=odp is for family=odp: the others have their own distribution. Leave it out.")
    on_ratios = options["response"] == "link_ratio"
    formula = options["formula"] or (BY_AGE if on_ratios else CROSS_CLASSIFIED)
    if not takes_negatives(options):
        options.forbid("negatives", when="without family=odp, or family=normal with the log link")
    if on_ratios:
        if exposure is not None:
            raise ReservingError("Link ratios take no exposure. Leave it out, or use response=increment.")
        before = np.column_stack([np.full(n, np.nan), triangle.cumulative[:, :-1]])
        starts = np.tile(np.arange(m + tail, dtype=float), (n, 1))  # a ratio takes the age that it starts from
        increments = read_increments(triangle, options, before, weights, scales, tail, age=starts)
        if not increments.kept.any():
            raise ReservingError("There is nothing to fit: no link ratio in use starts above 0.", code=TOO_FEW)
        return link_ratio_forecast(_fit(increments, formula, options))
    exposure = np.ones(n) if exposure is None else exposure
    increments = read_exposed_increments(triangle, options, exposure, weights, scales, tail)
    return increment_forecast(_fit(increments, formula, options), exposure)


def _fit(increments: Increments, formula: str, options: Options) -> CellFit:
    """A user who needed negatives=merge for the chain ladder may leave it set while trying curves."""
    fit = fit_cells(increments, formula, options)
    if parse_formula(fit.formula).categories:
        return fit
    return replace(fit, notes=fit.notes + idle_notes(options, "negatives", when="without a term such as C(age)"))


def parametric_bootstrap(
    triangle: Triangle, process: str, weights: Floats | None, negatives: str = "refuse"
) -> Forecast:
    """The cross-classified model, with the reserves and their errors taken from the draws."""
    options = Options(MODEL.options, {"method": "parametric", "process": process, "negatives": negatives})
    forecast = with_remedies(estimate, BOOTSTRAP_REMEDIES)(
        triangle, options, weights=weights, exposure=None, scales=None
    )
    shown = ("scale", "loglik", "parameters", "observations")
    cause = "Here a few large draws lift the bootstrap's figures. Use glm, whose reserve and error need no draws."
    statistics = {name: forecast.statistics[name] for name in shown}
    return replace(forecast, statistics=statistics, cause=lambda gap: "" if gap == "low" else cause)


MODEL = Model(
    name="glm",
    title="GLM",
    help="A generalised linear model of the increments, by formula. By default the cross-classified ODP model.",
    group="Regression",
    estimate=with_remedies(described(explained(estimate)), REMEDIES),
    options=(
        text("formula", None, "Terms in origin, age and calendar, such as: poly(origin, 2) + C(age). Or search."),
        *FAMILY_OPTIONS,
        choice("response", ("increment", "link_ratio"), "Model the increments, or each link ratio less 1."),
        choice("method", ("delta", "parametric", "semiparametric"), "The delta method, or one of two bootstraps."),
        choice(
            "process",
            ("gamma", "odp", "resampled"),
            "Process error in draws: gamma or Poisson for the ODP, or from any family's resampled residuals.",
        ),
        *CELL_OPTIONS,
        integer("tail_periods", 0, "Extend the age curve by this many periods beyond the last age.", high=400),
        NEGATIVES,
        FOLDS,
    ),
    ranges=(INCREMENT_WEIGHTS, EXPOSURE, link_input("scales", "The relative scale at each age, in one row or column.")),
    outputs=GLM_OUTPUTS | DESCRIPTION_OUTPUTS,
    sheet=REPORT_OUTPUTS,
)
