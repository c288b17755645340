"""A distribution of future payments: a mixture of two views that tend to fail at different times.

    paid:      Meyers' CSR on link ratios, with random walks in the loss ratios and in future calendar periods
    reported:  paid at the last age = (paid / reported of the oldest origins) x Mack's projection of reported

Each draw comes from one of them, so the range widens where they disagree.
docs/methods/ranges.md gives the evidence.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options, factor, number, rate, relative_error
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.bayesian.fitted import PARAMETERS_HELP, SAMPLES, extreme_draw_notes
from reserving_udfs.models.bayesian.views import PaidView, ReportedView, paid_view, reported_view
from reserving_udfs.models.earning.earned import on_basis
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Gap, Sampler
from reserving_udfs.models.model import Model
from reserving_udfs.models.sampling.distributions import from_normal
from reserving_udfs.triangles.inputs import EXPOSURE, REPORTED
from reserving_udfs.triangles.triangle import Triangle

# The component that shows that a range was used.
COMPONENTS = {"exposure": "Paid and exposure", "reported": "Reported"}

# The span of paid over reported at the last age in the validation panel, and the unpaid share or yearly
# growth there that is worth a warning.
PANEL_PAID_SHARES = (0.74, 1.01)
MOST_UNSETTLED = 0.01


def estimate(triangle: Triangle, options: Options, exposure: Floats | None, reported: Triangle | None) -> Forecast:
    if reported is None and "reported_weight" in options.given:
        raise ReservingError("reported_weight needs the range 'reported'. Give it, or leave the option out.")
    if options["tail_se"] and options["tail"] == 1:
        raise ReservingError("tail_se needs a tail. Set tail, or leave it out.")
    paid = paid_view(triangle, options, exposure)
    notes, reported_part = list(paid.notes), None
    if reported is not None:
        try:
            reported_part = reported_view(triangle, reported)
            notes += reported_part.notes
        except ReservingError as error:
            notes.append(Note(f"The reported component is left out, so this rests on paid amounts alone. {error}"))
    remedy = "gets no reserve. Consider bf" if reported_part is None else "follows the reported amounts in every draw"
    notes += triangle.note_on_origins(~paid.rows & triangle.future()[:, -1], f"has nothing paid, so it {remedy}.")
    weight = 0.0 if reported_part is None else options["reported_weight"]

    def forecast(weight: float) -> Forecast:
        return Forecast(
            expected=None, tail=int(options["tail"] != 1), sample=_sampler(paid, reported_part, weight, options)
        )

    def components() -> Table:
        paid_name = COMPONENTS["exposure"] if paid.uses_exposure else "Paid"
        parts = {paid_name: (1 - weight, 0.0)}
        if reported_part is not None:
            parts[COMPONENTS["reported"]] = weight, 1.0
        return _components(
            parts | {"Mixture": (1.0, weight)}, lambda w: on_basis(Fit("calibrated", triangle, options, forecast(w)))
        )

    statistics = {"reported_weight": weight}
    if reported_part is not None:
        statistics["paid_share"] = reported_part.paid_share
    mixture = forecast(weight)
    notes += extreme_draw_notes(triangle, options, mixture)
    return replace(
        mixture,
        residuals=paid.residuals,
        cause=lambda gap: _cause(gap, weight),
        statistics=statistics | paid.fitted.statistics,
        tables={"components": components, "parameters": paid.fitted.parameters},
        notes=[
            *notes,
            *_tail_notes(triangle, options, reported_part),
            *_unlike_the_panel(paid, options, reported_part),
        ],
    )


def _cause(gap: Gap, weight: float) -> str:
    if weight:
        return "It mixes views of paid and of reported: see the output 'components'. reported_weight=0 keeps to paid."
    if gap == "error":
        return "It allows for changes in settlement speed and in trend, which Mack does not. Compare with ensemble."
    return "It projects a changing speed of settlement, on the logs of the amounts. Compare with ensemble."


def _sampler(paid: PaidView, reported: ReportedView | None, weight: float, options: Options) -> Sampler:
    """Every draw starts as one of the paid view. A share `weight` of them are then moved to the reported view's
    total for each origin, with the difference spread over the future ages by the paid pattern."""
    triangle, timing, tail = paid.triangle, paid.timing(), options["tail"]
    future = triangle.future(int(tail != 1))

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        grid = paid.draw(rng, size)
        if reported is not None:
            gaps = reported.draw(rng, size) - grid.sum(axis=2)
            gaps *= (rng.random((size, 1)) < weight) | ~paid.rows  # an origin with nothing paid has only this view
            grid += gaps[:, :, None] * timing
        if tail != 1:
            factors = from_normal("lognormal", tail, options["tail_se"] or 0.0, rng.standard_normal((size, 1)))
            grid = np.dstack([grid, (triangle.latest + grid.sum(axis=2)) * (factors - 1)])
        return grid[:, future]

    return sample


def _components(parts: dict[str, tuple[float, float]], fit_with: Callable[[float], Fit]) -> Table:
    """`parts` gives each row's weight, and the weight on reported that isolates it."""
    totals = np.array([fit_with(isolating).draws.total for _, isolating in parts.values()])
    levels = dict(zip(("p5", "p50", "p95"), np.quantile(totals, [0.05, 0.5, 0.95], axis=1), strict=True))
    columns = [
        Column("component", list(parts), "label"),
        Column("weight", [weight for weight, _ in parts.values()], "percent"),
        Column("reserve", totals.mean(axis=1)),
        Column("se", totals.std(axis=1, ddof=1)),
        *(Column(name, values) for name, values in levels.items()),
    ]
    chart = Chart("column", "Percentiles by component", "component", tuple(levels), "Component", "Total reserve")
    return Table(columns, charts=[chart])


def _tail_notes(triangle: Triangle, options: Options, reported: ReportedView | None) -> list[Note]:
    if options["tail"] != 1:
        return [] if options["tail_se"] is not None else [Note("The tail is taken as certain. Set tail_se to vary it.")]
    last_step = triangle.cumulative[:, -2:]
    before, after = last_step[~np.isnan(last_step).any(axis=1)].sum(axis=0)
    step_years = np.diff(triangle.age_ends)[-1] * triangle.period_months / 12
    if reported is not None and 1 - reported.paid_share > MOST_UNSETTLED:
        sign = f"{1 - reported.paid_share:.1%} of the reported amount is still unpaid"
    elif before > 0 and after / before - 1 > MOST_UNSETTLED * step_years:
        sign = f"paid amounts still grew by {after / before - 1:.1%}"
    else:
        return []
    return [Note(f"The reserve stops at the last age, where {sign}. Set tail to cover later payments.")]


def _unlike_the_panel(paid: PaidView, options: Options, reported: ReportedView | None) -> list[Note]:
    triangle, (low, high) = paid.triangle, PANEL_PAID_SHARES
    is_annual = all(
        (np.diff(t) * triangle.period_months == 12).all() for t in (triangle.origin_starts, triangle.age_ends)
    )
    changed = options.changed("reported_weight", "trend_sd", "tail")
    is_far_apart = reported is not None and not low <= reported.paid_share <= high
    differences = {
        "it has {} origins and {} ages".format(*triangle.shape): triangle.shape != (10, 10),
        "its periods are not all years": not is_annual,
        "it has gaps in its history": (~triangle.known & ~triangle.future()).any(),
        "an origin has nothing paid": (triangle.latest <= 0).any(),
        "paid and reported are unusually far apart at the last age": is_far_apart,
        f"you have set {' and '.join(changed)}": changed,
    }
    found = [text for text, differs in differences.items() if differs]
    text = "The ranges were validated on 10 x 10 annual triangles of stable US books, and may not hold for this one: "
    return [Note(text + "; ".join(found) + ".")] if found else []


MODEL = Model(
    name="calibrated",
    title="Calibrated",
    help="A Bayesian distribution of future payments, whose ranges held on real outcomes. It takes a paid "
    "triangle, and is sharper with exposure and reported amounts.",
    group="Ranges",
    estimate=estimate,
    options=(
        number("reported_weight", 0.5, "The share of the draws that follow the reported triangle.", low=0, high=1),
        rate("trend_sd", 0.05, "The yearly standard deviation of a random walk in future payments.", low=0),
        factor("tail", 1.0, "The factor from paid at the last age to ultimate."),
        relative_error("tail_se", "Standard error of the tail factor. None if left out."),
        SAMPLES,
    ),
    ranges=(EXPOSURE, REPORTED),
    outputs={
        "components": "Each component's weight, reserve, error and percentiles, then the mixture's.",
        "parameters": PARAMETERS_HELP,
    },
    sheet=("components", "origin_quantiles", "fan"),
    example={"triangle": "taylor_ashe", "exposure": "taylor_ashe_premium"},
)
