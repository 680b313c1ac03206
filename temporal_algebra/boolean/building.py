"""Builds the decision diagram of one module."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress

from temporal_algebra.boolean.circuit import Literal, Node, Vote, gates_below
from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.encoding import Encoding, groups_of
from temporal_algebra.boolean.kernels import Function, Kernel, Overflow, OxiddKernel, PlainKernel
from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded

_ROOT = -2
_ACTIVITY = "building a decision diagram"


def build_decisions(
    top: Vote,
    gates: dict[Node, Vote],
    literals: dict[Node, Literal],
    outcomes: Sequence[int],
    meter: Meter,
) -> Decisions | bool:
    """The diagram of `top`, or its value if that is constant."""
    gates[_ROOT] = top
    own = {vertex: gates[vertex] for vertex in gates_below(gates, _ROOT)}
    leaves = {
        n & -2: literals[n & -2]
        for gate in reversed(own.values())
        for n in gate.inputs
        if n & -2 not in own
    }
    groups = groups_of(leaves.values(), outcomes)
    encoding = Encoding(_order(own, leaves), groups)
    if encoding.bit_count < 100:
        with suppress(Overflow):
            return _build(own, leaves, encoding, PlainKernel(encoding.bit_count, 1000), meter)
    for nodes in (1 << 18, 1 << 21, 1 << 25):
        with suppress(Overflow):
            return _build(own, leaves, encoding, OxiddKernel(encoding.bit_count, nodes), meter)
    raise BudgetExceeded("the decision diagram is too large")


def _order(gates: dict[Node, Vote], leaves: dict[Node, Literal]) -> list[int]:
    order, seen, pending = {}, set(), [_ROOT]
    while pending:
        vertex = pending.pop()
        if vertex in leaves:
            order[leaves[vertex].source] = True
        elif vertex not in seen:
            seen.add(vertex)
            pending += sorted([n & -2 for n in gates[vertex].inputs], key=gates.__contains__)[::-1]
    return list(order)


def _build(
    gates: dict[Node, Vote],
    leaves: dict[Node, Literal],
    encoding: Encoding,
    kernel: Kernel[Function],
    meter: Meter,
) -> Decisions | bool:
    functions = {vertex: encoding.function(leaf, kernel) for vertex, leaf in leaves.items()}
    tops = {vertex: encoding.first_bit(leaf.source) for vertex, leaf in leaves.items()}
    readers = Counter(node & -2 for gate in gates.values() for node in gate.inputs)
    for vertex, gate in gates.items():
        nodes = sorted(gate.inputs, key=lambda node: -tops[node & -2])
        tops[vertex] = tops[nodes[-1] & -2]
        inputs = [kernel.negation(functions[n ^ 1]) if n & 1 else functions[n] for n in nodes]
        for node in nodes:
            readers[node & -2] -= 1
            if not readers[node & -2]:
                del functions[node & -2]
        functions[vertex] = _vote(gate.needed, inputs, kernel, meter)
    return encoding.decode(kernel.table(functions[_ROOT]))


def _vote(needed: int, inputs: list[Function], kernel: Kernel[Function], meter: Meter) -> Function:
    negation, conjunction = kernel.negation, kernel.conjunction
    reached = [kernel.true]
    for position, function in enumerate(inputs):
        meter.tick(_ACTIVITY)
        fewest = max(1, needed - (len(inputs) - 1 - position))
        for count in range(min(needed, position + 1), fewest - 1, -1):
            with_this = conjunction(function, reached[count - 1])
            if count == len(reached):
                reached.append(with_this)
            else:
                reached[count] = negation(
                    conjunction(negation(reached[count]), negation(with_this))
                )
    return reached[needed]
