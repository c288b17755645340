"""The models that a back-test can score."""

from collections.abc import Collection

from reserving_udfs.analysis.entrants import Entrant, read_entrants
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options


def whole_period_entrants(options: Options, given: Collection[str] = ()) -> list[Entrant]:
    """The models to test. Options for an earned basis are refused, since the outcomes are for whole origin periods."""
    entrants = read_entrants(options, given)
    for entrant in entrants:
        own = Options(entrant.model.all_options, entrant.settings)
        names = [name for name in ("origin_basis", "exposure_basis", "earned_shares") if name in own]
        if changed := own.changed(*names):
            raise ReservingError(
                f"A back-test takes amounts and exposure for whole origin periods. Leave out {changed[0]}."
            )
    return entrants
