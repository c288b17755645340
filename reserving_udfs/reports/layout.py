"""Laying tables out on a sheet: one below another, each with its charts."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import accumulate

from reserving_udfs.analysis.result import Result
from reserving_udfs.core.answer import Answer
from reserving_udfs.core.cells import label_text, word_key
from reserving_udfs.core.errors import ReservingError, unknown
from reserving_udfs.core.function import MOST_PAIRS, Function
from reserving_udfs.core.options import show
from reserving_udfs.core.tables import Table, title, words
from reserving_udfs.reports.formats import cell_styles
from reserving_udfs.reports.formulas.pages import column_pixels
from reserving_udfs.reports.formulas.printing import latest_breaks
from reserving_udfs.reports.sheets import Block, Names, Plot, Sheet, Text

ALL_CHARTS = "charts"
MEAN_OF_DRAWS = "mean of the draws"
FIRST_ROW = 3
CHART_ROWS = 16  # a Plot's height in rows of 20 pixels, with a gap
CHART_GAP = 80  # pixels, for text that runs on from a last column
CHART_PIXELS = Plot.width + CHART_GAP
PAGE_PIXELS, PAGE_ROWS = 960, 33  # what landscape A4 holds at full size; a wider sheet is shrunk to fit
LEAST_PRINT_SCALE = 0.65
SPARE_ROWS = 5  # below a live table, for when its spill grows
# The least room for the tables that an edited option can make many rows longer.
EDITABLE_ROWS = {"parameters": 30, "search": 24, "findings": 18, "fit": 26}
FORMULA_WIDTH = 45  # characters, in a block of options; a longer formula wraps
MOST_OPTIONS_TEXT = 255  # the longest string that a formula may hold


@dataclass(frozen=True)
class Section:
    heading: str
    table: Table
    formula: str | None = None
    least_rows: int = 0


def stack(name: str, heading: str, remark: str, sections: Sequence[Section], start: int = FIRST_ROW) -> Sheet:
    """A titled sheet of sections. A live one has spare rows below it, for when its spill grows.

    Charts stand beside their table, or below it where they would make the sheet too wide to print legibly.
    """
    sheet = Sheet(name, [Text(0, 0, heading, "title"), Text(1, 0, remark, "remark")])
    widths = column_widths(Sheet(name, blocks=[Block(0, 0, part.table) for part in sections]))
    edges = [0.0, *accumulate(column_pixels(widths[j]) for j in range(len(widths)))]
    room = max(edges[-1], PAGE_PIXELS / LEAST_PRINT_SCALE)
    charted = [len(part.table.columns) for part in sections if part.table.charts]
    chart_column = max((count for count in charted if edges[count] + CHART_PIXELS <= room), default=0)
    row, together = start, list[range]()
    for part in sections:
        block, charts = Block(row + 1, 0, part.table, part.formula), part.table.charts
        sheet.texts.append(Text(row, 0, part.heading, "heading"))
        sheet.blocks.append(block)
        end = row + max(block.size[0] + (SPARE_ROWS if part.formula else 2), part.least_rows)
        if block.size[1] <= chart_column:
            plots = [
                Plot(row + CHART_ROWS * k, chart_column, block, chart, offset=CHART_GAP)
                for k, chart in enumerate(charts)
            ]
        else:  # two abreast
            plots = [
                Plot(end + CHART_ROWS * (k // 2), 0, block, chart, offset=CHART_PIXELS * (k % 2))
                for k, chart in enumerate(charts)
            ]
        sheet.plots += plots
        together.append(range(row if together else 0, block.row + block.size[0]))  # the title stays with the first
        together += [range(plot.row, plot.row + CHART_ROWS) for plot in plots]
        if plots:  # a table and its first chart share a page, if they fit on one
            together.append(range(row, plots[0].row + CHART_ROWS))
        row = max([end, *(plot.row + CHART_ROWS for plot in plots)])
    width = max([PAGE_PIXELS, edges[-1], *(edges[plot.column] + plot.offset + plot.width for plot in sheet.plots)])
    used_rows = max((rows.stop for rows in together), default=0)
    sheet.page_breaks = latest_breaks([1] * used_rows, PAGE_ROWS * width / PAGE_PIXELS, 0, together)
    return sheet


def function_sheet(
    function: Function,
    answer: Answer,
    name: str,
    references: Mapping[str, str] | None = None,
    editable: bool = False,
    names: Names | None = None,
    outputs: Sequence[str] = (),
) -> Sheet:
    """The sheet of a ribbon button. With `references` to its inputs it is live; if also `editable`, its formulas read
    a block of options at the top, which is given one of the `names`. `outputs` take the place of its usual tables."""
    usual = [output for output in function.sheet if output in answer.outputs]
    outputs = list(dict.fromkeys([*(outputs or usual), "notes"]))
    if not (editable and references):
        sections = [section(function, answer, output, references) for output in outputs]
        return stack(name, function.title, function.help, sections)
    block = Block(FIRST_ROW + 1, 0, _editable_options(answer), is_input=True, choices=drop_downs(function))
    if "formula" in answer.options:
        block = replace(block, wrapped=(1 + list(block.table.columns[0].values).index("formula"),))
    options = names.of(block.address(2, name), f"Options {name}") if names else block.address(2)
    sections = [
        replace(section(function, answer, output, references, options), least_rows=EDITABLE_ROWS.get(output, 0))
        for output in outputs
    ]
    sheet = stack(name, function.title, function.help, sections, block.row + block.size[0] + 1)
    sheet.texts.append(Text(FIRST_ROW, 0, "Options (a blank value takes the default)", "heading"))
    sheet.blocks.insert(0, block)
    if block.wrapped:
        sheet.least_widths[1] = FORMULA_WIDTH
    return sheet


def section(
    function: Function, answer: Answer, output: str, references: Mapping[str, str] | None, options: str | None = None
) -> Section:
    """One output under its title, with the formula that gives it if there are `references` to the inputs."""
    heading, table = str(title(output)), answer.get(output)
    may_change = options is not None and "specification" in answer.outputs  # that table then says what the reserve is
    if output == "reserves" and is_mean_of_draws(answer) and not may_change:
        heading += f" ({MEAN_OF_DRAWS})"
    if references is None:
        return Section(heading, table)
    return Section(heading, table, formula(function, references, output, options or _options_text(answer)))


def is_mean_of_draws(answer: Answer) -> bool:
    return isinstance(answer, Result) and answer.is_mean_of_draws


def named_outputs(function: Function, answer: Answer, names: Sequence[str]) -> list[str]:
    """The outputs that a user names, one at a time or with commas. `ALL_CHARTS` stands for the `charted_outputs`."""
    by_key = {word_key(spelling): output for output in answer.outputs for spelling in (title(output), output)}
    outputs: list[str] = []
    for name in (part for text in names for part in text.split(",")):
        if word_key(name) == ALL_CHARTS:
            outputs += charted_outputs(function, answer)
        elif word_key(name) in by_key:
            outputs.append(by_key[word_key(name)])
        else:
            raise unknown("output", name, (*answer.outputs, ALL_CHARTS))
    return outputs


def charted_outputs(function: Function, answer: Answer) -> list[str]:
    """Every output that has a chart. One that these data cannot give is passed over."""
    charted = []
    for output in answer.outputs:
        with suppress(ReservingError):
            if answer.get(output).charts:
                charted.append(output)
    if not charted:
        raise ReservingError(f"{function.name} has no chart to draw. Use its ordinary sheet.")
    return charted


def formula(function: Function, references: Mapping[str, str], output: str, options: str) -> str:
    """The worksheet formula for one output. `options` is a reference, a quoted text or empty."""
    arguments = [references.get(item.name, "") for item in function.data] + [quoted_text(output), options]
    pairs = [f'"{item.name}",{references[item.name]}' for item in function.ranges if item.name in references]
    if len(pairs) > MOST_PAIRS:
        raise ReservingError(f"A formula takes at most {MOST_PAIRS} further ranges. Leave some out.")
    return f"={function.worksheet_name}({','.join(arguments + pairs).rstrip(',')})"


def quoted_text(text: str) -> str:
    """Text as an argument of a formula; nothing if it is empty."""
    if len(text) > MOST_OPTIONS_TEXT:
        raise ReservingError("The options are too long for a formula. Use the button with a block of options.")
    return '"' + text.replace('"', '""') + '"' if text else ""


def drop_downs(function: Function) -> dict[str, tuple[str, ...]]:
    """The choices of each option that has them, if they fit in Excel's list."""
    listed = (option for option in function.options if 0 < len(",".join(option.choices)) <= MOST_OPTIONS_TEXT)
    return {option.name: tuple(map(words, option.choices)) for option in listed}


def column_widths(sheet: Sheet) -> dict[int, float]:
    """Widths in characters that fit every table. Text in a table's last column runs on into the blank cells beyond."""
    widths = dict(sheet.least_widths)
    for block in sheet.blocks:
        rows, styles = block.table.body(), cell_styles(block.table)
        for j, column in enumerate(block.table.columns):
            texts = [style[j].text(row[j]) for row, style in zip(rows, styles, strict=True)]
            longest = max(map(len, [label_text(title(column.name)) * block.titled, *texts]))
            if column.format in ("text", "label") and j == block.size[1] - 1 and longest > 20:
                longest = 0
            width = min(max(math.ceil(longest * 1.1) + 2, 11), 60)
            for k in range(j, j + 1 if j < block.size[1] - 1 else block.extent[1]):  # the last stands for its room
                widths[block.column + k] = max(widths.get(block.column + k, 0), width)
    return widths


def _given(answer: Answer) -> dict[str, object]:
    options = answer.options
    return {name: options[name] for name in options if name in options.given} | options.rest


def _options_text(answer: Answer) -> str:
    return quoted_text("; ".join(f"{name}={show(value)}" for name, value in _given(answer).items()))


def _editable_options(answer: Answer) -> Table:
    """Only what the user gave is filled in, since some options must be left out to have no effect."""
    names, values, helps = answer.get("options").columns
    given, defaults = _given(answer), dict(zip(names.values, values.shown or (), strict=True))
    shown = [value if name in given else None for name, value in defaults.items()]
    described = [
        text if name in given or value is None else f"{text} Default: {value}."
        for (name, value), text in zip(defaults.items(), helps.values, strict=True)
    ]
    return Table([names, replace(values, values=shown, shown=shown), replace(helps, values=described)])
