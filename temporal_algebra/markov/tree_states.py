"""The Markov chain of a tree, by either set of step rules.

`repair_chain` follows the rules with repair. Without repair, `unrepaired_chain` puts rates on the
state graph that `quantify` explores, and `chain_of_orders` has a state for each order of failures.
"""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple, TypeVar

import numpy as np

from temporal_algebra.algebra.names import written_name
from temporal_algebra.arrays import Flags, Indices, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition import state_graph
from temporal_algebra.decomposition.plan import TIMED
from temporal_algebra.decomposition.state_graph import Cause, StateGraph
from temporal_algebra.errors import Location, Unsupported
from temporal_algebra.markov.chain import (
    ONE,
    Chain,
    RateTable,
    Steps,
    coalesced,
    count_chain,
    explore,
    gathered,
    listed_chain,
)
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import DependencyRule, FaultTree, Inspection
from temporal_algebra.semantics.dependencies import contested_gates
from temporal_algebra.semantics.repair_state import States, label
from temporal_algebra.semantics.repair_step import Dynamics, times
from temporal_algebra.semantics.stepper import STATES_PER_OUTCOME, Outcome, State, Stepper
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, shown_name
from temporal_algebra.typesetting.text import listed

Decisions = tuple[tuple[str, bool], ...]
"""Probabilistic branches, each as its dependency's name and whether it was taken."""
Target = TypeVar("Target")


def repair_chain(
    wiring: Wiring,
    parts: Mapping[str, Chain],
    stop: bool,
    meter: Meter,
    visits: Iterable[tuple[Sequence[Inspection], Quantity]] = (),
) -> Chain:
    """The chain under the rules with repair. With `stop`, it ends at the top's first failure.

    `parts` has the chains of the inputs that stand for independent modules. Each of `visits` is
    some inspections that fall on one fixed time, and the rate that is to mark their edges.
    """
    dynamics, table = Dynamics(wiring, parts), RateTable()
    dynamics.transitions += [dynamics.visit(*each) for each in visits]
    variables = dynamics.variables
    first, chances = _start(dynamics, parts, meter)
    rates = np.array(
        [table.number(transition.rate) for transition in dynamics.transitions], np.int32
    )
    steps_from = partial(_steps, dynamics, table, rates, stop, meter)
    states, numbers, edges = explore(first, variables.ranges, steps_from, meter)
    return Chain(
        dynamics.has_failed(states),
        gathered(zip(numbers.tolist(), chances, strict=True)),
        edges,
        tuple(table.rates),
        lambda state: label(variables, states[:, state].tolist()),
        lambda: {n: states[row] == variables.ranges[row] - 1 for n, row in variables.stage.items()},
    )


class _BothSides:
    """Follows both sides of each probabilistic branch; `roots` says where each case began."""

    def __init__(self, table: RateTable, weights: Indices, meter: Meter) -> None:
        self._table, self._meter = table, meter
        self.weights, self.roots = weights, np.arange(len(weights))

    def decide(self, chance: Quantity, where: Flags) -> tuple[Positions, Flags]:
        count = len(where)
        not_taken = np.flatnonzero(where & (chance != 1))
        kept = np.append(np.arange(count), not_taken)
        count_chain(0, len(kept), self._meter)
        self.weights, self.roots = self.weights[kept], self.roots[kept]
        self._scale(np.flatnonzero(where), chance)
        self._scale(np.arange(count, len(kept)), combine("-", ONE, chance))
        return kept, np.arange(len(kept)) < count

    def _scale(self, branches: Positions, factor: Quantity) -> None:
        table = self._table
        old, which = np.unique(self.weights[branches], return_inverse=True)
        new = [table.number(times(factor, table.rates[number])) for number in old]
        self.weights[branches] = np.array(new, np.int32)[which]


def _start(
    dynamics: Dynamics, parts: Mapping[str, Chain], meter: Meter
) -> tuple[States, list[Quantity]]:
    variables, table = dynamics.variables, RateTable()
    starts = [chain.start for chain in parts.values()]
    count_chain(math.prod(map(len, starts)), 0, meter)
    cases = list(itertools.product(*starts))
    states = variables.blank(len(cases))
    for position, row in enumerate(variables.part.values()):
        states[row] = [case[position][0] for case in cases]
    chances = [reduce(times, [ONE, *(chance for _, chance in case)]) for case in cases]
    branches = _BothSides(table, np.array(list(map(table.number, chances)), np.int32), meter)
    states = dynamics.start(states, branches.decide)
    return states, [table.rates[number] for number in branches.weights]


def _steps(
    dynamics: Dynamics, table: RateTable, rates: Indices, stop: bool, meter: Meter, states: States
) -> Steps:
    transitions = dynamics.transitions
    possible = np.array([transition.is_possible(states) for transition in transitions], bool)
    possible = possible.reshape(len(transitions), states.shape[1])
    which, origin = np.nonzero(possible & ~dynamics.has_failed(states) if stop else possible)
    before = states.take(origin, axis=1)
    moved = before.copy()
    bounds = np.searchsorted(which, np.arange(len(transitions) + 1)).tolist()
    for transition, (start, end) in zip(transitions, itertools.pairwise(bounds), strict=True):
        if start < end:
            transition.make(moved[:, start:end])
    is_failure = np.array([transition.wears is not None for transition in transitions], bool)[which]
    branches = _BothSides(table, rates[which], meter)
    after, allowed = dynamics.complete(before, moved, is_failure, branches.decide)
    roots = branches.roots[allowed]
    multiplier = np.array([transition.multiplier for transition in transitions], np.int32)[
        which[roots]
    ]
    return Steps(
        origin[roots].astype(np.int32), branches.weights[allowed], multiplier, after[:, allowed]
    )


def unrepaired_chain(wiring: Wiring, rule: DependencyRule, meter: Meter) -> Chain:
    """The chain up to the top's failure, whose states forget what cannot affect the top.

    States are numbered breadth first, and labelled with the first order of failures that reaches
    them. Symmetry reduction would rename events along such an order, so it is left out.
    """
    tree = wiring.tree
    graph = state_graph.explore(wiring, rule, [tree.top], [], meter, watched=list(tree.events))
    source, target, label, kinds = _timed_edges(graph, wiring, meter)
    edges, entries = _breadth_first(source, target)
    count_chain(len(entries), len(edges), meter)
    # Don't-care propagation leaves one failed state at most, and it goes last.
    failed = graph.failed_outputs[graph.outcome[target[entries]], 0]
    entries = np.append(entries[~failed], entries[failed])
    states, number = target[entries], np.full(len(graph.kind) + 1, -1)
    number[states] = np.arange(len(states))
    first, later = np.split(edges, [np.count_nonzero(number[source[edges]] < 0)])

    table, rate = RateTable(), np.zeros(len(kinds), np.int32)
    for kind in _in_order_of_appearance(label[later])[0].tolist():
        cause, decisions = kinds[kind]
        full = _full_rate(tree, graph.causes[cause][1], graph.causes[cause][0] is Cause.DORMANT)
        rate[kind] = table.number(_share(wiring, full, decisions))
    columns = number[source[later]], number[target[later]], rate[label[later]], np.ones_like(later)
    start = [(int(number[target[e]]), _share(wiring, ONE, kinds[label[e]][1])) for e in first]

    def describe(state: int) -> str:
        is_open = dict(zip(tree.events, graph.running[states[state]], strict=True))
        path = []
        while state >= 0:
            cause, decisions = kinds[label[entries[state]]]
            path.append((graph.causes[cause][1] if cause >= 0 else None, decisions))
            state = number[source[entries[state]]]
        return _path_label(tree, path[::-1], is_open)

    rows = coalesced(np.array(columns, np.int32))
    return Chain(np.sort(failed), gathered(start), rows, tuple(table.rates), describe)


def _path_label(
    tree: FaultTree, path: Sequence[tuple[str | None, Decisions]], is_open: Mapping[str, bool]
) -> str:
    """The label after some steps, each with the event that passed a stage; none at the start."""
    stages: Counter[str] = Counter()
    history = []
    for name, decisions in path:
        if name is not None:
            stages[name] += 1
            if stages[name] == _life(tree, name).phases:
                history.append(written_name(name))
        history += _notes(decisions)
    return _label(tree, history, sorted(each for each in stages.items() if is_open[each[0]]))


def _timed_edges(
    graph: StateGraph, wiring: Wiring, meter: Meter
) -> tuple[Positions, Positions, Positions, list[tuple[int, Decisions]]]:
    """Source, target and label of each edge, once the states that take no time are bypassed.

    A label indexes the list that comes last, of the graph's own labels with the decisions on the
    way. An extra last state stands for the start, and its edges have -1 as the graph's label.
    """
    size, is_timed = len(graph.kind), graph.kind[graph.source] == TIMED
    source = np.append(graph.source[is_timed], size)
    target, label = np.append(graph.target[is_timed], 0), np.append(graph.label[is_timed], -1)
    first_edge = np.searchsorted(graph.source, np.arange(size + 1))
    instant = np.unique(target[graph.kind[target] != TIMED])
    # Row i is the one case of a timed state i; the cases of the other states are appended.
    begin, end = np.arange(size), np.arange(1, size + 1)
    extra: list[tuple[int, int]] = []
    ways: dict[Decisions, int] = {(): 0}
    for state in instant.tolist():
        begin[state] = size + len(extra)
        for reached, decisions in _cases(wiring, _outcomes(graph, first_edge, state, meter)):
            extra.append((reached, ways.setdefault(decisions, len(ways))))
        end[state] = size + len(extra)
    cases = np.zeros((size + len(extra), 2), np.intp)
    cases[:size, 0], cases[size:] = np.arange(size), np.reshape(extra, (-1, 2))
    counts = (end - begin)[target]
    count_chain(0, int(counts.sum()), meter)
    target, way = cases[_ranges(begin[target], end[target])].T
    pairs, label = np.unique(np.repeat(label, counts) * len(ways) + way, return_inverse=True)
    by_number = list(ways)
    kinds = [(pair // len(ways), by_number[pair % len(ways)]) for pair in pairs.tolist()]
    return np.repeat(source, counts), target, label, kinds


def _outcomes(
    graph: StateGraph, first_edge: Positions, start: int, meter: Meter
) -> list[tuple[int, frozenset[tuple[str, bool]]]]:
    """The timed states that a state of the graph leads to in no time, and by which decisions."""
    found = [(start, frozenset[tuple[str, bool]]())]
    seen = set(found)
    for state, decisions in found:
        meter.count_states(len(seen) * STATES_PER_OUTCOME, "following dependencies")
        for edge in range(*first_edge[state : state + 2]) if graph.kind[state] != TIMED else ():
            later = decisions
            if graph.label[edge] >= 0:
                cause, name = graph.causes[graph.label[edge]]
                later |= {(name, cause is Cause.TAKEN)}
            if (step := (int(graph.target[edge]), later)) not in seen:
                seen.add(step)
                found.append(step)
    return [each for each in found if graph.kind[each[0]] == TIMED]


def _breadth_first(source: Positions, target: Positions) -> tuple[Positions, Positions]:
    """The edges in the order of a search from the last source, and those that find a new state."""
    first_edge = np.searchsorted(source, np.arange(source[-1] + 2))
    seen, layer = np.zeros(source[-1], bool), source[-1:]
    followed, entries = [], []
    while len(layer):
        followed.append(_ranges(first_edge[layer], first_edge[layer + 1]))
        new = followed[-1][~seen[target[followed[-1]]]]
        layer, places = _in_order_of_appearance(target[new])
        entries.append(new[places])
        seen[layer] = True
    return np.concatenate(followed), np.concatenate(entries)


def _in_order_of_appearance(values: Positions) -> tuple[Positions, Positions]:
    """The distinct values, and where each first stands."""
    places = np.sort(np.unique(values, return_index=True)[1])
    return values[places], places


def _ranges(begin: Positions, end: Positions) -> Positions:
    """All of ``range(begin[i], end[i])``, one after another."""
    counts = end - begin
    return np.asarray(np.arange(counts.sum()) + np.repeat(end - np.cumsum(counts), counts))


class _Node(NamedTuple):
    state: State
    stages: tuple[tuple[str, int], ...]
    """The Erlang events that are under way."""
    history: tuple[str, ...]


def chain_of_orders(tree: FaultTree, rule: DependencyRule, meter: Meter) -> Chain:
    """The chain up to the top's failure, with a state for each order in which events fail.

    A static tree has one for each set of failed events.
    """
    stepper = Stepper(tree, rule, meter=meter)
    keeps_order = not tree.is_static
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
    failed = [stepper.has_failed(node.state, tree.top) for node in nodes]
    return listed_chain(
        failed, start, transitions, lambda i: _label(tree, nodes[i].history, nodes[i].stages)
    ).until_failure()


def _following(stepper: Stepper, node: _Node) -> Iterator[tuple[_Node, Quantity]]:
    tree, stages = stepper.wiring.tree, dict(node.stages)
    for name in stepper.candidates(node.state):
        stage = stages.get(name, 0) + 1
        rate = _full_rate(tree, name, stepper.is_dormant(node.state, name))
        if stage < _life(tree, name).phases:
            yield node._replace(stages=tuple(sorted({**stages, name: stage}.items()))), rate
        elif outcomes := stepper.after(node.state, name):
            later = node._replace(history=(*node.history, written_name(name)))
            yield from _reached(stepper, later, outcomes, rate)


def _reached(
    stepper: Stepper, node: _Node, outcomes: list[Outcome], weight: Quantity
) -> Iterator[tuple[_Node, Quantity]]:
    wiring = stepper.wiring
    for state, decisions in _cases(wiring, [(each.state, each.branches) for each in outcomes]):
        stages = tuple(each for each in node.stages if stepper.is_open(state, each[0]))
        history = (*node.history, *_notes(decisions))
        yield _Node(state, stages, history), _share(wiring, weight, decisions)


def _cases(
    wiring: Wiring, outcomes: Collection[tuple[Target, frozenset[tuple[str, bool]]]]
) -> Iterator[tuple[Target, Decisions]]:
    """Split the outcomes of a step by their probabilistic branches, until each case has one state.

    Raises `Unsupported` if the state also depends on a nondeterministic choice.
    """
    branch = min((name for _, decisions in outcomes for name, _ in decisions), default=None)
    if len(states := {state for state, _ in outcomes}) == 1:
        yield states.pop(), ()
    elif branch is None:
        tree = wiring.tree
        raise Unsupported(
            f"the tree leaves a race open at {listed(contested_gates(wiring) or [tree.top])}, "
            "which a Markov chain cannot hold",
            Location(tree.source),
            "quantify gives both bounds",
        )
    else:
        for is_taken in (False, True):
            side, other = (branch, is_taken), (branch, not is_taken)
            rest = {(s, made - {side}) for s, made in outcomes if other not in made}
            for state, later in _cases(wiring, rest):
                yield state, (side, *later)


def _life(tree: FaultTree, name: str) -> Erlang:
    lifetime = tree.events[name].lifetime
    assert isinstance(lifetime, Exponential | Erlang)
    return lifetime if isinstance(lifetime, Erlang) else Erlang(lifetime.rate, 1)


def _full_rate(tree: FaultTree, name: str, is_dormant: bool) -> Quantity:
    """The rate of an event's next stage, before any probabilistic branch divides it."""
    return times(tree.events[name].dormancy if is_dormant else ONE, _life(tree, name).rate)


def _share(wiring: Wiring, weight: Quantity, decisions: Decisions) -> Quantity:
    """A weight times the probability of the decisions."""
    for name, is_taken in decisions:
        chance = wiring.dependencies[name].probability
        weight = times(chance if is_taken else combine("-", ONE, chance), weight)
    return weight


def _notes(decisions: Decisions) -> Iterator[str]:
    for name, is_taken in decisions:
        if is_taken:
            yield written_name(shown_name(name)) + ("" if name.startswith(HIDDEN) else " acts")


def _label(tree: FaultTree, history: Sequence[str], stages: Sequence[tuple[str, int]]) -> str:
    worn = (f"{written_name(name)} {n}/{_life(tree, name).phases}" for name, n in stages)
    return ", ".join(filter(None, [(", " if tree.is_static else " → ").join(history), *worn]))
