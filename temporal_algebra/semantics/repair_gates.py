"""What each kind of gate does with repair: it follows its inputs up and down.

All changes within one step are ties. These rules share no logic with those without repair
(`gate_rules`), so that each set checks the other.
"""

from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags
from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.tree import Gate, Kind
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.repair_state import TAKEN, States, Variables, phases_of
from temporal_algebra.typesetting.text import listed


class Gates:
    """Sets the variables of all gates from those of the events, in many states at once."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        wiring = self._wiring = variables.wiring
        self._dependencies = {n: d for n, d in wiring.dependencies.items() if d.trigger is not None}
        self._order = [
            ([name for name in scc if name in variables.down], len(scc) > 1)
            for scc in strong_components(variables.down, wiring.causes)
        ]
        self._claimants = sorted(wiring.spare_gates, key=lambda gate: gate.name)
        self._races: set[tuple[str, str]] = set()

    def settle(self, before: States, after: States) -> None:
        """Bring the gates of `after` into line with its events, one step on from `before`."""
        for _ in range(2 + sum(2 * len(gate.inputs) for gate in self._claimants)):
            for names, is_cycle in self._order:
                self._update(names, is_cycle, before, after)
            self._wake(after)
            if not self._switch_one_gate(after):
                return
        gates = listed(gate.name for gate in self._claimants)
        raise Unsupported(f"the spare gates {gates} pass their spares round for ever")

    def broken_constraints(self, before: States, after: States) -> dict[str, Flags]:
        """For each SEQ and MUTEX, where the step fails an input that it holds back."""
        broken = {}
        for gate in self._wiring.constraints:
            was, now = self._inputs(gate, before), self._inputs(gate, after)
            if gate.kind is Kind.MUTEX:
                broken[gate.name] = now.sum(axis=0) > 1
                continue
            is_event = np.array([[name in self._variables.stage] for name in gate.inputs])
            is_free = np.logical_and.accumulate(now)[:-1] & (was[:-1] | ~is_event[1:])
            broken[gate.name] = ((now & ~was)[1:] & ~is_free).any(axis=0)
        return broken

    def _update(self, names: list[str], is_cycle: bool, before: States, after: States) -> None:
        rows = [self._variables.down[name] for name in names]
        if is_cycle:
            # The least fixed point, so that a cycle of dependencies cannot hold itself down.
            after[rows] = 0
        for _ in names:
            for name, row in zip(names, rows, strict=True):
                down = self._by_itself(name, before, after)
                for dependency in self._wiring.forced_by.get(name, ()):
                    if dependency in self._dependencies:
                        down = down | after[self._variables.down[dependency]]
                after[row] = down

    def _by_itself(self, name: str, before: States, after: States) -> Any:
        """Where an element is down for its own reasons, whatever a dependency does to it."""
        variables, tree = self._variables, self._wiring.tree
        if name in variables.stage:
            return after[variables.stage[name]] == phases_of(tree.events[name])
        if name in variables.part:
            return variables.parts[name].failed[after[variables.part[name]]]
        gate = tree.gates[name]
        if gate.kind is Kind.MUTEX:
            return False
        if gate.kind is Kind.SPARE:
            return self._first_available(gate, after) == 0
        now = self._inputs(gate, after)
        if gate.kind is Kind.FDEP:
            acts = name not in variables.branch or after[variables.branch[name]] == TAKEN
            return now[0] & acts
        if gate.kind in (Kind.PAND, Kind.POR):
            rule = self._pand if gate.kind is Kind.PAND else self._por
            return rule(gate, now, now & ~self._inputs(gate, before), before, after)
        return now.sum(axis=0) >= needed_inputs(gate)

    def _inputs(self, gate: Gate, states: States) -> Flags:
        names = gate.inputs[:1] if gate.kind is Kind.FDEP else gate.inputs
        return states[[self._variables.down[name] for name in names]] > 0

    def _pand(self, gate: Gate, now: Flags, rising: Flags, before: States, after: States) -> Flags:
        row = self._variables.in_order[gate.name]
        kept = np.minimum(before[row], np.logical_and.accumulate(now).sum(axis=0))
        in_order = kept.copy()
        for position, rises in enumerate(rising):
            in_order += rises & ((in_order if gate.inclusive else kept) == position)
        after[row] = in_order
        return np.asarray(in_order == len(now))

    def _por(self, gate: Gate, now: Flags, rising: Flags, before: States, after: States) -> Flags:
        rows = self._variables.ahead[gate.name]
        on_arrival = ~rising[1:] if gate.inclusive else True
        ahead = now[0] & now[1:] & np.where(rising[0], on_arrival, before[rows] > 0)
        after[rows] = ahead
        return np.asarray(now[0] & ~ahead.any(axis=0))

    def _first_available(self, gate: Gate, states: States) -> States:
        """Counted from 1: the leftmost input that works and that no other gate holds, or 0."""
        variables, gates = self._variables, self._wiring.tree.gates
        first = np.zeros(states.shape[1], states.dtype)
        for position, name in reversed(list(enumerate(gate.inputs, 1))):
            is_available = states[variables.down[name]] == 0
            for rival in self._wiring.claimants[name]:
                if rival != gate.name:
                    held = states[variables.holds[rival]]
                    is_available &= held != gates[rival].inputs.index(name) + 1
            first[is_available] = position
        return first

    def _wake(self, states: States) -> None:
        """A primary is in use whenever its gate is, and a spare while such a gate holds it."""
        variables = self._variables
        rows = list(variables.awake.values())
        states[rows], awake = 0, -1
        while awake < (awake := states[rows].sum()):
            for gate in reversed(self._wiring.spare_gates):
                in_use = variables.in_use(states, gate.name)
                for position, name in enumerate(gate.inputs, 1):
                    if name in variables.awake:
                        is_held = position == 1 or states[variables.holds[gate.name]] == position
                        states[variables.awake[name]] |= in_use & is_held

    def _switch_one_gate(self, states: States) -> bool:
        """In each state, switch the first spare gate by name that holds the wrong input.

        Returns whether any gate switched.
        """
        variables = self._variables
        switched = np.zeros(states.shape[1], bool)
        switches: list[tuple[Gate, States, Flags]] = []
        for gate in self._claimants:
            wanted = self._first_available(gate, states) * variables.in_use(states, gate.name)
            must_switch = wanted != states[variables.holds[gate.name]]
            if must_switch.any():
                for earlier, taken, switching in switches:
                    self._warn_of_spare_race(earlier, taken * switching, gate, wanted * must_switch)
                switches.append((gate, wanted, must_switch & ~switched))
                switched |= must_switch
        for gate, wanted, switching in switches:
            np.copyto(states[variables.holds[gate.name]], wanted, where=switching)
        return bool(switches)

    def _warn_of_spare_race(self, winner: Gate, taken: States, loser: Gate, wanted: States) -> None:
        for name in sorted({*winner.inputs} & {*loser.inputs}):
            is_taken = taken == winner.inputs.index(name) + 1
            if (winner.name, loser.name) not in self._races and (
                is_taken & (wanted == loser.inputs.index(name) + 1)
            ).any():
                self._races.add((winner.name, loser.name))
                warn(
                    f'"{winner.name}" and "{loser.name}" can want the spare "{name}" at once; '
                    f'it goes to "{winner.name}", whose name sorts first',
                    winner.where,
                )
