"""Quasi-likelihood, maximised by Newton's method for many responses at once. Responses may be negative."""

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.models.glm.family import Family

MOST_STEPS = 200
_LONGEST_STEP = 2.0  # in the log of any fitted value
_MOST_HALVINGS = 12  # of a step that makes the fit worse
_BATCH_VALUES = 4_000_000  # fits x cells x coefficients that are worked on at once
_MOST_QUICK_STEPS = 30  # in `refit`
_ENOUGH_SETTLED = 0.98  # the share of its fits at which `refit` leaves the rest to `solve`


def solve(
    design: Floats, responses: Floats, weights: Floats, start: Floats, family: Family | None = None
) -> tuple[Floats, Mask]:
    """Coefficients for each row of `responses` (fits by cells), and which fits converged."""
    size = max(_BATCH_VALUES // design.size, 1)
    with np.errstate(all="ignore"):  # a fit that leaves the valid means is one that did not converge
        parts = [
            _newton(design, responses[k : k + size], weights, start, family or Family())
            for k in range(0, len(responses), size)
        ]
    return np.concatenate([part[0] for part in parts]), np.concatenate([part[1] for part in parts])


def refit(design: Floats, responses: Floats, weights: Floats, fitted: Floats, family: Family) -> tuple[Floats, Mask]:
    """A quicker `solve`, for responses near those that gave `fitted`. That fit's information serves for every step, so
    no matrix is solved. Any response for which this does not settle goes to `solve`."""
    means = family.mean(design @ fitted)
    weighted = design * weights[:, None]
    inverse = np.linalg.inv(information(design, weights, means, family))
    to_step = weighted @ inverse
    tolerance = 1e-7 * np.sqrt(np.diag(inverse) * _dispersion(responses, means, weights, family))
    coefficients, settled = np.tile(fitted, (len(responses), 1)), np.zeros(len(responses), dtype=bool)
    with np.errstate(all="ignore"):
        for count in range(1, _MOST_QUICK_STEPS + 1):
            means = family.mean(coefficients @ design.T)
            step = ((responses - means) * family.score_weight(means)) @ to_step
            coefficients += step
            if count % 3 == 0:
                settled = (np.abs(step) <= tolerance).all(axis=1) & _is_valid(means, family)
                if settled.mean() > _ENOUGH_SETTLED:
                    break
    if not settled.all():
        rest = ~settled
        coefficients[rest], settled[rest] = solve(design, responses[rest], weights, fitted, family)
    return coefficients, settled


def information(design: Floats, weights: Floats, means: Floats, family: Family) -> Floats:
    """Fisher's information at unit scale, for one fit's means or a stack of them."""
    return design.T * (weights * family.slope(means) * family.score_weight(means))[..., None, :] @ design


def _dispersion(responses: Floats, means: Floats, weights: Floats, family: Family) -> float:
    return float(np.mean(weights * (responses - means) ** 2 / family.variance(means)))


def _is_valid(means: Floats, family: Family) -> Mask:
    is_finite = np.asarray(np.isfinite(means).all(axis=1))
    room = family.slope(means) if family.link == "logit" else means  # above 0 for a mean within its bounds
    return is_finite & (room.min(axis=1) > 1e-12 * means.max(axis=1)) if family.needs_positive_means else is_finite


def _newton(design: Floats, responses: Floats, weights: Floats, start: Floats, family: Family) -> tuple[Floats, Mask]:
    def quality(trial: Floats, y: Floats) -> Floats:
        means = family.mean(trial @ design.T)
        return np.where(_is_valid(means, family), family.kernel(y, means) @ weights, -np.inf)

    coefficients, converged = np.tile(start, (len(responses), 1)), np.zeros(len(responses), dtype=bool)
    best = quality(coefficients, responses)
    moving = np.flatnonzero(np.isfinite(best))
    for _ in range(MOST_STEPS):
        if not len(moving):
            break
        now, y = coefficients[moving], responses[moving]
        means = family.mean(now @ design.T)
        matrix = information(design, weights * family.curvature(y, means), means, family)
        np.einsum("kii->ki", matrix)[...] *= 1 + 1e-13  # keeps a diverging fit from stopping the others
        score = (weights * (y - means) * family.score_weight(means)) @ design
        step = np.linalg.solve(matrix, score[..., None])[..., 0]
        length = np.abs(step @ design.T).max(axis=1)
        if family.link != "identity":
            step /= np.maximum(length / _LONGEST_STEP, 1)[:, None]
        else:
            length /= np.maximum(np.abs(means).max(axis=1), np.abs(y).max(axis=1))
        for _ in range(_MOST_HALVINGS):
            reached = quality(now + step, y)
            worse = ~(reached >= best[moving] - 1e-12 * np.abs(best[moving]))
            if not worse.any():
                break
            step[worse] /= 2
        coefficients[moving[~worse]] += step[~worse]
        best[moving[~worse]] = reached[~worse]
        converged[moving] = length <= np.where(worse, 1e-6, 1e-10)
        moving = moving[~worse & ~converged[moving]]
    return coefficients, converged
