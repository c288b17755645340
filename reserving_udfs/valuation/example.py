"""The example valuation: a made-up book of three segments, judged at one year end and rolled to the next."""

from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from reserving_udfs.core.answer import Answer
from reserving_udfs.samples import sample_path
from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.model import Sources, Valuation
from reserving_udfs.valuation.operations.building import build
from reserving_udfs.valuation.operations.rolling import roll
from reserving_udfs.valuation.outputs.answer import ValuationAnswer
from reserving_udfs.valuation.pace import long_work
from reserving_udfs.valuation.records.cells import changes
from reserving_udfs.valuation.records.laying import Laid
from reserving_udfs.valuation.records.record import Record
from reserving_udfs.valuation.saving import save_workbook
from reserving_udfs.valuation.snapshot import open_snapshot
from reserving_udfs.valuation.store.stored import Stored

_TITLES = {"company": "Example book (simulated)", "currency": "EUR", "units": "thousands"}
_UNALLOCATED = {2022: 520, 2023: 590, 2024: 640, 2025: 705}
_CURVES = {2024: (0.028, 0.026, 0.025, 0.026), 2025: (0.022, 0.023, 0.025, 0.028)}
Judgements = dict[str, list[tuple[str, Any, Any]]]  # for each segment: an input, the place in it, and its value
_LAST_TIME: Judgements = {
    "Motor": [
        ("paid_used", (4, 0), 0),
        ("paid_exclusion_reason", 4, "Payments were held up by a change of system"),
        ("paid_use", 0, "Latest 5"),
        ("paid_use", -1, "Fitted curve"),
        ("added", 0, "mack"),
    ],
    "Liability": [
        ("paid_use", -1, "Fitted curve"),
        ("reported_factors", -1, 1.005),
        ("reported_reason", -1, "Late injury claims"),
        ("ceded_factors", -1, 1.03),
        ("ceded_reason", -1, "Large claims settle last"),
        ("trend", (), 0.01),
    ],
}
_THIS_TIME: Judgements = {
    "Motor": [
        ("paid_factors", 1, 1.36),
        ("paid_reason", 1, "Faster settlement"),
        ("total_movement_reason", (), "Repair costs rose faster than was priced"),
    ],
    "Property": [("total_movement_reason", (), "Late claims from the storms of December 2024")],
}


def write_example(out: Path, overwrite: bool = False) -> Answer:
    data = sample_path("simulated_book")
    with long_work(), TemporaryDirectory() as folder:
        first = build(Request(data, _ranges(2024), _TITLES | {"valuation": "2024-12-31"}))
        save_workbook(_judged(first, _LAST_TIME), last := Path(folder, "last.xlsx"), False)
        second = roll(Stored.of(open_snapshot(last)), Request(data, _ranges(2025)))
        # The sample lies wherever the package is installed, which is no concern of the workbook's.
        second = replace(
            second,
            sources=Sources(second.sources.kind),
            prior=second.prior and replace(second.prior, sources=Sources()),
        )
        workbook = save_workbook(_judged(second, _THIS_TIME), out, overwrite).workbook
    return ValuationAnswer(workbook.book.results, lambda: workbook.checks.open_checks)


def _ranges(year: int) -> dict[str, Any]:
    spent = [["year", "expenses"], *([when, amount] for when, amount in _UNALLOCATED.items() if when <= year)]
    return {"unallocated": {"Liability": spent}, "yield_curve": list(zip((1, 2, 5, 10), _CURVES[year], strict=True))}


def _judged(valuation: Valuation, judgements: Judgements) -> Valuation:
    typed: list[Record] = []
    for own in Laid(valuation).segments:
        cells = {name: np.copy(values) for name, values in own.start.values.items()}
        for name, place, value in judgements.get(own.name, ()):
            cells[name][place] = value
        typed += changes(own.start, own.start.changed(**cells), valuation.end)
    return replace(valuation, typed=tuple(typed))
