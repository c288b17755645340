"""The Bayesian models, sampling of the posterior included, beside chainladder-python's bootstrap."""

from functools import partial

from benchmarks._timing import Case, formula, peer_bootstrap, peer_triangle
from reserving_udfs.samples import sample_cells


def cases() -> list[Case]:
    paid, premium, reported = (sample_cells(f"taylor_mcguire{part}") for part in ("", "_premium", "_reported"))
    peer = partial(peer_bootstrap, peer_triangle(paid))
    return [
        Case(f"{title}, 10x10, 10,000 draws", partial(formula, name, paid, None, None, *ranges), 5, peer, 3)
        for title, name, ranges in (
            ("Calibrated, with premium and reported", "RES_CALIBRATED", (premium, reported)),
            ("Changing settlement rate", "RES_CSR", (premium,)),
        )
    ]
