"""Any forecast on the earned basis. Nothing that has happened is scaled down.

With e the earned share and p the share of the whole period that has developed, the claims that have not occurred are
(1 - e) of the level at which the model projects. So the reserve keeps k = (e - p) / (1 - p) of the whole period's.

Errors follow claims that occur independently. The variance of the payments to come is in proportion to their amount,
and keeps k. An error in the origin's level keeps k, and one in the pattern e, so their variances keep k^2 and e^2.

A model that knows better, such as Mack's, makes its own forecast of the earned part, and marks it `is_earned`.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import some
from reserving_udfs.models.earning.basis import EarnedPart, earned_part, stated_shares
from reserving_udfs.models.earning.earned_timing import on_own_curves
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, variances_of


def on_basis(fit: Fit) -> Fit:
    """The fit on the basis that its options ask for, with a note on any origin that is partly earned."""
    shares = stated_shares(fit.triangle, fit.options)
    if not np.count_nonzero(shares != 1):
        return fit
    part = earned_part(fit.triangle, fit.options)
    if not (part.is_whole or fit.forecast.is_earned):
        fit = replace(fit, forecast=_cut(fit, part))
    notes = [replace(note, scope="basis") for note in _notes(fit, shares, not part.is_whole)]
    return replace(fit, forecast=replace(fit.forecast, notes=[*fit.forecast.notes, *notes]))


def error_multiples(whole: Fit, part: EarnedPart) -> Floats:
    """The error of each origin's earned part, as a multiple of the whole period's."""
    of_process, of_rest = _variance_multiples(whole, part)
    if (process := _process_variances(whole.forecast)) is not None:
        share = ratio(process, whole.se[:-1] ** 2, 1.0)
    else:  # as in the over-dispersed Poisson chain ladder
        share = _developed(whole)[whole.triangle.latest_index]
    return np.sqrt(of_rest + np.clip(share, 0, 1) * (of_process - of_rest))


def _variance_multiples(whole: Fit, part: EarnedPart) -> tuple[Floats, Floats]:
    """What each origin's earned part keeps of the variance of the payments to come, and of the rest."""
    developed = _developed(whole)
    reserves = whole.reserves - (1 - part.shares) * _levels(whole, part, developed)
    kept = np.clip(ratio(reserves, whole.reserves, 1.0), 0, part.shares)
    ahead, older = 1 - np.clip(developed[whole.triangle.latest_index], 0, 1), np.arange(len(kept))
    of_pattern = 1 / (1 + ahead * older)  # its share of the rest, which falls with each origin that tells of it
    return kept, kept**2 + of_pattern * (part.shares**2 - kept**2)


def _process_variances(forecast: Forecast) -> Floats | None:
    """Each origin's process variance, of the payments to come alone.

    None for a model that states its levels, as its variances hold the noise of the latest amount too.
    """
    if forecast.variances is None or "process" not in forecast.variances or forecast.levels is not None:
        return None
    return forecast.variances["process"][:-1]


def _developed(whole: Fit) -> Floats:
    """The model's own pattern, or else that of its completed square without the newest origin."""
    if whole.forecast.developed is not None:
        return whole.forecast.developed
    triangle = whole.triangle
    known = np.pad(triangle.cumulative, ((0, 0), (0, whole.forecast.tail)))
    square = np.where(whole.future, triangle.latest[:, None] + whole.expected.cumsum(axis=1), known)
    is_complete = ~np.isnan(square[:-1]).any(axis=1)
    totals = square[:-1][is_complete].sum(axis=0) if is_complete.any() else np.nan_to_num(square[-1])
    return ratio(totals, totals[-1], 0.0)


def _levels(whole: Fit, part: EarnedPart, developed: Floats) -> Floats:
    return part.levels(whole.reserves, developed) if whole.forecast.levels is None else whole.forecast.levels


def _notes(fit: Fit, shares: Floats, is_cut: bool) -> list[Note]:
    triangle, partial = fit.triangle, shares < 1
    earned = f"is only partly earned ({some((f'{100 * share:.3g}%' for share in shares[partial]), 6, ', ')})"
    if is_cut:
        text = f"{earned}, so its reserve is for that part alone. origin_basis=full projects the whole period."
    else:
        text = (
            f"{earned}, so its reserve includes claims that have not yet occurred. Set origin_basis=earned to cut it."
        )
    notes = triangle.note_on_origins(partial, text)
    if is_cut:
        notes += triangle.note_on_origins(
            partial & (fit.reserves < 0) & (triangle.latest > 0),
            "is already above the earned share of its ultimate, so its reserve is negative. Check the ages and shares.",
        )
    if fit.ranges.get("exposure") is not None:
        if fit.options.get("exposure_basis") == "earned":
            text = "has its exposure taken as earned to date, and grossed up to the whole period."
        else:
            text = "has its exposure taken as for the whole period. If it is earned to date, set exposure_basis=earned."
        notes += triangle.note_on_origins(partial, text)
    return notes


def _cut(whole: Fit, part: EarnedPart) -> Forecast:
    """The means lose the claims that have not occurred, and each draw's distance from them is multiplied."""
    forecast, future, developed = whole.forecast, whole.future, _developed(whole)
    expected = part.cut(whole.expected, _levels(whole, part, developed))
    multiples = error_multiples(whole, part)
    scale, draw = multiples[np.nonzero(future)[0]], forecast.sample
    shift = expected[future] - scale * whole.expected[future]

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        assert draw is not None
        return draw(rng, size, tally) * scale + shift

    covariances = _cut_covariances(whole, part, multiples)
    variances = covariances and variances_of(covariances)
    errors = {f"{source}_se": np.sqrt(max(variance[-1], 0)) for source, variance in (variances or {}).items()}
    point = forecast.point_estimate
    cut = replace(
        forecast,
        expected=None if forecast.expected is None else expected,
        point_estimate=None if point is None else point * float(ratio(expected.sum(), whole.reserves.sum(), 1.0)),
        variances=variances,
        covariances=(lambda: covariances) if covariances else None,
        sample=sample if draw else None,
        statistics={name: errors.get(name, value) for name, value in forecast.statistics.items()},
        total_has_distribution=False,
        developed=developed,
    )
    return on_own_curves(part, cut, expected)


def _cut_covariances(whole: Fit, part: EarnedPart, multiples: Floats) -> dict[str, Floats] | None:
    """Together the sources keep the correlations between origins, as the draws do. Each has its own variances."""
    forecast = whole.forecast
    if forecast.variances is None:
        return None
    matrices = forecast.covariances() if forecast.covariances else _covariances(whole, forecast.variances)
    cut = {source: matrix * np.outer(multiples, multiples) for source, matrix in matrices.items()}
    if _process_variances(forecast) is not None:
        of_process, of_rest = _variance_multiples(whole, part)
        for source, matrix in matrices.items():
            np.fill_diagonal(cut[source], matrix.diagonal() * (of_process if source == "process" else of_rest))
    return cut


def _covariances(whole: Fit, variances: Mapping[str, Floats]) -> dict[str, Floats]:
    """Matrices that add up to the model's own variances, by origin and in total, with its draws' correlations."""
    n, sd = whole.triangle.shape[0], whole.se[:-1]
    products = np.outer(sd, sd) * (1 - np.eye(n))
    between = np.zeros((n, n))
    if whole.forecast.sample is not None:
        drawn = np.cov(whole.pilot.T).reshape(n, n)
        between = products * ratio(drawn, np.sqrt(np.outer(np.diag(drawn), np.diag(drawn))), 0.0)
    shared = np.array([variance[-1] - variance[:-1].sum() for variance in variances.values()])
    matrices = {}
    for (source, variance), own, part in zip(
        variances.items(), shared, ratio(np.abs(shared), np.abs(shared).sum(), 0.0), strict=True
    ):
        rest = (own - part * between.sum()) * ratio(products, products.sum(), 0.0)
        matrices[source] = np.diag(variance[:-1]) + part * between + rest
    return matrices
