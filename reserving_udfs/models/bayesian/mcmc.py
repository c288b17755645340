"""The posterior of a `LogStructure`, by Markov chains that run side by side.

A sweep moves some variances and the structure's own parameter by Metropolis with the coefficients integrated out,
draws the coefficients from their exact normal distribution, and moves all the variances by Hamiltonian Monte Carlo.
"""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.progress import track
from reserving_udfs.models.bayesian.structures import LogStructure

# Meyers' priors: the mean of logelr, and the variance of that and of each alpha and beta.
LOG_LOSS_RATIO = -0.4
VAGUE_VARIANCE = 10.0

# Where late amounts never move, the likelihood grows without limit as their variance falls, and there is no posterior.
LEAST_SIGMA = 1e-4

# These set which draws a seed gives: changing them moves booked figures.
CHAINS = 16
WARM_UP = 100
_LEAPS = 6  # in one Hamiltonian move
_SHIFT = 1.5  # the usual size of a Metropolis move in the variances' logits
_LATE_AGES = 4  # whose variances also get that move
_ACCEPTANCE = np.array([[0.35], [0.8]])  # aimed at by the Metropolis and the Hamiltonian step


@dataclass(frozen=True)
class Prior:
    """sigma[d]^2 = a[d] + ... + a[last], where each a ~ beta(`shape`, 1). The defaults are Meyers'.

    With `walk`, each origin's level is the one before plus a normal step, whose standard deviation is uniform(0, 1).
    Otherwise it is the first one's plus a vague alpha.
    """

    shape: float = 1.0
    walk: bool = False


@dataclass(frozen=True, eq=False)
class Posterior:
    """The kept states, sweep by sweep with the chains within each. `step_sd` is that of a walk in the levels."""

    structure: LogStructure
    parameter: Floats
    coefficients: Floats
    sigmas: Floats
    step_sd: Floats | None


def sample_posterior(structure: LogStructure, prior: Prior, samples: int, seed: int) -> Posterior:
    """At least `samples` states, after the warm-up in which each chain tunes its two step sizes."""
    chains = _Chains(structure, prior, np.random.Generator(np.random.SFC64(seed)))
    sweeps, kept = WARM_UP + -(-samples // CHAINS), []
    steps = np.array([[0.5], [0.1]]) * np.ones(CHAINS)
    for sweep in track(range(sweeps), sweeps, "Sampling the posterior"):
        try:
            accepted = [chains.move_means(steps[0]), chains.move_variances(steps[1])]
        except np.linalg.LinAlgError:
            raise ReservingError("The amounts do not tie the origins and ages together. Use another model.") from None
        if sweep < WARM_UP:
            steps *= np.exp((accepted - _ACCEPTANCE) * 2 / (sweep + 4) ** 0.6)
        else:
            kept.append((structure.parameter(chains.free), chains.coefficients, chains.variances(chains.logits)[0]))
    parameter, coefficients, variances = map(np.concatenate, zip(*kept, strict=True))
    sds, m = np.sqrt(variances), len(structure.adder)
    return Posterior(structure, parameter, coefficients, sds[:, :m], sds[:, -1] if prior.walk else None)


def _rough_variances(structure: LogStructure, count: int) -> Floats:
    """Where the chains start: the variance of each age's log link ratios.

    An age with fewer than three takes the variance of the age before.
    """
    pairs, steps, found = structure.used[:, 1:] & structure.used[:, :-1], np.diff(structure.logs), [0.01]
    for j in range(count):
        values = steps[pairs[:, j], j] if j < pairs.shape[1] else ()
        found.append(float(np.var(values)) if len(values) > 2 else found[-1])
    return np.clip(found[1:], LEAST_SIGMA**2, 1)


class _Chains:
    """`logits` holds the logit of each a, and then that of the walk's variance if there is one."""

    def __init__(self, structure: LogStructure, prior: Prior, rng: np.random.Generator):
        self.structure, self.walk, self.rng = structure, prior.walk, rng
        n, p, (m, self.groups) = len(structure.logs), structure.size, structure.adder.shape
        width = m + prior.walk
        self.adder = np.pad(structure.adder, (0, int(prior.walk)))
        self.adder[m:, -1] = 1
        self.shapes = np.append(np.full(m, prior.shape), 0.5)[:width]
        self.counts = np.append(structure.counts, n - 1)[: self.groups + prior.walk]

        # The variances that rest on few errors stick when the coefficients are held: the last ages', and the walk's.
        places = np.arange(width)
        directions = [(places >= first) & (places < m) for first in range(max(m - _LATE_AGES, 0), m)]
        if prior.walk:  # it is picked as often as all the late ages together
            directions += [places == m] * _LATE_AGES
        self.directions = np.array(directions, dtype=float)

        unit = np.eye(p + 1)
        self.contrasts = unit[1:n] - (unit[: n - 1] if prior.walk else unit[0])
        self.contrast_gram = self.contrasts.T @ self.contrasts
        vague = np.vstack([unit[0] + LOG_LOSS_RATIO * unit[p], unit[n:p]])
        self.vague_gram = vague.T @ vague / VAGUE_VARIANCE
        self.vague_gram[p, p] += 1  # cancels in every ratio, and keeps the factorisation of a perfect fit positive

        self.free = rng.standard_normal(CHAINS) / 2
        rough = np.append(_rough_variances(structure, m), 0.05)[:width]
        self.logits = np.log(rough) + rng.standard_normal((CHAINS, width))
        self.coefficients: Floats = np.zeros((CHAINS, p))

    def variances(self, logits: Floats) -> tuple[Floats, Floats]:
        """The variances, and the a's from which they are added up."""
        shares = 1 / (1 + np.exp(-logits))
        return shares @ self.adder + LEAST_SIGMA**2, shares

    def log_weight(self, logits: Floats) -> tuple[Floats, Floats]:
        """The log of the logits' prior and of the normal densities' constants, and the variances."""
        variances, shares = self.variances(logits)
        return np.log(shares) @ (self.shapes + 1) - logits.sum(axis=1) - np.log(variances) @ self.counts / 2, variances

    def marginal(self, free: Floats, logits: Floats) -> tuple[Floats, Floats]:
        """The log posterior with the coefficients integrated out, and the Cholesky factor that gives them."""
        structure, (weight, variances) = self.structure, self.log_weight(logits)
        gram = structure.gram(structure.parameter(free), 1 / variances[:, : self.groups])
        gram += self.vague_gram
        gram += self.contrast_gram / (variances[:, -1, None, None] if self.walk else VAGUE_VARIANCE)
        root = np.linalg.cholesky(gram)
        diagonal = root.diagonal(axis1=1, axis2=2)
        fit = np.log(diagonal[:, :-1]).sum(axis=1) + diagonal[:, -1] ** 2 / 2
        return structure.log_prior(free) + weight - fit, root

    def move_means(self, step: Floats) -> Floats:
        """Two Metropolis moves, then new coefficients. Returns each chain's chance of accepting the last move."""
        rng, p = self.rng, self.structure.size
        # A proposal with two humps wastes no sweep on a tiny move (Yang and Rodriguez 2013).
        jumps = np.sign(rng.random((2, CHAINS)) - 0.5) + 0.3 * rng.standard_normal((2, CHAINS))
        shift = _SHIFT * jumps[0, :, None] * self.directions[rng.integers(len(self.directions), size=CHAINS)]
        old, root = self.marginal(self.free, self.logits)
        for to_free, to_logits in ((0.0, shift), (step * jumps[1], 0.0)):
            free, logits = self.free + to_free, self.logits + to_logits
            new, new_root = self.marginal(free, logits)
            chance = np.exp(np.minimum(new - old, 0))
            moved = rng.random(CHAINS) < chance
            self.free, self.logits = np.where(moved, free, self.free), np.where(moved[:, None], logits, self.logits)
            old[moved], root[moved] = new[moved], new_root[moved]
        target = root[:, p, :p] + rng.standard_normal((CHAINS, p))
        self.coefficients = np.linalg.solve(root[:, :p, :p].transpose(0, 2, 1), target[:, :, None])[:, :, 0]
        return chance

    def move_variances(self, step: Floats) -> Floats:
        """Update the variances. Returns each chain's chance of acceptance."""
        structure, rng = self.structure, self.rng
        squares = structure.squares(structure.parameter(self.free), self.coefficients)
        if self.walk:
            squares = np.column_stack([squares, ((self.coefficients @ self.contrasts[:, :-1].T) ** 2).sum(axis=1)])

        def energy(logits: Floats, momentum: Floats) -> Floats:
            weight, variances = self.log_weight(logits)
            return ((squares / variances).sum(axis=1) + (momentum**2).sum(axis=1)) / 2 - weight

        def force(logits: Floats) -> Floats:
            variances, shares = self.variances(logits)
            pull = ((squares / variances - self.counts) / variances) @ self.adder.T
            return (pull * shares / 2 + self.shapes) * (1 - shares) - shares

        logits, momentum = self.logits, rng.standard_normal(self.logits.shape)
        before, size = energy(logits, momentum), (step * rng.uniform(0.5, 1.5, CHAINS))[:, None]
        with np.errstate(all="ignore"):  # a path that diverges is rejected
            for leap in range(_LEAPS):
                momentum = momentum + (size if leap else size / 2) * force(logits)
                logits = logits + size * momentum
            after = energy(logits, momentum + size / 2 * force(logits))
            chance = np.where(np.isfinite(after), np.exp(np.minimum(before - after, 0)), 0.0)
        self.logits = np.where((rng.random(CHAINS) < chance)[:, None], logits, self.logits)
        return chance
