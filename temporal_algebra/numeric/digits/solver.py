"""Unreliability and mean time to failure to any number of digits.

A closed form gives them where it is short. Elsewhere the integrals are taken with more and more
digits, until two runs on different nodes agree.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

from temporal_algebra.bdd.diagram import diagram_outcomes
from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.expansion import Expansions, UnsteadyChoice, steady_choices
from temporal_algebra.closed_form.exponential_polynomials import (
    ExpSum,
    Rationals,
    Ring,
    TooManyTerms,
    area,
    value_at,
)
from temporal_algebra.decomposition.plan import CHOICE, TIMED, Combination, Component, Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.integrals.state_graphs import Choices, edges_by_state
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.lifetimes import Custom
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import fraction
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.digits.evaluation import Evaluation
from temporal_algebra.numeric.digits.grid import Noise
from temporal_algebra.numeric.digits.panels import panel_layouts
from temporal_algebra.numeric.mean_time import time_scale
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.precision import Real, mp, real

_GUARD_DIGITS = 12
_WORK_PER_SQUARED_DIGIT = 40
"""How many terms a closed form may go through before a grid is likely to be faster."""


def precise_unreliability(
    tree: FaultTree,
    times: Sequence[Fraction],
    digits: int,
    rule: DependencyRule,
    meter: Meter,
    worst: bool = True,
) -> list[Real]:
    """The unreliability at each time, right to so many digits."""
    plan = plan_of(tree, rule, meter)
    solver = PreciseSolver(plan, digits, float(max(times)), worst, meter)
    return [settled(partial(solver.unreliability, t), digits) for t in times]


def precise_mttf(
    tree: FaultTree, digits: int, rule: DependencyRule, meter: Meter, worst: bool = True
) -> Real:
    """The mean time to failure, right to so many digits."""
    roughly = Solver(tree, rule, meter)
    if roughly.plan.ageing:
        plan_of(tree, rule, meter)  # Refuses, with the reason.
    slowest = time_scale(roughly.evaluator, Points())
    try:
        estimate = float(roughly.mttf(worst=worst)[0])
    except BudgetExceeded:
        # More digits are the remedy where double precision gives up.
        estimate = slowest / 64
    if estimate in (0, math.inf):
        return mp.mpf(estimate)
    top = roughly.plan.parts[-1]
    if not isinstance(top, Component) or top.clocks:
        try:
            solver = PreciseSolver(roughly.plan, digits, None, worst, meter, Fraction(estimate))
            return settled(partial(solver.mean, Fraction(slowest)), digits)
        except UnsteadyChoice:
            top = plan_of(tree, rule, meter, as_one_component=True).parts[-1]
            if not isinstance(top, Component) or top.clocks:
                raise
    with mp.workdps(digits + _GUARD_DIGITS):
        return _chain_mean(top, worst, meter)


def settled(compute: Callable[[Real], Real], digits: int) -> Real:
    """The result of `compute` to so many digits: its tolerance is lowered until two runs agree."""
    carried, guard, before = digits + 4, _GUARD_DIGITS, None
    while True:
        with mp.workdps(carried + guard):
            try:
                value = compute(mp.mpf(10) ** -carried)
            except Noise:
                guard += _GUARD_DIGITS + guard // 2
                continue
            change = mp.inf if before is None else abs(value - before)
            if change <= abs(value) * mp.mpf(10) ** -(digits + 2):
                return value
            agreeing = max(0, int(mp.log10(abs(value) / change))) if before and value else 0
        if before is not None:
            carried += max(0, digits - agreeing) if agreeing else carried // 2
        carried += 4
        before = value


class PreciseSolver:
    """Solves a plan to any tolerance, for times up to `horizon` or for a mean of about `scale`."""

    def __init__(
        self,
        plan: Plan,
        digits: int,
        horizon: float | None,
        worst: bool,
        meter: Meter,
        scale: Fraction | None = None,
    ) -> None:
        self._parts, self._meter, self.top = plan.parts, meter, len(plan.parts) - 1
        self._scale = scale or Fraction(horizon or 0)
        self._reach = 0
        self.layout = panel_layouts(plan.parts)
        for part in plan.parts:
            if isinstance(part, Leaf) and isinstance(part.lifetime, Custom):
                probes = (self._scale * k / 97 for k in (3, 19, 43, 71, 96))
                _check_precision(part.name, part.lifetime, probes)
        rings = [Ring(Rationals(), meter)]
        self._choose: Callable[[Component], Choices] = cache(
            partial(steady_choices, rings=rings, worst=worst, horizon=horizon)
        )
        self._work = _WORK_PER_SQUARED_DIGIT * max(digits, 30) ** 2
        self._expansions = Expansions(plan, Ring(Rationals(), meter), self._choose)
        self._closed_form = cache(self._short_closed_form)

    def evaluation(self, tolerance: Real) -> Evaluation:
        return Evaluation(self._parts, self._choose, self.layout, tolerance, self._meter)

    def unreliability(self, time: Fraction, tolerance: Real) -> Real:
        return self.outcomes(time, tolerance)[1]

    def outcomes(self, time: Fraction, tolerance: Real) -> list[Real]:
        """The probabilities that the top works and that it has failed."""
        evaluation = self.evaluation(tolerance)
        known: dict[int, Sequence[Real]] = {}

        def inputs(number: int) -> tuple[int, ...]:
            part = self._parts[number]
            return part.inputs if isinstance(part, Combination) else ()

        # The static gates at the top need their inputs at this one time only.
        for number in sorted(reachable([self.top], inputs)):
            part = self._parts[number]
            if isinstance(part, Combination):
                read = [known.pop(n) for n in part.inputs]
                known[number] = diagram_outcomes(part.diagram, read, self._meter)
            elif not isinstance(part, Leaf) and (sums := self._closed_form(number)):
                known[number] = [value_at(each, real(time)) for each in sums]
            else:
                known[number] = evaluation.at(number, time)
        return list(map(mp.mpf, known[self.top]))

    def mean(self, slowest: Fraction, tolerance: Real) -> Real:
        """The mean time to failure; `slowest` is about how long the most durable part can last."""
        if sums := self._closed_form(self.top):
            return area(sums[0])
        self._reach = self._reach or int(-3 * mp.log10(tolerance))
        while True:
            end = self._scale * self._reach
            # Whatever survives to the end, or seems to by some error, may go on for this long.
            negligible = tolerance * real(self._scale / max(end, slowest))
            with mp.extradps(int(mp.log10(tolerance / negligible)) + 1):
                found, growth = self.evaluation(negligible / 10).area(self.top, end)
            if abs(growth) <= negligible:
                return found
            self._reach *= math.isqrt(self._reach)

    def _short_closed_form(self, number: int) -> list[ExpSum] | None:
        if self._expansions.exists[number]:
            with suppress(TooManyTerms):
                self._expansions.ring.work_left = self._work
                return self._expansions.outcomes(number)
        return None


def _chain_mean(component: Component, worst: bool, meter: Meter) -> Real:
    """The mean time until a component without clocks fails, from its last states backwards."""
    weights = [real(fraction(weight)) for weight in component.weights]
    means = [mp.zero] * len(component.kind)
    for state, leaving in reversed(list(enumerate(edges_by_state(component)))):
        meter.tick("solving states exactly")
        if component.kind[state] == CHOICE:
            means[state] = (min if worst else max)(means[target] for target, _ in leaving)
            continue
        moves = [(weights[label], means[target]) for target, label in leaving if weights[label]]
        later = sum((weight * mean for weight, mean in moves), mp.zero)
        if component.kind[state] != TIMED:
            means[state] = later
        elif component.outcome[state] == 0:
            means[state] = (1 + later) / sum(weight for weight, _ in moves) if moves else mp.inf
    return means[0]


def _check_precision(name: str, law: Custom, times: Iterable[Fraction]) -> None:
    """Refuse functions that compute in floats, which the slope of their cdf gives away."""
    curve = law.precise_curve()
    with mp.workdps(60):
        for time in filter(None, times):
            step = time / 10**20
            try:
                before, now, after = (curve(time + k * step) for k in (-1, 0, 1))
                slope = (after.failed - before.failed) / real(2 * step)
                gaps = (slope - now.density) * real(time), now.failed + now.working - 1
                is_precise = max(map(abs, gaps)) <= 1e-24 * (now.failed + now.density * real(time))
            except (TypeError, AttributeError, OverflowError):
                is_precise = False
            if not is_precise:
                raise Unsupported(
                    f'the functions of the lifetime of "{name}" agree to float precision at best',
                    hint="write them with mpmath to get more digits",
                )
