"""Families of sets, such as minimal cut sets, that are counted and ranked without being listed.

A family is a zero-suppressed decision diagram (Minato, "Zero-suppressed BDDs for set manipulation
in combinatorial problems") in which a module's own family can take a variable's place. Node 0 has
no set, node 1 has only the empty set, and node ``2 + i`` only the set {i}.

A set's *cost* is minus the logarithm of its probability, in fixed point so that ties are exact.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from heapq import heappop, heappush
from itertools import count, islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from temporal_algebra.arrays import Floats, Indices
from temporal_algebra.budget import Meter

NO_SET, EMPTY_SET, FIRST_VARIABLE = range(3)

Arithmetic = Callable[[Any, Any], Any]
Stack: TypeAlias = "tuple[int, Stack] | None"

_UNIT = 1 << 40
_SIZE_BITS = 32
"""The lowest bits of a cost hold the set's size, so that the smaller wins a tie."""
_SIZE = (1 << _SIZE_BITS) - 1
_IMPOSSIBLE = 1 << 128
_NO_SET_COST = 1 << 256
_CUT_OFF_SLACK = 1e-9
_FLOAT_BITS = 56
"""After so many halvings, a term is lost in the rounding of a float."""


class Layer(NamedTuple):
    """Its node n has the sets of ``low[n]``, and each of `factor` joined to each of ``high[n]``."""

    factor: int
    low: Indices
    high: Indices


@dataclass(frozen=True, eq=False)
class Family:
    """The sets of node `root`.

    The layers' nodes are numbered on from the variables', each after those it reads.
    """

    variables: int
    layers: tuple[Layer, ...]
    root: int

    def numbered_layers(self) -> Iterator[tuple[Layer, slice]]:
        start = FIRST_VARIABLE + self.variables
        for layer in self.layers:
            yield layer, slice(start, start := start + len(layer.low))

    def triples(self) -> list[tuple[int, int, int]]:
        """Each node's factor, low and high."""
        nodes = [(NO_SET, NO_SET, NO_SET)] * (FIRST_VARIABLE + self.variables)
        for factor, low, high in self.layers:
            nodes += zip([factor] * len(low), low.tolist(), high.tolist(), strict=True)
        return nodes

    def fold(self, first: ArrayLike, either: Arithmetic, both: Arithmetic) -> NDArray[Any]:
        """A value for each node, with `either` for a union of families and `both` for a product.

        `first` has the values of node 0, node 1 and the variables.
        """
        first = np.asarray(first)
        values = np.empty(len(first) + sum(len(layer.low) for layer in self.layers), first.dtype)
        values[: len(first)] = first
        for (factor, low, high), nodes in self.numbered_layers():
            values[nodes] = either(values[low], both(values[high], values[factor : factor + 1]))
        return values

    def total(self, weights: Floats) -> float:
        """The sum over the sets of the product of their variables' weights."""
        with np.errstate(over="ignore"):
            return float(self.fold(np.r_[0.0, 1.0, weights], np.add, np.multiply)[self.root])

    def totals_with(self, weights: NDArray[Any]) -> NDArray[Any]:
        """For each variable, the `total` of the sets that have it; weights of 1 count them."""
        values = self.fold(np.r_[0, 1, weights], np.add, np.multiply)
        above = np.zeros_like(values)
        above[self.root] = 1
        for (factor, low, high), nodes in reversed(list(self.numbered_layers())):
            own = above[nodes].copy()
            np.add.at(above, low, own)
            np.add.at(above, high, own * values[factor : factor + 1])
            above[factor] += (own * values[high]).sum()
        totals: NDArray[Any] = above[FIRST_VARIABLE:][: self.variables] * weights
        return totals

    def counts_by_size(self, largest: int | None = None) -> dict[int, int]:
        """How many sets there are of each size that occurs."""
        ones = np.array([0, 1, *[1] * self.variables], object)
        width = int(self.fold(ones, np.add, np.multiply)[self.root]).bit_length()
        # A polynomial in the size is one long integer, with `width` bits to a coefficient.
        sizes = 1 + (self.variables if largest is None else min(largest, self.variables))
        kept = (1 << width * sizes) - 1
        ones[FIRST_VARIABLE:] = 1 << width
        packed = self.fold(ones, np.add, lambda high, factor: high * factor & kept)[self.root]
        packed &= kept
        counts = {}
        for size in range(sizes):
            if count := packed & ((1 << width) - 1):
                counts[size] = count
            packed >>= width
        return counts


def _cost(probability: float) -> int:
    return round(-math.log(probability) * _UNIT) << _SIZE_BITS if probability else _IMPOSSIBLE


class Ranking:
    """Lists and counts the sets of a family by their probability.

    It leaves out those that have more than `largest` variables or lie below `cut_off`.
    """

    def __init__(
        self,
        family: Family,
        probabilities: Floats,
        meter: Meter,
        largest: int | None = None,
        cut_off: float = 0.0,
    ) -> None:
        self._family, self._meter = family, meter
        self._largest = family.variables if largest is None else largest
        self._costs = [_cost(probability) + 1 for probability in probabilities.tolist()]
        self._has_cut_off = cut_off > 0
        # The slack keeps 0.1 × 0.1 at a cut-off of 0.01, however it is rounded.
        highest = _cost(cut_off * (1 - _CUT_OFF_SLACK)) if cut_off else _NO_SET_COST - 1
        self._highest_cost = highest | _SIZE

    @cached_property
    def _cheapest(self) -> list[int]:
        return self._least(self._costs)

    def _least(self, costs: list[int]) -> list[int]:
        first = np.array([_NO_SET_COST, 0, *costs], object)
        least: list[int] = self._family.fold(first, np.minimum, np.add).tolist()
        return least

    def best_first(self) -> Iterator[tuple[int, list[int]]]:
        """The sets with their costs, the cheapest first; only those that are taken cost work."""
        nodes, cheapest = self._family.triples(), self._cheapest
        smallest = self._least([1] * self._family.variables)
        first_inner = FIRST_VARIABLE + self._family.variables

        @cache
        def ways(start: int) -> list[tuple[int, int, int, int]]:
            """How a node's sets can begin: what that adds to cost and size, and what is left."""
            found, node = [], start
            while node != NO_SET:
                factor, node, high = nodes[node] if node >= first_inner else (node, NO_SET, 1)
                cost = cheapest[factor] + cheapest[high] - cheapest[start]
                size = smallest[factor] + smallest[high] - smallest[start]
                found.append((cost, size, factor, high))
            return sorted(found)

        root = self._family.root
        ages = count(0, -1)  # Among equals the newest goes first, which finishes sets early.
        heap: list[Any] = [
            (cheapest[root], 0, cheapest[root], smallest[root], None, (root, None), 0)
        ]
        while heap and heap[0][0] <= self._highest_cost:
            self._meter.count_states(len(heap), "listing minimal sets")
            _, _, cost, size, chosen, pending, position = heappop(heap)
            while pending and size <= self._largest:
                node, rest = pending
                if node < first_inner:
                    chosen, pending = chosen if node == EMPTY_SET else (node, chosen), rest
                    continue
                options = ways(node)
                if position + 1 < len(options):
                    bound = cost + options[position + 1][0]
                    heappush(heap, (bound, next(ages), cost, size, chosen, pending, position + 1))
                more_cost, more_size, factor, high = options[position]
                cost, size = cost + more_cost, size + more_size
                pending, position = (factor, (high, rest)), 0
            if size <= self._largest:
                yield cost, [node - FIRST_VARIABLE for node in _items(chosen)]

    def counts_by_size(self) -> dict[int, int]:
        """How many sets of each size are within the limits. Those of equal cost count together."""
        if not self._has_cut_off:
            return self._family.counts_by_size(self._largest)
        nodes, allowed = self._family.triples(), self._allowances()
        tallies = [{}, {0: 1}, *({cost: 1} for cost in self._costs)]
        held = 0
        for node in range(len(tallies), len(nodes)):
            factor, low, high = nodes[node]
            most = allowed[node]
            tally = {cost: n for cost, n in tallies[low].items() if cost <= most}
            others = sorted(tallies[high].items()) if most >= self._cheapest[node] else []
            for cost, number in tallies[factor].items():
                for other, other_number in others:
                    if (total := cost + other) > most:
                        break
                    if total & _SIZE <= self._largest:
                        tally[total] = tally.get(total, 0) + number * other_number
                self._meter.count_states(held + len(tally), "counting sets above the cut-off")
            tallies.append(tally)
            held += len(tally)
        counts: Counter[int] = Counter()
        for cost, number in tallies[self._family.root].items():
            if cost <= self._highest_cost and cost & _SIZE <= self._largest:
                counts[cost & _SIZE] += number
        return dict(sorted(counts.items()))

    def _allowances(self) -> list[int]:
        """For each node, the highest cost at which one of its sets can still be of use."""
        cheapest = np.array(self._cheapest, object)
        allowed = np.full(len(cheapest), -1, object)
        allowed[self._family.root] = self._highest_cost
        for (factor, low, high), nodes in reversed(list(self._family.numbered_layers())):
            own = allowed[nodes].copy()
            np.maximum.at(allowed, low, own)
            np.maximum.at(allowed, high, own - cheapest[factor : factor + 1])
            allowed[factor] = np.max(own - cheapest[high], initial=allowed[factor])
        return list(allowed)


def _items(stack: Stack) -> Iterator[int]:
    while stack:
        item, stack = stack
        yield item


def min_cut_upper_bound(family: Family, probabilities: Floats, meter: Meter) -> float:
    """1 − Π(1 − p) over all sets, by the series ln(1 − p) = −Σ pᵏ/k, which needs no list.

    The series is slow for a set above one half, so those few are taken one by one.
    """
    ranking = Ranking(family, probabilities, meter, cut_off=0.5)
    sets = islice(ranking.best_first(), _FLOAT_BITS)
    likely = np.array([probabilities[variables].prod() for _, variables in sets])
    if len(likely) == _FLOAT_BITS or (likely == 1).any():
        return 1.0
    exponent = -float(np.log1p(-likely).sum())
    for power in range(1, _FLOAT_BITS):
        meter.tick("bounding the probability")
        term = (family.total(probabilities**power) - float((likely**power).sum())) / power
        if exponent == (exponent := exponent + term):
            break
    return -math.expm1(-exponent)
