"""RES_AGGREGATE: lines added up under a correlation matrix R, with the total's margin shared among them.

By moments, se(Total)^2 = se' R se. By copula, each line's draws are put in the order of correlated normal scores
(Iman and Conover 1982). Zehnwirth's rule (1994, 11.2) gives line j the share se(j) / sum(se) of the total's margin.
"""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.booking.uncertainty.lines import Lines, checked_matrix, read_correlation, read_lines
from reserving_udfs.booking.uncertainty.measures import (
    CONFIDENCE,
    MEASURES,
    Outcomes,
    Sampled,
    TwoMoment,
    measured,
    too_few_draws,
)
from reserving_udfs.core.answer import Answer, Note, notes_flag
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.function import Function, Input
from reserving_udfs.core.options import Options, choice, number, text
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table, statistics_table, with_total
from reserving_udfs.models.model import PERCENTILES
from reserving_udfs.models.sampling.distributions import TWO_MOMENT, from_normal
from reserving_udfs.models.sampling.simulation import DRAWS, SEED

MOST_JOINT_VALUES = 20_000_000  # draws times lines
FEWEST_DRAWS_A_LINE = 5  # so that the scores' own covariance can be inverted
MOST_MULTIPLE = 20  # of the standard error: a larger one was meant as a percentile


@dataclass(frozen=True, eq=False)
class Aggregation:
    """`outcomes` has each line and then the total. `joint` is draws by lines, under the copula."""

    outcomes: list[Outcomes]
    covariance: Floats
    joint: Floats | None

    @property
    def errors(self) -> Floats:
        return np.sqrt(np.append(np.diag(self.covariance), max(self.covariance.sum(), 0)))


def compute(options: Options, lines: Lines, correlation: Floats | None) -> Answer:
    matrix, notes = _matrix(options, lines, correlation)
    method = options["method"] or ("moments" if lines.draws is None else "copula")
    _refuse_unused(options, lines, method)
    aggregation = _by_moments(options, lines, matrix) if method == "moments" else _by_copula(options, lines, matrix)
    means = np.array(with_total(lines.means))
    if options["multiple"] is None:
        margins = (
            np.array([measured(o, options["measure"], options["confidence"]) for o in aggregation.outcomes]) - means
        )
    else:
        margins = options["multiple"] * aggregation.errors
    standalone = np.array(with_total(margins[:-1]))
    allocated = margins[-1] * np.append(_shares(options, aggregation, margins), 1.0)
    notes += _notes(options, lines, aggregation, means, margins)

    def by_line() -> Table:
        columns = [
            Column("line", [*lines.names, TOTAL], "label"),
            Column("reserve", means),
            Column("se", aggregation.errors),
            Column("standalone_margin", standalone),
            Column("diversification", standalone - allocated),
            Column("margin", allocated),
            Column("liability", means + allocated),
            Column("note", [*[None] * len(lines.names), notes_flag(notes)], "text"),
        ]
        chart = Chart("stacked", "Margin and diversification", "line", ("margin", "diversification"), "Line", "Amount")
        return Table(columns, total=True, charts=[chart])

    def summary() -> Table:
        figures = {
            "reserve": means[-1],
            "se": aggregation.errors[-1],
            "se_independent": np.linalg.norm(aggregation.errors[:-1]),
            "se_fully_correlated": aggregation.errors[:-1].sum(),
            "standalone_margin": standalone[-1],
            "margin": margins[-1],
            "diversification": standalone[-1] - margins[-1],
            "diversification_share": float(ratio(standalone[-1] - margins[-1], standalone[-1])),
            "multiple": float(ratio(margins[-1], aggregation.errors[-1])),
            "adequacy": aggregation.outcomes[-1].probability(means[-1] + margins[-1]),
            "method": method,
        }
        return statistics_table(figures)

    def quantiles() -> Table:
        levels = np.array(options["percentiles"])
        var, tvar = aggregation.outcomes[-1].quantiles(levels)
        added = np.sum([outcomes.quantiles(levels)[0] for outcomes in aggregation.outcomes[:-1]], axis=0)
        columns = [Column("var", var), Column("tvar", tvar), Column("undiversified_var", added)]
        return Table([Column("percentile", levels, "percent"), *columns])

    def achieved() -> Table:
        values = ratio(aggregation.covariance, np.outer(aggregation.errors[:-1], aggregation.errors[:-1]))
        return grid_table(lines.names, lines.names, values, "factor", "line")

    return Answer({"lines": by_line, "summary": summary, "quantiles": quantiles, "correlation": achieved}, notes)


def _matrix(options: Options, lines: Lines, correlation: Floats | None) -> tuple[Floats, list[Note]]:
    n, rho = len(lines.names), options["rho"]
    if correlation is not None:
        if rho is not None:
            raise ReservingError("Both rho and a correlation matrix are given. Keep one.")
        return correlation, []
    if rho is None:
        return np.eye(n), [Note("No correlation was given, so the lines are taken as independent.")]
    try:
        return checked_matrix(np.where(np.eye(n), 1.0, rho), lines.names), []
    except ReservingError as error:
        raise ReservingError(f"With rho={rho:g}, {error}") from None


def _refuse_unused(options: Options, lines: Lines, method: str) -> None:
    if method == "moments":
        options.forbid("draws", "seed", when="with method=moments")
        if options["allocation"] == "tail":
            raise ReservingError("allocation=tail needs draws. Set method=copula.")
    elif lines.draws is not None:
        options.forbid("draws", "distribution", when="on lines that come with their own draws")
    if (multiple := options["multiple"]) is not None:
        options.forbid("measure", when="with multiple")
        if options["allocation"] != "tail":  # which takes its tail from the confidence level
            options.forbid("confidence", when="with multiple")
        if multiple > MOST_MULTIPLE:
            meant = f"For a percentile, set confidence={multiple:g}% in its place."
            raise ReservingError(f"multiple is a number of standard errors, and {multiple:g} is too many. {meant}")


def _two_moment_lines(options: Options, lines: Lines) -> list[TwoMoment]:
    return [TwoMoment(options["distribution"], *moments) for moments in zip(lines.means, lines.errors, strict=True)]


def _by_moments(options: Options, lines: Lines, matrix: Floats) -> Aggregation:
    covariance = matrix * np.outer(lines.errors, lines.errors)
    total = TwoMoment(options["distribution"], lines.means.sum(), np.sqrt(max(covariance.sum(), 0)))
    return Aggregation([*_two_moment_lines(options, lines), total], covariance, None)


def _by_copula(options: Options, lines: Lines, matrix: Floats) -> Aggregation:
    from scipy.special import ndtri

    size, n = options["draws"] if lines.draws is None else len(lines.draws), len(matrix)
    fewest, most = FEWEST_DRAWS_A_LINE * n, MOST_JOINT_VALUES // n
    if not fewest <= size <= most:
        raise ReservingError(f"{n} lines need from {fewest:,} to {most:,} draws, not {size:,}.")
    if lines.draws is None:
        z = ndtri((np.arange(size) + 0.5) / size)
        ordered = np.column_stack(
            [from_normal(line.name, line.mean, line.sd, z) for line in _two_moment_lines(options, lines)]
        )
    else:
        ordered = np.sort(lines.draws, axis=0)
    joint = joined_by_copula(ordered, matrix, options["seed"])
    return Aggregation([*map(Sampled, joint.T), Sampled(joint.sum(axis=1))], np.cov(joint.T), joint)


def joined_by_copula(ordered: Floats, matrix: Floats, seed: int) -> Floats:
    """Each line's column of sorted draws, rearranged to have the ranks of normal scores with these correlations."""
    scores = np.random.default_rng(seed).standard_normal(ordered.shape)
    scores = scores @ _power(np.cov(scores.T), -0.5) @ _power(matrix, 0.5)  # their correlation is now exact
    joint = np.empty_like(ordered)
    np.put_along_axis(joint, scores.argsort(axis=0), ordered, axis=0)
    return joint


def _power(matrix: Floats, power: float) -> Floats:
    """A symmetric matrix to a power. Unlike a Cholesky factor, its root exists for perfectly correlated lines."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.where(values > 1e-12, values, 0) ** power) @ vectors.T


def _shares(options: Options, aggregation: Aggregation, margins: Floats) -> Floats:
    if options["allocation"] == "tail":
        assert aggregation.joint is not None
        total = aggregation.joint.sum(axis=1)
        keys = aggregation.joint[total >= np.quantile(total, options["confidence"])].mean(
            axis=0
        ) - aggregation.joint.mean(axis=0)
    else:
        by_name = {
            "covariance": aggregation.covariance.sum(axis=0),
            "zehnwirth": aggregation.errors[:-1],
            "standalone": margins[:-1],
        }
        keys = by_name[options["allocation"]]
    return ratio(keys, keys.sum(), otherwise=1 / len(keys))


def _notes(options: Options, lines: Lines, aggregation: Aggregation, means: Floats, margins: Floats) -> list[Note]:
    texts, tiny = [], 1e-9 * np.abs(means).max()
    fitted = _two_moment_lines(options, lines) if lines.draws is None else []
    named = zip(
        [*lines.names, "the total"], aggregation.outcomes if aggregation.joint is None else fitted, strict=False
    )
    if normal := [name for name, o in named if isinstance(o, TwoMoment) and o.name != o.asked and o.mean <= 0 < o.sd]:
        texts.append(f"Taken as normal, since the reserve is not positive: {some(normal)}.")
    if options["multiple"] is None and too_few_draws(aggregation.outcomes[-1], options["confidence"]):
        texts.append("Few draws lie beyond the confidence level, so the margins are unsteady. Use more draws.")
    if aggregation.joint is not None and lines.draws is None and (aggregation.errors[:-1] < 0.95 * lines.errors).any():
        texts.append("A line is so skewed that its draws miss over 5% of its se. Raise draws, or use method=moments.")
    if (margins < -tiny).any():
        texts.append("A margin is negative, as that percentile lies below the mean. Raise confidence.")
    if margins[-1] > margins[:-1].sum() + tiny:
        texts.append("The total's margin exceeds the sum of the lines', as a percentile can. Consider measure=tvar.")
    return [*lines.notes, *map(Note, texts)]


FUNCTION = Function(
    name="aggregate",
    title="Add up lines",
    help="Several lines added up under a correlation matrix, with the diversification benefit and its allocation.",
    group="Booking",
    compute=compute,
    data=(
        Input(
            "lines",
            "A table with the columns line, reserve and se; or a column of draws for each line, as from RES_RISK.",
            read_lines,
            required=True,
        ),
    ),
    ranges=(Input("correlation", "The correlation matrix, with or without the lines' names.", read_correlation),),
    options=(
        number("rho", None, "One correlation for every pair of lines, in place of a matrix.", low=-1, high=1),
        CONFIDENCE,
        choice("measure", MEASURES, "A margin reaches the percentile (var), or the mean beyond it (tvar)."),
        number("multiple", None, "Make a margin this many standard errors, in place of a measure.", low=0, high=100),
        choice(
            "allocation",
            ("covariance", "zehnwirth", "standalone", "tail"),
            "Share the margin by covariance with the total, by se, by own margin, or by excess in the total's tail.",
        ),
        choice("method", ("moments", "copula"), "If left out: moments for a table, copula for draws.", default=None),
        choice("distribution", TWO_MOMENT, "The distribution that is fitted to a reserve and its se."),
        text("names", None, "The lines' names, separated by commas, in place of those in the range."),
        DRAWS,
        SEED,
        PERCENTILES,
    ),
    outputs={
        "lines": "Each line's margin on its own, its diversification benefit, and its share of the total's margin.",
        "summary": "The total's error and margin, the benefit, and the probability that the margin is enough.",
        "quantiles": "VaR and TVaR of the total, beside the sum of the lines' own VaR.",
        "correlation": "The linear correlations in force. Under the copula, those that the draws achieve.",
    },
    sheet=("lines", "summary", "quantiles", "correlation"),
    example={"lines": "three_lines", "options": "rho=0.25"},
)
