"""Bounds on the probability of a module whose decision diagram is too large to build.

The sources are decided one by one. A *state* has a bit for each gate of which only some inputs are
known, and raising a bit can only make the root truer. So where there are too many states, similar
ones are replaced by the OR of their bits, which gives an upper bound. The same for the negated root
gives a lower one. These are the relaxed diagrams of Bergman, Cire, van Hoeve and Hooker, "Decision
diagrams for optimization".
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial

import numpy as np

from temporal_algebra.arrays import Floats, Weights
from temporal_algebra.bdd.circuit import TRUE, Cone, Node, k_of_n
from temporal_algebra.budget import Meter
from temporal_algebra.semantics.bit_slices import Rows, flags_of, in_any, rows_of, slices_of

_TILT = 0.6
"""Importance is judged with rare failures made commoner, as they are when the root occurs."""
_BITS_OF_BYTE = np.arange(256) >> np.arange(8)[:, None] & 1


@dataclass(slots=True)
class _Gate:
    is_and: bool
    inputs: list[Node]
    """Those that are not yet known."""
    importance: float = 0.0
    """About how much raising its bit adds to the root. No bound rests on this."""


def relaxed_outcomes(
    cone: Cone, root: Node, order: list[int], weights: Weights, width: int, meter: Meter
) -> Floats:
    """The weights of false and of true, at each point, of a function that `root` implies.

    At most `width` states are kept, chosen by their weight at the last point.
    """
    gates = _without_negation(cone, root)
    chance = _estimate_importance(gates, cone, weights)
    step_of = {source: step for step, source in enumerate(order)}
    first = {v ^ n: step_of[leaf.source] for v, leaf in cone.leaves.items() for n in (0, 1)}
    last, known_at, leaves = first.copy(), defaultdict(list), defaultdict(list)
    for node, gate in gates.items():
        first[node], last[node] = (
            min(first[n] for n in gate.inputs),
            max(last[n] for n in gate.inputs),
        )
        for each in gate.inputs:
            known_at[last[each]].append((gate, each))
    for vertex, leaf in cone.leaves.items():
        leaves[leaf.source].append((vertex, leaf.outcomes))
    mass, state = np.ones((1, weights[0].shape[1])), dict[Node, int]()
    for step, source in enumerate(order):
        meter.tick("bounding the probability", step)
        # Each state gets a lane for each outcome of the source.
        count, shifts = len(mass), range(0, len(mass) * len(weights[source]), len(mass))
        mass = (weights[source][:, None] * mass).reshape(-1, mass.shape[1])
        everyone, sure = (1 << len(mass)) - 1, {}
        for vertex, outcomes in leaves[source]:
            sure[vertex] = sum((1 << count) - 1 << shifts[outcome] for outcome in outcomes)
            sure[vertex ^ 1] = everyone ^ sure[vertex]
        spread = {bits: in_any(bits << shift for shift in shifts) for bits in set(state.values())}
        live = {n: gate for n, gate in gates.items() if first[n] <= step <= last[n]}
        state = _advanced(live, {n: spread[bits] for n, bits in state.items()}, sure, everyone)
        for gate, each in known_at[step]:
            gate.inputs.remove(each)
            factor = chance[each] if gate.is_and else 1 - chance[each]
            gate.importance = min(1, gate.importance / factor)
        state, mass = _narrowed(_needed(live, state, root, everyone), gates, mass, width)
    holds = flags_of([state[root]], len(mass))[0]
    return np.array([mass[~holds].sum(axis=0), mass[holds].sum(axis=0)])


def _without_negation(cone: Cone, root: Node) -> dict[Node, _Gate]:
    """The AND and OR gates of `root`, each after its inputs. Only leaves are negated."""
    gates: dict[Node, _Gate] = {}

    def both(left: Node, right: Node, is_and: bool = True) -> Node:
        if left == TRUE:
            return right
        gates[node := -4 - len(gates)] = _Gate(is_and, [left, right])
        return node

    either = partial(both, is_and=False)
    for vertex, (needed, inputs) in cone.gates.items():
        for negated, count in enumerate((needed, len(inputs) - needed + 1)):
            read = [node ^ negated for node in inputs]
            if 1 < count < len(read):
                read = [k_of_n(count, read, len(read), TRUE, both, either)]
            gates[vertex ^ negated] = _Gate(count > 1, read)
    used = {root}
    for node in reversed(gates):
        used.update(gates[node].inputs if node in used else ())
    return {node: gate for node, gate in gates.items() if node in used}


def _estimate_importance(
    gates: dict[Node, _Gate], cone: Cone, weights: Weights
) -> dict[Node, float]:
    """Set each gate's importance, and return each node's chance, as if no input were shared."""
    chance, undecided = {}, {}
    for vertex, (source, outcomes) in cone.leaves.items():
        true = float(weights[source][list(outcomes), -1].sum())
        rarer = max(1e-12, 2 * min(true, 1 - true)) ** _TILT / 2
        chance[vertex ^ (true > 0.5)], chance[vertex ^ (true <= 0.5)] = rarer, 1 - rarer
    for node, gate in gates.items():
        product = math.prod(chance[n] if gate.is_and else 1 - chance[n] for n in gate.inputs)
        undecided[node] = product = min(max(product, 1e-15), 1 - 1e-15)
        chance[node] = product if gate.is_and else 1 - product
    birnbaum = defaultdict(float, {next(reversed(gates)): 1.0})
    for node, gate in reversed(gates.items()):
        gate.importance = min(1, birnbaum[node] * undecided[node])
        for each in gate.inputs:
            birnbaum[each] += gate.importance / (chance[each] if gate.is_and else 1 - chance[each])
    return chance


def _advanced(
    gates: dict[Node, _Gate], state: dict[Node, int], sure: dict[Node, int], everyone: int
) -> dict[Node, int]:
    """The lanes in which each OR is sure to hold, and those in which each AND still can."""
    possible = sure.copy()
    for node, gate in gates.items():
        low = high = state.get(node, everyone if gate.is_and else 0)
        for each in gate.inputs:
            if gate.is_and:
                low, high = low & sure.get(each, 0), high & possible.get(each, everyone)
            else:
                low, high = low | sure.get(each, 0), high | possible.get(each, everyone)
        sure[node], possible[node], state[node] = low, high, high if gate.is_and else low
    return state


def _needed(
    gates: dict[Node, _Gate], state: dict[Node, int], root: Node, everyone: int
) -> dict[Node, int]:
    """The state without the gates that are known, and with 0 where a gate no longer matters."""
    matters, kept = defaultdict(int, {root: everyone}), {}
    for node, gate in reversed(gates.items()):
        if gate.inputs or node == root:
            kept[node] = state[node] & matters[node]
            undecided = kept[node] if gate.is_and else kept[node] ^ matters[node]
            for each in gate.inputs:
                matters[each] |= undecided
    return kept


def _narrowed(
    state: dict[Node, int], gates: dict[Node, _Gate], mass: Floats, width: int
) -> tuple[dict[Node, int], Floats]:
    """At most `width` distinct states, sorted so that neighbours differ in unimportant bits."""
    importance: dict[int, float] = defaultdict(float)
    for node, bits in state.items():
        importance[bits] += gates[node].importance
    columns = sorted(importance, key=importance.__getitem__)
    by_byte = np.pad([importance[bits] for bits in columns], (0, -len(columns) % 8))
    worth = by_byte.reshape(-1, 8) @ _BITS_OF_BYTE

    def worth_of(rows: Rows) -> Floats:
        return sum(map(np.take, worth, rows.view(np.uint8).T), np.zeros(len(rows)))

    rows = rows_of(columns, len(mass))
    order = np.lexsort(rows.T)
    rows, mass = rows[order], mass[order]
    stays = np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)]
    while True:
        starts = np.flatnonzero(stays)
        rows, mass = np.bitwise_or.reduceat(rows, starts), np.add.reduceat(mass, starts)
        if len(rows) <= width:
            break
        own, joint, weight = worth_of(rows), worth_of(rows[1:] | rows[:-1]), mass[:, -1]
        cost = weight[1:] * (joint - own[1:]) + weight[:-1] * (joint - own[:-1])
        # Only some of the cheapest pairs are joined at a time, and no two that overlap.
        rank = np.argsort(cost)
        is_least = (cost <= np.r_[np.inf, cost[:-1]]) & (cost <= np.r_[cost[1:], np.inf])
        stays = np.ones(len(rows), bool)
        stays[1 + rank[is_least[rank]][: min(len(rows) - width, len(rows) // 5 + 1)]] = False
    narrow = dict(zip(columns, slices_of(rows, len(columns)), strict=True))
    return {node: narrow[bits] for node, bits in state.items()}, mass
