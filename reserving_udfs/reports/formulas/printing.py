"""Where a page breaks on A4."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from reserving_udfs.reports.formulas.pages import Page

MARGINS = {"left": 0.3, "right": 0.3, "top": 0.35, "bottom": 0.5}  # inches
_LONG_SIDE, _SHORT_SIDE = 11.69, 8.27  # inches
_PIXELS_IN_INCH, _POINTS_IN_INCH = 96, 72
# Columns print 6% wider than their pixels say, as a digit of the sheet's own font is 7.43 pixels wide and not 7.
_ACROSS, _DOWN = 0.935, 0.985


def room_on_paper(page: Page) -> tuple[float, float]:
    """Its width in pixels and its height in points, less a little, as each program measures in its own way."""
    width, height = (_SHORT_SIDE, _LONG_SIDE) if page.is_portrait else (_LONG_SIDE, _SHORT_SIDE)
    pixels = _ACROSS * _PIXELS_IN_INCH * (width - MARGINS["left"] - MARGINS["right"])
    points = _DOWN * _POINTS_IN_INCH * (height - MARGINS["top"] - MARGINS["bottom"])
    return pixels * 100 / page.document.scale, points * 100 / page.document.scale


@dataclass(frozen=True)
class Pagination:
    """A printed page starts at each of `rows` and `columns`. The frozen columns repeat on each, as do the first
    `repeated_rows`. Rows before `first_row` are not printed."""

    first_row: int
    rows: list[int]
    columns: list[int]
    last_row: int
    last_column: int
    repeated_rows: int

    @property
    def count(self) -> int:
        return (len(self.rows) + 1) * (len(self.columns) + 1)


def paginate(page: Page) -> Pagination:
    """Frozen headings repeat only if the table that they head goes on to another page.

    A sheet that is several pages wide has its title in the margin, as the frozen columns would repeat only its start.
    """
    rows, columns = page.printed_rows or page.row, page.printed_columns or page.columns
    across = column_breaks(page, columns)
    first_row = page.title_rows if across and page.frozen[1] else 0
    unseen = {*range(first_row), *page.hidden_rows, *page.folded_rows}
    heights = [0 if row in unseen else page.heights.get(row, page.line) for row in range(rows)]
    room, repeated = room_on_paper(page)[1], page.title_rows
    breaks = latest_breaks(heights, room, repeated, page.kept_together)
    if breaks and page.frozen[0] > repeated and breaks[0] < (page.headed_rows or rows):
        repeated = page.frozen[0]
        breaks = latest_breaks(heights, room, repeated, page.kept_together)
    return Pagination(first_row, breaks, across, rows - 1, columns - 1, repeated)


def column_breaks(page: Page, columns: int) -> list[int]:
    """The fewest for so many columns, which are shared out evenly among the pages."""
    widths, repeated = [page.pixels([column]) for column in range(columns)], page.frozen[1]
    room = room_on_paper(page)[0]
    breaks = latest_breaks(widths, room, repeated)
    if not breaks:
        return []
    share = sum(widths[repeated:]) / (len(breaks) + 1) + max(widths[repeated:])
    even = latest_breaks(widths, min(room, sum(widths[:repeated]) + share), repeated)
    return even if len(even) == len(breaks) else breaks


def latest_breaks(sizes: Sequence[float], room: float, repeated: int, together: Sequence[range] = ()) -> list[int]:
    """Each as late as it can be without parting what is to stay `together`, if that fits on a page at all."""
    edges = [0.0, *accumulate(sizes)]
    room -= edges[min(repeated, len(sizes))]

    def fits_on_a_page(group: range) -> bool:
        return edges[min(group.stop, len(sizes))] - edges[max(group.start, repeated)] <= room

    fitting = [group for group in together if group.start < len(sizes) and fits_on_a_page(group)]
    breaks, start = list[int](), repeated
    while start < len(sizes) and edges[-1] - edges[start] > room:
        latest = max(bisect_right(edges, edges[start] + room) - 1, start + 1)
        if latest >= len(sizes):
            break
        start = _outside(fitting, start, latest)
        breaks.append(start)
    return breaks


def _outside(groups: Sequence[range], start: int, latest: int) -> int:
    """The last place after `start`, and up to `latest`, that parts no group which could begin the next page."""
    place = latest
    while parted := [group.start for group in groups if start < group.start < place < group.stop]:
        place = min(parted)
    return place
