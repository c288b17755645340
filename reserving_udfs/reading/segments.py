"""A table with a row for each cell, split by its key columns into triangles."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from reserving_udfs.core.cells import Cell, Cells, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.reading.account import AGES, EXPOSURE, HEADINGS, KEYS, LABELS, ORIGINS, Account, aside
from reserving_udfs.reading.blocks import Block, filled_count
from reserving_udfs.reading.clues import clues_of
from reserving_udfs.reading.counting import distinct
from reserving_udfs.reading.flags import flag_notes
from reserving_udfs.reading.headings import is_total, role, segment_key
from reserving_udfs.reading.long import Columns, long_columns
from reserving_udfs.reading.long_axes import Axes
from reserving_udfs.reading.long_forms import measure_column, spread
from reserving_udfs.reading.notes import GUESS, MEASURE
from reserving_udfs.reading.numbered_calendar import with_ages

Rows = list[tuple[int, list[Cell]]]  # each with its number on the sheet, from 1


@dataclass(frozen=True)
class Part:
    """One triangle's rows. `group` is its value of the key `segment`."""

    name: str
    group: str
    rows: Rows


@dataclass(frozen=True)
class LongTable:
    """`columns` has the place of origin, age and amount, and of reported and exposure if they are there. `key_places`
    are those of the `keys`, and `unused` those of the columns that were left out."""

    headings: list[str]
    columns: dict[str, int]
    keys: list[str]
    parts: list[Part]
    found: Columns
    key_places: list[int]
    unused: list[int]
    notes: tuple[str, ...] = ()


def split(block: Block, places: Axes, options: Mapping[str, Any], measure: str | None, account: Account) -> LongTable:
    """Takes the options amount, kind, keys, segment and where, if they are there. `measure` is the kind of amount to
    take if the table has it and `amount` names none."""
    block, places = _by_cell(block, places, options, account)
    block = with_ages(block, places, account)
    found = _with_named_keys(long_columns(block, places, clues_of(block)), options.get("keys"))
    columns = _used_columns(found, options, measure)
    if not options.get("amount"):
        _ask_unless_claims(found.headings[columns["amount"]], account)
        account.notes += flag_notes(found.headings[columns["amount"]], (row[columns["amount"]] for row in block.body))
    keys = [j for j in found.keys if j != columns["amount"]]
    wanted = {found.find(name): value for name, value in conditions_of(options.get("where")).items()}
    rows = _matching_rows(block, wanted, account)
    parts = _parts(rows, keys, _group_key(found, keys, options.get("segment")), wanted, account)
    unused = _account_for_columns(block, found, columns, [*keys, *wanted], account)
    headings = [label_key(heading) for heading in found.headings]
    return LongTable(headings, columns, [headings[j] for j in keys], parts, found, keys, unused)


def has_segments(block: Block, places: Axes) -> bool:
    """Whether the rows make more than one triangle of each measure."""
    block, places = _by_cell(block, places, {}, Account())
    keys = long_columns(block, places, ()).keys
    return len({tuple(row[j] for j in keys) for row in block.body}) > 1


def conditions_of(where: str | None) -> dict[str, str]:
    """The value that the option `where` wants under each heading. A value may hold a comma, as Smith, Inc. does."""
    conditions = {}
    for part in re.split(r",(?=[^,=]*=)", where) if where else ():
        name, equals, wanted = part.partition("=")
        if not equals:
            raise ReservingError(f"Option 'where' holds {quoted(part)}, with no '='. Write it as panel=1.")
        conditions[label_key(name)] = label_key(wanted)
    return conditions


def _by_cell(block: Block, places: Axes, options: Mapping[str, Any], account: Account) -> tuple[Block, Axes]:
    """With just one row for each cell, and a column for each measure, unless the user treats the measures as keys."""
    if block.headed:
        account.use_rows(block.rows[:1], HEADINGS)
    block = _without_totals(block, places, account)
    named = measure_column(block, places, options.get("amount"))
    as_keys = [*conditions_of(options.get("where")), *map(label_key, (options.get("keys") or "").split(","))]
    if named is None or (block.head[named] is not None and label_key(block.head[named]) in as_keys):
        return block, places
    return spread(block, places, named, account)


def _without_totals(block: Block, places: Axes, account: Account) -> Block:
    """Without totals, subtotals, factors, captions and the sum of earlier years."""
    top = len(block.cells) - len(block.body)
    words = {i: word for i in range(top, len(block.cells)) if (word := _word_for_no_cell(block.cells[i], places))}
    if _ends_in_total(block.body):
        words[len(block.cells) - 1] = str(block.body[-1][0])
    if not words:
        return block
    account.leave_out_rows([block.rows[i] for i in words], distinct(words.values()), "totals or earlier years")
    if len(words) == len(block.body):
        raise ReservingError("No row is left once the totals are set aside. Give the origins' own rows.")
    return block.with_rows([i for i in range(len(block.cells)) if i not in words])


def _ends_in_total(rows: Cells) -> bool:
    """Whether the last row alone starts with Total. Such a row may sum the labels too."""
    return is_total(rows[-1][0]) and all(row[0] != rows[-1][0] for row in rows[:-1])


def _word_for_no_cell(row: list[Cell], places: Axes) -> str | None:
    origin, age = row[places.origin], row[places.age]
    for label in row if origin is None or age is None else (origin, age):
        if type(label) is str and (role(label) in ("total", "prior") or "total" in label.lower()):
            return label
    if type(origin) is str and role(origin) == "ratio":
        return origin
    is_caption = origin is None and age is None and filled_count(row) == 1
    return next((cell for cell in row if isinstance(cell, str)), None) if is_caption else None


def _with_named_keys(found: Columns, names: str | None) -> Columns:
    if not names:
        return found
    keys = [found.find(name) for name in names.split(",")]
    return replace(found, keys=keys, measures=[j for j in found.measures if j not in keys])


def _used_columns(found: Columns, options: Mapping[str, Any], measure: str | None) -> dict[str, int]:
    amount = found.amount(options.get("amount"), measure, options.get("kind"))
    further = {"reported": found.measure("reported", options.get("kind")), "exposure": found.exposure}
    columns = {"origin": found.origin, "age": found.age, "amount": amount}
    return columns | {name: j for name, j in further.items() if j is not None and j != amount}


def _ask_unless_claims(heading: Cell, account: Account) -> None:
    """A question if premiums or workings were taken for the amounts, as no column is headed as claims."""
    if role(heading) in ("exposure", "ratio", "result"):
        doubt = f"No column is headed as claims, so the amounts are those under {quoted(heading)}."
        account.note(MEASURE, f"{doubt} Set amount to that heading if it is right, or else to another.")


def _matching_rows(block: Block, wanted: dict[int, str], account: Account) -> Rows:
    rows = []
    for place, row in zip(block.body_rows, block.body, strict=True):
        if all(label_key(row[j]) == value for j, value in wanted.items()):
            rows.append((place + 1, row))
        else:
            account.use_rows([place], aside("not chosen by the option where"))
    if not rows:
        values = [label_text(value) for j in wanted for value in distinct(row[j] for row in block.body)]
        raise ReservingError(f"No row is left. Check the option 'where': the table has {some(values, 8, ', ')}.")
    return rows


def _group_key(found: Columns, keys: list[int], segment: str | None) -> int | None:
    if not segment:
        return keys[0] if len(keys) > 1 else None
    if found.find(segment) not in keys:
        raise ReservingError(f"The segment, {quoted(segment)}, must be one of the keys.")
    return found.find(segment)


def _parts(rows: Rows, keys: list[int], group: int | None, wanted: dict[int, str], account: Account) -> list[Part]:
    """A part is named by its keys, without those that `where` has fixed."""
    shown = [j for j in keys if j not in wanted] or keys
    parts = []
    for own in _grouped(rows, keys, account):
        first = own[0][1]
        name = " ".join(label_text(first[j]).strip() for j in shown).strip() or "(blank)"
        group_name = "All" if group is None else label_text(first[group]).strip() or "(blank)"
        parts.append(Part(name if keys else "All", group_name, own))
    return parts


def _grouped(rows: Rows, keys: list[int], account: Account) -> list[Rows]:
    as_spelt: dict[tuple[Cell, ...], Rows] = defaultdict(list)
    for number, row in rows:
        as_spelt[tuple([row[j] for j in keys])].append((number, row))
    groups: dict[tuple[str, ...], Rows] = defaultdict(list)
    merged = []
    for values, own in as_spelt.items():
        key = tuple(map(segment_key, values))
        if key in groups:
            merged.append(quoted(" ".join(map(label_text, values))))
        groups[key] += own
    if merged:
        account.note(GUESS, f"Segments that differ only in case or spacing were taken as one: {some(merged)}.")
    return list(groups.values())


def _account_for_columns(
    block: Block, found: Columns, columns: dict[str, int], keys: list[int], account: Account
) -> list[int]:
    """Gives each column its use, and returns those that have none."""
    uses = dict.fromkeys(keys, KEYS) | {found.origin: ORIGINS, found.age: AGES}
    for j, what in ((found.origin, "origins"), (found.age, "ages")):
        if found.headings[j] is not None and role(found.headings[j]) is None:
            account.note(GUESS, f"The column {quoted(found.headings[j])} was read as the {what}, by its look.")
    if "exposure" in columns:
        uses[columns["exposure"]] = EXPOSURE
    if found.currency is not None:
        uses.setdefault(found.currency, LABELS)
    for j, use in uses.items():
        account.use_columns([block.columns[j]], use)
    unused = [j for j in range(len(found.headings)) if j not in (*uses, *found.measures, columns["amount"])]
    headings = [found.headings[j] for j in unused]
    account.leave_out_columns([block.columns[j] for j in unused], headings, "neither amounts nor a needed label")
    return unused
