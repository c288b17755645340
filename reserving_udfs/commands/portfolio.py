"""`reserving portfolio`: models on every segment of a long table, across cores or a Dask cluster."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reserving_udfs.analysis.portfolio import FUNCTION
from reserving_udfs.commands.arguments import Commands, add_file_flags, add_set_flag, settings_of, target_workbook
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.tables import title
from reserving_udfs.reports.layout import Section, stack
from reserving_udfs.reports.text import one_line
from reserving_udfs.reports.xlsx import write_workbook


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("portfolio", help="fit models to every segment of a long table")
    parser.add_argument("file", metavar="FILE", type=Path, help="a CSV or .xlsx file with a row for each cell")
    add_file_flags(parser, "the workbook to write (default: FILE's name with _portfolio.xlsx, numbered if that exists)")
    add_set_flag(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--jobs", type=int, metavar="N", help="the number of processes (default: one for each core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler whose workers have this package")
    parser.set_defaults(run=_portfolio)


def _portfolio(arguments: argparse.Namespace) -> None:
    target = target_workbook(arguments, "portfolio")
    with _workers(arguments.jobs, arguments.scheduler):
        answer = FUNCTION.call({"segments": arguments.file}, settings_of(arguments))
    source, sheets = f"Source: {arguments.file.name}", []
    for output, help in FUNCTION.outputs.items():
        heading = str(title(output))
        sheets.append(stack(heading, heading, help, [Section(source, answer.get(output))]))
    settings = [Section(str(title(output)), answer.get(output)) for output in ("notes", "options")]
    write_workbook([*sheets, stack("Settings", "Settings", FUNCTION.help, settings)], target, arguments.force)
    print(f"Wrote {target}. " + one_line(" ".join(note.text for note in answer.notes)))


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator[None]:
    from joblib import parallel_config

    if jobs is not None and jobs < 1:
        raise ReservingError("--jobs must be 1 or more.")
    if scheduler is None:
        with parallel_config(n_jobs=jobs or -1):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise ReservingError("--scheduler needs Dask. Run: pip install distributed") from None
    try:
        client = Client(scheduler, timeout=15)
    except (OSError, ValueError) as error:
        raise ReservingError(f"Cannot reach the scheduler at {scheduler}: {error}") from None
    with client, parallel_config("dask"):
        yield
