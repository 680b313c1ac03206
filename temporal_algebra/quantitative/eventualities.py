"""What can come of a plan in the end, and the mean time to failure of a single chain."""

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.decomposition.plan import CHOICE, Combination, Island, Leaf
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.points import Points
from temporal_algebra.quantitative.evaluation import Evaluator
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.quantitative.islands.flows import Flows, sum_into

Flags = NDArray[np.bool_]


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
        elif isinstance(part, Island):
            clocks = [ends[n] for n in part.clocks]
            weights = points.table(part.weights)
            ends.append(_island_ends(evaluator.flows(part), weights, clocks, worst))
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


def _island_ends(flows: Flows, weights: Floats, clocks: list[Flags], worst: bool) -> Flags:
    island = flows.island
    always = np.ones((1, weights.shape[1]), bool)
    can_move = np.vstack([weights > 0, *(clock[1:] for clock in clocks), always])
    must_move = np.vstack([weights > 0, *(~clock[:1] for clock in clocks), always])
    can_rest = sum_into(flows.size, island.source, must_move[island.label] * 1.0) == 0
    is_outcome = np.eye(island.outcomes, dtype=bool)[island.outcome]
    ends: Flags = is_outcome[..., None] & can_rest[:, None]
    for level in flows.backwards():
        here, edges = level.states, level.edges
        local = island.source[edges] - here.start
        options = ends[island.target[edges]] & can_move[island.label[edges]][:, None]
        leading = sum_into(here.stop - here.start, local, options * 1.0)
        ends[here] |= leading > 0
        if worst and (choices := island.kind[here] == CHOICE).any():
            count = np.bincount(local, minlength=len(choices))[choices, None]
            ends[here][choices, 0] = leading[choices, 0] == count
    at_start: Flags = ends[0]
    return at_start


def chain_mean_time(flows: Flows, weights: Floats, worst: bool) -> Floats:
    """The mean time until an island without clocks fails, with races at one bound."""
    island = flows.island
    leaving = flows.leaving_rates(weights)
    weights = np.vstack([weights, np.zeros((1, weights.shape[1]))])
    mean = np.zeros(leaving.shape)
    for level in flows.backwards():
        here, edges = level.states, level.edges
        weight, after = weights[island.label[edges]], mean[island.target[edges]]
        shares = weight * np.where(weight > 0, after, 0)
        total = sum_into(here.stop - here.start, island.source[edges] - here.start, shares)
        with np.errstate(divide="ignore"):
            mean[here] = np.where(flows.is_timed[here, None], (1 + total) / leaving[here], total)
        if (is_open := island.kind[island.source[edges]] == CHOICE).any():
            states, firsts = np.unique(island.source[edges][is_open], return_index=True)
            mean[states] = (np.minimum if worst else np.maximum).reduceat(after[is_open], firsts)
        mean[here][island.outcome[here] == 1] = 0
    at_start: Floats = mean[0]
    return at_start
