"""Functions of time at the working precision, as a Chebyshev series on each panel.

Panels are halved until they follow every function. The inner loops run on integers that share one
binary exponent, ten times as fast as mpmath. For the series see Trefethen, "Approximation Theory
and Approximation Practice".
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from temporal_algebra.budget import Meter
from temporal_algebra.errors import BudgetExceeded
from temporal_algebra.integrals.calculus import KnownLaw
from temporal_algebra.model.lifetimes import PreciseCurve, Sample
from temporal_algebra.model.quantities import Quantity, fraction
from temporal_algebra.numeric.digits.panels import Panel, PanelLayout
from temporal_algebra.precision import Real, mp, real

Reals = NDArray[Any]
"""An array of mpmath numbers."""

_TERMS_IN_THE_TAIL = 3
ACTIVITY = "integrating to many digits"
_MOST_PANELS = 2000
# A panel that doubles the time converges by this much, if the nearest pole is at time zero.
_NODES_PER_DIGIT = 1.35

Result = TypeVar("Result")


def reals(values: Iterable[Any]) -> Reals:
    return np.array(list(values), object)


@lru_cache(maxsize=8)
def _tables(count: int, bits: int, _: type) -> tuple[Reals, Reals]:
    """The nodes, in this thread's class of numbers, and each polynomial's values as integers.

    They are Chebyshev's nodes in [−1, 1], rising and without the ends, where a density may jump.
    """
    cosines = reals(mp.cospi(mp.fdiv(k, 2 * count)) for k in range(4 * count))
    angles = np.arange(2 * count - 1, 0, -2)
    whole = reals(int(mp.ldexp(cosine, bits)) for cosine in cosines)
    return cosines[angles], whole[np.outer(np.arange(count), angles) % (4 * count)]


@dataclass(frozen=True)
class Series:
    """A Chebyshev series on [−1, 1], whose k-th coefficient is ``whole[k] * 2**exponent``."""

    whole: Reals
    exponent: int

    @classmethod
    def through(cls, values: Reals, beside: Real = 0) -> "Series":
        """The series with these values at the nodes, scaled so that `beside` fits in too."""
        count, bits = len(values), mp.prec
        exponent = max((mp.mag(v) for v in (*values, beside) if v), default=0) - bits
        scaled = reals(int(mp.ldexp(value, -exponent)) for value in values)
        whole = (_tables(count, bits, mp.mpf)[1].dot(scaled) >> bits - 1) // count
        whole[0] //= 2
        return cls(whole, exponent)

    @property
    def tail(self) -> Real:
        """About how far the series is from the function that it stands for."""
        return self._real(max(map(abs, self.whole[-_TERMS_IN_THE_TAIL:])))

    @property
    def last_value(self) -> Real:
        return self._real(sum(self.whole))

    def at_nodes(self) -> Reals:
        table = _tables(len(self.whole), mp.prec, mp.mpf)[1]
        return reals(map(self._real, self.whole.dot(table) >> mp.prec))

    def at(self, x: Real) -> Real:
        shift = mp.prec
        twice_x, near, far = int(mp.ldexp(x, shift + 1)), 0, 0
        for coefficient in self.whole[:0:-1].tolist():
            near, far = coefficient + (twice_x * near >> shift) - far, near
        return self._real(self.whole[0] + (twice_x * near >> shift + 1) - far)

    def solution(self, start: Real, decay: Real) -> "Series":
        """The W with W(−1) = start and W' = this − decay·W.

        Integrated once, the equation ties each coefficient to its two neighbours. Eliminating
        from the highest down is stable, however fast the decay.
        """
        bits, count = mp.prec, len(self.whole)
        one, rate = 1 << bits, int(mp.ldexp(decay, bits))
        given = [2 * self.whole[0], *self.whole[1:], 0]
        offsets, ratios = [0], [0]
        for k in range(count - 1, 0, -1):
            pivot = 2 * k * one - (rate * ratios[-1] >> bits)
            offsets.append(((given[k - 1] - given[k + 1]) * one + rate * offsets[-1]) // pivot)
            ratios.append(-rate * (2 if k == 1 else 1) * one // pivot)
        driven, free = [0], [one]
        for offset, ratio in zip(offsets[:0:-1], ratios[:0:-1], strict=True):
            driven.append(offset + (ratio * driven[-1] >> bits))
            free.append(ratio * free[-1] >> bits)
        missing = int(mp.ldexp(start, -self.exponent)) - _first_value(driven)
        return Series(reals(driven) + reals(free) * missing // _first_value(free), self.exponent)

    def _real(self, whole: int) -> Real:
        return mp.mpf((whole, self.exponent))


def _first_value(coefficients: list[int]) -> int:
    return sum(coefficients[::2]) - sum(coefficients[1::2])


class Noise(Exception):
    """A function has cancelled down to its rounding errors, so halving panels cannot smooth it."""


def finest_tolerance() -> Real:
    """The tolerance for a curve that is read between its nodes, where errors look like noise."""
    return mp.eps * 10**9


class Grid:
    """A `Calculus`. A function is an array of its values at `times`, whose last is the end."""

    def __init__(self, panels: list[Panel], end: Fraction, tolerance: Real, meter: Meter) -> None:
        self.rough: set[int] = set()
        """The panels on which some integral so far has missed the tolerance."""
        self._panels, self._tolerance, self._meter = panels, tolerance, meter
        count = int(-_NODES_PER_DIGIT * mp.log10(tolerance)) + 4
        self._slices = [slice(k * count, (k + 1) * count) for k in range(len(panels))]
        ends = [panel.times((-mp.one, mp.one)) for panel in panels]
        self._starts, self._stops = ([pair[side] for pair in ends] for side in (0, 1))
        nodes = _tables(count, mp.prec, mp.mpf)[0]
        self.times = [*(time for panel in panels for time in panel.times(nodes)), end]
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
        by_panel, errors = [], []
        for number, (panel, own) in enumerate(zip(self._panels, self._slices, strict=True)):
            self._meter.tick(ACTIVITY)
            driving = inflow[own] * self._paces[number]
            if panel.is_graded and rate:
                # Too little time passes here for the decay to be steep.
                fading = self._fading(number, rate)
                given = Series.through(driving / fading[:-1], value)
                solved = given.solution(value, 0)
                by_panel.append(solved.at_nodes() * fading[:-1])
                value = solved.last_value * fading[-1]
            else:
                given = Series.through(driving, value)
                solved = given.solution(value, real(rate) * self._paces[number][0])
                by_panel.append(solved.at_nodes())
                value = solved.last_value
            errors.append(max(solved.tail, given.tail / (1 + real(rate) * self._paces[number][0])))
        result = np.concatenate([*by_panel, [value]])
        self._note(errors, max(result))
        return result

    def law(self, curve: PreciseCurve) -> KnownLaw:
        """The curve at the nodes. A peak between them is noticed by the mass that goes missing."""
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

    def curve(self, law: KnownLaw) -> PreciseCurve:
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
    layout: PanelLayout,
    end: Fraction,
    tolerance: Real,
    meter: Meter,
) -> Result:
    """The result of `compute` on the first grid up to `end` that has no rough panel."""
    counts: list[int] = []
    while len(panels := layout.panels(end, tolerance)) <= _MOST_PANELS:
        grid = Grid(panels, end, tolerance, meter)
        result = compute(grid)
        if not grid.rough:
            return result
        layout.too_wide.update(panels[number] for number in grid.rough)
        counts.append(len(grid.rough))
        if len(counts) > 2 and counts[-1] >= max(1.8 * counts[-2], 3.2 * counts[-3], 8):
            raise Noise
    raise BudgetExceeded(
        f"the integrals did not settle on {_MOST_PANELS:,} panels", hint="ask for fewer digits"
    )
