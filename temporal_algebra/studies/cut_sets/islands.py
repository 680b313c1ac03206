"""For each outcome of an island, which of its edges must be open for a path to lead there."""

from contextlib import suppress

import numpy as np

from temporal_algebra.bdd.circuit import FALSE, TRUE, Circuit, Literal, Node
from temporal_algebra.bdd.construction import Encoding, Groups
from temporal_algebra.bdd.diagram import Decisions
from temporal_algebra.bdd.kernels import (
    PLAIN_BITS,
    Function,
    Kernel,
    Overflow,
    OxiddKernel,
    PlainKernel,
    disjunction,
    with_room,
)
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import TIMED, Island

ACTIVITY = "finding the sets that can fail the top event"
_GOAL = -1
"""The source that says which outcome is asked about. Each other source is a label's node."""


def reachable_outcomes(
    island: Island, labels: list[Node], circuit: Circuit, meter: Meter
) -> list[Node]:
    """An edge is open where its label's node holds."""
    # The label of an edge that a race takes is -1, and that edge is always open.
    opens = np.array([*labels, TRUE])[island.label].tolist()
    groups: dict[int, Groups] = {
        _GOAL: tuple((outcome,) for outcome in range(max(2, island.outcomes)))
    }
    groups |= {node: ((0,), (1,)) for node in dict.fromkeys(opens) if node > FALSE}
    encoding = Encoding(groups, groups)

    def solved(kernel: Kernel[Function]) -> list[Node]:
        function = _from_the_start(island, opens, encoding, kernel, meter)
        found = encoding.decode(kernel.table(function))
        if isinstance(found, bool):
            return [TRUE if found else FALSE] * island.outcomes
        return _by_outcome(found, island.outcomes, circuit, meter)

    bits = encoding.bit_count
    if bits < PLAIN_BITS:
        with suppress(Overflow):
            return solved(PlainKernel(bits))
    return with_room(lambda room: solved(OxiddKernel(bits, room)), len(opens) // 8, meter)


def _from_the_start(
    island: Island, opens: list[Node], encoding: Encoding, kernel: Kernel[Function], meter: Meter
) -> Function:
    """Works back from the last state. Most states share their function with many others."""
    false = kernel.negation(kernel.true)
    is_open = {TRUE: kernel.true, FALSE: false}
    is_open |= {n: encoding.function(Literal(n, (1,)), kernel) for n in set(opens) if n > FALSE}
    is_goal = [encoding.function(Literal(_GOAL, (o,)), kernel) for o in range(island.outcomes)]
    goals = np.where(island.kind == TIMED, island.outcome, -1).tolist()
    targets = island.target.tolist()
    starts = np.searchsorted(island.source, np.arange(len(goals) + 1)).tolist()
    functions: list[Function] = []
    number_of: dict[Function, int] = {}
    known: dict[tuple[int, frozenset[tuple[Node, int]]], int] = {}
    numbers = [0] * len(goals)
    for state in reversed(range(len(goals))):
        meter.tick(ACTIVITY, len(goals) - state)
        edges = slice(starts[state], starts[state + 1])
        ways = frozenset(zip(opens[edges], map(numbers.__getitem__, targets[edges]), strict=True))
        if (key := (goals[state], ways)) not in known:
            function = false if goals[state] < 0 else is_goal[goals[state]]
            for node, number in ways:
                way = kernel.conjunction(is_open[node], functions[number])
                function = disjunction(kernel, function, way)
            known[key] = number_of.setdefault(function, len(functions))
            if known[key] == len(functions):
                functions.append(function)
        numbers[state] = known[key]
    return functions[numbers[0]]


def _by_outcome(found: Decisions, outcomes: int, circuit: Circuit, meter: Meter) -> list[Node]:
    nodes = [FALSE, TRUE]
    for level in found.levels:
        if level.source == _GOAL:
            return [nodes[child] for child in level.children[0, :outcomes]]
        for closed, opened in level.children.tolist():
            meter.count_states(len(circuit.gates), ACTIVITY)
            through = circuit.all_of([level.source, nodes[opened]])
            nodes.append(circuit.any_of([through, nodes[closed]]))
    return [nodes[-1]] * outcomes
