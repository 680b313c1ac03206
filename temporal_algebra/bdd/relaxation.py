"""Bounds on the probability of a module whose decision diagram is too large to build.

The sources are decided one by one. A *state* has a bit for each gate of which only some inputs are
known, and raising a bit can only make the root truer. So where there are too many states, unlikely
ones are replaced by the OR of their bits, which gives an upper bound. The same for the negated root
gives a lower one. These are the relaxed diagrams of Bergman, Cire, van Hoeve and Hooker, "Decision
diagrams for optimization".
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats, Weights
from temporal_algebra.bdd.circuit import TRUE, Cone, Node, k_of_n
from temporal_algebra.budget import Meter
from temporal_algebra.semantics.bit_slices import Rows, flags_of, in_any, rows_of, slices_of


class _Gate(NamedTuple):
    is_and: bool
    inputs: Sequence[Node]


def relaxed_outcomes(
    cone: Cone, root: Node, order: list[int], weights: Weights, width: int, meter: Meter
) -> Floats:
    """The weights of false and of true, at each point, of a function that `root` implies.

    At most `width` states are kept, chosen by their weight at the last point.
    """
    gates = _without_negation(cone, root)
    step_of = {source: step for step, source in enumerate(order)}
    first = {v ^ n: step_of[leaf.source] for v, leaf in cone.leaves.items() for n in (0, 1)}
    last, leaves = first.copy(), defaultdict(list)
    for node, (_, inputs) in gates.items():
        first[node], last[node] = min(first[n] for n in inputs), max(last[n] for n in inputs)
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
        live = {n: gate for n, gate in gates.items() if first[n] <= step <= last[n] or n == root}
        own = _advanced(
            live, {n: spread[bits] for n, bits in state.items()}, sure, everyone, last, step
        )
        needed, state = {root: everyone}, {}
        for node, (is_and, inputs) in reversed(live.items()):
            if lanes := needed.get(node, 0):
                state[node] = own[node] & lanes
                lanes = state[node] if is_and else state[node] ^ lanes
                for each in inputs:
                    if last[each] > step:
                        needed[each] = needed.get(each, 0) | lanes
            elif last[node] > step:
                state[node] = 0
        columns: dict[int, int] = {}
        column = {node: columns.setdefault(bits, len(columns)) for node, bits in state.items()}
        rows, mass = _merged(rows_of(list(columns)[::-1], len(mass)), mass, width)
        slices = slices_of(rows, len(columns))[::-1]
        state = {node: slices[place] for node, place in column.items()}
    holds = flags_of([state[root]], len(mass))[0]
    return np.array([mass[~holds].sum(axis=0), mass[holds].sum(axis=0)])


def _without_negation(cone: Cone, root: Node) -> dict[Node, _Gate]:
    """The AND and OR gates of `root`, each after its inputs. Only leaves are negated."""
    gates: dict[Node, _Gate] = {}

    def both(left: Node, right: Node, is_and: bool = True) -> Node:
        if left == TRUE:
            return right
        gates[node := -4 - len(gates)] = _Gate(is_and, (left, right))
        return node

    for vertex, (needed, inputs) in cone.gates.items():
        for negated, count in enumerate((needed, len(inputs) - needed + 1)):
            read = [node ^ negated for node in inputs]
            if 1 < count < len(read):
                read = [k_of_n(count, read, len(read), TRUE, both, lambda *two: both(*two, False))]
            gates[vertex ^ negated] = _Gate(count > 1, read)
    used = {root}
    for node in reversed(gates):
        used.update(gates[node].inputs if node in used else ())
    return {node: gate for node, gate in gates.items() if node in used}


def _advanced(
    gates: dict[Node, _Gate],
    state: dict[Node, int],
    sure: dict[Node, int],
    everyone: int,
    last: dict[Node, int],
    step: int,
) -> dict[Node, int]:
    """The lanes in which each OR is sure to hold, and those in which each AND still can."""
    possible = sure.copy()
    for node, (is_and, inputs) in gates.items():
        low = high = state.get(node, everyone if is_and else 0)
        for each in inputs:
            if last[each] >= step and is_and:
                low, high = low & sure.get(each, 0), high & possible.get(each, everyone)
            elif last[each] >= step:
                low, high = low | sure.get(each, 0), high | possible.get(each, everyone)
        sure[node], possible[node], state[node] = low, high, high if is_and else low
    return state


def _merged(rows: Rows, mass: Floats, width: int) -> tuple[Rows, Floats]:
    """At most `width` states. The heavier half stay; of the rest, the most alike are joined."""
    order = np.lexsort(rows.T)
    rows, mass = rows[order], mass[order]
    starts = np.flatnonzero(np.r_[True, (rows[1:] != rows[:-1]).any(axis=1)])
    rows, mass = rows[starts], np.add.reduceat(mass, starts)
    if len(rows) <= width:
        return rows, mass
    heavy, light = np.split(np.argpartition(-mass[:, -1], width // 2), [width // 2])
    light.sort()
    others, weight = rows[light], mass[light, -1]
    cost = np.bitwise_count(others[1:] ^ others[:-1]).sum(axis=1) * (weight[1:] + weight[:-1])
    starts = np.r_[0, 1 + np.sort(np.argsort(-cost)[: width - len(heavy) - 1])]
    return (
        np.r_[rows[heavy], np.bitwise_or.reduceat(others, starts)],
        np.r_[mass[heavy], np.add.reduceat(mass[light], starts)],
    )
