"""RES_MULTIVARIATE: the multivariate chain ladder on the segments of a long table."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from reserving_udfs.core.answer import Answer, Note, notes_flag
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.core.function import Function, Input
from reserving_udfs.core.options import Options, choice
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, grid_table, statistics_table, with_total
from reserving_udfs.models.chain_ladder import mack
from reserving_udfs.models.chain_ladder.mack_errors import Mack
from reserving_udfs.models.chain_ladder.pattern import step_names
from reserving_udfs.models.fitting.remedies import other_model
from reserving_udfs.models.multivariate.estimation import FEWEST_RATIOS, Multivariate, correlations_of, fit_multivariate
from reserving_udfs.models.multivariate.segments import OPTIONS, Segments, read_segments
from reserving_udfs.triangles.triangle import Triangle

_MOST_CHARTED_PAIRS = 6


def compute(options: Options, segments: Segments) -> Answer:
    notes, is_joint, steps = list(segments.notes), options["method"] == "joint", step_names(segments.widest)[:-1]
    macks = _fit_each(segments, notes)
    fit = fit_multivariate(macks, segments.rows, segments.longest.shape[0], is_joint)
    notes += _on_steps(fit, steps, is_joint)
    tables = _Tables(list(segments.triangles), segments.longest, steps, fit, macks, notes)
    return Answer({name: getattr(tables, name) for name in FUNCTION.outputs}, notes)


def _fit_each(segments: Segments, notes: list[Note]) -> list[Mack]:
    """A refusal says to leave segments out only if the others then have a correlation."""
    macks, rows, causes = [], [], {}
    for (name, triangle), own_rows in zip(segments.triangles.items(), segments.rows, strict=True):
        try:
            macks.append(_fit_alone(name, triangle, notes))
            rows.append(own_rows)
        except ReservingError as error:
            causes[name] = error.cause
    if not causes:
        return macks
    name, cause = next(iter(causes.items()))
    if len(macks) > 1 and _has_correlation(fit_multivariate(macks, rows, segments.longest.shape[0], is_joint=False)):
        remedy = f"Leave out {some(map(quoted, causes), separator=', ')}."
    else:
        remedy = f"For that segment alone, use {other_model(segments.triangles[name])}."
    raise ReservingError(f"In {quoted(name)}: {cause}", remedy)


def _has_correlation(fit: Multivariate) -> bool:
    return any(step.ratios >= FEWEST_RATIOS for step in fit.steps)


def _fit_alone(name: str, triangle: Triangle, notes: list[Note]) -> Mack:
    fit = mack.MODEL.fit(triangle)
    notes += [replace(note, text=f"{name}: {note.text}", origins=()) for note in fit.notes if note.scope != "basis"]
    if (is_partial := triangle.earned < 1).any():
        origins = triangle.name_origins(is_partial)
        notes.append(Note(f"{name}: Origin {origins} is only partly earned, so its reserve includes claims to come."))
    found: Mack = fit.forecast.detail
    return found


def _on_steps(fit: Multivariate, names: list[str], is_joint: bool) -> list[Note]:
    ratios = np.array([step.ratios for step in fit.steps])
    if not _has_correlation(fit):
        fault = (
            f"No step has {FEWEST_RATIOS} origins whose link ratios vary in two segments, so there is no correlation."
        )
        raise ReservingError(fault, "Use portfolio, and give aggregate a correlation of your own.")
    notes = []
    if thin := [name for name, count in zip(names, ratios, strict=True) if count < FEWEST_RATIOS]:
        notes.append(
            Note(f"The segments are taken as independent at {some(thin)}, where too few link ratios are shared.")
        )
    apart = [
        name for name, step in zip(names, fit.steps, strict=True) if step.ratios >= FEWEST_RATIOS and not step.is_joint
    ]
    if is_joint and apart:
        text = f"Each segment keeps its own factor at {some(apart)}, where the data cannot support joint ones."
        notes.append(Note(text))
    return notes


@dataclass(frozen=True, eq=False)
class _Tables:
    names: list[str]
    longest: Triangle
    steps: list[str]
    fit: Multivariate
    macks: list[Mack]
    notes: list[Note]

    def reserves(self) -> Table:
        latest, reserve = (
            np.array(with_total(amounts.sum(axis=1))) for amounts in (self.fit.latest, self.fit.reserves)
        )
        se = _errors(self._covariances[-1])
        columns = [
            Column("segment", [*self.names, TOTAL], "label"),
            *_amount_columns(latest, reserve, se),
            Column("note", [*[None] * len(self.names), notes_flag(self.notes)], "text"),
        ]
        chart = Chart("column", "Reserve and its error by segment", "segment", ("reserve", "se"), "Segment", "Amount")
        return Table(columns, total=True, charts=[chart])

    def correlation(self) -> Table:
        return grid_table(self.names, self.names, correlations_of(self._covariances[-1]), "factor", "segment")

    def summary(self) -> Table:
        errors = _errors(self._covariances[-1])
        figures = {
            "reserve": self.fit.reserves.sum(),
            "se": errors[-1],
            "se_independent": np.linalg.norm(errors[:-1]),
            "se_fully_correlated": errors[:-1].sum(),
            "chain_ladder_reserve": sum(own.pattern.reserve for own in self.macks),
        }
        return statistics_table(figures)

    def errors(self) -> Table:
        parts = [Column(f"{source}_se", _errors(matrices[-1])) for source, matrices in self.fit.covariances.items()]
        columns = [
            Column("segment", [*self.names, TOTAL], "label"),
            *parts,
            Column("se", _errors(self._covariances[-1])),
        ]
        return Table(columns, total=True)

    def origins(self) -> Table:
        """Each segment's origins, and then those of their sum."""
        names, origins = [*self.names, TOTAL], self.longest.origins
        latest, reserve = (np.vstack([grid, grid.sum(axis=0)]).ravel() for grid in (self.fit.latest, self.fit.reserves))
        se = np.array([_errors(matrix) for matrix in self._covariances[:-1]]).T.ravel()
        labels = [
            Column("segment", [name for name in names for _ in origins], "label"),
            Column("origin", origins * len(names), "label"),
        ]
        return Table([*labels, *_amount_columns(latest, reserve, se)])

    def factors(self) -> Table:
        return grid_table(self.steps, self.names, np.array([step.factors for step in self.fit.steps]), "factor", "step")

    def step_correlations(self) -> Table:
        matrices = np.array([correlations_of(step.process) for step in self.fit.steps])
        pairs = [
            Column(f"{self.names[s]} with {self.names[t]}", matrices[:, s, t], "factor")
            for s, t in combinations(range(len(self.names)), 2)
        ]
        columns = [
            Column("step", self.steps, "label"),
            Column("ratios", [step.ratios for step in self.fit.steps], "count"),
        ]
        charted = tuple(pair.name for pair in pairs[:_MOST_CHARTED_PAIRS])
        chart = Chart("column", "Correlation of link ratios", "step", charted, "Step", "Correlation")
        return Table([*columns, *pairs], charts=[chart])

    @property
    def _covariances(self) -> Floats:
        return self.fit.covariances["process"] + self.fit.covariances["parameter"]


def _errors(covariance: Floats) -> Floats:
    """Of each segment, and then of their sum."""
    return np.sqrt(np.maximum(np.append(np.diag(covariance), covariance.sum()), 0))


def _amount_columns(latest: Floats, reserve: Floats, se: Floats) -> list[Column]:
    amounts = {"latest": latest, "ultimate": latest + reserve, "reserve": reserve, "se": se}
    return [*map(Column, amounts, amounts.values()), Column("cv", ratio(se, np.abs(reserve)), "percent")]


FUNCTION = Function(
    name="multivariate",
    title="Multivariate chain ladder",
    help="The chain ladder on several segments at once, with the correlations between their reserves.",
    group="Chain ladder",
    compute=compute,
    data=(
        Input("segments", "A row for each cell, under segment, origin, age and paid.", read_segments, required=True),
    ),
    options=(
        choice("method", ("joint", "separate"), "Factors that draw on the other segments, or each one's own."),
        *OPTIONS,
    ),
    outputs={
        "reserves": "Each segment's reserve and error, and the total's. RES_AGGREGATE takes it as its lines.",
        "correlation": "Between the segments' reserves. RES_AGGREGATE and a valuation take it as 'correlation'.",
        "summary": "The total's error, beside that of independent segments and of fully correlated ones.",
        "errors": "The process and parameter error of each segment, and of the total.",
        "origins": "The reserve and its error by origin, for each segment and for their sum.",
        "factors": "Each segment's factors.",
        "step_correlations": "The correlation of each pair's link ratios at each step, and the origins behind it.",
    },
    sheet=("reserves", "correlation", "summary", "factors", "step_correlations"),
    example={"segments": "simulated_book"},
)
