"""`reserving backtest`: on the last diagonals of a triangle, or on a file of many complete squares."""

import argparse
from pathlib import Path

from reserving_udfs.analysis.backtests import holdout, league
from reserving_udfs.commands.arguments import Commands, add_file_flags, add_table_flags, target_workbook
from reserving_udfs.commands.table import answer_for, print_answer
from reserving_udfs.core.answer import COMMON_OUTPUTS
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import unknown
from reserving_udfs.reports.layout import function_sheet
from reserving_udfs.reports.xlsx import write_workbook


def add_commands(commands: Commands) -> None:
    parser = commands.add_parser("backtest", help="score models on outcomes that are now known")
    parser.add_argument("file", metavar="FILE", type=Path, help="a triangle in a CSV or .xlsx file")
    parser.add_argument("--squares", action="store_true", help="FILE is a long table of complete squares (.gz too)")
    add_table_flags(parser)
    add_file_flags(parser, "also write the tables and the P-P plots to this workbook")
    parser.set_defaults(run=_backtest)


def _backtest(arguments: argparse.Namespace) -> None:
    function = league.FUNCTION if arguments.squares else holdout.FUNCTION
    outputs = [*function.outputs, *COMMON_OUTPUTS]
    if arguments.output and label_key(arguments.output).replace(" ", "_") not in outputs:  # before minutes of work
        raise unknown("output", arguments.output, outputs)
    target = arguments.out and target_workbook(arguments, "backtest")
    answer = answer_for(function, arguments)
    print_answer(answer, arguments.output)
    if target:
        write_workbook([function_sheet(function, answer, function.title)], target, arguments.force)
