"""AND, OR and voting modules over independent inputs."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from temporal_algebra.boolean.arrays import Floats, Weights
from temporal_algebra.boolean.circuit import Literal


@dataclass(frozen=True, slots=True)
class Threshold:
    """True when at least `needed` of the inputs hold: 1 is an OR, and all of them an AND."""

    needed: int
    inputs: tuple[Literal, ...]

    @property
    def sources(self) -> list[int]:
        return [literal.source for literal in self.inputs]

    @property
    def footprint(self) -> int:
        """About how many numbers an evaluation holds for each point."""
        return len(self.inputs) * (6 + 2 * self._decisive_count)

    def probability(self, weights: Weights, points: int) -> Floats:
        """The probabilities of false and of true."""
        if not self.inputs:
            return np.repeat([[float(self.needed)], [1.0 - self.needed]], points, axis=1)
        idle, active = self._sides(weights)
        counts = _running_counts(idle, active, self._decisive_count)
        undecided_and_decided = [counts[-1].sum(axis=0), (counts[:-1, -1] * active).sum(axis=0)]
        return np.array(undecided_and_decided[:: 1 if self._counts_truths else -1])

    def shifts(self, weights: Weights, points: int) -> Iterator[tuple[int, Floats]]:
        """For each source, by how much knowing each outcome moves the probability of true."""
        if not self.inputs:
            return
        idle, active = self._sides(weights)
        before = _running_counts(idle, active, self._decisive_count)[:-1]
        after = _running_counts(idle[::-1], active[::-1], self._decisive_count)[-2::-1, ::-1]
        critical = (before * after).sum(axis=1)
        false, true = (idle, active) if self._counts_truths else (active, idle)
        by_truth = np.stack([-critical * true, critical * false], axis=1)
        for (source, outcomes), shift in zip(self.inputs, by_truth, strict=True):
            if outcomes != (1,) or len(weights[source]) != 2:
                shift = shift[_holds(outcomes, len(weights[source])).astype(np.intp)]
            yield source, shift

    def conditionals(self, weights: Weights) -> Iterator[tuple[int, Floats]]:
        """For each source, at [outcome, value], the probability of that value given the outcome."""
        if not self.inputs:
            return
        idle, active = self._sides(weights)
        before = _with_overflow(idle, active, self._decisive_count)[:-1]
        after = _with_overflow(idle[::-1], active[::-1], self._decisive_count)[-2::-1]
        at_least = after[:, ::-1].cumsum(axis=1)[:, ::-1]
        fewer = np.pad(after[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))
        table = np.empty((len(idle), 2, 2))
        for own in (0, 1):
            missing = np.maximum(self._decisive_count - own - np.arange(before.shape[1]), 0)
            for decided, rest in enumerate((fewer, at_least)):
                table[:, own, decided] = (before * rest[:, missing]).sum(axis=1)
        if not self._counts_truths:
            table = table[:, ::-1, ::-1]
        for (source, outcomes), given in zip(self.inputs, table, strict=True):
            yield source, given[_holds(outcomes, len(weights[source])).astype(np.intp)]

    @property
    def _counts_truths(self) -> bool:
        """Whether it takes fewer true inputs to make it true than false ones to make it false."""
        return 2 * self.needed <= len(self.inputs) + 1

    @property
    def _decisive_count(self) -> int:
        return self.needed if self._counts_truths else len(self.inputs) - self.needed + 1

    def _sides(self, weights: Weights) -> tuple[Floats, Floats]:
        """For each input, the probability that it does not add to the count, and that it does."""
        sides = np.array([_false_and_true(weights[s], outcomes) for s, outcomes in self.inputs])
        return (sides[:, 0], sides[:, 1]) if self._counts_truths else (sides[:, 1], sides[:, 0])


def _holds(outcomes: tuple[int, ...], outcome_count: int) -> np.typing.NDArray[np.bool_]:
    holds = np.zeros(outcome_count, bool)
    holds[list(outcomes)] = True
    return holds


def _false_and_true(weights: Floats, outcomes: tuple[int, ...]) -> Floats:
    if outcomes == (1,) and len(weights) == 2:
        return weights
    holds = _holds(outcomes, len(weights))
    return np.array([weights[~holds].sum(axis=0), weights[holds].sum(axis=0)])


def _running_counts(idle: Floats, active: Floats, limit: int) -> Floats:
    """At [i, k], the probability that just k of the first i inputs are active, for k < limit."""
    counts = np.zeros((len(idle) + 1, limit, idle.shape[1]))
    counts[0, 0] = 1.0
    if limit == 1:
        np.multiply.accumulate(idle, axis=0, out=counts[1:, 0])
        return counts
    for position in range(len(idle)):
        np.multiply(counts[position], idle[position], out=counts[position + 1])
        counts[position + 1, 1:] += counts[position, :-1] * active[position]
    return counts


def _with_overflow(idle: Floats, active: Floats, limit: int) -> Floats:
    """`_running_counts` at one point, with a last column for `limit` or more."""
    counts = _running_counts(idle, active, limit)[..., 0]
    return np.column_stack([counts, np.r_[0.0, np.cumsum(counts[:-1, -1] * active[:, 0])]])
