"""A Boolean function as a tree of independent modules, and its probability.

A module is a `Threshold` (AND, OR or vote over independent inputs) or, where inputs are shared,
`Decisions` (an ordered multi-valued decision diagram). `Diagram` evaluates them in floats, over
arrays of points, with derivatives. `diagram_outcomes` does so in any other arithmetic.

A *source* is what a module reads: variable i is source i, and module j is source ``len(outcomes) +
j``, with the outcomes false (0) and true (1). No source is read twice. All modules but the root are
false when every variable has outcome 0.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from operator import mul
from typing import Any

import numpy as np

from temporal_algebra.arrays import Flags, Floats, Indices, Weights
from temporal_algebra.bdd.circuit import Literal, Value
from temporal_algebra.budget import Meter

_BINARY = ((0,), (1,))
_NUMBERS_AT_ONCE = 1 << 23
_ACTIVITY = "evaluating the decision diagram"

Sources = Sequence[Sequence[Any]]
"""For each source, the weight of each outcome, in any arithmetic that mixes with 0 and 1."""


@dataclass(frozen=True, slots=True, eq=False)
class Level:
    """The nodes that test one source: node n goes to ``children[n, g]`` on ``groups[g]``."""

    source: int
    groups: tuple[tuple[int, ...], ...]
    """The source's outcomes, with those together that the module does not tell apart."""
    children: Indices

    def group_weights(self, weights: Weights) -> Floats:
        """The probability of each group (rows) at each point."""
        own = weights[self.source]
        if self.groups == _BINARY:
            return own
        return np.array([own[list(group)].sum(axis=0) for group in self.groups])

    def by_outcome(self, by_group: Floats) -> Floats:
        """A row for each outcome: a copy of its group's."""
        if self.groups == _BINARY:
            return by_group
        rows = np.empty((sum(map(len, self.groups)), by_group.shape[1]))
        for group, row in zip(self.groups, by_group, strict=True):
            rows[list(group)] = row
        return rows


@dataclass(frozen=True, slots=True, eq=False)
class Decisions:
    """An ordered multi-valued decision diagram.

    Node 0 is false and 1 true. Then come the nodes of each level, deepest first; the last is the
    root.
    """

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

    def fold(self, false: Value, true: Value, node: Callable[[Level, list[Value]], Value]) -> Value:
        """The root's value, where `node` gives a node's from its level and its children's."""
        values = [false, true]
        for level in self.levels:
            for children in level.children.tolist():
                values.append(node(level, [values[child] for child in children]))
        return values[-1]

    def outcomes(
        self,
        sources: Sources,
        tick: Callable[[], None],
        total: Callable[[Iterable[Any]], Any] = sum,
        times: Callable[[Any, Any], Any] = mul,
        zero_and_one: tuple[Any, Any] = (0, 1),
    ) -> tuple[Any, Any]:
        """The weights of false and of true in a semiring, by default that of + and ·."""
        true, false = zero_and_one, zero_and_one[::-1]
        weights = {
            level: [total(sources[level.source][o] for o in group) for group in level.groups]
            for level in self.levels
        }

        def node(level: Level, children: list[tuple[Any, Any]]) -> tuple[Any, Any]:
            tick()
            branches = list(zip(weights[level], children, strict=True))
            return (
                total([times(weight, child[0]) for weight, child in branches if child is not true]),
                total(
                    [times(weight, child[1]) for weight, child in branches if child is not false]
                ),
            )

        return self.fold(false, true, node)

    def probability(self, weights: Weights, points: int) -> Floats:
        """The probabilities of false and of true."""
        return np.array(self.node_probabilities(weights, points)[-1])

    def node_probabilities(self, weights: Weights, points: int) -> Floats:
        """At [node, value, point], the probability that the node's function has that value.

        This is `outcomes` for floats, a whole level at a time, as diagrams of millions of nodes
        need.
        """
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

    def outcomes(self, sources: Sources, tick: Callable[[], None]) -> tuple[Any, Any]:
        """The probabilities of false and of true, in any arithmetic."""
        if self.needed <= 0:
            return 0, 1
        sides = []
        for source, holding in self.inputs:
            false = sum([w for outcome, w in enumerate(sources[source]) if outcome not in holding])
            true = sum([sources[source][outcome] for outcome in holding])
            sides.append((false, true) if self._counts_truths else (true, false))
        if self._decisive_count <= 0:
            return 1, 0
        fewer, decided = exact_counts(sides, self._decisive_count, tick)
        return (sum(fewer), decided) if self._counts_truths else (decided, sum(fewer))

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


def _holds(outcomes: tuple[int, ...], outcome_count: int) -> Flags:
    holds = np.zeros(outcome_count, bool)
    holds[list(outcomes)] = True
    return holds


def _false_and_true(weights: Floats, outcomes: tuple[int, ...]) -> Floats:
    if outcomes == (1,) and len(weights) == 2:
        return weights
    holds = _holds(outcomes, len(weights))
    return np.array([weights[~holds].sum(axis=0), weights[holds].sum(axis=0)])


def exact_counts(
    sides: Iterable[tuple[Any, Any]], limit: int, tick: Callable[[], None]
) -> tuple[list[Any], Any]:
    """The probabilities that exactly 0, 1, … `limit` − 1 inputs hold, and that more do.

    The inputs are independent, and `sides` has for each the probability that it does not hold and
    that it does, in any arithmetic. The list ends early if there are too few inputs. See Barlow and
    Heidtmann, "Computing k-out-of-n system reliability".

    >>> exact_counts([(3, 1), (3, 1)], 2, lambda: None)
    ([9, 6], 1)
    """
    exactly: list[Any] = [1]
    more: Any = 0
    for false, true in sides:
        tick()
        raised = [count * true for count in exactly]
        if len(raised) == limit:
            more = more + raised[-1]
        kept = [count * false for count in exactly]
        exactly = [a + b for a, b in zip([*kept, 0][:limit], [0, *raised], strict=False)]
    return exactly, more


def _running_counts(idle: Floats, active: Floats, limit: int) -> Floats:
    """At [i, k], the probability that just k of the first i inputs are active, for k < limit.

    This is `exact_counts` in place on arrays. It keeps every i, which the derivatives need.
    """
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


Module = Threshold | Decisions


@dataclass(frozen=True, eq=False)
class Diagram:
    """A Boolean function of independent variables, ready to be evaluated.

    In the weights that its methods take, each variable's must sum to 1, and a single column stands
    for every point.
    """

    outcomes: tuple[int, ...]
    """How many outcomes each variable has."""
    modules: tuple[Module, ...]
    """Each after those it reads; the last is the root."""

    def probability(self, weights: Weights) -> tuple[Floats, Floats]:
        """The probabilities of false and of true, each a sum of positive terms."""
        result = np.empty((2, _point_count(weights)))
        for columns in self._batches(result.shape[1]):
            result[:, columns] = self._source_weights(weights, columns)[-1]
        return result[0], result[1]

    def slope(self, weights: Weights, slopes: Weights) -> Floats:
        """The derivative of the probability of true, given those of the weights."""
        result = np.zeros(_point_count([*weights, *slopes]))
        for columns in self._batches(len(result)):
            for variable, shift in self._variable_shifts(weights, columns):
                result[columns] += (shift * _cut(slopes[variable], columns)).sum(axis=0)
        return result

    def shifts(self, weights: Weights) -> list[Floats]:
        """For each variable and outcome, Pr(true | that outcome) − Pr(true)."""
        points = _point_count(weights)
        result = [np.zeros((count, points)) for count in self.outcomes]
        for columns in self._batches(points):
            for variable, shift in self._variable_shifts(weights, columns):
                result[variable][:, columns] = shift
        return result

    def conditionals(self, weights: Weights) -> list[Floats]:
        """For each variable and outcome, Pr(true | that outcome), at a single point.

        These are sums of positive terms, so one that is far below Pr(true) keeps its digits.
        """
        known = self._source_weights(weights, slice(0, 1))
        given = {len(known) - 1: np.array([0.0, 1.0])}
        for own, module in reversed(list(enumerate(self.modules, len(self.outcomes)))):
            if own in given:
                given |= {s: table @ given[own] for s, table in module.conditionals(known)}
        true = known[-1][1, 0]
        return [given.get(v, np.full(count, true)) for v, count in enumerate(self.outcomes)]

    def _source_weights(self, weights: Weights, columns: slice) -> list[Floats]:
        known = [_cut(weight, columns) for weight in weights]
        for module in self.modules:
            known.append(module.probability(known, columns.stop - columns.start))
        return known

    def _variable_shifts(self, weights: Weights, columns: slice) -> Iterator[tuple[int, Floats]]:
        """A pass down. A module's adjoint is the root probability's derivative by its own."""
        points = columns.stop - columns.start
        known = self._source_weights(weights, columns)
        adjoints = {len(known) - 1: np.ones(points)}
        for own, module in reversed(list(enumerate(self.modules, len(self.outcomes)))):
            if (factor := adjoints.pop(own, None)) is None:
                continue
            for source, shift in module.shifts(known, points):
                if source < len(self.outcomes):
                    yield source, shift * factor
                else:
                    adjoints[source] = (shift[1] - shift[0]) * factor

    def _batches(self, points: int) -> list[slice]:
        step = self._points_at_once
        return [slice(start, min(start + step, points)) for start in range(0, points, step)]

    @cached_property
    def _points_at_once(self) -> int:
        footprint = 3 * len(self.modules) + max(module.footprint for module in self.modules)
        return max(1, _NUMBERS_AT_ONCE // footprint)


def diagram_outcomes(diagram: Diagram, weights: Sources, meter: Meter) -> Sequence[Any]:
    """The probabilities of false and of true in any arithmetic, found without subtraction.

    A constant may come as a plain integer. For floats, `Diagram.probability` is far faster.
    """
    sources = list(weights)
    for module in diagram.modules:
        sources.append(module_outcomes(module, sources, meter))
    return sources[-1]


def module_outcomes(module: Module, sources: Sources, meter: Meter) -> Sequence[Any]:
    """The same for one module, given the outcomes of all sources before it."""
    return module.outcomes(sources, partial(meter.tick, _ACTIVITY))


def _point_count(weights: Weights) -> int:
    return next((weight.shape[1] for weight in weights if weight.shape[1] != 1), 1)


def _cut(weight: Floats, columns: slice) -> Floats:
    """These columns of the weight, where a single column stands for all."""
    points = columns.stop - columns.start
    if weight.shape[1] == points:
        return weight
    if weight.shape[1] == 1:
        return np.broadcast_to(weight, (len(weight), points))
    return weight[:, columns]
