"""A GLM of claim sizes on a table of claims, which predicts those that are open (Taylor and McGuire 2016, 7.10)."""

import re
from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Answer, Note, notes_flag
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.cells import Cell, Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, figure, quoted, some, unknown
from reserving_udfs.core.function import Function
from reserving_udfs.core.options import Options, choice, text
from reserving_udfs.core.tables import TOTAL, Column, Format, Table, statistics_table, with_total
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import Rows, build_design
from reserving_udfs.models.fitting.criteria import comparable_criteria, comparable_statistics
from reserving_udfs.models.glm.claim_plots import CLAIM_PLOT_OUTPUTS, bands, residuals
from reserving_udfs.models.glm.family import POWERS
from reserving_udfs.models.glm.folds import FOLDS
from reserving_udfs.models.glm.regression import Observations
from reserving_udfs.models.glm.specification import FAMILY_OPTIONS, REGRESSION_OUTPUTS, fit_family, regression_tables
from reserving_udfs.models.model import PERCENTILES
from reserving_udfs.models.sampling.distributions import sample_quantiles
from reserving_udfs.models.sampling.draws import MOST_BIAS
from reserving_udfs.models.sampling.simulation import DRAWS, SEED, simulate_blocks
from reserving_udfs.triangles.inputs import cells_input


class ClaimTable:
    """Columns by their headings, in lower case with underscores. Rows are named by their place in the range."""

    def __init__(self, cells: Any):
        rows = [
            (k, row) for k, row in enumerate(cells if isinstance(cells, list) else [], 1) if row.count(None) < len(row)
        ]
        while rows and rows[0][1].count(None) * 2 > len(rows[0][1]):  # a title
            rows.pop(0)
        if len(rows) < 3:
            raise ReservingError("Give a table with a row of headings, and then a row for each claim.")
        self.names = [_column_name(heading) for heading in rows[0][1]]
        self.row_numbers = np.array([k for k, _ in rows[1:]])
        self.body: Cells = [row for _, row in rows[1:]]

    def cells(self, name: str) -> list[Cell]:
        if self.names.count(_column_name(name)) > 1:
            raise ReservingError(f"Two columns are headed {quoted(name)}. Rename one.")
        if _column_name(name) not in self.names:
            raise unknown("column", name, filter(None, self.names))
        return [row[self.names.index(_column_name(name))] for row in self.body]

    def values(self, name: str, needed: Mask, numeric: bool = False) -> Any:
        """Numbers, with NaN for a blank that is not `needed`; or text, for a column that is mostly text."""
        cells = self.cells(name)
        is_number = np.array([isinstance(cell, int | float) and abs(cell) < 1e100 for cell in cells])
        is_word, is_blank = (np.array([isinstance(cell, kind) for cell in cells]) for kind in (str, type(None)))
        as_text = not numeric and is_word.sum() > is_number.sum()
        if (bad := ~(is_number | (is_word & as_text) | (is_blank & ~needed))).any():
            k = int(np.argmax(bad))
            held = "is blank" if is_blank[k] else f"holds {quoted(label_text(cells[k]))}, not a number"
            raise ReservingError(f"Row {self.row_numbers[k]}, column {quoted(name)} {held}.")
        return np.array([label_text(c).strip().casefold() for c in cells]) if as_text else np.array(cells, dtype=float)

    def labels(self, which: Mask) -> list[Cell]:
        return [row[0] for row, wanted in zip(self.body, which, strict=True) if wanted]

    def rows(self, variables: dict[str, Any], which: Mask) -> Rows:
        chosen = {name: values[which] for name, values in variables.items()}
        return Rows(chosen, int(which.sum()), lambda k: f"row {self.row_numbers[which][k]}")


def compute(options: Options, claims: Any) -> Answer:
    table, formula = ClaimTable(claims), parse_formula(options["formula"])
    is_binomial = options["family"] == "binomial"
    style: Format = "number" if is_binomial or options["family"] == "poisson" else "amount"
    if is_binomial:
        options.forbid("paid", when="with family=binomial, which predicts a number of claims")
    everywhere = np.ones(len(table.body), dtype=bool)
    amounts = table.values(options["amount"], ~everywhere, numeric=True)
    is_open = np.isnan(amounts)
    if not is_open.any():
        raise ReservingError(f"No claim is open. Leave {quoted(options['amount'])} blank for those that are.")
    paid = table.values(options["paid"], is_open, numeric=True)[is_open] if options["paid"] else np.zeros(is_open.sum())
    variables = {name: table.values(name, everywhere) for name in sorted(formula.names)}
    closed, ones = table.rows(variables, ~is_open), np.ones((~is_open).sum())
    design = build_design(formula, closed)
    fit, notes = fit_family(Observations(design, amounts[~is_open], ones, ones, closed.name), options)
    future, family = design.rows(table.rows(variables, is_open)), fit.family
    if (future @ fit.coefficients).max() > family.largest:
        raise ReservingError("A prediction is too large: an open claim lies far outside the closed ones.")
    means = family.mean(future @ fit.coefficients)
    gradients, process = family.slope(means)[:, None] * future, fit.scale * family.variance(means)
    notes.append(Note("Closed claims tend to be the small ones, and claims not yet reported are left out."))
    if is_binomial:
        notes.append(Note("The link is the logit. Each ultimate is a probability, or the number of claims expected."))
    if (lift := fit.lognormal_bias(future) @ means) > MOST_BIAS * abs(means.sum() - paid.sum()):
        text = (
            "Some parameters are so uncertain that the draws behind the percentiles average "
            f"{figure(float(lift))} too much."
        )
        notes.append(Note(f"{text} Use fewer terms.", scope="range"))
    if alone := [closed.name(k) for k in np.flatnonzero(fit.leverages > 1 - 1e-8).tolist()]:
        notes.append(Note(f"A claim has a parameter to itself, perhaps by a slip of spelling: {some(alone)}."))
    if (over := int((paid > means).sum())) and options["paid"]:
        notes.append(
            Note(f"{over} open claims have been paid more than their predicted size: their reserve is negative.")
        )

    def reserves() -> Table:
        labels = np.array(table.cells(options["by"]) if options["by"] else [], dtype=object)
        keys = np.array([label_key(label) for label in labels[is_open]] if options["by"] else [], dtype=str)
        members = [*(keys == key for key in dict.fromkeys(keys)), is_open[is_open]]
        gradient = np.array([gradients[member].sum(axis=0) for member in members])
        ultimate, so_far, variance = (np.array([v[member].sum() for member in members]) for v in (means, paid, process))
        se = np.sqrt(variance + (gradient @ fit.covariance * gradient).sum(axis=1))
        columns = [
            Column("group", [*(labels[is_open][member][0] for member in members[:-1]), TOTAL], "label"),
            Column("open_claims", [int(member.sum()) for member in members], "count"),
            Column("paid", so_far),
            Column("ultimate", ultimate, style),
            Column("reserve", ultimate - so_far, style),
            Column("se", se, style),
            Column("cv", ratio(se, np.abs(ultimate - so_far)), "percent"),
            Column("note", [None] * (len(members) - 1) + [notes_flag(notes)], "text"),
        ]
        return Table(columns, total=True)

    def predictions() -> Table:
        se = np.sqrt(process + (gradients @ fit.covariance * gradients).sum(axis=1))
        amounts = (
            Column(n, with_total(v), style) for n, v in (("paid", paid), ("ultimate", means), ("reserve", means - paid))
        )
        return Table(
            [Column("claim", [*table.labels(is_open), TOTAL], "label"), *amounts, Column("se", [*se, None], style)],
            total=True,
        )

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        predictors = future @ fit.normal_coefficients(rng, size)
        return family.draw(rng, family.mean(np.minimum(predictors, family.largest)), fit.scale).T

    def quantiles() -> Table:
        blocks = simulate_blocks(
            sample, len(means), options["draws"], options["seed"], lambda b: b.sum(axis=1), Counter()
        )
        levels = np.array(options["percentiles"])
        values, tvar = sample_quantiles(np.concatenate(list(blocks)) - paid.sum(), levels)
        return Table(
            [Column("percentile", levels, "percent"), Column("reserve", values, style), Column("tvar", tvar, style)]
        )

    def statistics() -> Table:
        likelihood = fit.likelihood()
        likelihood = replace(likelihood, comparable=partial(comparable_criteria, likelihood, fit.known_scale))
        return statistics_table({**fit.statistics(), **comparable_statistics(likelihood)})

    tables = {
        "reserves": reserves,
        "predictions": predictions,
        "quantiles": quantiles,
        **regression_tables(fit, options),
        "fit": statistics,
        "residuals": lambda: residuals(fit, table.labels(~is_open), closed.variables, style),
        "bands": lambda: bands(fit, closed.variables, style),
    }
    return Answer(tables, notes)


def _column_name(heading: object) -> str:
    return re.sub(r"\W+", "_", label_key(heading)).strip("_")


FUNCTION = Function(
    name="claim_glm",
    title="Claim-level GLM",
    help="A GLM of the sizes of closed claims, on their own covariates, which predicts the open claims.",
    group="Regression",
    compute=compute,
    data=(cells_input("claims", "A table with headings and a row for each claim. Open claims have no amount.", True),),
    options=(
        text("formula", "1", "Terms in the columns' headings, with _ for a space. A column of text is a category."),
        text("amount", "amount", "The column that holds each closed claim's final size."),
        text("paid", None, "The column of payments to date, to take from the open claims' predicted sizes."),
        text("by", None, "A column by which to group the reserves."),
        choice("family", (*POWERS, "binomial"), "The error distribution. The binomial takes amounts of 0 or 1."),
        *FAMILY_OPTIONS[1:],
        DRAWS,
        SEED,
        PERCENTILES,
        FOLDS,
    ),
    outputs={
        "reserves": "The open claims' predicted size, reserve and prediction error, by group and in total.",
        "predictions": "The same for each open claim, named by the table's first column.",
        "quantiles": "Percentiles of the total reserve, by the parametric bootstrap.",
        **REGRESSION_OUTPUTS,
        "fit": "The statistics of the fit.",
        **CLAIM_PLOT_OUTPUTS,
    },
    sheet=("reserves", "parameters", "fit", "quantiles", "bands", "residuals"),
    example={"claims": "simulated_claims", "options": "formula=injury + log(age); family=gamma; paid=paid; by=origin"},
)
