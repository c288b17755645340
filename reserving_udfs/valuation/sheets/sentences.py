"""Plain sentences that are made from the figures by formulas, for the Commentary and the pack."""

from functools import cached_property

from reserving_udfs.reports.formulas.blocks import ONE, Block
from reserving_udfs.reports.formulas.expressions import ALL, DOWN, Expr, Term, term
from reserving_udfs.reports.formulas.functions import (
    ABS,
    COUNT,
    FIXED,
    HIGHEST,
    IF,
    INDEX,
    MATCH,
    SUMPRODUCT,
    TRIM,
    added,
    is_blank,
    quotient,
)
from reserving_udfs.valuation.figures import movement as steps
from reserving_udfs.valuation.figures.methods.added import slot_name
from reserving_udfs.valuation.figures.walks import Walks
from reserving_udfs.valuation.fits.ranges import LEVELS
from reserving_udfs.valuation.results import SegmentResult
from reserving_udfs.valuation.sheets.book import Book
from reserving_udfs.valuation.sheets.summary import SHOWN_LEVELS


class Sentences:
    """What the figures say, in words that name no cell."""

    def __init__(self, book: Book):
        self._book, self._totals, self._scope = book, book.totals, book.scope

    def _worded(self, text: str, *figures: Term) -> Expr:
        """Our text with a figure at each {}. One that is a number shows as an amount."""
        words = text.split("{}")
        found = term(words[0])
        for figure, after in zip(map(term, figures), words[1:], strict=True):
            found = found & (figure if figure.value.dtype == object else FIXED(figure, self._book.decimals))
            found = found & after if after else found
        return found

    def _change(self, figure: Expr) -> Expr:
        amount = IF(figure < 0, "a fall of ", "a rise of ") & FIXED(ABS(figure), self._book.decimals)
        return IF(self._shows_as_zero(figure), "no change", amount)

    def _shows_as_zero(self, figure: Expr) -> Expr:
        return ABS(figure) < 0.5 * 10.0**-self._book.decimals

    def _unless_zero(self, figure: Expr, text: Term) -> Expr:
        return IF(self._shows_as_zero(figure), "", text)

    def _without_payments(self, column: Block) -> Expr | None:
        """A column's sum over the segments that the reserve leaves out, if there are any."""
        rows = [k for k, result in enumerate(self._book.results.segments) if not result.segment.has_reserve]
        if not rows or not self._totals.has_reserve:
            return None
        return self._scope.figure(f"{column.name}.unpaid", column.title, added([column[k, 0] for k in rows]))

    def booked(self) -> dict[str, Expr]:
        """Each by what it is about, as are those of `moved`."""
        totals, worded, valuation = self._totals, self._worded, self._book.valuation
        best, what = (totals.reserve, "best estimate reserve") if totals.has_reserve else (totals.ibnr, "IBNR")
        left_out = self._without_payments(totals.ultimate)
        ultimate = totals.ultimate.total if left_out is None else totals.ultimate.total - left_out
        words = f"The {what} at {valuation.date_text} is {{}}, gross and undiscounted, on ultimate claims of {{}}."
        text = worded(words, best.total, ultimate)
        if totals.has_reserve and len(totals.case.pieces) == len(totals.reserve.pieces):
            text &= worded(
                " Case reserves are {} of it, and IBNR {}.", totals.case.total, best.total - totals.case.total
            )
        if valuation.refused:
            text &= " It leaves out segments that could not be read."
        if left_out is not None:
            text &= worded(" It leaves out segments with no paid amounts, whose ultimate claims are {}.", left_out)
        margin = totals.booked.total - best.total
        text &= self._unless_zero(
            margin, worded(" With a management margin of {}, {} is booked.", margin, totals.booked.total)
        )
        if not totals.has_reserve:
            return {"booked": text}
        sentences = {"booked": text, "liability": self._liability(margin), "range": self._range()}
        if self._book.results.has_ceded:
            words = "Reinsurers' share of the best estimate is {}, which leaves {} net."
            sentences["net"] = worded(words, totals.ceded_reserve.total, totals.net_reserve.total)
        return sentences

    @property
    def _lacks_range(self) -> Expr:
        return is_blank(self._book.results.range[0, 0])

    def _liability(self, margin: Expr) -> Expr:
        totals, worded, parts = self._totals, self._worded, self._totals.liability_parts
        inflation = parts["inflation"].total
        text = "With " & self._unless_zero(inflation, worded("further inflation of {}, ", inflation))
        text &= worded("a discount of {}", -parts["discount"].total)
        if "extras" in parts:
            text &= worded(", expenses less salvage of {}", parts["extras"].total)
        level = FIXED(100 * self._scope.input("confidence"), 1)
        adjustment = worded(" and a risk adjustment of {} at a confidence level of {}%", totals.adjustment.total, level)
        text &= IF(self._lacks_range, " and no risk adjustment", adjustment)
        text &= worded(", the liability is {}.", totals.liability.total)
        return text & self._unless_zero(margin, " The margin is no part of it.")

    def _range(self) -> Expr:
        totals = self._totals
        low, high = (self._book.results.range[0, LEVELS.index(level) + 1] for level in SHOWN_LEVELS)
        words = "By the model {}, there is a 90% chance that the payments to come lie between {} and {}."
        text = self._worded(words, TRIM(self._scope.input("range_model")), low, high)
        lacks_some = COUNT(totals.adjustment[: len(totals.axis), 0], ALL) < len(totals.reserve.pieces)
        text &= IF(lacks_some, " Segments for which it gives no range add no spread, and no risk adjustment.", "")
        return IF(self._lacks_range, "There is no range.", text)

    @cached_property
    def _new_exposure(self) -> Block:
        """The total ultimate on the exposure that is earned since the prior valuation."""

        def figure(result: SegmentResult) -> Expr | None:
            return None if result.movement is None else result.movement.current.total

        return self._totals.column("moved.new_exposure", "Ultimate on exposure earned since", figure).total

    def moved(self, walks: Walks) -> dict[str, Expr]:
        """The figures of the first two add up to the change in the best estimate, or else in the ultimate."""
        worded, has_reserve = self._worded, self._totals.has_reserve
        walk = {step: block.total for step, block in (walks.reserve if has_reserve else walks.ultimate).items()}
        opening, change = walk[steps.OPENING], self._change(walk[steps.CLOSING] - walk[steps.OPENING])
        if has_reserve:
            words = "The best estimate shows {}, from {}. Newly earned exposure added {}, and {} was paid."
            text = worded(words, change, opening, walk[steps.CURRENT_YEAR], -walk[steps.PAID])
        else:
            words = "The ultimate shows {}, from {}. Newly earned exposure added {}."
            text = worded(words, change, opening, self._new_exposure)
        for step, what in ((steps.EXCHANGE, "Exchange rates"), (steps.CAME, "Segments and origins that came or went")):
            if step in walk:
                text &= self._unless_zero(walk[step], worded(f" {what} gave {{}}.", self._change(walk[step])))
        return {"reserve": text, "past": self._past(walks), "most": self._moved_most(walks)}

    def _past(self, walks: Walks) -> Expr:
        """The change to past ultimates, and what sets the step Prior years of the best estimate apart from it."""
        worded, change = self._worded, term(walks.past_change.total)
        text = worded("Ultimates for exposure that was earned before show {}.", self._change(change))
        if not self._totals.has_reserve:
            return text
        if (left_out := self._without_payments(walks.past_change)) is not None:
            words = " That includes {} in segments with no paid amounts, which the best estimate leaves out."
            text &= self._unless_zero(left_out, worded(words, self._change(left_out)))
            change -= left_out
        rest = walks.reserve[steps.PRIOR_YEARS].total - change
        restated = self._scope.figure("moved.restated_paid", "Restated payments, in the best estimate", rest)
        words = " Earlier payments were restated, which gave {} in the best estimate."
        return text & self._unless_zero(restated, worded(words, self._change(restated)))

    def _moved_most(self, walks: Walks) -> Expr:
        scope, results, axis = self._scope, self._book.results.segments, self._totals.axis
        count = len(results)
        sizes = scope.block("moved.size", "Size of the change to past ultimates", axis).fill(
            ABS(walks.past_change[:count, 0])
        )
        names = scope.block("moved.name", "Segment", axis, look="text").holding(list(axis.labels))
        reasons = scope.block("moved.reason", "Reason", axis, look="text")
        for k, result in enumerate(results):
            reasons[k, 0] = TRIM(result.figures.projection.input("total_movement_reason"))
        place = scope.figure("moved.most", "The segment that moved most", MATCH(HIGHEST(sizes, ALL), sizes), "whole")
        causes = (steps.RESTATEMENT, steps.EXPERIENCE, steps.RE_ESTIMATION)
        part = {
            step: INDEX(walks.ultimate[step], place) for step in (*causes, steps.INFLATION) if step in walks.ultimate
        }
        change = INDEX(walks.past_change, place)
        # The step Judgement is also on newly earned exposure, which the change to past ultimates leaves out.
        on_past = scope.figure("moved.judgement", "Its judgement on past exposure", change - added(list(part.values())))
        words = "restatement gave {}, experience {}, re-estimation {} and judgement {}."
        text = self._worded(words, *(part[step] for step in causes), IF(self._shows_as_zero(on_past), 0, on_past))
        if (inflation := part.get(steps.INFLATION)) is not None:
            text &= self._unless_zero(inflation, self._worded(" Further inflation gave {}.", inflation))
        text &= IF(INDEX(reasons, place).eq(""), "", " The reason given is: " & INDEX(reasons, place))
        if count == 1:
            return "In those ultimates, " & text
        lead = self._worded("Those of {} moved most, with {}: ", INDEX(names, place), self._change(change))
        return IF(self._shows_as_zero(change), "No segment's past ultimates moved in total.", lead & text)

    def judgement_on_new_exposure(self, walks: Walks) -> Expr:
        """What ties the analysis of change in the ultimate to the sentences of `moved`. It may be empty."""
        on_new = self._new_exposure - walks.ultimate[steps.NEW].total
        words = "Of Judgement, {} is on new exposure, which it brings to {} in all. That leaves {} on past ultimates."
        on_past = walks.ultimate[steps.JUDGEMENT].total - on_new
        return self._unless_zero(on_new, self._worded(words, on_new, self._new_exposure, on_past))

    def methods(self, result: SegmentResult) -> Expr:
        """Each method's share of the selected ultimates, and then that of the origins which rest on no method."""
        booked, scope = result.figures.booked, result.figures.projection
        is_open, has_no_override = 1 - booked.is_settled, is_blank(scope.input("typed_ultimate"))

        def share(amounts: Expr) -> Expr:
            return quotient(SUMPRODUCT(amounts, reach=DOWN), booked.selected.total, 0)

        shares = scope.block("method_shares", "Share of the selected ultimates", ONE, booked.weighted.across, "percent")
        shares.fill(share(is_open * has_no_override * booked.weighted))
        slots = {slot_name(k): TRIM(scope.input("added")[0, k]) for k in range(len(result.segment["added"]))}
        named: list[tuple[Expr, Expr]] = [
            (slots.get(name, term(name)), shares[0, j]) for j, name in enumerate(map(str, shares.across.keys))
        ]
        named += [
            (term("Overrides"), share(is_open * (1 - has_no_override) * booked.selected)),
            (term("Settled origins"), share(booked.is_settled * booked.selected)),
        ]
        text = term("")
        for name, own in named:
            text &= IF(own.eq(0), "", name & " " & FIXED(100 * own, 0) & "%. ")
        return text
