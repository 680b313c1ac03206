"""Independent modules, which can stand in for one continuous event each, and cutting them out."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Set
from dataclasses import replace
from weakref import WeakKeyDictionary

from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import Exponential, Probability
from temporal_algebra.model.tree import KINDS_WITHOUT_OUTPUT, BasicEvent, FaultTree, Gate, Kind
from temporal_algebra.semantics.wiring import Wiring

# The traits of an element, as bits. A set of elements has those of all its members.
_AT_ZERO, _TRANSIENT, _DORMANT, _NOT_ONE_RATE = 1, 2, 4, 8

_FOUND: "WeakKeyDictionary[Wiring, dict[Hashable, Modules]]" = WeakKeyDictionary()


def independent_modules(
    wiring: Wiring, never_independent: Set[str] = frozenset(), generic: Set[str] = frozenset()
) -> "Modules":
    """The modules of a wired tree. They are found once, and kept for as long as the wiring is."""
    found = _FOUND.setdefault(wiring, {})
    key = frozenset(never_independent), frozenset(generic)
    if key not in found:
        found[key] = Modules(wiring, *key)
    return found[key]


class Modules:
    """The independent modules of a tree without repair; `never_independent` gates head none.

    A gate heads an independent module when it is the only link between its inside and the rest of
    the tree, nothing outside changes how fast, or whether, the inside fails, and nothing inside is
    transient or fails at time zero. Links are taken in both directions, so a dependency, a
    constraint or a rival spare gate that touches only the inside belongs to it.
    """

    def __init__(
        self, wiring: Wiring, never_independent: Set[str], generic: Set[str] = frozenset()
    ) -> None:
        tree = wiring.tree
        self._top = tree.top
        self.generic = generic
        """The events that count as having any continuous lifetime, whatever their own is."""
        self.readers: dict[str, list[str]] = defaultdict(list)
        """For each element, the gates that have it as an input."""
        for gate in tree.gates.values():
            for name in dict.fromkeys(gate.inputs):
                self.readers[name].append(gate.name)
        self.independent: set[str] = set()
        """The gates that head an independent module."""
        self.single_rate: set[str] = set()
        """Those of them that are ORs of exponential events, and so fail at a constant rate."""
        self.region: dict[str, list[str]] = defaultdict(list)
        """For the top and each such gate, its inside, down to the heads of the next modules.

        What has no link to the top is in no region.
        """
        search = _CutVertexSearch(wiring, self.readers, generic)
        head_of: dict[str, str] = {}
        for name, gate in tree.gates.items():
            can_head = gate.kind not in KINDS_WITHOUT_OUTPUT and name not in never_independent
            if can_head and (module := search.module_of(gate)):
                branches, traits = module
                head_of.update(dict.fromkeys(branches, name))
                self.independent.add(name)
                if not traits:
                    self.single_rate.add(name)
        owner = {tree.top: tree.top}
        for name, parent in search.parent.items():
            owner[name] = head_of.get(name) or owner[parent]
            self.region[owner[name]].append(name)

    def is_private(self, name: str) -> bool:
        """Whether exactly one gate reads an element. The top is never private."""
        return len(self.readers[name]) == 1 and name != self._top


class _CutVertexSearch:
    """A depth-first search from the top, along links in both directions, for cut vertices.

    After Hopcroft and Tarjan, "Efficient algorithms for graph manipulation". A *branch* is a
    subtree of the search, and goes by the name of its first element.
    """

    def __init__(self, wiring: Wiring, readers: Mapping[str, list[str]], generic: Set[str]) -> None:
        self._wiring, self._generic = wiring, generic
        gates, top = wiring.tree.gates, wiring.tree.top

        def neighbours(name: str) -> Iterator[str]:
            return iter((*(gates[name].inputs if name in gates else ()), *readers[name]))

        self.parent: dict[str, str] = {}
        """From where each element but the top was reached, in the order of the search."""
        self._branches: dict[str, list[str]] = defaultdict(list)
        self._visited = visited = {top: 0}
        self._lowest = lowest = {top: 0}
        self._traits = traits = {top: self._own_traits(top)}
        path = [(top, neighbours(top))]
        while path:
            name, remaining = path[-1]
            for other in remaining:
                if other in visited:
                    lowest[name] = min(lowest[name], visited[other])
                    continue
                visited[other] = lowest[other] = len(visited)
                traits[other] = self._own_traits(other)
                self.parent[other] = name
                self._branches[name].append(other)
                path.append((other, neighbours(other)))
                break
            else:
                path.pop()
                if path:
                    parent = path[-1][0]
                    lowest[parent] = min(lowest[parent], lowest[name])
                    traits[parent] |= traits[name]

    def module_of(self, gate: Gate) -> tuple[set[str], int] | None:
        """The branches inside a gate's independent module and its traits; None if it heads none."""
        wiring, visited, name = self._wiring, self._visited, gate.name
        if name not in visited or name in wiring.restricted:
            return None
        if any(visited[child] < visited[name] for child in gate.inputs):
            return None
        branches = self._branches[name]
        starts = [visited[branch] for branch in branches]
        inside = {branches[bisect_right(starts, visited[child]) - 1] for child in gate.inputs}
        traits = self._own_traits(name)
        for branch in inside:
            if self._lowest[branch] < visited[name]:
                return None
            traits |= self._traits[branch]
        if traits & (_AT_ZERO | _TRANSIENT) or (traits & _DORMANT and name in wiring.home):
            return None
        return inside, traits

    def _own_traits(self, name: str) -> int:
        wiring = self._wiring
        if gate := wiring.tree.gates.get(name):
            if gate.kind is Kind.AND and not gate.inputs:
                return _AT_ZERO
            return 0 if gate.kind is Kind.OR else _NOT_ONE_RATE
        event = wiring.tree.events[name]
        has_one_rate = isinstance(event.lifetime, Exponential) and name not in self._generic
        return (
            (_AT_ZERO if isinstance(event.lifetime, Probability) else 0)
            | (_TRANSIENT if event.transient else 0)
            | (_DORMANT if wiring.can_be_dormant(name) else 0)
            | (0 if has_one_rate else _NOT_ONE_RATE)
        )


class Subtrees:
    """Cuts sets of elements out of a tree, each in time proportional to its own size."""

    def __init__(self, tree: FaultTree) -> None:
        self._tree = tree
        self._position = {name: index for index, name in enumerate([*tree.events, *tree.gates])}

    def cut(
        self, top: str, names: Collection[str], stand_ins: Iterable[BasicEvent] = ()
    ) -> FaultTree:
        """The tree of the named elements, crews and inspections, in their present order.

        Each of `stand_ins` takes the place of the gate of its name. A dependency loses the
        dependents that are left out; other gates keep all their inputs.
        """
        tree = self._tree
        position = self._position
        elements = sorted(filter(position.__contains__, names), key=position.__getitem__)
        events = {name: tree.events[name] for name in elements if name in tree.events}
        events |= {event.name: event for event in stand_ins}
        gates = {name: tree.gates[name] for name in elements if name not in events}
        for name, gate in gates.items():
            if gate.kind is Kind.FDEP:
                dependents = (each for each in gate.inputs[1:] if each in events or each in gates)
                gates[name] = replace(gate, inputs=(*gate.inputs[:1], *dependents))
        return replace(
            tree,
            top=top,
            events=events,
            gates=gates,
            crews=tuple(crew for crew in tree.crews if crew.name in names),
            inspections=tuple(each for each in tree.inspections if each.name in names),
        )


def homes_within(subtree: FaultTree, home: Mapping[str, str]) -> dict[str, str]:
    """The part of a whole tree's `Wiring.home` that a subtree of it needs for its own wiring."""
    return {name: home[name] for name in (*subtree.events, *subtree.gates) if name in home}


def assembled(top: str, events: Iterable[BasicEvent], gates: Iterable[Gate]) -> FaultTree:
    """The tree of elements that an engine has made, given in any order."""
    by_name = {gate.name: gate for gate in gates}
    order = strong_components(by_name, lambda name: by_name[name].inputs if name in by_name else ())
    return FaultTree(
        top,
        {event.name: event for event in events},
        {name: by_name[name] for (name,) in order if name in by_name},
    )
