"""A Boolean function as a tree of independent modules, evaluated over arrays of points.

A *source* is what a module reads: variable i is source i, and module j is source
``len(outcomes) + j``, with the outcomes false (0) and true (1). No source is read twice. All
modules but the root are false when every variable has outcome 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from temporal_algebra.boolean.arrays import Floats, Weights
from temporal_algebra.boolean.decisions import Decisions
from temporal_algebra.boolean.threshold import Threshold

Module = Threshold | Decisions

_NUMBERS_AT_ONCE = 1 << 23


@dataclass(frozen=True, eq=False)
class Diagram:
    """Each variable's weights must sum to 1; a single column stands for every point."""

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
        points = columns.stop - columns.start
        known = self._source_weights(weights, columns)
        leverage = {len(known) - 1: np.ones(points)}
        for own, module in reversed(list(enumerate(self.modules, len(self.outcomes)))):
            if (factor := leverage.pop(own, None)) is None:
                continue
            for source, shift in module.shifts(known, points):
                if source < len(self.outcomes):
                    yield source, shift * factor
                else:
                    leverage[source] = (shift[1] - shift[0]) * factor

    def _batches(self, points: int) -> list[slice]:
        step = self._points_at_once
        return [slice(start, min(start + step, points)) for start in range(0, points, step)]

    @cached_property
    def _points_at_once(self) -> int:
        footprint = 3 * len(self.modules) + max(module.footprint for module in self.modules)
        return max(1, _NUMBERS_AT_ONCE // footprint)


def _point_count(weights: Weights) -> int:
    return next((weight.shape[1] for weight in weights if weight.shape[1] != 1), 1)


def _cut(weight: Floats, columns: slice) -> Floats:
    points = columns.stop - columns.start
    if weight.shape[1] == points:
        return weight
    if weight.shape[1] == 1:
        return np.broadcast_to(weight, (len(weight), points))
    return weight[:, columns]
