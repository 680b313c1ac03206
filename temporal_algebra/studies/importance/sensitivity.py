"""How the outcomes of a plan's parts change when one event at a time is varied.

A `FreePlan` leaves the rates open, so one structure serves every variation. A `Probe` says at which
rates to solve for an event, and `varied_outcomes` solves there: by adjoint sensitivity in a large
component, and otherwise once for each setting.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.bdd.circuit import Literal
from temporal_algebra.bdd.diagram import Diagram, Threshold
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Combination, Component, Leaf, Part, Plan
from temporal_algebra.decomposition.planner import plan_of
from temporal_algebra.decomposition.symmetry import orbit_representatives
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.model.lifetimes import (
    Curve,
    Erlang,
    Exponential,
    Lifetime,
    Probability,
    law_at,
    map_quantities,
)
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Parameter, Quantity, parameters_of
from temporal_algebra.model.tree import BasicEvent, DependencyRule, FaultTree
from temporal_algebra.numeric.adjoint import AdjointSolver, RateClock, Sensitivity, rate_clock_of
from temporal_algebra.numeric.evaluation import Evaluator
from temporal_algebra.numeric.grid import Grid, refined
from temporal_algebra.numeric.mesh import first_grid

Settings = Mapping[str, Floats]

_RELATIVE_STEPS = 1 + 2e-3 * np.arange(-2, 3)
_RARE = 0.005
_EXPOSURES_FOR_RARE = _RARE * np.arange(1, 7)
_FEW_STATES = 5000
_ITSELF = Diagram((2,), (Threshold(1, (Literal(0, (1,)),)),))
_EVENTS_AT_ONCE = 9
# A smaller component is solved many times over before an adjoint pass is set up.
_FEWEST_STATES_FOR_ONE_PASS = 200
# Each outcome takes an adjoint pass, which costs about as much as solving for this many settings.
_SETTINGS_PER_PASS = 2
# The pass divides by an event's survival, and so multiplies rounding errors by e to this power.
_MOST_EXPOSURE = 8.0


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
            if (rate := _rate_of(tree.events[name].lifetime)) is not None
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

    def outcomes(self, number: int, settings: Settings) -> Floats:
        """A part's probabilities as [outcome, point], with events set as a `Probe` says."""
        variants = self.variants(number, settings)
        return np.hstack([self._solved(each, number, points) for each, points in variants])

    def variants(self, number: int, settings: Settings) -> Iterator[tuple[Evaluator, Points]]:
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

        def on(grid: Grid, refinement: int) -> tuple[Grid, Floats]:
            values = evaluator.on_grid([number], grid, points, refinement=refinement)
            found[number] = values.grid.interpolate(values.outcomes[number].probability, times)
            return values.grid, _to_settle(found[number])

        if number not in found:
            refined(first_grid(evaluator.parts_under([number]), times, points, evaluator.meter), on)
        return np.broadcast_to(found[number][..., 0], (len(found[number]), points.count))


def plan_and_representatives(
    tree: FaultTree, apart: Collection[str], time: float, rule: DependencyRule, meter: Meter
) -> tuple[FreePlan, dict[str, str]]:
    """A plan, and for each event the one that is varied in its place.

    Symmetric states are lumped only while their rates are equal, so a large plan frees one event of
    each automorphism orbit. The events in `apart` always stand for themselves.
    """
    most = meter.budget.max_states
    itself = {name: name for name in tree.events}
    if tree.is_static:
        return FreePlan(tree, (), time, rule, meter, most), itself
    with suppress(BudgetExceeded):
        return FreePlan(tree, itself, time, rule, meter, min(most, _FEW_STATES)), itself
    representatives = orbit_representatives(tree, meter) | {name: name for name in apart}
    free = dict.fromkeys(representatives.values())
    return FreePlan(tree, free, time, rule, meter, most), representatives


def _to_settle(outcomes: Floats) -> Floats:
    """What must converge on the grid. Outcome 0 follows from the others, and may be too small."""
    judged: Floats = outcomes[1:] + 1e-6 * outcomes[1:].sum(axis=0)
    return judged


def events_in(part: Part) -> list[str]:
    """The names that can be varied in one part itself, without the parts that it reads."""
    if isinstance(part, Component):
        return [name for weight in part.weights for name in parameters_of(weight)]
    return [part.name] if isinstance(part, Leaf) else []


def _freed(event: BasicEvent) -> BasicEvent:
    return replace(event, lifetime=map_quantities(event.lifetime, lambda _: Parameter(event.name)))


class Probe(NamedTuple):
    """Settings of an event's rate, and weights for the results that they give.

    The first setting is 0: the event never fails by itself. A law without a rate is whole at 1.
    """

    chance: float
    """The probability that the event's own life is short enough to end within the mission."""
    settings: Floats
    contrast: Floats
    """Gives the result when that life is so short, less the result when it is not."""
    slope: Floats | None
    """Gives the derivative with respect to the rate."""
    leftover: float = 0.0
    """One more than the contrast's first weight, without the rounding of that sum."""

    @property
    def failed(self) -> Floats:
        """Gives the result when that life is so short."""
        return np.array([self.leftover, *self.contrast[1:]])


def _rate_of(lifetime: Lifetime) -> Quantity | None:
    """The rate or probability that `--set` gives by the event's name."""
    if isinstance(lifetime, Exponential | Erlang):
        return lifetime.rate
    return lifetime.value if isinstance(lifetime, Probability) else None


def chance_of(lifetime: Lifetime, time: float) -> float:
    """The probability that the lifetime has ended by the time."""
    return float(law_at(lifetime, np.array([time]), Points()).failed.item())


def chance_slope(lifetime: Lifetime, time: float) -> float | None:
    """The derivative of `chance_of` with respect to the rate."""
    if not isinstance(lifetime, Exponential | Erlang):
        return 1.0 if isinstance(lifetime, Probability) else None
    phases = lifetime.phases if isinstance(lifetime, Erlang) else 1
    exposure = Points().of(lifetime.rate) * time
    standard = Exponential(1) if phases == 1 else Erlang(1, phases)
    return time * float(law_at(standard, exposure, Points()).density.item())


def probe_of(event: BasicEvent, time: float, can_be_dormant: bool) -> Probe:
    """The settings and weights that measure an event's effect without losing digits."""
    lifetime = event.lifetime
    oldest = time * (max(1.0, Points().of(event.dormancy).item()) if can_be_dormant else 1.0)
    law = law_at(lifetime, np.array([oldest]), Points())
    chance = float(law.failed.item())
    leftover = -float(law.working.item()) / (chance or np.nan)
    step = np.array([-1.0, 1.0])
    if isinstance(lifetime, Probability):
        return Probe(chance, np.array([0.0, 1.0]), step, step)
    if not isinstance(lifetime, Exponential | Erlang):
        return Probe(chance, np.array([0.0, 1.0]), step / (chance or np.nan), None, leftover)
    rate = Points().of(lifetime.rate).item()
    if rate and not (isinstance(lifetime, Exponential) and rate * oldest < _RARE):
        rates = rate * _RELATIVE_STEPS
        contrast = np.r_[-1.0, _RELATIVE_STEPS == 1] / (chance or np.nan)
        slope = np.r_[0.0, _interpolation(rates, rate)[1]]
        return Probe(chance, np.r_[0.0, rates], contrast, slope, leftover)
    # A rare event's effect drowns in rounding, but its effect per unit of rate is smooth in the
    # rate, and can be carried over from where it stands out.
    rates = _EXPOSURES_FOR_RARE / oldest
    level, incline = _interpolation(rates, rate) / rates
    rate_per_chance = rate / chance if chance else np.nan
    if not rate and isinstance(lifetime, Exponential):
        rate_per_chance = 1 / oldest
    contrast, slope = _from_first(level * rate_per_chance), _from_first(level + rate * incline)
    return Probe(chance, np.r_[0.0, rates], contrast, slope, 1 + contrast[0])


def _interpolation(nodes: Floats, place: float) -> Floats:
    """The weights that give a polynomial's value and slope at `place`, from its values."""
    gap = nodes[1] - nodes[0]
    weights = np.linalg.inv(np.vander((nodes - place) / gap, increasing=True))
    return np.array([weights[0], weights[1] / gap])


def _from_first(weights: Floats) -> Floats:
    """Weights for differences from the first result, as weights for the results themselves."""
    return np.array([-weights.sum(), *weights])


class _Shared(NamedTuple):
    """Events under an OR act as one, at the sum of their rates."""

    rate_clock: RateClock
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
    """What adjoint sensitivity gives: the events that run from the start, or lie below a clock.

    It gives nothing unless the part is a large component without nondeterministic choices.
    """
    component, evaluator = plan.plan.parts[number], plan.evaluator
    if not isinstance(component, Component) or len(component.kind) < _FEWEST_STATES_FOR_ONE_PASS:
        return {}
    parts = evaluator.parts_under([number])
    if any(isinstance(part, Component) and part.races for part in parts.values()):
        return {}
    shared = _rate_clocks(plan, component, settings)
    below = [[n for n in plan.events_under(clock) if n in settings] for clock in component.clocks]
    served = [name for names in (*below, *(each.totals for each in shared)) for name in names]
    if sum(len(settings[name]) for name in served) <= _SETTINGS_PER_PASS * component.outcomes:
        return {}
    points = Points(plan.rates)
    weights, rate_clocks = points.table(component.weights), [each.rate_clock for each in shared]
    adjoint = AdjointSolver(evaluator.flows(component), weights, rate_clocks, evaluator.meter)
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
        sensitivities = adjoint.sensitivities(clocks, mission)
        for clock, names, sensitivity in zip(component.clocks, below, sensitivities, strict=False):
            for name in names:
                curves = curves_of(clock, {name: settings[name]})
                found[name] = np.hstack([sensitivity.at(c.density, c.working) for c in curves])
        for each, sensitivity in zip(shared, sensitivities[len(clocks) :], strict=True):
            for name, rates in each.totals.items():
                found[name] = _at_rates(sensitivity, rates, mission)
        return grid, _to_settle(np.hstack(list(found.values())))

    refined(first_grid(parts, np.array([plan.time]), points, evaluator.meter), on)
    return found


def _rate_clocks(plan: FreePlan, component: Component, settings: Settings) -> list[_Shared]:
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
            and (rate_clock := rate_clock_of(flows, labels))
        ):
            found.append(_Shared(rate_clock, {name: rows[0] for name, rows in totals.items()}))
    return found


def _at_rates(sensitivity: Sensitivity, rates: Floats, grid: Grid) -> Floats:
    survival = np.exp(-rates[:, None, None] * grid.times)
    return sensitivity.at(rates[:, None, None] * survival, survival)
