"""Runs a tree as nature would."""

import sys

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.model.lanes import flags_of, plane_of
from temporal_algebra.quantitative.grid import Floats
from temporal_algebra.studies.simulation.runs import Runs
from temporal_algebra.studies.simulation.system import System

# A life of zero would make 0/0 of a clock that stands still.
SHORTEST_LIFE = sys.float_info.min


def failure_dates(
    system: System, count: int, rng: np.random.Generator, meter: Meter
) -> tuple[Floats, bool]:
    """The top's date in each run, infinite if past the horizon, and whether a race was met."""
    runs = Runs(system, count, rng, meter)
    dates = np.full(count, np.inf)
    horizon = min(system.horizon, sys.float_info.max)
    life = np.array([clock.hazard.lives(rng, count) for clock in system.clocks]).reshape(-1, count)

    def throw(name: str, lanes: int) -> int:
        return lanes & plane_of(rng.random(len(runs)) < system.coins[name])

    runs.start(throw)
    while True:
        failed = runs.top_has_failed()
        dates[runs.numbers[failed]] = runs.now[failed]
        speeds = runs.speeds()
        np.maximum(life, SHORTEST_LIFE, out=life)
        speeds *= runs.wait(life / speeds)
        life -= speeds
        going = np.flatnonzero((runs.now <= horizon) & ~failed)
        if not len(going):
            return dates, runs.met_a_race
        runs.keep(going)
        life = life.take(going, axis=1)
        for row, lanes in runs.step(throw).items():
            again = flags_of([lanes], len(runs))[0]
            life[row, again] = system.clocks[row].hazard.lives(rng, lanes.bit_count())
