"""The numeric measures of a model with repair: its chains once, then any times and values."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from temporal_algebra.budget import Meter
from temporal_algebra.errors import Unsupported, warn
from temporal_algebra.markov.chain import Chain
from temporal_algebra.markov.generator import Flow, Numbers, flow_at
from temporal_algebra.markov.layout import Layout, distinct, layout_of
from temporal_algebra.markov.long_run import limit_distribution, mean_time_to_failure
from temporal_algebra.markov.transient import Transient, rewards_of
from temporal_algebra.model.chain import ChainModel
from temporal_algebra.model.points import Points, Values
from temporal_algebra.model.tree import DependencyRule, FaultTree
from temporal_algebra.semantics.repair_step import refuse_repairs_that_vanish

_SMALLEST_TRUSTED = 1e-260
_NUMBERS_AT_ONCE = 1 << 21
_NODES_OF_AN_INTEGRAL = 1000
_SURVIVAL_THAT_ADDS_NOTHING = 1e-60
_GROWTH = 3
_COARSE, _FINE = leggauss(12), leggauss(20)
_TOLERANCE = 1e-11


class Outage(NamedTuple):
    """Down, up, and the rate of going down. Each is computed apart, to keep its digits near 1."""

    failed: Numbers
    working: Numbers
    density: Numbers
    """The rate at which the top fails: a density up to the first failure, else a frequency."""


class _Parts:
    """Independent chains at some points. Like ones are solved once."""

    def __init__(self, chains: Sequence[Chain], points: Points, meter: Meter) -> None:
        kinds, self._which = distinct(chains)
        self._flows = [(flow_at(chain, points), chain.failed) for chain in kinds]
        self._meter = meter
        self._transients: list[Transient] = []

    @property
    def pace(self) -> float:
        return float(sum(self.each(lambda flow, _: flow.rate_into().max())))

    def each(self, measure: Callable[[Flow, Numbers], Numbers]) -> list[Numbers]:
        found = [measure(flow, failed) for flow, failed in self._flows]
        return [found[kind] for kind in self._which]

    def at(self, times: Numbers) -> list[Numbers]:
        self._transients = self._transients or [Transient(*f, self._meter) for f in self._flows]
        found = [transient.at(times) for transient in self._transients]
        return [found[kind] for kind in self._which]


class ChainSolver:
    """Solves a model's chains in floats. Results have the axes [point, time].

    A chain has no nondeterministic choice, so `worst` changes nothing.
    """

    races: tuple[str, ...] = ()
    method = "Markov chain"

    def __init__(
        self, model: FaultTree | ChainModel | Layout, dependencies: DependencyRule, meter: Meter
    ) -> None:
        self._tree = model if isinstance(model, FaultTree) else None
        if isinstance(model, FaultTree | ChainModel):
            model = layout_of(model, dependencies, meter)
        self._layout, self._meter = model, meter

    def unreliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Numbers:
        """The probability of a first failure by each time."""
        return self.curves(times, values).failed

    def reliability(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Numbers:
        return self.curves(times, values).working

    def curves(
        self, times: Sequence[float], values: Values = None, *, worst: bool = True
    ) -> Outage:
        """Unreliability, reliability and the density of the first failure at each time."""
        factors, at = self._layout.factors, np.asarray(times, float)
        found = outage(self._solved(factors, values, len(at), lambda p: earliest(p.at(at))))
        is_lost = (found.failed < _SMALLEST_TRUSTED) & (at > 0)
        if not values and is_lost.any() and any(chain.failed.any() for chain in factors):
            _warn_of_underflow("unreliability")
        return found

    def mttf(self, values: Values = None, *, worst: bool = True) -> Numbers:
        """One mean time to the first failure per point; infinite where it may never come."""
        factors = self._layout.factors
        nodes = _NODES_OF_AN_INTEGRAL * (len(factors) > 1)
        return self._solved(factors, values, nodes, self._mean_time)

    def long_run(self, values: Values = None) -> Outage:
        """The limits of `instants`, one per point."""

        def limit(flow: Flow, failed: Numbers) -> Numbers:
            mass = limit_distribution(flow, self._meter)
            return np.asarray((mass[:, None, :] @ rewards_of(flow, failed))[:, 0])

        def solve(parts: _Parts) -> Numbers:
            limits = parts.each(limit)
            found = self._layout.combined(limits)
            if (is_lost := found[:, 0] < _SMALLEST_TRUSTED).any():
                extremes = [np.where(each[:, :1] > 0, [1.0, 0, 0], [0, 1, 0]) for each in limits]
                if self._layout.combined(extremes)[is_lost, 0].any():
                    _warn_of_underflow("unavailability")
            return found

        return outage(self._solved(self._layout.leaves, values, 0, solve))

    def instants(self, times: Sequence[float], values: Values = None) -> Outage:
        """Unavailability, availability and failure frequency at each time."""
        layout, at = self._layout, np.asarray(times, float)
        return outage(
            self._solved(layout.leaves, values, len(at), lambda p: layout.combined(p.at(at)))
        )

    def totals(self, times: Sequence[float], values: Values = None) -> Outage:
        """The expected down time, up time and number of failures after time zero, by each time."""
        layout, ends = self._layout, np.asarray(times, float)

        def solve(parts: _Parts) -> Numbers:
            return integrals(
                lambda at: layout.combined(parts.at(at)), ends, parts.pace, self._meter
            )

        found = self._solved(layout.leaves, values, _NODES_OF_AN_INTEGRAL, solve)
        return Outage(*np.moveaxis(found, -1, 0))

    def _solved(
        self, chains: list[Chain], values: Values, times: int, solve: Callable[[_Parts], Numbers]
    ) -> Numbers:
        per_point = sum(chain.size * (chain.size + times) for chain in chains)
        points = Points(values)
        if self._tree is not None:
            refuse_repairs_that_vanish(self._tree, points)
        chunks = points.chunks(max(1, _NUMBERS_AT_ONCE // per_point))
        return np.concatenate([solve(_Parts(chains, chunk, self._meter)) for chunk in chunks])

    def _mean_time(self, parts: _Parts) -> Numbers:
        means = parts.each(lambda flow, failed: mean_time_to_failure(flow, failed, self._meter))
        shortest = np.min(means, axis=0)
        ends = np.isfinite(shortest)
        if len(means) == 1 or not ends.any():
            return np.asarray(shortest)

        def survival(times: Numbers) -> Numbers:
            return earliest(parts.at(times))[ends, :, 1:2]

        horizon = np.array([200 * shortest[ends].max()])
        while (survival(horizon) > _SURVIVAL_THAT_ADDS_NOTHING).any():
            if horizon[0] > 1e290:
                raise Unsupported("the mean time to failure is beyond the range of floats")
            horizon *= 100
        shortest[ends] = integrals(survival, horizon, parts.pace, self._meter)[:, 0, 0]
        return np.asarray(shortest)


def _warn_of_underflow(measure: str) -> None:
    warn(f"the {measure} is below {_SMALLEST_TRUSTED:g}, where floats lose their digits")


def earliest(factors: Sequence[Numbers]) -> Numbers:
    """The measures of the first of several independent failures."""
    failed, working, density = np.moveaxis(factors[0], -1, 0)
    for factor in factors[1:]:
        also_failed, also_working, also_density = np.moveaxis(factor, -1, 0)
        density = density * also_working + working * also_density
        failed, working = failed + working * also_failed, working * also_working
    return np.stack([failed, working, density], axis=-1)


def outage(measures: Numbers) -> Outage:
    """The three measures on the last axis, each on its own."""
    failed, working, density = np.moveaxis(measures, -1, 0)
    return Outage(np.minimum(failed, 1), np.minimum(working, 1), density)


def integrals(
    measures: Callable[[Numbers], Numbers], ends: Numbers, pace: float, meter: Meter
) -> Numbers:
    """The integrals from zero to each end, of `measures` that give [point, time, measure].

    Panels grow geometrically from 1 / `pace`, and are halved where two of Gauss's rules differ.
    """
    last = ends.max(initial=0)
    count = math.ceil((math.log(last) + math.log(pace)) / math.log(_GROWTH)) if last * pace else 0
    edges = np.unique([0, *ends, *(last * (1 / _GROWTH) ** np.arange(1, count + 1))])
    low, high = edges[:-1], edges[1:]
    done: Numbers | float = 0.0
    while True:
        meter.tick("integrating over time")
        half = (high - low)[:, None] / 2
        nodes = low[:, None] + half * (1 + np.append(_COARSE[0], _FINE[0]))
        values = measures(nodes.ravel()).transpose(0, 2, 1)
        values = values.reshape(*values.shape[:2], *nodes.shape) * half
        coarse = values[..., : len(_COARSE[0])] @ _COARSE[1]
        fine = values[..., len(_COARSE[0]) :] @ _FINE[1]
        counts = high[:, None] <= ends
        estimate = done + fine @ counts
        scale = np.where(counts, estimate[:, :, None, :], math.inf).min(axis=3, initial=math.inf)
        is_rough = (np.abs(fine - coarse) > _TOLERANCE * scale + 1e-290).any(axis=(0, 1))
        if not is_rough.any():
            return np.asarray(estimate.transpose(0, 2, 1))
        done = done + fine[..., ~is_rough] @ counts[~is_rough]
        low, high = low[is_rough], high[is_rough]
        middle = (low + high) / 2
        low, high = np.append(low, middle), np.append(middle, high)
