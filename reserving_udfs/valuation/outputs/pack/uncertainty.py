"""The pack's sheet on what the figures rest on: the largest judgements, the sensitivities, and the range."""

import numpy as np

from reserving_udfs.core.cells import label_text
from reserving_udfs.reports.formulas.blocks import ONE, Axis, Block
from reserving_udfs.reports.formulas.pages import Chart, Page, Series
from reserving_udfs.valuation.fits.judgements import Judgement, judgements_of
from reserving_udfs.valuation.fits.ranges import LEVELS
from reserving_udfs.valuation.fits.sensitivities import counted_segments, sensitivities
from reserving_udfs.valuation.outputs.pack.report import Report, list_table, listed, say
from reserving_udfs.valuation.sheets.layout import charts, charts_beside, gap, heading, paragraph, table
from reserving_udfs.valuation.sheets.sensitivities import MEANING, tornado
from reserving_udfs.valuation.sheets.summary import SHOWN_LEVELS, total_label

MOST_JUDGEMENTS = 10
PACK_LEVELS = (0.05, 0.5, 0.75, 0.95, 0.995)
_EFFECT = "An effect is against the choice that the judgement replaced, with all others as they are."
_RANGE = (
    "Percentiles are of the undiscounted payments, with any further inflation, and do not add up. The probability of "
    "sufficiency is that the best estimate is enough, if the model's own mean is right. The percentiles are centred "
    "on the best estimate instead, so the two can disagree."
)


def uncertainty_sheet(report: Report) -> None:
    page = report.page("Judgements and range", "Judgements, sensitivities and the range")
    _judgements(report, page)
    _methods(report, page)
    _sensitivities(report, page)
    _range(report, page)


def _judgements(report: Report, page: Page) -> None:
    """The margin has a table of its own. One whose effect is unknown, such as adding a model that has weight, is left
    to the line of those weights."""
    results, title = report.results, "The largest judgements"
    found = [
        (judgement, judgement.on_reserve * rate)
        for result, rate in zip(results.segments, results.exchange_rates, strict=True)
        for judgement in judgements_of(result)
    ]
    found = [(judgement, effect) for judgement, effect in found if abs(round(effect, report.book.decimals)) > 0]
    if not found:
        heading(page, title)
        say(page, f"No judgement of the actuary's has moved the {report.word} from the standard starting choices.")
        return
    judgements, effects = zip(*sorted(found, key=lambda pair: -abs(pair[1]))[:MOST_JUDGEMENTS], strict=True)
    columns = {
        listed(f"Effect on the {report.word}", effects, "amount"): 1,
        listed("Judgement", [_described(report, judgement) for judgement in judgements]): 4,
        listed("Reason", [judgement.reason or "None is given." for judgement in judgements]): 0,
    }
    remark = _EFFECT
    if len(found) > len(judgements):
        remark += f" In all, {len(found)} have an effect."
    if not counted_segments(results).all():
        remark += " In a segment with no paid amounts, it is on the IBNR."
    if report.book.valuation.has_exchange:
        remark += " An amount that was typed is in its segment's own currency."
    list_table(page, title, listed("Segment", [own.segment for own in judgements], "label"), columns, remark)


def _described(report: Report, judgement: Judgement) -> str:
    text = ", ".join(filter(None, (judgement.what, judgement.where)))
    if judgement.replaced == "None":
        text += f": {judgement.value}"
    elif judgement.value == "None":
        text += f": {judgement.replaced} is withdrawn"
    else:
        text += f": {judgement.value}, in place of {judgement.replaced}"
    valuation = report.book.valuation
    return text if judgement.date == valuation.end else f"{text} (since {valuation.calendar.text(judgement.date)})"


def _methods(report: Report, page: Page) -> None:
    heading(page, "Each segment", "Each method's share of the selected ultimates, and the actuary's words.")
    for result in report.results.segments:
        top = page.row
        say(page, result.name, "text strong")
        say(page, report.sentences.methods(result).item())
        say(page, report.own_words(result.figures.projection, "commentary"))
        page.keep_from(top)


def _sensitivities(report: Report, page: Page) -> None:
    """Those that change nothing are left out."""
    found, book = sensitivities(report.results), report.book
    changes = np.nan_to_num([found.total_on_reserve, found.total_on_discounted])
    kept = [k for k, own in enumerate(found.scenarios) if own.is_used and (own.number or changes[:, k].round(9).any())]
    if not kept:
        heading(page, "Sensitivities")
        say(page, f"None of the standard scenarios moves the {report.word}.")
        return
    columns = [listed("Undiscounted", changes[0, kept].tolist(), "amount")]
    if book.totals.has_reserve:
        columns.append(listed("Inflated and discounted", changes[1, kept].tolist(), "amount"))
    names = listed("Scenario", [found.scenarios[k].name for k in kept], "label wrap")
    gap(page)
    top = page.row
    list_table(page, "Sensitivities", names, columns)
    charts_beside(page, top, len(columns) + 1, tornado(book, found))
    paragraph(page, f"Each is the change in the total {report.word}. {MEANING}")
    for scenario in (found.scenarios[k] for k in kept if found.scenarios[k].number):
        paragraph(page, f"{scenario.name}: {scenario.in_words}.")
    page.keep_from(top)


def _range(report: Report, page: Page) -> None:
    results, book = report.results, report.book
    ranged = [k for k, is_counted in enumerate(counted_segments(results)) if is_counted]
    own, rates = [results.segments[k] for k in ranged], results.exchange_rates[ranged]
    axis, positions = Axis.of("Segment", [result.name for result in own]), [LEVELS.index(p) + 1 for p in PACK_LEVELS]
    totals = np.array([result.range.table[-1] for result in own]) * rates[:, None]
    means = np.array([result.figures.timing.inflated.values.sum() for result in own]) * rates

    def block(title: str, values: object, across: Axis = ONE, look: str = "amount", down: Axis = axis) -> Block:
        return Block("", "", title, down, across, look).holding(values)

    levels = Axis.of("", [f"Percentile {100 * level:g}" for level in PACK_LEVELS])
    errors, percentiles = block("Standard error", totals[:, 0]), block("", totals[:, positions], levels)
    enough = block("Probability of sufficiency", [result.range.enough for result in own], look="weight")
    in_all = totals[0] if len(own) == 1 else np.append(results.standard_error, results.range.values[1:])
    feet = {errors: block("", in_all[:1], down=ONE), percentiles: block("", in_all[positions], levels, down=ONE)}
    model = label_text(results.settings["range_model"].item())
    remark = f"By the model {model}. {_RANGE}"
    if not book.totals.has_reserve:
        remark = f"By the model {model}, on reported claims. Percentiles do not add up."
    if np.isnan(totals[:, 0]).any():
        remark += " The model gives no range for a segment that is blank, which adds no spread to the total."
    best_estimates = np.array([result.figures.booked.reserve.values.sum() for result in own]) * rates
    is_inflated = not np.allclose(means, best_estimates)
    columns = [block("Best estimate, inflated" if is_inflated else "Best estimate", means), errors, percentiles, enough]
    gap(page)
    top = page.row
    labels = table(page, columns, f"The range of the {report.word}", remark, total_label(book), feet).labels
    if not np.isnan(totals[:, 0]).all():
        series = [
            Series(f"Percentile {100 * level:g}", block("", totals[:, LEVELS.index(level) + 1] - means), "bars", colour)
            for colour, level in enumerate(SHOWN_LEVELS)
        ]
        title = "The 90% range, below and above the best estimate"
        charts(page, Chart(title, labels, series, is_sideways=True), height=max(10, len(own) + 6))
    page.keep_from(top)
