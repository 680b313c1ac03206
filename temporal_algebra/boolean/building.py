"""Builds the decision diagram of one module, by a race between orders of its sources."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial

from temporal_algebra.boolean.circuit import Cone
from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.encoding import Encoding, groups_of
from temporal_algebra.boolean.interruptible import Tick, interruptibly
from temporal_algebra.boolean.kernels import (
    PLAIN_BITS,
    Function,
    Kernel,
    Overflow,
    OxiddKernel,
    PlainKernel,
    disjunction,
    most_nodes,
    out_of_room,
)
from temporal_algebra.boolean.ordering import candidate_orders
from temporal_algebra.budget import Meter

_ACTIVITY = "building a decision diagram"
_HEAT_ROOMS = (1 << 19, 1 << 22)
_FINALISTS = 2
_CLOSE_BEHIND = 0.8


def build_decisions(cone: Cone, outcomes: Sequence[int], meter: Meter) -> Decisions | bool:
    """The diagram of the cone, or its value if that is constant.

    In a heat each order has the same room for nodes. If none finishes, those that got furthest go
    on with more. No clock has a say, so a tree always gets the same diagram.
    """
    groups = groups_of(cone.leaves.values(), outcomes)
    entrants: Iterable[_Entrant] = (
        _Entrant(cone, Encoding(order, groups), meter) for order in candidate_orders(cone)
    )
    final_room = most_nodes(meter)
    is_decided = False
    for room in [*(room for room in _HEAT_ROOMS if room < final_room), final_room]:
        if room < final_room and is_decided:
            continue
        losers = []
        for entrant in entrants:
            with suppress(Overflow):
                return entrant.build(room)
            losers.append(entrant)
        losers.sort(key=lambda entrant: -entrant.steps)
        entrants = [e for e in losers[:_FINALISTS] if e.steps >= _CLOSE_BEHIND * losers[0].steps]
        is_decided = len(entrants) == 1
    raise out_of_room(meter)


class _Entrant:
    """One order, and how many inputs of gates it got through in its last attempt."""

    def __init__(self, cone: Cone, encoding: Encoding, meter: Meter) -> None:
        self._cone, self._encoding, self._meter = cone, encoding, meter
        self.steps = 0

    def build(self, room: int) -> Decisions | bool:
        bits, tick = self._encoding.bit_count, partial(self._meter.tick, _ACTIVITY)
        if bits < PLAIN_BITS and not self.steps:
            with suppress(Overflow):
                return self._build(PlainKernel(bits), tick)
        kernel = OxiddKernel(bits, room, recycle=room == most_nodes(self._meter))
        if room <= _HEAT_ROOMS[0]:
            return self._build(kernel, tick)
        return interruptibly(partial(self._build, kernel), tick)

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
        reached = [kernel.true]
        for position, function in enumerate(inputs):
            fewest = max(1, needed - (len(inputs) - 1 - position))
            for count in range(min(needed, position + 1), fewest - 1, -1):
                tick()
                with_this = kernel.conjunction(function, reached[count - 1])
                if count == len(reached):
                    reached.append(with_this)
                else:
                    reached[count] = disjunction(kernel, reached[count], with_this)
            if needed - len(inputs) + position >= 0:
                reached[fewest - 1] = kernel.true  # Never read again, so its nodes may go.
            self.steps += 1
        return reached[needed]
