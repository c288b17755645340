"""What may be wrong with the triangles of a long table: cells that are not yet known, the same claims given twice,
classes that were pooled, and several currencies."""

from collections import defaultdict
from dataclasses import replace
from math import isclose

from reserving_udfs.core.cells import Cell, is_number, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.reading import axes
from reserving_udfs.reading.account import Account, aside
from reserving_udfs.reading.counting import distinct
from reserving_udfs.reading.headings import TIMES, role, says
from reserving_udfs.reading.notes import LEFT_OUT, SEGMENTS, SEVERAL_CURRENCIES, listed
from reserving_udfs.reading.pivot import ages_in_order
from reserving_udfs.reading.segments import LongTable, Part

ROUNDING = 0.005  # the share by which a total may miss the sum of its parts, each of which was rounded


def without_later_cells(table: LongTable, account: Account) -> LongTable:
    """Without the rows that a flag marks as later than the triangle, as a hold-out or a projection is."""
    for j in table.unused:
        flags = {_flag_of_triangle(part, j, table) for part in table.parts}
        if len(flags) == 1 and (flag := flags.pop()) is not None:
            later = [number - 1 for part in table.parts for number, row in part.rows if label_key(row[j]) != flag]
            account.use_rows(later, aside("marked as later than the triangle"))
            account.note(
                LEFT_OUT,
                f"The rows in which {quoted(label_text(table.found.headings[j]))} is {quoted(flag)} make a triangle. "
                f"The other {len(later):,} are later, and were left out; future_cells=data keeps them.",
            )
            parts = [replace(p, rows=[pair for pair in p.rows if label_key(pair[1][j]) == flag]) for p in table.parts]
            return replace(table, parts=parts)
    return table


def _flag_of_triangle(part: Part, j: int, table: LongTable) -> str | None:
    """Column j's value on the rows of a triangle with its tip, if all other rows are later and have other values."""
    origin, age = table.found.origin, table.found.age
    ranks = {label: k for k, label in enumerate(ages_in_order(distinct(row[age] for _, row in part.rows)))}
    by_origin: dict[Cell, list[str]] = defaultdict(list)
    for _, row in sorted(part.rows, key=lambda numbered: ranks[numbered[1][age]]):
        by_origin[row[origin]].append(label_key(row[j]))
    lines = list(by_origin.values())
    flag = lines[0][0]
    known = [line.count(flag) for line in lines]
    comes_first = all(line[:count] == [flag] * count for line, count in zip(lines, known, strict=True))
    has_later = sum(known) < len(part.rows)
    different_lengths = len(set(known))
    steps_evenly = different_lengths == min(len(lines), max(known))
    is_triangle = min(known) == 1 and steps_evenly and different_lengths > 2
    return flag if comes_first and has_later and is_triangle else None


def ask_about_segments(table: LongTable, account: Account) -> None:
    for j in table.key_places:
        values = distinct(part.rows[0][1][j] for part in table.parts)
        heading = label_text(table.found.headings[j])
        are_views = says(heading, "view") or role(heading) in TIMES or all(says(value, "view") for value in values)
        totals = [value for value in values if role(value) == "total"]
        paid = [value for value in values if role(value) == "paid"]
        measures = [value for value in values if role(value) in ("paid", "exposure")]
        are_measures = 0 < len(measures) < len(values)
        if len(values) > 1 and (are_views or are_measures or (totals and total_part(table) is None)):
            offered = (totals or paid or values)[0]
            account.note(
                SEGMENTS,
                f"The segments under {quoted(heading)} may hold the same claims more than once: {listed(values)}. "
                f"If so, keep one, as with where={heading}={label_text(offered)}.",
            )
    if (part := _unnamed_total(table)) is not None:
        doubt = f"The segment {quoted(part.name)} is the sum of the others in every cell, so its claims count twice."
        account.note(SEGMENTS, f"{doubt} Name it Total, or remove it.")
    for j in table.unused:
        heading = label_text(table.found.headings[j])
        if role(heading) is None and any(_classes_origins(part, j, table) for part in table.parts):
            account.note(
                SEGMENTS,
                f"The origins differ under {quoted(heading)}, and were developed together. "
                f"If that column tells segments apart, name it in the option keys.",
            )


def _classes_origins(part: Part, j: int, table: LongTable) -> bool:
    """Whether a column of words puts the origins into a few classes."""
    pairs = {(row[table.found.origin], row[j]) for _, row in part.rows}
    origins, classes = {origin for origin, _ in pairs}, {value for _, value in pairs}
    return len(pairs) == len(origins) and 1 < len(classes) < len(origins) and all(map(axes.is_words, classes))


def total_part(table: LongTable) -> Part | None:
    """The part, if any, that is named as a total and whose amounts are the sum of all the others'."""
    for part in table.parts if len(table.parts) > 1 else ():
        if role(part.name) == "total":
            rest = sum(_sum(other, table) for other in table.parts if other is not part)
            if isclose(_sum(part, table), rest, rel_tol=ROUNDING):
                return part
    return None


def _unnamed_total(table: LongTable) -> Part | None:
    """The part, if any, that is the sum of two or more others in each of its cells, and is not named as a total."""
    sums = [_sum(part, table) for part in table.parts] if len(table.parts) > 2 else []
    if not any(sums) or not isclose(2 * max(sums), sum(sums), rel_tol=ROUNDING):
        return None
    largest = table.parts[sums.index(max(sums))]
    origin, age, amount = (table.columns[name] for name in ("origin", "age", "amount"))
    own: dict[tuple[Cell, Cell], float] = defaultdict(float)
    rest: dict[tuple[Cell, Cell], float] = defaultdict(float)
    for part in table.parts:
        for _, row in part.rows:
            if is_number(cell := row[amount]):
                (own if part is largest else rest)[row[origin], row[age]] += cell
    is_total = all(isclose(own[cell], rest[cell], rel_tol=ROUNDING) for cell in own)
    return largest if is_total and not any(role(part.name) == "total" for part in table.parts) else None


def _sum(part: Part, table: LongTable) -> float:
    return sum(cell for _, row in part.rows if is_number(cell := row[table.columns["amount"]]))


def currency_of(part: Part, table: LongTable) -> str:
    """Empty if no column names it, or if the amounts' heading says that they have been converted."""
    j, headings = table.found.currency, table.found.headings
    if j is None or says(headings[table.columns["amount"]], "named_currency"):
        return ""
    currencies = distinct(label_text(row[j]).strip().upper() for _, row in part.rows if row[j] is not None)
    if len(currencies) > 1:
        raise ReservingError(
            f"The amounts of one triangle are in several currencies: {listed(currencies)}. Convert them to one, or "
            f"keep one with where={label_text(headings[j])}={currencies[0]}.",
            code=SEVERAL_CURRENCIES,
        )
    return currencies[0] if currencies else ""
