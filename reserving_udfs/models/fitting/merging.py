"""Ages or origins whose increments add up to 0 or less, which a model with positive means cannot fit on their own."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import choice

MERGED = "levels_merged"  # the code of the note that says so
NOT_POSITIVE = "not_positive"  # the code of the refusals

NEGATIVES = choice(
    "negatives",
    ("refuse", "merge"),
    "An age or origin whose increments add up to 0 or less is refused, or shares one level with its neighbours.",
)


@dataclass(frozen=True, eq=False)
class Merged:
    """`leaders` gives, for each level, the first of those that share its parameter. `labels` names that whole run."""

    leaders: Ints
    labels: list[Label]
    notes: list[Note]


def merge_levels(
    name: str, labels: Sequence[Label], totals: Floats, own: Mask, negatives: str, otherwise: str = "use mack"
) -> Merged:
    """`totals` are the weighted increments of one direction's levels. Only those marked `own` take part: they have a
    parameter to themselves, and an increment that is not zero. `otherwise` is the refusal's second remedy.

    From the last back, each level at fault joins the shortest run of neighbours that adds up to more than 0. Of runs
    equally short the largest is taken, as a total barely above 0 would inflate the scale.
    """
    leaders, names = np.arange(len(labels)), list(labels)
    noise = 1e-12 * np.abs(totals).sum()  # increments that cancel may leave this much
    if not (fault := own & (totals <= noise)).any():
        return Merged(leaders, names, [])
    where = f"{name} {some((label_text(labels[k]) for k in np.flatnonzero(fault).tolist()), 6, ', ')}"
    refusal = f"Fitted means must be positive, but increments add up to 0 or less for {where}"
    if totals[own].sum() <= noise:
        raise ReservingError(f"{refusal}, even with their neighbours.", "Use chainladder.", NOT_POSITIVE)
    if negatives != "merge":
        raise ReservingError(f"{refusal}.", f"Set negatives=merge, or {otherwise}.", NOT_POSITIVE)
    places = np.flatnonzero(own)
    sums, edges = np.append(0, totals[places].cumsum()), np.arange(len(places) + 1)
    while len(bad := np.flatnonzero(np.diff(sums[edges]) <= noise)):
        runs = ((a, b) for a in edges[: bad[-1] + 1] for b in edges[bad[-1] + 1 :] if sums[b] - sums[a] > noise)
        start, end = min(runs, key=lambda run: (run[1] - run[0], sums[run[0]] - sums[run[1]]))
        edges = edges[(edges <= start) | (edges >= end)]
    joined = [run for run in np.split(places, edges[1:-1]) if len(run) > 1]
    for run in joined:
        leaders[run] = run[0]
        for k in run:
            names[k] = f"{label_text(labels[run[0]])} to {label_text(labels[run[-1]])}"
    shared = some((names[run[0]] for run in joined), 6)
    text = f"Increments add up to 0 or less for {where}, so negatives=merge fits one level to {name} {shared}."
    origins = tuple(np.concatenate(joined).tolist()) if name == "origin" else ()
    return Merged(leaders, names, [Note(text, origins, code=MERGED)])
