"""RES_BACKTEST_SQUARES: fit the upper triangle of many complete squares, and score the forecasts of the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan

import numpy as np

from reserving_udfs.analysis.backtests import scores
from reserving_udfs.analysis.backtests.contest import whole_period_entrants
from reserving_udfs.analysis.backtests.squares import SQUARES, SQUARES_OPTIONS, Square
from reserving_udfs.analysis.entrants import MODELS_OPTION, Entrant
from reserving_udfs.core.answer import CELL_TEXT_LIMIT, Answer, Note, notes_flag
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function
from reserving_udfs.core.option_notes import NO_EFFECT, UNUSUAL_VALUE
from reserving_udfs.core.options import Options
from reserving_udfs.core.progress import listening, track
from reserving_udfs.core.tables import Column, Format, Table
from reserving_udfs.reading.counting import most
from reserving_udfs.triangles.triangle import Triangle

EXTREME = 0.995  # the percentile above which outcomes are counted as extreme
KS_CRITICAL = 1.358  # over the root of the count: the 5% point of Kolmogorov's distribution
MOST_PLOTTED_SEGMENTS = 20


@dataclass(frozen=True)
class SquareScore:
    """One model on one square. `crps_percent` is of its total exposure, or else of its amount to date.

    `option_notes` are those of its notes that question an option.
    """

    actual: float = nan
    expected: float = nan
    se: float = nan
    percentile: float = nan
    crps_percent: float = nan
    notes: float = nan
    refusal: str | None = None
    option_notes: tuple[Note, ...] = ()


def score_square(entrant: Entrant, square: Square, by_exposure: bool) -> SquareScore:
    """The outcome is the total at the last age, less the total on the newest origin's first diagonal."""
    if square.fault:
        return SquareScore(refusal=square.fault)
    n, m = square.amounts.shape
    hidden = np.add.outer(range(n), range(m)) >= n
    triangle = Triangle.from_array(np.where(hidden, nan, square.amounts), square.origins)
    actual = float(square.amounts[:, -1].sum() - triangle.latest.sum())
    try:
        ranges: dict[str, object] = {"exposure": square.exposure}
        if square.reported is not None and "reported" in entrant.ranges:
            ranges["reported"] = Triangle.from_array(np.where(hidden, nan, square.reported), square.origins)
        with listening(None):
            fit = entrant.fit(triangle, ranges)
            inside = np.nonzero(fit.future)[1] < m
            draws = fit.draws.total if inside.all() else fit.map_draws(lambda block: block[:, inside].sum(axis=1))
            expected, notes = float(fit.expected[:, :m].sum()), len(fit.notes)
    except ReservingError as error:
        return SquareScore(actual, refusal=str(error))
    size = (nan if square.exposure is None else square.exposure.sum()) if by_exposure else triangle.latest.sum()
    percentile = scores.percentile(draws, actual, float(np.abs(triangle.latest).max()))
    crps = 100 * scores.crps(draws, actual) / size if size > 0 else nan
    on_options = tuple(note for note in fit.notes if note.code in (NO_EFFECT, UNUSUAL_VALUE))
    return SquareScore(actual, expected, float(draws.std(ddof=1)), percentile, crps, notes, option_notes=on_options)


@dataclass(frozen=True, eq=False)
class League:
    """`results` has an outcome for each of the `squares`, by model."""

    squares: Sequence[Square]
    results: Mapping[str, Sequence[SquareScore]]
    level: float
    notes: Sequence[Note]

    def scores(self) -> Table:
        rows = [self._scores(model, np.full(len(self.squares), True)) for model in self.results]
        flags = Column("note", [None] * (len(rows) - 1) + [notes_flag(self.notes)], "text")
        return Table([*_score_columns(list(self.results), rows), flags])

    def segments(self) -> Table:
        members = self._segments()
        pairs = [(segment, model) for segment in members for model in self.results]
        rows = [self._scores(model, members[segment]) for segment, model in pairs]
        segments, models = zip(*pairs, strict=True)
        return Table([Column("segment", segments, "label"), *_score_columns(models, rows)])

    def pp(self) -> Table:
        columns, chart = scores.pp_plot({m: _known(self._values(m, "percentile")) for m in self.results}, "P-P plot")
        return Table([*scores.PP_AXES, *columns], charts=[chart])

    def segment_pp(self) -> Table:
        plots = [
            scores.pp_plot(
                {f"{segment}: {m}": _known(self._values(m, "percentile")[kept]) for m in self.results}, segment
            )
            for segment, kept in self._segments().items()
        ]
        columns = [column for part, _ in plots for column in part]
        return Table([*scores.PP_AXES, *columns], charts=[chart for _, chart in plots[:MOST_PLOTTED_SEGMENTS]])

    def outcomes(self) -> Table:
        formats: dict[str, Format] = {"percentile": "percent", "crps_percent": "factor", "notes": "count"}
        figures = [
            Column(name, np.concatenate([self._values(m, name) for m in self.results]), formats.get(name, "amount"))
            for name in ("actual", "expected", "se", *formats)
        ]
        return Table([*_labels(self._rows()), *figures, _reasons(self._rows())])

    def refusals(self) -> Table:
        rows = [row for row in self._rows() if row[2].refusal]
        return Table([*_labels(rows), _reasons(rows)]) if rows else Table([Column("refusal", ["No refusals."], "text")])

    def _rows(self) -> list[tuple[str, Square, SquareScore]]:
        return [(m, *pair) for m, found in self.results.items() for pair in zip(self.squares, found, strict=True)]

    def _values(self, model: str, name: str) -> Floats:
        return np.array([getattr(outcome, name) for outcome in self.results[model]], dtype=float)

    def _segments(self) -> dict[str, Mask]:
        labels = np.array([square.segment for square in self.squares])
        return {label: labels == label for label in dict.fromkeys(labels.tolist())}

    def _scores(self, model: str, kept: Mask) -> dict[str, float]:
        percentiles = _known(self._values(model, "percentile")[kept])
        crps, first = (self._values(name, "crps_percent")[kept] for name in (model, next(iter(self.results))))
        both = ~np.isnan(crps + first)
        return {
            "squares": int(kept.sum()),
            "refused": int(kept.sum()) - len(percentiles),
            "ks": scores.ks_distance(percentiles),
            "ks_critical": float(ratio(KS_CRITICAL, np.sqrt(len(percentiles)))),
            **dict(zip(("coverage", "below", "above"), scores.coverage(percentiles, self.level), strict=True)),
            "above_p99.5": scores.mean(percentiles > EXTREME),
            "crps_percent": scores.mean(_known(crps)),
            "crps_ratio": float(ratio(crps[both].sum(), first[both].sum())),
        }


def _known(values: Floats) -> Floats:
    return values[~np.isnan(values)]


def _score_columns(models: Sequence[str], rows: Sequence[Mapping[str, float]]) -> list[Column]:
    def format_of(name: str) -> Format:
        if name in ("squares", "refused"):
            return "count"
        return "factor" if name.startswith(("ks", "crps")) else "percent"

    return [Column("model", models, "label"), *(Column(n, [row[n] for row in rows], format_of(n)) for n in rows[0])]


def _labels(rows: Sequence[tuple[str, Square, SquareScore]]) -> list[Column]:
    labels = zip(*((model, square.segment, square.name) for model, square, _ in rows), strict=True)
    return [Column(name, values, "label") for name, values in zip(("model", "segment", "square"), labels, strict=True)]


def _reasons(rows: Sequence[tuple[str, Square, SquareScore]]) -> Column:
    return Column("refusal", [outcome.refusal and outcome.refusal[:CELL_TEXT_LIMIT] for *_, outcome in rows], "text")


def compute(options: Options, squares: Sequence[Square]) -> Answer:
    entrants, by_exposure = whole_period_entrants(options), any(square.exposure is not None for square in squares)
    results: dict[str, list[SquareScore]] = {entrant.name: [] for entrant in entrants}
    for square in track(squares, len(squares), "Back-testing"):
        for entrant in entrants:
            results[entrant.name].append(score_square(entrant, square, by_exposure))
    notes = _notes(squares, results, by_exposure, options["kind"])
    league = League(squares, results, options["level"], notes)
    return Answer({name: getattr(league, name) for name in FUNCTION.outputs}, notes)


def _notes(
    squares: Sequence[Square], results: Mapping[str, list[SquareScore]], by_exposure: bool, kind: str
) -> list[Note]:
    notes = [] if by_exposure else ["There is no premium or exposure, so CRPS is a percentage of the amount to date."]
    notes += squares[0].notes
    sound = [square.amounts for square in squares if not square.fault]
    if kind == "cumulative" and most(amounts[:, -1].sum() < amounts[:, 0].sum() / 2 for amounts in sound):
        notes.append(
            "Most squares end at under half of their first age. If they hold increments, set kind=incremental."
        )
    for model, outcomes in results.items():
        notes += dict.fromkeys(f"{model}: {note.text}" for outcome in outcomes for note in outcome.option_notes)
        if refused := sum(outcome.refusal is not None for outcome in outcomes):
            notes.append(f"{model} has no score on {refused} of {len(outcomes)} squares; 'refusals' says why.")
        if unsized := sum(outcome.refusal is None and np.isnan(outcome.crps_percent) for outcome in outcomes):
            notes.append(f"The CRPS of {model} leaves out {unsized} squares that have nothing above zero to divide by.")
    return [Note(text) for text in notes]


FUNCTION = Function(
    name="backtest_squares",
    title="Back-test on many squares",
    help="Fits models to the upper triangles of many complete squares, and scores their ranges against the outcomes.",
    group="Checks",
    compute=compute,
    data=(SQUARES,),
    options=(MODELS_OPTION, scores.LEVEL, *SQUARES_OPTIONS),
    outputs={
        "scores": "For each model: refusals, KS distance, coverage, tail exceedances and CRPS.",
        "segments": "The same scores for each segment.",
        "pp": "A P-P plot: the share of outcomes at or below each predicted percentile.",
        "segment_pp": "A P-P plot for each segment.",
        "outcomes": "Each model's forecast of each square, with the outcome and its percentile.",
        "refusals": "Each square that a model could not be scored on, and why.",
    },
    sheet=("scores", "segments", "pp", "segment_pp", "refusals"),
    example={"squares": "simulated_squares", "options": "models=mack, bootstrap; draws=1000"},
    passes_options=True,
)
