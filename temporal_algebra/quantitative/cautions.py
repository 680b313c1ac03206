"""Warns of what a bare number would hide."""

from collections.abc import Sequence

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.errors import Location, TemporalAlgebraError, warn
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.quantitative.accuracy import SMALLEST_TRUSTED
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.quantitative.solver import Solver
from temporal_algebra.quantitative.solving import AnySolver, solver_for
from temporal_algebra.semantics.dependencies import may_depend_on_rule, warn_of_rule

_STATES_FOR_A_SECOND_OPINION = 2000


def warn_if_rule_matters(
    model: FaultTree | ChainModel,
    rule: DependencyRule,
    times: Sequence[float],
    found: Sequence[float],
    meter: Meter,
) -> None:
    """`found` has the unreliabilities and their low bounds, then the two mean times, if any.

    A small tree is solved again under the other rule; a large one is judged by its structure.
    """
    if not may_depend_on_rule(model):
        return
    other: DependencyRule = "sequential" if rule == "simultaneous" else "simultaneous"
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
    """NaN where the reliability has too few digits to divide by."""
    is_lost = working < SMALLEST_TRUSTED
    if is_lost.any():
        cause = f"the reliability is below {SMALLEST_TRUSTED:g}, where floats lose their digits"
        warn(f"{cause}; no hazard rate is given there", where)
    return density / np.where(is_lost, np.nan, working)


def warn_if_underflow(
    solver: AnySolver, times: Sequence[float], values: Sequence[float], where: Location
) -> None:
    lost = any(time > 0 and v < SMALLEST_TRUSTED for time, v in zip(times, values, strict=True))
    if lost and isinstance(solver, Solver) and solver.can_fail():
        cause = f"the unreliability is below {SMALLEST_TRUSTED:g}, where floats lose their digits"
        warn(f"{cause}; --digits 12 gives its value", where)
