"""The direct route from a tree to a sum of products: gate by gate, from the events up."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from temporal_algebra.boolean.circuit import FALSE, TRUE, Circuit, Node
from temporal_algebra.budget import Meter
from temporal_algebra.model.elements import PRIORITY_KINDS, Gate, Kind
from temporal_algebra.model.gate_rules import needed_inputs
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.wiring import shown_name
from temporal_algebra.qualitative.covers import has_order, product
from temporal_algebra.qualitative.cubes import ALWAYS, Cube, failure_of
from temporal_algebra.qualitative.exploring import Explorer
from temporal_algebra.qualitative.priority import before
from temporal_algebra.qualitative.reducing import tidy
from temporal_algebra.qualitative.skeleton import Skeleton

_ACTIVITY = "multiplying out"


class Composer:
    """Static gates and dependencies form a circuit, whose variables stand for sums of cubes.

    With `longest`, the sums are right only for sequences of that many failures or fewer.
    """

    def __init__(self, explorer: Explorer, meter: Meter, longest: int | None = None) -> None:
        self.meter = meter
        self.is_truncated = False
        self._explorer, self._longest = explorer, longest
        self._wiring, self._alphabet = explorer.wiring, explorer.alphabet
        self._circuit = Circuit()
        self._nodes: dict[str, Node] = {}
        self._variables: dict[frozenset[Cube], Node] = {}
        self._leaves: list[list[Cube]] = []
        self._raced: dict[int, str] = {}
        """The element of each variable whose date a race decides."""
        self._skeletons: dict[Node, Skeleton] = {}
        self._sums: dict[Node, list[Cube]] = {}

    def sum_of(self, name: str) -> list[Cube]:
        """The element as an irredundant sum of primes."""
        node = self.node(name)
        if node not in self._sums:
            skeleton = self.skeleton(name)
            if self._longest is None and len(skeleton.leaves) > 1:
                least = min(skeleton.least_terms(self.meter), 1e18)
                self.meter.count_terms(int(least), _ACTIVITY)
            cubes = []
            for least, found in self.products(name):
                if self._longest is not None and least > self._longest:
                    self.is_truncated = True
                    break
                cubes += filter(self._fits, found)
                self.meter.count_states(len(cubes), _ACTIVITY)
            # Primes of leaves that share nothing multiply to primes.
            is_tidy = not (skeleton.shared or self.is_raced(name))
            is_tidy &= len(skeleton.leaves) < 2 or not has_order(cubes)
            self._sums[node] = cubes if is_tidy else tidy(cubes, self.meter)
        return self._sums[node]

    def products(self, name: str) -> Iterator[tuple[int, list[Cube]]]:
        """The element's terms in batches, each after a rising lower bound on their length."""
        skeleton = self.skeleton(name)
        for least, chosen in skeleton.cut_sets(self.meter):
            variables = [skeleton.variables[index] for index in chosen]
            sums = [self._leaves[v] for v in variables if v not in self._raced]
            if raced := [self._raced[v] for v in variables if v in self._raced]:
                # Their earliest dates may need opposite sides of one race.
                sums.append(self._explorer.explore(raced, self.meter).cubes)
            yield least, self._product(sums)

    def is_raced(self, name: str) -> bool:
        return bool(self._raced) and not self._raced.keys().isdisjoint(self.skeleton(name).variables)

    def skeleton(self, name: str) -> Skeleton:
        node = self.node(name)
        if node not in self._skeletons:
            coins = self._alphabet.coins
            self._skeletons[node] = Skeleton(self._circuit, node, self._leaves, coins)
        return self._skeletons[node]

    def impossible(self, events: Iterable[str]) -> list[Cube]:
        """When one of these events fails by itself although it cannot."""
        return [
            cube
            for name in events
            for cube in before([self._own(name)], self.sum_of(name), False, self.meter)
        ]

    def forestalled(self, events: Iterable[str]) -> list[Cube]:
        """When one of these events fails by itself after a dependency has failed it."""
        cubes = []
        for name in events:
            own = [self._own(name)]
            cubes += product(before(self.sum_of(name), own, False, self.meter), own, self.meter)
        return cubes

    def node(self, name: str) -> Node:
        if name not in self._nodes:
            for component in strong_components([name], self._unknown_causes):
                self.meter.tick(_ACTIVITY)
                if component[0] not in self._nodes:
                    self._settle(component)
        return self._nodes[name]

    def _unknown_causes(self, name: str) -> Iterable[str]:
        is_leaf = name in self._nodes or name in self._explorer.beyond_formulas
        return () if is_leaf else self._wiring.causes(name)

    def _settle(self, component: list[str]) -> None:
        """A cycle of dependencies is a least fixed point: each round adds one dependent or more."""
        self._nodes.update(dict.fromkeys(component, FALSE))
        gates = self._wiring.tree.gates
        if len(component) > 1:
            place = self._explorer.place
            component.sort(key=lambda n: (n in self._wiring.dependencies, place.get(n, -1)))
        for _ in range(1 + (len(component) > 1) * sum(n in self._wiring.forced_by for n in component)):
            self.meter.tick(_ACTIVITY)
            for name in component:
                self._nodes[name] = self._node_of(name, gates.get(name))

    def _node_of(self, name: str, gate: Gate | None) -> Node:
        wiring, circuit = self._wiring, self._circuit
        inputs = wiring.inputs(name)
        is_priority = gate is not None and gate.kind in PRIORITY_KINDS
        if name in self._explorer.beyond_formulas or (is_priority and any(map(self.is_raced, inputs))):
            explored = self._explorer.explore([name], self.meter)
            return self._leaf(explored.cubes, name if explored.is_raced else None)
        if dependency := wiring.dependencies.get(name):
            coin = TRUE if dependency.probability == 1 else self._leaf([self._own(shown_name(name))])
            return circuit.all_of([coin, *(self._nodes[trigger] for trigger in inputs)])
        if gate is None:
            own = self._leaf([self._own(name)]) if wiring.wears_out(name) else FALSE
        elif is_priority:
            own = self._leaf(self._priority(gate))
        else:
            own = circuit.at_least(needed_inputs(gate), [self._nodes[child] for child in inputs])
        return circuit.any_of([own, *(self._nodes[d] for d in wiring.forced_by.get(name, ()))])

    def _own(self, name: str) -> Cube:
        return failure_of(self._alphabet.numbers[name])

    def _leaf(self, cubes: list[Cube], raced: str | None = None) -> Node:
        key = frozenset(cubes)
        if not cubes or (cubes == [ALWAYS] and raced is None):
            return TRUE if cubes else FALSE
        if raced is None and key in self._variables:
            return self._variables[key]
        node = self._circuit.literal(self._circuit.variable())
        if raced is None:
            self._variables[key] = node
        else:
            self._raced[len(self._leaves)] = raced
        self._leaves.append(cubes)
        return node

    def _priority(self, gate: Gate) -> list[Cube]:
        def ahead(cubes: list[Cube], of: str) -> list[Cube]:
            found = before(cubes, self.sum_of(of), gate.inclusive, self.meter, self._fits)
            self.meter.count_terms(max((len(cube.before) for cube in found), default=0), _ACTIVITY)
            return found

        cubes = self.sum_of(gate.inputs[0])
        for _, following in pairwise(gate.inputs):
            if gate.kind is Kind.POR:
                cubes = ahead(cubes, following)
            else:
                cubes = ahead(cubes, self._decider(following))
                cubes = self._product([cubes, self.sum_of(following)])
            cubes = tidy(filter(self._fits, cubes), self.meter)
        return cubes

    def _decider(self, name: str) -> str:
        """The simplest element that has this one's date whenever this one fails."""
        wiring = self._wiring
        while (gate := wiring.tree.gates.get(name)) and gate.kind in PRIORITY_KINDS:
            if name in wiring.forced_by or name in self._explorer.beyond_formulas:
                break
            name = gate.inputs[-1 if gate.kind is Kind.PAND else 0]
        return name

    def _product(self, sums: list[list[Cube]]) -> list[Cube]:
        plain = [each[0] for each in sums if len(each) == 1 and not each[0].before]
        cubes = [Cube(frozenset().union(*(cube.failed for cube in plain)))]
        for each in sums:
            if len(each) != 1 or each[0].before:
                cubes = list(filter(self._fits, product(cubes, each, self.meter)))
        return cubes

    def _fits(self, cube: Cube) -> bool:
        fits = self._longest is None or self._alphabet.length(cube) <= self._longest
        self.is_truncated |= not fits
        return fits
