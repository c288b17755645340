"""The charts by which a pattern's selection is judged."""

import numpy as np

from reserving_udfs.reports.formulas.blocks import ONE, Axis, Block, Cells, Look
from reserving_udfs.reports.formulas.expressions import DOWN, Expr
from reserving_udfs.reports.formulas.functions import AND, BLANK, IF, MAX, MIN, SUMPRODUCT, N, is_filled, quotient
from reserving_udfs.reports.formulas.pages import Chart, Series
from reserving_udfs.valuation.figures.pattern import Pattern
from reserving_udfs.valuation.figures.scope import counted
from reserving_udfs.valuation.figures.segment import Figures
from reserving_udfs.valuation.inputs import kinds

MOST_RATIOS, MOST_ORIGINS, COLOURED_ORIGINS = 10, 10, 3
FURTHEST = 4  # standard deviations. A ratio that lies further out is drawn at the edge.
OFF_CHART = 99  # where a mark that does not apply is put, as a chart would draw an empty text as zero
FIRST_SCALE = 0.1  # stands in for the standard deviation of a first step that has too few ratios for one
_NO_SPREAD = 1e-9
_GREY, _PALE, _AMBER = "#8C8C8C", "#A6A6A6", "#FFD966"


def _block(pattern: Pattern, name: str, title: str, down: Axis, across: Axis, look: Look) -> Block:
    measure = pattern.measure
    return pattern.scope.block(f"{measure}_{name}", f"{measure.capitalize()}: {title}", down, across, look)


def _scales(pattern: Pattern) -> Block:
    """The standard deviation of each step's ratios. A step that has none takes that of the step before."""
    spread = pattern.spread
    scales = _block(pattern, "chart_scale", "scale of the chart", ONE, spread.across, "fine")
    own = [FIRST_SCALE]
    for value in spread.values:
        own.append(value if value > _NO_SPREAD else own[-1])
    scales.holding(np.array(own[1:]), "formula")  # so that each cell's formula can refer to the one before
    scales[0, 0] = IF(N(spread[0, 0]) > _NO_SPREAD, spread[0, 0], FIRST_SCALE)
    if len(spread.across) > 1:
        scales[0, 1:] = IF(N(spread[0, 1:]) > _NO_SPREAD, spread[0, 1:], scales[0, :-1])
    return scales


def ratios_against_selection(pattern: Pattern, steps: Cells) -> Chart:
    """Each step's latest ratios, in its own standard deviations, so that late steps show as clearly as early ones.

    One that is excluded is crossed out, and one that is drawn at the edge has a halo.
    """
    axis, scales, links = pattern.ratios.across, _scales(pattern), pattern.frame.links[:, :-1]

    def distance(factors: Expr) -> Expr:
        apart = (factors - pattern.factors[:, :-1]) / scales
        return IF(is_filled(factors), MAX(-FURTHEST, MIN(FURTHEST, apart)), BLANK)

    newest = len(links) - 1 - links[::-1].argmax(axis=0)
    count = min(MOST_RATIOS, len(links))
    origins = newest - np.arange(count)[:, None]
    ratios = pattern.ratios.at(np.maximum(origins, 0), np.arange(len(axis)))
    title = "link ratios less the selection, in standard deviations"
    points = _block(pattern, "ratios_from_selection", title, counted("From the latest", count), axis, "tenths")
    has_ratio = (origins >= 0) & np.isfinite(ratios.value)  # a chart draws "" as zero
    points.fill(distance(ratios), where=has_ratio)
    used = pattern.input("used").at(np.maximum(origins, 0), np.arange(len(axis)))
    excluded = _block(pattern, "excluded_from_selection", "the excluded, likewise", points.down, axis, "tenths")
    excluded.fill(IF(AND(used.eq(0), is_filled(used)), points, OFF_CHART), where=has_ratio)
    pinned = _block(pattern, "chart_edges", "ratios at the edge", Axis.of("Edge", ["Top", "Foot"]), axis, "tenths")
    for k, edge in enumerate((FURTHEST, -FURTHEST)):
        pinned[k, :] = IF(SUMPRODUCT(1 * points.eq(edge), reach=DOWN) > 0, edge, OFF_CHART)
    average = pattern.averages[0, :-1]
    line = _block(pattern, "average_from_selection", "the average, likewise", ONE, axis, "tenths")
    line.fill(distance(average), where=np.isfinite(average.value))
    series = [Series(f"Beyond {FURTHEST}", pinned[k, :], "halos", _AMBER) for k in range(2)]
    series += [Series("Earlier", points[k, :], "points", _GREY) for k in range(1, count)]
    series += [Series("Latest", points[0, :], "points", 1), Series(kinds.ALL_YEARS, line, "line", 0)]
    series += [Series("Excluded", excluded[k, :], "crosses", 5) for k in range(count)]
    names = [own.name for own in series]
    unlisted = [k for k, name in enumerate(names) if name in names[:k]]
    return Chart(title.capitalize(), steps, series, "whole", unlisted=unlisted, y_range=(-FURTHEST, FURTHEST))


def origins_against_curve(pattern: Pattern, figures: Figures) -> Chart:
    """How far each origin is ahead of the selected curve or behind it. Drawn as they are, they would all hide it.

    Claims are a share of the selected ultimate, and anything else of its chain ladder's. The origins are spread over
    the triangle, so that every age has some.
    """
    frame, today, measure = pattern.frame, figures.projection.today, pattern.measure
    count = frame.shape[0]
    origins = np.unique(np.linspace(0, count - 1, min(count, MOST_ORIGINS)).round().astype(int))
    down = frame.origin_axis
    down = Axis("Charted origin", tuple(down.keys[i] for i in origins), tuple(down.labels[i] for i in origins))

    def of_origins(block: Block) -> Cells:
        return block.at(origins[:, None], np.arange(block.shape[1]))

    if measure in figures.segment.sides:
        ultimates = quotient(of_origins(figures.booked.selected), of_origins(today.earned), 0)
    else:
        ultimates = of_origins(today.latest(measure)) * of_origins(today.to_ultimate(measure))
    amounts = of_origins(pattern.amounts)
    title = "share of ultimate: each origin less the selected curve"
    shares = _block(pattern, "shares_less_curve", title, down, frame.age_axis, "percent")
    shares.fill(IF(ultimates.eq(0), 0, amounts / ultimates - pattern.developed), where=np.isfinite(amounts.value))
    older = max(len(origins) - COLOURED_ORIGINS, 0)
    series = [Series("Earlier", shares[k, :], "line", _PALE) for k in range(older)]
    series += [
        Series(str(down.labels[k]), shares[k, :], "marked", colour)
        for k, colour in zip(reversed(range(older, len(origins))), (1, 2, 4), strict=False)
    ]
    ages = _block(pattern, "chart_ages", "age", ONE, frame.age_axis, "general").holding(list(frame.age_axis.labels))
    return Chart(title.capitalize(), ages, series, "percent", unlisted=range(1, older))
