"""All the triangles in a file or a range, whatever its layout, with how they were read."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from reserving_udfs.core.answer import Note
from reserving_udfs.core.errors import ReservingError, unknown
from reserving_udfs.core.options import Option, Options
from reserving_udfs.reading.files import PARQUET, cells_of, first_cells
from reserving_udfs.reading.layouts import LISTING
from reserving_udfs.reading.notes import SEVERAL_CURRENCIES
from reserving_udfs.reading.options import CELL_OPTIONS, SEGMENT_OPTIONS, VALUATION, given_settings
from reserving_udfs.reading.reading import Reading, read, survey
from reserving_udfs.reading.remedies import OpenChoice, with_all_choices
from reserving_udfs.triangles.listings.triangles import LISTING_OPTIONS, Listed, listed_triangles
from reserving_udfs.triangles.segments import Segment, segments_of
from reserving_udfs.triangles.triangle import Triangle

TABLE_OPTIONS = (*SEGMENT_OPTIONS, *CELL_OPTIONS, VALUATION)


@dataclass(frozen=True)
class Claims:
    """`notes` are those on all segments together. A listing has its account in `listed`, and any other layout in
    `reading`. A Triangle from Python has neither."""

    segments: list[Segment]
    notes: list[Note]
    reading: Reading | None = None
    listed: Listed | None = None

    @property
    def mixes_currencies(self) -> bool:
        """Whether any segment was refused for holding several currencies."""
        refusals = [refusal for segment in self.segments for refusal in segment.refusals.values()]
        return any(refusal.code == SEVERAL_CURRENCIES for refusal in refusals)

    @classmethod
    def of_triangle(cls, triangle: Triangle, reading: Reading | None = None) -> "Claims":
        return cls([Segment("All", {"paid": triangle})], [], reading)


def declared_options(data: Any, kind: str, settings: Mapping[str, Any]) -> tuple[Option, ...]:
    """The options with which the data are to be read: those of a listing, or those of a table.

    `kind` is what the data look like. Some data can be read either way, so a setting that only the other reading
    takes overrules it.
    """
    if kind != "listing":
        is_listing = settings.keys() & {"accident", "transaction", "balances"} and not isinstance(data, Triangle)
        return LISTING_OPTIONS if is_listing else TABLE_OPTIONS
    is_table = settings.keys() & {"kind", "keys", "where"} and not _is_surely_listing(data)
    return TABLE_OPTIONS if is_table else LISTING_OPTIONS


def read_claims(data: Any, declared: tuple[Option, ...], settings: Mapping[str, Any], measure: str | None) -> Claims:
    """Read the data with their `declared_options`. Of several tables, the one that holds `measure` is preferred."""
    if declared is LISTING_OPTIONS:
        return _listed_claims(listed_triangles(data, settings))
    options = Options(declared, settings)
    if isinstance(data, Triangle):
        claims = Claims.of_triangle(data)
    else:
        cells = cells_of(data)
        claims = with_all_choices(lambda trial: _table_claims(cells, given_settings(options) | trial, measure))
    return replace(claims, segments=[_valued(segment, options) for segment in claims.segments])


def check_names(settings: Mapping[str, Any], declared: tuple[Option, ...], others: Any = ()) -> None:
    """Refuse a setting that is not declared. The refusal may suggest any of the `others` too."""
    names = [option.name for option in declared]
    for name in settings:
        if name not in names:
            raise unknown("option", name, [*names, *others])


def _is_surely_listing(data: Any) -> bool:
    if isinstance(data, Path) and data.suffix.lower() in PARQUET:
        return True
    return survey(first_cells(data) if isinstance(data, Path) else cells_of(data), {}, "paid").layout == LISTING


def _table_claims(cells: Any, settings: dict[str, Any], measure: str | None) -> Claims:
    """If no segment can be read for want of an option, that is the table's refusal."""
    reading = read(cells, settings, measure)
    segments = segments_of(reading, settings)
    refusals = [segment.refusals.get("paid") for segment in segments]
    if refusals[0] and (len(segments) == 1 or all(isinstance(refusal, OpenChoice) for refusal in refusals)):
        raise refusals[0]
    return Claims(segments, reading.notes, reading)


def _valued(segment: Segment, options: Options) -> Segment:
    try:
        triangles = {name: triangle.valued_at(options["valuation"]) for name, triangle in segment.triangles.items()}
    except ReservingError as error:
        return replace(segment, triangles={}, refusals={"paid": error})
    return replace(segment, triangles=triangles)


def _listed_claims(listed: Listed) -> Claims:
    segments = [
        Segment(name, dict(listed.segments[name]), currency=listed.currency(k), clues=listed.clues)
        for k, name in listed.names.items()
    ]
    return Claims(segments, listed.notes, listed=listed)
