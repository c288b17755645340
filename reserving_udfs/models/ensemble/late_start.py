"""A book that began late is taken without its empty oldest origins, and without the ages that only they have."""

from dataclasses import replace

import numpy as np

from reserving_udfs.core.arrays import Floats
from reserving_udfs.models.chain_ladder.pattern import Pattern
from reserving_udfs.models.earning.basis import EarnedPart
from reserving_udfs.models.ensemble.tiny import origin_sizes, presence
from reserving_udfs.models.ensemble.views import Views, take_views
from reserving_udfs.models.ensemble.young import Leaning
from reserving_udfs.triangles.triangle import Triangle


def since_start(views: Views) -> Views:
    """Views of the same origins, whose figures are those of the book since it began, and zero before."""
    first = _first_origin(views)
    ages = int(views.paid.triangle.latest_index[first:].max()) + 1
    if first == 0 or ages < 2:
        return views
    paid, reported = _cut_pattern(views.paid, first, ages), views.reported and _cut_pattern(views.reported, first, ages)
    exposure = None if views.exposure is None else views.exposure[first:]
    begun = take_views(paid, reported, exposure, cut_part(views.part, paid.triangle), views.averages)

    def padded(values: Floats, fill: float = 0.0) -> Floats:
        return np.pad(values, (first, 0), constant_values=fill)

    return replace(
        views,
        reserves={name: padded(reserves) for name, reserves in begun.reserves.items()},
        leanings={name: Leaning(padded(own.shift), padded(own.kept, 1.0)) for name, own in begun.leanings.items()},
        begun=begun,
    )


def cut_part(part: EarnedPart, triangle: Triangle) -> EarnedPart:
    """The part for a triangle that has only the newest origins."""
    return replace(part, triangle=triangle, shares=part.shares[-triangle.shape[0] :])


def _first_origin(views: Views) -> int:
    """The first with an amount other than zero, or with an exposure that is not negligible."""
    has_business = origin_sizes(views.paid.triangle) > 0
    if views.reported is not None:
        has_business |= origin_sizes(views.reported.triangle) > 0
    if views.exposure is not None:
        has_business |= presence(np.maximum(views.exposure, 0)) == 1
    return int(has_business.argmax())


def _cut_pattern(pattern: Pattern, first: int, ages: int) -> Pattern:
    """Factors that were typed for the later ages become part of the tail."""
    whole, steps = pattern.triangle, ages - 1
    triangle = replace(
        whole,
        cumulative=whole.cumulative[first:, :ages],
        origins=whole.origins[first:],
        ages=whole.ages[:ages],
        origin_starts=whole.origin_starts[first:] - whole.origin_starts[first],
        age_ends=whole.age_ends[:ages],
        origin_periods=whole.origin_months // whole.period_months or None,
        start=None,
        exposure=None,
    )
    return replace(
        pattern,
        triangle=triangle,
        factors=pattern.factors[:steps],
        tail=float(pattern.to_ultimate[steps]),
        weights=pattern.weights[first:, :steps],
        excluded=pattern.excluded[first:, :steps],
        assumed=pattern.assumed[:steps],
        typed=pattern.typed[:steps],
    )
