"""The `reserving` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from reserving_udfs.commands import addin, backtest, mortality, portfolio, report, table
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.progress import listening


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ReservingError(f"{message}. See '{self.prog} --help'.")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand. Bad input gives one line on standard error and status 2."""
    parser = _Parser(prog="reserving", description="Stochastic loss reserving for Excel.")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (report, table, portfolio, backtest, mortality, addin):
        module.add_commands(commands)
    try:
        arguments = parser.parse_args(argv)
        with listening(_show_progress if sys.stderr.isatty() else None):
            status = arguments.run(arguments) or 0
        sys.stdout.flush()
    except ReservingError as error:
        print("reserving: " + " ".join(str(error).splitlines()), file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("reserving: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status


def _show_progress(text: str | None) -> None:
    print(f"\r{text or '':<60}\r", end="", file=sys.stderr, flush=True)
