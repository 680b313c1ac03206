"""What the numeric measures need of any model, with or without repair.

`solver_for` picks the engine. The rest derives measures from either engine, and warns of what a
bare number would hide.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, Location, TemporalAlgebraError, Unsupported, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.grid import SMALLEST_TRUSTED
from temporal_algebra.numeric.solver import Solver, has_dates
from temporal_algebra.semantics.dependencies import may_depend_on_rule, warn_of_rule
from temporal_algebra.semantics.wiring import depends_on_time

if TYPE_CHECKING:
    from temporal_algebra.markov.solver import ChainSolver
    from temporal_algebra.numeric.maintenance import RenewalSolver


Model = FaultTree | ChainModel
AnySolver: TypeAlias = "Solver | ChainSolver | RenewalSolver"

_STATES_FOR_A_SECOND_OPINION = 2000
_STATES_FOR_MANY_POINTS = 200
_LOG_TIMES = [2.0**power for power in range(1, 9)]
"""How far from time 1 the search looks, step by step; the last is beyond 1e100."""


def needs_chain(model: Model) -> bool:
    """Whether only a Markov chain can solve the model."""
    return isinstance(model, ChainModel) or model.is_repairable


def changes_with_time(model: Model) -> bool:
    """Whether the unreliability can depend on the time."""
    return (
        isinstance(model, ChainModel)
        or model.is_repairable
        or any(depends_on_time(event.lifetime) for event in model.events.values())
    )


def has_mean_time(model: Model) -> bool:
    """Whether the top event has a time of failure, whose mean may still be infinite."""
    return changes_with_time(model) and (isinstance(model, ChainModel) or has_dates(model))


def solver_for(
    model: Model, rule: DependencyRule, meter: Meter, *, as_chain: bool = False
) -> AnySolver:
    """Integrals where events have dates; with repair, renewal where it can, else a Markov chain."""
    model = model.with_defaults()
    if isinstance(model, FaultTree) and not (as_chain or model.is_repairable):
        return Solver(model, rule, meter)
    from temporal_algebra.markov.solver import ChainSolver

    return renewal_solver(model, rule, meter, as_chain) or ChainSolver(model, rule, meter)


def renewal_solver(
    model: Model, rule: DependencyRule, meter: Meter, as_chain: bool = False
) -> "RenewalSolver | None":
    """The solver for an inspected tree, unless a plain Markov chain serves as well."""
    if not (isinstance(model, FaultTree) and model.inspections):
        return None
    from temporal_algebra.numeric.maintenance import RenewalSolver
    from temporal_algebra.semantics.repair_state import has_memory, phases_of

    if model.has_fixed_times:
        return RenewalSolver(model, rule, meter, as_chain)
    states = math.prod(phases_of(event) + 1 for event in model.events.values())
    states *= math.prod(inspection.phases for inspection in model.inspections)
    # A small chain takes all the points of a sweep at once.
    is_quicker = model.parameters and states <= _STATES_FOR_MANY_POINTS
    if as_chain or (is_quicker and not any(map(has_memory, model.events.values()))):
        return None
    solver = RenewalSolver(model, rule, meter)
    return solver if solver.renews else None


def time_to_reach(level: float, solver: AnySolver) -> float:
    """The first time with this unreliability, under the worst choices; infinite if none."""
    from scipy.optimize import brentq

    if not 0 < level < 1:
        raise InputError(f"an unreliability to reach must lie between 0 and 1, not {level:g}")

    def excess(log_time: float) -> float:
        times = [math.exp(log_time)]
        if level < 0.5:
            return float(solver.unreliability(times).item() / level - 1)
        return float(1 - solver.reliability(times).item() / (1 - level))

    if excess(-math.inf) >= 0:
        return 0.0
    near, reached = 0.0, excess(0.0) >= 0
    for distance in _LOG_TIMES:
        far = -distance if reached else distance
        if (excess(far) > 0) != reached:
            # The logarithm tames a curve that spans hundreds of decades.
            return math.exp(brentq(lambda x: math.asinh(excess(x)), near, far, xtol=1e-12))
        near = far
    if reached:
        return 0.0
    late, last = solver.unreliability([math.exp(near / 2), math.exp(near)])[0]
    if not math.isclose(late, last, rel_tol=1e-8):
        cause = f"the unreliability is below {level:g} at time 1e100, and still rising"
        raise Unsupported(cause, hint="check the rates and their unit")
    return math.inf


def warn_if_rule_matters(
    model: Model,
    rule: DependencyRule,
    times: Sequence[float],
    found: Sequence[float],
    meter: Meter,
) -> None:
    """Warn if the other rule for dependencies would give other results than `found`.

    `found` has the unreliabilities and their low bounds, then the two mean times, if any. Under
    the default rule, a small tree is solved again under the other. A large tree is judged by its
    structure, and so is any whose user has chosen the other rule.
    """
    if rule == "sequential" or not may_depend_on_rule(model):
        warn_of_rule(model, rule)
        return
    other: DependencyRule = "sequential"
    try:
        solver = solver_for(model, other, meter.share(max_states=_STATES_FOR_A_SECOND_OPINION))
        bounds = (True, False) if solver.races else (True,)
        again = np.resize([solver.unreliability(times, worst=w) for w in bounds], 2 * len(times))
        if len(found) > len(again):
            again = np.append(again, np.resize([solver.mttf(worst=w) for w in bounds], 2))
    except TemporalAlgebraError:
        warn_of_rule(model, rule)
        return
    if len(differing := np.flatnonzero(~np.isclose(again, found, rtol=1e-8, atol=0))):
        count, first = len(times), differing[0]
        if first < 2 * count:
            measure, ends = "unreliability", [first % count + count, first % count]
        else:
            measure, ends = "mean time to failure", [-2, -1]
        ours, theirs = (
            " to ".join(dict.fromkeys(f"{values[end]:.9g}" for end in ends))
            for values in (found, again)
        )
        both = f"{ours} under {rule} and {theirs} under {other}"
        warn_of_rule(model, rule, f"the {measure} is {both}")


def hazard_rates(working: Floats, density: Floats, where: Location) -> Floats:
    """Density over reliability; NaN, with a warning, where that has too few digits to divide by."""
    is_lost = working < SMALLEST_TRUSTED
    if is_lost.any():
        cause = f"the reliability is below {SMALLEST_TRUSTED:g}, where floats lose their digits"
        warn(f"{cause}; no hazard rate is given there", where)
    return density / np.where(is_lost, np.nan, working)


def warn_if_underflow(
    solver: AnySolver, times: Sequence[float], values: Sequence[float], where: Location
) -> None:
    """Warn if an unreliability that is known to be positive is too small for floats."""
    lost = any(time > 0 and v < SMALLEST_TRUSTED for time, v in zip(times, values, strict=True))
    if lost and isinstance(solver, Solver) and solver.can_fail():
        cause = f"the unreliability is below {SMALLEST_TRUSTED:g}, where floats lose their digits"
        warn(f"{cause}; --digits 12 gives its value", where)
