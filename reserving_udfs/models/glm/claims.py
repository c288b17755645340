"""A GLM of claim sizes on a table of claims, which predicts those that are open (Taylor and McGuire 2016, 7.10)."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property, partial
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


class ClaimsFit:
    """The GLM of the closed claims, and what it says of the open ones: their `means`, and what they have `paid`."""

    def __init__(self, options: Options, table: ClaimTable):
        self.options, self.table, formula = options, table, parse_formula(options["formula"])
        self.style: Format = "number" if options["family"] in ("binomial", "poisson") else "amount"
        if options["family"] == "binomial":
            options.forbid("paid", when="with family=binomial, which predicts a number of claims")
        everywhere = np.ones(len(table.body), dtype=bool)
        amounts = table.values(options["amount"], ~everywhere, numeric=True)
        self.is_open = is_open = np.isnan(amounts)
        if not is_open.any():
            raise ReservingError(f"No claim is open. Leave {quoted(options['amount'])} blank for those that are.")
        self.paid = np.zeros(is_open.sum())
        if options["paid"]:
            self.paid = table.values(options["paid"], is_open, numeric=True)[is_open]
        variables = {name: table.values(name, everywhere) for name in sorted(formula.names)}
        self.closed, ones = table.rows(variables, ~is_open), np.ones((~is_open).sum())
        design = build_design(formula, self.closed)
        observations = Observations(design, amounts[~is_open], ones, ones, self.closed.name)
        self.fit, self._fit_notes = fit_family(observations, options)
        self._open_design, family = design.rows(table.rows(variables, is_open)), self.fit.family
        predictors = self._open_design @ self.fit.coefficients
        if predictors.max() > family.largest:
            raise ReservingError("A prediction is too large: an open claim lies far outside the closed ones.")
        self.means = family.mean(predictors)
        self._gradients = family.slope(self.means)[:, None] * self._open_design
        self._process = self.fit.scale * family.variance(self.means)

    @cached_property
    def notes(self) -> list[Note]:
        notes = [*self._fit_notes]
        notes.append(Note("Closed claims tend to be the small ones, and claims not yet reported are left out."))
        if self.options["family"] == "binomial":
            notes.append(
                Note("The link is the logit. Each ultimate is a probability, or the number of claims expected.")
            )
        lift = float(self.fit.lognormal_bias(self._open_design) @ self.means)
        if lift > MOST_BIAS * abs(self.means.sum() - self.paid.sum()):
            text = f"Some parameters are so uncertain that the draws behind the percentiles average {figure(lift)}"
            notes.append(Note(f"{text} too much. Use fewer terms.", scope="range"))
        if alone := [self.closed.name(k) for k in np.flatnonzero(self.fit.leverages > 1 - 1e-8).tolist()]:
            notes.append(Note(f"A claim has a parameter to itself, perhaps by a slip of spelling: {some(alone)}."))
        if (over := int((self.paid > self.means).sum())) and self.options["paid"]:
            text = f"{over} open claims have been paid more than their predicted size: their reserve is negative."
            notes.append(Note(text))
        return notes

    def _errors(self, process: Floats, gradients: Floats) -> Floats:
        return np.sqrt(process + (gradients @ self.fit.covariance * gradients).sum(axis=1))

    def _groups(self) -> list[tuple[Cell, Mask]]:
        """The label of each group of the open claims, and its members. The last is the total."""
        by = self.options["by"]
        labels = (
            [cell for cell, is_open in zip(self.table.cells(by), self.is_open, strict=True) if is_open] if by else []
        )
        keys = np.array(list(map(label_key, labels)), dtype=str)
        members = [keys == key for key in dict.fromkeys(keys)]
        return [*((labels[own.argmax()], own) for own in members), (TOTAL, np.ones(len(self.means), dtype=bool))]

    def reserves(self) -> Table:
        labels, members = zip(*self._groups(), strict=True)

        def summed(values: Floats) -> Floats:
            return np.array([values[own].sum(axis=0) for own in members])

        ultimate, paid = summed(self.means), summed(self.paid)
        se = self._errors(summed(self._process), summed(self._gradients))
        columns = [
            Column("group", list(labels), "label"),
            Column("open_claims", [int(own.sum()) for own in members], "count"),
            Column("paid", paid),
            Column("ultimate", ultimate, self.style),
            Column("reserve", ultimate - paid, self.style),
            Column("se", se, self.style),
            Column("cv", ratio(se, np.abs(ultimate - paid)), "percent"),
            Column("note", [None] * (len(members) - 1) + [notes_flag(self.notes)], "text"),
        ]
        return Table(columns, total=True)

    def predictions(self) -> Table:
        amounts = {"paid": self.paid, "ultimate": self.means, "reserve": self.means - self.paid}
        columns = [
            Column("claim", [*self.table.labels(self.is_open), TOTAL], "label"),
            *(Column(name, with_total(values), self.style) for name, values in amounts.items()),
            Column("se", [*self._errors(self._process, self._gradients), None], self.style),
        ]
        return Table(columns, total=True)

    def _sample(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        predictors, family = self._open_design @ self.fit.normal_coefficients(rng, size), self.fit.family
        return family.draw(rng, family.mean(np.minimum(predictors, family.largest)), self.fit.scale).T

    def quantiles(self) -> Table:
        draws, seed, levels = self.options["draws"], self.options["seed"], np.array(self.options["percentiles"])
        totals = simulate_blocks(self._sample, len(self.means), draws, seed, lambda block: block.sum(axis=1), Counter())
        values, tvar = sample_quantiles(np.concatenate(list(totals)) - self.paid.sum(), levels)
        amounts = [Column("reserve", values, self.style), Column("tvar", tvar, self.style)]
        return Table([Column("percentile", levels, "percent"), *amounts])

    def statistics(self) -> Table:
        likelihood = self.fit.likelihood()
        likelihood = replace(likelihood, comparable=partial(comparable_criteria, likelihood, self.fit.known_scale))
        return statistics_table({**self.fit.statistics(), **comparable_statistics(likelihood)})


def compute(options: Options, claims: Any) -> Answer:
    own = ClaimsFit(options, ClaimTable(claims))
    tables = {
        "reserves": own.reserves,
        "predictions": own.predictions,
        "quantiles": own.quantiles,
        **regression_tables(own.fit, options),
        "fit": own.statistics,
        "residuals": lambda: residuals(own.fit, own.table.labels(~own.is_open), own.closed.variables, own.style),
        "bands": lambda: bands(own.fit, own.closed.variables, own.style),
    }
    return Answer(tables, own.notes)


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
