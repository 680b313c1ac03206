"""The chain of a tree under the rules of repair."""

import itertools
import math
from collections.abc import Mapping
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.markov.chain import ONE, Chain, Flags, RateTable, gathered, times
from temporal_algebra.markov.exploring import States, Steps, count_chain, explore
from temporal_algebra.model.quantities import Quantity, combine
from temporal_algebra.semantics.repair_state import label
from temporal_algebra.semantics.repair_step import Dynamics
from temporal_algebra.semantics.wiring import Wiring


def repair_chain(wiring: Wiring, parts: Mapping[str, Chain], stop: bool, meter: Meter) -> Chain:
    """With `stop`, nothing happens after the top has failed."""
    dynamics, table = Dynamics(wiring, parts), RateTable()
    variables = dynamics.variables
    first, chances = _start(dynamics, meter)
    rates = np.array([table.number(move.rate) for move in dynamics.moves], np.int32)
    steps_from = partial(_steps, dynamics, table, rates, stop, meter)
    states, numbers, edges = explore(first, variables.ranges, steps_from, meter)
    return Chain(
        dynamics.has_failed(states),
        gathered(zip(numbers.tolist(), chances, strict=True)),
        edges,
        tuple(table.rates),
        lambda state: label(variables, states[:, state].tolist()),
    )


class _Branches:
    """Follows both sides of every coin, and keeps track of where each branch came from."""

    def __init__(self, table: RateTable, weights: NDArray[np.int32], meter: Meter) -> None:
        self._table, self._meter = table, meter
        self.weights, self.roots = weights, np.arange(len(weights))

    def toss(self, chance: Quantity, where: Flags) -> tuple[NDArray[np.intp], Flags]:
        count = len(where)
        tails = np.flatnonzero(where & (chance != 1))
        kept = np.append(np.arange(count), tails)
        count_chain(0, len(kept), self._meter)
        self.weights, self.roots = self.weights[kept], self.roots[kept]
        self._scale(np.flatnonzero(where), chance)
        self._scale(np.arange(count, len(kept)), combine("-", ONE, chance))
        return kept, np.arange(len(kept)) < count

    def _scale(self, branches: NDArray[np.intp], factor: Quantity) -> None:
        table = self._table
        old, which = np.unique(self.weights[branches], return_inverse=True)
        new = [table.number(times(factor, table.rates[number])) for number in old]
        self.weights[branches] = np.array(new, np.int32)[which]


def _start(dynamics: Dynamics, meter: Meter) -> tuple[States, list[Quantity]]:
    variables, table = dynamics.variables, RateTable()
    starts = [chain.start for chain in variables.parts.values()]
    count_chain(math.prod(map(len, starts)), 0, meter)
    cases = list(itertools.product(*starts))
    states = variables.blank(len(cases))
    for position, row in enumerate(variables.part.values()):
        states[row] = [case[position][0] for case in cases]
    chances = [reduce(times, [ONE, *(chance for _, chance in case)]) for case in cases]
    branches = _Branches(table, np.array(list(map(table.number, chances)), np.int32), meter)
    states = dynamics.start(states, branches.toss)
    return states, [table.rates[number] for number in branches.weights]


def _steps(
    dynamics: Dynamics,
    table: RateTable,
    rates: NDArray[np.int32],
    stop: bool,
    meter: Meter,
    states: States,
) -> Steps:
    moves = dynamics.moves
    possible = np.array([move.is_possible(states) for move in moves], bool)
    possible = possible.reshape(len(moves), states.shape[1])
    which, origin = np.nonzero(possible & ~dynamics.has_failed(states) if stop else possible)
    before = states.take(origin, axis=1)
    moved = before.copy()
    bounds = np.searchsorted(which, np.arange(len(moves) + 1)).tolist()
    for move, (start, end) in zip(moves, itertools.pairwise(bounds), strict=True):
        if start < end:
            move.make(moved[:, start:end])
    is_failure = np.array([move.wears is not None for move in moves], bool)[which]
    branches = _Branches(table, rates[which], meter)
    after, allowed = dynamics.complete(before, moved, is_failure, branches.toss)
    roots = branches.roots[allowed]
    multiplier = np.array([move.multiplier for move in moves], np.int32)[which[roots]]
    return Steps(
        origin[roots].astype(np.int32), branches.weights[allowed], multiplier, after[:, allowed]
    )
