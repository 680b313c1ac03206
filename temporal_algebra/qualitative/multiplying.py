"""Multiplies sums out lazily, the shortest products first."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count

from temporal_algebra.budget import Meter
from temporal_algebra.qualitative.covers import MULTIPLYING
from temporal_algebra.qualitative.cubes import Cube

Length = Callable[[Cube], int]
Product = Sequence[list[Cube]]
"""Sums that share no event."""


def shortest_first(
    products: Iterable[tuple[float, Product]], length: Length, meter: Meter
) -> Iterator[Cube]:
    """The terms of all the products, which come after rising lower bounds on their lengths."""
    heap: list[tuple[int, int, Cube, Iterator[Cube]]] = []
    ages = count()

    def wait(terms: Iterator[Cube]) -> None:
        if (cube := next(terms, None)) is not None:
            heappush(heap, (length(cube), next(ages), cube, terms))
        meter.count_terms(len(heap), MULTIPLYING)

    def up_to(bound: float) -> Iterator[Cube]:
        while heap and heap[0][0] <= bound:
            _, _, cube, terms = heappop(heap)
            yield cube
            wait(terms)

    for bound, sums in products:
        wait(_terms(sums, length))
        yield from up_to(bound)
    yield from up_to(float("inf"))


def joined(cubes: Sequence[Cube]) -> Cube:
    """The product of cubes that share no event."""
    none: frozenset[int] = frozenset()
    pairs = frozenset(pair for cube in cubes for pair in cube.before)
    return Cube(none.union(*[cube.failed for cube in cubes]), pairs)


def _terms(sums: Product, length: Length) -> Iterator[Cube]:
    if not all(sums):
        return
    fixed = joined([each[0] for each in sums if len(each) == 1])
    choices = [sorted(each, key=length) for each in sums if len(each) > 1]
    if not choices:
        yield fixed
        return
    lengths = [list(map(length, each)) for each in choices]
    # A choice is reached in one way only: by raising its places from left to right.
    heap = [(0, (0,) * len(choices), 0)]
    while heap:
        extra, chosen, raised = heappop(heap)
        yield joined([fixed, *map(list.__getitem__, choices, chosen)])
        for place, index in enumerate(chosen[raised:], raised):
            if index + 1 < len(choices[place]):
                growth = lengths[place][index + 1] - lengths[place][index]
                following = (*chosen[:place], index + 1, *chosen[place + 1 :])
                heappush(heap, (extra + growth, following, place))
