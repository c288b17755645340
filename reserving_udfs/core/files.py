"""Writing a file whole or not at all, and finding the folders that ship with the package."""

import os
import shutil
import signal
import stat
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from reserving_udfs.core.errors import ReservingError

_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK") if hasattr(signal, name)
]


def check_new(path: Path, overwrite: bool, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target that cannot or must not be written, before any long work is done for it.

    Even with `overwrite`, that is one of the `inputs` under any name, a read-only file, and whatever is not a file.
    """
    try:
        folder = next((parent for parent in Path(os.path.realpath(path)).parents if parent.exists()), None)
        if folder is None or not folder.is_dir():
            raise ReservingError(f"Cannot write {path}: {folder or path.anchor} is not a folder. Choose another place.")
        if not os.access(folder, os.W_OK):
            raise ReservingError(f"Cannot write {path}: you may not write in {folder}. Choose another folder.")
        mode = path.stat().st_mode
    except FileNotFoundError:
        return
    except ReservingError:
        raise
    except (OSError, ValueError) as error:
        raise _unwritable(path, error) from None
    if not stat.S_ISREG(mode):
        raise ReservingError(f"{path} is {'a folder' if stat.S_ISDIR(mode) else 'not a plain file'}. Give a file name.")
    if any(os.path.exists(source) and path.samefile(source) for source in inputs):
        raise ReservingError(f"{path} is also an input, which is never replaced. Choose another name.")
    if not overwrite:
        raise ReservingError(f"{path} already exists. Choose another name, or pass --force to replace it.")
    if not mode & stat.S_IWUSR or not os.access(path, os.W_OK):
        raise ReservingError(f"{path} is read-only, so it is not replaced. Choose another name.")


@contextmanager
def new_file(path: Path, overwrite: bool = False, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes.

    A file that is replaced keeps its permissions, and a link to it stays a link.
    """
    check_new(path, overwrite, inputs)
    real = Path(os.path.realpath(path))
    scratch = real.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        real.parent.mkdir(parents=True, exist_ok=True)
        with exiting_cleanly():
            try:
                scratch.touch()
                if real.exists():
                    shutil.copymode(real, scratch)
                yield scratch
                check_new(path, overwrite)
                os.replace(scratch, real)
            finally:
                scratch.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


@contextmanager
def exiting_cleanly() -> Iterator[None]:
    """Within this block a request to stop, such as SIGTERM, raises SystemExit, so that every clean-up runs."""

    def stop(number: int, frame: object) -> NoReturn:
        raise SystemExit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    unhandled = [number for number in _STOP_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in unhandled:
            signal.signal(number, stop)
        yield
    finally:
        for number in unhandled:
            signal.signal(number, signal.SIG_DFL)


def _unwritable(path: Path, error: Exception) -> ReservingError:
    remedy = "Close it if it is open" if isinstance(error, PermissionError) else "Choose another name or place"
    return ReservingError(f"Cannot write {path}: {getattr(error, 'strerror', None) or error}. {remedy}.")


def shipped(folder: str) -> Path:
    """`addin` or `workbook_templates`: beside the package in a checkout, inside it once installed."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "shipped" / folder
    return installed if installed.is_dir() else package.parent / folder
