"""Modules whose parts share inputs, as ordered multi-valued decision diagrams."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from temporal_algebra.boolean.arrays import Floats, Indices, Weights

_BINARY = ((0,), (1,))


@dataclass(frozen=True, slots=True, eq=False)
class Level:
    """The nodes that test one source: node n goes to ``children[n, g]`` on ``groups[g]``."""

    source: int
    groups: tuple[tuple[int, ...], ...]
    """The source's outcomes, with those together that the module does not tell apart."""
    children: Indices

    def group_weights(self, weights: Weights) -> Floats:
        own = weights[self.source]
        if self.groups == _BINARY:
            return own
        return np.array([own[list(group)].sum(axis=0) for group in self.groups])

    def by_outcome(self, by_group: Floats) -> Floats:
        if self.groups == _BINARY:
            return by_group
        rows = np.empty((sum(map(len, self.groups)), by_group.shape[1]))
        for group, row in zip(self.groups, by_group, strict=True):
            rows[list(group)] = row
        return rows


@dataclass(frozen=True, slots=True, eq=False)
class Decisions:
    """Node 0 is false and 1 true; then come each level's, deepest first. The last is the root."""

    levels: tuple[Level, ...]

    @property
    def sources(self) -> list[int]:
        return [level.source for level in self.levels]

    @property
    def size(self) -> int:
        return 2 + sum(len(level.children) for level in self.levels)

    @property
    def footprint(self) -> int:
        """About how many numbers an evaluation holds for each point."""
        return 3 * self.size + 6 * max(level.children.size for level in self.levels)

    def numbered_levels(self) -> list[tuple[Level, slice]]:
        """Each level with the numbers of its nodes."""
        numbered, start = [], 2
        for level in self.levels:
            numbered.append((level, slice(start, start + len(level.children))))
            start += len(level.children)
        return numbered

    def holds_at_rest(self) -> bool:
        """Its value when every source has outcome 0."""
        node = self.size - 1
        for level, nodes in reversed(self.numbered_levels()):
            if node >= nodes.start:
                node = int(level.children[node - nodes.start, 0])
        return node == 1

    def negation(self) -> "Decisions":
        return Decisions(
            tuple(replace(lv, children=lv.children ^ (lv.children < 2)) for lv in self.levels)
        )

    def probability(self, weights: Weights, points: int) -> Floats:
        """The probabilities of false and of true."""
        return np.array(self.node_probabilities(weights, points)[-1])

    def node_probabilities(self, weights: Weights, points: int) -> Floats:
        """At [node, value, point], the probability that the node's function has that value."""
        values = np.empty((self.size, 2, points))
        values[:2] = np.eye(2)[:, :, None]
        for level, nodes in self.numbered_levels():
            branches = zip(level.children.T, level.group_weights(weights), strict=True)
            children, weight = next(branches)
            total = np.multiply(values.take(children, axis=0), weight, out=values[nodes])
            for children, weight in branches:
                total += values.take(children, axis=0) * weight
        return values

    def shifts(self, weights: Weights, points: int) -> Iterator[tuple[int, Floats]]:
        """For each source, by how much knowing each outcome moves the probability of true."""
        values = self.node_probabilities(weights, points)
        for level, nodes, reach in self.descent(weights, points):
            below = values.take(level.children, axis=0)
            # T' − T = T'·F − F'·T, whose products are small when either T or F is.
            gains = below[:, :, 1] * values[nodes, :1] - below[:, :, 0] * values[nodes, 1:]
            yield level.source, level.by_outcome((gains * reach[:, None]).sum(axis=0))

    def conditionals(self, weights: Weights) -> Iterator[tuple[int, Floats]]:
        """For each source, at [outcome, value], the probability of that value given the outcome."""
        values = self.node_probabilities(weights, 1)[..., 0]
        sizes = [2, *(len(level.children) for level in self.levels)]
        height_of = np.repeat(np.arange(len(sizes)), sizes)
        arriving = np.zeros((len(sizes), 2))
        for level, nodes, reach in self.descent(weights, 1):
            below = values.take(level.children, axis=0) * reach[:, None]
            skipping = arriving[: height_of[nodes.start]].sum(axis=0)
            yield level.source, level.by_outcome(below.sum(axis=0) + skipping)
            flow = (below * level.group_weights(weights)).reshape(-1, 2)
            np.add.at(arriving, height_of[level.children.ravel()], flow)

    def descent(self, weights: Weights, points: int) -> Iterator[tuple[Level, slice, Floats]]:
        """The levels from the root down, with the probability of passing through each node."""
        reach = np.zeros((self.size, points))
        reach[-1] = 1.0
        columns = np.arange(points)
        for level, nodes in reversed(self.numbered_levels()):
            yield level, nodes, reach[nodes]
            cells = level.children[:, :, None] * np.intp(points) + columns
            flow = reach[nodes, None] * level.group_weights(weights)
            np.add.at(reach.ravel(), cells.ravel(), flow.ravel())
