"""A predictor that is a sum of products of parameter sets, such as a[age] + b[age] x h[year] + c[age] x u[cohort]."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints

Terms = Sequence[tuple[str, ...]]  # each term names the factors that it multiplies, none of them twice
Values = Mapping[str, Floats]

_NEGLIGIBLE = 1e-11  # an eigenvalue of a matrix with a unit diagonal


def evaluate(terms: Terms, values: Values, *by: str) -> Floats:
    """The sum of the products, or its derivative by the factors named. The values broadcast against each other."""
    having = [term for term in terms if all(name in term for name in by)]
    return np.asarray(sum(math.prod(values[name] for name in term if name not in by) for term in having), dtype=float)


def segment_basis(points: Floats, breaks: Sequence[float]) -> Floats:
    """Points by knots: the weights that join values at the two ends and at `breaks` with straight lines."""
    knots = np.unique([points[0], *breaks, points[-1]])
    return np.column_stack([np.interp(points, knots, unit) for unit in np.eye(len(knots))])


@dataclass(frozen=True, eq=False)
class Factor:
    """A set of parameters. `index` gives each cell's level. With a `basis`, the values are basis @ coefficients."""

    index: Ints
    size: int
    basis: Floats | None = None


@dataclass(frozen=True, eq=False)
class Constraint:
    """weights @ factor = 0; or, with a `partner` that takes up the change of scale, weights @ factor = 1."""

    factor: str
    weights: Floats
    partner: str | None = None


@dataclass(frozen=True, eq=False)
class Structure:
    """The predictor on a list of cells. `known` holds the factors that are not estimated, by cell.

    A vector of parameters holds every level of every factor, in order. Derivatives are by the coefficients, which
    are the same thing unless a factor has a basis.
    """

    terms: Terms
    factors: Mapping[str, Factor]
    constraints: Sequence[Constraint] = ()
    known: Values = field(default_factory=dict)

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([factor.size for factor in self.factors.values()]).tolist()
        return {name: slice(end - f.size, end) for (name, f), end in zip(self.factors.items(), ends, strict=True)}

    @property
    def size(self) -> int:
        return sum(factor.size for factor in self.factors.values())

    @cached_property
    def basis(self) -> Floats | None:
        from scipy.linalg import block_diag

        if all(factor.basis is None for factor in self.factors.values()):
            return None
        return np.asarray(block_diag(*(np.eye(f.size) if f.basis is None else f.basis for f in self.factors.values())))

    @property
    def free(self) -> int:
        """The number of coefficients, less the constraints."""
        return (self.size if self.basis is None else self.basis.shape[1]) - len(self.constraints)

    def split(self, parameters: Floats) -> dict[str, Floats]:
        return {name: parameters[..., where] for name, where in self.slices.items()}

    def expand(self, coefficients: Floats) -> Floats:
        return coefficients if self.basis is None else self.basis @ coefficients

    def by_cell(self, parameters: Floats) -> dict[str, Floats]:
        return {**self.known, **{name: v[self.factors[name].index] for name, v in self.split(parameters).items()}}

    def predictor(self, parameters: Floats) -> Floats:
        return evaluate(self.terms, self.by_cell(parameters))

    def gradient(self, parameters: Floats, score: Floats) -> Floats:
        """The gradient of a log-likelihood, from each cell's derivative by its predictor."""
        values = self.by_cell(parameters)
        parts = [np.bincount(f.index, score * evaluate(self.terms, values, n), f.size) for n, f in self.factors.items()]
        return np.concatenate(parts) if self.basis is None else np.concatenate(parts) @ self.basis

    def information(self, parameters: Floats, score: Floats, curvature: Floats) -> Floats:
        """Minus its Hessian, from each cell's first derivative and minus its second (Venter 2008, Appendix 2)."""
        values = self.by_cell(parameters)
        slopes = {name: evaluate(self.terms, values, name) for name in self.factors}
        information = np.empty((self.size, self.size))
        for (one, down), (other, across) in combinations_with_replacement(self.factors.items(), 2):
            parts = curvature * slopes[one] * slopes[other]
            if one != other:
                parts -= score * evaluate(self.terms, values, one, other)
            block = np.bincount(down.index * across.size + across.index, parts, down.size * across.size)
            information[self.slices[one], self.slices[other]] = block.reshape(down.size, -1)
            information[self.slices[other], self.slices[one]] = block.reshape(down.size, -1).T
        return information if self.basis is None else self.basis.T @ information @ self.basis

    def constraint_rows(self, at: Floats | None = None) -> Floats:
        """The constraints as a matrix, with a column for each coefficient.

        Given the parameters `at`, a constraint on scale holds the factor's length, and not its sum, which may be 0.
        """
        rows = np.zeros((len(self.constraints), self.size))
        for row, constraint in zip(rows, self.constraints, strict=True):
            where = self.slices[constraint.factor]
            row[where] = at[where] if constraint.partner and at is not None else constraint.weights
        return rows if self.basis is None else rows @ self.basis

    def nearest(self, values: Values) -> Floats:
        """The parameters nearest to `values` that lie on the bases and meet the constraints with a total of zero."""
        parts = []
        for name, factor in self.factors.items():
            basis = np.eye(factor.size) if factor.basis is None else np.linalg.qr(factor.basis)[0]
            coefficients = np.broadcast_to(values[name], factor.size) @ basis
            if rows := [c.weights @ basis for c in self.constraints if c.factor == name and not c.partner]:
                coefficients -= np.linalg.pinv(rows) @ (rows @ coefficients)
            parts.append(basis @ coefficients)
        return np.concatenate(parts)

    def rescaled(self, parameters: Floats) -> Floats:
        """The same predictor, with the constraints on scale met."""
        scaled = parameters.copy()
        values = self.split(scaled)
        for constraint in self.constraints:
            if constraint.partner and (total := constraint.weights @ values[constraint.factor]):
                values[constraint.factor] /= total
                values[constraint.partner] *= total
        return scaled

    def identified(self) -> tuple["Structure", list[tuple[str, int]]]:
        """This structure with only the constraints that cost no fit, and the levels that are still undetermined.

        A basis can use up the freedom that a constraint was there to remove; to keep it would restrict the model.
        The rank is taken at an arbitrary point, where it is at its greatest.
        """
        point = np.random.default_rng(0).uniform(0.5, 1.5, self.free + len(self.constraints))
        ones = np.ones(len(next(iter(self.factors.values())).index))
        information = self.information(self.expand(point), 0 * ones, ones)
        scale = np.sqrt(np.where(np.diag(information) > 0, np.diag(information), 1))
        values, vectors = np.linalg.eigh(information / np.outer(scale, scale))
        loose = np.linalg.qr(vectors[:, values < _NEGLIGIBLE] / scale[:, None])[0]
        kept = []
        rows = zip(self.constraints, self.constraint_rows(), strict=True)
        for constraint, row in sorted(rows, key=lambda pair: pair[0].partner is None):
            if np.linalg.norm(effect := row @ loose) > 1e-6 * np.linalg.norm(constraint.weights):
                kept.append(constraint)
                loose = loose @ np.linalg.svd(effect[None])[2][1:].T
        movement = np.linalg.norm(self.expand(loose), axis=1)
        levels = [(name, level) for name, factor in self.factors.items() for level in range(factor.size)]
        undetermined = [levels[k] for k in np.flatnonzero(movement > movement.max() / 3)]
        return replace(self, constraints=kept), undetermined
