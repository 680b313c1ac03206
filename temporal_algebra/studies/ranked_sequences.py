"""The most probable minimal cut sequences, found best first.

A sequence is no more probable than a term that holds in it. So the terms give the sets of events
by falling bound, and the orders of each set are searched by branch and bound on their beginnings.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from heapq import heappop, heappush
from itertools import combinations, pairwise

import numpy as np

from temporal_algebra.arrays import Floats
from temporal_algebra.decomposition.plan import Leaf
from temporal_algebra.forms.cubes import START, Cube, cube_of
from temporal_algebra.forms.minimal_sequences import among_failed, disjoint_cubes
from temporal_algebra.model.lifetimes import Exponential
from temporal_algebra.model.quantities import evaluate
from temporal_algebra.numeric.grid import Grid
from temporal_algebra.numeric.mesh import grid_for_leaves
from temporal_algebra.studies.ranking import Ranker, Row, Search, best_first

_ACTIVITY = "ranking sequences"
_TIED = 1 - 1e-9
_MOST_EVENTS_WITH_SPARES = 14
_SLACK = 1.001
"""For the error of integrating a maximum, which has corners."""
_Order = tuple[int, ...]


class _OrderSearch(Search):
    """The terms by the probability of what they ask of a sequence."""

    def _weight_of(self, name: str) -> float:
        is_branch = self._alphabet.numbers[name] in self._alphabet.branches
        return 0.0 if is_branch else super()._weight_of(name)

    def _chance(self, cube: Cube) -> float:
        return super()._chance(among_failed(cube, self._alphabet.branches))


class SequenceRanker:
    """Ranks the sequences of basic events, or `over_gates` those of the outermost modules."""

    def __init__(self, ranker: Ranker, over_gates: bool) -> None:
        self._ranker, self._over_gates = ranker, over_gates
        self._alphabet, self._meter = ranker.alphabet, ranker.meter
        self._rates = cache(lambda event: ranker.probabilities.rates(self._alphabet.names[event]))
        self._in_order, self._grid = cache(self._nested_integral), cache(self._grid_for)
        self._spares = cache(self._with_spares)
        self.has_longer = False
        """Whether a sequence was left out for its length."""

    def chance(self, sequence: Sequence[str]) -> float:
        """That these have failed, in this order, whatever else fails."""
        return self._probability(_chain(tuple(map(self._alphabet.numbers.__getitem__, sequence))))

    def best_first(self, longest: int | None) -> Iterator[tuple[str, ...]]:
        """The minimal sequences of at most `longest` failures, the most probable first."""
        for row in best_first(self._sources(longest), self._meter):
            yield tuple(self._alphabet.names[event] for event in row.cube.sequence())

    def _probability(self, cube: Cube) -> float:
        return self._ranker.probabilities.of_cube(cube, self._alphabet)

    def _sources(self, longest: int | None) -> Iterator[tuple[float, Iterator[Row]]]:
        search, seen = _OrderSearch(self._ranker, self._over_gates, False), set()
        for row in search.terms(self._ranker.tree.top):
            events = row.cube.failed - self._alphabet.branches
            if longest is not None and len(events) > longest:
                self.has_longer = True
            elif events not in seen:
                seen.add(events)
                orders = self._orders(events, row.probability)
                yield row.probability, (r for r in orders if search.is_minimal or r.probability)

    def _orders(self, events: frozenset[int], bound: float) -> Iterator[Row]:
        """The minimal sequences of just these events, between bounds on those that are to come."""
        early = tuple(sorted(event for event in events if event < START))
        if (by_rates := self._bound_by_rates(early, events.difference(early))) is not None:
            yield Row(min(bound, by_rates), Cube(), terms=0)
        alphabet = self._alphabet
        names = {alphabet.names[event] for event in events | alphabet.branches}
        terms = sorted(self._ranker.cubes_within(names, self._over_gates), key=alphabet.length)
        parts = [
            p for p in disjoint_cubes(terms, alphabet.branches, self._meter) if p.failed == events
        ]
        # Among equals the longest beginning goes first, which finishes sequences early.
        heap = [(-self._bound(early, part), 0, early, place) for place, part in enumerate(parts)]
        heap.sort()
        while heap:
            self._meter.count_states(len(heap), _ACTIVITY)
            value, _, start, place = heappop(heap)
            if not (left := events.difference(start)):
                yield Row(-value, _chain(start))
                continue
            yield Row(-value, Cube(), terms=0)
            for event in left - {second for first, second in parts[place].before if first in left}:
                longer = (*start, event)
                heappush(heap, (-self._bound(longer, parts[place]), -len(longer), longer, place))

    def _bound(self, start: _Order, part: Cube) -> float:
        """On the chance of each of the part's sequences that begin so; exact for a whole one."""
        left = part.failed.difference(start)
        if not left:
            return self._probability(_chain(start))
        names, probabilities = self._alphabet.names, self._ranker.probabilities
        by_rates = self._bound_by_rates(start, left)
        if by_rates is not None and all(probabilities.is_free(names[e]) for e in part.failed):
            return by_rates
        if by_rates is not None and (spares := self._spares(part.failed)):
            return spares.bound(start)
        events = self._ranker.tree.events
        laws = {probabilities.is_free(names[e]) and events[names[e]].lifetime for e in left}
        if len(laws) == 1 and all(laws):
            return _TIED * self._probability(_chain((*start, *sorted(left))))
        last = [event for event in start[-1:] if event > START]
        timed = [event for event in start if event > START]
        cube = cube_of(
            part.failed, [*part.before, *pairwise(timed), *((x, y) for x in last for y in left)]
        )
        assert cube
        return min(self._probability(cube), 1.0 if by_rates is None else by_rates)

    def _with_spares(self, events: frozenset[int]) -> "_Spares | None":
        """For a few exponential events, if these alone decide when their spares are in use."""
        names, time = self._alphabet.names, self._ranker.time
        if len(events) > _MOST_EVENTS_WITH_SPARES or min(events) < START or not time:
            return None
        rates = {}
        for event in events:
            wakers = self._ranker.probabilities.wakers(names[event])
            if wakers is None or not wakers <= {names[each] for each in events}:
                return None
            unit = self._ranker.tree.events[names[event]]
            assert isinstance(unit.lifetime, Exponential)
            rate, waits = (
                evaluate(unit.lifetime.rate, {}),
                frozenset(map(self._alphabet.numbers.__getitem__, wakers)),
            )
            rates[event] = rate, rate * evaluate(unit.dormancy, {}), waits
        return _Spares(
            rates, self._grid(sum(max(each[:2]) for each in rates.values()), len(events))
        )

    def _bound_by_rates(self, start: _Order, left: frozenset[int]) -> float | None:
        """For exponential events: each strikes at its highest rate, and decays at its lowest.

        The best order of those that are left is then by falling rate.
        """
        begun = [self._rates(event) for event in start if event > START]
        rest = [self._rates(event) for event in left]
        if not (all(begun) and all(rest)):
            return None
        early = self._probability(Cube(frozenset(event for event in start if event < START)))
        return (
            _TIED
            * early
            * self._in_order((*filter(None, begun), *sorted(filter(None, rest), reverse=True)))
        )

    def _nested_integral(self, rates: tuple[tuple[float, float], ...]) -> float:
        if not (rates and self._ranker.time):
            return float(not rates)
        grid = self._grid(sum(sorted(high for _, high in rates)), len(rates))
        inner = np.ones_like(grid.times)
        for low, high in rates:
            inner = grid.cumulative(high * np.exp(-low * grid.times) * inner)
        return float(inner[-1, -1])

    def _grid_for(self, rate: float, nesting: int) -> Grid:
        leaves = [Leaf("", Exponential(rate))]
        return grid_for_leaves(leaves, self._ranker.time or 0.0, nesting, self._meter).split(2)


class _Spares:
    """Bounds the chance of a sequence by letting each next event be chosen in view of the time.

    `rates` has for each event its rates in use and in waiting, and the events that it waits for.
    """

    def __init__(self, rates: dict[int, tuple[float, float, frozenset[int]]], grid: Grid) -> None:
        self._rates, self._grid = rates, grid
        self._best = cache(self._best_of)

    def bound(self, start: _Order) -> float:
        """On the chance of each order of all the events that begins so."""
        left = frozenset(self._rates).difference(start)
        chance = self._best(left)
        for event in reversed(start):
            left |= {event}
            chance = self._earlier(left, {event: chance})
        return _SLACK * float(chance[-1, -1])

    def _best_of(self, left: frozenset[int]) -> Floats:
        """As a function of the time that is left."""
        if not left:
            return np.ones_like(self._grid.times)
        return self._earlier(left, {event: self._best(left - {event}) for event in left})

    def _earlier(self, left: frozenset[int], after: dict[int, Floats]) -> Floats:
        now = {
            e: used if left.isdisjoint(waits) else idle
            for e, (used, idle, waits) in self._rates.items()
            if e in left
        }
        inflow = np.max([now[event] * chance for event, chance in after.items()], axis=0)
        return self._grid.decay(np.array(sum(now.values())), inflow, np.array(0.0))


def _chain(order: _Order) -> Cube:
    """The cube of this order, in which events of date zero have no place."""
    return Cube(frozenset(order), frozenset(combinations([e for e in order if e > START], 2)))
