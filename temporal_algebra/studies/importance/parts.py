"""A tree's plan with its rates left free, so that one structure serves every variation."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from temporal_algebra.bdd.circuit import Literal
from temporal_algebra.bdd.diagram import Diagram, Threshold
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Combination, Island, Leaf, Part, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.decomposition.symmetry import first_twins
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import Exponential, map_quantities
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Parameter, parameters_of
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree
from temporal_algebra.numeric.evaluation import Evaluator
from temporal_algebra.numeric.grid import Floats, Grid, refined
from temporal_algebra.numeric.laws import law_at
from temporal_algebra.numeric.mesh import first_grid
from temporal_algebra.studies.importance.probes import rate_of

_FEW_STATES = 5000
_ITSELF = Diagram((2,), (Threshold(1, (Literal(0, (1,)),)),))


class FreePlan:
    """The top as a static function, `diagram`, of independent `inputs`, at one time.

    The rate of each event in `free` is a parameter that bears the event's name.
    """

    def __init__(
        self,
        tree: FaultTree,
        free: Collection[str],
        time: float,
        rule: DependencyRule,
        meter: Meter,
        most_states: int,
    ) -> None:
        self.time = time
        self.rates = {
            name: Points().of(rate)
            for name in free
            if (rate := rate_of(tree.events[name].lifetime)) is not None
        }
        events = {n: _freed(e) if n in self.rates else e for n, e in tree.events.items()}
        is_whole = most_states == meter.budget.max_states
        planning = meter if is_whole else meter.share(max_states=most_states)
        self.plan = plan_of(replace(tree, events=events), rule, planning)
        self.evaluator = Evaluator(self.plan, meter)
        top = self.plan.parts[-1]
        self.inputs = top.inputs if isinstance(top, Combination) else (len(self.plan.parts) - 1,)
        self.diagram = top.diagram if isinstance(top, Combination) else _ITSELF

    def events_under(self, number: int) -> list[str]:
        """The names in a part that can be varied: its leaves and its free rates."""
        parts = self.evaluator.parts_under([number]).values()
        return list(dict.fromkeys(name for part in parts for name in events_in(part)))

    def outcomes(self, number: int, settings: Mapping[str, Floats]) -> Floats:
        """A part's probabilities as [outcome, point], with events set as a `Probe` says."""
        variants = self.variants(number, settings)
        return np.hstack([self._solved(each, number, points) for each, points in variants])

    def variants(
        self, number: int, settings: Mapping[str, Floats]
    ) -> Iterator[tuple[Evaluator, Points]]:
        """What to solve for the settings in turn; switching off a law takes a plan of its own."""
        laws = [name for name in settings if name not in self.rates]
        own = {n: self.rates[n] for n in self.events_under(number) if n in self.rates}
        if not laws:
            yield self.evaluator, Points({**own, **settings})
            return
        for point in Points({**own, **settings}).chunks(1):
            never = {name for name in laws if not point.values[name].item()}
            parts = (
                Leaf(p.name, Exponential(0)) if isinstance(p, Leaf) and p.name in never else p
                for p in self.plan.parts
            )
            yield Evaluator(Plan(tuple(parts)), self.evaluator.meter), point

    def _solved(self, evaluator: Evaluator, number: int, points: Points) -> Floats:
        times, part = np.array([self.time]), evaluator.plan.parts[number]
        if isinstance(part, Leaf):
            law = law_at(part.lifetime, times, points)
            return np.array([law.working, law.failed])[..., 0]
        found = evaluator.without_grid([number], times, points)

        def on(grid: Grid, finesse: int) -> tuple[Grid, Floats]:
            values = evaluator.on_grid([number], grid, points, finesse=finesse)
            found[number] = values.grid.interpolate(values.outcomes[number].probability, times)
            return values.grid, to_settle(found[number])

        if number not in found:
            refined(first_grid(evaluator.parts_under([number]), times, points, evaluator.meter), on)
        return np.broadcast_to(found[number][..., 0], (len(found[number]), points.count))


def plan_and_twins(
    tree: FaultTree, apart: Collection[str], time: float, rule: DependencyRule, meter: Meter
) -> tuple[FreePlan, dict[str, str]]:
    """A plan, and for each event the one that is varied in its place; those `apart` are their own.

    Mirror states are merged only while their rates are equal, so a large plan frees one twin alone.
    """
    most = meter.budget.max_states
    itself = {name: name for name in tree.events}
    if tree.is_static:
        return FreePlan(tree, (), time, rule, meter, most), itself
    with suppress(BudgetExceeded):
        return FreePlan(tree, itself, time, rule, meter, min(most, _FEW_STATES)), itself
    twins = first_twins(tree, meter) | {name: name for name in apart}
    return FreePlan(tree, dict.fromkeys(twins.values()), time, rule, meter, most), twins


def to_settle(outcomes: Floats) -> Floats:
    """Outcome 0 is "all is well", which may be too small to settle and is the others' rest."""
    judged: Floats = outcomes[1:] + 1e-6 * outcomes[1:].sum(axis=0)
    return judged


def events_in(part: Part) -> list[str]:
    if isinstance(part, Island):
        return [name for weight in part.weights for name in parameters_of(weight)]
    return [part.name] if isinstance(part, Leaf) else []


def _freed(event: BasicEvent) -> BasicEvent:
    return replace(event, lifetime=map_quantities(event.lifetime, lambda _: Parameter(event.name)))
