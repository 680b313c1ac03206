"""Finds the subtrees that can stand in for one independent, continuous event."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Set

from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, Kind
from temporal_algebra.semantics.wiring import Wiring

_AT_ZERO, _TRANSIENT, _DORMANT, _NOT_ONE_RATE = 1, 2, 4, 8


class Modules:
    """A gate is *sealed* when it is the only link between its inside and the rest of the tree,
    and nothing outside changes how fast, or whether, the inside fails.

    Links are taken in both directions, so a dependency, a constraint or a rival spare gate that
    touches only the inside belongs to it. What has no link to the top is in no region.
    """

    def __init__(self, wiring: Wiring, never_independent: Set[str]) -> None:
        self._wiring = wiring
        tree = wiring.tree
        self.readers: dict[str, list[str]] = defaultdict(list)
        for gate in tree.gates.values():
            for name in dict.fromkeys(gate.inputs):
                self.readers[name].append(gate.name)
        self.independent: set[str] = set()
        self.single_rate: set[str] = set()
        """The sealed gates that are ORs of exponential events."""
        self.region: dict[str, list[str]] = defaultdict(list)
        """For the top and each sealed gate, its inside, down to the next sealed gates."""
        self._search()
        opens_region = {
            subtree: gate.name
            for gate in tree.gates.values()
            if gate.name in self._visited
            if gate.kind not in KINDS_WITHOUT_OUTPUT and gate.name not in never_independent
            for subtree in self._seal(gate.name)
        }
        owner = {tree.top: tree.top}
        for name in self._order[1:]:
            owner[name] = opens_region.get(name) or owner[self._parent[name]]
            self.region[owner[name]].append(name)

    def is_private(self, name: str) -> bool:
        """Whether one gate alone looks at an element. The user looks at the top."""
        return len(self.readers[name]) == 1 and name != self._wiring.tree.top

    def _search(self) -> None:
        """Depth-first search for cut vertices, gathering the traits of each search subtree."""
        gates, top = self._wiring.tree.gates, self._wiring.tree.top
        self._order = [top]
        self._parent: dict[str, str] = {}
        self._subtrees: dict[str, list[str]] = defaultdict(list)
        self._visited = visited = {top: 0}
        self._lowest = lowest = {top: 0}
        self._traits = traits = {top: self._own_traits(top)}
        path = [(top, iter((*(gates[top].inputs if top in gates else ()), *self.readers[top])))]
        while path:
            name, neighbours = path[-1]
            for other in neighbours:
                if other in visited:
                    lowest[name] = min(lowest[name], visited[other])
                    continue
                visited[other] = lowest[other] = len(self._order)
                traits[other] = self._own_traits(other)
                self._order.append(other)
                self._parent[other] = name
                self._subtrees[name].append(other)
                inputs = gates[other].inputs if other in gates else ()
                path.append((other, iter((*inputs, *self.readers[other]))))
                break
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[name])
                    traits[parent] |= traits[name]

    def _own_traits(self, name: str) -> int:
        wiring = self._wiring
        if gate := wiring.tree.gates.get(name):
            if gate.kind is Kind.AND and not gate.inputs:
                return _AT_ZERO
            return 0 if gate.kind is Kind.OR else _NOT_ONE_RATE
        event = wiring.tree.events[name]
        return (
            _AT_ZERO * isinstance(event.lifetime, Probability)
            | _TRANSIENT * event.transient
            | _DORMANT * wiring.can_be_dormant(name)
            | _NOT_ONE_RATE * (not isinstance(event.lifetime, Exponential))
        )

    def _seal(self, name: str) -> set[str]:
        """Seal a gate if it can be, and return the search subtrees that make up its inside."""
        wiring, visited = self._wiring, self._visited
        inputs = wiring.tree.gates[name].inputs
        if name in wiring.restricted or any(visited[child] < visited[name] for child in inputs):
            return set()
        subtrees = self._subtrees[name]
        starts = [visited[subtree] for subtree in subtrees]
        inside = {subtrees[bisect_right(starts, visited[child]) - 1] for child in inputs}
        traits = self._own_traits(name)
        for subtree in inside:
            if self._lowest[subtree] < visited[name]:
                return set()
            traits |= self._traits[subtree]
        if traits & (_AT_ZERO | _TRANSIENT) or (traits & _DORMANT and name in wiring.home):
            return set()
        self.independent.add(name)
        if not traits:
            self.single_rate.add(name)
        return inside
