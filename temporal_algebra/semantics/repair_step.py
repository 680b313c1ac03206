"""What time does: events wear and fail, crews repair them, and inspectors come.

One step of a repairable tree, for many states at once. Chain and simulation both use it.

What has no defined meaning once events are repaired.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.errors import Unsupported
from temporal_algebra.markov.chain import ONE, Chain, Flags, States, times
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    BasicEvent,
    DependencyRule,
    FaultTree,
    Inspection,
    Kind,
)
from temporal_algebra.semantics.dependencies import contested_gates, rule_can_matter
from temporal_algebra.semantics.repair_gates import Gates
from temporal_algebra.semantics.repair_state import (
    NOT_TAKEN,
    TAKEN,
    UNDECIDED,
    Variables,
    phases_of,
)
from temporal_algebra.semantics.wiring import Dependency, Wiring
from temporal_algebra.typesetting.text import listed


@dataclass(frozen=True)
class Move:
    """Something that happens after an exponential time, at `multiplier` times `rate`."""

    rate: Quantity
    is_possible: Callable[[States], Flags]
    make: Callable[[States], None]
    """Changes states in place; the gates are yet to follow."""
    wears: str | None = None
    """The event that it ages. For a lifetime with no rate, `rate` is the speed of ageing."""
    multiplier: int = 1


class TimedTransitions:
    """The moves of a tree."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        tree = variables.wiring.tree
        self._events = tree.events
        ranked = {name for crew in tree.crews if crew.policy == "priority" for name in crew.events}
        self.priority = {n: e.repair_priority * (n in ranked) for n, e in tree.events.items()}

    def moves(self) -> list[Move]:
        variables = self._variables
        moves = [move for event in self._events.values() for move in self._ageing(event)]
        moves += map(self._repair, self._events.values())
        for inspection in variables.wiring.tree.inspections:
            moves.append(Move(inspection.rate, _always, partial(self._inspect, inspection)))
        for name, chain in variables.parts.items():
            moves += _moves_of_part(chain, variables.part[name])
        return [move for move in moves if move.rate != 0]

    def wear(self, name: str, states: States, where: Flags | bool = True) -> None:
        """Take an event through one stage. Its failure calls the crew, unless it goes unseen."""
        variables = self._variables
        stage = states[variables.stage[name]]
        stage += where
        if name in variables.queues and name not in variables.inspected:
            self._join_queue(name, states, where & (stage == phases_of(self._events[name])))

    def _ageing(self, event: BasicEvent) -> Iterator[Move]:
        variables, name, lifetime = self._variables, event.name, event.lifetime
        if not variables.wiring.wears_out(name):
            return
        rate = lifetime.rate if isinstance(lifetime, Exponential | Erlang) else ONE
        wear = partial(self.wear, name)

        def works(states: States) -> Flags:
            return np.asarray(states[variables.stage[name]] < phases_of(event))

        if variables.wiring.can_be_dormant(name):
            slowed = times(event.dormancy, rate)
            yield Move(rate, lambda s: works(s) & variables.in_use(s, name), wear, name)
            yield Move(slowed, lambda s: works(s) & ~variables.in_use(s, name), wear, name)
        else:
            yield Move(rate, works, wear, name)

    def _repair(self, event: BasicEvent) -> Move:
        variables, name = self._variables, event.name
        queue = [variables.turn[other] for other in variables.queues.get(name, ())]
        row, due = (variables.turn[name], 1) if queue else (variables.stage[name], phases_of(event))

        def finish(states: States) -> None:
            self._renew(name, states, slice(None))
            for turn in queue:
                states[turn] -= states[turn] > 0

        return Move(event.repair, lambda states: states[row] == due, finish)

    def _inspect(self, inspection: Inspection, states: States) -> None:
        variables = self._variables
        clock = states[variables.clock[inspection.name]]
        clock[:] = (clock + 1) % inspection.phases
        alarm = np.zeros(len(clock), bool)
        for name in inspection.events:
            event = self._events[name]
            threshold = min(event.inspection_threshold or phases_of(event), phases_of(event))
            alarm |= (clock == 0) & (states[variables.stage[name]] >= threshold)
        for name in sorted(inspection.events, key=lambda name: -self.priority[name]):
            if name in variables.turn:
                is_worn = name in variables.renewed or states[variables.stage[name]] > 0
                is_due = alarm & is_worn & (states[variables.turn[name]] == 0)
                self._join_queue(name, states, is_due)
            else:
                self._renew(name, states, alarm)

    def _renew(self, name: str, states: States, where: Flags | slice) -> None:
        states[self._variables.stage[name], where] = 0
        if name in self._variables.renewed:
            states[self._variables.renewed[name], where] = 1

    def _join_queue(self, name: str, states: States, where: Flags) -> None:
        """Behind the repair in hand, and behind all that wait with at least the same priority."""
        variables, priority = self._variables, self.priority
        turns = {other: states[variables.turn[other]] for other in variables.queues[name]}
        place = 1 + sum(
            turn > 0 if priority[other] >= priority[name] else turn == 1
            for other, turn in turns.items()
        )
        for turn in turns.values():
            turn += where & (turn >= place)
        turns[name] += where * place


def _always(states: States) -> Flags:
    return np.ones(states.shape[1], bool)


def _moves_of_part(chain: Chain, row: int) -> Iterator[Move]:
    """As few moves as can be, each with at most one edge from each state."""
    waiting = chain.edges
    while waiting.size:
        rate, multiplier = waiting[2:, 0].tolist()
        alike = np.flatnonzero((waiting[2] == rate) & (waiting[3] == multiplier))
        taken = alike[np.unique(waiting[0, alike], return_index=True)[1]]
        following = np.full(chain.size, -1)
        following[waiting[0, taken]] = waiting[1, taken]
        waiting = np.delete(waiting, taken, axis=1)
        yield _table_move(chain.rates[rate], multiplier, row, following)


def _table_move(rate: Quantity, multiplier: int, row: int, following: States) -> Move:
    def make(states: States) -> None:
        states[row] = following[states[row]]

    return Move(rate, lambda states: following[states[row]] >= 0, make, multiplier=multiplier)


Toss = Callable[[Quantity, Flags], tuple[NDArray[np.intp], Flags]]
"""Throws a coin in the flagged states. It gives the states that go on, some perhaps twice, and
for each of those whether the coin shows heads."""


class Dynamics:
    """The caller makes one of the `moves` in each state, and then calls `complete`."""

    def __init__(self, wiring: Wiring, parts: Mapping[str, Chain]) -> None:
        self.variables = Variables(wiring, parts)
        self._upkeep = TimedTransitions(self.variables)
        self._gates = Gates(self.variables)
        self.moves = self._upkeep.moves()
        branches = [wiring.dependencies[name] for name in self.variables.branch]
        self._branches = sorted(
            branches, key=lambda c: -self._upkeep.priority.get(c.dependents[0], 0)
        )

    def has_failed(self, states: States) -> Flags:
        return np.asarray(states[self.variables.down[self.variables.wiring.tree.top]] > 0)

    def start(self, states: States, toss: Toss) -> States:
        """Settle blank states, in which only the parts have been set, at time zero."""
        states[list(self.variables.holds.values())] = 1
        no_failure = np.zeros(states.shape[1], bool)
        return self.complete(np.zeros_like(states), states, no_failure, toss)[0]

    def complete(
        self, before: States, moved: States, is_failure: Flags, toss: Toss
    ) -> tuple[States, Flags]:
        """The states after the step, and where it is allowed. Only a failure can be forbidden."""
        branch_row = self.variables.branch
        while True:
            after = moved.copy() if self._branches else moved
            self._gates.settle(before, after)
            waiting = ((branch, self._is_due(branch, after)) for branch in self._branches)
            if (found := next((pair for pair in waiting if pair[1].any()), None)) is None:
                break
            branch, is_due = found
            kept, heads = toss(branch.probability, is_due)
            before, moved, is_failure = before[:, kept], moved[:, kept], is_failure[kept]
            self._throw(branch, moved, is_due[kept], heads)
        for branch in self._branches:
            after[branch_row[branch.name]] *= self._is_triggered(branch, after)
        allowed = np.ones(after.shape[1], bool)
        for name, broken in self._gates.broken_constraints(before, after).items():
            if (broken & ~is_failure).any():
                cause = f'"{name}" can be broken by a repair or at the start, not only by a failure'
                raise Unsupported(cause, self.variables.wiring.tree.gates[name].where)
            allowed &= ~broken
        return after, allowed

    def _is_triggered(self, branch: Dependency, states: States) -> Any:
        return branch.trigger is None or states[self.variables.down[branch.trigger]] > 0

    def _is_due(self, branch: Dependency, states: States) -> Flags:
        is_unthrown = states[self.variables.branch[branch.name]] == UNDECIDED
        return np.asarray(is_unthrown & self._is_triggered(branch, states))

    def _throw(self, branch: Dependency, states: States, where: Flags, heads: Flags) -> None:
        side = states[self.variables.branch[branch.name]]
        side[where] = NOT_TAKEN
        if branch.trigger is None:
            # An event that starts failed needs repair like any other; its coin is then forgotten.
            self._upkeep.wear(branch.dependents[0], states, where & heads)
        else:
            side[where & heads] = TAKEN


def refuse_the_undefined(wiring: Wiring, rule: DependencyRule) -> None:
    tree = wiring.tree
    for event in tree.events.values():
        if event.transient:
            cause = f'the transient event "{event.name}" has no meaning in a tree with repair'
            raise Unsupported(cause, event.where)
    for crew in tree.crews:
        # With two events, at most one can be waiting when the crew comes free.
        if crew.policy == "any" and sum(tree.events[n].repair != 0 for n in {*crew.events}) > 2:
            cause = f'the crew "{crew.name}" leaves open whom it serves next'
            raise Unsupported(cause, crew.where, "use ru_f (first come) or ru_p (by priority)")
    for dependency in wiring.dependencies.values():
        if dependency.trigger and (held := wiring.restricted.intersection(dependency.dependents)):
            raise Unsupported(
                f'"{dependency.name}" fails "{min(held)}", which a seq or mutex holds back; '
                "that has no meaning with repair",
                tree.gates[dependency.name].where,
            )
    _refuse_dynamic_cycles(wiring)
    if rule == "sequential" and rule_can_matter(wiring):
        gates = contested_gates(wiring)
        raise Unsupported(
            f"with repair, failures one by one have no defined order at {listed(gates)}",
            tree.gates[gates[0]].where,
            "use --dependencies simultaneous",
        )


def refuse_repairs_that_vanish(tree: FaultTree, points: Points) -> None:
    """One chain serves all points, but these events have another chain when written with 0.

    Such an event is then renewed at once by its inspection, and never keeps its crew busy.
    """
    names = [name for inspection in tree.inspections for name in inspection.events]
    for crew in tree.crews:
        served = {name for name in crew.events if tree.events[name].repair != 0}
        names += sorted(served) * (len(served) > 1)
    for event in (tree.events[name] for name in names):
        if event.repair != 0 and (points.of(event.repair) == 0).any():
            raise Unsupported(
                f'the repair rate of "{event.name}" reaches 0, which with an inspection or a crew '
                "is another model and not a very slow repair",
                event.where,
                "keep it above 0, and use quantify with --set for 0 itself",
            )


def _refuse_dynamic_cycles(wiring: Wiring) -> None:
    gates = wiring.tree.gates
    for cycle in strong_components(wiring.dependencies, wiring.causes):
        for name in cycle if len(cycle) > 1 else ():
            if name in gates and gates[name].kind not in (*COHERENT_KINDS, Kind.FDEP):
                raise Unsupported(
                    f'the {gates[name].kind} gate "{name}" is on a cycle of dependencies, '
                    "which has no meaning with repair",
                    gates[name].where,
                )
