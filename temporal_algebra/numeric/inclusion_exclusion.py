"""The unreliability by inclusion–exclusion over the cut sequence sets of each module.

This is the route of Merle, Roussel, Lesage and Bobbio, "Probabilistic Algebraic Analysis of Fault
Trees With Priority Dynamic Gates and Repeated Events". Where its terms cancel in floats, it is
taken again with more digits.
"""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, partial

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Leaf, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.errors import BudgetExceeded, Location, warn
from temporal_algebra.integrals.calculus import KnownLaw, Law
from temporal_algebra.integrals.cut_sequence_sets import laws_of_unions
from temporal_algebra.integrals.unions import Unions, unions_of
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Quantity, evaluate
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.digits import grid as fine
from temporal_algebra.numeric.digits.panels import PanelLayout
from temporal_algebra.numeric.digits.solver import PreciseSolver, settled
from temporal_algebra.numeric.grid import AGREEMENT, Grid, refined
from temporal_algebra.numeric.mesh import grid_for_leaves, law_on_grid
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.precision import Real
from temporal_algebra.typesetting.text import listed

_DIGITS_WHERE_FLOATS_CANCEL = 12
_ROUNDING = np.array([0, 1e-15])[:, None, None]


def inclusion_exclusion(
    tree: FaultTree,
    times: Sequence[Fraction],
    digits: int | None,
    rule: DependencyRule,
    meter: Meter,
    worst: bool = True,
) -> list[Real]:
    """The unreliability at each time, to a relative 1e-9 or to so many digits."""
    unions = unions_of(tree, rule, meter)
    tied = {name: each for name, each in unions.sources.items() if isinstance(each, FaultTree)}
    if tied:
        warn(
            f"inclusion-exclusion needs independent events, and takes {listed(tied)} as one event "
            "each, solved by the default method",
            Location(tree.source),
        )
    if digits is None:
        solvers = {name: Solver(module, rule, meter) for name, module in tied.items()}
        with suppress(BudgetExceeded, _Cancelled):
            return [_in_floats(unions, solvers, float(time), worst, meter) for time in times]
        digits = _DIGITS_WHERE_FLOATS_CANCEL
    plans = {
        name: plan_of(each, rule, meter)
        if isinstance(each, FaultTree)
        else Plan((Leaf(name, each),))
        for name, each in unions.sources.items()
    }
    precise = {
        n: PreciseSolver(plan, digits, float(max(times)), worst, meter) for n, plan in plans.items()
    }
    layout = PanelLayout([])
    for name in unions.timed & precise.keys():
        layout.add(precise[name].layout(precise[name].top))
    at = partial(_in_digits, unions, precise, layout, meter)
    return [settled(partial(at, time), digits) for time in times]


class _Cancelled(Exception):
    """Rounding in a subtraction would show in the result."""


class _Floats:
    """A `Calculus` on a grid of doubles, for integrals without decay."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid

    def constant(self, quantity: Quantity) -> float:
        return float(evaluate(quantity, {}))

    def total(self, functions: Iterable[Floats]) -> Floats:
        return sum(functions, np.zeros(self._grid.times.shape))

    def accumulate(
        self, inflow: Floats, start: float = 0, decay: Sequence[Quantity] = ()
    ) -> Floats:
        assert not (start or decay)
        return self._grid.cumulative(inflow)


def _in_floats(
    unions: Unions, solvers: Mapping[str, Solver], time: float, worst: bool, meter: Meter
) -> float:
    leaves = {
        n: Leaf(n, law) for n, law in unions.sources.items() if not isinstance(law, FaultTree)
    }
    timed = unions.timed

    def on(grid: Grid, _refinement: int) -> tuple[Grid, Floats]:
        laws: dict[str, Law] = {}
        for name, leaf in leaves.items():
            failed, working, density = law_on_grid(leaf.lifetime, grid, Points())
            laws[name] = KnownLaw(working[0], failed[0], density[0])
        for name, solver in solvers.items():
            # Where no order reads a module, its value at the end is all that counts.
            times = grid.times if name in timed else np.array([[time]])
            rows = solver.curves(times.ravel().tolist(), worst=worst)
            failed, working, density = (row.reshape(times.shape) for row in rows)
            laws[name] = KnownLaw(working, failed, density)
        if not time:
            laws = {name: KnownLaw(law.working, law.failed, 0) for name, law in laws.items()}
        found = laws_of_unions(unions.unions, laws, timed, _Floats(grid), meter, _ROUNDING)
        value, disturbed = np.broadcast_to(found[unions.top].failed[..., -1, -1], len(_ROUNDING))
        if not abs(value - disturbed) <= AGREEMENT * value:
            raise _Cancelled
        return grid, value

    if not time:
        return float(on(Grid(np.zeros(2)), 0)[1])
    parts = [leaf for name, leaf in leaves.items() if name in timed]
    for name, source in unions.sources.items():
        if name in timed and isinstance(source, FaultTree):
            parts += [Leaf(name, event.lifetime) for event in source.events.values()]
    return min(float(refined(grid_for_leaves(parts, time, len(timed), meter), on)), 1.0)


def _in_digits(
    unions: Unions,
    solvers: Mapping[str, PreciseSolver],
    layout: PanelLayout,
    meter: Meter,
    time: Fraction,
    tolerance: Real,
) -> Real:
    timed = unions.timed
    curves, at_end = {}, {}
    for name, solver in solvers.items():
        if name in timed:
            curves[name] = cache(solver.evaluation(tolerance).curve(solver.top, time))
        else:
            working, failed = solver.outcomes(time, tolerance)
            at_end[name] = KnownLaw(working, failed, 0)

    def on(grid: fine.Grid) -> Real:
        laws = at_end | {name: grid.law(curve) for name, curve in curves.items()}
        return laws_of_unions(unions.unions, laws, timed, grid, meter)[unions.top].failed[-1]

    return fine.on_fine_grid(on, layout, time, tolerance, meter)
