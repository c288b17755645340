"""Checks of the book as a whole: its queries, its settings, and that its tables tie to one another."""

from collections.abc import Iterator

import numpy as np

from reserving_udfs.reports.formulas.blocks import Block
from reserving_udfs.reports.formulas.expressions import ALL, Expr
from reserving_udfs.reports.formulas.functions import (
    ABS,
    COUNT,
    LOWER,
    SUM,
    added,
    blank_as_zero,
    has_no_words,
    is_blank,
    is_filled,
)
from reserving_udfs.valuation.checks.check import ROUNDING, Check, Probe, apart
from reserving_udfs.valuation.figures.movement import CLOSING, OPENING
from reserving_udfs.valuation.figures.scope import Scope
from reserving_udfs.valuation.figures.totals import Totals
from reserving_udfs.valuation.figures.walks import Walks
from reserving_udfs.valuation.inputs.values import BOOK, Inputs
from reserving_udfs.valuation.model import Valuation
from reserving_udfs.valuation.records.record import of_kind, of_segment
from reserving_udfs.valuation.results import Results, SegmentResult

QUERY = "A query on the data"
MONTHS_IN_YEAR = 12  # a curve that starts at this term or later is more likely in months
HIGH_RATE = 0.2  # a yearly rate beyond this is more often ten times what was meant


def query_check(text: str, segment: str = BOOK, title: str = QUERY) -> Check:
    """One that stands until it has a reply. It has no cells: its `subject` is all that it says."""
    return Check(segment, title, for_review=True, subject=text)


def queries(results: Results) -> Iterator[Check]:
    """The book's own come first, as the name book_answers refers to their replies."""
    valuation = results.valuation
    yield from map(query_check, valuation.queries)
    for name, why in valuation.refused.items():
        yield query_check(f"{name} is left out of every total. {why}", title="No segment is left out")
    yield from (query_check(text, title="Judgements fit the new data") for text in valuation.doubts)
    for segment, text in _questions(valuation):
        yield query_check(text, segment, "The data are read as they were meant")
    for segment, text in _newcomers_terms(results):
        yield query_check(text, segment, "A new segment is on the others' terms")
    unreserved = [result.name for result in results.segments if not result.segment.has_reserve]
    if unreserved and len(unreserved) < len(results.segments):
        text = (
            f"Nothing is known of payments for {', '.join(unreserved)}, so the total reserve and liability leave that "
            "out."
        )
        yield query_check(text, title="Every segment has a reserve")


def _newcomers_terms(results: Results) -> Iterator[tuple[str, str]]:
    """Options that were given for the whole book do not reach a segment that comes later."""
    past = results.valuation.past
    started = {result.name: result.laid.start for result in results.segments}
    others = [segment for name, segment in started.items() if past and name in past[-1].segments]
    if not others:
        return
    newcomers = {name: segment for name, segment in started.items() if name not in past[-1].segments}
    for name, segment in newcomers.items():
        for kind in ("policy_months", "quota_share"):
            if all(np.any(other.number(kind)) for other in others) and not np.any(segment.number(kind)):
                what = segment.kind(kind).what
                yield name, f"{name} is new, and came with no {what}, though every other segment has one. Has it none?"


def _questions(valuation: Valuation) -> Iterator[tuple[str, str]]:
    """Each with its segment. One that is about all of several segments is the book's."""
    first, *others = valuation.segments
    of_all = [text for text in first.questions if others and all(text in data.questions for data in others)]
    yield from ((BOOK, text) for text in of_all)
    for data in valuation.segments:
        yield from ((data.name, text) for text in data.questions if text not in of_all)


def _term_on_accident_periods(result: SegmentResult) -> Probe:
    """For a listing whose origins the user has not named, so that they are likely to be accident periods."""
    term = result.figures.projection.input("policy_months")
    problem = (
        "A policy term takes the newest origins as only partly earned, but a listing's origins usually come from its "
        "accident dates. Clear the term, or refresh with the option accident set to the column of the policies' start."
    )
    return Probe(term, is_filled(term), problem)


def settings_checks(results: Results) -> Iterator[Check]:
    valuation, scope = results.valuation, results.scope
    yield from _curve_checks(valuation, scope, results.laid.book.as_carried)
    for result in results.segments:
        if _had_earned_shares(valuation, result.name):
            yield Check(result.name, "The earned shares are today's", [_no_earned_shares(result)], for_review=True)
        if valuation.sources.kind == "listing" and "accident" not in valuation.sources.options:
            probe = _term_on_accident_periods(result)
            yield Check(result.name, "A policy term is for underwriting periods", [probe], for_review=True)
        if result.segment.has("terms"):
            yield from _curve_checks(valuation, result.figures.projection, result.laid.laid_carried.segment)
    yield from _undiscounted_segments(results)
    if results.settings.has("exchange_rates"):
        if probes := list(_old_exchange_rates(results)):
            yield Check(BOOK, "The exchange rates are today's", probes, for_review=True)
        yield Check(BOOK, "The rates are in the reporting currency", list(_other_base(results)), for_review=True)
        if probes := list(_conversions(results)):
            yield Check(BOOK, "Histories are converted at the rates on Settings", probes)
    elif valuation.currencies:
        yield Check(BOOK, "The data are in the reporting currency", [_other_currency(results)], for_review=True)


def _old_exchange_rates(results: Results) -> Iterator[Probe]:
    """A probe for each rate that was carried and not given anew. That of the reporting currency is always 1."""
    cells = results.scope.input("exchange_rates")
    given = {record.place for record in of_kind(results.valuation.given, "exchange_rates")}
    for record in of_kind(results.valuation.carried, "exchange_rates"):
        currency = record.place[0]
        if record.place not in given and record.value != 1 and currency in cells.down.keys:
            cell = cells[cells.down.keys.index(currency), 0]
            problem = f"The rate for {currency} is that of an earlier valuation. Type today's, or say why it stands."
            yield Probe(cell, ABS(cell / record.value - 1) < ROUNDING, problem)


def _other_base(results: Results) -> Iterator[Probe]:
    """Typing another currency on Settings converts neither the rates nor the prior figures."""
    scope, prior = results.scope, results.valuation.prior
    reporting, rates = scope.input("currency"), scope.input("exchange_rates")
    names = scope.block("currency_names", "Currency", rates.down, look="text").holding(list(rates.down.keys))
    is_reporting = scope.block("is_reporting_currency", "Is the reporting currency", rates.down, look="whole")
    is_reporting.fill(1 * LOWER(names).eq(LOWER(reporting)))
    is_named = 1 - has_no_words(reporting)
    remedy = "To change the currency, put back the old one, and use Refresh data with the option currency."
    yield Probe(rates, is_reporting * rates.ne(1), f"The reporting currency has a rate other than 1. {remedy}")
    title = "The reporting currency is none of the data's"
    is_another = scope.figure("reports_in_another", title, is_named * SUM(is_reporting, ALL).eq(0), "whole")
    problem = f"A currency that is not the reporting one has a rate of 1. {remedy}"
    yield Probe(rates, is_another * rates.eq(1), problem)
    if prior is not None and prior.has_exchange and prior.reporting_currency:
        before = scope.block("prior_currency", "Currency of the prior valuation", look="text")
        before.holding([prior.reporting_currency])
        problem = f"The prior figures are in another currency than this. {remedy}"
        yield Probe(reporting, is_named * LOWER(reporting).ne(LOWER(before)), problem)


def _other_currency(results: Results) -> Probe:
    """With no exchange rates, the data have one currency. Settings may only be spelling it in another way."""
    reporting = results.scope.input("currency")
    of_data = results.scope.block("data_currency", "Currency of the data", look="text")
    of_data.holding(list(results.valuation.currencies)[:1])
    problem = "The data name another currency than this, and nothing is converted. Refresh them with exchange_rates."
    return Probe(reporting, (1 - has_no_words(reporting)) * LOWER(reporting).ne(LOWER(of_data)), problem)


def _undiscounted_segments(results: Results) -> Iterator[Check]:
    """A segment with no curve of its own takes the book's rates, and there may be none."""
    scope = results.scope
    terms = {
        result.name: COUNT(result.figures.projection.input("terms"), ALL)
        for result in results.segments
        if result.segment.has("terms")
    }
    if not terms or len(results.segments) == 1:
        return
    in_all = scope.figure("own_terms", "Terms of the segments' own yield curves", added(list(terms.values())), "whole")
    of_book = COUNT(scope.input("rate"), ALL) + COUNT(scope.input("terms"), ALL)
    problem = "Other segments have a yield curve, but this one has none, so it is not discounted. Give it one."
    for result in results.segments:
        if result.segment.has_reserve:
            lacks_rates = (of_book + terms.get(result.name, 0)).eq(0) * (in_all > 0)
            probe = Probe(result.figures.timing.discounted.total, lacks_rates, problem)
            yield Check(result.name, "No segment lacks a yield curve", [probe], for_review=True)


def _had_earned_shares(valuation: Valuation, name: str) -> bool:
    """Whether the prior valuation had an origin that was part-earned by a share that was given or typed."""
    if (prior := valuation.prior) is None:
        return False
    records = of_kind(of_segment([*prior.given, *prior.typed], name), "earned")
    given = [data.amounts["earned"] for data in prior.segments if data.name == name and data.has("earned")]
    return any((shares < 1).any() for shares in given) or any(record.value not in (None, 1) for record in records)


def _no_earned_shares(result: SegmentResult) -> Probe:
    shares = result.figures.projection.input("earned")
    problem = "Earned shares were typed last time, and the calendar now stands in for them. Type today's."
    return Probe(shares[-1, 0], COUNT(shares, ALL).eq(0), problem)


def _curve_checks(valuation: Valuation, scope: Scope, carried: Inputs) -> Iterator[Check]:
    """Of the book's rates, or of a segment's own."""
    owner = scope.inputs.name
    yield Check(owner, "The yield curve is in order", list(_curve_probes(scope)))
    rates = [scope.input(name) for name in ("rate", "rates", "inflation") if scope.inputs.has(name)]
    yield Check(owner, "Rates are plausible", list(map(_high_rate, rates)), for_review=True)
    if _is_left_over(valuation, owner, "rates"):
        problem = "The yield curve has rates of an earlier valuation. Type today's, or say why they stand."
        probe = _unchanged(scope, carried, "rates", problem)
        yield Check(owner, "The yield curve is today's", [probe], for_review=True)


def _high_rate(cells: Block) -> Probe:
    rates = blank_as_zero(cells)
    problem = f"The {cells.title.lower()} is beyond {HIGH_RATE:.0%} a year. Is its decimal point in place?"
    return Probe(cells, ABS(rates) > HIGH_RATE, problem, rates)


def _is_left_over(valuation: Valuation, owner: str, kind: str) -> bool:
    """Whether it was carried, and nothing was given in its place."""
    carried, given = (of_kind(of_segment(records, owner), kind) for records in (valuation.carried, valuation.given))
    return bool(carried) and not given


def _unchanged(scope: Scope, carried: Inputs, name: str, problem: str) -> Probe:
    cells = scope.input(name)
    before = scope.block(f"{name}_as_carried", f"{cells.title}, as carried", cells.down, look=cells.look)
    before.holding(carried.number(name))
    return Probe(cells, is_filled(cells) * (ABS(blank_as_zero(cells) - before) < 1e-12), problem)


def _curve_probes(scope: Scope) -> Iterator[Probe]:
    terms, rates = scope.input("terms"), scope.input("rates")
    later, earlier = terms[1:, 0], terms[:-1, 0]
    problem = "A term is out of place. Each needs a rate, and terms rise from the top with no gaps."
    yield Probe(later, is_filled(later) * (is_blank(earlier) + (later <= earlier) > 0), problem)
    yield Probe(terms, is_blank(terms).ne(is_blank(rates)), problem)
    is_months = (blank_as_zero(terms[0, 0]) >= MONTHS_IN_YEAR) * (COUNT(terms, ALL) > 1)
    yield Probe(terms[0, 0], is_months, "The terms look like months. Give years.")
    if scope.inputs.has("rate"):
        flat = scope.input("rate")
        yield Probe(
            flat, is_filled(flat) * (COUNT(terms, ALL) > 0), "There is a flat rate, and a curve too. Clear one."
        )


def _conversions(results: Results) -> Iterator[Probe]:
    used = {currency: rate for data in results.valuation.segments for currency, rate in data.converted_at.items()}
    rates = results.scope.input("exchange_rates")
    for currency, rate in used.items():
        cell = rates[rates.down.keys.index(currency), 0]
        problem = "A segment's history was converted at another rate than this. Use Refresh data to convert it again."
        yield Probe(cell, ABS(cell / rate - 1) > ROUNDING, problem)


def ties(totals: Totals, walks: Walks | None) -> Iterator[Check]:
    """A walk opens with what the prior valuation booked in all, and closes on the Summary, each found by another
    way."""
    if walks is None:
        return
    scope, prior, scale = totals.scope, walks.prior, totals.ultimate.total
    booked = {name: prior.figures.get(name, 0.0) for name in ("ultimate", "reserve")}
    booked["liability"] = prior.figures.get("adjustment", 0.0) + sum(
        own.figure("discounted") + own.figure("extras_value") for own in prior.segments.values()
    )
    ends: dict[str, tuple[dict[str, Block], Expr]] = {"ultimate": (walks.ultimate, totals.ultimate.total)}
    if totals.has_reserve:
        ends |= {
            "reserve": (walks.reserve, totals.reserve.total),
            "liability": (walks.liability, totals.liability.total),
        }
    probes = []
    for name, (walk, closing) in ends.items():
        opening = scope.block(f"booked_{name}", f"The {name} that the prior valuation booked").holding([booked[name]])
        problem = f"The analysis of the {name} opens {{}} away from what the prior valuation booked."
        probes.append(apart(walk[OPENING].total, opening, ABS(scale) + ABS(opening), problem))
        problem = f"The analysis of the {name} closes {{}} away from the Summary."
        probes.append(apart(walk[CLOSING].total, closing, ABS(scale) + ABS(opening), problem))
    yield Check(BOOK, "The analyses of change open and close", probes)
