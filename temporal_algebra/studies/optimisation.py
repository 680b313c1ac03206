"""Looks for the extremes of a smooth function over a box, from many starts.

The function takes many points at once, and has several outputs (one for each time) that tend to
peak at the same corners. So each point is evaluated once, for all of them.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from temporal_algebra.arrays import Floats

_AXES_WITH_ALL_CORNERS = 8
_SAMPLES_PER_AXIS = 32
_STARTS = 4
_APART = 0.25
_STOPS_ON_A_LINE = 7
_WIDE = 4
_NUDGE = 1e-4
_SLOPE_STEP = 1e-5
_SMALLEST_SHARE = 1e-9
_NO_GAIN = 1e-9
_SAME_HEIGHT = 1e-7
_MOST_ROUNDS = 50
_AXES_THAT_ARE_CHEAP = 3


class Extremes(NamedTuple):
    """The extreme of each output, and its point."""

    values: Floats
    points: Floats
    is_single: bool
    """Whether a box within this one need only be searched from the corresponding point."""


class BoxOptimiser:
    """Multistart local search for the greatest (`sense` 1) or least (−1) values in a box.

    `function` maps [point, axis] to [point, output], with no negative value. No axis may have zero
    width.
    """

    def __init__(
        self, function: Callable[[Floats], Floats], low: Floats, high: Floats, sense: int
    ) -> None:
        self._function, self._low, self._high, self._sense = function, low, high, sense
        self._width = high - low
        # A range of several decades is searched by the logarithm too.
        self._floor = np.maximum(low, _SMALLEST_SHARE * self._width)
        self._is_wide = (low >= 0) & (high > _WIDE * low)
        self._known: dict[bytes, Floats] = {}

    def extremes(self) -> Extremes:
        """Climb from the best of many points that are spread over the box."""
        points = np.vstack([self._place(self._spread(), log) for log in (False, True)])
        found, agree = [], True
        for output in range(self._values(points).shape[1]):
            starts = self._starts(points, self._scores(points, output))
            optima = np.array([self._climb(start, output) for start in starts])
            scores = self._scores(optima, output)
            found.append(optima[scores.argmax()])
            agree &= bool(np.ptp(scores) <= _SAME_HEIGHT)
        is_costly = len(self._low) > _AXES_THAT_ARE_CHEAP
        return self._extremes_at(found, agree and is_costly and not self._is_wide.any())

    def extremes_from(self, starts: Floats) -> Extremes:
        """Climb from one given point for each output."""
        return self._extremes_at([self._climb(start, i) for i, start in enumerate(starts)], True)

    def _extremes_at(self, points: list[Floats], is_single: bool) -> Extremes:
        return Extremes(np.diagonal(self._values(np.array(points))), np.array(points), is_single)

    def _spread(self) -> Floats:
        """Corners and a Latin hypercube, in the unit cube; always the same."""
        axes, rng = len(self._low), np.random.default_rng(0)
        if axes <= _AXES_WITH_ALL_CORNERS:
            corners = np.array(list(product((0, 1), repeat=axes)))
        else:
            some = rng.integers(2, size=(1 << _AXES_WITH_ALL_CORNERS, axes))
            corners = np.vstack([np.zeros(axes), np.ones(axes), some])
        count = _SAMPLES_PER_AXIS * (1 + min(axes, _AXES_WITH_ALL_CORNERS))
        strata = rng.permuted(np.tile(np.arange(count), (axes, 1)), axis=1).T
        return np.vstack([corners, (strata + 0.5) / count])

    def _place(self, shares: Floats, by_logarithm: bool) -> Floats:
        points = self._low + shares * self._width
        if by_logarithm:
            ratio = np.where(self._is_wide, self._high / self._floor, 1)
            points = np.where(self._is_wide & (shares > 0), self._floor * ratio**shares, points)
        return np.where(shares == 1, self._high, points)

    def _starts(self, points: Floats, scores: Floats) -> list[Floats]:
        """The best points that are not near a better one, by either way of measuring."""
        starts: list[Floats] = []
        remaining = points[np.argsort(-scores, kind="stable")]
        while len(remaining) and len(starts) < _STARTS:
            starts.append(start := remaining[0])
            reach = _APART * np.minimum(self._width, _WIDE * self._scale(start))
            remaining = remaining[(np.abs(remaining - start) > reach).any(axis=1)]
        return starts

    def _climb(self, point: Floats, output: int) -> Floats:
        """Search along each whole axis, and follow the slope, until neither gains anything."""
        axes = np.arange(len(point))
        shares = np.linspace(0, 1, _STOPS_ON_A_LINE)[:, None]
        lines = [self._place(shares, by_logarithm) for by_logarithm in (False, True)]
        for _ in range(_MOST_ROUNDS):
            nudge = _NUDGE * self._scale(point)
            stops = np.clip(
                np.vstack([point, *lines, point - nudge, point + nudge]), self._low, self._high
            )
            scores = self._along_axes(point, stops, output)
            best_stops = stops[scores.argmax(axis=0), axes]
            one_axis = np.where(axes == scores.max(axis=0).argmax(), best_stops, point)
            moved = self._better(best_stops, one_axis, output)
            if scores.max() - scores[0, 0] <= _NO_GAIN:
                return moved
            is_inside = ((self._low < moved) & (moved < self._high)).any()
            point = self._better(moved, self._polish(moved, output), output) if is_inside else moved
        return point

    def _polish(self, start: Floats, output: int) -> Floats:
        from scipy.optimize import minimize

        scale, base = self._scale(start), self._scores(start[None], output)[0]

        def unscaled(scaled: Floats) -> Floats:
            return np.clip(scaled * scale, self._low, self._high)

        def loss(scaled: Floats) -> tuple[float, Floats]:
            point = unscaled(scaled)
            step = _SLOPE_STEP * self._scale(point)
            stops = np.clip([point, point - step, point + step], self._low, self._high)
            here, below, above = self._along_axes(point, stops, output)
            return base - here[0], (below - above) / (stops[2] - stops[1]) * scale

        bounds = list(zip(self._low / scale, self._high / scale, strict=True))
        options = {"ftol": 1e-12, "gtol": 1e-6, "maxfun": 200}
        found = minimize(
            loss, start / scale, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return unscaled(found.x)

    def _scale(self, point: Floats) -> Floats:
        """For each axis, the distance over which the function is expected to change."""
        by_size = np.where(self._is_wide, np.maximum(point, self._floor), self._width)
        # A step must stay well above the rounding of the value that it is added to.
        return np.maximum(by_size, 1e-6 * np.abs(point))

    def _along_axes(self, point: Floats, stops: Floats, output: int) -> Floats:
        """Scores as [stop, axis], of the point with that one axis moved to that stop."""
        moved = np.where(np.eye(len(point), dtype=bool), stops[:, None, :], point)
        return self._scores(moved.reshape(-1, len(point)), output).reshape(stops.shape)

    def _better(self, first: Floats, second: Floats, output: int) -> Floats:
        scores = self._scores(np.array([first, second]), output)
        return first if scores[0] >= scores[1] else second

    def _scores(self, points: Floats, output: int) -> Floats:
        """Logarithms, so that every tolerance is relative."""
        return self._sense * np.log(np.clip(self._values(points)[:, output], 1e-308, 1e308))

    def _values(self, points: Floats) -> Floats:
        keys = [point.tobytes() for point in points]
        if new := {key: row for row, key in enumerate(keys) if key not in self._known}:
            self._known.update(zip(new, self._function(points[list(new.values())]), strict=True))
        return np.array([self._known[key] for key in keys])
