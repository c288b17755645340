"""When a part-earned origin's reserve is paid: on its own curve, which `development` gives.

Its accidents are older than those of the whole period will be, so they are paid sooner. Where the pattern falls, that
share of its ultimate is recovered then. Its reserve, and those recoveries, are paid as its own curve rises.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.arithmetic import Operand
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.models.earning.basis import EarnedPart
from reserving_udfs.models.earning.development import DevelopmentCurve, part_earned_shares, rising_shares
from reserving_udfs.models.forecast import Forecast, Sampler


@dataclass(frozen=True, eq=False)
class Payments:
    """Origins by (ages + tail), with the `tail_timing` and `period_timing` of a Forecast."""

    cells: Floats
    tail_timing: Floats | None = None
    period_timing: Floats | None = None


def net_payment(reserve: Operand, ultimate: Operand, falls_ahead: Operand, share: Operand, fall: Operand) -> Operand:
    """What an origin pays in one period. This is a shared rule, as `core.arithmetic` describes.

    The period has that `share` of the pattern's rises to come. `fall` is its own recovery, and `falls_ahead` all the
    recoveries to come, as shares of the ultimate.
    """
    return (reserve + ultimate * falls_ahead) * share - ultimate * fall


def own_payments(part: EarnedPart, payments: Payments, developed: Floats) -> Payments:
    """The payments with each part-earned origin's total on its own curve. `developed` is as in a Forecast."""
    if part.is_whole:
        return payments
    triangle, (n, width) = part.triangle, payments.cells.shape
    given = np.ones(1) if payments.tail_timing is None else payments.tail_timing
    tail_timing = np.array(np.broadcast_to(given, (n, given.shape[-1])))
    calendar = triangle.calendar(width - triangle.shape[1] + tail_timing.shape[1] - 1)
    ages = 1.0 * (calendar[0] - triangle.origin_starts[0]) * triangle.period_months
    closes = np.maximum(calendar - triangle.valuation, 1)
    by_column = np.diff(np.append(developed, np.ones(width))[: width - 1], prepend=0.0, append=1.0)
    cells, by_period = payments.cells * triangle.future(width - triangle.shape[1]), np.zeros((n, closes.max()))
    for i in np.flatnonzero(part.shares < 1):
        steps = np.append(by_column[:-1], by_column[-1] * tail_timing[i])
        is_ahead, reserve = np.arange(len(steps)) > triangle.latest_index[i], cells[i].sum()
        ultimate, falls = triangle.latest[i] + reserve, np.maximum(-steps, 0) * is_ahead
        curve = DevelopmentCurve(ages, rising_shares(steps.cumsum()), part.earning)
        shares = part_earned_shares(curve, part.elapsed[i], triangle.period_months, closes[i, -1])
        by_period[i, : len(shares)] = net_payment(reserve, ultimate, falls.sum(), shares, 0)
        dated = np.diff(by_period[i].cumsum()[closes[i] - 1] * is_ahead, prepend=0.0) - ultimate * falls
        cells[i] = np.append(dated[: width - 1], dated[width - 1 :].sum())
        if cells[i, -1]:
            tail_timing[i] = dated[width - 1 :] / cells[i, -1]
    return Payments(cells, None if payments.tail_timing is None else tail_timing, by_period)


def on_own_curves(part: EarnedPart, forecast: Forecast, centre: Floats | None = None) -> Forecast:
    """Finish a forecast whose reserves, errors and draws are those of the earned part, by dating its payments.

    It must state what is `developed`. Where its means are those of its draws, `centre` stands in for them.
    """
    if part.is_whole:
        return forecast
    means = forecast.expected if centre is None else centre
    assert means is not None and forecast.developed is not None
    own = own_payments(part, Payments(means, forecast.tail_timing), forecast.developed)
    return replace(
        forecast,
        expected=None if forecast.expected is None else own.cells,
        sample=forecast.sample and _moved(part, forecast.sample, means, own.cells),
        tail_timing=own.tail_timing,
        period_timing=own.period_timing,
        is_earned=True,
    )


def _moved(part: EarnedPart, draw: Sampler, before: Floats, after: Floats) -> Sampler:
    """Draws with the means `after`. Each origin keeps its total, and what departs from the mean moves with it."""
    future = part.triangle.future(before.shape[1] - part.triangle.shape[1])
    origins, moves = np.nonzero(future)[0], []
    for i in np.flatnonzero(part.shares < 1):
        old, new = before[i, future[i]], after[i, future[i]]
        transfers = _transfers(old, new)
        moves.append((origins == i, transfers, new - old @ transfers))

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        cells = draw(rng, size, tally)
        for own, transfers, shift in moves:
            cells[:, own] = cells[:, own] @ transfers + shift
        return cells

    return sample


def _transfers(old: Floats, new: Floats) -> Floats:
    """The share of each old cell that goes to each new one, if the amounts keep their order. An empty one stays."""
    old_ends, new_ends = (ratio(np.abs(cells), np.abs(cells).sum(), 0.0).cumsum() for cells in (old, new))
    old_starts, new_starts = (np.append(0.0, ends[:-1]) for ends in (old_ends, new_ends))
    overlaps = np.maximum(np.minimum.outer(old_ends, new_ends) - np.maximum.outer(old_starts, new_starts), 0)
    totals = overlaps.sum(axis=1, keepdims=True)
    return np.where(totals > 0, ratio(overlaps, totals), np.eye(len(old)))
