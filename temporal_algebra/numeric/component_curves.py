"""A dynamic component's outcomes on a grid: one integral per state, level by level.

Without nondeterministic choices the integrals run forwards from the start. With them they run
backwards and give a bound, in which each choice is made knowing the past and the time left.
"""

import math
from collections.abc import Iterator
from copy import copy
from functools import cached_property
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import CHOICE
from temporal_algebra.model.lifetimes import Curve
from temporal_algebra.numeric.flows import Flows, sum_into, sum_products
from temporal_algebra.numeric.grid import NODES, Grid

_CELLS_AT_ONCE = 1 << 23
# For larger products BLAS wakes its threads, which costs more here than it gains.
_CELLS_FOR_ONE_THREAD = 1 << 14
_LEAST_DIVISOR = 1e-250
_TOLERANCE = 1e-10
_CHOICE_CELLS_AT_ONCE = 1 << 22


class Outcomes(NamedTuple):
    """The probability of each outcome of a part and its derivative, as [outcome, point, *time]."""

    probability: Floats
    slope: Floats

    @classmethod
    def of(cls, curve: Curve) -> "Outcomes":
        """The two outcomes of a lifetime: working, then failed."""
        return cls(
            np.array([curve.working, curve.failed]), np.array([-curve.density, curve.density])
        )

    @property
    def curve(self) -> Curve:
        """The curve of a part with two outcomes."""
        return Curve(self.probability[1], self.probability[0], self.slope[1])


def component_on_grid(
    flows: Flows, weights: Floats, clocks: list[Curve], grid: Grid, meter: Meter
) -> Outcomes:
    """The outcomes of a component without choices, for its weights and its clocks' curves."""
    solved = stretches(flows, weights, clocks, grid, meter)
    found = [stretch.outcomes(states) for stretch, states in solved]
    if len(found) == 1:
        return found[0]
    return Outcomes(*(np.concatenate(arrays, axis=-2) for arrays in zip(*found, strict=True)))


def stretches(
    flows: Flows, weights: Floats, clocks: list[Curve], grid: Grid, meter: Meter
) -> Iterator[tuple["Stretch", Floats]]:
    """As many panels at a time as fit in memory, each with its states."""
    is_large = flows.is_large(weights)
    rows = max(flows.size, len(flows.edge_types[0]) if clocks and not is_large else 0)
    step = max(1, _CELLS_AT_ONCE // (rows * weights.shape[1] * NODES))
    leaving, held = flows.leaving_rates(weights), flows.at_zero(weights)
    for first in range(0, grid.panels, step):
        panels = slice(first, first + step)
        least = math.prod(np.abs(clock.working[:, panels]).min() for clock in clocks)
        kind = _SparseStretch if is_large and least > _LEAST_DIVISOR else Stretch
        stretch = kind(flows, weights, clocks, panels, Grid(grid.edges[first : first + step + 1]))
        states = stretch.solve(leaving, held, meter)
        held = states[..., -1, -1].copy()
        yield stretch, states


class Stretch:
    """Some panels in a row. An edge carries its source's W times `factors[type_of[edge]]`."""

    def __init__(
        self, flows: Flows, weights: Floats, clocks: list[Curve], panels: slice, grid: Grid
    ) -> None:
        self._flows, self.panels, self.grid = flows, panels, grid
        self._weights, self._clocks = weights, clocks
        self._shape = (weights.shape[1], grid.panels, NODES)
        self.survivals = [clock.working[:, panels] for clock in clocks]
        sets, self._set_of = flows.clock_sets
        self._running = times_survivals(np.ones((len(sets), *self._shape)), sets, self.survivals)
        """The survival of each set of clocks that run together."""

    @property
    def type_of(self) -> Positions:
        return self._flows.edge_types[2] if self._clocks else self._flows.component.label

    @cached_property
    def factors(self) -> Floats:
        if not self._clocks:
            return self._weights[..., None, None]
        label, stopped, _ = self._flows.edge_types
        return times_survivals(self.by_label()[label], stopped, self.survivals)

    def by_label(self) -> Floats:
        """Each label's weight, or its clock's density."""
        own = np.empty((len(self._weights) + len(self._clocks), *self._shape))
        own[: len(self._weights)] = self._weights[..., None, None]
        for row, clock in enumerate(self._clocks, len(self._weights)):
            own[row] = clock.density[:, self.panels]
        return own

    def solve(self, leaving: Floats, held: Floats, meter: Meter) -> Floats:
        """Each timed state's W, as `Component` defines it, and the flow through each branch."""
        flows = self._flows
        states = np.empty((flows.size, *self._shape))
        step = max(1, _CELLS_FOR_ONE_THREAD // states[0].size)
        for here, inflow in self._inflows(states):
            meter.tick("integrating a component")
            rates, starts, solved = leaving[here], held[here], states[here]
            for some in (slice(first, first + step) for first in range(0, len(inflow), step)):
                solved[some] = self.grid.decay(rates[some], inflow[some], starts[some])
            if flows.has_branches:
                branches = ~flows.is_timed[here]
                solved[branches] = inflow[branches]
        return states

    def outcomes(self, states: Floats) -> Outcomes:
        """The outcomes on these panels, from the result of `solve`."""
        component, crossing = self._flows.component, self._flows.crossing_edges
        flux, timed = self._flux(states, crossing), np.flatnonzero(self._flows.is_timed)
        entering, leaving = (
            sum_products(component.outcomes, component.outcome[end[crossing]], *flux)
            for end in (component.target, component.source)
        )
        mass = (states, timed), (self._running, self._set_of[timed])
        probability = sum_products(component.outcomes, component.outcome[timed], *mass)
        return Outcomes(probability, entering - leaving)

    def _inflows(self, states: Floats) -> Iterator[tuple[slice, Floats]]:
        """Some states at a time with their inflow, from the `states` that are solved by then."""
        for level in self._flows.forwards:
            arrival = self._flows.component.target[level.edges] - level.states.start
            carried = self._carried(states, level.edges)
            yield level.states, sum_products(level.size, arrival, *carried)

    def _carried(self, states: Floats, edges: Positions | slice) -> list[tuple[Floats, Positions]]:
        """The factors of what some edges carry."""
        return [(states, self._flows.component.source[edges]), (self.factors, self.type_of[edges])]

    def _flux(self, states: Floats, edges: Positions) -> list[tuple[Floats, Positions]]:
        """The factors of the probability that flows along some edges."""
        running = self._running, self._set_of[self._flows.component.target[edges]]
        return [*self._carried(states, edges), running]


class _SparseStretch(Stretch):
    """The same by sparse matrices, for one point, as long as a survival can be divided by.

    An edge then moves its source's probability at its rate or its clock's hazard rate, whichever
    other clocks it stops.
    """

    @cached_property
    def _hazards(self) -> Floats:
        hazards = self.by_label()
        for row, survival in enumerate(self.survivals, len(self._weights)):
            hazards[row] /= survival
        return hazards

    def _inflows(self, states: Floats) -> Iterator[tuple[slice, Floats]]:
        mass = self._mass = np.empty_like(states) if self._clocks else states
        entries = np.append(self._weights, np.ones(len(self._clocks)))
        by_row = np.concatenate([np.ones_like(states[:1]), self._hazards[len(self._weights) :]])
        for here, labels in self._flows.blocks:
            matrix = copy(labels)
            matrix.data = entries.take(labels.data)
            rows = (matrix @ mass.reshape(len(mass), -1)).reshape(-1, *by_row.shape)
            running = self._running[self._set_of[here]]
            yield here, np.einsum("sr...,r...->s...", rows, by_row) / running
            np.multiply(states[here], running, out=mass[here])

    def _flux(self, states: Floats, edges: Positions) -> list[tuple[Floats, Positions]]:
        component = self._flows.component
        return [(self._mass, component.source[edges]), (self._hazards, component.label[edges])]


def times_survivals(values: Floats, clocks: Flags, survivals: list[Floats]) -> Floats:
    """Multiply each row, in place, by the survival of the clocks that are marked for it."""
    for survival, rows in zip(survivals, clocks.T, strict=True):
        np.multiply(values, survival, out=values, where=rows[:, None, None, None])
    return values


class ChoiceBound(NamedTuple):
    """The outcomes of a component under its worst, or its best, choices."""

    outcomes: Outcomes
    rough: Flags
    """The panels in which the best decision changes, and which must be split for that."""
    is_steady: bool
    """Whether the same decisions are best whatever the time left."""


def choice_bound(
    flows: Flows, weights: Floats, grid: Grid, worst: bool, meter: Meter
) -> ChoiceBound:
    """The highest (`worst`) or lowest chance of failure, as a function of the time left."""
    induction = _BackwardInduction(flows, weights, worst, meter)
    step = max(1, _CHOICE_CELLS_AT_ONCE // (flows.size * weights.shape[1] * NODES))
    stretches = [Grid(grid.edges[k : k + step + 1]) for k in range(0, grid.panels, step)]
    values, rough = zip(*map(induction.advance, stretches), strict=True)
    probability = np.concatenate(values, axis=-2)
    with np.errstate(all="ignore"):
        slopes = grid.derivative(probability)
    density = np.where(probability[1] < probability[0], slopes[1], -slopes[0])
    outcomes = Outcomes(probability, np.array([-density, density]))
    return ChoiceBound(outcomes, np.concatenate(rough), induction.is_steady())


class _BackwardInduction:
    """Each state's chance of working and of failing, as [state, 2, point, panel, node]."""

    def __init__(self, flows: Flows, weights: Floats, worst: bool, meter: Meter) -> None:
        self._flows, self._meter = flows, meter
        component = flows.component
        self._weights = np.vstack([weights, np.ones_like(weights, shape=(1, weights.shape[1]))])
        self._leaving = np.repeat(flows.leaving_rates(weights)[:, None], 2, axis=1)
        # With this sign, whoever decides always takes the largest value.
        self._sign = np.array([-1.0, 1.0] if worst else [1.0, -1.0])[:, None, None, None]
        self._held = np.eye(2)[component.outcome][..., None] * np.ones(weights.shape[1])
        self._is_choice = component.kind[component.source] == CHOICE
        self._always_best = np.ones((len(component.source), weights.shape[1]), bool)
        self._last_regret = np.zeros(self._always_best.shape)

    def advance(self, grid: Grid) -> tuple[Floats, Flags]:
        """The start's values on the next panels of time left, and which of these must be split."""
        flows, component = self._flows, self._flows.component
        values = np.empty((*self._held.shape, grid.panels, NODES))
        rough = np.zeros(grid.panels, bool)
        for level in flows.backwards():
            self._meter.tick("bounding a choice")
            here, edges = level.states, np.arange(len(component.source))[level.edges]
            options = values[component.target[edges]]
            weighted = options * self._weights[component.label[edges]][:, None, :, None, None]
            total = sum_into(level.size, component.source[edges] - here.start, weighted)
            solved = grid.decay(self._leaving[here], total, self._held[here])
            values[here] = np.where(flows.is_timed[here, None, None, None, None], solved, total)
            if (open_ := self._is_choice[edges]).any():
                rough |= self._decide(edges[open_], options[open_], values, grid)
        self._held = values[..., -1, -1].copy()
        return values[0].copy(), rough

    def is_steady(self) -> bool:
        source = self._flows.component.source[self._is_choice]
        winners = sum_into(self._flows.size, source, self._always_best[self._is_choice] * 1.0)
        return bool(winners[source].all())

    def _decide(self, edges: Positions, options: Floats, values: Floats, grid: Grid) -> Flags:
        source = self._flows.component.source[edges]
        states, firsts = np.unique(source, return_index=True)
        values[states] = np.maximum.reduceat(options * self._sign, firsts) * self._sign
        best = values[source, 1]
        regret = np.abs(best - options[:, 1]) / np.maximum(np.abs(best[..., -1:]), 1e-290)
        at_ends = np.concatenate([self._last_regret[edges][..., None], regret[..., -1]], axis=-1)
        self._last_regret[edges] = at_ends[..., -1]
        by_panel = np.maximum(regret.max(axis=-1), at_ends[..., :-1])
        self._always_best[edges] &= by_panel.max(axis=-1) < _TOLERANCE
        # Within a panel, the kink costs at most the least regret of any one decision.
        least = np.minimum.reduceat(by_panel, firsts).max(axis=(0, 1))
        rough: Flags = least * np.minimum(grid.widths * self._leaving.max(), 1) > _TOLERANCE
        return rough
