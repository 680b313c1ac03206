"""A chain with numbers for its rates, at one or many points of its parameters."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.arrays import Flags, Indices, Positions
from temporal_algebra.markov.chain import Chain
from temporal_algebra.model.points import Points

Numbers = NDArray[Any]
"""Floats, or Decimals where more digits are wanted. The first axis is the point."""


@dataclass(frozen=True)
class Flow:
    """A generator as a list of edges. `rates` is [point, edge], and `start` is [point, state]."""

    source: Indices
    target: Indices
    rates: Numbers
    start: Numbers

    @staticmethod
    def of(chain: Chain, table: Numbers) -> "Flow":
        """The flow of a chain, given the values of `chain.quantities` as [point, quantity]."""
        source, target, rate, multiplier = chain.edges
        start = np.zeros((len(table), chain.size), table.dtype)
        start[:, [state for state, _ in chain.start]] = table[:, len(chain.rates) :]
        return Flow(source, target, table[:, rate] * multiplier.astype(table.dtype), start)

    @property
    def size(self) -> int:
        return int(self.start.shape[1])

    @property
    def points(self) -> int:
        return len(self.start)

    def at(self, points: Any) -> "Flow":
        return Flow(self.source, self.target, self.rates[points], self.start[points])

    def sum_by(self, states: Indices, weights: Numbers) -> Numbers:
        """Adds [point, edge] up into [point, state]."""
        sums = np.zeros((self.size, self.points), self.rates.dtype)
        if self.points == 1:
            np.add.at(sums[:, 0], states, weights[0])
        else:
            np.add.at(sums, states, weights.T)
        return sums.T

    def rate_into(self, states: Flags | None = None) -> Numbers:
        """From each state, the rate into the given ones, or into any."""
        edges = slice(None) if states is None else states[self.target]
        return self.sum_by(self.source[edges], self.rates[:, edges])

    def within(self, states: Flags, start: Numbers) -> tuple["Flow", Numbers]:
        """The flow among some states from another start, and the rate at which each is left."""
        inner = states[self.source] & states[self.target]
        number = (np.cumsum(states) - 1).astype(np.int32)
        source, target = number[self.source[inner]], number[self.target[inner]]
        flow = Flow(source, target, self.rates[:, inner], start[:, states])
        return flow, self.rate_into(~states)[:, states]

    def dense(self) -> Numbers:
        """[point, source, target], with nothing on the diagonal."""
        matrix = np.zeros((self.points, self.size, self.size), self.rates.dtype)
        np.add.at(
            matrix.reshape(self.points, -1).T, self.source * self.size + self.target, self.rates.T
        )
        return matrix

    def sparse(self) -> Any:
        """The rates at the first point as a sparse matrix, with nothing on the diagonal."""
        from scipy.sparse import csr_array

        return csr_array((self.rates[0], (self.source, self.target)), shape=(self.size,) * 2)

    def by_pattern(self) -> Iterator[tuple[Positions, "Flow"]]:
        """The points in groups that have the same rates at zero, and without those edges."""
        is_positive = np.hstack([self.rates, self.start]) > 0
        varying = is_positive[:, is_positive.any(axis=0) & ~is_positive.all(axis=0)]
        pattern = np.zeros(self.points, np.intp)
        if varying.size:
            pattern = np.unique(varying, axis=0, return_inverse=True)[1].ravel()
        for number in range(pattern.max() + 1):
            points = np.flatnonzero(pattern == number)
            kept = is_positive[points[0], : len(self.source)]
            rates = self.rates[points][:, kept]
            yield points, Flow(self.source[kept], self.target[kept], rates, self.start[points])


def flow_at(chain: Chain, points: Points) -> Flow:
    """A chain's generator in floats at each point."""
    return Flow.of(chain, np.ascontiguousarray(points.table(chain.quantities).T))
