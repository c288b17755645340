"""A Forecast with what follows from it for every model: reserves, errors, timing and summed draws."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.forecast import Forecast, Sampler, SamplerWithSums
from reserving_udfs.models.sampling import distributions
from reserving_udfs.models.sampling.draws import Draws
from reserving_udfs.models.sampling.simulation import DRAWS, SEED, simulate_blocks
from reserving_udfs.triangles.triangle import Triangle

MOST_KEPT_VALUES = 150_000_000  # 1.2 GB of summed draws

IBNR_ONLY = Note(
    "The triangle holds reported amounts, so its 'reserve' is IBNR and its 'payments' are future reports. "
    "Add the case reserves for the unpaid amount, or use blend on the paid triangle."
)

_PILOT_DRAWS = 10_000
# An origin follows a distribution if its draws' percentiles are within so many standard errors of that one's.
_LAW_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95, 0.995])
_LAW_GAPS = np.array([0.06, 0.06, 0.06, 0.06, 0.12, 0.4])


@dataclass(frozen=True)
class Schedule:
    """A payment is a `share` of future cell `cell`. It falls in the step of age that leads to `column`, between the
    periods `opens` and `closes` after the valuation. What is already due falls in the first period."""

    cell: Ints
    share: Floats
    column: Ints
    opens: Ints
    closes: Ints


@dataclass(frozen=True, eq=False)
class Fit:
    """`ranges` are those that the model was given, as read."""

    model: str
    triangle: Triangle
    options: Options
    forecast: Forecast
    ranges: Mapping[str, Any] = field(default_factory=dict)

    def with_forecast(self, **changes: Any) -> "Fit":
        """The same fit, with these fields of its forecast changed."""
        forecast = Forecast(**(vars(self.forecast) | changes))  # dataclasses.replace takes three times as long
        return Fit(self.model, self.triangle, self.options, forecast, self.ranges)

    @cached_property
    def future(self) -> Mask:
        return self.triangle.future(self.forecast.tail)

    @cached_property
    def periods(self) -> Ints:
        """The future period, from 1, in which each future cell starts to be paid. `schedule` has a tail's steps."""
        return np.maximum(self.triangle.calendar(self.forecast.tail)[self.future] - self.triangle.valuation, 1)

    @cached_property
    def schedule(self) -> Schedule:
        """Every expected payment's date: one for each future cell, and one for each step of a fitted tail."""
        (origins, ages), timing = np.nonzero(self.future), self.forecast.tail_timing
        timing = np.ones(1) if timing is None else timing
        steps, is_last = timing.shape[-1], ages == self.future.shape[1] - 1
        cell = np.repeat(np.arange(len(ages)), np.where(is_last, steps, 1))
        step = np.arange(len(cell)) - np.searchsorted(cell, cell)
        rows, column = origins[cell], ages[cell] + step
        share = np.where(is_last[cell], np.broadcast_to(timing, (len(self.future), steps))[rows, step], 1.0)
        ahead = self.triangle.calendar(self.forecast.tail + steps - 1) - self.triangle.valuation
        return Schedule(cell, share, column, np.maximum(ahead[rows, column - 1], 0), np.maximum(ahead[rows, column], 1))

    @cached_property
    def payments(self) -> Floats:
        """The expected amount of each payment in the `schedule`."""
        return self.expected[self.future][self.schedule.cell] * self.schedule.share

    @cached_property
    def expected(self) -> Floats:
        """Expected increments, origins by (ages + tail), with zero in the past."""
        if self.forecast.expected is None:
            grid = np.zeros(self.future.shape)
            grid[self.future] = self.draws.mean
        else:
            grid = np.where(self.future, self.forecast.expected, 0.0)
        self._require_finite(grid.sum(axis=1), "reserve")
        return grid

    @property
    def reserves(self) -> Floats:
        return self.expected.sum(axis=1)

    @property
    def ultimates(self) -> Floats:
        return self.triangle.latest + self.reserves

    @property
    def cashflows(self) -> Floats:
        """Expected payments by future period."""
        return np.bincount(self.schedule.closes - 1, self.payments).astype(float)

    @property
    def is_simulated(self) -> bool:
        """Whether the reserves or their errors come from the draws."""
        forecast = self.forecast
        return forecast.sample is not None and (forecast.expected is None or forecast.variances is None)

    @cached_property
    def se(self) -> Floats:
        """The root mean square error of prediction for each origin and then the total; NaN if the model has none."""
        if self.forecast.variances is not None:
            variance = reduce(np.add, self.forecast.variances.values())
        elif self.forecast.sample is not None:
            variance = np.append(self.draws.by_origin.var(axis=0, ddof=1), self.draws.total.var(ddof=1))
        else:
            return np.full(self.triangle.shape[0] + 1, np.nan)
        self._require_finite(variance, "prediction error")
        return np.sqrt(np.maximum(variance, 0))

    @cached_property
    def notes(self) -> tuple[Note, ...]:
        notes = [*self.triangle.notes, *self.forecast.notes]
        if self.triangle.is_reported:
            notes.append(IBNR_ONLY)
        if self.is_simulated:
            draws, rounding = self.draws, 1e-12 * float(np.abs(self.triangle.latest).sum())
            notes += draws.notes
            if self.forecast.expected is None:
                notes += draws.notes_on_mean(self.forecast.point_estimate, rounding)
            else:
                notes += draws.notes_off_centre(self.triangle, self.reserves, rounding)
        return tuple(dict.fromkeys(notes))

    @cached_property
    def draws(self) -> Draws:
        """The simulation that the options `draws` and `seed` describe."""
        return self.simulate()

    def simulate(self, draws: int | None = None, seed: int | None = None, weights: Floats | None = None) -> Draws:
        """Draws summed by origin and by period. `weights`, one for each future cell, multiply them first."""
        from scipy.sparse import csr_array

        sample, draws, seed = self._plan(draws, seed)
        n, cells, due = self.triangle.shape[0], len(self.periods), self.schedule
        width = n + int(due.closes.max(initial=0))
        if draws * width > MOST_KEPT_VALUES:
            raise ReservingError(f"{draws:,} draws need too much memory. Set draws to {MOST_KEPT_VALUES // width:,}.")
        weight = np.ones(cells) if weights is None else weights
        rows = np.append(np.nonzero(self.future)[0], n - 1 + due.closes)
        entries = np.append(weight, weight[due.cell] * due.share)
        adder = csr_array((entries, (rows, np.append(np.arange(cells), due.cell))), shape=(width, cells))
        sums, total, done = np.empty((width, draws)), np.zeros(cells), 0
        tally: Counter[str] = Counter()
        for part, by_cell in simulate_blocks(sample, cells, draws, seed, lambda b: (adder @ b.T, b.sum(axis=0)), tally):
            sums[:, done : done + part.shape[1]] = part
            total += by_cell
            done += part.shape[1]
        notes = tuple(Note(f"{count:,} of {draws:,} draws {what}.") for what, count in sorted(tally.items()) if count)
        return Draws(sums[:n].T, sums[n:].T, weight * total / draws, notes)

    def draw_origins(self, weights: Floats | None = None) -> Floats:
        """What `simulate` gives by origin, and no more. Some models give it without making each cell."""
        sample, draws, seed = self._plan(None, None)
        if not isinstance(sample, SamplerWithSums):
            return (self.draws if weights is None else self.simulate(weights=weights)).by_origin
        blocks = simulate_blocks(sample.by_origin(weights), len(self.periods), draws, seed, np.transpose, Counter())
        return np.hstack(list(blocks)).T

    def map_draws(self, summarise: Callable[[Floats], Floats]) -> Floats:
        """`summarise` of each block of draws by future cells, stacked. They are the draws that `draws` adds up."""
        sample, draws, seed = self._plan(None, None)
        return np.concatenate(list(simulate_blocks(sample, len(self.periods), draws, seed, summarise, Counter())))

    def quantiles(self, levels: Floats, origin: int | None = None) -> tuple[Floats, Floats]:
        """Percentiles and TVaR of one origin's reserve, or of the total."""
        if (law := self.law(origin)) is None:
            draws = self.draws.total if origin is None else self.draws.by_origin[:, origin]
            return distributions.sample_quantiles(draws, levels)
        return distributions.quantiles(law, *self._moments(origin), levels)

    def law(self, origin: int | None = None) -> str | None:
        """The distribution of one origin's reserve, or of the total. None where only the draws describe it, as for an
        origin that cannot have the model's distribution while the total has it too."""
        if self.forecast.distribution is None:
            return None
        mean, sd = self._moments(origin)
        law = distributions.usable(self.forecast.distribution, mean, sd)
        if origin is None or sd <= 1e-9 * self.se[-1] or self.forecast.sample is None:
            return law
        gaps = np.quantile(self.pilot[:, origin], _LAW_LEVELS) - distributions.quantiles(law, mean, sd, _LAW_LEVELS)[0]
        return law if (np.abs(gaps) <= _LAW_GAPS * sd).all() else None

    @cached_property
    def pilot(self) -> Floats:
        """Draws by origins for a choice or an estimate that must not move with the options draws and seed."""
        return self.simulate(_PILOT_DRAWS, 0).by_origin

    def _moments(self, origin: int | None) -> tuple[float, float]:
        if origin is None:
            return float(self.reserves.sum()), float(self.se[-1])
        return float(self.reserves[origin]), float(self.se[origin])

    def _plan(self, draws: int | None, seed: int | None) -> tuple[Sampler, int, int]:
        if self.forecast.sample is None:
            raise ReservingError(f"{self.model} gives no draws. Use a stochastic model, such as mack or bootstrap.")
        return (
            self.forecast.sample,
            self.options.get("draws", DRAWS.default) if draws is None else DRAWS.read(draws),
            self.options.get("seed", SEED.default) if seed is None else SEED.read(seed),
        )

    def _require_finite(self, values: Floats, what: str) -> None:
        if np.count_nonzero(np.isfinite(values)) < len(values):
            origins = self.triangle.name_origins(~np.isfinite(values[: self.triangle.shape[0]]))
            where = f"origin {origins}" if origins else "the total"
            raise ReservingError(f"{self.model} gives no finite {what} for {where}. Choose a simpler model.")
