"""The quota share of a segment that was merged from parts with different ones.

No one share holds for it, as each part is paid at its own speed. So its record keeps, for each age, the share that is
ceded of what is unpaid and of what is paid, if each part goes on as was expected at the merger.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.valuation.inputs.values import Segment, differs

UNPAID, PAID = "unpaid", "paid"
ByAge = Mapping[str, Sequence[float]]  # the "ages", and the shares of what is UNPAID and PAID at each


def share_at(by_age: ByAge, of: str, ages: Ints) -> Floats:
    return np.interp(ages, by_age["ages"], by_age[of])


def merged_shares(segment: Segment, of: str) -> Floats:
    """For each origin, at its age today. It is NaN for one that was not merged from different shares."""
    found = np.full(segment.frame.shape[0], np.nan)
    for row, start in enumerate(segment.frame.starts.tolist()):
        if start in segment.merged_shares:
            found[row] = share_at(segment.merged_shares[start], of, segment.frame.latest_ages[row])
    return found


def shares_by_age(segment: Segment, row: int, of: str, ages: Ints) -> Floats:
    """One origin's quota share at these ages. A share that is typed over a merged one holds at them all."""
    share = segment.number("quota_share")[row] if segment.has("quota_share") else 0.0
    by_age = segment.merged_shares.get(int(segment.frame.starts[row]))
    if by_age is None or differs(share, share_at(by_age, UNPAID, segment.frame.latest_ages[row])):
        return np.full(len(ages), share)
    return share_at(by_age, of, ages)


def mean_shares(shares: Floats, amounts: Floats) -> Floats:
    """From parts by ages, the share of all parts' amounts at each age."""
    return ratio((shares * np.abs(amounts)).sum(axis=0), np.abs(amounts).sum(axis=0), shares.mean(axis=0))
