"""`python -m benchmarks`: our worksheet functions, cache off, beside chainladder-python in the same run."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import chainladder as cl
import numpy as np
import pandas as pd

import reserving_udfs
from reserving_udfs.core.cells import CellError, Cells
from reserving_udfs.excel import worksheet
from reserving_udfs.samples import sample_cells

OUR_START = (
    "from reserving_udfs.excel.worksheet import call; from reserving_udfs.samples import sample_cells;"
    "call('RES_MACK', [sample_cells('taylor_ashe')])"
)
PEER_START = "import chainladder as cl; cl.MackChainladder().fit(cl.load_sample('genins')).summary_"


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """After one untimed run, unless there is time for only one."""
    if repeats > 1:
        work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def simulated(n: int) -> Cells:
    increments = np.random.default_rng(1).gamma(50, 2000 * np.exp(-4 * np.arange(n) / n), (n, n))
    amounts = increments.cumsum(axis=1).tolist()
    rows = [[1980 + i, *amounts[i][: n - i], *[None] * i] for i in range(n)]
    return [["origin", *range(12, 12 * n + 1, 12)], *rows]


def peer_triangle(cells: Any) -> Any:
    rows = [(row[0], row[0] + j, value) for row in cells[1:] for j, value in enumerate(row[1:]) if value is not None]
    frame = pd.DataFrame(rows, columns=["origin", "valuation", "paid"]).astype({"origin": int, "valuation": int})
    return cl.Triangle(frame, origin="origin", development="valuation", columns="paid", cumulative=True)


def ours(name: str, cells: Cells) -> None:
    answer = worksheet.call(name, [cells])
    if isinstance(answer[0][0], CellError):
        raise RuntimeError(answer[0][1])


def peer_mack(triangle: Any) -> object:
    model = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangle))
    return model.summary_, model.total_mack_std_err_


def peer_bootstrap(triangle: Any) -> object:
    samples = cl.BootstrapODPSample(n_sims=10_000, random_state=1).fit_transform(triangle)
    return cl.Chainladder().fit(samples).ibnr_


def start(code: str) -> None:
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


def main() -> None:
    warnings.simplefilter("ignore")
    worksheet.CACHE.budget = 0
    compileall.compile_dir(Path(reserving_udfs.__file__).parent, quiet=1)
    small, large = sample_cells("taylor_ashe"), simulated(40)
    cases: list[tuple[str, Callable[[], object], int, Callable[[], object], int]] = [
        ("Mack, 10x10", partial(ours, "RES_MACK", small), 200, partial(peer_mack, peer_triangle(small)), 9),
        (
            "Bootstrap, 10x10, 10,000 draws",
            partial(ours, "RES_BOOTSTRAP", small),
            25,
            partial(peer_bootstrap, peer_triangle(small)),
            3,
        ),
        (
            "Bootstrap, 40x40, 10,000 draws",
            partial(ours, "RES_BOOTSTRAP", large),
            3,
            partial(peer_bootstrap, peer_triangle(large)),
            1,
        ),
        ("New process to first Mack answer", partial(start, OUR_START), 3, partial(start, PEER_START), 2),
    ]
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, chainladder {cl.__version__}\n")
    print("| Work | Ours | chainladder-python | Times faster |\n|---|---|---|---|")
    for name, our_work, our_repeats, peer_work, peer_repeats in cases:
        mine, theirs = median_seconds(our_work, our_repeats), median_seconds(peer_work, peer_repeats)
        print(f"| {name} | {1000 * mine:,.1f} ms | {1000 * theirs:,.0f} ms | {theirs / mine:.0f} |", flush=True)


if __name__ == "__main__":
    main()
