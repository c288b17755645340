"""`formula=search`: a parsimonious formula, found in two stepwise searches.

The first looks for breaks beside a free level for each origin and age, so that a calendar term or an interaction never
stands in for the shape of a curve. The second starts from the Hoerl curve, and chooses among those breaks and the terms
in the origin or the age alone.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats
from reserving_udfs.core.cells import label_key
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.core.sharing import shared
from reserving_udfs.models.design.formula import parse_formula
from reserving_udfs.models.design.matrix import TOO_FEW, Rows, build_design, cell_rows, held_diagonals
from reserving_udfs.models.fitting.merging import NOT_POSITIVE
from reserving_udfs.models.glm.candidates import break_terms, curve_terms, ramp_pair, term_columns, zero_ends
from reserving_udfs.models.glm.family import POWERS, Family
from reserving_udfs.models.glm.increments import Increments
from reserving_udfs.models.glm.reference import fit_reference
from reserving_udfs.models.glm.regression import Observations, Regression, fit_regression
from reserving_udfs.models.glm.soundness import ForecastCheck
from reserving_udfs.models.glm.stepwise import Choice, Stepwise

SEARCH = "search"
SIMPLER_START, UNSEEN_ORIGINS = "simpler_start", "unseen_origins"  # the codes of the notes that say so
# The search keeps the terms that it starts with: noisy data would otherwise be given a flat tail, or no growth.
# It takes a later start only where the earlier ones cannot be fitted, or give a wild forecast.
STARTS = ("origin + age + log(age)", "age + log(age)", "age", "1")
UNPROFILED_POWER = 1.5  # for a Tweedie, whose power is profiled only once the formula is found
MOST_BREAKS = 8
FEWEST_TERMS = 2  # that the search may take, however small the triangle


@dataclass(frozen=True)
class Step:
    """`gain` is the fall in the search's criterion. The first step is the start, and has none."""

    formula: str
    added: str | None = None
    dropped: str | None = None
    gain: float | None = None


def asks_for_search(formula: str | None) -> bool:
    return label_key(formula) == SEARCH


def search_steps(increments: Increments, options: Options) -> list[Step]:
    """The last step has the formula. From seven origins up, it has at most half of the chain ladder's parameters.

    The last steps are given up while their forecast is not sound. If that leaves a start whose own forecast is wild,
    the next start is tried. If all are wild, the first stands alone.
    """
    power = options["power"] or POWERS[options["family"]]
    family = Family(UNPROFILED_POWER if power is None else power, options["link"])
    known_scale = 1.0 if options["family"] == "poisson" else options["scale"]
    inputs = (increments, family, known_scale, options.get("response") == "link_ratio")
    return shared(lambda: _search(*inputs), SEARCH, lambda: inputs)


def _search(increments: Increments, family: Family, known_scale: float | None, compounds: bool) -> list[Step]:
    """The steps, from these inputs alone. A forecast `compounds` if its rates are link ratios less 1."""
    ladder_parameters = int(increments.kept.any(axis=0).sum() + increments.kept.any(axis=1).sum()) - 1
    increments, ends = _without_zero_ends(increments, family)
    zero_terms = [f"C({end})" for end in ends]
    rows = cell_rows(increments.triangle, increments.kept, **increments.variables)
    _require_enough_data(increments, family)
    breaks, break_scale = _find_breaks(increments, family, known_scale)
    terms = [*curve_terms(rows), *breaks]
    columns = term_columns(terms, rows)
    penalty = max(math.log(rows.count) - 2, 2)  # the AIC's up to ten origins; more cells offer more knots to overfit
    check = ForecastCheck(increments, rows, ends, compounds)
    starts = []
    for start, base in _fitted_starts(increments, rows, family):
        scale = break_scale
        if scale and not known_scale:
            scale = min(scale, base.scale) or None
        most = max(ladder_parameters // 2 - len(base.coefficients) - len(zero_terms), FEWEST_TERMS)
        choices = Stepwise(base, columns, penalty, most).run(scale)
        while (verdict := check.judge(base, choices[-1], terms)) != "sound" and len(choices) > 1:
            choices.pop()
        if verdict != "wild":
            return _as_steps(start, choices, terms, zero_terms)
        starts.append(start)
    return [Step(" + ".join([starts[0], *zero_terms]))]


def search_notes(steps: list[Step], increments: Increments, options: Options) -> list[Note]:
    formula = steps[-1].formula
    notes = [
        Note(f"The search chose formula={formula}"),
        Note("The error leaves out the choice of that formula, so it is too small.", scope="range"),
    ]
    if not steps[0].formula.startswith(STARTS[0]):
        text = (
            f"The data cannot support the usual starting curve, {STARTS[0]}, so the search started from a simpler "
            "one. Check the fitted curves, and check the reserve against a prior loss ratio."
        )
        notes.append(Note(text, code=SIMPLER_START))
    if "calendar" in parse_formula(formula).names and options["future_trend"] is None:
        notes.append(Note("The calendar terms stay at their latest level. Set future_trend to carry a trend forward."))
    triangle = increments.triangle
    is_unseen = (increments.prior.sum(axis=1) == 0) & (triangle.future(increments.tail).sum(axis=1) > 0)
    if is_unseen.any() and options.get("response") != "link_ratio":  # link ratios build on the origin's own amount
        text = (
            f"No increment is in use for origin {triangle.name_origins(is_unseen)}, so the forecast there rests on "
            "the other origins alone. Its error assumes that their curve goes on."
        )
        notes.append(Note(text, tuple(np.flatnonzero(is_unseen).tolist()), code=UNSEEN_ORIGINS))
    return notes


def twin_ramps(formula: str, increments: Increments) -> dict[str, str]:
    """Each calendar ramp of a searched formula, with the one that fits as well and forecasts otherwise."""
    last = int(held_diagonals(increments.triangle).max())
    pairs = [ramp_pair(diagonal, last) for diagonal in range(2, last)]
    twins = dict(pairs) | {ending: starting for starting, ending in pairs}
    return {term: twins[term] for term in formula.split(" + ") if term in twins}


def _without_zero_ends(increments: Increments, family: Family) -> tuple[Increments, list[str]]:
    """The increments that are left to search, and the conditions that mark the cells which are fitted as zero."""
    kept = increments.kept
    takes_zero_levels = family.needs_positive_means and family.power < 2
    if not (takes_zero_levels and increments.y[kept].any()):
        return increments, []
    rows = cell_rows(increments.triangle, kept, **increments.variables)
    has_exposure = bool((increments.size[kept] != 1).any())
    ends = zero_ends(rows, increments.y[kept], has_exposure, has_tail=increments.tail > 0)
    prior = increments.prior.copy()
    prior[kept] *= ~term_columns(ends, rows).any(axis=1)
    return replace(increments, prior=prior), ends


def _require_enough_data(increments: Increments, family: Family) -> None:
    """Refuse what even a constant cannot be fitted to. Amounts that are all zero are refused by the fit itself."""
    amounts = (increments.y * increments.weights)[increments.kept]
    if len(amounts) < 2:
        raise ReservingError(
            "Apart from runs of zeros, fewer than two increments are in use, which is too few for a search.",
            code=TOO_FEW,
        )
    if family.needs_positive_means and amounts.any() and amounts.sum() <= 0:
        raise ReservingError(
            "Fitted means must be positive, but the increments in use add up to 0 or less.", code=NOT_POSITIVE
        )


def _fitted_starts(increments: Increments, rows: Rows, family: Family) -> Iterator[tuple[str, Regression]]:
    """Each of the `STARTS` that can be fitted. If none can, the refusal of the last one is passed on."""
    kept, has_found_one = increments.kept, False
    for start in STARTS:
        try:
            design = build_design(parse_formula(start), rows)
            data = Observations(design, increments.y[kept], increments.size[kept], increments.weights[kept], rows.name)
            regression = fit_regression(data, family)
        except ReservingError:
            if start == STARTS[-1] and not has_found_one:
                raise
            continue
        if not design.aliased:
            has_found_one = True
            yield start, regression


def _as_steps(start: str, choices: list[Choice], terms: list[str], zero_terms: list[str]) -> list[Step]:
    steps: list[Step] = []
    before: tuple[int, ...] = ()
    for choice in choices:
        formula = " + ".join([start, *(terms[k] for k in sorted(choice.columns)), *zero_terms])
        added = next((terms[k] for k in choice.columns if k not in before), None)
        dropped = next((terms[k] for k in before if k not in choice.columns), None)
        steps.append(Step(formula, added, dropped, choice.gain))
        before = choice.columns
    return steps


def _find_breaks(increments: Increments, family: Family, known_scale: float | None) -> tuple[list[str], float | None]:
    """The breaks, and the scale that they leave. The candidates are many and seldom real, so each pays the penalty of
    the extended BIC: the log of the number of cells, and twice the log of the number of candidates."""
    reference = fit_reference(increments, family)
    if reference is None:
        return [], known_scale
    rows = cell_rows(increments.triangle, reference.used, **increments.variables)
    twins = break_terms(rows, int(held_diagonals(increments.triangle).max()))
    terms = list(twins)
    penalty = math.log(rows.count) + 2 * math.log(max(len(terms), 1))
    base = reference.regression
    last = Stepwise(base, term_columns(terms, rows), penalty, MOST_BREAKS).run(known_scale)[-1]
    base_coefficients, coefficients = np.split(last.coefficients, [len(base.coefficients)])
    levels = base.data.design.matrix @ base_coefficients
    found = {terms[k]: float(coefficient) for k, coefficient in sorted(zip(last.columns, coefficients, strict=True))}
    ramps = {term: slope for term, slope in found.items() if twins[term]}
    exchanged = _ramps_to_exchange(ramps, _slope_by_origin(levels, rows))
    return [str(twins[term]) if term in exchanged else term for term in found], last.scale


def _ramps_to_exchange(slopes: dict[str, float], growth: float) -> tuple[str, ...]:
    """The calendar ramps whose twins, taken together, leave the least growth by origin.

    A ramp and its twin fit alike, as a steady calendar trend cannot be told from growth by origin and age. Taking the
    twin adds the ramp's slope to that growth, which goes on in the forecast.
    """
    subsets = [subset for size in range(len(slopes) + 1) for subset in combinations(slopes, size)]
    return min(subsets, key=lambda subset: abs(growth + sum(slopes[ramp] for ramp in subset)))


def _slope_by_origin(predictors: Floats, rows: Rows) -> float:
    """Their least-squares trend from one origin to the next, at any one age."""
    design = build_design(parse_formula("origin + C(age)"), rows)
    slopes = dict(zip(design.names, np.linalg.lstsq(design.matrix, predictors)[0].tolist(), strict=True))
    return float(slopes.get("origin", 0))
