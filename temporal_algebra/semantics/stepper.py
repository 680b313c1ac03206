"""The step rules without repair, for callers that follow one state at a time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.bit_slices import Batch
from temporal_algebra.semantics.dont_care import DontCarePropagator
from temporal_algebra.semantics.failure_step import Action, FailureStep, InstantMoves
from temporal_algebra.semantics.wiring import Wiring

State = bytes
"""A settled state: opaque, hashable and ordered."""
STATES_PER_OUTCOME = 20
"""An outcome takes about as much memory as this many packed states."""


@dataclass(frozen=True, slots=True)
class Outcome:
    """A state that a failure can lead to, and the probabilistic branches on the way.

    A branch is a dependency's name and whether it was taken. Outcomes whose branches do not
    contradict each other are the sides of a nondeterministic choice.
    """

    state: State
    branches: frozenset[tuple[str, bool]] = frozenset()


class Stepper:
    """Steps through the orders in which events fail; an Erlang event is one failure.

    With `outputs`, whatever can no longer affect those elements is forgotten: it is not offered
    by `candidates`, and `has_failed` is only meaningful for the outputs.
    """

    def __init__(
        self,
        tree: FaultTree,
        dependencies: DependencyRule = "simultaneous",
        outputs: Iterable[str] | None = None,
        home: Mapping[str, str] | None = None,
        meter: Meter | None = None,
    ) -> None:
        self._meter = meter or Meter(Budget(timeout=None))
        self.wiring = prepared(tree).get(Wiring) if home is None else Wiring(tree, home)
        self._rules = FailureStep(self.wiring, dependencies)
        self._dont_care = None if outputs is None else DontCarePropagator(self.wiring, outputs)
        self._blank = self._rules.start()
        self._position = {fact: index for index, fact in enumerate(self._blank.facts())}

    def start(self) -> list[Outcome]:
        """The states in which time can start to pass."""
        batch = self._blank.copy()
        return self._outcomes(batch, self._rules.settle(batch))

    def has_failed(self, state: State, name: str) -> bool:
        return bool(state[self._position["failed", name]])

    def is_open(self, state: State, name: str) -> bool:
        """Whether an element has not failed, and has not been forgotten."""
        return bool(state[self._position["open", name]])

    def is_dormant(self, state: State, event: str) -> bool:
        head = self.wiring.home.get(event)
        return head is not None and not state[self._position["active", head]]

    def candidates(self, state: State) -> list[str]:
        """The events that are ageing. A constraint may still forbid their failure."""
        return [
            name
            for name, event in self.wiring.tree.events.items()
            if self.is_open(state, name) and self.wiring.wears_out(name)
            if not (self.is_dormant(state, name) and event.dormancy == 0)
        ]

    def after(self, state: State, event: str) -> list[Outcome]:
        """Where the failure of a candidate leads; nowhere if it is forbidden."""
        batch = self._blank.with_slices(state, 1)
        if not self._rules.may_fail(batch, event):
            return []
        moves, forbidden = self._rules.step(batch, {event: 1})
        return [] if forbidden else self._outcomes(batch, moves)

    def _outcomes(self, batch: Batch, moves: InstantMoves) -> list[Outcome]:
        outcomes: dict[Outcome, None] = {}
        seen: set[Outcome] = set()
        stack = [(batch, moves, frozenset[tuple[str, bool]]())]
        while stack:
            self._meter.count_states(len(seen) * STATES_PER_OUTCOME, "following dependencies")
            batch, moves, branches = stack.pop()
            if not moves:
                if self._dont_care:
                    self._dont_care.prune(batch)
                outcomes[Outcome(bytes(batch.slices()), branches)] = None
            for move in moves:
                following = batch.copy()
                self._rules.make(following, move, 1)
                next_moves = self._rules.settle(following)
                decided = (
                    {(move.name, move.action is Action.TAKEN)} if move.action.is_chance else ()
                )
                reached = Outcome(bytes(following.slices()), branches.union(decided))
                if reached not in seen:
                    seen.add(reached)
                    stack.append((following, next_moves, reached.branches))
        return list(outcomes)
