"""Algorithm 1 of Merle et al., which drops redundant terms, and the expansion of terms.

An *implicant* of a sum is a cube that the sum includes: whenever the cube has occurred, so has the
sum. It is *prime* if no factor can be dropped from it. A sum is *irredundant* if no term can be
dropped. The paper only drops terms. Expanding them first, as in Brayton et al., "Logic minimization
algorithms for VLSI synthesis", gives shorter and often fewer ones.

This file works on cubes. On expressions, `derivations.term_verdicts` says why each term stays.
"""

from collections.abc import Callable, Iterable, Sequence

from temporal_algebra.budget import Meter
from temporal_algebra.forms.cubes import Cover, Cube, Pair, absorbed, has_order


def irredundant(cubes: Sequence[Cube], meter: Meter, impossible: Iterable[Cube] = ()) -> list[Cube]:
    """Algorithm 1: the cubes that are left if each in turn is dropped when the rest include it.

    Sequences in which a cube of `impossible` occurs are don't-cares, and need no term.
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
    """The same sum as an irredundant sum of prime implicants."""
    given = absorbed(cubes, meter)
    if len(given) < 2 or not has_order(given):
        return given
    given = irredundant_cover(given, meter)
    whole, widened = Cover(given, meter), Cover((), meter)
    implicants = []
    for cube in given:
        if not widened.absorbs(cube):
            implicants.append(prime_implicant(cube, whole.includes))
            widened.add(implicants[-1])
            whole.remove(cube)
            whole.add(implicants[-1])
    return irredundant_cover(implicants, meter)


def prime_implicant(cube: Cube, is_included: Callable[[Cube], bool]) -> Cube:
    """Expand an implicant to a prime one: drop factors for as long as `is_included` holds.

    A factor that is needed once stays needed, so each is tried only once.
    """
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
