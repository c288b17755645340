"""Quarter end: from paid, reported and premium to a discounted reserve, its risk adjustment and a roll-forward."""

from dataclasses import replace
from typing import Any

from reserving_udfs.catalogue import FUNCTIONS
from reserving_udfs.core.cells import Cells, as_cells
from reserving_udfs.reports.layout import drop_downs
from reserving_udfs.reports.sheets import reference
from reserving_udfs.samples import sample_cells
from workbook_templates._book import GRID, SIZE, Book, Page, Range

BLEND_ROOM = (SIZE + 1, 9)
CURVE: Cells = [["Term", "Spot rate"], [1, 0.04], [2, 0.039], [5, 0.037], [10, 0.036], [30, 0.035]]

# In this order, each function's options are one unbroken run of the block's rows.
SELECTIONS: dict[str, Any] = {
    **{"average": None, "latest": None, "exclude": None, "tail": 1.15},
    **{"reported_average": None, "reported_latest": None, "reported_exclude": None, "reported_tail": 1.02},
    **{"loss_ratio": 0.72, "range_model": None, "adjust": None, "kind": None},
}
DISCOUNTING = {"timing": None, "inflation": None, "past_inflation": None, "tail_years": 10}
RISK = {"confidence": 0.75, "measure": None, "booked": None, "capital_cost": 0.06, "capital": None}
OPTIONS = {"diagonals": 1, "model": "blend", **SELECTIONS, **DISCOUNTING, **RISK}
RUNS = {
    "rollforward": ("diagonals", "kind"),
    "blend": ("average", "kind"),
    "discount": ("model", "tail_years"),
    "risk": ("model", "capital"),
}


def build(book: Book) -> None:
    book.how_to_use(
        "Quarter end",
        f"On Paid, Reported and Premium, paste cumulative amounts with their labels, for up to {SIZE} origins.",
        "Select the patterns: averages and tails on Options, single ratios on Exclusions, typed factors on Factors.",
        "On Blend, weight the methods for each origin, or type an ultimate.",
        "On Discounting, enter the yield curve. Set the timing, inflation and confidence level on Options.",
        "On Last valuation, enter the assumptions as they were then. Read Summary, and Notes before you book a figure.",
    )
    summary = book.page("Summary", "The liability and its risk adjustment, and the reserve's movement before discount.")
    credit = "The example is New Jersey Manufacturers' workers' compensation, from Meyers and Shi's Schedule P data."
    paid = sample_cells("taylor_mcguire")
    inputs: dict[str, Any] = {
        "triangle": book.page("Paid", credit).cells("Paid", paid),
        "reported": book.page("Reported", "Paid plus case reserves.").cells(
            "Reported", sample_cells("taylor_mcguire_reported")
        ),
        "exposure": book.page("Premium", "Earned premium, at the level to which the loss ratio applies.").cells(
            "Premium", sample_cells("taylor_mcguire_premium"), (SIZE + 1, 2)
        ),
    }
    _options(book.page("Options", "A blank value takes the default. Leave model as blend."), "Options", OPTIONS)
    options = {
        name: _rows(book, "Options", 1 + list(OPTIONS).index(first), 1 + list(OPTIONS).index(last), 2)
        for name, (first, last) in RUNS.items()
    }

    ratios = book.page(
        "Link ratios", "Each origin's ratio from one age to the next, and their averages. Reported is below."
    )
    page = book.page(
        "Exclusions",
        "Type 0 under a ratio's earlier age to leave it out. The grid for reported is below that for paid.",
        "For another triangle, paste its labels here too, or clear both grids.",
    )
    labels = [paid[0][:-1], *([row[0]] for row in paid[1:])]
    inputs["weights"] = page.cells("Paid ratios", labels, format="label")
    page.band()
    inputs["reported_weights"] = page.cells("Reported ratios", labels, format="label")

    factors = book.page("Factors", "A typed factor replaces the average on its row. The last age's is the tail.")
    factors.band(charts=True)
    blend = book.page("Blend", "Each row of weights adds up to 100%. An amount under Ultimate replaces them.")
    blend.band(charts=True)
    inputs["blend"] = _weights(blend, "Weights", paid[1:])
    for name, heading in (("selected", "Typed: paid"), ("reported_selected", "Typed: reported")):
        factors.cells(heading, [["Factor"]], (SIZE + 1, 1))
        inputs[name] = _rows(book, heading, 1, SIZE, 1)

    def live(page: Page, heading: str, function: str, output: str, **more: Any) -> None:
        page.table(heading, function, output, options[function], **inputs, **more)

    for side, prefix in (("Paid", ""), ("Reported", "reported_")):
        live(ratios, f"{side} averages", "blend", f"{prefix}averages", rows=None, columns=GRID[1])
        ratios.band()
        live(ratios, f"{side} link ratios", "blend", f"{prefix}link_ratios", columns=GRID[1])
        ratios.band()
        live(factors, f"{side} pattern", "blend", f"{prefix}factors")
    live(blend, "Ultimates by method", "blend", "methods", columns=BLEND_ROOM[1] + 2)

    page = book.page("Reserves", "The blend before discount, with case reserves and IBNR apart.")
    page.band(charts=True)
    live(page, "Case reserves and IBNR", "blend", "ibnr")
    live(page, "Reserve and its error", "blend", "reserves", charts=0)

    page = book.page("Discounting", "Terms are in years. The example's rates are only an illustration.")
    page.band(charts=True)
    curve = page.cells("Yield curve", CURVE, (151, 2), "factor")
    live(page, "Discounted reserve", "discount", "reserves", yield_curve=curve)
    live(page, "Cash flows", "discount", "cashflows", rows=400, yield_curve=curve)

    page = book.page("Risk", "From the range model's draws, moved to the blend and discounted.")
    live(page, "Measures", "risk", "summary", rows=None, yield_curve=curve)
    live(page, "By confidence level", "risk", "quantiles", rows=None, yield_curve=curve)
    page.band()
    live(page, "Cost of capital", "risk", "capital", rows=152, yield_curve=curve)

    previous = _last_valuation(book, paid[1:-1])
    page = book.page("Roll-forward", "From the last valuation's ultimates to today's.")
    page.band(charts=True)
    live(page, "Change in ultimate", "rollforward", "ultimates", **previous)
    live(page, "Paid against expected", "rollforward", "actual_expected", **previous)

    summary.band(charts=True)
    live(summary, "Liability", "risk", "reserves", yield_curve=curve)
    live(summary, "Movement in the reserve", "rollforward", "reserves", **previous)

    page = book.page("Notes", "What was decided for you.")
    live(page, "Reserve and risk", "risk", "notes", rows=30, columns=2, yield_curve=curve)
    page.band()
    live(page, "Roll-forward", "rollforward", "notes", rows=50, columns=2, **previous)


def _last_valuation(book: Book, rows: Cells) -> dict[str, Range]:
    page = book.page(
        "Last valuation",
        "Paste each range as it stood then; the two grids of exclusions are far below. Typed factors have no title.",
        "Write none where there was none. A range that is wholly blank is taken to be the same as today's.",
        "Booked ultimates are optional. Any gap between them and the refit shows as a restatement.",
    )
    previous = {"previous_options": _options(page, "Options then", SELECTIONS | {"loss_ratio": 0.75})}
    previous["previous_blend"] = _weights(page, "Weights then", rows)
    previous["opening"] = page.cells("Booked ultimates", None, (SIZE + 1, 2), titled=False)
    for name, heading, room in (
        ("selected", "Typed then: paid", (SIZE, 2)),
        ("reported_selected", "Typed then: reported", (SIZE, 2)),
        ("weights", "Paid ratios then", GRID),
        ("reported_weights", "Reported ratios then", GRID),
    ):
        if room == GRID:
            page.band()
        previous[f"previous_{name}"] = page.cells(heading, "none", room, "label", titled=False)
    return previous


def _weights(page: Page, heading: str, rows: Cells) -> Range:
    """The two chain ladders, giving way to Bornhuetter-Ferguson for the three youngest origins."""
    young = [[0.25, 0.5, None, 0.25], [None, 0.5, 0.25, 0.25], [None, None, 0.5, 0.5]]
    weights = [[0.5, 0.5, None, None]] * (len(rows) - len(young)) + young
    headings: Cells = [["Origin", "Ultimate", "Paid chainladder", "Reported chainladder", "Paid BF", "Reported BF"]]
    body: Cells = [[row[0], None, *shares] for row, shares in zip(rows, weights, strict=True)]
    cells = page.cells(heading, headings + body, BLEND_ROOM, "percent")
    block = page.sheet.blocks[-1]
    columns = [replace(c, format="amount") if c.name == "Ultimate" else c for c in block.table.columns]
    page.sheet.blocks[-1] = replace(block, table=replace(block.table, columns=columns))
    return cells


def _options(page: Page, heading: str, values: dict[str, Any]) -> Range:
    """A block of options with the help and the drop-downs of all the functions that read it."""
    cells = page.options(heading, "blend", values)
    functions = [FUNCTIONS[name] for name in RUNS]
    helps = {option.name: option.help for function in functions for option in function.options}
    block = page.sheet.blocks[-1]
    names, shown, described = block.table.columns
    table = replace(block.table, columns=[names, shown, replace(described, values=[helps[n] for n in names.values])])
    choices = {name: words for function in functions for name, words in drop_downs(function).items() if name != "model"}
    page.sheet.blocks[-1] = replace(block, table=table, choices=choices)
    return cells


def _rows(book: Book, heading: str, first: int, last: int, columns: int) -> Range:
    """Some rows of an input, counted from 0 at its titles."""
    sheet, block = book.inputs[heading]
    cells = [row[:columns] for row in block.table.cells()[first : last + 1]]
    return Range(reference(block.row + first, block.column, last - first + 1, columns, sheet), as_cells(cells))
