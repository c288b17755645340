"""What the valuation's buttons need of a spreadsheet program."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Protocol

from reserving_udfs.core.cells import Cell, Cells
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.valuation.snapshot import Area, Place


class Host(Protocol):
    """The workbook in which a button was pressed, and its user.

    Each question gives None if they cancel. Whatever the program refuses is a ReservingError.
    """

    def tell(self, message: str) -> None: ...
    def ask_text(self, prompt: str, default: str) -> str | None: ...
    def ask_file(self, prompt: str) -> Path | None: ...
    def ask_cells(self, prompt: str) -> Cells | None: ...
    def selected_cells(self) -> Cells: ...
    def selected_areas(self) -> list[Area]: ...
    def names(self) -> dict[str, Area]: ...
    def sheet_names(self) -> list[str]: ...

    def calculate(self) -> None:
        """Bring the formulas up to date, if calculation is manual. It stays manual."""

    def values(self, sheet: str) -> dict[Place, Cell]:
        """The cells that are not empty, as a file has them: a date is a serial number, and a lone space is text."""

    def formulas(self, sheet: str) -> dict[Place, str]: ...

    def location(self) -> Path | None:
        """The workbook's file. None if it has never been saved, or is in the cloud."""

    def saved_copy(self) -> AbstractContextManager[Path]:
        """A temporary file that `open_snapshot` can read, with the workbook as it is now."""

    def new_workbook(self, write: Callable[[Path], object], name: str = "Valuation") -> bool:
        """Open the .xlsx file that `write` makes at the path that it is given. False if the user cancels."""

    # The rest are for `hosts.editing`, which checks and can undo what they do.

    def check_writable(self, area: Area) -> None:
        """Refuse, with the remedy, if it is known that these cells cannot be written."""

    def writing(self) -> AbstractContextManager[object]:
        """Calculation waits within this block, and the workbook is calculated after it."""

    def write(self, area: Area, cells: Cells) -> None: ...

    def repeat_first_row(self, area: Area, start: int) -> None:
        """Copy the area's first row, with its formats, to its rows from `start` on."""

    def point(self, name: str, area: Area) -> None:
        """Make a defined name refer to the area."""


def protected_sheet(sheet: str) -> ReservingError:
    return ReservingError(f"Sheet '{sheet}' is protected, so nothing was changed. Unprotect it, and try again.")
