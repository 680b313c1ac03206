"""A part that inspections at fixed times do not renew whole: a Markov chain that jumps at each.

It is the multi-phase Markov model of IEC 61508-6, Annex B. All inspections repeat after a common
period, so late times need only powers of that period's matrix.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from itertools import accumulate

import numpy as np

from temporal_algebra.arrays import Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.markov.builder import refuse_memory
from temporal_algebra.markov.composition import merged
from temporal_algebra.markov.generator import flow_at
from temporal_algebra.markov.transient import (
    ACTIVITY,
    matrix_exponential,
    rewards_of,
    squared,
    with_even_pace,
)
from temporal_algebra.markov.tree_states import repair_chain
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Parameter
from temporal_algebra.model.schedules import Timetable
from temporal_algebra.model.tree import FaultTree, Inspection
from temporal_algebra.numeric.grid import NODES, Grid
from temporal_algebra.numeric.piecewise import Piecewise, basis_at, fitted, panels_of
from temporal_algebra.numeric.renewal import Times
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

_MOST_STATES = 2000
_STATES_BEFORE_MERGING = 100_000
_SQUARINGS_TO_THE_LIMIT = 400
_TERMS = 60
_NUMBERS_KEPT = 1 << 25


class PeriodicChain:
    """The measures of `numeric.renewal`, at one point of the parameters."""

    def __init__(self, tree: FaultTree, points: Points, meter: Meter) -> None:
        refuse_memory(tree)
        fixed = [each for each in tree.inspections if each.period is not None]
        self._timetable = Timetable(fixed, points.values)
        self._phases: Callable[[bool], _Phases] = cache(
            lambda stop: _Phases(tree, fixed, self._timetable, stop, points, meter)
        )

    def first(self, times: Times) -> Floats:
        return self._phases(True).at(times)

    def instants(self, times: Times) -> Floats:
        return self._phases(False).at(times)

    def limit(self, times: Times) -> Floats:
        """Without a common period there is none, and the measures from the start stand in."""
        return self._phases(False).at(times, in_the_limit=self._timetable.repeats)

    def mttf(self) -> None:
        """None, since it takes the integral of `first`."""


class _Phases:
    """The chain's distribution at the start of each phase, from one inspection to the next."""

    def __init__(
        self,
        tree: FaultTree,
        fixed: Sequence[Inspection],
        timetable: Timetable,
        stop: bool,
        points: Points,
        meter: Meter,
    ) -> None:
        self._timetable, self._meter = timetable, meter
        marks = {due: f"{HIDDEN}{due}" for due in dict.fromkeys(timetable.due)}
        visits = [([fixed[i] for i in due], Parameter(mark)) for due, mark in marks.items()]
        small = meter.share(max_states=min(meter.budget.max_states, _STATES_BEFORE_MERGING))
        try:
            chain = repair_chain(Wiring(tree), {}, stop, small, visits)
            chain = merged(chain.until_failure() if stop else chain, meter)
        except BudgetExceeded:
            meter.tick(ACTIVITY)
            chain = None
        if chain is None or chain.size > _MOST_STATES:
            cause = "no inspection renews it whole, and its chain is too large for fixed times"
            raise Unsupported(f"a part of the tree is out of reach: {cause}", hint="use simulate")
        values = {**points.values, **dict.fromkeys(marks.values(), np.zeros(1))}
        flow = flow_at(chain, Points(values))
        (self._rates,), (self._pace,) = with_even_pace(flow)
        self._start, self._rewards = flow.start, rewards_of(flow, chain.failed)[0]
        self._jumps, between = {}, flow.dense()[0]
        for due, mark in marks.items():
            moves = flow_at(chain, Points({**values, mark: np.ones(1)})).dense()[0] - between
            self._jumps[due] = moves + np.diag((1 - moves.sum(axis=1)).round(14))
        self._fails_at_visits = not stop and any(
            jump[~chain.failed][:, chain.failed].any() for jump in self._jumps.values()
        )
        self._over = lru_cache(_NUMBERS_KEPT // chain.size**2)(self._exponential)
        self._starts = lru_cache(4)(self._phase_starts)
        self._squares: list[Floats] = []
        self._table: Piecewise | None = None
        self._earliest = math.inf

    def at(self, times: Times, in_the_limit: bool = False) -> Floats:
        """The measures as [time, 3]. An inspection that can fail the top leaves no frequency."""
        self._timetable.need(0 if in_the_limit else times.total.max(initial=0))
        cycle, phase, ages = self._placed(times)
        cycles, count = np.where(in_the_limit, math.inf, cycle), len(self._timetable.due)
        cycles, which = np.unique(cycles, return_inverse=True)
        places, which = np.unique(which * count + phase, return_inverse=True)
        mass = np.concatenate(list(map(self._starts, cycles.tolist())))[places]
        table = self._rewards_ahead(times.earliest(ages))
        series = np.tensordot(mass, table.series.reshape(len(mass.T), 3, -1, NODES), 1)
        panel = panels_of(table.grid.edges, ages)
        basis = basis_at(table.grid.edges, panel, ages)
        found = np.einsum("tcn,tn->tc", series[which, :, panel], basis)
        found[times.total == 0] = self._start @ self._rewards
        return np.asarray(found.clip(min=0) * [1, 1, math.nan if self._fails_at_visits else 1])

    def _placed(self, times: Times) -> tuple[Floats, Positions, Floats]:
        """For each time, the common periods that have passed, its phase, and how far into that."""
        edges, (base, later) = self._timetable.edges, times
        cycle, start = Times(base, np.minimum(later, 1e-300)).since(edges[-1], edges[-1])
        slack = 1e-14 * np.minimum(base, 1e9 * edges[-1])
        phase = panels_of(edges, start + np.where(later > 0, slack + later / 2, -slack))
        # A wait may pass the end of the common period, if no inspection falls there.
        passes = (start + later > edges[-1]) & (later > 0) & (not self._timetable.due[-1])
        start, phase = start - passes * edges[-1], phase * ~passes
        return cycle + passes, phase, (start - edges[phase] + later).clip(min=0)

    def _through(self, mass: Floats, phase: int) -> Floats:
        self._meter.tick(ACTIVITY)
        timetable = self._timetable
        return np.asarray(
            mass @ self._over(timetable.lengths[phase]) @ self._jumps[timetable.due[phase]]
        )

    def _exponential(self, length: float) -> Floats:
        halvings = max(0, math.ceil(math.log2(4 * self._pace * length or 1)))
        return matrix_exponential(self._rates * length, halvings, 1e-17, self._meter)

    def _square(self, count: int) -> Floats:
        """The matrix of 2 ** `count` common periods."""
        if not self._squares:
            phases = range(len(self._timetable.due))
            self._squares.append(reduce(self._through, phases, np.eye(len(self._rates))))
        while len(self._squares) <= count:
            self._meter.tick(ACTIVITY)
            last = self._squares[-1]
            is_final = np.allclose(following := squared(last), last, rtol=1e-14, atol=1e-300)
            self._squares.append(last if is_final else following)
            if is_final:
                self._squares += [last] * 1100
        return self._squares[count]

    def _phase_starts(self, cycles: float) -> Floats:
        """The distribution as [phase, state], after so many common periods or in the limit."""
        mass, count = self._start, int(min(cycles, 2**_SQUARINGS_TO_THE_LIMIT))
        for bit in range(count.bit_length()):
            mass = mass @ self._square(bit) if count >> bit & 1 else mass
        phases = range(len(self._timetable.due) - 1)
        return np.concatenate(list(accumulate(phases, self._through, initial=mass)))

    def _rewards_ahead(self, earliest: float) -> Piecewise:
        """For each state, the three measures a while later, within one phase."""
        if self._table is None or earliest < self._earliest:
            self._earliest, end = earliest, max(self._timetable.lengths)
            start = min(earliest / 4, end, 1 / (self._pace or 1))
            edges = np.ldexp(end, np.arange(-math.ceil(math.log2(end / start)), 1))
            self._table = fitted(Grid(np.append(0, edges)), self._ahead, self._meter)
        return self._table

    def _ahead(self, grid: Grid) -> Floats:
        ages, step = grid.times.ravel(), 2.0 ** -math.ceil(math.log2(4 * self._pace or 1))
        rest, terms = np.fmod(ages, step), [self._rewards.T]
        for order in range(1, _TERMS):
            terms.append(terms[-1] @ self._rates.T * (step / order))
        powers = np.vander(rest / step, _TERMS, increasing=True)
        found = np.tensordot(powers * np.exp(-self._pace * rest)[:, None], terms, 1)
        power = self._over(step)
        while step <= ages[-1]:
            due = np.fmod(ages, 2 * step) >= step
            found[due] = np.tensordot(found[due], power, (2, 1))
            step, power = 2 * step, squared(power)
        return np.asarray(found.T.reshape(-1, *grid.times.shape))
