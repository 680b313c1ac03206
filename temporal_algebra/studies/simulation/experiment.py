"""Cuts a simulation into blocks of runs, each with a random stream that only its number decides."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from temporal_algebra.budget import Budget, Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.measures import Model
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.crown import Crown
from temporal_algebra.studies.simulation.guide import Guide
from temporal_algebra.studies.simulation.rare import PushedRuns
from temporal_algebra.studies.simulation.snapshots import Snapshots
from temporal_algebra.studies.simulation.system import System
from temporal_algebra.studies.simulation.tally import Estimate, Sum, Tally

Block = tuple[int, int]
"""Its number, and how many runs it has."""

_RUNS_AT_ONCE = 1 << 15
_CLOCKS_AT_ONCE = 1 << 24
_COST_OF_PUSHING = 8


@dataclass
class Experiment:
    """Called with a block, it gives that block's tally. What it caches stays with the worker."""

    model: Model
    times: tuple[float, ...]
    mttf: bool
    rare: bool
    rule: DependencyRule
    seed: int
    budget: Budget

    def blocks(self, runs: int) -> Iterator[Block]:
        events = len(self.model.events) if isinstance(self.model, FaultTree) else 0
        size = min(_RUNS_AT_ONCE, max(512, _CLOCKS_AT_ONCE // (events + 1)))
        size //= _COST_OF_PUSHING if self.rare else 1
        return enumerate(min(size, runs - start) for start in range(0, runs, size))

    def __call__(self, block: Block) -> Tally:
        number, count = block
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
        # A clock that stands still waits for 1/0, and lanes that are about to be dropped hold nan.
        with np.errstate(all="ignore"):
            if isinstance(self.model, ChainModel) or self.model.is_repairable:
                return self._of_dates(self._with_repair(count, rng))
            if self.rare:
                return self._pushed(count, rng)
            if self.model.is_static and not self.mttf:
                return Tally.of_counts(self._snapshots.count_failed(count, rng), count)
            return self._of_dates(*self._crown.failure_dates(count, rng))

    def estimates(self, tally: Tally) -> list[Estimate]:
        by_time = tally.sums[: len(self.times)]
        chances = [each.mean(ceiling=1.0) if self.rare else each.proportion() for each in by_time]
        return chances + [each.mean() for each in tally.sums[len(self.times) :]]

    def _of_dates(self, dates: Floats, met_a_race: bool = False) -> Tally:
        counts = np.searchsorted(np.sort(dates), self.times, side="right")
        sums = Tally.of_counts(counts, len(dates)).sums
        return Tally((*sums, Sum.of(dates)) if self.mttf else sums, met_a_race)

    def _pushed(self, count: int, rng: np.random.Generator) -> Tally:
        sums, met_a_race = [], False
        for time in self.times:
            pushed = PushedRuns(self._system, self._guide, time, count, rng, self._meter)
            sums.append(Sum.of(pushed.weights()))
            met_a_race |= pushed.runs.met_a_race
        return Tally(tuple(sums), met_a_race)

    def _with_repair(self, count: int, rng: np.random.Generator) -> Floats:
        from temporal_algebra.studies.simulation.repair import first_failure_dates

        return first_failure_dates(self.model, self._horizon, count, rng, self.rule, self._meter)

    @property
    def _horizon(self) -> float:
        return math.inf if self.mttf else max(self.times)

    @cached_property
    def _meter(self) -> Meter:
        return Meter(self.budget)

    @cached_property
    def _system(self) -> System:
        assert isinstance(self.model, FaultTree)
        return System(Wiring(self.model), self.rule, self._horizon, [self.model.top])

    @cached_property
    def _crown(self) -> Crown:
        assert isinstance(self.model, FaultTree)
        return Crown(self.model, self.rule, self._horizon, self._meter)

    @cached_property
    def _guide(self) -> Guide:
        return Guide(self._system, self._meter)

    @cached_property
    def _snapshots(self) -> Snapshots:
        assert isinstance(self.model, FaultTree)
        return Snapshots(self.model, self.times)
