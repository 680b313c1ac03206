"""Importance sampling: runs are pushed towards the top event, and weighed to make up for it.

In each state every clock's hazard is multiplied by a factor, and every coin is loaded. A run's
weight is its likelihood in nature over its likelihood here, so the mean weight is unbiased for
any factors. The variance would be zero if each were the ratio by which that failure raises the
chance of the top event, and the `Guide` guesses that ratio.
"""

from collections.abc import Callable, Iterable

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.semantics.bit_slices import flags_of, plane_of
from temporal_algebra.studies.simulation.guide import Guide
from temporal_algebra.studies.simulation.plain import SHORTEST_LIFE
from temporal_algebra.studies.simulation.runs import Runs
from temporal_algebra.studies.simulation.system import System

# So many failures are expected, and so many coins act, in places that the guide may overlook.
_FAILURES_AT_RANDOM = 0.3
# With the ideal rate held constant, a third of the runs would miss their last failure.
_EXTRA_PUSH = 0.5
_MOST_LOADED = 0.95
_SURE_TO_FAIL = 50.0
_NEGLIGIBLE = 1e-290


class PushedRuns:
    """One block of runs, aimed at a failure by `time`."""

    def __init__(
        self,
        system: System,
        guide: Guide,
        time: float,
        count: int,
        rng: np.random.Generator,
        meter: Meter,
    ) -> None:
        self._system, self._guide, self._time, self._rng = system, guide, time, rng
        self.runs = Runs(system, count, rng, meter)
        self._age = np.zeros((len(system.clocks), count))
        self._hazard = np.zeros_like(self._age)
        self._log_weight = np.zeros(count)

    def weights(self) -> Floats:
        """For each run its weight if the top fails in time, and otherwise zero."""
        runs = self.runs
        weights = np.zeros(len(runs))
        runs.start(self._throw)
        while True:
            failed = runs.failed_outputs()[0]
            weights[runs.numbers[failed]] = np.exp(self._log_weight[failed])
            if not self._system.clocks:
                return weights
            self._wait()
            going = np.flatnonzero((runs.now <= self._time) & ~failed)
            if not len(going):
                return weights
            runs.keep(going)
            self._age, self._hazard = self._age[:, going], self._hazard[:, going]
            self._log_weight = self._log_weight[going]
            runs.step(self._throw)

    def _wait(self) -> None:
        speeds = np.array(self.runs.speeds(), float)
        factors = self._factors(speeds)
        fatal = self._hazard + self._rng.standard_exponential(speeds.shape) / factors
        last_age = _by_row((clock.hazard.age_at for clock in self._system.clocks), fatal)
        waits = np.maximum(last_age - self._age, SHORTEST_LIFE) / speeds
        self._age += speeds * self.runs.wait(waits)
        hazard = self._hazard_at(self._age)
        survival = np.where(factors > 1, (factors - 1) * (hazard - self._hazard), 0)
        first = np.take_along_axis(factors, waits.argmin(axis=0)[None], axis=0)[0]
        self._log_weight += survival.sum(axis=0) - np.log(first)
        self._hazard = hazard

    def _factors(self, speeds: Floats) -> Floats:
        chances = self._chances()
        gains = self._guide.gains(self.runs.batch, chances)[0]
        ahead = self._hazard_ahead(speeds)
        # The clocks that run now take over the haste of those that must wait for them.
        needed, offered = (gains * chances).sum(axis=0), (gains * ahead).sum(axis=0)
        needed += _EXTRA_PUSH * np.minimum(needed, 1)
        guided = 1 + gains * np.where(offered > 1e-12, needed / offered, 1)
        can_end = ahead > _NEGLIGIBLE
        at_random = _FAILURES_AT_RANDOM / can_end.sum(axis=0) / ahead
        return np.where(can_end, np.maximum(guided, at_random), 1)

    def _throw(self, name: str, lanes: int) -> int:
        coins, count = self._system.coins, len(self.runs)
        chance = coins[name]
        gain = self._guide.gains(self.runs.batch, self._chances())[1][list(coins).index(name)]
        loaded = np.clip(chance * (1 + gain), _FAILURES_AT_RANDOM / len(coins), _MOST_LOADED)
        loaded = np.maximum(loaded, chance)
        acts = self._rng.random(count) < loaded
        ratio = np.where(acts, chance / loaded, (1 - chance) / (1 - loaded))
        self._log_weight += np.where(flags_of([lanes], count)[0], np.log(ratio), 0)
        return lanes & plane_of(acts)

    def _chances(self) -> Floats:
        fastest = np.array([max(1, clock.dormant_speed) for clock in self._system.clocks])
        return -np.expm1(-self._hazard_ahead(fastest[:, None]))

    def _hazard_ahead(self, speeds: Floats) -> Floats:
        ahead = self._hazard_at(self._age + speeds * (self._time - self.runs.now)) - self._hazard
        return np.fmin(np.fmax(ahead, 0), _SURE_TO_FAIL)

    def _hazard_at(self, ages: Floats) -> Floats:
        return _by_row((clock.hazard.by_age for clock in self._system.clocks), ages)


def _by_row(functions: Iterable[Callable[[Floats], Floats]], rows: Floats) -> Floats:
    result = np.empty_like(rows)
    for row, function in enumerate(functions):
        result[row] = function(rows[row])
    return result
