"""The check that every model gets: its total against the plain chain ladder's, and its error against Mack's."""

from contextlib import suppress

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.models.chain_ladder import mack
from reserving_udfs.models.chain_ladder.pattern import PATTERN_OPTIONS, select_pattern
from reserving_udfs.models.earning.basis import earned_part
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Gap

MOST_RESERVE, MOST_ERROR = 1.5, 3.0  # multiples of the chain ladder's, beyond which there is a note
_NEGLIGIBLE = 1e-9  # of the amounts to date
_PLAIN = Options(mack.MODEL.options)
_TAIL_OPTIONS = ("tail", "tail_curve", "tail_periods", "tail_from")


def checked_notes(fit: Fit) -> tuple[Note, ...]:
    """The fit's notes, and one for a reserve or an error that is far from the chain ladder's."""
    selections = fit.options.changed(*fit.options.given & _PLAIN.declared.keys())
    is_plain = not selections and all(value is None for value in fit.ranges.values())
    if fit.model in ("chainladder", "mack") and is_plain:
        return fit.notes
    notes = list(fit.notes)
    with suppress(ReservingError):  # where the chain ladder or Mack has no answer, there is nothing to compare
        triangle, part = fit.triangle, earned_part(fit.triangle, fit.options)
        pattern, small = select_pattern(triangle, _PLAIN), _NEGLIGIBLE * np.abs(triangle.latest).sum()
        notes += _on_reserve(fit, float((part.shares * pattern.square[:, -1] - triangle.latest).sum()), small)
        if np.isfinite(fit.se[-1]):
            covariances = mack.fit_mack(pattern, _PLAIN, part)[0].covariances(False).values()
            error = np.sqrt(sum(matrix.sum() for matrix in covariances))
            if fit.se[-1] > MOST_ERROR * error > small:
                times = _times(fit.se[-1] / error)
                text = f"The error is {times} times the chain ladder's error, by Mack. {_cause(fit, 'error')}"
                notes.append(Note(text.strip(), scope="range"))
    return tuple(notes)


def _on_reserve(fit: Fit, plain: float, small: float) -> list[Note]:
    total = float(fit.reserves.sum())
    if abs(total - plain) <= small or (plain and 1 / MOST_RESERVE <= total / plain <= MOST_RESERVE):
        return []
    if plain > small and total > 0:
        text = f"The total is {_times(total / plain)} times the chain ladder's reserve."
    else:
        text = f"The total is {_amount(total)}, against {_amount(plain)} for the chain ladder's reserve."
    return [Note(f"{text} {_cause(fit, 'high' if total > plain else 'low', total - plain)}".strip())]


def _cause(fit: Fit, gap: Gap, excess: float = 0.0) -> str:
    """The model's own account, or else what any fit shows: its tail, its selections, or the origin that differs."""
    if own := fit.forecast.cause and fit.forecast.cause(gap):
        return own
    tail = fit.expected[:, fit.triangle.shape[1] :].sum()
    if excess and tail / excess > 0.5:
        remedy = f" Check {', '.join(named)}." if (named := fit.options.changed(*_TAIL_OPTIONS)) else ""
        return f"{_amount(tail)} of it lies beyond the last age, where the plain chain ladder stops.{remedy}"
    chosen = fit.options.changed("loss_ratio", *(option.name for option in PATTERN_OPTIONS))
    chosen += [name for name, value in fit.ranges.items() if value is not None]
    sizes, what = (fit.se[:-1], "error") if gap == "error" else (np.abs(fit.reserves), "reserve")
    largest = f"Origin {fit.triangle.name_origins(np.arange(len(sizes)) == sizes.argmax())} has the largest {what}."
    peer = "mack" if gap == "error" else "chainladder"  # the one that is known to answer
    return f"{largest} Check {', '.join(chosen)}." if chosen else f"{largest} Compare it with {peer}."


def _times(multiple: float) -> str:
    return f"{multiple:,.0f}" if multiple >= 10 else f"{multiple:.2g}"


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
