"""Laying out a template: input cells, and live tables whose cached values are computed here.

Blocks stand side by side in bands, each with room to grow, so that spills never collide. Charts stand above.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.answer import Answer, options_table
from reserving_udfs.core.cells import Cells, as_cells, word_key
from reserving_udfs.core.options import read_settings
from reserving_udfs.core.tables import Format, Table, typed_table
from reserving_udfs.reports.layout import CHART_ROWS, drop_downs, formula, quoted_text
from reserving_udfs.reports.sheets import Block, Names, Plot, Sheet, Text, reference
from workbook_templates._alerts import BEYOND, Call, Place, checks

SIZE = 40  # the most origins and ages that a template takes
GRID = (SIZE + 1, SIZE + 1)  # the room for a triangle with its labels
CHART_WIDTH = 480  # pixels
_CHART_STEP = CHART_WIDTH + 10  # from one chart's left edge to the next one's

_LAST_STEPS = (
    "Shaded cells are yours to change. Clear a shaded range before you paste into it, and paste values only.",
    "A red banner at the top of a sheet gives any refusal in full, and tells of data that do not fit their room.",
    "If formulas show #NAME?, press Repair formulas on the Reserving tab.",
)
_CLEARING = "They are orange, and suit only the example. To clear one, click its link and press Delete."


@dataclass(frozen=True)
class Range:
    """A block as the argument of a formula: its defined name, and the cells that it now holds."""

    name: str
    cells: Cells
    place: Place


class Book:
    def __init__(self, pasted: Mapping[str, Cells]):
        self.pasted = pasted
        self.inputs: dict[str, tuple[str, Block]] = {}  # by heading: the sheet's name and the block
        self.calls: list[Call] = []
        self.answers: dict[object, Answer] = {}  # shared by the tables of one call
        self.examples: list[tuple[Place, Place]] = []  # each assumption that suits only the example, with its data
        self._pages: list[Page] = []
        self._checks: list[Sheet] = []
        self.names = Names()

    def page(self, name: str, *remarks: str) -> "Page":
        """A new sheet, with lines of explanation under its title."""
        self._pages.append(Page(self, name, remarks))
        return self._pages[-1]

    def how_to_use(self, title: str, *steps: str) -> None:
        """The opening sheet."""
        texts = self.page("How to use").sheet.texts
        texts[:] = [Text(0, 0, title, "title"), Text(2, 0, "How to use", "heading")]
        texts += [Text(2 + k, 0, f"{k}. {step}") for k, step in enumerate(steps, 1)]
        texts += [Text(4 + len(steps) + k, 0, step, "remark") for k, step in enumerate(_LAST_STEPS)]

    def finish(self) -> None:
        """List the example's assumptions on the opening sheet, and give every sheet its banner."""
        texts, self._pages[0].sheet.names = self._pages[0].sheet.texts, self.names.new
        if self.examples:
            row = texts[-1].row + 2
            texts += [Text(row, 0, "The example's assumptions", "heading"), Text(row + 1, 0, _CLEARING, "remark")]
            for k, (own, _) in enumerate(self.examples, row + 2):
                link = reference(*own.entries, own.sheet.name)
                texts.append(Text(k, 0, own.name[0].upper() + own.name[1:], link=link))
        self._checks = [checks([(page.sheet, page.banner_row) for page in self._pages], self.calls, self.examples)]

    def sheets(self) -> list[Sheet]:
        return [*(page.sheet for page in self._pages), *self._checks]


class Page:
    def __init__(self, book: Book, name: str, remarks: Sequence[str]):
        self.book = book
        texts = [Text(1 + k, 0, remark, "remark") for k, remark in enumerate(remarks)]
        self.sheet = Sheet(name, [Text(0, 0, name, "title"), *texts])
        self._bottom = self.banner_row = len(remarks) + 1
        self.band()

    def band(self, charts: bool = False) -> None:
        """Start again at the left, below the room of all that is there. With `charts`, charts come first."""
        self._chart_row = self._bottom + 1 if charts else None
        self._row = self._bottom + 1 + (CHART_ROWS if charts else 0)
        self._column = self._charts = 0
        if not self.sheet.blocks and not charts:
            self._bottom = self._row - 1

    def reserve(self, columns: int) -> "Page":
        """Skip some columns of the band, for tables that depend on what stands at their right."""
        later = copy(self)
        self._column += columns + 1
        return later

    def cells(
        self,
        heading: str,
        cells: Any,
        room: tuple[int, int] = GRID,
        format: Format = "amount",
        titled: bool = True,
        suits: Range | None = None,
    ) -> Range:
        """An input range. With `titled`, its first row and column are labels.

        `suits` is the example's data, if these cells are an assumption that the user's data should not inherit.
        """
        rows = as_cells(self.book.pasted.get(heading, cells)) or [[None]]
        return self._input(heading, Block(0, 0, typed_table(rows, format, titled), room=room, titled=titled), suits)

    def options(
        self, heading: str, function: str, values: Mapping[str, Any], described: bool = True, suits: Range | None = None
    ) -> Range:
        """A block of options with drop-downs, and their help at the right: so it ends its band. None leaves a blank."""
        declared = {option.name: option for option in FUNCTIONS[function].options}
        pasted = {word_key(name): value for name, value, *_ in self.book.pasted.get(heading, [])[1:]}
        table = Table(options_table(declared, {**values, **pasted}).columns[: 3 if described else 2])
        given = self._input(heading, Block(0, 0, table, choices=drop_downs(FUNCTIONS[function])), suits)
        self.band()
        return given

    def table(
        self,
        heading: str,
        function: str,
        output: str,
        options: Range | None = None,
        *,
        rows: int | None = SIZE + 2,
        columns: int | None = None,
        charts: int = 1,
        **inputs: Range,
    ) -> Block:
        """A live table with room for `rows` and `columns`, titles included; None is the size that it has now.

        In a band with charts, its first `charts` charts are drawn.
        """
        declared = FUNCTIONS[function]
        names = {name: given.name for name, given in inputs.items()}
        key = function, options and options.name, *names.items()
        if key not in self.book.answers:
            cells = {name: given.cells for name, given in inputs.items()}
            self.book.answers[key] = declared.call(cells, read_settings(options and options.cells))
        table = self.book.answers[key].get(output)
        live = formula(declared, names, output, options.name if options else "")
        asked = quoted_text(output)  # no figure may stand on data that were cut short
        block = Block(0, 0, table, live.replace(asked, f'IF({BEYOND}="",{asked},"data beyond the room")', 1))
        block = self._place(heading, replace(block, room=(rows or block.size[0], columns or block.size[1])))
        if self._chart_row is not None:
            for chart in table.charts[:charts]:
                offset = self._charts * _CHART_STEP
                self.sheet.plots.append(Plot(self._chart_row, 0, block, chart, CHART_WIDTH, offset=offset))
                self._charts += 1
        places = {item.name: inputs[item.name].place for item in declared.inputs if item.name in inputs}
        places |= {"options": options.place} if options else {}
        self.book.calls.append(Call(Place(self.sheet, heading, block), places))
        return block

    def draw(self, *charts: tuple[Block, int]) -> None:
        """A row of charts below all that is there. Each is given by its table, and its place among that table's."""
        row = self._bottom + 1
        for k, (block, place) in enumerate(charts):
            self.sheet.plots.append(Plot(row, 0, block, block.table.charts[place], CHART_WIDTH, offset=k * _CHART_STEP))
        self._bottom = row + CHART_ROWS - 1
        self.band()

    def _input(self, heading: str, block: Block, suits: Range | None) -> Range:
        block = self._place(heading, replace(block, is_input=True, is_example=suits is not None))
        self.book.inputs[heading], place = (self.sheet.name, block), Place(self.sheet, heading, block)
        if suits:
            self.book.examples.append((place, suits.place))
        name = self.book.names.of(block.address(None if block.room else 2, self.sheet.name), heading.replace("'s", ""))
        return Range(name, as_cells(place.cells) if block.room else [row[:2] for row in block.table.cells()], place)

    def _place(self, heading: str, block: Block) -> Block:
        if block.size[0] > block.extent[0] or block.size[1] > block.extent[1]:
            raise ValueError(f"{self.sheet.name}, {heading}: {block.size} does not fit its room, {block.extent}.")
        block = replace(block, row=self._row + 1, column=self._column)
        self.sheet.texts.append(Text(self._row, self._column, heading, "heading"))
        self.sheet.blocks.append(block)
        self._column += block.extent[1] + 1
        self._bottom = max(self._bottom, block.row + block.extent[0])
        return block
