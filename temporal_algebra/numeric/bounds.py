"""Certain bounds on the unreliability of a tree that is too hard to solve.

Each round plans the tree with a larger width. A component is then explored only from its likeliest
states, and the chance to reach any other is counted once as harmless and once as a failure. Static
logic without a diagram is bounded by `bdd.relaxation`. The probability of a module is a sum of
products of its sources' weights, so weights that are all too low, or all too high, bound it.
"""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.bdd.compiler import Unbuilt
from temporal_algebra.bdd.construction import candidate_orders
from temporal_algebra.bdd.relaxation import relaxed_outcomes
from temporal_algebra.budget import Meter, TruncatingMeter
from temporal_algebra.decomposition.plan import Combination, Component, Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import TemporalAlgebraError, Unsupported
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.evaluation import Evaluator
from temporal_algebra.numeric.grid import SMALLEST_TRUSTED
from temporal_algebra.numeric.solver import has_dates

_FIRST_WIDTH, _MOST_GROWTH, _STATES_FOR_A_WIDTH = 64, 32, 100
_FIXED_COST = 1500
"""A round takes time in proportion to its width plus this."""
_CLOSE_ENOUGH = 1e-4
_ROUNDING = 1e-8
"""The bounds are widened by this share, which is ten times the error of the integrals."""


def unreliability_bounds(
    tree: FaultTree, times: Sequence[float], rule: DependencyRule, meter: Meter
) -> tuple[tuple[float, float], ...]:
    """For each time, the closest bounds that the budget allows; at worst 0 and 1.

    They hold for every way to decide an open race.
    """
    low, high = np.zeros(len(times)), np.ones(len(times))
    with suppress(TemporalAlgebraError, MemoryError):
        for below, above in _rounds(tree, np.array(times, float), rule, meter):
            low = np.maximum(low, below * (1 - _ROUNDING) - SMALLEST_TRUSTED)
            high = np.minimum(high, above * (1 + _ROUNDING) + SMALLEST_TRUSTED)
            if (high - low <= _CLOSE_ENOUGH * high + SMALLEST_TRUSTED).all():
                break
    return tuple(zip(low.tolist(), high.tolist(), strict=True))


def _rounds(tree: FaultTree, times: Floats, rule: DependencyRule, meter: Meter) -> Iterator[Floats]:
    """Bounds from ever greater widths, each of which should just fit the time that is left."""
    safe_width = meter.budget.max_states // _STATES_FOR_A_WIDTH
    width, plan = min(_FIRST_WIDTH, safe_width + 1), None
    while width <= meter.budget.max_states:
        started = time.monotonic()
        if plan is None or _truncated(plan):
            plan = plan_of(tree, rule, TruncatingMeter(meter, width, times.max()), with_ageing=True)
        if not _truncated(plan):
            started = time.monotonic()
        yield _plan_bounds(plan, times, has_dates(tree), width, meter)
        if not (_truncated(plan) or any(map(_has_unbuilt, plan.parts))):
            return
        room = 0.8 * meter.seconds_left / (time.monotonic() - started + 1e-3)
        fitting = room * (width + _FIXED_COST) - _FIXED_COST
        width = int(max(2 * width, min(fitting, _MOST_GROWTH * width, safe_width)))


def _truncated(plan: Plan) -> dict[int, Component]:
    return {
        number: part
        for number, part in enumerate(plan.parts)
        if isinstance(part, Component) and part.unexplored is not None and part.unexplored.any()
    }


def _has_unbuilt(part: object) -> bool:
    return isinstance(part, Combination) and any(
        isinstance(module, Unbuilt) for module in part.diagram.modules
    )


def _plan_bounds(plan: Plan, times: Floats, is_coherent: bool, width: int, meter: Meter) -> Floats:
    """Weights are [outcome, point]: first the low ones for each time, then the high ones."""
    parts = plan.parts
    outer = reachable([len(parts) - 1], lambda n: getattr(parts[n], "inputs", ()))
    if any(_has_unbuilt(part) for number, part in enumerate(parts) if number not in outer):
        raise Unsupported("a dynamic gate waits for static logic that has no diagram")
    ends = [number for number in outer if not isinstance(parts[number], Combination)]
    high = _outcomes(plan, ends, times, True, meter)
    low = _outcomes(plan, ends, times, False, meter) if plan.races else high
    known = {
        n: np.hstack([low[n], high[n]] if is_coherent else [*np.sort([low[n], high[n]], axis=0)])
        for n in ends
    }
    slack = np.zeros((2, len(times)))
    for number, part in _truncated(plan).items():
        marked = replace(part, outcome=np.asarray(part.unexplored, np.intp), outcomes=2)
        lost = _outcomes(Plan((*parts[:number], marked)), [number], times, True, meter)[number][1]
        if not (is_coherent and number in outer):
            slack += lost
        elif len(part.outputs) == 1:
            known[number][1, len(times) :] += lost
        else:
            slack[1] += lost
    for number in sorted(outer):
        if isinstance(top := parts[number], Combination):
            known[number] = _static_bounds(top, [known[n] for n in top.inputs], width, meter)
    bounds: Floats = known[len(parts) - 1][1].reshape(2, -1) + slack * [[-1 - _ROUNDING], [1]]
    return bounds


def _outcomes(
    plan: Plan, numbers: list[int], times: Floats, worst: bool, meter: Meter
) -> dict[int, Floats]:
    """The probabilities of these parts' outcomes, as [outcome, time]."""
    evaluator, points = Evaluator(plan, meter), Points()
    found = evaluator.without_grid(numbers, times, points)
    for number in numbers:
        meter.tick("evaluating parts")
        if isinstance(part := plan.parts[number], Leaf):
            curve = law_at(part.lifetime, times, points)
            found[number] = np.array([curve.working, curve.failed])
        elif number not in found:
            found[number] = _integrated(evaluator, number, times, worst)
    return {number: np.clip(outcomes[:, 0], 0, 1) for number, outcomes in found.items()}


def _integrated(evaluator: Evaluator, number: int, times: Floats, worst: bool) -> Floats:
    found = np.empty((getattr(evaluator.plan.parts[number], "outcomes", 2), 1, len(times)))
    for chosen in filter(np.any, (times == 0, times > 0)):
        found[..., chosen] = evaluator.integrated(
            [number], times[chosen], Points(), worst, lambda known: known[number].probability
        )
    return found


def _static_bounds(part: Combination, known: list[Floats], width: int, meter: Meter) -> Floats:
    points = known[0].shape[1]
    is_high = np.arange(points) >= points // 2
    for module in part.diagram.modules:
        meter.tick("evaluating the decision diagram")
        if isinstance(module, Unbuilt):
            cone, order = module.cone, next(candidate_orders(module.cone))
            over = relaxed_outcomes(cone, cone.root, order, known, width, meter)
            under = relaxed_outcomes(cone, cone.root ^ 1, order, known, width, meter)[::-1]
            known.append(np.where([~is_high, is_high], over, under))
        else:
            known.append(module.probability(known, points))
    return np.minimum(known[-1], 1)
