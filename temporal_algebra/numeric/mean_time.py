"""The mean time to failure, and whether it is finite.

It is the area under the top's survival curve, or, for a plan that is one component with constant
rates, a backward recurrence over its states.
"""

import math

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.decomposition.plan import CHOICE, Combination, Component, Leaf
from temporal_algebra.errors import InputError
from temporal_algebra.model.lifetimes import (
    Custom,
    Erlang,
    Exponential,
    Lifetime,
    Probability,
    corners,
    law_at,
)
from temporal_algebra.model.points import Points
from temporal_algebra.numeric.evaluation import Evaluator
from temporal_algebra.numeric.flows import Flows, sum_into
from temporal_algebra.numeric.grid import AGREEMENT, Grid, refined
from temporal_algebra.numeric.mesh import first_grid, laws_with_memory, rates_of

_MEAN_LIVES_TO_HORIZON = 48
_NEGLIGIBLE_TAIL = 1e-12
_LAST_TIME = 1e140
_LADDER = np.logspace(-100, 140, 481)


class NoSingleCurve(Exception):
    """The best choice depends on the time left, so no one curve belongs to it."""


def area_under_survival(evaluator: Evaluator, points: Points, worst: bool) -> Floats:
    """The mean time to failure at each point; infinite if the survival lasts to `_LAST_TIME`."""
    top = len(evaluator.plan.parts) - 1
    parts = evaluator.parts_under([top])
    horizon = time_scale(evaluator, points)
    laws = laws_with_memory(parts.values())
    start = min([horizon, *(_time_to(0.5, law, points) for law in laws)])

    def areas(grid: Grid, refinement: int) -> tuple[Grid, Floats, Floats]:
        values = evaluator.on_grid([top], grid, points, worst, refinement, earliest=start)
        if not values.choices_are_steady:
            raise NoSingleCurve
        # A constant top has one value, not one for each point and time.
        shape = (points.count, *values.grid.times.shape)
        working = np.broadcast_to(values.outcomes[top].probability[0], shape)
        area = values.grid.panel_integrals(working).sum(axis=-1)
        if not (working[..., -1, -1] > _NEGLIGIBLE_TAIL).all():
            _check_tails(laws, working, values.grid, area.min(), points)
        return values.grid, area, np.abs(working[..., -1, -1]) * horizon > _NEGLIGIBLE_TAIL * area

    while True:
        grid = first_grid(parts, np.array([start, horizon]), points, evaluator.meter)
        grid, coarse, endless = areas(grid, 0)
        if not endless.any() or horizon >= _LAST_TIME:
            break
        horizon = min(_LAST_TIME, horizon * max(4, horizon / start) ** 0.5)

    def finite_areas(finer: Grid, refinement: int) -> tuple[Grid, Floats]:
        used, area, _ = areas(finer, refinement) if refinement else (grid, coarse, endless)
        return used, np.where(endless, 0, area)

    return np.where(endless, math.inf, refined(grid, finite_areas))


def _check_tails(
    laws: list[Lifetime], working: Floats, grid: Grid, area: float, points: Points
) -> None:
    """Refuse where the mean rests on a tail that ``1 - cdf`` has rounded away."""
    for law in laws:
        if isinstance(law, Custom) and law.sf is None:
            end = _time_to(0, law, points)
            at_stake = (working * grid.times)[..., grid.times > end / 1e3].max(initial=0)
            if min(at_stake, end * 1e-16) > AGREEMENT * area:
                cause = "the mean time to failure rests on the long tail of a custom lifetime"
                raise InputError(cause, hint="give its sf as well")


def time_scale(evaluator: Evaluator, points: Points) -> float:
    """A time by which all that can fail almost surely has."""
    rates = rates_of(evaluator.plan.parts, points)
    times = [_MEAN_LIVES_TO_HORIZON / rates[rates > 0].min()] if rates.any() else []
    for law in laws_with_memory(evaluator.plan.parts):
        times.extend([_time_to(1e-18, law, points), *corners(law, points)])
    return min(max(times, default=1.0), _LAST_TIME)


def _time_to(survival: float, law: Lifetime, points: Points) -> float:
    """About when a law's survival falls to some level."""
    # A user's functions may overflow far out, so they are followed only as far as needed.
    for times in np.array_split(_LADDER, len(_LADDER) if isinstance(law, Custom) else 1):
        reached = (law_at(law, times, points).working <= survival).all(axis=0)
        if reached.any():
            return float(times[reached.argmax()])
    return _LAST_TIME


def possible_ends(evaluator: Evaluator, points: Points, worst: bool) -> Flags:
    """Whether the top can work for ever, and whether it can fail, as [2, point].

    This looks at the structure alone, as if clocks could fail in any order.
    """
    ends: list[Flags] = []
    for part in evaluator.plan.parts:
        if isinstance(part, Leaf):
            ends.append(_leaf_ends(part, points))
        elif isinstance(part, Combination):
            ends.append(_combination_ends(part, [ends[n] for n in part.inputs], points))
        elif isinstance(part, Component):
            clocks = [ends[n] for n in part.clocks]
            weights = points.table(part.weights)
            ends.append(_component_ends(evaluator.flows(part), weights, clocks, worst))
        else:
            primary, spare = ends[part.primary], ends[part.spare]
            ends.append(np.array([primary[0] | spare[0], primary[1] & spare[1]]))
    return ends[-1]


def _leaf_ends(leaf: Leaf, points: Points) -> Flags:
    ends = np.zeros((2, points.count), bool)
    if isinstance(leaf.lifetime, Exponential | Erlang):
        ends[1] = points.of(leaf.lifetime.rate) > 0
        ends[0] = ~ends[1]
    elif isinstance(leaf.lifetime, Probability):
        ends[0], ends[1] = (chance := points.of(leaf.lifetime.value)) < 1, chance > 0
    else:
        ends[1] = True
    return ends


def _combination_ends(part: Combination, inputs: list[Flags], points: Points) -> Flags:
    """Each two-valued input takes the outcome that suits the question, so nothing underflows."""
    ends = np.empty((2, points.count), bool)
    for end in (0, 1):
        weights = [
            np.array([can[end] == (outcome == end) for outcome in (0, 1)], float)
            if len(can) == 2
            else can / can.sum(axis=0)
            for can in inputs
        ]
        ends[end] = part.diagram.probability(weights)[end] > 0
    return ends


def _component_ends(flows: Flows, weights: Floats, clocks: list[Flags], worst: bool) -> Flags:
    component = flows.component
    always = np.ones((1, weights.shape[1]), bool)
    can_move = np.vstack([weights > 0, *(clock[1:] for clock in clocks), always])
    must_move = np.vstack([weights > 0, *(~clock[:1] for clock in clocks), always])
    can_rest = sum_into(flows.size, component.source, must_move[component.label] * 1.0) == 0
    is_outcome = np.eye(component.outcomes, dtype=bool)[component.outcome]
    ends: Flags = is_outcome[..., None] & can_rest[:, None]
    for level in flows.backwards():
        here, edges = level.states, level.edges
        local = component.source[edges] - here.start
        options = ends[component.target[edges]] & can_move[component.label[edges]][:, None]
        leading = sum_into(level.size, local, options * 1.0)
        ends[here] |= leading > 0
        if worst and (choices := component.kind[here] == CHOICE).any():
            count = np.bincount(local, minlength=len(choices))[choices, None]
            ends[here][choices, 0] = leading[choices, 0] == count
    at_start: Flags = ends[0]
    return at_start


def chain_mean_time(flows: Flows, weights: Floats, worst: bool) -> Floats:
    """The mean time until a component without clocks fails, under the worst or best choices."""
    component = flows.component
    leaving = flows.leaving_rates(weights)
    weights = np.vstack([weights, np.zeros((1, weights.shape[1]))])
    mean = np.zeros(leaving.shape)
    for level in flows.backwards():
        here, edges = level.states, level.edges
        weight, after = weights[component.label[edges]], mean[component.target[edges]]
        shares = weight * np.where(weight > 0, after, 0)
        total = sum_into(level.size, component.source[edges] - here.start, shares)
        with np.errstate(divide="ignore"):
            mean[here] = np.where(flows.is_timed[here, None], (1 + total) / leaving[here], total)
        if (is_open := component.kind[component.source[edges]] == CHOICE).any():
            states, firsts = np.unique(component.source[edges][is_open], return_index=True)
            mean[states] = (np.minimum if worst else np.maximum).reduceat(after[is_open], firsts)
        mean[here][component.outcome[here] == 1] = 0
    at_start: Floats = mean[0]
    return at_start
