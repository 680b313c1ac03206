"""A simulation as blocks of runs, and the 95 % confidence intervals that their sums give.

Each block's random stream follows from the seed and the block's number alone, so the result does
not depend on how the blocks are shared out.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.budget import Budget, Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.prepared import prepared
from temporal_algebra.model.tree import (
    COHERENT_KINDS,
    PRIORITY_KINDS,
    DependencyRule,
    FaultTree,
    Kind,
)
from temporal_algebra.numeric.measures import Model
from temporal_algebra.semantics.gate_rules import needed_inputs
from temporal_algebra.semantics.wiring import Wiring
from temporal_algebra.studies.simulation.importance_sampling import (
    ImportanceFunction,
    ImportanceSampler,
)
from temporal_algebra.studies.simulation.runs import System
from temporal_algebra.studies.simulation.static_top import Snapshots, StaticTop

_TAIL = 0.025
_NORMAL_QUANTILE = 1.959963984540054
_RUNS_AT_ONCE = 1 << 15
_TIMERS_AT_ONCE = 1 << 24
_COST_OF_BIASING = 8

Block = tuple[int, int]
"""Its number, and how many runs it has."""


class Estimate(NamedTuple):
    """A value with its 95 % confidence interval."""

    value: float
    low: float
    high: float

    def is_within(self, precision: float) -> bool:
        """Whether both ends lie within this share of the value."""
        reach = max(self.value - self.low, self.high - self.value)
        return math.isinf(self.low) or (self.value > 0 and reach <= precision * self.value)


@dataclass(frozen=True, slots=True)
class Sum:
    """The sum of one outcome per run. The squares are held as their root, so 1e-200 survives."""

    runs: int
    total: float
    root_of_squares: float

    @classmethod
    def of(cls, outcomes: Floats) -> "Sum":
        largest = float(outcomes.max())
        if largest in (0, math.inf):
            return cls(len(outcomes), largest, largest)
        root = largest * math.sqrt(np.square(outcomes / largest).sum())
        return cls(len(outcomes), float(outcomes.sum()), root)

    def __add__(self, other: "Sum") -> "Sum":
        root = math.hypot(self.root_of_squares, other.root_of_squares)
        return Sum(self.runs + other.runs, self.total + other.total, root)

    @property
    def effective_runs(self) -> float:
        """How many equal outcomes would carry as much information."""
        return self.total and (self.total / self.root_of_squares) ** 2

    def proportion(self) -> Estimate:
        """The share of outcomes that are 1 and not 0. The interval never covers too little.

        Clopper and Pearson, "The Use of Confidence or Fiducial Limits Illustrated in the Case of
        the Binomial".
        """
        from scipy.special import betaincinv

        hits, misses = self.total, self.runs - self.total
        low = betaincinv(hits, misses + 1, _TAIL) if hits else 0
        high = betaincinv(hits + 1, misses, 1 - _TAIL) if misses else 1
        return Estimate(hits / self.runs, float(low), float(high))

    def mean(self, ceiling: float = math.inf) -> Estimate:
        """By the central limit theorem, for outcomes whose mean lies from zero to `ceiling`."""
        mean = self.total / self.runs
        if math.isinf(mean):
            return Estimate(mean, mean, mean)
        if self.runs == 1 or not mean:
            return Estimate(min(mean, ceiling), 0.0, ceiling)
        spread = max(0.0, self.runs / self.effective_runs - 1) / (self.runs - 1)
        # An outcome of zero that is this rare may well not have been seen.
        unseen = -math.log(_TAIL) / self.runs
        reach = mean * max(_NORMAL_QUANTILE * math.sqrt(spread), unseen)
        return Estimate(*(min(max(0.0, x), ceiling) for x in (mean, mean - reach, mean + reach)))


@dataclass(frozen=True, slots=True)
class Tally:
    """A sum for each time and, if it is wanted, one more for the time to failure."""

    sums: tuple[Sum, ...]
    met_a_choice: bool = False

    @classmethod
    def of_counts(cls, counts: Iterable[int], runs: int, met_a_choice: bool = False) -> "Tally":
        return cls(tuple(Sum(runs, int(count), math.sqrt(count)) for count in counts), met_a_choice)

    def __add__(self, other: "Tally") -> "Tally":
        sums = tuple(a + b for a, b in zip(self.sums, other.sums, strict=True))
        return Tally(sums, self.met_a_choice or other.met_a_choice)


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
        """The numbered blocks that make up so many runs."""
        events = len(self.model.events) if isinstance(self.model, FaultTree) else 0
        size = min(_RUNS_AT_ONCE, max(512, _TIMERS_AT_ONCE // (events + 1)))
        size //= _COST_OF_BIASING if self.rare else 1
        return enumerate(min(size, runs - start) for start in range(0, runs, size))

    def __call__(self, block: Block) -> Tally:
        number, count = block
        rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(number,)))
        # A timer that stands still waits for 1/0, and lanes that are about to be dropped hold nan.
        with np.errstate(all="ignore"):
            if isinstance(self.model, ChainModel) or self.model.is_repairable:
                from temporal_algebra.studies.simulation.repair import first_failure_dates

                return self._of_dates(
                    first_failure_dates(
                        self.model, self._horizon, count, rng, self.rule, self._meter
                    )
                )
            if self.rare:
                return self._with_importance_sampling(count, rng)
            if self.model.is_static and not self.mttf:
                return Tally.of_counts(self._snapshots.count_failed(count, rng), count)
            return self._of_dates(*self._static_top.failure_dates(count, rng))

    def estimates(self, tally: Tally) -> list[Estimate]:
        """The unreliability at each time, then the mean time to failure if it is wanted."""
        by_time = tally.sums[: len(self.times)]
        chances = [each.mean(ceiling=1.0) if self.rare else each.proportion() for each in by_time]
        return chances + [each.mean() for each in tally.sums[len(self.times) :]]

    def _of_dates(self, dates: Floats, met_a_choice: bool = False) -> Tally:
        counts = np.searchsorted(np.sort(dates), self.times, side="right")
        sums = Tally.of_counts(counts, len(dates)).sums
        return Tally((*sums, Sum.of(dates)) if self.mttf else sums, met_a_choice)

    def _with_importance_sampling(self, count: int, rng: np.random.Generator) -> Tally:
        sums, met_a_choice = [], False
        for time in self.times:
            sampler = ImportanceSampler(
                self._system, self._importance, time, count, rng, self._meter
            )
            sums.append(Sum.of(sampler.weights()))
            met_a_choice |= sampler.runs.met_a_choice
        return Tally(tuple(sums), met_a_choice)

    @property
    def _horizon(self) -> float:
        return math.inf if self.mttf else max(self.times)

    @cached_property
    def _meter(self) -> Meter:
        return Meter(self.budget)

    @cached_property
    def _system(self) -> System:
        assert isinstance(self.model, FaultTree)
        return System(prepared(self.model).get(Wiring), self.rule, self._horizon, [self.model.top])

    @cached_property
    def _static_top(self) -> StaticTop:
        assert isinstance(self.model, FaultTree)
        return StaticTop(self.model, self.rule, self._horizon, self._meter)

    @cached_property
    def _importance(self) -> ImportanceFunction:
        return ImportanceFunction(self._system, self._meter)

    @cached_property
    def _snapshots(self) -> Snapshots:
        assert isinstance(self.model, FaultTree)
        return Snapshots(self.model, self.times)


def surely_fails(model: FaultTree | ChainModel) -> bool:
    """Whether the structure shows that a model, once seen to fail, fails in every history.

    No number of runs can show that. False leaves the question open.
    """
    if isinstance(model, ChainModel):
        from temporal_algebra.markov.chain import given_chain

        return bool(given_chain(model).until_failure().can_fail.all())
    return _starts_afresh(model) or _tree_fails(model)


def _starts_afresh(tree: FaultTree) -> bool:
    """Repair can always lead back to the start, so what can happen will."""
    return all(
        event.repair != 0 and isinstance(event.lifetime, Exponential)
        for event in tree.events.values()
    ) and all(gate.kind in COHERENT_KINDS | PRIORITY_KINDS for gate in tree.gates.values())


def _tree_fails(tree: FaultTree) -> bool:
    """A cold spare counts too: if its gate comes to need it, it is woken."""
    wiring = prepared(tree).get(Wiring)
    sure = {
        name
        for name, event in tree.events.items()
        if wiring.wears_out(name) and not event.transient and name not in wiring.restricted
    }
    for name, gate in tree.gates.items():
        if gate.kind is Kind.SPARE or gate.kind in COHERENT_KINDS:
            needed = len(gate.inputs) if gate.kind is Kind.SPARE else needed_inputs(gate)
            if sum(child in sure for child in gate.inputs) >= needed:
                sure.add(name)
    return tree.top in sure
