"""Monte Carlo estimates with confidence intervals."""

import math
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import asdict, dataclass
from itertools import accumulate
from typing import Any, Literal

from temporal_algebra.api.arguments import (
    ModelLike,
    Values,
    as_count,
    as_model,
    as_times,
    check_not_negative,
    check_rule,
)
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.errors import BudgetExceeded, InputError, Location, Unsupported, warn
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model, needs_chain
from temporal_algebra.semantics.dependencies import contested_gates, warn_of_rule
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.measures import times_for
from temporal_algebra.studies.simulation.experiment import Experiment, Sum, Tally, surely_fails
from temporal_algebra.studies.workers import run_tasks
from temporal_algebra.typesetting import notebook
from temporal_algebra.typesetting.blocks import Block, Cell, Table
from temporal_algebra.typesetting.text import LONG_RUN, at_time, figure, listed

_RUNS = 100_000
_MOST_RUNS_FOR_PRECISION = 100_000_000
_FEW_FAILURES = 10
_FEW_EFFECTIVE_RUNS = 100


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(notebook.Shown):
    """What `simulate` found. Each interval is a 95 % confidence interval.

    >>> result = simulate("examples/papers/te5.dft", 5, runs=1000)
    >>> result.runs, result.method
    (1000, 'monte-carlo')
    """

    model: str | None
    times: tuple[float, ...]
    unreliability: tuple[float, ...]
    """One for each time; one alone if no time is given and nothing depends on it."""
    interval: tuple[tuple[float, float], ...]
    mttf: float | None = None
    mttf_interval: tuple[float, float] | None = None
    runs: int
    seed: int
    method: Literal["monte-carlo", "importance-sampling"]
    races: tuple[str, ...] | None = None
    """The gates at which runs may have met an open race, which was decided at random."""
    cut_short: str | None = None
    """The budget that ended the runs early."""

    def to_dict(self) -> dict[str, Any]:
        return {k: v for k, v in asdict(self).items() if v is not None or k == "model"}

    def _blocks(self) -> Iterator[Block]:
        return simulation_blocks(self)


class CutShort(BudgetExceeded):
    """The budget ended a simulation, whose runs so far give the `estimate`."""

    estimate: Simulation


def simulate(
    model: ModelLike,
    times: float | Iterable[float] | None = None,
    *,
    runs: int | None = None,
    seed: int = 0,
    precision: float | None = None,
    rare: bool = False,
    mttf: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    values: Values | None = None,
    dependencies: DependencyRule = "simultaneous",
    budget: Budget | None = None,
) -> Simulation:
    """Estimate the unreliability from `runs` random histories, 100,000 by default.

    With `precision` it stops once each interval lies within that share of its estimate, and `runs`
    is the most that it makes. `rare` is importance sampling, for tiny probabilities. The result
    depends on `seed`, and not on the number of `jobs` or on the Dask `scheduler`. If the budget
    ends first, the `BudgetExceeded` has the result of the runs made, if any, as its `estimate`.

    >>> low, high = simulate("examples/papers/te5.dft", 5).interval[0]
    >>> low < 0.5383 < high
    True
    >>> f"{simulate('examples/papers/te4.dft', 1, rare=True, runs=20_000).unreliability[0]:.0e}"
    '2e-10'
    """
    check_rule(dependencies)
    check_not_negative(seed=seed)
    resolved, asked = as_model(model, values).with_defaults(), as_times(times)
    if runs is None:
        runs = _RUNS if precision is None else _MOST_RUNS_FOR_PRECISION
    runs = as_count(runs, "runs")
    _check_options(resolved, precision, rare, mttf)
    at = asked if mttf else times_for(resolved, asked)
    meter = Meter(budget)
    experiment = Experiment(resolved, at, mttf, rare, dependencies, seed, meter.budget)
    tallies = run_tasks(
        experiment,
        experiment.blocks(runs),
        jobs=jobs,
        scheduler=scheduler,
        alike=True,
        meter=meter,
        activity="simulating blocks of runs",
    )
    tally, cut_short = None, None
    try:
        with closing(tallies):
            for tally in accumulate(tallies):
                if precision is not None and _is_precise(experiment, tally, precision):
                    break
    except BudgetExceeded as error:
        if tally is None:
            raise
        cut_short = CutShort(error.cause, error.where, error.hint)
    assert tally is not None
    _warn_of_weakness(experiment, tally, None if cut_short else precision)
    warn_of_rule(resolved, dependencies)
    estimates = experiment.estimates(tally)
    result = Simulation(
        model=resolved.source,
        times=asked,
        unreliability=tuple(each.value for each in estimates[: len(at)]),
        interval=tuple((each.low, each.high) for each in estimates[: len(at)]),
        mttf=estimates[-1].value if mttf else None,
        mttf_interval=(estimates[-1].low, estimates[-1].high) if mttf else None,
        runs=tally.sums[0].runs,
        seed=seed,
        method="importance-sampling" if rare else "monte-carlo",
        races=_races(resolved) if tally.met_a_choice else None,
        cut_short=cut_short.cause if cut_short else None,
    )
    if cut_short:
        cut_short.estimate = result
        raise cut_short
    return result


def _check_options(model: Model, precision: float | None, rare: bool, mttf: bool) -> None:
    if precision is not None and not 0 < precision < 1:
        raise InputError(f"the precision must lie between 0 and 1, not {precision:g}")
    if rare and mttf:
        raise InputError("the rare-event method aims at a mission time, and gives no mean time")
    if rare and needs_chain(model):
        cause = "the rare-event method needs a fault tree without repair"
        raise Unsupported(cause, Location(model.source), "use quantify")


def _is_precise(experiment: Experiment, tally: Tally, precision: float) -> bool:
    """At time zero most trees cannot have failed, and no interval lies within a share of 0."""
    times = (*experiment.times, math.inf)
    return all(
        estimate.is_within(precision) and not _is_shaky(experiment, each)
        for time, each, estimate in zip(
            times, tally.sums, experiment.estimates(tally), strict=False
        )
        if time > 0 or each.total
    )


def _is_shaky(experiment: Experiment, outcomes: Sum) -> bool:
    return experiment.rare and outcomes.effective_runs < _FEW_EFFECTIVE_RUNS


def _warn_of_weakness(experiment: Experiment, tally: Tally, precision: float | None) -> None:
    model, runs = experiment.model, tally.sums[0].runs
    where = Location(model.source)
    if precision is not None and not _is_precise(experiment, tally, precision):
        warn(f"{runs:,} runs did not reach the precision {precision:g}; raise --runs", where)
    for time, each in zip(experiment.times, tally.sums, strict=False):
        if _is_shaky(experiment, each):
            warn(
                f"the estimate at time {time:g} rests on about {each.effective_runs:.0f} runs, "
                "so its interval cannot be trusted; raise --runs",
                where,
            )
        elif not experiment.rare and time > 0 and each.total < min(_FEW_FAILURES, runs / 100):
            advice = f"raise --runs, or use {'quantify' if needs_chain(model) else '--rare'}"
            warn(f"only {each.total:.0f} of {runs:,} runs failed by time {time:g}; {advice}", where)
    if experiment.mttf and tally.sums[-1].total < math.inf and not surely_fails(model):
        warn(
            "every run failed, but the model may allow a history that never does, "
            "and then the true mean time to failure is infinite",
            where,
        )


def _races(model: Model) -> tuple[str, ...] | None:
    assert isinstance(model, FaultTree)
    if not (gates := tuple(contested_gates(prepared(model).get(Wiring)))):
        return None
    warn(
        f"the order of failures at one date is open at {listed(gates)}, and was decided at random; "
        "quantify gives the best and the worst case",
        Location(model.source),
    )
    return gates


def simulation_blocks(result: Simulation) -> Iterator[Block]:
    """Each estimate with its interval."""
    labels = [f"unreliability{at_time(time)}" for time in result.times or (None,)]
    estimates = list(zip(labels, result.unreliability, result.interval, strict=False))
    if result.mttf is not None and result.mttf_interval is not None:
        estimates.append((LONG_RUN["mttf"].lower(), result.mttf, result.mttf_interval))
    rows: list[list[Cell]] = [
        [label, value, f"{figure(low, 5)} to {figure(high, 5)}"]
        for label, value, (low, high) in estimates
    ]
    how = " with importance sampling" if result.method == "importance-sampling" else ""
    yield f"{result.runs:,} runs{how}, seed {result.seed}"
    yield Table("estimates", ["measure", "estimate", "95 % interval"], rows, digits=5)
