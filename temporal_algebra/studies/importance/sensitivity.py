"""A dynamic part's outcomes while one event at a time is given other settings."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from temporal_algebra.decomposition.plan import Component
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import parameters_of
from temporal_algebra.numeric.adjoint import AdjointSolver, Runner, Sensitivity, runner_of
from temporal_algebra.numeric.grid import Floats, Grid, refined
from temporal_algebra.numeric.laws import Curve
from temporal_algebra.numeric.mesh import first_grid
from temporal_algebra.studies.importance.free_plan import FreePlan, to_settle

Settings = Mapping[str, Floats]

_EVENTS_AT_ONCE = 9
# A smaller island is solved many times over in less than a pass back takes to set up.
_FEWEST_STATES_FOR_ONE_PASS = 200
# Each outcome takes a pass back, which costs about as much as solving for this many settings.
_SETTINGS_PER_PASS = 2
# The pass divides by an event's survival, and so multiplies rounding errors by e to this power.
_MOST_EXPOSURE = 8.0


class _Shared(NamedTuple):
    """Events under an OR act as one, at the sum of their rates."""

    runner: Runner
    totals: dict[str, Floats]
    """For each event, that sum at each of its settings."""


def varied_outcomes(plan: FreePlan, number: int, settings: Settings) -> dict[str, Floats]:
    """For each event, the part's probabilities as [outcome, setting]."""
    found = _in_one_pass(plan, number, settings)
    rest = [name for name in settings if name not in found]
    rated = [name for name in rest if name in plan.rates]
    batches = [rated[i:][:_EVENTS_AT_ONCE] for i in range(0, len(rated), _EVENTS_AT_ONCE)]
    for batch in batches + [[name] for name in rest if name not in plan.rates]:
        found |= _solved_again(plan, number, {name: settings[name] for name in batch})
    return found


def _solved_again(plan: FreePlan, number: int, settings: Settings) -> dict[str, Floats]:
    """Vary each event in a block of points of its own, while the others keep their rates."""
    owner = np.repeat(range(len(settings)), list(map(len, settings.values())))
    varied = np.concatenate(list(settings.values()))
    blocks = {
        name: np.where(owner == block, varied, plan.rates.get(name, 1.0))
        for block, name in enumerate(settings)
    }
    outcomes = plan.outcomes(number, blocks)
    return {name: outcomes[:, owner == block] for block, name in enumerate(settings)}


def _in_one_pass(plan: FreePlan, number: int, settings: Settings) -> dict[str, Floats]:
    """The events of a large island that run from the start, and those below its clocks."""
    component, evaluator = plan.plan.parts[number], plan.evaluator
    if not isinstance(component, Component) or len(component.kind) < _FEWEST_STATES_FOR_ONE_PASS:
        return {}
    parts = evaluator.parts_under([number])
    if any(isinstance(part, Component) and part.races for part in parts.values()):
        return {}
    shared = _runners(plan, component, settings)
    below = [[n for n in plan.events_under(clock) if n in settings] for clock in component.clocks]
    served = [name for names in (*below, *(each.totals for each in shared)) for name in names]
    if sum(len(settings[name]) for name in served) <= _SETTINGS_PER_PASS * component.outcomes:
        return {}
    points = Points(plan.rates)
    weights, runners = points.table(component.weights), [each.runner for each in shared]
    responder = AdjointSolver(evaluator.flows(component), weights, runners, evaluator.meter)
    found: dict[str, Floats] = {}

    def on(grid: Grid, refinement: int) -> tuple[Grid, Floats]:
        mission = Grid(grid.edges[grid.edges <= plan.time])

        def curves_of(clock: int, changes: Settings) -> list[Curve]:
            solved = (
                each.on_grid([clock], grid, at, refinement=refinement, as_clocks=True)
                .outcomes[clock]
                .curve
                for each, at in plan.variants(clock, changes)
            )
            return [Curve(*(rows[:, : mission.panels] for rows in curve)) for curve in solved]

        clocks = [curves_of(clock, {})[0] for clock in component.clocks]
        responses = responder.responses(clocks, mission)
        for clock, names, response in zip(component.clocks, below, responses, strict=False):
            for name in names:
                curves = curves_of(clock, {name: settings[name]})
                found[name] = np.hstack([response.at(c.density, c.working) for c in curves])
        for each, response in zip(shared, responses[len(clocks) :], strict=True):
            for name, rates in each.totals.items():
                found[name] = _at_rates(response, rates, mission)
        return grid, to_settle(np.hstack(list(found.values())))

    refined(first_grid(parts, np.array([plan.time]), points, evaluator.meter), on)
    return found


def _runners(plan: FreePlan, component: Component, settings: Settings) -> list[_Shared]:
    flows = plan.evaluator.flows(component)
    branches = set(component.label[flows.branch_edges].tolist())
    labels_of: dict[frozenset[str], list[int]] = defaultdict(list)
    for label, weight in enumerate(component.weights):
        labels_of[frozenset(parameters_of(weight))].append(label)
    uses = Counter(name for names in labels_of for name in names)
    found = []
    for names, labels in labels_of.items():
        weights = [component.weights[label] for label in labels]
        own = {name: plan.rates[name] for name in names}
        varied = [name for name in sorted(names) if name in settings and uses[name] == 1]
        totals = {name: Points({**own, name: settings[name]}).table(weights) for name in varied}
        if (
            varied
            and branches.isdisjoint(labels)
            and all((rows == rows[0]).all() for rows in totals.values())
            and Points(own).table(weights).max() * plan.time <= _MOST_EXPOSURE
            and (runner := runner_of(flows, labels))
        ):
            found.append(_Shared(runner, {name: rows[0] for name, rows in totals.items()}))
    return found


def _at_rates(response: Sensitivity, rates: Floats, grid: Grid) -> Floats:
    survival = np.exp(-rates[:, None, None] * grid.times)
    return response.at(rates[:, None, None] * survival, survival)
