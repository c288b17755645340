"""A formula laid over a triangle's logs, and the fit that the options ask for."""

from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.design.formula import Formula, parse_formula
from reserving_udfs.models.design.matrix import Design, build_design, cell_labels, cell_rows
from reserving_udfs.models.lognormal.empty import predictable, with_logs
from reserving_udfs.models.lognormal.locscale.families import FAMILIES, LEAST_SHAPE, LogF, log_gamma
from reserving_udfs.models.lognormal.locscale.likelihood import LOG_F_LIMITS, PROFILE_SHAPES, Estimate, Sample
from reserving_udfs.models.lognormal.locscale.prediction import Mixture
from reserving_udfs.models.lognormal.logs import LogIncrements

_FEW_SPARE = 0.8  # with fewer degrees of freedom than this share of the cells, a note says that the scale is too low


@dataclass(frozen=True, eq=False)
class FormulaRegression:
    """`future` marks the cells that are forecast, and `future_design` has their rows."""

    logs: LogIncrements
    formula: Formula
    design: Design
    sample: Sample
    future: Mask
    future_design: Floats
    parameter_error: bool
    is_unbiased: bool
    notes: list[Note]

    def predict(self, estimate: Estimate) -> Mixture:
        offset = self.logs.offset[np.nonzero(self.future)[0]]
        mixture = Mixture(estimate, self.future_design, offset, self.logs.shift, self.parameter_error)
        return replace(mixture, offset=offset - mixture.log_parameter_variances) if self.is_unbiased else mixture

    def errors(self, estimate: Estimate) -> Floats:
        return self.sample.logs - self.sample.design @ estimate.coefficients


def build_regression(logs: LogIncrements, options: Options) -> FormulaRegression:
    triangle, formula = logs.triangle, parse_formula(options["formula"])
    design = build_design(formula, cell_rows(triangle, logs.used), cell_labels(triangle))
    count, size = design.matrix.shape
    if count < size + 2:
        raise ReservingError(f"{count} positive increments are too few for {size + 1} parameters. Use fewer terms.")
    origins, ages = with_logs(logs)  # a curve also reaches the origins and ages where nothing is known
    future, notes = predictable(logs, origins | ~logs.excluded.any(axis=1), ages | ~logs.excluded.any(axis=0))
    if count - size < _FEW_SPARE * count:
        text = (
            f"With {size} coefficients on {count} increments, maximum likelihood understates the scale and the errors"
        )
        notes.append(Note(f"{text}: a normal variance by {size / count:.0%}."))
    if not options["parameter_error"]:
        options.forbid("estimator", when="with parameter_error=no")
        notes.append(Note("The estimates are taken as true, so the error and the percentiles are of process alone."))
    rows = design.rows(cell_rows(triangle, future)) if future.any() else np.zeros((0, size))
    sample = Sample(design.matrix, logs.values[logs.used])
    return FormulaRegression(
        logs,
        formula,
        design,
        sample,
        future,
        rows,
        options["parameter_error"],
        options["estimator"] == "unbiased",
        design.notes + notes,
    )


def chosen_fit(sample: Sample, options: Options) -> tuple[Estimate, dict[str, float], list[Note]]:
    """The estimate, and its family's shapes by name."""
    shape, family = options["shape"], options["family"]
    notes: list[Note] = []
    for name, owner in (("shape", "log_gamma"), ("log_f_shapes", "log_f")):
        if options[name] is not None and family != owner:
            raise ReservingError(f"Option '{name}' needs family={owner}.")
    if family == "log_f":
        return _log_f_fit(sample, options["log_f_shapes"])
    if family != "log_gamma":
        return sample.fit(FAMILIES[family]), {}, notes
    if shape is None:
        shape = sample.best_shape
        if abs(shape) == PROFILE_SHAPES[-1]:
            text = (
                f"The likelihood is still rising at shape {shape:g}, the end of the search, so the data do not fix it."
            )
            notes.append(Note(f"{text} That shape is used: see the output 'profile', and set shape or another family."))
        else:
            notes.append(Note(f"The shape is estimated as {shape:g}. The errors treat it as known."))
    elif 0 < abs(shape) < LEAST_SHAPE:
        raise ReservingError(f"A shape within {LEAST_SHAPE} of zero is the normal. Set shape=0.")
    return sample.fit(log_gamma(shape)), {"shape": shape}, notes


def _log_f_fit(sample: Sample, shapes: tuple[float, ...] | None) -> tuple[Estimate, dict[str, float], list[Note]]:
    if shapes and len(shapes) != 2:
        raise ReservingError("log_f_shapes is two numbers, m1 and m2. 1, 1 is the logistic.")
    family, notes = LogF(shapes[0], shapes[1]) if shapes else sample.best_log_f, []
    if not shapes:
        text = f"The shapes are estimated as {family.m1:g} and {family.m2:g}. The errors treat them as known."
        if family.m1 in LOG_F_LIMITS or family.m2 in LOG_F_LIMITS:
            text += " One is at the end of the search, so the data do not fix it: see the output 'log_f_tests'."
        notes.append(Note(text))
    return sample.fit(family), {"m1": family.m1, "m2": family.m2}, notes
