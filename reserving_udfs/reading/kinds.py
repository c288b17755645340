"""Whether amounts are cumulative or incremental: by the option, else by the words, else by their look."""

from collections.abc import Sequence

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.reading.amounts import Where
from reserving_udfs.reading.clues import Clue, binding, stated_kind, stated_measure
from reserving_udfs.reading.headings import says
from reserving_udfs.reading.notes import GUESS, KIND
from reserving_udfs.reading.remedies import OpenChoice

# A question is asked if both of these are passed. They were set on Schedule P: see docs/methods/data.md.
DOWNWARD_SHARE = 0.1  # of all movement from one age to the next
FALL_SIZE = 0.07  # the falls, as a share of the amounts: case reserves are released more slowly than this

SURE_RISES = 15  # as in a 6 x 6 triangle: no real increments rise so often and never fall
FEWEST_STEPS = 3  # rises or falls, below which they show nothing
FADED = 0.4  # of an origin's largest amount: increments end below this, and cumulative amounts do not
FADED_ORIGINS = 0.75  # of the older half
FLAT_SHARE = 0.1  # level steps to each fall: cumulative amounts often stand still, and increments do not
STEADY_FALL = 0.035  # each period: reported amounts that fall slow down to less than this
DEEP_FALL = (0.75, 0.55)  # the last amount over the peak, if that is at the first age, and if it is later
EARLY_PEAK = 0.25  # of the ages: increments peak by then, and reported amounts may do so later
LEVEL_END = 0.8  # the last amount over the peak, above which amounts have not fallen away
STEP_LIMITS = (0.01, 2)  # on a factor from one age to the next, so that one wild step does not set the pattern

_REMEDY = "Set kind=incremental in the options, or kind=cumulative if they really are cumulative."


def settled_kind(values: Floats, option: str | None, clues: Sequence[Clue], notes: list[Note]) -> str | None:
    """The kind that the option or the words give; None if they are silent."""
    stated = stated_kind(clues)
    if stated is None or binding(stated) not in ("cumulative", "incremental") or stated.says == option:
        return option
    if option:
        if stated.clue.place == "heading" and not says(stated.clue.text, "year_to_date"):
            doubt = (
                f"The {stated.clue} says that the amounts are {stated.says}, but they were read as kind={option} says."
            )
            notes.append(Note(doubt, code=KIND))
        return option
    if stated.says == "cumulative":
        return "cumulative" if stated.clue.place != "sheet's name" else None
    if stated.clue.place != "heading" and _only_rises(values):
        doubt = f"The {stated.clue} speaks of increments, but the amounts never fall, so they were read as cumulative."
        notes.append(Note(f"{doubt} Set kind to say which they are.", code=KIND))
        return "cumulative"
    notes.append(Note(f"The amounts were added up as increments, as the {stated.clue} says.", code=GUESS))
    return "incremental"


def year_to_date_notes(option: str | None, clues: Sequence[Clue], is_yearly: bool) -> list[Note]:
    """A question if the nearest words on the kind say year to date. At yearly ages such amounts are increments, and at
    shorter ones they are of neither kind. The words are also used loosely for cumulative amounts."""
    topics = ("year_to_date", "cumulative", "incremental")
    clue = next((clue for clue in clues if clue.is_binding and any(says(clue.text, topic) for topic in topics)), None)
    is_settled = option == "cumulative" or (option == "incremental" and is_yearly)
    if clue is None or is_settled or not says(clue.text, "year_to_date"):
        return []
    remedy = "set kind=incremental" if is_yearly else "give each period's own movement"
    doubt = f"The {clue} speaks of the year to date. If the amounts start again each year, {remedy}."
    return [Note(f"{doubt} If they run from each origin's start, set kind=cumulative.", code=KIND)]


def accumulated(increments: Floats, where: Where, notes: list[Note]) -> Floats:
    cumulative = increments.cumsum(axis=1)
    lost = np.isnan(cumulative) & ~np.isnan(increments)
    if lost.any():
        i = int(np.argwhere(lost)[0][0])
        raise ReservingError(
            f"{where(i, int(np.isnan(increments[i]).argmax()))} is blank, so later increments cannot be added up. "
            "Enter 0 if nothing moved, or give cumulative amounts."
        )
    if _looks_cumulative(_upright(increments)):
        doubt = "The amounts look cumulative: they do not fall away as each origin ages."
        notes.append(Note(f"{doubt} They were added up all the same. Set kind=cumulative if they are.", code=KIND))
    return cumulative


def check_cumulative(values: Floats, is_stated: bool, clues: Sequence[Clue], notes: list[Note]) -> None:
    """With no option kind: refuse amounts that die away as increments do, and question those that fall a good deal.
    If words state that they are cumulative, only the first is questioned."""
    values = _upright(values)
    steps = values[:, 1:] - values[:, :-1]
    doubt = None
    if np.count_nonzero(steps < 0):
        if _dies_away(values, steps):
            doubt = "The amounts look incremental: they fall away as each origin ages."
            if not is_stated:
                raise _refusal_as_fading(doubt, clues)
        elif not is_stated:
            doubt = _doubt_from_falls(values, steps)
    stated = stated_kind(clues)
    if doubt is None and not is_stated and stated and stated.says == "incremental" and not _only_rises(values):
        doubt = f"The {stated.clue} speaks of increments."
    if doubt:
        remedy = "They were read as cumulative; set kind=incremental if they are not, or kind=cumulative if they are."
        notes.append(Note(f"{doubt} {remedy}", code=KIND))


def _refusal_as_fading(doubt: str, clues: Sequence[Clue]) -> OpenChoice:
    """Case reserves die away too, and to add them up would be nonsense."""
    measure = stated_measure(clues)
    if measure and measure.says == "case reserves":
        return OpenChoice(
            f"The amounts fall away as each origin ages, and the {measure.clue} speaks of case reserves. Add those to "
            "the cumulative paid amounts to get reported ones, or set kind=cumulative to take them as they stand.",
            {"kind": "cumulative"},
        )
    return OpenChoice(f"{doubt} {_REMEDY}", {"kind": "incremental"})


def _doubt_from_falls(values: Floats, steps: Floats) -> str | None:
    fallen, moved = -steps[steps < 0].sum(), np.nansum(np.abs(steps))
    level = np.abs(values[:, :-1][~np.isnan(steps)]).sum()
    if fallen > DOWNWARD_SHARE * moved and fallen > FALL_SIZE * level:
        return f"The amounts may be increments: {fallen / moved:.0%} of their movement with age is downward."
    falls = np.count_nonzero(steps < 0)
    others = np.count_nonzero((steps >= 0) & (values[:, 1:] != 0))
    return "Most amounts fall with age." if falls >= FEWEST_STEPS and falls > others else None


def _dies_away(values: Floats, steps: Floats) -> bool:
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    flat = np.count_nonzero((steps == 0) & (values[:, 1:] != 0))
    if falls < FEWEST_STEPS or falls * 2 < rises or flat > FLAT_SHARE * falls:
        return False
    older = [row[~np.isnan(row)] for row in values[: (len(values) + 1) // 2]]
    faded = sum(len(row) > 1 and row.max() > 0 and row[-1] < FADED * row.max() for row in older)
    return faded >= FADED_ORIGINS * len(older) or _never_settles(values, steps)


def _never_settles(values: Floats, steps: Floats) -> bool:
    """Reported amounts that fall level off. Increments peak early, and go on falling in nearly every cell."""
    pattern = _pattern(values)
    peak, last = int(pattern.argmax()), len(pattern) - 1
    falls, others = np.count_nonzero(steps[:, peak:] < 0), np.count_nonzero(steps[:, peak:] >= 0)
    is_steady = falls >= FEWEST_STEPS * max(int(others), 2)
    is_early = peak <= EARLY_PEAK * len(pattern)
    from_first_age, from_later_peak = DEEP_FALL
    is_deep = pattern[last] < (from_first_age if peak == 0 else from_later_peak) * pattern[peak]
    middle = (peak + last) // 2
    both_halves_fall = all(
        pattern[end] <= pattern[start] * (1 - STEADY_FALL) ** (end - start)
        for start, end in ((peak, middle), (middle, last))
    )
    return bool(is_steady and is_early and is_deep and both_halves_fall)


def _looks_cumulative(values: Floats) -> bool:
    """Not if they would be questioned as cumulative amounts too, or neither kind could settle the matter."""
    steps, pattern = np.diff(values, axis=1), _pattern(values)
    falls, rises = np.count_nonzero(steps < 0), np.count_nonzero(steps > 0)
    mostly_rise = rises >= FEWEST_STEPS and falls * 2 <= rises
    return bool(mostly_rise and pattern[-1] >= LEVEL_END * pattern.max() and not _doubt_from_falls(values, steps))


def _only_rises(values: Floats) -> bool:
    """Zeros are passed over, as they may stand for the future."""
    steps = np.diff(np.where(values == 0, np.nan, _upright(values)), axis=1)
    return bool(np.count_nonzero(steps > 0) >= SURE_RISES and not np.count_nonzero(steps < 0))


def _upright(values: Floats) -> Floats:
    """Recoveries are often entered as negatives."""
    negatives = np.count_nonzero(values < 0)
    return -values if negatives and negatives > np.count_nonzero(values > 0) else values


def _pattern(values: Floats) -> Floats:
    """The size of the amounts at each age, relative to the first."""
    pairs = ~np.isnan(values[:, 1:] + values[:, :-1])
    factors = ratio(values[:, 1:].sum(axis=0, where=pairs), values[:, :-1].sum(axis=0, where=pairs), otherwise=1.0)
    return np.append(1.0, np.clip(factors, *STEP_LIMITS)).cumprod()
