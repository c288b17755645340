"""A blend: ultimate[i] = sum(share[i, m] x ultimate of method m), and reserve = ultimate - paid to date.

A method on paid brings its own cash flows. The reserve from one on reported, or from a typed ultimate, is spread over
the paid chain ladder's pattern. The range is another model's, moved so that its mean is the blend.

Its methods, its typed ultimates and its range are all on the basis in force.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from reserving_udfs.booking.blend.grid import BlendGrid, checked, read_grid
from reserving_udfs.booking.blend.methods import (
    DATA,
    FURTHER_RANGES,
    PRIOR_OPTIONS,
    Method,
    MethodFitter,
    left_unread,
    read_method,
    split_names,
    takes_booked,
)
from reserving_udfs.booking.blend.spread import BorrowedRange, borrow_range, spread_over, summed_payments, weighted
from reserving_udfs.booking.blend.tables import BLEND_OUTPUTS, blend_tables, selection_tables
from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.option_notes import idle_notes
from reserving_udfs.core.options import Options, choice, numbers, text
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, PATTERN_RANGES, for_reported
from reserving_udfs.models.earning.basis import EarnedPart, earned_part
from reserving_udfs.models.earning.earned_timing import Payments
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Gap
from reserving_udfs.models.model import Model
from reserving_udfs.triangles.inputs import EXPOSURE, REPORTED, aligned_input
from reserving_udfs.triangles.triangle import Triangle


@dataclass(frozen=True, eq=False)
class WeightedFit:
    """One method's fit, and its weight for each origin."""

    method: Method
    fit: Fit
    shares: Floats


def estimate(triangle: Triangle, options: Options, blend: BlendGrid | None, **ranges: Any) -> Forecast:
    grid, notes = _grid(triangle, options, blend)
    fitter, reported, earned = (
        MethodFitter(triangle, options, ranges),
        ranges["reported"],
        earned_part(triangle, options),
    )
    methods = [read_method(heading) for heading in grid.headings]
    parts = [
        WeightedFit(method, fitter.fit(method), shares) for method, shares in zip(methods, grid.shares.T, strict=True)
    ]
    by_method = np.array([part.fit.ultimates for part in parts]).reshape(-1, triangle.shape[0]).T
    ultimates = np.where(grid.is_typed, grid.typed, (grid.shares * by_method).sum(axis=1))
    payments, timing_notes = _payments(earned, grid.typed, parts, fitter)
    counts_case = grid.is_typed.any() or any(part.shares.any() for part in parts if part.method.side == "reported")
    method = _range_method(options, ranges, bool(counts_case))
    borrowed, range_notes = _range(method, options, fitter, ultimates - triangle.latest)
    fitter.refuse_unused()
    if method is None:
        needs_draws = any(part.fit.forecast.expected is None for part in parts)
        idle = ("percentiles",) if needs_draws else ("draws", "seed", "percentiles")
        notes += idle_notes(options, *idle, when="with range_model=none")
    total = summed_payments(payments, borrowed.source.future.shape[1] if borrowed else triangle.shape[1])
    notes += triangle.note_on_origins(grid.is_typed, "has a typed ultimate, which replaces the weights.")
    statistics: dict[str, float | str] = {}
    if reported is not None:
        below = ultimates < reported.latest - 1e-9 * np.abs(reported.latest)
        notes += triangle.note_on_origins(below, "has an ultimate below the reported amount, so its IBNR is negative.")
        notes += triangle.note_on_origins(reported.latest < triangle.latest, "has less reported than paid.")
        notes += [replace(note, text=f"Reported: {note.text}") for note in reported.notes]
        statistics = {"case": (reported.latest - triangle.latest).sum(), "ibnr": (ultimates - reported.latest).sum()}
    noted = {note.text for part in parts if part.method.side == "paid" for note in part.fit.forecast.notes}
    range_notes = [note for note in range_notes if note.text not in noted or note.scope != "all"]
    same_errors = borrowed.source.forecast if borrowed and (borrowed.stretch == 1).all() else None
    exposure = None if ranges["exposure"] is None else ranges["exposure"] * earned.shares
    return Forecast(
        expected=total.cells,
        tail=total.cells.shape[1] - triangle.shape[1],
        tail_timing=total.tail_timing,
        period_timing=total.period_timing,
        developed=next((part.fit.forecast.developed for part in parts if part.method.side == "paid"), None),
        is_earned=True,
        variances=same_errors.variances if same_errors else None,
        covariances=same_errors.covariances if same_errors else None,
        sample=borrowed.sampler(total.cells) if borrowed else None,
        statistics=statistics | (borrowed.statistics if borrowed else {}),
        tables={
            **blend_tables(triangle, grid, by_method, ultimates, borrowed, exposure, reported),
            **selection_tables(fitter, reported is not None),
        },
        notes=list(dict.fromkeys([*notes, *_method_notes(parts), *fitter.notes, *timing_notes, *range_notes])),
        detail=tuple(parts),
        cause=lambda gap: _cause(gap, borrowed),
    )


def _cause(gap: Gap, borrowed: BorrowedRange | None) -> str:
    if gap == "error" and borrowed:
        cause = borrowed.source.forecast.cause
        return f"The range is that of {borrowed.source.model}. {(cause and cause(gap)) or 'Set another range_model.'}"
    return "The output 'methods' shows the methods and typed ultimates that make it."


def _grid(triangle: Triangle, options: Options, blend: BlendGrid | None) -> tuple[BlendGrid, list[Note]]:
    if blend is not None:
        if options.given & {"methods", "shares"}:
            raise ReservingError("The blend is set twice. Keep the range 'blend', or the options methods and shares.")
        return blend, []
    names, shares, notes = split_names(options["methods"]), options["shares"], []
    if not names or len(set(map(label_key, names))) < len(names):
        raise ReservingError("Option 'methods' must name each method once, such as: chainladder, reported bf.")
    if "methods" not in options.given:
        notes.append(Note("No methods were named, so this is the paid chain ladder alone. Give the range 'blend'."))
    if shares is None:
        shares = [1 / len(names)] * len(names)
        if len(names) > 1:
            notes.append(Note("No shares were given, so the methods have equal weight."))
    if len(shares) != len(names):
        raise ReservingError(f"There are {len(shares)} shares for {len(names)} methods. Give one for each.")
    n = triangle.shape[0]
    return checked(BlendGrid(names, np.tile(shares, (n, 1)), np.full(n, np.nan)), triangle), notes


def _payments(
    earned: EarnedPart, typed: Floats, parts: list[WeightedFit], fitter: MethodFitter
) -> tuple[list[Payments], list[Note]]:
    """Future payments, with tails of any length, that add up to the blend's."""
    triangle = earned.triangle
    payments, untimed = [], np.nan_to_num(typed - triangle.latest)
    for part in parts:
        if part.method.side == "reported":
            untimed = untimed + part.shares * (part.fit.ultimates - triangle.latest)
        elif part.shares.any():
            payments.append(weighted(part.fit, part.shares))
    if not untimed.any():
        return payments or [Payments(np.zeros(triangle.shape), None)], []
    try:
        pattern = fitter.chain_ladder("paid").forecast.detail
    except ReservingError as error:
        raise ReservingError(f"The blend's cash flows need a paid pattern. {error}") from None
    spread, notes = spread_over(pattern, earned, untimed)
    return [*payments, spread], notes


def _range_method(options: Options, ranges: dict[str, Any], counts_case: bool) -> Method | None:
    """The method that gives the blend its range, or None.

    A model that takes a booked reserve, as the ensemble does, gets all the blend's data. `counts_case` is true if the
    blend's reserve may hold case reserves beyond the last age. That model's views of reported amounts then do too.
    """
    if label_key(options["range_model"]) == "none":
        if "adjust" in options.given:
            raise ReservingError("adjust needs a range_model. Name one, or leave adjust out.")
        return None
    method = read_method(options["range_model"])
    if method.side != "paid" or not method.model.stochastic:
        raise ReservingError(f"range_model must be a stochastic model on paid, not {quoted(method.name)}. Try mack.")
    if not takes_booked(method.model):
        return method
    options.forbid("adjust", when=f"with range_model={method.model.name}, which centres itself on the blend")
    data = tuple(item.name for item in method.model.ranges if item.name in DATA and ranges[item.name] is not None)
    untailed = not (options.changed("reported_tail", "reported_tail_curve") or "reported_tail" in method.settings)
    tail = {"reported_tail": 1} if "reported" in data and counts_case and untailed else {}
    return replace(method, data=data, settings={**tail, **method.settings})


def _range(
    method: Method | None, options: Options, fitter: MethodFitter, reserves: Floats
) -> tuple[BorrowedRange | None, list[Note]]:
    if method is None:
        return None, []
    try:
        source = fitter.fit(method, for_range=True, booked=reserves if takes_booked(method.model) else None)
        borrowed, notes = borrow_range(source, reserves, options["adjust"])
    except ReservingError as error:
        if "range_model" in options.given:
            raise
        return None, [Note(f"There is no range. {error}", scope="no_range")]
    return borrowed, [*(note for note in source.notes if note.scope != "basis"), *notes]


def _method_notes(parts: Iterable[WeightedFit]) -> list[Note]:
    """Each note once for each triangle, after the names of the methods that gave it."""
    names: dict[tuple[str, Note], list[str]] = {}
    for part in parts:
        for note in part.fit.forecast.notes if part.fit.forecast.expected is not None else part.fit.notes:
            if part.shares.any() and note.scope == "all":
                names.setdefault((part.method.side, note), []).append(part.method.name)
    return [replace(note, text=f"{', '.join(methods)}: {note.text}") for (_, note), methods in names.items()]


MODEL = Model(
    name="blend",
    title="Blend of methods",
    help="The booked reserve: methods on paid and on reported, weighted by origin, with cash flows and a range.",
    group="Booking",
    estimate=estimate,
    options=(
        text("methods", "chainladder", "Without a grid: methods, such as chainladder, reported capecod (decay=0.8)."),
        numbers(
            "shares", None, "Without a grid: each method's weight for all origins. Equal if left out.", low=0, high=1
        ),
        text("range_model", "mack", "The model on paid whose distribution is moved to the blend, or none."),
        choice("adjust", ("shift", "scale"), "shift keeps each origin's standard error, and scale its CV."),
        *PRIOR_OPTIONS,
        *PATTERN_OPTIONS,
        *map(for_reported, PATTERN_OPTIONS),
    ),
    ranges=(
        EXPOSURE,
        REPORTED,
        *PATTERN_RANGES,
        aligned_input(
            "blend",
            "Weights: a row for each origin, with its label, and a column for each method, headed such as "
            "'chainladder' or 'reported bf'. A column headed 'ultimate' holds typed ultimates.",
            lambda cells, triangle, _: read_grid(cells, triangle),
        ),
        *map(for_reported, PATTERN_RANGES),
        *map(left_unread, FURTHER_RANGES),
    ),
    outputs=BLEND_OUTPUTS,
    sheet=("methods", "ibnr", "shares"),
    example={
        "triangle": "taylor_mcguire",
        "exposure": "taylor_mcguire_premium",
        "reported": "taylor_mcguire_reported",
        "options": "methods=chainladder, reported chainladder, reported capecod; tail=1.15",
    },
)
