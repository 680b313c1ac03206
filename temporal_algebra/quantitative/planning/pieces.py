"""Cuts a cluster out of the tree, with each independent input reduced to a rate or a clock."""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from temporal_algebra.errors import Unsupported
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.modules import Modules
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.model.tree import BasicEvent, Gate, Kind
from temporal_algebra.quantitative.planning.clusters import Cluster
from temporal_algebra.quantitative.planning.normalising import wiring_of
from temporal_algebra.semantics.wiring import HIDDEN, Wiring

_MOST_STAGES_WORTH_STATES = 4
_FEWEST_EVENTS_WORTH_A_CLOCK = 3


@dataclass(frozen=True)
class Piece:
    """A small tree of its own. Each clock is an event in it that stands for a name or a gate."""

    wiring: Wiring
    outputs: list[str]
    clocks: dict[str, str | Gate]


def cut_out(wiring: Wiring, modules: Modules, cluster: Cluster, avoid_clocks: bool) -> Piece:
    cutter = _Cutter(wiring, modules, avoid_clocks)
    for name in cluster.leaves:
        cutter.add_leaf(name)
    gates = [cutter.with_inputs_merged(gate) for gate in cluster.gates.values()]
    home = wiring.home
    if wiring.spare_gates:
        present = [*cutter.events, *cluster.gates]
        heads = {name for gate in gates if gate.kind is Kind.SPARE for name in gate.inputs}
        home = {name: home[name] for name in present if home.get(name) in heads}
    piece = wiring_of(cluster.outputs[0], cutter.events.values(), gates, home)
    return Piece(piece, cluster.outputs, cutter.clocks)


class _Cutter:
    def __init__(self, wiring: Wiring, modules: Modules, avoid_clocks: bool) -> None:
        self._wiring, self._modules, self._avoid_clocks = wiring, modules, avoid_clocks
        self.events: dict[str, BasicEvent] = {}
        self.clocks: dict[str, str | Gate] = {}

    def add_leaf(self, name: str) -> None:
        all_events = self._wiring.tree.events
        event = all_events.get(name)
        if event is None and name in self._modules.single_rate:
            inside = [all_events[n] for n in sorted(self._wiring.below([name])) if n in all_events]
            self.events[name] = BasicEvent(name, Exponential(_total_rate(inside)))
        elif event is not None and self._is_memoryless(event):
            self.events[name] = event
        elif event is None or self._runs_freely(name):
            self._add_clock(name, name)
        else:
            raise Unsupported(
                f'"{name}" has a {type(event.lifetime).__name__} lifetime and is held back by a '
                "constraint or a spare gate that shares its inputs, which integrals cannot express",
                event.where,
                "estimate the value with simulate",
            )

    def with_inputs_merged(self, gate: Gate) -> Gate:
        """Replace several private inputs of an AND or an OR by one."""
        if gate.kind not in (Kind.AND, Kind.OR):
            return gate
        inputs = dict.fromkeys(gate.inputs)
        private = [n for n in inputs if n in self.events and self._modules.is_private(n)]
        if gate.kind is Kind.OR:
            for kept, *others in self._alike(private):
                rate = _total_rate([self.events[kept], *map(self.events.pop, others)])
                self.events[kept] = replace(self.events[kept], lifetime=Exponential(rate))
                inputs.update(dict.fromkeys(others, False))
        grouped = self._worth_one_clock(gate, [name for name in private if name in self.events])
        if grouped:
            for name in grouped:
                del self.events[name]
                self.clocks.pop(name, None)
            together = Gate(f"{gate.name}{HIDDEN}own inputs", gate.kind, tuple(grouped))
            self._add_clock(together.name, together)
            inputs[together.name] = None
            inputs.update(dict.fromkeys(grouped, False))
        return replace(gate, inputs=tuple(name for name, mark in inputs.items() if mark is None))

    def _alike(self, names: list[str]) -> Iterable[list[str]]:
        """Exponential events that are always slowed and held back together."""
        groups: dict[Hashable, list[str]] = defaultdict(list)
        for name in names:
            event = self.events[name]
            if isinstance(event.lifetime, Exponential) and name not in self.clocks:
                asleep = name in self._wiring.home and event.dormancy != 1
                groups[
                    asleep and (self._wiring.home[name], event.dormancy), event.transient
                ].append(name)
        return (group for group in groups.values() if len(group) > 1)

    def _worth_one_clock(self, gate: Gate, private: list[str]) -> list[str]:
        if self._avoid_clocks:
            return []
        clocks = [name for name in private if name in self.clocks]
        if gate.kind is Kind.OR:
            return clocks if len(clocks) > 1 else []
        free = [name for name in private if self._runs_freely(name)]
        return free if len(free) >= (2 if clocks else _FEWEST_EVENTS_WORTH_A_CLOCK) else []

    def _add_clock(self, name: str, meaning: str | Gate) -> None:
        self.events[name] = BasicEvent(name, Exponential(1))
        self.clocks[name] = meaning

    def _is_memoryless(self, event: BasicEvent) -> bool:
        if isinstance(event.lifetime, Erlang):
            few = event.lifetime.phases <= _MOST_STAGES_WORTH_STATES or event.lifetime.rate == 0
            return few or self._avoid_clocks or not self._runs_freely(event.name)
        return isinstance(event.lifetime, Exponential | Probability)

    def _runs_freely(self, name: str) -> bool:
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
