"""What time does: events wear and fail, crews repair them, and inspectors come."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from temporal_algebra.markov.chain import ONE, Chain, Flags, times
from temporal_algebra.markov.exploring import States
from temporal_algebra.markov.repair.variables import Variables, phases_of
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import Quantity
from temporal_algebra.model.tree import BasicEvent, Inspection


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


class Upkeep:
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
