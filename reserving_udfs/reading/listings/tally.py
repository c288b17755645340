"""The account of a listing's rows: how many were used or left out for each reason, and their amounts."""

from dataclasses import dataclass, field

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Cell
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.reading.listings.batches import EMPTY
from reserving_udfs.reading.notes import LEFT_OUT, ROWS, TOTAL_DIFFERS

REASONS = (
    "In the triangle",
    "Another segment",
    "A date is blank",
    "The amount is blank",
    "The claim id is blank",
    "Dated before its accident",
    "After the valuation date",
    "Accident before the start",
)
USED, OTHER_SEGMENT = 0, 1
LATE = REASONS.index("After the valuation date")
MISDATED = [REASONS.index("A date is blank"), REASONS.index("Dated before its accident")]
MISDATED_SHARE = 0.01  # of a column's amounts: most extracts have a few such rows, which hardly move a reserve
MOST_LISTED = 200
ROUNDED_TOTAL = 0.5  # a total may be shown in whole units


@dataclass
class Tally:
    """`rows` and `amounts` are by reason. `left_out` has the first rows at fault, each with its reason and amount."""

    rows: Ints = field(default_factory=lambda: np.zeros(len(REASONS), dtype=np.int64))
    amounts: Floats = field(default_factory=lambda: np.zeros(len(REASONS)))
    left_out: list[tuple[int, str, float]] = field(default_factory=list)
    totals: dict[int, float] = field(default_factory=dict)  # the listing's own rows of totals
    remarks: list[int] = field(default_factory=list)
    blanks: int = 0  # amounts taken as zero, in rows that were used
    last_month: int = 0
    sizes: dict[Cell, Floats] = field(default_factory=dict)  # by heading and reason, the sum of absolute amounts

    def add(self, rows: Ints, faults: list[Mask], amounts: Floats, months: Ints) -> Ints:
        """Each row's reason: the first of its faults, which are in the order of REASONS."""
        reasons = np.select(faults, list(range(1, len(REASONS))))
        self.rows += np.bincount(reasons, minlength=len(REASONS))
        self.amounts += np.bincount(reasons, np.nan_to_num(amounts), len(REASONS))
        is_sound = (reasons == USED) | (reasons == OTHER_SEGMENT)
        self.last_month = int(months[is_sound].max(initial=self.last_month))
        at_fault = np.flatnonzero(~is_sound)
        by_reason = at_fault[np.argsort(reasons[at_fault], kind="stable")]
        self.left_out += [(int(rows[k]), REASONS[reasons[k]], amounts[k]) for k in by_reason[:MOST_LISTED]]
        self.left_out = sorted(self.left_out, key=lambda item: REASONS.index(item[1]))[:MOST_LISTED]
        return reasons

    def add_sizes(self, heading: Cell, reasons: Ints, amounts: Floats) -> None:
        sizes = np.bincount(reasons, np.abs(np.nan_to_num(amounts)), len(REASONS))
        self.sizes[heading] = self.sizes.get(heading, 0.0) + sizes.astype(float)

    def check(self) -> None:
        if not self.rows.any():
            raise ReservingError(EMPTY)
        if not self.rows[USED]:
            raise ReservingError(
                f"Every row was left out. The commonest reason: {REASONS[self.rows.argmax()].lower()}."
            )

    def notes(self) -> list[Note]:
        texts = [
            f"Left out, {REASONS[k].lower()}: {self.rows[k]:,} of the rows, amounting to {self.amounts[k]:,.2f}."
            for k in range(1, len(REASONS))
            if self.rows[k]
        ]
        if self.blanks:
            texts.append(f"Blank amounts, taken as no movement: {self.blanks:,}.")
        if self.remarks:
            texts.append(f"Set aside as headings or remarks: row {some(self.remarks, 4, ', ')}.")
        notes = [Note(text, code=LEFT_OUT) for text in texts] + self._misdated_notes()
        return [*notes, self._totals_note()] if self.totals else notes

    def _misdated_notes(self) -> list[Note]:
        """A question if the rows that were left out for their dates hold enough of any column to matter."""
        shares = []
        for heading, sizes in self.sizes.items():
            lost = sizes[MISDATED].sum()
            if lost > MISDATED_SHARE * (lost + sizes[USED]):
                shares.append(f"{lost / (lost + sizes[USED]):.0%} of {quoted(heading)}")
        if not shares:
            return []
        text = f"The rows that were left out for a blank or impossible date hold {' and '.join(shares)}."
        return [Note(f"{text} Mend their dates, or remove them.", code=ROWS)]

    def _totals_note(self) -> Note:
        """The last total, or the sum of them all, should be that of the other rows."""
        text = f"Set aside as totals: row {some(self.totals, 4, ', ')}."
        stated, added = [total for total in self.totals.values() if not np.isnan(total)], self.amounts.sum()
        if not stated:
            return Note(text, code=LEFT_OUT)
        if np.isclose([stated[-1], sum(stated)], added, rtol=1e-12, atol=ROUNDED_TOTAL).any():
            return Note(f"{text} The other rows add up to the same.", code=LEFT_OUT)
        doubt = f"The last says {stated[-1]:,.2f}, but the other rows add up to {added:,.2f}. Is a row missing?"
        return Note(f"{text} {doubt}", code=TOTAL_DIFFERS)
