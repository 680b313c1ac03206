"""Runs a tree as nature would."""

import sys

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.semantics.bit_slices import flags_of, plane_of
from temporal_algebra.studies.simulation.runs import Runs
from temporal_algebra.studies.simulation.system import System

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
        return lanes & plane_of(rng.random(len(runs)) < system.coins[name])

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
