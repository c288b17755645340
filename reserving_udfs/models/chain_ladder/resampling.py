"""The over-dispersed Poisson residual bootstrap of the chain ladder (England and Verrall 1999, 2002).

Fitted increments m come from running the factors back from the latest diagonal. A pseudo-triangle is
m + r sqrt(|m|), with r drawn from the scaled and centred Pearson residuals. Each is refitted with the pattern's own
weights, so that its factors centre on the selected ones.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask, increments_of, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.forecast import Residuals

MOST_REDRAWS = 200  # of a pseudo-triangle that has no factors
LEAST_SOUND_SHARE = 0.1  # of pseudo-triangles that have factors; with this, the redraws suffice for a million draws
_QUICK_PILOT, _FULL_PILOT = 50, 2000  # pseudo-triangles; the quick pilot is enough if most of its own have factors


@dataclass(frozen=True, eq=False)
class Resampler:
    """`fitted` holds cumulative amounts up to each origin's latest age. `pool` has a variance of about `scale`."""

    pattern: Pattern
    fitted: Floats
    pool: Floats
    scale: float
    degrees_of_freedom: int
    residuals: Residuals
    tail_se: float
    notes: tuple[Note, ...]

    @cached_property
    def _order(self) -> Ints:
        """Origins from the most developed, so that those known at any age come first."""
        return np.argsort(-self.pattern.triangle.latest_index, kind="stable")

    @cached_property
    def _cells(self) -> tuple[Floats, Floats]:
        """The fitted increment of each past cell and its spread, as columns: age by age, with the origins in order."""
        means = increments_of(self.fitted)[self._order].T[~self.pattern.triangle.future()[self._order].T, None]
        return means, np.sqrt(np.abs(means))

    @cached_property
    def _leverage(self) -> tuple[list[Floats], Floats]:
        """For each factor: the leverage of the origins that are known at its later age, and its fitted denominator."""
        leverage = self.pattern.leverage(self.fitted[:, :-1]) * ~self.pattern.assumed
        counts = (~self.pattern.triangle.future()).sum(axis=0)[1:]
        bottoms = (leverage * self.fitted[:, :-1]).sum(axis=0)
        return [leverage[self._order[:k], j] for j, k in enumerate(counts)], bottoms[:, None]

    @cached_property
    def _future(self) -> tuple[list[int], Ints]:
        """How many origins take each step, and where each future cell stands when they are listed step by step."""
        future = self.pattern.triangle.future(self.pattern.tail_columns)
        position = future[self._order].T.cumsum().reshape(future.T.shape).T - 1
        return future.sum(axis=0)[1:].tolist(), position[np.argsort(self._order)][future]

    def can_refit(self) -> bool:
        """Whether `refits` can be relied on. The pilots have their own seed, so `draws` and `seed` play no part."""
        rng = np.random.default_rng(0)
        _, _, sound = self._refit(rng, _QUICK_PILOT)
        if sound.mean() < 0.5:
            _, _, sound = self._refit(rng, _FULL_PILOT)
        return bool(sound.mean() >= LEAST_SOUND_SHARE)

    def refits(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> tuple[Floats, Floats]:
        """The latest amounts (origins by draws) and the pattern's steps (steps by draws) of pseudo-triangles."""
        latest, factors, sound = self._refit(rng, size)
        redo = np.flatnonzero(~sound)
        tally["were drawn again, as a column of the pseudo-triangle added up to zero or changed sign"] += len(redo)
        for _ in range(MOST_REDRAWS):
            if not len(redo):
                break
            latest[:, redo], factors[:, redo], sound = self._refit(rng, len(redo))
            redo = redo[~sound]
        if len(redo):
            raise ReservingError("The residuals swamp the amounts, so pseudo-triangles give no factors. Use mack.")
        if self.pattern.tail_columns:
            factors = np.vstack([factors, rng.normal(self.pattern.tail, self.tail_se, size)])
        return latest[np.argsort(self._order)], factors

    def future_means(self, rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        """Expected future increments under `size` refits, as future cells by draws: parameter error alone."""
        latest, factors = self.refits(rng, size, tally)
        latest, (counts, positions) = latest[self._order], self._future
        means, done = np.empty((len(positions), size)), 0
        for count, growth in zip(counts, factors - 1, strict=True):
            developing = latest[len(latest) - count :]
            developing += np.multiply(developing, growth, out=means[done : done + count])
            done += count
        return means.take(positions, axis=0)

    def _refit(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        """Each pseudo-triangle's latest amounts and factors, and whether those factors exist."""
        (means, spread), (leverages, fitted_bottoms) = self._cells, self._leverage
        increments = self.pool.take(rng.integers(len(self.pool), size=(len(means), size)))
        increments *= spread
        increments += means
        done = len(self._order)
        cumulative, (tops, bottoms) = increments[:done], np.empty((2, len(leverages), size))
        for leverage, top, bottom in zip(leverages, tops, bottoms, strict=True):
            known, step = cumulative[: len(leverage)], increments[done : done + len(leverage)]
            leverage.dot(known, out=bottom)
            leverage.dot(step, out=top)
            known += step
            done += len(leverage)
        exists, is_fixed = bottoms * fitted_bottoms > 0, fitted_bottoms[:, 0] == 0
        bottoms[~exists] = 1.0
        factors = 1 + tops / bottoms
        factors[is_fixed], exists[is_fixed] = self.pattern.factors[is_fixed, None], True
        return cumulative, factors, np.logical_and.reduce(exists)


def prepare(pattern: Pattern, scaling: str, tail_se: float) -> Resampler:
    """Fitted values, the Pearson scale, and residuals scaled by degrees of freedom ("dof") or by leverage ("hat")."""
    triangle = pattern.triangle
    if not pattern.factors.all():
        step = pattern.name_step(int(np.argmin(pattern.factors != 0)))
        raise ReservingError(f"The factor for {step} is zero, so the bootstrap has no fitted values. Use mack.")
    growth = np.append(1.0, pattern.factors).cumprod()
    fitted = np.outer(triangle.latest / growth[triangle.latest_index], growth)
    means = increments_of(fitted)
    means[np.abs(means) <= 1e-12 * np.abs(fitted)] = 0
    kept = ~np.isnan(triangle.incremental)
    kept[:, 1:] &= ~pattern.excluded
    used = kept & (means != 0)
    count = int(used.sum())
    freedom = count - max(int(used.any(axis=1).sum() + used.any(axis=0).sum()) - 1, 0)
    if freedom < 1:
        raise ReservingError(f"The {count} cells with development leave no degrees of freedom for the bootstrap.")
    pearson = ratio(np.where(used, triangle.incremental - means, np.nan), np.sqrt(np.abs(means)))
    scale = float(np.nansum(pearson**2) / freedom)
    if scale <= 1e-20 * np.abs(means).max():  # an exact fit, but for rounding
        scale, pearson = 0.0, pearson * 0
    if scaling == "hat":
        room = 1 - _hat_values(np.abs(means) * used)
        adjusted = ratio(pearson, np.sqrt(np.where(room > 1e-8, room, 0)))
    else:
        adjusted = pearson * np.sqrt(count / freedom)
    pool = adjusted[~np.isnan(adjusted)]
    notes = [
        *triangle.note_on(
            kept & (means == 0) & (triangle.incremental != 0), "No residual, as the fitted value is zero"
        ),
        *triangle.note_on(used & (means < 0), "Variance is taken from the size of a negative fitted increment"),
    ]
    residuals = Residuals(triangle.incremental, means, ratio(adjusted, np.sqrt(scale)))
    return Resampler(pattern, fitted, pool - pool.mean(), scale, freedom, residuals, tail_se, tuple(notes))


def _hat_values(weights: Floats) -> Floats:
    """The diagonal of the hat matrix of an origin-plus-age model, from its small information matrix."""
    n = len(weights)
    information = np.block([[np.diag(weights.sum(axis=1)), weights], [weights.T, np.diag(weights.sum(axis=0))]])
    unit = ratio(1.0, np.sqrt(np.diag(information)), otherwise=0.0)
    inverse = np.linalg.pinv(information * np.outer(unit, unit), 1e-10, hermitian=True) * np.outer(unit, unit)
    own = np.diag(inverse)
    return weights * (own[:n, None] + own[n:] + 2 * inverse[:n, n:])
