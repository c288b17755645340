"""Lines of a text file in which a separator was left out, so that two fields have become one."""

import re

from reserving_udfs.core.answer import Note
from reserving_udfs.core.errors import quoted, some
from reserving_udfs.reading import axes
from reserving_udfs.reading.counting import SAMPLE_ROWS, spread_sample
from reserving_udfs.reading.notes import ROWS
from reserving_udfs.reading.periods import LONGEST_LABEL

_FIGURE = re.compile(r"\d+(?:[.,]\d+)*")


def part_joined_fields(rows: list[list[str]], width: int) -> list[Note]:
    """Part such fields in place, and give the question on them. A line is mended if it is one field short, does not
    look like the full lines, and does once a field is parted. A grid is left alone, as its lines are short anyway."""
    short = [i for i, row in enumerate(rows) if len(row) == width - 1][:SAMPLE_ROWS]
    if not short:
        return []
    headings, *full = (row for row in rows if len(row) == width)
    if axes.states_ages(headings[1:]) or not axes.is_words(headings[-1]):
        return []
    shapes = [{_shape(row[j]) for row in spread_sample(full)} for j in range(width)]
    mended = []
    for i in short:
        if found := _parted(rows[i], shapes):
            j, halves = found
            mended.append(f"{quoted(rows[i][j])} in row {i + 1}")
            rows[i][j : j + 1] = halves
    if not mended:
        return []
    text = f"A separator seems to be missing, so one field was read as two: {some(mended)}. Mend the file."
    return [Note(text, code=ROWS)]


def _parted(row: list[str], shapes: list[set[str]]) -> tuple[int, list[str]] | None:
    """The place of the first field that does not fit its column, and its halves, if just one cut makes all fit."""
    j = next((j for j, field in enumerate(row) if not _fit([field], shapes[j:])), None)
    if j is None or len(row[j]) > LONGEST_LABEL or not _fit(row[j + 1 :], shapes[j + 2 :]):
        return None
    cuts = {(row[j][:k].strip(), row[j][k:].strip()) for k in range(1, len(row[j]))}
    fitting = [list(halves) for halves in cuts if all(halves) and _fit(list(halves), shapes[j:])]
    return (j, fitting[0]) if len(fitting) == 1 else None


def _fit(fields: list[str], shapes: list[set[str]]) -> bool:
    """Whether each field looks like one in its column. The first field goes with the first of the `shapes`."""
    return all(_shape(field) in column for field, column in zip(fields, shapes, strict=False))


def _shape(field: str) -> str:
    """The field with 0 for each figure, so that all amounts look alike, and all dates."""
    return _FIGURE.sub("0", field.strip())
