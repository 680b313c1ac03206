"""The measures of a part that inspections renew whole, from its curve without repair.

With F₀ = 1 − R₀ for that curve, a fixed interval T gives R(t) = R₀(T)ⁿ·R₀(t − nT). Random intervals
give renewal equations (Cox, "Renewal Theory"), which are solved by collocation (Brunner,
"Collocation Methods for Volterra Integral and Related Functional Differential Equations").

Each part has three measures as [time, 3]: `first` has the unreliability, reliability and density,
`instants` the unavailability, availability and frequency, and `limit` what those tend to.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from temporal_algebra.arrays import Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import Erlang, law_at
from temporal_algebra.model.points import Points
from temporal_algebra.model.schedules import Schedule
from temporal_algebra.numeric.grid import NODES, SMALLEST_TRUSTED, Grid
from temporal_algebra.numeric.mesh import first_grid
from temporal_algebra.numeric.piecewise import (
    FADED,
    POSITIONS,
    TO_SERIES,
    Piecewise,
    basis_at,
    fitted,
    last_terms,
    panels_of,
)
from temporal_algebra.numeric.solver import Solver

LEAST_RELIABILITY = 1e-25
"""Below this, a reliability has no relative accuracy."""
FOR_EVER = 1e100
_ROUNDING = 1e-14
_GAUSS = leggauss(12)
_STEP_TOLERANCE = 3e-10
_SETTLED = 1e-10
_INTERVALS_IN_A_PANEL = 8
_MOST_STEPS = 20_000


class Times(NamedTuple):
    """The times `base` + `later`; the two stand apart so that a short wait keeps its digits.

    If `later` is 0, an inspection at `base` is yet to come. Else none lies within the wait.
    """

    base: Floats
    later: Floats

    @property
    def total(self) -> Floats:
        return self.base + self.later

    def since(self, first: float, period: float) -> tuple[Floats, Floats]:
        """How many of the times `first` + k·`period` have passed, and how long ago the last did."""
        slack = np.minimum(_ROUNDING * self.base, period / 4)
        shifted = self.base + np.where(self.later > 0, slack, -slack)
        count = np.floor((shifted - first) / period).clip(min=-1) + 1
        age = np.where(count > 0, self.base - first - (count - 1) * period, self.base)
        return count, np.minimum(np.where(age < slack, 0, age) + self.later, period)

    def earliest(self, ages: Floats) -> float:
        """The least of the ages that needs its own relative accuracy, as no integrand's does."""
        return float(ages[(self.later == 0) & (ages > 0)].min(initial=math.inf))


class Unrepaired:
    """A part that nothing maintains, at one point of its parameters."""

    def __init__(self, solver: Solver, points: Points, meter: Meter) -> None:
        self._solver, self.points, self.meter = solver, points, meter
        self._table: Piecewise | None = None
        self._earliest, self._end = math.inf, 0.0

    def table(
        self, earliest: float, end: float, derive: Callable[[Grid, Floats], Floats] | None = None
    ) -> Piecewise:
        """F₀, R₀ and f₀ up to `end`, or the curves that `derive` makes of them."""
        evaluator = self._solver.evaluator
        top = len(evaluator.plan.parts) - 1

        def compute(grid: Grid) -> Floats:
            found = evaluator.on_grid([top], grid, self.points, refinement=2, as_clocks=True)
            rows = np.array(found.outcomes[top].curve)[:, 0]
            return derive(grid, rows) if derive else rows

        times = np.array([min(earliest, end) / 4, end])
        grid = first_grid(evaluator.parts_under([top]), times, self.points, self.meter)
        graded = grid.edges[1] / np.array([2, 4, 8])
        return fitted(Grid(np.union1d(grid.edges, graded)), compute, self.meter)

    def at(self, ages: Floats, earliest: float = math.inf) -> Floats:
        """The curve at these ages; its table grows as needed."""
        if earliest < self._earliest or ages.max(initial=0) > self._end:
            self._earliest = min(self._earliest, earliest)
            self._end = max(self._end, ages.max(initial=0))
            self._table = self.table(self._earliest, self._end)
        return self.with_start(ages, self._table.at(ages) if self._table else None)

    def with_start(self, times: Floats, found: Floats | None) -> Floats:
        """The measures that were found, with exact values at time zero."""
        found = np.zeros((len(times), 3)) if found is None else found
        if not times.all():
            found[times == 0] = np.ravel(self._solver.curves([0.0], self.points.values))
        return found

    def first(self, times: Times) -> Floats:
        return self.at(times.total, times.earliest(times.total))

    instants = first

    def limit(self, times: Times) -> Floats:
        return np.tile(self._in_the_end, (len(times.base), 1))

    def mttf(self) -> float:
        return float(self._solver.mttf(self.points.values)[0])

    @cached_property
    def _in_the_end(self) -> list[float]:
        solver, values = self._solver, self.points.values
        sides = solver.unreliability([FOR_EVER], values), solver.reliability([FOR_EVER], values)
        return [sides[0].item(), sides[1].item(), 0.0]


class FixedRenewal:
    """A part that becomes new at fixed times."""

    def __init__(self, curve: Unrepaired, schedule: Schedule) -> None:
        self._curve, (self._period, self._first) = curve, map(float, schedule)
        self._ends = curve.at(np.array([self._first, self._period]), self._first)

    def first(self, times: Times) -> Floats:
        count, _ = times.since(self._first, self._period)
        opening, full = (
            math.log1p(-failed) if failed < 0.5 else math.log(max(working, 1e-320))
            for failed, working, _ in self._ends
        )
        survived = np.where(count > 0, opening + (count - 1) * full, 0)
        found = self.instants(times) * np.exp(survived)[:, None]
        found[:, 0] -= np.expm1(survived)
        return found

    def instants(self, times: Times) -> Floats:
        _, ages = times.since(self._first, self._period)
        return self._curve.at(ages, times.earliest(ages))

    def limit(self, times: Times) -> Floats:
        return self.instants(times._replace(base=times.base + self._period))

    def mttf(self) -> float:
        table = self._curve.table(self._first, self._period)
        up_time = Piecewise(table.grid, table.grid.cumulative(table.values[1:2]))
        opening, full = up_time.at(np.array([self._first, self._period]))[:, 0]
        (_, survives, _), (fails, _, _) = self._ends
        return float(opening + survives * full / fails) if fails else math.inf


class ErlangRenewal:
    """A part that becomes new at Erlang intervals, of density g and survival function S."""

    def __init__(self, curve: Unrepaired, interval: Erlang) -> None:
        self._curve, self._interval = curve, interval
        phases, rate = interval.phases, curve.points.table([interval.rate]).item()
        self._mean, self._end = phases / rate, (phases + 10 * math.sqrt(phases) + 50) / rate
        self._earliest = math.inf
        self._marches: dict[bool, _March] = {}

    def first(self, times: Times) -> Floats:
        march, at = self._march(times, stops=True), times.total
        found, end = march.at(at), march.edges[-1]
        # Once the hazard rate has settled, the rest of the curve is exponential.
        failed, working, density = march.last
        decay = -(density / working if working > 0 else 0) * (at[at > end] - end)
        found[at > end] = np.outer(np.exp(decay), [0, working, density])
        found[at > end, 0] = failed - working * np.expm1(decay)
        return self._curve.with_start(at, found)

    def instants(self, times: Times) -> Floats:
        return self._curve.with_start(times.total, self._march(times, stops=False).at(times.total))

    def limit(self, times: Times) -> Floats:
        return np.tile(self._per_interval / self._mean, (len(times.base), 1))

    def mttf(self) -> float:
        _, up_time, failures = self._per_interval.tolist()
        return up_time / failures if failures else math.inf

    @property
    def _per_interval(self) -> Floats:
        """The expected down time, up time and number of failures in one interval."""
        table = self._table
        return np.asarray(table.grid.panel_integrals(table.values[:3]).sum(axis=1))

    @cached_property
    def _table(self) -> Piecewise:
        """F₀·S, R₀·S, f₀·S, g, g·R₀ and the integral of g·F₀, until they add nothing more."""

        def derive(grid: Grid, rows: Floats) -> Floats:
            _, (left,), (density,) = law_at(self._interval, grid.times, self._curve.points)
            found = grid.cumulative(density * rows[0])
            return np.array([*(rows * left), density, density * rows[1], found])

        while True:
            table = self._curve.table(min(self._earliest, self._mean), self._end, derive)
            down = table.values[0]
            if down[-1, -1] <= 1e-14 * down.max():
                return table
            self._end *= 1.5

    def _march(self, times: Times, stops: bool) -> "_March":
        if (earliest := times.earliest(times.total)) < min(self._earliest, self._mean):
            self._earliest, self._marches = earliest, {}
            self.__dict__.pop("_table", None)
        if stops not in self._marches:
            self._marches[stops] = _March(self._table, stops, self._mean, self._curve.meter)
        return self._marches[stops]


class _March:
    """Solves y = a + k∗y for the three measures, panel by panel, until they have settled.

    If the process `stops` at the first failure, the kernel k is g·R₀. Else it is g.
    """

    def __init__(self, table: Piecewise, stops: bool, mean: float, meter: Meter) -> None:
        self._table, self._stops, self._mean, self._meter = table, stops, mean, meter
        self.edges, self._values = np.zeros(1), np.zeros((3, 0, NODES))
        self._width, self._steps = table.grid.edges[1], 0

    @property
    def last(self) -> Floats:
        return self._values[:, -1, -1]

    def at(self, times: Floats) -> Floats:
        """The measures as [time, 3]; past the time of settling they keep their last values."""
        while len(self.edges) < 2 or (self.edges[-1] < times.max(initial=0) and self._goes_on()):
            self._step()
        return Piecewise(Grid(self.edges), self._values).at(times)

    def _goes_on(self) -> bool:
        if self._stops and self.last[1] < LEAST_RELIABILITY:
            return False
        if self.edges[-1] < self._table.grid.edges[-1]:
            return True
        recent = self._values[:, self.edges[1:] > self.edges[-1] - 2 * self._mean].reshape(3, -1)
        steady = recent[2:] / recent[1] if self._stops else recent
        return bool((np.ptp(steady, axis=1) > _SETTLED * steady.max(axis=1)).any())

    def _step(self) -> None:
        self._steps += 1
        self._meter.tick("solving the renewal equation", self._steps)
        if self._steps > _MOST_STEPS:
            cause = f"the renewal equation did not settle in {_MOST_STEPS:,} steps"
            raise BudgetExceeded(cause, hint="for so regular an inspection, use fixed times")
        start = self.edges[-1]
        edges = np.append(self.edges, start + self._width)
        values = self._collocated(edges)
        faded = FADED * self._values.max(axis=(1, 2), initial=0) + SMALLEST_TRUSTED
        # The table itself is no finer than the rounding on its panel.
        own = self._table.grid.edges
        faded += _ROUNDING * self._table.values[:3, panels_of(own, edges[-1:])[0]].max(axis=1)
        error = (last_terms(values) / (_STEP_TOLERANCE * values.max(axis=1) + faded)).max()
        if start and error > 1 and self._width > 1e-9 * start:
            corners = own[(own > start * (1 + 1e-9)) & (own < edges[-1] * (1 - 1e-9))]
            self._width = corners[0] - start if len(corners) else self._width / 2
            return
        self.edges, self._values = edges, np.append(self._values, values[:, None], axis=1)
        growth = 2 if error < 1e-3 else 1.3 if error < 3e-2 else 1
        self._width = min(growth * self._width, edges[-1], _INTERVALS_IN_A_PANEL * self._mean)

    def _collocated(self, edges: Floats) -> Floats:
        """The measures at the nodes of the last panel, as [3, node]."""
        table, times = self._table, edges[-2] + (edges[-1] - edges[-2]) * POSITIONS
        rows = table.at(times)
        known = rows[:, :3] * (times <= table.grid.edges[-1])[:, None]
        known[:, 0] += rows[:, 5] if self._stops else 0
        node, panel, moments = self._moments(edges, times)
        is_new = panel == len(edges) - 2
        earlier = self._values[:, panel[~is_new]] @ TO_SERIES
        np.add.at(known, node[~is_new], np.einsum("cpn,pn->pc", earlier, moments[~is_new]))
        own = np.zeros((NODES, NODES))
        np.add.at(own, node[is_new], moments[is_new])
        return np.asarray(np.linalg.solve(np.eye(NODES) - own @ TO_SERIES.T, known).T)

    def _moments(self, edges: Floats, times: Floats) -> tuple[Positions, Positions, Floats]:
        """The pieces of each node's convolution on which both factors are polynomials.

        Each has its node, its panel of y, and the kernel's integral against that panel's basis.
        Either half is measured from its own end, where a factor may be rough.
        """
        own, t = self._table.grid.edges, times[:, None]
        recent = edges[max(0, np.searchsorted(edges, times[0] - own[-1]) - 1) :]
        pieces = []
        for near, far, order in ((own, recent, 1), (recent, own, -1)):
            cuts = np.sort(np.hstack([near + 0 * t, t - far, t]).clip(0, t / 2), axis=1)
            node, cut = np.nonzero(np.diff(cuts))
            low, half = cuts[node, cut, None], np.diff(cuts)[node, cut, None] / 2
            x = low + half * (1 + _GAUSS[0])
            pieces.append((node, half * _GAUSS[1], *(x, t[node] - x)[::order]))
        node, weights, waits, rests = map(np.concatenate, zip(*pieces, strict=True))
        inner, panel = panels_of(own, waits.mean(axis=1)), panels_of(edges, rests.mean(axis=1))
        series = self._table.series[4 if self._stops else 3, inner]
        weights *= np.einsum("pgn,pn->pg", basis_at(own, inner[:, None], waits), series)
        weights *= waits <= own[-1]
        return node, panel, np.einsum("pg,pgn->pn", weights, basis_at(edges, panel[:, None], rests))
