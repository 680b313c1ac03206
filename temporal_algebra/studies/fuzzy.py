"""A measure of a model whose values are fuzzy numbers.

By the extension principle (Zadeh, "The concept of a linguistic variable and its application to
approximate reasoning"), an α-cut of the measure is its range over the α-cuts of the values.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.budget import Meter
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.lifetimes import Exponential, Lifetime, Probability, map_quantities
from temporal_algebra.model.quantities import FuzzyNumber, Quantity, substitute
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.numeric.measures import Model, solver_for
from temporal_algebra.studies.measures import Measure, measured
from temporal_algebra.studies.monotonicity import EITHER, trends
from temporal_algebra.studies.optimisation import BoxOptimiser

_TRENDS = {1: "rises", -1: "falls", 0: "no effect"}
Distances = tuple[Floats | None, Floats, Floats]
"""FIM, FUIM and the part in the result's spread, each by time. A chain has no FIM."""


class Side(NamedTuple):
    """The lower or the upper ends of the cuts."""

    values: Floats
    """As [level, time]."""
    points: Floats
    """Where each is reached, as [level, time, parameter]."""


class Extension:
    """The α-cuts of a measure, at levels that ascend. `numbers` gives the model's parameters.

    A parameter with a known trend is put at an end of its range, and the others are optimised.
    """

    def __init__(
        self,
        model: Model,
        numbers: Mapping[str, FuzzyNumber],
        measure: Measure,
        times: Sequence[float],
        alphas: Sequence[float],
        rule: DependencyRule,
        meter: Meter,
    ) -> None:
        self._names, self._times, self._meter = list(numbers), times, meter
        self._measure: Measure = measure
        self.solver = solver_for(model, rule, meter)
        self._towards_failure = -1 if measure == "mttf" else 1
        signs = list(trends(model, numbers, measure).values())
        self._slopes = np.array([sum(each) * self._towards_failure for each in signs], int)
        self.trends = {
            name: "unknown" if each == EITHER else _TRENDS[slope]
            for name, each, slope in zip(numbers, signs, self._slopes, strict=True)
        }
        cuts = np.array([[number.cut(alpha) for number in numbers.values()] for alpha in alphas])
        self._low: Floats
        self._high: Floats
        self._low, self._high = cuts.reshape(len(alphas), len(numbers), 2).transpose(2, 0, 1)
        is_unknown = np.array([each == EITHER for each in signs], bool)
        self.searched = is_unknown & (self._low < self._high)
        """As [level, parameter]: whether no end of its range is known to give the extreme."""

    def side(self, sense: int) -> Side:
        """The upper ends for `sense` 1, and the lower ones for −1."""
        corners: Floats = np.where(self._slopes * sense > 0, self._high, self._low)
        values = self._evaluate(sense, corners).copy()
        points = np.repeat(corners[:, None], values.shape[1], axis=1)
        searches = {
            level: BoxOptimiser(
                partial(self._within, sense, corners[level], free),
                self._low[level, free],
                self._high[level, free],
                sense,
            )
            for level, free in enumerate(self.searched)
            if free.any()
        }
        is_single = False
        for level, search in searches.items():
            free = self.searched[level]
            if is_single:
                found = search.extremes_from(self._moved_inwards(points[level - 1], level))
            else:
                found = search.extremes()
            values[level], points[level][:, free], is_single = found
        # Cuts are nested, so an inner one that reaches further shows an optimum that was missed.
        for level in reversed(range(len(corners) - 1)):
            missed = sense * values[level + 1] > sense * values[level]
            if missed.any() and level in searches:
                free = self.searched[level]
                starts = np.where(missed[:, None], points[level + 1], points[level])[:, free]
                values[level], points[level][:, free], _ = searches[level].extremes_from(starts)
        return Side(values, points)

    def _moved_inwards(self, points: Floats, level: int) -> Floats:
        """The points that lie in a level's box as these do in the box around it."""
        free = self.searched[level]
        (outer_low, low), (outer_high, high) = (
            ends[level - 1 : level + 1, free] for ends in (self._low, self._high)
        )
        shares = (points[:, free] - outer_low) / (outer_high - outer_low)
        moved: Floats = np.where(shares == 1, high, np.minimum(low + shares * (high - low), high))
        return moved

    def _within(self, sense: int, corner: Floats, free: Flags, points: Floats) -> Floats:
        full = np.repeat(corner[None], len(points), axis=0)
        full[:, free] = points
        return self._evaluate(sense, full)

    def _evaluate(self, sense: int, points: Floats) -> Floats:
        self._meter.tick("looking for extremes")
        values = dict(zip(self._names, points.T, strict=True))
        worst = sense == self._towards_failure
        found = measured(self.solver, self._measure, self._times, values, worst)
        return np.broadcast_to(found, (len(points), found.shape[1]))


def membership(value: float, cuts: Sequence[tuple[float, float, float]]) -> float:
    """A value's degree of membership, by straight lines between the cuts; 0 outside them.

    `cuts` are (level, low, high), by rising level.
    """
    if not cuts[0][1] <= value <= cuts[0][2]:
        return 0.0
    for (level, low, high), (next_level, next_low, next_high) in pairwise(cuts):
        if not next_low <= value <= next_high:
            outer, inner = (low, next_low) if value < next_low else (high, next_high)
            if math.isinf(outer):
                return level
            return level + (next_level - level) * (value - outer) / (inner - outer)
    return cuts[-1][0]


def centroid(levels: Sequence[float], low: Floats, high: Floats) -> tuple[float, ...]:
    """The centre of the area under the membership function; the ends are [level, time]."""
    return tuple(_centroid(np.diff(levels), *ends) for ends in zip(low.T, high.T, strict=True))


def _centroid(steps: Floats, low: Floats, high: Floats) -> float:
    if not high[0] > low[0] or math.isinf(high[0]):
        return float(high[0])
    width, middle = (high - low) / (high[0] - low[0]), (high + low) / 2
    # Both are straight between levels, so Simpson's rule is exact for their product.
    moment = width * middle
    halfway = (width[1:] + width[:-1]) * (middle[1:] + middle[:-1])
    area = steps @ (width[1:] + width[:-1]) / 2
    return float(steps @ (moment[1:] + halfway + moment[:-1]) / 6 / area)


def fuzzy_importance(
    model: Model,
    numbers: Mapping[str, FuzzyNumber],
    whole: Floats,
    ends_of: Callable[[Model], Floats],
) -> Iterator[tuple[str, Distances]]:
    """The distances for each event, or for each fuzzy rate of a chain.

    FIM and FUIM are as in Ruijters and Stoelinga, "Fault tree analysis: A survey of the
    state-of-the-art in modeling, analysis and tools". `whole` holds the model's own cuts as [end,
    level, time], and `ends_of` gives those of a changed model.
    """
    modes = {name: number.mode for name, number in numbers.items()}
    if isinstance(model, ChainModel):
        for name, mode in modes.items():
            never, crisp = (ends_of(model.with_values({name: value})) for value in (0, mode))
            yield name, (None, _distance(whole, never), _distance(whole, crisp))
        return

    def at_mode(quantity: Quantity) -> Quantity:
        return substitute(quantity, modes)

    for name, event in model.events.items():
        never = ends_of(_with_lifetime(model, name, Exponential(0)))
        failed = ends_of(_with_lifetime(model, name, Probability(1)))
        sharp = map_quantities(event.lifetime, at_mode)
        crisp = whole if sharp == event.lifetime else ends_of(_with_lifetime(model, name, sharp))
        yield name, (_distance(failed, never), _distance(whole, never), _distance(whole, crisp))


def _with_lifetime(tree: FaultTree, name: str, lifetime: Lifetime) -> FaultTree:
    return replace(
        tree, events={**tree.events, name: replace(tree.events[name], lifetime=lifetime)}
    )


def _distance(first: Floats, second: Floats) -> Floats:
    """The Euclidean distance between two cuts as points (low, high), summed over the levels."""
    return np.asarray(np.hypot(*(first - second)).sum(axis=0))
