"""A table with a row for each cell: what each column is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from reserving_udfs.core.cells import Cell, Cells, is_number, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, unknown
from reserving_udfs.reading import axes
from reserving_udfs.reading.blocks import Block
from reserving_udfs.reading.clues import Clue
from reserving_udfs.reading.counting import SAMPLE_ROWS, distinct, half_or_more, most, spread_sample
from reserving_udfs.reading.flags import are_flags
from reserving_udfs.reading.grid import chosen_exposure
from reserving_udfs.reading.headings import LOSSES, TIMES, WORKINGS, english, role, says
from reserving_udfs.reading.long_axes import Axes
from reserving_udfs.reading.notes import listed
from reserving_udfs.reading.number_text import is_missing
from reserving_udfs.reading.remedies import OpenChoice

KEY_SPREAD = 1.5  # origins, and ages, to each of a key's values on average: a triangle has several of both
COUNT_SHARE = 0.2  # "reported" holds counts if it is less than this share of the incurred amounts beside it

_MONEY = ("paid", "reported", "amount")


@dataclass(frozen=True)
class Columns:
    """The places of a long table's columns. `keys` tell triangles apart, and `measures` hold figures by cell.

    `clues` are the table's titles and names.
    """

    headings: list[Cell]
    origin: int
    age: int
    keys: list[int]
    measures: list[int]
    exposure: int | None
    currency: int | None
    counts: int | None  # a column headed "reported" that is too small, beside the incurred, to be amounts
    clues: tuple[Clue, ...]

    def find(self, name: str) -> int:
        found = [j for j, heading in enumerate(self.headings) if label_key(heading) == label_key(name)]
        if len(found) > 1:
            raise ReservingError(f"Two columns are headed {quoted(name)}. Keep one.")
        if not found:
            raise unknown("heading", name, filter(None, map(label_key, self.headings)))
        return found[0]

    def measure(self, name: str, kind: str | None = None) -> int | None:
        """The column of "paid", "reported", "counts" or "closed", if one stands out from its other forms: first as of
        the `kind` that is wanted, then as not net or large, and then by having no other word in its heading."""
        other_kind = "cumulative" if kind == "incremental" else "incremental"
        found = [j for j in self.measures if self._measure_at(j) == name]
        found = [j for j in found if not says(self.headings[j], other_kind)] or found
        if len(found) > 1:
            found = [j for j in found if not {"net", "large"} & set(english(self.headings[j]).split())]
        if len(found) > 1:
            return self._plainest(found, name, kind or "cumulative")
        return found[0] if found else None

    def amount(self, name: str | None, measure: str | None, kind: str | None) -> int:
        """The column that `name` heads or describes. With no name, the only one of amounts, or that of `measure`."""
        if name is not None:
            return self._named_amount(name, kind)
        if len(self.measures) == 1:
            return self.measures[0]
        if measure is None or measure == "paid":
            return self._main_amount(kind)
        found = self.measure(measure, kind)
        if found is None:
            raise ReservingError(f"The table has no one column of {measure}. Select origin, age and that.")
        return found

    def clues_for(self, j: int) -> tuple[Clue, ...]:
        return Clue(label_text(self.headings[j]), "heading"), *self.clues

    def _measure_at(self, j: int) -> str:
        return "counts" if j == self.counts else _measure_of(self.headings[j])

    def _plainest(self, among: list[int], name: str, kind: str) -> int | None:
        """The column that is headed with just the measure's name and its kind, or else with just its name."""
        headings = {j: english(self.headings[j]) for j in among}
        plain = [j for j in among if headings[j].replace(kind, "").strip() == name]
        return max(plain, key=lambda j: len(headings[j]), default=None)

    def _main_amount(self, kind: str | None) -> int:
        """The paid column, else one headed only as amounts, else the reported one if no other could be paid."""
        if not self.measures:
            raise ReservingError("The table has no one column of amounts. Select origin, age and that.")
        headings = [self.headings[j] for j in self.measures]
        could_be_paid = any(role(heading) not in ("reported", "count", "other") for heading in headings)
        for name in ("paid", "amount") if could_be_paid else ("reported",):
            if (found := self.measure(name, kind)) is not None:
                return found
        headings.sort(key=lambda heading: role(heading) not in _MONEY)  # the first is the one that is tried
        message = f"Several columns hold amounts. Set amount to one of: {listed(headings)}."
        raise OpenChoice(message, {"amount": label_text(headings[0])})

    def _named_amount(self, name: str, kind: str | None) -> int:
        is_heading = label_key(name) in map(label_key, self.headings)
        described = None if is_heading else self.measure(_measure_of(name), kind)
        found = self.find(name) if described is None else described
        if found in (self.origin, self.age):
            raise ReservingError(f"The column {quoted(name)} holds labels, not amounts. Set amount to another.")
        return found


def long_columns(block: Block, places: Axes, clues: tuple[Clue, ...]) -> Columns:
    head, rows = block.head, block.body
    others = [j for j in range(len(head)) if j not in places]
    numeric = [j for j in others if _holds_numbers(rows, j)]
    keys = _text_keys(block, [j for j in others if j not in numeric or role(head[j]) == "segment"], places)
    flags = [j for j in numeric if says(head[j], "flag") and are_flags(row[j] for row in rows)]
    measures = [j for j in numeric if role(head[j]) in LOSSES and j not in flags]
    if not any(role(head[j]) in _MONEY for j in measures):  # then "Claim" heads amounts, and not ids
        measures += [j for j in numeric if english(head[j]) == "claim" and not _counts_rows(rows, j, head[j])]
    unknowns = [j for j in numeric if role(head[j]) is None and not _counts_rows(rows, j, head[j])]
    if measures:
        unknowns = [j for j in unknowns if not _is_side_working(block, j)]
    for j in unknowns:
        may_be_spared = bool(measures) or j != unknowns[-1]
        if may_be_spared and _is_numbered_key(rows, j, keys, places):
            keys.append(j)
        elif not (may_be_spared and _holds_no_amounts(rows, j)):
            measures.append(j)
    exposures = [j for j in numeric if role(head[j]) == "exposure"]
    steady = [j for j in unknowns if _count(rows, [*keys, places.origin, j]) == _count(rows, [*keys, places.origin])]
    measures.sort(key=lambda j: (j in steady, j))  # what never changes with age is the last to be offered as amounts
    measures = measures or [j for j in numeric if role(head[j]) in WORKINGS] or exposures
    currency = next((j for j in others if j not in numeric and says(head[j], "currency")), None)
    exposure, counts = chosen_exposure(head, exposures), _reported_counts(block, measures)
    return Columns(head, *places, sorted(keys), measures, exposure, currency, counts, clues)


def _is_side_working(block: Block, j: int) -> bool:
    """Whether a column has no heading, and is blank in most rows."""
    return block.head[j] is None and most(row[j] is None for row in spread_sample(block.body))


def _text_keys(block: Block, among: list[int], places: Axes) -> list[int]:
    """A column is a key if it is headed as one, if it splits the rows into triangles that stand by themselves, or if it
    only goes with other keys, as a name does with a code."""
    rows, roles = block.body, [role(cell) for cell in block.head]
    worded = [j for j in among if roles[j] not in ("segment", "row") and not says(block.head[j], "currency")]
    keys = sorted([j for j in among if roles[j] == "segment"] + [j for j in worded if _groups(rows, j, places)])
    least_likely_first = sorted(keys, key=lambda j: (roles[j] not in (*TIMES, "remark"), -j))
    for j in least_likely_first:
        if roles[j] != "segment" and _is_idle_key(block, j, keys, places):
            keys.remove(j)
    return keys


def _is_idle_key(block: Block, j: int, keys: list[int], places: Axes) -> bool:
    """Whether column j, one of the `keys`, neither tells cells apart nor names triangles."""
    rows, others = block.body, [k for k in keys if k != j]
    tells_cells_apart = _count(rows, [*others, *places]) < _count(rows, [*keys, *places])
    if tells_cells_apart:
        return False
    if role(block.head[j]) in (*TIMES, "remark") or says(rows[0][j], "answer"):
        return True
    goes_with_others = _count(rows, others) == _count(rows, keys)
    return not (goes_with_others or _each_has_tip(rows, keys, places))


def _each_has_tip(rows: Cells, keys: list[int], places: Axes) -> bool:
    """Whether each origin is in one part, and each part comes to a tip, as triangles of different years do."""
    sizes = Counter((tuple(row[j] for j in keys), row[places.origin]) for row in rows)
    if len(sizes) > _count(rows, [places.origin]):
        return False
    return {part for (part, _), size in sizes.items() if size == 1} == {part for part, _ in sizes}


def _is_numbered_key(rows: Cells, j: int, keys: list[int], places: Axes) -> bool:
    """A number is a key, such as a company's code, only if it goes with the keys or is needed to tell cells apart."""
    if _count(rows, [*keys, j]) == _count(rows, keys):
        return True
    return _count(rows, [*keys, *places]) < len(rows) and _groups(rows, j, places)


def _groups(rows: Cells, j: int, places: Axes) -> bool:
    """Whether a column's values each cover several origins and ages, as the names of triangles do."""
    if half_or_more(row[j] is None for row in rows):
        return False
    values = _count(rows, [j])
    return values == 1 or min(_count(rows, [j, axis]) for axis in places) >= KEY_SPREAD * values


def _count(rows: Cells, columns: Sequence[int]) -> int:
    """How many different rows these columns make."""
    return len(set(zip(*([row[j] for row in rows] for j in columns), strict=True))) if columns else 1


def _holds_numbers(rows: Cells, j: int) -> bool:
    return half_or_more(
        is_number(row[j]) for row in spread_sample(rows) if row[j] is not None and not is_missing(row[j])
    )


def _holds_no_amounts(rows: Cells, j: int) -> bool:
    """Whether a column of numbers is a flag of 0 and 1, or a run of calendar periods."""
    values = distinct(row[j] for row in spread_sample(rows))
    return set(values) == {0, 1} or (all(map(is_number, values)) and axes.like_periods(sorted(values)))  # type: ignore[type-var]


def _counts_rows(rows: Cells, j: int, heading: Cell) -> bool:
    """Whether a column numbers the rows. With no heading, it may skip some, as after a filter."""
    numbers = [cell for row in rows[:SAMPLE_ROWS] if is_number(cell := row[j])]
    steps = [b - a for a, b in pairwise(numbers)]
    if len(steps) < 2:
        return False
    is_rising = heading is None and all(step > 0 for step in steps)
    return is_rising or steps.count(1) >= axes.EVEN_SHARE * len(steps)


def _reported_counts(block: Block, measures: list[int]) -> int | None:
    sample, reported = spread_sample(block.body), [j for j in measures if role(block.head[j]) == "reported"]
    sizes = {j: sum(abs(cell) for row in sample if is_number(cell := row[j])) for j in reported}
    small = [j for j in reported if sizes[j] < COUNT_SHARE * max(sizes.values())]
    return next((j for j in small if english(block.head[j]) == "reported"), None)


def _measure_of(heading: Cell) -> str:
    name = role(heading)
    if name != "count":
        return name or ""
    if "open" in english(heading):
        return "open"
    return "closed" if says(heading, "closed") else "counts"
