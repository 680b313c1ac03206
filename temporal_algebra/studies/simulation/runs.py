"""A tree without repair, made ready to be run: its machine, its clocks and its coins.

Many runs of a tree side by side, one to a lane. The `FailureStep` says what a failure does.

Runs a tree as nature would.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Indices
from temporal_algebra.errors import InputError
from temporal_algebra.model.lifetimes import Erlang, Exponential
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import BasicEvent, DependencyRule
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.semantics.bit_slices import flags_of, in_at_least, slice_of, without
from temporal_algebra.semantics.failure_step import Action, FailureStep, Move, Moves
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.hazards import Hazard, hazard_of


class Role(Enum):
    """What the end of a clock does, and how it pauses while that is forbidden."""

    FREE = auto()
    """Fails its event, which nothing can forbid."""
    RETRIED = auto()
    """Has no memory, so a forbidden failure is simply undone."""
    WATCHED = auto()
    """Has memory, so in every state its failure is tried out on a copy."""
    EARLY_STAGES = auto()
    """Lets the last stage of an Erlang event start, which is the only one that can be held."""


@dataclass(frozen=True, slots=True)
class Clock:
    """Counts down the life of an event."""

    event: str
    hazard: Hazard
    role: Role
    dormant_speed: float


class System:
    """A run ends when all `outputs` have failed, or at the `horizon`, which may be infinite."""

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, horizon: float, outputs: Sequence[str]
    ) -> None:
        self.wiring, self.outputs = wiring, outputs
        self.machine = FailureStep(wiring, rule)
        self.horizon = horizon
        relevant = wiring.influences(outputs)
        self.clocks = [
            clock
            for name, event in wiring.tree.events.items()
            if name in relevant and wiring.wears_out(name)
            for clock in self._clocks_of(event)
        ]
        self.branches: dict[str, float] = {
            name: evaluate(dependency.probability, {})
            for name, dependency in wiring.dependencies.items()
            if dependency.probability != 1
        }
        self.can_forbid = any(clock.role is not Role.FREE for clock in self.clocks)

    def _clocks_of(self, event: BasicEvent) -> Iterator[Clock]:
        name, lifetime = event.name, event.lifetime
        speed = evaluate(event.dormancy, {}) if self.wiring.can_be_dormant(name) else 1.0
        if not (event.transient or name in self.wiring.restricted):
            parts = [(lifetime, Role.FREE)]
        elif isinstance(lifetime, Erlang) and lifetime.phases > 1:
            early = Erlang(lifetime.rate, lifetime.phases - 1)
            parts = [(early, Role.EARLY_STAGES), (Exponential(lifetime.rate), Role.RETRIED)]
        else:
            parts = [
                (lifetime, Role.RETRIED if isinstance(lifetime, Exponential) else Role.WATCHED)
            ]
        for law, role in parts:
            try:
                yield Clock(name, hazard_of(law, self.horizon * max(1, speed)), role, speed)
            except InputError as error:
                raise type(error)(f'"{name}": {error.cause}', event.where, error.hint) from None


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
        for name in self._system.branches:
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
            leads.append(slice_of(ends < shortest))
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
        slices = [*self._due, *self._held, *self.batch.slices()]
        # Many planes repeat another or its opposite, so each is named by the one without lane 0.
        keys = [bit_slice ^ everyone if bit_slice & 1 else bit_slice for bit_slice in slices]
        distinct = [key for key in dict.fromkeys(keys) if key]
        kept = flags_of(distinct, len(self)).take(lanes, axis=1)
        irredundant_cover = {0: 0, **dict(zip(distinct, map(slice_of, kept), strict=True))}
        slices = [
            irredundant_cover[key] ^ (fewer if p & 1 else 0)
            for key, p in zip(keys, slices, strict=True)
        ]
        clocks = len(self._due)
        self._due, self._held = slices[:clocks], slices[clocks : 2 * clocks]
        self.batch = self.batch.with_slices(slices[2 * clocks :], fewer)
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
        before = self.batch.slices() if self._system.can_forbid else []
        moves, forbidden = self._machine.step(self.batch, failing)
        if forbidden:
            pairs = zip(before, self.batch.slices(), strict=True)
            undone = [new ^ ((new ^ old) & forbidden) for old, new in pairs]
            self.batch = self.batch.with_slices(undone, self.batch.everyone)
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
                if move.action is Action.TAKEN:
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
        return dict(zip(choices, map(slice_of, offered & (rank == picked)), strict=True))

    @staticmethod
    def _sides(name: str, lanes: int, throw: Throw) -> Moves:
        heads = throw(name, lanes)
        return {Move(Action.TAKEN, name): heads, Move(Action.NOT_TAKEN, name): lanes ^ heads}

    def _make(self, moves: Moves) -> None:
        for move, lanes in moves.items():
            self._machine.make(self.batch, move, lanes)


# A life of zero would make 0/0 of a clock that stands still.
SHORTEST_LIFE = sys.float_info.min


def failure_dates(
    system: System, count: int, rng: np.random.Generator, meter: Meter
) -> tuple[Floats, bool]:
    """Dates as [output, run], any past the horizon perhaps infinite, and if a race was met."""
    if system.clocks and not (system.wiring.tree.gates or system.can_forbid):
        return np.maximum(system.clocks[0].hazard.lives(rng, count), SHORTEST_LIFE)[None], False
    runs = Runs(system, count, rng, meter)
    dates = np.full((len(system.outputs), count), np.inf)
    recorded = np.zeros(dates.shape, bool)
    horizon = min(system.horizon, sys.float_info.max)
    # One array to a clock stays in the processor's cache, where one for all clocks would not.
    lives = [np.maximum(clock.hazard.lives(rng, count), SHORTEST_LIFE) for clock in system.clocks]

    def throw(name: str, lanes: int) -> int:
        return lanes & slice_of(rng.random(len(runs)) < system.branches[name])

    runs.start(throw)
    while True:
        failed = runs.failed_outputs()
        for own, ended in zip(dates, map(np.flatnonzero, failed > recorded), strict=True):
            own[runs.numbers[ended]] = runs.now[ended]
        speeds = runs.speeds()
        passed = runs.wait(map(np.divide, lives, speeds))
        going = np.flatnonzero((runs.now <= horizon) & ~failed.all(axis=0))
        if not len(going):
            return dates, runs.met_a_race
        runs.keep(going)
        passed, recorded = passed.take(going), failed.take(going, axis=1)
        for row, speed in enumerate(speeds):
            lives[row] = life = lives[row].take(going)
            life -= speed.take(going) * passed
            np.maximum(life, SHORTEST_LIFE, out=life)
        for row, lanes in runs.step(throw).items():
            fresh = system.clocks[row].hazard.lives(rng, lanes.bit_count())
            lives[row][flags_of([lanes], len(runs))[0]] = np.maximum(fresh, SHORTEST_LIFE)
