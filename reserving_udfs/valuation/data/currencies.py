"""Exchange rates, and segments that hold amounts in several currencies."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from reserving_udfs.core.arrays import ratio
from reserving_udfs.core.cells import is_number, label_key, label_text
from reserving_udfs.core.errors import ReservingError, quoted, some
from reserving_udfs.valuation.data.frame import taken
from reserving_udfs.valuation.data.ranges import in_range, rows_of_pairs
from reserving_udfs.valuation.data.segments import SegmentData
from reserving_udfs.valuation.inputs.kinds import MONEY


def read_exchange_rates(value: Any) -> dict[str, float]:
    """The amount of the reporting currency for one unit of each currency, by the currency's `label_key`."""
    rates: dict[str, float] = {}
    with in_range("exchange_rates"):
        for i, currency, rate in rows_of_pairs(value, "currency", "rate"):
            if not is_number(rate) or rate <= 0 or not label_key(currency):
                raise ReservingError(
                    f"row {i} needs a currency and a rate above 0, and has {quoted(label_text(rate))}."
                )
            if rates.setdefault(label_key(currency), float(rate)) != rate:
                raise ReservingError(f"{quoted(currency)} has two rates. Keep one.")
    return rates


def rates_for(currencies: Sequence[str], rates: Mapping[str, float], reporting: str) -> dict[str, float]:
    """Each currency's rate. The reporting currency needs none."""
    if rates.get(label_key(reporting), 1) != 1:
        raise ReservingError(
            f"{quoted(reporting)} is the reporting currency, so its rate must be 1, in exchange_rates and on Settings. "
            "A rate is the amount of the reporting currency for one unit."
        )
    known = {label_key(reporting): 1.0, **rates}
    if missing := [currency for currency in currencies if label_key(currency) not in known]:
        raise ReservingError(
            f"The data are in {some(currencies, 6, ', ')}, and there is no exchange rate for {some(missing, 6, ', ')}. "
            "Give the range exchange_rates, with the columns currency and rate."
        )
    return {currency: known[label_key(currency)] for currency in currencies}


def revalued(data: SegmentData, rates: Mapping[str, float]) -> SegmentData:
    """As `converted`, with its finer ages. Those are not known by currency, so they move as the latest amounts do."""
    again, finer = converted(data, rates), {}
    for name, own in data.finer.items():
        factors = ratio(data.frame.diagonal(again.amounts[name]), data.frame.diagonal(data.amounts[name]), 1.0)
        finer[name] = replace(own, values=own.values * taken(factors, data.frame.rows_of(own.starts), 1.0)[:, None])
    return replace(again, finer=finer)


def converted(data: SegmentData, rates: Mapping[str, float]) -> SegmentData:
    """A segment of several currencies, with all its history in the reporting currency at these rates."""
    if not data.parts:
        return data
    names = {name for part in data.parts.values() for name in part}
    amounts: dict[str, Any] = {
        name: sum(part[name] * (rates[currency] if name in MONEY else 1) for currency, part in data.parts.items())
        for name in names
    }
    return replace(data, amounts={**data.amounts, **amounts}, converted_at={name: rates[name] for name in data.parts})
