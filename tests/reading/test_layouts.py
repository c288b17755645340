"""Triangles in the layouts that people keep. The reserves of the files in layouts/ were calculated separately."""

import datetime as dt
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from reserving_udfs import ReservingError, Triangle, fit, run
from reserving_udfs.samples import sample_cells
from tests.reading.writer import Written, chain_ladder
from tests.support import notes, total

FILES = Path(__file__).with_name("layouts")
RESERVES = {
    "val_short_year.csv": 4160.12,
    "extra_premium_ranges.csv": 5462.39,
    "long_row_key.csv": 4730.16,
    "quarters_t.csv": 7078.88,
    "factor_rows.csv": 5276.30,
    "across_numbered.csv": 4496.10,
    "na_wide.csv": 5269.22,
    "dimension_wide.xlsx": 4048.34,
    "long_with_premium.csv": 4386.20,
    "premium_right.csv": 4893.54,
    "line_first.csv": 4064.66,
    "across_disclosure.csv": 4558.53,
    "spaces_wide.txt": 4456.14,
    "months_to_come.csv": 4589.96,
    "ratios_below.xlsx": 4925.66,
    "old_format.xls": 4704.67,
    "spacer.xlsx": 4551.53,
    "long_reordered.csv": 18_680_855.61,
}
AMOUNTS, YEARS = [[100, 180, 220, 235], [110, 200, 250], [120, 210], [130]], [2020, 2021, 2022, 2023]


def rows(labels=YEARS, separator=",", before="", after=""):
    """With `before`, each origin starts a column later, as under valuations."""
    lines = (
        separator.join([str(label), *[before.strip()] * (i * bool(before)), *map(str, row)]) + after
        for i, (label, row) in enumerate(zip(labels, AMOUNTS, strict=True))
    )
    return "\n" + "\n".join(lines)


def long(line, labels=YEARS):
    cells = ((label, j, amount) for label, row in zip(labels, AMOUNTS, strict=True) for j, amount in enumerate(row, 1))
    return "\n" + "\n".join(line(*cell) for cell in cells)


def read(text, folder, **options):
    (folder / "t.csv").write_text(text, "utf-8")
    return Triangle.read(folder / "t.csv", **options)


WIDE, QUARTERS = "Year,12,24,36,48" + rows(), ["2022,3", "2022,4", "2023,1", "2023,2"]
TEXTS = {
    "printed by R": "   dev\norigin   1   2   3   4\n  2020 100 180 220 235\n  2021 110 200 250  NA\n"
    "  2022 120 210  NA  NA\n  2023 130  NA  NA  NA",
    "printed by pandas": "       12     24     36     48\n2020  100.0  180.0  220.0  235.0\n"
    "2021  110.0  200.0  250.0    NaN\n2022  120.0  210.0    NaN    NaN\n2023  130.0    NaN    NaN    NaN",
    "spaced, with words": "Paid, motor\n\nAccident Year 12 24 36 48" + rows([f"AY {year}" for year in YEARS], " "),
    "spaced valuations": "Year  2020  2021  2022  2023\n2020   100   180   220   235\n2021         110   200   250\n"
    "2022               120   210\n2023                     130",
    "markdown": "AY | 12 | 24 | 36 | 48\n---|---|---|---|---" + rows(separator=" | "),
    "Schedule P": "Years,2020,2021,2022,2023,One Year,Two Year\n1. Prior,000,50,70,80,10,30"
    + rows([f"{k}. {year}" for k, year in enumerate(YEARS, 2)], before="XXX", after=",5,6"),
    "US disclosure": "$000,2020,2021,2022*,2023,IBNR,Number of claims"
    + rows(before=" ", after=",5,60")
    + "\n,,,Total,825",
    "a spacer among worded ages": "Year,At end of year,,One year later,Two years later,Three years later\n"
    "2020,100,,180,220,235\n2021,110,,200,250\n2022,120,,210\n2023,130",
    "two rows of ages": "Lag,1,2,3,4\nMonths,12,24,36,48" + rows(),
    "pandas' two levels": ",paid,paid,paid,paid\nlag,1,2,3,4\nyear,,,," + rows(),
    "years after N": "Year,N,N+1,N+2,N+3" + rows(),
    "German valuations": "Jahr;12.2020;12.2021;12.2022;12.2023" + rows(separator=";", before=" "),
    "year and quarter": "Year,Quarter,3,6,9,12" + rows(QUARTERS),
    "year and quarter, long": "Year,Quarter,Lag,Paid" + long("{},{},{}".format, QUARTERS),
    "long, in unknown words": "rok,vyvoj,castka" + long(lambda year, j, amount: f"{year},{year + j - 1},{amount}"),
    "long, as a pivot table": "Year,Lag,Paid" + long(lambda y, j, amount: f"{y if j == 1 else ''},{j},{amount}"),
    "long, with units and a total": "Year,Lag,Paid\n,,EUR" + long("{},{},{}".format) + "\nTotal,,1755",
    "long, by measure": "Year,Lag,Type,Value" + long("{},{},Paid,{}".format) + long("{},{},Incurred,9{}".format),
    "assumptions beside": WIDE.replace("235", "235,,Tail,1.05").replace("250", "250,,,Rate,0.03"),
    "an origin to come": "Year,12,24,36,48\n2020,100,180,220,235\n2021,110,200,250,0\n2022,120,210,0,0\n"
    "2023,130,0,0,0\n2024,0,0,0,0",
}


@pytest.mark.parametrize("name", RESERVES)
def test_a_file_gives_its_reserve(name):
    assert total(fit("chainladder", FILES / name)) == approx(RESERVES[name], abs=0.005)


def test_increments_with_no_row_are_zero():
    result = fit("chainladder", FILES / "sparse_end.csv", kind="incremental")
    assert total(result) == approx(4426.45, abs=0.005)
    assert "origin 2020, age 60; origin 2021, age 48" in notes(result)


@pytest.mark.parametrize("name", ["salvage_negative.csv", "slow_increments.csv"])
def test_increments_must_be_stated(name):
    with pytest.raises(ReservingError, match="kind=incremental"):
        Triangle.read(FILES / name)
    assert "look cumulative" not in notes(fit("chainladder", FILES / name, kind="incremental"))


def test_cumulative_amounts_given_as_increments_are_flagged():
    assert "look cumulative" in notes(fit("chainladder", sample_cells("raa"), kind="incremental"))


@pytest.mark.parametrize("name", TEXTS)
def test_a_layout_gives_the_same_cells(name, tmp_path):
    amounts = read(TEXTS[name], tmp_path).cumulative
    assert [row[~np.isnan(row)].tolist() for row in amounts] == AMOUNTS
    assert np.isnan(amounts[-1, 1:]).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"Motor\n{WIDE}\n\nFire\n{WIDE}", r"2 triangles: t.csv#A2:E6 \('Motor'\); t.csv#A9:E13 \('Fire'\)"),
        ("Line,Year,12,24,36,48" + rows([f"A,{y}" for y in YEARS]) + rows([f"B,{y}" for y in YEARS]), "portfolio"),
        ("line,origin,age,paid" + long("A,{},{},{}".format) + long("B,{},{},{}".format), "portfolio"),
        ("claim,accident date,paid date,amount\nA,2020-03-04,2020-05-06,7\nB,2020-03-09,2021-01-06,8", "listing"),
        ("Year,12,24,36,48\n2020,10,18,22,24\n2021,11,20,,27\n2022,12,,,28\n2023,13,,,30", "'48' has amounts for"),
        ("accident date,payment date,amount" + long(lambda y, j, x: f"{y}-01,{y + j - 1}-01,{999 - x}"), "listing"),
        ("Year,20,21,22,23" + rows(before="0"), "look like valuations"),
        ("Year,First,24,36,48" + rows(), "'First' is not an age"),
        ("Year,12,24,36,Later" + rows(), "'Later' is not an age"),
        ("Year,Paid,Case,Incurred\n2020,235,10,245\n2021,250,20,270\n2022,210,90,300", "not a series of ages"),
        ("100,180,220,235\n110,200,250\n120,210\n130\n1.8,1.2,1.07", "below the triangle's tip"),
        (",1,2,3,4\n1,100,110,105,130\n2,180,200,190\n3,220,250\n4,235", "orientation=across"),
        (WIDE.replace("2023,130", "2023;130"), "'2023;130' is not a period"),
    ],
)
def test_what_is_not_understood_is_named(text, words, tmp_path):
    with pytest.raises(ReservingError, match=words):
        read(text, tmp_path)


def test_an_address_a_title_or_an_option_chooses(tmp_path):
    second = read(f"Paid\n{WIDE}\n\nIncurred\n{WIDE.replace('130', '190')}", tmp_path, amount="reported")
    assert (second.latest[-1], second.is_reported) == (190, True)
    assert Triangle.read(f"{tmp_path}/t.csv#A2:E6").latest[-1] == 130
    across = read(",1,2,3,4\n1,100,110,105,130\n2,180,200,190\n3,220,250\n4,235", tmp_path, orientation="across")
    assert across.latest.tolist() == [235, 250, 190, 130]
    with pytest.raises(ReservingError, match="Leave the option amount out"):
        read(WIDE, tmp_path, amount="reported")


def test_one_long_table_serves_paid_and_reported():
    table = [
        row[2:] for row in sample_cells("simulated_squares") if row[1] in ("company", "A") and row[0] != "liability"
    ]
    table = [table[0], *(row for row in table[1:] if row[0] + row[1] <= 2018)]
    paid, reported = ([[row[0], row[1], row[j]] for row in table] for j in (2, 3))
    assert total(fit("munich", table, reported=table)) == total(fit("munich", paid, reported=reported))
    assert total(fit("chainladder", table, amount="reported")) == total(fit("chainladder", reported))


@pytest.mark.parametrize("batch", range(6))
def test_any_combination_of_layouts_gives_the_reserve_or_names_its_doubt(batch, tmp_path):
    for seed in range(100 * batch, 100 * batch + 100):
        written = Written(seed)
        try:
            if seed % 2:
                triangle = read(written.text(), tmp_path, **written.options)
            else:
                triangle = Triangle.from_cells(written.cells, **written.options)
        except ReservingError as error:
            assert "orientation" in str(error) and written.choices["across"] and not written.dated, written.choices
            continue
        np.testing.assert_array_equal(triangle.cumulative, written.amounts, str(written.choices))
        assert total(fit("chainladder", triangle)) == approx(chain_ladder(written.amounts))
        assert triangle.exposure.tolist() == written.exposure if written.has_exposure else triangle.exposure is None
        if written.dated:
            found = triangle.start, triangle.origin_months, triangle.age_months[0]
            assert found == (written.start, written.months, written.months), written.choices


@pytest.mark.parametrize(
    ("text", "date", "earned"),
    [
        ("Year,Sep-20,Sep-21,Sep-22,Sep-23" + rows(before=" "), dt.date(2023, 9, 30), 0.75),
        ("Q,3,6,9,12" + rows(["2023-1", "2023-2", "2023-3", "2023-4"]), dt.date(2023, 12, 31), 1),
        ("Q,3,6,9,12" + rows(["Mar-23", "Jun-23", "Sep-23", "Dec-23"]), dt.date(2023, 12, 31), 1),
        ("Policy year,6,18,30,42" + rows([f"7/1/{y}-6/30/{y + 1}" for y in YEARS]), dt.date(2023, 12, 31), 0.5),
        (
            "origin,development,paid" + long(lambda y, j, x: f"{y}-01-01,{y + j - 1}-01-01,{x}"),
            dt.date(2023, 12, 31),
            1,
        ),
    ],
)
def test_the_date_and_the_share_earned(text, date, earned, tmp_path):
    triangle = read(text, tmp_path)
    assert (triangle.valuation_date, triangle.earned[-1]) == (date, earned)


def test_an_origin_keeps_its_length_across_gaps_and_alone():
    gaps = Triangle.from_cells([["Year", 12, 24, 36, 48, 60], [2019, 5, 7, 8, 9, 9], [2021, 6, 8, 9], [2023, 7]])
    assert (gaps.origin_months, gaps.earned[-1]) == (12, 1)
    lone = Triangle.read(FILES / "bf_quarters.csv").as_at(1)
    assert (lone.shape, lone.origin_months, lone.earned[0]) == ((1, 1), 3, 1)


def test_date_serials_come_back_as_dates():
    cells = [["Year", 12, 24], [29587, 5, 7], [29952, 6]]
    assert Triangle.from_cells(cells).origins == (dt.date(1981, 1, 1), dt.date(1982, 1, 1))


def test_a_short_last_diagonal_is_flagged_on_a_model_and_once_in_the_check():
    head, *body = sample_cells("taylor_mcguire")
    assert "latest diagonal" not in notes(fit("chainladder", [head, *body]))
    short = [[cell for cell in row if cell is not None] for row in body]
    short = [[*row[:-1], (row[-2] + row[-1]) / 2 if row[2:] else row[-1] / 2] for row in short]
    assert fit("mack", [head, *short]).table()["note"].iloc[-1]
    assert "latest diagonal holds 5" in notes(fit("mack", [head, *short]))
    assert notes(run("check", [head, *short])).count("latest diagonal") == 1
    assert "latest diagonal" not in notes(run("as_at", [head, *short]))
