"""Maximum likelihood for means that are a product of three factors, under the Poisson with a constant severity."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.models.design.matrix import MOST_VALUES, independent_columns
from reserving_udfs.models.tied.ties import TiedFactors

_STEP = 1e-5  # of numerical derivatives, relative to each parameter's size
_MOST_STEPS, _MOST_HALVINGS = 300, 20


@dataclass(frozen=True, eq=False)
class PlacedCells:
    """Some cells: each one's position in the three directions, and a fixed multiplier."""

    positions: Sequence[Ints]
    size: Floats


@dataclass(frozen=True, eq=False)
class Product:
    directions: Sequence[TiedFactors]

    @cached_property
    def names(self) -> list[str]:
        return list(dict.fromkeys(name for direction in self.directions for name in direction.parameters))

    def factors(self, parameters: Floats) -> list[Floats]:
        """Each direction's factors, for one vector of parameters or for parameters by draws."""
        named = dict(zip(self.names, parameters, strict=True))
        return [direction.values(named, parameters.shape[1:]) for direction in self.directions]

    def means(self, parameters: Floats, cells: PlacedCells) -> Floats:
        u, g, h = (values[at] for values, at in zip(self.factors(parameters), cells.positions, strict=True))
        with np.errstate(all="ignore"):
            return ((u * g * h).T * cells.size).T

    def slopes(self, parameters: Floats, sizes: Floats) -> list[Floats]:
        """Each direction's factors by parameters."""
        steps = np.diag(_STEP * sizes)
        above, below = self.factors(parameters[:, None] + steps), self.factors(parameters[:, None] - steps)
        with np.errstate(all="ignore"):
            return [(high - low) / (2 * _STEP * sizes) for high, low in zip(above, below, strict=True)]

    def jacobian(self, parameters: Floats, sizes: Floats, cells: PlacedCells) -> Floats:
        """Cells by parameters."""
        u, g, h = (values[at, None] for values, at in zip(self.factors(parameters), cells.positions, strict=True))
        du, dg, dh = (values[at] for values, at in zip(self.slopes(parameters, sizes), cells.positions, strict=True))
        return cells.size[:, None] * (du * g * h + u * dg * h + u * g * dh)


@dataclass(frozen=True, eq=False)
class ProductFit:
    """`sizes` is each parameter's natural size, for numerical derivatives."""

    product: Product
    parameters: Floats
    sizes: Floats

    def information(self, cells: PlacedCells, y: Floats, weights: Floats, observed: bool) -> Floats:
        """At unit scale: the expected information, or minus the second derivatives of the likelihood."""
        product, at, sizes = self.product, self.parameters, self.sizes
        means, jacobian = product.means(at, cells), product.jacobian(at, sizes, cells)
        if not observed:
            return jacobian.T * (weights / means) @ jacobian

        def score(point: Floats) -> Floats:
            """With the residuals held, so that its derivatives are the means' curvature alone."""
            residuals = weights * (y / means - 1) * product.means(point, cells)
            parts = zip(product.factors(point), product.slopes(point, sizes), cells.positions, strict=True)
            return np.sum([np.bincount(k, residuals / f[k], len(f)) @ slopes for f, slopes, k in parts], axis=0)

        steps = 10 * _STEP * sizes
        curvature = np.array([score(at + step) - score(at - step) for step in np.diag(steps)]) / (2 * steps[:, None])
        return jacobian.T * (weights * y / means**2) @ jacobian - (curvature + curvature.T) / 2


def maximise(product: Product, cells: PlacedCells, y: Floats, weights: Floats) -> ProductFit:
    """Fisher's scoring, from parameters that roughly give the free factors of each direction."""
    count = len(product.names)
    if not 0 < count < len(y) or count * len(y) > MOST_VALUES / 4:
        raise ReservingError(f"{count} parameters cannot be fitted to {len(y)} increments. Tie more factors together.")

    def loglik(point: Floats) -> float:
        means = product.means(point, cells)
        return float(weights @ (y * np.log(means) - means)) if ((means > 0) & (means < 1e200)).all() else -np.inf

    at = _start(product, cells, y, weights)
    sizes, best = np.maximum(np.abs(at), 1e-300), loglik(at)
    for _ in range(_MOST_STEPS if best > -np.inf else 0):
        means, jacobian = product.means(at, cells), product.jacobian(at, sizes, cells)
        if not np.isfinite(jacobian).all():
            break
        scaled = jacobian * np.sqrt(weights / means)[:, None]
        if len(kept := independent_columns(scaled)) < count:
            raise ReservingError(
                f"The data cannot tell {some(np.delete(product.names, kept))} from the other parameters. "
                "Fix a factor, tie it to another, or make one age factor the rest."
            )
        norms = np.linalg.norm(scaled, axis=0)
        sizes = np.maximum(np.abs(at), 0.01 * np.sqrt(weights @ means) / norms)
        step = np.linalg.lstsq(scaled / norms, (y - means) * np.sqrt(weights / means))[0] / norms
        if np.abs(jacobian @ step / means).max() < 1e-9:
            return ProductFit(product, at + step, sizes)
        for _ in range(_MOST_HALVINGS):
            if (reached := loglik(at + step)) >= best - 1e-13 * abs(best):
                break
            step /= 2
        else:
            break
        at, best = at + step, reached
        if means.min() < 1e-10 * means.max():
            break
    raise ReservingError("The fit does not settle with every mean above 0. Tie the thin factors to their neighbours.")


def _start(product: Product, cells: PlacedCells, y: Floats, weights: Floats) -> Floats:
    """The directions in turn, each by least squares on the marginal sums that the other two leave it."""
    amounts = weights * np.maximum(y, np.abs(y).mean() / 100)
    by_age = np.bincount(cells.positions[1], amounts) / np.maximum(np.bincount(cells.positions[1], weights), 1e-300)
    current = [np.ones(len(y)), (by_age / by_age.sum())[cells.positions[1]], np.ones(len(y))]
    named: dict[str, float] = {}
    for k in (0, 1, 2):
        direction, at = product.directions[k], cells.positions[k]
        others = weights * cells.size * current[k - 1] * current[k - 2]
        seen = np.flatnonzero(np.bincount(at))
        with np.errstate(all="ignore"):
            target = np.bincount(at, amounts)[seen] / np.bincount(at, others)[seen]
            target /= target.sum() if k == 1 and None in direction.factors else 1
        named |= _nearest(direction, named, seen, target)
        current[k] = direction.values(named)[at]
    return np.array([named[name] or 1e-3 for name in product.names])


def _nearest(direction: TiedFactors, named: dict[str, float], seen: Ints, target: Floats) -> dict[str, float]:
    """The parameters not yet `named` that bring the factors at `seen` nearest to their targets."""
    from scipy.optimize import least_squares

    own = [name for name in direction.parameters if name not in named]
    if not own:
        return {}

    def misses(point: Floats) -> Floats:
        values = direction.values(named | dict(zip(own, point, strict=True)), point.shape[1:])[seen]
        with np.errstate(all="ignore"):
            return np.clip(np.nan_to_num((values.T / target).T - 1, nan=1e6), -1e6, 1e6)

    def slopes(point: Floats) -> Floats:
        steps = _STEP * np.where(point == 0, 1, np.abs(point))
        return (misses(point[:, None] + np.diag(steps)) - misses(point)[:, None]) / steps

    guesses = [_guess(direction, own, seen, target, later) for later in (None, 0.05, 1.0)]
    guess = min(guesses, key=lambda point: float(np.sum(misses(point) ** 2)))
    with np.errstate(all="ignore"):
        return dict(zip(own, least_squares(misses, guess, slopes, x_scale="jac", max_nfev=50).x, strict=True))


def _guess(direction: TiedFactors, own: list[str], seen: Ints, target: Floats, later: float | None) -> Floats:
    """A parameter that opens an expression takes that factor's target; others do too, or else are `later`."""
    guess: dict[str, float] = {}
    for k, value in zip(seen, target, strict=True):
        factor = direction.factors[k]
        for name in factor.names if factor else ():
            opens = factor is not None and factor.text.lower().lstrip("( ").startswith(name)
            guess.setdefault(name, value if opens or later is None else later)
    return np.array([guess.get(name, 0.05) for name in own])
