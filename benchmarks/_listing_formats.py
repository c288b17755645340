"""One listing as CSV and as .xlsx, made into a triangle."""

import csv
import datetime as dt
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import xlsxwriter
from python_calamine import load_workbook

from benchmarks._timing import median_seconds
from reserving_udfs import run


def listing(count: int) -> list[list[Any]]:
    rng, rows = np.random.default_rng(1), [["Claim", "Line", "Accident date", "Payment date", "Amount"]]
    for k in range(count):
        accident = dt.date(2015, 1, 1) + dt.timedelta(int(rng.integers(3000)))
        payment = accident + dt.timedelta(int(rng.integers(600)))
        row: list[Any] = [f"C{k}", ("Motor", "Home")[k % 2], accident, payment, round(rng.gamma(2, 500), 2)]
        rows.append(row)
    return rows


def write_both(rows: list[list[Any]], folder: Path) -> tuple[Path, Path]:
    text, workbook = folder / "listing.csv", folder / "listing.xlsx"
    with text.open("w", newline="") as file:
        csv.writer(file).writerows(rows)
    with xlsxwriter.Workbook(workbook, {"default_date_format": "yyyy-mm-dd"}) as book:
        sheet = book.add_worksheet()
        for i, row in enumerate(rows):
            sheet.write_row(i, 0, row)
    return text, workbook


def bare_read(workbook: Path) -> object:
    """What any reading of the workbook must do first."""
    return load_workbook(workbook).get_sheet_by_index(0).to_python()


def main() -> None:
    print("| Rows | CSV | .xlsx | Ratio | calamine alone |\n|---|---|---|---|---|")
    for count in (1000, 10_000, 100_000, 300_000):
        with TemporaryDirectory() as folder:
            paths = write_both(listing(count), Path(folder))
            text, workbook = (median_seconds(partial(run, "triangle", path), 3) for path in paths)
            floor = median_seconds(partial(bare_read, paths[1]), 3)
        print(f"| {count:,} | {text:.2f} s | {workbook:.2f} s | {workbook / text:.1f} | {floor:.2f} s |")


if __name__ == "__main__":
    main()
