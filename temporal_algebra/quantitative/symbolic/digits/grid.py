"""Functions of time as their values on panels, which are halved until they follow each of them."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import TypeVar

import numpy as np

from temporal_algebra.budget import Meter
from temporal_algebra.closed_form.exponential_polynomials import Real, real
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.integrals.calculus import KnownLaw
from temporal_algebra.model.precision import mp
from temporal_algebra.model.quantities import Quantity, fraction
from temporal_algebra.quantitative.symbolic.digits.chebyshev import Reals, Series, nodes, reals
from temporal_algebra.quantitative.symbolic.digits.laws import Curve, Sample
from temporal_algebra.quantitative.symbolic.digits.panels import Landscape, Panel

ACTIVITY = "integrating to many digits"
_MOST_PANELS = 2000
# A panel that doubles the time converges by this much, if the nearest pole is at time zero.
_NODES_PER_DIGIT = 1.35

Result = TypeVar("Result")


class Noise(Exception):
    """Both halves of each rough panel stay rough: the function has cancelled to its rounding."""


def finest_tolerance() -> Real:
    """For a curve that is read between its nodes, where its errors look like noise."""
    return mp.eps * 10**9


class Grid:
    """A `Calculus`. A function is an array of its values at `times`, whose last is the end."""

    def __init__(self, panels: list[Panel], end: Fraction, tolerance: Real, meter: Meter) -> None:
        self.rough: set[int] = set()
        """The panels on which some integral so far has missed the tolerance."""
        self._panels, self._tolerance, self._meter = panels, tolerance, meter
        count = int(-_NODES_PER_DIGIT * mp.log10(tolerance)) + 4
        self._slices = [slice(k * count, (k + 1) * count) for k in range(len(panels))]
        self._starts = [panel.time(-mp.one) for panel in panels]
        self._stops = [panel.time(mp.one) for panel in panels]
        self.times = [*(panel.time(x) for panel in panels for x in nodes(count)), end]
        self._paces = [
            reals(map(panel.pace, self.times[own]))
            for panel, own in zip(panels, self._slices, strict=True)
        ]
        self._fading = cache(self._fading_on)

    def constant(self, quantity: Quantity) -> Real:
        return real(fraction(quantity))

    def total(self, functions: Iterable[Reals | int]) -> Reals:
        first, *others = list(functions) or [0]
        if not isinstance(total := sum(others, first), np.ndarray):
            return np.full(len(self.times), mp.mpf(total))
        return total

    def accumulate(
        self, inflow: Reals, start: Reals | int = 0, decay: Sequence[Quantity] = ()
    ) -> Reals:
        rate, inflow = sum(map(fraction, decay), Fraction(0)), self.total([inflow])
        value = self.total([start])[-1]
        if not (rate or inflow.any()):
            return self.total([value])
        pieces, errors = [], []
        for number, (panel, own) in enumerate(zip(self._panels, self._slices, strict=True)):
            self._meter.tick(ACTIVITY)
            driving = inflow[own] * self._paces[number]
            if panel.is_graded and rate:
                # Too little time passes here for the decay to be steep.
                fading = self._fading(number, rate)
                given = Series.through(driving / fading[:-1], value)
                solved = given.solution(value, 0)
                pieces.append(solved.at_nodes() * fading[:-1])
                value = solved.last_value * fading[-1]
            else:
                given = Series.through(driving, value)
                solved = given.solution(value, real(rate) * self._paces[number][0])
                pieces.append(solved.at_nodes())
                value = solved.last_value
            errors.append(max(solved.tail, given.tail / (1 + real(rate) * self._paces[number][0])))
        result = np.concatenate([*pieces, [value]])
        self._note(errors, max(result))
        return result

    def law(self, curve: Curve) -> KnownLaw:
        """A peak that falls between the nodes is noticed, by the mass that it takes with it."""
        samples = []
        for time in reversed(self.times):
            self._meter.tick(ACTIVITY)
            samples.append(curve(time))
        working, failed, density = map(reals, zip(*reversed(samples), strict=True))
        edges = [curve(time).failed for time in (*self._starts, self.times[-1])]
        errors = []
        for number, (own, pace) in enumerate(zip(self._slices, self._paces, strict=True)):
            slope = Series.through(density[own] * pace)
            missed = edges[number + 1] - edges[number] - slope.solution(0, 0).last_value
            errors.append(max(slope.tail, abs(missed) / 100))
        self._note(errors, failed[-1])
        return KnownLaw(working, failed, density)

    def curve(self, law: KnownLaw) -> Curve:
        """The law between the nodes."""
        series = [
            [
                Series.through(v)
                for v in (law.working[own], law.failed[own], law.density[own] * pace)
            ]
            for own, pace in zip(self._slices, self._paces, strict=True)
        ]
        for side in range(3):
            self._note([each[side].tail for each in series], law.failed[-1] if side else 1)

        def at(time: Fraction) -> Sample:
            number = bisect_right(self._starts, time) - 1
            if number < 0:
                return Sample(mp.one, mp.zero, mp.zero)
            panel, (working, failed, slope) = self._panels[number], series[number]
            if panel.is_graded and time > self._stops[number]:
                # In the sliver around a corner, which no panel covers.
                return Sample(working.last_value, failed.last_value, mp.zero)
            x = panel.position(time)
            return Sample(working.at(x), failed.at(x), slope.at(x) / panel.pace(time))

        return at

    def _fading_on(self, number: int, rate: Fraction) -> Reals:
        times = (*self.times[self._slices[number]], self._stops[number])
        return reals(mp.exp(real(rate * (self._starts[number] - time))) for time in times)

    def _note(self, errors: list[Real], scale: Real) -> None:
        self.rough.update(
            k for k, error in enumerate(errors) if error > self._tolerance * abs(scale)
        )


def on_fine_grid(
    compute: Callable[[Grid], Result],
    landscape: Landscape,
    end: Fraction,
    tolerance: Real,
    meter: Meter,
) -> Result:
    counts: list[int] = []
    while len(panels := landscape.panels(end, tolerance)) <= _MOST_PANELS:
        grid = Grid(panels, end, tolerance, meter)
        result = compute(grid)
        if not grid.rough:
            return result
        landscape.too_wide.update(panels[number] for number in grid.rough)
        counts.append(len(grid.rough))
        if len(counts) > 2 and counts[-1] >= max(1.8 * counts[-2], 3.2 * counts[-3], 8):
            raise Noise
    raise BudgetExceeded(
        f"the integrals did not settle on {_MOST_PANELS:,} panels", hint="ask for fewer digits"
    )
