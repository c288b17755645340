"""The command on all Schedule P books, beside the peer's time for one triangle. SCHEDULE_P names the file."""

import os
import subprocess
import sys
from functools import partial
from tempfile import TemporaryDirectory

from benchmarks._timing import Case, peer_bootstrap, peer_mack, peer_triangle
from reserving_udfs.samples import sample_cells

BOOKS = 779


def ours(file: str) -> None:
    settings = ["--set", "date=1997-12-31", "--set", "kind=cumulative"]
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "reserving_udfs", "portfolio", file, *settings, "-o", f"{folder}/out.xlsx"]
        subprocess.run(command, check=True, capture_output=True)


def cases() -> list[Case]:
    file, triangle = os.environ.get("SCHEDULE_P"), peer_triangle(sample_cells("taylor_ashe"))
    work = f"Portfolio of {BOOKS}, Mack and 10,000 draws, file to workbook"
    return (
        [
            Case(
                work,
                partial(ours, file),
                1,
                lambda: (peer_mack(triangle), peer_bootstrap(triangle)),
                3,
                peer_multiple=BOOKS,
            )
        ]
        if file
        else []
    )
