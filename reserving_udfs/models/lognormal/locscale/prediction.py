"""Future increments under the estimates' asymptotic distribution (Doray 1994, section 3).

The log of the scale is normal, held on a grid within three standard errors; given it, the coefficients are normal.
The moments are sums over that grid, and the draws use the same one, so the two agree.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.models.forecast import Sampler
from reserving_udfs.models.lognormal.locscale.likelihood import Estimate
from reserving_udfs.models.lognormal.moments import LognormalCells, group_sums, pair_sums, require_bounded

_NODES = np.linspace(-3, 3, 25)
_WEIGHTS = np.exp(-(_NODES**2) / 2) / np.exp(-(_NODES**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class Mixture:
    """The cells with these rows of the design. Without `parameter_error`, the estimates are taken as true."""

    estimate: Estimate
    design: Floats
    offset: Floats
    shift: float
    parameter_error: bool

    @cached_property
    def scales(self) -> Floats:
        return self.estimate.scale * np.exp(_NODES * np.sqrt(self._covariance[-1, -1]) / self.estimate.scale)

    def has_moment(self, order: int) -> bool:
        return bool(order * self.scales[-1] < self.estimate.family.tail_limit)

    @cached_property
    def log_parameter_variances(self) -> Floats:
        return np.einsum("ap,ap->a", self.design @ self._covariance[:-1, :-1], self.design)

    @property
    def means(self) -> Floats:
        return self._node_means @ _WEIGHTS - self.shift

    def variances(self, groups: Ints, count: int) -> dict[str, Floats] | None:
        if not self.has_moment(2):
            return None
        family, given = self.estimate.family, self._given_scale
        excess = family.log_moment(2, self.scales) - 2 * family.log_moment(1, self.scales)
        require_bounded(np.log(self._node_means[:, -1]), excess[-1] + given.log_parameter_variances)
        process = np.exp(given.log_parameter_variances) * (self._node_means**2 @ (_WEIGHTS * np.expm1(excess)))
        weighted, loadings = self._node_means * np.sqrt(_WEIGHTS), self.design @ given.covariance
        centred = weighted - np.outer(self._node_means @ _WEIGHTS, np.sqrt(_WEIGHTS))

        def covariances(rows: slice, columns: slice) -> Floats:
            within = (weighted[rows] @ weighted[columns].T) * np.expm1(loadings[rows] @ self.design[columns].T)
            return within + centred[rows] @ centred[columns].T

        return {"process": group_sums(process, groups, count), "parameter": pair_sums(covariances, groups, count)}

    def sampler(self) -> Sampler:
        sample_locations, family = self._given_scale.sampler(), self.estimate.family

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            nodes = rng.choice(len(_NODES), (size, 1), p=_WEIGHTS)
            errors = family.draw(rng, self.scales[nodes], (size, len(self.design)))
            errors += _NODES[nodes] * (self.design @ self._moves)
            return sample_locations(rng, size, tally) * np.exp(errors) - self.shift

        return sample

    @property
    def _covariance(self) -> Floats:
        return self.estimate.covariance * self.parameter_error

    @cached_property
    def _moves(self) -> Floats:
        """How far the coefficients move with one standard error of the scale."""
        return self._covariance[:-1, -1] / np.sqrt(self.estimate.covariance[-1, -1])

    @cached_property
    def _given_scale(self) -> LognormalCells:
        """exp(x b) when the scale is at its estimate."""
        covariance = self._covariance[:-1, :-1] - np.outer(self._moves, self._moves)
        return LognormalCells(self.design, self.estimate.coefficients, covariance, 0.0, self.offset)

    @cached_property
    def _node_means(self) -> Floats:
        """Cells by scales, before the shift."""
        uplift = np.outer(self.design @ self._moves, _NODES) + self.estimate.family.log_moment(1, self.scales)
        require_bounded(self._given_scale.log_means, uplift.max(axis=1))
        return self._given_scale.means[:, None] * np.exp(uplift)
