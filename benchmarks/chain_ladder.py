"""Mack, the bootstrap and start-up, beside chainladder-python."""

import compileall
import subprocess
import sys
from functools import partial
from pathlib import Path

import reserving_udfs
from benchmarks._timing import Case, formula, peer_bootstrap, peer_mack, peer_triangle, simulated
from reserving_udfs.samples import sample_cells

OUR_START = (
    "from reserving_udfs.excel.worksheet import call; from reserving_udfs.samples import sample_cells;"
    "call('RES_MACK', [sample_cells('taylor_ashe')])"
)
PEER_START = "import chainladder as cl; cl.MackChainladder().fit(cl.load_sample('genins')).summary_"


def start(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def cases() -> list[Case]:
    compileall.compile_dir(Path(reserving_udfs.__file__).parent, quiet=1)
    small, large = sample_cells("taylor_ashe"), simulated(40)
    return [
        Case("Mack, 10x10", partial(formula, "RES_MACK", small), 200, partial(peer_mack, peer_triangle(small)), 9),
        *(
            Case(
                f"Bootstrap, {size}, 10,000 draws",
                partial(formula, "RES_BOOTSTRAP", cells),
                repeats,
                partial(peer_bootstrap, peer_triangle(cells)),
                peer_repeats,
            )
            for size, cells, repeats, peer_repeats in (("10x10", small, 25, 3), ("40x40", large, 3, 1))
        ),
        Case("New process to first Mack answer", partial(start, OUR_START), 3, partial(start, PEER_START), 2),
    ]
