"""What the diagnostics show, in plain sentences. Each check allows for the number of places where it looks."""

from collections.abc import Iterator

import numpy as np

from reserving_udfs.analysis.diagnostics.link_tests import calendar_test, correlation_test, ranks
from reserving_udfs.analysis.diagnostics.points import Points, correlation, points_of
from reserving_udfs.analysis.output import Output
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.design.matrix import diagonals
from reserving_udfs.models.fit import Fit

STRONG, WEAK = 0.005, 0.05  # the p-values below which the evidence is called so
FEWEST_POINTS = 8
_MOST_FOR_SHAPIRO = 5000  # residuals; with more, SciPy's p-value is not accurate

Finding = tuple[str, float, str]  # the check, its p-value, and what it would mean


def findings(fit: Fit) -> Table:
    points = points_of(fit)
    rows: list[tuple[str, str, float | None, str]] = [("none", "", None, "There are too few residuals to check.")]
    if points.free.sum() >= FEWEST_POINTS and np.ptp(points.normal[points.free]):
        found = sorted((item for item in _checks(points) if item[1] < WEAK), key=lambda item: item[1])
        rows = [(check, "strong" if p < STRONG else "weak", p, text) for check, p, text in found]
    checks, evidence, values, texts = zip(
        *(rows or [("none", "", None, "No check finds a pattern in the residuals.")]), strict=True
    )
    columns = [
        Column("check", checks, "text"),
        Column("evidence", evidence, "text"),
        Column("p_value", values, "factor"),
    ]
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
        side, label = "high" if scores[worst] > 0 else "low", _name_place(points, name, worst)
        chance = 2 * ndtr(-abs(scores[worst])) * np.count_nonzero(counts)
        yield name, chance, f"{what.capitalize()} {label} is out of line: its amounts are {side} for the model."
    for name, values in (("age", 1.0 * places["age"]), ("fitted value", points.fitted[points.free])):
        r, p = correlation(ranks(values), points.standardised[points.free] ** 2)  # Koenker's test
        remedy = "Let the scale vary by age." if name == "age" else "Try another variance power."
        yield (
            f"{name.split()[0]}_spread",
            2 * p,
            f"The spread of residuals {'grows' if r > 0 else 'shrinks'} with {name}. {remedy}",
        )
    grid = points.grid(np.where(points.free, points.normal, np.nan))
    yield from _change_of_pattern(points, grid)
    r, p = correlation(grid[:, 1:].ravel(), grid[:, :-1].ravel())
    if r > 0:  # fitting each origin's level makes a negative correlation by itself
        yield (
            "adjacent_ages",
            p,
            "An origin that runs high at one age runs high at the next: cells are not independent.",
        )
    worst = int(np.argmax(np.abs(z)))
    cell = points.triangle.name_cell(places["origin"][worst] - 1, places["age"][worst] - 1)
    yield (
        "outlier",
        2 * ndtr(-abs(z[worst])) * len(z),
        f"The amount at {cell} is an outlier, {z[worst]:+.1f} deviations out.",
    )
    yield (
        "normality",
        shapiro(z[:_MOST_FOR_SHAPIRO]).pvalue,
        "The residuals are far from normal, so percentiles may be off.",
    )
    yield (
        "mack_calendar",
        calendar_test(points.triangle).p_value,
        "Link ratios run high or low along whole diagonals (Mack's test).",
    )
    test = correlation_test(points.triangle)
    sign = "high" if test.statistic > 0 else "low"
    yield "mack_correlation", test.p_value, f"A high link ratio tends to be followed by a {sign} one (Mack's test)."


def _name_place(points: Points, direction: str, place: int) -> str:
    """A diagonal has the number that a formula gives it. Between year ends, the residuals count shorter periods."""
    if direction != "calendar":
        return label_text(points.label(direction, place))
    number = int(diagonals(points.triangle)[points.triangle.calendar() == place][0])
    return str(number) if number == place else f"{number} (numbered {place} in the residuals)"


def _change_of_pattern(points: Points, grid: Floats) -> Iterator[Finding]:
    """The F test that each age's mean residual differs between older and newer origins, at the best split."""
    from scipy.special import fdtrc

    counts, sums = (~np.isnan(grid)).cumsum(axis=0), np.nancumsum(grid, axis=0)
    explained = ratio(sums**2, counts, 0) + ratio((sums[-1] - sums) ** 2, counts[-1] - counts, 0)
    between, within = explained.sum(axis=1) - explained[-1].sum(), np.nansum(grid**2) - explained.sum(axis=1)
    ages = ((counts > 0) & (counts < counts[-1])).sum(axis=1)
    freedom = counts[-1].sum() - ages - sum(grid.shape)
    splits = np.flatnonzero((ages > 1) & (freedom > 2) & (within > 0))
    if len(splits):
        chances = fdtrc(ages[splits], freedom[splits], (ratio(between, ages) * ratio(freedom, within))[splits])
        label = label_text(points.label("origin", splits[np.argmin(chances)] + 1))
        text = f"The development pattern changes after origin {label}. Try an interaction of origin and age."
        yield "interaction", chances.min() * len(splits), text


OUTPUT = Output("findings", "What the diagnostics show, in sentences, strongest first.", findings, "residuals")
