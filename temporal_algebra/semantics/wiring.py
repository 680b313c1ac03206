"""How the elements of a tree are tied together, worked out once for every engine."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    FailsOnDemand,
    Lifetime,
    Probability,
)
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.spare_modules import spare_modules
from temporal_algebra.model.tree import CONSTRAINT_KINDS, FaultTree, Gate, Kind

HIDDEN = "\0"
"""Starts the names that an engine makes up, so that none can clash with a user's."""


class Dependency(NamedTuple):
    """An FDEP, a PDEP, or (with no trigger) the branch that decides a probability event at zero."""

    name: str
    trigger: str | None
    dependents: tuple[str, ...]
    probability: Quantity


def depends_on_time(lifetime: Lifetime) -> bool:
    """Whether time alone can end a lifetime."""
    if isinstance(lifetime, Exponential | Erlang):
        return lifetime.rate != 0
    return not isinstance(lifetime, Probability)


def homes_of(tree: FaultTree) -> dict[str, str]:
    """For each element that can be dormant, the head of its spare module."""
    modules = spare_modules(tree)
    home = {member: head for head, members in modules.items() for member in members}
    gates_with_primary = defaultdict(list)
    for gate in tree.gates.values():
        if gate.kind is Kind.SPARE and gate.inputs:
            gates_with_primary[home.get(gate.name)].append(gate.inputs[0])
    in_use_from_start = reachable(gates_with_primary[None], lambda head: gates_with_primary[head])
    return {member: head for member, head in home.items() if head not in in_use_from_start}


class Wiring:
    """Who reads, triggers, claims, wakes and restricts whom in a tree.

    `forced_by` has the dependencies that can fail an element, and `claimants` the spare gates that
    can hold it. `home` is that of `homes_of`; pass it for a subtree, whose dormancy is set outside.
    """

    def __init__(self, tree: FaultTree, home: Mapping[str, str] | None = None) -> None:
        self.tree = tree
        self.home = homes_of(tree) if home is None else home
        gates = tree.gates.values()
        self.spare_gates = [gate for gate in gates if gate.kind is Kind.SPARE]
        self.constraints = [gate for gate in gates if gate.kind in CONSTRAINT_KINDS]
        self.dependencies = {d.name: d for d in _dependencies(tree) if d.probability != 0}
        self.forced_by: dict[str, list[str]] = {}
        for dependency in self.dependencies.values():
            for dependent in dependency.dependents:
                self.forced_by.setdefault(dependent, []).append(dependency.name)
        self.claimants: dict[str, list[str]] = {}
        for gate in self.spare_gates:
            for child in gate.inputs:
                self.claimants.setdefault(child, []).append(gate.name)

    def inputs(self, name: str) -> tuple[str, ...]:
        """What an element reads: a gate's inputs, or a dependency's trigger."""
        if dependency := self.dependencies.get(name):
            return () if dependency.trigger is None else (dependency.trigger,)
        gate = self.tree.gates.get(name)
        return () if gate is None else gate.inputs

    def causes(self, name: str) -> tuple[str, ...]:
        """What an element reads, and the dependencies that can fail it."""
        return (*self.inputs(name), *self.forced_by.get(name, ()))

    def below(self, names: Iterable[str]) -> set[str]:
        """The given elements and all that they read, directly or not."""
        return reachable(names, self.inputs)

    def influences(self, names: Iterable[str], short_of: str | None = None) -> set[str]:
        """The given elements, and all that can change their dates other than through one gate."""
        return reachable(names, lambda n: () if n == short_of else self.direct_influences(n))

    def direct_influences(self, name: str) -> Iterator[str]:
        """What can change an element's date of failure with nothing in between."""
        yield from self.causes(name)
        yield from self._restricting.get(name, ())
        yield from self.claimants.get(name, ())
        yield from self.members.get(name, ())
        if name in self.home:
            yield self.home[name]
        # When a branch is decided depends on all the dependents that share it.
        if (dependency := self.dependencies.get(name)) and dependency.probability != 1:
            yield from dependency.dependents

    @cached_property
    def _restricting(self) -> dict[str, list[str]]:
        """For each restricted element, the next gates on the way up to its constraints."""
        above = defaultdict(list)
        for name in self.restricted:
            for child in self.inputs(name):
                above[child].append(name)
        for gate in self.constraints:
            for child in restricted_inputs(gate):
                above[child].append(gate.name)
        return above

    def wears_out(self, event: str) -> bool:
        """Whether time alone can fail an event."""
        return depends_on_time(self.tree.events[event].lifetime)

    def can_be_dormant(self, event: str) -> bool:
        """Whether an event can age at another speed than its full one."""
        return event in self.home and self.tree.events[event].dormancy != 1

    @cached_property
    def restricted(self) -> set[str]:
        """The elements whose failure a SEQ or MUTEX can forbid."""
        return self.below(name for gate in self.constraints for name in restricted_inputs(gate))

    @cached_property
    def transients(self) -> set[str]:
        """The events whose failure counts only if it fails the top at once."""
        return {name for name, event in self.tree.events.items() if event.transient}

    @cached_property
    def members(self) -> dict[str, list[str]]:
        """The elements of each module that can be dormant."""
        members: dict[str, list[str]] = {}
        for member, head in self.home.items():
            members.setdefault(head, []).append(member)
        return members

    @cached_property
    def spare_groups(self) -> list[list[Gate]]:
        """The spare gates, together where they compete for spares."""

        def neighbours(node: tuple[bool, str]) -> list[tuple[bool, str]]:
            is_gate, name = node
            names = self.inputs(name) if is_gate else self.claimants[name]
            return [(not is_gate, other) for other in names]

        position = {gate.name: index for index, gate in enumerate(self.spare_gates)}
        return [
            [self.spare_gates[i] for i in sorted(position[n] for is_gate, n in group if is_gate)]
            for group in strong_components([(True, name) for name in position], neighbours)
        ]


def restricted_inputs(constraint: Gate) -> tuple[str, ...]:
    """The inputs whose failure a SEQ or MUTEX can forbid."""
    return constraint.inputs[1:] if constraint.kind is Kind.SEQ else constraint.inputs


def _dependencies(tree: FaultTree) -> Iterable[Dependency]:
    for gate in tree.gates.values():
        if gate.kind is Kind.FDEP and len(gate.inputs) > 1:
            dependents = tuple(dict.fromkeys(gate.inputs[1:]))
            yield Dependency(gate.name, gate.inputs[0], dependents, gate.probability)
    for name, event in tree.events.items():
        if isinstance(event.lifetime, Probability):
            yield Dependency(HIDDEN + name, None, (name,), event.lifetime.value)
        elif isinstance(event.lifetime, FailsOnDemand):
            yield Dependency(HIDDEN + name, None, (name,), event.lifetime.on_demand)


def shown_name(name: str) -> str:
    """The user's name from which a made-up one derives."""
    return name.strip(HIDDEN).partition(HIDDEN)[0]
