"""How a valuation's data will be read, in a few lines that the user sees before the workbook is built."""

from collections.abc import Mapping
from typing import Any

from reserving_udfs.reading.counting import distinct
from reserving_udfs.triangles.claims import declared_options
from reserving_udfs.triangles.inspection import findings
from reserving_udfs.valuation.data.sources import kind_of_data, read_any_currencies

LONGEST_DESCRIPTION = 900  # a message box shows about 1,000 characters


def describe_reading(data: Any, settings: Mapping[str, Any]) -> str:
    """How the data will be read, in a few lines for a message box. Settings that do not bear on it are passed over.

    Data that cannot be read are refused, as by `read_sources`.
    """
    kind = kind_of_data(data)
    names = {option.name for option in declared_options(data, kind, settings)}
    own = {name: value for name, value in settings.items() if name in names}
    claims, sources, _ = read_any_currencies(data, kind, own, (), has_pattern=True)
    usable = [source for source in sources if not source.refusal]
    shown = ("Table", "Layout", "Kind", "Segments", "Currency", "Origins", "Valuation date")
    lines = [f"{found.matter}: {found.finding}" for found in findings(claims, own) if found.matter in shown]
    to_date: dict[tuple[str, str], float] = {}
    for source in usable:
        for currency, triangles in (source.parts or {source.currency: source.triangles}).items():
            key = source.main, currency
            to_date[key] = to_date.get(key, 0.0) + triangles[source.main].latest.sum()
    lines += [
        f"{side.capitalize()} to date: {amount:,.0f} {currency}".strip() for (side, currency), amount in to_date.items()
    ]
    lines += [f"{source.name} cannot be used. {source.refusal}" for source in sources if source.refusal]
    lines += distinct(f"Question: {question}" for source in usable for question in source.questions)
    lines += distinct(note for source in usable for note in source.reading_notes)
    text = "\n".join(lines)
    return text if len(text) <= LONGEST_DESCRIPTION else text[: LONGEST_DESCRIPTION - 3] + "..."
