"""Deaths, exposures and weights on one grid of ages by years, checked and cut to the cells in use."""

from dataclasses import dataclass

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice, integer
from reserving_udfs.reading.mortality import OLDEST_AGE, YEARS, Figures, LifeData

FEWEST_LEVELS = 3  # of ages, and of years

DATA_OPTIONS = (
    integer("min_age", None, "The youngest age to fit.", high=OLDEST_AGE),
    integer("max_age", None, "The oldest age to fit.", high=OLDEST_AGE),
    integer("first_year", None, "The first year to fit."),
    integer("last_year", None, "The last year to fit."),
    integer("clip", 0, "The number of cohorts to leave out at each end, where they have few cells.", high=1000),
    choice(
        "exposure_type",
        ("central", "initial"),
        "Whether exposures are years lived or lives at the start of the year. Default: central.",
        default=None,
    ),
)


@dataclass(frozen=True, eq=False)
class Experience:
    """Grids of consecutive ages by consecutive years. A cell is in use if its weight is above 0.

    `exposures` are of the kind that the distribution needs: initial for the binomial, and otherwise central.
    """

    ages: Ints
    years: Ints
    deaths: Floats
    exposures: Floats
    weights: Floats
    notes: tuple[Note, ...] = ()

    @property
    def used(self) -> Mask:
        return self.weights > 0

    def labels(self, axis: str) -> Ints:
        """Each cell's "age", "year" or "cohort"."""
        ages, years = np.meshgrid(self.ages, self.years, indexing="ij")
        return {"age": ages, "year": years, "cohort": years - ages}[axis]

    def name_cells(self, cells: Mask) -> str:
        return some(f"age {self.ages[i]} in {self.years[j]}" for i, j in np.argwhere(cells))


def gather(deaths: LifeData, exposures: LifeData | None, weights: LifeData | None, options: Options) -> Experience:
    readings = [reading for reading in (deaths, exposures, weights) if reading]
    if options["sex"] and not any(reading.has_sexes for reading in readings):
        raise ReservingError("The data are not split by sex. Leave out the option 'sex'.")
    counted = deaths.figures["deaths"]
    exposed = _one_source("exposures", deaths, exposures)
    if exposed is None:
        raise ReservingError(
            "There are no exposures. Give them as a second range or file, or as a column of the table."
        )
    ages = _span({age for age, _ in counted}, "ages", options["min_age"], options["max_age"])
    years = _span({year for _, year in counted}, "years", options["first_year"], options["last_year"])

    def grid(figures: Figures, blank: float) -> Floats:
        return np.array([[figures.get((age, year), blank) for year in years.tolist()] for age in ages.tolist()])

    died, lived = grid(counted, np.nan), grid(exposed, np.nan)
    prior = grid(given := _one_source("weights", deaths, weights) or {}, 1.0)
    if weights and not given.keys() & counted.keys():
        raise ReservingError("No weight has the age and year of any deaths. Check the labels of the weights.")
    data = Experience(ages, years, died, lived, prior)
    notes = list(dict.fromkeys(note for reading in readings for note in reading.notes))
    for axis, (word, span, low, high) in enumerate(
        (("age", ages, "min_age", "max_age"), ("year", years, "first_year", "last_year"))
    ):
        chosen = range(options[low] or 0, (options[high] or YEARS.stop) + 1)
        if spare := sorted({cell[axis] for cell in exposed if cell[axis] in chosen} - set(span.tolist())):
            notes.append(Note(f"There are exposures but no deaths for {word} {some(spare, 4, ', ')}: left out."))
    known, cohorts, clip = ~np.isnan(died), data.labels("cohort"), options["clip"]
    if not known.any():
        raise ReservingError("There are no deaths at the ages and years chosen.")
    wanted = (prior > 0) & (cohorts >= cohorts[known].min() + clip) & (cohorts <= cohorts[known].max() - clip)
    _refuse(data, wanted & known & np.isnan(lived), "There are deaths but no exposure for")
    _refuse(data, wanted & (died > 0) & (lived == 0), "There are deaths but an exposure of 0 for")
    for cells, words in (
        (wanted & ~known & (lived > 0), "Deaths are blank, which is read as unknown and not as 0, for"),
        (wanted & known & (lived == 0), "Left out for an exposure of 0:"),
        (known & (prior == 0), "Left out for a weight of 0:"),
    ):
        if cells.any():
            notes.append(Note(f"{words} {data.name_cells(cells)}."))
    used = wanted & known & (lived > 0)
    if min(used.any(axis=0).sum(), used.any(axis=1).sum()) < FEWEST_LEVELS:
        raise ReservingError(f"Fewer than {FEWEST_LEVELS} ages or years are left in use. Leave out fewer cells.")
    if died[used].sum() > lived[used].sum():
        raise ReservingError("The deaths add up to more than the exposures. Give the deaths first.")
    kind = options["exposure_type"] or (exposures or deaths).said or "central"
    if kind == "initial":
        _refuse(data, used & (died > lived), "Deaths exceed the initial exposure for")
    if kind == "central" and options["family"] == "binomial":
        lived = lived + died / 2
        _refuse(data, used & (died > lived), "Deaths exceed the initial exposure, central + deaths / 2, for")
        notes.append(Note("The binomial needs initial exposures, which are taken as central + deaths / 2."))
    elif kind == "initial" and options["family"] != "binomial":
        lived = lived - died / 2
        notes.append(Note("The distribution needs central exposures, which are taken as initial - deaths / 2."))
    first, last = np.flatnonzero(used.any(axis=1))[[0, -1]]
    kept = np.s_[first : last + 1, np.argmax(used.any(axis=0)) :]  # later years stay: they date the forecast
    return Experience(ages[kept[0]], years[kept[1]], died[kept], lived[kept], (prior * used)[kept], tuple(notes))


def _one_source(quantity: str, deaths: LifeData, own: LifeData | None) -> Figures | None:
    beside = deaths.figures.get(quantity)
    if own and beside is not None and beside != own.figures[quantity]:
        raise ReservingError(f"The {quantity} are given twice, in the table of deaths and by themselves. Keep one.")
    return own.figures[quantity] if own else beside


def _span(found: set[int], what: str, low: int | None, high: int | None) -> Ints:
    if not found:
        raise ReservingError("There are no deaths under the headings.")
    first, last = min(found) if low is None else low, max(found) if high is None else high
    if first < min(found) or last > max(found):
        raise ReservingError(f"The data have the {what} {min(found)} to {max(found)}. Choose {what} among them.")
    if last - first + 1 < FEWEST_LEVELS:
        raise ReservingError(f"A model needs {FEWEST_LEVELS} {what} or more, not {first} to {last}.")
    present = sum(first <= label <= last for label in found)
    if present <= (last - first) / 2 + 1:  # no more than every other one
        raise ReservingError(f"The {what} run {some(sorted(found), 4, ', ')}. Give single {what}, not groups.")
    return np.arange(first, last + 1)


def _refuse(data: Experience, cells: Mask, words: str) -> None:
    if cells.any():
        raise ReservingError(f"{words} {data.name_cells(cells)}. Mend them, give them a weight of 0, or set max_age.")
