"""The declaration of a table that any fit can give."""

from collections.abc import Callable
from dataclasses import dataclass

from reserving_udfs.core.tables import Table
from reserving_udfs.models.fit import Fit


@dataclass(frozen=True)
class Output:
    """`needs` names the field of the Forecast without which the table does not apply."""

    name: str
    help: str
    build: Callable[[Fit], Table]
    needs: str | None = None

    def applies(self, fit: Fit) -> bool:
        return self.needs is None or getattr(fit.forecast, self.needs) is not None
