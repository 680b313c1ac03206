"""Widens terms to primes, and drops those that the others include (Algorithm 1)."""

from collections.abc import Callable, Iterable, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.forms.cubes import Cover, Cube, Pair, absorbed, has_order


def prime(cube: Cube, is_included: Callable[[Cube], bool]) -> Cube:
    """Drop factors for as long as the cube stays included. A factor once needed stays so."""
    needed: set[Pair | int] = set()
    while untried := [factor for factor in _factors(cube) if factor not in needed]:
        for factor in untried:
            if isinstance(factor, int):
                wider = Cube(cube.failed - {factor}, cube.before)
            else:
                wider = Cube(cube.failed, cube.before - {factor})
            if is_included(wider):
                cube = wider
            else:
                needed.add(factor)
    return cube


def _factors(cube: Cube) -> list[Pair | int]:
    return [*cube.unordered(), *cube.links()]


def irredundant(cubes: Sequence[Cube], meter: Meter, impossible: Iterable[Cube] = ()) -> list[Cube]:
    """Algorithm 1: drop each cube in turn if those still kept include it.

    Orders in which a cube of `impossible` occurs need no term.
    """
    others = Cover([*cubes, *impossible], meter)
    kept = []
    for cube in cubes:
        others.remove(cube)
        if not others.includes(cube):
            others.add(cube)
            kept.append(cube)
    return kept


def irredundant_cover(cubes: Iterable[Cube], meter: Meter) -> list[Cube]:
    """Algorithm 1, trying the longest cubes first."""
    return irredundant(sorted(cubes, key=Cube.key, reverse=True), meter)[::-1]


def expand_and_reduce(cubes: Iterable[Cube], meter: Meter) -> list[Cube]:
    """The same sum as an irredundant sum of primes."""
    given = absorbed(cubes, meter)
    if len(given) < 2 or not has_order(given):
        return given
    given = irredundant_cover(given, meter)
    whole, widened = Cover(given, meter), Cover((), meter)
    primes = []
    for cube in given:
        if not widened.absorbs(cube):
            primes.append(prime(cube, whole.includes))
            widened.add(primes[-1])
            whole.remove(cube)
            whole.add(primes[-1])
    return irredundant_cover(primes, meter)
