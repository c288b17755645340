"""A fit carried into the future: the central rates, and simulations of them with trend and parameter risk."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, square_root
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Option, Options, choice, flag, integer, number, numbers, rate
from reserving_udfs.models.bilinear.structure import Values, evaluate
from reserving_udfs.models.calendar import indices as methods
from reserving_udfs.models.calendar.indices import IndexForecast, IndexHistory, jump_levels
from reserving_udfs.models.model import PERCENTILES
from reserving_udfs.models.sampling.simulation import SEED, simulate_blocks
from reserving_udfs.mortality.fitting import MortalityFit
from reserving_udfs.mortality.life import LIFE_OPTIONS, LIMIT_AGE, LifeTable
from reserving_udfs.mortality.presets import AXES, age_shapes
from reserving_udfs.reading.mortality import OLDEST_AGE

USUAL_AGE = 65
MOST_TREND_ERROR = 0.01  # in the log of the rate, a year: about the size of the trend itself
_BLOCK_CELLS = 4096  # sets the size of a block of draws, and so which draws a seed gives
_METHOD_OF = {"arima": "arima", "kalman_r": "kalman", "kalman_q": "kalman", "smoothing": "gwa"}


def _order(name: str, default: tuple[int, int, int] | None, help: str) -> Option:
    listed = numbers(name, default, help, low=0, high=5)

    def parse(value: Any) -> tuple[int, ...]:
        order = listed.parse(value)
        if len(order) != 3 or order[1] > 1 or not all(part.is_integer() for part in order):
            raise ValueError
        return tuple(map(int, order))

    return replace(listed, parse=parse, expects="p, d, q: whole numbers up to 5, with d 0 or 1")


OUTLOOK_OPTIONS = (
    choice("forecast", ("random_walk", "arima", "kalman", "gwa"), "How the period indexes are carried forward."),
    integer("horizon", 30, "The number of future years shown.", low=1, high=150),
    _order("arima", (1, 1, 0), "The order p, d, q for forecast=arima. There is a drift if d is 1."),
    _order("cohort_arima", None, "The order for the cohort effect. Default: 2, 0, 0 for M7 and Plat, else 1, 1, 0."),
    number("kalman_r", None, "R for h: a change is seen with error R / exposure.", low=1e-12, high=1e15),
    number("kalman_q", None, "Q for h: the variance of the true trend's yearly step.", low=0, high=1e12),
    number("smoothing", None, "For gwa, from 0 (one trend) towards 1 (none smoothed).", low=0, high=0.99),
    integer("age", None, f"The age in the fans. Default: {USUAL_AGE}, or the nearest fitted.", high=OLDEST_AGE),
    *LIFE_OPTIONS,
    flag("parameter_risk", True, "Whether the draws include the errors of the fitted parameters."),
    integer("draws", 5000, "The number of simulations.", low=2, high=100_000),
    SEED,
    replace(PERCENTILES, default=(0.005, 0.05, 0.25, 0.5, 0.75, 0.95, 0.995)),
    number(
        "jump_rate",
        None,
        "The mean number of lasting jumps in the trend a year, such as 0.05.",
        low=0,
        high=1,
        strict=True,
    ),
    rate(
        "jump_size",
        None,
        "The standard deviation of a jump in the yearly change of death rates, such as 0.5%.",
        low=0,
        high=0.1,
    ),
)


@dataclass(frozen=True)
class Measures:
    """The rate and the period life expectancy at the chosen age by future year; the others by age in the first."""

    rate: Floats
    period: Floats
    cohort: Floats
    annuity: Floats


class Outlook:
    """Nothing is projected until it is asked for."""

    def __init__(self, fit: MortalityFit, options: Options):
        self.fit, self.options = fit, options
        ages, years = fit.data.ages, fit.data.years
        for name, method in _METHOD_OF.items():
            if name in options.given and options["forecast"] != method:
                raise ReservingError(f"Option '{name}' needs forecast={method}. Set that, or leave it out.")
        if options["cohort_arima"] and "u" not in fit.values:
            raise ReservingError(f"{options['model']} has no cohort effect. Leave out cohort_arima.")
        if bool(options["jump_rate"]) != bool(options["jump_size"]) or options["jump_size"] == 0:
            raise ReservingError("Jumps need both jump_rate and jump_size, above 0. Give both, or neither.")
        self.age = int(np.clip(USUAL_AGE, ages[0], ages[-1])) if options["age"] is None else options["age"]
        if self.age not in ages:
            raise ReservingError(f"Option 'age' must be a fitted age, from {ages[0]} to {ages[-1]}.")
        self.life = LifeTable(ages, options)
        self.horizon: int = options["horizon"]
        self.future = years[-1] + np.arange(1, max(self.horizon, self.life.length) + 1)
        cohorts = np.arange(years[0] - ages[-1], self.future[-1] - ages[0] + 1)
        self.labels: dict[str, Ints] = {"age": ages, "year": np.append(years, self.future), "cohort": cohorts}
        self.series = {
            name: IndexHistory(name, fit.levels[name], values, int(self.labels[AXES[name]][-1] - fit.levels[name][-1]))
            for name, values in fit.values.items()
            if AXES[name] != "age"
        }

    @cached_property
    def roots(self) -> dict[str, Floats]:
        if self.fit.roots is None:
            raise ReservingError(
                "The fit did not converge, so there is no forecast. Try more starts or iterations, clip, or a simpler "
                "model."
            )
        return self.fit.roots

    @cached_property
    def projections(self) -> dict[str, IndexForecast]:
        return {name: self._project(series, self.roots[name]) for name, series in self.series.items()}

    @cached_property
    def paths(self) -> dict[str, Floats]:
        """Each parameter set at every one of its axis's `labels`."""
        return {name: values @ self._extensions[name] for name, values in self.fit.values.items()}

    def path_errors(self, name: str) -> Floats:
        """The standard error of an index at every label: of its estimate, and then of its forecast."""
        future = (self.projections[name].root ** 2).sum(axis=1)
        if name == "h" and self.options["jump_rate"]:
            future += self.options["jump_rate"] * self._jump_size**2 * np.cumsum(np.arange(1, len(future) + 1) ** 2)
        variance = ((self.roots[name] @ self._extensions[name]) ** 2).sum(axis=0)
        variance[-len(future) :] = future + variance[-len(future) :] * self.options["parameter_risk"]
        return np.sqrt(variance)

    @cached_property
    def rates(self) -> Floats:
        """Ages by every year, fitted and then at the central forecast of each index."""
        return self.fit.rates(evaluate(self.fit.preset.terms, self._by_cell(self.paths, self.labels["year"])))

    @cached_property
    def central(self) -> Measures:
        return self._measures(self.rates[:, -len(self.future) :])

    @cached_property
    def draws(self) -> Measures:
        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            return np.hstack(list(vars(self._measures(self.sample_rates(rng, size))).values()))

        ends = np.cumsum([len(part) for part in vars(self.central).values()])
        draws, seed = self.options["draws"], self.options["seed"]
        blocks = simulate_blocks(sample, _BLOCK_CELLS, draws, seed, lambda block: block, Counter())
        return Measures(*np.split(np.vstack(list(blocks)), ends[:-1], axis=1))

    def sample_rates(self, rng: np.random.Generator, size: int) -> Floats:
        """Draws by ages by future years.

        Parameter errors enter to first order. Those of b and h, say, can be large and yet cancel in the rates, which
        a product of normal draws would not respect.
        """
        of_periods, of_cohorts, of_parameters, of_jumps = rng.spawn(4)
        periods = [name for name in self.series if name != "u"]
        steps = self.series["h"].steps
        shocks = dict(
            zip(periods, (of_periods.standard_normal((steps, size, len(periods))) @ self._mixer).T, strict=True)
        )
        if "u" in self.series:
            shocks["u"] = of_cohorts.standard_normal((self.series["u"].steps, size)).T
        paths = dict(self.paths)
        for name, shock in shocks.items():
            paths[name] = np.tile(paths[name], (size, 1))
            paths[name][:, -shock.shape[1] :] += shock @ self.projections[name].root.T
        if self.options["jump_rate"]:
            paths["h"][:, -steps:] += jump_levels(of_jumps, self.options["jump_rate"], self._jump_size, (steps, size)).T
        terms = self.fit.preset.terms
        predictor = evaluate(terms, self._by_cell(paths, self.future))
        if self.options["parameter_risk"]:
            normal = of_parameters.standard_normal((size, len(self.roots["h"])))
            errors = {name: normal @ root @ self._extensions[name] for name, root in self.roots.items()}
            central, shifts = self._by_cell(self.paths, self.future), self._by_cell(errors, self.future)
            for name in errors:
                predictor += evaluate(terms, central, name) * shifts[name]
        return self.fit.rates(predictor)

    def notes(self) -> list[Note]:
        fit, options, notes = self.fit, self.options, []
        for axis, name in (("age", "a"), ("year", "h"), ("cohort", "u")):
            known = fit.levels[name]
            if name in fit.values and (gaps := np.setdiff1d(np.arange(known[0], known[-1]), known)).size:
                notes.append(Note(f"No cell is in use for {axis} {some(gaps, 4, ', ')}: its rates are interpolated."))
        if (options["pension_age"] or 0) <= (youngest := fit.data.ages[0]):
            notes += idle_notes(options, "pension_age", when=f"unless it is above the youngest fitted age, {youngest}")
        if options["segments_h"] or options["segments_u"]:
            notes.append(Note("An index in segments has lost its yearly noise, so forecast ranges are too narrow."))
        if fit.roots and {"b", "u"} <= fit.values.keys():
            rise = np.linalg.norm(fit.roots["h"][:, -1] - fit.roots["h"][:, 0]) * np.abs(fit.values["b"]).mean()
            if (doubt := rise / np.ptp(fit.levels["h"])) > MOST_TREND_ERROR:
                about = f"The data barely tell the trend by year from that by cohort (its error is {doubt:.1%} a year)"
                notes.append(Note(f"{about}, so forecasts are unreliable. Compare them with a simpler model's."))
        changes = self.series["h"].changes - self.series["h"].changes.mean()
        if options["forecast"] == "arima" and not self.series["h"].is_straight:
            lagged = changes[1:] @ changes[:-1] / (changes @ changes)
            if lagged < 0 and abs(lagged + 0.5) < 2 * np.sqrt(0.5 / len(changes)):  # Bartlett's error for an MA(1)
                about = f"The changes in h have an autocorrelation of {lagged:.2f}, near the -0.5 that noise about a"
                notes.append(Note(f"{about} steady trend would give. An autoregression may be an artefact: see gwa."))
        if "closure" not in options.given and self.life.length > len(fit.data.ages):
            ages = f"from age {fit.data.ages[-1]} to {LIMIT_AGE}"
            notes.append(Note(f"Life expectancies and annuities use rates extrapolated {ages}. Set closure to choose."))
        return notes

    def _project(self, series: IndexHistory, root: Floats) -> IndexForecast:
        options, data = self.options, self.fit.data
        if series.name == "u":
            return methods.arima(series, options["cohort_arima"] or self.fit.preset.cohort_order)
        if options["forecast"] == "arima":
            return methods.arima(series, options["arima"])
        if options["forecast"] == "gwa":
            return methods.gwa(series, root.T @ root, options["smoothing"])
        if options["forecast"] == "kalman":
            population = np.nansum(data.exposures, axis=0)[series.labels - data.years[0]]
            given = (options["kalman_r"], options["kalman_q"]) if series.name == "h" else ()
            return methods.kalman(series, population, *given)
        return methods.random_walk(series)

    @cached_property
    def _extensions(self) -> dict[str, Floats]:
        """For each set, the weights from its fitted levels to all labels: straight across gaps, then the forecast."""
        extensions = {}
        for name in self.fit.values:
            known = self.fit.levels[name]
            weights = np.array([np.interp(self.labels[AXES[name]], known, unit) for unit in np.eye(len(known))])
            if name in self.series:
                weights[:, -self.series[name].steps :] = self.projections[name].weights.T
            extensions[name] = weights
        return extensions

    @cached_property
    def _jump_size(self) -> float:
        """In the units of h, which are arbitrary: the jump that moves next year's predictor so much, on average."""
        slopes = evaluate(self.fit.preset.terms, self._by_cell(self.paths, self.future[:1]), "h")
        return float(self.options["jump_size"] / np.abs(slopes).mean())

    @cached_property
    def _mixer(self) -> Floats:
        """Turns independent shocks to the period indexes into ones as correlated as their past changes."""
        changes = np.array([series.changes for name, series in self.series.items() if name != "u"])
        if len(changes) == 1 or any(series.is_straight for name, series in self.series.items() if name != "u"):
            return np.eye(len(changes))
        return square_root(np.asarray(np.corrcoef(changes)))

    def _by_cell(self, paths: Values, years: Ints) -> dict[str, Floats]:
        """Paths arranged to broadcast over ages by `years`, after any axis of draws."""
        ages = self.labels["age"][:, None]
        cells = {"age": ages, "year": years[None], "cohort": years - ages}
        spread = {name: path[..., cells[AXES[name]] - self.labels[AXES[name]][0]] for name, path in paths.items()}
        return {name: shape[:, None] for name, shape in age_shapes(self.labels["age"]).items()} | spread

    def _measures(self, rates: Floats) -> Measures:
        row, closed = self.age - self.labels["age"][0], self.life.closed(rates)
        period = self.life.period_expectancy(closed[..., : self.horizon])[..., row, :]
        return Measures(rates[..., row, : self.horizon], period, *self.life.cohort_values(closed))
