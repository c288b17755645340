"""The book's figures by segment, in the reporting currency."""

from collections.abc import Callable, Sequence
from functools import cached_property

from reserving_udfs.reports.formulas.blocks import Axis, Block
from reserving_udfs.reports.formulas.expressions import ALL, Expr, Term
from reserving_udfs.reports.formulas.functions import BLANK, IF, SUM, N, added, blank_as_zero, is_blank
from reserving_udfs.valuation.results import Results, SegmentResult

DIVERSIFICATION = "Diversification"
Figure = Callable[[SegmentResult], Expr | None]


class Totals:
    """A segment of which nothing is known to have been paid has an ultimate and IBNR, and no reserve or liability."""

    def __init__(self, results: Results):
        self.results, self.scope, self.segments = results, results.scope, results.segments
        names = results.valuation.names
        self.axis = Axis.of("Segment", names)
        # Beside a risk adjustment, the segments are followed by what their sum overstates.
        self.is_diversified = len(names) > 1
        self.with_diversification = self.axis
        if self.is_diversified:
            self.with_diversification = Axis("Segment", (*names, ""), (*names, DIVERSIFICATION))
        self.has_reserve = any(result.segment.has_reserve for result in self.segments)

    def rate(self, result: SegmentResult) -> Expr | None:
        """The cell of a segment's exchange rate, unless its amounts are in the reporting currency anyway."""
        settings, currency = self.results.settings, result.segment.data.currency
        if not settings.has("exchange_rates") or currency not in settings.axes["currency"].keys:
            return None
        return self.scope.input("exchange_rates")[settings.axes["currency"].keys.index(currency), 0]

    def converted(self, result: SegmentResult, amount: Expr) -> Expr:
        rate = self.rate(result)
        return amount if rate is None else amount * rate

    def column(
        self, name: str, title: str, figure: Figure, look: str = "amount", note: str = "", axis: Axis | None = None
    ) -> Block:
        """A segment whose figure is None stays empty."""
        block = self.scope.block(name, title, axis or self.axis, look=look, note=note)
        for k, result in enumerate(self.segments):
            if (amount := figure(result)) is not None:
                block[k, 0] = self.converted(result, amount)
        return block

    def _of_reserved(
        self, name: str, title: str, figure: Figure, look: str = "amount", note: str = "", axis: Axis | None = None
    ) -> Block:
        return self.column(
            name, title, lambda result: figure(result) if result.segment.has_reserve else None, look, note, axis
        )

    @cached_property
    def paid(self) -> Block:
        return self._of_reserved("paid", "Paid", lambda result: result.figures.booked.paid.total)

    @cached_property
    def reported(self) -> Block:
        def figure(result: SegmentResult) -> Expr | None:
            return None if result.segment.has_reserve else result.figures.booked.reported.total

        return self.column("reported", "Reported", figure, note="For segments with no paid amounts.")

    @cached_property
    def case(self) -> Block:
        def figure(result: SegmentResult) -> Expr | None:
            return result.figures.booked.case.total if result.segment.has("reported") else None

        return self._of_reserved("case", "Case reserves", figure)

    @cached_property
    def ibnr(self) -> Block:
        def figure(result: SegmentResult) -> Expr | None:
            return result.figures.booked.ibnr.total if result.segment.has("reported") else None

        return self.column("ibnr", "IBNR", figure)

    @cached_property
    def reserve(self) -> Block:
        return self._of_reserved(
            "reserve", "Best estimate reserve", lambda result: result.figures.booked.reserve.total, "amount strong"
        )

    @cached_property
    def ultimate(self) -> Block:
        return self.column("ultimate", "Ultimate", lambda result: result.figures.booked.ultimate.total)

    @cached_property
    def margin(self) -> Block:
        return self.column(
            "margin", "Management margin", lambda result: blank_as_zero(result.figures.projection.input("margin"))
        )

    @cached_property
    def booked(self) -> Block:
        """Where there is no reserve, the margin is on the IBNR."""
        block = self.scope.block(
            "booked", "Booked", self.axis, look="amount strong", note="The best estimate and the margin."
        )
        for k, result in enumerate(self.segments):
            if result.segment.has_reserve or not self.has_reserve:
                block[k, 0] = (self.reserve if self.has_reserve else self.ibnr)[k, 0] + self.margin[k, 0]
        return block

    @cached_property
    def exposure(self) -> Block:
        def figure(result: SegmentResult) -> Expr | None:
            return result.figures.projection.priors.earned_exposure.total if result.segment.has("exposure") else None

        return self.column("exposure", "Earned exposure", figure)

    def _with_risk(self, name: str, title: str, figure: Figure, note: str = "") -> Block:
        return self._of_reserved(name, title, figure, note=note, axis=self.with_diversification)

    @cached_property
    def liability_parts(self) -> dict[str, Block]:
        """From the reserve to the liability."""

        def inflation(result: SegmentResult) -> Expr:
            return result.figures.timing.inflated.total - result.figures.booked.reserve.total

        def discount(result: SegmentResult) -> Expr:
            return result.figures.timing.discounted.total - result.figures.timing.inflated.total

        def extras(result: SegmentResult) -> Expr | None:
            return result.figures.net.extras_value.total if result.figures.net.has_extras else None

        parts = {
            "reserve": self._with_risk(
                "plain_reserve", "Best estimate reserve", lambda result: result.figures.booked.reserve.total
            ),
            "inflation": self._with_risk("further_inflation", "Further inflation", inflation),
            "discount": self._with_risk("discount", "Discount", discount),
            "extras": self._with_risk("extras", "Expenses less salvage", extras, "Discounted."),
            "adjustment": self.adjustment,
        }
        return {name: block for name, block in parts.items() if block.pieces}

    def _diversified(self, name: str, title: str, own: Figure, in_all: Expr, note: str) -> Block:
        """A segment with no range has a blank, and not a zero."""
        block = self.scope.block(name, title, self.with_diversification, note=note)
        for k, result in enumerate(self.segments):
            if result.segment.has_reserve and (cell := own(result)) is not None:
                block[k, 0] = IF(is_blank(cell), BLANK, self.converted(result, cell))
        if self.is_diversified:
            block[-1, 0] = in_all - SUM(block[:-1, 0], ALL)
        return block

    @cached_property
    def adjustment(self) -> Block:
        in_all, note = blank_as_zero(self.results.range[0, 0]), "At the confidence level on Settings."
        return self._diversified("adjustment", "Risk adjustment", lambda result: result.adjustment, in_all, note)

    @cached_property
    def liability(self) -> Block:
        return self._summed(
            "liability", "Liability", list(self.liability_parts.values()), "It has no management margin."
        )

    def _summed(self, name: str, title: str, parts: Sequence[Block], note: str = "") -> Block:
        block = self.scope.block(name, title, self.with_diversification, look="amount strong", note=note)
        return block.fill(added([N(part) for part in parts]))

    def _ceded(self, name: str, title: str, figure: Figure) -> Block:
        return self._with_risk(name, title, lambda result: figure(result) if result.figures.net.has_ceded else None)

    @cached_property
    def ceded_ultimate(self) -> Block:
        return self._ceded("ceded_ultimate", "Ceded ultimate", lambda result: result.figures.net.ceded.ultimate.total)

    @cached_property
    def ceded_reserve(self) -> Block:
        return self._ceded("ceded_reserve", "Ceded reserve", lambda result: result.figures.net.ceded.reserve.total)

    @cached_property
    def net_reserve(self) -> Block:
        block = self.scope.block("net_reserve", "Net reserve", self.with_diversification, look="amount strong")
        count = len(self.axis)
        return block.fill(N(self.reserve) - N(self.ceded_reserve[:count, 0]), slice(count))

    @cached_property
    def ceded_value(self) -> Block:
        block = self._ceded(
            "ceded_value", "Ceded reserve, discounted", lambda result: result.figures.net.held_value.total
        )
        if any(result.figures.net.has_ceded_extras for result in self.segments):
            block.note = "With the quota share of allocated expenses less salvage."
        return block

    @cached_property
    def ceded_adjustment(self) -> Block:
        def own(result: SegmentResult) -> Expr | None:
            return result.ceded_adjustment if result.figures.net.has_ceded else None

        in_all = blank_as_zero(self.results.range[0, 0]) - blank_as_zero(self.results.net_range[0, 0])
        return self._diversified("ceded_adjustment", "Risk adjustment, ceded", own, in_all, "Gross less net.")

    @cached_property
    def reinsurance(self) -> Block:
        return self._summed("reinsurance", "Reinsurance held", [self.ceded_value, self.ceded_adjustment])

    @cached_property
    def figures(self) -> dict[str, Term]:
        """The totals that a valuation leaves for the next to open with."""
        found = {"ultimate": self.ultimate, "reserve": self.reserve, "margin": self.margin}
        found |= {"adjustment": self.adjustment, "liability": self.liability}
        if self.results.has_ceded:
            found |= {
                "ceded_reserve": self.ceded_reserve,
                "ceded_adjustment": self.ceded_adjustment,
                "reinsurance": self.reinsurance,
            }
        return {name: block.total for name, block in found.items()}
