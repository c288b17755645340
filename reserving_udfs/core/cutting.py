"""A table cut to bare figures, as the text after an output's colon asks: "reserves: reserve, se; titles; total"."""

from dataclasses import replace

from reserving_udfs.core.cells import label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.core.tables import TOTAL, Column, Table, title

_KEPT = ("titles", "total")
_MOST_PARTS = 9  # of one column's name, between its commas


def cut(table: Table, request: str) -> Table:
    """The columns named, in that order, or else all those of figures. Titles and totals go unless they are named."""
    names, *words = request.split(";")
    kept = {label_key(word) for word in words} - {""}
    if others := kept.difference(_KEPT):
        raise ReservingError(f"After the columns, write ; titles or ; total to keep those, not {quoted(min(others))}.")
    columns = _named(table, names) or [column for column in table.columns if column.format not in ("label", "text")]
    if not columns:
        raise ReservingError(f"This table holds no figures. Name its columns after the colon: {_listed(table)}.")
    is_total = [isinstance(label, str) and label == TOTAL for label in table.columns[0].values]
    keeps_all = "total" in kept or (all(is_total) and not table.total)  # as in a table of each model's total
    rows = [i for i, drop in enumerate(is_total) if keeps_all or not drop]
    columns = [column.take(rows) for column in columns]
    return replace(table, columns=columns, total=table.total and "total" in kept, charts=(), titled="titles" in kept)


def _named(table: Table, names: str) -> list[Column]:
    """A column's own name may hold commas, so the longest run of the list that names one is taken."""
    parts = names.split(",") if names.strip() else []
    columns: list[Column] = []
    while parts:
        runs = ((end, _matches(table, ",".join(parts[:end]))) for end in range(min(len(parts), _MOST_PARTS), 0, -1))
        end, found = next((run for run in runs if run[1]), (1, []))
        if len(found) != 1:
            count = "more than one" if found else "no"
            raise ReservingError(f"The table has {count} column {quoted(parts[0])}. It has: {_listed(table)}.")
        parts, columns = parts[end:], columns + found
    return columns


def _matches(table: Table, name: str) -> list[Column]:
    return [column for column in table.columns if label_key(name) in map(label_key, (column.name, title(column.name)))]


def _listed(table: Table) -> str:
    return some((label_text(title(column.name)) for column in table.columns), 12, ", ")
