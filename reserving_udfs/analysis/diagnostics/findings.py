"""What the diagnostics show, in plain sentences. Each check allows for the number of places where it looks."""

from collections.abc import Iterator

import numpy as np

from reserving_udfs.analysis.diagnostics.link_tests import calendar_test, correlation_test, ranks
from reserving_udfs.analysis.diagnostics.points import Points, correlation, points_of
from reserving_udfs.analysis.output import Output
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.fit import Fit

STRONG, WEAK = 0.005, 0.05
FEWEST_POINTS = 8

Finding = tuple[str, float, str]  # the check, its p-value, and what it would mean


def findings(fit: Fit) -> Table:
    points = points_of(fit)
    rows = [("none", "", None, "There are too few residuals to check.")]
    if points.free.sum() >= FEWEST_POINTS and np.ptp(points.normal[points.free]):
        found = sorted((item for item in _checks(points) if item[1] < WEAK), key=lambda item: item[1])
        rows = [(check, "strong" if p < STRONG else "weak", p, text) for check, p, text in found]  # type: ignore[misc]
    checks, evidence, values, texts = zip(*(rows or [("none", "", None, "No check finds a pattern in the residuals.")]), strict=True)
    columns = [Column("check", checks, "text"), Column("evidence", evidence, "text"), Column("p_value", values, "factor")]
    return Table([*columns, Column("finding", texts, "text")])


def _checks(points: Points) -> Iterator[Finding]:
    from scipy.special import ndtr
    from scipy.stats import shapiro

    residuals, places = points.normal[points.free], {name: at[points.free] for name, at in points.places.items()}
    z = residuals / np.sqrt(np.mean(residuals**2))
    for name, at in places.items():
        what = "calendar period" if name == "calendar" else name
        r, p = correlation(1.0 * at, z)
        yield f"{name}_trend", 2 * p, f"Residuals {'rise' if r > 0 else 'fall'} with {what}: the model misses a trend."
        counts = np.bincount(at)
        scores = np.bincount(at, z) / np.sqrt(np.maximum(counts, 1))
        worst = int(np.argmax(np.abs(scores)))
        side, label = "high" if scores[worst] > 0 else "low", label_text(points.label(name, worst))
        chance = 2 * ndtr(-abs(scores[worst])) * np.count_nonzero(counts)
        yield name, chance, f"{what.capitalize()} {label} is out of line: its amounts are {side} for the model."
    for name, values in (("age", 1.0 * places["age"]), ("fitted value", points.fitted[points.free])):
        r, p = correlation(ranks(values), ranks(np.abs(z)))
        remedy = "Let the scale vary by age." if name == "age" else "Try another variance power."
        yield f"{name.split()[0]}_spread", 2 * p, f"The spread of residuals {'grows' if r > 0 else 'shrinks'} with {name}. {remedy}"
    grid = points.grid(np.where(points.free, points.normal, np.nan))
    yield from _neighbours(grid)
    worst = int(np.argmax(np.abs(z)))
    cell = points.triangle.name_cell(places["origin"][worst] - 1, places["age"][worst] - 1)
    yield "outlier", 2 * ndtr(-abs(z[worst])) * len(z), f"The amount at {cell} is an outlier, {z[worst]:+.1f} deviations out."
    yield "normality", shapiro(z[:5000]).pvalue, "The residuals are far from normal, so percentiles may be off."
    yield "mack_calendar", calendar_test(points.triangle).p_value, "Link ratios run high or low along whole diagonals (Mack's test)."
    test = correlation_test(points.triangle)
    sign = "high" if test.statistic > 0 else "low"
    yield "mack_correlation", test.p_value, f"A high link ratio tends to be followed by a {sign} one (Mack's test)."


def _neighbours(grid: Floats) -> Iterator[Finding]:
    r, p = correlation(grid[1:].ravel(), grid[:-1].ravel())
    if r > 0:
        yield "interaction", p, "Neighbouring origins miss alike at the same age: the pattern changes with origin."
    r, p = correlation(grid[:, 1:].ravel(), grid[:, :-1].ravel())
    if r > 0:  # fitting each origin's level makes a negative correlation by itself
        yield "adjacent_ages", p, "An origin that runs high at one age runs high at the next: cells are not independent."


OUTPUT = Output("findings", "What the diagnostics show, in sentences, strongest first.", findings, "residuals")
