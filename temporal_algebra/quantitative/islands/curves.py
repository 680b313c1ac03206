"""An island's outcomes on a grid: one integral per state, level by level."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Indices
from temporal_algebra.quantitative.grid import NODES, Floats, Grid
from temporal_algebra.quantitative.islands.flows import Flows, sum_products
from temporal_algebra.quantitative.laws import Curve

_CELLS_AT_ONCE = 1 << 23


class Outcomes(NamedTuple):
    """Both have the axes [outcome, point, *time]."""

    probability: Floats
    slope: Floats

    @classmethod
    def of(cls, curve: Curve) -> "Outcomes":
        return cls(
            np.array([curve.working, curve.failed]), np.array([-curve.density, curve.density])
        )

    @property
    def curve(self) -> Curve:
        return Curve(self.probability[1], self.probability[0], self.slope[1])


def island_on_grid(
    flows: Flows, weights: Floats, clocks: list[Curve], grid: Grid, meter: Meter
) -> Outcomes:
    solved = stretches(flows, weights, clocks, grid, meter)
    pieces = [stretch.outcomes(states) for stretch, states in solved]
    if len(pieces) == 1:
        return pieces[0]
    return Outcomes(*(np.concatenate(arrays, axis=-2) for arrays in zip(*pieces, strict=True)))


def stretches(
    flows: Flows, weights: Floats, clocks: list[Curve], grid: Grid, meter: Meter
) -> Iterator[tuple["Stretch", Floats]]:
    """As many panels at a time as fit in memory, each with its states."""
    rows = max(flows.size, len(flows.edge_types[0]) if clocks else 0)
    step = max(1, _CELLS_AT_ONCE // (rows * weights.shape[1] * NODES))
    leaving, held = flows.leaving_rates(weights), flows.at_zero(weights)
    for first in range(0, grid.panels, step):
        panels = slice(first, first + step)
        part = Grid(grid.edges[first : first + step + 1])
        stretch = Stretch(flows, weights, clocks, panels, part)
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
        self.type_of = flows.island.label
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

    def solve(self, leaving: Floats, held: Floats, meter: Meter) -> Floats:
        """Each timed state's W, as `Island` defines it, and the flow through each coin."""
        flows = self._flows
        states = np.empty((flows.size, *self._shape))
        for level in flows.forwards:
            meter.tick("integrating an island")
            here = level.states
            arrival = flows.island.target[level.edges] - here.start
            inflow = sum_products(
                here.stop - here.start, arrival, *self._carried(states, level.edges)
            )
            states[here] = self.grid.decay(leaving[here], inflow, held[here])
            if flows.has_coins:
                coins = ~flows.is_timed[here]
                states[here][coins] = inflow[coins]
        return states

    def outcomes(self, states: Floats) -> Outcomes:
        flows, island = self._flows, self._flows.island
        before, after = island.outcome[island.source], island.outcome[island.target]
        crossing = np.flatnonzero(before != after)
        sets, set_of = flows.clock_sets
        survivals = times_survivals(np.ones((len(sets), *self._shape)), sets, self.survivals)
        flux = (*self._carried(states, crossing), (survivals, set_of[island.target[crossing]]))
        slope = sum_products(island.outcomes, after[crossing], *flux)
        slope -= sum_products(island.outcomes, before[crossing], *flux)
        timed = np.flatnonzero(flows.is_timed)
        mass = (states, timed), (survivals, set_of[timed])
        return Outcomes(sum_products(island.outcomes, island.outcome[timed], *mass), slope)

    def _carried(self, states: Floats, edges: Indices | slice) -> list[tuple[Floats, Indices]]:
        """The factors of what some edges carry."""
        return [(states, self._flows.island.source[edges]), (self.factors, self.type_of[edges])]


def times_survivals(values: Floats, clocks: NDArray[np.bool_], survivals: list[Floats]) -> Floats:
    """Multiply each row, in place, by the survival of the clocks that are marked for it."""
    for survival, rows in zip(survivals, clocks.T, strict=True):
        np.multiply(values, survival, out=values, where=rows[:, None, None, None])
    return values
