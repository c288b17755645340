"""`reserving build-addin`."""

import argparse
from pathlib import Path

from reserving_udfs.commands.arguments import Commands


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("build-addin", help="build reserving.xlam for this Python")
    parser.add_argument("-o", "--out", type=Path, required=True, metavar="DIR", help="the folder to put it in")
    parser.add_argument("--force", action="store_true", help="replace the add-in if it exists")
    parser.set_defaults(run=_build)


def _build(arguments: argparse.Namespace) -> None:
    from reserving_udfs.excel.build import build_addin

    print(f"Wrote {build_addin(arguments.out, arguments.force)}")
