"""Finds the dynamic components of a module, and makes each a small tree of its own.

A *dynamic component* is a set of gates that must be solved together, because dynamic gates tie
them to each other. It takes three forms: `ComponentGates`, as it is found in the tree;
`ComponentTree`, cut out and ready to be explored; and `plan.Component`, its states and rates.

A *clock* is an independent input whose lifetime is not a constant rate. The component waits for it
to fail, and it is solved as a part of its own. A spare gate whose inputs are all independent may
need no states at all: `find_standbys` picks out those that are better solved by an integral.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Set
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from temporal_algebra.decomposition.modules import (
    Modules,
    assembled,
    homes_within,
    independent_modules,
)
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Parameter, Quantity, combine
from temporal_algebra.model.tree import STATIC_KINDS, BasicEvent, Gate, Kind
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

_MOST_STAGES_AS_STATES = 4
_FEWEST_EVENTS_FOR_A_CLOCK = 3
_DEEPEST_LIKE_CLOCKS = 8


@dataclass
class ComponentGates:
    """A dynamic component as it stands in the tree."""

    gates: dict[str, Gate] = field(default_factory=dict)
    leaves: list[str] = field(default_factory=list)
    """What the gates read besides each other: events, and heads of independent modules."""
    outputs: list[str] = field(default_factory=list)
    """The elements of it that the rest of the module reads."""


def split(
    wiring: Wiring, modules: Modules, root: str, as_one_component: bool
) -> tuple[list[Gate], list[ComponentGates]]:
    """The static gates and the dynamic components in the region of `root`.

    `root` is the top or the head of an independent module.
    """
    all_gates = wiring.tree.gates
    gates = {
        name: all_gates[name]
        for name in (root, *modules.region[root])
        if name in all_gates and (name == root or name not in modules.independent)
    }

    def inputs(name: str) -> tuple[str, ...]:
        return gates[name].inputs if name in gates else ()

    dynamic = [
        name
        for name, gate in gates.items()
        if gate.kind not in STATIC_KINDS or (name in wiring.home and root not in wiring.home)
    ]
    # Nothing reads a static gate outside the root, as when the top is an input of other gates.
    under_root = reachable([root], inputs)
    if not dynamic and not as_one_component:
        return [gate for name, gate in gates.items() if name in under_root], []
    tied = reachable([root, *dynamic] if as_one_component else dynamic, inputs)

    def neighbours(name: str) -> list[str]:
        return [*inputs(name), *(r for r in modules.readers[name] if r in tied and r in gates)]

    upwards = [name for (name,) in strong_components([root, *gates], inputs)]
    position = {name: index for index, name in enumerate(upwards)}
    components, index_of = [], {}
    for scc in strong_components([name for name in upwards if name in tied], neighbours):
        names = sorted(scc, key=position.__getitem__)
        leaves = [name for name in names if name not in gates]
        components.append(
            ComponentGates({name: gates[name] for name in names if name in gates}, leaves)
        )
        index_of.update(dict.fromkeys(names, len(components) - 1))
    static = [
        kept
        for name in upwards
        if name in gates and name in under_root and name not in tied
        if (kept := _absorb(gates[name], components, index_of))
    ]
    for name in dict.fromkeys([root, *(name for gate in static for name in gate.inputs)]):
        if name in index_of:
            components[index_of[name]].outputs.append(name)
    return static, [component for component in components if component.outputs]


def _absorb(gate: Gate, components: list[ComponentGates], index_of: dict[str, int]) -> Gate | None:
    """Move into a component as much of a static gate as reads it alone, and return the rest.

    The fewer outputs a component has, the sooner its events stop mattering.
    """
    by_component: dict[int | None, list[str]] = defaultdict(list)
    for name in gate.inputs:
        by_component[index_of.get(name)].append(name)
    inputs = by_component.pop(None, [])
    if not inputs and len(by_component) == 1:
        index_of[gate.name] = index_of[gate.inputs[0]]
        components[index_of[gate.name]].gates[gate.name] = gate
        return None
    if gate.kind not in (Kind.AND, Kind.OR):
        return gate
    for index, names in by_component.items():
        if index is not None and len(names) > 1:
            share = replace(gate, name=f"{gate.name}{HIDDEN}part {index}", inputs=tuple(names))
            components[index].gates[share.name] = share
            index_of[share.name] = index
            inputs.append(share.name)
        else:
            inputs.extend(names)
    return replace(gate, inputs=tuple(inputs))


class ComponentTree(NamedTuple):
    """A dynamic component as a small tree of its own."""

    wiring: Wiring
    outputs: list[str]
    clocks: dict[str, str | Gate]
    """For each event that is a clock, the element or the new gate that it stands for."""
    ageing: list[str]
    """The clocks that can be dormant or held back."""


def cut_out(
    wiring: Wiring, modules: Modules, component: ComponentGates, avoid_clocks: bool
) -> ComponentTree:
    """The component's own tree, with each independent input reduced to a rate or a clock.

    With `avoid_clocks`, an input becomes a clock only where states cannot express it.
    """
    cutter = _Cutter(wiring, modules, avoid_clocks, component.leaves)
    for name in component.leaves:
        cutter.add_leaf(name)
    gates = [cutter.with_inputs_merged(gate) for gate in component.gates.values()]
    cutter.mark_like_clocks()
    home = wiring.home
    if wiring.spare_gates:
        present = [*cutter.events, *component.gates]
        heads = {name for gate in gates if gate.kind is Kind.SPARE for name in gate.inputs}
        home = {name: home[name] for name in present if home.get(name) in heads}
    tree = assembled(component.outputs[0], cutter.events.values(), gates)
    own = Wiring(tree, homes_within(tree, home))
    return ComponentTree(own, component.outputs, cutter.clocks, cutter.ageing)


class _Cutter:
    """Collects the events and the clocks of one component's tree."""

    def __init__(
        self, wiring: Wiring, modules: Modules, avoid_clocks: bool, leaves: list[str]
    ) -> None:
        self._wiring, self._modules, self._avoid_clocks = wiring, modules, avoid_clocks
        self.events: dict[str, BasicEvent] = {}
        self.clocks: dict[str, str | Gate] = {}
        held = [wiring.tree.events[name] for name in leaves if not self._runs_freely(name)]
        self.ageing = [event.name for event in held if not self._is_memoryless(event)]

    def add_leaf(self, name: str) -> None:
        all_events = self._wiring.tree.events
        event = all_events.get(name)
        if name in self.ageing:
            self.events[name] = replace(all_events[name], lifetime=Exponential(1))
            self.clocks[name] = name
        elif (
            self.ageing and self._runs_freely(name) and (not event or self._wiring.wears_out(name))
        ):
            # Among clocks, most integrals over the date of such an event are elementary.
            self._add_clock(name, name)
        elif event is None and name in self._modules.single_rate:
            inside = [all_events[n] for n in sorted(self._wiring.below([name])) if n in all_events]
            self.events[name] = BasicEvent(name, Exponential(_total_rate(inside)))
        elif event is not None and self._is_memoryless(event):
            self.events[name] = event
        else:
            self._add_clock(name, name)

    def with_inputs_merged(self, gate: Gate) -> Gate:
        """Replace several private inputs of an AND or an OR by one."""
        if gate.kind not in (Kind.AND, Kind.OR):
            return gate
        inputs = list(dict.fromkeys(gate.inputs))
        private = [n for n in inputs if n in self.events and self._modules.is_private(n)]
        if gate.kind is Kind.OR:
            for kept, *others in self._alike(private):
                rate = _total_rate([self.events[kept], *map(self.events.pop, others)])
                self.events[kept] = replace(self.events[kept], lifetime=Exponential(rate))
        grouped = self._for_one_clock(gate, [name for name in private if name in self.events])
        if grouped:
            for name in grouped:
                del self.events[name]
                self.clocks.pop(name, None)
            together = Gate(f"{gate.name}{HIDDEN}own inputs", gate.kind, tuple(grouped))
            self._add_clock(together.name, together)
            inputs.append(together.name)
        merged = set(private).difference(self.events)
        return replace(gate, inputs=tuple(name for name in inputs if name not in merged))

    def mark_like_clocks(self) -> None:
        """Give the clocks rates that are equal only if the clocks surely have one distribution."""
        first: dict[Hashable, str] = {}
        for name, meaning in self.clocks.items():
            law = None if self.ageing else self._law(meaning, _DEEPEST_LIKE_CLOCKS)
            rate = Parameter(HIDDEN + first.setdefault(law or name, name))
            self.events[name] = replace(self.events[name], lifetime=Exponential(rate))

    def _law(self, meaning: str | Gate, depth: int) -> Hashable:
        """A clock without its names; None unless it has constant rates and shares nothing."""
        wiring = self._wiring
        gate = wiring.tree.gates.get(meaning) if isinstance(meaning, str) else meaning
        if gate is None:
            event = wiring.tree.events[str(meaning)]
            has_rate = isinstance(event.lifetime, Exponential | Erlang)
            is_plain = has_rate and event.name not in self._modules.generic
            return (event.lifetime, event.dormancy, meaning in wiring.home) if is_plain else None
        if not depth or not all(map(self._modules.is_private, gate.inputs)):
            return None
        laws = [self._law(name, depth - 1) for name in gate.inputs]
        is_known = all(laws) and len(set(gate.inputs)) == len(laws)
        return (gate.kind, gate.threshold, gate.inclusive, *laws) if is_known else None

    def _alike(self, names: list[str]) -> Iterable[list[str]]:
        """Exponential events that are always slowed and held back together."""
        groups: dict[Hashable, list[str]] = defaultdict(list)
        for name in names:
            event = self.events[name]
            if isinstance(event.lifetime, Exponential) and name not in self.clocks:
                dormant = name in self._wiring.home and event.dormancy != 1
                slowing = dormant and (self._wiring.home[name], event.dormancy)
                groups[slowing, event.transient].append(name)
        return (group for group in groups.values() if len(group) > 1)

    def _for_one_clock(self, gate: Gate, private: list[str]) -> list[str]:
        """The private inputs of a gate that are cheaper as one clock than as states."""
        if self._avoid_clocks:
            return []
        clocks = [name for name in private if name in self.clocks and name not in self.ageing]
        if gate.kind is Kind.OR:
            return clocks if len(clocks) > 1 else []
        free = [name for name in private if self._runs_freely(name)]
        return free if len(free) >= (2 if clocks else _FEWEST_EVENTS_FOR_A_CLOCK) else []

    def _add_clock(self, name: str, meaning: str | Gate) -> None:
        self.events[name] = BasicEvent(name, Exponential(1))
        self.clocks[name] = meaning

    def _is_memoryless(self, event: BasicEvent) -> bool:
        """Whether an event is to be written as states with constant rates."""
        if event.name in self._modules.generic:
            return False
        if isinstance(event.lifetime, Erlang):
            few = event.lifetime.phases <= _MOST_STAGES_AS_STATES or event.lifetime.rate == 0
            return few or self._avoid_clocks or not self._runs_freely(event.name)
        return isinstance(event.lifetime, Exponential | Probability)

    def _runs_freely(self, name: str) -> bool:
        """Whether an element ages from time zero at full speed, whatever else happens."""
        wiring = self._wiring
        event = wiring.tree.events.get(name)
        return event is None or not (
            event.transient
            or isinstance(event.lifetime, Probability)
            or name in wiring.restricted
            or wiring.can_be_dormant(name)
        )


def _total_rate(events: list[BasicEvent]) -> Quantity:
    rates = [event.lifetime.rate for event in events if isinstance(event.lifetime, Exponential)]
    # Adding in pairs keeps a sum of thousands of parameters shallow.
    while len(rates) > 1:
        pairs = zip(rates[::2], rates[1::2], strict=False)
        rates = [combine("+", *pair) for pair in pairs] + rates[len(rates) // 2 * 2 :]
    return rates[0] if rates else Fraction(0)


def find_standbys(
    wiring: Wiring, most_warm_spares: float = math.inf, generic: Set[str] = frozenset()
) -> tuple[Wiring, dict[str, list[Quantity]]]:
    """The spare gates to solve by an integral, since their spares have memory or are many.

    Returns the wiring with their spares taken as active, and for each such gate the dormancy of
    each spare. A gate qualifies when its inputs are independent and each spare slows as a whole.
    """
    events = wiring.tree.events
    with_memory = {
        wiring.home[name]
        for name, event in events.items()
        if wiring.can_be_dormant(name)
        and (name in generic or not isinstance(event.lifetime, Exponential | Erlang | Probability))
    }
    warm = {head for n, head in wiring.home.items() if n in events and events[n].dormancy != 0}
    candidates = [
        gate
        for gate in wiring.spare_gates
        if with_memory.intersection(gate.inputs)
        or len(warm.intersection(gate.inputs)) > most_warm_spares
    ]
    if not candidates:
        return wiring, {}
    dormancies = {}
    for gate in candidates:
        if gate.name not in wiring.home:
            speeds = [_common_dormancy(wiring, gate.name, spare) for spare in gate.inputs[1:]]
            if None not in speeds:
                dormancies[gate.name] = [speed for speed in speeds if speed is not None]
    modules = independent_modules(_with_active_spares(wiring, dormancies))

    def is_independent(name: str) -> bool:
        return modules.is_private(name) and (name in events or name in modules.independent)

    standbys = {
        name: speeds
        for name, speeds in dormancies.items()
        if name in modules.independent and all(map(is_independent, wiring.inputs(name)))
        if name != wiring.tree.top or not modules.readers[name]
    }
    return _with_active_spares(wiring, standbys), standbys


def _with_active_spares(wiring: Wiring, gates: dict[str, list[Quantity]]) -> Wiring:
    active = {spare for name in gates for spare in wiring.inputs(name)}
    return Wiring(wiring.tree, {m: head for m, head in wiring.home.items() if head not in active})


def _common_dormancy(wiring: Wiring, gate: str, spare: str) -> Quantity | None:
    """How fast everything that can fail a spare ages while it waits, if that is one speed."""
    events = wiring.tree.events
    inside = wiring.influences([spare], short_of=gate) & events.keys()
    if any(wiring.home.get(name, spare) != spare for name in inside):
        return None
    speeds = {events[name].dormancy if name in wiring.home else Fraction(1) for name in inside}
    return speeds.pop() if len(speeds) == 1 else None
