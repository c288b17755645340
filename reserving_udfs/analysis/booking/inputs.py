"""What the booking functions share: the ranges that they hand to the model, and the look of their main tables."""

from collections.abc import Sequence

from reserving_udfs.core.answer import Note, notes_flag
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table
from reserving_udfs.models import blend
from reserving_udfs.triangles.inputs import cells_input
from reserving_udfs.triangles.triangle import Triangle

# The usual four, then those of the blend, in the order that RES_BLEND has them.
BOOKING_RANGES = tuple(
    cells_input(item.name, f"The model's '{item.name}' range, if it takes one.") for item in blend.MODEL.ranges
)


def origin_table(triangle: Triangle, columns: Sequence[Column], notes: Sequence[Note], *charts: Chart) -> Table:
    """Columns that end in a total, between the origins and the flags of the notes."""
    flagged = {origin for note in notes for origin in note.origins}
    flags = ["See notes" if i in flagged else None for i in range(triangle.shape[0])]
    origins = Column("origin", [*triangle.origins, TOTAL], "label")
    return Table([origins, *columns, Column("note", [*flags, notes_flag(notes)], "text")], total=True, charts=charts)
