"""Builds the decision diagram of one module.

Its size depends on the variable order, by factors of 1,000, and no heuristic is best for all trees,
so several are tried. The outcomes of each source are written in bits, a kernel builds the binary
diagram, and that is read back as a multi-valued one.
"""

import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import numpy as np

from temporal_algebra.bdd.circuit import Cone, Literal, Node, k_of_n
from temporal_algebra.bdd.diagram import Decisions, Level
from temporal_algebra.bdd.kernels import (
    PLAIN_BITS,
    SMALL_ROOM,
    Function,
    Kernel,
    Overflow,
    OxiddKernel,
    PlainKernel,
    Table,
    Tick,
    disjunction,
    guarded,
    most_nodes,
    out_of_room,
)
from temporal_algebra.budget import Meter

_FORCE_ROUNDS = 30
Groups = tuple[tuple[int, ...], ...]
"""A partition of a source's outcomes."""
_ACTIVITY = "building a decision diagram"
_TRIAL_ROOMS = (SMALL_ROOM, 1 << 22)
"""The limits on nodes under which orders are tried, before the budget's own."""
_NODES_FOR_A_LEAF = 4
"""A trial with less room than this is hopeless for any order."""
_ORDERS_KEPT = 2
_CLOSE_BEHIND = 0.8
_MOST_BITS_IN_LEAF_SETS = 1 << 30


def build_decisions(cone: Cone, outcomes: Sequence[int], meter: Meter) -> Decisions | bool:
    """The diagram of the cone, or its value if that is constant.

    Each variable order is tried with the same room for nodes. If none finishes, those that got
    furthest go on with more. Time has no say, so a tree always gets the same diagram.
    """
    groups = groups_of(cone.leaves.values(), outcomes)
    attempts: Iterable[_Attempt] = (
        _Attempt(cone, Encoding(order, groups), meter) for order in candidate_orders(cone)
    )
    final_room = most_nodes(meter)
    is_decided = False
    least_room = _NODES_FOR_A_LEAF * len(cone.leaves)
    for room in [*(room for room in _TRIAL_ROOMS if least_room < room < final_room), final_room]:
        if room < final_room and is_decided:
            continue
        overflowed = []
        for attempt in attempts:
            with suppress(Overflow):
                return attempt.build(room)
            overflowed.append(attempt)
        overflowed.sort(key=lambda attempt: -attempt.steps)
        attempts = [
            e for e in overflowed[:_ORDERS_KEPT] if e.steps >= _CLOSE_BEHIND * overflowed[0].steps
        ]
        is_decided = len(attempts) == 1
    raise out_of_room(meter)


def candidate_orders(cone: Cone) -> Iterator[list[int]]:
    """Distinct orders of the cone's sources, top level first. The cheapest to find comes first."""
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
    yield _force_order(cone, leaves_first)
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
    """How many leaves lie below each vertex; in a huge cone, how many paths lead to leaves."""
    if len(cone.leaves) * len(cone.gates) > _MOST_BITS_IN_LEAF_SETS:
        paths = dict.fromkeys(cone.leaves, 1)
        for vertex, gate in cone.gates.items():
            paths[vertex] = min(sys.maxsize, sum(paths[node & -2] for node in gate.inputs))
        return paths
    below = {leaf: 1 << bit for bit, leaf in enumerate(cone.leaves)}
    for vertex, gate in cone.gates.items():
        below[vertex] = 0
        for node in gate.inputs:
            below[vertex] |= below[node & -2]
    return {vertex: leaves.bit_count() for vertex, leaves in below.items()}


def _force_order(cone: Cone, leaves: list[Node]) -> list[Node]:
    """Move each vertex, again and again, to the mean of the centres of the gates that it is in.

    See Aloul, Markov and Sakallah, "FORCE: a fast and easy-to-implement variable-ordering
    heuristic".
    """
    number = {vertex: index for index, vertex in enumerate([*leaves, *cone.gates])}
    places = list(map(float, range(len(leaves))))
    pins = []
    for index, (vertex, gate) in enumerate(cone.gates.items()):
        inputs = [number[node & -2] for node in gate.inputs]
        places.append(sum(places[each] for each in inputs) / len(inputs))
        pins += [(index, each) for each in (number[vertex], *inputs)]
    gates, members = np.array(pins).T
    ranks = np.array(places)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(gates, ranks[members]) / np.bincount(gates)
        pulled = np.bincount(members, centres[gates]) / np.bincount(members)
        ranks = pulled.argsort(kind="stable").argsort()
    return [leaves[index] for index in ranks[: len(leaves)].argsort()]


class Field(NamedTuple):
    """The adjacent bits that hold the number of a source's group, the highest first."""

    groups: Groups
    bits: range


def groups_of(literals: Iterable[Literal], outcomes: Sequence[int]) -> dict[int, Groups]:
    """For each source, the classes of outcomes that no literal tells apart."""
    groups: dict[int, Groups] = {}
    tests = defaultdict(list)
    for source, chosen in literals:
        if outcomes[source] == 2:
            groups[source] = ((0,), (1,))
        else:
            tests[source].append(set(chosen))
    for source, sets in tests.items():
        classes = defaultdict(list)
        for outcome in range(outcomes[source]):
            classes[tuple(outcome in chosen for chosen in sets)].append(outcome)
        groups[source] = tuple(map(tuple, classes.values()))
    return groups


class Encoding:
    """Gives each source a field of bits, in the given order from the top of the diagram down."""

    def __init__(self, order: Iterable[int], groups: dict[int, Groups]) -> None:
        self._fields: dict[int, Field] = {}
        self.bit_count = 0
        for source in order:
            end = self.bit_count + (len(groups[source]) - 1).bit_length()
            self._fields[source] = Field(groups[source], range(self.bit_count, end))
            self.bit_count = end

    def first_bit(self, source: int) -> int:
        return self._fields[source].bits.start

    def function(self, literal: Literal, kernel: Kernel[Function]) -> Function:
        """The literal as a function of its source's bits."""
        groups, bits = self._fields[literal.source]
        negation, conjunction = kernel.negation, kernel.conjunction
        if len(groups) == 2:
            bit = kernel.bit(bits.start)
            return negation(bit) if 0 in literal.outcomes else bit
        chosen, false = set(literal.outcomes), negation(kernel.true)
        cases = [kernel.true if group[0] in chosen else false for group in groups]
        # Spare codes repeat the last group, so that equal functions have equal diagrams.
        cases += cases[-1:] * (2 ** len(bits) - len(cases))
        for bit in map(kernel.bit, reversed(bits)):
            cases = [
                disjunction(kernel, conjunction(negation(bit), low), conjunction(bit, high))
                for low, high in zip(cases[::2], cases[1::2], strict=True)
            ]
        return cases[0]

    def decode(self, table: Table) -> Decisions | bool:
        """The diagram without negating edges and with one node for each test of a field."""
        if table.root < 2:
            return table.root == 0
        branches = np.stack([table.edges, table.edges ^ 1], axis=1).reshape(-1, 2)
        # The edges into bit b are those from ends[b + 1] up to ends[b].
        ends = (2 * np.searchsorted(-table.bits, -np.arange(self.bit_count + 1), "right")).tolist()
        used = np.zeros(len(branches), bool)
        used[[0, 1, table.root]] = True
        found = []
        for source, (groups, bits) in self._fields.items():
            start = ends[bits.stop]
            entries = used[start : ends[bits.start]].nonzero()[0] + start
            if not len(entries):
                continue
            if len(groups) == 2:
                children = branches.take(entries, axis=0)
            else:
                children, codes = entries[:, None], np.arange(len(groups))
                for bit in bits:
                    taken = branches[children, codes >> (bits[-1] - bit) & 1]
                    children = np.where(children >= ends[bit + 1], taken, children)
            used[children] = True
            found.append((source, groups, children))
        numbers = np.cumsum(used, dtype=np.int32) - 1
        numbers[:2] = 1, 0
        return Decisions(tuple(Level(s, g, numbers.take(edges)) for s, g, edges in found[::-1]))


class _Attempt:
    """One variable order. `steps` is how many inputs of gates its last build got through."""

    def __init__(self, cone: Cone, encoding: Encoding, meter: Meter) -> None:
        self._cone, self._encoding, self._meter = cone, encoding, meter
        self.steps = 0

    def build(self, room: int) -> Decisions | bool:
        """The diagram; raises `Overflow` if it needs more than `room` nodes."""
        bits, tick = self._encoding.bit_count, partial(self._meter.tick, _ACTIVITY)
        if bits < PLAIN_BITS and not self.steps:
            with suppress(Overflow):
                return self._build(PlainKernel(bits), tick)
        work = partial(self._on_oxidd, room, tick)
        found, self.steps = guarded(work, bits, room, self._meter, _ACTIVITY)
        if found is None:
            raise Overflow
        return found

    def _on_oxidd(self, room: int, tick: Tick) -> tuple[Decisions | bool | None, int]:
        kernel = OxiddKernel(self._encoding.bit_count, room, room == most_nodes(self._meter))
        with suppress(Overflow):
            return self._build(kernel, tick), self.steps
        return None, self.steps

    def _build(self, kernel: Kernel[Function], tick: Tick) -> Decisions | bool:
        cone, encoding = self._cone, self._encoding
        self.steps = 0
        functions = {v: encoding.function(leaf, kernel) for v, leaf in cone.leaves.items()}
        tops = {v: encoding.first_bit(leaf.source) for v, leaf in cone.leaves.items()}
        readers = Counter(node & -2 for gate in cone.gates.values() for node in gate.inputs)
        for vertex, gate in cone.gates.items():
            # Deepest first, so that each input is put on top of the others and copies none.
            nodes = sorted(gate.inputs, key=lambda node: -tops[node & -2])
            tops[vertex] = tops[nodes[-1] & -2]
            inputs = [kernel.negation(functions[n ^ 1]) if n & 1 else functions[n] for n in nodes]
            for node in nodes:
                readers[node & -2] -= 1
                if not readers[node & -2]:
                    del functions[node & -2]
            functions[vertex] = self._vote(gate.needed, inputs, kernel, tick)
        return encoding.decode(kernel.table(functions[cone.root]))

    def _vote(
        self, needed: int, inputs: list[Function], kernel: Kernel[Function], tick: Tick
    ) -> Function:
        def counted() -> Iterator[Function]:
            for function in inputs:
                yield function
                self.steps += 1

        def both(earlier: Function, latest: Function) -> Function:
            tick()
            return kernel.conjunction(latest, earlier)

        either = partial(disjunction, kernel)
        return k_of_n(needed, counted(), len(inputs), kernel.true, both, either)
