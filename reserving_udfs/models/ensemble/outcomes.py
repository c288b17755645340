"""The joint distribution of the origins' reserves, and of their payments by cell.

    reserve[i] = mean[i] + room[i] (exp(t[i] Z[i] - t[i]^2 / 2) - 1),    t[i]^2 = log(1 + W (se[i] / room[i])^2)

Each is a lognormal that can fall at most `room` below its mean. W has mean 1 and is shared by all origins: it stands
for doubt about the spread itself, and fattens both tails. The normal Z have one correlation, set by the total's error.

When a share p of an origin's pattern has passed, its payments hold p^delay of its surprise. A Brownian bridge in p
moves them earlier or later, and leaves their sum alone. So the payments of a year vary alike on any grain.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.models.forecast import Sampler, SamplerWithSums

# log W is normal, on seven points.
_POINTS, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)
CHANCES = _WEIGHTS / _WEIGHTS.sum()
_CORRELATIONS = np.linspace(0, 1, 11)


def log_errors(errors: Floats, room: Floats, doubt: float) -> Floats:
    """t, with a column for each value of W."""
    return np.sqrt(np.log1p(np.outer(ratio(errors, room, 0.0) ** 2, _variance_multiples(doubt))))


def _variance_multiples(doubt: float) -> Floats:
    """The values of W, whose logarithm has the standard deviation `doubt`."""
    multiples = np.exp(doubt * _POINTS)
    return multiples / (multiples @ CHANCES)


@dataclass(frozen=True, eq=False)
class Outcomes:
    """`errors` are the origins' standard errors. The total's is as near to `wanted` as a correlation can bring it."""

    means: Floats
    errors: Floats
    room: Floats
    wanted: float
    doubt: float

    @cached_property
    def _log_errors(self) -> Floats:
        return log_errors(self.errors, self.room, self.doubt)

    def _covariances(self, correlation: float) -> Floats:
        t = self._log_errors
        pairs = np.expm1(correlation * t[:, None] * t) @ CHANCES * np.outer(self.room, self.room)
        np.fill_diagonal(pairs, self.errors**2)
        return pairs

    @cached_property
    def correlation(self) -> float:
        variances = [self._covariances(value).sum() for value in _CORRELATIONS]
        return float(np.interp(self.wanted**2, variances, _CORRELATIONS)) if variances[-1] > variances[0] else 0.0

    @cached_property
    def covariances(self) -> Floats:
        return self._covariances(self.correlation)

    def surprises(self, rng: np.random.Generator, size: int) -> tuple[Floats, Floats]:
        """Reserves less their means, origins by draws, and each draw's W."""
        which = np.searchsorted(CHANCES.cumsum()[:-1], rng.random(size))
        t, z = self._log_errors[:, which], rng.standard_normal((len(self.means) + 1, size))
        z = np.sqrt(self.correlation) * z[0] + np.sqrt(1 - self.correlation) * z[1:]
        return self.room[:, None] * np.expm1(t * (z - t / 2)), _variance_multiples(self.doubt)[which]

    def sampler(self, future: Mask, expected: Floats, shares: Floats, timing: float, delay: float) -> Sampler:
        """The arrays are origins by ages. `timing` is the bridge's size, as a multiple of the origin's error."""
        ends = np.append(0, future.sum(axis=1).cumsum())
        loadings = np.diff(shares.cumsum(axis=1) ** delay, prepend=0.0)
        sizes = (timing * self.errors[:, None] * np.sqrt(shares))[future][:, None]
        parts = [np.column_stack([loadings[i], -shares[i], expected[i]])[row] for i, row in enumerate(future)]

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            surprises, multiples = self.surprises(rng, size)
            cells, half = np.empty((ends[-1], size)), (size + 1) // 2
            np.multiply(rng.standard_normal((ends[-1], half)), sizes, out=cells[:, :half])
            np.negative(cells[:, : size // 2], out=cells[:, half:])  # antithetic, since drawing it is most of the work
            cells *= np.sqrt(multiples)
            for i, part in enumerate(parts):
                row = cells[ends[i] : ends[i + 1]]
                row += part @ np.array([surprises[i], row.sum(axis=0), np.ones(size)])
            return cells.T

        def by_origin(weights: Floats | None) -> Sampler:
            """A weighted sum of an origin's cells is linear in its surprise and in the noise. With no weights the
            noise cancels, and so is not drawn."""
            of_cells = np.ones(ends[-1]) if weights is None else weights
            own_weights = np.split(of_cells, ends[1:-1])
            loading, given_back, mean = np.array([own @ part for own, part in zip(own_weights, parts, strict=True)]).T
            on_noise = (of_cells + np.repeat(given_back, np.diff(ends))) * sizes[:, 0]

            def sample_sums(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
                surprises, multiples = self.surprises(rng, size)
                sums = mean + loading * surprises.T
                if weights is None:
                    return sums
                noise = rng.standard_normal((ends[-1], (size + 1) // 2))
                bridge = np.column_stack(
                    [on_noise[first:after] @ noise[first:after] for first, after in pairwise(ends)]
                )
                return sums + np.vstack([bridge, -bridge[: size // 2]]) * np.sqrt(multiples)[:, None]

            return sample_sums

        return SamplerWithSums(sample, by_origin)
