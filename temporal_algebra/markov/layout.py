"""Which chains answer which question, so that independent modules are solved apart."""

from collections.abc import Hashable, Sequence
from functools import cache, cached_property

import numpy as np

from temporal_algebra.bdd.circuit import Circuit, Node
from temporal_algebra.bdd.compiler import compile_diagram
from temporal_algebra.bdd.diagram import Diagram
from temporal_algebra.budget import Meter
from temporal_algebra.markov.builder import TreeChains
from temporal_algebra.markov.chain import Chain, given_chain
from temporal_algebra.markov.composition import merged, threshold_chain
from temporal_algebra.markov.generator import Numbers
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.graph import reachable
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.gate_rules import needed_inputs

_STATES_OF_A_JOINT_FACTOR = 64


class SingleChain:
    """A model that is not taken apart."""

    def __init__(self, chain: Chain, meter: Meter) -> None:
        self._meter, self.whole = meter, cache(lambda: merged(chain, meter))

    @cached_property
    def leaves(self) -> list[Chain]:
        """Independent chains whose present states decide whether the top is down."""
        return [self.whole()]

    @cached_property
    def factors(self) -> list[Chain]:
        """Independent stopped chains; the top first fails when the first of them does."""
        return [merged(self.whole().until_failure(), self._meter)]

    def stopped(self) -> Chain:
        """One chain up to the top's first failure."""
        return self.factors[0]

    def combined(self, measures: Sequence[Numbers]) -> Numbers:
        """The top's measures from those of the leaves: down, up and frequency, on the last axis."""
        return measures[0]


class ModularChains:
    """A tree taken apart: chains for its modules, and a decision diagram for its static top.

    Its members mean what those of `SingleChain` do.
    """

    def __init__(self, tree: FaultTree, rule: DependencyRule, meter: Meter) -> None:
        self.chains, self._meter = TreeChains(tree, rule, meter), meter
        self._top = self.chains.tree.top
        self.modules = self.chains.static_top(self._top)
        top = self.modules[-1]
        self._factor_roots = top.parts if top.needed == 1 and top.parts else (self._top,)

    @property
    def whole_size(self) -> int:
        """At most how many states `whole` has."""
        return self.chains.size(self._top)

    @property
    def factors_size(self) -> int:
        """About how much work the `factors` are; those that fail in one step all merge."""
        return sum(self.chains.size(root, stop=True) - 2 for root in self._factor_roots)

    @cached_property
    def leaves(self) -> list[Chain]:
        return list(map(self.chains.chain, self.chains.leaves(self._top)))

    @cached_property
    def factors(self) -> list[Chain]:
        factors: list[Chain] = []
        for root in self._factor_roots:
            chain = self.chains.chain(root, stop=True)
            if factors and (factors[-1].size - 1) * (chain.size - 1) < _STATES_OF_A_JOINT_FACTOR:
                chain = threshold_chain([factors.pop(), chain], 1, True, self._meter)
            factors.append(chain)
        return factors

    def whole(self) -> Chain:
        return self.chains.whole()

    def stopped(self) -> Chain:
        return threshold_chain(self.factors, 1, True, self._meter)

    def combined(self, measures: Sequence[Numbers]) -> Numbers:
        return self._static_top.combined(measures)

    @cached_property
    def _static_top(self) -> "StaticTop":
        return StaticTop(self.chains.tree, self.chains.leaves(self._top), self._meter)


class StaticTop:
    """The AND, OR and voting gates of a tree above some independent leaves."""

    def __init__(self, tree: FaultTree, leaves: Sequence[str], meter: Meter) -> None:
        self._tree, self._leaves, self._meter = tree, leaves, meter

    def combined(self, measures: Sequence[Numbers]) -> Numbers:
        """The top's measures. It fails when a critical leaf does, and never by a repair."""
        if self._tree.top in self._leaves or not measures[0].size:
            return measures[0]
        rows = [each.reshape(-1, 3).T for each in measures]
        weights = [row[1::-1] for row in rows]
        up, down = self.diagram.probability(weights)
        frequency = self.diagram.slope(weights, [np.outer([-1, 1], row[2]) for row in rows])
        return np.stack([down, up, frequency], axis=-1).reshape(measures[0].shape)

    @cached_property
    def diagram(self) -> Diagram:
        """Variable i is leaf i."""
        circuit, tree = Circuit(), self._tree
        nodes: dict[str, Node] = {n: circuit.literal(circuit.variable()) for n in self._leaves}
        above = reachable([tree.top], lambda n: () if n in nodes else tree.gates[n].inputs)
        for name, gate in tree.gates.items():
            if name in above and name not in nodes:
                nodes[name] = circuit.at_least(needed_inputs(gate), [nodes[n] for n in gate.inputs])
        return compile_diagram(circuit, nodes[tree.top], self._meter)


Layout = SingleChain | ModularChains


def layout_of(model: FaultTree | ChainModel, rule: DependencyRule, meter: Meter) -> Layout:
    """The chains of a model, none of them built yet if it is a tree."""
    if isinstance(model, ChainModel):
        return SingleChain(given_chain(model), meter)
    return ModularChains(model, rule, meter)


def distinct(chains: Sequence[Chain]) -> tuple[list[Chain], list[int]]:
    """One of each kind of chain, and which of those each chain is."""
    if len(chains) == 1:
        return [chains[0]], [0]
    numbers: dict[Hashable, int] = {}
    kinds = [numbers.setdefault(chain.fingerprint, len(numbers)) for chain in chains]
    return list(dict(zip(kinds, chains, strict=True)).values()), kinds
