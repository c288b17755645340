"""The Taylor-Verbeek and Renshaw-Haberman forms fitted to a triangle's increments (Venter 2008).

Taylor-Verbeek:    E[increment] = b[age] h[calendar] u[origin], with u the exposure if there is one.
Renshaw-Haberman:  E[increment] = exposure x (b[age] h[calendar] + c[age] u[origin]).
Var = scale x mean / weight.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, Mask
from reserving_udfs.core.cells import Label, label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.models.bilinear.likelihoods import AdditivePoisson, Poisson
from reserving_udfs.models.bilinear.solver import Solution, best_of, covariance_root, maximise
from reserving_udfs.models.bilinear.structure import Constraint, Factor, Structure
from reserving_udfs.models.design.matrix import diagonals
from reserving_udfs.triangles.inputs import increment_weights, positive_exposure
from reserving_udfs.triangles.triangle import Triangle

MOST_PARAMETERS = 600
MOST_ITERATIONS = 150
FEWEST_DIAGONALS = 4

AXES = {"level": "age", "share": "age", "h": "calendar", "u": "origin"}

_SHARE_STARTS = ((0.2, 0.8), (0.8, 0.2), (0.2, 0.2), (0.8, 0.8))  # at the first age and the last
_LEAST_SCALE = 1e-6  # in units of a typical increment: an exact fit must not take the prior away


@dataclass(frozen=True, eq=False)
class CellsInUse:
    """The cells in use. `live` leaves out origins and ages of zeros. `offset` is exposure x the unit of money."""

    triangle: Triangle
    weights: Floats
    live: Mask
    offset: Floats
    unit: float
    notes: list[Note]

    @cached_property
    def used(self) -> Mask:
        return self.weights > 0

    @cached_property
    def positions(self) -> dict[str, Ints]:
        origins, ages = np.indices(self.triangle.shape)
        return {"origin": origins, "age": ages, "calendar": diagonals(self.triangle)}

    @cached_property
    def levels(self) -> dict[str, Ints]:
        return {axis: np.unique(grid[self.used]) for axis, grid in self.positions.items()}

    def labels(self, axis: str) -> list[Label]:
        named = {"origin": self.triangle.origins, "age": self.triangle.ages}.get(axis)
        return [level if named is None else named[level] for level in self.levels[axis].tolist()]

    def name_level(self, name: str, level: int) -> str:
        return f"{AXES[name]} {label_text(self.labels(AXES[name])[level])}"

    @property
    def unit_weight(self) -> float:
        """A scale in money, divided by this, is in the units of `likelihood`."""
        return self.unit * float(self.weights[self.used].mean())

    def factor(self, axis: str) -> Factor:
        levels = self.levels[axis]
        return Factor(np.searchsorted(levels, self.positions[axis][self.used]), len(levels))

    def likelihood(self, family: type[Poisson]) -> Poisson:
        """In units of a typical increment, so that the solver's tolerances mean the same in any currency."""
        weights = self.weights[self.used]
        actual, offset = self.triangle.incremental[self.used], self.offset[self.used]
        return family(actual / self.unit, offset / self.unit, weights / weights.mean())


@dataclass(frozen=True, eq=False)
class LossFit:
    """With `logs`, the predictor is the log of mean / offset. `root` @ its transpose is the parameters' covariance."""

    cells: CellsInUse
    structure: Structure
    parameters: Floats
    logs: bool
    means: Floats
    scale: float
    parameter_count: float
    root: Floats
    notes: list[Note]


def cells_in_use(triangle: Triangle, exposure: Floats | None, prior_weights: Floats | None) -> CellsInUse:
    weights, notes = increment_weights(triangle, prior_weights)
    positive_exposure(triangle, exposure)
    amounts, live = np.nan_to_num(triangle.incremental), np.ones(triangle.shape, dtype=bool)
    directions = [(0, "age", triangle.ages)]
    if exposure is None:  # with one, an origin needs no increment of its own
        directions.append((1, "origin", triangle.origins))
    for axis, word, labels in directions:
        names = np.array([f"{word} {label_text(label)}" for label in labels])
        if (unseen := weights.sum(axis=axis) == 0).any():
            raise ReservingError(f"No increment is known and in use for {some(names[unseen])}. Use mack or bootstrap.")
        if (zeros := ~(weights * amounts).any(axis=axis)).any():
            notes.append(Note(f"Every increment is zero, so none is forecast, for {some(names[zeros])}."))
        live &= np.expand_dims(~zeros, axis)
    weights = weights * live
    if len(np.unique(triangle.calendar()[weights > 0])) < FEWEST_DIAGONALS:
        raise ReservingError(f"A calendar trend needs {FEWEST_DIAGONALS} diagonals in use or more. Use mack.")
    unit = float(np.abs(amounts[weights > 0]).mean())
    relative = np.ones(triangle.shape[0]) if exposure is None else exposure / exposure.mean()
    return CellsInUse(triangle, weights, live, unit * relative[:, None] * np.ones(triangle.shape), unit, notes)


def fit_taylor_verbeek(cells: CellsInUse, has_origins: bool) -> LossFit:
    """The model is linear on the log scale, with h at 1 in the latest period.

    With a parameter for each origin, a steady calendar trend cannot be told from growth by origin. So h is then held
    at 1 in the first period too.
    """
    if has_origins:
        return _log_linear(cells, ("level", "h", "u"), [("h", -1), ("h", 0), ("u", 0)])
    return _log_linear(cells, ("level", "h"), [("h", -1)])


def fit_renshaw_haberman(cells: CellsInUse, prior: float) -> LossFit:
    """Fitted as level x (share x h + (1 - share) x u), with level and share by age, and h and u averaging 1.

    The likelihood alone seldom has a maximum: the last age has one cell for two parameters, and the two products can
    cancel without limit. So `prior` x the log of each share, 1 - share, h and u is added to it, which keeps them all
    positive. These enter as cells of their own, after the triangle's.
    """
    factors = {name: cells.factor(axis) for name, axis in AXES.items()}
    _require_positive(factors, cells)
    pilot, data = _log_linear(cells, ("level", "u"), [("u", 0)]), cells.likelihood(AdditivePoisson)
    ages, periods, origins = (factors[name].size for name in ("level", "h", "u"))
    counts = {"data": len(data.actual), "of_share": ages, "of_rest": ages, "of_h": periods, "of_u": origins}
    kinds = np.repeat(list(counts), list(counts.values()))
    place = np.concatenate([np.arange(count) for count in counts.values()])[counts["data"] :]
    structure = Structure(
        [
            ("data", "level", "share", "h"),
            ("data", "level", "u"),
            ("minus", "data", "level", "share", "u"),
            ("of_share", "share"),
            ("of_rest",),
            ("minus", "of_rest", "share"),
            ("of_h", "h"),
            ("of_u", "u"),
        ],
        {name: Factor(np.append(f.index, place % f.size), f.size) for name, f in factors.items()},
        [Constraint("h", np.ones(periods)), Constraint("u", np.ones(origins))],
        {"minus": -np.ones(1), **{kind: (kinds == kind).astype(float) for kind in counts}},
    )
    ones, strength = np.ones(len(place)), prior * max(pilot.scale / cells.unit_weight, _LEAST_SCALE)
    likelihood = AdditivePoisson(
        np.append(data.actual, ones), np.append(data.exposure, ones), np.append(data.weights, strength * ones)
    )
    starts = [np.r_[_by_age(cells), np.linspace(*ends, ages), np.ones(periods + origins)] for ends in _SHARE_STARTS]
    solution, notes = best_of([maximise(structure, likelihood, start, MOST_ITERATIONS) for start in starts])
    return _finished(cells, structure, likelihood, solution, notes)


def _log_linear(cells: CellsInUse, names: tuple[str, ...], zeros: list[tuple[str, int]]) -> LossFit:
    """The log of the mean is the sum of the sets named, with the levels listed in `zeros` held at 0."""
    factors = {name: cells.factor(AXES[name]) for name in names}
    _require_positive(factors, cells)
    constraints = [Constraint(name, np.eye(factors[name].size)[level]) for name, level in zeros]
    structure, undetermined = Structure([(name,) for name in names], factors, constraints).identified()
    if undetermined:
        named = some(cells.name_level(name, level) for name, level in undetermined)
        raise ReservingError(
            f"The cells in use do not tell the effects apart, at {named}. "
            "Give origins and ages the same grain, exclude fewer cells, or use mack."
        )
    likelihood = cells.likelihood(Poisson)
    start = structure.nearest({"level": np.log(_by_age(cells)), "h": np.zeros(1), "u": np.zeros(1)})
    return _finished(cells, structure, likelihood, maximise(structure, likelihood, start, MOST_ITERATIONS), [])


def _by_age(cells: CellsInUse) -> Floats:
    totals = (cells.weights * np.nan_to_num(cells.triangle.incremental)).sum(axis=0)[cells.levels["age"]]
    return np.asarray(totals / (cells.weights * cells.offset).sum(axis=0)[cells.levels["age"]])


def _require_positive(factors: dict[str, Factor], cells: CellsInUse) -> None:
    if sum(factor.size for factor in factors.values()) > MOST_PARAMETERS:
        raise ReservingError(f"The model has over {MOST_PARAMETERS} parameters. Use a coarser grain, or mack.")
    for name, factor in factors.items():
        totals = np.bincount(factor.index, (cells.weights * cells.triangle.incremental)[cells.used])
        if named := some(cells.name_level(name, level) for level in np.flatnonzero(totals <= 0).tolist()):
            raise ReservingError(f"Means must be positive, but increments add up to 0 or less for {named}. Use mack.")


def _finished(
    cells: CellsInUse, structure: Structure, likelihood: Poisson, solution: Solution, notes: list[Note]
) -> LossFit:
    root = covariance_root(structure, likelihood, solution.parameters) if solution.converged else None
    if root is None:
        raise ReservingError(
            "The likelihood has no maximum with every mean above 0. Exclude increments of 0 or less, or use mack."
        )
    count, predictor = int(cells.used.sum()), structure.predictor(solution.parameters)
    means = np.full(cells.triangle.shape, np.nan)
    means[cells.used] = cells.unit * likelihood.mean(predictor)[:count]
    logs, size = not isinstance(likelihood, AdditivePoisson), float(structure.free)
    if not logs:  # the effective number: the trace of the hat matrix over the triangle's cells
        precision = likelihood.weights * likelihood.exposure / predictor
        whole = structure.information(solution.parameters, 0 * precision, precision)
        own = structure.information(solution.parameters, 0 * precision, precision * structure.known["data"])
        size = float(np.trace(np.linalg.pinv(root.T @ whole @ root, 1e-10, hermitian=True) @ root.T @ own @ root))
    if count - size < 0.5:
        raise ReservingError(f"{count} increments leave no degrees of freedom for {size:.0f} parameters. Use mack.")
    scale = float(cells.weights[cells.used] @ ((cells.triangle.incremental - means) ** 2 / means)[cells.used])
    scale /= count - size
    root = root * np.sqrt(scale / cells.unit_weight)
    return LossFit(cells, structure, solution.parameters, logs, means, scale, size, root, [*cells.notes, *notes])
