"""The codes of the reader's notes, and the wording that several of them share."""

from collections.abc import Sequence

from reserving_udfs.core.answer import Note
from reserving_udfs.core.cells import Cell, label_text
from reserving_udfs.core.errors import quoted, some

# What was decided.
ARRANGED = "arranged"  # put in order or converted, in the only way that fits
LEFT_OUT = "left_out"
GUESS = "guess"
FILLED_FUTURE = "filled_future"
SHORT_DIAGONAL = "short_diagonal"
PART_PERIOD = "part_period"  # a listing's newest origin, of which a valuation has its own account
DECISIONS = (LEFT_OUT, GUESS, FILLED_FUTURE, SHORT_DIAGONAL)  # those that a valuation repeats on the console

# Questions: another reading fits too, and would give another reserve. A valuation makes a check of each.
KIND = "kind_in_doubt"
MEASURE = "measure_in_doubt"
SEGMENTS = "segments_in_doubt"
LATER_CELLS = "later_cells_in_doubt"
TIMING = "timing_in_doubt"
TOTAL_DIFFERS = "total_differs"
ENCODING = "encoding_in_doubt"
DASHES = "dashes_in_doubt"
BLANKS = "blanks_in_doubt"
ROWS = "rows_in_doubt"  # of a listing or a text file
QUESTIONS = (KIND, MEASURE, SEGMENTS, LATER_CELLS, TIMING, TOTAL_DIFFERS, ENCODING, DASHES, BLANKS, ROWS)

SEVERAL_CURRENCIES = "several_currencies"  # the code of a refusal, which a valuation gets round by converting them

MOST_NAMED = 8  # in one sentence, so that it fits in a cell


def listed(labels: Sequence[Cell]) -> str:
    """The first few labels, as they were typed."""
    return some(map(label_text, labels), MOST_NAMED, ", ")


def no_ages(headings: Sequence[Cell]) -> str:
    """The refusal of a table in which nothing says how the amounts develop."""
    names = listed([heading for heading in headings if heading is not None])
    return (
        f"The headings are not a series of ages or dates: {names}. "
        "A triangle has its ages across the top. A table with a row for each cell needs the headings Origin and Age, "
        "and a listing needs Accident date and Transaction date."
    )


def left_out(what: str, labels: Sequence[Cell]) -> list[str]:
    """The sentence on rows or columns that were set aside, if any were."""
    if not labels:
        return []
    named = [quoted(label_text(label)) for label in labels if label is not None]
    names = some(named, 6, ", ") or "with no label"
    if len(labels) == 1:
        return [f"The {what} {names} was left out."]
    if 0 < len(named) < len(labels):
        names += f", and {len(labels) - len(named)} with no label,"
    return [f"The {what}s {names} were left out."]


def left_out_notes(what: str, labels: Sequence[Cell]) -> list[Note]:
    return [Note(text, code=LEFT_OUT) for text in left_out(what, labels)]
