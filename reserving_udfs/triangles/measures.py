"""Which of a segment's triangles a valuation has a use for, and as what."""

from reserving_udfs.reading.headings import english
from reserving_udfs.triangles.segments import Segment

# The words by which a further column of a long table is known.
_MEASURES = {"salvage": "salvage", "subrogation": "salvage", "recoveries": "salvage", "alae": "expenses"}
_MEASURES |= {"expenses": "expenses", "expense": "expenses", "ceded": "ceded", "net": "net"}
_KNOWN = ("paid", "reported", "counts", "closed")


def measure_headings(segment: Segment) -> dict[str, str]:
    """The heading of each measure that is used. Of two columns of one measure, the first is."""
    headings: dict[str, str] = {}
    for heading in [*segment.triangles, *segment.refusals]:
        if name := _measure_name(heading):
            headings.setdefault(name, heading)
    return headings


def unused_headings(segment: Segment) -> list[str]:
    used = measure_headings(segment).values()
    return [heading for heading in [*segment.triangles, *segment.refusals] if heading not in used]


def _measure_name(heading: str) -> str | None:
    """What a valuation calls a column of a long table, if it has a use for it."""
    if heading in _KNOWN:
        return heading
    words = set(english(heading).split())
    names = {_MEASURES[word] for word in words & _MEASURES.keys()}
    return names.pop() if len(names) == 1 and not words & {"reported", "incurred", "premium"} else None
