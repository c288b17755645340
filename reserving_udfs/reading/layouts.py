"""The layouts that claims come in. Each is one recogniser, which gives its evidence or else nothing."""

from collections.abc import Callable
from itertools import pairwise

from reserving_udfs.core.cells import Cell, is_number, label_text
from reserving_udfs.core.errors import quoted
from reserving_udfs.reading import axes
from reserving_udfs.reading.blocks import Block, amount_count
from reserving_udfs.reading.counting import SAMPLE_ROWS, distinct, most
from reserving_udfs.reading.dates import ORDERS, YEARS, date_in_order, month_of, plain_date, shown_order, year_last
from reserving_udfs.reading.headings import LOSSES, role, says
from reserving_udfs.reading.long_axes import Axes, axis_columns
from reserving_udfs.reading.long_forms import has_keys, repeats_origins
from reserving_udfs.reading.periods import dates, is_within_month, period, periods

LISTING, PAYMENTS, LONG, STACKED, GRID = "listing", "payments by period", "long table", "stacked grids", "grid"

FALLING_SHARE = 1 / 3  # of the steps: payments fall about half the time, and cumulative amounts hardly ever
USUAL_RATIO = 3  # the median link ratio is below this; claims in millions may be too, so the ratios must also settle
SETTLED = (0.9, 1.25)  # the oldest origin's last link ratio
LARGEST_PERCENTAGE = 100  # a table that is named as ratios holds amounts if its median is more


def _listing(block: Block, places: Axes | None) -> str | None:
    if not block.headed or axes.states_ages(block.head[1:]):
        return None
    roles = [role(cell) for cell in block.head]
    if places is None:
        has_ids = "claim" in roles and ("origin" in roles or "transaction" in roles)
        return "it has claim ids" if has_ids else _two_columns_of_days(block)
    origins, ages = ([row[j] for row in block.body[:SAMPLE_ROWS]] for j in places)
    labels: list[Cell] = distinct(origin for origin in origins if origin is not None)
    if _share_months(labels):
        return "its origins are days"
    if roles[places.age] == "age" and _are_claimants(origins, ages):
        return "each row has a date of its own, and an age that is no triangle's"
    are_periods = periods(labels) is not None
    are_numbered = all(is_number(label) and label < YEARS.start for label in labels)
    is_by_age = (are_periods or are_numbered) and "transaction" not in roles and _are_lags(ages)
    if "claim" in roles and not is_by_age:
        cells_repeat = len(set(zip(origins, ages, strict=True))) < len(origins)
        has_days = any(map(is_within_month, dates(labels) or ()))
        return "it has claim ids" if cells_repeat or has_days or not are_periods else None
    if "transaction" in roles and not are_periods:
        return "it has payment dates"
    return _two_columns_of_days(block)


def _are_claimants(origins: list[Cell], ages: list[Cell]) -> bool:
    """Whether no date comes twice, and the ages are not those of one diagonal, which fall as the dates rise."""
    found = dates(origins)
    if found is None or len(set(found)) < len(found) or not all(map(is_number, ages)):
        return False
    by_date = [cell for _, cell in sorted(zip(found, ages, strict=True)) if is_number(cell)]
    return by_date != sorted(by_date, reverse=True)


def _are_lags(cells: list[Cell]) -> bool:
    """Whether ages start at 0 or at their first step, as a claimant's do not."""
    ages = sorted({cell for cell in cells if is_number(cell)})
    return len(ages) > 1 and ages[0] <= ages[1] - ages[0]


def _share_months(labels: list[Cell]) -> bool:
    """Whether different dates fall in one month, so that they cannot name periods."""
    found = [named for named in map(period, labels) if named]
    return len(set(found)) < len(found) and any(named.months == 0 for named in found)


def _two_columns_of_days(block: Block) -> str | None:
    """Whatever the headings are, a listing has two columns of dates, with several days in one month."""
    rows = block.body[:SAMPLE_ROWS]
    columns = [distinct(row[j] for row in rows if not is_number(row[j])) for j in range(len(block.columns))]
    dated = [
        cells for cells in columns if len(cells) > 1 and most(plain_date(cell) or year_last(cell) for cell in cells)
    ]
    return "it has two columns of days" if len(dated) > 1 and any(map(_is_crowded, dated)) else None


def _is_crowded(cells: list[Cell]) -> bool:
    """Whether two of the dates fall in one month, in every order of day and month that they allow."""
    shown = shown_order(cells)
    for order in [shown] if shown else ORDERS:
        found = {date for cell in cells if (date := date_in_order(cell, order))}
        if len(set(map(month_of, found))) == len(found):
            return False
    return True


def _payments(block: Block, places: Axes | None) -> str | None:
    """Rows by origin and payment period. They can be read as a listing or, if their kind is stated, as a long table."""
    if places is None or "transaction" not in map(role, block.head):
        return None
    amounts = [j for j, heading in enumerate(block.head) if role(heading) in LOSSES] or [len(block.columns) - 1]
    if any(says(block.head[j], "cumulative") or says(block.head[j], "incremental") for j in amounts):
        return None
    rows = [row for row in block.body[:SAMPLE_ROWS] if is_number(row[amounts[-1]])]
    falls = [b[amounts[-1]] < a[amounts[-1]] for a, b in pairwise(rows) if a[places.origin] == b[places.origin]]  # type: ignore[operator]
    return "it has payment dates, and its amounts often fall" if sum(falls) > FALLING_SHARE * len(falls) else None


def _long(block: Block, places: Axes | None) -> str | None:
    if places is None:
        return None
    if not block.headed:
        return "it has three columns, two of which repeat as origins and ages do"
    origin, age = (quoted(label_text(block.head[j])) for j in places)
    return f"it has origins under {origin}, and ages or valuations under {age}"


def _stacked(block: Block, places: Axes | None) -> str | None:
    if not has_keys(block):
        return None
    if repeats_origins(block):
        return "its origins come round again under one row of ages"
    return "it has a column of currencies" if any(says(cell, "currency") for cell in block.head) else None


def _grid(block: Block, places: Axes | None) -> str | None:
    return "ages or periods run along its top" if axes.states_ages(block.head[1:]) else "no other layout fits"


RECOGNISERS: dict[str, Callable[[Block, Axes | None], str | None]] = {
    LISTING: _listing,
    PAYMENTS: _payments,
    LONG: _long,
    STACKED: _stacked,
    GRID: _grid,
}


def layout_of(block: Block, places: Axes | None) -> tuple[str, str]:
    """The first layout that is recognised, and the evidence for it. `places` are the block's `axis_columns`."""
    return next((name, evidence) for name, sees in RECOGNISERS.items() if (evidence := sees(block, places)))


def holds_claims(block: Block) -> bool:
    """Whether a table could be a triangle in any layout, or a listing, and not the workings or the notes beside one."""
    rows = block.body[:SAMPLE_ROWS]
    has_three_numbers = sum(is_number(cell) for row in rows for cell in row) >= 3
    if block.is_remnant or len(rows) < 2 or len(block.columns) < 3 or not has_three_numbers:
        return False
    if layout_of(block, axis_columns(block))[0] not in (STACKED, GRID):
        return True
    counts = [amount_count(row[1:]) for row in rows]
    if block.headed and not axes.states_ages(block.head[1:]):
        has_outline = any(a > b > c for a, b, c in zip(counts, counts[1:], counts[2:], strict=False))
    else:
        has_outline = len(rows) > 3 or min(counts) < len(block.columns) - 1
    return has_outline and not _holds_ratios(block)


def _holds_ratios(block: Block) -> bool:
    """Whether a grid holds link ratios, weights or shares, to judge by its size and its words."""
    rows = [[cell for cell in row[1:] if is_number(cell) and cell] for row in block.cells[1:SAMPLE_ROWS]]
    sizes = sorted(abs(cell) for row in rows for cell in row)
    if not sizes:
        return True
    median, oldest = sizes[len(sizes) // 2], next(row for row in rows if row)
    settles = SETTLED[0] <= oldest[-1] <= min(SETTLED[1], oldest[0])
    if median < USUAL_RATIO and settles:
        return True
    steps = [step for cell in block.cells[0] if (step := axes.age_step(cell)) and not period(cell)]
    is_headed_by_steps = bool(steps) and steps[0].start > 1  # as 12-24 is, whereas 0-12 and 1-12 are ages
    is_called_ratios = "ratio" in (role(block.title), role(block.cells[0][0]))
    return median <= LARGEST_PERCENTAGE and (is_headed_by_steps or is_called_ratios)
