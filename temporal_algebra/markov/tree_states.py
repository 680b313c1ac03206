"""The chain of a tree under the rules of repair.

The chain of a tree without repair, up to the top's failure.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.algebra.names import written_name
from temporal_algebra.budget import Meter
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.markov.chain import (
    ONE,
    Chain,
    Flags,
    RateTable,
    States,
    Steps,
    count_chain,
    explore,
    gathered,
    listed_chain,
    times,
)
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.repair_state import label
from temporal_algebra.semantics.repair_step import Dynamics
from temporal_algebra.semantics.stepper import Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name
from temporal_algebra.typesetting.text import listed


def repair_chain(wiring: Wiring, parts: Mapping[str, Chain], stop: bool, meter: Meter) -> Chain:
    """With `stop`, nothing happens after the top has failed."""
    dynamics, table = Dynamics(wiring, parts), RateTable()
    variables = dynamics.variables
    first, chances = _start(dynamics, meter)
    rates = np.array([table.number(move.rate) for move in dynamics.moves], np.int32)
    steps_from = partial(_steps, dynamics, table, rates, stop, meter)
    states, numbers, edges = explore(first, variables.ranges, steps_from, meter)
    return Chain(
        dynamics.has_failed(states),
        gathered(zip(numbers.tolist(), chances, strict=True)),
        edges,
        tuple(table.rates),
        lambda state: label(variables, states[:, state].tolist()),
    )


class _Branches:
    """Follows both sides of every coin, and keeps track of where each branch came from."""

    def __init__(self, table: RateTable, weights: NDArray[np.int32], meter: Meter) -> None:
        self._table, self._meter = table, meter
        self.weights, self.roots = weights, np.arange(len(weights))

    def toss(self, chance: Quantity, where: Flags) -> tuple[NDArray[np.intp], Flags]:
        count = len(where)
        tails = np.flatnonzero(where & (chance != 1))
        kept = np.append(np.arange(count), tails)
        count_chain(0, len(kept), self._meter)
        self.weights, self.roots = self.weights[kept], self.roots[kept]
        self._scale(np.flatnonzero(where), chance)
        self._scale(np.arange(count, len(kept)), combine("-", ONE, chance))
        return kept, np.arange(len(kept)) < count

    def _scale(self, branches: NDArray[np.intp], factor: Quantity) -> None:
        table = self._table
        old, which = np.unique(self.weights[branches], return_inverse=True)
        new = [table.number(times(factor, table.rates[number])) for number in old]
        self.weights[branches] = np.array(new, np.int32)[which]


def _start(dynamics: Dynamics, meter: Meter) -> tuple[States, list[Quantity]]:
    variables, table = dynamics.variables, RateTable()
    starts = [chain.start for chain in variables.parts.values()]
    count_chain(math.prod(map(len, starts)), 0, meter)
    cases = list(itertools.product(*starts))
    states = variables.blank(len(cases))
    for position, row in enumerate(variables.part.values()):
        states[row] = [case[position][0] for case in cases]
    chances = [reduce(times, [ONE, *(chance for _, chance in case)]) for case in cases]
    branches = _Branches(table, np.array(list(map(table.number, chances)), np.int32), meter)
    states = dynamics.start(states, branches.toss)
    return states, [table.rates[number] for number in branches.weights]


def _steps(
    dynamics: Dynamics,
    table: RateTable,
    rates: NDArray[np.int32],
    stop: bool,
    meter: Meter,
    states: States,
) -> Steps:
    moves = dynamics.moves
    possible = np.array([move.is_possible(states) for move in moves], bool)
    possible = possible.reshape(len(moves), states.shape[1])
    which, origin = np.nonzero(possible & ~dynamics.has_failed(states) if stop else possible)
    before = states.take(origin, axis=1)
    moved = before.copy()
    bounds = np.searchsorted(which, np.arange(len(moves) + 1)).tolist()
    for move, (start, end) in zip(moves, itertools.pairwise(bounds), strict=True):
        if start < end:
            move.make(moved[:, start:end])
    is_failure = np.array([move.wears is not None for move in moves], bool)[which]
    branches = _Branches(table, rates[which], meter)
    after, allowed = dynamics.complete(before, moved, is_failure, branches.toss)
    roots = branches.roots[allowed]
    multiplier = np.array([move.multiplier for move in moves], np.int32)[which[roots]]
    return Steps(
        origin[roots].astype(np.int32), branches.weights[allowed], multiplier, after[:, allowed]
    )


class _Node(NamedTuple):
    state: State
    stages: tuple[tuple[str, int], ...]
    """The Erlang events that are under way."""
    history: tuple[str, ...]


def unrepaired_chain(
    tree: FaultTree, rule: DependencyRule, home: Mapping[str, str], merge: bool, meter: Meter
) -> Chain:
    """Without `merge`, each order in which the events of a dynamic tree fail is a state."""
    stepper = Stepper(tree, rule, [tree.top] if merge else None, home, meter)
    keeps_order = not (merge or tree.is_static)
    nodes: list[_Node] = []
    numbers: dict[tuple[object, ...], int] = {}

    def number(node: _Node) -> int:
        key = () if stepper.has_failed(node.state, tree.top) else node[: 2 + keeps_order]
        if numbers.setdefault(key, len(nodes)) == len(nodes):
            nodes.append(node)
        return numbers[key]

    blank = _Node(b"", (), ())
    start = [(number(n), chance) for n, chance in _reached(stepper, blank, stepper.start(), ONE)]
    transitions: list[tuple[int, int, Quantity]] = []
    for source, node in enumerate(nodes):
        count_chain(len(nodes), len(transitions), meter)
        if not stepper.has_failed(node.state, tree.top):
            transitions += [(source, number(n), rate) for n, rate in _following(stepper, node)]

    def describe(index: int) -> str:
        _, stages, history = nodes[index]
        worn = (f"{written_name(name)} {n}/{_life(tree, name).phases}" for name, n in stages)
        return ", ".join(filter(None, [(", " if tree.is_static else " → ").join(history), *worn]))

    failed = [stepper.has_failed(node.state, tree.top) for node in nodes]
    return listed_chain(failed, start, transitions, describe).until_failure()


def _life(tree: FaultTree, name: str) -> Erlang:
    lifetime = tree.events[name].lifetime
    assert isinstance(lifetime, Exponential | Erlang)
    return lifetime if isinstance(lifetime, Erlang) else Erlang(lifetime.rate, 1)


def _following(stepper: Stepper, node: _Node) -> Iterator[tuple[_Node, Quantity]]:
    tree, stages = stepper.wiring.tree, dict(node.stages)
    for name in stepper.candidates(node.state):
        life, stage = _life(tree, name), stages.get(name, 0) + 1
        speed = tree.events[name].dormancy if stepper.is_dormant(node.state, name) else ONE
        rate = times(speed, life.rate)
        if stage < life.phases:
            yield node._replace(stages=tuple(sorted({**stages, name: stage}.items()))), rate
        elif outcomes := stepper.after(node.state, name):
            later = node._replace(history=(*node.history, written_name(name)))
            yield from _reached(stepper, later, outcomes, rate)


def _reached(
    stepper: Stepper, node: _Node, outcomes: list[Outcome], weight: Quantity
) -> Iterator[tuple[_Node, Quantity]]:
    """Splits the outcomes by their coins, until each case has one."""
    wiring, tree = stepper.wiring, stepper.wiring.tree
    branch = min((name for outcome in outcomes for name, _ in outcome.branches), default=None)
    if len({outcome.state for outcome in outcomes}) == 1:
        state = outcomes[0].state
        stages = tuple(each for each in node.stages if stepper.is_open(state, each[0]))
        yield _Node(state, stages, node.history), weight
    elif branch is None:
        raise Unsupported(
            f"the tree leaves a race open at {listed(contested_gates(wiring) or [tree.top])}, "
            "which a Markov chain cannot hold",
            Location(tree.source),
            "quantify gives both bounds",
        )
    else:
        chance = wiring.dependencies[branch].probability
        note = written_name(shown_name(branch)) + ("" if branch.startswith(HIDDEN) else " acts")
        for acts, share in ((False, combine("-", ONE, chance)), (True, chance)):
            cases = [
                Outcome(each.state, each.branches - {(branch, acts)})
                for each in outcomes
                if (branch, not acts) not in each.branches
            ]
            later = node._replace(history=(*node.history, note)) if acts else node
            yield from _reached(stepper, later, cases, times(share, weight))
