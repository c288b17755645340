"""Between records and input cells at one date: putting records in their cells, and taking cells as records."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import numpy as np

from reserving_udfs.reports.formulas.expressions import Values
from reserving_udfs.valuation.inputs.kinds import DEVELOPED, NO_TAIL, Kind
from reserving_udfs.valuation.inputs.values import Inputs, Segment, differs
from reserving_udfs.valuation.records.record import Place, Record

AnyInputs = TypeVar("AnyInputs", bound=Inputs)
Index = tuple[int, ...]
# The axes along which one record holds all the cells, since they mean nothing apart.
_HELD_TOGETHER = ("method", "term", "benchmark")


def is_held_together(kind: Kind) -> bool:
    return bool(kind.axes) and kind.axes[-1] in _HELD_TOGETHER


def default_cells(inputs: Inputs, name: str) -> Values:
    """An input with no judgement in it."""
    kind = inputs.kind(name)
    values = kind.blank(*map(len, inputs.axes_of(name)))
    if kind.part == "use":
        values[-1] = NO_TAIL
    if kind.part == "used":
        assert isinstance(inputs, Segment)
        values[~inputs.frame.links] = np.nan
    return values


def index_of(inputs: Inputs, name: str, place: Place) -> Index | None:
    """The position of a place among an input's cells, or None if the input has no such cell."""
    if not inputs.has(name):
        return None
    axes = inputs.axes_of(name)[: len(place)]
    if not all(key in axis.keys for key, axis in zip(place, axes, strict=True)):
        return None
    index = tuple(axis.keys.index(key) for key, axis in zip(place, axes, strict=True))
    if name == "correlations":
        index = (max(index), min(index))
    allowed = inputs.allowed(name)
    return index if allowed is None or allowed[index] else None


def place_of(inputs: Inputs, name: str, index: Index) -> Place:
    place = tuple(axis.keys[k] for axis, k in zip(inputs.axes_of(name), index, strict=False))
    return tuple(sorted(map(str, place))) if name == "correlations" else place


def overlaid(inputs: AnyInputs, records: Iterable[Record]) -> AnyInputs:
    """The inputs with each record in its own cell. One that has no cell is passed over."""
    changed: dict[str, Values] = {}

    def cells(name: str) -> Values:
        if name not in changed:
            changed[name] = np.array(inputs[name])
        return changed[name]

    for record in records:
        if (index := index_of(inputs, record.kind, record.place)) is None:
            continue
        kind = record.declared
        if not is_held_together(kind):
            cells(record.kind)[index] = _cell(kind, record.value)
            continue
        cells(record.kind)[index] = _row(inputs, record)
        if kind.part == "benchmark" and record.value is not None:
            cells(f"{record.kind}_form")[()] = record.value["form"]
    return inputs.changed(**changed)


def _cell(kind: Kind, value: Any) -> Any:
    if value is not None:
        return value
    return np.nan if kind.is_number else ""


def _row(inputs: Inputs, record: Record) -> list[float]:
    keys, value = inputs.axes_of(record.kind)[-1].keys, record.value
    if value is None:
        by_key: Mapping[Any, Any] = {}
    elif record.declared.axes[-1] == "benchmark":
        by_key = dict(zip(value["ages"], value["values"], strict=True))
    else:
        by_key = value if isinstance(value, Mapping) else dict(zip(keys, value, strict=False))
    return [_cell(record.declared, by_key.get(key)) for key in keys]


def value_at(inputs: Inputs, name: str, index: Index) -> Any:
    """What a record of those cells holds."""
    kind, cells = inputs.kind(name), inputs[name][index]
    if not is_held_together(kind):
        return _plain(cells)
    keys, values = inputs.axes_of(name)[-1].keys, list(map(_plain, cells))
    filled = [k for k, value in enumerate(values) if value is not None]
    if kind.axes[-1] == "method":
        return {keys[k]: values[k] for k in filled}
    if kind.axes[-1] == "term":
        return values[: filled[-1] + 1] if filled else None
    assert isinstance(inputs, Segment)
    count = max([inputs.frame.shape[1], *(k + 1 for k in filled)])
    form = inputs[f"{name}_form"].item() if kind.part == "benchmark" else DEVELOPED
    return {"form": form, "ages": list(keys[:count]), "values": values[:count]}


def _plain(cell: Any) -> Any:
    cell = cell.item() if isinstance(cell, np.generic | np.ndarray) else cell
    return None if cell == "" or cell != cell else cell


def changed_indexes(before: Inputs, after: Inputs, name: str) -> list[Index]:
    """The index of each record by which an input differs."""
    kind = after.kind(name)
    if kind.part == "benchmark_form":  # it belongs to its benchmark's record
        return []
    is_changed = differs(before[name], after[name])
    if is_held_together(kind):
        is_changed = np.asarray(is_changed.any(axis=-1))
    if kind.part == "benchmark":
        is_changed = is_changed | differs(before[f"{name}_form"], after[f"{name}_form"])
    return [tuple(index) for index in np.argwhere(is_changed).tolist()]


def record_at(inputs: Inputs, name: str, index: Index, date: int) -> Record:
    return Record(inputs.name, name, place_of(inputs, name, index), value_at(inputs, name, index), date)


def changes(before: Inputs, after: Inputs, date: int) -> Iterator[Record]:
    """The records that turn one set of inputs into another."""
    for name, values in after.values.items():
        if values is not before[name] or after.kind(name).part == "benchmark":
            for index in changed_indexes(before, after, name):
                yield record_at(after, name, index, date)
