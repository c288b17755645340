"""Every chart that a function offers is drawn, by `report --output` and by a button; and what a GLM's report holds."""

import re
import zipfile
from html import unescape

import openpyxl
import pytest

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.cli import main
from reserving_udfs.core.options import read_settings
from reserving_udfs.hosts.excel import macros, writer
from reserving_udfs.hosts.excel.actions import ACTIONS
from reserving_udfs.reports.layout import column_widths, function_sheet
from reserving_udfs.samples import sample_cells, sample_path
from tests.hosts.excel.desktop import open_book

PAID = str(sample_path("taylor_mcguire"))
FEW = {"draws": 500, "samples": 160}


def report(folder, *flags):
    assert main(["report", PAID, *flags, "-o", str(folder / "report.xlsx")]) == 0
    return folder / "report.xlsx"


def drawn(path):
    """The title of each chart in a workbook."""
    with zipfile.ZipFile(path) as book:
        sheets = [book.read(name).decode() for name in book.namelist() if re.search(r"drawing\d+\.xml$", name)]
    return sorted(unescape(title) for sheet in sheets for title in re.findall(r'descr="([^"]*)"', sheet))


def texts(path, sheet=None):
    book = openpyxl.load_workbook(path)
    return [[cell for cell in row if cell is not None] for row in book[sheet or book.sheetnames[0]].values]


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_the_command_and_the_button_draw_every_chart(function, tmp_path, monkeypatch):
    given = sorted((item for item in function.inputs if item.name in function.example), key=lambda i: not i.required)
    files = {item.name: sample_path(function.example[item.name]) for item in given}
    few = {o.name: FEW[o.name] for o in function.options if o.name in FEW and function.group != "Booking"}
    settings = few | read_settings(function.example.get("options"))
    answer = function.call(files, settings)
    offered = sorted(chart.title for output in answer.outputs for chart in answer.get(output).charts)

    first, *further = files
    pairs = [f"{name}={value}" for name, value in settings.items()]
    flags = [*(f"--set={pair}" for pair in pairs), *(f"--with={name}={files[name]}" for name in further)]
    path = tmp_path / "charts.xlsx"
    status = main(
        ["report", str(files[first]), "--model", function.name, "--output", "charts", *flags, "-o", str(path)]
    )
    assert status == (0 if offered else 2)
    if offered:
        assert drawn(path) == offered
        assert f"charts_{function.name}" in ACTIONS
        added = []
        monkeypatch.setattr(macros, "add_sheets", lambda book, sheets: added.extend(sheets))
        typed = "; ".join([*pairs, *(item.name for item in given if not item.required)])
        book = open_book(*(sample_cells(function.example[item.name]) for item in given), typed=[typed])
        macros.run(f"charts_{function.name}")
        assert book.app.alerts == []
        assert sorted(plot.chart.title for plot in added[0].plots) == offered


def test_the_buttons_charts_reach_the_workbook_on_live_tables():
    assert macros.add_sheets is writer.add_sheets
    book = open_book(sample_cells("taylor_mcguire"), typed=["draws=500"])
    macros.run("charts_glm")
    formulas = " ".join(book.sheets[2].formulas.values())
    assert book.app.alerts == [] and len(book.sheets[2].file._charts) > 25
    assert all(f'"{output}"' in formulas for output in ("predictors", "poisson_plot", "density", "residual_density"))


@pytest.mark.parametrize(
    ("model", "outputs", "count"),
    [
        ("trend", ["box_chart"], 1),
        ("loglinear", ["bias_distribution", "density"], 2),
        ("glm", ["Poisson plot,residual_density", "fit"], 2),
    ],
)
def test_named_outputs_are_all_that_is_written(model, outputs, count, tmp_path):
    flags = [f"--output={name}" for name in outputs]
    path = report(tmp_path, "--model", model, *flags)
    assert len(drawn(path)) == count
    assert ["Notes"] in texts(path) and ["Reserves"] not in texts(path)


@pytest.mark.parametrize(
    ("flags", "words"),
    [(["--output", "density"], "add --model"), (["--model", "glm", "--output", "densty"], "Did you mean 'density'")],
)
def test_a_wrong_output_is_refused_by_name(flags, words, tmp_path, capsys):
    assert main(["report", PAID, *flags, "-o", str(tmp_path / "none.xlsx")]) == 2
    assert words in capsys.readouterr().err and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("book", "is_slanted"), [("mortgage", True), ("raa", False)])
def test_long_amounts_along_an_axis_are_slanted(book, is_slanted, tmp_path):
    path = tmp_path / "density.xlsx"
    assert main(["report", str(sample_path(book)), "--model", "mack", "--output", "density", "-o", str(path)]) == 0
    with zipfile.ZipFile(path) as parts:
        assert (b'rot="-1800000"' in parts.read("xl/charts/chart1.xml")) == is_slanted


def test_a_glms_report_is_complete_by_itself(tmp_path):
    flags = ["--model", "glm", "--set", "formula=poly(origin, 2) + C(age)", "--set", "method=parametric"]
    path = report(tmp_path, *flags)
    rows = texts(path)
    for row in (
        ["Formula", "poly(origin, 2) + C(age)"],
        ["Method", "Parametric bootstrap"],
        ["Reserves (mean of the draws)"],
    ):
        assert row in rows
    assert all([heading] in rows for heading in ("Parameters", "Findings", "Heat map", "Quantiles"))
    wanted = {f"Parameters by {name}, with a band of 2 SE" for name in ("origin", "age", "calendar")}
    assert wanted | {"Residuals by calendar period", "Distribution of the total reserve"} <= set(drawn(path))


def test_the_full_report_says_which_reserves_are_means_of_draws(tmp_path):
    path = report(tmp_path, "--set", "draws=500", "--set", "samples=160")
    kinds = {row[0]: row[-1] for row in texts(path) if row}
    assert (kinds["GLM"], kinds["ODP bootstrap"]) == ("fitted", "mean of the draws")
    assert ["Reserves (mean of the draws)"] in texts(path, "ODP bootstrap")
    assert ["Reserves"] in texts(path, "GLM") and ["Age effects"] in texts(path, "GLM")


def test_the_axes_of_a_pp_plot_stop_at_100_percent(tmp_path):
    with zipfile.ZipFile(report(tmp_path, "--model", "glm", "--output", "normal_plot,poisson_plot")) as book:
        charts = [book.read(f"xl/charts/chart{k}.xml").decode() for k in (1, 2, 3)]
    assert [chart.count('<c:max val="1"/><c:min val="0"/>') for chart in charts] == [0, 2, 2]


def test_a_glms_report_prints_legibly_with_no_chart_cut_or_over_a_table():
    answer = FUNCTIONS["glm"].call({"triangle": sample_path("taylor_mcguire")}, {"formula": "search", "draws": 500})
    sheet = function_sheet(FUNCTIONS["glm"], answer, "GLM")
    pixels = [7 * width + 5 for _, width in sorted(column_widths(sheet).items())]
    for plot in sheet.plots:
        rows = range(plot.row, plot.row + plot.height // 20 + 1)
        assert sum(pixels[: plot.column]) + plot.offset + plot.width <= 1500  # landscape A4 holds about 1,000
        assert not set(sheet.page_breaks) & set(rows[1:])
        for block in sheet.blocks:
            assert block.size[1] <= plot.column or not set(rows) & set(range(block.row - 1, block.row + block.size[0]))
    assert len(sheet.plots) == 11 and len(sheet.page_breaks) < 10
