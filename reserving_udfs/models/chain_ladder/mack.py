"""Mack's distribution-free error of the chain ladder (Mack 1993), by the recursions of Mack (1999):

    process[j+1]   = f[j]^2 process[j]   + sigma[j]^2 |C[j]|^(2-a)
    parameter[j+1] = f[j]^2 parameter[j] + se(f[j])^2 C[j]^2  (+ se(f[j])^2 parameter[j], the cross term)

The total's parameter error follows the same recursion on the sum of the projected amounts. A tail is one more step.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, choice, flag, number
from reserving_udfs.core.tables import Column
from reserving_udfs.models.chain_ladder.merz_wuthrich import RUNOFF_OUTPUTS, runoff_tables
from reserving_udfs.models.chain_ladder.pattern import (
    PATTERN_OPTIONS,
    PATTERN_RANGES,
    Pattern,
    select_pattern,
    zero_latest_notes,
)
from reserving_udfs.models.chain_ladder.pattern_tables import PATTERN_OUTPUTS, pattern_tables
from reserving_udfs.models.chain_ladder.sigma import (
    complete_sigmas,
    estimate_sigmas,
    factor_errors,
    link_residuals,
    log_line,
)
from reserving_udfs.models.distributions import TWO_MOMENT, from_normal, usable
from reserving_udfs.models.forecast import Forecast, Sampler
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Mack:
    """`sigmas` and `errors` (of the factors) have a value for each of the pattern's steps, the tail included."""

    pattern: Pattern
    sigmas: Floats
    errors: Floats

    @cached_property
    def amounts(self) -> Floats:
        """What each future step multiplies, origins by steps; zero for a step already taken."""
        return self.pattern.square[:, :-1]

    @cached_property
    def noise(self) -> Floats:
        """The process variance that each future step adds. An origin at zero stays there."""
        return self.sigmas**2 * np.abs(self.amounts) ** (2 - self.pattern.power) * (self.amounts != 0)

    @cached_property
    def onwards(self) -> Floats:
        """The product of the factors after each step."""
        return _product_after(self.pattern.steps)

    def variances(self, cross_term: bool, ahead: Mask | bool = True, errors: Floats | None = None) -> dict[str, Floats]:
        """Of all the future steps; or, for a later date, of those then `ahead`, with the factors' `errors` then."""
        errors, amounts = self.errors if errors is None else errors, self.amounts * ahead
        process = (self.noise * ahead) @ self.onwards**2
        growth = _product_after(self.pattern.steps**2 + cross_term * errors**2)
        parameter = np.vstack([amounts, amounts.sum(axis=0)]) ** 2 @ (errors**2 * growth)
        return {"process": np.append(process, process.sum()), "parameter": parameter}

    def sampler(self, distribution: str, reserve: float, se: float) -> Sampler:
        """Normal draws from the linearised recursion, each moved along its regression on the total until the total
        has the stated distribution. Every mean, variance and covariance is kept."""
        pattern, n = self.pattern, len(self.amounts)
        future = pattern.triangle.future(pattern.tail_columns)
        position = future.cumsum().reshape(future.shape) - 1
        means, spread = pattern.increments[future], np.sqrt(self.noise)
        added = self.onwards * (self.noise + self.amounts * self.errors**2 * self.amounts.sum(axis=0))
        covariance = np.zeros(future.shape)  # of each cumulative with the total
        for j, factor in enumerate(pattern.steps):
            covariance[:, j + 1] = factor * covariance[:, j] + added[:, j]
        variance = covariance[:, -1].sum()
        by_cell = np.diff(covariance, axis=1, prepend=0.0)[future]

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            cells, drift = np.zeros((len(means), size)), np.zeros((n, size))
            if variance <= 0:
                return cells.T + means
            for j, factor in enumerate(pattern.steps):
                rows = np.flatnonzero(future[:, j + 1])
                step = spread[rows, j, None] * rng.standard_normal((len(rows), size))
                step += np.outer(self.amounts[rows, j], self.errors[j] * rng.standard_normal(size))
                step += (factor - 1) * drift[rows]
                cells[position[rows, j + 1]] = step
                drift[rows] += step
            total = drift.sum(axis=0)
            target = from_normal(distribution, reserve, se, total / np.sqrt(variance))
            cells += means[:, None] + np.outer(by_cell / variance, target - reserve - total)
            return cells.T

        return sample


def fit_mack(pattern: Pattern, options: Options) -> tuple[Mack, list[Note]]:
    """Sigmas and factor errors for a pattern, under the `MACK_OPTIONS`."""
    triangle = pattern.triangle
    sigmas, notes = complete_sigmas(pattern, estimate_sigmas(pattern)[0], options["sigma"])
    errors = factor_errors(pattern, sigmas)
    if pattern.power != 2:
        from_zero = (pattern.weights > 0) & (triangle.cumulative[:, :-1] == 0)
        notes += triangle.note_on(from_zero, "A ratio from zero stays in the factor, but is left out of sigma")
    if pattern.power == 1:
        notes += triangle.note_on(triangle.cumulative < 0, "Variance is taken from the size of a negative cumulative")
    if pattern.tail_columns:
        sigmas = np.append(sigmas, _tail_value(pattern, sigmas, options, "tail_sigma", notes))
        errors = np.append(errors, _tail_value(pattern, errors, options, "tail_se", notes))
    elif options["tail_sigma"] or options["tail_se"]:
        raise ReservingError("tail_sigma and tail_se need a tail. Set tail, or leave them out.")
    return Mack(pattern, sigmas, errors), notes


def estimate(triangle: Triangle, options: Options, **ranges: Any) -> Forecast:
    pattern = select_pattern(triangle, options, **ranges)
    mack, notes = fit_mack(pattern, options)
    variances = mack.variances(options["cross_term"])
    process, parameter = variances["process"][-1], variances["parameter"][-1]
    reserve, se = pattern.reserve, float(np.sqrt(process + parameter))
    distribution = usable(options["distribution"], reserve, se)
    if distribution != options["distribution"] and reserve <= 0 < se:
        notes.append(Note(f"The reserve is not positive, so percentiles are normal, not {options['distribution']}."))

    blank = [None] * (1 - pattern.tail_columns)
    more = Column("sigma", [*mack.sigmas, *blank], "number"), Column("se", [*mack.errors, *blank], "factor")
    return Forecast(
        expected=pattern.increments,
        tail=pattern.tail_columns,
        variances=variances,
        sample=mack.sampler(distribution, reserve, se),
        distribution=options["distribution"],
        residuals=lambda: link_residuals(pattern),
        statistics={"process_se": np.sqrt(process), "parameter_se": np.sqrt(parameter), "tail": pattern.tail},
        tables={**pattern_tables(pattern, *more), **runoff_tables(mack, options)},
        notes=[*pattern.notes, *zero_latest_notes(pattern), *notes],
        detail=mack,
    )


def _product_after(values: Floats) -> Floats:
    return np.append(values, 1.0)[:0:-1].cumprod()[::-1]


def _tail_value(pattern: Pattern, by_age: Floats, options: Options, name: str, notes: list[Note]) -> float:
    """As given, or read off a log-linear trend at the age where the factors' own trend equals the tail (Mack 1999)."""
    if options[name] is not None:
        return float(options[name])
    decay, trend = log_line(pattern.factors - 1), log_line(by_age)
    if decay is None or trend is None or decay[0] >= 0 or trend[0] >= 0 or pattern.tail < 1:
        value, how = float(by_age[-1]), "copied from the last age"
    else:
        position = max((np.log(pattern.tail - 1) - decay[1]) / decay[0], 0)
        value, how = float(np.exp(np.polyval(trend, position))), "extrapolated from the earlier ages"
    notes.append(Note(f"{name} was not given: {value:.6g} is {how}."))
    return value


SIGMA_RULE = choice("sigma", ("mack", "loglinear"), "The rule for the last sigma, which has only one link ratio.")
MACK_OPTIONS = (
    SIGMA_RULE,
    flag("cross_term", False, "Keep the product of parameter variances that Mack (1993) drops."),
    number("tail_sigma", None, "Sigma of the tail. Extrapolated if left out.", low=0, high=1e30),
    number("tail_se", None, "Standard error of the tail factor. Extrapolated if left out.", low=0, high=1e6),
)

MODEL = Model(
    name="mack",
    title="Mack",
    help="Chain ladder reserves with Mack's process and parameter error.",
    group="Chain ladder",
    estimate=estimate,
    options=(
        *PATTERN_OPTIONS,
        *MACK_OPTIONS,
        choice("distribution", TWO_MOMENT, "The distribution of the reserve, for percentiles and draws."),
    ),
    ranges=PATTERN_RANGES,
    outputs=PATTERN_OUTPUTS | RUNOFF_OUTPUTS,
    sheet=("errors", "factors"),
)
