"""The modules from which a tree's Markov chain is composed: parts seen only through one output.

Unlike those of `modules.py`, they need not act as one continuous event, since each becomes a chain
of its own. Shared repair crews and inspections tie their events into one module.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from temporal_algebra.model.graph import Visits, reachable, strong_components
from temporal_algebra.model.tree import COHERENT_KINDS, KINDS_WITHOUT_OUTPUT, FaultTree, Gate, Kind
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import HIDDEN, Wiring, restricted_inputs

Ties = Mapping[str, Sequence[str]]
"""For each element, crew and inspection, whatever directly affects it."""


@dataclass(frozen=True)
class Module:
    """One module, without the modules inside it."""

    root: str
    members: frozenset[str]
    """Its own elements, crews and inspections."""
    parts: tuple[str, ...]
    """The roots of the modules that it reads."""
    is_static: bool
    """Whether it has only AND, OR and voting gates."""
    needed: int | None = None
    """For a single such gate, how many of its parts fail it."""


def ties_of(wiring: Wiring) -> Ties:
    """The graph in which modules are sought."""
    tree = wiring.tree
    ties: dict[str, list[str]] = defaultdict(list)
    for name in [*tree.events, *tree.gates]:
        ties[name] += (c for c in wiring.causes(name) if c in tree.events or c in tree.gates)
        ties[name] += wiring.claimants.get(name, ())
        if name in wiring.home:
            ties[name].append(wiring.home[name])
            ties[wiring.home[name]].append(name)
    for gate in wiring.constraints:
        for name in sorted(wiring.below(restricted_inputs(gate))):
            ties[name].append(gate.name)
    for name, dependency in wiring.dependencies.items():
        if dependency.trigger is not None and dependency.probability != 1:
            ties[name] += dependency.dependents
    for name, events in [(each.name, each.events) for each in tree.crews + tree.inspections]:
        ties[name] += events
        for event in events:
            ties[event].append(name)
    for name, each in tree.events.items():
        if each.transient:
            ties[name].append(tree.top)
    return ties


def modules_of(tree: FaultTree, home: Mapping[str, str]) -> tuple[FaultTree, dict[str, Module]]:
    """An equal tree with more modules, and these by their roots, each after its parts."""
    ties = ties_of(Wiring(tree, home))
    if (grouped := _with_groups(tree, ties)).gates != tree.gates:
        tree, ties = grouped, ties_of(Wiring(grouped, home))
    roots = {
        name
        for name in _Spans(tree.top, ties).independent()
        if name in tree.events
        or (name in tree.gates and tree.gates[name].kind not in KINDS_WITHOUT_OUTPUT)
    }
    modules = {}
    waiting = [tree.top]
    while waiting:
        module = _module(tree, ties, roots, waiting.pop())
        modules[module.root] = module
        waiting += module.parts
    return tree, dict(reversed(modules.items()))


def _module(tree: FaultTree, ties: Ties, roots: set[str], root: str) -> Module:
    """The module at `root`. Nested static gates of one kind become a single threshold."""

    def is_static(name: str) -> bool:
        gate = tree.gates.get(name)
        return gate is not None and gate.kind in COHERENT_KINDS and gate.inputs == tuple(ties[name])

    seen = reachable([root], lambda name: () if name in roots and name != root else ties[name])
    members = (seen - roots) | {root}
    if not all(map(is_static, members)):
        # A lone event is cheaper as a variable than as a chain of its own.
        members |= {name for name in seen if name in tree.events and not ties[name]}
        return Module(root, frozenset(members), tuple(sorted(seen - members)), False)
    gate = tree.gates[root]
    if len(members) > 1 or len({*gate.inputs}) < len(gate.inputs):
        return Module(root, frozenset(members), tuple(sorted(seen - members)), True)
    parts, waiting = [], list(gate.inputs[::-1])
    while waiting:
        name = waiting.pop()
        inner = tree.gates[name] if is_static(name) else None
        is_flat = inner and roots >= {*inner.inputs} and len({*inner.inputs}) == len(inner.inputs)
        if inner and is_flat and (len(inner.inputs) == 1 or inner.kind is gate.kind != Kind.VOTE):
            members.add(name)
            waiting += inner.inputs[::-1]
        else:
            parts.append(name)
    needed = needed_inputs(replace(gate, inputs=tuple(parts)))
    return Module(root, frozenset(members), tuple(parts), True, needed)


def _with_groups(tree: FaultTree, ties: Ties) -> FaultTree:
    """Give a gate of their own to the inputs of an AND or OR that share only with each other."""
    visits = _Spans(tree.top, ties)
    independent, gates = set(visits.independent()), {}
    for name, gate in tree.gates.items():
        if name in independent and gate.kind in (Kind.AND, Kind.OR):
            groups = visits.groups(gate.inputs) if gate.inputs == tuple(ties[name]) else []
            if len(groups) > 1:
                for group in groups:
                    if len(group) > 1:
                        inner = f"{name}{HIDDEN}{group[0]}"
                        gates[inner] = Gate(inner, gate.kind, tuple(group))
                        group[:] = [inner]
                gate = replace(gate, inputs=tuple(group[0] for group in groups))
        gates[name] = gate
    return replace(tree, gates=gates)


class _Spans:
    """Dutuit and Rauzy's test for modules, on the SCCs of a graph that may have cycles."""

    def __init__(self, top: str, ties: Ties) -> None:
        self._ties = ties
        visits = Visits(top, ties.__getitem__)
        self._first, self._last, self._left = visits.entered, visits.last_met, visits.left
        # For each element: the first and last date at which anything that it leads to is met.
        self._span: dict[str, tuple[int, int]] = {}
        self._sccs = list(strong_components([top], ties.__getitem__))
        for scc in self._sccs:
            spans = [(self._first[name], self._last[name]) for name in scc]
            spans += [self._span[n] for name in scc for n in ties[name] if n in self._span]
            self._span.update(dict.fromkeys(scc, _hull(spans)))

    def independent(self) -> list[str]:
        """The elements through which alone all that they lead to is reached."""
        found = []
        for scc in self._sccs:
            root, inside = min(scc, key=self._first.__getitem__), set(scc)
            spans = [(self._first[name], self._last[name]) for name in scc if name != root]
            spans += [self._span[n] for name in inside for n in self._ties[name] if n not in inside]
            low, high = _hull([*spans, (self._first[root], self._left[root])])
            if (low, high) == (self._first[root], self._left[root]):
                found.append(root)
        return found

    def groups(self, names: Sequence[str]) -> list[list[str]]:
        """The names in groups, so that no two groups lead to the same element."""
        groups: list[list[str]] = []
        end = -1
        for name in sorted(dict.fromkeys(names), key=self._span.__getitem__):
            low, high = self._span[name]
            if low > end:
                groups.append([])
            groups[-1].append(name)
            end = max(end, high)
        return groups


def _hull(spans: Sequence[tuple[int, int]]) -> tuple[int, int]:
    return min(low for low, _ in spans), max(high for _, high in spans)
