"""The steps from an opening ultimate to today's, which `rollforward` and the valuation workbook share."""

from dataclasses import dataclass
from functools import cached_property

from reserving_udfs.core.arrays import Floats


@dataclass(frozen=True, eq=False)
class UltimateChange:
    """By today's origins: from the `opening` ultimate to the `carried` one, which is on today's data with the earlier
    judgements. The steps add up to the difference.

    `is_kept` is 1 for an origin that the earlier valuation had. `new_share` is the share of its exposure whose
    re-estimation counts as new. The other fields are the changes that were measured, and are 0 for an origin that was
    not kept. `restated` is from restated claims.
    """

    opening: Floats
    carried: Floats
    is_kept: Floats
    new_share: Floats
    restated: Floats
    newly_earned: Floats
    experience: Floats
    exchange: Floats | float = 0.0
    restated_exposure: Floats | float = 0.0
    inflation: Floats | float = 0.0

    @property
    def restatement(self) -> Floats:
        return self.restated + self.restated_exposure

    @property
    def new_exposure(self) -> Floats:
        return self.newly_earned + self.new_share * self._unexplained

    @property
    def came(self) -> Floats:
        """Of an origin that is new to the data: the part that had been earned by the earlier date."""
        return (1 - self.is_kept) * (1 - self.new_share) * self._unexplained

    @property
    def re_estimation(self) -> Floats:
        return self.is_kept * (1 - self.new_share) * self._unexplained

    @cached_property
    def _unexplained(self) -> Floats:
        measured = self.exchange + self.restatement + self.newly_earned + self.experience + self.inflation
        return self.carried - self.opening - measured
