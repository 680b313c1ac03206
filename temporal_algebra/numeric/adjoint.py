"""The adjoint sensitivity of a component's outcomes to each lifetime that runs from the start.

A path through the component meets such a lifetime once: it ends on the path, or it is still running
when it ceases to matter. So the outcomes are linear in its density and its survival. One backward
pass gives each state's adjoint, which is what a unit of inflow there adds to an outcome, and the
coefficients for all lifetimes follow from the states and their adjoints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.budget import Meter
from temporal_algebra.model.lifetimes import Curve
from temporal_algebra.numeric.component_curves import Stretch, stretches, times_survivals
from temporal_algebra.numeric.flows import Flows, distinct_rows, samples, sum_into, sum_products
from temporal_algebra.numeric.grid import NODES, Grid

_ACTIVITY = "weighing a component's events"


class Sensitivity(NamedTuple):
    """The outcomes at a grid's end, as a function of one lifetime."""

    to_density: Floats
    """This and the next have the axes [outcome, panel, node]."""
    to_survival: Floats
    regardless: Floats
    """What comes from the starts in which the lifetime does not run."""

    def at(self, density: Floats, survival: Floats) -> Floats:
        """The outcomes as [outcome, point], for curves that are [point, panel, node]."""
        ended = np.einsum("opn,kpn->ok", self.to_density, density)
        outcomes: Floats = ended + np.einsum("opn,kpn->ok", self.to_survival, survival)
        return outcomes + self.regardless[:, None]


class RateClock(NamedTuple):
    """A constant rate that acts as a clock does: its labels, and the states where it runs."""

    labels: list[int]
    runs: Flags


def rate_clock_of(flows: Flows, labels: list[int]) -> RateClock | None:
    """The rate with these labels as a clock; None if it can start late, or start again."""
    component = flows.component
    is_own = np.isin(component.label, labels)
    ways_out = np.bincount(component.source[is_own], minlength=flows.size)
    runs = ways_out > 0
    for level in flows.backwards() if flows.has_branches else ():
        source, target = component.source[level.edges], component.target[level.edges]
        runs[source[~flows.is_timed[source] & runs[target]]] = True
    opens = runs[component.target] & (is_own | ~runs[component.source])
    return None if ways_out.max() > 1 or opens.any() else RateClock(labels, runs)


class AdjointSolver:
    """Finds a component's sensitivities on any grid, for the `weights` of a single point."""

    def __init__(
        self, flows: Flows, weights: Floats, rate_clocks: Sequence[RateClock], meter: Meter
    ):
        component = flows.component
        self._flows, self._weights, self._meter = flows, weights, meter
        self._leaving = flows.leaving_rates(weights)
        self._clocks = len(component.clocks)
        self._rates = np.array([weights[clock.labels[0], 0] for clock in rate_clocks])
        self._runs = np.column_stack([component.running, *(clock.runs for clock in rate_clocks)])
        labels = len(weights) + self._clocks
        self._lifetime_of = np.full(labels, -1)
        self._lifetime_of[len(weights) :] = range(self._clocks)
        for lifetime, clock in enumerate(rate_clocks, self._clocks):
            self._lifetime_of[clock.labels] = lifetime
        # Edges of one kind have the same label, and stop the same lifetimes.
        sets, set_of = distinct_rows(self._runs[component.source] & ~self._runs[component.target])
        sample, kind_of = samples(set_of * labels + component.label)
        self._label, self._stopped = component.label[sample], sets[set_of[sample]]
        self._stopped &= self._lifetime_of[self._label, None] != np.arange(sets.shape[1])
        self._by_kind = np.argsort(kind_of, kind="stable")
        self._kind_of = kind_of[self._by_kind]

    def sensitivities(self, clocks: list[Curve], grid: Grid) -> list[Sensitivity]:
        """The sensitivity to each of the component's clocks, then to each of the `rate_clocks`."""
        flows, component = self._flows, self._flows.component
        self._meter.count_states(flows.size * grid.panels, _ACTIVITY)
        solved = list(stretches(flows, self._weights, clocks, grid, self._meter))
        shape = (self._runs.shape[1], component.outcomes, grid.panels, NODES)
        to_density, to_survival = np.zeros(shape), np.zeros(shape)
        regardless = np.zeros(shape[:2])
        start, end = flows.at_zero(self._weights)[:, 0], solved[-1][1][..., -1:, -1:]
        starts = start > 0
        last_survivals = [clock.working[:, -1:, -1:] for clock in clocks]
        for outcome in range(component.outcomes):
            counted = (flows.is_timed & (component.outcome == outcome))[:, None, None, None] * 1.0
            to_survival[:, outcome, -1:, -1:] += self._without_own_survival(
                end * counted, self._runs, last_survivals
            )
            adjoint_after = times_survivals(counted, component.running, last_survivals)[..., 0, 0]
            for stretch, states in reversed(solved):
                adjoint, adjoint_after = self._adjoint(stretch, adjoint_after)
                ended, stopped = self._along_edges(stretch, states, adjoint)
                to_density[:, outcome, stretch.panels] = ended
                to_survival[:, outcome, stretch.panels] += stopped
            regardless[:, outcome] = (start * adjoint_after[:, 0])[starts] @ ~self._runs[starts]
        # The states include the survival of each rate clock, but not that of the other clocks.
        growth = np.exp(self._rates[:, None, None, None] * grid.times)
        to_density[self._clocks :] *= growth
        to_survival[self._clocks :] *= growth
        return list(map(Sensitivity, to_density, to_survival, regardless))

    def _adjoint(self, stretch: Stretch, adjoint_after: Floats) -> tuple[Floats, Floats]:
        """What inflow into each state adds to the outcome, and what mass at the start adds."""
        flows, component = self._flows, self._flows.component
        adjoint = np.empty((flows.size, 1, stretch.grid.panels, NODES))
        adjoint_before = np.empty_like(adjoint_after)
        for level in flows.backwards():
            self._meter.tick(_ACTIVITY)
            here, edges = level.states, level.edges
            onward = sum_products(
                level.size,
                component.source[edges] - here.start,
                (adjoint, component.target[edges]),
                (stretch.factors, stretch.type_of[edges]),
            )
            onward[..., -1, -1] += adjoint_after[here]
            adjoint[here], adjoint_before[here] = stretch.grid.decay_transposed(
                self._leaving[here], onward
            )
            branches = ~flows.is_timed[here]
            adjoint[here][branches], adjoint_before[here][branches] = onward[branches], 0
        return adjoint, adjoint_before

    def _along_edges(
        self, stretch: Stretch, states: Floats, adjoint: Floats
    ) -> tuple[Floats, Floats]:
        """For each lifetime, what the edges add on which it ends, and those that stop it."""
        component, edges = self._flows.component, self._by_kind
        ends = (states, component.source[edges]), (adjoint, component.target[edges])
        through = sum_products(len(self._label), self._kind_of, *ends)
        survivals = stretch.survivals
        lifetime = self._lifetime_of[self._label]
        own = lifetime >= 0
        ended = times_survivals(through[own], self._stopped[own, : self._clocks], survivals)
        carried = through * stretch.by_label()[self._label]
        return (
            sum_into(self._runs.shape[1], lifetime[own], ended)[:, 0],
            self._without_own_survival(carried, self._stopped, survivals),
        )

    def _without_own_survival(
        self, amounts: Floats, stopped: Flags, survivals: list[Floats]
    ) -> Floats:
        """For each lifetime, the rows that stop it, times the other stopped clocks' survival."""
        sums = []
        for lifetime, rows in enumerate(stopped.T):
            self._meter.tick(_ACTIVITY)
            others = stopped[rows, : self._clocks] & (np.arange(self._clocks) != lifetime)
            sums.append(times_survivals(amounts[rows], others, survivals).sum(axis=0)[0])
        return np.array(sums)
