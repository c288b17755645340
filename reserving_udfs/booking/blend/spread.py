"""A booked reserve's timing and its range, each borrowed from a model of the paid triangle."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.earning.basis import EarnedPart
from reserving_udfs.models.earning.development import rising_shares
from reserving_udfs.models.earning.earned_timing import Payments, own_payments
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Sampler

MOST_STRETCH = 2.0  # a reserve that differs from the range model's by more than this factor gets a note
_ON_BOOKED = ("centre", "probability_enough")  # what a model that stands around a booked reserve says of it


def summed_payments(payments: list[Payments], least: int) -> Payments:
    """The sum of several sets of payments, with `least` columns or more."""
    width = max(least, *(part.cells.shape[1] for part in payments))
    dated = _padded_sum([_by_step(part) for part in payments], width)
    by_period = [part.period_timing for part in payments if part.period_timing is not None]
    period_timing = _padded_sum(by_period, 0) if by_period else None
    if all(part.tail_timing is None for part in payments):
        return Payments(dated, None, period_timing)
    late = dated[:, width - 1 :]
    last = late.sum(axis=1, keepdims=True)
    tail_timing = np.where(last != 0, ratio(late, last), np.eye(1, late.shape[1]))
    return Payments(np.hstack([dated[:, : width - 1], last]), tail_timing, period_timing)


def weighted(fit: Fit, shares: Floats) -> Payments:
    """A share of each origin's payments."""
    by_period = fit.forecast.period_timing
    by_period = None if by_period is None else shares[:, None] * by_period
    return Payments(shares[:, None] * fit.expected, fit.forecast.tail_timing, by_period)


def _by_step(payments: Payments) -> Floats:
    """The payments with the last column spread out, into one for each step of the tail."""
    timing = np.ones(1) if payments.tail_timing is None else payments.tail_timing
    return np.hstack([payments.cells[:, :-1], payments.cells[:, -1:] * timing])


def _padded_sum(grids: list[Floats], least: int) -> Floats:
    width = max(least, *(grid.shape[1] for grid in grids))
    return np.sum([np.pad(grid, ((0, 0), (0, width - grid.shape[1]))) for grid in grids], axis=0)


def spread_over(pattern: Pattern, part: EarnedPart, reserves: Floats) -> tuple[Payments, list[Note]]:
    """Each origin's reserve as payments in proportion to the pattern, origins by (ages + tail)."""
    triangle = pattern.triangle
    due = np.diff(np.append(1.0, np.append(pattern.factors, pattern.tail)).cumprod(), prepend=0.0) * triangle.future(1)
    shares = np.maximum(due, 0)
    ended = shares.sum(axis=1) <= 1e-12
    shares[ended] = 0
    shares[np.flatnonzero(ended), triangle.latest_index[ended] + 1] = 1
    payments = reserves[:, None] * shares / shares.sum(axis=1, keepdims=True)
    notes = triangle.note_on_origins(
        ended & (reserves != 0),
        "has a reserve, but the paid pattern has no payment left. It is taken as paid by the next age.",
    )
    notes += triangle.note_on_origins(
        (due < 0).any(axis=1) & ~ended & (reserves != 0),
        "has a paid factor below 1 ahead. A reserve from reported or typed amounts is spread over the other ages.",
    )
    spread = Payments(payments, pattern.tail_timing) if payments[:, -1].any() else Payments(payments[:, :-1])
    return own_payments(part, spread, rising_shares(np.append(pattern.developed, 1))), notes


@dataclass(frozen=True, eq=False)
class BorrowedRange:
    """A draw is expected + stretch x (a draw of `source` - `centre`). `centre` is by the source's future cell.

    `means` are its reserves by origin.
    """

    source: Fit
    centre: Floats
    means: Floats
    stretch: Floats

    @property
    def statistics(self) -> dict[str, float | str]:
        own = self.source.forecast.statistics
        return {"range_model": self.source.model, **{name: own[name] for name in _ON_BOOKED if name in own}}

    def sampler(self, expected: Floats) -> Sampler:
        triangle, draw = self.source.triangle, self.source.forecast.sample
        assert draw is not None
        future = triangle.future(expected.shape[1] - triangle.shape[1])
        shared = np.flatnonzero(np.nonzero(future)[1] < self.source.future.shape[1])
        means, stretch = expected[future], self.stretch[np.nonzero(self.source.future)[0]]

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            cells = np.tile(means, (size, 1))
            cells[:, shared] += (draw(rng, size, tally) - self.centre) * stretch
            return cells

        return sample


def borrow_range(source: Fit, reserves: Floats, adjust: str) -> tuple[BorrowedRange, list[Note]]:
    """The source's distribution moved to the reserves: "shift" keeps each origin's error, and "scale" its CV."""
    triangle = source.triangle
    is_exact = source.forecast.distribution is not None or source.ranges.get("booked") is not None
    centre = source.expected[source.future] if is_exact else source.draws.mean
    own = np.bincount(np.nonzero(source.future)[0], centre, len(reserves)).astype(float)
    means = reserves if source.ranges.get("booked") is not None else own
    factors, varies = ratio(reserves, means), source.se[:-1] > 0
    notes = triangle.note_on_origins(~varies & (reserves != 0), f"has a reserve, but {source.model} gives it no range.")
    stretch = np.ones(len(reserves))
    if adjust == "scale":
        scalable = (factors >= 0) & (np.abs(means) > 1e-9 * source.se[:-1])
        stretch[scalable] = factors[scalable]
        notes += triangle.note_on_origins(
            varies & ~scalable, f"is shifted, not scaled: {source.model} gives zero or the other sign."
        )
    notes += triangle.note_on_origins(
        varies & (reserves != means) & ~((factors <= MOST_STRETCH) & (factors >= 1 / MOST_STRETCH)),
        f"is booked at over twice or under half its {source.model} reserve, so that model's range may not suit it.",
    )
    return BorrowedRange(source, centre, means, stretch), notes
