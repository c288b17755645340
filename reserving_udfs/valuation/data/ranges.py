"""The further ranges of a valuation, read against a segment's main triangle."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from reserving_udfs.booking.ratios.ulae import OLD_ORIGINS_MISSING, expense_history
from reserving_udfs.core.cells import Cell, Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.function import Input
from reserving_udfs.core.options import Options, choice
from reserving_udfs.reading.benchmark import read_benchmark
from reserving_udfs.reading.dates import EXCEL_ZERO, month_end
from reserving_udfs.reading.files import cells_of
from reserving_udfs.reading.pairs import read_changes, read_pairs
from reserving_udfs.reading.triangle import READING_OPTIONS
from reserving_udfs.reports.formulas.expressions import Values
from reserving_udfs.triangles.inputs import EXPOSURE, origin_input, triangle_input
from reserving_udfs.triangles.triangle import Triangle
from reserving_udfs.valuation.data.evidence import shares_of
from reserving_udfs.valuation.data.request import AMOUNT_RANGES, BENCHMARK_RANGES, ORIGIN_RANGES, TRIANGLE_RANGES
from reserving_udfs.valuation.data.source import as_valued
from reserving_udfs.valuation.figures.pattern import benchmark_links
from reserving_udfs.valuation.inputs.checking import checked
from reserving_udfs.valuation.inputs.kinds import DEVELOPED, FORMS, SEGMENT_KINDS

_BY_ORIGIN = {
    "exposure": EXPOSURE,
    "paid_to_date": origin_input("paid_to_date", "", headings=("paid", "paid to date")),
    "loss_ratios": origin_input("loss_ratios", "", blanks=True, headings=("loss ratio", "expected loss ratio")),
    **{name: origin_input(name, "", blanks=True) for name in ("adjustments", "quota_share", "earned")},
}


@contextmanager
def in_range(name: str) -> Iterator[None]:
    """A refusal within this block says which range it is about."""
    try:
        yield
    except ReservingError as error:
        raise ReservingError(f"In {name}: {error}") from None


def rows_of_pairs(value: Any, first: str, second: str) -> list[tuple[int, Cell, Cell]]:
    """Each filled row's number, and its cells under two headings. A range of just two columns needs no headings."""
    rows = [(i, row) for i, row in enumerate(cells_of(value), 1) if any(cell is not None for cell in row)]
    headings = [label_key(cell) for cell in rows[0][1]] if rows else []
    if first in headings and second in headings:
        return [(i, row[headings.index(first)], row[headings.index(second)]) for i, row in rows[1:]]
    if len(headings) != 2:
        raise ReservingError(f"give the columns {first} and {second}.")
    return [(i, row[0], row[1]) for i, row in rows]


def rows_by_name(name: str, value: Any, names: Sequence[str], what: str = "segment") -> dict[str, Cells] | None:
    """Each name's own rows of a range that has a column of those names, under its headings. None if it has no such
    column."""
    keys = {label_key(own): own for own in names}
    with in_range(name):
        cells: Cells = [] if isinstance(value, Triangle) else cells_of(value)
    for j, column in enumerate(zip(*cells, strict=True)):
        found = [keys.get(label_key(cell)) if isinstance(cell, str) else None for cell in column]
        if sum(map(bool, found)) > 1:
            top = next(k for k, own in enumerate(found) if own)
            for cell, own in zip(column[top:], found[top:], strict=True):
                if cell and not own and len(names) > 1 and "total" not in label_key(cell):
                    raise ReservingError(f"In {name}: {quoted(label_text(cell))} is no {what} of the data. Mend it.")
            rows = [row[:j] + row[j + 1 :] for row in cells]
            bodies = {own: [row for row, other in zip(rows, found, strict=True) if other == own] for own in names}
            return {own: [*rows[:top][-1:], *body] for own, body in bodies.items() if body}
    return None


def by_segment(name: str, value: Any, names: Sequence[str]) -> dict[str, Any]:
    """A range for each segment that it speaks of. With a column of the segments' names, each has its own rows."""
    if isinstance(value, dict) and value.keys() <= set(names):
        return dict(value)
    if (rows := rows_by_name(name, value, names)) is not None:
        return dict(rows)
    if len(names) > 1 and name in AMOUNT_RANGES:
        raise ReservingError(f"In {name}: there are several segments, so it needs a column with each row's segment.")
    return dict.fromkeys(names, value)


class RangeReader:
    """`triangles` and `amounts` are a segment's data. `judged` has the judgements that came as ranges, by their input:
    a number for each origin, or a benchmark as its record holds it."""

    def __init__(self, triangles: Mapping[str, Triangle], ranges: Mapping[str, Any], settings: Mapping[str, Any]):
        self.triangles, self._settings = dict(triangles), settings
        self._side = "paid" if "paid" in triangles else "reported"
        self.main = triangles[self._side]
        self.amounts: dict[str, Values] = {}
        self.judged: dict[str, Any] = {}
        self.notes: list[str] = []
        if self.main.exposure is not None:
            self.amounts["exposure"] = self.main.exposure
        if self._side == "reported" and "reported" in ranges:
            raise ReservingError("The data are reported claims, so there can be no range 'reported'. Leave it out.")
        for name in TRIANGLE_RANGES:
            if name != self._side and (name in ranges or name in triangles):
                with in_range(name):
                    self._triangle(name, ranges)
        for name, value in ranges.items():
            with in_range(name):
                self._other(name, value)

    def _read(self, item: Input, value: Any) -> Any:
        earlier = {"triangle": self.main}
        found = item.read(value, Options(READING_OPTIONS, {"kind": self._settings.get("kind")}), earlier)
        self.notes += [note.text for note in earlier["triangle"].notes if note not in self.main.notes]
        return found

    def _triangle(self, name: str, ranges: Mapping[str, Any]) -> None:
        given = ranges[name] if name in ranges else self.triangles[name]
        if name in ranges and self._settings.get("valuation") is not None:
            given = as_valued(self._read(triangle_input(name, ""), given), self.main.valuation_date)
        self.triangles[name] = self._read(triangle_input(name, "", same_shape=True), given)

    def _other(self, name: str, value: Any) -> None:
        if name == "paid_to_date" and self._side == "paid":
            raise ReservingError("there is a paid triangle, which says what has been paid. Leave it out.")
        if name in _BY_ORIGIN:
            values, kind = self._read(_BY_ORIGIN[name], value), ORIGIN_RANGES.get(name, name)
            self._check(kind, values, [f"origin {origin}" for origin in self.main.origins])
            (self.judged if name in ORIGIN_RANGES else self.amounts)[kind] = values
        elif name in BENCHMARK_RANGES:
            self._benchmark(name, cells_of(value))
        elif name == "rate_changes":
            self._rate_changes(cells_of(value))
        elif name == "unallocated":
            self._unallocated(cells_of(value))

    @staticmethod
    def _check(kind: str, values: Values, places: Sequence[str]) -> None:
        for value, place in zip(values.tolist(), places, strict=True):
            if value == value and (problem := checked(SEGMENT_KINDS[kind], value, False)[1]):
                raise ReservingError(f"{place} {problem}.")

    def _benchmark(self, name: str, cells: Cells) -> None:
        stated = self._settings.get("benchmark_kind")
        benchmark = read_benchmark(cells, stated and choice("benchmark_kind", FORMS.values(), "").read(stated))
        ages = np.round(benchmark.months(1.0 * self.main.age_months, self.main.ages)).astype(int)
        form, values = next(form for form, word in FORMS.items() if word == benchmark.kind), benchmark.values
        side = {"benchmark": self._side, "reported_benchmark": "reported"}.get(name, "paid")
        kind = f"{side}_benchmark"
        if name == "payment_pattern" and self._side == "paid":
            raise ReservingError("there is a paid triangle, which times the payments. Give this as the benchmark.")
        if side == "paid" and self._side == "reported":
            kind, form, values = "payment_pattern", DEVELOPED, shares_of(benchmark_links(values, form))
        self.judged[kind] = {"form": form, "ages": ages.tolist(), "values": values.tolist()}
        self.notes += benchmark.notes

    def _rate_changes(self, cells: Cells) -> None:
        if self.main.start is None:
            raise ReservingError("the origins have no dates. Label them with years, quarters or months.")
        months, changes = read_changes(cells, self.notes)
        ends = [month_end(int(month)) for month in months]
        serials = [
            (end - EXCEL_ZERO).days - end.day + 1 + round(month % 1 * end.day)
            for end, month in zip(ends, months, strict=True)
        ]
        self._check("rate_changes", changes, ["a change"] * len(changes))
        self.amounts |= {"rate_dates": np.array(serials, dtype=float), "rate_changes": changes}

    def _unallocated(self, cells: Cells) -> None:
        if self._side != "paid":
            raise ReservingError("unallocated expenses are a ratio to payments, and there is no paid triangle.")
        pairs = read_pairs(cells, "each calendar period beside the expenses paid in it", self.notes)
        _, table, notes = expense_history(self.main, self.triangles.get("reported", self.main), pairs, False)
        labels, spent, paid, incurred = (column.values[:-1] for column in table.columns[:4])
        self.amounts["unallocated_years"] = np.array(list(map(label_text, labels)), dtype=object)
        self.amounts |= {"unallocated": np.array(spent), "unallocated_paid": np.array(paid)}
        if "reported" in self.triangles:
            self.amounts["unallocated_incurred"] = np.array(incurred)
        self.notes += [_MISSING_PAYMENTS if note.code == OLD_ORIGINS_MISSING else note.text for note in notes]


_MISSING_PAYMENTS = (
    "The claims beside the unallocated expenses lack payments on any origins before the triangle's first. If there "
    "were such origins, the expense ratio is too high: type the claims paid in those periods on the net sheet."
)
