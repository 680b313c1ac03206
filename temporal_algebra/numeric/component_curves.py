"""A dynamic component's outcomes on a grid: one integral per state, level by level.

Without nondeterministic choices the integrals run forwards from the start. With them they run
backwards and give a bound, in which each choice is made knowing the past and the time left.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import CHOICE
from temporal_algebra.model.lifetimes import Curve
from temporal_algebra.numeric.flows import Flows, distinct_rows, samples, sum_into, sum_products
from temporal_algebra.numeric.grid import NODES, Grid

_CELLS_AT_ONCE = 1 << 23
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
    rows = max(flows.size, len(flows.edge_types[0]) if clocks else 0)
    step = max(1, _CELLS_AT_ONCE // (rows * weights.shape[1] * NODES))
    leaving, held = flows.leaving_rates(weights), flows.at_zero(weights)
    merged = _MergedEdges(flows, weights) if flows.is_large(weights) else None
    for first in range(0, grid.panels, step):
        panels = slice(first, first + step)
        part = Grid(grid.edges[first : first + step + 1])
        stretch = Stretch(flows, weights, clocks, panels, part)
        states = stretch.solve(leaving, held, merged, meter)
        held = states[..., -1, -1].copy()
        yield stretch, states


class _MergedEdges:
    """The edges of a large component as sparse matrices, with one point's weights as entries.

    A row sums the edges into one state that are of one *sort*: they have the same clock or none,
    and stop the same clocks, so they share all that varies with time.
    """

    def __init__(self, flows: Flows, weights: Floats) -> None:
        from scipy.sparse import csr_array

        component, clocks = flows.component, len(flows.component.clocks)
        label, stopped, type_of = flows.edge_types
        clock = np.maximum(label - len(weights), -1)
        sample, sort_of = samples(distinct_rows(stopped)[1] * (clocks + 1) + clock + 1)
        self._clock, self._stopped = clock[sample], stopped[sample]
        first, row = samples(component.target * len(sample) + sort_of[type_of])
        entries = np.append(weights, np.ones(clocks))[component.label]
        places = row.astype(np.int32), component.source.astype(np.int32)
        matrix = csr_array((entries, places), (len(first), flows.size))
        target, sort = component.target[first], sort_of[type_of[first]]
        bounds = pairwise(np.searchsorted(target, component.level_starts).tolist())
        self._levels = [(matrix[a:b], target[a:b], sort[a:b]) for a, b in bounds]
        self._starts = component.level_starts

    def inflows(self, states: Floats, stretch: "Stretch") -> Iterator[Floats]:
        """Each level's inflow in turn, from the `states` before it."""
        densities = np.concatenate([stretch.by_label(), np.ones_like(states[:1])])
        own = densities[np.where(self._clock < 0, -1, self._clock - len(stretch.survivals) - 1)]
        factors = times_survivals(own, self._stopped, stretch.survivals)
        for (matrix, target, sort), (a, b) in zip(
            self._levels, pairwise(self._starts), strict=True
        ):
            rows = (matrix @ states.reshape(len(states), -1)).reshape(-1, *states.shape[1:])
            rows *= factors[sort]
            yield sum_into(b - a, target - a, rows)


class Stretch:
    """Some panels in a row. An edge carries its source's W times `factors[type_of[edge]]`."""

    def __init__(
        self, flows: Flows, weights: Floats, clocks: list[Curve], panels: slice, grid: Grid
    ) -> None:
        self._flows, self.panels, self.grid = flows, panels, grid
        self._weights, self._clocks = weights, clocks
        self._shape = (weights.shape[1], grid.panels, NODES)
        self.survivals = [clock.working[:, panels] for clock in clocks]
        self.type_of = flows.component.label
        self.factors = weights[..., None, None]
        if clocks:
            label, stopped, self.type_of = flows.edge_types
            self.factors = times_survivals(self.by_label()[label], stopped, self.survivals)

    def by_label(self) -> Floats:
        """Each label's weight, or its clock's density."""
        own = np.empty((len(self._weights) + len(self._clocks), *self._shape))
        own[: len(self._weights)] = self._weights[..., None, None]
        for row, clock in enumerate(self._clocks, len(self._weights)):
            own[row] = clock.density[:, self.panels]
        return own

    def solve(
        self, leaving: Floats, held: Floats, merged: _MergedEdges | None, meter: Meter
    ) -> Floats:
        """Each timed state's W, as `Component` defines it, and the flow through each branch."""
        flows = self._flows
        states = np.empty((flows.size, *self._shape))
        inflows = merged.inflows(states, self) if merged else self._inflows(states)
        for bounds, inflow in zip(pairwise(flows.component.level_starts), inflows, strict=True):
            meter.tick("integrating a component")
            here = slice(*bounds)
            states[here] = self.grid.decay(leaving[here], inflow, held[here])
            if flows.has_branches:
                branches = ~flows.is_timed[here]
                states[here][branches] = inflow[branches]
        return states

    def _inflows(self, states: Floats) -> Iterator[Floats]:
        for level in self._flows.forwards:
            arrival = self._flows.component.target[level.edges] - level.states.start
            yield sum_products(level.size, arrival, *self._carried(states, level.edges))

    def outcomes(self, states: Floats) -> Outcomes:
        """The outcomes on these panels, from the result of `solve`."""
        flows, component = self._flows, self._flows.component
        before, after = component.outcome[component.source], component.outcome[component.target]
        crossing = np.flatnonzero(before != after)
        sets, set_of = flows.clock_sets
        survivals = times_survivals(np.ones((len(sets), *self._shape)), sets, self.survivals)
        flux = (*self._carried(states, crossing), (survivals, set_of[component.target[crossing]]))
        slope = sum_products(component.outcomes, after[crossing], *flux)
        slope -= sum_products(component.outcomes, before[crossing], *flux)
        timed = np.flatnonzero(flows.is_timed)
        mass = (states, timed), (survivals, set_of[timed])
        return Outcomes(sum_products(component.outcomes, component.outcome[timed], *mass), slope)

    def _carried(self, states: Floats, edges: Positions | slice) -> list[tuple[Floats, Positions]]:
        """The factors of what some edges carry."""
        return [(states, self._flows.component.source[edges]), (self.factors, self.type_of[edges])]


def times_survivals(values: Floats, clocks: Flags, survivals: list[Floats]) -> Floats:
    """Multiply each row, in place, by the survival of the clocks that are marked for it."""
    for survival, rows in zip(survivals, clocks.T, strict=True):
        np.multiply(values, survival, out=values, where=rows[:, None, None, None])
    return values


@dataclass
class ChoiceBound:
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
