"""The reserve review: paste a triangle, and read its factors, Mack's errors and a bootstrap."""

from reserving_udfs.samples import sample_cells
from workbook_templates._book import GRID, SIZE, Book


def build(book: Book) -> None:
    book.how_to_use(
        "Reserve review",
        f"On Data, paste a cumulative triangle of up to {SIZE} origins and {SIZE} ages, with its labels.",
        "Look over Link ratios. On Options, choose the average, leave ratios out, or add a tail.",
        "Read Summary, then Mack and Bootstrap for the detail. Read Notes before you book a figure.",
    )
    summary = book.page("Summary", "Mack's reserves and errors, with the bootstrap's percentiles of the total.")
    data = book.page("Data", "The example is the paid claims of Taylor and Ashe (1983).")
    triangle = data.cells("Triangle", sample_cells("taylor_ashe"))
    page = book.page("Options", "A blank value takes the default. These apply to every sheet.")
    options = page.options(
        "Selections", "mack", dict.fromkeys(("average", "latest", "exclude", "drop_high", "drop_low", "tail", "kind"))
    )

    summary.band(charts=True)
    summary.table("Mack by origin", "mack", "reserves", options, triangle=triangle)
    summary.table("Bootstrap percentiles", "bootstrap", "quantiles", options, rows=None, triangle=triangle)

    page = book.page("Link ratios", "Each origin's ratio from one age to the next.")
    page.table("Link ratios", "chainladder", "link_ratios", options, columns=GRID[1], triangle=triangle)

    page = book.page("Factors", "The factors in use, and the pattern that they give.")
    page.band(charts=True)
    page.table("Factors", "mack", "factors", options, triangle=triangle)

    page = book.page("Mack", "The prediction error by source, and the expected payments.")
    page.band(charts=True)
    page.table("Errors", "mack", "errors", options, triangle=triangle)
    page.table("Cash flows", "mack", "cashflows", options, rows=2 * SIZE + 2, triangle=triangle)

    page = book.page("Bootstrap", "The over-dispersed Poisson bootstrap, with 10,000 draws.")
    page.band(charts=True)
    page.table("Reserves", "bootstrap", "reserves", options, triangle=triangle)
    page.table("Distribution", "bootstrap", "distribution", options, rows=None, triangle=triangle)

    page = book.page("Notes", "What was decided for you.")
    page.table("Mack", "mack", "notes", options, rows=20, columns=2, triangle=triangle)
    page.band()
    page.table("Bootstrap", "bootstrap", "notes", options, rows=20, columns=2, triangle=triangle)
