"""One triangle's half of the Munich chain ladder: its factors, and how the other triangle corrects them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.chain_ladder.sigma import complete_sigmas, estimate_sigmas
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class Side:
    """One triangle's half of the model.

    At each age, `usual` is the other triangle's amount over this one's, and `rhos` the spread of that ratio. The
    residuals are origins by steps, NaN unless both exist.
    """

    name: str
    pattern: Pattern
    sigmas: Floats
    usual: Floats
    rhos: Floats
    link_residuals: Floats
    ratio_residuals: Floats

    @cached_property
    def slope(self) -> float:
        """Quarg and Mack's lambda."""
        return float(np.nansum(self.link_residuals * self.ratio_residuals) / np.nansum(self.ratio_residuals**2))

    @cached_property
    def unexplained(self) -> Floats:
        return self.link_residuals - self.slope * self.ratio_residuals

    @cached_property
    def share(self) -> float:
        """The share of the link ratios' variance that the correction does not explain."""
        return float(ratio(np.nansum(self.unexplained**2), np.nansum(self.link_residuals**2), 1))

    @cached_property
    def own_sigmas(self) -> Floats:
        """Each step's spread when the other amount is known too."""
        return self.sigmas * np.where(self.rhos > 0, np.sqrt(self.share), 1)

    @cached_property
    def slope_error(self) -> float:
        freedom = max((~np.isnan(self.unexplained)).sum() - 1, 1)
        return float(np.sqrt(np.nansum(self.unexplained**2) / freedom / np.nansum(self.ratio_residuals**2)))

    @cached_property
    def spread_errors(self) -> Floats:
        """The relative error of each step's sigma / rho."""
        return np.sqrt(self.share / np.maximum((~np.isnan(self.unexplained)).sum(axis=0) - 1, 1))

    def unit_noise(self, own: Floats) -> Floats:
        """A step's standard deviation when sigma is 1."""
        return np.abs(own) ** (1 - self.pattern.power / 2) * (own != 0)

    def pull(self, j: int, own: Floats) -> Floats:
        """What step j adds for each unit by which the other amount is above the usual."""
        return self.slope * self._reach(j, own)

    def step(self, j: int, own: Floats, other: Floats) -> Floats:
        return self.pattern.factors[j] * own + self.pull(j, own) * self._excess(j, own, other)

    def derivatives(self, j: int, own: Floats, other: Floats) -> tuple[Floats, Floats, Floats]:
        """The derivatives of `step` by this triangle's amount, by the other's, and by lambda."""
        pull, excess = self.pull(j, own), self._excess(j, own, other)
        bend = (1 - self.pattern.power) / 2 * ratio(excess, own, 0) - np.nan_to_num(self.usual[j])
        return self.pattern.factors[j] + pull * bend, pull, self._reach(j, own) * excess

    def _excess(self, j: int, own: Floats, other: Floats) -> Floats:
        return other - np.nan_to_num(self.usual[j]) * own

    def _reach(self, j: int, own: Floats) -> Floats:
        if not self.rhos[j] > 0:
            return np.zeros(len(own))
        size = ratio(np.sqrt(np.abs(own)), np.abs(own) ** (self.pattern.power / 2), float(self.pattern.power == 1))
        return self.sigmas[j] / self.rhos[j] * size


def fit_side(
    name: str, pattern: Pattern, other: Triangle, counted: Floats, options: Options, notes: list[Note]
) -> Side:
    estimated, errors = estimate_sigmas(pattern)
    given = estimated.copy()
    if options["last_sigma"] is not None:
        given[-1] = options["last_sigma"]
    sigmas, sigma_notes = complete_sigmas(pattern, given, options["sigma"])
    own, others = (np.nan_to_num(t.cumulative[:, :-1]) * (counted > 0) for t in (pattern.triangle, other))
    usual = ratio((counted * others).sum(axis=0), (counted * own).sum(axis=0))
    excess = others - usual * own
    excess[np.abs(excess) <= 1e-12 * np.abs(others)] = 0  # rounding, not spread
    gaps = ratio(excess * np.sqrt(counted), np.sqrt(np.abs(own)))
    rhos = np.sqrt(ratio(np.nansum(gaps**2, axis=0), np.maximum((~np.isnan(gaps)).sum(axis=0) - 1, 0)))
    links, ratios = ratio(errors, estimated), ratio(gaps, rhos)
    missing = np.isnan(links + ratios)
    links[missing] = ratios[missing] = np.nan
    if (~missing).sum() < 3 or not np.nansum(ratios**2):
        raise ReservingError(f"Too few {name} link ratios and paid-to-reported ratios vary to relate them. Use mack.")
    side = Side(name, pattern, sigmas, usual, rhos, links, ratios)
    found = [*pattern.notes, *sigma_notes]
    found += pattern.triangle.note_on(own < 0, "Variance is taken from the size of a negative cumulative")
    if flat := [pattern.name_step(j) for j in np.flatnonzero(~(rhos > 0) & (sigmas > 0)).tolist()]:
        found.append(Note(f"No correction is made for {some(flat)}, where the paid-to-reported ratio has no spread."))
    if side.slope < 0:
        found.append(Note(f"Lambda is {side.slope:.3g}. Below zero, it drives paid and reported apart."))
    notes += [Note(f"{name.capitalize()}: {note.text}", note.origins, code=note.code) for note in found]
    return side
