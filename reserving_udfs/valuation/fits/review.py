"""Where to look first: the money at stake in each origin, by five signs that its ultimate may be wrong."""

import math
from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.valuation.figures.methods import ON_EACH_SIDE, second_opinion
from reserving_udfs.valuation.figures.methods.method import method_name
from reserving_udfs.valuation.figures.movement import EXPERIENCE
from reserving_udfs.valuation.figures.pattern import Pattern
from reserving_udfs.valuation.fits.sensitivities import counted_segments
from reserving_udfs.valuation.results import Results, SegmentResult

AGAINST_EXPECTED, CHANGE = "Actual versus expected", "Change since prior"
AGAINST_SECOND_OPINION, SPREAD, UNUSUAL = "Against second opinion", "Spread of methods", "Unusual ratio"
SIGNS = (AGAINST_EXPECTED, CHANGE, AGAINST_SECOND_OPINION, SPREAD, UNUSUAL)
NEED_A_PRIOR = (AGAINST_EXPECTED, CHANGE)
UNUSUAL_DEVIATIONS, FEWEST_RATIOS = 2, 3  # a latest link ratio is unusual this far from the mean of so many others
FIRST, NEXT, STANDS = "Look first", "If time allows", "Can stand"
FIRST_SHARE, MOST_FIRST = 1 / 5, 5  # of the segments
_ROUNDING = 1e-12  # of an origin's ultimate. Two methods that agree may differ by this much.


@dataclass(frozen=True)
class SignSource:
    """What lies behind an origin's signs: the `side` with its most unusual ratio and whether that `is_high`, and the
    methods that give its `highest` and its `lowest` ultimate."""

    side: str
    is_high: bool
    highest: str
    lowest: str


@dataclass(frozen=True, eq=False)
class Finding:
    """An origin, or a whole segment if `origin` is empty. `signs` has an amount for each of the SIGNS.

    A segment's `largest` is its origin with the most at stake, whose `evidence` it has.
    """

    result: SegmentResult
    origin: str
    signs: Floats
    stake: float
    evidence: SignSource
    largest: "Finding | None" = None

    @property
    def main_sign(self) -> str:
        return SIGNS[int(np.argmax(_for_ranking(np.abs(self.signs))))]

    @property
    def sheet(self) -> str:
        """The kind of sheet that has the evidence."""
        if self.largest is not None:
            return self.largest.sheet
        if self.main_sign in NEED_A_PRIOR and self.stake:
            return "movement"
        return self.evidence.side if self.main_sign == UNUSUAL else "ultimates"

    def sentence(self, decimals: int) -> str:
        if not round((self.largest or self).stake, decimals):
            return "Nothing stands out."
        if self.largest is not None:
            return f"Most in {self.largest.origin}: {_in_a_sentence(self.largest.sentence(decimals))}"
        amount = self.signs[SIGNS.index(self.main_sign)]
        size, is_up = f"{abs(amount):,.{decimals}f}", amount > 0
        above, risen = ("above", "risen") if is_up else ("below", "fallen")
        evidence, gap = self.evidence, f"{2 * abs(amount):,.{decimals}f}"
        how = "high" if evidence.is_high else "low"
        if evidence.is_high != is_up:  # what it is worth is measured from the selection, which may lie further out
            how += f" but {above} the selection"
        return {
            AGAINST_EXPECTED: f"Claims came in {above} what was expected, worth {size} at ultimate.",
            CHANGE: f"The past ultimate has {risen} by {size} since the prior valuation.",
            AGAINST_SECOND_OPINION: f"The selection is {size} {above} the second opinion.",
            SPREAD: f"{evidence.highest} is {gap} above {_in_a_sentence(evidence.lowest)}, or {size} to either side.",
            UNUSUAL: f"The latest {evidence.side} link ratio is unusually {how}, worth {size} at ultimate.",
        }[self.main_sign]


def _in_a_sentence(text: str) -> str:
    return text[0].lower() + text[1:]


def signs_of(result: SegmentResult) -> tuple[Floats, list[SignSource]]:
    """Origins by SIGNS, in the segment's own currency, and each origin's evidence."""
    booked, projection, movement = result.figures.booked, result.figures.projection, result.movement
    sides, by_method = (
        result.segment.sides,
        dict(zip(booked.by_method.across.keys, booked.by_method.value.T, strict=True)),
    )
    names = [name for side in sides for kind in ON_EACH_SIDE if (name := method_name(side, kind)) in by_method]
    standard = np.array([by_method[name] for name in names])
    worths, is_high = zip(*(_unusual(projection.patterns[side]) for side in sides), strict=True)
    unusual = np.array(worths) * projection.today.earned.values
    most_unusual = np.abs(unusual).argmax(axis=0)
    zeros = np.zeros(len(booked.selected.values))
    signs = {
        AGAINST_EXPECTED: movement.of_ultimate[EXPERIENCE].values if movement else zeros,
        CHANGE: movement.past.values if movement else zeros,
        AGAINST_SECOND_OPINION: booked.selected.values - by_method.get(second_opinion.NAME, np.nan),
        SPREAD: np.ptp(standard, axis=0) / 2,
        UNUSUAL: unusual[most_unusual, np.arange(len(zeros))],
    }
    amounts = np.column_stack([signs[name] for name in SIGNS])
    is_rounding = np.abs(amounts) <= _ROUNDING * np.abs(booked.selected.value)
    is_counted = np.isfinite(amounts) & ~is_rounding & (booked.is_settled.value == 0)
    evidence = [
        SignSource(sides[k], bool(is_high[k][i]), names[standard[:, i].argmax()], names[standard[:, i].argmin()])
        for i, k in enumerate(most_unusual)
    ]
    return np.where(is_counted, amounts, 0.0), evidence


def _unusual(pattern: Pattern) -> tuple[Floats, Mask]:
    """What each origin's latest link ratio adds to its chain ladder ultimate, where it is far from the older ones that
    are used, and whether it lies above them."""
    ratios, found = pattern.ratios.value, np.zeros(pattern.frame.shape[0])
    is_high = np.zeros(len(found), dtype=bool)
    is_used = np.isfinite(ratios) & (pattern.input("used").value[:, :-1] != 0)
    for i, j in enumerate((pattern.frame.latest - 1).tolist()):
        if j < 0 or len(older := ratios[:i, j][is_used[:i, j]]) < FEWEST_RATIOS:
            continue
        if abs(ratios[i, j] - older.mean()) > UNUSUAL_DEVIATIONS * older.std(ddof=1) + 1e-9:
            surprise = pattern.amounts.value[i, j] * (ratios[i, j] - pattern.factors.values[j])
            found[i], is_high[i] = surprise * pattern.to_ultimate.values[j + 1], ratios[i, j] > older.mean()
    return found, is_high


def stakes(signs: Floats) -> Floats:
    """The root of the sum of the squares of each row's signs."""
    return np.sqrt((signs**2).sum(axis=-1))


def _for_ranking(amounts: Floats | float) -> np.ndarray:
    """To seven digits, so that amounts which tie keep their order once a workbook has saved and rounded them."""
    return np.asarray(amounts, dtype=np.float32)


def _most_first(found: Finding) -> float:
    return -float(_for_ranking(found.stake))


def findings(results: list[SegmentResult], rates: Floats) -> tuple[list[Finding], list[Finding]]:
    """The segments, and all their origins, each with the most money at stake first. A segment's is its origins' sum."""
    segments, origins = [], []
    for result, rate in zip(results, rates, strict=True):
        signs, evidence = signs_of(result)
        signs, labels = signs * rate, map(label_text, result.segment.frame.origins)
        own = [
            Finding(result, label, amounts, float(stakes(amounts)), behind)
            for label, amounts, behind in zip(labels, signs, evidence, strict=True)
        ]
        largest = min(own, key=_most_first)
        segments.append(Finding(result, "", signs.sum(axis=0), float(stakes(signs).sum()), largest.evidence, largest))
        origins += own
    return sorted(segments, key=_most_first), sorted(origins, key=_most_first)


def verdicts(segments: list[Finding], results: Results) -> list[str]:
    """For segments in their order of rank. Materiality is a share of the total reserve, as it is for the checks."""
    reserves = np.array([result.figures.booked.reserve.values.sum() for result in results.segments])
    material = results.settings["materiality"] * abs(reserves @ (results.exchange_rates * counted_segments(results)))
    count = min(math.ceil(FIRST_SHARE * len(segments)), MOST_FIRST)
    return [
        STANDS if found.stake <= material else FIRST if rank < count else NEXT for rank, found in enumerate(segments)
    ]
