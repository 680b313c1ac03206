"""Barlow–Proschan importance: the probability that an event's failure is what fails the top.

Barlow and Proschan, "Importance of system components and fault tree events". One backward pass goes
down the plan. A part's *adjoint* is, for each of its outcomes and each date, what that outcome adds
to the probability of the top; a failure is charged with the adjoint that it gains.
"""

import math
from collections import defaultdict

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.decomposition.plan import Combination, Component, Leaf, Standby
from temporal_algebra.model.lifetimes import Curve
from temporal_algebra.model.points import Points
from temporal_algebra.numeric.component_curves import stretches, times_survivals
from temporal_algebra.numeric.evaluation import GridValues
from temporal_algebra.numeric.flows import sum_into
from temporal_algebra.numeric.grid import Grid, refined
from temporal_algebra.numeric.mesh import first_grid
from temporal_algebra.studies.importance.sensitivity import FreePlan, events_in

# Where a uniform lifetime ends its survival is 0 and its density is not, and one divides the other.
_LEAST_SURVIVAL = 1e-100


def barlow_proschan(plan: FreePlan, unreliability: float) -> dict[str, float]:
    """Each event's share of the failures by the plan's time; NaN where no integral gives it."""
    points, evaluator = Points(plan.rates), plan.evaluator
    parts = dict(enumerate(plan.plan.parts))
    shares: dict[str, float] = {}

    def on(grid: Grid, refinement: int) -> tuple[Grid, Floats]:
        backward = _BackwardPass(
            plan, evaluator.on_grid(parts, grid, points, refinement=refinement)
        )
        shares.update({name: mass / unreliability for name, mass in backward.charges().items()})
        return grid, 1 + np.nan_to_num(list(shares.values()))

    refined(first_grid(parts, np.array([plan.time]), points, evaluator.meter), on)
    return shares


class _BackwardPass:
    def __init__(self, plan: FreePlan, values: GridValues) -> None:
        self._plan, self._grid, self._known = plan, values.grid, values.outcomes
        in_mission = np.array(self._grid.times <= plan.time, float)
        self._adjoint = {len(plan.plan.parts) - 1: _when_failed(in_mission)}
        self._charges: defaultdict[str, float] = defaultdict(float)

    def charges(self) -> dict[str, float]:
        for number, part in reversed(list(enumerate(self._plan.plan.parts))):
            self._plan.evaluator.meter.tick("tracing failures to their causes")
            if (adjoint := self._adjoint.pop(number, None)) is None:
                continue
            if isinstance(part, Component):
                self._component(part, adjoint)
                continue
            gain = adjoint[1] - adjoint[0]
            match part:
                case Leaf():
                    self._charges[part.name] = self._integral(gain * self._density(number))
                case Combination():
                    self._combination(part, gain)
                case Standby():
                    self._standby(part, gain, self._density(number))
        return self._charges

    def _combination(self, part: Combination, gain: Floats) -> None:
        weights = [self._known[n].probability.reshape(-1, gain.size) for n in part.inputs]
        for number, shift in zip(part.inputs, part.diagram.shifts(weights), strict=True):
            self._adjoint[number] = shift.reshape(-1, *gain.shape) * gain

    def _standby(self, part: Standby, gain: Floats, density: Floats) -> None:
        """The primary fails last if the spare has died while it waited."""
        ages = Points().of(part.dormancy) * self._grid.times
        died = self._grid.interpolate(self._known[part.spare].curve.failed[0], ages) * (ages > 0)
        self._adjoint[part.primary] = _when_failed(gain * died)
        by_spare = self._integral(gain * (density - died * self._density(part.primary)))
        is_event = isinstance(self._plan.plan.parts[part.spare], Leaf)
        inside = self._plan.events_under(part.spare)
        self._charges.update(dict.fromkeys(inside, by_spare if is_event else math.nan))

    def _component(self, component: Component, adjoint: Floats) -> None:
        own = {name: self._plan.rates[name] for name in events_in(component)}
        weights = Points(own).table(component.weights)
        curves = (self._known[clock].curve for clock in component.clocks)
        clocks = [c._replace(working=np.maximum(c.working, _LEAST_SURVIVAL)) for c in curves]
        by_label = self._gains_by_label(component, weights, clocks, adjoint)
        for number, clock, gain in zip(
            component.clocks, clocks, by_label[len(weights) :], strict=True
        ):
            # The states' probabilities include the clock's survival, as its density does.
            self._adjoint[number] = _when_failed(gain / clock.working[0])
        per_rate = self._grid.panel_integrals(by_label[: len(weights)]).sum(axis=-1)
        # A label's rate is linear in those of its events, so each is tried alone.
        names = list(own)
        rates = np.diag([rate.item() for rate in own.values()])
        alone = Points(dict(zip(names, rates, strict=True))).table(component.weights)
        constant = Points(dict.fromkeys(names, 0.0)).table(component.weights)
        self._charges.update(zip(names, (per_rate @ (alone - constant)).tolist(), strict=False))

    def _gains_by_label(
        self, component: Component, weights: Floats, clocks: list[Curve], adjoint: Floats
    ) -> Floats:
        """For each label, its edges' gains in adjoint, weighted by their sources' probability."""
        size, meter = len(component.kind), self._plan.evaluator.meter
        meter.count_states(size * self._grid.panels, "tracing failures to their causes")
        flows = self._plan.evaluator.flows(component)
        solved = [states for _, states in stretches(flows, weights, clocks, self._grid, meter)]
        survivals = [clock.working for clock in clocks]
        joined = np.concatenate(solved, axis=-2)
        occupied = times_survivals(joined, component.running, survivals)[:, 0]
        occupied[~flows.is_timed] = 0
        value = adjoint[np.where(flows.is_timed, component.outcome, 0)]
        value[~flows.is_timed] = 0
        gains = np.zeros((len(weights) + len(clocks), *adjoint.shape[1:]))
        for level in flows.backwards():
            source, target = component.source[level.edges], component.target[level.edges]
            label = component.label[level.edges]
            branch = ~flows.is_timed[source]
            np.add.at(value, source[branch], value[target[branch]] * weights[label[branch], None])
            gains += sum_into(len(gains), label, occupied[source] * (value[target] - value[source]))
        return gains

    def _density(self, number: int) -> Floats:
        density: Floats = self._known[number].curve.density[0]
        return density

    def _integral(self, values: Floats) -> float:
        return float(self._grid.panel_integrals(values).sum())


def _when_failed(gain: Floats) -> Floats:
    return np.array([np.zeros_like(gain), gain])
