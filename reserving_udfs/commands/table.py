"""`reserving table` and `triangle`: one table of any function, aligned for a terminal or as CSV for a pipe."""

import argparse
import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from reserving_udfs.catalogue import FUNCTIONS, find_function
from reserving_udfs.commands.arguments import Commands, add_table_flags, ranges_of, settings_of
from reserving_udfs.core.answer import COMMON_OUTPUTS, Answer
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.function import Function
from reserving_udfs.reports.text import aligned, one_line, write_csv


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("table", help="print one table of a model or function")
    parser.add_argument("model", metavar="MODEL", help="one of: " + ", ".join(FUNCTIONS))
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV or .xlsx file")
    add_table_flags(parser)
    parser.set_defaults(run=lambda arguments: print_table(find_function(arguments.model), arguments))
    parser = commands.add_parser("triangle", help="print a triangle of amounts or counts made from a listing")
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV, .xlsx or Parquet file")
    add_table_flags(parser)
    parser.set_defaults(run=lambda arguments: print_table(FUNCTIONS["triangle"], arguments))


def print_table(function: Function, arguments: argparse.Namespace, fixed: Mapping[str, Any] | None = None) -> None:
    """Run a function on `arguments.file` with the table flags, and any settings that the command itself fixes."""
    print_answer(answer_for(function, arguments, fixed), arguments.output)


def answer_for(function: Function, arguments: argparse.Namespace, fixed: Mapping[str, Any] | None = None) -> Answer:
    values, settings, first = ranges_of(arguments), settings_of(arguments), function.data[0].name
    fixed = fixed or {}
    if repeated := (values.keys() & {first}) | (settings.keys() & fixed.keys()):
        raise ReservingError(f"'{min(repeated)}' is given twice. Keep one.")
    return function.call({first: arguments.file, **values}, {**settings, **fixed})


def print_answer(answer: Answer, output: str | None) -> None:
    """The table on standard output, and the notes on standard error."""
    table = answer.get(output)
    if sys.stdout.isatty():
        print(aligned(table))
    else:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        write_csv(table, sys.stdout)
    if output not in COMMON_OUTPUTS:
        for note in answer.notes:
            print(f"Note: {one_line(note.text)}", file=sys.stderr)
