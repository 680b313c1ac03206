"""One step of a tree with repair, for many states at once. Chains and simulation both use it.

A step is a timed `Transition` (an event wears or fails, a repair ends, an inspection advances) and
all that follows from it in no time. `refuse_the_undefined` says which trees have no such steps.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags, Positions
from temporal_algebra.errors import Unsupported
from temporal_algebra.model.graph import strong_components
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import Quantity, combine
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
    ModuleChain,
    States,
    Variables,
    phases_of,
)
from temporal_algebra.semantics.wiring import Dependency, Wiring
from temporal_algebra.typesetting.text import listed

Decide = Callable[[Quantity, Flags], tuple[Positions, Flags]]
"""Decides a probabilistic branch, of the given probability, in the flagged states.

It returns the columns of the states that go on, and for each whether the branch is taken. A
simulation draws one side; a chain follows both, and so returns a column twice.
"""


@dataclass(frozen=True)
class Transition:
    """Something that happens after an exponential time, at `multiplier` times `rate`."""

    rate: Quantity
    is_possible: Callable[[States], Flags]
    make: Callable[[States], None]
    """Changes states in place; the gates are yet to follow."""
    wears: str | None = None
    """The event that it ages. For a lifetime with no rate, `rate` is the speed of ageing."""
    multiplier: int = 1


class Dynamics:
    """The step rules of one tree with repair.

    After `start`, the caller makes one timed transition in each state, and then calls `complete`.
    """

    def __init__(self, wiring: Wiring, parts: Mapping[str, ModuleChain]) -> None:
        self.variables = Variables(wiring, parts)
        self._timed = TimedTransitions(self.variables)
        self._gates = Gates(self.variables)
        self.transitions = self._timed.transitions()
        branches = [wiring.dependencies[name] for name in self.variables.branch]
        self._branches = sorted(
            branches, key=lambda c: -self._timed.priority.get(c.dependents[0], 0)
        )

    def visit(self, due: Sequence[Inspection], rate: Quantity = Fraction(0)) -> Transition:
        """The one step of the inspections that fall on the same fixed time."""

        def make(states: States) -> None:
            for inspection in due:
                self._timed.inspect(inspection, states)

        return Transition(rate, _always, make)

    def has_failed(self, states: States) -> Flags:
        return np.asarray(states[self.variables.down[self.variables.wiring.tree.top]] > 0)

    def start(self, states: States, decide: Decide) -> States:
        """Settle blank states, in which only the parts have been set, at time zero."""
        states[list(self.variables.holds.values())] = 1
        no_failure = np.zeros(states.shape[1], bool)
        return self.complete(np.zeros_like(states), states, no_failure, decide)[0]

    def complete(
        self, before: States, moved: States, is_failure: Flags, decide: Decide
    ) -> tuple[States, Flags]:
        """Finish a step: decide the probabilistic branches that are due, and update the gates.

        `moved` is `before` after a timed transition. Returns the states after the step, and in
        which of them it is allowed. A SEQ or MUTEX can forbid only a step that `is_failure`.
        """
        branch_row = self.variables.branch
        while True:
            after = moved.copy() if self._branches else moved
            self._gates.settle(before, after)
            waiting = ((branch, self._is_due(branch, after)) for branch in self._branches)
            if (found := next((pair for pair in waiting if pair[1].any()), None)) is None:
                break
            branch, is_due = found
            kept, is_taken = decide(branch.probability, is_due)
            before, moved, is_failure = before[:, kept], moved[:, kept], is_failure[kept]
            self._record(branch, moved, is_due[kept], is_taken)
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
        is_undecided = states[self.variables.branch[branch.name]] == UNDECIDED
        return np.asarray(is_undecided & self._is_triggered(branch, states))

    def _record(self, branch: Dependency, states: States, where: Flags, is_taken: Flags) -> None:
        side = states[self.variables.branch[branch.name]]
        side[where] = NOT_TAKEN
        if branch.trigger is None:
            # An event that starts failed needs repair like any other; the branch is then forgotten.
            self._timed.wear(branch.dependents[0], states, where & is_taken)
        else:
            side[where & is_taken] = TAKEN


class TimedTransitions:
    """The timed transitions of a tree: ageing, repairs, inspections and those of its parts."""

    def __init__(self, variables: Variables) -> None:
        self._variables = variables
        tree = variables.wiring.tree
        self._events = tree.events
        ranked = {name for crew in tree.crews if crew.policy == "priority" for name in crew.events}
        self.priority = {n: e.repair_priority * (n in ranked) for n, e in tree.events.items()}

    def transitions(self) -> list[Transition]:
        variables = self._variables
        transitions = [
            transition for event in self._events.values() for transition in self._ageing(event)
        ]
        transitions += map(self._repair, self._events.values())
        for inspection in variables.wiring.tree.inspections:
            transitions.append(
                Transition(inspection.rate, _always, partial(self.inspect, inspection))
            )
        for name, chain in variables.parts.items():
            transitions += _transitions_of_part(chain, variables.part[name])
        return [transition for transition in transitions if transition.rate != 0]

    def wear(self, name: str, states: States, where: Flags | bool = True) -> None:
        """Take an event through one stage. Its failure calls the crew, unless it goes unseen."""
        variables = self._variables
        stage = states[variables.stage[name]]
        stage += where
        if name in variables.queues and name not in variables.inspected:
            self._join_queue(name, states, where & (stage == phases_of(self._events[name])))

    def _ageing(self, event: BasicEvent) -> Iterator[Transition]:
        variables, name, lifetime = self._variables, event.name, event.lifetime
        if not variables.wiring.wears_out(name):
            return
        rate = lifetime.rate if isinstance(lifetime, Exponential | Erlang) else Fraction(1)
        wear = partial(self.wear, name)

        def works(states: States) -> Flags:
            return np.asarray(states[variables.stage[name]] < phases_of(event))

        if variables.wiring.can_be_dormant(name):
            slowed = times(event.dormancy, rate)
            yield Transition(rate, lambda s: works(s) & variables.in_use(s, name), wear, name)
            yield Transition(slowed, lambda s: works(s) & ~variables.in_use(s, name), wear, name)
        else:
            yield Transition(rate, works, wear, name)

    def _repair(self, event: BasicEvent) -> Transition:
        variables, name = self._variables, event.name
        queue = [variables.turn[other] for other in variables.queues.get(name, ())]
        row, due = (variables.turn[name], 1) if queue else (variables.stage[name], phases_of(event))

        def finish(states: States) -> None:
            self._renew(name, states, slice(None))
            for turn in queue:
                states[turn] -= states[turn] > 0

        return Transition(event.repair, lambda states: states[row] == due, finish)

    def inspect(self, inspection: Inspection, states: States) -> None:
        """Take an inspection through one stage; after the last, it renews what needs it."""
        variables = self._variables
        stage = states[variables.inspection_stage[inspection.name]]
        stage[:] = (stage + 1) % inspection.phases
        alarm = (stage == 0) & inspection.replaces
        for name in inspection.events:
            event = self._events[name]
            threshold = min(event.inspection_threshold or phases_of(event), phases_of(event))
            alarm |= (stage == 0) & (states[variables.stage[name]] >= threshold)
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


def times(left: Quantity, right: Quantity) -> Quantity:
    """The product of two quantities, with factors of 0 and 1 worked out."""
    if left == 0 or right == 0:
        return Fraction(0)
    return right if left == 1 else left if right == 1 else combine("*", left, right)


def _always(states: States) -> Flags:
    return np.ones(states.shape[1], bool)


def _transitions_of_part(chain: ModuleChain, row: int) -> Iterator[Transition]:
    """A module's edges, grouped into few transitions with at most one edge from each state."""
    waiting = chain.edges
    while waiting.size:
        rate, multiplier = waiting[2:, 0].tolist()
        alike = np.flatnonzero((waiting[2] == rate) & (waiting[3] == multiplier))
        taken = alike[np.unique(waiting[0, alike], return_index=True)[1]]
        following = np.full(len(chain.failed), -1)
        following[waiting[0, taken]] = waiting[1, taken]
        waiting = np.delete(waiting, taken, axis=1)
        yield _by_table(chain.rates[rate], multiplier, row, following)


def _by_table(rate: Quantity, multiplier: int, row: int, following: States) -> Transition:
    def make(states: States) -> None:
        states[row] = following[states[row]]

    return Transition(rate, lambda states: following[states[row]] >= 0, make, multiplier=multiplier)


def refuse_the_undefined(wiring: Wiring, rule: DependencyRule) -> None:
    """Raise `Unsupported`, naming the element, if a tree has no defined meaning with repair."""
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
    """Raise `Unsupported` if a repair rate reaches 0 where 0 means a different chain.

    One chain serves all points. But an event written with the rate 0 is renewed at once by its
    inspection, and never keeps its crew busy, which is not the limit of a slow repair.
    """
    names = [name for inspection in tree.inspections for name in inspection.events]
    for crew in tree.crews:
        served = {name for name in crew.events if tree.events[name].repair != 0}
        if len(served) > 1:
            names += sorted(served)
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
