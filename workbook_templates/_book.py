"""Laying out a template: input cells, and live tables whose cached values are computed here.

Blocks stand side by side in bands, each with room to grow, so that spills never collide. Charts stand above.
"""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import Cells, as_cells
from reserving_udfs.core.options import read_settings, show
from reserving_udfs.core.tables import Column, Format, Table, typed_table
from reserving_udfs.reports.layout import CHART_ROWS, drop_downs, formula, quoted_text
from reserving_udfs.reports.sheets import Block, Plot, Sheet, Text

SIZE = 40  # the most origins and ages that a template takes
GRID = (SIZE + 1, SIZE + 1)  # the room for a triangle with its labels
CHART_WIDTH = 480

_LAST_STEPS = (
    "Shaded cells are yours to change. Clear a shaded range before you paste into it, and paste values only.",
    "If formulas show #NAME?, press Repair formulas on the Reserving tab.",
)


@dataclass(frozen=True)
class Range:
    """A block as the argument of a formula: its address, and the cells that it now holds."""

    address: str
    cells: Cells


class Book:
    def __init__(self, pasted: Mapping[str, Cells]):
        self.pasted = pasted
        self.inputs: dict[str, tuple[str, Block]] = {}  # by heading: the sheet's name and the block
        self._pages: list[Page] = []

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

    def sheets(self) -> list[Sheet]:
        return [page.sheet for page in self._pages]


class Page:
    def __init__(self, book: Book, name: str, remarks: Sequence[str]):
        self.book = book
        texts = [Text(1 + k, 0, remark, "remark") for k, remark in enumerate(remarks)]
        self.sheet = Sheet(name, [Text(0, 0, name, "title"), *texts])
        self._bottom = len(remarks) + 1
        self.band()

    def band(self, charts: bool = False) -> None:
        """Start again at the left, below the room of all that is there. With `charts`, charts come first."""
        self._chart_row = self._bottom + 1 if charts else None
        self._row, self._column, self._charts = self._bottom + 1 + CHART_ROWS * charts, 0, 0
        if not self.sheet.blocks and not charts:
            self._bottom = self._row - 1

    def reserve(self, columns: int) -> "Page":
        """Skip some columns of the band, for tables that depend on what stands at their right."""
        later = copy(self)
        self._column += columns + 1
        return later

    def cells(
        self, heading: str, cells: Any, room: tuple[int, int] = GRID, format: Format = "amount", titled: bool = True
    ) -> Range:
        """An input range. With `titled`, its first row and column are labels."""
        rows = as_cells(self.book.pasted.get(heading, cells)) or [[None]]
        block = self._place(
            heading, Block(0, 0, typed_table(rows, format, titled), is_input=True, room=room, titled=titled)
        )
        self.book.inputs[heading] = (self.sheet.name, block)
        return Range(block.address(sheet=self.sheet.name), as_cells(block.table.cells()[not titled :]))

    def options(self, heading: str, function: str, values: Mapping[str, Any], described: bool = True) -> Range:
        """A block of options with drop-downs, and their help at the right: so it ends its band. None leaves a blank."""
        declared = {option.name: option for option in FUNCTIONS[function].options}
        shown = {name: show(value) for name, value in values.items()}
        shown |= {str(name): value for name, value, *_ in self.book.pasted.get(heading, [])[1:]}
        helps = [declared[name].help if name in declared else "Passed on to the model." for name in shown]
        columns = [Column("option", list(shown), "text"), Column("value", list(shown.values()), "label")]
        table = Table([*columns, Column("description", helps, "text")] if described else columns)
        block = self._place(heading, Block(0, 0, table, is_input=True, choices=drop_downs(FUNCTIONS[function])))
        self.book.inputs[heading] = (self.sheet.name, block)
        self.band()
        return Range(block.address(2, self.sheet.name), Table(columns).cells())

    def table(
        self,
        heading: str,
        function: str,
        output: str,
        options: Range | str = "",
        *,
        rows: int | None = SIZE + 2,
        columns: int | None = None,
        charts: int = 1,
        **inputs: Range,
    ) -> Range:
        """A live table with room for `rows` and `columns`, titles included; None is the size that it has now.

        In a band with charts, its first `charts` charts are drawn.
        """
        declared = FUNCTIONS[function]
        settings = read_settings(options if isinstance(options, str) else options.cells)
        table = declared.call({name: given.cells for name, given in inputs.items()}, settings).get(output)
        addresses = {name: given.address for name, given in inputs.items()}
        live = formula(
            declared, addresses, output, quoted_text(options) if isinstance(options, str) else options.address
        )
        block = Block(0, 0, table, live)
        block = self._place(heading, replace(block, room=(rows or block.size[0], columns or block.size[1])))
        for chart in table.charts[:charts] if self._chart_row is not None else ():
            offset = self._charts * (CHART_WIDTH + 10)
            self.sheet.plots.append(Plot(self._chart_row or 0, 0, block, chart, CHART_WIDTH, offset=offset))
            self._charts += 1
        return Range(block.address(sheet=self.sheet.name), as_cells(table.cells()))

    def _place(self, heading: str, block: Block) -> Block:
        if block.size[0] > block.extent[0] or block.size[1] > block.extent[1]:
            raise ValueError(f"{self.sheet.name}, {heading}: {block.size} does not fit its room, {block.extent}.")
        block = replace(block, row=self._row + 1, column=self._column)
        self.sheet.texts.append(Text(self._row, self._column, heading, "heading"))
        self.sheet.blocks.append(block)
        self._column += block.extent[1] + 1
        self._bottom = max(self._bottom, block.row + block.extent[0])
        return block
