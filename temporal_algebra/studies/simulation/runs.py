"""Many runs of a tree without repair, side by side.

Each run is a lane: one bit position in the bit slices of a batch. Timers say when events fail, and
`FailureStep` says what a failure does. `failure_dates` is plain Monte Carlo over these runs.
"""

import math
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Positions
from temporal_algebra.budget import Meter
from temporal_algebra.errors import InputError, Unsupported
from temporal_algebra.model.lifetimes import (
    Erlang,
    Exponential,
    Hazard,
    Lifetime,
    corners,
    interpolated_hazard,
    law_at,
)
from temporal_algebra.model.points import Points
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.model.tree import BasicEvent, DependencyRule
from temporal_algebra.semantics.bit_slices import flags_of, in_at_least, slice_of, without
from temporal_algebra.semantics.failure_step import Action, FailureStep, InstantMove, InstantMoves
from temporal_algebra.semantics.wiring import Wiring

# A life of zero would make 0/0 of a timer that stands still.
SHORTEST_LIFE = sys.float_info.min
_TABLE_ERROR = 1e-7
_MOST_TABLE_ROWS = 1_000_000
_LAST_AGE = 1e100
_ALMOST_ONE = 1 - 1e-15

Speeds = Floats | Flags
"""Flags, where a timer either runs at full speed or stands still."""
Decide = Callable[[str, int], int]
"""Decides a dependency's probabilistic branch in some lanes; gives those where it is taken."""


def hazard_of(lifetime: Lifetime, oldest: float) -> Hazard:
    """The law's own hazard, or else a table up to `oldest`, the greatest age that can matter."""
    return lifetime.hazard() or _tabulated(lifetime, oldest)


def _tabulated(lifetime: Lifetime, oldest: float) -> Hazard:
    """A broken line stands for the cdf, which would be too slow to invert at every draw."""

    def failed_by(ages: Floats) -> Floats:
        return np.asarray(law_at(lifetime, ages, Points()).failed[0])

    if not 0 < oldest < math.inf:
        oldest = 1e-30
        while oldest < _LAST_AGE and failed_by(np.array([oldest]))[0] < _ALMOST_ONE:
            oldest *= 2
    kinks = [age for age in corners(lifetime, Points()) if age < oldest]
    ages = np.unique([0, *(oldest * 0.5 ** np.arange(500)), *kinks])
    failed = failed_by(ages)
    rough = np.arange(len(ages) - 1)
    while len(rough):
        if len(ages) > _MOST_TABLE_ROWS:
            raise Unsupported("the cdf of a custom lifetime is too irregular to be sampled")
        middles = (ages[rough] + ages[rough + 1]) / 2
        exact = failed_by(middles)
        error = np.abs(exact - (failed[rough] + failed[rough + 1]) / 2)
        is_off = error > _TABLE_ERROR * (exact + 1e-6 * failed[-1]) + 4e-16 * (failed[-1] > 1e-6)
        is_off &= (ages[rough] < middles) & (middles < ages[rough + 1])
        ages, failed = np.insert(ages, rough + 1, middles), np.insert(failed, rough + 1, exact)
        left_halves = (rough + np.arange(len(rough)))[is_off]
        rough = np.sort(np.concatenate([left_halves, left_halves + 1]))
    if (np.diff(failed) < -1e-12).any():
        raise Unsupported("the cdf of a custom lifetime must not decrease")
    return interpolated_hazard(ages, np.clip(np.maximum.accumulate(failed), 0, 1))


class Role(Enum):
    """What the end of a timer does, and how it pauses while that is forbidden."""

    FREE = auto()
    """Fails its event, which nothing can forbid."""
    RETRIED = auto()
    """Has no memory, so a forbidden failure is simply undone."""
    WATCHED = auto()
    """Has memory, so in every state its failure is tried out on a copy."""
    EARLY_STAGES = auto()
    """Lets the last stage of an Erlang event start, which is the only one that can be held."""


@dataclass(frozen=True, slots=True)
class Timer:
    """Counts down the life of an event."""

    event: str
    hazard: Hazard
    role: Role
    dormant_speed: float


class System:
    """A tree made ready to run: its failure step, its timers and its probabilistic branches.

    A run ends when all `outputs` have failed, or at the `horizon`, which may be infinite.
    """

    def __init__(
        self, wiring: Wiring, rule: DependencyRule, horizon: float, outputs: Sequence[str]
    ) -> None:
        self.wiring, self.outputs = wiring, outputs
        self.failure_step = FailureStep(wiring, rule)
        self.horizon = horizon
        relevant = wiring.influences(outputs)
        self.timers = [
            timer
            for name, event in wiring.tree.events.items()
            if name in relevant and wiring.wears_out(name)
            for timer in self._timers_of(event)
        ]
        self.branches: dict[str, float] = {
            name: evaluate(dependency.probability, {})
            for name, dependency in wiring.dependencies.items()
            if dependency.probability != 1
        }
        self.can_forbid = any(timer.role is not Role.FREE for timer in self.timers)

    def _timers_of(self, event: BasicEvent) -> Iterator[Timer]:
        name, lifetime = event.name, event.lifetime
        speed = evaluate(event.dormancy, {}) if self.wiring.can_be_dormant(name) else 1.0
        if not (event.transient or name in self.wiring.restricted):
            parts = [(lifetime, Role.FREE)]
        elif isinstance(lifetime, Erlang) and lifetime.phases > 1:
            early = Erlang(lifetime.rate, lifetime.phases - 1)
            parts = [(early, Role.EARLY_STAGES), (Exponential(lifetime.rate), Role.RETRIED)]
        else:
            role = Role.RETRIED if isinstance(lifetime, Exponential) else Role.WATCHED
            parts = [(lifetime, role)]
        for law, role in parts:
            try:
                yield Timer(name, hazard_of(law, self.horizon * max(1, speed)), role, speed)
            except InputError as error:
                raise type(error)(f'"{name}": {error.cause}', event.where, error.hint) from None


class Runs:
    """The runs still going. A sampler says when timers end and which branches are taken."""

    def __init__(self, system: System, count: int, rng: np.random.Generator, meter: Meter) -> None:
        self._system, self._rng, self._meter = system, rng, meter
        self._failure_step = system.failure_step
        self.batch = self._failure_step.start((1 << count) - 1)
        for timer in system.timers:
            if timer.role is Role.EARLY_STAGES:
                self.batch.stage_ahead[timer.event, 0] = self.batch.everyone
        self.numbers = np.arange(count)
        """Which run each lane holds."""
        self.now = np.zeros(count)
        self.met_a_choice = False
        # For each timer: where it ends next, and where it is known to be forbidden in this state.
        self._due = [0] * len(system.timers)
        self._held = [0] * len(system.timers)

    def __len__(self) -> int:
        return len(self.numbers)

    def start(self, decide: Decide) -> None:
        """Settle what happens at time zero."""
        batch = self.batch
        # The step would offer these branches one by one, with a pass over the tree for each.
        dependencies = self._system.wiring.dependencies
        for name in self._system.branches:
            if dependencies[name].trigger is None and name not in batch.unchosen:
                self._meter.tick("simulating")
                self._make(self._sides(name, batch.everyone, decide))
        self._resolve(self._failure_step.settle(batch), decide)

    def failed_outputs(self) -> Flags:
        """As [output, lane]."""
        return flags_of([self.batch.failed[name] for name in self._system.outputs], len(self))

    def speeds(self) -> list[Speeds]:
        """How fast each timer runs in each lane."""
        timers, count = self._system.timers, len(self)
        running = list(map(without, map(self._running, timers), self._held))
        speeds: list[Speeds] = list(flags_of(running, count))
        for row, timer in enumerate(timers):
            if timer.dormant_speed not in (0, 1):
                active = self._failure_step.in_use(self.batch, timer.event) & running[row]
                in_use, dormant = flags_of([active, running[row] ^ active], count)
                speeds[row] = in_use + dormant * timer.dormant_speed
        return speeds

    def wait(self, waits: Iterable[Floats]) -> Floats:
        """Move each lane on to the end of its first timer, and give the time that has passed."""
        shortest, leads = np.full(len(self), np.inf), []
        for ends in waits:
            leads.append(slice_of(ends < shortest))
            np.minimum(shortest, ends, out=shortest)
        # The last timer to take the lead has kept it.
        taken = 0
        for row in reversed(range(len(leads))):
            self._due[row] = without(leads[row], taken)
            taken |= leads[row]
        self.now += shortest
        return shortest

    def keep(self, lanes: Positions) -> None:
        """Drop all other lanes."""
        everyone, fewer = self.batch.everyone, (1 << len(lanes)) - 1
        slices = [*self._due, *self._held, *self.batch.slices()]
        # Many slices repeat another or its opposite, so each is keyed by the one without lane 0.
        keys = [bit_slice ^ everyone if bit_slice & 1 else bit_slice for bit_slice in slices]
        distinct = [key for key in dict.fromkeys(keys) if key]
        kept = flags_of(distinct, len(self)).take(lanes, axis=1)
        narrowed = {0: 0, **dict(zip(distinct, map(slice_of, kept), strict=True))}
        slices = [
            narrowed[key] ^ (fewer if p & 1 else 0) for key, p in zip(keys, slices, strict=True)
        ]
        timers = len(self._due)
        self._due, self._held = slices[:timers], slices[timers : 2 * timers]
        self.batch = self.batch.with_slices(slices[2 * timers :], fewer)
        self.numbers, self.now = self.numbers[lanes], self.now[lanes]

    def step(self, decide: Decide) -> dict[int, int]:
        """End the timers that are due. Gives, by timer, the lanes in which that was forbidden."""
        self._meter.tick("simulating")
        failing = {}
        for timer, lanes in zip(self._system.timers, self._due, strict=True):
            if timer.role is Role.EARLY_STAGES:
                self.batch.stage_ahead[timer.event, 0] ^= lanes
            elif lanes:
                failing[timer.event] = lanes
        before = self.batch.slices() if self._system.can_forbid else []
        moves, forbidden = self._failure_step.step(self.batch, failing)
        if forbidden:
            pairs = zip(before, self.batch.slices(), strict=True)
            undone = [new ^ ((new ^ old) & forbidden) for old, new in pairs]
            self.batch = self.batch.with_slices(undone, self.batch.everyone)
        self._held = [(a | b) & forbidden for a, b in zip(self._held, self._due, strict=True)]
        self._resolve(moves, decide)
        return {row: lanes for row, due in enumerate(self._due) if (lanes := due & forbidden)}

    def _running(self, timer: Timer) -> int:
        batch, name = self.batch, timer.event
        early = batch.stage_ahead.get((name, 0), 0)
        if timer.role is Role.EARLY_STAGES:
            lanes = batch.open[name] & early
        else:
            lanes = without(self._failure_step.may_fail(batch, name), early)
        if timer.dormant_speed == 0:
            lanes &= self._failure_step.in_use(batch, name)
        if lanes and timer.role is Role.WATCHED:
            lanes = without(lanes, self._failure_step.step(batch.copy(), {name: lanes})[1])
        return lanes

    def _resolve(self, moves: InstantMoves, decide: Decide) -> None:
        while moves:
            self._meter.tick("simulating")
            made = self._choose({m: lanes for m, lanes in moves.items() if not m.action.is_chance})
            for move, lanes in moves.items():
                if move.action is Action.TAKEN:
                    made |= self._sides(move.name, lanes, decide)
            self._make(made)
            moves = self._failure_step.settle(self.batch)

    def _choose(self, choices: InstantMoves) -> InstantMoves:
        """In each lane one of the open choices, all equally likely."""
        if not in_at_least(2, list(choices.values()), self.batch.everyone):
            return choices
        self.met_a_choice = True
        offered = flags_of(list(choices.values()), len(self))
        rank = offered.cumsum(axis=0, dtype=np.int32)
        picked = (self._rng.random(len(self)) * rank[-1]).astype(np.int32) + 1
        return dict(zip(choices, map(slice_of, offered & (rank == picked)), strict=True))

    @staticmethod
    def _sides(name: str, lanes: int, decide: Decide) -> InstantMoves:
        taken = decide(name, lanes)
        return {
            InstantMove(Action.TAKEN, name): taken,
            InstantMove(Action.NOT_TAKEN, name): lanes ^ taken,
        }

    def _make(self, moves: InstantMoves) -> None:
        for move, lanes in moves.items():
            self._failure_step.make(self.batch, move, lanes)


def failure_dates(
    system: System, count: int, rng: np.random.Generator, meter: Meter
) -> tuple[Floats, bool]:
    """The dates of failure as [output, run], and whether a nondeterministic choice was met.

    A date past the horizon may be given as infinite.
    """
    if system.timers and not (system.wiring.tree.gates or system.can_forbid):
        return np.maximum(system.timers[0].hazard.lives(rng, count), SHORTEST_LIFE)[None], False
    runs = Runs(system, count, rng, meter)
    dates = np.full((len(system.outputs), count), np.inf)
    recorded = np.zeros(dates.shape, bool)
    horizon = min(system.horizon, sys.float_info.max)
    # One array to a timer stays in the processor's cache, where one for all timers would not.
    lives = [np.maximum(timer.hazard.lives(rng, count), SHORTEST_LIFE) for timer in system.timers]

    def decide(name: str, lanes: int) -> int:
        return lanes & slice_of(rng.random(len(runs)) < system.branches[name])

    runs.start(decide)
    while True:
        failed = runs.failed_outputs()
        for own, ended in zip(dates, map(np.flatnonzero, failed > recorded), strict=True):
            own[runs.numbers[ended]] = runs.now[ended]
        speeds = runs.speeds()
        passed = runs.wait(map(np.divide, lives, speeds))
        going = np.flatnonzero((runs.now <= horizon) & ~failed.all(axis=0))
        if not len(going):
            return dates, runs.met_a_choice
        runs.keep(going)
        passed, recorded = passed.take(going), failed.take(going, axis=1)
        for row, speed in enumerate(speeds):
            lives[row] = life = lives[row].take(going)
            life -= speed.take(going) * passed
            np.maximum(life, SHORTEST_LIFE, out=life)
        for row, lanes in runs.step(decide).items():
            fresh = system.timers[row].hazard.lives(rng, lanes.bit_count())
            lives[row][flags_of([lanes], len(runs))[0]] = np.maximum(fresh, SHORTEST_LIFE)
