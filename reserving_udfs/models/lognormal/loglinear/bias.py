"""The chain ladder's bias where increments are lognormal, by simulation (Doray 1994, section 2 and Table 4).

Triangles are drawn from the least squares fit, taken as true. Each is reserved by the chain ladder, and by the
lognormal mean that Doray calls the MLE, which is estimator=bayes.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from reserving_udfs.core.answer import Builders
from reserving_udfs.core.arrays import Floats, ratio
from reserving_udfs.core.errors import ReservingError
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import Chart, Column, Table
from reserving_udfs.models.lognormal.loglinear.estimators import finney
from reserving_udfs.models.lognormal.loglinear.regression import TwoWayFit
from reserving_udfs.models.lognormal.logs import LogIncrements
from reserving_udfs.models.sampling.simulation import simulate_blocks

BIAS_OUTPUTS = {
    "chain_ladder_bias": "The reserves that the chain ladder and the lognormal estimators give on triangles simulated "
    "from the fit, against the true mean.",
    "bias_distribution": "How those simulated reserves are spread.",
}
METHODS = ("chain_ladder", "bayes", "unbiased")
_BINS = 30


@dataclass(frozen=True, eq=False)
class Bias:
    fit: TwoWayFit
    logs: LogIncrements
    options: Options
    has_priors: bool

    @property
    def tables(self) -> Builders:
        return dict(zip(BIAS_OUTPUTS, (self._summary, self._distribution), strict=True))

    @cached_property
    def _simulated(self) -> tuple[float, Floats]:
        """The true mean of the future payments, and draws by METHODS."""
        if self.has_priors or self.options["sigma"] == "modal":
            raise ReservingError("The bias is simulated from plain least squares. Leave out priors, pools and walks.")
        triangle, layout, shift = self.logs.triangle, self.fit.layout, self.logs.shift
        levelled, sigma2 = np.outer(layout.origins, layout.ages), self.fit.sigma2
        past, future = levelled & ~triangle.future(), levelled & triangle.future()
        design, ahead = layout.design(past), layout.design(future)
        centres, later = (
            rows @ self.fit.mean + self.logs.offset[np.nonzero(cells)[0]]
            for rows, cells in ((design, past), (ahead, future))
        )
        inverse, freedom = np.linalg.inv(design.T @ design), len(design) - layout.size
        leverages = np.einsum("ap,ap->a", ahead @ inverse, ahead)

        def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
            errors = np.sqrt(sigma2) * rng.standard_normal((size, len(design)))
            moves = errors @ design @ inverse
            halves = ((errors - moves @ design.T) ** 2).sum(axis=1, keepdims=True) / freedom / 2
            medians, grids = np.exp(later + moves @ ahead.T), np.zeros((size, *triangle.shape))
            grids[:, past] = np.exp(centres + errors) - shift
            uplifts = np.exp((1 + leverages) * halves), finney((1 - leverages) * halves, freedom)
            lognormal = [(medians * uplift - shift).sum(axis=1) for uplift in uplifts]
            return np.column_stack([self._chain_ladder(grids.cumsum(axis=2)), *lognormal])

        blocks = simulate_blocks(sample, past.size, self.options["draws"], self.options["seed"], np.copy, Counter())
        return float(np.sum(np.exp(later + sigma2 / 2) - shift)), np.concatenate(list(blocks))

    def _chain_ladder(self, cumulative: Floats) -> Floats:
        """The total reserve of each of a stack of triangles, whose rows are level after their latest cells."""
        linked = ~self.logs.triangle.future()[:, 1:]
        factors = ratio((cumulative[..., 1:] * linked).sum(axis=1), (cumulative[..., :-1] * linked).sum(axis=1), 1.0)
        return (cumulative[..., -1] * (np.where(linked, 1, factors[:, None]).prod(axis=2) - 1)).sum(axis=1)

    def _summary(self) -> Table:
        truth, draws = self._simulated
        bias, sd = draws.mean(axis=0) - truth, draws.std(axis=0, ddof=1)
        return Table(
            [
                Column("method", METHODS, "text"),
                Column("true_mean", [truth] * len(METHODS)),
                Column("mean", truth + bias),
                Column("sd", sd),
                Column("bias", bias),
                Column("bias_se", sd / np.sqrt(len(draws))),
                Column("relative_bias", ratio(bias, truth), "percent"),
                Column("share_too_low", (draws < truth).mean(axis=0), "percent"),
            ]
        )

    def _distribution(self) -> Table:
        draws = self._simulated[1]
        low, high = np.quantile(draws, [0.001, 0.995])
        edges = np.histogram_bin_edges([low, high], _BINS)
        shares = [np.histogram(values.clip(low, high), edges)[0] / len(values) for values in draws.T]
        columns = [Column(name, values, "percent") for name, values in zip(METHODS, shares, strict=True)]
        chart = Chart("curve", "Reserves of simulated triangles", "reserve", METHODS, "Reserve", "Share of triangles")
        return Table([Column("reserve", (edges[:-1] + edges[1:]) / 2), *columns], charts=[chart])
