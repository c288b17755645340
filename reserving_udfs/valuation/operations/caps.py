"""A listing whose cap has changed since the prior valuation.

The prior patterns are for claims under the prior cap, so the movement sets them against today's listing at that cap.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from reserving_udfs.valuation.data.reading import Reading, read_data
from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.data.segments import SegmentData
from reserving_udfs.valuation.inputs.kinds import SIDES
from reserving_udfs.valuation.model import Valuation

NEW_CAP = (
    "The cap has changed. Experience is measured at the prior cap, and what the new one changes "
    "on earlier exposure is re-estimation."
)
_CAP_OPTIONS = ("cap", "cap_rate", "cap_year")


def with_prior_cap(reading: Reading, request: Request, prior: Valuation | None) -> Reading:
    """If the cap has changed, the listing is read once more, and each segment keeps that reading too."""
    if prior is None or not reading.kind == prior.sources.kind == "listing":
        return reading
    prior_cap = {name: value for name, value in prior.sources.options.items() if name in _CAP_OPTIONS}
    options = {name: value for name, value in reading.options.items() if name not in _CAP_OPTIONS} | prior_cap
    if options == reading.options:
        return reading
    again = read_data(replace(request, settings={}, ranges={}), {reading.kind: options}, prior.end)
    by_name = {data.name: data for data in again.segments}
    return replace(reading, segments=[replace(data, at_prior_cap=by_name.get(data.name)) for data in reading.segments])


def at_prior_cap(data: SegmentData) -> SegmentData:
    """With its claims split between large and other as that cap splits them."""
    if (other := data.at_prior_cap) is None:
        return data
    return replace(
        data,
        amounts=_with_split(data.amounts, other.amounts),
        finer=_with_split(data.finer, other.finer),
        earlier_claims=_with_split(data.earlier_claims, other.earlier_claims),
    )


def _with_split(own: Mapping[str, Any], other: Mapping[str, Any]) -> dict[str, Any]:
    """A side that was given as a range, and not by the listing, stays."""
    kept = {name: values for name, values in own.items() if not name.startswith("large_")}
    return kept | {name: values for name, values in other.items() if name in SIDES or name.startswith("large_")}
