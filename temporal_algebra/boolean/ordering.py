"""Orders of a module's sources. None is best for all trees, and they differ by factors of 1,000."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from temporal_algebra.boolean.circuit import Cone, Node

_PULLING_ROUNDS = 30


def candidate_orders(cone: Cone) -> Iterator[list[int]]:
    """Different orders from the top down, the first of them the cheapest to find."""
    seen = []
    for leaves in _leaf_orders(cone):
        order = list(dict.fromkeys(cone.leaves[leaf].source for leaf in leaves))
        if order not in seen:
            seen.append(order)
            yield order


def _leaf_orders(cone: Cone) -> Iterator[list[Node]]:
    leaves_first = _depth_first(cone, lambda vertex: (vertex in cone.gates,))
    yield leaves_first
    widths = _widths(cone)
    readers = Counter(node & -2 for gate in cone.gates.values() for node in gate.inputs)
    yield _depth_first(cone, lambda vertex: (-widths[vertex], -readers[vertex]))
    yield _depth_first(cone, lambda _: ())
    yield _pulled_together(cone, leaves_first)
    yield _depth_first(cone, lambda vertex: (-readers[vertex], -widths[vertex]))
    yield _depth_first(cone, lambda vertex: (widths[vertex], -readers[vertex]))


def _depth_first(cone: Cone, priority: Callable[[Node], tuple[int, ...]]) -> list[Node]:
    met: dict[Node, None] = {}
    pending = [cone.root]
    while pending:
        if (vertex := pending.pop()) not in met:
            met[vertex] = None
            if gate := cone.gates.get(vertex):
                pending += sorted([node & -2 for node in gate.inputs], key=priority)[::-1]
    return [vertex for vertex in met if vertex in cone.leaves]


def _widths(cone: Cone) -> dict[Node, int]:
    """How many leaves lie below each vertex."""
    below = {leaf: 1 << bit for bit, leaf in enumerate(cone.leaves)}
    for vertex, gate in cone.gates.items():
        below[vertex] = 0
        for node in gate.inputs:
            below[vertex] |= below[node & -2]
    return {vertex: leaves.bit_count() for vertex, leaves in below.items()}


def _pulled_together(cone: Cone, leaves: list[Node]) -> list[Node]:
    """Move each vertex, again and again, to the mean of the centres of the gates that it is in."""
    number = {vertex: index for index, vertex in enumerate([*leaves, *cone.gates])}
    places = list(map(float, range(len(leaves))))
    pins = []
    for index, (vertex, gate) in enumerate(cone.gates.items()):
        inputs = [number[node & -2] for node in gate.inputs]
        places.append(sum(places[each] for each in inputs) / len(inputs))
        pins += [(index, each) for each in (number[vertex], *inputs)]
    gates, members = np.array(pins).T
    ranks = np.array(places)
    for _ in range(_PULLING_ROUNDS):
        centres = np.bincount(gates, ranks[members]) / np.bincount(gates)
        pulled = np.bincount(members, centres[gates]) / np.bincount(members)
        ranks = pulled.argsort(kind="stable").argsort()
    return [leaves[index] for index in ranks[: len(leaves)].argsort()]
