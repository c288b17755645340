"""The declaration of a reserving model."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from reserving_udfs.core.function import Group, Input, read_inputs
from reserving_udfs.core.option_notes import doubt_notes
from reserving_udfs.core.options import Option, Options, numbers
from reserving_udfs.core.sharing import shared
from reserving_udfs.models.earning.basis import BASIS_OPTIONS, EXPOSURE_BASIS, for_whole_periods, stated_shares
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast
from reserving_udfs.models.sampling.rearranging import with_matched_draws
from reserving_udfs.models.sampling.simulation import DRAWS, SEED
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.triangles.inputs import TRIANGLE
from reserving_udfs.triangles.triangle import Triangle

PERCENTILES = numbers(
    "percentiles",
    (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.995),
    "The probabilities at which percentiles are shown.",
    low=0,
    high=1,
    strict=True,
)


@dataclass(frozen=True, kw_only=True)
class Model:
    """`estimate(triangle, options, **ranges)` gets every declared range by name, None where it was left out.

    `outputs` gives the help of the model's own tables, and `sheet` the outputs, own or standard, that its ribbon
    button adds to the usual ones. `example` is as for a Function. A model that never has draws is not `stochastic`.
    """

    name: str
    title: str
    help: str
    group: Group
    estimate: Callable[..., Forecast]
    options: tuple[Option, ...] = ()
    ranges: tuple[Input, ...] = ()
    outputs: Mapping[str, str] = field(default_factory=dict)
    sheet: tuple[str, ...] = ()
    example: Mapping[str, str] = field(default_factory=lambda: {"triangle": "taylor_ashe"})
    stochastic: bool = True

    @property
    def all_options(self) -> tuple[Option, ...]:
        """The model's own options, and those that it shares with every model of its kind."""
        of_draws = (DRAWS, SEED, PERCENTILES) if self.stochastic else ()
        of_exposure = (EXPOSURE_BASIS,) if any(item.name == "exposure" for item in self.ranges) else ()
        return self.options + of_draws + READING_OPTIONS + BASIS_OPTIONS + of_exposure

    def fit(
        self,
        triangle: Triangle,
        settings: Mapping[str, Any] | None = None,
        ranges: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
    ) -> Fit:
        """Fit from unread settings and ranges, as one model or tool does when it uses another. A setting that bears
        the name of a range is that range. Those in `read` are already read against this triangle."""
        settings, read = dict(settings or {}), {k: value for k, value in (read or {}).items() if value is not None}
        ranges = {
            **(ranges or {}),
            **{item.name: settings.pop(item.name) for item in self.ranges if item.name in settings},
        }
        read = {name: value for name, value in read.items() if ranges.get(name) is None}
        options, unread = Options(self.all_options, settings), [r for r in self.ranges if r.name not in read]
        inputs = read_inputs(self.name, (TRIANGLE, *unread), {"triangle": triangle, **ranges}, options)
        return self.fit_read(options, **inputs, **read)

    def fit_read(self, options: Options, triangle: Triangle, **ranges: Any) -> Fit:
        """The model is estimated, and put on the basis in force.

        Formulas share the fit. Where every origin is earned, they do so whichever origin_basis each asked for.
        """

        def inputs() -> Any:
            idle = {"origin_basis"} if (stated_shares(triangle, options) == 1).all() else set()
            settings = [(name, options[name]) for name in sorted(options.given - idle)]
            return triangle, sorted(ranges.items()), settings, sorted(options.doubts)

        return shared(lambda: self._fit(options, triangle, ranges), (self.name, self.estimate), inputs)

    def _fit(self, options: Options, triangle: Triangle, ranges: Mapping[str, Any]) -> Fit:
        ranges = for_whole_periods(triangle, options, ranges)
        forecast = self.estimate(triangle, options, **ranges)
        if options.doubts:
            forecast = replace(forecast, notes=[*forecast.notes, *doubt_notes(options)])
        fit = Fit(self.name, triangle, options, forecast, ranges)
        return with_matched_draws(on_basis(fit))
