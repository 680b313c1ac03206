"""The probabilities of a dynamic component's outcomes, as nested integrals over its state graph.

The graph is acyclic, so the probability of each state is one integral over the states before it.
`Component` gives the equations.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import CHOICE, TIMED, Component
from temporal_algebra.integrals.calculus import Calculus, Dual, Function, Law
from temporal_algebra.model.quantities import Quantity

Choices = Mapping[int, int]
"""For each CHOICE state, the state that it leads to."""


@dataclass(frozen=True)
class Occupancy:
    """A TIMED state, whose probability is `weight` times the survival of the `running` clocks."""

    outcome: int
    weight: Function
    inflow: Function
    decay: Sequence[Quantity]
    running: Sequence[Law]


def edges_by_state(component: Component) -> list[list[tuple[int, int]]]:
    """The (target, label) of the edges that leave each state."""
    bounds = np.searchsorted(component.source, np.arange(len(component.kind) + 1)).tolist()
    edges = list(zip(component.target.tolist(), component.label.tolist(), strict=True))
    return [edges[bounds[state] : bounds[state + 1]] for state in range(len(component.kind))]


class StateGraphIntegrals:
    """Solves a component's states in order, given the law of each clock that it waits for.

    `choices` resolves its nondeterministic choices, if it has any.
    """

    def __init__(
        self,
        component: Component,
        clocks: Sequence[Law],
        calculus: Calculus,
        meter: Meter,
        choices: Choices,
    ) -> None:
        self._component, self._clocks, self._choices = component, clocks, choices
        self._calculus, self._meter = calculus, meter
        self._weights = [calculus.constant(weight) for weight in component.weights]
        self._survival = [clock.working for clock in clocks]
        self._density = [clock.density for clock in clocks]

    def outcomes(self, wanted: Sequence[int]) -> list[Function]:
        """The probability of each wanted outcome. States that lead to none are left out."""
        shares: dict[int, list[Function]] = {outcome: [] for outcome in wanted}
        for state in self._occupancies(wanted):
            if state.outcome in shares:
                shares[state.outcome].append(_probability(state))
        return [self._calculus.total(shares[outcome]) for outcome in wanted]

    def outcomes_with_density(self) -> list[Dual]:
        """The probability of each outcome, with its derivative."""
        states: list[list[Occupancy]] = [[] for _ in range(self._component.outcomes)]
        for state in self._occupancies(range(len(states))):
            states[state.outcome].append(state)
        total = self._calculus.total
        return [Dual(total(map(_probability, s)), total(map(self._slope, s))) for s in states]

    def _slope(self, state: Occupancy) -> Function:
        value, slope = state.weight, state.inflow
        for rate in state.decay:
            slope = slope - state.weight * self._calculus.constant(rate)
        for clock in state.running:
            value, slope = value * clock.working, slope * clock.working - value * clock.density
        return slope

    def _occupancies(self, wanted: Sequence[int]) -> Iterator[Occupancy]:
        component, total = self._component, self._calculus.total
        edges = edges_by_state(component)
        useful = self._leading_to(wanted, edges)
        at_start: defaultdict[int, list[Function]] = defaultdict(list, {0: [1]})
        later: defaultdict[int, list[Function]] = defaultdict(list)
        for state, leaving in enumerate(edges):
            if not useful[state] or (state not in at_start and state not in later):
                continue
            self._meter.tick("solving states exactly", state)
            starts, flow = at_start.pop(state, []), total(later.pop(state, []))
            if component.kind[state] == TIMED:
                occupancy = self._occupancy(state, total(starts), flow, leaving)
                yield occupancy
                starts, flow = [], occupancy.weight
            elif component.kind[state] == CHOICE:
                leaving = [(self._choices[state], -1)]
            for target, label in leaving:
                if useful[target]:
                    later[target].append(self._carried(flow, state, target, label))
                    if starts:
                        at_start[target].append(total(starts) * self._weight(label))

    def _leading_to(self, wanted: Sequence[int], edges: list[list[tuple[int, int]]]) -> list[bool]:
        component = self._component
        useful: list[bool] = (
            (component.kind == TIMED) & np.isin(component.outcome, wanted)
        ).tolist()
        for state in reversed(range(len(edges))):
            self._meter.tick("solving states exactly")
            useful[state] = useful[state] or any(useful[target] for target, _ in edges[state])
        return useful

    def _occupancy(
        self, state: int, start: Function, inflow: Function, leaving: list[tuple[int, int]]
    ) -> Occupancy:
        component = self._component
        decay = [component.weights[label] for _, label in leaving if label < len(component.weights)]
        running = [
            self._clocks[clock] for clock in np.flatnonzero(component.running[state]).tolist()
        ]
        weight = self._calculus.accumulate(inflow, start, decay)
        return Occupancy(int(component.outcome[state]), weight, inflow, decay, running)

    def _weight(self, label: int) -> Function:
        if label < len(self._weights):
            return 1 if label < 0 else self._weights[label]
        return self._density[label - len(self._weights)]

    def _carried(self, flow: Function, source: int, target: int, label: int) -> Function:
        """The flow along an edge, times the survival of the other clocks that the edge stops."""
        running = self._component.running
        fired = label - len(self._weights)
        stopped = np.flatnonzero(running[source] & ~running[target])
        survivals = (self._survival[clock] for clock in stopped if clock != fired)
        return prod(survivals, start=flow * self._weight(label))


def _probability(state: Occupancy) -> Function:
    return prod((clock.working for clock in state.running), start=state.weight)
