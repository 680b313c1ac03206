"""A family of sets of variables, held so that it can be measured without being listed.

It is a zero-suppressed decision diagram in which a module's own family can take a variable's
place. Node 0 has no set, node 1 has only the empty set, and node ``2 + i`` only the set {i}.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from temporal_algebra.boolean.arrays import Floats, Indices

NO_SET, EMPTY_SET, FIRST_VARIABLE = range(3)

Arithmetic = Callable[[Any, Any], Any]


class Layer(NamedTuple):
    """Its node n has the sets of ``low[n]``, and each of `factor` joined to each of ``high[n]``."""

    factor: int
    low: Indices
    high: Indices


@dataclass(frozen=True, eq=False)
class Family:
    """The layers' nodes are numbered on from the variables', each after those it reads."""

    variables: int
    layers: tuple[Layer, ...]
    root: int

    def numbered_layers(self) -> Iterator[tuple[Layer, slice]]:
        start = FIRST_VARIABLE + self.variables
        for layer in self.layers:
            yield layer, slice(start, start := start + len(layer.low))

    def fold(self, first: ArrayLike, either: Arithmetic, both: Arithmetic) -> NDArray[Any]:
        """A value for each node, from the `first` ones: those of node 0, 1 and the variables."""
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
