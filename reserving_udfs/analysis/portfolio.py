"""RES_PORTFOLIO: several models on every segment of a long table."""

import datetime as dt
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import Any

import numpy as np

from reserving_udfs.analysis.entrants import MODELS_OPTION, Entrant, read_entrants
from reserving_udfs.analysis.yardstick import checked_notes
from reserving_udfs.core.answer import Answer, Note, notes_flag
from reserving_udfs.core.arrays import ratio
from reserving_udfs.core.cells import Cells
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function, Input
from reserving_udfs.core.options import Options, number
from reserving_udfs.core.progress import listening, track
from reserving_udfs.core.tables import TOTAL, Column, Table
from reserving_udfs.models.registry import MODELS
from reserving_udfs.models.sampling.distributions import percent_label
from reserving_udfs.reading.dates import month_end_option
from reserving_udfs.reading.long import Columns
from reserving_udfs.reading.options import CELL_OPTIONS, READING_OPTIONS, SEGMENT_OPTIONS
from reserving_udfs.reading.reading import read_long_table
from reserving_udfs.reading.segments import LongTable, Part
from reserving_udfs.triangles.inputs import reading_settings
from reserving_udfs.triangles.segments import part_triangle
from reserving_udfs.triangles.triangle import Triangle

_BATCH = 8  # segments to a task
# No array is shared through a file, so this folder is never made. joblib still sends its name to another process in
# ASCII, which fails on a temporary folder with accents.
_NO_SHARING = {"max_nbytes": None, "temp_folder": os.environ.get("SYSTEMDRIVE", "") + os.sep}


@dataclass(frozen=True)
class Job:
    """What a worker needs, as plain data. Each model is its label, name, settings and the ranges that it takes."""

    columns: Mapping[str, int]
    found: Columns
    models: Sequence[tuple[str, str, Mapping[str, Any], frozenset[str]]]
    reading: Mapping[str, Any]
    date: dt.date | None
    level: float


@dataclass(frozen=True)
class SegmentResult:
    """One model on one segment. `origins` has a row for each origin: its label, latest amount, reserve and error."""

    segment: str
    group: str
    model: str
    latest: float = nan
    reserve: float = nan
    se: float = nan
    percentile: float = nan
    refusal: str | None = None
    notes: Sequence[str] = ()
    origins: Cells = field(default_factory=list)


def run_parts(job: Job, parts: Sequence[Part]) -> list[SegmentResult]:
    with listening(None):
        return [outcome for part in parts for outcome in _outcomes(job, part)]


def _outcomes(job: Job, part: Part) -> list[SegmentResult]:
    """Whatever goes wrong is that segment's refusal, and stops no other."""
    outcomes, read = [], dict[str, Triangle]()
    for label, name, settings, ranges in job.models:
        outcome = SegmentResult(part.name, part.group, label)
        try:
            uses_reported = "reported" in ranges and "reported" in job.columns
            for role in ("amount", "reported") if uses_reported else ("amount",):
                if role not in read:
                    read[role] = _triangle(job, part, role)
            triangle = read["amount"]
            outcome = replace(outcome, latest=float(triangle.latest.sum()))
            given = {
                "reported": read.get("reported"),
                "exposure": triangle.exposure if "exposure" in ranges else None,
            }
            fit = Entrant(label, MODELS[name], settings, ranges).fit(triangle, given)
            amounts = triangle.latest.tolist(), fit.reserves.tolist(), fit.se[:-1].tolist()
            outcome = replace(
                outcome,
                reserve=float(fit.reserves.sum()),
                se=float(fit.se[-1]),
                percentile=float(fit.quantiles(np.array([job.level]))[0][0]) if fit.forecast.sample else nan,
                notes=[note.text for note in checked_notes(fit)],
                origins=[list(row) for row in zip(triangle.origins, *amounts, strict=True)],
            )
        except ReservingError as error:
            outcome = replace(outcome, refusal=str(error))
        except Exception as error:
            outcome = replace(outcome, refusal=f"Internal error, please report it: {type(error).__name__}: {error}")
        outcomes.append(outcome)
    return outcomes


def _triangle(job: Job, part: Part, role: str) -> Triangle:
    options = Options(READING_OPTIONS, {"future_cells": "data" if job.date else None, **job.reading})
    triangle = part_triangle(part, job.found, job.columns[role], options)
    return triangle.at_date(job.date) if job.date else triangle


def compute(options: Options, segments: LongTable) -> Answer:
    """The work is shared out as an enclosing `joblib.parallel_config` says. With none, it stays in this process."""
    from joblib import Parallel, delayed

    entrants, parts = read_entrants(options), segments.parts
    models = [(entrant.name, entrant.model.name, entrant.settings, entrant.ranges) for entrant in entrants]
    job = Job(segments.columns, segments.found, models, reading_settings(options), options["date"], options["level"])
    batches = [parts[k : k + _BATCH] for k in range(0, len(parts), _BATCH)]
    results = Parallel(return_as="generator", **_NO_SHARING)(delayed(run_parts)(job, batch) for batch in batches)
    outcomes = [outcome for batch in track(results, len(batches), "Fitting segments") for outcome in batch]
    refused = [outcome for outcome in outcomes if outcome.refusal]
    notes = [Note(f"{len(parts):,} segments, told apart by: {', '.join(segments.keys) or 'nothing'}.")]
    notes += map(Note, segments.notes)
    if refused:
        notes.append(Note(f"{len(refused):,} fits were refused, and are left out of the totals. See 'refusals'."))
    tables = {
        "summary": lambda: _summary(outcomes, options["level"]),
        "totals": lambda: _totals(outcomes),
        "refusals": lambda: _texts("reason", [(outcome, outcome.refusal or "") for outcome in refused]),
        "origins": lambda: _origins(outcomes),
        "segment_notes": lambda: _texts("note", [(outcome, text) for outcome in outcomes for text in outcome.notes]),
    }
    return Answer(tables, notes)


def _names(outcomes: Sequence[SegmentResult]) -> list[Column]:
    return [Column(name, [getattr(outcome, name) for outcome in outcomes], "label") for name in ("segment", "model")]


def _summary(outcomes: Sequence[SegmentResult], level: float) -> Table:
    latest, reserve, se, percentile = np.array([(o.latest, o.reserve, o.se, o.percentile) for o in outcomes]).T
    columns = [
        Column("latest", latest),
        Column("ultimate", latest + reserve),
        Column("reserve", reserve),
        Column("se", se),
        Column("cv", ratio(se, np.abs(reserve)), "percent"),
        Column(percent_label(level), percentile),
        Column("note", ["Refused" if o.refusal else notes_flag(map(Note, o.notes)) for o in outcomes], "text"),
    ]
    return Table([*_names(outcomes), *columns])


def _totals(outcomes: Sequence[SegmentResult]) -> Table:
    """Each model's total over the segments that it answered, by group and then over all."""
    groups = list(dict.fromkeys(outcome.group for outcome in outcomes))
    labels, figures = [], []
    for group in [*groups, None] if len(groups) > 1 else [None]:  # None stands for all groups
        for model in dict.fromkeys(outcome.model for outcome in outcomes):
            members = [o for o in outcomes if o.model == model and group in (None, o.group)]
            kept = np.array([(o.latest, o.reserve, o.se) for o in members if not o.refusal]).reshape(-1, 3)
            sums = (*kept[:, :2].sum(axis=0), np.linalg.norm(kept[:, 2]), kept[:, 2].sum()) if len(kept) else (nan,) * 4
            labels.append((group or TOTAL, model, len(kept), len(members) - len(kept)))
            figures.append(sums)
    named, models, answered, refused = zip(*labels, strict=True)
    amounts = zip(("latest", "reserve", "se_if_independent", "se_if_correlated"), np.array(figures).T, strict=True)
    counts = [Column("answered", answered, "count"), Column("refused", refused, "count")]
    return Table(
        [
            Column("group", named, "label"),
            Column("model", models, "label"),
            *counts,
            *(Column(*pair) for pair in amounts),
        ]
    )


def _origins(outcomes: Sequence[SegmentResult]) -> Table:
    rows = [(outcome, row) for outcome in outcomes for row in outcome.origins]
    origins, *amounts = ([row[k] for _, row in rows] for k in range(4))
    figures = map(Column, ("latest", "reserve", "se"), amounts)
    return Table([*_names([outcome for outcome, _ in rows]), Column("origin", origins, "label"), *figures])


def _texts(heading: str, rows: Sequence[tuple[SegmentResult, str]]) -> Table:
    rows = rows or [(SegmentResult("", "", ""), "None.")]
    return Table([*_names([outcome for outcome, _ in rows]), Column(heading, [text for _, text in rows], "text")])


FUNCTION = Function(
    name="portfolio",
    title="Portfolio",
    help="Several models on every segment of a long table: a summary, totals, and the segments that were refused.",
    group="Booking",
    compute=compute,
    data=(
        Input(
            "segments",
            "A row for each cell, under origin, age, paid, any of reported and premium, and keys such as line.",
            lambda value, options, earlier: read_long_table(value, options),
            required=True,
        ),
    ),
    options=(
        replace(MODELS_OPTION, default="mack, bootstrap"),
        number("level", 0.75, "The percentile of each reserve to show.", low=0, high=1, strict=True),
        month_end_option("date", "Leave out the cells after this valuation date."),
        *SEGMENT_OPTIONS,
        *CELL_OPTIONS,
    ),
    outputs={
        "summary": "Each segment's reserve, error and percentile under each model.",
        "totals": "Each model's totals, with the error if the segments are independent, or move wholly together.",
        "refusals": "Each fit that was refused, and why.",
        "origins": "Each segment's reserves by origin.",
        "segment_notes": "The notes on each fit.",
    },
    sheet=("totals", "summary", "refusals", "segment_notes"),
    example={"segments": "simulated_squares", "options": "date=2016-12-31; draws=1000"},
    passes_options=True,
)
