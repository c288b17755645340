"""The two views of future payments that `calibrated` mixes."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.bayesian.fitted import BayesianFit, log_structure, scale_of
from reserving_udfs.models.bayesian.mcmc import Prior, sample_posterior
from reserving_udfs.models.bayesian.structures import Anchored, LogStructure
from reserving_udfs.models.chain_ladder import mack
from reserving_udfs.models.chain_ladder.pattern import step_names
from reserving_udfs.models.forecast import Residuals, Sampler
from reserving_udfs.models.sampling.distributions import usable
from reserving_udfs.triangles.triangle import Triangle

# Meyers' prior on the variances outweighs a small triangle and vanishes in a large one. Its shape is scaled by the
# degrees of freedom for each age, to pull as hard as it does on 10 x 10, which has this many.
FREEDOM_PER_AGE = 3.6


@dataclass(frozen=True, eq=False)
class PaidView:
    """CSR on link ratios with a random walk in the origins' levels, times a random walk in calendar time.

    `fitted` covers the origins in `rows`, up to the last age at which anything has been paid.
    """

    triangle: Triangle
    rows: Mask
    fitted: BayesianFit
    trend_sd: float
    uses_exposure: bool
    notes: tuple[Note, ...]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Increments, draws by origins by ages, with zero in the past."""
        triangle = self.triangle
        ahead = np.maximum(triangle.calendar() - triangle.valuation, 1)
        stride = max(int(np.gcd.reduce(ahead[triangle.future()])), 1)  # the periods from one diagonal to the next
        ahead, years = -(-ahead // stride), stride * triangle.period_months / 12
        steps = rng.standard_normal((size, ahead.max())) * self.trend_sd * np.sqrt(years)
        return self._placed(self.fitted.draw(rng, size), 0.0) * np.exp(steps.cumsum(axis=1))[:, ahead - 1]

    def timing(self) -> Floats:
        """The share of each origin's reserve that falls at each future age; even where the pattern has run out."""
        future, posterior = self.triangle.future(), self.fitted.posterior
        paid = np.exp(posterior.structure.split(posterior.coefficients)[1].mean(axis=0))
        pattern = np.zeros(future.shape[1])
        pattern[: len(paid)] = np.maximum(np.diff(paid, prepend=0.0), 0)
        shares = future * np.where((future @ pattern > 0)[:, None], pattern, 1.0)
        return np.divide(shares, shares.sum(axis=1, keepdims=True), out=shares, where=future)

    def residuals(self) -> Residuals:
        found = self.fitted.residuals()
        return Residuals(
            self.triangle.incremental, *(self._placed(x, np.nan) for x in (found.fitted, found.standardised))
        )

    def _placed(self, values: Floats, elsewhere: float) -> Floats:
        grid = np.full((*values.shape[:-2], *self.triangle.shape), elsewhere)
        grid[..., self.rows, : values.shape[-1]] = values
        return grid


def paid_view(triangle: Triangle, options: Options, exposure: Floats | None) -> PaidView:
    rows, notes = triangle.latest > 0, []
    if not rows.any():
        raise ReservingError("No origin has a paid amount above zero, so there is no pattern of payments. Use bf.")
    if exposure is not None and (unfit := rows & (exposure <= 0)).any():
        where = f"origin {triangle.name_origins(unfit)} has payments but no exposure above zero"
        exposure = None
        notes.append(Note(f"Exposure is not used, as {where}."))
    if exposure is not None:
        young = ~rows & (exposure > 0) & (triangle.age_ends[triangle.latest_index] * triangle.period_months <= 12)
        notes += triangle.note_on_origins(
            young, "has nothing paid yet, so its loss ratio follows the earlier origins'."
        )
        rows |= young
    m = int(np.flatnonzero((triangle.cumulative[triangle.latest > 0] > 0).any(axis=0))[-1]) + 1
    if m < triangle.shape[1]:
        age = label_text(triangle.ages[m - 1])
        notes.append(Note(f"No origin with payments is past age {age}, so the paid component stops there."))
    part = replace(
        triangle,
        cumulative=triangle.cumulative[rows, :m],
        origins=tuple(triangle.origins[i] for i in np.flatnonzero(rows)),
        ages=triangle.ages[:m],
        origin_starts=triangle.origin_starts[rows],
        age_ends=triangle.age_ends[:m],
        exposure=None,
    )
    scale = scale_of(part, None if exposure is None else exposure[rows])
    structure = log_structure(Anchored, part, scale)
    _check_steps(part, structure)
    prior = Prior(structure.degrees_of_freedom / m / FREEDOM_PER_AGE, walk=True)
    posterior = sample_posterior(structure, prior, options["samples"], options["seed"])
    fitted = BayesianFit(part, scale, posterior, "gamma")
    notes += [
        Note(note.text, tuple(np.flatnonzero(rows)[list(note.origins)].tolist()), code=note.code)
        for note in fitted.notes
    ]
    return PaidView(triangle, rows, fitted, options["trend_sd"], exposure is not None, tuple(notes))


def _check_steps(triangle: Triangle, structure: LogStructure) -> None:
    first = triangle.latest_index + 1 + (triangle.latest <= 0)  # an origin with nothing paid starts at its next age
    missing = (np.arange(triangle.shape[1]) >= first.min()) & ~structure.measured.any(axis=0)
    if missing.any():
        step = step_names(triangle)[int(missing.argmax()) - 1]
        raise ReservingError(f"No origin has amounts above zero at both ends of {step}. Use chainladder or bf.")


@dataclass(frozen=True, eq=False)
class ReportedView:
    """Mack on reported amounts, with a lognormal total at the last age, times the share of it that is paid by then."""

    paid: Triangle
    reported: Triangle
    paid_share: float
    sample: Sampler
    notes: tuple[Note, ...]

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Payments up to the last age, draws by origins."""
        future = self.paid.future()
        grid = np.zeros((size, *future.shape))
        grid[:, future] = self.sample(rng, size, Counter())
        unpaid = self.paid_share * (self.reported.latest + grid.sum(axis=2)) - self.paid.latest
        return unpaid * future[:, -1]


def reported_view(paid: Triangle, reported: Triangle) -> ReportedView:
    mature = ~paid.future().any(axis=1)
    settled, total = paid.latest[mature].sum(), reported.latest[mature].sum()
    if settled <= 0 or total <= 0:
        raise ReservingError("No origin at the last age has paid and reported amounts above zero to compare.")
    fit = mack.MODEL.fit(reported)
    ultimate, se = float(reported.latest.sum() + fit.reserves.sum()), float(fit.se[-1])
    sample = fit.forecast.detail.sampler(usable("lognormal", ultimate, se), ultimate, se)
    own = (note for note in (*reported.notes, *fit.forecast.notes) if note.scope != "basis")
    notes = tuple(Note(f"Reported: {note.text}", note.origins, code=note.code) for note in own)
    return ReportedView(paid, reported, float(settled / total), sample, notes)
