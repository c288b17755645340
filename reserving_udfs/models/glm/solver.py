"""Poisson quasi-likelihood with a log link, maximised by Newton's method for many responses at once."""

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask

MOST_STEPS = 60
_LONGEST_STEP = 2.0  # in the log of any fitted value


def solve(design: Floats, responses: Floats, weights: Floats, start: Floats) -> tuple[Floats, Mask]:
    """Coefficients for each row of `responses` (fits by cells), and which fits converged. Responses may be negative."""
    coefficients = np.tile(start, (len(responses), 1))
    moving = np.ones(len(responses), dtype=bool)
    for _ in range(MOST_STEPS):
        means = np.exp(coefficients[moving] @ design.T)
        information = design.T * (weights * means)[:, None, :] @ design
        score = (weights * (responses[moving] - means)) @ design
        diagonal = np.einsum("kii->ki", information)
        diagonal *= 1 + 1e-13  # keeps a diverging fit from stopping the others
        step = np.linalg.solve(information, score[..., None])[..., 0]
        length = np.abs(step @ design.T).max(axis=1)
        coefficients[moving] += step / np.maximum(length / _LONGEST_STEP, 1)[:, None]
        moving[moving] = length > 1e-10
        if not moving.any():
            break
    return coefficients, ~moving
