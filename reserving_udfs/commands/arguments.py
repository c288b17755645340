"""Flags that several subcommands share."""

import argparse
from pathlib import Path
from typing import Any, TypeAlias

from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.options import collect_settings

Commands: TypeAlias = "argparse._SubParsersAction[Any]"


def add_set_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="an option; may be repeated")


def add_with_flag(parser: argparse.ArgumentParser) -> None:
    about = "a further range, such as exposure=premium.csv; may be repeated"
    parser.add_argument("--with", dest="ranges", action="append", default=[], metavar="NAME=FILE", help=about)


def add_table_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--output", metavar="NAME", help="the table to print; 'outputs' lists them")
    add_set_flag(parser)
    add_with_flag(parser)


def add_file_flags(parser: argparse.ArgumentParser, help: str) -> None:
    parser.add_argument("-o", "--out", type=Path, metavar="FILE", help=help)
    parser.add_argument("--force", action="store_true", help="replace the file if it exists")


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    return _pairs(arguments.set, "--set KEY=VALUE")


def ranges_of(arguments: argparse.Namespace) -> dict[str, Path]:
    return {name: Path(file) for name, file in _pairs(arguments.ranges, "--with NAME=FILE").items()}


def _pairs(items: list[str], form: str) -> dict[str, Any]:
    for item in items:
        if "=" not in item:
            raise ReservingError(f"{quoted(item)} has no '='. Write {form}.")
    return collect_settings(item.partition("=")[::2] for item in items)
