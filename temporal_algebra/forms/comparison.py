"""Decides whether two trees mean the same, and finds a shortest sequence on which they differ."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Literal, NamedTuple

from temporal_algebra.bdd.circuit import FALSE, Node, k_of_n
from temporal_algebra.budget import Meter
from temporal_algebra.forms.boolean_abstraction import BooleanAbstraction, Network
from temporal_algebra.forms.composition import Composer
from temporal_algebra.forms.cubes import ALWAYS, Cover, Cube, absorbed, has_order, product
from temporal_algebra.forms.failure_logic import FailureLogic
from temporal_algebra.forms.minimal_form import impossible
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, Kind

Reason = Literal["fails", "impossible", "dormant"]
_LARGEST_ALIGNED = 200


class Difference(NamedTuple):
    """A sequence of failures that tells two trees apart.

    After it, in the tree at index `side` alone, the top has failed, or the last failure was
    impossible, or it was that of a dormant spare: `reason` says which.
    """

    sequence: list[int]
    reason: Reason
    side: int


def difference(pair: tuple[FailureLogic, FailureLogic], meter: Meter) -> Difference | None:
    """A shortest difference, or None if the trees are equivalent.

    The two must share an alphabet; events of one name are the same event.
    """
    network = Network()
    composers = [each.composer(meter, network=network) for each in pair]
    for name in pair[0].tree.gates:
        if all(name in each.relevant and _has_output(each, name) for each in pair):
            _align(name, composers, meter)
    tops = [_top(composer, each.tree.top) for composer, each in zip(composers, pair, strict=True)]
    best: Difference | None = None

    def search(cubes: Iterable[Cube], others: Cover, reason: Reason, side: int) -> None:
        nonlocal best
        for cube in cubes:
            if best and pair[0].alphabet.length(cube) >= len(best.sequence):
                return
            while gap := others.gap(cube, len(best.sequence) - 1 if best else None):
                if best and len(gap.failed) >= len(best.sequence):
                    break
                best = Difference(gap.sequence(), reason, side)

    for reason, held_back in _held_back(pair, composers):
        for side in (0, 1):
            covered = _CircuitCover(network, tops[side], held_back[1 - side], meter)
            search(sorted(held_back[side], key=pair[0].alphabet.length), covered, reason, side)
    for side in (0, 1):
        # Only a cut set that the other tree lacks can hold such a sequence.
        surplus = network.circuit.all_of([tops[side], network.circuit.negation(tops[1 - side])])
        if surplus != FALSE:
            cubes = composers[side].terms(BooleanAbstraction(network, surplus, monotone=False))
            search(cubes, _CircuitCover(network, tops[1 - side], (), meter), "fails", side)
    return best


def _has_output(logic: FailureLogic, name: str) -> bool:
    gate = logic.tree.gates.get(name)
    return gate is not None and gate.kind not in KINDS_WITHOUT_OUTPUT | {Kind.SEQ}


def _align(name: str, composers: list[Composer], meter: Meter) -> None:
    """If a small gate of one tree includes the other's gate of that name, say so in the circuit.

    The static logic cannot see into leaves, and would take the two for unrelated.
    """
    nodes = [composer.node(name) for composer in composers]
    if nodes[0] == nodes[1] or any(composer.is_raced(name) for composer in composers):
        return
    abstractions = [composer.abstraction(name) for composer in composers]
    if not any(
        has_order(leaf.cubes) for abstraction in abstractions for leaf in abstraction.leaves
    ):
        return
    if all(abstraction.least_terms(meter) <= _LARGEST_ALIGNED for abstraction in abstractions):
        sums = [composer.sum_of(name) for composer in composers]
        for composer, own, other in zip(composers, sums, sums[::-1], strict=True):
            if all(map(Cover(own, meter).includes, other)):
                composer.restate(name, composer.network.circuit.any_of(nodes))


def _top(composer: Composer, top: str) -> Node:
    if composer.is_raced(top):
        return composer.network.sum(composer.sum_of(top), composer.meter)
    return composer.node(top)


def _held_back(
    pair: tuple[FailureLogic, FailureLogic], composers: list[Composer]
) -> Iterator[tuple[Reason, list[list[Cube]]]]:
    """For each event of both trees, when it cannot fail in each, and when it is dormant."""
    blockable = {name for each in pair for name in each.explorer.blockable}
    common = pair[0].relevant & pair[1].relevant & set(pair[1].timed)
    for name in filter(common.__contains__, pair[0].timed):
        if name in blockable:
            yield "impossible", [impossible(composer, [name]) for composer in composers]
        if any(e.wiring.can_be_dormant(name) and e.tree.events[name].dormancy != 0 for e in pair):
            yield "dormant", [impossible(_with_cold(each, name), [name]) for each in pair]


def _with_cold(logic: FailureLogic, name: str) -> Composer:
    """A composer for the tree with this event cold: it cannot fail just when it is dormant."""
    tree, meter = logic.tree, logic.meter
    if logic.wiring.can_be_dormant(name):
        cold = replace(tree.events[name], dormancy=Fraction(0))
        tree = replace(tree, events={**tree.events, name: cold})
    return FailureLogic(tree, logic.explorer.rule, meter, logic.alphabet).composer(meter)


class _CircuitCover(Cover):
    """Some cubes and a node, which is multiplied out only within the events that are asked for."""

    def __init__(self, network: Network, root: Node, cubes: Iterable[Cube], meter: Meter) -> None:
        super().__init__(cubes, meter)
        self._network, self._root = network, root
        self._nodes = sorted(reachable([root], lambda node: self._vote(node)[1]))

    def _vote(self, node: Node) -> tuple[int, list[Node]]:
        """The circuit writes an OR as a negated AND; here the negation is pushed down again."""
        needed, inputs = self._network.circuit.gates.get(node & -2, (0, ()))
        return len(inputs) - needed + 1 if node & 1 else needed, [n ^ node & 1 for n in inputs]

    def within(self, failed: frozenset[int]) -> list[Cube]:
        network, meter = self._network, self.meter
        both = partial(product, meter=meter)

        def either(one: list[Cube], other: list[Cube]) -> list[Cube]:
            return absorbed(one + other, meter)

        sums: dict[Node, list[Cube]] = {}
        for node in self._nodes:
            if literal := network.circuit.literals.get(node):
                sums[node] = [c for c in network.leaves[literal.source].cubes if c.failed <= failed]
                continue
            needed, inputs = self._vote(node)
            possible = [sums[child] for child in inputs if sums[child]]
            sums[node] = []
            if needed <= len(possible):
                sums[node] = k_of_n(needed, possible, len(possible), [ALWAYS], both, either)
        return super().within(failed) + sums[self._root]
