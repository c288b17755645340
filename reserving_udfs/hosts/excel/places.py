"""Where Excel and the add-in look for their files, and the user's config."""

import csv
import io
import os
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from reserving_udfs.core.errors import ReservingError


@dataclass(frozen=True)
class Places:
    """`home` is the home folder as Excel sees it. `script` is xlwings' AppleScript, on macOS."""

    startup: Path
    home: Path
    script: Path | None = None

    @property
    def addin(self) -> Path:
        return self.startup / "reserving.xlam"

    @property
    def config(self) -> Path:
        return self.home / ".reserving" / "reserving.conf"

    @property
    def record(self) -> Path:
        """The list of what `install` put there."""
        return self.config.with_name("installed.json")

    @property
    def key(self) -> str:
        return "INTERPRETER_MAC" if self.script else "INTERPRETER_WIN"

    @property
    def encoding(self) -> str:
        """VBA on Windows reads a text file in the system's code page."""
        if self.script:
            return "utf-8"
        return "mbcs" if os.name == "nt" else "cp1252"

    def settings(self) -> dict[str, str]:
        text = self.config.read_bytes().decode(self.encoding, "replace") if self.config.exists() else ""
        return {row[0].upper(): row[1] for row in csv.reader(io.StringIO(text, newline="")) if len(row) > 1}

    def config_with(self, interpreter: str | None) -> bytes:
        """The config with this interpreter or none, and the user's other lines as they are."""
        lines = self.config.read_bytes().splitlines() if self.config.exists() else []
        lines = [line for line in lines if not line.upper().lstrip(b'" ').startswith(self.key.encode())]
        try:
            lines += [f'"{self.key}","{interpreter}"'.encode(self.encoding)] if interpreter else []
        except UnicodeError:
            raise ReservingError(f"Excel cannot spell {interpreter}. Install in a folder with a plain name.") from None
        return b"".join(line + (b"\n" if self.script else b"\r\n") for line in lines)


def excel_places(platform: str = sys.platform) -> Places | None:
    """None where there is no Excel."""
    if platform == "win32":
        home = Path(os.environ.get("USERPROFILE") or Path.home())
        return Places(Path(os.environ.get("APPDATA") or home / "AppData/Roaming") / "Microsoft/Excel/XLSTART", home)
    if platform == "darwin":
        library = Path.home() / "Library"
        return Places(
            library / "Group Containers/UBF8T346G9.Office/User Content.localized/Startup.localized/Excel",
            library / "Containers/com.microsoft.Excel/Data",
            library / f"Application Scripts/com.microsoft.Excel/xlwings-{version('xlwings')}.applescript",
        )
    return None
