"""`reserving mortality`: one table of a mortality model."""

import argparse
from pathlib import Path

from reserving_udfs.commands.arguments import Commands, add_table_flags
from reserving_udfs.commands.table import print_table
from reserving_udfs.mortality.function import MORTALITY
from reserving_udfs.mortality.presets import PRESETS


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("mortality", help="print one table of a mortality model")
    parser.add_argument("model", metavar="MODEL", help="one of: " + ", ".join(PRESETS).replace("_", "-"))
    about = "a table of year, age, deaths and exposure; or the deaths alone, and --with exposures=FILE"
    parser.add_argument("file", metavar="FILE", type=Path, help=about)
    add_table_flags(parser)
    parser.set_defaults(run=_print)


def _print(arguments: argparse.Namespace) -> None:
    print_table(MORTALITY, arguments, {"model": arguments.model})
