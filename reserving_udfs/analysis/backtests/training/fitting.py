"""The ensemble's constants from a set of books. The spread is fitted around corrections that were made out of fold."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.analysis.backtests.training.books import GIVEN, Book, Case, cases_of, company_folds
from reserving_udfs.analysis.backtests.training.trees import grow_forest
from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.ensemble.constants import Forest, Spread
from reserving_udfs.models.ensemble.correction import learned_correction
from reserving_udfs.models.ensemble.model import project
from reserving_udfs.models.ensemble.outcomes import CHANCES, log_errors
from reserving_udfs.models.ensemble.projection import Projection
from reserving_udfs.models.ensemble.spread import error_sources, room_below

COVER = 0.9  # the share of outcomes that the central range is made to hold
NEWEST = 5  # origins, on which the cover by origin is counted
TOTAL_WEIGHT = 4.0  # of a total in the likelihood, against 1 for an origin
YOUNG_WEIGHT = 0.1  # of a book outside the panel. Only those with a pattern partly unseen count, to tell of that term.
STRAY = 0.002  # the weight of a Cauchy density in the likelihood, so that no one outcome decides it
DRAWS = 500


@dataclass(frozen=True)
class Sizes:
    """The sizes of square that the trees learn from, and those that the spread is fitted to, largest first."""

    trees: tuple[int, ...] = (10, 9, 8, 7, 6, 5)
    spread: tuple[int, ...] = (10, 7)


@dataclass(frozen=True, eq=False)
class Trained:
    """`forests` has the one that corrects each book; a book without one is not corrected."""

    forests: Mapping[Book, Forest]
    spread: Spread

    def project(self, case: Case) -> Projection:
        return project(case.views, case.views.part, self.forests.get(case.book), self.spread)[0]

    def change(self, book: Book, size: int, given: tuple[str, ...]) -> tuple[Projection, Floats] | None:
        """A projection, and the rise in each of its ultimates when it is made again a year later."""
        first, second = book.case(size, given), book.case(size, given, later=1)
        if first is None or second is None:
            return None
        before, after = self.project(first), self.project(second)
        ultimates = [(side.views.paid.triangle.latest + side.centre)[:size] for side in (before, after)]
        return before, ultimates[1] - ultimates[0]


def train(books: list[Book], side: str, sizes: Sizes) -> tuple[Forest, Trained]:
    """The forest from all the books, and the spread with the forests that each left a book's company out."""
    with_premium = GIVEN[side][0]
    forests: dict[Book, Forest] = {}
    for fold in company_folds(books):
        rest = [book for book in books if book not in fold]
        forests |= dict.fromkeys(fold, grow_forest(cases_of(rest, sizes.trees, with_premium)))
    cases = [case for given in GIVEN[side] for case in cases_of(books, sizes.spread, given)]
    spread = _fit_spread([case for case in cases if case.book.in_panel or case.views.unseen.any()], forests)
    panel, size = [book for book in books if book.in_panel], sizes.spread[0]
    trained = Trained(forests, spread)
    spread = _widen_origins(trained, cases_of(panel, [size], with_premium))
    trained = Trained(forests, spread)
    timing, delay = _fit_timing(trained, cases_of(panel, [size], with_premium))
    changes = ([found for book in panel if (found := trained.change(book, size - 1, given))] for given in GIVEN[side])
    spread = replace(spread, timing=timing, delay=delay, emergence=tuple(map(_fit_emergence, changes)))
    return grow_forest(cases_of(books, sizes.trees, with_premium)), Trained(forests, spread)


def _fit_spread(cases: list[Case], forests: Mapping[Book, Forest]) -> Spread:
    """By maximum likelihood. The total, which is a sum of origins, is taken to have the shape of one."""
    from scipy.linalg import block_diag
    from scipy.optimize import minimize

    blocks = []
    for case in cases:
        views, (medians, units) = case.views, np.zeros((2, len(case.actual)))
        if case.evidence:
            medians += learned_correction(case.evidence, forests[case.book], 0.0)
            units[case.evidence.rows] = case.evidence.units
        amounts = np.transpose([case.actual, views.middle + medians, units, views.paid.triangle.latest, views.middle])
        weights = np.append(np.ones(len(units)), TOTAL_WEIGHT) * (1 if case.book.in_panel else YOUNG_WEIGHT)
        by_origin, in_total = error_sources(views)
        rows = [np.vstack([amounts, amounts.sum(axis=0)]), weights, block_diag(by_origin, in_total)]
        blocks.append(np.column_stack(rows))
    table = np.vstack(blocks)
    table = table[np.abs(table[:, 4]) >= 1]  # a smaller reserve is lost in the data's rounding
    (actual, centres, units, latest, _, weights), sources = table.T[:6], table[:, 6:]
    # A multiple for each source of error, by origin and then in total; and last the Spread's doubt, recovery and lift.
    start = np.array([0.8, 0.7, 0.3, 0.15, 0.003, 0.4, 1.0, 0.7, 0.3, 0.12, 0.8, 0.02, 0.15])
    sizes = np.linalg.norm(sources * start[:-3], axis=1)

    def deviance(logs: Floats) -> float:
        *terms, doubt, recovery, lift = start * np.exp(logs)
        means = centres + lift * units
        room, errors = room_below(latest, means, np.sqrt(sources**2 @ np.square(terms)), recovery)
        room, above = np.maximum(room, 1e-9), np.maximum(actual - means + room, 1e-9)
        t = log_errors(np.maximum(errors, 1e-9), room, doubt)
        z = np.log(above / room)[:, None] / t + t / 2
        density = (np.exp(-(z**2) / 2) / t) @ CHANCES / above / np.sqrt(2 * np.pi)
        stray = STRAY / (1 + ((actual - centres) / sizes) ** 2)
        return float(-weights @ np.log(density * sizes + stray) / weights.sum())

    found = minimize(deviance, np.zeros(len(start)), method="L-BFGS-B", bounds=[(-3, 2)] * len(start), tol=1e-6)
    *terms, doubt, recovery, lift = _rounded(start * np.exp(found.x))
    return Spread(tuple(terms[: by_origin.shape[1]]), tuple(terms[by_origin.shape[1] :]), doubt, recovery, lift)


def _widen_origins(trained: Trained, cases: list[Case]) -> Spread:
    """One multiple of the origins' errors, for the cover of the newest ones."""
    projections = [trained.project(case) for case in cases]
    actual = np.concatenate(
        [case.actual[-NEWEST:] - p.centre[-NEWEST:] for case, p in zip(cases, projections, strict=True)]
    )

    def widened(multiple: float) -> Spread:
        return replace(trained.spread, origin=_rounded(multiple * np.array(trained.spread.origin)))

    def draws(multiple: float) -> Floats:
        rng, outcomes = np.random.default_rng(0), (replace(p, spread=widened(multiple)).outcomes for p in projections)
        return np.vstack([each.surprises(rng, DRAWS)[0][-NEWEST:] for each in outcomes])

    return widened(_covering(draws, actual, np.linspace(0.8, 1.4, 4)))


def _fit_timing(trained: Trained, cases: list[Case]) -> tuple[float, float]:
    """In turn, `timing` for the cover of the newest origins' payments next year, and `delay` for that of their sum."""
    rng, projections = np.random.default_rng(0), [trained.project(case) for case in cases]
    drawn = [p.outcomes.surprises(rng, DRAWS) for p in projections]
    surprises, multiples = np.array([pair[0] for pair in drawn]), np.array([pair[1] for pair in drawn])[:, None]
    shares = np.array([p.next_year for p in projections]).clip(0, 1)[:, :, None]
    errors = np.array([p.outcomes.errors for p in projections])[:, :, None]
    bridge = errors * np.sqrt(shares * (1 - shares) * multiples) * rng.standard_normal(surprises.shape)
    actual = np.array([c.next_year(c.payments - p.fit.expected) for c, p in zip(cases, projections, strict=True)])
    timing, delay = 0.0, 1.0

    def by_origin(value: float) -> Floats:
        return (shares**delay * surprises + value * bridge)[:, -NEWEST:].reshape(-1, DRAWS)

    def in_total(value: float) -> Floats:
        return (shares**value * surprises + timing * bridge).sum(axis=1)

    for _ in range(3):
        timing = _covering(by_origin, actual[:, -NEWEST:].ravel(), np.linspace(0, 1, 11))
        delay = _covering(in_total, actual.sum(axis=1), np.linspace(2, 1, 11))
    return timing, delay


def _fit_emergence(changes: Sequence[tuple[Projection, Floats]]) -> float:
    rng = np.random.default_rng(0)
    surprises = np.array([before.outcomes.surprises(rng, DRAWS)[0] for before, _ in changes])
    shares = np.array([before.next_year for before, _ in changes])[:, :, None]
    actual = np.array([change.sum() for _, change in changes])
    return _covering(lambda power: (shares**power * surprises).sum(axis=1), actual, np.linspace(1.5, 0.05, 30))


def _covering(draws: Callable[[float], Floats], actual: Floats, values: Floats) -> float:
    """The value at which the central range of `draws(value)` first holds COVER of the outcomes.

    `values` are in order of widening range, and the answer is interpolated between them.
    """

    def cover(value: float) -> float:
        low, high = np.quantile(draws(value), [(1 - COVER) / 2, (1 + COVER) / 2], axis=1)
        return float(np.mean((low <= actual) & (actual <= high)))

    return round(float(np.interp(COVER, np.maximum.accumulate([cover(value) for value in values]), values)), 3)


def _rounded(values: Iterable[float]) -> tuple[float, ...]:
    return tuple(float(f"{value:.3g}") for value in values)
