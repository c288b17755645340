"""A stored valuation as it stands, for a fresh copy of its workbook."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.errors import figure
from reserving_udfs.valuation.data.segments import shown
from reserving_udfs.valuation.figures.methods.added import model_names
from reserving_udfs.valuation.figures.segment import Figures
from reserving_udfs.valuation.fits.ranges import LEVELS, range_method, range_of
from reserving_udfs.valuation.inputs.kinds import BENCHMARK
from reserving_udfs.valuation.model import Valuation
from reserving_udfs.valuation.store.packing import FORMAT
from reserving_udfs.valuation.store.stored import Stored

_ROUNDING = 1e-7  # of the ultimate
_SUMMARY_LEVELS = (0.05, 0.95)  # the percentiles on the Summary of format 1


def update(stored: Stored) -> Valuation:
    if stored.format == FORMAT:
        return stored.valuation
    notes = list(_corrections(stored))
    opening = f"The workbook is brought from format {stored.format} to format {FORMAT}."
    if np.isnan(stored.number("total_reserve")):
        opening += " It had no saved figures to compare. The page Upgrading, in the manual, lists those that may move."
    elif not notes:
        opening += " Its gross and ceded reserves, their discounts, and its ranges are the same."
    if names := [own.name for own in stored.laid.segments if own.now.has("large_paid")]:
        text = (
            "Format 1 kept no history of large claims, so they have no IBNR but what you typed. Refresh the data to "
            "give them one"
        )
        notes.append(shown(f"{text}: {', '.join(names)}."))
    return replace(stored.valuation, notes=(*stored.valuation.notes, shown(opening), *notes))


def _corrections(stored: Stored) -> Iterator[Note]:
    """A note for each segment whose figures are not those that the older workbook showed."""
    is_stale = stored.number("out_of_date") > 0
    for number, own in enumerate(stored.laid.segments):
        figures = Figures.of(own.now, stored.laid.settings)
        slack = _ROUNDING * np.abs(figures.booked.ultimate.values).sum()
        changes = [
            f"the {what} from {figure(then)} to {figure(now)}"
            for what, (then, now) in _then_and_now(stored, number, figures).items()
            if abs(then - now) > slack
        ]
        if changes:
            causes = [*_causes(figures), *(["The workbook was also out of date."] if is_stale else [])]
            yield shown(f"{own.name}: this version corrects {', '.join(changes)}. {' '.join(causes)}".strip())


def _then_and_now(stored: Stored, number: int, figures: Figures) -> dict[str, tuple[float, float]]:
    """Each total of the segment with that number: as the workbook showed it, or NaN, and as it is worked out now."""

    def on_own_sheets(block: str) -> float:
        saved = stored.saved(figures.segment.key, block)
        return np.nan if saved is None else float(saved.sum())

    def on_summary(block: str) -> float:
        saved = stored.saved("book", block)
        return np.nan if saved is None else float(saved[number])

    net, spread = figures.net, range_of(figures)
    found = {
        "reserve": (on_own_sheets("reserve"), figures.reserve),
        "discounted reserve": (on_own_sheets("discounted"), figures.discounted),
        "risk adjustment": (on_own_sheets("range_adjustment"), spread.adjustment),
    }
    if net.has_extras:
        found["discounted expenses less salvage"] = on_own_sheets("extras_value"), net.extras_value.values.sum()
    if net.has_ceded:
        found["ceded reserve"] = on_own_sheets("ceded_reserve"), net.ceded.reserve.values.sum()
        found["discounted ceded reserve"] = on_summary("ceded_value"), net.held_value.values.sum()
    for level in _SUMMARY_LEVELS:
        percentile = spread.table[-1, LEVELS.index(level) + 1]
        found[f"{100 * level:g}th percentile"] = on_summary(f"percentile.{level}"), percentile
    return found


def _causes(figures: Figures) -> Iterator[str]:
    """What format 1 worked out otherwise, of all that this segment has."""
    segment, projection = figures.segment, figures.projection
    if (projection.today.earned.values < 1).any():
        yield (
            "A part-earned origin keeps all its claims to date in BF and Cape Cod, is paid on its own curve, and has "
            "the error of its earned part."
        )
    if segment.has("rate_changes") and segment.number("policy_months"):
        yield "A rate change acts at once on an underwriting period."
    if (figures.timing.falls_ahead.values > 0).any():
        yield "Late recoveries are timed as the selected pattern has them."
    pattern = projection.patterns[segment.sides[0]]
    if pattern.tail_choice == BENCHMARK and len(pattern.dated_tail[0]):
        yield "A benchmark's tail is paid as the benchmark runs off."
    if projection.settings.number("inflation") or segment.has("large_paid"):
        yield "The range is of all that is booked."
    if figures.net.has_ceded_extras:
        yield "A quota share takes its part of allocated expenses and salvage."
    models = [range_method(projection.settings).model.name, *model_names(projection)]
    if any("ensemble" in name.casefold() for name in models):
        yield "The ensemble's learned correction now fades with exclusions and with other ages, and is not turned off."
