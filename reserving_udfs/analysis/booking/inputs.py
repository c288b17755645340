"""What the booking functions share: the ranges that they hand to the model, and the look of their main tables."""

from collections.abc import Sequence

from reserving_udfs.core.answer import Note, notes_flag
from reserving_udfs.core.function import Input
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table
from reserving_udfs.triangles.inputs import cells_input
from reserving_udfs.triangles.triangle import Triangle


def _passed_on(*names: str) -> tuple[Input, ...]:
    return tuple(cells_input(name, f"The model's '{name}' range, if it takes one.") for name in names)


# Their order is part of the worksheet functions, and other arguments follow them.
SELECTIONS = ("weights", "selected", "blend", "reported_weights", "reported_selected")
BOOKING_RANGES = _passed_on("exposure", "reported", *SELECTIONS)
REGRESSION_RANGES = _passed_on("layout", "priors", "replacements")


def origin_table(triangle: Triangle, columns: Sequence[Column], notes: Sequence[Note], *charts: Chart) -> Table:
    """Columns that end in a total, between the origins and the flags of the notes."""
    flagged = {origin for note in notes for origin in note.origins}
    flags = ["See notes" if i in flagged else None for i in range(triangle.shape[0])]
    origins = Column("origin", [*triangle.origins, TOTAL], "label")
    return Table([origins, *columns, Column("note", [*flags, notes_flag(notes)], "text")], total=True, charts=charts)
