"""Writing a file whole or not at all, and finding the folders that ship with the package."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reserving_udfs.core.errors import ReservingError


def check_new(path: Path, overwrite: bool) -> None:
    """Refuse a target that cannot be written, before any long work is done for it."""
    if path.is_dir():
        raise ReservingError(f"{path} is a folder. Give a file name.")
    if path.exists() and not overwrite:
        raise ReservingError(f"{path} already exists. Choose another name, or pass --force to replace it.")


@contextmanager
def new_file(path: Path, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes."""
    check_new(path, overwrite)
    scratch = path.with_name(f".{uuid.uuid4().hex[:12]}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        try:
            yield scratch
            check_new(path, overwrite)
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise ReservingError(f"Cannot write {path}: {error.strerror or error}. Close it if it is open.") from error


def shipped(folder: str) -> Path:
    """`addin` or `workbook_templates`: beside the package in a checkout, inside it once installed."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "shipped" / folder
    return installed if installed.is_dir() else package.parent / folder
