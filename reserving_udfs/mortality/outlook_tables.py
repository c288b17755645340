"""The tables of a mortality forecast: indexes, rates, fans, life expectancies and annuities.

A chart's title stays as written when a live sheet's options change, so the age and the year are columns instead.
"""

from statistics import NormalDist

import numpy as np

from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import Chart, Column, Format, Table, grid_table
from reserving_udfs.models.sampling.distributions import percent_label
from reserving_udfs.mortality.fit_tables import AXIS_TITLES, note_column
from reserving_udfs.mortality.outlook import Outlook
from reserving_udfs.mortality.presets import AXES

MOST_LISTED_RATES = 1_000_000
_INDEX_NAMES = {"h": "index", "h2": "second_index", "h3": "third_index", "u": "effect"}


def indexes(outlook: Outlook, axis: str) -> Table:
    """The period indexes or the cohort effect: as fitted, then forecast with a 90% interval."""
    names = [name for name in outlook.series if AXES[name] == axis]
    labels, known = outlook.labels[axis], outlook.fit.levels[names[0]]
    shown = (labels >= known[0]) & (labels <= labels[-1] - len(outlook.future) + outlook.horizon)
    columns, charts = [Column(axis, labels[shown], "label")], []
    for name in names:
        path, errors, stem = outlook.paths[name][shown], outlook.path_errors(name)[shown], _INDEX_NAMES[name]
        margin = np.where(labels[shown] > known[-1], NormalDist().inv_cdf(0.95) * errors, np.nan)
        parts = {stem: path, f"{stem}_se": errors, f"{stem}_p5": path - margin, f"{stem}_p95": path + margin}
        columns += [Column(heading, values, "factor") for heading, values in parts.items()]
        title = f"{'Period index' if axis == 'year' else 'Cohort effect'} ({name}), with a 90% interval"
        charts.append(Chart("fan", title, axis, (f"{stem}_p5", stem, f"{stem}_p95"), AXIS_TITLES[axis], name))
    return Table(columns, charts=charts)


def trend(outlook: Outlook) -> Table:
    series, smoothed = outlook.series["h"], outlook.projections["h"].trend
    years = series.labels[-1] + np.arange(1, outlook.horizon + 1)
    forecast = np.diff(outlook.paths["h"])[years - outlook.labels["year"][1]]
    past, future = np.full(len(series.changes), np.nan), np.full(len(years), np.nan)
    columns = [
        Column("year", np.append(series.labels[1:], years), "label"),
        Column("change", np.append(series.changes, future), "factor"),
        Column("trend", np.append(past if smoothed is None else smoothed, future), "factor"),
        Column("forecast", np.append(past, forecast), "factor"),
    ]
    title = "Yearly change in the period index (h)"
    return Table(columns, charts=[Chart("line", title, "year", ("trend", "forecast"), "Year", "Change", ("change",))])


def time_series(outlook: Outlook) -> Table:
    rows = [(name, *item) for name, found in outlook.projections.items() for item in found.statistics.items()]
    names, statistics, values = zip(*rows, strict=True)
    return Table(
        [Column("index", names, "text"), Column("statistic", statistics, "text"), Column("value", values, "number")]
    )


def rates(outlook: Outlook, as_probabilities: bool = False) -> Table:
    years = outlook.labels["year"][: len(outlook.fit.data.years) + outlook.horizon]
    grid = outlook.rates[:, : len(years)]
    grid = -np.expm1(-grid) if as_probabilities else grid
    return grid_table(outlook.labels["age"].tolist(), years.tolist(), grid, "number", "age")


def fan(outlook: Outlook) -> Table:
    data, row = outlook.fit.data, outlook.age - outlook.labels["age"][0]
    central = data.exposures[row]
    if outlook.options["family"] == "binomial":  # whose exposures are initial
        central = central - data.deaths[row] / 2
    past = {"actual": ratio(data.deaths[row], central), "central": outlook.rates[row]}
    return _fan(outlook, past, outlook.draws.rate, "number", "Death rate at the chosen age", "Central death rate")


def expectancy_fan(outlook: Outlook) -> Table:
    central = outlook.life.period_expectancy(outlook.life.closed(outlook.rates))[outlook.age - outlook.labels["age"][0]]
    title = "Period life expectancy at the chosen age"
    return _fan(outlook, {"central": central}, outlook.draws.period, "factor", title, "Years")


def life_expectancy(outlook: Outlook, flag: str | None) -> Table:
    first = len(outlook.fit.data.years)
    period = outlook.life.period_expectancy(outlook.life.closed(outlook.rates[:, first : first + 1]))[:, 0]
    columns = [Column("period", period, "factor"), Column("cohort", outlook.central.cohort, "factor")]
    chart = Chart("line", "Life expectancy", "age", ("period", "cohort"), "Age", "Years")
    return _by_age(outlook, columns, outlook.draws.cohort, chart, flag)


def annuities(outlook: Outlook, flag: str | None) -> Table:
    chart = Chart("fan", "Value of 1 a year", "age", tuple(map(percent_label, _levels(outlook))), "Age", "Value")
    return _by_age(outlook, [Column("central", outlook.central.annuity, "factor")], outlook.draws.annuity, chart, flag)


def simulated_rates(outlook: Outlook) -> Table:
    if outlook.options["draws"] * outlook.horizon > MOST_LISTED_RATES:
        raise ReservingError(
            f"There are too many rates to list. Set draws to {MOST_LISTED_RATES // outlook.horizon:,}."
        )
    draws = outlook.draws.rate
    return grid_table(range(1, len(draws) + 1), outlook.future[: outlook.horizon].tolist(), draws, "number", "draw")


def _levels(outlook: Outlook) -> list[float]:
    return sorted(set(outlook.options["percentiles"]))


def _percentiles(outlook: Outlook, draws: Floats) -> dict[str, Floats]:
    levels = _levels(outlook)
    return dict(zip(map(percent_label, levels), np.quantile(draws, levels, axis=0), strict=True))


def _by_age(outlook: Outlook, central: list[Column], draws: Floats, chart: Chart, flag: str | None) -> Table:
    spread = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1), **_percentiles(outlook, draws)}
    columns = [Column(name, values, "factor") for name, values in spread.items()]
    ages = outlook.labels["age"]
    labels = [Column("age", ages, "label"), Column("year", np.full(len(ages), outlook.future[0]), "label")]
    return Table([*labels, *central, *columns, note_column(flag, len(ages))], charts=[chart])


def _fan(outlook: Outlook, lines: dict[str, Floats], draws: Floats, format: Format, title: str, axis: str) -> Table:
    past = len(outlook.fit.data.years)
    years, percentiles = outlook.labels["year"][: past + outlook.horizon], _percentiles(outlook, draws)
    columns = [Column("year", years, "label"), Column("age", np.full(len(years), outlook.age), "label")]
    for name, values in lines.items():
        columns.append(Column(name, np.append(values, np.full(len(years), np.nan))[: len(years)], format))
    columns += [Column(name, np.append(np.full(past, np.nan), values), format) for name, values in percentiles.items()]
    return Table(columns, charts=[Chart("fan", title, "year", tuple(percentiles), "Year", axis, (next(iter(lines)),))])
