"""The operators "before" and "inclusive before" on sums of cubes (theorems 6 to 11, 15, 16)."""

from collections.abc import Callable, Iterator, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.qualitative.covers import absorbed
from temporal_algebra.qualitative.cubes import START, Cube, Pair


def before(
    left: Sequence[Cube],
    right: Sequence[Cube],
    inclusive: bool,
    meter: Meter,
    fits: Callable[[Cube], bool] = bool,
) -> list[Cube]:
    """`left` ◁ `right`, or ⊴, without the cubes that `fits` refuses."""
    rivals = [_Rival(cube) for cube in right]
    found: list[Cube] = []
    for cube in left:
        ways = [cube]
        # A product is ahead when each of its events that can be the last one is.
        for event in cube.last_events() or [START]:
            for rival in rivals if inclusive <= (event != START) else ():
                ahead = [each for way in ways for each in rival.outrun(way, event, inclusive)]
                meter.count_states(len(ahead), "multiplying out")
                if ahead != ways:
                    ahead = list(filter(fits, ahead))
                    ways = absorbed(ahead, meter) if len(ahead) > 1 else ahead
        found += ways
        meter.count_states(len(found), "multiplying out")
    return absorbed(found, meter)


class _Rival:
    """A cube that must not occur too early."""

    def __init__(self, cube: Cube) -> None:
        self._last = cube.last_events()
        self._at_start: list[Pair] = [(START, event) for event in cube.failed if event < START]
        self._links = cube.links()

    def outrun(self, cube: Cube, event: int, inclusive: bool) -> Iterator[Cube]:
        """The ways in which, within the cube, the event fails before this one occurs."""
        if (event == START and self._last) or (inclusive and event in self._last):
            yield cube
            return
        delays = [*((event, last) for last in self._last), *self._at_start]
        if not cube.before.isdisjoint(delays) or any(
            second in cube.failed if first == START else (second, first) in cube.before
            for first, second in self._links
        ):
            yield cube
            return
        yield from filter(None, (cube.with_pair(*pair) for pair in delays))
        yield from filter(None, (cube.against(*pair) for pair in self._links))
