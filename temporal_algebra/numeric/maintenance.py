"""The measures of an inspected tree, put together from those of its independent parts."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.renewal import MaintainedPart, MaintainedParts
from temporal_algebra.errors import Location, warn
from temporal_algebra.markov.layout import StaticTop
from temporal_algebra.markov.solver import ChainSolver, Outage, earliest, integrals, outage
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.points import Points, Values
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.schedules import NO_COMMON_PERIOD, Schedule, Timetable
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.periodic_chain import PeriodicChain
from temporal_algebra.numeric.renewal import (
    FOR_EVER,
    LEAST_RELIABILITY,
    ErlangRenewal,
    FixedRenewal,
    Times,
    Unrepaired,
)
from temporal_algebra.numeric.solver import Solver
from temporal_algebra.semantics.repair_step import refuse_repairs_that_vanish, refuse_the_undefined
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.typesetting.text import counted

_TIMES_AT_ONCE = 1 << 14
_SAMPLES = 16
_CYCLES_ONE_BY_ONE = 48
_TOLERANCE = 1e-10
_SETTLED = 1e-7
_SPENT = 30
"""Once the reliability has fallen by this power of e, the rest adds nothing to a mean time."""
_INTERVALS_OF_A_MEAN = 100


class _Markov:
    """A part that is neither renewed whole nor inspected at fixed times."""

    def __init__(self, solver: ChainSolver, points: Points) -> None:
        self._solver, self._values = solver, points.values

    def first(self, times: Times) -> Floats:
        return np.array(self._solver.curves(times.total.tolist(), self._values))[:, 0].T

    def instants(self, times: Times) -> Floats:
        return np.array(self._solver.instants(times.total.tolist(), self._values))[:, 0].T

    def limit(self, times: Times) -> Floats:
        return np.tile(np.ravel(self._solver.long_run(self._values)), (len(times.base), 1))

    def mttf(self) -> float:
        return float(self._solver.mttf(self._values)[0])


_Part = Unrepaired | FixedRenewal | ErlangRenewal | PeriodicChain | _Markov
_Measure = Callable[[Times], Floats]


class RenewalSolver:
    """Solves each part by renewal where it can. The members are those of `ChainSolver`.

    With `as_chain`, every part is solved as a chain all the same.
    """

    races: tuple[str, ...] = ()

    def __init__(
        self, tree: FaultTree, rule: DependencyRule, meter: Meter, as_chain: bool = False
    ) -> None:
        refuse_the_undefined(prepared(tree).get(Wiring), rule)
        self.tree, self.meter, self.parts = tree, meter, prepared(tree).get(MaintainedParts)
        self._rule: DependencyRule = rule
        self._as_chain = as_chain
        self._solvers: dict[MaintainedPart, Solver | ChainSolver | None] = {}

    @property
    def renews(self) -> bool:
        """Whether some part is solved by renewal."""
        leaves = self.parts.leaves.values()
        return any(part.renewal and isinstance(self.solver_of(part), Solver) for part in leaves)

    @property
    def method(self) -> str:
        """How the first failure is found."""
        return self.method_of(self.parts.factors.values())

    def method_of(self, parts: Iterable[MaintainedPart]) -> str:
        kinds = {isinstance(self.solver_of(part), Solver) for part in parts}
        chain = "multi-phase Markov chain" if self.tree.has_fixed_times else "Markov chain"
        return " and ".join("renewal" if each else chain for each in sorted(kinds, reverse=True))

    def solver_of(self, part: MaintainedPart) -> Solver | ChainSolver | None:
        """That of the part's curve without repair, or of its chain; none for a `PeriodicChain`."""
        if part not in self._solvers:
            found: Solver | ChainSolver | None = None
            if part.unrepaired and not self._as_chain:
                found = Solver(part.unrepaired, self._rule, self.meter)
            # With repair, the rules leave no race open.
            if found is None or found.races:
                tree = part.tree
                found = None if tree.has_fixed_times else ChainSolver(tree, self._rule, self.meter)
            self._solvers[part] = found
        return self._solvers[part]

    def unreliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Floats:
        return outage(self._each(values, lambda point: point.first(_exactly(times)))).failed

    def reliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Floats:
        return outage(self._each(values, lambda point: point.first(_exactly(times)))).working

    def curves(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Outage:
        found = outage(self._each(values, lambda point: point.first(_exactly(times))))
        if (found.working < LEAST_RELIABILITY).any():
            warn(f"a reliability below {LEAST_RELIABILITY:g} may have no right digit")
        return found

    def mttf(self, values: Values = None, *, worst: bool = True) -> Floats:
        return self._each(values, _Point.mttf)

    def long_run(self, values: Values = None) -> Outage:
        """The means of `instants` over a long time."""
        return outage(self._each(values, _Point.long_run))

    def instants(self, times: Sequence[float], values: Values = None) -> Outage:
        """At the time of an inspection, the values are those just before it."""
        return outage(self._each(values, lambda point: point.instants(_exactly(times))))

    def totals(self, times: Sequence[float], values: Values = None) -> Outage:
        found = self._each(values, lambda point: point.integrals(point.instants, times))
        return Outage(*np.moveaxis(found, -1, 0))

    @cached_property
    def top(self) -> StaticTop:
        return StaticTop(self.parts.tree, list(self.parts.leaves), self.meter)

    @cached_property
    def _only_point(self) -> "_Point":
        return _Point(self, Points())

    def _each(self, values: Values, measure: Callable[["_Point"], Floats | float]) -> Floats:
        if not values:
            return np.array([measure(self._only_point)])
        refuse_repairs_that_vanish(self.tree, points := Points(values))
        return np.array([measure(_Point(self, point)) for point in points.chunks(1)])


def _exactly(times: Sequence[float]) -> Times:
    return Times(np.asarray(times, float), np.zeros(len(times)))


def _just_after(times: Sequence[float] | Floats) -> Times:
    return Times(np.asarray(times, float), np.full(len(times), 1e-300))


class _Point:
    """The tree at one point of its parameters."""

    def __init__(self, solver: RenewalSolver, points: Points) -> None:
        self._solver, self._points, self._meter = solver, points, solver.meter
        self._made: dict[MaintainedPart, _Part] = {}
        tree = solver.tree
        fixed = [each for each in tree.inspections if each.period is not None]
        self._timetable = Timetable(fixed, points.values) if fixed else None
        laws = [event.lifetime for event in tree.events.values()]
        rates = [law.rate for law in laws if isinstance(law, Exponential | Erlang)]
        rates += [e.repair for e in tree.events.values()] + [i.rate for i in tree.inspections]
        self._pace = float(points.table(rates).sum())

    def first(self, times: Times) -> Floats:
        return earliest([self._of(p).first(times) for p in self._solver.parts.factors.values()])

    def instants(self, times: Times) -> Floats:
        leaves = self._solver.parts.leaves.values()
        return self._solver.top.combined([self._of(part).instants(times) for part in leaves])

    def limit(self, times: Times) -> Floats:
        leaves = self._solver.parts.leaves.values()
        return self._solver.top.combined([self._of(part).limit(times) for part in leaves])

    def long_run(self) -> Floats:
        if (timetable := self._timetable) is None:
            return np.asarray(self.limit(_exactly([0]))[0])
        timetable.need(_INTERVALS_OF_A_MEAN * timetable.longest)
        edges = timetable.edges
        if timetable.repeats:
            return np.asarray(self._over(self.limit, np.zeros(1), edges)[0] / edges[-1])
        for some in (edges[: len(edges) // 16], edges):
            found, early = self._faded_means(some)
            if (drift := np.nanmax(np.abs(early - found) / (found + 1e-300))) < _SETTLED:
                break
        else:
            digits = counted(max(0, math.floor(-math.log10(drift))), "digit")
            cause = f"PFDavg and PFH are means over those, and have settled to {digits} only"
            warn(f"{NO_COMMON_PERIOD}; {cause}", Location(self._solver.tree.source))
        return np.asarray(found)

    def _faded_means(self, edges: Floats) -> Floats:
        """The means over these phases and over their first half, as [2, measure].

        Weights that fade at both ends keep the broken cycles there out.
        """
        spans = edges[-1] / np.array([1, 2])

        def weighted(times: Times) -> Floats:
            shares = (times.total[:, None] / spans).clip(max=1)
            weights = np.sin(math.pi * shares) ** 4 * 8 / 3 / spans
            return np.asarray(weights[..., None] * self.limit(times)[:, None]).reshape(-1, 6)

        return self._over(weighted, np.zeros(1), edges).reshape(2, 3)

    def mttf(self) -> float:
        factors = [self._of(part) for part in self._solver.parts.factors.values()]
        if len(factors) == 1 and (known := factors[0].mttf()) is not None:
            return known

        def working(times: Times) -> Floats:
            return self.first(times)[:, 1:2]

        timetable = self._timetable
        if timetable and timetable.repeats and (loss := self._loss_per_cycle(timetable.edges[-1])):
            first, second = self._over(working, timetable.edges[-1] * np.arange(2), timetable.edges)
            return float((first + second / loss).item())
        horizon = timetable.lengths[0] if timetable else 1 / self._pace
        while (left := working(_just_after([horizon])).item()) > 1e-22:
            if horizon > FOR_EVER:
                return math.inf
            horizon *= 30 if left > 0.5 else 2
        return float(self.integrals(working, [horizon]).item())

    def _loss_per_cycle(self, period: float) -> float | None:
        """The chance to fail within a common period, if it is the same in all after the first."""

        def decays(cycles: Floats) -> Floats:
            failed, working, _ = self.first(_just_after(cycles * period)).T
            with np.errstate(all="ignore"):
                logarithms = np.where(failed < 0.5, np.log1p(-failed), np.log(working))
                return np.asarray(-np.diff(logarithms) / np.diff(cycles))

        decay = decays(np.array([1.0, 2.0])).item()
        if not period / FOR_EVER < decay < 10:
            return None
        later = decays(np.unique(np.geomspace(2, 2 + _SPENT / decay, _SAMPLES).round()))
        return -math.expm1(-decay) if np.allclose(later, decay, _TOLERANCE, 0) else None

    def integrals(self, measure: _Measure, ends: Sequence[float]) -> Floats:
        """The integrals of a measure from zero to each end, as [end, measure]."""
        if (timetable := self._timetable) is None:
            at = np.asarray(ends, float)
            found = integrals(lambda t: measure(Times(0 * t, t))[None], at, self._pace, self._meter)
            return np.asarray(found[0])
        timetable.need(max(ends))
        edges, totals = timetable.edges, np.zeros((len(ends), measure(_exactly([0])).shape[1]))
        for total, end in zip(totals, ends, strict=True):
            count, rest = divmod(end, edges[-1])
            last = np.append(edges[edges < rest], rest)
            total += self._over(measure, np.array([count * edges[-1]]), last)[0] if rest else 0
            total += _sum(lambda n: self._over(measure, n * edges[-1], edges), count)
        return totals

    def _over(self, measure: _Measure, starts: Floats, edges: Floats) -> Floats:
        """The integrals over the phases between `edges` after each start, as [start, measure]."""
        lengths = np.diff(edges)

        def folded(shares: Floats) -> Floats:
            base, later = np.broadcast_arrays(
                (starts[:, None] + edges[:-1])[..., None], np.outer(lengths, shares)
            )
            pieces = math.ceil(base.size / _TIMES_AT_ONCE)
            chunks = map(Times, *(np.array_split(each.ravel(), pieces) for each in (base, later)))
            values = np.concatenate(list(map(measure, chunks))).reshape(*base.shape, -1)
            return np.asarray(np.einsum("spnc,p->snc", values, lengths))

        return integrals(folded, np.ones(1), self._pace * lengths.max(), self._meter)[:, 0]

    def _of(self, part: MaintainedPart) -> _Part:
        self._meter.tick("solving maintained parts")
        if part not in self._made:
            self._made[part] = self._make(part)
        return self._made[part]

    def _make(self, part: MaintainedPart) -> _Part:
        solver, points = self._solver.solver_of(part), self._points
        if solver is None:
            return PeriodicChain(part.tree, points, self._meter)
        if isinstance(solver, ChainSolver):
            return _Markov(solver, points)
        curve = Unrepaired(solver, points, self._meter)
        if (renewal := part.renewal) is None:
            return curve
        if renewal.period is None:
            return ErlangRenewal(curve, Erlang(renewal.rate, renewal.phases))
        return FixedRenewal(curve, Schedule.of(renewal, points.values))


def _sum(terms: Callable[[Floats], Floats], count: float) -> Floats | float:
    """The sum of `terms`, which are smooth in their index, over the indices below `count`.

    A long stretch is summed from a few samples, by their series in Gram's polynomials. Those are
    orthogonal on the stretch's integers, so all but the first sum to zero.
    """
    total: Floats | float = 0.0
    edges = [count]
    while edges[-1] > _CYCLES_ONE_BY_ONE:
        edges.append(edges[-1] // 8)
    waiting = list(zip([*edges[1:], 0.0], edges, strict=True)) if count else []
    while waiting:
        low, high = waiting.pop()
        if (size := high - low) <= _CYCLES_ONE_BY_ONE:
            total = total + terms(low + np.arange(size)).sum(axis=0)
            continue
        steps = np.round((size - 1) * np.sin(np.linspace(0, math.pi / 2, _SAMPLES)) ** 2)
        steps[[1, -2]] = max(steps[1], 1), min(steps[-2], size - 2)
        x = (2 * steps + 1 - size) / size
        basis = [np.ones(_SAMPLES), 2 * x]
        for k in range(1, _SAMPLES - 1):
            ratio = 4 * k**2 * (1 - (k / size) ** 2) / (4 * k**2 - 1)
            basis.append(2 * x * basis[-1] - ratio * basis[-2])
        series = size * np.linalg.solve(np.transpose(basis), terms(low + steps))
        if (np.abs(series[-2:]) > _TOLERANCE * (total + np.abs(series[0])) + 1e-290).any():
            waiting += [(low + size // 2, high), (low, low + size // 2)]
        else:
            total = total + series[0]
    return total
