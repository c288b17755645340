"""Subcommands: mortality."""

from reserving_udfs.commands.arguments import Commands


def add_commands(commands: Commands) -> None:
    pass
