"""Putting the add-in where Excel loads it, for this user, and taking it away again."""

import json
import sys
from contextlib import suppress
from importlib.metadata import distribution
from pathlib import Path

from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.files import new_file
from reserving_udfs.hosts.excel.build import addin_bytes
from reserving_udfs.hosts.excel.launch import import_fault
from reserving_udfs.hosts.excel.places import Places
from reserving_udfs.hosts.excel.policies import STORE_PYTHON, is_store_python

NOT_ISOLATED = "Install the package in a virtual environment of its own, as run.py does, and not with pip's --user."
_ON_A_MAC = "When macOS asks whether this terminal may access other apps' data, allow it, and try again."


def install(places: Places, force: bool = False) -> str:
    """Files that are already right are not touched, so this works while Excel has them open."""
    if is_store_python():
        raise ReservingError(STORE_PYTHON)
    if fault := import_fault(sys.executable):
        raise ReservingError(f"Excel could not start this package from {sys.executable}: {fault}. {NOT_ISOLATED}")
    ours, config = _recorded(places), places.config_with(sys.executable)
    for path, content in wanted_files(places).items():
        if path.exists() and path.read_bytes() == content:
            if path == places.addin:
                ours.add(str(path))
            continue
        if path.exists() and str(path) not in ours and not force:
            raise ReservingError(f"{path} was not put there by this command. Pass --force to replace it.")
        _write(path, content)
        ours.add(str(path))
        _write(places.record, json.dumps(sorted(ours)).encode())
    _write(places.record, json.dumps(sorted(ours)).encode())
    _write(places.config, config)
    return f"Installed {places.addin}. Start Excel again, and look for the Reserving tab."


def uninstall(places: Places) -> str:
    """xlwings' AppleScript stays if the stock xlwings add-in, which shares it, is there."""
    if not places.record.exists():
        return "The add-in was not installed."
    shares_script = (places.startup / "xlwings.xlam").exists()
    for path in sorted(map(Path, _recorded(places)), key=lambda path: path != places.addin):
        is_script = places.script and path.parent == places.script.parent and path.match("xlwings-*.applescript")
        if path == places.addin or (is_script and not shares_script):
            try:
                path.unlink(missing_ok=True)
            except OSError as error:
                raise ReservingError(f"Cannot remove {path}: {error.strerror}. Close Excel, and try again.") from None
    if rest := places.config_with(None):
        _write(places.config, rest)
    else:
        places.config.unlink(missing_ok=True)
    places.record.unlink()
    with suppress(OSError):  # the user keeps other files there
        places.record.parent.rmdir()
    return f"Removed {places.addin}."


def wanted_files(places: Places) -> dict[Path, bytes]:
    files = {places.addin: addin_bytes()}
    if places.script:
        source = distribution("xlwings").locate_file(f"xlwings/{places.script.name}")
        files[places.script] = Path(str(source)).read_bytes()
    return files


def _recorded(places: Places) -> set[str]:
    try:
        return set(map(str, json.loads(places.record.read_bytes())))
    except (OSError, ValueError, TypeError):
        return set()


def _write(path: Path, content: bytes) -> None:
    try:
        with new_file(path, overwrite=True) as scratch:
            scratch.write_bytes(content)
    except ReservingError as error:
        if isinstance(error.__cause__, PermissionError):
            remedy = _ON_A_MAC if sys.platform == "darwin" else "It is in use. Close Excel, and try again."
            raise ReservingError(f"{path} was left as it is. {remedy}") from None
        raise
