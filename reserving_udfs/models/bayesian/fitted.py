"""One of Meyers' structures fitted to a triangle: its draws in money, its parameters and its convergence."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Note
from reserving_udfs.core.arrays import Floats, Mask
from reserving_udfs.core.cells import label_text
from reserving_udfs.core.errors import ReservingError, some
from reserving_udfs.core.options import Options, integer
from reserving_udfs.core.tables import Column, Table
from reserving_udfs.models.bayesian.convergence import convergence
from reserving_udfs.models.bayesian.mcmc import CHAINS, Posterior
from reserving_udfs.models.bayesian.structures import LogStructure
from reserving_udfs.models.fit import Fit
from reserving_udfs.models.forecast import Forecast, Residuals
from reserving_udfs.triangles.triangle import Triangle

SAMPLES = integer("samples", 4000, "The posterior samples kept. Each draw picks one of them.", low=160, high=100_000)
PARAMETERS_HELP = "Each parameter's posterior mean, spread and 90% interval, with its R-hat and effective sample size."

LEAST_DEGREES_OF_FREEDOM = 3
# Beyond either of these two, a note says that the sampler has not converged.
MOST_R_HAT = 1.1
LEAST_EFFECTIVE_SIZE = 100
MOST_FROM_EXTREMES = 0.05  # the share of the mean that may come from the draws' excess over their 99th percentile
_STATES_AVERAGED = 250  # of the posterior, for the residuals
_PILOT_DRAWS = 2500


def scale_of(triangle: Triangle, exposure: Floats | None) -> Floats:
    """What amounts are divided by: the exposure, or else the largest amount, which frees them of the currency unit."""
    return np.full(triangle.shape[0], np.nanmax(triangle.cumulative)) if exposure is None else exposure


def log_structure(kind: type[LogStructure], triangle: Triangle, scale: Floats) -> LogStructure:
    """The logs of the amounts above zero. Refused where only the vague prior would say how an age develops."""
    if sum(triangle.shape) > kind.most_periods:
        raise ReservingError(f"The model takes at most {kind.most_periods} origins plus ages. Use a coarser grain.")
    used = triangle.cumulative > 0
    needed = np.append(triangle.future()[:, :-1].any(axis=0), True)
    if (empty := needed & ~used.any(axis=0)).any():
        ages = some((label_text(triangle.ages[j]) for j in np.flatnonzero(empty)), 6, ", ")
        raise ReservingError(f"Age {ages} has no amount above zero to take the log of. Leave it out, or use mack.")
    logs = np.log(np.divide(triangle.cumulative, scale[:, None], out=np.ones(used.shape), where=used))
    structure = kind(logs, used, triangle.origin_starts * triangle.period_months / 12)
    if (apart := used.any(axis=1) & ~_linked(used)).any():
        raise ReservingError(
            f"Origin {triangle.name_origins(apart)} shares no age with the origins that reach the last one, among the "
            "amounts above zero. Use another model."
        )
    if structure.degrees_of_freedom < LEAST_DEGREES_OF_FREEDOM:
        raise ReservingError(
            f"The {used.sum()} amounts above zero are too few to measure a spread. Give at least four origins and four "
            "ages of them, or use chainladder or bf."
        )
    return structure


def _linked(used: Mask) -> Mask:
    """The origins from which shared ages lead to the last age."""
    origins = used[:, -1]
    while (wider := used @ (origins @ used)).sum() > origins.sum():
        origins = wider
    return origins


def extreme_draw_notes(triangle: Triangle, options: Options, forecast: Forecast) -> list[Note]:
    """A warning where the mean owes much to the excess of the highest 1% of the draws, as wide lognormals' can."""
    totals = Fit("The model", triangle, options, forecast).simulate(min(options["draws"], _PILOT_DRAWS)).total
    if np.maximum(totals - np.quantile(totals, 0.99), 0).mean() <= MOST_FROM_EXTREMES * np.abs(totals).mean():
        return []
    return [Note("A few extreme draws drive the reserve and its error, which may move with the seed. Use percentiles.")]


@dataclass(frozen=True, eq=False)
class BayesianFit:
    """A posterior with its triangle. Amounts were divided by `scale`, and `name` is "gamma" or "rho"."""

    triangle: Triangle
    scale: Floats
    posterior: Posterior
    name: str

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """Increments, draws by origins by ages, with zero in the past."""
        posterior, triangle = self.posterior, self.triangle
        picked, normals = rng.integers(len(posterior.sigmas), size=size), rng.standard_normal((size, *triangle.shape))
        parameter, coefficients = posterior.parameter[picked], posterior.coefficients[picked]
        logs = posterior.structure.predict(parameter, coefficients, posterior.sigmas[picked], normals)
        with np.errstate(over="ignore", invalid="ignore"):  # the simulation refuses what is not finite
            amounts = np.where(triangle.future(), np.exp(logs) * self.scale[:, None], triangle.latest[:, None])
            return np.diff(amounts, prepend=amounts[..., :1])

    def residuals(self) -> Residuals:
        """From the posterior means of each log's error, and of that error over its sigma."""
        posterior, structure = self.posterior, self.posterior.structure
        kept = slice(None, None, len(posterior.sigmas) // _STATES_AVERAGED | 1)  # an odd step visits every chain
        errors, sigmas = (
            structure.errors(posterior.parameter[kept], posterior.coefficients[kept]),
            posterior.sigmas[kept],
        )
        actual, cumulative = self.triangle.incremental, self.triangle.cumulative
        fitted = actual + cumulative * np.expm1(-errors.mean(axis=0))
        errors[:, :, -sigmas.shape[1] :] /= sigmas[:, None, :]
        return Residuals(actual, *np.where(structure.measured, [fitted, errors.mean(axis=0)], np.nan))

    def parameters(self) -> Table:
        values, (r_hat, effective_size) = np.array(list(self._samples.values())), self._convergence
        low, high = np.quantile(values, [0.05, 0.95], axis=1)
        figures = {"mean": values.mean(axis=1), "sd": values.std(axis=1, ddof=1), "p5": low, "p95": high}
        return Table(
            [
                Column("parameter", list(self._samples), "text"),
                *(Column(name, column, "factor") for name, column in (figures | {"r_hat": r_hat}).items()),
                Column("effective_size", effective_size, "count"),
            ]
        )

    @property
    def statistics(self) -> dict[str, float]:
        own, (r_hat, effective_size) = self.posterior.parameter, self._convergence
        return {
            f"{self.name}_mean": own.mean(),
            f"{self.name}_sd": own.std(ddof=1),
            "r_hat": r_hat.max(),
            "effective_size": round(effective_size.min()),
            "samples": len(own),
            "chains": CHAINS,
        }

    @property
    def notes(self) -> list[Note]:
        notes = self.triangle.note_on(self.triangle.cumulative <= 0, "Left out of the fit, as it has no logarithm")
        r_hat, effective_size = self._convergence
        if r_hat.max() > MOST_R_HAT or effective_size.min() < LEAST_EFFECTIVE_SIZE:
            worst = list(self._samples)[int(effective_size.argmin())]
            found = f"R-hat reaches {r_hat.max():.2f}, and {worst} has {effective_size.min():.0f} effective samples"
            notes.append(Note(f"The sampler has not converged: {found}. Raise samples, or compare two seeds."))
        return notes

    @cached_property
    def _samples(self) -> dict[str, Floats]:
        posterior, triangle = self.posterior, self.triangle
        levels, betas = posterior.structure.split(posterior.coefficients)
        samples = {self.name: posterior.parameter, "logelr": levels[:, 0]}
        for name, labels, values in (
            ("alpha", triangle.origins[1:], levels[:, 1:] - levels[:, :1]),
            ("beta", triangle.ages[:-1], betas[:, :-1]),
            ("sigma", triangle.ages[-posterior.sigmas.shape[1] :], posterior.sigmas),
        ):
            samples |= {f"{name}[{label_text(label)}]": values[:, k] for k, label in enumerate(labels)}
        return samples if posterior.step_sd is None else samples | {"step_sd": posterior.step_sd}

    @cached_property
    def _convergence(self) -> tuple[Floats, Floats]:
        values = np.column_stack(list(self._samples.values()))
        return convergence(values.reshape(-1, CHAINS, values.shape[1]))
