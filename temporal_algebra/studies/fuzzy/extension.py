"""Zadeh's extension principle: an α-cut of a measure is its range over the α-cuts of the values."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.model.quantities import FuzzyNumber
from temporal_algebra.model.tree import DependencyRule
from temporal_algebra.numeric.grid import Floats
from temporal_algebra.numeric.measures import Model, solver_for
from temporal_algebra.studies.fuzzy.search import Search
from temporal_algebra.studies.fuzzy.trends import EITHER, trends
from temporal_algebra.studies.measures import Measure, measured

_TRENDS = {1: "rises", -1: "falls", 0: "no effect"}


class Side(NamedTuple):
    """The lower or the upper ends of the cuts."""

    values: Floats
    """As [level, time]."""
    points: Floats
    """Where each is reached, as [level, time, parameter]."""


class Extension:
    """The parameters of `model` are the names of `numbers`. Levels must ascend."""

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
        self.searched = np.array([each == EITHER for each in signs], bool) & (
            self._low < self._high
        )
        """As [level, parameter]: whether no end of its range is known to give the extreme."""

    def side(self, sense: int) -> Side:
        """The upper ends for `sense` 1, and the lower ones for −1."""
        corners: Floats = np.where(self._slopes * sense > 0, self._high, self._low)
        values = self._evaluate(sense, corners).copy()
        points = np.repeat(corners[:, None], values.shape[1], axis=1)
        searches = {
            level: Search(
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
        # Cuts are nested, so an inner one that reaches further shows a summit that was missed.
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

    def _within(
        self, sense: int, corner: Floats, free: NDArray[np.bool_], points: Floats
    ) -> Floats:
        full = np.repeat(corner[None], len(points), axis=0)
        full[:, free] = points
        return self._evaluate(sense, full)

    def _evaluate(self, sense: int, points: Floats) -> Floats:
        self._meter.tick("looking for extremes")
        values = dict(zip(self._names, points.T, strict=True))
        worst = sense == self._towards_failure
        found = measured(self.solver, self._measure, self._times, values, worst)
        return np.broadcast_to(found, (len(points), found.shape[1]))
