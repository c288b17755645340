"""The full report on one triangle."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from reserving_udfs.analysis.backtests.record import RECORDS, Record
from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.answer import Answer
from reserving_udfs.core.errors import ReservingError, unknown
from reserving_udfs.core.function import Function, read_inputs
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table
from reserving_udfs.models.bayesian.calibrated import COMPONENTS
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS
from reserving_udfs.models.glm.description import REPORT_OUTPUTS
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.reports.layout import MEAN_OF_DRAWS, Section, is_mean_of_draws, section, stack
from reserving_udfs.reports.sheets import Figure, Sheet, Text, reference
from reserving_udfs.triangles.triangle import Triangle

Call = Callable[[Function, Mapping[str, Any], Mapping[str, Any]], Answer]

# Each model's tables, on a sheet of its own.
MODEL_OUTPUTS = {
    "chainladder": ("reserves", "projection"),
    "mack": ("reserves", "errors", "factors", "quantiles"),
    "glm": ("reserves", *(name for name in REPORT_OUTPUTS if name != "search"), "quantiles", "distribution"),
    "bootstrap": ("reserves", "fit", "quantiles"),
    "calibrated": ("reserves", "components", "quantiles", "cashflows", "fit"),
    "ensemble": ("reserves", "views", "quantiles", "fit"),
}
RANGED = tuple(model for model in MODEL_OUTPUTS if (model, ()) in RECORDS)
WITH_RANGES = ("calibrated", "ensemble")  # the models that get the exposure and the reported triangle

# The other sheets: a name, a remark, and the outputs of the first of these functions that answers.
TOPICS = (
    ("Link ratios", "The ratios and the factors selected from them.", ("chainladder",), ("link_ratios", "factors")),
    (
        "Distribution",
        "The reserve's distribution.",
        ("bootstrap", "mack"),
        ("distribution", "quantiles", "origin_quantiles"),
    ),
    ("Development", "Amounts to date, and percentiles of their path.", ("bootstrap", "mack"), ("fan",)),
    ("Cash flows", "Undiscounted, by period after the valuation date.", ("chainladder",), ("cashflows",)),
    ("Residuals", "Residuals should show no pattern in any direction.", ("bootstrap", "mack"), ("residuals",)),
)

CAUTION = "Errors and percentiles assume that the model holds. Ensemble is the recommended range."
MERGING = "With negatives=merge, an age or origin that adds up to 0 or less joins its neighbours."
PANEL = "Measured at default options on 200 US triangles of 1988-1997 (Meyers and Shi), not on this one."


def full_report(
    triangle: Triangle,
    source: str,
    settings: Mapping[str, Any] | None = None,
    references: Mapping[str, str] | None = None,
    rename: Callable[[str], str] = str,
    ranges: Mapping[str, Any] | None = None,
    call: Call = Function.call,
) -> list[Sheet]:
    """Every sheet of the report. A setting goes to each model that has it; a model that refuses is shown as refused.

    With `references` to the triangle the sheets are live. `rename` turns a wanted sheet name into a free one.
    `ranges` are `exposure` and `reported`, for the models that use them. Every fit goes through `call`.
    """
    answers, refusals = _fit_all(triangle, settings or {}, ranges or {}, call)

    def sheet(name: str, remark: str, parts: list[Section]) -> Sheet:
        return stack(rename(name), name, remark, parts)

    def sections(model: str, outputs: tuple[str, ...]) -> list[Section]:
        return [section(FUNCTIONS[model], answers[model], output, references) for output in outputs]

    data = [
        replace(sections(form, ("triangle",))[0], heading=form.capitalize()) for form in ("cumulative", "incremental")
    ]
    models = {
        model: sheet(FUNCTIONS[model].title, _remark(model, answers[model]), sections(model, outputs))
        for model, outputs in MODEL_OUTPUTS.items()
        if model in answers
    }
    topics = [
        sheet(name, f"{FUNCTIONS[model].title}. {remark}", sections(model, outputs))
        for name, remark, candidates, outputs in TOPICS
        for model in [model for model in candidates if model in answers][:1]
    ]
    behind = [
        replace(part, heading=f"{FUNCTIONS[model].title}: {part.heading.lower()}")
        for output in ("notes", "options")
        for model in models
        for part in sections(model, (output,))
    ]
    if refusals:
        behind.insert(0, Section("Models that could not be fitted", Table([Column("reason", refusals, "text")])))
    lead = "mack" if "mack" in answers else "chainladder"
    by_origin = replace(sections(lead, ("reserves",))[0], heading=f"{FUNCTIONS[lead].title} by origin")
    summary = stack(
        rename("Summary"), "Reserve report", source, [Section("Total by model", _totals(answers)), by_origin], start=5
    )
    caution = f"{CAUTION} A model was refused: see Settings." if refusals else CAUTION
    summary.texts.append(Text(2, 0, caution, "remark"))
    comparison = sheet("Comparison", "Each model's reserve and its error, by origin.", _comparison(answers))
    records = {model: _record(model, answers[model], ranges or {}) for model in RANGED if model in answers}
    ranged = [sheet("Ranges", PANEL, _ranges(answers, records))] if records else []
    if records:
        held = ", ".join(f"{FUNCTIONS[model].title} {record.coverage:.1%}" for model, record in records.items())
        summary.texts.append(Text(3, 0, f"Share of real outcomes inside the 90% range: {held}. See Ranges.", "remark"))
    if references is not None:
        _link(summary, comparison, models)
        for target in ranged:
            _link_percentiles(target, {model: models[model] for model in records})
    return [
        summary,
        sheet("Data", source, data),
        topics[0],
        *models.values(),
        comparison,
        *ranged,
        *topics[1:],
        sheet("Settings", "The notes and the options behind every figure.", behind),
    ]


def _fit_all(
    triangle: Triangle, settings: Mapping[str, Any], ranges: Mapping[str, Any], call: Call
) -> tuple[dict[str, Answer], list[str]]:
    names = ("cumulative", "incremental", *MODEL_OUTPUTS)
    taken = {name: {option.name: option for option in FUNCTIONS[name].options} for name in names}
    known = {key: option for options in taken.values() for key, option in options.items()}
    if strangers := [key for key in settings if key not in known]:
        raise unknown("option", strangers[0], known)
    reading = Options(READING_OPTIONS, settings, keep_rest=True)  # a bad range, too, is the user's to mend
    read_inputs("report", FUNCTIONS["calibrated"].inputs, {**ranges, "triangle": triangle}, reading)
    selections = [option.name for option in PATTERN_OPTIONS if option.name in settings]
    answers, refusals = {}, []
    for name in names:
        own = {key: value for key, value in settings.items() if key in taken[name]}
        for key, value in own.items():
            if value not in (None, ""):
                taken[name][key].read(value)  # a bad value is the user's to mend, not one model's refusal
        if name == "glm" and not own.keys() & {"family", "formula"}:  # with those, there may be nothing to merge
            own.setdefault("negatives", "merge")
        if name == "bootstrap" and "method" not in own:  # resampling has no levels to merge
            own.pop("negatives", None)
        try:
            if other := [key for key in selections if name == "glm" or (name == "calibrated" and key != "tail")]:
                raise ReservingError(f"it cannot follow '{other[0]}', so it would not be on the others' basis.")
            answer = call(FUNCTIONS[name], {**(ranges if name in WITH_RANGES else {}), "triangle": triangle}, own)
            answer.get()
            answers[name] = answer
        except ReservingError as error:
            if name == "chainladder":
                raise
            refusals.append(f"{FUNCTIONS[name].title}: {error}")
    return answers, refusals


def _remark(model: str, answer: Answer) -> str:
    remark = FUNCTIONS[model].help
    return f"{remark} {MERGING}" if answer.options.get("negatives") == "merge" else remark


def _fitted(answers: Mapping[str, Answer]) -> dict[str, Table]:
    return {FUNCTIONS[name].title: answers[name].get("reserves") for name in MODEL_OUTPUTS if name in answers}


def _totals(answers: Mapping[str, Answer]) -> Table:
    tables = _fitted(answers)
    columns = [
        replace(column, values=[table.columns[j].values[-1] for table in tables.values()])
        for j, column in enumerate(next(iter(tables.values())).columns)
    ]
    chart = Chart("column", "Total reserve and its error", "model", ("reserve", "se"), "Model", "Amount")
    fitted = [answers[name] for name in MODEL_OUTPUTS if name in answers]
    kinds = Column("reserve_is", [MEAN_OF_DRAWS if is_mean_of_draws(answer) else "fitted" for answer in fitted], "text")
    return Table([Column("model", list(tables), "label"), *columns[1:], kinds], charts=[chart])


def _comparison(answers: Mapping[str, Answer]) -> list[Section]:
    tables, parts = _fitted(answers), []
    origins = next(iter(tables.values())).columns[0]
    for heading, j in (("Reserve", 3), ("Prediction error", 4)):
        columns = [Column(name, table.columns[j].values) for name, table in tables.items()]
        chart = Chart("column", f"{heading} by model", "origin", tuple(tables), "Origin", "Amount")
        parts.append(Section(heading, Table([origins, *columns], total=True, charts=[chart])))
    return parts


def _record(model: str, answer: Answer, ranges: Mapping[str, Any]) -> Record:
    """The track record of the model with the ranges that it really used."""
    if model == "ensemble":
        return RECORDS[model, tuple(name for name in ("exposure", "reported") if ranges.get(name) is not None)]
    parts = answer.get("components").columns[0].values if model == "calibrated" else ()
    return RECORDS[model, tuple(name for name, part in COMPONENTS.items() if part in parts)]


def _ranges(answers: Mapping[str, Answer], records: Mapping[str, Record]) -> list[Section]:
    tables = {FUNCTIONS[model].title: answers[model].get("quantiles") for model in records}
    levels = next(iter(tables.values())).columns[0]
    columns = [Column(name, table.columns[1].values) for name, table in tables.items()]
    chart = Chart("column", "Total reserve by percentile", "percentile", tuple(tables), "Percentile", "Amount")
    measured = [
        Column("model", [*tables, "A range that holds"], "label"),
        Column("Between the 5th and 95th", [*(record.coverage for record in records.values()), 0.9], "percent"),
        Column("Above the 99.5th", [*(record.extreme for record in records.values()), 0.005], "percent"),
    ]
    return [
        Section("Where real outcomes fell", Table(measured)),
        Section("Percentiles of this total reserve", Table([levels, *columns], charts=[chart])),
    ]


def _link_percentiles(target: Sheet, models: Mapping[str, Sheet]) -> None:
    to = target.blocks[1]
    for k, (model, sheet) in enumerate(models.items(), 1):
        origin = sheet.blocks[MODEL_OUTPUTS[model].index("quantiles")]
        for row in range(1, to.size[0]):
            cell = reference(origin.row + row, origin.column + 1, sheet=sheet.name)
            target.figures.append(Figure(to.row + row, to.column + k, f'=IF({cell}="",NA(),{cell})'))


def _link(summary: Sheet, comparison: Sheet, models: Mapping[str, Sheet]) -> None:
    """Point the side-by-side tables at the models' own sheets, so that they move with them."""

    def link(target: Sheet, block: int, i: int, j: int, model: Sheet, row: int, column: int) -> None:
        to, origin = target.blocks[block], model.blocks[0]
        cell = reference(origin.row + 1 + row, origin.column + column, sheet=model.name)
        formula = f'=IF({cell}="","",{cell})' if row < origin.size[0] - 2 else _total_formula(model, column)
        target.figures.append(Figure(to.row + 1 + i, to.column + j, formula))

    for k, model in enumerate(models.values()):
        height, width = model.blocks[0].size
        for column in range(1, width):
            link(summary, 0, k, column, model, height - 2, column)
        for row in range(height - 1):
            link(comparison, 0, row, k + 1, model, row, 3)
            link(comparison, 1, row, k + 1, model, row, 4)


def _total_formula(model: Sheet, column: int) -> str:
    """Found by its label, so that a refusal or a changed number of origins never leaves a wrong total."""
    block = model.blocks[0]
    table = reference(block.row, block.column, block.size[0] + 3, block.size[1], model.name)
    return f'=VLOOKUP("{TOTAL}",{table},{column + 1},FALSE)'
