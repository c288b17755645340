"""`reserving inspect`: how a file is read, before anything is calculated from it."""

import argparse
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from reserving_udfs.commands.arguments import Commands, add_set_flag, settings_of
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Option
from reserving_udfs.core.tables import Table
from reserving_udfs.reading.counting import distinct
from reserving_udfs.reading.files import read_cells
from reserving_udfs.reading.notes import QUESTIONS, SEVERAL_CURRENCIES
from reserving_udfs.reading.reading import kind_of
from reserving_udfs.reading.remedies import OpenChoices
from reserving_udfs.reading.sheets import as_sheet
from reserving_udfs.reading.tables import find_tables
from reserving_udfs.reports.text import aligned, one_line
from reserving_udfs.triangles.claims import Claims, check_names, declared_options, read_claims
from reserving_udfs.triangles.currencies import rows_by_currency
from reserving_udfs.triangles.doubts import valuation_questions
from reserving_udfs.triangles.inspection import findings_table, inspection_tables, table_findings


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("inspect", help="show how a file is read, and the options that would change that")
    parser.add_argument("file", metavar="FILE", type=Path, help="a triangle, a long table of segments, or a listing")
    add_set_flag(parser)
    parser.set_defaults(run=_inspect)


def _inspect(arguments: argparse.Namespace) -> None:
    """The file is read as a valuation reads it. If it is refused, what can be shown of it comes first."""
    path, settings = arguments.file, settings_of(arguments)
    declared = declared_options(path, kind_of(path), settings)
    check_names(settings, declared)
    try:
        claims = read_claims(path, declared, settings, "paid")
    except ReservingError as error:
        if error.code != SEVERAL_CURRENCIES:
            _print_refused(path, declared, settings, error)
            raise
    else:
        if not claims.mixes_currencies:
            _print_reading(claims, settings)
            return
    print("A segment holds several currencies. A valuation reads each by itself, and converts it by exchange_rates.\n")
    for currency, rows in rows_by_currency(path, declared, settings).items():
        print(f"The rows in {one_line(currency)}\n")
        _print_reading(read_claims(rows, declared, settings, "paid"), settings)
        print()


def _print_reading(claims: Claims, settings: Mapping[str, Any]) -> None:
    for name, build in inspection_tables(claims, settings).items():
        _print_section(name.capitalize(), build())
    _print_notes(claims, settings)


def _print_refused(
    path: Path, declared: tuple[Option, ...], settings: Mapping[str, Any], error: ReservingError
) -> None:
    """The reading that the missing options would give. Where a table must be chosen, or no option helps, the tables."""
    answer = error.answer if isinstance(error, OpenChoices) else {}
    if answer and "address" not in answer:
        with suppress(ReservingError):  # a listing's options were tried on its first rows only
            claims = read_claims(path, declared, {**settings, **answer}, "paid")
            tried = "; ".join(f"{name}={value}" for name, value in answer.items())
            print(f"The file cannot be read as it stands. With {one_line(tried)}, it would be read as follows.\n")
            _print_reading(claims, {**settings, **answer})
            return
    _print_tables_found(path)


def _print_tables_found(path: Path) -> None:
    with suppress(ReservingError):  # the refusal that follows says why
        sheet = as_sheet(read_cells(path))
        tables = find_tables(sheet)
        for _, read in sheet.others:
            tables += find_tables(read())
        if tables:
            _print_section("Reading", findings_table(list(table_findings(tables, "Table"))))


def _print_section(heading: str, table: Table) -> None:
    print(f"{heading}\n{'-' * len(heading)}\n{aligned(table)}\n")


def _print_notes(claims: Claims, settings: Mapping[str, Any]) -> None:
    """Questions come last, where they are seen. One on the measures of every segment is asked once."""
    notes = [("", note) for note in claims.notes]
    segments = [segment for segment in claims.segments if segment.triangles]
    asked = [valuation_questions(segment, claims, settings) for segment in segments]
    for segment, questions in zip(segments, asked, strict=True):
        prefix = f"{segment.name}: " if len(claims.segments) > 1 else ""
        notes += [(prefix, note) for triangle in segment.triangles.values() for note in triangle.notes]
        notes += [("" if all(note in others for others in asked) else prefix, note) for note in questions]
    for prefix, note in sorted(distinct(notes), key=lambda pair: pair[1].code in QUESTIONS):
        print(f"{'Question' if note.code in QUESTIONS else 'Note'}: {one_line(prefix + note.text)}")
