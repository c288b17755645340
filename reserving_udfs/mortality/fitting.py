"""Fitting a preset to deaths and exposures by maximum likelihood."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Ints, ratio
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, choice, integer, numbers
from reserving_udfs.core.progress import track
from reserving_udfs.models.bilinear.likelihoods import Binomial, NegativeBinomial, Poisson
from reserving_udfs.models.bilinear.solver import Solution, best_of, covariance_root, maximise
from reserving_udfs.models.bilinear.structure import Constraint, Factor, Structure, segment_basis
from reserving_udfs.mortality.experience import Experience
from reserving_udfs.mortality.presets import AXES, PRESETS, Preset, age_shapes

MOST_PARAMETERS = 1200
OVERDISPERSED = 1.5  # a Pearson dispersion above this gets a note
_STARTING_STEPS = 8  # Newton steps of the simpler model that gives a starting point

# The negative binomial's dispersion is searched as log(dispersion - 1). Below _POISSON_EXCESS it is taken as 1.
_EXCESS_BOUNDS, _POISSON_EXCESS = (-7, 16), -6
_MOST_ROUNDS = 20

# Where a fit starts: the share of the trend given to the cohorts, or for Taylor-Verbeek the level of h in its own
# standard deviations. Which maximum is reached depends on these.
_COHORT_SHARES = (0.5, 0.0, 2.0, -1.0, 1.0, 5.0, -4.0, 0.25)
_LEVELS = (-2.0, 2.0, -6.0, 6.0, -0.5, 0.5, -20.0, 20.0)

_SEGMENTS_HELP = "at which {} bends: it is fitted as straight lines between them. An end point alone gives one line."
FAMILY = choice(
    "family",
    ("poisson", "negative_binomial", "binomial"),
    "The distribution of deaths. The negative binomial's variance is a multiple of its mean; the binomial's link is "
    "the logit.",
)
FITTING_OPTIONS = (
    *(numbers(f"segments_{name}", None, f"The {AXES[name]}s {_SEGMENTS_HELP.format(name)}") for name in "abchu"),
    integer(
        "starts", 4, "The most starting points tried. Only a model with several maxima needs over one.", low=1, high=8
    ),
    integer("iterations", 100, "The most Newton steps from each starting point.", low=1, high=5000),
)


@dataclass(frozen=True, eq=False)
class MortalityFit:
    """`levels` gives the ages, years or cohorts that each parameter set has a value for."""

    preset: Preset
    data: Experience
    levels: Mapping[str, Ints]
    structure: Structure
    likelihood: Poisson
    solution: Solution
    notes: tuple[Note, ...] = ()

    @cached_property
    def values(self) -> dict[str, Floats]:
        return self.structure.split(self.solution.parameters)

    @cached_property
    def predictor(self) -> Floats:
        """The log or logit of the fitted rate, for each cell in use."""
        return self.structure.predictor(self.solution.parameters)

    @cached_property
    def roots(self) -> dict[str, Floats] | None:
        """A root of the parameters' covariance, split by set: each is independent shocks by that set's levels.

        None if the fit has not converged, or its information matrix cannot be inverted.
        """
        if not self.solution.converged:
            return None
        root = covariance_root(self.structure, self.likelihood, self.solution.parameters)
        return None if root is None else self.structure.split(root.T)

    @property
    def parameter_count(self) -> int:
        has_dispersion = isinstance(self.likelihood, NegativeBinomial)
        return self.structure.free + 1 if has_dispersion else self.structure.free

    @cached_property
    def pearson(self) -> Floats:
        misses = self.likelihood.actual - self.likelihood.mean(self.predictor)
        return ratio(misses * np.sqrt(self.likelihood.weights), np.sqrt(self.likelihood.variance(self.predictor)), 0.0)

    @property
    def pearson_dispersion(self) -> float:
        return float(self.pearson @ self.pearson) / (len(self.pearson) - self.structure.free)

    def rates(self, predictor: Floats) -> Floats:
        """Central death rates m. The binomial models q, and m = -log(1 - q)."""
        powers = np.exp(np.clip(predictor, -300, 300))
        return np.log1p(powers) if isinstance(self.likelihood, Binomial) else powers


def fit_mortality(data: Experience, options: Options) -> MortalityFit:
    preset, used = PRESETS[options["model"]], data.used
    breaks = {name: options[f"segments_{name}"] for name in "abchu" if options[f"segments_{name}"]}
    if absent := breaks.keys() - set(preset.sets):
        name = min(absent)
        raise ReservingError(f"{options['model']} has no parameters '{name}'. Leave out segments_{name}.")
    levels = {name: np.unique(data.labels(AXES[name])[used]) for name in AXES}
    structure = _checked(_structure(preset, data, levels, breaks), data, levels)
    family = Binomial if options["family"] == "binomial" else Poisson
    likelihood = family(data.deaths[used], data.exposures[used], data.weights[used])
    starts = list(islice(_starts(preset, data, levels, likelihood), options["starts"]))
    climbs = (maximise(structure, likelihood, structure.nearest(start), options["iterations"]) for start in starts)
    solution, notes = best_of(list(track(climbs, len(starts), "Fitting")))
    fit = MortalityFit(preset, data, levels, structure, likelihood, solution)
    if options["family"] == "negative_binomial":
        fit = _negative_binomial(fit, options["iterations"])
        if fit.likelihood is likelihood:
            notes.append(Note("The likeliest dispersion is 1, at which the negative binomial is the Poisson."))
    if not fit.solution.converged:
        notes.append(
            Note(
                "The fit did not converge, so it has no errors or forecasts. The likelihood may rise without end. "
                "Try more starts or iterations, clip, fewer ages, segments or a simpler model."
            )
        )
    elif options["family"] != "negative_binomial" and fit.pearson_dispersion > OVERDISPERSED:
        spread = f"The residuals' variance is {fit.pearson_dispersion:,.1f} times what the distribution allows"
        notes.append(Note(f"{spread}, so parameter errors are understated. Consider family=negative_binomial."))
    return replace(fit, notes=(*data.notes, *notes))


def _structure(
    preset: Preset, data: Experience, levels: Mapping[str, Ints], breaks: Mapping[str, tuple[float, ...]]
) -> Structure:
    factors = {}
    for name in preset.sets:
        labels, bends = levels[name], breaks.get(name[0])
        if bends and not set(bends) <= set(labels.tolist()):
            raise ReservingError(f"segments_{name[0]} must be {AXES[name]}s in use, from {labels[0]} to {labels[-1]}.")
        index = np.searchsorted(labels, data.labels(AXES[name])[data.used])
        factors[name] = Factor(index, len(labels), segment_basis(labels.astype(float), bends) if bends else None)
    constraints = [Constraint(name, (levels[name] - levels[name].mean()) ** power) for name, power in preset.centred]
    constraints += [Constraint(name, np.ones(len(levels[name])), partner) for name, partner in preset.summing]
    for name, partner in preset.averaging:
        constraints.append(Constraint(name, np.full(len(levels[name]), 1 / len(levels[name])), partner))
    rows = np.nonzero(data.used)[0]
    return Structure(preset.terms, factors, constraints, {k: v[rows] for k, v in age_shapes(data.ages).items()})


def _checked(structure: Structure, data: Experience, levels: Mapping[str, Ints]) -> Structure:
    """The identified structure, if the data can estimate it."""
    deaths = data.deaths[data.used]
    if structure.size > MOST_PARAMETERS:
        raise ReservingError(f"The model has over {MOST_PARAMETERS:,} parameters. Fit fewer ages or years.")
    for name, factor in structure.factors.items():
        empty = np.bincount(factor.index, deaths) == 0
        if empty.any() and factor.basis is None:
            remedy = {"age": "min_age or max_age", "year": "first_year or last_year", "cohort": "clip"}[AXES[name]]
            raise ReservingError(
                f"There are no deaths at all for {AXES[name]} {some(levels[name][empty], 4, ', ')}, so '{name}' has no "
                f"finite estimate there. Set {remedy}, or segments_{name[0]}."
            )
    structure, undetermined = structure.identified()
    if len(deaths) <= structure.free + 1:
        raise ReservingError(f"{len(deaths)} cells are too few for {structure.free} parameters. Use a simpler model.")
    if undetermined:
        named = some(f"{name} at {AXES[name]} {levels[name][level]}" for name, level in undetermined)
        raise ReservingError(f"The cells in use do not determine {named}. Leave those out, or use a simpler model.")
    return structure


def _starts(
    preset: Preset, data: Experience, levels: Mapping[str, Ints], likelihood: Poisson
) -> list[dict[str, Floats]]:
    """Starting values, best first. A model with products of parameters starts from the fit of a simpler one."""
    ages = np.searchsorted(levels["a"], data.labels("age")[data.used])
    overall = likelihood.actual.sum() / likelihood.exposure.sum()
    by_age = np.log((np.bincount(ages, likelihood.actual) + 0.5) / np.bincount(ages, likelihood.exposure + 0.5))
    zero, one = np.zeros(1), np.ones(1)
    flat = {"a": by_age, "b": one, "c": one, "h": zero, "h2": zero, "h3": zero, "u": zero}
    if "b" not in preset.sets:
        return [flat if "a" in preset.sets else {**flat, "h": np.log(overall) * one}]

    def fitted(simpler: Preset) -> dict[str, Floats]:
        structure = _structure(simpler, data, levels, {})
        return flat | structure.split(
            maximise(structure, likelihood, structure.nearest(flat), _STARTING_STEPS).parameters
        )

    if "u" not in preset.sets:
        return [fitted(Preset("a + h", (("h", 0),)))]
    if preset.averaging:
        base = fitted(Preset("a + h", (("h", 0),)))
        shifts = np.array(_LEVELS) * base["h"].std()
        return [{**base, "a": base["a"] - shift, "h": base["h"] + shift, "u": one} for shift in shifts]
    base = fitted(PRESETS["age_period_cohort"])
    year, age = levels["h"].mean(), levels["a"].mean()
    slope = np.polyfit(levels["h"] - year, base["h"], 1)[0]
    tilts = {"a": levels["a"] - age, "h": year - levels["h"], "u": levels["u"] - (year - age)}
    return [base | {name: base[name] + share * slope * tilts[name] for name in tilts} for share in _COHORT_SHARES]


def _negative_binomial(fit: MortalityFit, iterations: int) -> MortalityFit:
    """From the Poisson fit, the dispersion and the other parameters in turn. They are nearly independent."""
    from scipy.optimize import minimize_scalar

    poisson_fit, poisson, steps = fit, fit.likelihood, fit.solution.iterations

    def with_excess(log_excess: float) -> NegativeBinomial:
        return NegativeBinomial(poisson.actual, poisson.exposure, poisson.weights, 1 + np.exp(log_excess))

    def loss(log_excess: float, predictor: Floats) -> float:
        return -with_excess(log_excess).loglik(predictor)

    last = np.inf
    for _ in range(_MOST_ROUNDS):
        best = minimize_scalar(loss, bounds=_EXCESS_BOUNDS, args=(fit.predictor,), options={"xatol": 1e-6})
        if best.x < _POISSON_EXCESS:
            return poisson_fit
        solution = maximise(fit.structure, with_excess(best.x), fit.solution.parameters, iterations)
        steps += solution.iterations
        fit = replace(fit, likelihood=with_excess(best.x), solution=replace(solution, iterations=steps))
        if abs(best.x - last) < 1e-4 or not solution.converged:
            return fit
        last = best.x
    return replace(fit, solution=replace(fit.solution, converged=False))
