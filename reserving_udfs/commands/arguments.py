"""Flags that several subcommands share."""

import argparse
import os
from pathlib import Path
from typing import Any, TypeAlias

from reserving_udfs.core.errors import ReservingError, quoted
from reserving_udfs.core.files import check_new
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


def target_workbook(arguments: argparse.Namespace, kind: str) -> Path:
    """The file after -o, or else a free name made from the input's and `kind`. It is never one of the inputs."""
    target: Path | None = arguments.out
    if target is None:
        source = arguments.file.name.partition("#")[0].removesuffix(".gz") if "file" in arguments else "reserving"
        stem = f"{source.rsplit('.', 1)[0]}_{kind}"
        target, number = Path(f"{stem}.xlsx"), 1
        while os.path.lexists(target) and not arguments.force:
            number += 1
            target = Path(f"{stem}_{number}.xlsx")
    if target.suffix.lower() != ".xlsx":
        raise ReservingError(f"The output is a workbook: end {target} with .xlsx.")
    check_new(target, arguments.force, _inputs(arguments))
    return target


def _inputs(arguments: argparse.Namespace) -> list[Path]:
    """Every file that the command is given, with and without whatever follows a # in its name."""
    files = [value for name, value in vars(arguments).items() if isinstance(value, Path) and name != "out"]
    if "ranges" in arguments:
        files += ranges_of(arguments).values()
    before_a_hash = [Path(name[:k]) for name in map(str, files) for k, letter in enumerate(name) if letter == "#"]
    return files + before_a_hash


def _pairs(items: list[str], form: str) -> dict[str, Any]:
    for item in items:
        if "=" not in item:
            raise ReservingError(f"{quoted(item)} has no '='. Write {form}.")
    return collect_settings(item.partition("=")[::2] for item in items)
