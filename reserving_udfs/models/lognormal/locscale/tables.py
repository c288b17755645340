"""Choosing among location-scale models: likelihood-ratio tests, the families side by side, and Q-Q plots."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.design.formula import Term
from reserving_udfs.models.design.matrix import build_design, cell_rows
from reserving_udfs.models.fitting.criteria import information_criteria
from reserving_udfs.models.forecast import Residuals
from reserving_udfs.models.lognormal.locscale.families import FAMILIES, LogGamma, log_gamma
from reserving_udfs.models.lognormal.locscale.likelihood import PROFILE_SHAPES, Estimate, Sample
from reserving_udfs.models.lognormal.locscale.regression import FormulaRegression

_HALF_CHI_SQUARE_95 = 1.9207  # the fall in log-likelihood at the ends of a 95% interval for one parameter


def tests(regression: FormulaRegression, estimate: Estimate) -> Table:
    return _ratio_tests(_hypotheses(regression, estimate))


def log_f_tests(sample: Sample) -> Table:
    """Each family as a case of the log-F (Doray 1994, section 9). The best log-F is no worse than its limits."""
    found, limit = sample.best_log_f, log_gamma(sample.best_shape)
    cases = [
        (family.title, family, 2) for family in (FAMILIES[name] for name in ("normal", "extreme_value", "logistic"))
    ]
    logliks = {title: (sample.fit(family).loglik, lost) for title, family, lost in (*cases, ("log-gamma", limit, 1))}
    best = max(sample.fit(found).loglik, *(loglik for loglik, _ in logliks.values()))
    against = f"against log-F of shapes {found.m1:g} and {found.m2:g}"
    return _ratio_tests((f"{k.capitalize()}, {against}", best - loglik, lost) for k, (loglik, lost) in logliks.items())


def _ratio_tests(hypotheses: Iterator[tuple[str, float, int]]) -> Table:
    from scipy.special import chdtrc

    names, gains, freedoms = zip(*hypotheses, strict=True)
    statistics = 2 * np.maximum(gains, 0)
    return Table(
        [
            Column("hypothesis", names, "text"),
            Column("statistic", statistics, "factor"),
            Column("degrees_of_freedom", freedoms, "count"),
            Column("p_value", chdtrc(freedoms, statistics), "factor"),
        ]
    )


def _hypotheses(regression: FormulaRegression, estimate: Estimate) -> Iterator[tuple[str, float, int]]:
    """Each restriction, the log-likelihood that it loses and its degrees of freedom."""
    sample, formula, family = regression.sample, regression.formula, estimate.family
    rows = cell_rows(regression.logs.triangle, regression.logs.used)
    for term in formula.terms if formula.intercept or len(formula.terms) > 1 else ():
        smaller = replace(formula, terms=tuple(other for other in formula.terms if other is not term))
        design = build_design(smaller, rows).matrix
        if freedom := sample.design.shape[1] - design.shape[1]:
            yield f"Without {_name(term)}", estimate.loglik - Sample(design, sample.logs).fit(family).loglik, freedom
    if isinstance(family, LogGamma) and family.q == 1:
        yield "Sigma is 1 (exponential)", estimate.loglik - sample.loglik_at_unit_scale(family), 1
    best = sample.fit(log_gamma(sample.best_shape)).loglik
    for name, shape in (("Normal", 0.0), ("Extreme value", 1.0)):
        against = f"{name}, against log-gamma of shape {sample.best_shape:g}"
        yield against, best - sample.fit(log_gamma(shape)).loglik, 1


def _name(term: Term) -> str:
    texts = [", ".join(column.text for column in factor.columns) for factor in term]
    return ":".join(f"C({text})" if factor.is_category else text for factor, text in zip(term, texts, strict=True))


def families(regression: FormulaRegression, with_log_f: bool) -> Table:
    sample, rows = regression.sample, []
    for name in (*FAMILIES, "log_gamma", "log_f") if with_log_f else (*FAMILIES, "log_gamma"):
        loglik = aic = reserve = np.nan
        try:
            estimate = sample.fit(
                sample.best_log_f if name == "log_f" else FAMILIES.get(name) or log_gamma(sample.best_shape)
            )
            loglik, size = estimate.loglik, len(estimate.covariance) + {"log_gamma": 1, "log_f": 2}.get(name, 0)
            aic, prediction = information_criteria(loglik, size, len(sample.logs))["aic"], regression.predict(estimate)
            remarks = [f"Shape {sample.best_shape:g}."] if name == "log_gamma" else []
            if prediction.has_moment(1):
                reserve = prediction.means.sum()
            if not prediction.has_moment(2):
                remarks.append(f"The {'variance' if prediction.has_moment(1) else 'mean'} does not exist.")
        except ReservingError as error:
            remarks = [str(error)]
        rows.append((name, loglik, aic, reserve, " ".join(remarks) or None))
    names, logliks, aics, reserves, notes = zip(*rows, strict=True)
    return Table(
        [
            Column("family", names, "text"),
            Column("loglik", logliks, "factor"),
            Column("aic", aics, "factor"),
            Column("reserve", reserves),
            Column("note", notes, "text"),
        ]
    )


def profile(sample: Sample) -> Table:
    limit = sample.fit(log_gamma(sample.best_shape)).loglik - _HALF_CHI_SQUARE_95
    columns = [
        Column("shape", PROFILE_SHAPES, "number"),
        Column("loglik", sample.profile, "factor"),
        Column("limit", [limit] * len(PROFILE_SHAPES), "factor"),
    ]
    title = "Log-gamma shapes above the limit are plausible at 95%"
    return Table(columns, charts=[Chart("curve", title, "shape", ("loglik", "limit"), "Shape", "Log-likelihood")])


def qq(regression: FormulaRegression, estimate: Estimate) -> Table:
    triangle, errors = regression.logs.triangle, regression.errors(estimate)
    order = errors.argsort()
    rows, ages = np.argwhere(regression.logs.used)[order].T
    expected = estimate.family.quantile((np.arange(len(errors)) + 0.5) / len(errors), estimate.scale)
    columns = [
        Column("origin", [triangle.origins[i] for i in rows], "label"),
        Column("age", [triangle.ages[j] for j in ages], "label"),
        Column("expected", expected, "factor"),
        Column("residual", errors[order], "factor"),
        Column("line", expected, "factor"),
    ]
    title = f"Q-Q plot against {estimate.family.title} errors"
    chart = Chart("scatter", title, "expected", ("residual",), "Expected quantile", "Log residual", lines=("line",))
    return Table(columns, charts=[chart])


def residuals(regression: FormulaRegression, estimate: Estimate) -> Residuals:
    """The standardised residual is the normal score of the error's probability, so that any family's looks normal."""
    from scipy.special import ndtri

    logs, family = regression.logs, estimate.family
    fitted, scores = np.full((2, *logs.triangle.shape), np.nan)
    log_mean_error = family.log_moment(1, np.array(estimate.scale))
    fitted[logs.used] = regression.sample.design @ estimate.coefficients + log_mean_error
    scores[logs.used] = ndtri(np.clip(family.cdf(regression.errors(estimate), estimate.scale), 1e-15, 1 - 1e-15))
    return Residuals(logs.triangle.incremental, logs.amounts(fitted), scores)
