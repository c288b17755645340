"""A valuation in memory, which can be judged and rolled as its workbook can, in a small part of the time."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from reserving_udfs.valuation.data.request import Request
from reserving_udfs.valuation.figures.totals import Totals
from reserving_udfs.valuation.figures.walks import Walks
from reserving_udfs.valuation.operations.building import build
from reserving_udfs.valuation.operations.refreshing import refresh
from reserving_udfs.valuation.operations.rolling import roll
from reserving_udfs.valuation.records.cells import changes
from reserving_udfs.valuation.records.laying import Laid
from reserving_udfs.valuation.results import Results
from reserving_udfs.valuation.sheets.build import Workbook
from reserving_udfs.valuation.store.packing import FORMAT

ALL = slice(None)


class Draft:
    """It also stands in for a `Stored` workbook that is up to date. Figures are those of the first segment."""

    folder, awaits_recalculation, format = None, False, FORMAT
    file_name, input_formulas = "", ()

    def __init__(self, valuation):
        self.valuation, self.laid = valuation, Laid(valuation)
        self.inputs = self.laid.segments[0].now

    @classmethod
    def of(cls, data, **keywords):
        return cls(build(Request.of(data, {"draws": 1000} | keywords)))

    def rolled(self, data, **keywords):
        return Draft(roll(self, Request.of(data, keywords)))

    def refreshed(self, data, **keywords):
        return Draft(refresh(self, Request.of(data, keywords)))

    def typed(self, *edits):
        """Each edit is an input's name, a place in it, and a value. The book's own inputs start with "book_"."""
        records = []
        for layers, prefix in ((self.laid.book, "book_"), (self.laid.segments[0], "")):
            cells = {prefix + name: np.copy(values) for name, values in layers.now.values.items()}
            for name, place, value in edits:
                if name.startswith("book_") == bool(prefix):
                    cells[name][place] = value
            now = layers.now.changed(**{name.removeprefix(prefix): values for name, values in cells.items()})
            records += changes(layers.start, now, self.valuation.end)
        return Draft(replace(self.valuation, typed=tuple(records)))

    def on(self, method, origins=ALL):
        """With all the weight on one method."""
        return self.typed(("weights", origins, [name == method for name in self.inputs.axes["method"].keys]))

    @cached_property
    def results(self):
        return Results(self.laid)

    @property
    def result(self):
        return self.results.segments[0]

    @property
    def figures(self):
        return self.result.figures

    @property
    def reserve(self):
        return self.figures.reserve

    def factors(self, measure="paid"):
        return self.figures.projection.patterns[measure].factors.values

    def steps(self, walk):
        """The totals of one of the segment's analyses of change: of_ultimate, of_value and so on."""
        return {title: block.values.sum() for title, block in getattr(self.result.movement, walk).items()}

    @cached_property
    def walks(self):
        return Walks(Totals(self.results))

    @cached_property
    def checks(self):
        """The state and the finding of each check that does not pass, by its title."""
        workbook = Workbook(self.results)
        rows = zip(workbook.book.checks, workbook.checks.states.values, workbook.checks.findings.values, strict=True)
        return {check.title: (state, finding) for check, state, finding in rows if state not in ("Pass", "Not done")}

    def formulas_shared_with(self, other):
        return set()

    def number(self, name):
        reserves = [own.figures.reserve for own in self.results.segments]
        return {"total_reserve": reserves @ self.results.exchange_rates, "out_of_date": 0}[name]

    def saved(self, owner, name):
        if name != "range_reserve":
            return None
        return np.array([own.figures.reserve for own in self.results.segments if own.segment.key == owner])
