"""One step of a tree without repair: an event fails, and all follows that takes no time.

A caller passes a `Batch` and the failing events to `FailureStep.step`, which carries the failures
up the tree. At a probabilistic branch or a nondeterministic choice it stops, and returns the
instant moves that could come next. The caller makes one and calls `settle`, until none is left.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from temporal_algebra.errors import Unsupported
from temporal_algebra.model.graph import reachable, strong_components
from temporal_algebra.model.lifetimes import Unavailability
from temporal_algebra.model.tree import PRIORITY_KINDS, DependencyRule, Gate, Kind
from temporal_algebra.semantics import gate_rules
from temporal_algebra.semantics.bit_slices import Batch, in_any, in_at_least, without
from temporal_algebra.semantics.dependencies import deferred_links
from temporal_algebra.semantics.wiring import Dependency, Wiring


class Action(Enum):
    """What an instant move does: one side of a probabilistic branch, or else a choice."""

    TAKEN = "the dependency acts"
    NOT_TAKEN = "the dependency does not act"
    FIRE = "the dependent fails next"
    DECIDE = "the dependency decides its branch next"
    CLAIM = "the spare gate claims first"

    @property
    def is_chance(self) -> bool:
        return self in (Action.TAKEN, Action.NOT_TAKEN)


class InstantMove(NamedTuple):
    """Something that can happen next, in no time."""

    action: Action
    name: str


InstantMoves = dict[InstantMove, int]
"""The lanes in which each move is possible. A lane has one branch's two sides, or choices."""


@dataclass(slots=True)
class _Pass:
    """One pass up the tree. In `waiting` lanes something below is still undecided."""

    batch: Batch
    moves: InstantMoves = field(default_factory=dict)
    waiting: int = 0

    def offer(self, moves: Iterable[InstantMove], lanes: int) -> None:
        if lanes:
            for move in moves:
                self.moves[move] = self.moves.get(move, 0) | lanes
            self.waiting |= lanes

    def offer_branch(self, name: str, lanes: int) -> None:
        sides = (InstantMove(Action.TAKEN, name), InstantMove(Action.NOT_TAKEN, name))
        self.offer(sides, without(lanes, self.waiting))


class FailureStep:
    """The step rules of one tree under one rule for dependencies.

    Raises `Unsupported` for a tree whose elements have no defined dates of failure.
    """

    def __init__(self, wiring: Wiring, rule: DependencyRule) -> None:
        self.wiring = wiring
        self.rule = rule
        tree = wiring.tree
        self._deferred: dict[str, list[str]] = {}
        self._prompt = {name: list(forcing) for name, forcing in wiring.forced_by.items()}
        for dependency, dependent in deferred_links(wiring, rule):
            self._deferred.setdefault(dependent, []).append(dependency)
            self._prompt[dependent].remove(dependency)
        self._late_branches = {
            d.name: d
            for d in wiring.dependencies.values()
            if rule == "sequential" and d.probability != 1 and len(d.dependents) == 1
            if d.name in self._deferred.get(d.dependents[0], ())
        }
        self._left_neighbours: dict[str, list[tuple[str, str]]] = {}
        for gate in wiring.constraints:
            for left, right in pairwise(gate.inputs if gate.kind is Kind.SEQ else ()):
                if right in tree.events:
                    self._left_neighbours.setdefault(right, []).append((gate.name, left))
        self._priority_gates = [g for g in tree.gates.values() if g.kind in PRIORITY_KINDS]
        self._groups = {group[0].name: group for group in wiring.spare_groups}
        self._order = self._upward_order()
        self._refuse_the_undefined()

    @property
    def can_branch(self) -> bool:
        """Whether `settle` can ever return moves."""
        return (
            bool(self._deferred)
            or any(len(group) > 1 for group in self._groups.values())
            or any(d.probability != 1 for d in self.wiring.dependencies.values())
        )

    def start(self, everyone: int = 1) -> Batch:
        """The states at time zero, not yet settled."""
        wiring = self.wiring
        elements = [name for scc, _ in self._order for name in self._with_rivals(scc)]
        primaries = {gate.inputs[0] for gate in wiring.spare_gates}
        return Batch(
            everyone,
            open=dict.fromkeys([*wiring.tree.events, *elements], everyone),
            failed=dict.fromkeys([*wiring.tree.events, *elements], 0),
            safe={gate.name: 0 for gate in self._priority_gates},
            earlier={
                (gate.name, index): 0
                for gate in self._priority_gates
                if gate.kind is Kind.PAND and not gate.inclusive
                for index in range(len(gate.inputs) - 1)
            },
            uses={
                (gate.name, index): 0 if index else everyone
                for gate in wiring.spare_gates
                for index in range(len(gate.inputs))
            },
            free={name: 0 if name in primaries else everyone for name in wiring.claimants},
            active=dict.fromkeys(wiring.members, 0),
            binding={gate.name: everyone for gate in wiring.constraints},
            unchosen=dict.fromkeys(self._late_branches, everyone),
        )

    def may_fail(self, batch: Batch, name: str) -> int:
        """The lanes in which an element is open and not behind a working neighbour in a SEQ."""
        lanes = batch.open[name]
        for sequence, left in self._left_neighbours.get(name, ()):
            lanes = without(lanes, without(batch.binding[sequence], batch.failed[left]))
        return lanes

    def in_use(self, batch: Batch, name: str) -> int:
        """The lanes in which an element is active rather than dormant."""
        head = self.wiring.home.get(name)
        return batch.everyone if head is None else batch.active[head]

    def step(self, batch: Batch, failing: dict[str, int]) -> tuple[InstantMoves, int]:
        """Let time fail one event in each lane, where `may_fail` allows it, and settle.

        Returns the next moves, and the lanes whose step is forbidden and must be discarded.
        """
        events = self.wiring.tree.events
        for name, lanes in failing.items():
            batch.fail(name, lanes)
        upward = self._pass_up(batch)
        forbidden = self._violations(batch)
        if transient := in_any(lanes for n, lanes in failing.items() if events[n].transient):
            passing = without(transient, batch.failed[self.wiring.tree.top] | forbidden)
            for move, lanes in upward.moves.items():
                in_this_step = move.action is Action.CLAIM or self.rule == "simultaneous"
                if in_this_step and lanes & passing:
                    cause = f'whether a transient event fails the top hangs on "{move.name}"'
                    raise Unsupported(
                        cause, hint="a race or a probabilistic branch cannot be taken back"
                    )
            forbidden |= passing
        return self._finish(upward, forbidden), forbidden

    def make(self, batch: Batch, move: InstantMove, lanes: int) -> None:
        """Make a move in some lanes; `settle` must follow."""
        if move.action is Action.CLAIM:
            gate_rules.claim_or_fail(self.wiring.tree.gates[move.name], batch, lanes)
        elif move.action is Action.DECIDE:
            batch.unchosen[move.name] = without(batch.unchosen[move.name], lanes)
        elif move.action is Action.NOT_TAKEN:
            batch.open[move.name] = without(batch.open[move.name], lanes)
        else:
            batch.fail(move.name, lanes)
            if late := self._late_branches.get(move.name):
                batch.fail(late.dependents[0], lanes)

    def settle(self, batch: Batch) -> InstantMoves:
        """Carry on after `start` or `make`. On a settled batch it only lists the moves again."""
        upward = self._pass_up(batch)
        for gate in self.wiring.constraints:
            if gate_rules.violates(gate, batch):
                cause = f'"{gate.name}" is broken by the start or by a race, not by a failure'
                raise Unsupported(cause, gate.where)
        return self._finish(upward, 0)

    def _finish(self, upward: _Pass, forbidden: int) -> InstantMoves:
        batch = upward.batch
        stepped = without(batch.everyone, upward.waiting | forbidden)
        if self.rule == "sequential":
            self._end_step(batch, stepped)
            self._offer_deferred(upward, stepped)
        else:
            self._offer_deferred(upward, stepped)
            ended = without(stepped, upward.waiting)
            self._end_step(batch, ended)
            if self._priority_gates:
                # Once the order is fixed, a dependent that a tie held back may be free to fail.
                self._offer_deferred(upward, ended)
        return {m: lanes for m, all_ in upward.moves.items() if (lanes := without(all_, forbidden))}

    def _pass_up(self, batch: Batch) -> _Pass:
        upward = _Pass(batch)
        for scc, is_cycle in self._order:
            if not is_cycle:
                self._update(scc[0], upward)
                self._claim(scc[0], upward)
                continue
            # Spare gates go last, so that they see every failure that does not hang on a claim.
            while in_any(self._update(name, upward) for name in scc) or any(
                self._claim(name, upward) for name in scc
            ):
                pass
        return upward

    def _update(self, name: str, upward: _Pass) -> int:
        """Fail an element where its inputs or dependencies say so, and return those lanes."""
        batch = upward.batch
        if dependency := self.wiring.dependencies.get(name):
            return self._trigger(dependency, upward)
        if group := self._groups.get(name):
            return in_any(batch.fail(g.name, self._forced(batch, g.name)) for g in group)
        lanes = self._forced(batch, name) if name in self._prompt else 0
        if gate := self.wiring.tree.gates.get(name):
            firing = gate_rules.fires(gate, batch)
            lanes |= without(firing, upward.waiting) if _is_strict_por(gate) else firing
        return batch.fail(name, lanes) if lanes else 0

    def _forced(self, batch: Batch, name: str) -> int:
        return in_any(batch.failed[dependency] for dependency in self._prompt.get(name, ()))

    def _trigger(self, dependency: Dependency, upward: _Pass) -> int:
        batch, name = upward.batch, dependency.name
        if dependency.probability == 1:
            return batch.fail(name, self._triggered(batch, dependency))
        if name in self._late_branches:
            upward.offer_branch(name, without(batch.open[name], batch.unchosen[name]))
        else:
            exposed = in_any(batch.open[dependent] for dependent in dependency.dependents)
            upward.offer_branch(name, self._triggered(batch, dependency) & exposed)
        return 0

    @staticmethod
    def _triggered(batch: Batch, dependency: Dependency) -> int:
        lanes = batch.open[dependency.name]
        return lanes if dependency.trigger is None else lanes & batch.failed[dependency.trigger]

    def _claim(self, name: str, upward: _Pass) -> int:
        """Serve a group's spare gates, or offer a spare race. Returns the lanes that changed."""
        batch = upward.batch
        needs = [
            (gate, lanes)
            for gate in self._groups.get(name, ())
            if (lanes := without(gate_rules.needs_spare(gate, batch), upward.waiting))
        ]
        race = _spare_race(needs, batch) if len(needs) > 1 else 0
        for gate, lanes in needs:
            can_claim = in_any(gate_rules.next_spares(gate, batch, lanes & race).values())
            upward.offer([InstantMove(Action.CLAIM, gate.name)], can_claim)
            gate_rules.claim_or_fail(gate, batch, without(lanes, race))
        return without(in_any(lanes for _, lanes in needs), race) if needs else 0

    def _offer_deferred(self, upward: _Pass, lanes: int) -> None:
        """Offer the dependents that fail in a step of their own, where no constraint forbids it."""
        batch = upward.batch
        for dependent, names in self._deferred.items():
            ready = {
                InstantMove(Action.FIRE, dependent): in_any(batch.failed[name] for name in names)
            }
            for name in names:
                if late := self._late_branches.get(name):
                    ready[InstantMove(Action.DECIDE, name)] = self._triggered(batch, late)
            allowed = lanes & self.may_fail(batch, dependent) & in_any(ready.values())
            if allowed and dependent in self.wiring.restricted:
                trial = batch.copy()
                trial.fail(dependent, allowed)
                self._pass_up(trial)
                allowed = without(allowed, self._violations(trial))
            for move, pending in ready.items():
                upward.offer([move], pending & allowed)

    def _end_step(self, batch: Batch, lanes: int) -> None:
        """Let priority gates note the order so far, and wake the spare modules that are in use."""
        for gate in self._priority_gates:
            gate_rules.remember_order(gate, batch, lanes)
        woke = bool(batch.active)
        while woke:
            woke = False
            for gate in reversed(self.wiring.spare_gates):
                running = lanes & batch.open[gate.name] & self.in_use(batch, gate.name)
                for index, name in enumerate(gate.inputs):
                    if name in batch.active and (
                        waking := without(
                            running & batch.uses[gate.name, index], batch.active[name]
                        )
                    ):
                        batch.active[name] |= waking
                        woke = True

    def _violations(self, batch: Batch) -> int:
        return in_any(gate_rules.violates(gate, batch) for gate in self.wiring.constraints)

    def _with_rivals(self, names: Sequence[str]) -> list[str]:
        groups = self._groups
        return [n for name in names for n in ([g.name for g in groups.get(name, ())] or [name])]

    def _upward_order(self) -> list[tuple[list[str], bool]]:
        """Cycles and single elements, causes first. A group of spare gates counts as its first."""
        wiring = self.wiring
        leader = {gate.name: first for first, group in self._groups.items() for gate in group}

        def causes(name: str) -> list[str]:
            return [
                leader.get(cause, cause)
                for member in self._with_rivals([name])
                for cause in (*wiring.inputs(member), *self._prompt.get(member, ()))
            ]

        # What constraints restrict comes first, so that no undecided branch hides a violation.
        with_output = [
            gate.name
            for gate in wiring.tree.gates.values()
            if gate.kind not in (Kind.MUTEX, Kind.FDEP)
        ]
        roots = [*sorted(wiring.restricted), *with_output, *wiring.dependencies, *wiring.forced_by]
        return [
            (scc, len(scc) > 1 or scc[0] in causes(scc[0]))
            for scc in strong_components([leader.get(n, n) for n in roots], causes)
            if scc[0] not in wiring.tree.events or self._prompt.get(scc[0])
        ]

    def _refuse_the_undefined(self) -> None:
        tree = self.wiring.tree
        for event in tree.events.values():
            if isinstance(event.lifetime, Unavailability):
                raise Unsupported(f'"{event.name}" has no date of failure', event.where)
        on_cycle = {name for scc, is_cycle in self._order if is_cycle for name in scc}
        for gate in tree.gates.values():
            if gate.kind in (Kind.NOT, Kind.XOR):
                raise Unsupported(f'the {gate.kind} gate "{gate.name}" has no date', gate.where)
            if _is_strict_por(gate) and (gate.name in on_cycle or self._tie_is_unknown(gate)):
                raise Unsupported(
                    f'the exclusive POR "{gate.name}" cannot know of a tie before it acts',
                    gate.where,
                    "make it inclusive, or use --dependencies sequential",
                )

    def _tie_is_unknown(self, gate: Gate) -> bool:
        if self.rule == "sequential" or not self._deferred:
            return False
        return not reachable(gate.inputs[1:], self.wiring.causes).isdisjoint(self._deferred)


def _is_strict_por(gate: Gate) -> bool:
    """The one gate that a further failure in the same step can keep from failing."""
    return not gate.inclusive and gate.kind is Kind.POR


def _spare_race(needs: list[tuple[Gate, int]], batch: Batch) -> int:
    """The lanes in which two gates reach for the same spare."""
    reaching: dict[str, list[int]] = {}
    for gate, lanes in needs:
        for index, taking in gate_rules.next_spares(gate, batch, lanes).items():
            reaching.setdefault(gate.inputs[index], []).append(taking)
    return in_any(in_at_least(2, rivals, batch.everyone) for rivals in reaching.values())
