"""The subcommands of `reserving`. Each module has `add_commands(commands)`, and imports its work when it runs."""
