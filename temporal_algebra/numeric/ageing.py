"""Evaluates the integrals of a component whose units age at changing speeds, in floats.

Each integral is taken by quadrature, from corner to corner of its integrand. One with a
single argument is kept as a table on the grid, so only those with more multiply the cost.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import combinations
from weakref import WeakKeyDictionary

import numpy as np

from temporal_algebra.arrays import Flags, Floats
from temporal_algebra.budget import Meter
from temporal_algebra.decomposition.plan import Component, Leaf, Part
from temporal_algebra.errors import BudgetExceeded, Unsupported
from temporal_algebra.integrals.ageing import ACTIVITY, Age, AgeingIntegrals, Factor, Integral, Sum
from temporal_algebra.model.lifetimes import Curve
from temporal_algebra.model.points import Points
from temporal_algebra.numeric.grid import SMALLEST_TRUSTED, Grid

Law = Callable[[Floats], Curve]

_FEWEST_NODES, _GROWTH, _MOST_GAUSS_NODES, _MOST_LEVELS = 5, 1.4, 64, 20
# The finer of two rules is far better than their agreement, and the grid's refinement checks it.
_AGREEMENT, _NEGLIGIBLE, _MISSED_MASS = 2e-9, 1e-12, 1e-4
_MILD_POWER, _HIGHEST_ORDER, _LEAST_COMPLEMENT = 4.5, 12, 0.05
_CELLS_AT_ONCE = 1 << 14
_MOST_NESTED = 4
_HINT = "estimate the value with simulate"
_SOLVED = WeakKeyDictionary[Component, dict[tuple[int, ...], AgeingIntegrals]]()


class AgeingCurves:
    """The integrals of a component at one parameter point, given the corners of each clock."""

    def __init__(
        self, solved: AgeingIntegrals, corners: Sequence[Sequence[float]], point: Points
    ) -> None:
        self._solved, self._corners = solved, corners
        self._number = cache(lambda q: float(q) if isinstance(q, int) else point.of(q).item())
        self._cuts = cache(self._cuts_of)

    def corners(self) -> set[float]:
        """The times at which an outcome, or a table, may not be smooth."""
        sums = [*self._solved.outcomes, *self._solved.flows.values()]
        found = [plane for each in sums for plane in self._planes(each, 1)]
        for integral in self._solved.integrals.values():
            found.extend(self._kinks(integral) if integral.arguments == 1 else ())
        return {float(f"{-offset / slope:.15g}") for slope, offset in found if slope}

    def _planes(self, terms: Sum, intervals: int) -> Iterator[Floats]:
        """Each p such that a sum may not be smooth where p · (lengths, 1) = 0."""
        for factor in dict.fromkeys(factor for term in terms for factor in term):
            ages = np.zeros((len(factor.ages) + 1, intervals + 1))
            ages[-1, -1] = 1
            for row, age in zip(ages, factor.ages, strict=False):
                row[: len(age)] = list(map(self._number, age))
            if isinstance(factor.of, Integral):
                yield from (plane @ ages for plane in self._kinks(factor.of))
            elif isinstance(factor.of, int):
                yield from (a - c * ages[-1] for a in ages[:-1] for c in self._corners[factor.of])

    def _cuts_of(self, integral: Integral) -> tuple[Floats, Floats]:
        """Where the integrand has corners, as rows like `_planes`; and those without the date."""
        planes = np.array([*self._planes(integral.body, integral.arguments + 1)])
        planes = planes.reshape(-1, integral.arguments + 2)
        slope = planes[:, 0] - planes[:, 1]
        moves = np.abs(slope) > 1e-12
        ends = np.eye(2, integral.arguments + 1, -1)
        cuts = np.vstack([ends, -planes[moves, 1:] / slope[moves, None]])
        rounded = np.array([[float(f"{x:.13g}") for x in row] for row in cuts])
        return cuts[np.unique(rounded, axis=0, return_index=True)[1]], planes[~moves, 1:]

    def _kinks(self, integral: Integral) -> list[Floats]:
        """An integral has a corner where two of its cuts meet, at positive arguments."""
        cuts, fixed = self._cuts(integral)
        planes = [*fixed, *(first - second for first, second in combinations(cuts, 2))]
        return [plane for plane in planes if plane.min() < 0 < plane.max()]

    def on_grid(
        self, laws: Sequence[Law], grid: Grid, refinement: int, earliest: float, meter: Meter
    ) -> tuple[Floats, Floats]:
        """The probability of each outcome and its slope, as [outcome, panel, node].

        Values before the time `earliest` are only as accurate as the later ones need them.
        """
        self._laws, self._grid, self._refinement, self._meter = laws, grid, refinement, meter
        self._times = times = grid.times.ravel()
        self._earliest = min(int(np.searchsorted(times, earliest)), len(times) - 1)
        self._tables: dict[Integral, Floats] = {}
        self._roughness: dict[Integral, float] = {}
        self._misses = cache(self._misses_a_peak)
        first, *others = self._solved.outcomes
        with np.errstate(all="ignore"):
            self._powers = frozenset(self._powers_at_poles())
            held = np.array([0 * times, *(self._sum(each, [times], 0) for each in others)])
            held[0] = 1 - held.sum(axis=0)
            if held[0].min() < _LEAST_COMPLEMENT:
                held[0] = self._sum(first, [times], 0)
            slope = np.zeros_like(held)
            for (before, after), flow in self._solved.flows.items():
                slope[[before, after]] += np.outer([-1, 1], self._sum(flow, [times], 0))
        return held.reshape(-1, *grid.times.shape), slope.reshape(-1, *grid.times.shape)

    def _powers_at_poles(self) -> Iterator[float]:
        """Each k such that a distribution rises like x^k from zero or from a corner."""
        for law, corners in zip(self._laws, self._corners, strict=True):
            near = np.array([0, *corners])[:, None] + self._times[-1] * np.array([0, 1e-9, 1e-8])
            start, *later = law(near).failed.T
            powers = np.log10((later[1] - start) / (later[0] - start)).round(3)
            yield from powers[(powers > 0) & (powers < _MILD_POWER)].tolist()

    def _rule(self, level: int) -> tuple[Floats, Floats, Floats]:
        """No two refinements share a rule, so their agreement checks the quadrature too."""
        count = round(_FEWEST_NODES * _GROWTH ** (level + self._refinement / 2)) + self._refinement
        return _quadrature_rule(count, self._powers)

    def _misses_a_peak(self, level: int) -> Flags:
        """The times at which a rule is too coarse to find the mass of some law."""
        (nodes, _, weights), times = self._rule(level), self._times
        missed = np.zeros(len(times), bool)
        for law in (law for law, own in zip(self._laws, self._corners, strict=True) if not own):
            found = np.nan_to_num(law(times[:, None] * nodes).density, posinf=0) @ weights * times
            missed |= np.abs(found - law(times).failed) > _MISSED_MASS
        return missed

    def _sum(self, terms: Sum, lengths: list[Floats], level: int) -> Floats:
        """A sum's value, given the length of each interval in arrays that broadcast."""

        @cache
        def aged(age: Age) -> Floats:
            parts = [
                self._number(s) * each for s, each in zip(age, lengths, strict=False) if s != 0
            ]
            return sum(parts[1:], parts[0]) if parts else np.zeros(1)

        law = cache(lambda clock, age: self._laws[clock](aged(age)))

        @cache
        def value(factor: Factor) -> Floats | float:
            kind, of, ages = factor
            if isinstance(of, Integral):
                if of.arguments > 1:
                    return self._quadrature(of, list(map(aged, ages)), level)
                return self._grid.interpolate(self._table(of), aged(ages[0]))
            if kind == "between":
                early, late = law(of, ages[0]), law(of, ages[1])
                is_old = early.failed > 0.5
                return np.where(is_old, early.working - late.working, late.failed - early.failed)
            if kind == "constant":
                return self._number(of)
            if kind == "decay":
                return np.exp(-self._number(of) * aged(ages[0]))
            found: Floats = getattr(law(of, ages[0]), kind)
            return found

        total = np.zeros(np.broadcast_shapes(*(each.shape for each in lengths)))
        for term, coefficient in terms.items():
            total += math.prod(map(value, term), start=float(coefficient))
        for each in (aged, law, value):
            each.cache_clear()
        return total

    def _table(self, integral: Integral) -> Floats:
        """An integral of one argument at the nodes, each by as fine a rule as it needs."""
        if integral in self._tables:
            return self._tables[integral]
        times, values = self._times, np.zeros(len(self._times))
        unsettled = np.flatnonzero(times > 0)
        for level in range(_MOST_LEVELS):
            finer = self._quadrature(integral, [times[unsettled]], level)
            change, values[unsettled] = np.abs(finer - values[unsettled]), finer
            mass = np.maximum.accumulate(values * times)
            mass = np.maximum(mass, mass[self._earliest])
            # No rule can do better than the tables that it reads.
            floor = max([_NEGLIGIBLE, *self._roughness_within(integral)]) * mass / times
            is_off = change > _AGREEMENT * finer + floor[unsettled] + SMALLEST_TRUSTED
            unsettled = unsettled[is_off | self._misses(level)[unsettled]]
            if not len(unsettled):
                table = self._tables[integral] = values.reshape(self._grid.times.shape)
                scale = mass.reshape(table.shape)[:, -1] + SMALLEST_TRUSTED
                self._roughness[integral] = (self._grid.roughness(table) / scale).max()
                return table
        raise BudgetExceeded("the integrals over dates did not reach their accuracy", hint=_HINT)

    def _roughness_within(self, integral: Integral) -> Iterator[float]:
        for inner in set(integral.inner):
            is_table = inner.arguments == 1
            yield from (
                [self._roughness.get(inner, 0)] if is_table else self._roughness_within(inner)
            )

    def _quadrature(self, integral: Integral, arguments: list[Floats], level: int) -> Floats:
        from_left, from_right, weights = self._rule(level)
        shaped = np.broadcast_arrays(*arguments)
        flat = np.array([*(each.ravel() for each in shaped), np.ones(shaped[0].size)])
        cuts = np.sort(np.clip(self._cuts(integral)[0] @ flat, 0, flat[0]), axis=0)
        pieces, rows = np.nonzero(cuts[1:] > cuts[:-1])
        sums, step = np.zeros(len(rows)), max(1, _CELLS_AT_ONCE // len(weights))
        for first in range(0, len(rows), step):
            self._meter.tick(ACTIVITY)
            piece, row = pieces[first : first + step], rows[first : first + step]
            left, right = cuts[piece, row, None], cuts[piece + 1, row, None]
            whole, *others = flat[:-1, row, None]
            width = right - left
            lengths = [left + width * from_left, whole - right + width * from_right, *others]
            terms = self._sum(integral.body, lengths, level) * width
            sums[first : first + step] = np.where(np.isfinite(terms), terms, 0) @ weights
        return np.bincount(rows, sums, flat.shape[1]).astype(float).reshape(shaped[0].shape)


@lru_cache(maxsize=64)
def _quadrature_rule(count: int, powers: frozenset[float]) -> tuple[Floats, Floats, Floats]:
    """About `count` nodes like those of `tanh_sinh`, for ends where the mass goes like x^power.

    Few nodes do better as those of Gauss, moved towards the ends by a beta distribution: Korobov's
    transformation, as in Sidi, "A new variable transformation for numerical integration".
    """
    from scipy.special import beta, betainc

    orders = range(1, _HIGHEST_ORDER + 1)
    smooth = [n for n in orders if all(n * k >= _MILD_POWER or n * k % 1 == 0 for k in powers)]
    if count > _MOST_GAUSS_NODES or not smooth:
        reach = math.asinh(min(700, 36 / min([1, *powers])) / math.pi)
        return tanh_sinh(2 * reach / count, reach)
    nodes, weights = np.polynomial.legendre.leggauss(count)
    nodes, order = (nodes + 1) / 2, smooth[0]
    moved = betainc(order, order, nodes)
    slope = (nodes * nodes[::-1]) ** (order - 1) / beta(order, order)
    return moved, moved[::-1], weights / 2 * slope


def tanh_sinh(step: float, reach: float) -> tuple[Floats, Floats, Floats]:
    """The nodes on (0, 1) as distances from either end, and their weights."""
    steps = step * np.arange(-math.ceil(reach / step), math.ceil(reach / step) + 1)
    growth = np.exp(np.clip(math.pi * np.sinh(steps), -700, 700))
    from_left, from_right = growth / (1 + growth), 1 / (1 + growth)
    return from_left, from_right, step * math.pi * np.cosh(steps) * from_left * from_right


def integrals_of(component: Component, parts: Mapping[int, Part], meter: Meter) -> AgeingIntegrals:
    """A component's integrals, or a refusal if they nest too deeply to be evaluated."""
    laws = [part.lifetime if isinstance(part := parts[n], Leaf) else n for n in component.clocks]
    known = _SOLVED.setdefault(component, {})
    if (alike := tuple(map(laws.index, laws))) not in known:
        known[alike] = AgeingIntegrals(component, alike, meter)
    solved = known[alike]
    depth: dict[Integral, int] = {}
    for integral in solved.integrals.values():
        depth[integral] = 1 + max((depth[i] for i in integral.inner if i.arguments > 1), default=0)
    if max(depth.values(), default=0) > _MOST_NESTED:
        names = ", ".join(f'"{name}"' for name in component.ageing)
        raise Unsupported(f"the ages of {names} depend on too many dates at once", hint=_HINT)
    return solved
