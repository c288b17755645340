"""The ribbon's buttons that run Python. Each calls `macros.run` with its name."""

from dataclasses import dataclass

from reserving_udfs.catalogue import FUNCTIONS


@dataclass(frozen=True)
class Action:
    """`name` has only lower-case letters, digits and underscores. Actions with the same `menu` sit together."""

    name: str
    label: str
    help: str
    menu: str


_ACTIONS = (
    Action("report", "Full report", "Add sheets with every standard table and chart for the triangle.", "Report"),
    *(Action(f"sheet_{f.name}", f.title, f.help, f.group) for f in FUNCTIONS.values()),
    *(
        Action(f"options_{f.name}", f.title, "The same sheet, with a block of options to edit.", "With options")
        for f in FUNCTIONS.values()
    ),
)

ACTIONS = {action.name: action for action in _ACTIONS}
