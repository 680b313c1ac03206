"""Don't-care propagation: forget what cannot affect the outputs, so that more states are equal.

After Volk, Junges and Katoen, "Fast Dynamic Fault Tree Analysis by Model Checking Techniques".
"""

from collections.abc import Iterable

from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.bit_slices import Batch, in_any, in_at_least, without
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring, restricted_inputs


class DontCarePropagator:
    """Closes the elements that cannot fail or do not matter, and blanks what nothing reads."""

    def __init__(self, wiring: Wiring, outputs: Iterable[str]) -> None:
        self._wiring = wiring
        self._outputs = tuple(outputs)
        tree = wiring.tree
        roots = [*self._outputs, *tree.gates, *tree.events, *wiring.dependencies]
        sccs = list(strong_components(roots, wiring.causes))
        silent = {g.name for g in tree.gates.values() if g.kind in (Kind.MUTEX, Kind.FDEP)}
        silent -= wiring.dependencies.keys()
        self._upwards = [name for names in sccs for name in names if name not in silent]
        self._needs_flow_sideways = bool(wiring.spare_gates or wiring.constraints) or any(
            len(names) > 1 for names in sccs
        )
        self._restricted = [name for name in self._upwards if name in wiring.restricted]
        self._sleepers = {
            head: [name for name in members if self._feels_waking(name)]
            for head, members in wiring.members.items()
        }

    def prune(self, batch: Batch) -> None:
        """Clear, in place, every fact on which the future of the outputs does not depend."""
        self._close_the_impossible(batch)
        for name, lanes in batch.free.items():
            batch.free[name] = without(lanes, batch.failed[name])
        needs = _Needs(batch, self._outputs)
        self._spread_down(needs)
        while self._needs_flow_sideways:
            before = needs.snapshot()
            self._spread_sideways(needs)
            self._spread_down(needs)
            if needs.snapshot() == before:
                break
        self._forget(needs)

    def _feels_waking(self, name: str) -> bool:
        gate = self._wiring.tree.gates.get(name)
        return self._wiring.can_be_dormant(name) if gate is None else gate.kind is Kind.SPARE

    def _close_the_impossible(self, batch: Batch) -> None:
        wiring = self._wiring
        for name in self._upwards:
            gate = wiring.tree.gates.get(name)
            if name in wiring.tree.events:
                if wiring.wears_out(name):
                    continue
                possible = 0
            elif name in wiring.dependencies:
                possible = _may_have_failed(batch, wiring.inputs(name), len(wiring.inputs(name)))
            elif gate is None or gate.kind is Kind.SPARE:
                continue  # A spare gate that cannot fail still wakes its module.
            else:
                inputs = gate.inputs[:1] if gate.kind is Kind.POR else gate.inputs
                possible = _may_have_failed(batch, inputs, needed_inputs(gate))
                possible = without(possible, batch.safe.get(name, 0))
            if name in wiring.forced_by:
                possible |= _may_have_failed(batch, wiring.forced_by[name], 1)
            batch.open[name] &= possible

    def _spread_down(self, needs: "_Needs") -> None:
        """Mark the inputs and dependencies of all that matters as read."""
        wiring, batch = self._wiring, needs.batch
        for name in reversed(self._upwards):
            if not (lanes := needs.matters(name)):
                continue
            needs.read(wiring.forced_by.get(name, ()), lanes)
            gate = wiring.tree.gates.get(name)
            if gate is not None and gate.kind is Kind.SPARE:
                for index, child in enumerate(gate.inputs):
                    needs.read([child], lanes & (batch.uses[name, index] | batch.free[child]))
                    needs.wanted[child] |= lanes & batch.free[child]
            else:
                needs.read(wiring.inputs(name), without(lanes, batch.safe.get(name, 0)))

    def _spread_sideways(self, needs: "_Needs") -> None:
        """Mark what matters through a claim, an activation or a constraint."""
        wiring, batch = self._wiring, needs.batch
        for head, sleepers in self._sleepers.items():
            needs.sleeping[head] = in_any(map(needs.matters, sleepers))
        for gate in wiring.spare_gates:
            needs.read([gate.name], batch.open[gate.name] & self._side_effects(gate, needs))
        holds_a_need: dict[str, int] = {}
        for name in self._restricted:
            below = in_any(holds_a_need.get(child, 0) for child in wiring.inputs(name))
            holds_a_need[name] = needs.matters(name) | (below & batch.open[name])
        for gate in wiring.constraints:
            lanes = in_any(holds_a_need[name] for name in restricted_inputs(gate))
            needs.binding[gate.name] = lanes = lanes & batch.binding[gate.name]
            needs.read(gate.inputs, lanes)

    @staticmethod
    def _side_effects(gate: Gate, needs: "_Needs") -> int:
        """The lanes in which a spare gate could take what another wants, or wake what matters."""
        batch = needs.batch
        lanes = 0
        for index, child in enumerate(gate.inputs):
            lanes |= needs.wanted[child]
            if child in batch.active:
                reachable = batch.uses[gate.name, index] | batch.free[child]
                lanes |= without(needs.sleeping[child] & reachable, batch.active[child])
        return lanes

    @staticmethod
    def _forget(needs: "_Needs") -> None:
        batch = needs.batch
        for name, lanes in needs.is_read.items():
            batch.open[name] &= lanes
            batch.failed[name] &= lanes
        for by_name in (batch.safe, batch.unchosen):
            for name in by_name:
                by_name[name] &= batch.open[name]
        for by_input in (batch.earlier, batch.uses, batch.stage_ahead):
            for key in by_input:
                by_input[key] &= batch.open[key[0]]
        for name in batch.active:
            batch.active[name] &= needs.sleeping[name]
        batch.free.update(needs.wanted)
        batch.binding.update(needs.binding)


class _Needs:
    """For each element, the lanes in which something that matters depends on it."""

    def __init__(self, batch: Batch, outputs: Iterable[str]) -> None:
        self.batch = batch
        self.is_read = dict.fromkeys(batch.open, 0) | dict.fromkeys(outputs, batch.everyone)
        self.wanted = dict.fromkeys(batch.free, 0)
        self.sleeping = dict.fromkeys(batch.active, 0)
        self.binding = dict.fromkeys(batch.binding, 0)

    def matters(self, name: str) -> int:
        return self.is_read[name] & self.batch.open[name]

    def read(self, names: Iterable[str], lanes: int) -> None:
        for name in names:
            self.is_read[name] |= lanes

    def snapshot(self) -> list[int]:
        return [*self.is_read.values(), *self.wanted.values()]


def _may_have_failed(batch: Batch, names: Iterable[str], count: int) -> int:
    """The lanes in which at least `count` of the elements have failed or still can."""
    return in_at_least(count, [batch.open[n] | batch.failed[n] for n in names], batch.everyone)
