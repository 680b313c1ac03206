"""The operators "before" and "inclusive before" on sums of cubes (theorems 6 to 11, 15, 16)."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

from temporal_algebra.budget import Meter
from temporal_algebra.forms.algorithm_1 import irredundant_cover
from temporal_algebra.forms.cubes import MULTIPLYING, START, Cube, absorbed, failure_of, product

_FEW_WAYS = 8


def before(
    left: Sequence[Cube],
    right: Sequence[Cube],
    inclusive: bool,
    meter: Meter,
    fits: Callable[[Cube], bool] = bool,
) -> list[Cube]:
    """`left` ◁ `right`, or ⊴, without the cubes that `fits` refuses."""
    # Short rivals leave no choice, and what they force often settles the long ones.
    rivals = [_Rival(cube, inclusive) for cube in sorted(right, key=Cube.key)]
    found: list[Cube] = []
    for cube in left:
        ways, last, room = [cube], cube.last_events(), _FEW_WAYS
        for rival in rivals if last or not inclusive else ():
            ahead = [each for way in ways for each in rival.ways_ahead(way, last)]
            meter.count_states(len(ahead), MULTIPLYING)
            if ahead != ways:
                ahead = list(filter(fits, ahead))
                ways = absorbed(ahead, meter) if len(ahead) > 1 else ahead
            if len(ways) > room:
                ways = irredundant_cover(ways, meter)
                room = _FEW_WAYS + 2 * len(ways)
        found += ways
        meter.count_states(len(found), MULTIPLYING)
    return absorbed(found, meter)


def substituted(
    cubes: Sequence[Cube],
    sums: Mapping[int, list[Cube]],
    meter: Meter,
    fits: Callable[[Cube], bool],
) -> list[Cube]:
    """The sum `cubes`, with each timed event in `sums` replaced by its sum."""

    def meant(event: int) -> list[Cube]:
        return sums.get(event, [failure_of(event)])

    @cache
    def in_order(first: int, second: int) -> list[Cube]:
        return before(meant(first), meant(second), False, meter, fits)

    found = []
    for cube in cubes:
        plain = frozenset(pair for pair in cube.before if sums.keys().isdisjoint(pair))
        factors = [in_order(*pair) for pair in cube.links() if pair not in plain]
        factors += [sums[event] for event in cube.unordered() if event in sums]
        ways = [Cube(cube.failed.difference(sums), plain)]
        for each in sorted(factors, key=len):
            ways = list(filter(fits, product(ways, each, meter)))
            ways = irredundant_cover(ways, meter) if len(ways) > _FEW_WAYS else ways
        found += ways
        meter.count_terms(len(found), MULTIPLYING)
    return found


class _Rival:
    """A cube on the right of ◁ or ⊴, which must not occur before the left side does."""

    def __init__(self, cube: Cube, may_tie: bool) -> None:
        self._may_tie = may_tie
        self._last = cube.last_events()
        self._at_start = [(START, event) for event in cube.failed if event < START]
        self._links = cube.links()

    def ways_ahead(self, cube: Cube, events: list[int]) -> Iterator[Cube]:
        """The ways in which, within the cube, all the events fail before this one occurs.

        One of its own events then comes after them all, or one of its pairs is broken.
        """
        ahead = [event for event in events if not self._is_ahead(event, cube)]
        if (self._last and not ahead) or self._is_ruled_out(cube):
            yield cube
            return
        for last in self._last:
            way: Cube | None = cube
            for event in ahead:
                way = way and way.with_pair(event, last)
            if way:
                yield way
        yield from filter(None, (cube.with_pair(*pair) for pair in self._at_start))
        yield from filter(None, (cube.against(*pair) for pair in self._links))

    def _is_ahead(self, event: int, cube: Cube) -> bool:
        return (self._may_tie and event in self._last) or any(
            (event, last) in cube.before for last in self._last
        )

    def _is_ruled_out(self, cube: Cube) -> bool:
        return not cube.before.isdisjoint(self._at_start) or any(
            second in cube.failed if first == START else (second, first) in cube.before
            for first, second in self._links
        )
