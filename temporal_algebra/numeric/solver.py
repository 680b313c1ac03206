"""The numeric measures of a tree without repair: structure once, then any times and values."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Combination, Component, Leaf
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.model.lifetimes import Curve, Custom, Unavailability, corners
from temporal_algebra.model.points import Points, Values
from temporal_algebra.model.tree import DependencyRule, FaultTree, Kind
from temporal_algebra.numeric.component_curves import Outcomes
from temporal_algebra.numeric.evaluation import Evaluator, combined
from temporal_algebra.numeric.grid import USUAL_HINT
from temporal_algebra.numeric.mean_time import (
    NoSingleCurve,
    area_under_survival,
    chain_mean_time,
    possible_ends,
)
from temporal_algebra.numeric.mesh import laws_with_memory
from temporal_algebra.semantics.wiring import shown_name

_POINTS_AT_ONCE = 1024
_POINTS_ON_ONE_GRID = 64
# Each warm spare doubles the states of its gate, but adds only one integral.
_MOST_WARM_SPARES_AS_STATES = 15


def has_dates(tree: FaultTree) -> bool:
    """Whether the top event, once it has occurred, stays."""
    return not any(g.kind in (Kind.NOT, Kind.XOR) for g in tree.gates.values()) and not any(
        isinstance(event.lifetime, Unavailability) for event in tree.events.values()
    )


class Solver:
    """Plans a tree once, and gives its measures at any times and parameter values.

    Results have the axes [point, time]. Where the tree leaves a nondeterministic choice open, they
    are the bound for the `worst` choices, or else for the best.
    """

    def __init__(self, tree: FaultTree, dependencies: DependencyRule, meter: Meter) -> None:
        self._tree, self._meter = tree, meter
        self._rule: DependencyRule = dependencies
        self.plan = plan_of(
            tree,
            dependencies,
            meter,
            most_warm_spares=_MOST_WARM_SPARES_AS_STATES,
            with_ageing=True,
        )
        self.evaluator = Evaluator(self.plan, meter)

    @property
    def races(self) -> tuple[str, ...]:
        """The gates at which the tree leaves a choice open."""
        return tuple(dict.fromkeys(map(shown_name, self.plan.races)))

    @property
    def method(self) -> str:
        """The name of the method, as a result reports it."""
        is_static = all(isinstance(part, Leaf | Combination) for part in self.plan.parts)
        return "decision diagram" if is_static else "nested integrals"

    def unreliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Floats:
        """The probability that the top event has occurred."""
        return self._by_chunks(lambda points: self._at(times, points, worst, 1)[0], values)

    def curves(self, times: Sequence[float], values: Values = None, *, worst: bool = True) -> Curve:
        """Unreliability, reliability and density, each to its own relative accuracy."""
        self._need_dates("a density")
        rows = self._by_chunks(lambda p: self._at(times, p, worst, 3).swapaxes(0, 1), values)
        return Curve(*rows.swapaxes(0, 1))

    def reliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Floats:
        """The probability that the top has not occurred, with all its digits when small."""
        return self._by_chunks(lambda points: self._at(times, points, worst, 2)[1], values)

    def mttf(self, values: Values = None, *, worst: bool = True) -> Floats:
        """One mean time to failure per point; infinite where the top may never occur."""
        self._need_dates("a mean time to failure")
        chunks = Points(values).chunks(_POINTS_ON_ONE_GRID)
        return np.concatenate([self._mean_time(points, worst) for points in chunks])

    def can_fail(self, values: Values = None) -> bool:
        """Whether the top surely has some chance of failing by every positive time."""
        points = Points(values)
        if not has_dates(self._tree) or self._has_gaps(points):
            return False
        return bool(possible_ends(self.evaluator, points, worst=True)[1].all())

    def _need_dates(self, measure: str) -> None:
        if not has_dates(self._tree):
            cause = f"a tree whose top can recover (not, xor, or an unavailability) lacks {measure}"
            raise Unsupported(cause, Location(self._tree.source))

    def _has_gaps(self, points: Points) -> bool:
        """Whether some lifetime may have stretches of time in which it cannot end."""
        laws = laws_with_memory(self.plan.parts)
        return any(isinstance(law, Custom) or corners(law, points) for law in laws)

    def _by_chunks(self, measure: Callable[[Points], Floats], values: Values) -> Floats:
        needs_grid = any(
            isinstance(p, Component) and (p.clocks or p.races) for p in self.plan.parts
        )
        size = _POINTS_ON_ONE_GRID if needs_grid else _POINTS_AT_ONCE
        return np.concatenate([measure(points) for points in Points(values).chunks(size)])

    def _at(self, times: Sequence[float], points: Points, worst: bool, measures: int) -> Floats:
        """The first so many of a `Curve`'s measures, as [measure, point, time]."""
        wanted = np.asarray(times, float)
        result = np.empty((measures, points.count, len(wanted)))
        for chosen in (wanted == 0, wanted > 0):
            if chosen.any():
                result[..., chosen] = self._at_like_times(wanted[chosen], points, worst, measures)
        result[:2] = np.clip(result[:2], 0, 1)
        return result

    def _at_like_times(self, times: Floats, points: Points, worst: bool, measures: int) -> Floats:
        """`_at` for times that are all zero or all positive, with a grid only where needed."""
        parts, evaluator = self.plan.parts, self.evaluator
        top = parts[-1]
        inputs = top.inputs if isinstance(top, Combination) else (len(parts) - 1,)
        known = evaluator.leaves(inputs, times, points)
        if not (with_slope := measures == len(Curve._fields)):
            direct = evaluator.without_grid(inputs, times, points)
            known.update({number: Outcomes(found, found[:0]) for number, found in direct.items()})

        def top_measures(found: dict[int, Outcomes]) -> Floats:
            read = [known.get(number) or found[number] for number in inputs]
            solved = combined(top, read, with_slope) if isinstance(top, Combination) else read[0]
            return np.array([*solved.probability[::-1], *solved.slope[1:]][:measures])

        if not (gridded := [number for number in inputs if number not in known]):
            return top_measures({})
        hint = "leave out --curves, or the latest times" if with_slope else USUAL_HINT
        return evaluator.integrated(gridded, times, points, worst, top_measures, hint)

    def _mean_time(self, points: Points, worst: bool) -> Floats:
        top = self.plan.parts[-1]
        if isinstance(top, Component) and not top.clocks:
            return chain_mean_time(self.evaluator.flows(top), points.table(top.weights), worst)
        is_certain = not self._has_gaps(points)
        endless = possible_ends(self.evaluator, points, worst)[0] & is_certain
        if endless.all():
            return np.full(points.count, math.inf)
        try:
            area = area_under_survival(self.evaluator, points, worst)
        except NoSingleCurve:
            whole = self._as_one_chain
            return chain_mean_time(self.evaluator.flows(whole), points.table(whole.weights), worst)
        if is_certain and np.isinf(area[~endless]).any():
            cause = "the mean time to failure is finite, but rests on times too long for floats"
            raise Unsupported(cause, Location(self._tree.source), "check the rates and their unit")
        return np.where(endless, math.inf, area)

    @cached_property
    def _as_one_chain(self) -> Component:
        whole = plan_of(self._tree, self._rule, self._meter, as_one_component=True).parts[-1]
        if not isinstance(whole, Component) or whole.clocks:
            cause = "the bounds of the mean time to failure need exponential or Erlang lifetimes"
            hint = "estimate the value with simulate"
            raise Unsupported(cause, Location(self._tree.source), hint)
        return whole
