"""Many runs of a tree side by side, one to a lane. The `Machine` says what a failure does."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Indices
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.semantics.bit_slices import flags_of, in_at_least, plane_of, without
from temporal_algebra.semantics.failure_step import Action, Move, Moves
from temporal_algebra.studies.simulation.system import Clock, Role, System

Speeds = Floats | NDArray[np.bool_]
"""Flags, where a clock either runs at full speed or stands still."""
Throw = Callable[[str, int], int]
"""Throws a dependency's coin in some lanes, and gives those in which it acts."""


class Runs:
    """The runs that are still going. A sampler says when clocks end and how coins fall."""

    def __init__(self, system: System, count: int, rng: np.random.Generator, meter: Meter) -> None:
        self._system, self._machine, self._rng, self._meter = system, system.machine, rng, meter
        self.batch = self._machine.start((1 << count) - 1)
        for clock in system.clocks:
            if clock.role is Role.EARLY_STAGES:
                self.batch.stage_ahead[clock.event, 0] = self.batch.everyone
        self.numbers = np.arange(count)
        """Which run each lane holds."""
        self.now = np.zeros(count)
        self.met_a_race = False
        # For each clock: where it ends next, and where it is known to be forbidden in this state.
        self._due = [0] * len(system.clocks)
        self._held = [0] * len(system.clocks)

    def __len__(self) -> int:
        return len(self.numbers)

    def start(self, throw: Throw) -> None:
        """Settle what happens at time zero."""
        batch = self.batch
        # The machine would offer these coins one by one, with a pass over the tree for each.
        for name in self._system.coins:
            if (
                self._system.wiring.dependencies[name].trigger is None
                and name not in batch.unchosen
            ):
                self._meter.tick("simulating")
                self._make(self._sides(name, batch.everyone, throw))
        self._resolve(self._machine.settle(batch), throw)

    def failed_outputs(self) -> NDArray[np.bool_]:
        """As [output, lane]."""
        return flags_of([self.batch.failed[name] for name in self._system.outputs], len(self))

    def speeds(self) -> list[Speeds]:
        """How fast each clock runs in each lane."""
        clocks, count = self._system.clocks, len(self)
        running = list(map(without, map(self._running, clocks), self._held))
        speeds: list[Speeds] = list(flags_of(running, count))
        for row, clock in enumerate(clocks):
            if clock.dormant_speed not in (0, 1):
                active = self._machine.in_use(self.batch, clock.event) & running[row]
                in_use, dormant = flags_of([active, running[row] ^ active], count)
                speeds[row] = in_use + dormant * clock.dormant_speed
        return speeds

    def wait(self, waits: Iterable[Floats]) -> Floats:
        """Move each lane on to the end of its first clock, and give the time that has passed."""
        shortest, leads = np.full(len(self), np.inf), []
        for ends in waits:
            leads.append(plane_of(ends < shortest))
            np.minimum(shortest, ends, out=shortest)
        # The last clock to take the lead has kept it.
        taken = 0
        for row in reversed(range(len(leads))):
            self._due[row] = without(leads[row], taken)
            taken |= leads[row]
        self.now += shortest
        return shortest

    def keep(self, lanes: Indices) -> None:
        """Drop all other lanes."""
        everyone, fewer = self.batch.everyone, (1 << len(lanes)) - 1
        planes = [*self._due, *self._held, *self.batch.planes()]
        # Many planes repeat another or its opposite, so each is named by the one without lane 0.
        keys = [plane ^ everyone if plane & 1 else plane for plane in planes]
        distinct = [key for key in dict.fromkeys(keys) if key]
        kept = flags_of(distinct, len(self)).take(lanes, axis=1)
        thinned = {0: 0, **dict(zip(distinct, map(plane_of, kept), strict=True))}
        planes = [
            thinned[key] ^ (fewer if p & 1 else 0) for key, p in zip(keys, planes, strict=True)
        ]
        clocks = len(self._due)
        self._due, self._held = planes[:clocks], planes[clocks : 2 * clocks]
        self.batch = self.batch.with_planes(planes[2 * clocks :], fewer)
        self.numbers, self.now = self.numbers[lanes], self.now[lanes]

    def step(self, throw: Throw) -> dict[int, int]:
        """End the clocks that are due. Gives, by clock, the lanes in which that was forbidden."""
        self._meter.tick("simulating")
        failing = {}
        for clock, lanes in zip(self._system.clocks, self._due, strict=True):
            if clock.role is Role.EARLY_STAGES:
                self.batch.stage_ahead[clock.event, 0] ^= lanes
            elif lanes:
                failing[clock.event] = lanes
        before = self.batch.planes() if self._system.can_forbid else []
        moves, forbidden = self._machine.step(self.batch, failing)
        if forbidden:
            pairs = zip(before, self.batch.planes(), strict=True)
            undone = [new ^ ((new ^ old) & forbidden) for old, new in pairs]
            self.batch = self.batch.with_planes(undone, self.batch.everyone)
        self._held = [(a | b) & forbidden for a, b in zip(self._held, self._due, strict=True)]
        self._resolve(moves, throw)
        return {row: lanes for row, due in enumerate(self._due) if (lanes := due & forbidden)}

    def _running(self, clock: Clock) -> int:
        batch, name = self.batch, clock.event
        early = batch.stage_ahead.get((name, 0), 0)
        if clock.role is Role.EARLY_STAGES:
            lanes = batch.open[name] & early
        else:
            lanes = without(self._machine.may_fail(batch, name), early)
        if clock.dormant_speed == 0:
            lanes &= self._machine.in_use(batch, name)
        if lanes and clock.role is Role.WATCHED:
            lanes = without(lanes, self._machine.step(batch.copy(), {name: lanes})[1])
        return lanes

    def _resolve(self, moves: Moves, throw: Throw) -> None:
        while moves:
            self._meter.tick("simulating")
            made = self._choose({m: lanes for m, lanes in moves.items() if not m.action.is_chance})
            for move, lanes in moves.items():
                if move.action is Action.HEADS:
                    made |= self._sides(move.name, lanes, throw)
            self._make(made)
            moves = self._machine.settle(self.batch)

    def _choose(self, choices: Moves) -> Moves:
        """In each lane one of the open choices, all equally likely."""
        if not in_at_least(2, list(choices.values()), self.batch.everyone):
            return choices
        self.met_a_race = True
        offered = flags_of(list(choices.values()), len(self))
        rank = offered.cumsum(axis=0, dtype=np.int32)
        picked = (self._rng.random(len(self)) * rank[-1]).astype(np.int32) + 1
        return dict(zip(choices, map(plane_of, offered & (rank == picked)), strict=True))

    @staticmethod
    def _sides(name: str, lanes: int, throw: Throw) -> Moves:
        heads = throw(name, lanes)
        return {Move(Action.HEADS, name): heads, Move(Action.TAILS, name): lanes ^ heads}

    def _make(self, moves: Moves) -> None:
        for move, lanes in moves.items():
            self._machine.make(self.batch, move, lanes)
