"""The paid-incurred chain (Merz and Wüthrich 2010). Paid P and reported I have lognormal link ratios, and are equal at
the last age. So an origin's ultimate is a credibility mix of the two chains:

    log ultimate = (1 - b) (log P + the paid means to come) + b (log I + the reported means to come) + noise,

where b is paid's share of the variance that is to come in both. The variances are taken as known.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from reserving_udfs.core.answer import Builders, Note
from reserving_udfs.core.arrays import Floats, Mask, ratio
from reserving_udfs.core.errors import ReservingError, figure, some
from reserving_udfs.core.options import Options
from reserving_udfs.core.tables import TOTAL, Chart, Column, Table, with_total
from reserving_udfs.models.chain_ladder.pattern import step_names
from reserving_udfs.models.chain_ladder.sigma import log_line
from reserving_udfs.models.earning.basis import basis_shares
from reserving_udfs.models.fitting.remedies import Remedies, with_remedies
from reserving_udfs.models.forecast import Forecast, Gap, Residuals, variances_of
from reserving_udfs.models.model import Model
from reserving_udfs.models.paid_reported import munich
from reserving_udfs.models.paid_reported.paid_incurred_chain import Chain
from reserving_udfs.triangles.inputs import REPORTED
from reserving_udfs.triangles.triangle import Triangle

NO_CHAIN = "no_chain"  # the code of the refusals
MOST_LOG_VARIANCE = 25.0  # of an ultimate; beyond it the mean is over 250,000 times the median
_ROUNDING = 1e-24  # a variance of logs below this is 0


@dataclass(frozen=True, eq=False)
class Steps:
    """One triangle's log link ratios, origins by steps with NaN where there is none, and their moments by step."""

    logs: Floats
    averages: Floats
    variances: Floats
    counts: Floats


def estimate(triangle: Triangle, options: Options, reported: Triangle) -> Forecast:
    notes = [replace(note, text=f"Reported: {note.text}") for note in reported.notes]
    reported = replace(triangle, cumulative=reported.cumulative)  # messages name it by the paid triangle's labels
    ahead = _steps_ahead(triangle, reported, notes)
    paid_steps, reported_steps = _steps("paid", triangle, notes), _steps("reported", reported, notes)
    is_open = ahead.any(axis=1)
    chain = Chain(
        np.append(paid_steps.averages, reported_steps.averages),
        np.append(paid_steps.variances, reported_steps.variances),
        np.append(paid_steps.counts, reported_steps.counts),
        ahead,
        np.log(np.where(is_open, ratio(reported.latest, triangle.latest), 1)),
    )
    process, parameter = chain.log_covariances
    if (wild := process + np.diag(parameter) > MOST_LOG_VARIANCE).any():
        raise ReservingError(
            f"The link ratios vary too much to give origin {triangle.name_origins(wild)} a mean.", code=NO_CHAIN
        )
    notes += _on_gaps(triangle, reported, chain)
    latest, future = triangle.latest, triangle.future()
    expected = latest[:, None] * np.diff(chain.growth, axis=1, prepend=np.ones((len(latest), 2)))
    ultimates = latest * chain.growth[:, -1]
    covariances = {
        "process": np.diag(ultimates**2 * np.exp(np.diag(parameter)) * np.expm1(process)),
        "parameter": np.outer(ultimates, ultimates) * np.expm1(parameter),
    }

    def sample(rng: np.random.Generator, size: int, tally: Counter[str]) -> Floats:
        amounts = latest[:, None] * np.expm1(chain.draw(rng, size).cumsum(axis=2))
        return np.diff(amounts, axis=2, prepend=0)[:, future[:, 1:]]

    def cause(gap: Gap) -> str:
        if gap == "error":
            return "Here a few link ratios from small amounts give a long lognormal tail."
        case = figure((reported.latest - latest)[is_open].sum())
        return f"Here paid must meet reported by the last age, and {case} is in case reserves. See 'ultimates'."

    return Forecast(
        expected=expected,
        variances=variances_of(covariances),
        covariances=lambda: covariances,
        sample=sample,
        residuals=lambda: _residuals(triangle, paid_steps),
        tables=_tables(triangle, reported, chain, basis_shares(triangle, options)),
        notes=notes,
        cause=cause,
        levels=ultimates,
    )


def _steps_ahead(paid: Triangle, reported: Triangle, notes: list[Note]) -> Mask:
    """Origins by steps. An origin that is at zero in both triangles stays there."""
    if paid.shape[1] < 2:
        raise ReservingError("The paid-incurred chain needs two ages or more.", code=NO_CHAIN)
    ahead = paid.future()[:, 1:]
    is_empty = (paid.latest == 0) & (reported.latest == 0) & ahead.any(axis=1)
    notes += paid.note_on_origins(
        is_empty, "stands at zero in both triangles, so it gets no reserve. It needs a prior."
    )
    ahead = ahead & ~is_empty[:, None]
    for name, triangle in (("paid", paid), ("reported", reported)):
        if (fault := ahead.any(axis=1) & (triangle.latest <= 0)).any():
            raise ReservingError(
                f"The paid-incurred chain takes logs, and {name} to date is 0 or less for origin "
                f"{paid.name_origins(fault)}.",
                code=NO_CHAIN,
            )
    return ahead


def _steps(name: str, triangle: Triangle, notes: list[Note]) -> Steps:
    """A variance that has fewer than two ratios is read off a line through the logs of the others. The paper counts
    the first paid amount as a step, so its variance is on that line too."""
    is_positive, names = triangle.cumulative > 0, np.array(step_names(triangle)[:-1])
    notes += triangle.note_on(
        triangle.known & ~is_positive, f"Link ratios of {name} are left out at amounts of 0 or less"
    )
    amounts = np.log(np.where(is_positive, triangle.cumulative, np.nan))
    logs = np.diff(amounts, axis=1)
    counts, averages, variances = _moments(logs)
    if (counts == 0).any():
        fault = f"There is no link ratio of {name} between amounts above 0 for {some(names[counts == 0])}."
        raise ReservingError(fault, code=NO_CHAIN)
    if (is_missing := np.isnan(variances)).all():
        raise ReservingError(f"No step of {name} has two link ratios, so it has no variance.", code=NO_CHAIN)
    first = _moments(amounts[:, :1])[2] if name == "paid" else [np.nan]
    if variances[~is_missing].any() and (line := log_line(np.append(first, variances))) is not None:
        variances[is_missing] = np.exp(np.polyval(line, np.flatnonzero(is_missing) + 1))
    elif is_missing.any():
        variances[is_missing] = variances[~is_missing][-1]
        notes.append(Note(f"The variance of {name} for {some(names[is_missing])} is copied from the step before."))
    return Steps(logs, averages, variances, counts)


def _moments(values: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's count, mean and sample variance, NaN where there are too few."""
    counts = 1.0 * (~np.isnan(values)).sum(axis=0)
    means = ratio(np.nansum(values, axis=0), counts)
    variances = ratio(np.nansum((values - means) ** 2, axis=0), np.maximum(counts - 1, 0))
    return counts, means, np.where(variances < _ROUNDING, 0, variances)


def _on_gaps(paid: Triangle, reported: Triangle, chain: Chain) -> list[Note]:
    """Where the data deny that paid and reported meet at the last age."""
    case, is_open = reported.latest - paid.latest, chain.ahead.any(axis=1)
    has_gap = np.abs(case) > 1e-9 * np.abs(paid.latest)
    left = has_gap & ~is_open
    notes = paid.note_on_origins(
        left,
        f"has case reserves at the last age, {figure(case[left].sum())} in all. The model takes paid and reported to "
        "meet there, so it reserves none of that, and has no tail.",
    )
    notes += paid.note_on_origins(
        has_gap & is_open & (chain.gap_variances == 0),
        "has case reserves, but no link ratio to come has ever varied. So it follows paid alone.",
    )
    return notes + paid.note_on_origins(has_gap & is_open & (case < 0), "has less reported than paid.")


def _residuals(paid: Triangle, steps: Steps) -> Residuals:
    """Of the paid link ratios about their own averages, before the gaps are allowed for."""
    fitted = paid.cumulative[:, :-1] * np.expm1(steps.averages + steps.variances / 2)
    standardised = ratio(np.where(steps.counts > 1, steps.logs - steps.averages, np.nan), np.sqrt(steps.variances))
    return Residuals(
        paid.incremental, *(np.pad(grid, ((0, 0), (1, 0)), constant_values=np.nan) for grid in (fitted, standardised))
    )


def _tables(paid: Triangle, reported: Triangle, chain: Chain, shares: Floats) -> Builders:
    def ultimates() -> Table:
        """Each chain alone is at its own averages and variances."""
        own_logs = np.split(chain.averages + chain.variances * (1 + 1 / chain.counts) / 2, 2)
        found = {
            "paid_alone": paid.latest * np.exp(chain.ahead @ own_logs[0]),
            "reported_alone": reported.latest * np.exp(chain.ahead @ own_logs[1]),
            "ultimate": paid.latest * chain.growth[:, -1],
        }
        columns = [
            Column("origin", [*paid.origins, TOTAL], "label"),
            Column("latest_paid", with_total(paid.latest)),
            Column("latest_reported", with_total(reported.latest)),
            *(Column(name, with_total(shares * values)) for name, values in found.items()),
            Column("reported_weight", [*chain.credibilities[:, -1], None], "percent"),
        ]
        chart = Chart("line", "Ultimate, between the two chains", "origin", tuple(found), "Origin", "Amount")
        return Table(columns, total=True, charts=[chart])

    def factors() -> Table:
        columns = [Column("step", step_names(paid)[:-1], "label")]
        parts = (np.split(values, 2) for values in (chain.averages, chain.posterior[0], chain.variances))
        for name, averages, means, variances in zip(("paid", "reported"), *parts, strict=True):
            columns += [
                Column(f"{name}_average", np.exp(averages), "factor"),
                Column(f"{name}_factor", np.exp(means), "factor"),
                Column(f"{name}_sigma", np.sqrt(variances), "number"),
            ]
        return Table(columns)

    return {"ultimates": ultimates, "factors": factors}


def _other_models() -> tuple[Model, ...]:
    """Those that use both triangles. The ensemble is imported late, as it imports this family."""
    from reserving_udfs.models.ensemble import model as ensemble

    return ensemble.MODEL, munich.MODEL


MODEL = Model(
    name="paid_incurred",
    title="Paid-incurred chain",
    help="Merz and Wüthrich's one ultimate from paid and reported, whose lognormal chains meet at the last age.",
    group="Chain ladder",
    estimate=with_remedies(estimate, Remedies((NO_CHAIN,), models=_other_models)),
    ranges=(replace(REPORTED, required=True),),
    outputs={
        "ultimates": "The ultimate by each chain alone and by both, with the weight on reported.",
        "factors": "Each step's geometric average, its median factor given the gaps, and the sigma of its logs.",
    },
    sheet=("ultimates", "factors", "errors"),
    example={"triangle": "quarg_mack_paid", "reported": "quarg_mack_reported"},
)
