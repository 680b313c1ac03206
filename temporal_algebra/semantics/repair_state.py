"""The state of a repairable tree: its variables, and its label for people."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.algebra.names import written_name
from temporal_algebra.arrays import Flags, Indices
from temporal_algebra.model.lifetimes import Erlang, Exponential, Probability
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import BasicEvent, Kind
from temporal_algebra.semantics.wiring import Wiring, shown_name

States = NDArray[np.signedinteger[Any]]
"""One row for each variable, one column for each state."""

UNDECIDED, TAKEN, NOT_TAKEN = range(3)
"""The values of a probabilistic branch's variable."""


class ModuleChain(Protocol):
    """What the rules read of a `markov.chain.Chain` that stands for an independent module."""

    @property
    def failed(self) -> Flags: ...
    @property
    def edges(self) -> Indices: ...
    @property
    def rates(self) -> tuple[Quantity, ...]: ...
    @property
    def describe(self) -> Callable[[int], str]: ...


def phases_of(event: BasicEvent) -> int:
    return event.lifetime.phases if isinstance(event.lifetime, Erlang) else 1


def has_memory(event: BasicEvent) -> bool:
    """Whether an event's future depends on its age, so that no Markov chain can hold it."""
    return not isinstance(event.lifetime, Exponential | Erlang | Probability)


class Variables:
    """The variables of one tree. Each table maps a name to the row of `States` that holds it.

    `parts` are inputs that stand for independent modules; the variable of each is the state of its
    own chain. Variable i is below ``ranges[i]``, or has the range 1 if the others determine it.
    """

    def __init__(self, wiring: Wiring, parts: Mapping[str, ModuleChain]) -> None:
        self.wiring, self.parts = wiring, parts
        self.ranges: list[int] = []
        tree = wiring.tree
        gates = tree.gates.values()
        self.stage = {name: self._add(phases_of(e) + 1) for name, e in tree.events.items()}
        """How many stages an event has passed; after the last, it has failed."""
        self.part = {name: self._add(len(chain.failed)) for name, chain in parts.items()}
        self.inspected = {name for each in tree.inspections for name in each.events}
        self.queues = self._queues()
        """For each event whose repair may have to wait, all that share its crew."""
        self.turn = {name: self._add(len(queue) + 1) for name, queue in self.queues.items()}
        """0 if no repair is due, 1 under repair, and from 2 up waiting."""
        self.inspection_stage = {each.name: self._add(each.phases) for each in tree.inspections}
        self.in_order = {g.name: self._add(len(g.inputs) + 1) for g in gates if g.kind is Kind.PAND}
        """How many of a PAND's inputs, from the left, are failed and last failed in order."""
        self.ahead = {
            gate.name: [self._add(2) for _ in gate.inputs[1:]]
            for gate in gates
            if gate.kind is Kind.POR
        }
        """Whether each later input of a POR has been failed since before its failed first one."""
        self.holds = {gate.name: self._add(len(gate.inputs) + 1) for gate in wiring.spare_gates}
        """The input that a spare gate uses, counted from 1; 0 for none."""
        self.branch = {
            name: self._add(3)
            for name, dependency in wiring.dependencies.items()
            if dependency.trigger is None or dependency.probability != 1
        }
        self.down = {name: self._add(1) for name in [*tree.events, *parts, *tree.gates]}
        self.awake = {head: self._add(1) for head in wiring.members}
        self.renewed = {n: self._add(1) for n, e in tree.events.items() if has_memory(e)}
        """Set when an event whose age no stage shows becomes new; only a simulation has these."""

    def blank(self, count: int) -> States:
        """So many states with every variable at 0."""
        return np.zeros((len(self.ranges), count), np.int16 if max(self.ranges) < 1 << 15 else int)

    def in_use(self, states: States, name: str) -> Flags:
        """The states in which an element is active rather than dormant."""
        head = self.wiring.home.get(name)
        return np.ones(states.shape[1], bool) if head is None else states[self.awake[head]] > 0

    def _add(self, size: int) -> int:
        self.ranges.append(size)
        return len(self.ranges) - 1

    def _queues(self) -> dict[str, tuple[str, ...]]:
        events = self.wiring.tree.events
        queues: dict[str, tuple[str, ...]] = {
            name: (name,) for name in events if name in self.inspected and events[name].repair != 0
        }
        for crew in self.wiring.tree.crews:
            queue = tuple(name for name in dict.fromkeys(crew.events) if events[name].repair != 0)
            queues.update(dict.fromkeys(queue, queue))
        return queues


def label(variables: Variables, state: list[int]) -> str:
    """A state in words: the failed events, and then what else it remembers."""
    remarks = (
        *_events(variables, state),
        *_gates(variables, state),
        *_maintenance(variables, state),
    )
    return ", ".join(filter(None, remarks))


def _name(name: str) -> str:
    return written_name(shown_name(name))


def _events(variables: Variables, state: list[int]) -> Iterator[str]:
    for name, event in variables.wiring.tree.events.items():
        if stage := state[variables.stage[name]]:
            phases = phases_of(event)
            yield _name(name) if stage == phases else f"{_name(name)} {stage}/{phases}"
    for name, chain in variables.parts.items():
        yield chain.describe(state[variables.part[name]])


def _gates(variables: Variables, state: list[int]) -> Iterator[str]:
    gates = variables.wiring.tree.gates
    for name, row in variables.in_order.items():
        for blocking in gates[name].inputs[state[row] :][:1]:
            if state[variables.down[blocking]]:
                yield f"{_name(blocking)} too early for {_name(name)}"
    for name, rows in variables.ahead.items():
        first, *others = gates[name].inputs
        for other, row in zip(others, rows, strict=True):
            if state[row]:
                yield f"{_name(other)} before {_name(first)}"
    for name, row in variables.holds.items():
        if state[row] > 1:
            yield f"{_name(name)} uses {_name(gates[name].inputs[state[row] - 1])}"
    yield from (
        f"{_name(name)} acts" for name, row in variables.branch.items() if state[row] == TAKEN
    )


def _maintenance(variables: Variables, state: list[int]) -> Iterator[str]:
    for queue in dict.fromkeys(variables.queues.values()):
        turns = {state[variables.turn[name]]: _name(name) for name in queue}
        due = [turns[turn] for turn in sorted(turns) if turn]
        if len(due) > 1 or (due and not variables.inspected.isdisjoint(queue)):
            yield f"repairing {' then '.join(due)}"
    for inspection in variables.wiring.tree.inspections:
        if stage := state[variables.inspection_stage[inspection.name]]:
            yield f"{_name(inspection.name)} {stage}/{inspection.phases}"
