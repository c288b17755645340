"""Maximum likelihood for a `Structure` by Newton's method on the full Hessian, with Levenberg-Marquardt damping.

Models with two products have long curved ridges, along which trend moves from one product to the other. A straight
step soon leaves such a ridge, so each is followed by corrections that reuse its factorised Hessian.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.bilinear.likelihoods import Poisson
from reserving_udfs.models.bilinear.structure import Structure

_GAIN_TOLERANCE = 1e-5  # what a full Newton step may still promise in log-likelihood
_STEP_TOLERANCE = 1e-3  # and how far it may move a predictor: a parameter bound for infinity gains little
_LEAST_DAMPING, _MOST_DAMPING = 1e-13, 1e8
_CORRECTIONS = 3  # after each step
_SAME_HEIGHT = 0.01  # in log-likelihood: maxima that differ by less are the same one


@dataclass(frozen=True, eq=False)
class Solution:
    """`converged` means a strict local maximum: no gradient, and a positive definite information matrix."""

    parameters: Floats
    objective: float
    iterations: int
    converged: bool


def maximise(structure: Structure, likelihood: Poisson, start: Floats, most_iterations: int) -> Solution:
    """Climb from `start`, which must lie on the bases and meet the constraints other than those on scale."""

    def objective(parameters: Floats) -> float:
        value = float(likelihood.weights @ likelihood.kernel(structure.predictor(parameters)))
        return value if np.isfinite(value) else -np.inf

    def corrected(solve: Callable[[Floats], Floats], trial: Floats) -> tuple[Floats, float]:
        height = objective(trial)
        for _ in range(_CORRECTIONS if np.isfinite(height) else 0):
            score = likelihood.weights * likelihood.slopes(structure.predictor(trial))[0]
            further = trial + structure.expand(solve(structure.gradient(trial, score)))
            if (reached := objective(further)) <= height:
                break
            trial, height = further, reached
        return trial, height

    def summit(system: _System, parameters: Floats) -> Floats | None:
        """Where an undamped step leads, if that is too small to matter."""
        if (solve := system.solver(0)) is None:
            return None
        step = solve(system.gradient)
        final = parameters + structure.expand(step)
        moved = np.abs(structure.predictor(final) - structure.predictor(parameters)).max()
        is_small = step @ system.gradient < _GAIN_TOLERANCE and moved < _STEP_TOLERANCE
        return final if is_small and np.isfinite(objective(final)) else None

    with np.errstate(all="ignore"):  # a trial step may overflow, and is then rejected
        parameters, height, damping, iteration = start, objective(start), 1e-3, 0
        while iteration < most_iterations and damping < _MOST_DAMPING and np.isfinite(height):
            iteration += 1
            system = _System(structure, likelihood, parameters, structure.constraint_rows(parameters))
            while damping < _MOST_DAMPING:
                if solve := system.solver(damping):
                    step = solve(system.gradient)
                    if step @ system.gradient < _GAIN_TOLERANCE and (top := summit(system, parameters)) is not None:
                        return Solution(structure.rescaled(top), objective(top), iteration, True)
                    trial, reached = corrected(solve, parameters + structure.expand(step))
                    if reached > height:
                        parameters, height, damping = trial, reached, max(damping / 5, _LEAST_DAMPING)
                        break
                damping *= 4
        return Solution(structure.rescaled(parameters), height, iteration, False)


def best_of(solutions: Sequence[Solution]) -> tuple[Solution, list[Note]]:
    """The highest maximum, or failing any the highest point, with notes on what the other starts found."""
    best = max(solutions, key=lambda solution: (solution.converged, solution.objective))
    notes = []
    if any(other.converged and other.objective < best.objective - _SAME_HEIGHT for other in solutions):
        notes.append(Note("The likelihood has several maxima. This is the highest that was found."))
    if any(other.objective > best.objective + _SAME_HEIGHT for other in solutions):
        notes.append(Note("This is a local maximum: another start climbed higher, but did not converge."))
    return best, notes


def covariance_root(structure: Structure, likelihood: Poisson, parameters: Floats) -> Floats | None:
    """R, such that R @ R.T is the inverse of the observed information under the constraints; None if there is none."""
    from scipy.linalg import solve_triangular

    system = _System(structure, likelihood, parameters, structure.constraint_rows())
    if (lower := system.cholesky(0)) is None:
        return None
    root = solve_triangular(lower, np.eye(len(lower)), lower=True).T
    return structure.expand((root - system.held @ (system.held.T @ root)) / system.scale[:, None])


class _System:
    """The information matrix, scaled to a unit diagonal, with the constrained directions replaced by the identity."""

    def __init__(self, structure: Structure, likelihood: Poisson, parameters: Floats, rows: Floats):
        score, curvature = likelihood.slopes(structure.predictor(parameters))
        weights = likelihood.weights
        self.gradient = structure.gradient(parameters, weights * score)
        matrix = structure.information(parameters, weights * score, weights * curvature)
        diagonal = np.abs(np.diag(matrix))
        self.scale = np.sqrt(np.where(diagonal > 0, diagonal, 1))
        self.held = held = np.linalg.qr((rows / self.scale).T)[0]
        matrix /= np.outer(self.scale, self.scale)
        across = matrix @ held
        across -= held @ (held.T @ across + np.eye(held.shape[1])) / 2
        self.matrix = matrix - np.hstack([held, across]) @ np.hstack([across, held]).T

    def cholesky(self, damping: float) -> Floats | None:
        from scipy.linalg.lapack import dpotrf

        damped = self.matrix.copy()
        damped.flat[:: len(damped) + 1] += damping
        lower, failed = dpotrf(damped.T, lower=True, overwrite_a=True)
        return None if failed or not np.isfinite(lower[-1, -1]) else lower

    def solver(self, damping: float) -> Callable[[Floats], Floats] | None:
        """From a gradient to the step within the constraints; None unless the damped matrix is positive definite."""
        from scipy.linalg import cho_solve

        if (lower := self.cholesky(damping)) is None:
            return None

        def solve(gradient: Floats) -> Floats:
            scaled = gradient / self.scale
            step = cho_solve((lower, True), scaled - self.held @ (scaled @ self.held), check_finite=False)
            return np.asarray((step - self.held @ (step @ self.held)) / self.scale)

        return solve
