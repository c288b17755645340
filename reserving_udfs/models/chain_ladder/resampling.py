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
from reserving_udfs.core.arrays import Floats, Ints, Mask, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.forecast import Residuals

MOST_REDRAWS = 200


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
    def _columns(self) -> list[tuple[Floats, Floats, Floats, float]]:
        """For each age: fitted increments, their spread, and the leverage and fitted sum of the factor into it."""
        means = np.diff(self.fitted, axis=1, prepend=0.0)[self._order]
        leverage = self.pattern.leverage(self.fitted[:, :-1]) * ~self.pattern.assumed
        bottom = np.append(0.0, (leverage * self.fitted[:, :-1]).sum(axis=0))
        leverage = np.hstack([np.zeros((len(means), 1)), leverage[self._order]])
        counts = (~self.pattern.triangle.future()).sum(axis=0)
        return [
            (means[:k, j, None].copy(), np.sqrt(np.abs(means[:k, j, None])), leverage[:k, j].copy(), float(bottom[j]))
            for j, k in enumerate(counts)
        ]

    @cached_property
    def _positions(self) -> list[Ints]:
        """For each step, where the origins that take it stand among the future cells."""
        future = self.pattern.triangle.future(self.pattern.tail_columns)
        position = (future.cumsum().reshape(future.shape) - 1)[self._order]
        return [position[future[self._order, j], j] for j in range(1, future.shape[1])]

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
        latest = latest[self._order]
        means = np.empty((sum(map(len, self._positions)), size))
        for positions, factor in zip(self._positions, factors, strict=True):
            developing = latest[len(latest) - len(positions) :]
            step = developing * (factor - 1)
            developing += step
            means[positions] = step
        return means

    def _refit(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats, Mask]:
        """Each pseudo-triangle's latest amounts and factors, and whether those factors exist."""
        cumulative, sound = np.zeros((len(self._order), size)), np.ones(size, dtype=bool)
        factors = np.empty((len(self._columns) - 1, size))
        for j, (means, spread, leverage, fitted_bottom) in enumerate(self._columns):
            known = cumulative[: len(means)]
            step = self.pool.take(rng.integers(len(self.pool), size=known.shape))
            step *= spread
            step += means
            if fitted_bottom:
                bottom = leverage @ known
                exists = bottom * fitted_bottom > 0
                factors[j - 1] = 1 + (leverage @ step) / np.where(exists, bottom, 1.0)
                sound &= exists
            elif j:
                factors[j - 1] = self.pattern.factors[j - 1]
            known += step
        return cumulative, factors, sound


def prepare(pattern: Pattern, scaling: str, tail_se: float) -> Resampler:
    """Fitted values, the Pearson scale, and residuals scaled by degrees of freedom ("dof") or by leverage ("hat")."""
    triangle = pattern.triangle
    if not pattern.factors.all():
        step = pattern.name_step(int(np.argmin(pattern.factors != 0)))
        raise ReservingError(f"The factor for {step} is zero, so the bootstrap has no fitted values. Use mack.")
    growth = np.append(1.0, pattern.factors).cumprod()
    fitted = np.outer(triangle.latest / growth[triangle.latest_index], growth)
    means = np.diff(fitted, axis=1, prepend=0.0)
    means[np.abs(means) <= 1e-12 * np.abs(fitted)] = 0
    kept = ~np.isnan(triangle.incremental) & ~np.pad(pattern.excluded, ((0, 0), (1, 0)))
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
