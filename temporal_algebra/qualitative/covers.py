"""Sums of cubes: products, absorption, and the search that decides inclusion."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import Any

from temporal_algebra.budget import Meter
from temporal_algebra.qualitative.cubes import START, Cube

MULTIPLYING = "multiplying out"
_MOST_REMEMBERED = 20_000


class Cover:
    """A sum of cubes, filed by their failed events."""

    def __init__(self, cubes: Iterable[Cube], meter: Meter) -> None:
        self.meter = meter
        self._groups: dict[frozenset[int], list[Cube]] = {}
        self._trie: dict[int, Any] = {}
        """Failed events in ascending order lead to their group, which is kept under START."""
        self._remembered: dict[frozenset[int], list[list[Cube]]] = {}
        for cube in cubes:
            self.add(cube)

    def add(self, cube: Cube) -> None:
        if cube.failed not in self._groups:
            node = self._trie
            for event in sorted(cube.failed):
                node = node.setdefault(event, {})
            node[START] = self._groups[cube.failed] = []
            self._remembered.clear()
        self._groups[cube.failed].append(cube)

    def remove(self, cube: Cube) -> None:
        self._groups[cube.failed].remove(cube)

    def within(self, failed: frozenset[int]) -> list[Cube]:
        """The cubes that need no failure but these."""
        groups = self._remembered.get(failed)
        if groups is None:
            nodes = [self._trie]
            for node in nodes:
                nodes += [node[event] for event in node.keys() & failed]
            if len(self._remembered) > _MOST_REMEMBERED:
                self._remembered.clear()
            groups = self._remembered[failed] = [node[START] for node in nodes if START in node]
        return [cube for group in groups for cube in group]

    def absorbs(self, cube: Cube) -> bool:
        """Whether one cube alone includes this one."""
        return any(other.before <= cube.before for other in self.within(cube.failed))

    def occurs_in(self, sequence: Sequence[int]) -> bool:
        """Whether the sum has occurred once these events, and no others, have failed in turn."""
        broken = set(combinations(sequence[::-1], 2))
        broken.update([(START, event) for event in sequence if event < START])
        return any(broken.isdisjoint(cube.before) for cube in self.within(frozenset(sequence)))

    def includes(self, cube: Cube) -> bool:
        return self.gap(cube) is None

    def gap(self, cube: Cube, longest: int | None = None) -> Cube | None:
        """A part of the cube in none of whose sequences the sum occurs, if it has such a part."""
        return next(self.gaps(cube, longest), None)

    def gaps(self, cube: Cube, longest: int | None = None) -> Iterator[Cube]:
        """Such parts, which share no sequence.

        The search takes the cube of the sum that is nearest to holding, and breaks one of its
        pairs in each possible way. That may need more failures: `longest` of them at most.
        """
        path = [iter([(cube, self._rivals(cube))])]
        while path:
            for part, rivals in path[-1]:
                self.meter.tick("comparing terms")
                if rivals:
                    path.append(self._branches(part, rivals, longest))
                    break
                yield part
            else:
                path.pop()

    def _branches(
        self, part: Cube, rivals: list[Cube], longest: int | None
    ) -> Iterator[tuple[Cube, list[Cube]]]:
        undecided = min([rival.before - part.before for rival in rivals], key=len)
        keeping: Cube | None = part
        for pair in sorted(undecided, key=lambda pair: pair[1] not in part.failed):
            if keeping and (branch := keeping.against(*pair)):
                if pair[1] in part.failed:
                    broken = {(second, first) for first, second in branch.before - part.before}
                    yield branch, [rival for rival in rivals if broken.isdisjoint(rival.before)]
                elif longest is None or len(branch.failed) <= longest:
                    yield branch, self._rivals(branch)
            keeping = keeping and keeping.with_pair(*pair)

    def _rivals(self, part: Cube) -> list[Cube]:
        """The cubes that can hold in a sequence of just the part's failed events."""
        broken = {(second, first) for first, second in part.before}
        broken.update([(START, event) for event in part.failed if event < START])
        return [rival for rival in self.within(part.failed) if broken.isdisjoint(rival.before)]


def absorbed(cubes: Iterable[Cube], meter: Meter) -> list[Cube]:
    """The cubes that no single other one includes, short before long."""
    kept, cover = [], Cover((), meter)
    for cube in sorted(set(cubes), key=lambda cube: (len(cube.failed), len(cube.before))):
        if not cover.absorbs(cube):
            cover.add(cube)
            kept.append(cube)
        meter.count_terms(len(kept), MULTIPLYING)
    return kept


def product(left: Sequence[Cube], right: Sequence[Cube], meter: Meter) -> list[Cube]:
    def products() -> Iterator[Cube]:
        made = 0
        for cube in left:
            if any(other.includes(cube) for other in right):
                yield cube
                continue
            made += len(right)
            meter.count_states(made, MULTIPLYING)
            yield from filter(None, map(cube.times, right))

    return absorbed(products(), meter)


def has_order(cubes: Iterable[Cube]) -> bool:
    """Without any pair, absorption alone leaves exactly the primes, and each is needed."""
    return any(cube.before for cube in cubes)
